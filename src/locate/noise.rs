//! The noise model of the picks: how large each residual is expected to be, and the robust weight that it gets.

use serde::{Deserialize, Serialize};

use super::{Earthquake, Observation, Selection};
use crate::catalog::{Route, Wave};
use crate::cluster::World;
use crate::stats::SIGMA_PER_MAD;

/// The scale of Geman and McClure's loss: the residual, in standard deviations, at which the weight has fallen to a
/// quarter. The first value is for normally distributed residuals, where it keeps 96% of the efficiency of least
/// squares. The second is for those with the longest tails.
const LOSS_SCALES: [f64; 2] = [4.5, 3.0];
/// The 85th percentile of the absolute residuals over their median. It is 2.13 for a normal distribution; the rest
/// allows for chance.
const NORMAL_TAIL: f64 = 2.3;

/// The scatter of each wave's residuals, measured from the residuals themselves.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
pub struct Noise {
    /// The standard deviation of a P and of an S pick that has full weight, the usual uncertainty and the usual travel
    /// time.
    pub sigma_s: [f64; 2],
    /// The median travel time.
    pub usual_time_s: [f64; 2],
    /// The median of the files' uncertainties; 0 if they give none.
    pub usual_uncertainty_s: [f64; 2],
    /// The variance at twice the usual time is 1 + `growth` times that at the usual time.
    pub growth: [f64; 2],
    /// How much longer the residuals' tail is than a normal distribution's; at least 1.
    pub tail: f64,
    /// Of the picks without a name that lie beyond the crossover, the fraction that is Pg or Sg.
    #[serde(default = "usual_later_share")]
    pub later_share: f64,
    /// The fraction of a residual's variance that nearby events have in common at a station.
    #[serde(default)]
    pub shared: f64,
    /// The fraction of the errors' variance that the velocity model has absorbed by being fitted to these picks.
    #[serde(default)]
    pub absorbed: f64,
}

const fn usual_later_share() -> f64 {
    0.2
}

impl Noise {
    /// A start for [`Noise::measure`].
    pub const UNKNOWN: Noise = Noise {
        sigma_s: [1.0; 2],
        usual_time_s: [1.0; 2],
        usual_uncertainty_s: [0.0; 2],
        growth: [0.0; 2],
        tail: 1.0,
        later_share: usual_later_share(),
        shared: 0.0,
        absorbed: 0.0,
    };

    /// The expected size of a pick's residual, in s.
    ///
    /// If the residuals scatter more than the files' uncertainties say, the excess is added to each uncertainty in
    /// quadrature. If they scatter less, the uncertainties are scaled down.
    pub fn sigma(&self, observation: &Observation) -> f64 {
        let wave = observation.wave;
        let sigma = self.sigma_s[wave];
        let usual = self.usual_uncertainty_s[wave];
        let variance = match observation.uncertainty_s.map(|own| f64::from(own).max(0.1 * usual)) {
            Some(own) if usual > sigma => (own * sigma / usual).powi(2),
            Some(own) if usual > 0.0 => own * own + sigma * sigma - usual * usual,
            _ => sigma * sigma,
        };
        let longer = observation.arrival.time_s / self.usual_time_s[wave] - 1.0;
        (variance * (1.0 + self.growth[wave] * longer)).sqrt() / f64::from(observation.input_weight)
    }

    #[inline]
    fn loss_scale_squared(&self) -> f64 {
        (LOSS_SCALES[0] / (self.tail * self.tail)).max(LOSS_SCALES[1]).powi(2)
    }

    /// Geman and McClure's loss of a residual in standard deviations: half its square when small, and bounded.
    #[inline]
    pub fn loss(&self, sigmas: f64) -> f64 {
        0.5 * sigmas * sigmas / (1.0 + sigmas * sigmas / self.loss_scale_squared())
    }

    /// The robust weight of a residual in standard deviations: reweighted least squares with it minimises
    /// [`Noise::loss`].
    #[inline]
    pub fn robust_weight(&self, sigmas: f64) -> f64 {
        let square = self.loss_scale_squared();
        (square / (square + sigmas * sigmas)).powi(2)
    }

