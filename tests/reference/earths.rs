//! The layered Earth on three synthetic cases from an eikonal solver, and on Tasmania's real wide-angle times.

use std::collections::{BTreeMap, HashMap};

use crate::common::{Row, Scratch, correlation, median, table};

/// What a run must reach.
struct Goal {
    correlations: [f64; 2],
    errors_percent: [f64; 2],
    /// The correlation of the Moho's depth, and its RMS error in km. As in the cases' own scoring, the Moho is where Vp
    /// first reaches 7.2 km/s.
    moho: Option<[f64; 2]>,
    /// The RMS error of the model's surface, `moho_km`, where that meets the same goal.
    surface_km: Option<f64>,
    hypocentre_km: f64,
}

fn rms(values: impl Iterator<Item = f64>) -> f64 {
    let squares: Vec<f64> = values.map(|value| value * value).collect();
    (squares.iter().sum::<f64>() / squares.len() as f64).sqrt()
}

/// The logarithm of each velocity, less its mean at that depth.
fn lateral(points: &[Row], rows: &[Row], wave: &str) -> Vec<f64> {
    let mut levels = HashMap::<&str, Vec<f64>>::new();
    points
        .iter()
        .zip(rows)
        .for_each(|(point, row)| levels.entry(point.text("depth_km")).or_default().push(row.number(wave).ln()));
    let means: HashMap<&str, f64> =
        levels.iter().map(|(depth, level)| (*depth, level.iter().sum::<f64>() / level.len() as f64)).collect();
    points.iter().zip(rows).map(|(point, row)| row.number(wave).ln() - means[point.text("depth_km")]).collect()
}

/// The fraction of the true sources that lie within their 68% ellipsoids.
pub fn share_in_ellipsoids(truth: &[Row], found: &[Row]) -> f64 {
    let is_inside = |(truth, found): &(&Row, &Row)| {
        let [north, east, down] =
            ["latitude", "longitude", "depth_km"].map(|key| found.number(key) - truth.number(key));
        let north = 111.0 * north;
        let east = 111.4 * truth.number("latitude").to_radians().cos() * east;
        let along = |axis: &str| {
            let [azimuth, plunge] =
                ["azimuth", "plunge"].map(|angle| found.number(&format!("{axis}_{angle}_deg")).to_radians());
            let km = plunge.cos() * (north * azimuth.cos() + east * azimuth.sin()) + plunge.sin() * down;
            (km / found.number(&format!("{axis}_km"))).powi(2)
        };
        ["major", "middle", "minor"].map(along).iter().sum::<f64>() <= 1.0
    };
    truth.iter().zip(found).filter(is_inside).count() as f64 / truth.len() as f64
}

fn assert_recovered(case: &str, flags: &str, goal: Goal) {
    let scratch = Scratch::with_data();
    let folder = format!("data/earths/{case}");
    let inputs = format!("--picks {folder}/picks.csv.gz --stations {folder}/stations.csv --model {folder}/model.csv");
    scratch.run(&format!("invert {inputs} {flags} --set checkpoints.matrices=false --out run"));
    let points = scratch.table(&format!("{folder}/truth/points.csv"));
    let found = table(&scratch.run(&format!("sample run --points {folder}/truth/points.csv")));
    for (place, wave) in ["vp", "vs"].into_iter().enumerate() {
        let pairs: Vec<_> = lateral(&points, &points, wave).into_iter().zip(lateral(&points, &found, wave)).collect();
        let error = 100.0 * rms(points.iter().zip(&found).map(|(a, b)| (b.number(wave) / a.number(wave)).ln()));
        let similarity = correlation(&pairs);
        assert!(
            similarity >= goal.correlations[place] && error <= goal.errors_percent[place],
            "{wave}: {similarity}, {error}%"
        );
        let is_within = |(truth, found): &(&Row, &Row)| {
            (truth.number(wave) - found.number(wave)).abs() <= found.number(&format!("{wave}_sigma"))
        };
        let within = points.iter().zip(&found).filter(is_within).count() as f64 / points.len() as f64;
        // The volcano is smoother than the prior expects, so its errors err on the safe side.
        assert!((0.58..=0.80).contains(&within), "{wave}: {within} lie within one standard deviation");
    }
    if let Some([least_correlation, most_km]) = goal.moho {
        let columns = scratch.table(&format!("{folder}/truth/moho.csv"));
        let depths = (0..90).map(|step| 12.0 + 0.5 * f64::from(step));
        let below = |row: &Row| {
            depths
                .clone()
                .map(|km| format!("{},{},{km}\n", row.text("longitude"), row.text("latitude")))
                .collect::<String>()
        };
        scratch.write(
            "columns.csv",
            format!("longitude,latitude,depth_km\n{}", columns.iter().map(below).collect::<String>()),
        );
        let found = table(&scratch.run("sample run --points columns.csv"));
        let compared = |depth_km: fn(&[Row]) -> f64| {
            let pairs: Vec<_> =
                columns.iter().map(|row| row.number("moho_km")).zip(found.chunks(90).map(depth_km)).collect();
            (correlation(&pairs), rms(pairs.iter().map(|(a, b)| a - b)))
        };
        let (similarity, error_km) = compared(|column| {
            column.iter().find(|row| row.number("vp") >= 7.2).unwrap_or(&column[89]).number("depth_km") - 0.25
        });
        assert!(similarity >= least_correlation && error_km <= most_km, "7.2 km/s: {similarity}, {error_km} km");
        let (similarity, error_km) = compared(|column| column[0].number("moho_km"));
        assert!(
            similarity >= least_correlation && goal.surface_km.is_none_or(|km| error_km <= km),
            "{similarity}, {error_km} km"
        );
    }
    let events = scratch.table(&format!("{folder}/truth/events.csv"));
    let offsets = events.iter().zip(scratch.table("run/events.csv")).map(|(truth, found)| truth.offset_km(&found));
    let error_km = median(offsets.map(|(across, down)| across.hypot(down)));
    assert!(error_km <= goal.hypocentre_km, "{error_km} km");
    let inside = share_in_ellipsoids(&events, &scratch.table("run/events.csv"));
    assert!((0.58..=0.78).contains(&inside), "{inside} of the sources lie in their ellipsoids");
    let summary = scratch.json("run/summary.json");
    assert!(
        summary["converged"] == true && summary["station_faults"] == serde_json::json!([]),
        "{}",
        summary["warnings"]
    );
}

