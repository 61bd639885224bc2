//! `anatomo traveltime`: first-arrival times between given sources and stations.

use std::path::PathBuf;

use crate::cli::reading::ReadingArguments;
use crate::workflow::traveltime::Job;

/// Print P and S first-arrival times from every source to every station, as CSV
#[derive(clap::Args)]
#[command(
    after_help = "Example:\n  anatomo traveltime --sources events.csv --stations stations.csv --model run > times.csv"
)]
pub struct Arguments {
    /// CSV with longitude, latitude and depth_km, or local x, y and z, and optionally event
    #[arg(long, value_name = "FILE")]
    sources: PathBuf,
    /// Station list. Its corrections are not added
    #[arg(long, value_name = "FILE")]
    stations: PathBuf,
    /// A 1-D or 3-D model, ak135, iasp91, or a finished run for its final model
    #[arg(long, value_name = "FILE|DIR")]
    model: PathBuf,
    /// 3-D model, on top of the 1-D one
    #[arg(long, value_name = "FILE|DIR")]
    model_3d: Option<PathBuf>,
    #[command(flatten)]
    reading: ReadingArguments,
}

impl Arguments {
    pub fn resolve(self) -> Job {
        Job {
            sources: self.sources,
            stations: self.stations,
            model: self.model,
            model_3d: self.model_3d,
            reading: self.reading.resolve(),
        }
    }
}
