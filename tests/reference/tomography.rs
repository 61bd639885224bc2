//! `invert`, `traveltime` and `resolution` on the blind case and on real data.

use std::collections::HashMap;

use crate::common::{Row, Scratch, correlation, median, table};

const BLIND: &str = "--picks data/izmir-blind/picks.csv --stations data/izmir-blind/stations.csv";
const BLIND_MODEL: &str = "data/izmir-blind/model.csv";
const LEAN: &str = "--set checkpoints.matrices=false";

/// The true and the found row of each scoring point.
fn scoring_points(scratch: &Scratch, run: &str) -> Vec<(Row, Row)> {
    let found = table(&scratch.run(&format!("sample {run} --points data/izmir-blind/truth/points.csv")));
    scratch.table("data/izmir-blind/truth/points.csv").into_iter().zip(found).collect()
}

fn correlations(scratch: &Scratch, run: &str) -> [f64; 2] {
    let points = scoring_points(scratch, run);
    ["vp", "vs"].map(|wave| {
        let relative = |row: &Row, truth: &Row| row.number(wave) / truth.number(&format!("start_{wave}"));
        correlation(
            &points.iter().map(|(truth, found)| (relative(truth, truth), relative(found, truth))).collect::<Vec<_>>(),
        )
    })
}

#[test]
#[ignore = "needs the reference data"]
fn the_blind_case_is_recovered_and_its_trust_is_calibrated() {
    let scratch = Scratch::with_data();
    scratch.run(&format!("invert {BLIND} --model {BLIND_MODEL} {LEAN} --out run"));
    let [vp, vs] = correlations(&scratch, "run");
    assert!(vp >= 0.85 && vs >= 0.87, "correlations {vp} and {vs}");
    let truth = scratch.table("data/izmir-blind/truth/events.csv");
    let found = scratch.table("run/events.csv");
    let error = median(
        truth.iter().zip(&found).map(|(truth, found)| truth.offset_km(found)).map(|(across, down)| across.hypot(down)),
    );
    assert!(error <= 0.7, "{error} km");

    let boards = table(&scratch.run("resolution checkerboard run --size-km 30,3"));
    for column in ["vp_correlation", "vs_correlation"] {
        assert!(boards[0].number(column) >= 0.7 && boards[1].number(column) < 0.3, "{boards:?}");
    }
    scratch.run("resolution uncertainty run");
    let points = scoring_points(&scratch, "run");
    for wave in ["vp", "vs"] {
        let within = points.iter().filter(|(truth, found)| {
            (truth.number(wave) - found.number(wave)).abs() <= found.number(&format!("{wave}_sigma"))
        });
        let share = within.count() as f64 / points.len() as f64;
        assert!((0.60..=0.76).contains(&share), "{wave}: {share}");
    }
}

#[test]
#[ignore = "needs the reference data"]
fn times_match_an_eikonal_solver() {
    let scratch = Scratch::with_data();
    let places = "--sources data/izmir-blind/truth/events.csv --stations data/izmir-blind/stations.csv";
    let ours = table(
        &scratch
            .run(&format!("traveltime {places} --model {BLIND_MODEL} --model-3d data/izmir-blind/truth/model.csv.gz")),
    );
    let key = |row: &Row| ["event", "station", "phase"].map(|column| row.text(column).to_owned());
    let ours: HashMap<_, f64> = ours.iter().map(|row| (key(row), row.number("travel_time_s"))).collect();
    let delays: Vec<f64> = scratch
        .table("data/izmir-blind/truth/times.csv")
        .iter()
        .map(|row| ours[&key(row)] - row.number("travel_time_s"))
        .collect();
    assert!(median(delays.iter().map(|delay| delay.abs())) <= 0.01);
    assert!(100 * delays.iter().filter(|&&delay| delay > 0.05).count() < delays.len());
}

fn assert_held_out_events_fit_better(scratch: &Scratch, inputs: &str) {
    scratch.run(&format!("invert {inputs} {LEAN} --hold-out 0.2 --out held"));
    let steps = scratch.json("held/summary.json")["iterations"].clone();
    for wave in ["p", "s"] {
        let [before, after] = [0, 5].map(|step| steps[step]["held_out"][wave]["median_abs_s"].as_f64().unwrap());
        assert!(after < before, "{wave}: {before} s in 1-D and {after} s in 3-D");
    }
}

/// `lotos` holds the number of picks that LOTOS keeps and their median residual, for P and S.
fn assert_as_good_as_lotos(name: &str, lotos: [(usize, f64); 2]) {
    let scratch = Scratch::with_data();
    let inputs =
        format!("--picks data/{name}/rays.dat --stations data/{name}/stat_ft.dat --model data/{name}/ref_start.dat");
    scratch.run(&format!("invert {inputs} {LEAN} --out run"));
    let rows = scratch.table("run/residuals.csv");
    for (phase, (picks, residual)) in ["P", "S"].into_iter().zip(lotos) {
        let used = rows.iter().filter(|row| row.text("phase") == phase && row.number("weight") > 0.0);
        let sizes: Vec<f64> = used.map(|row| row.number("residual_s").abs()).collect();
        assert!(
            sizes.len() >= picks && median(sizes.clone()) <= residual,
            "{phase}: {} picks, {} s",
            sizes.len(),
            median(sizes)
        );
    }
    assert_held_out_events_fit_better(&scratch, &inputs);
}

#[test]
#[ignore = "needs the reference data"]
fn toba_is_fitted_as_well_as_by_lotos() {
    assert_as_good_as_lotos("toba", [(6014, 0.177), (4656, 0.230)]);
}

#[test]
#[ignore = "needs the reference data"]
fn colima_is_fitted_as_well_as_by_lotos() {
    assert_as_good_as_lotos("colima", [(1816, 0.191), (2141, 0.315)]);
}

#[test]
#[ignore = "needs the reference data"]
fn a_regional_bulletin_inverts_with_defaults() {
    let inputs = "--picks data/ne_tibet/absolute.dat.gz data/ne_tibet/event.dat --stations data/ne_tibet/station.dat --model ak135";
    assert_held_out_events_fit_better(&Scratch::with_data(), inputs);
}

#[test]
#[ignore = "needs the reference data"]
fn a_start_ten_per_cent_off_scores_nearly_as_well() {
    let scratch = Scratch::with_data();
    let score = |factor: f64| {
        let scaled = |row: Row| {
            format!("{},{},{}\n", row.text("depth_km"), factor * row.number("vp"), factor * row.number("vs"))
        };
        scratch.write(
            "start.csv",
            format!("depth_km,vp,vs\n{}", scratch.table(BLIND_MODEL).into_iter().map(scaled).collect::<String>()),
        );
        scratch.run(&format!("invert {BLIND} --model start.csv {LEAN} --out run{factor}"));
        correlations(&scratch, &format!("run{factor}"))
    };
    let usual = score(1.0);
    for found in [0.9, 1.1].map(score) {
        assert!(found[0] > usual[0] - 0.03 && found[1] > usual[1] - 0.03, "{found:?} against {usual:?}");
    }
}
