//! Checkpoints: signals, kills, damage, a full disk, and files of earlier releases.

use std::os::unix::process::CommandExt;
use std::path::Path;
use std::process::{Child, Stdio};
use std::time::Duration;

use rand::{Rng, SeedableRng};

use crate::common::{Scratch, table};
use crate::study::{INPUTS, QUICK, assert_identical, study};

fn invert(out: &str, iterations: usize) -> String {
    format!("invert {INPUTS} {QUICK} --out {out} --iterations {iterations} --resume")
}

fn checkpoints(scratch: &Scratch, run: &str) -> Vec<String> {
    let entries = std::fs::read_dir(scratch.path(run).join("checkpoints")).into_iter().flatten().flatten();
    let mut names: Vec<String> =
        entries.map(|entry| entry.file_name().into_string().unwrap()).filter(|name| name.ends_with(".h5")).collect();
    names.sort();
    names
}

fn spawn(scratch: &Scratch, ranks: usize, arguments: &str) -> Child {
    scratch.command(ranks, arguments).stdout(Stdio::null()).stderr(Stdio::null()).spawn().unwrap()
}

/// Waits until something is found, while the run goes on.
fn wait_for<T>(run: &mut Child, mut find: impl FnMut() -> Option<T>) -> T {
    loop {
        if let Some(found) = find() {
            return found;
        }
        assert!(run.try_wait().unwrap().is_none(), "the run ended too soon");
        std::thread::sleep(Duration::from_millis(2));
    }
}

fn signal(process: u32, signal: i32) {
    // SAFETY: the call touches no memory, and the process is one that this test started.
    unsafe { libc::kill(process as i32, signal) };
}

#[test]
fn more_iterations_on_other_ranks_end_as_an_unbroken_run_does() {
    let scratch = study("");
    scratch.run(&invert("whole", 4));
    scratch.run_on(3, &invert("parts", 2));
    scratch.run_on(2, &format!("invert {INPUTS} --out parts --resume --iterations 4 --set checkpoints.keep=2"));
    assert_identical(&scratch, "whole", "parts");
    assert_eq!(checkpoints(&scratch, "parts"), ["iteration-0003.h5", "iteration-0004.h5"]);

    scratch.refuses(&invert("parts", 3), "4 iterations already");
    scratch.refuses(&format!("{} --set mesh.spacing_km=9", invert("parts", 5)), "mesh.spacing_km is 9.0 but was 8.0");
    scratch.write("study/model.csv", scratch.read("study/model.csv").replace("6.2000", "6.3000"));
    scratch.refuses(&invert("parts", 5), "--model study/model.csv has changed");
    assert_identical(&scratch, "whole", "parts");
}

#[test]
fn a_damaged_checkpoint_costs_one_iteration() {
    let scratch = study("");
    scratch.run(&invert("whole", 3));
    let damages: [fn(&mut Vec<u8>); 3] = [|bytes| bytes.truncate(bytes.len() / 2), |bytes| bytes[700] ^= 1, Vec::clear];
    for (number, damage) in damages.into_iter().enumerate() {
        let run = format!("run{number}");
        scratch.run(&invert(&run, 2));
        let path = format!("{run}/checkpoints/iteration-0002.h5");
        let mut bytes = std::fs::read(scratch.path(&path)).unwrap();
        damage(&mut bytes);
        scratch.write(&path, bytes);
        let log = String::from_utf8(scratch.output(1, &invert(&run, 3)).stderr).unwrap();
        assert!(log.contains("iteration-0002.h5 is damaged") && log.contains("resuming after iteration 1"), "{log}");
        assert_identical(&scratch, "whole", &run);
    }
}

#[test]
fn a_signal_stops_at_a_checkpoint_and_a_second_writer_is_refused() {
    let scratch = study("");
    for (ranks, stop, run) in [(1, libc::SIGTERM, "term"), (2, libc::SIGUSR1, "usr1")] {
        let mut child = spawn(&scratch, ranks, &format!("{} --set checkpoints.matrices=false", invert(run, 1000)));
        wait_for(&mut child, || checkpoints(&scratch, run).pop());
        scratch.refuses(&invert(run, 1000), "another run is writing");
        signal(child.id(), stop);
        assert_eq!(child.wait().unwrap().code(), Some(75));
        let iterations = checkpoints(&scratch, run).len();
        scratch.run(&invert(run, iterations));
        scratch.run(&invert(&format!("whole-{run}"), iterations));
        assert_identical(&scratch, run, &format!("whole-{run}"));
    }
}

/// The processes that `parent` has started.
fn children(parent: u32) -> Vec<u32> {
    let all =
        std::fs::read_dir("/proc").unwrap().flatten().filter_map(|entry| entry.file_name().to_str()?.parse().ok());
    let parent_of = |process: &u32| {
        std::fs::read_to_string(format!("/proc/{process}/stat"))
            .ok()?
            .rsplit_once(')')?
            .1
            .split_whitespace()
            .nth(1)?
            .parse()
            .ok()
    };
    all.filter(|process| parent_of(process) == Some(parent)).collect()
}

