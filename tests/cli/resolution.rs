//! `resolution ...`.

use serde_json::Value;

use crate::common::{Row, Scratch, table};
use crate::study::{INPUTS, QUICK, study};

fn finished() -> Scratch {
    let scratch = study("");
    scratch.run(&format!("invert {INPUTS} {QUICK} --out run"));
    scratch
}

fn json(scratch: &Scratch, ranks: usize, arguments: &str) -> Value {
    serde_json::from_str(&scratch.run_on(ranks, &format!("resolution {arguments} --json"))).unwrap()
}

fn number(value: &Value, key: &str) -> f64 {
    value[key].as_f64().unwrap_or_else(|| panic!("no {key} in {value}"))
}

#[test]
fn large_shapes_come_back_and_small_ones_do_not() {
    let scratch = finished();
    let boards = json(&scratch, 1, "checkerboard run --size-km 35,3");
    assert!(
        number(&boards, "vp_correlation") > 0.7 && number(&boards["sizes"][1], "vp_correlation").abs() < 0.2,
        "{boards}"
    );
    assert_eq!(json(&scratch, 3, "checkerboard run --size-km 35")["sizes"][0], boards["sizes"][0]);
    let vertical = json(
        &scratch,
        1,
        "checkerboard run --size-km 30 --height-km 12 --gap-km 4 --vertical --noise gaussian --outliers 0.05",
    );
    assert!(number(&vertical, "vs_correlation") > 0.5, "{vertical}");

    scratch.write("spike.csv", "longitude,latitude,depth_km\n27,38.5,8\n");
    assert!(
        number(
            &json(&scratch, 1, "spikes run --points spike.csv --size-km 20 --amplitude-percent -10"),
            "vp_correlation"
        ) > 0.6
    );
    let corners = ["26.5,38", "27.05,38", "26.95,39", "26.5,39"].map(|corner| format!("basin,{corner},-2,10,-8\n"));
    scratch.write("bodies.csv", format!("body,longitude,latitude,top_km,bottom_km,dvp_percent\n{}", corners.concat()));
    assert!(number(&json(&scratch, 1, "bodies run --bodies bodies.csv"), "vp_correlation") > 0.7);
    assert!(number(&json(&scratch, 2, "odd-even run"), "vp_correlation") > 0.7);
    assert_eq!(std::fs::read_dir(scratch.path("run/resolution")).unwrap().count(), 6);
    scratch.refuses_on(2, "resolution checkerboard run --size-km 0", "--size-km must be");
}

#[test]
fn stronger_damping_trades_fit_for_a_smaller_model() {
    let rows = table(&finished().run("resolution sweep run --damping-factors 0.03,1,30 --smoothing-factors 1"));
    let column = |name: &str| [0, 1, 2].map(|row| rows[row].number(name));
    assert!(column("misfit").is_sorted() && column("model_rms_percent").is_sorted_by(|a, b| a > b), "{rows:?}");
    let [weak, own, strong] = column("held_out_misfit");
    assert!(own < weak && own < strong, "{rows:?}");
}

#[test]
fn the_truth_is_mostly_within_the_stated_uncertainty() {
    let scratch = finished();
    let summary = json(&scratch, 2, "uncertainty run --samples 24");
    assert_eq!(json(&scratch, 1, "uncertainty run --samples 24"), summary);
    let (truth, found) =
        (scratch.table("study/truth/model.csv"), table(&scratch.run("sample run --points study/truth/model.csv")));
    let resolved: Vec<_> = truth.iter().zip(&found).filter(|(_, found)| found.text("vp_resolved") == "true").collect();
    // The true anomalies are relative to the study's 1-D model, and the run's to the profile that it has found.
    let profile = scratch.table("study/model.csv");
    let true_vp = |truth: &Row| {
        let below = profile.partition_point(|row| row.number("depth_km") < truth.number("depth_km"));
        let [upper, lower] = [below - 1, below].map(|row| ["depth_km", "vp"].map(|column| profile[row].number(column)));
        let vp = upper[1] + (lower[1] - upper[1]) * (truth.number("depth_km") - upper[0]) / (lower[0] - upper[0]);
        vp * (1.0 + truth.number("dvp_percent") / 100.0)
    };
    let within =
        resolved.iter().filter(|(truth, found)| (true_vp(truth) - found.number("vp")).abs() < found.number("vp_sigma"));
    let share = within.count() as f64 / resolved.len() as f64;
    assert!(resolved.len() > 200 && (0.55..0.9).contains(&share), "{share} of {}", resolved.len());
    assert!(found.iter().filter(|row| row.number("depth_km") > 38.0).all(|row| row.text("vp_resolved") == "false"));
}

#[test]
fn the_derivative_weight_sum_adds_up_to_the_length_of_the_rays() {
    let scratch = finished();
    let sum: f64 = table(&scratch.run("resolution coverage run")).iter().map(|row| row.number("p_weight_sum_km")).sum();
    let picks = scratch.table("run/residuals.csv");
    let time: f64 = picks
        .iter()
        .filter(|row| row.text("phase") == "P" && row.text("status") == "used")
        .map(|row| row.number("travel_time_s"))
        .sum();
    assert!((4.5..5.7).contains(&(sum / time)), "rays would travel at {} km/s", sum / time);
}
