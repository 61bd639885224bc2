//! `anatomo sample`: a finished model's values at given points.

use std::path::PathBuf;

use crate::workflow::sample::Job;

/// Print a run's velocities and ray coverage at given points, as CSV
#[derive(clap::Args)]
#[command(after_help = "Example:\n  anatomo sample run --points points.csv > values.csv")]
pub struct Arguments {
    /// A finished run
    #[arg(value_name = "DIR")]
    run: PathBuf,
    /// CSV with longitude, latitude and depth_km; for a run in local coordinates, x, y and z
    #[arg(long, value_name = "FILE")]
    points: PathBuf,
}

impl Arguments {
    pub fn resolve(self) -> Job {
        Job { run: self.run, points: self.points }
    }
}
