//! The end of an inversion: the final hypocentres, and the measures of how far the result can be trusted.

use super::linearised::{Linearised, sum};
use super::observer::Unobserved;
use super::posterior::{Posterior, Uncertainty};
use super::prior::Prior;
use super::resolution::Comparison;
use super::terms::inverted;
use super::{Coverage, Inversion, Observer, Settings, State};
use crate::error::Result;
use crate::locate::{Earthquake, Effort, EventSolution, Misfit, Status};
use crate::model::{Field, Model};
use crate::solve::Limits;
use crate::stopwatch::Stopwatch;

/// The iterations of the 1-D model with which the 3-D one is compared.
const LAYERED_ITERATIONS: usize = 4;
/// For the solves of the odd and of the even events, which start from no anomalies.
const HALF_LIMITS: Limits = Limits { iterations: 120, tolerance: 0.003 };

pub struct Outcome {
    pub settings: Settings,
    pub model: Model,
    pub coverage: Coverage,
    /// With the fit of the final model as its last step.
    pub state: State,
    /// This rank's share of the events, in the input's order.
    pub events: Vec<EventSolution>,
    pub trust: Trust,
    pub stopwatch: Stopwatch,
}

/// How far a result can be trusted. The inversions of a resolution test leave it empty.
#[derive(Default)]
pub struct Trust {
    pub uncertainty: Option<Uncertainty>,
    /// For P and S, the correlation between the models of the odd and of the even events.
    pub halves: [Option<f64>; 2],
    /// The used picks less four for each earthquake.
    pub spare_picks: usize,
    /// Whether `max_iterations` ended the run before the model had settled.
    pub is_cut_short: bool,
    /// The fit of the held-out events in the best 1-D model with station corrections.
    pub layered_held_out: Option<Misfit>,
}

