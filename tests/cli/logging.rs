//! How much is logged, and in what form.

use crate::common::Scratch;
use crate::study::{INPUTS, QUICK, study};

/// The log of one iteration on the synthetic study, with `ANATOMO_LOG` set to `filter`.
fn log(scratch: &Scratch, ranks: usize, out: &str, flags: &str, filter: &str) -> String {
    let arguments = format!("invert {INPUTS} {QUICK} --iterations 1 --out {out} {flags}");
    let output = scratch.command(ranks, &arguments).env("ANATOMO_LOG", filter).output().unwrap();
    String::from_utf8(output.stderr).unwrap()
}

#[test]
fn flags_and_the_environment_set_the_level_and_add_times_and_ranks() {
    let scratch = study("");
    let shown = |log: String| ["iteration 0", "is read as csv", "LSQR step 1:"].map(|words| log.contains(words));
    assert_eq!(shown(log(&scratch, 1, "plain", "", "")), [true, false, false]);
    assert_eq!(shown(log(&scratch, 1, "verbose", "-v", "")), [true, true, false]);
    assert_eq!(shown(log(&scratch, 1, "solver", "", "warn,anatomo::solve=trace")), [false, false, true]);
    assert!(log(&scratch, 1, "misspelt", "", "debgu").contains("ANATOMO_LOG is `debgu`"));

    let timed = log(&scratch, 2, "timed", "-v --log-times", "");
    for line in timed.lines() {
        let (time, rest) = line.split_once(' ').unwrap();
        assert!(time.parse::<jiff::Timestamp>().is_ok() && rest.starts_with("rank "), "{line}");
    }
    assert!(timed.contains(" rank 1: "));
}
