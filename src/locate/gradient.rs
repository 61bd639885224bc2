//! Relocation by Geiger's method, in a 1-D or a 3-D model: Gauss-Newton steps with robust weights, kept within a trust
//! region.
//!
//! Events are taken a chunk at a time and make their steps together, so that each round has enough rays to fill the
//! tracer's vector lanes.

use nalgebra::{Matrix4, Vector4};

use super::{Hypocentre, Noise, Observation, Quake, Selection, Site, Status};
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
}

impl Effort {
    /// Sources stay where they are and origin times too.
    pub const NONE: Effort = Effort { steps: 0, least_gain: f64::INFINITY, untraced_sigmas: 0.0 };
    /// Between the iterations of a joint inversion, which moves the sources too.
    pub const QUICK: Effort = Effort { steps: 3, least_gain: 1.0, untraced_sigmas: 1.5 };
    /// For results.
    pub const FULL: Effort = Effort { steps: 15, least_gain: 0.02, untraced_sigmas: 0.4 };
}

/// What locating an event needs besides a ray tracer.
#[derive(Clone, Copy)]
pub struct Locator<'a> {
    pub site: &'a Site,
    pub selection: &'a Selection,
    pub noise: Noise,
    /// P and S corrections for each station.
    pub corrections: &'a [[f64; 2]],
}

/// The state of the search for one event that is still being moved.
struct Walker {
    /// The event's place in its chunk.
    index: usize,
    /// The radius of the trust region: the next step is no longer than this.
    radius_km: f64,
    /// A factor, at least 1, on the expected size of the residuals. It is large while the event fits badly, so that a
    /// poor start does not turn good picks into outliers.
    leniency: f64,
    /// The next change of x, y, z and origin time.
    step: [f64; 4],
    /// Whether the last step made the fit worse.
    overshot: bool,
}

