//! `anatomo locate`: a whole catalogue in a fixed model.

use super::CommonArguments;
use crate::workflow::relocation::locate::Job;

/// Locate every event in a fixed 1-D or 3-D model, with error ellipsoids
#[derive(clap::Args)]
#[command(after_help = "Example, with the model and station corrections of a min1d run:\n  \
    anatomo locate --picks picks.csv --stations min/stations.csv --model min/model.csv --out located")]
pub struct Arguments {
    #[command(flatten)]
    common: CommonArguments,
}

impl Arguments {
    pub fn resolve(self) -> Job {
        Job { common: self.common.resolve([]) }
    }
}
