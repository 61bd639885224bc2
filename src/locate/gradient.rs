//! Relocation by Geiger's method, in a 1-D or a 3-D model: Gauss-Newton steps with robust weights, kept within a trust
//! region.
//!
//! Events are taken a chunk at a time and make their steps together, so that each round has enough rays to fill the
//! tracer's vector lanes.

use nalgebra::{Matrix4, Vector4};

use super::{Earthquake, Hypocentre, Noise, Observation, Selection, Status, StudyArea};
use crate::geo::Point;
use crate::ray::{Request, Tracer};
use crate::stats::median;

/// A chunk of events has about this many picks.
const RAYS_PER_CHUNK: usize = 1024;

/// How hard to look for the best hypocentre.
#[derive(Debug, Clone, Copy)]
pub struct Effort {
    /// The most steps that are traced.
    pub steps: usize,
    /// Rays are traced for a step only if it is predicted to raise the log-likelihood by more than this.
    pub least_gain: f64,
    /// A step that changes no time by more than this many standard deviations is taken to first order, without tracing,
    /// and ends the search.
    pub untraced_sigmas: f64,
    /// Whether the phase of each pick is decided again, before the first step.
    pub identifies: bool,
}

impl Effort {
    /// Sources stay where they are and origin times too.
    pub const NONE: Effort = Effort { steps: 0, least_gain: f64::INFINITY, untraced_sigmas: 0.0, identifies: true };
    /// Between the iterations of a joint inversion, which moves the sources too.
    pub const QUICK: Effort = Effort { steps: 3, least_gain: 1.0, untraced_sigmas: 1.5, identifies: true };
    /// For results.
    pub const FULL: Effort = Effort { steps: 15, least_gain: 0.02, untraced_sigmas: 0.4, identifies: true };
}

/// What locating an event needs besides a ray tracer.
#[derive(Clone, Copy)]
pub struct Locator<'a> {
    pub area: &'a StudyArea,
    pub selection: &'a Selection,
    pub noise: Noise,
    /// P and S corrections for each station.
    pub corrections: &'a [[f64; 2]],
}

/// The state of the search for one event that is still being moved.
struct SourceSearch {
    /// The event's place in its chunk.
    index: usize,
    /// The radius of the trust region: the next step is no longer than this.
    radius_km: f64,
    /// A factor, at least 1, on the expected size of the residuals. It is large while the event fits badly, so that a
    /// poor start does not turn good picks into outliers.
    sigma_scale: f64,
    /// The next change of x, y, z and origin time.
    step: [f64; 4],
    /// Whether the last step made the fit worse.
    overshot: bool,
}

