//! The coupled hypocentre-velocity problem (Kissling and others, 1994).
//!
//! A step is kept only if the misfit has fallen, so the iterations cannot oscillate. At first hypocentres and model move
//! together. That stalls when some events keep overshooting the boundaries of layers; from then on every event is
//! located again after each trial step, so that none can hold up the rest, however thin the layers are.

use nalgebra::{DMatrix, DVector};
use serde::{Deserialize, Serialize};

use super::step::Step;
use super::{Layering, Settings};
use crate::catalog::Wave;
use crate::cluster::World;
use crate::error::{Result, ensure};
use crate::locate::{Earthquake, Misfit, Noise, Observation, Status, StudyArea};
use crate::model::Profile;

/// The most station corrections: their normal equations are dense.
const MAX_CORRECTIONS: usize = 6000;
/// The most that the first step changes ln(velocity). Later steps may be longer.
const FIRST_STRIDE: f64 = 0.035;
const LOCATOR_STEPS: usize = 8;
/// The damping falls no lower than this fraction of its setting.
pub(super) const LEAST_CAUTION: f64 = 1e-3;

/// A model with this rank's events located in it.
#[derive(Clone)]
pub(super) struct Fit {
    pub layering: Layering,
    pub profile: Profile,
    pub corrections: Vec<[f64; 2]>,
    pub noise: Noise,
    pub earthquakes: Vec<Earthquake>,
}

impl Fit {
    /// The residual that a row of weight 1 stands for in the damping settings.
    pub fn unit_s(&self) -> f64 {
        self.noise.least_sigma_s()
    }

    /// The same events in another model, not yet located there.
    pub fn with_model(&self, layering: Layering, corrections: Vec<[f64; 2]>) -> Result<Self> {
        Ok(Self {
            profile: layering.profile()?,
            layering,
            corrections,
            noise: self.noise,
            earthquakes: self.earthquakes.clone(),
        })
    }

    /// Those of the inverted events, outliers too.
    pub fn picks(&self) -> impl Iterator<Item = &Observation> + Clone {
        self.earthquakes
            .iter()
            .filter(|earthquake| earthquake.status.is_inverted())
            .flat_map(|earthquake| &earthquake.observations)
    }
}

#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
pub struct Iteration {
    pub iteration: usize,
    /// VELEST's measure, over all picks, outliers too.
    pub weighted_rms_s: f64,
    pub misfit: Misfit,
}

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct History {
    /// The start, and each step that was kept.
    pub iterations: Vec<Iteration>,
    /// False if the limit of iterations ended them.
    pub converged: bool,
}

pub(super) struct Inverter<'a> {
    pub world: &'a World,
    pub area: &'a StudyArea,
    pub settings: &'a Settings,
    /// For each station and wave, the place of its correction among the free ones.
    pub columns: Vec<[Option<usize>; 2]>,
    pub free_corrections: usize,
    /// The prior: its mean and its inverse covariance.
    centre: Vec<f64>,
    start_corrections: Vec<[f64; 2]>,
    pub precision: DMatrix<f64>,
}

impl<'a> Inverter<'a> {
    /// Collective. The prior is centred on `start`'s model. Without a `reference` station, corrections stay as they are.
    pub fn new(
        world: &'a World,
        area: &'a StudyArea,
        settings: &'a Settings,
        start: &Fit,
        reference: Option<usize>,
    ) -> Result<Self> {
        let picks = count_picks(world, area, start.picks());
        let mut columns = vec![[None; 2]; picks.len()];
        let mut free_corrections = 0;
        if let Some(reference) = reference {
            let held = (reference, if picks[reference][Wave::P] > 0 { Wave::P } else { Wave::S });
            for (station, wave) in (0..picks.len()).flat_map(|station| Wave::BOTH.map(|wave| (station, wave))) {
                if (station, wave) != held && picks[station][wave] >= settings.corrections.min_picks as u64 {
                    columns[station][wave] = Some(free_corrections);
                    free_corrections += 1;
                }
            }
        }
        ensure!(
            free_corrections <= MAX_CORRECTIONS,
            "there are {free_corrections} station corrections; the limit is {MAX_CORRECTIONS}: raise corrections.min_picks"
        );
        let centre = start.layering.logarithms();
        let precision = settings.prior.precision(start.layering.rows.len());
        Ok(Self {
            world,
            area,
            settings,
            columns,
            free_corrections,
            centre,
            start_corrections: start.corrections.clone(),
            precision,
        })
    }

