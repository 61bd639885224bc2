//! The commands on focal mechanisms and catalogues, and the output folder that they share.

mod catalogue;
mod mechanisms;
mod stress;

use std::path::PathBuf;

use crate::cluster::World;
use crate::error::Result;
use crate::workflow::Console;
use crate::workflow::seismicity::{FigureFormat, Output};

#[derive(clap::Args)]
struct OutputArguments {
    /// A new or empty folder for tables, figures and report.html
    #[arg(long, value_name = "DIR")]
    out: Option<PathBuf>,
    /// The format of the folder's figures
    #[arg(long, default_value = "svg", requires = "out")]
    format: FigureFormat,
    /// Print JSON
    #[arg(long)]
    json: bool,
}

impl OutputArguments {
    pub fn resolve(self) -> Output {
        Output { out: self.out, format: self.format, json: self.json }
    }
}

#[derive(clap::Subcommand)]
pub enum Command {
    Mechanisms(mechanisms::Arguments),
    Stress(stress::Arguments),
    Seismicity(catalogue::Arguments),
}

impl Command {
    /// Collective.
    pub fn run(self, world: &World, console: &Console) -> Result<()> {
        match self {
            Self::Mechanisms(arguments) => arguments.resolve().run(world, console),
            Self::Stress(arguments) => arguments.resolve().run(world, console),
            Self::Seismicity(arguments) => arguments.resolve().run(world, console),
        }
    }
}
