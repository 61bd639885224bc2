//! Looks at an event's misfit far above and below its hypocentre.
//!
//! Geiger's method finds the nearest minimum, and its errors assume that the misfit is a parabola. In depth both can
//! fail: a jump in velocity makes a second minimum, and outside the network the misfit has a long, flat valley. So the
//! misfit is followed up and down, at growing distances, with the epicentre and the origin time fitted anew at each. The
//! changes of the travel times are taken from the 1-D model, which is quick.

use nalgebra::Vector4;

use super::gradient::{covariance, linear_misfit, moved, sigma_scale};
use super::{Earthquake, Effort, Hypocentre, Locator, Status};
use crate::ray::{Arrival, RayModel, Request, Tracer};

/// The first trial lies so many standard errors away, and each later one twice as far as the one before.
const FIRST_SIGMAS: f64 = 2.0;
const MOST_TRIALS: usize = 9;
/// A direction is given up when the misfit has risen by this much for each pick.
const BARRIER: f64 = 2.0;
/// The event is located again from a trial whose misfit is lower by this much.
const WORTH_A_TRY: f64 = 1.0;
/// A trial whose misfit is higher by no more than this could be the source: it is within four standard errors.
const POSSIBLE: f64 = 8.0;

/// Another hypocentre, and how much higher the misfit is there.
#[derive(Clone, Copy)]
struct Trial {
    hypocentre: Hypocentre,
    rise: f64,
}

impl Locator<'_> {
    /// Moves each event to a deeper minimum of its misfit if there is one, and widens its errors to take in the other
    /// depths that fit. The events have just been relocated with `tracer`, in a model whose 1-D part is `medium`.
    pub fn scan_depths(&self, medium: &RayModel, tracer: &mut Tracer, earthquakes: &mut [Earthquake]) {
        let mut layered = Tracer::layered(medium);
        for earthquake in earthquakes {
            if !earthquake.status.has_hypocentre() || earthquake.status == Status::Shot {
                continue;
            }
            let mut trials = self.trials(&mut layered, earthquake);
            let best = trials.iter().min_by(|a, b| a.rise.total_cmp(&b.rise)).filter(|best| best.rise < -WORTH_A_TRY);
            if let Some(&Trial { hypocentre, .. }) = best {
                let mut other = [Earthquake { hypocentre, ..earthquake.clone() }];
                self.relocate(tracer, &mut other, Effort { identifies: false, ..Effort::FULL }, |_| ());
                let [other] = other;
                let misfit = |event: &Earthquake| linear_misfit(&self.noise, event, sigma_scale(earthquake), [0.0; 4]);
                if misfit(&other) < misfit(earthquake) {
                    *earthquake = other;
                    trials = self.trials(&mut layered, earthquake);
                }
            }
            widen_errors(earthquake, &trials);
        }
    }

    fn trials(&self, layered: &mut Tracer, earthquake: &Earthquake) -> Vec<Trial> {
        let scale = sigma_scale(earthquake);
        let least = linear_misfit(&self.noise, earthquake, scale, [0.0; 4]);
        let start = earthquake.hypocentre;
        let reach_km = 2.0 * self.nearest_station_km(earthquake);
        let first_km = (FIRST_SIGMAS * covariance(earthquake)[(2, 2)].sqrt()).clamp(reach_km / 256.0, reach_km / 8.0);
        let at_start = arrivals(layered, earthquake).to_vec();
        let mut trials = Vec::new();
        for direction in [-1.0, 1.0] {
            let mut probe = Earthquake {
                observations: earthquake.observations.clone(),
                hypocentre: start,
                ..Earthquake::default()
            };
            let offsets_km = (0..MOST_TRIALS).map(|trial| first_km * f64::from(1 << trial));
            for offset_km in offsets_km.take_while(|&km| km <= reach_km) {
                let here = probe.hypocentre.point;
                let depth_km =
                    self.area.confine(crate::geo::Point { z: start.point.z + direction * offset_km, ..here }).z;
                if (depth_km - here.z) * direction <= 0.01 * offset_km {
                    break;
                }
                probe.shift([0.0, 0.0, depth_km - here.z, 0.0]);
                let step = self.level_step(&probe, scale, 3.0 * offset_km);
                probe.shift(step);

                let late_s = probe.hypocentre.time_s - start.time_s;
                let now = arrivals(layered, &probe);
                for (place, pick) in probe.observations.iter_mut().enumerate() {
                    let longer_s = now[place].time_s - at_start[place].time_s;
                    pick.residual_s = earthquake.observations[place].residual_s - longer_s - late_s;
                    pick.arrival.gradient = now[place].gradient;
                }
                // A narrow minimum may lie between two trials, so the depth is also set free.
                let level = self.level_step(&probe, scale, 3.0 * offset_km);
                let [level, free] = [level, self.best_step(&probe, scale, 0.5 * offset_km)].map(|step| Trial {
                    hypocentre: moved(probe.hypocentre, step),
                    rise: linear_misfit(&self.noise, &probe, scale, step) - least,
                });
                trials.extend([level, free]);
                if level.rise > POSSIBLE.max(BARRIER * probe.observations.len() as f64) {
                    break;
                }
            }
        }
        trials
    }

    /// The step of the epicentre and the origin time that fits best, to first order.
    fn level_step(&self, probe: &Earthquake, scale: f64, radius_km: f64) -> [f64; 4] {
        let mut held = Earthquake {
            observations: probe.observations.clone(),
            hypocentre: probe.hypocentre,
            ..Earthquake::default()
        };
        held.observations.iter_mut().for_each(|pick| pick.arrival.gradient[2] = 0.0);
        self.best_step(&held, scale, radius_km)
    }
}

fn arrivals<'t>(tracer: &'t mut Tracer, earthquake: &Earthquake) -> &'t [Arrival] {
    let source = earthquake.hypocentre.point;
    tracer.trace(&earthquake.observations.iter().map(|pick| pick.request(source)).collect::<Vec<Request>>())
}

/// Stretches the errors towards the trial that fits best for its distance, if they do not reach it already.
///
/// A parabola rises by `n² / 2` at `n` standard errors, so each trial implies a standard error. One is added to `n²`, since
/// a trial that fits just as well lies one standard error away.
fn widen_errors(earthquake: &mut Earthquake, trials: &[Trial]) {
    let Hypocentre { point, time_s } = earthquake.hypocentre;
    let one_sigma = |&Trial { hypocentre: other, rise }: &Trial| {
        let offset = Vector4::new(
            other.point.x - point.x,
            other.point.y - point.y,
            other.point.z - point.z,
            other.time_s - time_s,
        );
        offset / (1.0 + 2.0 * rise.max(0.0)).sqrt()
    };
    let possible = trials.iter().filter(|trial| trial.rise <= POSSIBLE).map(one_sigma);
    let Some(longest) = possible.max_by(|a, b| a.z.abs().total_cmp(&b.z.abs())) else { return };
    let missing = 1.0 - covariance(earthquake)[(2, 2)] / (longest.z * longest.z);
    if missing > 0.0 {
        earthquake.add_covariance(missing * longest * longest.transpose());
    }
}
