//! `anatomo report`: everything about a finished run on one page.

use std::path::PathBuf;

use super::options::FigureArguments;
use crate::workflow::show::report::Job;

/// Write one HTML page of a finished run, with its figures and an interactive view, that opens offline
#[derive(clap::Args)]
#[command(after_help = "Example:\n  anatomo report run --faults faults.gmt --sites towns.csv")]
pub struct Arguments {
    /// A finished run
    #[arg(value_name = "DIR")]
    run: PathBuf,
    /// A file that ends in .html; one that exists is replaced [default: DIR/report.html]
    #[arg(long, value_name = "FILE")]
    out: Option<PathBuf>,
    #[command(flatten)]
    options: FigureArguments,
}

impl Arguments {
    pub fn resolve(self) -> Job {
        Job { run: self.run, out: self.out, options: self.options.resolve() }
    }
}