    pub fn centred_on(self, layering: &Layering) -> Self {
        Self { centre: layering.logarithms(), ..self }
    }

    pub fn allows_low_velocity(&self) -> bool {
        self.settings.layers.low_velocity == Some(true)
    }

    pub fn departure(&self, layering: &Layering) -> DVector<f64> {
        DVector::from(layering.logarithms()) - DVector::from_column_slice(&self.centre)
    }

    /// Of the free corrections, in the order of their columns.
    pub fn correction_departure(&self, corrections: &[[f64; 2]]) -> DVector<f64> {
        let all = corrections
            .as_flattened()
            .iter()
            .zip(self.start_corrections.as_flattened())
            .zip(self.columns.as_flattened());
        all.filter_map(|((now, start), column)| column.map(|_| now - start)).collect::<Vec<f64>>().into()
    }

    fn objective(&self, fit: &Fit, weighed: &Fit) -> f64 {
        let departure = self.departure(&fit.layering);
        let corrections =
            self.correction_departure(&fit.corrections).norm_squared() * self.settings.prior.correction_precision();
        self.data_loss(fit, weighed) + 0.5 * (departure.dot(&(&self.precision * &departure)) + corrections)
    }

    /// Collective.
    pub fn measure(&self, fit: &Fit, iteration: usize) -> Iteration {
        let misfit = Misfit::measure(self.world, &fit.earthquakes, Status::is_inverted);
        Iteration { iteration, weighted_rms_s: self.weighted_rms(fit), misfit }
    }

    /// Collective: iterates from a fit whose residuals and weights are up to date. `report` hears of each iteration.
    pub fn run(&self, fit: &mut Fit, mut report: impl FnMut(usize)) -> History {
        let mut history = History { iterations: vec![self.measure(fit, 0)], converged: false };
        let mut caution = 1.0;
        let mut locating = false;
        for iteration in 1..=self.settings.iterations {
            self.identify(fit);
            self.catch_late_stations(fit);
            let before = self.objective(fit, fit);
            let step = self.step(fit, &self.linearise(fit, caution), caution);
            let better = [1.0, 0.35, if locating { 0.0 } else { 0.1 }].into_iter().find_map(|length| {
                let step = step.as_ref()?;
                let trial = self.trial(fit, step, length * self.stride(step, iteration), locating)?;
                let after = self.objective(&trial, fit);
                (after < before).then_some((trial, before - after, length))
            });
            let (gain, length) = better.as_ref().map_or((0.0, 0.0), |(_, gain, length)| (*gain, *length));
            if let Some((trial, ..)) = better {
                *fit = trial;
                self.reweigh(fit);
                history.iterations.push(self.measure(fit, history.iterations.len()));
            }
            report(iteration);

            caution = (caution * if length == 1.0 { 0.5 } else { 3.0 }).max(LEAST_CAUTION);
            if gain <= self.settings.tolerance * before && std::mem::replace(&mut locating, true) {
                history.converged = true;
                break;
            }
        }
        if !locating {
            self.relocate(fit, LOCATOR_STEPS);
            history.iterations.pop();
            history.iterations.push(self.measure(fit, history.iterations.len()));
        }
        history
    }

    /// The fraction of a step that may be taken. Far from the minimum a whole step would throw events across layers.
    fn stride(&self, step: &Step, iteration: usize) -> f64 {
        let largest =
            step.change[..self.centre.len()].iter().fold(0.0, |largest: f64, change| largest.max(change.abs()));
        (FIRST_STRIDE * (iteration as f64).sqrt() / largest).min(1.0)
    }

