//! The Moho and the phases that it makes, in a uniform crust over a uniform mantle.

use crate::common::{Row, Scratch, correlation, median, table};
use crate::study::{INPUTS, QUICK, assert_identical, median_error_km, quick_settings};

const PHASES: &str = "--phases Pg,Pn,PmP,Sg,Sn";
const TRUE_MODEL: &str = "--model true.csv --moho moho.csv";

fn model(moho_km: f64) -> String {
    format!("top_km,vp,vs\n0,6.1,3.5\n{moho_km},8.0,4.55\n")
}

/// The Moho dips to the east, from 20 to 28 km.
fn true_moho_km(longitude: f64) -> f64 {
    24.0 + 4.0 * (longitude - 20.0)
}

/// A number from 0 to 1 that looks random.
fn scattered(number: usize, step: f64) -> f64 {
    (number as f64 * step).fract()
}

/// 25 stations and 90 events over 180 km. Each record has a selection of its phases, under the names that `label` gives.
fn study(label: impl Fn(usize, &str) -> String) -> Scratch {
    let scratch = Scratch::new();
    quick_settings(&scratch);
    std::fs::create_dir_all(scratch.path("study/truth")).unwrap();
    let station = |n: usize| format!("S{n},{},{},0\n", 39.2 + 0.4 * (n / 5) as f64, 19.0 + 0.5 * (n % 5) as f64);
    let event = |n: usize| {
        let [north, east, down] = [0.618, 0.414, 0.732].map(|step| scattered(n + 1, step));
        format!("E{n},{:.4},{:.4},{:.2}\n", 39.3 + 1.4 * north, 19.1 + 1.8 * east, 4.0 + 10.0 * down)
    };
    let node = |n: usize| {
        let longitude = 18.0 + (n % 5) as f64;
        format!("{longitude},{},{}\n", 38 + 4 * (n / 5), true_moho_km(longitude))
    };
    scratch.write(
        "study/stations.csv",
        format!("station,latitude,longitude,elevation_m\n{}", (0..25).map(station).collect::<String>()),
    );
    scratch.write(
        "study/truth/events.csv",
        format!("event,latitude,longitude,depth_km\n{}", (0..90).map(event).collect::<String>()),
    );
    scratch.write("moho.csv", format!("longitude,latitude,moho_km\n{}", (0..10).map(node).collect::<String>()));
    scratch.write("true.csv", model(24.0));
    scratch.write("study/model.csv", model(30.0));

    let places = "--sources study/truth/events.csv --stations study/stations.csv";
    let times = table(&scratch.run(&format!("traveltime {places} {TRUE_MODEL} {PHASES}")));
    let is_picked = |(number, row): &(usize, &Row)| {
        let is_seen = row.text("phase").ends_with('g') || row.number("distance_km") > 90.0;
        !row.text("travel_time_s").is_empty() && is_seen && scattered(*number, 0.618_034) < 0.5
    };
    let mut picks = String::from("event,station,phase,travel_time_s\n");
    let mut truth = String::from("phase\n");
    for (number, row) in times.iter().enumerate().filter(is_picked) {
        let time_s = row.number("travel_time_s") + 0.1 * (scattered(number * number, 0.414_213_56) - 0.5);
        picks += &format!(
            "{},{},{},{time_s:.3}\n",
            row.text("event"),
            row.text("station"),
            label(number, row.text("phase"))
        );
        truth += &format!("{}\n", row.text("phase"));
    }
    scratch.write("study/picks.csv", picks);
    scratch.write("study/truth/phases.csv", truth);
    scratch
}

/// One in twenty names is wrong, and a quarter of the picks say only P or S. Reflections keep their names.
fn as_in_a_bulletin(number: usize, phase: &str) -> String {
    let other = if phase.ends_with('g') { "n" } else { "g" };
    match scattered(number, 0.732_05) {
        _ if phase == "PmP" => phase.to_owned(),
        draw if draw < 0.05 => format!("{}{other}", &phase[..1]),
        draw if draw < 0.3 => phase[..1].to_owned(),
        _ => phase.to_owned(),
    }
}

/// The share of all picks that a run has modelled as what they are.
fn share_identified(scratch: &Scratch, run: &str) -> f64 {
    let truth = scratch.table("study/truth/phases.csv");
    let found = scratch.table(&format!("{run}/residuals.csv"));
    truth.iter().zip(&found).filter(|(truth, found)| truth.text("phase") == found.text("modelled_phase")).count() as f64
        / truth.len() as f64
}

