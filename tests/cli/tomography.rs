//! `invert`, `sample` and `traveltime`.

use crate::common::{Scratch, median, table};
use crate::study::{INPUTS, QUICK, assert_identical, assert_same_matrices, median_error_km, recovery, study};

#[test]
fn defaults_recover_a_study_and_its_config_repeats_it() {
    let scratch = study("");
    let printed = scratch.run(&format!("invert {INPUTS} --out run"));
    let summary = scratch.json("run/summary.json");
    let steps = summary["iterations"].as_array().unwrap();
    assert!(summary["converged"] == true && steps.len() > 5 && printed.lines().count() == steps.len() + 1, "{printed}");
    assert!(steps.iter().flat_map(|step| step["solver"].as_array().unwrap()).all(|solve| solve["stop"] == "converged"));
    let [vp, vs] = recovery(&scratch, "run");
    assert!(vp > 0.8 && vs > 0.8, "correlations {vp} and {vs}");
    assert!(median_error_km(&scratch, "run") < 0.6);
    assert_eq!(scratch.table("run/residuals.csv").len(), scratch.table("study/picks.csv").len());
    scratch.run(&format!("invert {INPUTS} --out again --config run/config.toml"));
    assert_identical(&scratch, "run", "again");
    assert_eq!(scratch.read("run/config.toml"), scratch.read("again/config.toml"));
}

#[test]
fn any_number_of_ranks_gives_the_same_digits() {
    let scratch = study("");
    let arguments = |ranks| {
        format!("invert {INPUTS} --iterations 2 --hold-out 0.1 --set mesh.orientations_deg=[0,45] --out run{ranks}")
    };
    for ranks in [1, 2, 3, 7] {
        scratch.run_on(ranks, &arguments(ranks));
        assert_identical(&scratch, "run1", &format!("run{ranks}"));
    }
}

#[test]
fn there_may_be_more_ranks_than_events() {
    let scratch = Scratch::new();
    scratch.run("synthetic --out study --events 2 --amplitude-percent 0 --outliers 0");
    scratch.run_on(4, &format!("invert {INPUTS} --iterations 1 --out four"));
    scratch.run(&format!("invert {INPUTS} --iterations 1 --out one"));
    assert_identical(&scratch, "one", "four");
    assert!(median_error_km(&scratch, "four") < 1.5);
}

#[test]
fn a_study_across_180_degrees_in_the_south_is_as_good_as_any() {
    let scratch = study("--centre -41 180");
    scratch.run(&format!("invert {INPUTS} {QUICK} --out run"));
    assert!(recovery(&scratch, "run")[0] > 0.8 && median_error_km(&scratch, "run") < 0.6);
    let longitudes: Vec<f64> = scratch.table("run/events.csv").iter().map(|event| event.number("longitude")).collect();
    assert!(longitudes.iter().any(|&l| l < -179.0) && longitudes.iter().all(|l| (179.0..=180.0).contains(&l.abs())));
}

#[test]
fn the_ratio_scheme_and_p_only_data_work() {
    let scratch = study("");
    scratch.run(&format!("invert {INPUTS} {QUICK} --scheme vp-vpvs --set regularisation.s_damping=1e5 --out ratio"));
    let sampled = table(&scratch.run("sample ratio --points study/truth/events.csv"));
    assert!(sampled.iter().all(|row| (row.number("vp_vs") - 1.739).abs() < 0.002), "a stiff Vp/Vs must not move");
    assert!(recovery(&scratch, "ratio")[0] > 0.6);

    let picks = scratch.read("study/picks.csv");
    scratch.write("study/picks.csv", picks.lines().filter(|line| !line.contains(",S,")).collect::<Vec<_>>().join("\n"));
    scratch.run(&format!("invert {INPUTS} --iterations 3 --out p"));
    assert!(recovery(&scratch, "p")[0] > 0.6);
    assert!(
        table(&scratch.run("sample p --points study/truth/events.csv"))
            .iter()
            .all(|row| row.number("dvs_percent") == 0.0)
    );
    assert!(scratch.json("p/summary.json")["warnings"].to_string().contains("no S pick"));
}

