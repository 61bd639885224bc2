//! `anatomo seismicity`: blasts, declustering and magnitude statistics of a catalogue.

use std::path::PathBuf;

use serde_json::json;

use super::{Output, json_text, source, summary_file};
use crate::cli::config::{self, ConfigArguments, value};
use crate::cli::console::Console;
use crate::cluster::World;
use crate::error::Result;
use crate::formats::Hemisphere;
use crate::formats::read_polygons;
use crate::formats::seismicity::{
    Entry, Options, catalogue_files, catalogue_json, catalogue_text, local_zone, read_catalogue, time_limits,
};
use crate::formats::text::{HEADING, Spelling};
use crate::report::seismicity::catalogue_report;
use crate::seismicity::decluster::{Method, Window};
use crate::seismicity::{Completeness, Settings, Sifted, analyse, sift};

/// Decluster a catalogue, find its blasts, and estimate completeness, b-values and return periods
#[derive(clap::Args)]
#[command(after_help = "Example:\n  anatomo seismicity catalogue.csv --decluster gardner-knopoff --out seismicity")]
#[command(allow_negative_numbers = true)]
pub struct Arguments {
    /// Catalogues: KOERI, AFAD, USGS, FDSN, ndk, any table of events, or any pick file with magnitudes
    #[arg(value_name = "FILE", required = true)]
    files: Vec<PathBuf>,
    /// Remove foreshocks and aftershocks [default: none]
    #[arg(long, value_name = "METHOD")]
    decluster: Option<Method>,
    /// The windows of --decluster gardner-knopoff [default: gardner-knopoff]
    #[arg(long)]
    window: Option<Window>,
    /// Remove the daytime events of cells that blast, and events that the catalogue calls blasts
    #[arg(long)]
    remove_blasts: bool,
    /// Hours by which local time is ahead of the catalogue's: 0 if its times are local
    #[arg(long, value_name = "HOURS")]
    local_time_h: Option<f64>,
    /// Local time by the name of its zone, such as Europe/Istanbul, with summer time
    #[arg(long, value_name = "ZONE")]
    local_zone: Option<String>,
    /// Use events from this date or time on
    #[arg(long = "from", alias = "start", value_name = "TIME")]
    start: Option<String>,
    /// Use events before this date or time
    #[arg(long = "before", alias = "end", value_name = "TIME")]
    end: Option<String>,
    /// Use events of this magnitude and up
    #[arg(long, value_name = "M")]
    min_magnitude: Option<f64>,
    /// Leave out events without a time, place or magnitude, instead of refusing the catalogue
    #[arg(long)]
    skip_incomplete: bool,
    /// Fix the magnitude of completeness [default: estimated]
    #[arg(long, value_name = "M", conflicts_with_all = ["mc_method", "mc_correction"])]
    mc: Option<f64>,
    /// How the magnitude of completeness is estimated [default: max-curvature]
    #[arg(long, value_name = "METHOD")]
    mc_method: Option<Completeness>,
    /// Added to that estimate; 0.2 is usual for maximum curvature [default: 0]
    #[arg(long, value_name = "M")]
    mc_correction: Option<f64>,
    /// The width of the magnitude bins [default: 0.1]
    #[arg(long, value_name = "M")]
    magnitude_bin: Option<f64>,
    /// Also estimate in each polygon of this file: GeoJSON, GMT segments, or CSV with region, longitude and latitude
    #[arg(long, value_name = "FILE")]
    regions: Option<PathBuf>,
    /// The spacing of the b-value map [default: from the catalogue's extent]
    #[arg(long, value_name = "DEGREES", requires = "out")]
    grid_deg: Option<f64>,
    /// A node of the b-value map takes events this near [default: three spacings]
    #[arg(long, value_name = "KM", requires = "out")]
    radius_km: Option<f64>,
    /// Resamples for the errors; 0 for none [default: 500]
    #[arg(long, value_name = "N")]
    bootstrap: Option<u32>,
    /// The seed of the bootstrap [default: 1]
    #[arg(long, value_name = "N")]
    seed: Option<u32>,
    #[command(flatten)]
    output: Output,
    #[command(flatten)]
    config: ConfigArguments,
    /// The column of a table that holds the magnitudes [default: magnitude, xM, Mw, ML and so on]
    #[arg(long, value_name = "NAME", help_heading = HEADING)]
    magnitude_column: Option<String>,
    /// Where degrees and minutes without N, S, E or W lie
    #[arg(long, ignore_case = true, help_heading = HEADING)]
    hemisphere: Option<Hemisphere>,
    #[command(flatten)]
    spelling: Spelling,
}