impl Locator<'_> {
    /// Moves every event that has a hypocentre to where it fits best, and leaves its rays, residuals and weights as
    /// they are there. `progress` is told how many events are done.
    pub fn relocate(
        &self,
        tracer: &mut Tracer,
        earthquakes: &mut [Earthquake],
        effort: Effort,
        mut progress: impl FnMut(usize),
    ) {
        let mut requests = Vec::new();
        let mut start = 0;
        let mut rays = 0;
        for end in 1..=earthquakes.len() {
            rays += earthquakes[end - 1].observations.len();
            if rays >= RAYS_PER_CHUNK || end == earthquakes.len() {
                self.relocate_chunk(tracer, &mut earthquakes[start..end], effort, &mut requests);
                progress(end);
                start = end;
                rays = 0;
            }
        }
    }

    /// In each round, the rays of all unfinished events are traced from their trial hypocentres. Each event then
    /// accepts or rejects its trial and plans the next.
    fn relocate_chunk(
        &self,
        tracer: &mut Tracer,
        earthquakes: &mut [Earthquake],
        effort: Effort,
        requests: &mut Vec<Request>,
    ) {
        if effort.identifies {
            self.identify(tracer, earthquakes, requests);
        } else {
            self.trace_from_hypocentres(tracer, earthquakes, requests);
        }
        let mut searches = Vec::new();
        for (index, earthquake) in earthquakes.iter_mut().enumerate() {
            if effort.steps > 0 && earthquake.status.has_hypocentre() && earthquake.status != Status::Shot {
                let mut search = self.begin(index, earthquake);
                if self.plan(&mut search, earthquake, effort, false) {
                    searches.push(search);
                }
            }
        }
        for round in 1..=effort.steps {
            if searches.is_empty() {
                break;
            }
            requests.clear();
            for search in &searches {
                let earthquake = &earthquakes[search.index];
                let source = moved(earthquake.hypocentre, search.step).point;
                requests.extend(earthquake.observations.iter().map(|observation| observation.request(source)));
            }
            tracer.trace(requests);
            let mut first_ray = 0;
            searches.retain_mut(|search| {
                let earthquake = &mut earthquakes[search.index];
                self.try_step(search, earthquake, tracer, first_ray);
                first_ray += earthquake.observations.len();
                self.plan(search, earthquake, effort, round == effort.steps)
            });
        }
        for earthquake in earthquakes.iter_mut().filter(|earthquake| earthquake.status.has_hypocentre()) {
            self.noise.weigh(earthquake, self.selection);
            set_leverages(earthquake);
        }
    }

    /// Gives each event that has a hypocentre its rays and residuals from there.
    pub(super) fn trace_from_hypocentres(
        &self,
        tracer: &mut Tracer,
        earthquakes: &mut [Earthquake],
        requests: &mut Vec<Request>,
    ) {
        requests.clear();
        for earthquake in earthquakes.iter().filter(|earthquake| earthquake.status.has_hypocentre()) {
            requests.extend(earthquake.observations.iter().map(|pick| pick.request(earthquake.hypocentre.point)));
        }
        tracer.trace(requests);
        let mut first_ray = 0;
        for earthquake in earthquakes.iter_mut().filter(|earthquake| earthquake.status.has_hypocentre()) {
            self.adopt(earthquake, earthquake.hypocentre, tracer, first_ray);
            first_ray += earthquake.observations.len();
        }
    }

    fn residual(&self, observation: &Observation, origin_time_s: f64, travel_time_s: f64) -> f64 {
        observation.time_s
            - origin_time_s
            - travel_time_s
            - self.corrections[observation.station as usize][observation.wave]
    }

    /// Puts the event at `hypocentre`, with the rays that the tracer holds from `first_ray` on.
    fn adopt(&self, earthquake: &mut Earthquake, hypocentre: Hypocentre, tracer: &Tracer, first_ray: usize) {
        earthquake.hypocentre = hypocentre;
        earthquake.samples.clear();
        earthquake
            .samples
            .reserve_exact((first_ray..).take(earthquake.observations.len()).map(|ray| tracer.path(ray).len()).sum());
        for (ray, observation) in (first_ray..).zip(&mut earthquake.observations) {
            observation.arrival = tracer.arrivals()[ray];
            observation.residual_s = self.residual(observation, hypocentre.time_s, observation.arrival.time_s);
            let start = earthquake.samples.len() as u32;
            earthquake.samples.extend_from_slice(tracer.path(ray));
            observation.path = start..earthquake.samples.len() as u32;
        }
    }

    /// Sets up the search of an event whose rays have been traced from its starting hypocentre.
    fn begin(&self, index: usize, earthquake: &mut Earthquake) -> SourceSearch {
        self.noise.weigh(earthquake, self.selection);
        SourceSearch {
            index,
            radius_km: 0.3 * self.nearest_station_km(earthquake) + 0.02 * self.area.aperture_km,
            sigma_scale: sigma_scale(earthquake),
            step: [0.0; 4],
            overshot: false,
        }
    }

    pub(super) fn nearest_station_km(&self, earthquake: &Earthquake) -> f64 {
        let stations =
            earthquake.observations.iter().map(|observation| self.area.stations[observation.station as usize]);
        stations.fold(f64::INFINITY, |nearest, station| nearest.min(station.separation(earthquake.hypocentre.point)))
    }

    /// Takes the traced step if it fits better, and widens or narrows the trust region.
    fn try_step(&self, search: &mut SourceSearch, earthquake: &mut Earthquake, tracer: &Tracer, first_ray: usize) {
        let mut trial = moved(earthquake.hypocentre, search.step);
        let scaled = |origin_time_s: f64| {
            let rays = earthquake.observations.iter().zip(&tracer.arrivals()[first_ray..]);
            let per_sigma = |observation: &Observation| 1.0 / (f64::from(observation.sigma_s) * search.sigma_scale);
            rays.map(move |(o, arrival)| (self.residual(o, origin_time_s, arrival.time_s) * per_sigma(o), per_sigma(o)))
        };
        // The origin time needs no rays, so it is fitted afresh, as a robust weighted mean.
        let mut weighted_residuals = 0.0;
        let mut total_weight = 0.0;
        for (sigmas, per_sigma) in scaled(trial.time_s) {
            weighted_residuals += self.noise.robust_weight(sigmas) * sigmas * per_sigma;
            total_weight += self.noise.robust_weight(sigmas) * per_sigma * per_sigma;
        }
        trial.time_s += weighted_residuals / total_weight;
        let length = trial.point.separation(earthquake.hypocentre.point);
        let misfit: f64 = scaled(trial.time_s).map(|(sigmas, _)| self.noise.loss(sigmas)).sum();
        search.overshot = misfit.partial_cmp(&linear_misfit(&self.noise, earthquake, search.sigma_scale, [0.0; 4]))
            != Some(std::cmp::Ordering::Less);
        if search.overshot {
            search.radius_km = 0.3 * length;
        } else {
            search.radius_km = search.radius_km.max(2.0 * length);
            self.adopt(earthquake, trial, tracer, first_ray);
            search.sigma_scale = sigma_scale(earthquake).min(search.sigma_scale);
        }
    }

    /// Chooses the next step. Returns whether it has to be traced; if not, the event is finished.
    fn plan(&self, search: &mut SourceSearch, earthquake: &mut Earthquake, effort: Effort, last_round: bool) -> bool {
        search.step = self.best_step(earthquake, search.sigma_scale, search.radius_km);
        let [x, y, z, _] = search.step;
        let length = (x * x + y * y + z * z).sqrt();
        let sigmas = earthquake.observations.iter().fold(0.0, |most: f64, observation| {
            let [gx, gy, gz, _] = observation.source_row();
            most.max(length * (gx * gx + gy * gy + gz * gz).sqrt() / f64::from(observation.sigma_s))
        });
        // A first-order step ignores the curvature of the wavefronts, which is greatest near the nearest station.
        let short = sigmas < effort.untraced_sigmas && length < 0.2 * self.nearest_station_km(earthquake);
        if short && !search.overshot {
            earthquake.shift(search.step);
            return false;
        }
        let gain = linear_misfit(&self.noise, earthquake, search.sigma_scale, [0.0; 4])
            - linear_misfit(&self.noise, earthquake, search.sigma_scale, search.step);
        let worthwhile = !last_round && !short && gain > effort.least_gain;
        if !worthwhile {
            earthquake.shift([0.0, 0.0, 0.0, self.best_step(earthquake, search.sigma_scale, 0.0)[3]]);
        }
        worthwhile
    }

    /// The step that fits best to first order, by iteratively reweighted least squares. It is no longer than
    /// `radius_km`, and does not end above the ground or below the greatest depth.
    pub(super) fn best_step(&self, earthquake: &Earthquake, sigma_scale: f64, radius_km: f64) -> [f64; 4] {
        let mut step = Vector4::zeros();
        for _ in 0..3 {
            let mut normal = Matrix4::zeros();
            let mut right = Vector4::zeros();
            for observation in &earthquake.observations {
                let row = Vector4::from(observation.source_row());
                let per_sigma = 1.0 / (f64::from(observation.sigma_s) * sigma_scale);
                let weighted = row
                    * (self.noise.robust_weight((observation.residual_s - row.dot(&step)) * per_sigma)
                        * per_sigma
                        * per_sigma);
                normal += weighted * row.transpose();
                right += weighted * observation.residual_s;
            }
            step = step_within(normal, right, radius_km);
            let wanted = moved(earthquake.hypocentre, step.into()).point;
            let depth = self.area.confine(wanted).z;
            if depth != wanted.z && radius_km > 0.0 {
                // Hold the depth at its limit and fit the rest again.
                let drop = depth - earthquake.hypocentre.point.z;
                right -= normal.column(2) * drop;
                normal.fill_row(2, 0.0);
                normal.fill_column(2, 0.0);
                right[2] = 0.0;
                step = step_within(normal, right, radius_km);
                let wanted = Point { z: depth, ..moved(earthquake.hypocentre, step.into()).point };
                step[2] = self.area.confine(wanted).z - earthquake.hypocentre.point.z;
            }
        }
        step.into()
    }
}

