//! `invert` on real studies. `benches/run real_studies` has the larger ones with default settings.

use serde_json::Value;

use crate::common::{Scratch, median, table};

/// For the larger studies, where the test is not of the choice of settings.
const SHORT: &str = "--iterations 3 --set mesh.orientations_deg=[0] --set errors.samples=0";

fn lotos_files(name: &str) -> String {
    format!("--picks data/{name}/rays.dat --stations data/{name}/stat_ft.dat --model data/{name}/ref_start.dat")
}

/// Inverts four fifths of the events, and checks that the others are fitted better than at the start.
fn invert(scratch: &Scratch, arguments: &str) -> Value {
    scratch.run(&format!("invert {arguments} --set checkpoints.matrices=false --hold-out 0.2 --out run"));
    let summary = scratch.json("run/summary.json");
    let steps = summary["iterations"].as_array().unwrap();
    let [before, after] = [&steps[0], &steps[steps.len() - 1]].map(held_out_s);
    assert!(after[0] < before[0] && after[1] < before[1], "{before:?} s in 1-D and {after:?} s in 3-D");
    summary
}

/// The median P and S residuals of the held-out events.
fn held_out_s(step: &Value) -> [f64; 2] {
    ["p", "s"].map(|wave| step["held_out"][wave]["median_abs_s"].as_f64().unwrap())
}

/// `released_s` is what release 26ba435 leaves of the same held-out events. It chose its damping to suit such events.
fn assert_settled_and_sound(summary: &Value, released_s: [f64; 2]) {
    assert!(summary["converged"] == true, "{}", summary["warnings"]);
    let [p, s] = held_out_s(summary["iterations"].as_array().unwrap().last().unwrap());
    assert!((p / released_s[0] * s / released_s[1]).sqrt() <= 1.05, "{p} and {s} s");
    let agree = ["vp", "vs"].iter().all(|wave| summary["odd_even_correlation"][wave].as_f64().unwrap() >= 0.75);
    assert_eq!(agree, !summary["warnings"].to_string().contains("do not give the same model"));
}

#[test]
#[ignore = "needs the reference data"]
fn toba_settles_without_its_misplaced_station() {
    let scratch = Scratch::with_data();
    assert_settled_and_sound(&invert(&scratch, &lotos_files("toba")), [0.1048, 0.2300]);
    let stations = scratch.table("run/stations.csv");
    let faulty = stations.iter().filter(|station| !["ok", "unused"].contains(&station.text("status")));
    assert_eq!(
        faulty.map(|row| [row.text("station"), row.text("status")]).collect::<Vec<_>>(),
        [["LT02", "wrong_place"]]
    );
}

#[test]
#[ignore = "needs the reference data"]
fn colima_settles_on_a_mesh_for_the_volcano() {
    let scratch = Scratch::with_data();
    assert_settled_and_sound(&invert(&scratch, &lotos_files("colima")), [0.1526, 0.3051]);
    let settings: toml::Table = scratch.read("run/config.toml").parse().unwrap();
    // The far events alone would ask for 14 km.
    assert!(settings["mesh"]["spacing_km"].as_float().unwrap() < 10.0);
}

#[test]
#[ignore = "needs the reference data"]
fn axials_rock_is_possible_and_its_faults_stay_in_place() {
    let scratch = Scratch::with_data();
    invert(&scratch, &format!("{} {SHORT}", lotos_files("axial")));
    let at_sources = table(&scratch.run("sample run --points run/events.csv"));
    assert!(20 * at_sources.iter().filter(|point| point.number("vp_vs") < 1.45).count() < at_sources.len());
    // A western fault that splits in two leaves half its events west of 130.04 degrees.
    let western = at_sources.iter().map(|point| point.number("longitude")).filter(|&longitude| longitude < -130.005);
    assert!(median(western) > -130.035);
}

#[test]
#[ignore = "needs the reference data"]
fn qiaojias_picks_are_called_bad() {
    let scratch = Scratch::with_data();
    let files = "--picks data/qiaojia/hypoInput.arc.gz --stations data/qiaojia/stations_hypoinverse.dat";
    scratch.run(&format!("invert {files} --model data/qiaojia/model.csv {SHORT} --out run"));
    assert!(scratch.json("run/summary.json")["warnings"].to_string().contains("The likely cause is bad picks"));
}

#[test]
#[ignore = "needs the reference data"]
fn a_regional_bulletin_inverts_from_ak135() {
    let scratch = Scratch::with_data();
    let regularisation = "damping = 20\ns_damping = 50\ncoupling = 0.9\nstation_damping = 2\n\
                          horizontal_smoothing_km = 30\nvertical_smoothing_km = 15\n";
    scratch.write("given.toml", format!("[regularisation]\n{regularisation}"));
    let picks = "--picks data/ne_tibet/absolute.dat.gz data/ne_tibet/event.dat --stations data/ne_tibet/station.dat";
    invert(&scratch, &format!("{picks} --model ak135 --config given.toml {SHORT}"));
}
