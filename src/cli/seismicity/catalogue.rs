//! `anatomo seismicity`: blasts, declustering and magnitude statistics of a catalogue.

use std::path::PathBuf;

use super::OutputArguments;
use crate::cli::config::{ConfigArguments, switch, value};
use crate::cli::reading::{HEADING, SpellingArguments};
use crate::formats::Hemisphere;
use crate::seismicity::Completeness;
use crate::seismicity::decluster::{Method, Window};
use crate::workflow::seismicity::catalogue::Job;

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
    output: OutputArguments,
    #[command(flatten)]
    config: ConfigArguments,
    /// The column of a table that holds the magnitudes [default: magnitude, xM, Mw, ML and so on]
    #[arg(long, value_name = "NAME", help_heading = HEADING)]
    magnitude_column: Option<String>,
    /// Where degrees and minutes without N, S, E or W lie
    #[arg(long, ignore_case = true, help_heading = HEADING)]
    hemisphere: Option<Hemisphere>,
    #[command(flatten)]
    spelling: SpellingArguments,
}

impl Arguments {
    pub fn resolve(self) -> Job {
        let settings = self.config.with_flags([
            ("decluster.method", value(&self.decluster)),
            ("decluster.window", value(&self.window)),
            ("blasts.remove", switch(self.remove_blasts)),
            ("blasts.local_time_h", value(&self.local_time_h)),
            ("blasts.local_zone", value(&self.local_zone)),
            ("select.magnitude_column", value(&self.magnitude_column)),
            ("select.start", value(&self.start)),
            ("select.end", value(&self.end)),
            ("select.min_magnitude", value(&self.min_magnitude)),
            ("select.skip_incomplete", switch(self.skip_incomplete)),
            ("magnitudes.mc", value(&self.mc)),
            ("magnitudes.mc_method", value(&self.mc_method)),
            ("magnitudes.mc_correction", value(&self.mc_correction)),
            ("magnitudes.bin", value(&self.magnitude_bin)),
            ("magnitudes.bootstrap", value(&self.bootstrap)),
            ("magnitudes.seed", value(&self.seed)),
            ("map.grid_deg", value(&self.grid_deg)),
            ("map.radius_km", value(&self.radius_km)),
        ]);
        Job {
            files: self.files,
            regions: self.regions,
            output: self.output.resolve(),
            settings,
            hemisphere: self.hemisphere,
            spelling: self.spelling.resolve(),
        }
    }
}
