//! `anatomo convert`: a study, or a finished run, in another program's files.

use std::path::PathBuf;

use super::FileArguments;
use crate::formats::Target;
use crate::workflow::files::convert::Job;

/// Write picks, stations and a 1-D model, or a finished run, in another format
#[derive(clap::Args)]
#[command(after_help = "Example:\n  anatomo convert select.out STATION0.HYP --to velest --out velest\n  \
    anatomo convert run --to quakeml --out events.xml")]
pub struct Arguments {
    /// The format to write
    #[arg(long, value_name = "FORMAT")]
    to: Target,
    /// A new or empty folder for all files. A name with an ending gets only the first of picks, events, stations and
    /// model, as standard output does without this flag
    #[arg(long, value_name = "DIR|FILE")]
    out: Option<PathBuf>,
    #[command(flatten)]
    files: FileArguments,
}

impl Arguments {
    pub fn resolve(self) -> Job {
        Job { to: self.to, out: self.out, files: self.files.resolve() }
    }
}
