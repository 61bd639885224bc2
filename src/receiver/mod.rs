//! P receiver functions: from teleseismic records to the crust under a station (Zor, Özalaybey and Gürbüz, 2006).
//!
//! Time is 0 at the direct P wave. The Gaussian filter is `exp(-w^2 / 4a^2)`, so a spike of size 1 peaks at `a / sqrt(pi)`.

mod arrival;
pub mod compute;
mod deconvolve;
mod fit;
mod grid;
pub mod hk;
pub mod invert;
mod kernel;
mod layers;
pub mod search;
mod select;
mod series;
mod stack;

pub use arrival::Mantle;
pub use grid::{Crust, Grid};
pub use layers::{layers_of, synthetic};
pub use select::{Candidate, Selector};
pub use series::{Axis, ReceiverFunction, Series, StationFunctions, check_gauss};
pub use stack::{Moveout, Sector, Stack, sectors};

use crate::error::{Result, ensure, within};
use crate::geo::Position;

/// What a method finds under one station.
#[derive(Debug, Clone, PartialEq)]
pub struct Moho {
    pub station: String,
    pub position: Option<Position>,
    /// Of the crust below the station, with its uncertainty; or why there is none.
    pub thickness_km: Result<[f64; 2], String>,
}

impl Moho {
    /// Below sea level. A station whose place is unknown is taken to stand there.
    pub fn depth_km(&self) -> Option<f64> {
        Some(self.thickness_km.as_ref().ok()?[0] + self.position.map_or(0.0, |place| place.depth_km))
    }
}

/// Refuses the first setting, given by name, value and limits, that is out of range.
pub fn check_ranges(settings: &[(&str, f64, [f64; 2])]) -> Result<()> {
    settings.iter().try_for_each(|&(name, value, [low, high])| within(name, value, low, high))
}

/// Even values of a parameter: least, greatest and step.
#[derive(Debug, Clone, Copy, PartialEq, serde::Serialize, serde::Deserialize)]
pub struct Steps(pub [f64; 3]);

impl Steps {
    pub fn count(self) -> usize {
        let [low, high, step] = self.0;
        ((high - low) / step + 1.0 + 1e-6) as usize
    }

    pub fn value(self, index: usize) -> f64 {
        ((self.0[0] + index as f64 * self.0[2]) * 1e9).round() / 1e9
    }

    fn check(self, name: &str, limits: [f64; 2]) -> Result<()> {
        let [low, high, step] = self.0;
        ensure!(
            low <= high && step > 0.0 && step.is_finite(),
            "{name} is {:?}: give the least, the greatest and the step",
            self.0
        );
        check_ranges(&[(name, low, limits), (name, high, limits)])?;
        ensure!(self.count() <= 10_000, "{name} has more than the limit of 10000 steps");
        Ok(())
    }
}
