//! `surface dispersion`, `map` and `invert` on synthetic data.

use std::fmt::Write;

use geographiclib_rs::{DirectGeodesic, Geodesic, InverseGeodesic};

use crate::common::{Row, Scratch, correlation, table};

const MAP: &str = "surface map --delays delays.csv --stations stations.csv --events events.csv";
/// Each with its average phase velocity.
const PERIODS: [(f64, f64); 3] = [(25.0, 3.7), (50.0, 3.95), (100.0, 4.1)];

/// The relative change of velocity: a fast patch and a slow one.
fn anomaly(latitude: f64, longitude: f64) -> f64 {
    let patch =
        |north: f64, east: f64| (-((latitude - north) / 1.3).powi(2) - ((longitude - east) / 1.6).powi(2)).exp();
    0.03 * (patch(41.0, 12.0) - patch(43.0, 15.5))
}

fn station(number: usize) -> (f64, f64) {
    (40.0 + 0.8 * (number / 6) as f64 + 0.05 * (number % 4) as f64, 11.0 + 1.1 * (number % 6) as f64)
}

/// The km at the average velocity that take as long as the geodesic from a source to a station.
fn path_km(source: (f64, f64), station: (f64, f64)) -> f64 {
    let (metres, azimuth, _, _): (f64, f64, f64, f64) =
        Geodesic::wgs84().inverse(station.0, station.1, source.0, source.1);
    let step = metres.min(1.2e6) / 40.0;
    let extra = (0..40).map(|n| {
        let (latitude, longitude) =
            Geodesic::wgs84().direct(station.0, station.1, azimuth, step * (f64::from(n) + 0.5));
        step / (1.0 + anomaly(latitude, longitude)) - step
    });
    (metres + extra.sum::<f64>()) / 1000.0
}

/// 36 stations and 24 events, whose waves are tilted and bent by up to 3 s. One delay in 23 skips a cycle, and one in 41
/// is wild.
fn survey() -> Scratch {
    let scratch = Scratch::new();
    let mut stations = "station,latitude,longitude,elevation_m\n".to_owned();
    let mut events = "event,latitude,longitude\n".to_owned();
    let mut delays = "event,station,period_s,delay_s,uncertainty_s\n".to_owned();
    (0..36).for_each(|n| writeln!(stations, "S{n},{},{},0", station(n).0, station(n).1).unwrap());
    for event in 0..24 {
        let source: (f64, f64) = Geodesic::wgs84().direct(42.0, 14.0, 15.0 * event as f64, 4e6 + 2e5 * event as f64);
        writeln!(events, "E{event},{},{}", source.0, source.1).unwrap();
        let azimuth = |(north, east): (f64, f64)| -> f64 {
            InverseGeodesic::<(f64, f64, f64, f64)>::inverse(&Geodesic::wgs84(), source.0, source.1, north, east).1
        };
        let first_km = path_km(source, station(0));
        for n in 0..36 {
            let across = (azimuth(station(n)) - azimuth((42.0, 14.0))).to_radians().sin() * 5000.0;
            let row = 36 * event + n;
            let further_km = path_km(source, station(n)) - first_km;
            for (period, velocity) in PERIODS {
                let fault = if row % 23 == 5 { period } else { 371.0 * f64::from(row % 41 == 7) };
                let noise = 0.2 * (row as f64 * 12.9898 + period).sin();
                let delay = further_km / velocity + 3.0 * (across / 250.0 + 2.3 * event as f64).sin() + noise + fault;
                writeln!(delays, "E{event},S{n},{period},{delay:.3},0.2").unwrap();
            }
        }
    }
    [("stations.csv", stations), ("events.csv", events), ("delays.csv", delays)]
        .into_iter()
        .for_each(|(name, text)| scratch.write(name, text));
    scratch
}

