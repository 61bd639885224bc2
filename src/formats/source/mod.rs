//! Files of the moment tensor commands: models with Q, ISOLA's inputs, folders of records, and the results.

mod isola;
mod json;
mod model;
mod quakeml;
mod records;
mod tables;

use std::path::Path;

pub use json::solution_json;
pub use model::read_layers;
pub use quakeml::quakeml;
pub use records::WaveformFolder;
pub use tables::{correlation_csv, meca, mechanisms_csv, traces_csv, waveforms_csv};

use super::text::Text;
use super::{ReadOptions, parse_stations, read_catalog};
use crate::catalog::{Event, Station};
use crate::error::{Error, Result};
use crate::source::Hypocentre;

/// An event that cannot be inverted.
#[derive(Debug, Clone, serde::Serialize, serde::Deserialize)]
pub struct Unusable {
    pub name: String,
    pub reason: String,
}

impl std::fmt::Display for Unusable {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(f, "event {}: {}", self.name, self.reason)
    }
}

impl From<Unusable> for Error {
    fn from(unusable: Unusable) -> Self {
        Error::new(unusable.to_string())
    }
}

/// ISOLA's `event.isl`, or any catalogue. An event needs an origin time and a place.
pub fn read_hypocentres(path: &Path, reading: &ReadOptions) -> Result<Vec<Result<Hypocentre, Unusable>>> {
    let text = Text::open_as(path, &reading.spelling)?;
    if isola::is_event(text.head()) {
        return Ok(vec![Ok(isola::read_event(text)?)]);
    }
    let events = read_catalog(&[path.to_owned()], reading)?.into_iter().map(|event| {
        let Event { name, magnitude, .. } = event;
        match event.reference.filter(|_| event.has_origin_time).zip(event.position) {
            Some((time, position)) => Ok(Hypocentre { name, time, position, magnitude }),
            None => Err(Unusable { name, reason: "it has no origin time or no place: locate it first".into() }),
        }
    });
    Ok(events.collect())
}

/// ISOLA's `.stn`, or any other list of stations.
pub fn read_stations(path: &Path, reading: &ReadOptions) -> Result<Vec<Station>> {
    let text = Text::open_as(path, &reading.spelling)?;
    if isola::is_stations(path, text.head()) { isola::read_stations(text) } else { parse_stations(text) }
}
