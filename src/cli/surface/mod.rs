//! `anatomo surface`: surface-wave tomography, from waveforms to 3-D shear velocity.

mod dispersion;
mod invert;
mod map;
mod measure;
mod results;

use std::collections::BTreeMap;

use serde_json::{Map, Value};

use results::sheet;
pub use results::{page_of_maps, sample, shown};

use super::console::Console;
use crate::cluster::World;
use crate::error::{InFile, Result};

use crate::report::surface::Sheet;
use crate::store::Folder;

#[derive(clap::Subcommand)]
pub enum Command {
    /// Surface-wave tomography: delays, phase-velocity maps, dispersion and 3-D Vs
    #[command(
        subcommand,
        after_help = "Example:\n  anatomo surface measure --waveforms records --out delays\n  \
        anatomo surface map --delays delays/delays.csv --stations delays/stations.csv --events delays/events.csv --out maps\n  \
        anatomo surface invert maps --moho moho.csv --out vs"
    )]
    Surface(Step),
}

#[derive(clap::Subcommand)]
pub enum Step {
    Measure(measure::Arguments),
    Map(map::Arguments),
    Dispersion(dispersion::Arguments),
    Invert(invert::Arguments),
}

impl Command {
    /// Collective.
    pub fn run(self, world: &World, console: &Console) -> Result<()> {
        let Self::Surface(step) = self;
        match step {
            Step::Measure(arguments) => arguments.run(world, console),
            Step::Map(arguments) => arguments.run(world, console),
            Step::Dispersion(arguments) => arguments.run(world, console),
            Step::Invert(arguments) => arguments.run(world, console),
        }
    }
}

/// Writes what every output folder has: the settings, the summary, the report and its figures.
fn finish(folder: &Folder, config: &str, summary: Map<String, Value>, sheet: &Sheet) -> Result<()> {
    folder.write("config.toml", config)?;
    folder.write("summary.json", format!("{:#}\n", Value::from(summary)))?;
    let figures = folder.path().join("figures");
    std::fs::create_dir_all(&figures).in_file(&figures)?;
    sheet.figures.iter().try_for_each(|(name, figure)| folder.write(&format!("figures/{name}.svg"), figure.svg()))?;
    folder.write("report.html", sheet.page.html())
}

/// How often each name occurs.
fn tally<'a>(names: impl IntoIterator<Item = &'a str>) -> BTreeMap<&'a str, usize> {
    let mut counts = BTreeMap::new();
    names.into_iter().for_each(|name| *counts.entry(name).or_default() += 1);
    counts
}

fn in_words(counts: &BTreeMap<&str, usize>) -> String {
    counts.iter().map(|(name, count)| format!("{count} {name}")).collect::<Vec<_>>().join(", ")
}