/// The true and the found velocity at each node within the array.
fn recovered(scratch: &Scratch, run: &str, (period, velocity): (f64, f64)) -> Vec<(f64, f64)> {
    let rows = scratch.table(&format!("{run}/maps.csv"));
    let inside = rows.iter().filter(|row| row.number("period_s") == period && row.text("inside") == "1");
    inside
        .map(|row| {
            (velocity * (1.0 + anomaly(row.number("latitude"), row.number("longitude"))), row.number("velocity"))
        })
        .collect()
}

fn rms(pairs: &[(f64, f64)]) -> f64 {
    (pairs.iter().map(|(a, b)| (a - b).powi(2)).sum::<f64>() / pairs.len() as f64).sqrt()
}

#[test]
fn maps_survive_bent_wavefronts_cycle_skips_and_outliers_on_any_number_of_ranks() {
    let scratch = survey();
    scratch.run(&format!("{MAP} --out free"));
    scratch.run(&format!("{MAP} --out plane --wavefronts plane --periods 50"));
    let free = recovered(&scratch, "free", PERIODS[1]);
    let plane = recovered(&scratch, "plane", PERIODS[1]);
    assert!(
        correlation(&free) > 0.97 && rms(&free) < 0.012 && rms(&plane) > 2.0 * rms(&free),
        "{} {}",
        rms(&free),
        rms(&plane)
    );
    for (index, row) in scratch.table("free/residuals.csv").iter().enumerate() {
        let expected = if index / 3 % 23 == 5 {
            "cycle_skip_mended"
        } else if index / 3 % 41 == 7 {
            "outlier"
        } else {
            "used"
        };
        assert_eq!(row.text("status"), expected, "row {index}");
    }
    // Two periods go to a rank each, and the events of the third are shared.
    scratch.run_on(2, &format!("{MAP} --out two --config free/config.toml"));
    for (one, two) in scratch.table("free/maps.csv").iter().zip(scratch.table("two/maps.csv")) {
        assert!((one.number("velocity") - two.number("velocity")).abs() < 1e-4);
    }
}

#[test]
fn a_map_resumes_from_whole_checkpoints_and_only_with_the_same_input() {
    let scratch = survey();
    let first = scratch.run(&format!("{MAP} --out run --checkerboard-km 250"));
    let before = ["maps", "residuals", "wavefronts", "tests"].map(|name| scratch.read(&format!("run/{name}.csv")));
    for name in ["result.h5", "maps.csv", "checkpoints/period-0100.000.h5"] {
        std::fs::remove_file(scratch.path(&format!("run/{name}"))).unwrap();
    }
    scratch.write("run/checkpoints/period-0050.000.h5", "cut short");
    scratch.refuses(&format!("{MAP} --out run"), "go on with --resume");
    scratch.refuses_on(2, &format!("{MAP} --out run --resume --wavefronts plane"), "wavefronts is \"plane\" but was");
    let output = scratch.output(1, &format!("{MAP} --out run --resume"));
    assert!(String::from_utf8_lossy(&output.stderr).contains("2 periods to map"));
    assert_eq!(String::from_utf8_lossy(&output.stdout), first);
    assert!(
        before == ["maps", "residuals", "wavefronts", "tests"].map(|name| scratch.read(&format!("run/{name}.csv")))
    );
    scratch.write("events.csv", scratch.read("events.csv") + "extra,0,0\n");
    scratch.refuses(&format!("{MAP} --out run --resume"), "the content of --events events.csv has changed");
}

