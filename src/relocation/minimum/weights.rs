//! The weights and the loss of picks in a minimum 1-D model, and location with those weights.

use super::fit::{Fit, Inverter};
use crate::catalog::{Route, Wave};
use crate::locate::{Earthquake, Effort, Locator, Noise, Observation, Selection, Status};
use crate::ray::Tracer;

impl Inverter<'_> {
    /// The locator's loss is least squares for residuals of a few standard deviations. Errors that are made to look
    /// this many times larger widen that range. Powers of two can be undone exactly.
    fn sigma_scale(&self) -> f64 {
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
            if self.settings.weights.robust { outlier_sigmas / self.sigma_scale() } else { f64::INFINITY };
        Selection { outlier_sigmas, ..self.settings.selection.clone() }
    }

    fn leniently(&self, earthquakes: &mut [Earthquake], work: impl FnOnce(&mut [Earthquake])) {
        let sigma_scale = self.sigma_scale() as f32;
        earthquakes
            .iter_mut()
            .flat_map(|earthquake| &mut earthquake.observations)
            .for_each(|o| o.input_weight /= sigma_scale);
        work(earthquakes);
        for observation in earthquakes.iter_mut().flat_map(|earthquake| &mut earthquake.observations) {
            observation.input_weight *= sigma_scale;
            observation.sigma_s /= sigma_scale;
        }
    }

    /// Locates the events in the fit's model with at most so many steps, and weighs their picks.
    pub fn relocate(&self, fit: &mut Fit, steps: usize) {
        let medium = self.area.medium(&fit.profile);
        let sigma_scale = self.sigma_scale();
        let effort = Effort {
            steps,
            least_gain: 0.02 / (sigma_scale * sigma_scale),
            untraced_sigmas: 0.4 / sigma_scale,
            identifies: false,
        };
        let Fit { corrections, noise, earthquakes, .. } = fit;
        let locator = Locator { area: self.area, selection: &self.selection(), noise: *noise, corrections };
        self.leniently(earthquakes, |earthquakes| {
            locator.relocate(&mut Tracer::layered(&medium), earthquakes, effort, |_| ())
        });
    }

    /// Collective: decides again which phase each pick is. Trial steps keep the phases, so that their losses compare.
    pub fn identify(&self, fit: &mut Fit) {
        if fit.profile.moho_km().is_none() && !self.world.any(fit.picks().any(|pick| pick.route != Route::First)) {
            return;
        }
        let medium = self.area.medium(&fit.profile);
        let Fit { corrections, noise, earthquakes, .. } = fit;
        let locator = Locator { area: self.area, selection: &self.settings.selection, noise: *noise, corrections };
        locator.relocate(&mut Tracer::layered(&medium), earthquakes, Effort::NONE, |_| ());
        // The scatter is measured with the fit's own weights.
        self.relocate(fit, 0);
        self.reweigh(fit);
    }

    /// Collective: measures the scatter of the residuals and weighs the picks by it.
    pub fn reweigh(&self, fit: &mut Fit) {
        fit.noise = if self.settings.weights.measured {
            fit.noise.measure(self.world, &fit.earthquakes)
        } else {
            self.fixed_noise(fit)
        };
        let noise = fit.noise;
        let selection = self.selection();
        self.leniently(&mut fit.earthquakes, |earthquakes| {
            let located = earthquakes.iter_mut().filter(|earthquake| earthquake.status.has_hypocentre());
            located.for_each(|earthquake| noise.weigh(earthquake, &selection));
        });
    }

    /// Collective: one scatter for both waves and all distances, from the RMS of the picks that are trusted.
    fn fixed_noise(&self, fit: &Fit) -> Noise {
        let sum = |of: &dyn Fn(&Observation) -> f64| {
            self.world.exact_sum(&fit.picks().map(|o| f64::from(o.robust_weight) * of(o)).collect::<Vec<f64>>())
        };
        let located =
            self.world.count(fit.earthquakes.iter().filter(|earthquake| earthquake.status == Status::Located).count());
        let spare = (sum(&|_| 1.0) - 4.0 * located as f64).max(1.0);
        // Noise-free synthetic picks still carry the error of ray tracing.
        let sigma =
            (sum(&|o| self.fixed_weight(o) * o.residual_s.powi(2)) / spare).sqrt().max(2e-6 * self.area.aperture_km);
        let usual_uncertainty_s = Wave::BOTH.map(|wave| {
            let stated = fit.picks().filter(|o| o.wave == wave).filter_map(|o| o.uncertainty_s.map(f64::from));
            self.world.quantile(&stated.collect::<Vec<f64>>(), 0.5).unwrap_or(0.0)
        });
        Noise { sigma_s: [sigma, sigma / self.settings.weights.s_weight.sqrt()], usual_uncertainty_s, ..Noise::UNKNOWN }
    }

    /// The factor on a pick's squared residual.
    fn fixed_weight(&self, observation: &Observation) -> f64 {
        f64::from(observation.input_weight).powi(2) * [1.0, self.settings.weights.s_weight][observation.wave]
    }

    /// Collective: finds the residuals and weights in a model that is new to the events, which stay where they are.
    pub fn refresh(&self, fit: &mut Fit) {
        self.relocate(fit, 0);
        fit.earthquakes
            .iter_mut()
            .flat_map(|earthquake| &mut earthquake.observations)
            .for_each(|observation| observation.robust_weight = 1.0);
        self.reweigh(fit);
    }

    /// Collective: the same, and locates them there.
    pub fn settle(&self, fit: &mut Fit) {
        self.refresh(fit);
        for steps in [3, 12] {
            self.identify(fit);
            self.relocate(fit, steps);
            self.reweigh(fit);
        }
    }

    /// Collective: VELEST's RMS, of each residual times a weight that averages 1 in each event.
    pub fn weighted_rms(&self, fit: &Fit) -> f64 {
        let squares =
            fit.earthquakes.iter().filter(|earthquake| earthquake.status.is_inverted()).flat_map(|earthquake| {
                let usual = earthquake.observations.iter().map(|o| self.fixed_weight(o)).sum::<f64>()
                    / earthquake.observations.len() as f64;
                earthquake.observations.iter().map(move |o| (self.fixed_weight(o) / usual * o.residual_s).powi(2))
            });
        self.world.mean(&squares.collect::<Vec<f64>>()).unwrap_or(0.0).sqrt()
    }

    /// Collective: the loss of `fit`'s residuals by the standard deviations that `weighed` gives the same picks. An
    /// outlier's loss grows no further.
    pub fn data_loss(&self, fit: &Fit, weighed: &Fit) -> f64 {
        let sigma_scale = self.sigma_scale();
        let selection = self.selection();
        let losses = fit.picks().zip(weighed.picks()).map(|(now, then)| {
            let size = now.residual_s.abs().min(selection.max_residual_s.unwrap_or(f64::INFINITY));
            sigma_scale
                * sigma_scale
                * weighed.noise.loss(
                    (size / (sigma_scale * f64::from(then.sigma_s))).min(selection.outlier_sigmas * weighed.noise.tail),
                )
        });
        self.world.exact_sum(&losses.collect::<Vec<f64>>())
    }
}
