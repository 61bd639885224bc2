//! What only large studies take part in: reading and writing on all ranks, and the matrix that is stored by cells.

use std::io::Write;

use crate::common::Scratch;
use crate::study::{INPUTS, QUICK, assert_identical, assert_same_matrices, median_error_km, quick_settings, recovery};

const SHARED: &str = "the ranks shared the reading";
const BRIEF: &str = "--iterations 1 --set mesh.orientations_deg=[0] --set checkpoints.matrices=false";

/// 18,000 picks: enough bytes for three readers in any format. Returns the header and the rows of its picks too.
fn study() -> (Scratch, String, Vec<String>) {
    let scratch = Scratch::new();
    scratch.run("synthetic --out study --station-count 16 --width-km 70 --events 900 --size-km 16");
    quick_settings(&scratch);
    let mut rows: Vec<String> = scratch.read("study/picks.csv").lines().map(String::from).collect();
    (scratch, rows.remove(0), rows)
}

/// Checks that three ranks find and say what one does. Returns their log.
fn assert_read_alike(scratch: &Scratch, name: &str, files: &str) -> String {
    let [one, three] = [1, 3].map(|ranks| format!("{name}{ranks}"));
    let arguments = |out: &str| format!("invert {files} --model study/model.csv {QUICK} {BRIEF} --out {out}");
    scratch.run(&arguments(&one));
    let output = scratch.output(3, &arguments(&three));
    let log = String::from_utf8(output.stderr).unwrap();
    assert!(output.status.success(), "{log}");
    assert_identical(scratch, &one, &three);
    for key in ["warnings", "events", "p_picks", "s_picks", "iterations"] {
        let [one, three] = [&one, &three].map(|run| scratch.json(&format!("{run}/summary.json"))[key].clone());
        assert_eq!(one, three, "{key} of {name}");
    }
    // This reads the events and picks of result.h5.
    let [one, three] = [one, three].map(|run| scratch.run(&format!("convert {run} --to quakeml")));
    assert!(one == three, "the results of {name} differ");
    log
}

#[test]
fn ranks_that_share_a_disorderly_table_read_what_one_rank_reads() {
    let (scratch, header, mut rows) = study();
    let copy: Vec<String> =
        rows.iter().filter(|row| row.starts_with("ev00007")).map(|row| row.replace("ev00007", "copy")).collect();
    rows.extend(copy);
    for at in (5..rows.len()).step_by(997) {
        let cells: Vec<String> = rows[at].split(',').map(String::from).collect();
        let [event, station, phase, time] = &cells[..] else { panic!("a row has four cells") };
        rows.extend([
            format!("{event},NEW{},{phase},{time}", at % 11),
            format!("{event},{station},AML,{time}"),
            format!("-1,{station},{phase},{time}"),
            format!("{event},{station},{phase},{time}"),
        ]);
    }
    // Every event has rows in every part of the file.
    let shuffled = (0..7).flat_map(|first| rows.iter().skip(first).step_by(7).rev());
    scratch.write(
        "picks.csv",
        shuffled.fold(format!("\u{feff}My picks\r\n{header}\r\n"), |text, row| text + row + "\r\n"),
    );
    let origins =
        scratch.read("study/truth/events.csv").replace("ev0001", "other") + "unpicked,2030-01-01T00:00:00Z,38,27,5\n";
    scratch.write("origins.csv", origins);
    let log =
        assert_read_alike(&scratch, "table", "--picks picks.csv --events origins.csv --stations study/stations.csv");
    for expected in
        [SHARED, "19 picks are dropped at unknown", "19 `AML`", "19 unassociated", "1 repeated events", "902 events"]
    {
        assert!(log.contains(expected), "`{expected}` is not in:\n{log}");
    }
}

