//! `anatomo surface measure`: delays from the records of distant earthquakes.

use std::path::PathBuf;

use crate::cli::config::{ConfigArguments, value};
use crate::workflow::surface::measure::Job;

/// Measure the delays of fundamental-mode Rayleigh waves across an array
#[derive(clap::Args)]
#[command(after_help = "Example:\n  anatomo surface measure --waveforms records --out delays\n  \
    anatomo surface measure --waveforms records --periods 80,100 > delays.csv")]
pub struct Arguments {
    /// Folders or files of SAC or miniSEED records, with any StationXML or pole-zero files
    #[arg(long, required = true, num_args = 1.., value_name = "DIR")]
    waveforms: Vec<PathBuf>,
    /// CSV with event, time, latitude and longitude [default: from the SAC headers]
    #[arg(long, value_name = "FILE")]
    events: Option<PathBuf>,
    /// Station list [default: from the SAC headers or StationXML]
    #[arg(long, value_name = "FILE")]
    stations: Option<PathBuf>,
    /// In s, separated by commas [default: 20 periods from 20 to 195]
    #[arg(long, value_delimiter = ',', value_name = "LIST")]
    periods: Option<Vec<f64>>,
    /// The 1-D model whose dispersion is the first guess within the array
    #[arg(long, value_name = "FILE", default_value = "ak135")]
    model: PathBuf,
    /// A new or empty folder for the delays, the lists that `surface map` needs and a report [default: print the delays]
    #[arg(long, value_name = "DIR")]
    out: Option<PathBuf>,
    #[command(flatten)]
    config: ConfigArguments,
}

impl Arguments {
    pub fn resolve(self) -> Job {
        let settings = self.config.with_flags([("periods_s", value(&self.periods))]);
        Job {
            waveforms: self.waveforms,
            events: self.events,
            stations: self.stations,
            model: self.model,
            out: self.out,
            settings,
        }
    }
}