pub(super) fn moved(Hypocentre { point, time_s }: Hypocentre, step: [f64; 4]) -> Hypocentre {
    Hypocentre {
        point: Point { x: point.x + step[0], y: point.y + step[1], z: point.z + step[2] },
        time_s: time_s + step[3],
    }
}

/// The median size of an event's residuals in standard deviations, if that is more than 1.
pub(super) fn sigma_scale(earthquake: &Earthquake) -> f64 {
    let sizes = earthquake.observations.iter().map(|o| o.residual_s.abs() / f64::from(o.sigma_s));
    median(sizes).unwrap_or(0.0).max(1.0)
}

/// The misfit after `step`, to first order.
pub(super) fn linear_misfit(noise: &Noise, earthquake: &Earthquake, sigma_scale: f64, step: [f64; 4]) -> f64 {
    let after = |o: &Observation| o.residual_s - Vector4::from(o.source_row()).dot(&Vector4::from(step));
    earthquake.observations.iter().map(|o| noise.loss(after(o) / (f64::from(o.sigma_s) * sigma_scale))).sum()
}

/// Solves normal equations, damping x, y and z until the move is within the radius (Levenberg and Marquardt).
fn step_within(normal: Matrix4<f64>, right: Vector4<f64>, radius_km: f64) -> Vector4<f64> {
    let scale = normal[(0, 0)] + normal[(1, 1)] + normal[(2, 2)];
    let mut damping = 1e-9 * scale;
    while radius_km > 0.0 && damping > 0.0 && damping < 1e6 * scale {
        let damped = normal + Matrix4::from_diagonal(&Vector4::new(damping, damping, damping, 0.0));
        let step = damped.cholesky().map(|root| root.solve(&right));
        if let Some(step) = step.filter(|step| step.xyz().norm() <= radius_km) {
            return step;
        }
        damping = (3.0 * damping).max(1e-6 * scale);
    }
    Vector4::new(0.0, 0.0, 0.0, if normal[(3, 3)] > 0.0 { right[3] / normal[(3, 3)] } else { 0.0 })
}

/// The covariance of x, y, z and origin time, given the picks' weights. A direction that no pick constrains gets a
/// standard deviation of a thousand km or s.
pub(super) fn covariance(earthquake: &Earthquake) -> Matrix4<f64> {
    let rows = earthquake.used().map(|observation| Vector4::from(observation.source_row()) * observation.row_weight());
    let normal = rows.fold(Matrix4::identity() * 1e-6, |sum, row| sum + row * row.transpose());
    normal.cholesky().map_or(Matrix4::identity() * 1e6, |root| root.inverse())
}

/// Sets each pick's leverage: its element on the diagonal of the hat matrix.
fn set_leverages(earthquake: &mut Earthquake) {
    let covariance = if earthquake.status == Status::Shot { Matrix4::zeros() } else { covariance(earthquake) };
    for observation in &mut earthquake.observations {
        let row = Vector4::from(observation.source_row()) * observation.row_weight();
        observation.leverage = row.dot(&(covariance * row)) as f32;
    }
}
