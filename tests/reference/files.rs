//! The readers against counts and origins that ObsPy and plain counting give for real files, and the writers against
//! the readers.

use serde_json::Value;

use crate::common::{Scratch, table};

fn inspect(scratch: &Scratch, arguments: &str) -> Value {
    serde_json::from_str(&scratch.run(&format!("inspect {arguments} --json"))).unwrap()
}

#[test]
#[ignore = "needs the reference data"]
fn every_sample_file_gives_its_expected_row() {
    let scratch = Scratch::with_data();
    let rows = scratch.table("data/formats/expected.csv");
    assert!(rows.len() >= 40);
    for row in rows {
        let file = row.text("file");
        let note = row.text("note");
        let flag = if note.contains("south and east") { "--hemisphere se" } else { "" };
        let facts = inspect(&scratch, &format!("data/formats/{file} {flag}"));
        for key in ["events", "p_picks", "s_picks", "stations"].into_iter().filter(|key| !row.text(key).is_empty()) {
            assert_eq!(facts[key].as_f64(), Some(row.number(key)), "{file}: {key}");
        }
        let first = &facts["first_event"];
        for (column, key, digit) in
            [("first_lat", "latitude", 1e-5), ("first_lon", "longitude", 1e-5), ("first_depth_km", "depth_km", 1e-3)]
        {
            match row.text(column) {
                "" => assert!(first[key].is_null(), "{file}: {key}"),
                _ => assert!((first[key].as_f64().unwrap() - row.number(column)).abs() < digit, "{file}: {first}"),
            }
        }
        if !row.text("first_time").is_empty() {
            let [found, expected] = [first["time"].as_str().unwrap(), &format!("{}Z", row.text("first_time"))]
                .map(|time| time.parse::<jiff::Timestamp>().unwrap().as_microsecond());
            assert!((found - expected).abs() < 1000, "{file}: {first}");
        }
        if let Some((_, station)) = note.split_once("first ").filter(|_| row.text("events").is_empty()) {
            let words = station.split(' ').collect::<Vec<_>>();
            let found = &facts["first_station"];
            assert_eq!(found["station"], words[0], "{file}");
            for (key, word) in ["latitude", "longitude", "elevation_m"].into_iter().zip(&words[1..]) {
                assert!((found[key].as_f64().unwrap() - word.parse::<f64>().unwrap()).abs() < 1e-5, "{file}: {found}");
            }
        }
        if let Some(counts) = ["weight code 0-3: ", "associated: "].iter().find_map(|start| note.strip_prefix(start)) {
            let usable: u64 = counts.split(' ').filter_map(|word| word.parse::<u64>().ok()).sum();
            let [p, s, unused, loose] = ["p_picks", "s_picks", "zero_weight_picks", "unassociated_picks"]
                .map(|key| facts[key].as_u64().unwrap());
            assert_eq!(p + s - unused - loose, usable, "{file}");
        }
    }
}

#[test]
#[ignore = "needs the reference data"]
fn tomodd_files_go_together_in_any_order() {
    let scratch = Scratch::with_data();
    let [times, origins] = ["absolute.dat.gz", "event.dat"].map(|name| format!("data/ne_tibet/{name}"));
    let events = |arguments: &str| {
        let out = format!("out{}", arguments.len() + usize::from(arguments.ends_with("gz")));
        scratch.run(&format!("convert {arguments} --to csv --out {out}"));
        scratch.table(&format!("{out}/events.csv"))
    };
    let found = events(&format!("--picks {times}"));
    assert_eq!((found.len(), found[0].text("time")), (6562, "2009-01-01T00:18:07.110000Z"));
    assert!(
        found == events(&format!("--picks {times} {origins}"))
            && found == events(&format!("--picks {origins} {times}"))
    );
    assert!(found == events(&format!("--picks {times} --events {origins}")));
}