impl Inversion<'_> {
    /// Collective: the whole inversion, with the errors of its result.
    pub fn run(mut self, observer: &mut dyn Observer) -> Result<Outcome> {
        let coverage = self.reach_final_model(observer)?;
        // Events that differential times have placed stay there.
        if !self.world.any(!self.pairs.is_empty()) {
            self.scan_depths();
        }
        let prior = self.prior()?;
        let mut trust = Trust {
            spare_picks: self.world.count(inverted(&self.earthquakes).map(Earthquake::spare_picks).sum()),
            is_cut_short: self.settings.iterations.is_none() && !self.state.has_settled(),
            ..Trust::default()
        };
        if self.settings.errors.samples > 0 {
            trust.halves = self.agreement_of_halves(&prior)?;
            trust.uncertainty = Some(self.estimate_errors(&prior, &coverage, observer)?);
            self.stopwatch.lap("errors");
        }
        let mut outcome = self.outcome(coverage, trust);
        if self.settings.hold_out_events > 0.0 {
            outcome.trust.layered_held_out = Some(self.layered_held_out(&prior)?);
            outcome.stopwatch.lap("layered_model");
        }
        Ok(outcome)
    }

    /// Collective: the inversion without the errors of its result.
    pub(super) fn run_without_errors(mut self, observer: &mut dyn Observer) -> Result<Outcome> {
        let coverage = self.reach_final_model(observer)?;
        Ok(self.outcome(coverage, Trust::default()))
    }

    /// Collective: iterates, and relocates the events in the final model.
    fn reach_final_model(&mut self, observer: &mut dyn Observer) -> Result<Coverage> {
        self.iterate(observer)?;
        self.spare_rows = None;
        let (step, _) = self.survey(Effort::FULL, observer);
        self.state.history.push(step);
        let coverage = Coverage::measure(self.world, &self.model, inverted(&self.earthquakes));
        self.stopwatch.lap("coverage");
        Ok(coverage)
    }

    /// Collective.
    fn outcome(&self, coverage: Coverage, trust: Trust) -> Outcome {
        let events = self.earthquakes.iter().map(|event| (event.number, EventSolution::new(event, &self.area)));
        let events = self.world.sort(events.collect(), |&(number, _)| number);
        Outcome {
            settings: Settings { iterations: Some(self.state.history.len() - 1), ..self.settings.clone() },
            model: self.model.clone(),
            coverage,
            state: self.state.clone(),
            events: events.into_iter().map(|(_, event)| event).collect(),
            trust,
            stopwatch: self.stopwatch.clone(),
        }
    }

    /// Collective: the errors of the model. What they add to the errors of the hypocentres goes to the events.
    fn estimate_errors(
        &mut self,
        prior: &Prior,
        coverage: &Coverage,
        observer: &mut dyn Observer,
    ) -> Result<Uncertainty> {
        // Held-out events get rows of weight zero, through which they feel the model's errors too.
        let statuses: Vec<Status> = self.earthquakes.iter().map(|earthquake| earthquake.status).collect();
        for earthquake in self.earthquakes.iter_mut().filter(|earthquake| earthquake.status == Status::HeldOut) {
            earthquake.status = Status::Located;
            earthquake.observations.iter_mut().for_each(|pick| pick.independence = 0.0);
        }
        let samples = self.settings.errors.samples;
        let orientations = self.state.meshes.len();
        let picks = self.picks(prior);
        let mut posterior = Posterior::new(self, samples);
        let mut done = 0;
        for (orientation, model) in self.state.meshes.iter().enumerate().take(samples) {
            let mut system = Linearised::unchanged(self, &picks, &model.mesh);
            for sample in (orientation..samples).step_by(orientations) {
                posterior.sample(&mut system, prior, 0, sample)?;
                done += 1;
                observer.progress("estimating errors", done, samples);
            }
        }
        let located = self.earthquakes.iter_mut().filter(|earthquake| earthquake.status.is_inverted());
        located.zip(&posterior.sources).for_each(|(earthquake, &covariance)| earthquake.add_covariance(covariance));
        self.earthquakes.iter_mut().zip(statuses).for_each(|(earthquake, status)| earthquake.status = status);
        Ok(posterior.uncertainty(self, prior, &coverage.rays))
    }

    /// Collective: solves the final linear system on the first mesh for the odd and for the even events.
    fn agreement_of_halves(&self, prior: &Prior) -> Result<[Option<f64>; 2]> {
        let picks = self.picks(prior);
        let mut system = Linearised::new(self, &picks, 0);
        let mut half = |parity: usize| -> Result<(Field, Coverage)> {
            let is_kept = |earthquake: &Earthquake| earthquake.number % 2 == parity;
            system.keep_only(is_kept);
            let change = system.solve_from(&system.undoing(), prior, HALF_LIMITS)?;
            let mut values = system.on_grid(&sum(&system.totals, &change));
            system.add_background(&change, &mut values);
            let anomalies = self.model.resample(&Field::new(self.design.grid, values), |_, _, value| value);
            let events = inverted(&self.earthquakes).filter(|earthquake| is_kept(earthquake));
            Ok((anomalies, Coverage::measure(self.world, &self.model, events)))
        };
        Ok(Comparison::of_halves([half(0)?, half(1)?]).correlations)
    }

    /// Collective: inverts again, for the profile and the station corrections alone, and tests that on the held-out events.
    fn layered_held_out(mut self, prior: &Prior) -> Result<Misfit> {
        self.state.meshes.truncate(1);
        self.state.meshes[0].values.fill(0.0);
        self.state.blocks.clear();
        self.state.history.clear();
        self.state.noise.absorbed = 0.0;
        self.pairs.clear();
        self.earthquakes.iter_mut().for_each(|earthquake| earthquake.hypocentre = earthquake.first);
        self.update_model();
        // The corrections now stand in for the anomalies, so they are expected to be larger.
        let station_damping = prior.station_damping.min(0.1 * self.first_guess().station_damping);
        let prior = Prior { is_layered: true, station_damping, ..*prior };
        for _ in 0..LAYERED_ITERATIONS {
            self.advance(&prior, &mut Unobserved)?;
        }
        self.relocate(Effort::FULL, true, &mut Unobserved);
        Ok(Misfit::measure(self.world, &self.earthquakes, |status| status == Status::HeldOut))
    }
}
