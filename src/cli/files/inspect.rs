//! `anatomo inspect`: what files are and hold, and what in them would spoil a run.

use super::FileArguments;
use crate::workflow::files::inspect::Job;

/// Say what files are and hold; with picks and stations, warn of what would spoil a run
#[derive(clap::Args)]
#[command(after_help = "Example:\n  anatomo inspect select.out\n  anatomo inspect picks.csv stations.csv --json")]
pub struct Arguments {
    /// Print JSON
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    files: FileArguments,
}

impl Arguments {
    pub fn resolve(self) -> Job {
        Job { json: self.json, files: self.files.resolve() }
    }
}
