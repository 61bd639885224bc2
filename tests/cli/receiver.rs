//! `rf compute`, `synth`, `hk` and `invert`, on synthetic records of a crust that is 34 km thick.

use std::os::unix::process::ExitStatusExt;

use crate::common::{Scratch, table};

const CRUST: &str = "thickness_km,vp,vs\n34,6.2352,3.6\n0,7.9672,4.6\n";
/// Two layers over a half-space: 117,000 models.
const SMALL_GRID: &str =
    "[grid]\nvs = [[2.6, 3.8, 0.1], [3.2, 4.0, 0.1], [4.4, 4.8, 0.1]]\nthickness_km = [[1, 8, 1], [20, 44, 1]]\n";
/// For a source 120 km deep at 60 degrees in iasp91, from TauP.
const P_TIME_S: f64 = 593.811;
const SLOWNESS: f64 = 6.836 / 111.195;

/// A big-endian SAC file at 10 Hz, whose header times count from the start of a day of 2020.
fn sac(day: i32, codes: [&str; 2], reals: &[(usize, f64)], samples: &[f64]) -> Vec<u8> {
    let mut floats = [-12345.0f32; 70];
    let mut integers = [-12345; 40];
    [&[(0, 0.1)], reals].concat().into_iter().for_each(|(place, value)| floats[place] = value as f32);
    integers[..7].copy_from_slice(&[2020, day, 0, 0, 0, 0, 6]);
    integers[9] = samples.len() as i32;
    integers[15] = 1;
    integers[35] = 1;
    let word = |place| {
        format!(
            "{:8}",
            if place == 0 {
                codes[0]
            } else if place == 20 {
                codes[1]
            } else {
                "-12345"
            }
        )
    };
    let mut bytes: Vec<u8> = floats.iter().flat_map(|value| value.to_be_bytes()).collect();
    bytes.extend(integers.iter().flat_map(|value| value.to_be_bytes()));
    bytes.extend((0..24).map(word).collect::<String>().bytes());
    bytes.extend(samples.iter().flat_map(|&value| (value as f32).to_be_bytes()));
    bytes
}

/// The synthetic from 10 s before P to 60 s after it, at 10 Hz.
fn response(scratch: &Scratch, slowness: f64, gauss: f64) -> Vec<f64> {
    scratch.write("crust.csv", CRUST);
    let arguments = format!(
        "rf synth --model crust.csv --slowness {slowness} --gauss {gauss} --start-s -10 --end-s 60 --step-s 0.1"
    );
    table(&scratch.run(&arguments)).iter().map(|row| row.number("radial")).collect()
}

/// One event a day from due west, at a station 1 km high whose horizontals are turned by 30 degrees. From day 7 on each
/// record has a fault.
pub fn records() -> Scratch {
    let scratch = Scratch::new();
    let filter = response(&scratch, SLOWNESS, 6.0);
    std::fs::create_dir(scratch.path("records")).unwrap();
    for day in 1..=10 {
        let wavelet =
            |t: f64| if t < 0.0 { 0.0 } else { 1e4 * (-0.5 * t).exp() * ((1.5 + 0.2 * f64::from(day)) * t).sin() };
        let noise = |index: usize| (index as f64 * index as f64 * 0.37).sin();
        let time = |index: usize| 0.1 * index as f64 - 40.0;
        let vertical: Vec<f64> = (0..1400).map(|i| wavelet(time(i)) + noise(i)).collect();
        let radial = |i: usize| {
            (0..filter.len()).map(|k| 0.1 * filter[k] * wavelet(time(i) + 10.0 - 0.1 * k as f64)).sum::<f64>()
        };
        let radial: Vec<f64> = (0..1400).map(radial).collect();
        for (channel, azimuth, incidence) in [("BHZ", 0.0f64, 0.0), ("BH1", 30.0, 90.0), ("BH2", 120.0, 90.0)] {
            let horizontal = radial.iter().enumerate().map(|(i, r)| r * azimuth.to_radians().sin() + noise(i + 7));
            let mut samples = if channel == "BHZ" { vertical.clone() } else { horizontal.collect() };
            match (day, channel) {
                (7, "BH2") => continue,
                (8, "BH1") => samples.fill(3.0),
                (9, "BHZ") => samples.iter_mut().for_each(|sample| *sample = sample.clamp(-3000.0, 3000.0)),
                (10, "BHZ") => samples[410..480].fill(0.0),
                _ => {}
            }
            // b, o; stla, stlo, stel; evla, evlo, evdp in metres, mag; cmpaz, cmpinc.
            let station = [(5, P_TIME_S - 40.0), (7, 0.0), (31, 0.0), (32, 70.0), (33, 1000.0)];
            let event = [(35, 0.0), (36, 70.0 - 60.0 * 111.195 / 111.3195), (38, 120e3), (39, 6.0)];
            let reals = [&station[..], &event, &[(57, azimuth), (58, incidence)]].concat();
            scratch.write(&format!("records/{day}{channel}"), sac(day, ["=A", channel], &reals, &samples));
        }
    }
    scratch
}

