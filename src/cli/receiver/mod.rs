//! `anatomo rf`: receiver functions, and what its commands share.

mod compute;
mod hk;
mod invert;
mod synth;

use crate::cluster::World;
use crate::error::Result;
use crate::workflow::Console;
use crate::workflow::receiver::Choice;

/// Which receiver functions of a folder are read, and how.
#[derive(clap::Args)]
struct ChoiceArguments {
    /// Only this station
    #[arg(long, value_name = "NAME")]
    station: Option<String>,
    /// The SAC header, user0 to user9, with the slowness in s/km, s/degree or s/radian [default: recognised]
    #[arg(long, value_name = "HEADER", value_parser = user_header)]
    slowness_header: Option<usize>,
    /// The time of P after a SAC file's first sample [default: header a, or else time 0]
    #[arg(long, value_name = "S")]
    p_offset_s: Option<f64>,
}

impl ChoiceArguments {
    pub fn resolve(self) -> Choice {
        Choice { station: self.station, slowness_header: self.slowness_header, p_offset_s: self.p_offset_s }
    }
}

#[derive(clap::Subcommand)]
pub enum Command {
    /// Receiver functions: from teleseismic records to the crust under each station
    #[command(
        subcommand,
        after_help = "Example:\n  anatomo rf compute --waveforms records --events events.xml --out rf\n  anatomo rf hk rf --vp 6.3"
    )]
    Rf(Method),
}

#[derive(clap::Subcommand)]
pub enum Method {
    Compute(compute::Arguments),
    Synth(synth::Arguments),
    Invert(invert::Arguments),
    Hk(hk::Arguments),
}

impl Command {
    /// Collective.
    pub fn run(self, world: &World, console: &Console) -> Result<()> {
        match self {
            Self::Rf(Method::Compute(arguments)) => arguments.resolve()?.run(world, console),
            Self::Rf(Method::Synth(arguments)) => arguments.resolve().run(world, console),
            Self::Rf(Method::Invert(arguments)) => arguments.resolve().run(world, console),
            Self::Rf(Method::Hk(arguments)) => arguments.resolve().run(world, console),
        }
    }
}

fn user_header(name: &str) -> Result<usize, &'static str> {
    let number = name.to_lowercase().strip_prefix("user").and_then(|number| number.parse().ok());
    number.filter(|number| *number < 10).ok_or("give one of user0 to user9")
}
