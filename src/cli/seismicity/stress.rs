//! `anatomo stress`: the stress that explains a set of focal mechanisms.

use std::path::PathBuf;

use super::OutputArguments;
use crate::cli::config::{ConfigArguments, value};
use crate::cli::reading::SpellingArguments;
use crate::workflow::seismicity::stress::Job;

/// Invert focal mechanisms for the directions and ratio of the principal stresses
#[derive(clap::Args)]
#[command(after_help = "Example:\n  anatomo stress mechanisms.csv --grid-deg 1 --radius-km 100 --out stress")]
pub struct Arguments {
    /// Tables with strike, dip and rake or mrr to mtp; ndk, GMT meca or QuakeML
    #[arg(value_name = "FILE", required = true)]
    files: Vec<PathBuf>,
    /// Also invert in each polygon of this file: GeoJSON, GMT segments, or CSV with region, longitude and latitude
    #[arg(long, value_name = "FILE")]
    regions: Option<PathBuf>,
    /// Also invert in each cell of a grid with this spacing
    #[arg(long, value_name = "DEGREES")]
    grid_deg: Option<f64>,
    /// A grid node takes the mechanisms this near, instead of those in its cell
    #[arg(long, value_name = "KM")]
    radius_km: Option<f64>,
    /// Resamples for the confidence limits; 0 for none [default: 1000]
    #[arg(long, value_name = "N")]
    bootstrap: Option<u32>,
    /// The friction by which fault planes are chosen [default: searched for]
    #[arg(long, value_name = "MU")]
    friction: Option<f64>,
    /// The seed of the bootstrap [default: 1]
    #[arg(long, value_name = "N")]
    seed: Option<u32>,
    #[command(flatten)]
    output: OutputArguments,
    #[command(flatten)]
    config: ConfigArguments,
    #[command(flatten)]
    spelling: SpellingArguments,
}

impl Arguments {
    pub fn resolve(self) -> Job {
        let settings = self.config.with_flags([
            ("grid_deg", value(&self.grid_deg)),
            ("radius_km", value(&self.radius_km)),
            ("bootstrap", value(&self.bootstrap)),
            ("friction", value(&self.friction)),
            ("seed", value(&self.seed)),
        ]);
        Job {
            files: self.files,
            regions: self.regions,
            output: self.output.resolve(),
            settings,
            spelling: self.spelling.resolve(),
        }
    }
}