/// Waits for the end of a run that has lost a rank. If that happens while MPI starts, Open MPI 4.1's launcher can lock
/// itself up after the ranks have gone, so it is then ended here.
fn assert_dies(mut run: Child, ranks: &[u32]) {
    let is_gone =
        |rank: &u32| std::fs::read_to_string(format!("/proc/{rank}/stat")).map_or(true, |stat| stat.contains(") Z "));
    let mut turns_without_ranks = 0;
    while run.try_wait().unwrap().is_none() {
        turns_without_ranks += u32::from(ranks.iter().all(is_gone));
        if turns_without_ranks == 2000 {
            run.kill().unwrap();
        }
        std::thread::sleep(Duration::from_millis(5));
    }
    assert!(!run.wait().unwrap().success());
}

#[test]
fn thirty_kills_at_random_moments_lose_no_checkpoint() {
    let scratch = study("");
    let mut random = rand_pcg::Pcg64Mcg::seed_from_u64(7);
    let mut latest = None;
    for kill in 0..32 {
        let ranks = 1 + usize::from(kill % 4 == 1);
        let mut child = spawn(&scratch, ranks, &invert("killed", 1000));
        let launcher = child.id();
        let victims = if ranks == 1 {
            vec![launcher]
        } else {
            wait_for(&mut child, || Some(children(launcher)).filter(|all| all.len() == ranks))
        };
        // Most kills come after a new checkpoint, and so at any point of an iteration; the others during start-up.
        if kill % 3 != 0 {
            wait_for(&mut child, || checkpoints(&scratch, "killed").pop().filter(|name| Some(name) > latest.as_ref()));
        }
        std::thread::sleep(Duration::from_micros(random.random_range(0..50_000)));
        signal(victims[random.random_range(0..ranks)], libc::SIGKILL);
        assert_dies(child, &victims);
        let now = checkpoints(&scratch, "killed").pop();
        assert!(now >= latest, "kill {kill} lost {latest:?}");
        latest = now;
    }
    let iterations = checkpoints(&scratch, "killed").len();
    assert!(!String::from_utf8(scratch.output(1, &invert("killed", iterations)).stderr).unwrap().contains("damaged"));
    scratch.run(&invert("whole", iterations));
    assert_identical(&scratch, "whole", "killed");
}

#[test]
fn a_full_disk_is_an_error_that_keeps_the_last_checkpoint() {
    let scratch = study("");
    scratch.run(&invert("full", 1));
    let mut command = scratch.command(1, &invert("full", 2));
    // SAFETY: both calls are safe between fork and exec. Writes past the limit then fail as they do on a full disk.
    unsafe {
        command.pre_exec(|| {
            libc::signal(libc::SIGXFSZ, libc::SIG_IGN);
            libc::setrlimit(libc::RLIMIT_FSIZE, &libc::rlimit { rlim_cur: 200_000, rlim_max: 200_000 });
            Ok(())
        })
    };
    let output = command.output().unwrap();
    let log = String::from_utf8_lossy(&output.stderr);
    assert!(
        output.status.code() == Some(1) && log.contains("iteration-0002.h5: File too large"),
        "{}: {log}",
        output.status
    );
    scratch.run(&invert("full", 2));
    scratch.run(&invert("whole", 2));
    assert_identical(&scratch, "whole", "full");
}

#[test]
fn files_of_format_version_1_still_open() {
    assert_opens("tomography-v1", &["vp", "vs", "coverage", "vp_sigma"]);
}

#[test]
fn files_of_format_version_2_still_open() {
    assert_opens("tomography-v2", &["vp", "vs", "coverage", "vp_sigma", "moho_km", "moho_sigma_km"]);
}

/// A stored run gives the `columns` that it gave when it was written, makes a report and resumes.
fn assert_opens(fixture: &str, columns: &[&str]) {
    let scratch = Scratch::new();
    let fixtures = Path::new(env!("CARGO_MANIFEST_DIR")).join(format!("tests/fixtures/{fixture}/."));
    assert!(
        std::process::Command::new("cp").arg("-r").arg(fixtures).arg(scratch.path(".")).status().unwrap().success()
    );
    let sampled = table(&scratch.run("sample run --points sampled.csv"));
    for (found, then) in sampled.iter().zip(scratch.table("sampled.csv")) {
        assert!(columns.iter().all(|column| found.text(column) == then.text(column)), "{found:?}");
    }
    scratch.run("report run");
    assert!(scratch.read("run/report.html").contains("checkerboard-40km"));
    let log =
        String::from_utf8(scratch.output(1, &format!("invert {INPUTS} --out run --resume --iterations 2")).stderr)
            .unwrap();
    assert!(log.contains("resuming after iteration 1"), "{log}");
    assert_eq!(scratch.json("run/summary.json")["iterations"].as_array().unwrap().len(), 3);
}