/// Picks in a uniform Earth of 6 and 3.5 km/s, along straight lines between points on the WGS84 ellipsoid.
fn uniform_study(stations: &[[f64; 3]], sources: &[[f64; 3]]) -> Scratch {
    let place = |[latitude, longitude, depth]: [f64; 3]| {
        let (sin, cos) = latitude.to_radians().sin_cos();
        let (east, along) = longitude.to_radians().sin_cos();
        let normal = 6378.137 / (1.0 - 0.006_694_379_99 * sin * sin).sqrt();
        [
            (normal - depth) * cos * along,
            (normal - depth) * cos * east,
            (normal * (1.0 - 0.006_694_379_99) - depth) * sin,
        ]
    };
    let mut list = String::from("station,latitude,longitude,elevation_m\n");
    let mut picks = String::from("event,station,phase,time\n");
    for (s, &station) in stations.iter().enumerate() {
        list += &format!("S{s},{},{},{}\n", station[0], station[1], -1000.0 * station[2]);
        for (e, &source) in sources.iter().enumerate() {
            let length = place(source).iter().zip(place(station)).map(|(a, b)| (a - b).powi(2)).sum::<f64>().sqrt();
            for (phase, time) in [("P", length / 6.0), ("S", length / 3.5)] {
                picks +=
                    &format!("E{e},S{s},{phase},2021-03-04T05:{:02}:{:07.4}Z\n", (time / 60.0) as u32, time % 60.0);
            }
        }
    }
    let scratch = Scratch::new();
    std::fs::create_dir(scratch.path("study")).unwrap();
    scratch.write("study/stations.csv", list);
    scratch.write("study/picks.csv", picks);
    scratch.write("study/model.csv", "depth_km,vp,vs\n0,6,3.5\n");
    scratch.write(
        "sources.csv",
        sources
            .iter()
            .fold(String::from("latitude,longitude,depth_km\n"), |text, [a, b, c]| format!("{text}{a},{b},{c}\n")),
    );
    scratch
}

/// Peaks and sea floor.
const RUGGED: [[f64; 3]; 8] = [
    [60.0, -150.0, -2.5],
    [60.3, -150.1, -1.2],
    [60.2, -149.3, -0.4],
    [59.7, -149.4, 2.0],
    [59.6, -150.3, 3.5],
    [60.0, -150.8, 0.0],
    [60.1, -149.8, -2.0],
    [59.8, -149.9, 1.0],
];

#[test]
fn events_are_found_in_rugged_country_and_from_500_km_away() {
    let sources = [
        [60.02, -149.97, -1.3],
        [59.65, -150.2, 6.0],
        [60.1, -150.3, 120.0],
        [63.9, -146.0, 30.0],
        [59.9, -149.6, 14.7],
    ];
    let scratch = uniform_study(&RUGGED, &sources);
    scratch.run(&format!("invert {INPUTS} --iterations 1 --out run"));
    for (number, (truth, found)) in scratch.table("sources.csv").iter().zip(scratch.table("run/events.csv")).enumerate()
    {
        let (across, down) = truth.offset_km(&found);
        assert!(
            across.hypot(down) < if number == 3 { 3.0 } else { 0.1 },
            "event {number} is off by {across} and {down} km"
        );
    }
}

#[test]
fn a_source_in_the_air_or_the_sea_ends_on_the_ground() {
    let scratch =
        uniform_study(&RUGGED, &[[60.0, -150.0, -4.0], [59.6, -150.3, 2.5], [60.0, -149.7, 9.0], [59.9, -150.2, 5.0]]);
    scratch.run(&format!("invert {INPUTS} --iterations 1 --out run"));
    let events = scratch.table("run/events.csv");
    assert!(events[0].number("depth_km") >= -2.5 && events[1].number("depth_km") >= 3.49, "{events:?}");
}

#[test]
fn traveltime_matches_straight_lines_in_a_uniform_earth() {
    let scratch = uniform_study(&RUGGED, &[[61.5, -147.0, 40.0]]);
    let times = table(
        &scratch.run_on(2, "traveltime --sources sources.csv --stations study/stations.csv --model study/model.csv"),
    );
    assert_eq!(times.len(), 16);
    for (found, pick) in times.iter().zip(scratch.table("study/picks.csv")) {
        let expected = 60.0 * pick.text("time")[14..16].parse::<f64>().unwrap()
            + pick.text("time")[17..24].parse::<f64>().unwrap();
        assert!((found.number("travel_time_s") - expected).abs() < 0.002, "{found:?} against {expected}");
    }
}