#[test]
fn times_between_stations_give_a_map_and_its_resolution_tests() {
    let scratch = survey();
    let mut times = "station1,station2,period_s,time_s\n".to_owned();
    for (a, b) in (0..36).flat_map(|a| (0..a).map(move |b| (a, b))) {
        writeln!(times, "S{a},S{b},25,{:.1}", path_km(station(a), station(b)) / 3.7).unwrap();
    }
    scratch.write("noise.csv", times + "S1,nowhere,25,10\n");
    scratch.write(
        "shapes.csv",
        "shape,longitude,latitude,anomaly_percent\na,12,41,4\na,16,41,4\na,16,42.5,4\na,12,43,4\n",
    );
    let fits = table(&scratch.run(
        "surface map --delays noise.csv --stations stations.csv --out run --shapes shapes.csv --checkerboard-km 250",
    ));
    assert!(rms(&recovered(&scratch, "run", PERIODS[0])) < 0.005);
    assert!(fits[0].number("shapes_correlation") > 0.9 && fits[0].number("checkerboard_correlation") > 0.9, "{fits:?}");
    assert_eq!(scratch.json("run/summary.json")["delays"]["unknown_station"], 1);
}

#[test]
fn bad_input_is_refused_with_its_cause() {
    let scratch = survey();
    scratch.refuses("surface map --delays delays.csv --stations stations.csv --out run", "give --events");
    scratch.refuses(&format!("{MAP} --out run --periods 33"), "no delay has the period 33 s");
    scratch.refuses(&format!("{MAP} --out run --set mesh.spacing_km=1"), "raise mesh.spacing_km");
    let flip = |row: &Row| format!("{},{},50,{}\n", row.text("event"), row.text("station"), -row.number("delay_s"));
    let flipped: String = scratch.table("delays.csv").iter().skip(1).step_by(3).map(flip).collect();
    scratch.write("delays.csv", format!("event,station,period_s,delay_s\n{flipped}"));
    scratch.refuses_on(2, &format!("{MAP} --out run"), "check their sign");
    assert!(!scratch.path("run").exists());
    scratch.write("model.csv", "thickness_km,vp,vs\n10,6,3.5\n2,1.5,0\n0,8,4.5\n");
    scratch.refuses("surface dispersion --model model.csv --periods 20", "water can only be on top");
    scratch.write("gap.csv", "thickness_km,vp,vs\n10,6,3.5\n,7,4\n0,8,4.5\n");
    scratch.refuses("surface dispersion --model gap.csv --periods 20", "the row above has no thickness");
    scratch.refuses("surface dispersion --model ak135 --periods 20,-5", "period -5 is outside");
    scratch.refuses("surface dispersion --model ak135 --periods 20 --kernels model.csv", "is there already");
}

#[test]
fn a_model_under_water_is_the_same_by_thickness_top_or_depth() {
    let scratch = Scratch::new();
    scratch.write("a.csv", "thickness_km,vp,vs,density\n4,1.5,0,1.03\n6,6.5,3.7,2.9\n0,8.1,4.6,3.3\n");
    scratch.write("b.csv", "top_km;vp;vs;rho\n0;1,5;0;1030\n4;6,5;3,7;2900\n10;8,1;4,6;3300\n");
    scratch.write(
        "c.csv",
        "depth_km,vp,vs,density\n0,1.5,0,1.03\n4,1.5,0,1.03\n4,6.5,3.7,2.9\n10,6.5,3.7,2.9\n10,8.1,4.6,3.3\n",
    );
    let [a, b, c] = ["a", "b", "c"].map(|name| {
        scratch.run(&format!(
            "surface dispersion --model {name}.csv --periods 5,10,20 --flat --kernels {name}-kernels.csv"
        ))
    });
    assert!(a == b && a == c);
    // From disba 0.7.0.
    for (row, (rayleigh, love)) in table(&a).iter().zip([(1.66108, 4.18073), (2.94225, 4.46012), (4.06738, 4.56326)]) {
        assert!(
            (row.number("rayleigh_phase") - rayleigh).abs() < 1e-4 && (row.number("love_phase") - love).abs() < 1e-4
        );
    }
    assert_eq!(scratch.table("a-kernels.csv").len(), 2 * 3 * 3);
}