    /// The scatter of the better-fitted wave.
    pub fn least_sigma_s(&self) -> f64 {
        self.sigma_s[0].min(self.sigma_s[1])
    }

    /// Sets the expected size and the robust weight of each of an event's residuals. An outlier gets the weight zero.
    pub fn weigh(&self, earthquake: &mut Earthquake, selection: &Selection) {
        for observation in &mut earthquake.observations {
            let sigma = self.sigma(observation);
            let size = observation.residual_s.abs();
            let outlier = size > selection.outlier_sigmas * self.tail * sigma
                || selection.max_residual_s.is_some_and(|limit| size > limit);
            observation.sigma_s = sigma as f32;
            observation.robust_weight = if outlier { 0.0 } else { self.robust_weight(size / sigma) as f32 };
        }
    }

    /// Collective: measures the scatter of the present residuals, from their medians.
    ///
    /// Fitting a hypocentre and a model shrinks the residuals, so each is first enlarged by what those absorb.
    pub fn measure(mut self, world: &World, earthquakes: &[Earthquake]) -> Self {
        let inverted = earthquakes
            .iter()
            .filter(|earthquake| earthquake.status.is_inverted())
            .flat_map(|earthquake| &earthquake.observations);
        let size = |noise: &Noise, o: &Observation| {
            let left = f64::from(1.0 - o.leverage) * (1.0 - noise.absorbed);
            (o.leverage < 0.8).then(|| o.residual_s.abs() / (noise.sigma(o) * left.sqrt()))
        };
        for wave in Wave::BOTH {
            let picks: Vec<&Observation> = inverted.clone().filter(|o| o.wave == wave).collect();
            let median = |of: &dyn Fn(&Observation) -> Option<f64>| {
                world.quantile(&picks.iter().filter_map(|observation| of(observation)).collect::<Vec<f64>>(), 0.5)
            };
            let Some(usual_time) = median(&|o| Some(o.arrival.time_s)).map(|time| time.max(1e-6)) else { continue };
            self.usual_time_s[wave] = usual_time;
            self.usual_uncertainty_s[wave] = median(&|o| o.uncertainty_s.map(f64::from)).unwrap_or(0.0);

            self.growth[wave] = 0.0;
            // The growth of the variance with travel time follows from the nearer and the farther half of the picks.
            let half = |far: bool| {
                let within = |o: &Observation| (o.arrival.time_s > usual_time) == far;
                let time = median(&|o| within(o).then_some(o.arrival.time_s / usual_time - 1.0));
                time.zip(median(&|o| size(&self, o).filter(|_| within(o)).map(|size| size * size)))
            };
            if let (Some((near_time, near)), Some((far_time, far))) = (half(false), half(true)) {
                let growth = (far - near) / (near * far_time - far * near_time);
                self.growth[wave] = if growth > 0.0 { growth.min(0.8) } else { 0.0 };
            }

            // With the files' uncertainties in it, sigma is not a plain factor, so the estimate is repeated.
            for _ in 0..if self.usual_uncertainty_s[wave] > 0.0 { 3 } else { 1 } {
                let factor = median(&|o| size(&self, o)).map_or(0.0, |size| SIGMA_PER_MAD * size);
                // Noise-free synthetic picks still carry the error of ray tracing.
                self.sigma_s[wave] = (factor * self.sigma_s[wave]).max(5e-4 * usual_time);
            }
        }
        let unnamed = inverted.clone().filter(|o| o.label == Route::First);
        let later = world.count(unnamed.clone().filter(|o| o.route == Route::Crust).count()) as f64;
        let first = world.count(unnamed.filter(|o| o.arrival.route == Route::Mantle).count()) as f64;
        // The usual share counts for ten picks.
        self.later_share = ((later + 10.0 * usual_later_share()) / (later + first + 10.0)).clamp(0.005, 0.9);

        let sizes: Vec<f64> = inverted.filter_map(|o| size(&self, o)).collect();
        let spread = world.quantile(&sizes, 0.85).zip(world.quantile(&sizes, 0.5)).filter(|(_, middle)| *middle > 0.0);
        self.tail = spread.map_or(1.0, |(tail, middle)| (tail / (NORMAL_TAIL * middle)).clamp(1.0, 1.5));
        self
    }
}
