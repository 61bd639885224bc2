//! The input flags that every command on picks shares, and the end of such a command.

use std::path::PathBuf;

use crate::cli::reading::ReadingArguments;
use crate::workflow::study::{MohoSource, StudyFiles};

#[derive(clap::Args)]
pub struct StudyArguments {
    /// Arrival times in any format, gzipped or not; several files are merged
    #[arg(long, required = true, num_args = 1.., value_name = "FILE")]
    picks: Vec<PathBuf>,
    /// Station list; several files are merged. TomoATT's picks need none
    #[arg(long, num_args = 1.., value_name = "FILE")]
    stations: Vec<PathBuf>,
    /// Origins for the picks, matched by name or time: event.dat, a HYPO71 summary, an events.csv
    #[arg(long, num_args = 1.., value_name = "FILE")]
    events: Vec<PathBuf>,
    /// Velocity model: a 1-D or 3-D file, ak135, iasp91, or a finished run with its station corrections
    #[arg(long, value_name = "FILE|DIR")]
    model: Option<PathBuf>,
    /// 3-D model on top of the 1-D one: CSV, NetCDF or a finished run
    #[arg(long, value_name = "FILE|DIR")]
    model_3d: Option<PathBuf>,
    /// The Moho, in place of the model's own: a depth in km, a grid as for --topography, or CRUST1.0's crust1.bnds
    #[arg(long, value_name = "KM|FILE", value_parser = moho_source)]
    moho: Option<MohoSource>,
    /// Elevations of the ground, which keeps sources underground: NetCDF, ESRI ASCII, XYZ or CSV
    #[arg(long, value_name = "FILE")]
    topography: Option<PathBuf>,
    #[command(flatten)]
    reading: ReadingArguments,
}

impl StudyArguments {
    pub fn resolve(self) -> StudyFiles {
        StudyFiles {
            picks: self.picks,
            stations: self.stations,
            events: self.events,
            model: self.model,
            model_3d: self.model_3d,
            moho: self.moho,
            topography: self.topography,
            reading: self.reading.resolve(),
        }
    }
}

/// A number is a depth, and anything else the name of a file.
pub fn moho_source(text: &str) -> Result<MohoSource, std::convert::Infallible> {
    Ok(text.parse().map_or_else(|_| MohoSource::File(text.into()), MohoSource::Depth))
}