#[test]
fn every_dropped_pick_and_event_has_its_reason() {
    let scratch = study("--outliers 0");
    let picks = scratch.read("study/picks.csv");
    let first = picks.lines().nth(1).unwrap();
    let extra = [first, "ev00001,NOWHERE,P,2020-01-01T00:00:05Z", "=lonely,S001,P,2020-02-01T00:00:05Z"].join("\n");
    let blunder = picks.lines().nth(25).unwrap();
    scratch.write("study/picks.csv", format!("{}{extra}\n", picks.replace(blunder, &blunder.replace("T00:", "T01:"))));
    scratch.run(&format!(
        "invert {INPUTS} {QUICK} --set selection.max_gap_deg=200 --set selection.max_distance_km=60 --out run"
    ));
    let events = scratch.table("run/events.csv");
    let residuals = scratch.table("run/residuals.csv");
    let summary = scratch.json("run/summary.json");
    assert_eq!((events.len(), residuals.len()), (121, 2403));
    assert_eq!(
        ["event", "depth_km", "status"].map(|column| events[120].text(column)),
        ["'=lonely", "", "too_few_picks"]
    );
    assert!(events.iter().any(|event| event.text("status") == "gap_too_wide"));
    for status in ["used", "repeated", "unknown_station", "too_distant", "event_not_located"] {
        let rows: Vec<_> = residuals.iter().filter(|row| row.text("status") == status).collect();
        let counted: u64 = ["p_picks", "s_picks"].iter().filter_map(|wave| summary[wave][status].as_u64()).sum();
        assert!(!rows.is_empty() && rows.len() as u64 == counted, "{status}");
        assert!(rows.iter().all(|row| (row.number("weight") > 0.0) == (status == "used")), "{status}");
    }
    assert_eq!(
        residuals
            .iter()
            .filter(
                |row| row.text("residual_s").parse().is_ok_and(|r: f64| r > 3500.0) && row.text("status") == "outlier"
            )
            .count(),
        1
    );
}

#[test]
fn station_delays_are_found() {
    let scratch = study("--amplitude-percent 0");
    // A list that claims a delay which the picks do not have.
    let list = scratch.read("study/stations.csv").replace("elevation_m", "elevation_m,p_correction_s");
    let with_claim = list.lines().map(|line| {
        format!(
            "{line}{}\n",
            if line.starts_with("S003") {
                ",0.4"
            } else if line.starts_with("S0") {
                ",0"
            } else {
                ""
            }
        )
    });
    scratch.write("study/stations.csv", with_claim.collect::<String>());
    scratch.run(&format!(
        "invert {INPUTS} {QUICK} --set regularisation.station_damping=2 --set regularisation.damping=500 --out run"
    ));
    let corrections: Vec<f64> =
        scratch.table("run/stations.csv").iter().map(|row| row.number("p_correction_s")).collect();
    assert!((corrections[2] - median(corrections.clone())).abs() < 0.04, "{corrections:?}");
}

#[test]
fn bad_input_is_named_once_on_any_number_of_ranks() {
    let scratch = study("");
    scratch.write("broken.csv", "event,station,phase,time\na,S001,P,2020-01-01T00:00:01Z\na,S002,P,soon\n");
    scratch.write("few.csv", "event,station,phase,time\na,S001,P,2020-01-01T00:00:01Z\n");
    scratch.write("foreign.csv", "event,station,phase,time\na,ELSEWHERE,P,2020-01-01T00:00:01Z\n");
    scratch.write("typo.toml", "[mesh]\nspaceing_km = 5\n");
    let rest = "--stations study/stations.csv --model study/model.csv";
    for ranks in [1, 2] {
        scratch.refuses_on(ranks, &format!("invert --picks missing.csv {rest} --out run"), "missing.csv");
        scratch.refuses_on(ranks, &format!("invert --picks broken.csv {rest} --out run"), "broken.csv, line 3");
        scratch.refuses_on(ranks, &format!("invert --picks few.csv {rest} --out run"), "no usable event");
        scratch.refuses_on(ranks, &format!("invert --picks foreign.csv {rest} --out run"), "ELSEWHERE");
        scratch.refuses_on(
            ranks,
            &format!("invert {INPUTS} --config typo.toml --out run"),
            "unknown field `spaceing_km`",
        );
        scratch.refuses_on(ranks, &format!("invert {INPUTS} --out study"), "is not empty");
    }
    scratch.refuses(&format!("invert {INPUTS} --out study --resume"), "is not empty");
    scratch.refuses(&format!("invert {INPUTS} --set mesh.spacing_km=0.001 --out run"), "past the limit");
    scratch.refuses(&format!("invert {INPUTS} --set regularisation.damping=nan --out run"), "must be from");
    scratch.refuses("sample study --points study/truth/events.csv", "no finished run");
    assert!(!scratch.path("run").exists());
}

