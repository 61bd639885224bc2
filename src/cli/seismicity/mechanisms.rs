//! `anatomo mechanisms`: every description of a focal mechanism from any one of them.

use std::path::PathBuf;

use super::OutputArguments;
use crate::cli::reading::SpellingArguments;
use crate::formats::text::number;
use crate::mechanism::Plane;
use crate::workflow::seismicity::mechanisms::Job;

/// Print both planes, the axes, SHmax, regime, tensor, Mw and source type of focal mechanisms
#[derive(clap::Args)]
#[command(after_help = "Example:\n  anatomo mechanisms --plane 233/66/-6 --compare-plane 140/80/-160\n  \
    anatomo mechanisms gcmt.ndk --out mechanisms > mechanisms.csv")]
#[command(group(clap::ArgGroup::new("input").args(["files", "plane", "tensor"]).required(true).multiple(true)))]
pub struct Arguments {
    /// Tables with strike, dip and rake or mrr to mtp; ndk, GMT meca or QuakeML
    #[arg(value_name = "FILE")]
    files: Vec<PathBuf>,
    /// A mechanism by one of its planes, in degrees
    #[arg(long, value_name = "STRIKE/DIP/RAKE", value_parser = plane, allow_hyphen_values = true)]
    plane: Vec<Plane>,
    /// A mechanism by its moment tensor, in N m
    #[arg(long, value_name = "MRR,MTT,MPP,MRT,MRP,MTP", value_parser = numbers::<6>, allow_hyphen_values = true)]
    tensor: Vec<[f64; 6]>,
    /// Add the Kagan angle to the mechanism of the same name in this file
    #[arg(long, value_name = "FILE")]
    compare: Option<PathBuf>,
    /// Add the Kagan angle to this mechanism
    #[arg(long, value_name = "STRIKE/DIP/RAKE", value_parser = plane, conflicts_with = "compare")]
    compare_plane: Option<Plane>,
    /// Print a table for GMT's meca -Sm instead of CSV
    #[arg(long, conflicts_with = "json")]
    meca: bool,
    #[command(flatten)]
    output: OutputArguments,
    #[command(flatten)]
    spelling: SpellingArguments,
}

impl Arguments {
    pub fn resolve(self) -> Job {
        Job {
            files: self.files,
            plane: self.plane,
            tensor: self.tensor,
            compare: self.compare,
            compare_plane: self.compare_plane,
            meca: self.meca,
            output: self.output.resolve(),
            spelling: self.spelling.resolve(),
        }
    }
}

fn numbers<const N: usize>(text: &str) -> Result<[f64; N], String> {
    let values: Option<Vec<f64>> = text.split(['/', ',']).map(|word| number(word.trim())).collect();
    values.and_then(|values| values.try_into().ok()).ok_or(format!("give {N} numbers, parted by slashes or commas"))
}

fn plane(text: &str) -> Result<Plane, String> {
    let [strike, dip, rake] = numbers(text)?;
    Plane::new(strike, dip, rake).map_err(|error| error.to_string())
}
