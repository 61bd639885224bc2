//! `anatomo invert`: local earthquake tomography.

use std::path::PathBuf;

use super::study::StudyArguments;
use crate::cli::config::{ConfigArguments, switch, value};
use crate::tomography::Scheme;
use crate::workflow::invert::Job;

/// Relocate earthquakes and image Vp, Vs and Vp/Vs in 3-D from arrival times
#[derive(clap::Args)]
#[command(
    after_help = "Example:\n  mpirun -n 4 anatomo invert --picks picks.csv --stations stations.csv --model model.csv --out run"
)]
pub struct Arguments {
    #[command(flatten)]
    study: StudyArguments,
    /// A new or empty folder for the results
    #[arg(
        long,
        value_name = "DIR",
        required = false,
        required_unless_present = "dry_run",
        default_value_if("dry_run", "true", ".")
    )]
    out: PathBuf,
    #[command(flatten)]
    config: ConfigArguments,
    /// Updates of the model [default: until it has settled, from 5 to 20]
    #[arg(long, value_name = "N")]
    iterations: Option<u32>,
    /// The velocity unknowns [default: vp-vs]
    #[arg(long)]
    scheme: Option<Scheme>,
    /// Keep this fraction of the events out of the inversion, and report how well the model fits them
    #[arg(long, value_name = "FRACTION")]
    hold_out: Option<f64>,
    /// Fit the 1-D model to the picks first. This is the default; `--set start.optimise=false` holds the model as given
    #[arg(long)]
    optimise_1d: bool,
    /// Differential times as extra rows: hypoDD's dt.cc and dt.ct
    #[arg(long, visible_alias = "dt", num_args = 1.., value_name = "FILE")]
    differences: Vec<PathBuf>,
    /// Events of known place and time, which stay fixed: CSV with event, time, latitude, longitude and depth_km
    #[arg(long, value_name = "FILE")]
    shots: Option<PathBuf>,
    /// Go on from the folder's latest whole checkpoint, or start if it has none
    #[arg(long)]
    resume: bool,
    /// Check the input and print estimates of memory, time and disk space as JSON; write nothing
    #[arg(long)]
    dry_run: bool,
    /// The number of ranks that --dry-run estimates for [default: as many as are running]
    #[arg(long, value_name = "N", requires = "dry_run", value_parser = clap::value_parser!(u32).range(1..))]
    ranks: Option<u32>,
}

impl Arguments {
    pub fn resolve(self) -> Job {
        let settings = self.config.with_flags([
            ("iterations", value(&self.iterations)),
            ("scheme", value(&self.scheme)),
            ("start.optimise", switch(self.optimise_1d)),
            ("hold_out_events", value(&self.hold_out)),
        ]);
        Job {
            study: self.study.resolve(),
            out: self.out,
            settings,
            differences: self.differences,
            shots: self.shots,
            resume: self.resume,
            dry_run: self.dry_run,
            ranks: self.ranks,
        }
    }
}
