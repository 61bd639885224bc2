//! `anatomo rf compute`: receiver functions from three-component records.

use std::path::PathBuf;

use crate::cli::config::{ConfigArguments, value};
use crate::error::{Result, ensure};
use crate::receiver::compute::Method;
use crate::workflow::receiver::compute::Job;

/// Compute, select and stack receiver functions from teleseismic three-component records
#[derive(clap::Args)]
#[group(skip)]
#[command(
    after_help = "Example:\n  anatomo rf compute --waveforms records --events events.xml --stations stations.xml --out rf"
)]
pub struct Arguments {
    /// SAC or miniSEED files, or folder trees of them, with any StationXML and pole-zero files
    #[arg(long, value_name = "PATH", required = true, num_args = 1..)]
    waveforms: Vec<PathBuf>,
    /// An earthquake catalogue [default: the earthquakes in the SAC headers]
    #[arg(long, value_name = "FILE")]
    events: Option<PathBuf>,
    /// StationXML or a station list [default: what the waveforms' headers and metadata say]
    #[arg(long, value_name = "FILE")]
    stations: Vec<PathBuf>,
    /// A new or empty folder for the results
    #[arg(long, value_name = "DIR")]
    out: PathBuf,
    /// The width a of the Gaussian filter exp(-w^2 / 4a^2) [default: 2.5]
    #[arg(long, value_name = "A")]
    gauss: Option<f64>,
    /// The deconvolution [default: iterative]
    #[arg(long)]
    method: Option<Method>,
    /// The epicentral distances to use [default: 30,90]
    #[arg(long, value_name = "NEAR,FAR", value_delimiter = ',')]
    distance_deg: Option<Vec<f64>>,
    /// The least magnitude to use [default: 5.5]
    #[arg(long, value_name = "M")]
    min_magnitude: Option<f64>,
    #[command(flatten)]
    config: ConfigArguments,
    /// Print JSON in place of CSV
    #[arg(long)]
    json: bool,
}

impl Arguments {
    pub fn resolve(self) -> Result<Job> {
        ensure!(self.distance_deg.as_ref().is_none_or(|range| range.len() == 2), "--distance-deg: write NEAR,FAR");
        let settings = self.config.with_flags([
            ("gauss", value(&self.gauss)),
            ("method", value(&self.method)),
            ("distance_deg", value(&self.distance_deg)),
            ("min_magnitude", value(&self.min_magnitude)),
        ]);
        Ok(Job {
            waveforms: self.waveforms,
            events: self.events,
            stations: self.stations,
            out: self.out,
            settings,
            json: self.json,
        })
    }
}
