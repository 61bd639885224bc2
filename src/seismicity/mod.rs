//! What a catalogue says about the crust: stress from focal mechanisms, and the statistics of its earthquakes.

mod analysis;
mod blasts;
pub mod decluster;
mod frequency;
mod history;
mod regions;
mod selection;
mod settings;
mod statistics;
pub mod stress;

use serde::{Deserialize, Serialize};

pub use analysis::{Analysis, analyse};
pub use blasts::Cell;
pub use frequency::{Distribution, Fit};
pub use history::{Cumulative, cumulative};
pub use regions::Lattice;

pub use crate::geo::Polygon;
pub use selection::{EventClass, Selected, select_events};
pub use settings::{Completeness, Settings};
pub use statistics::{Law, Node, Statistics};

use crate::catalog::Time;
use crate::geo::Position;

const SECONDS_PER_DAY: f64 = 86_400.0;
const SECONDS_PER_YEAR: f64 = 365.25 * SECONDS_PER_DAY;

/// An event of a catalogue, with all that its statistics need.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
pub struct CatalogueEvent {
    pub time: Time,
    /// Its depth is NaN if the catalogue gives only an epicentre.
    pub position: Position,
    pub magnitude: f64,
    /// Whether the catalogue calls it a blast or an explosion.
    pub marked_blast: bool,
}

/// The central interval that holds `percent` of the values.
fn interval(values: impl Iterator<Item = f64> + Clone, percent: f64) -> Option<[f64; 2]> {
    let tail = 0.5 * (1.0 - percent / 100.0);
    Some([crate::stats::quantile(values.clone(), tail)?, crate::stats::quantile(values, 1.0 - tail)?])
}

/// The sample standard deviation. `None` for fewer than two values.
fn deviation(values: impl Iterator<Item = f64> + Clone) -> Option<f64> {
    let mean = crate::stats::mean(values.clone())?;
    let count = values.clone().count();
    (count > 1).then(|| (values.map(|value| (value - mean).powi(2)).sum::<f64>() / (count - 1) as f64).sqrt())
}
