//! The job of `anatomo surface`: surface-wave tomography, from waveforms to 3-D shear velocity.

pub mod dispersion;
pub mod invert;
pub mod map;
pub mod measure;
mod sample;

use std::collections::BTreeMap;

use serde_json::{Map, Value};

pub use sample::sample;

use crate::error::{InFile, Result};

use crate::report::{self, surface::FigurePage};
use crate::store::Folder;
use crate::store::surface::{Content, SurfaceRun};

/// The page and the figures of a finished run.
pub fn sheet(SurfaceRun { making, content }: &SurfaceRun) -> FigurePage {
    match content {
        Content::Maps(maps) => report::surface::maps(maps, &making.warnings, &making.config),
        Content::Model(model) => report::surface::model(model, &making.warnings, &making.config),
    }
}

/// Writes what every output folder has: the settings, the summary, the report and its figures.
fn finish(folder: &Folder, config: &str, summary: Map<String, Value>, sheet: &FigurePage) -> Result<()> {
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
