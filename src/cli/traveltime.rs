//! `anatomo traveltime`: travel times between given sources and stations.

use std::path::PathBuf;

use super::study::moho_source;
use crate::catalog::Phase;
use crate::cli::reading::ReadingArguments;
use crate::workflow::study::MohoSource;
use crate::workflow::traveltime::Job;

/// Print P and S travel times from every source to every station, as CSV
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
    /// The Moho, in place of the model's own: a depth in km, a grid, or CRUST1.0's crust1.bnds
    #[arg(long, value_name = "KM|FILE", value_parser = moho_source)]
    moho: Option<MohoSource>,
    /// P and S are first arrivals; also Pg, Pn, PmP, Sg, Sn and SmS. The time of a phase that does not exist is empty
    #[arg(long, value_name = "LIST", value_delimiter = ',', default_value = "P,S", value_parser = phase)]
    phases: Vec<Phase>,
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
            moho: self.moho,
            phases: self.phases,
            reading: self.reading.resolve(),
        }
    }
}

fn phase(name: &str) -> Result<Phase, &'static str> {
    let known = Phase::parse(name.trim()).filter(|phase| !matches!(phase, Phase::Pb | Phase::Sb));
    known.ok_or("choose from P, Pg, Pn, PmP, S, Sg, Sn and SmS")
}