#[test]
#[ignore = "needs the reference data"]
fn the_rift_is_recovered_from_a_layered_model() {
    let moho = Some([0.9, 1.4]);
    assert_recovered(
        "rift",
        "",
        Goal {
            correlations: [0.87, 0.88],
            errors_percent: [1.6, 1.8],
            moho,
            surface_km: Some(1.4),
            hypocentre_km: 0.62,
        },
    );
}

#[test]
#[ignore = "needs the reference data"]
fn the_slab_is_recovered() {
    let moho = Some([0.85, 2.5]);
    assert_recovered(
        "slab",
        "",
        Goal { correlations: [0.91, 0.93], errors_percent: [1.5, 1.6], moho, surface_km: None, hypocentre_km: 1.3 },
    );
}

#[test]
#[ignore = "needs the reference data"]
fn the_volcano_is_recovered_under_its_ground() {
    let goal = Goal {
        correlations: [0.93, 0.92],
        errors_percent: [3.0, 3.5],
        moho: None,
        surface_km: None,
        hypocentre_km: 0.2,
    };
    assert_recovered("volcano", "--topography data/earths/volcano/topography.nc", goal);
}

#[test]
#[ignore = "needs the reference data"]
fn each_phase_matches_an_eikonal_solver() {
    let scratch = Scratch::with_data();
    let events = scratch.read("data/earths/rift/truth/events.csv");
    scratch.write("sources.csv", events.lines().take(200).collect::<Vec<_>>().join("\n"));
    let models = "--model data/earths/rift/model.csv --model-3d data/earths/rift/truth/model.nc";
    let places = "--sources sources.csv --stations data/earths/rift/stations.csv";
    let ours = table(&scratch.run(&format!("traveltime {places} {models} --phases Pg,Pn,Sg,Sn")));
    let key = |row: &Row| ["event", "station", "phase"].map(|column| row.text(column).to_owned());
    let ours: HashMap<_, &Row> = ours.iter().map(|row| (key(row), row)).collect();
    let packed = std::fs::File::open(scratch.path("data/earths/rift/truth/times.csv.gz")).unwrap();
    let truth = table(&std::io::read_to_string(flate2::read::GzDecoder::new(packed)).unwrap());
    for (phase, most_s) in [("Pg", 0.03), ("Pn", 0.03), ("Sg", 0.03), ("Sn", 0.05)] {
        let own = truth.iter().filter(|row| row.text("phase") == phase);
        let errors =
            own.filter_map(|row| Some(ours.get(&key(row))?.number("travel_time_s") - row.number("travel_time_s")));
        let error_s = median(errors.map(f64::abs));
        assert!(error_s <= most_s, "{phase}: {error_s} s");
    }
}

#[test]
#[ignore = "needs the reference data"]
fn tasmanias_air_guns_are_fitted_as_well_as_by_fmtomo() {
    let scratch = Scratch::with_data();
    let rows = scratch.table("data/tasmania/wide_angle.csv");
    let mut stations = BTreeMap::new();
    let mut shots = BTreeMap::new();
    let mut picks = String::from("event,station,phase,travel_time_s,uncertainty_s\n");
    for row in &rows {
        let cells = |columns: &[&str]| columns.iter().map(|column| row.text(column)).collect::<Vec<_>>().join(",");
        stations.insert(row.text("station"), cells(&["station_latitude", "station_longitude", "station_elevation_m"]));
        let count = shots.len();
        let shot = shots.entry(cells(&["shot_latitude", "shot_longitude", "shot_depth_km"])).or_insert(count);
        picks += &format!("{shot},{}\n", cells(&["station", "phase", "travel_time_s", "uncertainty_s"]));
    }
    let stations: String = stations.iter().map(|(name, place)| format!("{name},{place}\n")).collect();
    let shots: String = shots.iter().map(|(place, name)| format!("{name},{place}\n")).collect();
    scratch.write("picks.csv", picks);
    scratch.write("stations.csv", format!("station,latitude,longitude,elevation_m\n{stations}"));
    scratch.write("shots.csv", format!("event,latitude,longitude,depth_km\n{shots}"));
    scratch.write("model.csv", "depth_km,vp\n0,5.6\n10,6.19\n29,6.36\n29,7.9\n120,8.05\n");
    scratch.run(
        "invert --picks picks.csv --stations stations.csv --shots shots.csv --model model.csv --vp-vs 1.73 --out run",
    );
    let residuals = scratch.table("run/residuals.csv");
    // Outliers count too. A pick that is taken for a repetition has no residual.
    let modelled: Vec<&Row> = residuals.iter().filter(|row| row.text("status") != "repeated").collect();
    assert!(1000 * modelled.len() >= 999 * rows.len());
    let misfit_s = rms(modelled.iter().map(|row| row.number("residual_s")));
    assert!(residuals.len() == rows.len() && misfit_s <= 0.14, "{misfit_s} s");
}
