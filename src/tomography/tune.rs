//! Chooses the regularisation by the misfit of held-out picks.
//!
//! A pilot inversion on one mesh, without a fifth of the picks, brings rays and sources near to their final places.
//! The linear system at that point is then solved for one trial regularisation after another. In a small study
//! the choice would hang on which picks are left out, so several fifths take turns and their choices are averaged.

use rand::Rng;

use super::inversion::Inversion;
use super::joint::JointSystem;
use super::observer::{Observer, Unobserved};
use super::prior::Prior;
use super::settings::{Regularisation, Scheme};
use crate::catalog::Wave;
use crate::error::Result;
use crate::locate::{Effort, Status};
use crate::model::Mesh;
use crate::random::generator;
use crate::solve::Limits;

/// The picks are dealt into this many parts, of which a pilot leaves out one.
const FOLDS: usize = 5;
/// As many parts take a turn as keep all pilots together within this many picks.
const PILOT_PICKS: usize = 20_000;
/// No pick is held out that would leave its event with fewer than this. A shot needs none.
const LEAST_KEPT: usize = 6;
/// Held-out picks share paths with kept ones, so they favour too rough a model. The damping that suits them best is
/// raised by this much, in its logarithm.
const CAUTION: f64 = 0.2;
/// No chosen regularisation expects neighbouring lines of nodes to differ by more than this. Mislabelled phases, which
/// held-out picks share with the others, would otherwise be fitted by rock that does not exist.
const ROUGHEST: f64 = 0.08;
const PILOT_ITERATIONS: usize = 2;
const TRIAL_LSQR_ITERATIONS: usize = 30;

/// A trial, as steps from the first guess: in the logarithms of both dampings, the S damping alone, both lengths, their
/// ratio and the station damping; and in the coupling.
type Steps = [f64; 6];

/// The regularisation of a pilot inversion, and how to test others on it.
pub struct Pilot<'a, 'w> {
    inversion: &'a Inversion<'w>,
    system: JointSystem<'a>,
    present: Vec<f64>,
}

impl Inversion<'_> {
    /// Collective: values for a regularisation that is about right for most studies.
    pub(super) fn first_guess(&self) -> Prior {
        let has_s = self.world.any(
            self.earthquakes
                .iter()
                .any(|earthquake| earthquake.status.is_inverted() && earthquake.used().any(|o| o.wave == Wave::S)),
        );
        Prior {
            damping: 14.0,
            s_damping: 16.0,
            coupling: match self.settings.scheme {
                Scheme::VpRatio => 1.0,
                Scheme::VpVs if has_s => 0.9,
                Scheme::VpVs => 0.0,
            },
            horizontal_km: 8.0 * self.design.spacing_km,
            vertical_km: 8.0 * self.design.grid.step[2],
            station_damping: 3.0 / self.state.noise.sigma_s[Wave::P],
            source_damping: 0.3 / self.design.spacing_km,
        }
    }

    /// Collective: runs `test` on a pilot inversion without one `fold` of the picks, then puts everything back as it was.
    /// Call it before the first iteration.
    pub fn with_pilot<T>(&mut self, prior: &Prior, fold: usize, test: impl FnOnce(&Pilot) -> Result<T>) -> Result<T> {
        let state = self.state.clone();
        let orientations = self.settings.mesh.orientations_deg.clone();
        self.settings.mesh.orientations_deg.truncate(1);
        // Differences of held-out picks would give them away.
        let pairs = std::mem::take(&mut self.pairs);
        for earthquake in &mut self.earthquakes {
            let mut random = generator(self.settings.seed, "held-out picks", earthquake.number as u64);
            let needed = if earthquake.status == Status::Shot { 0 } else { LEAST_KEPT };
            let mut spare = earthquake.observations.len().saturating_sub(needed);
            for observation in &mut earthquake.observations {
                observation.held_out = (random.random::<f64>() * FOLDS as f64) as usize == fold && spare > 0;
                spare -= usize::from(observation.held_out);
            }
        }
        for _ in 0..PILOT_ITERATIONS {
            self.advance(prior, &mut Unobserved)?;
        }
        self.relocate(Effort::QUICK, false, &mut Unobserved);
        let rows = self.take_rows();
        let picks = self.picks(prior);
        let mut system = self.system(&picks, rows);
        let present = system.totals(&self.state, 0);
        system.assemble(&self.state.meshes[0].mesh, prior, &present);
        let mut pilot = Pilot { inversion: self, present, system };
        let outcome = test(&pilot);
        let rows = pilot.system.terms.swap_remove(0).rays;
        self.spare_rows = Some(rows);

        for earthquake in &mut self.earthquakes {
            earthquake.hypocentre = earthquake.first;
            earthquake.usable_mut().for_each(|observation| observation.held_out = false);
        }
        self.state = state;
        self.settings.mesh.orientations_deg = orientations;
        self.pairs = pairs;
        self.update_model();
        outcome
    }

    /// Collective: fills in the regularisation that the settings leave open.
    pub(super) fn choose_regularisation(&mut self, observer: &mut dyn Observer) -> Result<()> {
        let given = self.settings.regularisation.clone();
        if Prior::chosen(&given).is_some() {
            return Ok(());
        }
        let guess = self.first_guess();
        let world = self.world;
        let spacing_km = self.design.spacing_km;
        let free = free_steps(&given, &guess, self.settings.scheme);
        let trial = |steps: &Steps| {
            Prior::chosen(&guess.stepped(steps).plausible(spacing_km).filling(&given))
                .expect("every value is filled in")
        };
        let mut steps = Steps::default();
        if !free.is_empty() {
            let picks = world.count(self.earthquakes.iter().map(|earthquake| earthquake.usable().count()).sum());
            let folds = (PILOT_PICKS / picks.max(1)).clamp(1, FOLDS);
            for fold in 0..folds {
                let best = self.with_pilot(&trial(&Steps::default()), fold, |pilot| {
                    // A weak pull towards the first guess decides where the held-out picks cannot.
                    let cost = |steps: &Steps| {
                        Ok(world.exact_sum(&pilot.test(&trial(steps), TRIAL_LSQR_ITERATIONS)?.losses[1])
                            + steps.iter().map(|step| step * step).sum::<f64>())
                    };
                    descend(&free, cost, |done, total| {
                        observer.progress("choosing the regularisation", fold * total + done, folds * total)
                    })
                })?;
                steps.iter_mut().zip(best).for_each(|(mean, step)| *mean += step / folds as f64);
            }
            steps[0] += CAUTION;
        }
        self.settings.regularisation = trial(&steps).filling(&given);
        Ok(())
    }
}