    /// The fit after a fraction of a step. `None` if that leads to velocities that no rock has.
    fn trial(&self, fit: &Fit, step: &Step, length: f64, locating: bool) -> Option<Fit> {
        let mut layering = fit.layering.changed(|k| length * step.change[k]);
        if !self.allows_low_velocity() {
            layering.remove_low_velocity();
        }
        let mut corrections = fit.corrections.clone();
        let changes = &step.change[self.centre.len()..];
        for (correction, column) in corrections.as_flattened_mut().iter_mut().zip(self.columns.as_flattened()) {
            *correction += column.map_or(0.0, |column| length * changes[column]);
        }
        let mut trial = fit.with_model(layering, corrections).ok()?;
        for (earthquake, step) in
            trial.earthquakes.iter_mut().filter(|earthquake| earthquake.status.is_inverted()).zip(&step.moves)
        {
            if earthquake.status != Status::Shot {
                // A poorly held event goes only part of the way, and the locator does the rest.
                let far = step[0].hypot(step[1]).hypot(step[2]) / (0.03 * self.area.aperture_km);
                earthquake.shift(step.map(|part| part * length / far.max(1.0)));
                earthquake.hypocentre.point = self.area.confine(earthquake.hypocentre.point);
            }
        }
        self.relocate(&mut trial, if locating { LOCATOR_STEPS } else { 0 });
        Some(trial)
    }

    /// Collective: a layer that no ray crosses may have been pushed on the way, or drawn at random. It is put back to the
    /// start, unless rays would then be refracted along it.
    pub fn restore_unsampled(&self, fit: &mut Fit, rays: &[u64]) {
        let layers = fit.layering.rows.len();
        let departure = self.departure(&fit.layering);
        let change = |k: usize| if rays[k % layers] + rays[layers + k % layers] == 0 { -departure[k] } else { 0.0 };
        let mut layering = fit.layering.changed(change);
        if !self.allows_low_velocity() {
            layering.remove_low_velocity();
        }
        if let Some(mut restored) =
            (layering != fit.layering).then(|| fit.with_model(layering, fit.corrections.clone()).ok()).flatten()
        {
            self.relocate(&mut restored, 0);
            if self.data_loss(&restored, fit) <= self.data_loss(fit, fit) * (1.0 + self.settings.tolerance) {
                *fit = restored;
            }
        }
    }

    /// Collective: a station so late that most of its picks count as outliers would never get its correction from a
    /// step, so it is given its median residual.
    fn catch_late_stations(&self, fit: &mut Fit) {
        let all = count_picks(self.world, self.area, fit.picks());
        let doubted =
            count_picks(self.world, self.area, fit.picks().filter(|observation| observation.robust_weight < 0.25));
        let mut changed = false;
        for (station, wave) in (0..all.len()).flat_map(|station| Wave::BOTH.map(|wave| (station, wave))) {
            if self.columns[station][wave].is_some() && 2 * doubted[station][wave] > all[station][wave] {
                let own = fit.picks().filter(|o| (o.station as usize, o.wave) == (station, wave));
                let median = self.world.quantile(&own.map(|o| o.residual_s).collect::<Vec<f64>>(), 0.5);
                fit.corrections[station][wave] += median.unwrap_or(0.0);
                changed = true;
            }
        }
        if changed {
            self.relocate(fit, LOCATOR_STEPS);
        }
    }
}

/// Collective: each station's P and S picks.
pub(super) fn count_picks<'a>(
    world: &World,
    area: &StudyArea,
    picks: impl Iterator<Item = &'a Observation>,
) -> Vec<[u64; 2]> {
    let mut counts = vec![[0u64; 2]; area.stations.len()];
    picks.for_each(|observation| counts[observation.station as usize][observation.wave] += 1);
    world.sum(counts.as_flattened_mut());
    counts
}
