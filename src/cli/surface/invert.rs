//! `anatomo surface invert`: 3-D shear velocity from phase-velocity maps.

use std::path::PathBuf;

use crate::cli::config::{ConfigArguments, switch, value};
use crate::workflow::surface::invert::Job;

/// Invert the Rayleigh-wave dispersion at each node of the maps for Vs with depth
#[derive(clap::Args)]
#[command(after_help = "Example:\n  mpirun -n 4 anatomo surface invert maps --moho moho.csv --out vs")]
pub struct Arguments {
    /// The folder of `surface map`, or CSV with period_s,longitude,latitude,velocity,error on a grid
    #[arg(value_name = "MAPS")]
    maps: PathBuf,
    /// A new or empty folder for the results
    #[arg(long, value_name = "DIR")]
    out: PathBuf,
    /// CSV with latitude, longitude and moho_km, and water_km if there is a sea: a map, or the receiver functions' table
    #[arg(long, value_name = "FILE")]
    moho: Option<PathBuf>,
    /// One Moho depth for all nodes [default: the starting model's]
    #[arg(long, value_name = "KM", conflicts_with = "moho")]
    moho_km: Option<f64>,
    /// The starting model, whose Vp and density are kept [default: ak135, with a crust that suits the curves]
    #[arg(long, value_name = "FILE")]
    model: Option<PathBuf>,
    /// The vertical correlation length in the mantle [default: 100]
    #[arg(long, value_name = "KM")]
    correlation_km: Option<f64>,
    /// Take the Earth as flat instead of spherical
    #[arg(long)]
    flat: bool,
    /// The most updates of the model [default: 20]
    #[arg(long, value_name = "N")]
    iterations: Option<u32>,
    #[command(flatten)]
    config: ConfigArguments,
}

impl Arguments {
    pub fn resolve(self) -> Job {
        let settings = self.config.with_flags([
            ("moho_km", value(&self.moho_km)),
            ("correlation_km", value(&self.correlation_km)),
            ("iterations", value(&self.iterations)),
            ("flat", switch(self.flat)),
        ]);
        Job { maps: self.maps, out: self.out, moho: self.moho, model: self.model, settings }
    }
}
