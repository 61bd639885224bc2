//! `anatomo inspect` and `anatomo convert`: looking at other programs' files, and writing them.

mod convert;
mod inspect;

use std::path::PathBuf;

use crate::cli::reading::ReadingArguments;
use crate::cluster::World;
use crate::error::Result;
use crate::workflow::Console;
use crate::workflow::files::Files;

#[derive(clap::Args)]
#[command(about = None, long_about = None)]
struct FileArguments {
    /// Files of any kind: what each holds is found from its content
    #[arg(value_name = "FILE", required_unless_present_any = ["picks", "stations", "events", "model"])]
    files: Vec<PathBuf>,
    /// Arrival times; several files are merged
    #[arg(long, num_args = 1.., value_name = "FILE")]
    picks: Vec<PathBuf>,
    /// Station list; several files are merged
    #[arg(long, num_args = 1.., value_name = "FILE")]
    stations: Vec<PathBuf>,
    /// Origins for the picks, matched by name or time
    #[arg(long, num_args = 1.., value_name = "FILE")]
    events: Vec<PathBuf>,
    /// Velocity model: a file, ak135 or iasp91
    #[arg(long, value_name = "FILE")]
    model: Option<PathBuf>,
    #[command(flatten)]
    reading: ReadingArguments,
}

impl FileArguments {
    pub fn resolve(self) -> Files {
        Files {
            files: self.files,
            picks: self.picks,
            stations: self.stations,
            events: self.events,
            model: self.model,
            reading: self.reading.resolve(),
        }
    }
}

#[derive(clap::Subcommand)]
pub enum Command {
    Inspect(inspect::Arguments),
    Convert(convert::Arguments),
}

impl Command {
    /// Collective.
    pub fn run(self, world: &World, console: &Console) -> Result<()> {
        match self {
            Self::Inspect(arguments) => arguments.resolve().run(world, console),
            Self::Convert(arguments) => arguments.resolve().run(world, console),
        }
    }
}
