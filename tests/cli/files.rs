//! `inspect`, `convert` and the reading flags, on a small synthetic study.

use std::collections::HashMap;

use serde_json::Value;

use crate::common::{Row, Scratch, median, table};

const STUDY: &str = "s/picks.csv s/stations.csv s/model.csv";

fn study() -> Scratch {
    let scratch = Scratch::new();
    scratch.run("synthetic --events 60 --station-count 12 --width-km 60 --amplitude-percent 1 --outliers 0 --out s");
    scratch
}

fn inspect(scratch: &Scratch, arguments: &str) -> Value {
    serde_json::from_str(&scratch.run(&format!("inspect {arguments} --json"))).unwrap()
}

fn seconds(row: &Row) -> f64 {
    row.text("time").parse::<jiff::Timestamp>().unwrap().as_microsecond() as f64 / 1e6
}

/// The CSV file with each row changed by `change`, which gets its number and cells.
fn changed(scratch: &Scratch, name: &str, change: impl Fn(usize, &mut Vec<String>)) -> String {
    let text = scratch.read(name);
    let rows = text.lines().enumerate().map(|(number, line)| {
        let mut cells: Vec<String> = line.split(',').map(String::from).collect();
        change(number, &mut cells);
        cells.join(",") + "\n"
    });
    rows.collect()
}

#[test]
fn each_output_format_gives_the_same_picks_back() {
    let scratch = study();
    let weight =
        |number: usize| if number == 0 { "weight".to_owned() } else { (0.25 * (1 + number % 4) as f64).to_string() };
    scratch.write("s/picks.csv", changed(&scratch, "s/picks.csv", |number, cells| cells.push(weight(number))));
    let picks = scratch.table("s/picks.csv");
    let stations = scratch.table("s/stations.csv");
    let formats = [
        ("csv", "picks.csv stations.csv model.csv", 1e-6),
        ("quakeml", "events.xml stations.xml model.csv", 1e-6),
        ("nordic", "nordic.out STATION0.HYP", 5e-4),
        ("nordic2", "nordic.out STATION0.HYP", 5e-4),
        ("hypodd", "phase.pha station.dat model.csv", 5e-5),
        ("velest", "picks.cnv stations.sta model.mod", 5e-3),
        ("lotos", "rays.dat stat_ft.dat ref_start.dat", 1e-4),
    ];
    for (format, names, precision_s) in formats {
        for (origins, out) in [("", format.to_owned()), ("s/truth/events.csv", format!("{format}_located"))] {
            scratch.run(&format!("convert {STUDY} {origins} --to {format} --out {out}"));
            let files: Vec<String> = names.split(' ').map(|name| format!("{out}/{name}")).collect();
            scratch.run(&format!("convert {} --to csv --out {out}_back", files.join(" ")));
            let back = scratch.table(&format!("{out}_back/picks.csv"));
            let listed = scratch.table(&format!("{out}_back/stations.csv"));
            assert!(scratch.path(&format!("{out}_back/model.csv")).exists());
            assert_eq!((back.len(), listed.len()), (picks.len(), stations.len()), "{out}");
            let mut names = HashMap::new();
            for (given, found) in stations.iter().zip(&listed) {
                assert!(
                    ["latitude", "longitude"].iter().all(|key| (given.number(key) - found.number(key)).abs() < 6e-5),
                    "{out}"
                );
                assert!((given.number("elevation_m") - found.number("elevation_m")).abs() < 0.51, "{out}");
                names.insert(given.text("station"), found.text("station"));
            }
            // LOTOS has no dates, so each event's times may all be shifted.
            let mut shifts = HashMap::new();
            for (given, found) in picks.iter().zip(&back) {
                let change = seconds(found) - seconds(given);
                let shift = if format == "lotos" { *shifts.entry(given.text("event")).or_insert(change) } else { 0.0 };
                assert!((change - shift).abs() < precision_s + 1e-6, "{out}: {given:?} {found:?}");
                assert_eq!(
                    (names[given.text("station")], given.text("phase")),
                    (found.text("station"), found.text("phase"))
                );
                assert!(format == "lotos" || given.number("weight") == found.number("weight"), "{out}");
            }
        }
    }
}

