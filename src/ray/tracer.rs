//! Traces batches of rays from sources to stations, in a 1-D or a 3-D model.

use std::cell::OnceCell;
use std::ops::Range;

use super::branch::{Branch, BranchSearch, End, Fan};
use super::initial_path::{Endpoints, PathBuilder, StartNode};
use super::layers::{Layers, flatten};
use super::path::{Arrival, PathPoint, Request};
use super::queue::{Bending, Job};
use super::relief::Section;
use super::slowness::Slowness;
use crate::catalog::{Route, Wave};
use crate::geo::{EARTH_RADIUS_KM, Frame, Point};
use crate::model::{Field, Profile, Surfaces};
use crate::simd::Isa;

/// At most this many branches of the 1-D model are bent for one ray.
const MOST_BRANCHES: usize = 4;
/// No branch is bent that is slower than the fastest by more than this fraction, however strong the anomalies.
const WIDEST_MARGIN: f64 = 0.06;
/// Relief alone can change the order of branches that are this close.
const MARGIN_FOR_RELIEF: f64 = 0.02;
/// No wave that competes with Pn is faster than this, in km/s.
const MOST_VP: f64 = 8.5;
/// The vertical slowness of Pn in the crust, as a fraction of the slowness of the mantle.
const HEAD_WAVE_STEEPNESS: f64 = 0.7;

/// A 1-D velocity model with its surfaces, prepared for tracing rays to a set of stations.
pub struct RayModel {
    pub frame: Frame,
    pub stations: Vec<Point>,
    /// The size of the study in km, which sets how finely the model is tabulated.
    pub aperture_km: f64,
    pub moho_km: Option<f64>,
    /// With these, rays must be bent: see [`Tracer::bending`].
    pub surfaces: Option<Surfaces>,
    pub(super) fans: [Fan; 2],
    /// Each station as the end of P and of S rays.
    pub(super) receivers: Vec<[End; 2]>,
    /// Only bending needs this table, so it is made when it is first used.
    slowness: OnceCell<Slowness>,
}

impl RayModel {
    /// The model reaches up to `top_km` or to the highest station, whichever is higher. No source may lie above that.
    pub fn new(frame: Frame, profile: &Profile, stations: Vec<Point>, top_km: f64, aperture_km: f64) -> Self {
        Self::between(None, frame, profile, stations, top_km, aperture_km)
    }

    /// As [`RayModel::new`], for a profile that is fitted between `surfaces`.
    pub fn between(
        surfaces: Option<Surfaces>,
        frame: Frame,
        profile: &Profile,
        stations: Vec<Point>,
        top_km: f64,
        aperture_km: f64,
    ) -> Self {
        let mut top_km = stations.iter().fold(top_km, |top, station| top.min(station.z));
        if let Some(surfaces) = &surfaces {
            let lowest = surfaces.offsets().iter().step_by(4).fold(0.0, |lowest: f32, &ground| lowest.max(ground));
            top_km = (top_km - f64::from(lowest)).min(surfaces.levels.ground_km);
        }
        top_km -= (0.005 * aperture_km).min(0.5);
        let fans = Wave::BOTH.map(|wave| Fan::new(Layers::new(profile, wave, top_km), (aperture_km / 200.0).min(1.0)));
        let depth = |station: Point| surfaces.as_ref().map_or(station.z, |surfaces| surfaces.stretched_depth(station));
        let receivers = stations.iter().map(|&at| fans.each_ref().map(|fan| fan.receiver(depth(at)))).collect();
        let moho_km = profile.moho_km();
        Self { frame, stations, aperture_km, moho_km, surfaces, fans, receivers, slowness: OnceCell::new() }
    }

    /// Roughly how much the relief of the Moho delays a wave that runs below it, in s.
    fn head_wave_delay(&self, request: &Request, stretched_depth_km: f64) -> f64 {
        let Some((surfaces, moho_km)) = self.surfaces.as_ref().zip(self.moho_km) else { return 0.0 };
        let below_source = surfaces.relief_at(request.source)[1] - (request.source.z - stretched_depth_km);
        let below_station = surfaces.relief_at(self.stations[request.station as usize])[1];
        (below_source + below_station) * HEAD_WAVE_STEEPNESS * self.slowness_at(request.wave, moho_km)
    }