fn json(text: &str) -> serde_json::Value {
    serde_json::from_str(text).unwrap()
}

#[test]
fn records_become_a_moho_by_both_methods_and_flawed_ones_are_named() {
    let scratch = records();
    scratch.run("rf compute --waveforms records --out rf");
    let rows = scratch.table("rf/records.csv");
    let statuses: Vec<&str> = rows.iter().map(|row| row.text("status")).collect();
    assert_eq!(statuses[..6], ["accepted"; 6]);
    assert_eq!(statuses[6..], ["missing component: only BH1 and BHZ", "dead channel: BH1", "clipped: BHZ", "gap: BHZ"]);
    assert_eq!((rows[0].text("station"), rows[0].number("back_azimuth")), ("'=A", 270.0));
    assert!(rows[0].text("p_time").starts_with("2020-01-01T00:09:53.8"));

    let stack = scratch.table("rf/stacks/%3DA.csv");
    let expected = response(&scratch, 0.06, 2.5);
    for (row, expected) in stack.iter().zip(expected).take(200) {
        assert!((row.number("radial") - expected).abs() < 0.05 && row.number("transverse").abs() < 0.01, "{row:?}");
    }
    scratch.run_on(3, "rf compute --waveforms records --out three");
    assert_eq!(scratch.read("rf/stacks/%3DA/270-300.csv"), scratch.read("three/stacks/%3DA/270-300.csv"));

    let printed = scratch.run("rf hk rf --vp 6.2352 --json --out hk");
    assert_eq!(printed, scratch.run_on(2, "rf hk rf --vp 6.2352 --json"));
    let found = json(&printed);
    assert!(
        (found["h_km"].as_f64().unwrap() - 34.0).abs() < 0.4 && (found["kappa"].as_f64().unwrap() - 1.732).abs() < 0.02,
        "{found}"
    );
    assert!((scratch.table("hk/moho.csv")[0].number("moho_km") - 33.0).abs() < 0.4);

    scratch.write("grid.toml", SMALL_GRID);
    let row = &table(&scratch.run("rf invert rf --config grid.toml --out crust"))[0];
    assert!((row.number("moho_km") - 33.0).abs() <= 1.0 && row.number("semblance") > 0.995, "{row:?}");
    for folder in ["rf", "hk", "crust"] {
        assert!(scratch.read(&format!("{folder}/report.html")).contains("<img"));
    }
    scratch.refuses("rf invert rf --out hk --resume", "another command");
    scratch.refuses_on(2, "rf hk records", "records go to `rf compute`");
    scratch.refuses("rf hk rf --station B", "no station is named B");
}

#[test]
fn a_catalogue_a_station_list_and_the_water_level_serve_too() {
    let scratch = records();
    let event =
        |day: u8, longitude: f64, magnitude: f64| format!("2020-01-0{day}T00:00:00Z,0,{longitude},120,{magnitude}\n");
    let events = [event(1, 10.067, 6.0), event(2, 10.067, 5.0), event(3, 60.0, 7.0)].concat();
    scratch.write("events.csv", format!("time,latitude,longitude,depth_km,magnitude\n{events}"));
    scratch.write("stations.csv", "station,latitude,longitude,elevation_m\n=A,0,70,250\n");
    scratch.run(
        "rf compute --waveforms records --events events.csv --stations stations.csv --method water-level --out rf",
    );
    let statuses: Vec<String> =
        scratch.table("rf/records.csv").iter().map(|row| row.text("status").to_owned()).collect();
    assert_eq!(statuses, ["accepted", "magnitude: below 5.5", "distance: outside 30 to 90 degrees"]);
    let found = json(&scratch.run("rf hk rf --vp 6.2352 --json"));
    assert!((found["h_km"].as_f64().unwrap() - 34.0).abs() < 1.0 && found["elevation_m"] == 250.0, "{found}");
    assert!(found["stable"] == false && found["moho_km"].is_null(), "one event is no stable maximum: {found}");
    scratch.refuses("rf compute --waveforms records --min-magnitude 8 --out none", "no record could be deconvolved");
}

#[test]
fn other_programs_files_are_stacked_or_refused_with_advice() {
    let scratch = Scratch::new();
    std::fs::create_dir(scratch.path("plain")).unwrap();
    std::fs::create_dir(scratch.path("bare")).unwrap();
    for day in 1..=5 {
        let slowness = 0.035 + 0.009 * f64::from(day);
        let samples = response(&scratch, slowness, 2.5);
        scratch.write(
            &format!("plain/{day}.eqr"),
            sac(day, ["B", "BHN"], &[(5, -10.0), (40, 2.5), (44, slowness)], &samples),
        );
        scratch.write(&format!("bare/{day}"), sac(day, ["B", ""], &[(5, 0.0), (43, 111.195 * slowness)], &samples));
    }
    let printed = scratch.run("rf hk plain --vp 6.2352");
    assert!((table(&printed)[0].number("moho_km") - 34.0).abs() < 0.3, "{printed}");
    scratch.refuses("rf hk bare", "give --p-offset-s");
    scratch.refuses("rf hk bare --p-offset-s 10", "--slowness-header");
    assert_eq!(scratch.run("rf hk bare --vp 6.2352 --p-offset-s 10 --slowness-header user3"), printed);
    scratch.refuses("rf invert plain --out crust", "give --gauss");
}