#[test]
fn a_dry_run_writes_nothing_and_foresees_the_mesh() {
    let scratch = study("");
    let estimate: serde_json::Value =
        serde_json::from_str(&scratch.run(&format!("invert {INPUTS} {QUICK} --out run --dry-run"))).unwrap();
    assert!(!scratch.path("run").exists());
    scratch.run(&format!("invert {INPUTS} {QUICK} --out run"));
    assert_eq!(estimate["picks"], 2400);
    assert_eq!(estimate["nodes"], scratch.json("run/summary.json")["iterations"][0]["solver"][0]["nodes"]);
}

#[test]
fn a_model_that_is_far_off_or_missing_is_replaced_by_a_fitting_one() {
    let scratch = study("");
    let rows = scratch.table("study/model.csv");
    let faster = rows
        .iter()
        .map(|row| format!("{},{},{}\n", row.text("depth_km"), 1.1 * row.number("vp"), 1.1 * row.number("vs")));
    scratch.write("fast.csv", format!("depth_km,vp,vs\n{}", faster.collect::<String>()));
    let picks = "--picks study/picks.csv --stations study/stations.csv";
    scratch.run(&format!("invert {picks} --model fast.csv {QUICK} --out fast"));
    assert!(median_error_km(&scratch, "fast") < 0.7);
    assert!(scratch.json("fast/summary.json")["warnings"].to_string().contains("far off"));
    scratch.run(&format!("invert {picks} --model fast.csv --config fast/config.toml --out again"));
    assert_identical(&scratch, "fast", "again");
    scratch.run(&format!("invert {picks} {QUICK} --out none"));
    assert!(median_error_km(&scratch, "none") < 1.5);
}

#[test]
fn shots_stay_where_and_when_they_were_fired() {
    let scratch = study("");
    let truth = scratch.read("study/truth/events.csv");
    scratch.write("shots.csv", truth.lines().take(6).collect::<Vec<_>>().join("\n"));
    scratch.run_on(2, &format!("invert {INPUTS} {QUICK} --shots shots.csv --out run"));
    for (shot, found) in scratch.table("shots.csv").iter().zip(scratch.table("run/events.csv")) {
        assert_eq!((found.text("status"), found.text("time")), ("shot", shot.text("time")));
        assert!(
            shot.offset_km(&found).0 < 1e-4 && shot.offset_km(&found).1 < 1e-4 && found.number("rms_s") < 0.2,
            "{found:?}"
        );
    }
    scratch.write("shots.csv", scratch.read("shots.csv").replace("ev00002", "stray"));
    scratch.refuses(&format!("invert {INPUTS} {QUICK} --shots shots.csv --out other"), "shot stray needs");
}

#[test]
fn precise_differential_times_sharpen_hypocentres() {
    let scratch = study("--noise-s 0.1 --outliers 0");
    let model = "--model study/model.csv --model-3d study/truth/model.csv";
    let times = table(
        &scratch.run(&format!("traveltime --sources study/truth/events.csv --stations study/stations.csv {model}")),
    );
    let events: Vec<_> = times.chunks(32).collect();
    let mut differences = String::new();
    for (first, second) in
        (0..events.len()).flat_map(|event| [1, 7].map(|ahead| (event, (event + ahead) % events.len())))
    {
        differences += &format!("# {} {} 0.0\n", events[first][0].text("event"), events[second][0].text("event"));
        for (a, b) in events[first].iter().zip(events[second]) {
            differences += &format!(
                "{} {:.4} 1.0 {}\n",
                a.text("station"),
                a.number("travel_time_s") - b.number("travel_time_s"),
                a.text("phase")
            );
        }
    }
    scratch.write("dt.cc", differences);
    let inputs = format!("{INPUTS} --events study/truth/events.csv {QUICK}");
    scratch.run(&format!("invert {inputs} --out picks"));
    scratch.run(&format!("invert {inputs} --differences dt.cc --out linked"));
    let picks = median_error_km(&scratch, "picks");
    let linked = median_error_km(&scratch, "linked");
    assert!(linked < 0.5 * picks, "{linked} km with differences and {picks} km without");
    assert!(recovery(&scratch, "linked")[0] > recovery(&scratch, "picks")[0]);
    scratch.run_on(3, &format!("invert {inputs} --differences dt.cc --out three"));
    assert_identical(&scratch, "linked", "three");
    assert_same_matrices(&scratch, ["linked", "three"], 3);
    // The first iteration has the same rays in both runs, whose rows are made in different ways.
    assert_same_matrices(&scratch, ["picks", "three"], 1);
}
