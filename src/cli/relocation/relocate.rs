//! `anatomo relocate`: double-difference relocation.

use std::path::PathBuf;

use super::CommonArguments;
use crate::cli::config::value;
use crate::relocation::Start;
use crate::workflow::relocation::relocate::Job;

/// Relocate events relative to each other by double differences of picks and of correlation times
#[derive(clap::Args)]
#[command(after_help = "Example:\n  \
    anatomo relocate --picks events.pha --stations station.dat --model model.csv --differences dt.cc --out relocated\n  \
    anatomo relocate --events event.dat --stations station.dat --model model.csv --differences dt.cc --out relocated")]
#[command(mut_arg("picks", |picks| picks.required(false).required_unless_present_all(["events", "differences"])))]
pub struct Arguments {
    #[command(flatten)]
    common: CommonArguments,
    /// hypoDD's dt.cc, and its dt.ct in place of the pairs that are formed from the picks
    #[arg(long, visible_alias = "dt", num_args = 1.., value_name = "FILE")]
    differences: Vec<PathBuf>,
    /// Where the events start [default: files]
    #[arg(long)]
    start: Option<Start>,
    /// Bootstrap samples for the errors; 0 for none [default: 20]
    #[arg(long, value_name = "N")]
    bootstrap: Option<u32>,
    /// Decides the bootstrap samples [default: 1]
    #[arg(long)]
    seed: Option<u32>,
}

impl Arguments {
    pub fn resolve(self) -> Job {
        let flags = [("start", value(&self.start)), ("bootstrap", value(&self.bootstrap)), ("seed", value(&self.seed))];
        Job { common: self.common.resolve(flags), differences: self.differences }
    }
}
