//! `anatomo rf hk`: crustal thickness and Vp/Vs by H-kappa stacking.

use std::path::PathBuf;

use super::ChoiceArguments;
use crate::cli::config::{ConfigArguments, value};
use crate::workflow::receiver::hk::Job;

/// Find crustal thickness and Vp/Vs under each station by H-kappa stacking
#[derive(clap::Args)]
#[group(skip)]
#[command(after_help = "Example:\n  anatomo rf hk rf --vp 6.3 --out moho")]
pub struct Arguments {
    /// A folder that `rf compute` wrote, or any folder tree of receiver functions in SAC
    #[arg(value_name = "DIR")]
    folder: PathBuf,
    /// The crust's mean P velocity in km/s [default: 6.3]
    #[arg(long, value_name = "V")]
    vp: Option<f64>,
    #[command(flatten)]
    choice: ChoiceArguments,
    /// A new or empty folder for the Moho table, the figures and the report
    #[arg(long, value_name = "DIR")]
    out: Option<PathBuf>,
    #[command(flatten)]
    config: ConfigArguments,
    /// Decides the bootstrap's draws [default: 1]
    #[arg(long, value_name = "N")]
    seed: Option<u32>,
    /// Print JSON in place of CSV
    #[arg(long)]
    json: bool,
}

impl Arguments {
    pub fn resolve(self) -> Job {
        let settings = self.config.with_flags([("vp", value(&self.vp)), ("seed", value(&self.seed))]);
        Job { folder: self.folder, choice: self.choice.resolve(), out: self.out, settings, json: self.json }
    }
}
