//! The output folders of the receiver-function commands. docs/receiver-functions.md describes what they hold.

mod search;
mod tables;

use std::collections::HashSet;

pub use search::SearchFile;
pub use tables::{Cells, csv, hk_row, inversion_row};

use super::Folder;
use crate::error::{InFile, Result};
use crate::formats::receiver::{REJECTED, to_sac, write_stack};
use crate::receiver::Sector;
use crate::receiver::compute::{Outcome, Settings};
use crate::receiver::invert::{Observation, Solution};
use crate::receiver::{Grid, hk};

/// A station's name as one plain part of a path. Different names stay different.
pub fn file_name(station: &str) -> String {
    let letter = |(place, letter): (usize, char)| match letter {
        '.' | '-' if place > 0 => letter.to_string(),
        _ if letter.is_alphanumeric() || letter == '_' => letter.to_string(),
        _ => format!("%{:02X}", u32::from(letter)),
    };
    if station.is_empty() { "%".into() } else { station.chars().enumerate().map(letter).collect() }
}

/// Writes a file of the folder, making the folders that lead to it.
pub fn put(folder: &Folder, name: &str, content: impl AsRef<[u8]>) -> Result<()> {
    let path = folder.path().join(name);
    path.parent().map_or(Ok(()), std::fs::create_dir_all).in_file(&path)?;
    folder.write(name, content)
}

/// The SAC files of every receiver function, and `records.csv`.
pub fn write_outcomes(folder: &Folder, outcomes: &[Outcome]) -> Result<()> {
    let mut rows = Vec::new();
    let mut taken = HashSet::new();
    for outcome in outcomes {
        let station = file_name(&outcome.pair.station);
        let second = outcome.pair.origin_time.civil().strftime("%Y%m%dT%H%M%S").to_string();
        let mut names = std::iter::once(second.clone()).chain((2..).map(|number| format!("{second}-{number}")));
        let event = names.find(|event| taken.insert((station.clone(), event.clone()))).expect("numbers do not run out");
        let stem = format!("{}/{station}/{event}", if outcome.rejection.is_some() { REJECTED } else { "accepted" });
        for (letter, bytes) in outcome.computed.iter().flat_map(|computed| to_sac(outcome, computed)) {
            put(folder, &format!("{stem}.{letter}.sac"), bytes)?;
        }
        rows.push(tables::record_row(outcome, &event, outcome.computed.as_ref().map(|_| format!("{stem}.R.sac"))));
    }
    folder.write("records.csv", tables::csv(&rows))
}

/// `sectors` start with the stack of all directions.
pub fn write_stacks(folder: &Folder, station: &str, sectors: &[Sector], settings: &Settings) -> Result<()> {
    sectors.iter().enumerate().try_for_each(|(place, sector)| {
        let [from, to] = sector.back_azimuth;
        let part = if place == 0 { String::new() } else { format!("/{from:03.0}-{to:03.0}") };
        let name = format!("stacks/{}{part}.csv", file_name(station));
        put(folder, &name, write_stack(sector, settings.moveout_slowness_s_km, settings.gauss))
    })
}

pub fn write_surface(folder: &Folder, station: &str, estimate: &hk::Estimate, settings: &hk::Settings) -> Result<()> {
    put(folder, &format!("surfaces/{}.csv", file_name(station)), tables::surface(estimate, settings))
}

pub fn write_solution(folder: &Folder, observation: &Observation, solution: &Solution, grid: &Grid) -> Result<()> {
    let name = |table: &str| format!("stations/{}/{table}.csv", file_name(&observation.station));
    put(folder, &name("model"), tables::model(solution, grid))?;
    put(folder, &name("accepted"), tables::accepted(solution, grid))?;
    put(folder, &name("fit"), tables::fit(observation, solution))
}

#[cfg(test)]
mod tests {
    #[test]
    fn a_stations_name_cannot_leave_its_folder() {
        assert_eq!(["TA.Z16A", "../a b", ""].map(super::file_name), ["TA.Z16A", "%2E.%2Fa%20b", "%"]);
    }
}
