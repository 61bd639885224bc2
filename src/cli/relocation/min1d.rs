//! `anatomo min1d`: the minimum 1-D model of a study, and those of its sub-regions.

use std::path::PathBuf;

use super::CommonArguments;
use crate::cli::config::{switch, value};
use crate::relocation::Start;
use crate::relocation::minimum::Shape;
use crate::workflow::relocation::min1d::Job;

/// Invert for a minimum 1-D model: P and S velocities, station corrections and hypocentres
#[derive(clap::Args)]
#[command(after_help = "Example:\n  \
    mpirun -n 4 anatomo min1d --picks picks.csv --stations stations.csv --model start.csv --out min --ensemble 100")]
pub struct Arguments {
    #[command(flatten)]
    common: CommonArguments,
    /// The most updates of the model [default: 40]
    #[arg(long, value_name = "N")]
    iterations: Option<u32>,
    /// The station whose P correction stays fixed [default: one with many picks near the events]
    #[arg(long, value_name = "STATION")]
    reference: Option<String>,
    /// Where the events start [default: files]
    #[arg(long)]
    start: Option<Start>,
    /// Constant layers or linear gradients [default: as the starting model]
    #[arg(long)]
    shape: Option<Shape>,
    /// Let velocity fall with depth
    #[arg(long)]
    low_velocity: bool,
    /// Put the Moho at this depth below sea level
    #[arg(long, value_name = "KM")]
    moho_km: Option<f64>,
    /// Also invert from so many perturbed starting models, and keep the best
    #[arg(long, value_name = "N")]
    ensemble: Option<u32>,
    /// Also invert in each polygon of this file: GeoJSON, GMT segments, or CSV with region, longitude and latitude
    #[arg(long, value_name = "FILE")]
    regions: Option<PathBuf>,
    /// Other 1-D models, to be compared on the same picks
    #[arg(long, num_args = 1.., value_name = "FILE")]
    compare: Vec<PathBuf>,
    /// Move the hypocentres by 10 to 15 km and count how many return
    #[arg(long)]
    shift_test: bool,
    /// Decides the perturbations and the shifts [default: 1]
    #[arg(long)]
    seed: Option<u32>,
}

impl Arguments {
    pub fn resolve(self) -> Job {
        let flags = [
            ("iterations", value(&self.iterations)),
            ("start", value(&self.start)),
            ("corrections.reference", value(&self.reference)),
            ("layers.shape", value(&self.shape)),
            ("layers.low_velocity", switch(self.low_velocity)),
            ("layers.moho_km", value(&self.moho_km)),
            ("ensemble.models", value(&self.ensemble)),
            ("shift_test.run", switch(self.shift_test)),
            ("seed", value(&self.seed)),
        ];
        Job { common: self.common.resolve(flags), regions: self.regions, compare: self.compare }
    }
}