#[test]
fn a_dipping_moho_is_found_tested_drawn_and_exported() {
    let scratch = study(as_in_a_bulletin);
    scratch.run(&format!("invert {INPUTS} {QUICK} --iterations 5 --out run"));
    scratch.run("resolution uncertainty run --samples 8");
    let sampled = table(&scratch.run("sample run --points study/truth/events.csv"));
    let pairs: Vec<(f64, f64)> =
        sampled.iter().map(|row| (true_moho_km(row.number("longitude")), row.number("moho_km"))).collect();
    let error_km = median(pairs.iter().map(|(truth, found)| (truth - found).abs()));
    assert!(correlation(&pairs) > 0.95 && error_km < 0.5, "{} and {error_km} km", correlation(&pairs));
    assert!(sampled.iter().all(|row| (0.02..4.0).contains(&row.number("moho_sigma_km"))));
    assert!(median_error_km(&scratch, "run") < 0.5 && share_identified(&scratch, "run") > 0.93);

    let test = table(&scratch.run("resolution moho run --size-km 60"));
    assert!(test[0].number("moho_correlation") > 0.7, "{test:?}");
    for (figure, words) in [("moho", "Uncertainty"), ("section", "Moho"), ("test", "Moho recovered")] {
        scratch.run(&format!("plot {figure} run --out figure.svg"));
        assert!(scratch.read("figure.svg").contains(words), "{figure}");
    }

    // The run and its export give the same times: no false rock appears at the Moho.
    scratch.run("export run --format netcdf --out run.nc");
    let [own, exported] = ["run", "run.nc"].map(|model| {
        let places = "--sources study/truth/events.csv --stations study/stations.csv";
        let times = table(&scratch.run(&format!("traveltime {places} --model {model} --phases P,PmP")));
        times.iter().map(|row| row.number("travel_time_s")).collect::<Vec<f64>>()
    });
    assert!(median(own.iter().zip(exported).map(|(own, exported)| (own - exported).abs())) < 0.02);
}

#[test]
fn a_run_with_a_moho_is_the_same_on_three_ranks_and_after_resuming() {
    let scratch = study(as_in_a_bulletin);
    scratch.run(&format!("invert {INPUTS} {QUICK} --moho moho.csv --iterations 2 --out one"));
    scratch.run_on(3, &format!("invert {INPUTS} {QUICK} --moho moho.csv --iterations 1 --out three"));
    scratch.run_on(2, &format!("invert {INPUTS} {QUICK} --moho moho.csv --iterations 2 --out three --resume"));
    assert_identical(&scratch, "one", "three");
}

#[test]
fn the_model_or_its_moho_can_be_held() {
    let scratch = study(as_in_a_bulletin);
    let has_moho_at_30_km = |run: &str| {
        scratch.write("points.csv", "longitude,latitude,depth_km\n19.5,40,29.99\n19.5,40,30.01\n");
        let rows = table(&scratch.run(&format!("sample {run} --points points.csv")));
        assert_eq!(rows[0].text("moho_km"), "");
        let background = |row: &Row| row.number("vp") / (1.0 + row.number("dvp_percent") / 100.0);
        assert!(background(&rows[0]) < 7.6 && background(&rows[1]) > 7.2, "{rows:?}");
        background(&rows[0])
    };
    scratch.run(&format!("invert {INPUTS} {QUICK} --iterations 1 --set start.optimise=false --out all"));
    assert!((has_moho_at_30_km("all") - 6.1).abs() < 1e-3);
    scratch.run(&format!("invert {INPUTS} {QUICK} --iterations 1 --set surfaces.hold_moho=true --out moho"));
    assert!((has_moho_at_30_km("moho") - 6.1).abs() > 1e-3);
}

