//! `anatomo rf invert`: a layered crust under each station by exhaustive search.

use std::path::PathBuf;

use super::ChoiceArguments;
use crate::cli::config::{ConfigArguments, switch};
use crate::workflow::receiver::invert::Job;

/// Fit each station's stack with a layered crust, by trying every model of a grid
#[derive(clap::Args)]
#[group(skip)]
#[command(after_help = "Example:\n  mpirun -n 2 anatomo rf invert rf --refine --out crust")]
pub struct Arguments {
    /// A folder of receiver functions as for `rf hk`, or one stack as CSV with time_s,radial[,radial_sd]
    #[arg(value_name = "DIR|FILE")]
    input: PathBuf,
    /// A new or empty folder for the results
    #[arg(long, value_name = "DIR")]
    out: PathBuf,
    /// The slowness of a CSV stack, in s/km
    #[arg(long, value_name = "P")]
    slowness: Option<f64>,
    /// The Gaussian width with which the input was made, if it does not say
    #[arg(long, value_name = "A")]
    gauss: Option<f64>,
    #[command(flatten)]
    choice: ChoiceArguments,
    /// Improve the best models off the grid
    #[arg(long)]
    refine: bool,
    #[command(flatten)]
    config: ConfigArguments,
    /// Go on from the folder's checkpoints, or start if it has none
    #[arg(long)]
    resume: bool,
    /// Print JSON in place of CSV
    #[arg(long)]
    json: bool,
}

impl Arguments {
    pub fn resolve(self) -> Job {
        let settings = self.config.with_flags([("refine", switch(self.refine))]);
        Job {
            input: self.input,
            out: self.out,
            slowness: self.slowness,
            gauss: self.gauss,
            choice: self.choice.resolve(),
            settings,
            resume: self.resume,
            json: self.json,
        }
    }
}
