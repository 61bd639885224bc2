//! Mechanisms and stress against Birsoy (2018); declustering and b-values against SeismoStats and CLUSTER2000.

use serde_json::Value;

use crate::common::{Row, Scratch, table};

const MECHANISMS: &str = "data/mechanisms/central_anatolia.csv";
/// With the cut-off that CLUSTER2000 was given.
const CATALOGUES: [(&str, f64); 3] = [("koeri_1915_2023", 3.5), ("afad_2023", 1.5), ("koeri_marmara_2003_2025", 2.0)];

fn json(scratch: &Scratch, arguments: &str) -> Value {
    serde_json::from_str(&scratch.run(&format!("{arguments} --json"))).unwrap()
}

/// The angle between two lines, each a trend and a plunge.
fn angle(a: [f64; 2], b: [f64; 2]) -> f64 {
    let [trend_a, down_a] = a.map(f64::to_radians);
    let [trend_b, down_b] = b.map(f64::to_radians);
    let cosine = down_a.sin() * down_b.sin() + down_a.cos() * down_b.cos() * (trend_a - trend_b).cos();
    cosine.abs().min(1.0).acos().to_degrees()
}

#[test]
#[ignore = "needs the reference data"]
fn axes_shmax_and_regimes_match_the_thesis() {
    let scratch = Scratch::with_data();
    let ours = table(&scratch.run(&format!("mechanisms {MECHANISMS}")));
    let published = scratch.table("data/mechanisms/expected_axes.csv");
    assert_eq!(ours.len(), 200);
    let mut worst = [0.0f64; 3];
    let mut same_regime = 0;
    for (ours, published) in ours.iter().zip(&published) {
        let lines = |row: &Row| {
            let axis = |name| ["trend", "plunge"].map(|part| row.number(&format!("{name}_{part}")));
            [axis("p"), axis("t"), [row.number("shmax"), 0.0]]
        };
        worst = std::array::from_fn(|line| worst[line].max(angle(lines(ours)[line], lines(published)[line])));
        same_regime += usize::from(ours.text("regime") == published.text("regime").replace("UF", "U"));
    }
    println!("largest differences in P, T and SHmax: {worst:.2?} degrees; {same_regime} regimes agree");
    assert!(worst.iter().all(|&degrees| degrees <= 2.0) && same_regime >= 198);
}

#[test]
#[ignore = "needs the reference data"]
fn stress_matches_table_4_1() {
    let found = json(&Scratch::with_data(), &format!("stress {MECHANISMS}"));
    let axes = |method: &str| {
        ["sigma1", "sigma2", "sigma3"]
            .map(|axis| ["trend", "plunge"].map(|part| found[method][axis][part].as_f64().unwrap()))
    };
    assert_eq!(axes("michael").map(|axis| axis.map(f64::round)), [[186.0, 2.0], [304.0, 86.0], [96.0, 3.0]]);
    let measures =
        ["r", "beta", "beta_sd", "variance"].map(|key| format!("{:.2}", found["michael"][key].as_f64().unwrap()));
    assert_eq!(measures, ["0.67", "34.83", "33.27", "0.15"]);
    // Win-Tensor's averaging is not published in full, so these only have to describe the same stress.
    for (method, sigma1, sigma3, r) in
        [("pbt", [7.0, 1.0], [97.0, 0.0], 0.76), ("right_dihedron", [5.0, 24.0], [273.0, 5.0], 0.74)]
    {
        let off = [angle(axes(method)[0], sigma1), angle(axes(method)[2], sigma3)];
        println!("{method}: σ1 and σ3 are {off:.1?} degrees off, R is {}", found[method]["r"]);
        assert!(off[0] < 15.0 && off[1] < 15.0 && (found[method]["r"].as_f64().unwrap() - r).abs() < 0.1);
    }
}