#[test]
fn inspect_warns_of_each_fault_and_of_nothing_else() {
    let scratch = study();
    let clean = inspect(&scratch, STUDY);
    assert_eq!((&clean["format"], &clean["events"], &clean["stations"]), (&"csv".into(), &60.into(), &12.into()));
    assert_eq!(clean["warnings"].to_string(), "[]");
    let picks = scratch.read("s/picks.csv");
    let (station, event) = scratch
        .table("s/picks.csv")
        .first()
        .map(|row| (row.text("station").to_owned(), row.text("event").to_owned()))
        .unwrap();
    let of_event: String =
        picks.lines().filter(|line| line.starts_with(&format!("{event},"))).map(|line| format!("{line}\n")).collect();
    let late = changed(&scratch, "s/picks.csv", |_, cells| {
        if cells[1] == station {
            cells[3] = (cells[3].parse::<jiff::Timestamp>().unwrap() + jiff::SignedDuration::from_secs(2)).to_string();
        }
    });
    let faulty_picks = [
        (picks.replace(&format!(",{station},"), ",LOST,"), "unknown stations (LOST)".to_owned()),
        (format!("{picks}{of_event}"), "repeated picks".into()),
        (format!("{picks}{}", of_event.replace(&format!("{event},"), "again,")), "repeated events".into()),
        (picks.replace(",P,", ",X,").replace(",S,", ",P,").replace(",X,", ",S,"), "S before P".into()),
        (late, format!("station {station} may have a clock offset")),
    ];
    for (content, warning) in faulty_picks {
        scratch.write("p.csv", content);
        let found =
            inspect(&scratch, "--picks p.csv --stations s/stations.csv --model s/model.csv")["warnings"].to_string();
        assert!(found.contains(&warning), "{warning}: {found}");
    }
    let elevations = |scale: f64| {
        changed(&scratch, "s/stations.csv", |number, cells| {
            if number > 0 {
                cells[3] = (scale * (123 * number) as f64).to_string()
            }
        })
    };
    let faulty_stations = [
        (scratch.read("s/stations.csv").replace("latitude,longitude", "longitude,latitude"), "swapped"),
        (
            changed(&scratch, "s/stations.csv", |number, cells| {
                if number == 3 {
                    cells.swap(1, 2)
                }
            }),
            "swapped",
        ),
        (elevations(0.001), "--elevation-unit km"),
        (elevations(-1.0), "--elevation-positive"),
    ];
    for (content, warning) in faulty_stations {
        scratch.write("t.csv", content);
        let found = inspect(&scratch, "s/picks.csv --stations t.csv")["warnings"].to_string();
        assert!(found.contains(warning), "{warning}: {found}");
    }
    assert_eq!(inspect(&scratch, "t.csv --elevation-positive down")["first_station"]["elevation_m"], 123.0);
}

#[test]
fn what_is_ambiguous_is_named_with_its_flag() {
    let scratch = Scratch::new();
    scratch.write("dates.csv", "event,station,phase,time\n1,A,P,01/02/2020 03:04:05.5\n");
    scratch.refuses_on(2, "convert dates.csv --to csv", "--day-first");
    assert!(
        scratch.run("convert dates.csv --to csv --day-first --time-zone-h 3").contains("2020-02-01T00:04:05.500000Z")
    );
    scratch.write("summary", "201231 2359 58.25 38 30.00  27 15.00   7.50   2.10\n");
    scratch.refuses("convert summary --to csv", "--hemisphere");
    assert!(scratch.run("convert summary --to csv --hemisphere se").contains("-38.500000,27.250000"));
    scratch.write("near", "ABC 38.4 -27.1 10\n");
    assert!(scratch.run("convert summary near --to csv").contains("38.500000,-27.250000"));
    scratch.write("local.csv", "station,x,y,z\nA,1,2,3\n");
    scratch.refuses("inspect local.csv", "--length-unit");
    scratch.refuses("inspect local.csv --length-unit m", "--elevation-positive");
    scratch
        .write("loose.csv", "station_id,phase_time,phase_score,phase_type\nXX.ABC..HH,2020-01-01T00:00:01.5,0.9,P\n");
    scratch.refuses("invert --picks loose.csv --stations near --out run", "must be associated first");
    scratch.refuses("invert --picks near --stations near --out run", "seems to hold stations");
    scratch.refuses("inspect near --format nordic2", "a line of type 1");
    scratch.refuses("convert near --to csv --out local.csv", "exists");
}