fn noisy_stack() -> Scratch {
    let scratch = Scratch::new();
    scratch.write("crust.csv", CRUST);
    scratch.write("grid.toml", SMALL_GRID);
    scratch.write("stack.csv", scratch.run("rf synth --model crust.csv --gauss 1.5 --noise 0.03"));
    scratch
}

#[test]
fn a_search_gives_the_same_on_any_ranks_and_after_a_signal() {
    let scratch = noisy_stack();
    let invert = "rf invert stack.csv --slowness 0.06 --gauss 1.5 --set grid.vs=[[2.6,3.6,0.2],[3,4,0.2],[3,4.4,0.2],[3.4,4.4,0.2],[4.4,4.8,0.2]]";
    let whole = scratch.run_on(3, &format!("{invert} --out whole"));
    assert!((table(&whole)[0].number("h_km") - 34.0).abs() <= 2.0, "{whole}");

    // The first log line comes once the program listens for signals, and before its first round.
    let mut child =
        scratch.command(1, &format!("{invert} --out parts")).stderr(std::process::Stdio::piped()).spawn().unwrap();
    std::io::Read::read_exact(child.stderr.as_mut().unwrap(), &mut [0]).unwrap();
    std::process::Command::new("sh").args(["-c", &format!("kill -USR1 {}", child.id())]).status().unwrap();
    let status = child.wait().unwrap();
    assert!(matches!(status.code(), Some(0 | 75)), "{:?}", status.signal());
    assert_eq!(scratch.run_on(2, &format!("{invert} --out parts --resume")), whole);
    assert_eq!(scratch.read("parts/stations/stack/accepted.csv"), scratch.read("whole/stations/stack/accepted.csv"));
    scratch.refuses(&format!("{invert} --out parts --resume --set window_s=[-1,20]"), "cannot resume");
}

#[test]
fn a_search_file_of_format_1_is_resumed() {
    let scratch = noisy_stack();
    std::fs::create_dir_all(scratch.path("old/checkpoints")).unwrap();
    scratch.write("old/checkpoints/stack.h5", include_bytes!("../fixtures/rf-search-1.h5"));
    let invert = "rf invert stack.csv --slowness 0.06 --gauss 1.5 --config grid.toml --set tolerance_percent=0.2";
    let resumed = scratch.output(1, &format!("{invert} --out old --resume"));
    assert!(String::from_utf8_lossy(&resumed.stderr).contains("resuming after 117000 models"));
    assert_eq!(String::from_utf8_lossy(&resumed.stdout), scratch.run(&format!("{invert} --out new")));
}

#[test]
fn a_crust_at_the_limit_of_the_grid_is_no_moho() {
    let scratch = noisy_stack();
    let invert = "rf invert stack.csv --gauss 1.5 --slowness 0.06 --out a --json";
    let found = json(
        &scratch.run(&format!("{invert} --set grid.vs=[[3.6,3.6,1],[4.6,4.6,1]] --set grid.thickness_km=[[20,33,1]]")),
    );
    assert!(found["h_km"] == 33.0 && found["moho_km"].is_null(), "{found}");
}

#[test]
fn bad_input_is_refused_with_its_cause() {
    let scratch = noisy_stack();
    scratch.refuses_on(2, "rf synth --model crust.csv --slowness 6.4", "divide s/degree");
    scratch.refuses("rf synth --model crust.csv --gauss 0", "Gaussian width");
    scratch.refuses("rf invert stack.csv --gauss 1.5 --out a", "give --slowness");
    let invert = "rf invert stack.csv --gauss 1.5 --slowness 0.06 --config grid.toml --out a";
    scratch.refuses(&format!("{invert} --set window_s=[-2,80]"), "less than window_s");
    scratch.refuses(&format!("{invert} --set grid.thickness_km=[[1,90,0.01],[1,90,0.01]]"), "the limit is");
    scratch.refuses_on(2, &format!("{invert} --set mean_vp=[3,4]"), "change mean_vp");
    scratch.refuses("rf hk . --vp 6300", "km/s");
    scratch.write("cut.sac", &sac(1, ["A", "BHZ"], &[], &[1.0; 99])[..700]);
    scratch.refuses("rf compute --waveforms cut.sac --out b", "cut.sac: the file is cut short");
    assert!(!scratch.path("b").exists());
}
