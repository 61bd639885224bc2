//! `plot`, `report` and `export`: a finished run as figures, as a page, and as other programs' files.

mod export;
mod options;
mod plot;
pub mod report;
mod shown;

pub use shown::Shown;

use super::console::Console;
use crate::cluster::World;
use crate::error::Result;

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
            Command::Plot(arguments) => arguments.write(),
            Command::Report(arguments) => arguments.write(console),
            Command::Export(arguments) => arguments.write(),
        })
    }
}