#[test]
#[ignore = "needs the reference data"]
fn faults_put_into_the_izmir_study_are_found_and_no_others() {
    let scratch = Scratch::with_data();
    let picks = "data/izmir-blind/picks.csv";
    let stations = "data/izmir-blind/stations.csv";
    let warnings = |arguments: &str| inspect(&scratch, arguments)["warnings"].to_string();
    assert!(
        !["clock", "swapped", "elevation"].iter().any(|word| warnings(&format!("{picks} {stations}")).contains(word))
    );
    scratch.write("swapped.csv", scratch.read(stations).replace("latitude,longitude", "longitude,latitude"));
    assert!(warnings(&format!("{picks} swapped.csv data/izmir-blind/model.csv")).contains("swapped"));
    let late = |line: &str| if line.contains(",BYNR,") { line.replace('Z', "") } else { line.to_owned() };
    let shifted = |line: String| match line.rsplit_once(',').filter(|_| line.contains(",BYNR,")) {
        Some((start, time)) => format!(
            "{start},{}Z\n",
            time.parse::<jiff::civil::DateTime>().unwrap() + jiff::SignedDuration::from_secs(1)
        ),
        None => line + "\n",
    };
    scratch.write("late.csv", scratch.read(picks).lines().map(late).map(shifted).collect::<String>());
    let found = warnings(&format!("late.csv {stations} data/izmir-blind/model.csv"));
    assert!(found.contains("BYNR may have a clock offset") && found.matches("clock").count() == 1, "{found}");
}

#[test]
#[ignore = "needs the reference data"]
fn the_files_of_hypoinverse_simulps_and_tomodd_are_read_as_they_are() {
    let scratch = Scratch::with_data();
    let qiaojia = inspect(&scratch, "data/qiaojia/hypoInput.arc.gz data/qiaojia/stations_hypoinverse.dat");
    assert_eq!(["events", "p_picks", "s_picks", "stations"].map(|key| &qiaojia[key]), [5169, 16129, 16419, 10]);
    let model = |name: &str| scratch.run(&format!("convert --model data/qiaojia/{name} --to csv"));
    assert_eq!(model("vel_model_P.crh"), model("model.csv"));

    let hengill = inspect(&scratch, "data/hengill/CS_EQfile_merge_PS_Hengil.cnv data/hengill/CS_000.sta");
    assert_eq!(["events", "p_picks", "s_picks", "stations"].map(|key| &hengill[key]), [91, 3003, 2212, 73]);
    let [simulps, velest] =
        ["STNS", "CS_000.sta"].map(|name| table(&scratch.run(&format!("convert data/hengill/{name} --to csv"))));
    assert_eq!(simulps.len(), 62);
    for station in &simulps {
        let same = velest.iter().find(|other| other.text("station") == station.text("station")).unwrap();
        for key in ["latitude", "longitude", "elevation_m"] {
            assert!((station.number(key) - same.number(key)).abs() < 2e-4, "{station:?} {same:?}");
        }
    }
    assert_eq!(inspect(&scratch, "data/ne_tibet-surface/MOD")["model_3d"]["nodes"], serde_json::json!([38, 26, 21]));
}

#[test]
#[ignore = "needs the reference data"]
fn dsurftomos_files_are_read_as_they_are() {
    let scratch = Scratch::with_data();
    for (name, stations, velocities) in
        [("taipei/surfdataTB.dat", 20, 2061), ("yunnan-azimuthal/China_YN_Rayleigh_RS_5-40s.dat", 48, 20877)]
    {
        let facts = inspect(&scratch, &format!("data/{name}"));
        assert_eq!([&facts["stations"], &facts["other_readings"]], [stations, velocities]);
    }
    assert_eq!(inspect(&scratch, "data/taipei/MOD")["model"]["vs"], serde_json::json!([0.9, 2.4]));
    let periods: Vec<String> = (5..=30).map(|tenths| (f64::from(tenths) / 10.0).to_string()).collect();
    scratch.run(&format!("surface map --delays data/taipei/surfdataTB.dat --periods {} --out maps", periods.join(",")));
    let maps = scratch.json("maps/summary.json")["periods"].clone();
    assert_eq!([&maps[0]["period_s"], &maps[25]["period_s"]], [0.5, 3.0]);
    assert!(maps.as_array().unwrap().iter().all(|map| (0.62..2.38).contains(&map["velocity"].as_f64().unwrap())));
}
