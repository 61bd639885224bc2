//! Chooses the regularisation by cross-validation: the one whose models best predict the picks of events that they
//! have not seen (see `cross_validation`).
//!
//! The held-out residuals are smooth functions of the dampings and the smoothing lengths, so their misfit is minimised
//! by Gauss-Newton steps. Where the minimum is flat, the smoother model is taken: the damping is raised by its standard
//! error, as in the rule of Breiman and others (1984).

use nalgebra::{DMatrix, DVector};

use super::cross_validation::{FoldChanges, Folds};
use super::inversion::Inversion;
use super::observer::Observer;
use super::prior::Prior;
use super::settings::{Regularisation, Scheme};
use super::terms::picks_with_rows;
use crate::catalog::Wave;
use crate::error::Result;
use crate::solve::Limits;
use crate::stats::SIGMA_PER_MAD;

/// A trial, as steps from the first guess: in the logarithms of both dampings, the S damping alone, both lengths, their
/// ratio and the station damping; and in the coupling.
type Steps = [f64; 6];

/// Derivatives by the steps are finite differences over this much.
const DIFFERENCE: f64 = 0.4;
/// The search ends after so many rounds, or when no step changes by more than the first value. None changes by more than
/// the second in one round.
const MOST_ROUNDS: usize = 4;
const CHANGE_LIMITS: [f64; 2] = [0.3, 1.0];
/// One over the variance of each step that is expected without data. It decides where the held-out picks cannot.
const PULL_TO_GUESS: f64 = 6.0;
/// For a solve that starts from the solution of a nearby trial.
const FROM_NEARBY: Limits = Limits { iterations: 25, tolerance: 0.01 };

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
            is_layered: false,
        }
    }

    /// Collective: fills in the regularisation that the settings leave open.
    pub(super) fn choose_regularisation(&mut self, observer: &mut dyn Observer) -> Result<()> {
        let given = self.settings.regularisation.clone();
        if Prior::chosen(&given).is_some() {
            return Ok(());
        }
        let guess = self.first_guess();
        let free = free_steps(&given, &guess, self.settings.scheme);
        let trial =
            |steps: &Steps| Prior::chosen(&guess.stepped(steps).filling(&given)).expect("every value is filled in");
        let mut steps = Steps::default();
        if !free.is_empty() {
            steps = self.with_pilot(&trial(&steps), |folds| search(folds, &free, &trial, observer))?;
        }
        self.settings.regularisation = trial(&steps).filling(&given);
        Ok(())
    }
}

/// Collective: the best values of the `free` steps.
fn search(
    folds: &mut Folds,
    free: &[usize],
    trial: &dyn Fn(&Steps) -> Prior,
    observer: &mut dyn Observer,
) -> Result<Steps> {
    let mut steps = Steps::default();
    let mut damping_error = 0.0;
    let mut starts = folds.solve(&trial(&steps))?;
    for round in 0..MOST_ROUNDS {
        // All trials of a round start alike, so that what is left to converge cancels in their differences.
        let centre = folds.solve_from(&starts, &trial(&steps), FROM_NEARBY)?;
        let mut beside = Vec::new();
        for &step in free {
            let mut other = steps;
            other[step] += DIFFERENCE;
            beside.push(folds.solve_from(&starts, &trial(&other), FROM_NEARBY)?);
            observer.progress(
                "choosing the regularisation",
                round * free.len() + beside.len(),
                MOST_ROUNDS * free.len(),
            );
        }

        let (mut curvature, mut slope) = quadratic_misfit(folds, &centre, &beside);
        for (place, &step) in free.iter().enumerate() {
            curvature[(place, place)] += PULL_TO_GUESS;
            slope[place] += PULL_TO_GUESS * steps[step];
        }
        damping_error = if free[0] == 0 { curvature[(0, 0)].sqrt().recip() } else { 0.0 };
        let Some(mut changes) = curvature.cholesky().map(|root| -root.solve(&slope)) else { break };
        changes /= (changes.amax() / CHANGE_LIMITS[1]).max(1.0);
        free.iter().zip(&changes).for_each(|(&step, change)| steps[step] += change);
        tracing::debug!("cross-validation: steps from the first guess {steps:.2?}, damping error {damping_error:.2}");
        if changes.amax() < CHANGE_LIMITS[0] {
            break;
        }
        starts = [0, 1].map(|fold| {
            let moved = |column: usize| {
                let from = centre[fold][column];
                let moves = beside.iter().zip(&changes).map(|(to, change)| (to[fold][column] - from) * change);
                from + moves.sum::<f64>() / DIFFERENCE
            };
            (0..centre[fold].len()).map(moved).collect()
        });
    }
    observer.progress("choosing the regularisation", 1, 1);
    steps[0] += damping_error;
    Ok(steps)
}

/// Collective: the second and the first derivatives of the held-out picks' robust misfit by the free steps, from the
/// solutions at the present steps and a [`DIFFERENCE`] beside them. The misfit is a negative log-likelihood.
fn quadratic_misfit(folds: &Folds, centre: &FoldChanges, beside: &[FoldChanges]) -> (DMatrix<f64>, DVector<f64>) {
    let Inversion { world, earthquakes, state, .. } = folds.system.inversion;
    let sigmas = folds.held_out_sigmas(centre);
    // Held-out residuals are larger than inverted ones.
    let sizes: Vec<f64> = sigmas.iter().map(|sigmas| sigmas.abs()).collect();
    let scale = world.quantile(&sizes, 0.5).map_or(1.0, |size| (SIGMA_PER_MAD * size).max(1.0));
    let weights: Vec<f64> = picks_with_rows(earthquakes)
        .zip(&sigmas)
        .map(|((_, pick), sigmas)| {
            f64::from(pick.independence) * state.noise.robust_weight(sigmas / scale) / (scale * scale)
        })
        .collect();
    let derivatives = beside.iter().map(|changes| {
        folds.held_out_sigmas(changes).iter().zip(&sigmas).map(|(to, from)| (to - from) / DIFFERENCE).collect()
    });
    let derivatives: Vec<Vec<f64>> = derivatives.collect();
    let product = |a: &[f64], b: &[f64]| {
        world.exact_sum(
            &weights.iter().zip(a.iter().zip(b)).map(|(weight, (a, b))| weight * a * b).collect::<Vec<f64>>(),
        )
    };
    let count = beside.len();
    let curvature = DMatrix::from_fn(count, count, |i, j| product(&derivatives[i], &derivatives[j]));
    (curvature, DVector::from_fn(count, |i, _| product(&derivatives[i], &sigmas)))
}

impl Prior {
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
            ..*self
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
