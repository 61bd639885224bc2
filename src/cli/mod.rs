//! The command line: arguments become resolved settings and one library call. No numerics live here.

mod bench;
mod config;
mod console;
mod demo;
mod differences;
mod files;
mod invert;
mod receiver;
mod relocation;
mod resolution;
mod sample;
mod seismicity;
mod show;
mod source;
mod start;
mod study;
mod surface;
mod synthetic;
mod traveltime;

use std::ffi::OsString;
use std::io::Write;
use std::process::ExitCode;

use clap::{CommandFactory, Parser, Subcommand};

use crate::cluster::World;
use crate::error::Result;
use console::Console;

/// Seismic imaging of the crust and upper mantle. Every command runs with or without mpirun.
#[derive(Parser)]
#[command(name = "anatomo", version, max_term_width = 110, after_help = "Example:\n  anatomo demo")]
struct Arguments {
    /// Log only warnings and errors
    #[arg(long, short, global = true, display_order = 900)]
    quiet: bool,
    #[command(subcommand)]
    command: Command,
}

#[derive(Subcommand)]
enum Command {
    Invert(invert::Arguments),
    Sample(sample::Arguments),
    Traveltime(traveltime::Arguments),
    Resolution(resolution::Arguments),
    #[command(flatten)]
    Relocation(relocation::Command),
    #[command(flatten)]
    Show(show::Command),
    #[command(flatten)]
    Files(files::Command),
    #[command(flatten)]
    Seismicity(seismicity::Command),
    #[command(flatten)]
    Receiver(receiver::Command),
    #[command(flatten)]
    Surface(surface::Command),
    #[command(flatten)]
    Source(source::Command),
    Synthetic(synthetic::Arguments),
    Demo(demo::Arguments),
    #[command(hide = true, subcommand)]
    Bench(bench::Command),
    /// Print shell completions
    #[command(after_help = "Example:\n  source <(anatomo completions bash)")]
    Completions {
        /// The shell to complete in
        shell: clap_complete::Shell,
    },
}

impl Command {
    /// Collective.
    fn run(self, world: &World, console: &Console) -> Result<()> {
        match self {
            Command::Invert(arguments) => arguments.run(world, console),
            Command::Sample(arguments) => arguments.run(world, console),
            Command::Resolution(arguments) => arguments.run(world, console),
            Command::Traveltime(arguments) => arguments.run(world, console),
            Command::Relocation(command) => command.run(world, console),
            Command::Show(command) => command.run(world, console),
            Command::Files(command) => command.run(world, console),
            Command::Seismicity(command) => command.run(world, console),
            Command::Receiver(command) => command.run(world, console),
            Command::Surface(command) => command.run(world, console),
            Command::Source(command) => command.run(world, console),
            Command::Synthetic(arguments) => arguments.run(world),
            Command::Bench(command) => command.run(world, console),
            Command::Demo(arguments) => arguments.run(world, console),
            Command::Completions { shell } => {
                let mut script = Vec::new();
                clap_complete::generate(shell, &mut Arguments::command(), "anatomo", &mut script);
                console.print(world, || Ok(String::from_utf8_lossy(&script).into_owned()))
            }
        }
    }
}

/// Runs the `anatomo` command with these arguments, the program's name first. Call it once in a process.
///
/// Under an MPI launcher every rank must call it; all return the same code, and only the root prints. The code is 0 for
/// success, 1 for an error, 2 for wrong arguments, and 75 for a run that a signal stopped at a checkpoint.
pub fn run(arguments: impl IntoIterator<Item = OsString>) -> ExitCode {
    let world = match World::join() {
        Ok(world) => world,
        Err(error) => return report(&error, true),
    };
    match Arguments::try_parse_from(arguments) {
        Ok(Arguments { quiet, command }) => match command.run(&world, &Console::start(&world, quiet)) {
            Ok(()) => ExitCode::SUCCESS,
            Err(error) => report(&error, world.is_root()),
        },
        Err(usage) => {
            if world.is_root() {
                usage.print().ok();
            }
            ExitCode::from(usage.exit_code() as u8)
        }
    }
}

fn report(error: &crate::error::Error, speak: bool) -> ExitCode {
    if speak {
        let label = if error.exit_code() == crate::error::EXIT_STOPPED { "stopped" } else { "error" };
        writeln!(std::io::stderr(), "{label}: {error}").ok();
    }
    ExitCode::from(error.exit_code())
}
