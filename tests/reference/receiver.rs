//! Waveform files and receiver functions against other programs' results on real records.

use serde_json::Value;

use crate::common::{Row, Scratch, correlation, table};

fn json(scratch: &Scratch, arguments: &str) -> Value {
    serde_json::from_str(&scratch.run(arguments)).unwrap()
}

fn close(value: &Value, expected: f64, tolerance: f64) -> bool {
    (value.as_f64().unwrap() - expected).abs() <= tolerance
}

/// Of an ISO 8601 time.
fn day_and_seconds(time: &str) -> (&str, f64) {
    let (day, clock) = time.trim_end_matches('Z').split_once('T').unwrap();
    (day, clock.split(':').fold(0.0, |sum, part| 60.0 * sum + part.parse::<f64>().unwrap()))
}

#[test]
#[ignore = "needs the reference data"]
fn every_segment_matches_obspy_and_libmseed() {
    let scratch = Scratch::with_data();
    for rows in scratch.table("data/waveform-formats/expected.csv").chunk_by(|a, b| a.text("file") == b.text("file")) {
        let found = json(&scratch, &format!("inspect data/waveform-formats/{} --json", rows[0].text("file")));
        let segments = found["segments"].as_array().unwrap();
        assert_eq!(segments.len(), rows.len());
        for (segment, row) in segments.iter().zip(rows) {
            assert_eq!(segment["id"], row.text("id"));
            assert_eq!(day_and_seconds(segment["start"].as_str().unwrap()), day_and_seconds(row.text("start")));
            for (key, column) in
                [("rate_hz", "rate"), ("samples", "samples"), ("min", "min"), ("max", "max"), ("sum", "sum")]
            {
                assert!(close(&segment[key], row.number(column), 1e-12 * row.number(column).abs()), "{key} of {row:?}");
            }
        }
    }
}

#[test]
#[ignore = "needs the reference data"]
fn pole_zero_responses_match_obspy() {
    let scratch = Scratch::with_data();
    let channels =
        |file: &str| json(&scratch, &format!("inspect data/waveform-formats/{file} --json"))["channels"].take();
    for row in scratch.table("data/waveform-formats/expected_sacpz.csv") {
        let channel = &channels(row.text("file"))[0];
        assert!(
            close(&channel["zeros"], row.number("zeros"), 0.0) && close(&channel["poles"], row.number("poles"), 0.0)
        );
        assert!(close(&channel["gain"], row.number("constant"), 0.0));
        let points = channel["response"].as_array().unwrap();
        let point = points.iter().find(|point| close(&point["frequency_hz"], row.number("frequency_hz"), 0.0)).unwrap();
        assert!(close(&point["counts_per_m"], row.number("amplitude"), 1e-7 * row.number("amplitude")), "{point}");
        assert!(close(&point["phase_deg"], row.number("phase_deg"), 1e-5), "{point}");
    }
    assert_eq!(channels("sacpz/IU_ANMO_BH.sacpz").as_array().unwrap().len(), 9);
}

/// The correlation of one of our SAC files with a column on the same times.
fn agreement(scratch: &Scratch, file: &str, expected: &[Row], column: &str) -> f64 {
    let bytes = std::fs::read(scratch.path(file)).unwrap();
    let ours = bytes[632..].as_chunks().0.iter().map(|&sample| f64::from(f32::from_le_bytes(sample)));
    assert_eq!(ours.len(), expected.len());
    correlation(&ours.zip(expected.iter().map(|row| row.number(column))).collect::<Vec<_>>())
}

#[test]
#[ignore = "needs the reference data"]
fn receiver_functions_correlate_with_those_of_rf() {
    let scratch = Scratch::with_data();
    let chile = "--waveforms data/receiver/PB01/records.mseed --stations data/receiver/PB01/station.xml --events data/receiver/PB01/events.xml";
    let mut compared = 0;
    for (set, gauss, input) in
        [("PB01", 1.5, chile), ("PB01", 2.5, chile), ("TA", 2.5, "--waveforms data/receiver/TA/records")]
    {
        let out = format!("{set}{gauss}");
        scratch.run(&format!("rf compute {input} --gauss {gauss} --out {out}"));
        let ours = scratch.table(&format!("{out}/records.csv"));
        let expected = scratch.table(&format!("data/receiver/expected/{set}_rf_a{gauss}.csv"));
        for event in scratch.table(&format!("data/receiver/expected/{set}_events.csv")) {
            let name = event.text(if set == "TA" { "record" } else { "event" });
            let station = name.split_once('_').map_or(set, |parts| parts.0);
            let row = ours
                .iter()
                .find(|row| row.text("station").ends_with(station) && name.ends_with(row.text("event")))
                .unwrap();
            // The reference takes the distances of TA from the files' gcarc, which is 0.06 degrees short of the geodesic.
            if set == "PB01" {
                assert!((day_and_seconds(row.text("p_time")).1 - day_and_seconds(event.text("p_time")).1).abs() < 0.1);
            }
            if event.number("fit_r_percent") >= 90.0 && (set == "TA" || event.number("gauss_a") == gauss) {
                let value =
                    agreement(&scratch, &format!("{out}/{}", row.text("file")), &expected, &format!("{name}_R"));
                println!("{name} at {gauss}: {value:.4}");
                assert!(value >= 0.97 && row.text("status") == "accepted", "{name}: {value}");
                compared += 1;
            }
        }
        assert_eq!(json(&scratch, &format!("rf hk {out} --json"))["stations"][0]["stable"], false);
    }
    assert_eq!(compared, 7);
}

#[test]
#[ignore = "needs the reference data"]
fn the_synthetic_matches_seispy() {
    let scratch = Scratch::with_data();
    let ours =
        table(&scratch.run("rf synth --model data/receiver/expected/synthetic_model.csv --slowness 0.06 --gauss 1.5"));
    let expected = scratch.table("data/receiver/expected/synthetic_rf.csv");
    let peak = expected.iter().map(|row| row.number("radial")).fold(0.0, f64::max);
    assert_eq!(ours.len(), expected.len());
    assert!(ours.iter().zip(&expected).all(|(a, b)| (a.number("radial") - b.number("radial")).abs() < 1e-4 * peak));
}

#[test]
#[ignore = "needs the reference data"]
fn both_methods_find_the_crust_under_z16a() {
    let scratch = Scratch::with_data();
    let found = json(&scratch, "rf hk data/receiver/TA/ears --vp 6.3 --json");
    for (station, (h_km, kappa)) in found["stations"].as_array().unwrap().iter().zip([(46.5, 1.71), (26.9, 1.72)]) {
        assert!(
            close(&station["h_km"], h_km, 1.0) && close(&station["kappa"], kappa, 0.03) && station["stable"] == true,
            "{station}"
        );
    }
    let searched = json(&scratch, "rf invert data/receiver/TA/ears --station Z16A --out crust --json");
    assert!(close(&searched["h_km"], 26.9, 2.0), "{searched}");
}
