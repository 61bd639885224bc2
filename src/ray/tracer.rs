//! Traces batches of rays from sources to stations, in a 1-D or a 3-D model.

use std::cell::OnceCell;
use std::ops::Range;

use serde::{Deserialize, Serialize};

use super::bend::Slowness;
use super::branch::{Branch, End, Fan};
use super::layers::Layers;
use super::queue::{Bending, Job};
use super::start::{Chainer, StartNode};
use crate::catalog::Wave;
use crate::geo::{EARTH_RADIUS_KM, Frame, Point};
use crate::model::{Field, Profile};
use crate::simd::Isa;

/// The most branches that are bent for one ray.
const MOST_BRANCHES: usize = 4;
/// No branch is bent that is slower than the fastest by more than this fraction, however strong the anomalies.
const WIDEST_MARGIN: f64 = 0.06;

/// A 1-D model made ready for rays to a set of stations.
pub struct Medium {
    pub frame: Frame,
    pub stations: Vec<Point>,
    /// The size of the study in km, which sets how finely the model is tabulated.
    pub aperture_km: f64,
    pub(super) fans: [Fan; 2],
    pub(super) receivers: Vec<[End; 2]>,
    slowness: OnceCell<Slowness>,
}

impl Medium {
    /// No source may lie above both `top_km` and the highest station.
    pub fn new(frame: Frame, profile: &Profile, stations: Vec<Point>, top_km: f64, aperture_km: f64) -> Self {
        let top_km = stations.iter().fold(top_km, |top, station| top.min(station.z)) - (0.005 * aperture_km).min(0.5);
        let fans = Wave::BOTH.map(|wave| Fan::new(Layers::new(profile, wave, top_km), (aperture_km / 200.0).min(1.0)));
        let receivers = stations.iter().map(|station| fans.each_ref().map(|fan| fan.receiver(station.z))).collect();
        Self { frame, stations, aperture_km, fans, receivers, slowness: OnceCell::new() }
    }

    /// In the 1-D model, in s/km.
    pub fn slowness_at(&self, wave: Wave, depth_km: f64) -> f64 {
        let layers = &self.fans[wave].layers;
        1.0 / layers.velocity(layers.level(depth_km))
    }
}

#[derive(Debug, Clone, Copy)]
pub struct Request {
    pub source: Point,
    pub station: u32,
    pub wave: Wave,
}

#[derive(Debug, Clone, Copy, Default, PartialEq, Serialize, Deserialize)]
pub struct Arrival {
    pub time_s: f64,
    /// The change of the time with the source's x, y and z, in s/km.
    pub gradient: [f32; 3],
}

/// A point of a path, with the part of the travel time that falls to it: the time that the ray loses there per unit of
/// change in the logarithm of slowness.
#[derive(Debug, Clone, Copy, Default, PartialEq, bytemuck::Pod, bytemuck::Zeroable)]
#[repr(C)]
pub struct Sample {
    pub x: f32,
    pub y: f32,
    pub z: f32,
    pub time: f32,
}

impl Sample {
    pub fn point(&self) -> Point {
        Point { x: self.x.into(), y: self.y.into(), z: self.z.into() }
    }
}

/// A 3-D model's anomalies and how finely rays sample them.
#[derive(Clone, Copy)]
struct Anomaly<'a> {
    field: &'a Field,
    steps_km: [f64; 2],
    margin: f64,
}

/// Holds the buffers of one batch, so that tracing allocates nothing per ray.
pub struct Tracer<'a> {
    pub medium: &'a Medium,
    anomaly: Option<Anomaly<'a>>,
    isa: Isa,
    negligible_s: f32,
    /// For each wave, the last source's depth and legs.
    sources: [(f64, End); 2],
    branches: Vec<Branch>,
    chainer: Chainer,
    starts: Vec<StartNode>,
    samples: Vec<Sample>,
    jobs: Vec<Job>,
    /// For each job, its request and its time in the 1-D model.
    owners: Vec<(usize, f64)>,
    arrivals: Vec<Arrival>,
    paths: Vec<Range<usize>>,
}

impl<'a> Tracer<'a> {
    /// Gives closed-form times in the 1-D model, and no paths.
    pub fn layered(medium: &'a Medium) -> Self {
        Self {
            medium,
            anomaly: None,
            isa: Isa::best(),
            negligible_s: 0.0,
            sources: [(f64::NAN, End::default()), (f64::NAN, End::default())],
            branches: Vec::new(),
            chainer: Chainer::default(),
            starts: Vec::new(),
            samples: Vec::new(),
            jobs: Vec::new(),
            owners: Vec::new(),
            arrivals: Vec::new(),
            paths: Vec::new(),
        }
    }

    /// Bends rays through relative changes of velocity, with nodes about `steps_km` apart, horizontally and vertically.
    pub fn bending(medium: &'a Medium, field: &'a Field, steps_km: [f64; 2]) -> Self {
        let strongest = field.values().iter().fold(0, |largest, value| value.abs().to_bits().max(largest));
        let margin = f64::from(f32::from_bits(strongest)).min(WIDEST_MARGIN);
        let mut tracer = Self::layered(medium);
        tracer.anomaly = Some(Anomaly { field, steps_km, margin });
        tracer
    }

    /// The tracer for a finished model: rays sample an anomaly at the spacing of its grid.
    pub fn new(medium: &'a Medium, anomaly: Option<&'a Field>) -> Self {
        let bending = |field: &'a Field| Self::bending(medium, field, [field.grid().step[0], field.grid().step[2]]);
        anomaly.map_or_else(|| Self::layered(medium), bending)
    }

