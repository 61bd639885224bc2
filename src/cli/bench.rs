//! `anatomo bench ...`: hidden commands that the benchmarks call. They are no part of the stable interface.

use std::path::PathBuf;

use super::config::ConfigArguments;
use super::study::StudyArguments;
use crate::cluster::World;
use crate::error::Result;
use crate::workflow::{Console, bench};

/// Time parts of the program
#[derive(clap::Subcommand)]
pub enum Command {
    /// Trace a finished run's rays with each instruction set
    Rays { run: PathBuf },
    /// Iterate on an inversion's first matrix, once for each line of standard input
    Lsqr {
        #[command(flatten)]
        study: Box<StudyArguments>,
        #[command(flatten)]
        config: ConfigArguments,
    },
}

impl Command {
    pub fn run(self, world: &World, console: &Console) -> Result<()> {
        console.print(world, || match self {
            Command::Rays { run } => bench::rays(&run),
            Command::Lsqr { study, config } => bench::lsqr(&study.resolve(), &config.with_flags([])),
        })
    }
}
