//! `anatomo inspect` and `anatomo convert`: looking at other programs' files, and writing them.

mod convert;
mod inspect;
mod waveform;

use std::path::PathBuf;

use super::console::Console;
use crate::cluster::World;
use crate::error::{Result, ensure};
use crate::formats::{Collection, Reading, Role};

#[derive(clap::Subcommand)]
pub enum Command {
    Inspect(inspect::Arguments),
    Convert(convert::Arguments),
}

impl Command {
    /// Collective.
    pub fn run(self, world: &World, console: &Console) -> Result<()> {
        match self {
            Self::Inspect(arguments) => arguments.run(world, console),
            Self::Convert(arguments) => arguments.run(world, console),
        }
    }
}

#[derive(clap::Args)]
#[command(about = None, long_about = None)]
struct Files {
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
    reading: Reading,
}

impl Files {
    /// Station lists are read first, since they fix a local grid.
    fn read(&self) -> Result<Collection> {
        let mut files = Collection::new(&self.reading, None);
        files.add(&self.stations, Role::Stations)?;
        files.add(&self.picks, Role::Picks)?;
        files.add(&self.files, Role::Any)?;
        files.add(&self.events, Role::Events)?;
        files.add(self.model.as_slice(), Role::Model)?;
        ensure!(files.contents().next().is_some(), "give a file");
        Ok(files)
    }
}
