//! The job of `anatomo rf`: receiver functions, and what its commands share.

pub mod compute;
pub mod hk;
pub mod invert;
pub mod synth;

use std::path::Path;

use serde::Serialize;
use serde_json::{Map, Value, json};

use super::config;
use super::console::Console;
use crate::cluster::World;
use crate::error::Result;
use crate::formats::iasp91;
use crate::formats::receiver::{Found, Hints, read_sites};
use crate::receiver::Mantle;
use crate::report::receiver::Report;
use crate::stopwatch::Stopwatch;
use crate::store::Folder;
use crate::store::receiver::{Cells, csv, file_name, put};

/// Which receiver functions of a folder are read, and how.
pub struct Choice {
    /// Only this station.
    pub station: Option<String>,
    /// The SAC header, user0 to user9, with the slowness in s/km, s/degree or s/radian.
    pub slowness_header: Option<usize>,
    /// The time of P after a SAC file's first sample.
    pub p_offset_s: Option<f64>,
}

impl Choice {
    fn read(&self, path: &Path) -> Result<Found> {
        let hints = Hints { slowness_header: self.slowness_header, p_offset_s: self.p_offset_s };
        read_sites(path, self.station.as_deref(), &hints, &Mantle(iasp91()))
    }
}

/// `stations` lists the rows; the keys of a single one stand at the top too.
fn stations_json(rows: &[Cells]) -> Map<String, Value> {
    let mut all = if let [only] = rows { only.clone() } else { Map::new() };
    all.insert("stations".into(), json!(rows));
    all
}

fn printed(rows: &[Cells], as_json: bool) -> String {
    if as_json { format!("{:#}\n", Value::from(stations_json(rows))) } else { csv(rows) }
}

/// Collective: the entries that every `summary.json` has.
fn summary(world: &World, console: &Console, command: &str, stopwatch: &Stopwatch) -> Map<String, Value> {
    let mut summary = Map::from_iter([("command".into(), json!(command))]);
    summary.extend(super::summary::costs(world, console, &[stopwatch]));
    summary
}

/// The files that every output folder ends with.
fn finish(folder: &Folder, settings: &impl Serialize, mut report: Report, summary: Map<String, Value>) -> Result<()> {
    let config = config::to_text(settings);
    for (station, kind, svg) in &report.figures {
        let prefix = station.as_ref().map_or(String::new(), |station| file_name(station) + "-");
        put(folder, &format!("figures/{prefix}{kind}.svg"), svg)?;
    }
    folder.write("config.toml", &config)?;
    folder.write("report.html", report.html(&config))?;
    folder.write("summary.json", format!("{:#}\n", Value::from(summary)))?;
    tracing::info!("wrote {}", folder.path().join("report.html").display());
    Ok(())
}
