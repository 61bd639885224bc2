//! The command line. Each command's arguments are turned into a job of [`crate::workflow`], which is then run. This is
//! the only module that names `clap`.

mod bench;
mod child;
mod choices;
mod config;
mod demo;
mod files;
mod invert;
mod logging;
mod reading;
mod receiver;
mod relocation;
mod resolution;
mod sample;
mod seismicity;
mod show;
mod source;

mod study;
mod surface;
mod synthetic;
mod traveltime;

use std::ffi::OsString;
use std::io::Write;
use std::process::ExitCode;
use std::time::Duration;

use clap::{CommandFactory, Parser, Subcommand};

use crate::cluster::{self, Launch, World};
use crate::error::Result;
use crate::workflow::Console;

/// Set to anything but 0, it acts as `--alone`.
const ALONE_VARIABLE: &str = "ANATOMO_ALONE";
/// A launcher ends the whole job when one task fails. Before MPI runs, the others give the root this long to say why.
const ROOTS_HEAD_START: Duration = Duration::from_secs(2);

/// Seismic imaging of the crust and upper mantle. Every command runs with or without mpirun.
#[derive(Parser)]
#[command(name = "anatomo", version, max_term_width = 110, after_help = "Example:\n  anatomo demo")]
struct Arguments {
    #[command(flatten)]
    log: logging::LogArguments,
    /// Run as one process, without MPI, even inside a step of several tasks; ANATOMO_ALONE=1 does the same
    #[arg(long, global = true, display_order = 903)]
    alone: bool,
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
    #[command(hide = true, name = cluster::child::COMMAND)]
    Child(child::Arguments),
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
            Command::Invert(arguments) => arguments.resolve().run(world, console),
            Command::Sample(arguments) => arguments.resolve().run(world, console),
            Command::Resolution(arguments) => arguments.resolve()?.run(world, console),
            Command::Traveltime(arguments) => arguments.resolve().run(world, console),
            Command::Relocation(command) => command.run(world, console),
            Command::Show(command) => command.run(world, console),
            Command::Files(command) => command.run(world, console),
            Command::Seismicity(command) => command.run(world, console),
            Command::Receiver(command) => command.run(world, console),
            Command::Surface(command) => command.run(world, console),
            Command::Source(command) => command.run(world, console),
            Command::Synthetic(arguments) => arguments.resolve().run(world).map(drop),
            Command::Bench(command) => command.run(world, console),
            Command::Demo(arguments) => arguments.resolve().run(world, console),
            Command::Child(arguments) => arguments.run(),
            Command::Completions { shell } => {
                let mut script = Vec::new();
                clap_complete::generate(shell, &mut Arguments::command(), "anatomo", &mut script);
                console.print(world, || Ok(String::from_utf8_lossy(&script).into_owned()))
            }
        }
    }
}

/// Runs the `anatomo` command with these arguments, the program's name first. Call it once in a process, before any
/// other thread is started.
///
/// Under an MPI launcher every rank must call it; all return the same code, and only the root prints. The code is 0 for
/// success, 1 for an error, 2 for wrong arguments, and 75 for a run that a signal stopped at a checkpoint.
pub fn run(arguments: impl IntoIterator<Item = OsString>) -> ExitCode {
    // SAFETY: no other thread runs yet.
    unsafe { crate::store::h5::switch_locking_off() };
    let arguments: Vec<OsString> = arguments.into_iter().collect();
    cluster::child::allow_for(&arguments);
    // The flag is looked for by hand, since it also decides who prints help and usage errors.
    let alone = logging::is_switched_on(ALONE_VARIABLE) || arguments.iter().any(|argument| argument == "--alone");
    let launch = if alone { Launch::ALONE } else { Launch::from_environment() };
    let Arguments { log, command, .. } = match Arguments::try_parse_from(arguments) {
        Ok(arguments) => arguments,
        Err(usage) => return end_without_mpi(launch, usage.exit_code() as u8, || drop(usage.print())),
    };
    let world = match command {
        Command::Completions { .. } if launch.rank > 0 => return ExitCode::SUCCESS,
        Command::Completions { .. } | Command::Child(_) => World::solo(),
        _ => match World::join(launch) {
            Ok(world) => world,
            Err(error) => return end_without_mpi(launch, error.exit_code(), || _ = report(&error, Some(""))),
        },
    };
    let console = match world.agree(log.resolve()) {
        Ok(settings) => Console::start(&world, settings),
        Err(error) => return report(&error, world.is_root().then_some("")),
    };
    match command.run(&world, &console) {
        Ok(()) => ExitCode::SUCCESS,
        Err(error) => report(&error, world.is_root().then_some(&console.line_start())),
    }
}

/// Ends a task that has no link to the others. Only the first task prints.
fn end_without_mpi(launch: Launch, exit_code: u8, print: impl FnOnce()) -> ExitCode {
    if launch.rank == 0 {
        print();
    } else if exit_code != 0 {
        std::thread::sleep(ROOTS_HEAD_START);
    }
    ExitCode::from(exit_code)
}

/// Returns an error's exit code. The error is printed too, after `line_start`, if that is given.
fn report(error: &crate::error::Error, line_start: Option<&str>) -> ExitCode {
    if let Some(line_start) = line_start {
        let label = if error.exit_code() == crate::error::EXIT_STOPPED { "stopped" } else { "error" };
        writeln!(std::io::stderr(), "{line_start}{label}: {error}").ok();
    }
    ExitCode::from(error.exit_code())
}