impl Locator<'_> {
    /// Moves every event that has a hypocentre to where it fits best, and leaves its rays, residuals and weights as
    /// they are there. `progress` is told how many events are done.
    pub fn relocate(&self, tracer: &mut Tracer, quakes: &mut [Quake], effort: Effort, mut progress: impl FnMut(usize)) {
        let mut requests = Vec::new();
        let mut start = 0;
        let mut rays = 0;
        for end in 1..=quakes.len() {
            rays += quakes[end - 1].observations.len();
            if rays >= RAYS_PER_CHUNK || end == quakes.len() {
                self.relocate_chunk(tracer, &mut quakes[start..end], effort, &mut requests);
                progress(end);
                start = end;
                rays = 0;
            }
        }
    }

    /// In each round, the rays of all unfinished events are traced from their trial hypocentres. Each event then
    /// accepts or rejects its trial and plans the next.
    fn relocate_chunk(&self, tracer: &mut Tracer, quakes: &mut [Quake], effort: Effort, requests: &mut Vec<Request>) {
        let located = (0..quakes.len()).filter(|&index| quakes[index].status.has_hypocentre());
        let mut walkers: Vec<Walker> = located
            .map(|index| Walker { index, radius_km: 0.0, leniency: 1.0, step: [0.0; 4], overshot: false })
            .collect();
        for round in 0..=effort.steps {
            requests.clear();
            for walker in &walkers {
                let quake = &quakes[walker.index];
                let source = moved(quake.hypocentre, walker.step).point;
                requests.extend(quake.observations.iter().map(|observation| observation.request(source)));
            }
            tracer.trace(requests);
            let mut first_ray = 0;
            walkers.retain_mut(|walker| {
                let quake = &mut quakes[walker.index];
                if round == 0 {
                    self.adopt(quake, quake.hypocentre, tracer, first_ray);
                    self.begin(walker, quake);
                } else {
                    self.try_step(walker, quake, tracer, first_ray);
                }
                first_ray += quake.observations.len();
                effort.steps > 0
                    && quake.status != Status::Shot
                    && self.plan(walker, quake, effort, round == effort.steps)
            });
            if walkers.is_empty() {
                break;
            }
        }
        for quake in quakes.iter_mut().filter(|quake| quake.status.has_hypocentre()) {
            self.noise.weigh(quake, self.selection);
            set_leverages(quake);
        }
    }

    fn residual(&self, observation: &Observation, origin_time_s: f64, travel_time_s: f64) -> f64 {
        observation.time_s
            - origin_time_s
            - travel_time_s
            - self.corrections[observation.station as usize][observation.wave]
    }

    /// Puts the event at `hypocentre`, with the rays that the tracer holds from `first_ray` on.
    fn adopt(&self, quake: &mut Quake, hypocentre: Hypocentre, tracer: &Tracer, first_ray: usize) {
        quake.hypocentre = hypocentre;
        quake.samples.clear();
        quake
            .samples
            .reserve_exact((first_ray..).take(quake.observations.len()).map(|ray| tracer.path(ray).len()).sum());
        for (ray, observation) in (first_ray..).zip(&mut quake.observations) {
            observation.arrival = tracer.arrivals()[ray];
            observation.residual_s = self.residual(observation, hypocentre.time_s, observation.arrival.time_s);
            let start = quake.samples.len() as u32;
            quake.samples.extend_from_slice(tracer.path(ray));
            observation.path = start..quake.samples.len() as u32;
        }
    }

    /// Sets up the search of an event whose rays have been traced from its starting hypocentre.
    fn begin(&self, walker: &mut Walker, quake: &mut Quake) {
        self.noise.weigh(quake, self.selection);
        walker.leniency = leniency(quake);
        walker.radius_km = 0.3 * self.nearest_station_km(quake) + 0.02 * self.site.aperture_km;
    }

    fn nearest_station_km(&self, quake: &Quake) -> f64 {
        let stations = quake.observations.iter().map(|observation| self.site.stations[observation.station as usize]);
        stations.fold(f64::INFINITY, |nearest, station| nearest.min(station.separation(quake.hypocentre.point)))
    }

    /// Takes the traced step if it fits better, and widens or narrows the trust region.
    fn try_step(&self, walker: &mut Walker, quake: &mut Quake, tracer: &Tracer, first_ray: usize) {
        let mut trial = moved(quake.hypocentre, walker.step);
        let scaled = |origin_time_s: f64| {
            let rays = quake.observations.iter().zip(&tracer.arrivals()[first_ray..]).filter(|(o, _)| !o.held_out);
            let per_sigma = |observation: &Observation| 1.0 / (f64::from(observation.sigma_s) * walker.leniency);
            rays.map(move |(o, arrival)| (self.residual(o, origin_time_s, arrival.time_s) * per_sigma(o), per_sigma(o)))
        };
        // The origin time needs no rays, so it is fitted afresh, as a robust weighted mean.
        let mut weighted_residuals = 0.0;
        let mut total_weight = 0.0;
        for (sigmas, per_sigma) in scaled(trial.time_s) {
            weighted_residuals += self.noise.trust(sigmas) * sigmas * per_sigma;
            total_weight += self.noise.trust(sigmas) * per_sigma * per_sigma;
        }
        trial.time_s += weighted_residuals / total_weight;
        let length = trial.point.separation(quake.hypocentre.point);
        let misfit: f64 = scaled(trial.time_s).map(|(sigmas, _)| self.noise.loss(sigmas)).sum();
        walker.overshot = misfit.partial_cmp(&linear_misfit(&self.noise, quake, walker.leniency, [0.0; 4]))
            != Some(std::cmp::Ordering::Less);
        if walker.overshot {
            walker.radius_km = 0.3 * length;
        } else {
            walker.radius_km = walker.radius_km.max(2.0 * length);
            self.adopt(quake, trial, tracer, first_ray);
            walker.leniency = leniency(quake).min(walker.leniency);
        }
    }

    /// Chooses the next step. Returns whether it has to be traced; if not, the event is finished.
    fn plan(&self, walker: &mut Walker, quake: &mut Quake, effort: Effort, last_round: bool) -> bool {
        walker.step = self.best_step(quake, walker.leniency, walker.radius_km);
        let [x, y, z, _] = walker.step;
        let length = (x * x + y * y + z * z).sqrt();
        let sigmas = quake.observations.iter().fold(0.0, |most: f64, observation| {
            let [gx, gy, gz, _] = observation.source_row();
            most.max(length * (gx * gx + gy * gy + gz * gz).sqrt() / f64::from(observation.sigma_s))
        });
        // A first-order step ignores the curvature of the wavefronts, which is greatest near the nearest station.
        let short = sigmas < effort.untraced_sigmas && length < 0.2 * self.nearest_station_km(quake);
        if short && !walker.overshot {
            quake.shift(walker.step);
            return false;
        }
        let gain = linear_misfit(&self.noise, quake, walker.leniency, [0.0; 4])
            - linear_misfit(&self.noise, quake, walker.leniency, walker.step);
        let worthwhile = !last_round && !short && gain > effort.least_gain;
        if !worthwhile {
            quake.shift([0.0, 0.0, 0.0, self.best_step(quake, walker.leniency, 0.0)[3]]);
        }
        worthwhile
    }

    /// The step that fits best to first order, by iteratively reweighted least squares. It is no longer than
    /// `radius_km`, and does not end above the ground or below the greatest depth.
    fn best_step(&self, quake: &Quake, leniency: f64, radius_km: f64) -> [f64; 4] {
        let mut step = Vector4::zeros();
        for _ in 0..3 {
            let (mut normal, mut right) = (Matrix4::zeros(), Vector4::zeros());
            for observation in quake.observations.iter().filter(|observation| !observation.held_out) {
                let (row, per_sigma) =
                    (Vector4::from(observation.source_row()), 1.0 / (f64::from(observation.sigma_s) * leniency));
                let weighted = row
                    * (self.noise.trust((observation.residual_s - row.dot(&step)) * per_sigma) * per_sigma * per_sigma);
                normal += weighted * row.transpose();
                right += weighted * observation.residual_s;
            }
            step = step_within(normal, right, radius_km);
            let wanted = moved(quake.hypocentre, step.into()).point;
            let depth = self.site.confine(wanted).z;
            if depth != wanted.z && radius_km > 0.0 {
                // Hold the depth at its limit and fit the rest again.
                let drop = depth - quake.hypocentre.point.z;
                right -= normal.column(2) * drop;
                normal.fill_row(2, 0.0);
                normal.fill_column(2, 0.0);
                right[2] = 0.0;
                step = step_within(normal, right, radius_km);
                let wanted = Point { z: depth, ..moved(quake.hypocentre, step.into()).point };
                step[2] = self.site.confine(wanted).z - quake.hypocentre.point.z;
            }
        }
        step.into()
    }
}

