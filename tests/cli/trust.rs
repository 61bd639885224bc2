//! What a run says of its own result: faulty stations, too few picks, convergence, and what needs no 3-D model.

use crate::cases::warnings;
use crate::common::Scratch;
use crate::study::{INPUTS, QUICK, assert_identical, recovery, study};

#[test]
fn a_misplaced_station_is_named_and_does_not_shape_the_model() {
    let scratch = study("");
    let moved = |line: &str| {
        let mut cells: Vec<String> = line.split(',').map(String::from).collect();
        if cells[0] == "S005" {
            cells[1] = (cells[1].parse::<f64>().unwrap() + 0.1).to_string();
        }
        cells.join(",") + "\n"
    };
    scratch.write("study/stations.csv", scratch.read("study/stations.csv").lines().map(moved).collect::<String>());
    for (command, options) in [("invert", QUICK), ("locate", "--no-figures"), ("check", "--no-figures")] {
        scratch.run(&format!("{command} {INPUTS} {options} --out {command}"));
        for station in scratch.table(&format!("{command}/stations.csv")) {
            assert_eq!(station.text("status"), if station.text("station") == "S005" { "wrong_place" } else { "ok" });
        }
        assert!(warnings(&scratch, command).contains("station S005 may have wrong coordinates"));
        let picks = scratch.table(&format!("{command}/residuals.csv"));
        assert!(picks.iter().all(|pick| (pick.text("station") == "S005") == (pick.text("status") == "faulty_station")));
    }
    assert!(recovery(&scratch, "invert")[0] > 0.8);
    let tables = "--events locate/events.csv --stations locate/stations.csv";
    scratch.run(&format!("locate --picks study/picks.csv {tables} --model study/model.csv --no-figures --out again"));
    assert!(!warnings(&scratch, "again").contains("column"), "a run's own tables are read without doubts");

    // A checkpoint remembers the fault, and it is the same on any number of ranks.
    scratch.run_on(3, &format!("invert {INPUTS} {QUICK} --iterations 1 --out resumed"));
    scratch.run(&format!("invert {INPUTS} {QUICK} --resume --out resumed"));
    assert_identical(&scratch, "invert", "resumed");
}

#[test]
fn a_run_of_few_events_says_so_and_does_not_depend_on_the_seed() {
    let scratch = Scratch::new();
    scratch.run("synthetic --out study --events 15");
    for seed in [1, 2] {
        scratch.run(&format!("invert {INPUTS} --set seed={seed} --set mesh.orientations_deg=[0] --out seed{seed}"));
    }
    assert!(warnings(&scratch, "seed1").contains("too few picks for the unknowns"));
    assert_identical(&scratch, "seed1", "seed2");
}

#[test]
fn held_out_events_show_when_a_1d_model_with_corrections_does_as_well() {
    let gain_of_3d = |amplitude_percent: u32| {
        let scratch = study(&format!("--amplitude-percent {amplitude_percent} --noise-s 0.02"));
        let printed = scratch.run(&format!("invert {INPUTS} {QUICK} --hold-out 0.3 --out run"));
        assert!(printed.contains("1d_held_out"), "{printed}");
        let summary = scratch.json("run/summary.json");
        let [layered, whole] = [&summary["held_out_1d_with_corrections"], &summary["iterations"][3]["held_out"]]
            .map(|misfit| misfit["p"]["median_abs_s"].as_f64().unwrap());
        1.0 - whole / layered
    };
    let [without, with] = [0, 8].map(gain_of_3d);
    assert!(without < 0.05 && with > 0.2, "{without} without anomalies and {with} with them");
}
