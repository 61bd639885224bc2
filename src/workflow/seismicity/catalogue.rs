//! The job of `anatomo seismicity`: blasts, declustering and magnitude statistics of a catalogue.

use std::path::PathBuf;

use serde_json::json;

use super::{Output, json_text, source, summary_file};
use crate::cluster::World;
use crate::error::Result;
use crate::formats::Hemisphere;
use crate::formats::read_polygons;
use crate::formats::seismicity::{
    Entry, Options, catalogue_files, catalogue_json, catalogue_text, local_zone, read_catalogue, time_limits,
};
use crate::formats::text::TextOptions;
use crate::report::seismicity::catalogue_report;
use crate::seismicity::{Selected, Settings, analyse, select_events};
use crate::workflow::config::Overrides;
use crate::workflow::config::{self};
use crate::workflow::console::Console;

/// The catalogues to analyse.
pub struct Job {
    /// Catalogues: KOERI, AFAD, USGS, FDSN, ndk, any table of events, or any pick file with magnitudes.
    pub files: Vec<PathBuf>,
    /// Also estimate in each polygon of this file: GeoJSON, GMT segments, or CSV with region, longitude and latitude.
    pub regions: Option<PathBuf>,
    pub output: Output,
    pub settings: Overrides,
    /// Where degrees and minutes without N, S, E or W lie.
    pub hemisphere: Option<Hemisphere>,
    pub spelling: TextOptions,
}

impl Job {
    pub fn run(self, world: &World, console: &Console) -> Result<()> {
        let folder = world.on_root(|| self.output.claim())?.flatten();
        let regions = || {
            self.regions
                .as_ref()
                .map(|path| read_polygons(path, &self.spelling, None, |number| number.to_string()))
                .transpose()
        };
        let polygons = world.share_from_root(regions)?.unwrap_or_default();
        let (entries, selected) = world.on_root(|| self.read_and_select())?.unzip();
        let analysis = analyse(world, selected, &polygons, self.output.out.is_some())?;
        console.print(world, || {
            let (entries, analysis) = entries.zip(analysis).expect("the root has the catalogue");
            analysis.doubts(&polygons).iter().for_each(|doubt| tracing::warn!("{doubt}"));
            let mut summary = catalogue_json(&analysis, &polygons);
            summary.insert("warnings".into(), json!(console.warnings()));
            if let Some(folder) = &folder {
                let config = config::to_text(&analysis.settings);
                folder.write(
                    "summary.json",
                    summary_file("seismicity", summary.clone(), &self.files, self.regions.as_ref(), &self.spelling)?,
                )?;
                folder.write("config.toml", &config)?;
                catalogue_files(&entries, &analysis)
                    .into_iter()
                    .try_for_each(|(name, text)| folder.write(name, text))?;
                let mut report = catalogue_report(&source(&self.files), &console.warnings(), &analysis, &polygons);
                report.page.listing("Settings", &config);
                self.output.write_report(folder, &report)?;
            }
            Ok(if self.output.json { json_text(summary) } else { catalogue_text(&analysis, &polygons) })
        })
    }

    fn read_and_select(&self) -> Result<(Vec<Entry>, (Selected, Settings))> {
        let mut settings = self.settings()?;
        let limits = time_limits(&settings)?;
        let zone = local_zone(&settings)?;
        let options = Options {
            spelling: &self.spelling,
            hemisphere: self.hemisphere,
            magnitude_column: settings.select.magnitude_column.as_deref(),
            skip_incomplete: settings.select.skip_incomplete,
        };
        let entries = read_catalogue(&self.files, &options)?;
        let selected =
            select_events(&entries.iter().map(Entry::shock).collect::<Vec<_>>(), limits, &zone, &mut settings)?;
        Ok((entries, (selected, settings)))
    }

    fn settings(&self) -> Result<Settings> {
        let mut settings: Settings = self.settings.resolve()?;
        // Times that were read from a zone other than UTC are taken to have been local.
        if !settings.blasts.has_local_time() {
            settings.blasts.local_time_h = self.spelling.time_zone_h.filter(|&hours| hours != 0.0);
        }
        settings.check().map(|()| settings)
    }
}
