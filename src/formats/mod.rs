//! Other people's files, and the tables that we write for them. A file's format is recognised by its content.

pub mod bodies;
pub mod earth;
pub mod export;
mod lotos;
mod native;
pub mod overlays;
pub mod relocation;
pub mod seismicity;
pub mod source;
pub mod surface;
pub mod table;
pub mod text;
mod volume;
pub mod waveform;

use std::collections::HashMap;
use std::path::{Path, PathBuf};

pub use native::{parse_profile, parse_stations, read_points, write_picks, write_profile, write_stations};
pub use volume::{read_volume, write_volume};

use crate::catalog::{Catalog, Network, Station, Study};
use crate::error::{Result, ensure};
use crate::model::Profile;
use text::Text;

pub fn read_stations(path: &Path) -> Result<Vec<Station>> {
    let text = Text::open(path)?;
    if lotos::is_stations(text.head()) { lotos::read_stations(text) } else { parse_stations(text) }
}

/// From a file, or the built-in `ak135` or `iasp91`.
pub fn read_profile(path: &Path) -> Result<Profile> {
    if let Some(earth) = earth::named_earth(path) {
        return Ok(earth.profile);
    }
    let text = Text::open(path)?;
    if lotos::is_profile(text.head()) { lotos::read_profile(text) } else { parse_profile(text) }
}

/// Reads picks and stations and ties them together. Picks at stations that the list lacks stay, with a warning.
pub fn read_study(picks: &[PathBuf], station_files: &[PathBuf]) -> Result<Study> {
    let mut stations = Vec::new();
    for path in station_files {
        stations.extend(read_stations(path)?);
    }
    let mut catalog = Catalog::default();
    for path in picks {
        let text = Text::open(path)?;
        if lotos::is_rays(text.head()) {
            lotos::read_rays(text, &stations, &mut catalog)?
        } else {
            native::read_picks(text, &mut catalog)?
        }
    }
    if catalog.other_readings > 0 {
        tracing::info!("{} readings are not P or S arrival times and are left out", catalog.other_readings);
    }
    let mut known = HashMap::new();
    for (index, station) in stations.iter().enumerate() {
        let first = *known.entry(station.name.as_str()).or_insert(index);
        ensure!(
            stations[first].position == station.position,
            "station {} is listed at two places: rename one",
            station.name
        );
    }
    let mut unknown = Vec::new();
    let numbers = catalog.labels.names().iter().map(|label| {
        known.get(label.as_str()).copied().unwrap_or_else(|| {
            unknown.push(label.clone());
            stations.len() + unknown.len() - 1
        })
    });
    let numbers: Vec<usize> = numbers.collect();
    let mut lost = 0;
    for pick in catalog.events.iter_mut().flat_map(|event| &mut event.picks) {
        pick.station = numbers[pick.station as usize] as u32;
        lost += usize::from(pick.station as usize >= stations.len());
    }
    let names = unknown.iter().take(10).map(String::as_str).collect::<Vec<_>>().join(", ");
    ensure!(unknown.len() < numbers.len(), "no pick is at a station of the station list (unknown stations: {names})");
    if lost > 0 {
        tracing::warn!(
            "{lost} picks are dropped at {} unknown stations ({names}): add them to the station list",
            unknown.len()
        );
    }
    Ok(Study { network: Network { stations, unknown }, events: catalog.events })
}
