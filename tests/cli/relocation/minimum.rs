use super::study::{INPUTS, LAYERS, Recipe, assert_figures, assert_repeats, errors, median_error_km, model};
use crate::common::Scratch;

const DELAYED: Recipe = Recipe { delay_s: 0.15, ..Recipe::SPREAD };
const SMALL: Recipe = Recipe { events: 50, ..DELAYED };

fn assert_true_layers(scratch: &Scratch, file: &str, tolerance: f64) {
    for (row, [top, vp, vs]) in scratch.table(file).iter().zip(&LAYERS[..3]) {
        assert_eq!((row.number("top_km"), row.text("sampled")), (*top, "yes"));
        assert!((row.number("vp") - vp).abs() < tolerance && (row.number("vs") - vs).abs() < tolerance, "{row:?}");
    }
}

#[test]
fn layers_and_delays_are_recovered_from_a_wrong_start() {
    let scratch = Scratch::new();
    let study = DELAYED.write(&scratch);
    for (run, factor, picks) in [("slow", 0.9, "picks.csv"), ("fast", 1.1, "picks.csv"), ("listed", 0.9, "events.pha")]
    {
        scratch.write("start.csv", model(factor));
        scratch.run(&format!(
            "min1d --picks {picks} --stations stations.csv --model start.csv --reference S0 --out {run}"
        ));
        assert_true_layers(&scratch, &format!("{run}/model.csv"), 0.03);
        for (row, [p, s]) in scratch.table(&format!("{run}/stations.csv")).iter().zip(&study.delays) {
            assert!(
                (row.number("p_correction_s") - p).abs() < 0.02 && (row.number("s_correction_s") - s).abs() < 0.03,
                "{row:?}"
            );
        }
        assert!(median_error_km(&errors(&scratch, run, false)) < 0.1);
        let deepest = &scratch.table(&format!("{run}/model.csv"))[3];
        assert!(deepest.text("sampled") == "no" && (deepest.number("vp") - 8.0 * factor).abs() < 1e-3);
    }
    assert_figures(&scratch, "slow", &["model", "station_corrections", "before_after"]);
    scratch
        .run("locate --picks picks.csv --stations slow/stations.csv --model slow/model.csv --out again --no-figures");
    assert!(median_error_km(&errors(&scratch, "again", false)) < 0.1);
}

#[test]
fn a_station_with_a_wrong_clock_gets_its_correction() {
    let scratch = Scratch::new();
    Recipe { events: 60, ..Recipe::SPREAD }.write(&scratch);
    let late = |line: &str| match line.split(' ').collect::<Vec<_>>()[..] {
        ["S7", time, weight, phase] => format!("S7 {:.4} {weight} {phase}\n", time.parse::<f64>().unwrap() + 3.0),
        _ => format!("{line}\n"),
    };
    scratch.write("late.pha", scratch.read("events.pha").lines().map(late).collect::<String>());
    scratch
        .run("min1d --picks late.pha --stations stations.csv --model model.csv --reference S0 --no-figures --out run");
    assert!((scratch.table("run/stations.csv")[7].number("p_correction_s") - 3.0).abs() < 0.03);
}

#[test]
fn thin_layers_and_gradients_converge_in_order() {
    let scratch = Scratch::new();
    SMALL.write(&scratch);
    for (shape, depths, noise) in
        [("constant", "[-1,2,4,6,8,10,12,14,20]", 0.02), ("gradient", "[-1,3,5,9,11,20]", 0.04)]
    {
        scratch.run(&format!(
            "min1d {INPUTS} --shape {shape} --set layers.depths_km={depths} --moho-km 30 --no-figures --out {shape}"
        ));
        let summary = scratch.json(&format!("{shape}/summary.json"));
        let rows = scratch.table(&format!("{shape}/model.csv"));
        assert!(summary["converged"] == true && summary["weighted_rms_s"].as_f64().unwrap() < noise, "{summary:#}");
        assert!(rows.is_sorted_by_key(|row| row.number("vp")) && rows.is_sorted_by_key(|row| row.number("vs")));
        assert_eq!(rows[rows.len() - 1].number(if shape == "constant" { "top_km" } else { "depth_km" }), 30.0);
    }
}

