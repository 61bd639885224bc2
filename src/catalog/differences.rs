//! Differential times: how much longer a wave takes to one station from one event than from another.

use serde::{Deserialize, Serialize};

use super::{Route, Wave};

/// How differences were measured. A pair of values for both kinds has the catalogue's first.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
pub enum Measurement {
    /// From two picks, whose errors it shares with other differences.
    Catalogue,
    /// By cross-correlation of two waveforms.
    Correlation,
}

impl Measurement {
    pub const BOTH: [Measurement; 2] = [Self::Catalogue, Self::Correlation];

    pub fn name(self) -> &'static str {
        ["catalogue", "correlation"][self as usize]
    }
}

#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
pub struct Difference {
    /// An index into the network's stations.
    pub station: u32,
    pub wave: Wave,
    pub route: Route,
    /// The first event's arrival less the second's, each counted from its own [`super::Event::reference`], as
    /// [`super::Pick::time_s`] is. The computed value is (origin time + travel time) of the first less that of the
    /// second, with origin times counted from the references too. Station corrections cancel.
    pub time_s: f64,
    /// Above 0; 1 is full.
    pub weight: f32,
}

/// The differences of one kind between two events. One rank holds a pair whole.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct EventPair {
    /// The places of two different events in the input, from 0.
    pub events: [usize; 2],
    pub measurement: Measurement,
    pub differences: Vec<Difference>,
}
