use super::study::{INPUTS, Recipe, assert_figures, errors, median_error_km, within_ellipsoids};
use crate::common::Scratch;

#[test]
fn ellipsoids_hold_68_percent_of_the_sources() {
    let scratch = Scratch::new();
    Recipe { events: 1200, noise_s: 0.04, ..Recipe::SPREAD }.write(&scratch);
    scratch.run(&format!("locate {INPUTS} --out run"));
    let fraction = within_ellipsoids(&errors(&scratch, "run", false));
    assert!((0.63..=0.73).contains(&fraction), "{fraction}");
    assert_figures(&scratch, "run", &["locations"]);
}

#[test]
fn a_3d_model_puts_events_where_a_1d_model_cannot() {
    let scratch = Scratch::new();
    scratch.run("synthetic --out s --events 60 --noise-s 0.01 --outliers 0");
    let inputs = "--picks s/picks.csv --stations s/stations.csv --model s/model.csv --no-figures";
    let error = |run: &str, command: &str| {
        scratch.run(&format!("{command} {inputs} --out {run}"));
        let events = scratch.table(&format!("{run}/events.csv")).into_iter().zip(scratch.table("s/truth/events.csv"));
        let offsets =
            events.filter(|(found, _)| found.text("status") == "located").map(|(found, truth)| found.offset_km(&truth));
        crate::common::median(offsets.map(|(across, down)| across.hypot(down)))
    };
    let flat = error("flat", "locate");
    let solid = error("solid", "locate --model-3d s/truth/model.csv");
    let paired = error("paired", "relocate --model-3d s/truth/model.csv --set pairs.max_separation_km=25");
    assert!(solid < 0.15 && paired < 0.25 && flat > 0.6, "{solid} and {paired} km against {flat} km");
}

#[test]
fn four_picks_are_enough_and_do_not_pass_for_exact() {
    let scratch = Scratch::new();
    Recipe { events: 1, depths_km: [6.0, 7.0], width_km: 2.0, ..Recipe::SPREAD }.write(&scratch);
    let picks = scratch.read("picks.csv");
    let four: Vec<&str> = picks.lines().filter(|line| !line.contains(",S,")).take(5).collect();
    scratch.write("picks.csv", four.join("\n"));
    scratch.run(&format!("locate {INPUTS} --out run"));
    let found = errors(&scratch, "run", false);
    assert!(median_error_km(&found) < 1.5 && found[0].0.number("major_km") > 1.0);
    assert!(scratch.json("run/summary.json")["warnings"].to_string().contains("pick_errors_s"));
}