impl Arguments {
    pub fn run(self, world: &World, console: &Console) -> Result<()> {
        let folder = world.on_root(|| self.output.claim())?.flatten();
        let regions = || {
            self.regions
                .as_ref()
                .map(|path| read_polygons(path, &self.spelling, None, |number| number.to_string()))
                .transpose()
        };
        let polygons = world.share_from_root(regions)?.unwrap_or_default();
        let (entries, sifted) = world.on_root(|| self.read_and_sift())?.unzip();
        let analysis = analyse(world, sifted, &polygons, self.output.out.is_some())?;
        console.print(world, || {
            let (entries, analysis) = entries.zip(analysis).expect("the root has the catalogue");
            analysis.doubts(&polygons).iter().for_each(|doubt| tracing::warn!("{doubt}"));
            let mut summary = catalogue_json(&analysis, &polygons);
            summary.insert("warnings".into(), json!(console.warnings()));
            if let Some(folder) = &folder {
                let (config, inputs) = (config::to_text(&analysis.settings), (&self.files[..], self.regions.as_ref()));
                folder.write("summary.json", summary_file("seismicity", summary.clone(), inputs, &self.spelling)?)?;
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

    fn read_and_sift(&self) -> Result<(Vec<Entry>, (Sifted, Settings))> {
        let mut settings = self.settings()?;
        let (limits, zone) = (time_limits(&settings)?, local_zone(&settings)?);
        let options = Options {
            spelling: &self.spelling,
            hemisphere: self.hemisphere,
            magnitude_column: settings.select.magnitude_column.as_deref(),
            skip_incomplete: settings.select.skip_incomplete,
        };
        let entries = read_catalogue(&self.files, &options)?;
        let sifted = sift(&entries.iter().map(Entry::shock).collect::<Vec<_>>(), limits, &zone, &mut settings)?;
        Ok((entries, (sifted, settings)))
    }

    fn settings(&self) -> Result<Settings> {
        let mut settings: Settings = config::resolve(self.config.given::<Settings>([
            ("decluster.method", value(&self.decluster)),
            ("decluster.window", value(&self.window)),
            ("blasts.remove", self.remove_blasts.then_some(true.into())),
            ("blasts.local_time_h", value(&self.local_time_h)),
            ("blasts.local_zone", value(&self.local_zone)),
            ("select.magnitude_column", value(&self.magnitude_column)),
            ("select.start", value(&self.start)),
            ("select.end", value(&self.end)),
            ("select.min_magnitude", value(&self.min_magnitude)),
            ("select.skip_incomplete", self.skip_incomplete.then_some(true.into())),
            ("magnitudes.mc", value(&self.mc)),
            ("magnitudes.mc_method", value(&self.mc_method)),
            ("magnitudes.mc_correction", value(&self.mc_correction)),
            ("magnitudes.bin", value(&self.magnitude_bin)),
            ("magnitudes.bootstrap", value(&self.bootstrap)),
            ("magnitudes.seed", value(&self.seed)),
            ("map.grid_deg", value(&self.grid_deg)),
            ("map.radius_km", value(&self.radius_km)),
        ])?)?;
        // Times that were read from a zone other than UTC are taken to have been local.
        if !settings.blasts.has_local_time() {
            settings.blasts.local_time_h = self.spelling.time_zone_h.filter(|&hours| hours != 0.0);
        }
        settings.check().map(|()| settings)
    }
}