#[test]
fn every_locating_command_models_phases_as_what_they_are() {
    let scratch = study(as_in_a_bulletin);
    let picks = "--picks study/picks.csv --stations study/stations.csv --no-figures";
    scratch.run(&format!("locate {picks} {TRUE_MODEL} --out located"));
    assert!(median_error_km(&scratch, "located") < 0.2 && share_identified(&scratch, "located") > 0.95);
    let rows = scratch.table("located/residuals.csv");
    let is_overruled = |row: &&Row| {
        [row.text("phase"), row.text("modelled_phase")].iter().all(|name| name.len() > 1)
            && row.text("phase") != row.text("modelled_phase")
    };
    let overruled = rows.iter().filter(is_overruled).count();
    assert!(overruled > 20 && scratch.json("located/summary.json")["labels_overruled"] == overruled);

    for (start, run) in [("", "relocated"), ("--events located/events.csv", "from_files")] {
        scratch.run(&format!("relocate {picks} {start} {TRUE_MODEL} --out {run}"));
        assert!(median_error_km(&scratch, run) < 0.3 && share_identified(&scratch, run) > 0.95, "{run}");
    }
    scratch.run(&format!("min1d {picks} --model true.csv --out minimum"));
    assert!(share_identified(&scratch, "minimum") > 0.85);
    assert!(
        scratch.table("minimum/model.csv").iter().zip([6.1, 8.0]).all(|(row, vp)| (row.number("vp") - vp).abs() < 0.1)
    );

    // Without a Moho there is no reflection to model.
    scratch.write("crust.csv", "depth_km,vp,vs\n0,6.1,3.5\n");
    scratch.run(&format!("locate {picks} --model crust.csv --out plain"));
    let rows = scratch.table("plain/residuals.csv");
    assert!(rows.iter().all(|row| (row.text("phase") == "PmP") == (row.text("status") == "not_modelled")));
}

#[test]
fn a_moho_is_read_from_any_grid_or_refused_with_its_reason() {
    let scratch = Scratch::new();
    scratch.write("model.csv", model(33.0));
    scratch.write("source.csv", "latitude,longitude,depth_km\n10.5,179.9,0\n");
    scratch.write("station.csv", "station,latitude,longitude,elevation_m\nA,10.5,179.9,0\n");
    let command = |moho: &str| {
        format!(
            "traveltime --sources source.csv --stations station.csv --model model.csv --phases PmP,Pn --moho {moho}"
        )
    };
    let corners = |value: &str, between: &str| {
        ["179 10", "181 10", "179 11", "181 11"].map(|at| format!("{at} {value}\n").replace(' ', between)).concat()
    };
    // In CRUST1.0 the latitude 10.5 is the 80th row of cells.
    let cell = |number: usize| format!("0 0 0 0 0 0 -5 -10 {}\n", if number / 360 == 79 { -21.35 } else { -40.0 });
    scratch.write("crust1.bnds", (0..64_800).map(cell).collect::<String>());
    scratch.write("km.xyz", corners("21.35", " "));
    scratch.write("metres.xyz", corners("-21350", " "));
    scratch.write("depths.csv", format!("longitude,latitude,moho_depth_km\n{}", corners("21.35", ",")));
    scratch.write("grid.asc", "ncols 2\nnrows 2\nxllcorner 178\nyllcorner 9\ncellsize 2\n21.35 21.35\n21.35 21.35\n");
    for moho in ["21.35", "crust1.bnds", "km.xyz", "metres.xyz", "depths.csv", "grid.asc"] {
        let times = table(&scratch.run(&command(moho)));
        assert!((times[0].number("travel_time_s") - 7.0).abs() < 0.002, "{moho}: {times:?}");
        assert_eq!(times[1].text("travel_time_s"), "", "there is no Pn straight below the source");
    }
    // Far from the station the map still counts: below this source the Moho is 19 km deeper.
    let column =
        |east: usize| format!("{} 10 {km}\n{} 11 {km}\n", 170 + east, 170 + east, km = if east < 8 { 40 } else { 21 });
    scratch.write("step.xyz", (0..12).map(column).collect::<String>());
    scratch.write("far.csv", "latitude,longitude,depth_km\n10.5,175,0\n");
    let [level, stepped] = ["21", "step.xyz"]
        .map(|moho| table(&scratch.run(&command(moho).replace("source.csv", "far.csv")))[1].number("travel_time_s"));
    let delay_s = 19.0 * (6.1f64.powi(-2) - 8f64.powi(-2)).sqrt();
    assert!((stepped - level - delay_s).abs() < 0.3, "{stepped} s against {level} s");

    scratch.write("crust1.vp", "1.5 3.8 2.5 4 0 6 6.5 7 8.1\n".repeat(64_800));
    scratch.write("ground.xyz", corners("350", " "));
    scratch.refuses(&command("crust1.vp"), "give crust1.bnds");
    scratch.refuses(&command("ground.xyz"), "not depths of the Moho");
    scratch.refuses(&command("35000"), "give km below sea level");
}
