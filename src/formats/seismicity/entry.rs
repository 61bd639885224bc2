//! An event of a catalogue, as every reader of catalogues returns it.

use crate::catalog::Time;
use crate::geo::Position;
use crate::seismicity::CatalogueEvent;

/// An event as its file lists it.
#[derive(Debug, Clone, PartialEq, Default)]
pub struct Entry {
    pub name: String,
    pub(super) line: Option<usize>,
    pub time: Option<Time>,
    pub position: Option<Position>,
    pub magnitude: Option<f64>,
    pub(super) marked_blast: bool,
}

impl Entry {
    /// `None` if it is incomplete.
    pub fn shock(&self) -> Option<CatalogueEvent> {
        let marked_blast = self.marked_blast;
        Some(CatalogueEvent { time: self.time?, position: self.position?, magnitude: self.magnitude?, marked_blast })
    }
}

/// QuakeML's types of event as USGS and FDSN services write them, the ISC's codes, and KOERI's Sm.
pub(super) fn is_blast(kind: &str) -> bool {
    let is = |code: &&str| kind.eq_ignore_ascii_case(code);
    ["sm", "km", "sh", "kh", "qb", "ex"].iter().any(is)
        || (kind.len() > 4 && ["blast", "explosion", "quarry"].iter().any(|word| kind.to_lowercase().contains(word)))
}