/// Straight rays at 5 and 3 km/s in a mine, where z counts up and the coordinates are far from 0.
#[test]
fn local_coordinates_come_back_as_they_went_in() {
    let scratch = Scratch::new();
    let spread = |index: usize, step: f64| (index as f64 * step).fract();
    let place = |index: usize, top: f64| {
        [512e3 + 2e3 * spread(index, 0.618), 4301e3 + 2e3 * spread(index, 0.755), top - 600.0 * spread(index, 0.41)]
    };
    let stations: Vec<_> = (0..12).map(|at| place(at, 300.0)).collect();
    let sources: Vec<_> = (20..50).map(|at| place(at, -400.0)).collect();
    let mut picks = String::from("event;station;phase;time_s\n");
    for ((event, source), (station, sensor)) in
        sources.iter().enumerate().flat_map(|e| stations.iter().enumerate().map(move |s| (e, s)))
    {
        let metres = source.iter().zip(sensor).map(|(a, b)| (a - b).powi(2)).sum::<f64>().sqrt();
        picks += &format!("{event};G{station};P;{:.5}\n{event};G{station};S;{:.5}\n", metres / 5e3, metres / 3e3)
            .replace('.', ",");
    }
    scratch.write("picks.csv", picks);
    let rows = stations.iter().enumerate().map(|(at, [x, y, z])| format!("G{at},{x},{y},{z}\n"));
    scratch.write("stations.csv", format!("station,x_m,y_m,z_m\n{}", rows.collect::<String>()));
    scratch.write("model.csv", "depth_km,vp,vs\n0,5,3\n");
    scratch.write("ground.xyz", "500000 4290000 400\n500000 4310000 400\n520000 4290000 400\n520000 4310000 400\n");
    let study =
        "--picks picks.csv --stations stations.csv --elevation-positive up --topography ground.xyz --iterations 1";
    scratch.run(&format!("invert {study} --model model.csv --out run"));
    let offset_m = |(row, truth): (&Row, &[f64; 3])| {
        ["x_m", "y_m", "z_m"].iter().zip(truth).map(|(key, truth)| (row.number(key) - truth).abs()).fold(0.0, f64::max)
    };
    assert!(median(scratch.table("run/events.csv").iter().zip(&sources).map(offset_m)) < 2.0);
    assert!(scratch.table("run/stations.csv").iter().zip(&stations).map(offset_m).all(|metres| metres < 0.01));
    scratch.write("points.csv", "x,y,z\n513000,4302000,-500\n");
    let sampled = &table(&scratch.run("sample run --points points.csv"))[0];
    assert!(offset_m((sampled, &[513e3, 4302e3, -500.0])) < 0.01 && (sampled.number("vp") - 5.0).abs() < 0.05);
    assert!(sampled.number("coverage") > 0.0);
    scratch.run(&format!("invert {study} --model run --events run/events.csv --out again"));
    assert!(median(scratch.table("again/events.csv").iter().zip(&sources).map(offset_m)) < 2.0);
    assert_eq!(table(&scratch.run("convert run --to csv")).len(), 720);
}

/// The fixtures hold vp = 6 + 0.1 (lon - 27) + 0.2 (lat - 38) + 0.02 depth, packed, in m/s and on falling latitudes.
#[test]
fn netcdf_models_give_the_times_of_their_formula() {
    let scratch = Scratch::new();
    scratch.write("sources.csv", "lon,lat,depth\n27.5,38.25,20\n");
    scratch.write("stations.dat", "A 38.25 27.5 0\n");
    let vertical_s = (6.5f64 / 6.1).ln() / 0.02;
    for name in ["model_classic.nc", "model_netcdf4.nc"] {
        std::fs::copy(format!("{}/tests/fixtures/formats/{name}", env!("CARGO_MANIFEST_DIR")), scratch.path(name))
            .unwrap();
        let times =
            table(&scratch.run(&format!("traveltime --sources sources.csv --stations stations.dat --model {name}")));
        assert!((times[0].number("travel_time_s") - vertical_s).abs() < 2e-3, "{times:?}");
        assert!((times[1].number("travel_time_s") - 1.75 * vertical_s).abs() < 4e-3, "{times:?}");
    }
    let times = table(&scratch.run("traveltime --sources sources.csv --stations stations.dat --model ak135"));
    assert!((times[0].number("travel_time_s") - 20.0 / 5.8).abs() < 1e-3);
}
