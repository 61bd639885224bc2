//! The weights and the loss of picks in a minimum 1-D model, and location with those weights.

use super::fit::{Fit, Inverter};
use crate::catalog::Wave;
use crate::locate::{Effort, Locator, Noise, Observation, Quake, Selection, Status};
use crate::ray::Tracer;

impl Inverter<'_> {
    /// The locator's loss is least squares for residuals of a few standard deviations. Errors that are made to look
    /// this many times larger widen that range. Powers of two can be undone exactly.
    fn leniency(&self) -> f64 {
        match (self.settings.weights.robust, self.settings.weights.measured) {
            (true, true) => 1.0,
            (true, false) => 2.0,
            (false, _) => 128.0,
        }
    }

    /// With its limit for outliers in the standard deviations that the locator sees.
    fn selection(&self) -> Selection {
        let Selection { outlier_sigmas, .. } = self.settings.selection;
        let outlier_sigmas =
            if self.settings.weights.robust { outlier_sigmas / self.leniency() } else { f64::INFINITY };
        Selection { outlier_sigmas, ..self.settings.selection.clone() }
    }

    fn leniently(&self, quakes: &mut [Quake], work: impl FnOnce(&mut [Quake])) {
        let leniency = self.leniency() as f32;
        quakes.iter_mut().flat_map(|quake| &mut quake.observations).for_each(|o| o.quality /= leniency);
        work(quakes);
        for observation in quakes.iter_mut().flat_map(|quake| &mut quake.observations) {
            observation.quality *= leniency;
            observation.sigma_s /= leniency;
        }
    }

    /// Locates the events in the fit's model with at most so many steps, and weighs their picks.
    pub fn relocate(&self, fit: &mut Fit, steps: usize) {
        let (medium, leniency) = (self.site.medium(&fit.profile), self.leniency());
        let effort = Effort { steps, least_gain: 0.02 / (leniency * leniency), untraced_sigmas: 0.4 / leniency };
        let Fit { corrections, noise, quakes, .. } = fit;
        let locator = Locator { site: self.site, selection: &self.selection(), noise: *noise, corrections };
        self.leniently(quakes, |quakes| locator.relocate(&mut Tracer::layered(&medium), quakes, effort, |_| ()));
    }

    /// Collective: measures the scatter of the residuals and weighs the picks by it.
    pub fn reweigh(&self, fit: &mut Fit) {
        fit.noise = if self.settings.weights.measured {
            fit.noise.measure(self.world, &fit.quakes)
        } else {
            self.fixed_noise(fit)
        };
        let (noise, selection) = (fit.noise, self.selection());
        self.leniently(&mut fit.quakes, |quakes| {
            let located = quakes.iter_mut().filter(|quake| quake.status.has_hypocentre());
            located.for_each(|quake| noise.weigh(quake, &selection));
        });
    }

    /// Collective: one scatter for both waves and all distances, from the RMS of the picks that are trusted.
    fn fixed_noise(&self, fit: &Fit) -> Noise {
        let sum = |of: &dyn Fn(&Observation) -> f64| {
            self.world.exact_sum(&fit.picks().map(|o| f64::from(o.trust) * of(o)).collect::<Vec<f64>>())
        };
        let located = self.world.count(fit.quakes.iter().filter(|quake| quake.status == Status::Located).count());
        let spare = (sum(&|_| 1.0) - 4.0 * located as f64).max(1.0);
        // Noise-free synthetic picks still carry the error of ray tracing.
        let sigma =
            (sum(&|o| self.fixed_weight(o) * o.residual_s.powi(2)) / spare).sqrt().max(2e-6 * self.site.aperture_km);
        let usual_uncertainty_s = Wave::BOTH.map(|wave| {
            let stated = fit.picks().filter(|o| o.wave == wave).filter_map(|o| o.uncertainty_s.map(f64::from));
            self.world.quantile(&stated.collect::<Vec<f64>>(), 0.5).unwrap_or(0.0)
        });
        Noise { sigma_s: [sigma, sigma / self.settings.weights.s_weight.sqrt()], usual_uncertainty_s, ..Noise::UNKNOWN }
    }

    /// The factor on a pick's squared residual.
    fn fixed_weight(&self, observation: &Observation) -> f64 {
        f64::from(observation.quality).powi(2) * [1.0, self.settings.weights.s_weight][observation.wave]
    }

    /// Collective: finds the residuals and weights in a model that is new to the events, which stay where they are.
    pub fn refresh(&self, fit: &mut Fit) {
        self.relocate(fit, 0);
        fit.quakes.iter_mut().flat_map(|quake| &mut quake.observations).for_each(|observation| observation.trust = 1.0);
        self.reweigh(fit);
    }

    /// Collective: the same, and locates them there.
    pub fn settle(&self, fit: &mut Fit) {
        self.refresh(fit);
        for steps in [3, 12] {
            self.relocate(fit, steps);
            self.reweigh(fit);
        }
    }

    /// Collective: VELEST's RMS, of each residual times a weight that averages 1 in each event.
    pub fn weighted_rms(&self, fit: &Fit) -> f64 {
        let squares = fit.quakes.iter().filter(|quake| quake.status.is_inverted()).flat_map(|quake| {
            let usual =
                quake.observations.iter().map(|o| self.fixed_weight(o)).sum::<f64>() / quake.observations.len() as f64;
            quake.observations.iter().map(move |o| (self.fixed_weight(o) / usual * o.residual_s).powi(2))
        });
        self.world.mean(&squares.collect::<Vec<f64>>()).unwrap_or(0.0).sqrt()
    }

    /// Collective: the loss of `fit`'s residuals by the standard deviations that `weighed` gives the same picks. An
    /// outlier's loss grows no further.
    pub fn data_loss(&self, fit: &Fit, weighed: &Fit) -> f64 {
        let (leniency, selection) = (self.leniency(), self.selection());
        let losses = fit.picks().zip(weighed.picks()).map(|(now, then)| {
            let size = now.residual_s.abs().min(selection.max_residual_s.unwrap_or(f64::INFINITY));
            leniency
                * leniency
                * weighed.noise.loss(
                    (size / (leniency * f64::from(then.sigma_s))).min(selection.outlier_sigmas * weighed.noise.tail),
                )
        });
        self.world.exact_sum(&losses.collect::<Vec<f64>>())
    }
}
