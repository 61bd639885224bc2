//! `invert`, `traveltime` and `resolution` on the blind case.

use std::collections::HashMap;

use crate::common::{Row, Scratch, correlation, median, table};
use crate::earths::share_in_ellipsoids;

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

    let inside = share_in_ellipsoids(&truth, &found);
    assert!((0.58..=0.78).contains(&inside), "{inside}");
    assert_eq!(scratch.json("run/summary.json")["station_faults"], serde_json::json!([]));

    let boards = table(&scratch.run("resolution checkerboard run --size-km 30,3"));
    for column in ["vp_correlation", "vs_correlation"] {
        assert!(boards[0].number(column) >= 0.7 && boards[1].number(column) < 0.3, "{boards:?}");
    }
    scratch.run("resolution uncertainty run --samples 16");
    let points = scoring_points(&scratch, "run");
    for wave in ["vp", "vs"] {
        let within = points.iter().filter(|(truth, found)| {
            (truth.number(wave) - found.number(wave)).abs() <= found.number(&format!("{wave}_sigma"))
        });
        let share = within.count() as f64 / points.len() as f64;
        assert!((0.60..=0.76).contains(&share), "{wave}: {share}");
    }

    // A start that is ten per cent off scores nearly as well.
    for factor in [0.9, 1.1] {
        let scaled = |row: Row| {
            format!("{},{},{}\n", row.text("depth_km"), factor * row.number("vp"), factor * row.number("vs"))
        };
        let rows: String = scratch.table(BLIND_MODEL).into_iter().map(scaled).collect();
        scratch.write("start.csv", format!("depth_km,vp,vs\n{rows}"));
        scratch.run(&format!("invert {BLIND} --model start.csv {LEAN} --set errors.samples=0 --out run{factor}"));
        let found = correlations(&scratch, &format!("run{factor}"));
        assert!(found[0] > vp - 0.03 && found[1] > vs - 0.03, "{found:?} against {vp} and {vs}");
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