#[test]
fn the_ensemble_regions_and_tests_agree_with_the_truth() {
    let scratch = Scratch::new();
    Recipe { events: 100, ..DELAYED }.write(&scratch);
    scratch.write("slow.csv", model(0.93));
    scratch.write(
        "regions.csv",
        "region,longitude,latitude\nwest,7,45\nwest,8,45\nwest,8,47\nwest,7,47\neast,8,45\neast,9,46\neast,8,47\n",
    );
    scratch
        .run(&format!("min1d {INPUTS} --ensemble 4 --regions regions.csv --compare slow.csv --shift-test --out run"));
    let summary = scratch.json("run/summary.json");
    assert!(scratch.table("run/model.csv")[1].number("vp_spread") < 0.01);
    assert_eq!(scratch.table("run/ensemble.csv").len(), 4 * LAYERS.len());
    assert!(
        (0..2).all(|test| summary["shift_test"][test]["returned"].as_u64().unwrap() >= 90),
        "{}",
        summary["shift_test"]
    );
    let shifts = scratch.table("run/shift_test.csv").into_iter();
    assert!(
        shifts
            .map(|row| ["east", "north", "down"].map(|to| row.number(&format!("shift_{to}_km"))))
            .all(|[x, y, z]| (9.99..15.01).contains(&x.hypot(y).hypot(z)))
    );
    let fitted: Vec<f64> =
        scratch.table("run/comparison.csv").iter().skip(1).step_by(2).map(|row| row.number("weighted_rms_s")).collect();
    assert!(fitted[1] < 0.02 && fitted[2] > 2.0 * fitted[1], "{fitted:?}");
    let [west, east] = ["west", "east"].map(|region| scratch.table(&format!("run/regions/{region}/events.csv")));
    assert!(west.len() + east.len() == 100 && west.iter().all(|event| event.number("longitude") < 8.01));
    assert_true_layers(&scratch, "run/regions/east/model.csv", 0.1);
    assert_figures(&scratch, "run", &["ensemble", "regions", "comparison", "shift_test"]);
}

#[test]
fn any_number_of_ranks_gives_the_same_model() {
    let scratch = Scratch::new();
    SMALL.write(&scratch);
    let command = "min1d --picks picks.csv --stations stations.csv --ensemble 2 --shift-test --iterations 4";
    assert_repeats(&scratch, command, &["model.csv", "ensemble.csv", "shift_test.csv"]);
}

#[test]
fn faults_are_named() {
    let scratch = Scratch::new();
    SMALL.write(&scratch);
    scratch.write("away.csv", "region,longitude,latitude\naway,0,0\naway,1,0\naway,0,1\n");
    scratch.write("path.csv", "region,longitude,latitude\n../up,0,0\n../up,1,0\n../up,0,1\n");
    scratch.refuses_on(2, &format!("min1d {INPUTS} --reference NONE --out run"), "NONE is not in the station list");
    scratch.refuses(&format!("min1d {INPUTS} --set layers.fixed=[9] --out run"), "from 1 to 4");
    scratch.refuses(&format!("min1d {INPUTS} --regions path.csv --out run"), "cannot name a folder");
    assert!(!scratch.path("run").exists());
    scratch
        .refuses(&format!("min1d {INPUTS} --regions away.csv --no-figures --out run"), "no located event lies in it");
    assert!(scratch.path("run/result.h5").exists());
    Recipe { events: 1, ..SMALL }.write(&scratch);
    scratch.refuses(&format!("min1d {INPUTS} --set corrections.min_picks=1 --out few"), "give more events");
}
