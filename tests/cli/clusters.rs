//! What clusters do to a run: launchers' steps, file systems without locks, and nodes with other processors.

use std::process::{Command, Output};
use std::time::Duration;

use crate::common::{BINARY, Scratch};
use crate::study::{INPUTS, QUICK, assert_identical, study};

const DISPERSION: &str = "surface dispersion --model ak135 --periods 20";

/// The standard output and the log of a command, which must end with this code.
#[track_caller]
fn finish(command: Command, code: i32) -> [String; 2] {
    let Output { status, stdout, stderr } =
        assert_cmd::Command::from_std(command).timeout(Duration::from_secs(900)).output().unwrap();
    let [printed, log] = [stdout, stderr].map(|bytes| String::from_utf8(bytes).unwrap());
    assert_eq!(status.code(), Some(code), "{log}");
    [printed, log]
}

/// A shell script as each of so many tasks of mpirun. `$0` is the binary.
fn script(scratch: &Scratch, tasks: usize, text: &str) -> Command {
    let launched = scratch.command(2, "");
    let mut command = Command::new("mpirun");
    command.envs(launched.get_envs().filter_map(|(name, value)| Some((name, value?)))).current_dir(scratch.path(""));
    command.args(["-n", &tasks.to_string(), "sh", "-ec", text, BINARY]);
    command
}

/// A command that has `tests/fixtures/stand_ins.c` loaded, with one of its variables set.
fn with_stand_in(scratch: &Scratch, ranks: usize, arguments: &str, variable: (&str, &str)) -> Command {
    let library = scratch.path("stand_ins.so");
    if !library.exists() {
        let source = concat!(env!("CARGO_MANIFEST_DIR"), "/tests/fixtures/stand_ins.c");
        assert!(
            Command::new("cc")
                .args(["-shared", "-fPIC", source, "-ldl", "-o"])
                .arg(&library)
                .status()
                .unwrap()
                .success()
        );
    }
    let mut command = scratch.command(ranks, arguments);
    command.env("LD_PRELOAD", library).env(variable.0, variable.1);
    command
}

#[test]
fn one_task_runs_any_number_of_commands() {
    let scratch = Scratch::new();
    let text = format!("$0 --version; $0 --version; $0 {DISPERSION}; $0 {DISPERSION}");
    let [printed, _] = finish(script(&scratch, 1, &text), 0);
    assert_eq!([printed.matches("anatomo").count(), printed.matches("rayleigh_phase").count()], [2, 2]);
}

#[test]
fn help_and_lone_runs_leave_mpi_to_a_later_command_of_the_same_tasks() {
    let scratch = Scratch::new();
    let first_only = format!("$0 --version; $0 {DISPERSION} --alone; ANATOMO_ALONE=1 $0 {DISPERSION}");
    let text = format!("if [ $OMPI_COMM_WORLD_RANK = 0 ]; then {first_only}; fi; $0 sample --help; $0 {DISPERSION}");
    let [printed, _] = finish(script(&scratch, 2, &text), 0);
    assert_eq!([printed.matches("Usage:").count(), printed.matches("rayleigh_phase").count()], [1, 3]);
    scratch.refuses_on(3, "sample --misspelt", "unexpected argument");
}

#[test]
fn tasks_without_mpi_are_told_how_to_run_alone() {
    let scratch = Scratch::new();
    let in_step = |arguments: &str| {
        let mut command = scratch.command(1, arguments);
        command.env("SLURM_STEP_NUM_TASKS", "4").env("SLURM_PROCID", "0");
        command
    };
    assert!(finish(in_step("--version"), 0)[0].starts_with("anatomo"));
    assert!(finish(in_step(DISPERSION), 1)[1].contains("give --alone"));
    assert_eq!(finish(in_step(&format!("--alone {DISPERSION}")), 0)[0], scratch.run(DISPERSION));
}

#[test]
fn an_mpi_library_without_threads_is_refused() {
    let scratch = Scratch::new();
    let [_, log] = finish(with_stand_in(&scratch, 2, DISPERSION, ("SINGLE_THREAD", "1")), 1);
    assert_eq!(log.matches("MPI_THREAD_FUNNELED").count(), 1, "{log}");
}

#[test]
fn a_file_system_without_locks_costs_only_a_warning() {
    let scratch = study("");
    let invert = |out: &str| format!("invert {INPUTS} {QUICK} --iterations 1 --out {out}");
    let sample = |run: &str| format!("sample {run} --points study/truth/events.csv");
    scratch.run(&invert("plain"));
    // ENOLCK, EOPNOTSUPP, and the ENOTSUPP that the kernel lets slip on some mounts.
    for (errno, ranks) in [("37", 1), ("95", 2), ("524", 1)] {
        let without_locks = |arguments: &str| {
            let mut command = with_stand_in(&scratch, ranks, arguments, ("FLOCK_ERRNO", errno));
            command.env("HDF5_USE_FILE_LOCKING", "TRUE");
            finish(command, 0)
        };
        assert!(without_locks(&invert(errno))[1].contains("cannot be locked"));
        assert_eq!(without_locks(&sample(errno))[0], scratch.run(&sample("plain")));
    }
}

/// The tunable makes glibc choose the functions that it has for processors without fused multiplication.
#[test]
fn the_c_librarys_choice_of_functions_changes_no_digit() {
    let scratch = study("");
    scratch.run(&format!("invert {INPUTS} {QUICK} --out new"));
    let mut command = scratch.command(1, &format!("invert {INPUTS} {QUICK} --out old"));
    command.env("GLIBC_TUNABLES", "glibc.cpu.hwcaps=-AVX2,-FMA,-FMA4").env("ANATOMO_SIMD", "scalar");
    finish(command, 0);
    assert_identical(&scratch, "new", "old");
}

#[test]
#[cfg(target_os = "linux")]
fn the_program_takes_no_inexact_function_from_the_c_library() {
    let mut command = Command::new("nm");
    command.args(["--dynamic", "--undefined-only", "--format=just-symbols", BINARY]);
    let [symbols, _] = finish(command, 0);
    let inexact = "sin cos tan sincos asin acos atan atan2 sinh cosh tanh asinh acosh atanh exp exp2 exp10 expm1 log \
                   log2 log10 log1p pow hypot cbrt erf erfc tgamma lgamma j0 j1";
    let names = symbols.lines().filter_map(|symbol| symbol.split('@').next());
    let is_inexact = |name: &&str| inexact.split(' ').any(|own| *name == own || name.strip_suffix('f') == Some(own));
    assert!(symbols.contains("malloc"));
    assert_eq!(names.filter(is_inexact).collect::<Vec<_>>(), [""; 0], "add these to src/main.rs");
}
