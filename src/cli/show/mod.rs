//! `plot`, `report` and `export`: a finished run as figures, as a page, and as other programs' files.

mod export;
mod options;
mod plot;
mod report;

use crate::cluster::World;
use crate::error::Result;
use crate::workflow::Console;

#[derive(clap::Subcommand)]
pub enum Command {
    Plot(plot::Arguments),
    Report(report::Arguments),
    Export(export::Arguments),
}

impl Command {
    /// Collective. The root does all the work.
    pub fn run(self, world: &World, console: &Console) -> Result<()> {
        console.print(world, || match self {
            Command::Plot(arguments) => arguments.resolve().run(),
            Command::Report(arguments) => arguments.resolve().run(console),
            Command::Export(arguments) => arguments.resolve().run(),
        })
    }
}