/// How a regularisation fares on a pilot inversion.
pub struct Trial {
    /// The robust loss of this rank's inverted picks, and of its held-out ones: their negative log-likelihoods.
    pub losses: [Vec<f64>; 2],
    /// The value of every column.
    pub totals: Vec<f64>,
}

impl Pilot<'_, '_> {
    pub fn mesh(&self) -> &Mesh {
        &self.inversion.state.meshes[0].mesh
    }

    /// Collective: solves with at most so many LSQR iterations.
    pub fn test(&self, prior: &Prior, iterations: usize) -> Result<Trial> {
        let Inversion { earthquakes, state, .. } = self.inversion;
        let regulariser = self.system.regulariser(self.mesh(), prior, &self.present);
        let change = self.system.solve(&regulariser, Limits { iterations, tolerance: 0.003 })?.unknowns;
        let mut losses = [Vec::new(), Vec::new()];
        for (sigmas, held_out) in self.system.sigmas_after(earthquakes, &change) {
            losses[usize::from(held_out)].push(state.noise.loss(sigmas));
        }
        Ok(Trial {
            losses,
            totals: self.present.iter().zip(change).map(|(present, change)| present + change).collect(),
        })
    }
}

impl Prior {
    fn plausible(self, spacing_km: f64) -> Prior {
        let least = (2.0 - 2.0 * (-spacing_km / self.horizontal_km).exp()).sqrt() / ROUGHEST;
        Prior { damping: self.damping.max(least), s_damping: self.s_damping.max(least), ..self }
    }

    /// Longer smoothing comes with weaker damping, which keeps the roughness at short range and so makes the steps
    /// nearly independent.
    fn stepped(&self, &[both, s, length, ratio, stations, coupling]: &Steps) -> Prior {
        Prior {
            damping: self.damping * (both - 0.5 * length).exp(),
            s_damping: self.s_damping * (both + s - 0.5 * length).exp(),
            horizontal_km: self.horizontal_km * (length + ratio / 3.0).exp(),
            vertical_km: self.vertical_km * (length - 2.0 * ratio / 3.0).exp(),
            station_damping: self.station_damping * (2.0 * stations).exp(),
            coupling: (self.coupling + 0.4 * coupling).clamp(0.0, 1.5),
            source_damping: self.source_damping,
        }
    }
}

/// The steps that change something which the user has not set.
fn free_steps(given: &Regularisation, guess: &Prior, scheme: Scheme) -> Vec<usize> {
    let has_s = guess.coupling != 0.0;
    let lengths = [given.horizontal_smoothing_km, given.vertical_smoothing_km].map(|length| length.is_none());
    let free = [
        given.damping.is_none(),
        given.s_damping.is_none() && has_s,
        lengths[0] || lengths[1],
        lengths[0] && lengths[1],
        given.station_damping.is_none(),
        given.coupling.is_none() && has_s && scheme == Scheme::VpVs,
    ];
    (0..free.len()).filter(|&step| free[step]).collect()
}

/// Minimises `cost` along each free step in turn, twice over, by parabolas through three trials.
fn descend(
    free: &[usize],
    cost: impl Fn(&Steps) -> Result<f64>,
    mut progress: impl FnMut(usize, usize),
) -> Result<Steps> {
    let mut best = (Steps::default(), cost(&Steps::default())?);
    let searches: Vec<(f64, usize)> =
        [0.6, 0.4].into_iter().flat_map(|reach| free.iter().map(move |&step| (reach, step))).collect();
    for (done, &(reach, step)) in searches.iter().enumerate() {
        let (centre, middle) = best;
        let mut try_at = |offset: f64| -> Result<f64> {
            let mut steps = centre;
            steps[step] += offset;
            let value = cost(&steps)?;
            if value < best.1 {
                best = (steps, value);
            }
            Ok(value)
        };
        let lower = try_at(-reach)?;
        let upper = try_at(reach)?;
        let vertex = (0.5 * (lower - upper) / (lower + upper - 2.0 * middle).max(1e-9)).clamp(-2.0, 2.0);
        if (vertex - vertex.round().clamp(-1.0, 1.0)).abs() > 0.25 {
            try_at(vertex * reach)?;
        }
        progress(done + 1, searches.len());
    }
    Ok(best.0)
}
