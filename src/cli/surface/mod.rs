//! `anatomo surface`: surface-wave tomography, from waveforms to 3-D shear velocity.

mod dispersion;
mod invert;
mod map;
mod measure;

use crate::cluster::World;
use crate::error::Result;
use crate::workflow::Console;

#[derive(clap::Subcommand)]
pub enum Command {
    /// Surface-wave tomography: delays, phase-velocity maps, dispersion and 3-D Vs
    #[command(
        subcommand,
        after_help = "Example:\n  anatomo surface measure --waveforms records --out delays\n  \
        anatomo surface map --delays delays/delays.csv --stations delays/stations.csv --events delays/events.csv --out maps\n  \
        anatomo surface invert maps --moho moho.csv --out vs"
    )]
    Surface(Step),
}

#[derive(clap::Subcommand)]
pub enum Step {
    Measure(measure::Arguments),
    Map(map::Arguments),
    Dispersion(dispersion::Arguments),
    Invert(invert::Arguments),
}

impl Command {
    /// Collective.
    pub fn run(self, world: &World, console: &Console) -> Result<()> {
        let Self::Surface(step) = self;
        match step {
            Step::Measure(arguments) => arguments.resolve().run(world, console),
            Step::Map(arguments) => arguments.resolve().run(world, console),
            Step::Dispersion(arguments) => arguments.resolve().run(world, console),
            Step::Invert(arguments) => arguments.resolve().run(world, console),
        }
    }
}