    /// Lets bending end once a step gains less than this, which suits noisy picks.
    pub fn neglecting(mut self, seconds: f64) -> Self {
        self.negligible_s = seconds as f32;
        self
    }

    pub fn with_isa(mut self, isa: Isa) -> Self {
        self.isa = isa;
        self
    }

    /// The first arrival of each request. Requests from one source should follow each other. About a thousand at a
    /// time fill the vector lanes and stay in the cache.
    pub fn trace(&mut self, requests: &[Request]) -> &[Arrival] {
        self.arrivals.clear();
        self.paths.clear();
        self.paths.resize(requests.len(), 0..0);
        match self.anomaly {
            Some(anomaly) => self.bend(requests, anomaly),
            None => requests.iter().for_each(|request| self.add_layered(request)),
        }
        &self.arrivals
    }

    /// The path of one request of the last batch, from source to station. Empty in a 1-D model.
    pub fn path(&self, request: usize) -> &[Sample] {
        &self.samples[self.paths[request].clone()]
    }

    pub fn arrivals(&self) -> &[Arrival] {
        &self.arrivals
    }

    /// Fills `self.branches`. Returns the epicentral distance and the step on the map for one km towards the station.
    fn find_branches(&mut self, request: &Request, margin: f64, tolerance: f64) -> (f64, [f64; 2]) {
        let Request { source, station, wave } = *request;
        let (fan, (depth, end)) = (&self.medium.fans[wave], &mut self.sources[wave]);
        if *depth != source.z {
            *depth = source.z;
            fan.place(end, source.z);
        }
        let target = self.medium.stations[station as usize];
        let distance = self.medium.frame.distance(source, target);
        let receiver = &self.medium.receivers[station as usize][wave];
        fan.branches((end, receiver), distance, (margin, tolerance), &mut self.branches);
        let heading = [(target.x - source.x) / distance, (target.y - source.y) / distance];
        (distance, if distance > 1e-9 { heading } else { [1.0, 0.0] })
    }

    fn add_layered(&mut self, request: &Request) {
        let (_, heading) = self.find_branches(request, 0.0, 1e-4);
        let (branch, wave) = (&self.branches[0], request.wave);
        let receiver = self.medium.receivers[request.station as usize][wave].level;
        let vertical = self.medium.fans[wave].vertical_slowness(branch, self.sources[wave].1.level, receiver);
        let gradient = gradient_on_map([-branch.p as f32, 0.0, vertical as f32], heading.map(|h| h as f32), request);
        self.arrivals.push(Arrival { time_s: branch.time, gradient });
    }

    fn bend(&mut self, requests: &[Request], anomaly: Anomaly) {
        let medium = self.medium;
        let step = (medium.aperture_km / 3000.0).clamp(0.002, 0.1);
        let slowness =
            medium.slowness.get_or_init(|| Slowness::new(medium.fans.each_ref().map(|fan| &fan.layers), step));
        self.starts.clear();
        self.jobs.clear();
        self.owners.clear();
        for (index, request) in requests.iter().enumerate() {
            let (distance, heading) = self.find_branches(request, anomaly.margin, 0.004);
            let Request { source, station, wave } = *request;
            let ends = (self.sources[wave].1.level, medium.receivers[station as usize][wave].level, distance);
            for branch in self.branches.iter().take(MOST_BRANCHES) {
                let first = self.starts.len();
                self.chainer.chain(&medium.fans[wave].layers, branch, ends, anomaly.steps_km, &mut self.starts);
                self.owners.push((index, branch.time));
                self.jobs.push(Job {
                    first,
                    nodes: self.starts.len() - first,
                    origin: [source.x as f32, source.y as f32],
                    heading: heading.map(|h| h as f32),
                    first_zone: slowness.first_zone[wave],
                    first_column: (wave as usize * anomaly.field.grid().columns()) as f32,
                    ..Job::default()
                });
            }
        }
        self.samples.resize(self.starts.len().max(self.samples.len()), Sample::default());
        let (starts, jobs, samples) = (&self.starts[..], &mut self.jobs[..], &mut self.samples[..]);
        self.isa.run(Bending {
            slowness,
            field: anomaly.field,
            negligible_s: self.negligible_s,
            starts,
            jobs,
            samples,
        });

        self.arrivals.resize(requests.len(), Arrival { time_s: f64::INFINITY, gradient: [0.0; 3] });
        for (job, &(request, time_in_1d)) in self.jobs.iter().zip(&self.owners) {
            let time_s = time_in_1d + f64::from(job.delay);
            if time_s < self.arrivals[request].time_s {
                let gradient = gradient_on_map(job.gradient, job.heading, &requests[request]);
                self.arrivals[request] = Arrival { time_s, gradient };
                self.paths[request] = job.first..job.first + job.nodes;
            }
        }
    }
}

/// From a ray's own axes (towards the station, to the left, flattened depth) to map coordinates and true depth.
fn gradient_on_map([along, left, down]: [f32; 3], [east, north]: [f32; 2], request: &Request) -> [f32; 3] {
    let per_square = 1.0 / (east * east + north * north);
    let flattening = (EARTH_RADIUS_KM / (EARTH_RADIUS_KM - request.source.z)) as f32;
    [(along * east - left * north) * per_square, (along * north + left * east) * per_square, down * flattening]
}