    /// Fits the starting path of Pn or PmP to the Moho. Returns how much longer it then takes in the 1-D model, in s.
    fn fit_to_moho(&self, request: &Request, heading: [f64; 2], branch: &Branch, nodes: &mut [StartNode]) -> f64 {
        let Some((surfaces, moho_km)) = self.surfaces.as_ref().zip(self.moho_km) else { return 0.0 };
        if !matches!(branch.route, Route::Mantle | Route::Reflected) {
            return 0.0;
        }
        let source = request.source;
        let place = |along: f64| Point { x: source.x + along * heading[0], y: source.y + along * heading[1], z: 0.0 };
        let section = Section {
            moho: flatten(moho_km),
            relief: |along: f64| surfaces.relief_at(place(along))[1],
            end_offsets: [source, self.stations[request.station as usize]]
                .map(|end| end.z - surfaces.stretched_depth(end)),
        };
        section.fit(nodes, branch.p, branch.route == Route::Reflected)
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
    /// For each job, the number of its request and its branch in the 1-D model.
    owners: Vec<(usize, Branch)>,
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
        let mut margin = f64::from(f32::from_bits(strongest)).min(WIDEST_MARGIN);
        if let Some(surfaces) = &medium.surfaces {
            assert_eq!(*field.grid(), surfaces.field_grid(), "the anomalies lie between the surfaces");
            margin = margin.max(MARGIN_FOR_RELIEF);
        }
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

    /// The arrival of each request. Requests from one source should follow each other. About a thousand at a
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
        let Request { source, station, wave, route } = *request;
        let fan = &self.medium.fans[wave];
        let depth_km = self.medium.surfaces.as_ref().map_or(source.z, |surfaces| surfaces.stretched_depth(source));
        fan.place(&mut self.sources[wave], depth_km);
        let target = self.medium.stations[station as usize];
        let distance = self.medium.frame.distance(source, target);
        let receiver = &self.medium.receivers[station as usize][wave];
        // Where the Moho has relief, a branch through the mantle competes with its time corrected for that.
        let delay_s = if route == Route::First { self.medium.head_wave_delay(request, depth_km) } else { 0.0 };
        let least_time_s = (distance + depth_km.abs()) / MOST_VP;
        let wider =
            BranchSearch { margin: search.margin + (delay_s.abs() / least_time_s.max(1e-9)).min(0.5), ..search };
        fan.branches(&mut self.sources[wave], receiver, distance, wider, &mut self.branches);
        if delay_s != 0.0 && self.branches.len() > 1 {
            let corrected = |branch: &Branch| branch.time + if branch.route == Route::Mantle { delay_s } else { 0.0 };
            self.branches.sort_unstable_by(|a, b| corrected(a).total_cmp(&corrected(b)));
            let limit = corrected(&self.branches[0]) + search.margin * self.branches[0].time;
            self.branches.retain(|branch| corrected(branch) <= limit);
        }
        let heading = [(target.x - source.x) / distance, (target.y - source.y) / distance];
        (distance, if distance > 1e-9 { heading } else { [1.0, 0.0] })
    }

    /// Appends the arrival in the 1-D model.
    fn add_layered(&mut self, request: &Request) {
        let (_, heading) = self.find_branches(request, BranchSearch::fastest(request.route));
        let branch = &self.branches[0];
        let wave = request.wave;
        let receiver = self.medium.receivers[request.station as usize][wave].level;
        let vertical = self.medium.fans[wave].vertical_slowness(branch, self.sources[wave].level, receiver);
        let gradient = gradient_on_map([-branch.p as f32, 0.0, vertical as f32], heading.map(|h| h as f32), request);
        self.arrivals.push(Arrival { time_s: branch.time, gradient, route: branch.route });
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
            let (distance, heading) = self.find_branches(
                request,
                BranchSearch { margin: anomaly.margin, tolerance: 0.004, route: request.route },
            );
            let Request { source, station, wave, .. } = *request;
            let receiver = medium.receivers[station as usize][wave].level;
            let ends = Endpoints { source: self.sources[wave].level, receiver, distance };
            // Rays stay below the ground, unless one of their ends is above it.
            let ground =
                medium.surfaces.as_ref().map_or(-EARTH_RADIUS_KM, |surfaces| flatten(surfaces.levels.ground_km));
            let ceiling = ground.min(ends.source.depth).min(receiver.depth) as f32;
            for branch in self.branches.iter().take(MOST_BRANCHES) {
                let first = self.starts.len();
                self.chainer.chain(&medium.fans[wave].layers, branch, ends, anomaly.steps_km, &mut self.starts);
                // Bending measures its delay from the time of the starting path.
                let mut start = *branch;
                start.time += medium.fit_to_moho(request, heading, branch, &mut self.starts[first..]);
                self.owners.push((index, start));
                self.jobs.push(Job {
                    first,
                    nodes: self.starts.len() - first,
                    origin: [source.x as f32, source.y as f32],
                    heading: heading.map(|h| h as f32),
                    first_zone: slowness.first_zone[wave],
                    first_column: (wave as usize * anomaly.field.grid().columns()) as f32,
                    ceiling,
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
            surfaces: medium.surfaces.as_ref(),
            negligible_s: self.negligible_s,
            starts,
            jobs,
            samples,
        });

        self.arrivals.resize(requests.len(), Arrival { time_s: f64::INFINITY, ..Arrival::default() });
        for (job, &(request, branch)) in self.jobs.iter().zip(&self.owners) {
            let time_s = branch.time + f64::from(job.delay);
            if time_s < self.arrivals[request].time_s {
                let gradient = gradient_on_map(job.gradient, job.heading, &requests[request]);
                self.arrivals[request] = Arrival { time_s, gradient, route: branch.route };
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
