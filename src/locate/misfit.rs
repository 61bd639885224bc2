//! How well a set of events is fitted.

use serde::{Deserialize, Serialize};

use super::{Earthquake, Observation, Status};
use crate::catalog::Wave;
use crate::cluster::World;

/// Unweighted statistics of the picks of one wave that are not outliers.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
pub struct WaveMisfit {
    pub picks: usize,
    pub median_abs_s: f64,
    pub mean_abs_s: f64,
    pub rms_s: f64,
    /// The median of the same picks at the first locations, in the starting 1-D model.
    pub first_median_abs_s: f64,
    /// Of the same picks, against the first locations in the starting 1-D model.
    pub variance_reduction_percent: f64,
}

#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
pub struct Misfit {
    pub events: usize,
    /// `None` if there are no picks of that wave.
    pub p: Option<WaveMisfit>,
    pub s: Option<WaveMisfit>,
}

impl Misfit {
    /// Collective: over the events whose status is `chosen`.
    pub fn measure(world: &World, earthquakes: &[Earthquake], chosen: impl Fn(Status) -> bool) -> Self {
        let earthquakes = earthquakes.iter().filter(|earthquake| chosen(earthquake.status));
        let [p, s] = Wave::BOTH.map(|wave| {
            let picks = earthquakes.clone().flat_map(Earthquake::used).filter(|observation| observation.wave == wave);
            let sizes = |of: fn(&Observation) -> f64| picks.clone().map(of).map(f64::abs).collect::<Vec<f64>>();
            let now = sizes(|o| o.residual_s);
            let first = sizes(|o| o.first_residual_s.into());
            let mean_square = |sizes: &[f64]| world.mean(&sizes.iter().map(|size| size * size).collect::<Vec<f64>>());
            let square = mean_square(&now)?;
            let first_square = mean_square(&first)?;
            Some(WaveMisfit {
                picks: world.count(now.len()),
                median_abs_s: world.quantile(&now, 0.5)?,
                mean_abs_s: world.mean(&now)?,
                rms_s: square.sqrt(),
                first_median_abs_s: world.quantile(&first, 0.5)?,
                variance_reduction_percent: if first_square > 0.0 {
                    100.0 * (1.0 - square / first_square)
                } else {
                    0.0
                },
            })
        });
        Self { events: world.count(earthquakes.count()), p, s }
    }
}
