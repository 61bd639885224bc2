//! The growth of a catalogue's number of events and seismic moment with time.

use super::CatalogueEvent;
use crate::catalog::Time;
use crate::mechanism::moment_of_mw;

/// The totals up to and including one event.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Cumulative {
    pub time: Time,
    pub events: usize,
    /// In N m, with every magnitude taken as Mw.
    pub moment: f64,
}

/// `shocks` are in order of time.
pub fn cumulative(shocks: &[CatalogueEvent]) -> impl Iterator<Item = Cumulative> {
    shocks.iter().zip(1..).scan(0.0, |moment, (shock, events)| {
        *moment += moment_of_mw(shock.magnitude);
        Some(Cumulative { time: shock.time, events, moment: *moment })
    })
}