#[test]
fn ranks_share_files_of_event_blocks_and_sets_of_files() {
    let (scratch, header, rows) = study();
    for (format, picks, stations) in [("hypodd", "phase.pha", "station.dat"), ("lotos", "rays.dat", "stat_ft.dat")] {
        let given = "--picks study/picks.csv --stations study/stations.csv --events study/truth/events.csv";
        scratch.run(&format!("convert {given} --to {format} --out {format}"));
        let files = format!("--picks {format}/{picks} --stations {format}/{stations}");
        assert!(assert_read_alike(&scratch, format, &files).contains(SHARED));
    }
    let [p, s] = [",P,", ",S,"].map(|phase| {
        rows.iter().filter(|row| row.contains(phase)).fold(format!("{header}\n"), |text, row| text + row + "\n")
    });
    let mut packed = flate2::write::GzEncoder::new(Vec::new(), flate2::Compression::fast());
    packed.write_all(s.as_bytes()).unwrap();
    scratch.write("s.csv.gz", packed.finish().unwrap());
    scratch.write("p.csv", p);
    let log = assert_read_alike(&scratch, "two", "--picks s.csv.gz p.csv --stations study/stations.csv");
    assert!(log.contains(SHARED) && log.contains("read 900 events, 18000 picks"), "{log}");
}

#[test]
fn the_root_reads_alone_what_a_part_cannot_judge() {
    let (scratch, header, rows) = study();
    let files = "--picks picks.csv --stations study/stations.csv";
    let write = |header: &str, rows: &[String]| scratch.write("picks.csv", format!("{header}\n{}\n", rows.join("\n")));

    write(&header, &[&rows[..], &["Total,18000,,".to_owned()]].concat());
    let log = assert_read_alike(&scratch, "totals", files);
    assert!(!log.contains(SHARED) && log.contains("18002: a row of totals"), "{log}");

    // Most of this file's lines lie inside quoted remarks, and look like picks.
    let remarked: Vec<String> =
        rows[..2000].iter().map(|row| format!("{row},\"{}\"", format!("\n{row},x").repeat(9))).collect();
    write(&format!("{header},remark"), &remarked);
    assert!(assert_read_alike(&scratch, "quoted", files).contains("read 100 events, 2000 picks"));

    let mut broken = rows.clone();
    broken[15_000] = "ev00751,S001,P,noon".into();
    write(&header, &broken);
    scratch.refuses_on(3, &format!("invert {files} --out broken"), "15002: `time` is `noon`");
}

#[test]
fn a_rank_that_sees_other_files_neither_reads_nor_writes_them() {
    let (scratch, _, _) = study();
    std::fs::create_dir_all(scratch.path("node/study")).unwrap();
    std::fs::create_dir_all(scratch.path("node/apart")).unwrap();
    scratch.write("node/study/picks.csv", scratch.read("study/picks.csv").replace("S001", "S002"));
    scratch.write("node/apart/events.csv.part", "another run's");
    let arguments = |out: &str| format!("invert {INPUTS} {QUICK} {BRIEF} --out {out}");
    let apart = arguments("apart");
    let node = scratch.path("node");
    scratch.run_on(2, &format!("{apart} : -n 1 -wdir {} {} {apart}", node.display(), env!("CARGO_BIN_EXE_anatomo")));
    scratch.run(&arguments("one"));
    assert_identical(&scratch, "one", "apart");
    assert_eq!(scratch.read("node/apart/events.csv.part"), "another run's");
}

#[test]
fn a_study_that_is_solved_by_cells_finds_the_truth_on_any_ranks_and_resumes() {
    let scratch = Scratch::new();
    scratch.run_on(
        2,
        "synthetic --out study --station-count 24 --width-km 70 --events 12000 --picks-per-event 36 --size-km 16",
    );
    quick_settings(&scratch);
    let arguments = |iterations, out| format!("invert {INPUTS} {QUICK}  --iterations {iterations} --out {out}");
    scratch.run_on(3, &arguments(2, "three"));
    scratch.run(&arguments(1, "one"));
    let log = String::from_utf8(scratch.output(1, &arguments(2, "one --resume")).stderr).unwrap();
    assert!(log.contains("resuming after iteration 1"), "{log}");
    assert_identical(&scratch, "one", "three");
    assert_same_matrices(&scratch, ["one", "three"], 2);
    let used = ["p_picks", "s_picks"].map(|key| scratch.json("one/summary.json")[key]["used"].as_u64().unwrap());
    assert!(used[0] + used[1] > 410_000);
    let [vp, vs] = recovery(&scratch, "one");
    assert!(vp > 0.8 && vs > 0.8 && median_error_km(&scratch, "one") < 0.6, "{vp} {vs}");
}
