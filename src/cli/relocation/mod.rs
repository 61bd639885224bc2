//! The commands that come before and after a tomography, and what they share.

mod check;
mod locate;
mod min1d;
mod relocate;

use std::path::PathBuf;

use super::config::{ConfigArguments, Flag};
use super::study::StudyArguments;
use crate::cluster::World;
use crate::error::Result;
use crate::workflow::Console;
use crate::workflow::relocation::Common;

/// The flags that all four commands have.
#[derive(clap::Args)]
struct CommonArguments {
    #[command(flatten)]
    study: StudyArguments,
    /// A new or empty folder for the results
    #[arg(long, value_name = "DIR")]
    out: PathBuf,
    #[command(flatten)]
    config: ConfigArguments,
    /// Draw no figures
    #[arg(long)]
    no_figures: bool,
}

impl CommonArguments {
    /// `flags` are the command's own.
    fn resolve(self, flags: impl IntoIterator<Item = Flag>) -> Common {
        let settings = self.config.with_flags(flags);
        Common { study: self.study.resolve(), out: self.out, settings, no_figures: self.no_figures }
    }
}

#[derive(clap::Subcommand)]
pub enum Command {
    Check(check::Arguments),
    Locate(locate::Arguments),
    #[command(name = "min1d")]
    Minimum(min1d::Arguments),
    Relocate(relocate::Arguments),
}

impl Command {
    /// Collective.
    pub fn run(self, world: &World, console: &Console) -> Result<()> {
        match self {
            Command::Check(arguments) => arguments.resolve().run(world, console),
            Command::Locate(arguments) => arguments.resolve().run(world, console),
            Command::Minimum(arguments) => arguments.resolve().run(world, console),
            Command::Relocate(arguments) => arguments.resolve().run(world, console),
        }
    }
}
