//! Traces batches of rays from sources to stations, in a 1-D or a 3-D model.

use std::cell::OnceCell;
use std::ops::Range;

use super::bend::Slowness;
use super::branch::{Branch, BranchSearch, End, Fan};
use super::initial_path::{Endpoints, PathBuilder, StartNode};
use super::layers::Layers;
use super::path::{Arrival, PathPoint, Request};
use super::queue::{Bending, Job};
use crate::catalog::Wave;
use crate::geo::{EARTH_RADIUS_KM, Frame, Point};
use crate::model::{Field, Profile};
use crate::simd::Isa;

/// At most this many branches of the 1-D model are bent for one ray.
const MOST_BRANCHES: usize = 4;
/// No branch is bent that is slower than the fastest by more than this fraction, however strong the anomalies.
const WIDEST_MARGIN: f64 = 0.06;

/// A 1-D velocity model, prepared for tracing rays to a set of stations.
pub struct RayModel {
    pub frame: Frame,
    pub stations: Vec<Point>,
    /// The size of the study in km, which sets how finely the model is tabulated.
    pub aperture_km: f64,
    pub(super) fans: [Fan; 2],
    /// Each station as the end of P and of S rays.
    pub(super) receivers: Vec<[End; 2]>,
    /// Only bending needs this table, so it is made when it is first used.
    slowness: OnceCell<Slowness>,
}

impl RayModel {
    /// The model reaches up to `top_km` or to the highest station, whichever is higher. No source may lie above that.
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

/// A 3-D model's anomalies and how finely rays sample them.
#[derive(Clone, Copy)]
struct Anomaly<'a> {
    field: &'a Field,
    steps_km: [f64; 2],
    /// A branch is bent if it is slower than the fastest by less than this fraction. Anomalies could make it the first.
    margin: f64,
}

/// Traces rays in batches. It keeps its working memory from batch to batch, so tracing allocates nothing for each ray.
pub struct Tracer<'a> {
    pub medium: &'a RayModel,
    anomaly: Option<Anomaly<'a>>,
    isa: Isa,
    negligible_s: f32,
    /// The last source of each wave. Its legs are kept, since the next ray usually starts there too.
    sources: [End; 2],
    branches: Vec<Branch>,
    chainer: PathBuilder,
    starts: Vec<StartNode>,
    samples: Vec<PathPoint>,
    jobs: Vec<Job>,
    /// For each job, the number of its request and the time of its branch in the 1-D model.
    owners: Vec<(usize, f64)>,
    arrivals: Vec<Arrival>,
    paths: Vec<Range<usize>>,
}

impl<'a> Tracer<'a> {
    /// A tracer for the 1-D model alone. It gives closed-form times, and no paths.
    pub fn layered(medium: &'a RayModel) -> Self {
        Self {
            medium,
            anomaly: None,
            isa: Isa::best(),
            negligible_s: 0.0,
            sources: Default::default(),
            branches: Vec::new(),
            chainer: PathBuilder::default(),
            starts: Vec::new(),
            samples: Vec::new(),
            jobs: Vec::new(),
            owners: Vec::new(),
            arrivals: Vec::new(),
            paths: Vec::new(),
        }
    }

    /// A tracer that bends rays through a `field` of relative velocity anomalies. The nodes of a path lie about
    /// `steps_km` apart, horizontally and vertically.
    pub fn bending(medium: &'a RayModel, field: &'a Field, steps_km: [f64; 2]) -> Self {
        let strongest = field.values().iter().fold(0, |largest, value| value.abs().to_bits().max(largest));
        let margin = f64::from(f32::from_bits(strongest)).min(WIDEST_MARGIN);
        let mut tracer = Self::layered(medium);
        tracer.anomaly = Some(Anomaly { field, steps_km, margin });
        tracer
    }

    /// The tracer for a finished 1-D or 3-D model. The nodes of a path lie as far apart as those of the model's grid.
    pub fn new(medium: &'a RayModel, anomaly: Option<&'a Field>) -> Self {
        let bending = |field: &'a Field| Self::bending(medium, field, [field.grid().step[0], field.grid().step[2]]);
        anomaly.map_or_else(|| Self::layered(medium), bending)
    }

    /// Lets bending stop once a step would shorten the time by less than `seconds`. With noisy picks that saves time.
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
    pub fn path(&self, request: usize) -> &[PathPoint] {
        &self.samples[self.paths[request].clone()]
    }

    pub fn arrivals(&self) -> &[Arrival] {
        &self.arrivals
    }

    /// Fills `self.branches`. Returns the epicentral distance and the step on the map for one km towards the station.
    fn find_branches(&mut self, request: &Request, search: BranchSearch) -> (f64, [f64; 2]) {
        let Request { source, station, wave } = *request;
        let fan = &self.medium.fans[wave];
        fan.place(&mut self.sources[wave], source.z);
        let target = self.medium.stations[station as usize];
        let distance = self.medium.frame.distance(source, target);
        let receiver = &self.medium.receivers[station as usize][wave];
        fan.branches(&mut self.sources[wave], receiver, distance, search, &mut self.branches);
        let heading = [(target.x - source.x) / distance, (target.y - source.y) / distance];
        (distance, if distance > 1e-9 { heading } else { [1.0, 0.0] })
    }

    /// Appends the first arrival in the 1-D model.
    fn add_layered(&mut self, request: &Request) {
        let (_, heading) = self.find_branches(request, BranchSearch::FIRST_ARRIVAL);
        let branch = &self.branches[0];
        let wave = request.wave;
        let receiver = self.medium.receivers[request.station as usize][wave].level;
        let vertical = self.medium.fans[wave].vertical_slowness(branch, self.sources[wave].level, receiver);
        let gradient = gradient_on_map([-branch.p as f32, 0.0, vertical as f32], heading.map(|h| h as f32), request);
        self.arrivals.push(Arrival { time_s: branch.time, gradient });
    }

    /// Bends every branch that could be first, and keeps the fastest for each request.
    fn bend(&mut self, requests: &[Request], anomaly: Anomaly) {
        let medium = self.medium;
        let step = (medium.aperture_km / 3000.0).clamp(0.002, 0.1);
        let slowness =
            medium.slowness.get_or_init(|| Slowness::new(medium.fans.each_ref().map(|fan| &fan.layers), step));
        self.starts.clear();
        self.jobs.clear();
        self.owners.clear();
        for (index, request) in requests.iter().enumerate() {
            let (distance, heading) =
                self.find_branches(request, BranchSearch { margin: anomaly.margin, tolerance: 0.004 });
            let Request { source, station, wave } = *request;
            let receiver = medium.receivers[station as usize][wave].level;
            let ends = Endpoints { source: self.sources[wave].level, receiver, distance };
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
        self.samples.resize(self.starts.len().max(self.samples.len()), PathPoint::default());
        let starts = &self.starts[..];
        let jobs = &mut self.jobs[..];
        let samples = &mut self.samples[..];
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

/// Turns a gradient from a ray's own axes (towards the station, to the left, flattened depth) to east, north and true
/// depth.
fn gradient_on_map([along, left, down]: [f32; 3], [east, north]: [f32; 2], request: &Request) -> [f32; 3] {
    let per_square = 1.0 / (east * east + north * north);
    let flattening = (EARTH_RADIUS_KM / (EARTH_RADIUS_KM - request.source.z)) as f32;
    [(along * east - left * north) * per_square, (along * north + left * east) * per_square, down * flattening]
}
