//! `anatomo export`: a finished run as other programs' files.

use std::path::PathBuf;

use crate::workflow::show::export::Format;
use crate::workflow::show::export::Job;

/// Write a finished run's model or catalogue for other programs
#[derive(clap::Args)]
#[command(after_help = "Example:\n  anatomo export run --format netcdf --out model.nc")]
pub struct Arguments {
    /// A finished run
    #[arg(value_name = "DIR")]
    run: PathBuf,
    /// What to write
    #[arg(long)]
    format: Format,
    /// A new file; for nonlinloc, the start of four files' names
    #[arg(long, value_name = "FILE")]
    out: PathBuf,
    /// Replace the file if it exists
    #[arg(long)]
    force: bool,
    /// The greatest distance between nodes across; for nonlinloc, the side of a cell [default: from the run's grid]
    #[arg(long, value_name = "KM")]
    spacing_km: Option<f64>,
    /// The greatest distance between nodes in depth [default: from the run's grid]
    #[arg(long, value_name = "KM")]
    vertical_spacing_km: Option<f64>,
    /// Count a node as resolved where so many rays pass, unless `resolution uncertainty` has been run
    #[arg(long, value_name = "N")]
    min_rays: Option<f64>,
}

impl Arguments {
    pub fn resolve(self) -> Job {
        Job {
            run: self.run,
            format: self.format,
            out: self.out,
            force: self.force,
            spacing_km: self.spacing_km,
            vertical_spacing_km: self.vertical_spacing_km,
            min_rays: self.min_rays,
        }
    }
}
