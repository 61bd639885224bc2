//! A synthetic strike-slip stress whose σ1 points north in the west and north-east in the east.

use super::{assert_near, json};
use crate::common::Scratch;

/// Rakes by Bott's (1959) formula for a vertical σ2 and R = 0.5.
fn mechanisms() -> Scratch {
    let mut text = "event,latitude,longitude,strike,dip,rake\n".to_owned();
    for event in 0..80 {
        let (turn, longitude) = if event < 40 { (0.0, 30.5) } else { (45.0, 31.5) };
        let side = if event % 2 == 0 { 1.0 } else { -1.0 };
        let strike = side * f64::from(15 + event * 7 % 31);
        let dip = f64::from(50 + event * 11 % 40);
        let (sin, cos) = (2.0 * strike).to_radians().sin_cos();
        let rake = (-cos * dip.to_radians().cos()).atan2(sin).to_degrees();
        text += &format!("<b>{event},{},{longitude},{},{dip},{rake}\n", 40.1 + 0.01 * f64::from(event), strike + turn);
    }
    let scratch = Scratch::new();
    scratch.write("faults.csv", text);
    scratch
}

#[test]
fn regions_and_grids_part_two_stresses() {
    let scratch = mechanisms();
    scratch.write("gmt", "> west\n30 40\n31 40\n31 41\n30 41\n> east\n31 40\n32 40\n32 41\n31 41\n");
    scratch.write("csv", "region,lat,lon\nw,40,30\nw,40,31\nw,41,31\nw,41,30\ne,40,31\ne,40,32\ne,41,32\ne,41,31\n");
    let square = |west: u8| {
        let ring = [[west, 40], [west + 1, 40], [west + 1, 41], [west, 41], [west, 40]];
        serde_json::json!({"type": "Feature", "geometry": {"type": "Polygon", "coordinates": [ring]}})
    };
    scratch.write("json", serde_json::json!({"features": [square(30), square(31)]}).to_string());
    for flags in ["--regions gmt", "--regions csv", "--regions json", "--grid-deg 1", "--grid-deg 1 --radius-km 60"] {
        let found = json(&scratch, &format!("stress faults.csv --bootstrap 0 {flags}"));
        let regions = found["regions"].as_array().unwrap();
        assert_eq!(regions.iter().map(|region| region["mechanisms"].as_u64().unwrap()).collect::<Vec<_>>(), [40, 40]);
        for (region, shmax) in regions.iter().zip([0.0, 45.0]) {
            for method in
                ["michael", "iterative", "pbt_optimised", "right_dihedron_optimised"].map(|name| &region[name])
            {
                let off = (method["shmax"].as_f64().unwrap() - shmax + 90.0).rem_euclid(180.0) - 90.0;
                assert!(off.abs() < 2.0 && method["regime"] == "SS", "{flags}: {method}");
            }
            // Not the iterative method's: these faults were not drawn to be the less stable planes.
            for method in ["michael", "pbt_optimised", "right_dihedron_optimised"] {
                assert_near(&region[method]["r"], 0.5, 0.08);
            }
        }
    }
}

#[test]
fn a_run_repeats_from_its_settings_on_any_number_of_ranks() {
    let scratch = mechanisms();
    let first = scratch.run("stress faults.csv --bootstrap 50 --seed 7 --grid-deg 0.5 --out one --json");
    assert_eq!(scratch.run_on(3, "stress faults.csv --config one/config.toml --out three --json"), first);
    assert_eq!(scratch.read("one/stress.csv"), scratch.read("three/stress.csv"));
    assert_eq!(scratch.table("one/mechanisms.csv").len(), 80);
    assert!(
        scratch.read("one/figures/stress_map.svg").contains("SHmax")
            && !scratch.read("one/report.html").contains("<b>")
    );
    scratch.refuses("stress faults.csv --out one", "is not empty");
}

#[test]
fn too_few_or_alike_mechanisms_give_no_number() {
    let scratch = mechanisms();
    scratch.write("three.csv", "strike,dip,rake\n10,50,20\n100,60,-80\n200,80,170\n");
    scratch.refuses_on(2, "stress three.csv --json --out folder", "too few mechanisms: 3");
    assert!(!scratch.path("folder").exists());
    scratch.write("same.csv", "strike,dip,rake\n".to_owned() + &"10,50,20\n".repeat(30));
    scratch.refuses("stress same.csv", "too alike");
    scratch.refuses("stress faults.csv --radius-km 5", "give --grid-deg too");
    let sparse = json(&scratch, "stress faults.csv --grid-deg 0.02 --bootstrap 0");
    let cell = &sparse["regions"][0];
    assert!(cell["michael"].is_null() && cell["status"].as_str().unwrap().starts_with("too few"));
}