fn moved(Hypocentre { point, time_s }: Hypocentre, step: [f64; 4]) -> Hypocentre {
    Hypocentre {
        point: Point { x: point.x + step[0], y: point.y + step[1], z: point.z + step[2] },
        time_s: time_s + step[3],
    }
}

/// The median size of an event's residuals in standard deviations, if that is more than 1.
fn leniency(quake: &Quake) -> f64 {
    let sizes = quake.observations.iter().filter(|o| !o.held_out).map(|o| o.residual_s.abs() / f64::from(o.sigma_s));
    median(sizes).unwrap_or(0.0).max(1.0)
}

/// The misfit after `step`, to first order.
fn linear_misfit(noise: &Noise, quake: &Quake, leniency: f64, step: [f64; 4]) -> f64 {
    let after = |o: &Observation| o.residual_s - Vector4::from(o.source_row()).dot(&Vector4::from(step));
    quake
        .observations
        .iter()
        .filter(|o| !o.held_out)
        .map(|o| noise.loss(after(o) / (f64::from(o.sigma_s) * leniency)))
        .sum()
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
pub(super) fn covariance(quake: &Quake) -> Matrix4<f64> {
    let rows = quake.used().map(|observation| Vector4::from(observation.source_row()) * observation.row_weight());
    let normal = rows.fold(Matrix4::identity() * 1e-6, |sum, row| sum + row * row.transpose());
    normal.cholesky().map_or(Matrix4::identity() * 1e6, |root| root.inverse())
}

/// Sets each pick's leverage: its element on the diagonal of the hat matrix.
fn set_leverages(quake: &mut Quake) {
    let covariance = if quake.status == Status::Shot { Matrix4::zeros() } else { covariance(quake) };
    for observation in &mut quake.observations {
        let row = Vector4::from(observation.source_row()) * observation.row_weight();
        observation.leverage = row.dot(&(covariance * row)) as f32;
    }
}
