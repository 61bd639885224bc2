//! `anatomo demo`: a synthetic study from start to finish.

use std::path::PathBuf;

use crate::workflow::demo::Job;

/// Generate a synthetic study on the Izmir network, invert it, print how well it was recovered, and write a report
#[derive(clap::Args)]
#[command(after_help = "Example:\n  mpirun -n 2 anatomo demo --out demo")]
pub struct Arguments {
    /// A new or empty folder [default: anatomo-demo, or the first of anatomo-demo-2, -3 ... that is free]
    #[arg(long, value_name = "DIR")]
    out: Option<PathBuf>,
}

impl Arguments {
    pub fn resolve(self) -> Job {
        Job { out: self.out }
    }
}