#[test]
#[ignore = "needs the reference data"]
fn declustering_keeps_what_the_other_programs_keep() {
    let scratch = Scratch::with_data();
    for (name, xmeff) in CATALOGUES {
        let expected = scratch.table(&format!("data/catalog/expected/{name}_kept.csv"));
        for (column, flags) in [
            ("gk", "gardner-knopoff"),
            ("gk_no_foreshocks", "gardner-knopoff --set decluster.foreshock_fraction=0"),
            ("gk_gruenthal", "gardner-knopoff --window gruenthal"),
            ("gk_uhrhammer", "gardner-knopoff --window uhrhammer"),
            ("reasenberg", &format!("reasenberg --set decluster.reasenberg.xmeff={xmeff}")),
            ("reasenberg", "reasenberg"),
        ] {
            scratch.run(&format!("seismicity data/catalog/{name}.csv --decluster {flags} --grid-deg 5 --out run"));
            let ours = scratch.table("run/events.csv");
            std::fs::remove_dir_all(scratch.path("run")).unwrap();
            let same =
                ours.iter().zip(&expected).filter(|(ours, theirs)| ours.text("kept") == theirs.text(column)).count();
            let kept = |rows: &[Row], column| rows.iter().map(|row| row.number(column)).sum::<f64>();
            let (kept, wanted) = (kept(&ours, "kept"), kept(&expected, column));
            println!(
                "{name} {flags}: {kept} kept against {wanted}; {} of {} flags differ",
                ours.len() - same,
                ours.len()
            );
            assert!((kept / wanted - 1.0).abs() <= 0.02);
            assert!(column == "reasenberg" || same as f64 >= 0.995 * expected.len() as f64);
        }
    }
}

#[test]
#[ignore = "needs the reference data"]
fn completeness_and_b_values_match_seismostats() {
    let scratch = Scratch::with_data();
    for row in scratch.table("data/catalog/expected/mc_b.csv") {
        let method = if row.text("subset") == "gk" { "gardner-knopoff" } else { "none" };
        let correction = if row.number("mc_used") > row.number("mc_max_curvature") { 0.2 } else { 0.0 };
        let name = row.text("catalog");
        let found = json(
            &scratch,
            &format!("seismicity data/catalog/{name}.csv --decluster {method} --mc-correction {correction}"),
        );
        for (ours, theirs) in [
            ("mc", "mc_used"),
            ("mc_max_curvature", "mc_max_curvature"),
            ("mc_b_stability", "mc_b_stability"),
            ("b_value", "b_tinti_mulargia"),
            ("b_value_aki_utsu", "b_aki_utsu"),
            ("b_value_sd_shi_bolt", "b_sd_shi_bolt"),
        ] {
            // At 3.9, where AFAD's b is stable, rounding makes SeismoStats sum six b-values and divide by five.
            let miscounted = (name, method, ours) == ("afad_2023", "none", "mc_b_stability");
            let expected = if miscounted { 3.9 } else { row.number(theirs) };
            assert!((found[ours].as_f64().unwrap() - expected).abs() < 0.001, "{ours} is {}: {row:?}", found[ours]);
        }
    }
}

#[test]
#[ignore = "needs the reference data"]
fn the_tuncbilek_mine_stands_out() {
    let scratch = Scratch::with_data();
    let marmara = "seismicity data/catalog/koeri_marmara_2003_2025.csv";
    let found = json(&scratch, &format!("{marmara} --out run"));
    assert_eq!([&found["blast_cells"][0]["latitude"], &found["blast_cells"][0]["longitude"]], [39.7, 29.5]);
    let ours = scratch.table("run/day_night.csv");
    let counted = scratch.table("data/catalog/expected/marmara_day_night.csv");
    for (ours, counted) in ours.iter().zip(&counted).take(10) {
        assert!(
            ["day", "night", "ratio"].iter().all(|key| ours.number(key) == counted.number(key)),
            "{ours:?} {counted:?}"
        );
    }
    for (name, flags) in [("afad_2023", "--local-time-h 3"), ("koeri_marmara_2003_2025", "")] {
        let hourly = &json(&scratch, &format!("seismicity data/catalog/{name}.csv {flags}"))["hourly"];
        let counted = scratch.table("data/catalog/expected/hourly_counts.csv");
        assert!((0..24).all(|hour| hourly[hour] == counted[hour].number(name) as u64), "{name}");
    }
    assert_eq!(json(&scratch, "seismicity data/catalog/koeri_izmit_1999.txt")["events"], 587);
}
