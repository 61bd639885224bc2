use std::fmt::Write;

use super::study::{INPUTS, Recipe, Study, assert_figures, assert_repeats, errors, median_error_km, within_ellipsoids};
use crate::common::Scratch;

/// A swarm under stations whose delays the model does not have.
const SWARM: Recipe = Recipe { events: 200, width_km: 1.0, depths_km: [6.0, 8.0], noise_s: 0.02, delay_s: 0.15 };
const LISTED: &str = "--picks events.pha --stations stations.csv --model model.csv";

/// Exact differences from each event to the next six, as dt.cc with an origin-time correction or as dt.ct.
fn differences(study: &Study, correlated: bool) -> String {
    let mut text = String::new();
    for (a, b) in (0..study.times.len()).flat_map(|a| (a + 1..(a + 7).min(study.times.len())).map(move |b| (a, b))) {
        let correction = 0.01 * (a % 5) as f64;
        writeln!(text, "# {} {} {}", a + 1, b + 1, if correlated { correction.to_string() } else { String::new() })
            .unwrap();
        for (station, (wave, phase)) in (0..12).zip([(0, "P"), (1, "S")].into_iter().cycle()) {
            let [first, second] = [a, b].map(|event| study.times[event][station][wave]);
            let times = if correlated {
                format!("{:.5}", first - second + correction)
            } else {
                format!("{first:.5} {second:.5}")
            };
            writeln!(text, "S{station} {times} 1.0 {phase}").unwrap();
        }
    }
    text
}

#[test]
fn differences_cancel_station_delays() {
    let scratch = Scratch::new();
    SWARM.write(&scratch);
    scratch.run(&format!("locate {INPUTS} --no-figures --out alone"));
    scratch.run(&format!("relocate {INPUTS} --out paired"));
    let [alone, paired] = ["alone", "paired"].map(|run| errors(&scratch, run, true));
    let before = median_error_km(&alone);
    let after = median_error_km(&paired);
    assert!(after < 0.11 && after < 0.5 * before, "{after} km against {before} km");
    assert_figures(&scratch, "paired", &["before_after"]);
}

/// Without delays, which move the whole swarm and so bend its shape: the bootstrap knows only the noise of the picks.
#[test]
fn the_bootstrap_gives_the_size_of_the_errors() {
    let scratch = Scratch::new();
    Recipe { delay_s: 0.0, ..SWARM }.write(&scratch);
    scratch.run(&format!("relocate {INPUTS} --no-figures --out run"));
    let paired = errors(&scratch, "run", true);
    for (axis, key) in ["east_error_km", "north_error_km", "depth_error_km"].into_iter().enumerate() {
        let [stated, actual] =
            paired.iter().fold([0.0; 2], |[a, b], (row, error)| [a + row.number(key).powi(2), b + error[axis].powi(2)]);
        let ratio = (stated / actual).sqrt();
        assert!((0.8..1.25).contains(&ratio), "{key} is {ratio} of the actual error");
    }
    let share = within_ellipsoids(&paired);
    println!("the ellipsoids hold {share}");
    assert!((0.58..0.78).contains(&share), "the ellipsoids hold {share}");
}

#[test]
fn exact_differences_of_either_kind_give_the_true_shape() {
    let scratch = Scratch::new();
    let study = Recipe { events: 60, ..SWARM }.write(&scratch);
    for (run, correlated) in [("cc", true), ("ct", false)] {
        scratch.write("dt", differences(&study, correlated));
        scratch.run(&format!("relocate {LISTED} --differences dt --no-figures --out {run}"));
        let error = median_error_km(&errors(&scratch, run, true));
        assert!(error < 0.02, "{run}: {error} km");
    }
    assert_eq!(scratch.json("ct/summary.json")["differences"]["catalogue"]["total"], 12 * (60 * 6 - 21));
    scratch.refuses(&format!("relocate {INPUTS} --differences dt --out undated"), "origin time of event 1");
}

#[test]
fn clusters_are_numbered_and_a_lone_event_has_no_place() {
    let scratch = Scratch::new();
    let study = Recipe { events: 8, ..SWARM }.write(&scratch);
    let text = differences(&study, false);
    let wanted = |pair: &&str| ["1 2 ", "3 4 ", "4 5 ", "5 6 ", "6 7 "].iter().any(|events| pair.starts_with(events));
    scratch.write("dt.ct", text.split("# ").filter(wanted).map(|pair| format!("# {pair}")).collect::<String>());
    scratch.run(&format!("relocate {LISTED} --differences dt.ct --no-figures --out run"));
    let clusters: Vec<String> =
        scratch.table("run/shifts.csv").iter().map(|row| row.text("cluster").to_owned()).collect();
    assert_eq!(clusters, ["2", "2", "1", "1", "1", "1", "1", ""]);
    let lone = &scratch.table("run/events.csv")[7];
    assert_eq!((lone.text("status"), lone.text("latitude")), ("not_linked", ""));
    let picks = scratch.table("run/residuals.csv");
    let mut unpaired = picks.iter().filter(|row| row.text("event") == "1" && row.text("station") == "S15").peekable();
    assert!(
        unpaired.peek().is_some()
            && unpaired.all(|row| row.text("status") == "unpaired" && row.number("weight") == 0.0)
    );
    scratch.refuses_on(
        2,
        &format!("relocate {LISTED} --set pairs.max_separation_km=0.001 --out none"),
        "no two events within",
    );
}

#[test]
fn any_number_of_ranks_gives_the_same_places() {
    let scratch = Scratch::new();
    scratch.write("dt.cc", differences(&Recipe { events: 30, ..SWARM }.write(&scratch), true));
    assert_repeats(&scratch, &format!("relocate {LISTED} --differences dt.cc --bootstrap 5"), &["shifts.csv"]);
}