/// Layers of 10 km, with a crust down to `moho_km` and Vs lowered around 150 km.
fn mantle(moho_km: u32, lowered: f64) -> String {
    let rows = (0..90).map(|layer| match (10 * layer, f64::from(10 * layer + 5)) {
        (top, _) if top < moho_km => "10,6.3,3.6,2.8\n".to_owned(),
        (top, _) if top >= 410 => "10,9.8,5.4,3.9\n".to_owned(),
        (_, depth) => format!("10,8.1,{},3.4\n", 4.5 - lowered * (-((depth - 150.0) / 80.0).powi(2)).exp()),
    });
    "thickness_km,vp,vs,density\n".to_owned() + &rows.collect::<String>()
}

#[test]
fn vs_under_a_given_moho_comes_back_from_maps_in_a_table() {
    let scratch = Scratch::new();
    let mut maps = "period_s,longitude,latitude,velocity,error\n".to_owned();
    for (longitude, moho_km, lowered) in [(179.0, 30, 0.3), (-179.0, 50, -0.1)] {
        scratch.write("true.csv", mantle(moho_km, lowered));
        for row in table(&scratch.run("surface dispersion --model true.csv --periods 20,26,33,42,55,70,90,115,150,195"))
        {
            let period = row.text("period_s");
            let velocity = row.text("rayleigh_phase");
            writeln!(maps, "{period},{longitude},10,{velocity},0.002\n{period},{longitude},11,{velocity},0.002")
                .unwrap();
        }
    }
    scratch.write("maps.csv", maps);
    scratch.write("start.csv", mantle(40, 0.0));
    scratch
        .write("moho.csv", "station,latitude,longitude,moho_km,kappa\nA,10,179,30,1.7\nB,10,-179,50,1.8\nC,11,180,,\n");
    scratch.run_on(2, "surface invert maps.csv --model start.csv --moho moho.csv --out vs --set least_error=0.002");
    scratch.write("points.csv", "longitude,latitude,depth_km\n179,10,150\n-179,10,150\n170,10,150\n");
    let rows = table(&scratch.run("sample vs --points points.csv"));
    for (row, vs) in rows.iter().zip([4.2, 4.6]) {
        assert!((row.number("vs") - vs).abs() < 0.03 && row.number("vs_sigma") < 0.1, "{row:?}");
    }
    assert_eq!(rows.iter().map(|row| row.number("coverage")).collect::<Vec<_>>(), [1.0, 1.0, 0.0]);
    scratch.run("export vs --format csv --out nodes.csv");
    let place = |row: &Row| ["longitude", "latitude", "depth_km"].map(|name| row.number(name)) == [179.0, 10.0, 150.0];
    assert!(
        (scratch.table("nodes.csv").into_iter().find(place).unwrap().number("vs") - rows[0].number("vs")).abs() < 1e-3
    );
    scratch.run("report vs");
    assert!(scratch.read("vs/report.html").contains("Shear velocity from Rayleigh waves"));
}

#[test]
fn results_of_format_version_1_are_read() {
    let scratch = Scratch::new();
    scratch.write("maps.h5", include_bytes!("../fixtures/surface/maps-v1.h5"));
    scratch.write("model.h5", include_bytes!("../fixtures/surface/model-v1.h5"));
    scratch.write("points.csv", "longitude,latitude,depth_km\n11,41,100\n");
    // Both are of a uniform synthetic Earth with the dispersion of ak135.
    let curve = table(&scratch.run("sample maps.h5 --points points.csv"));
    let expected = table(&scratch.run("surface dispersion --model ak135 --periods 25,50,100"));
    assert_eq!(curve.len(), 3);
    for (found, expected) in curve.iter().zip(&expected) {
        assert!((found.number("velocity") - expected.number("rayleigh_phase")).abs() < 0.005, "{found:?}");
    }
    assert!((table(&scratch.run("sample model.h5 --points points.csv"))[0].number("vs") - 4.495).abs() < 0.01);
    scratch.run("report maps.h5 --out maps.html");
    assert!(scratch.read("maps.html").contains("Phase-velocity maps"));
    scratch.refuses("export maps.h5 --format netcdf --out maps.nc", "run `surface invert`");
}
