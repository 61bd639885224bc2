//! A basin that is 30% slow, as a map and in depth.

use std::fmt::Write;

use super::{case, warnings};
use crate::common::{Row, Scratch, table};

#[test]
fn a_strong_basin_is_mapped_and_not_taken_for_noise() {
    let scratch = case("noise-map-stays-flat");
    let fit = &table(&scratch.run("surface map --delays pairs.csv --stations stations.csv --out run"))[0];
    // The noise is 0.05 s. The times are those of straight rays, which the bent ones of the map cannot quite follow.
    assert!(fit.number("rms_s") < 0.075 && fit.number("outliers") == 0.0, "{fit:?}");
    scratch.write("points.csv", "longitude,latitude\n30,0\n29.91,-0.07\n");
    let found = table(&scratch.run("sample run --points points.csv"));
    assert!((found[0].number("velocity") - 1.12).abs() < 0.03 && found[1].number("velocity") > 1.5, "{found:?}");
}

fn at_depth(profile: &[Row], depth_km: f64) -> &Row {
    profile.iter().find(|row| row.number("depth_km") == depth_km).unwrap()
}

#[test]
fn a_basin_is_inverted_without_a_start_or_a_depth_scale() {
    let scratch = case("basin-depth-inversion");
    for (run, flags) in [("own", ""), ("given", "--model start.csv")] {
        let profile = table(&scratch.run(&format!("surface invert curves.csv {flags} --out {run}")));
        assert!(scratch.json(&format!("{run}/summary.json"))["median_misfit"].as_f64().unwrap() < 0.02);
        // The middles of the true layers, and the half-space.
        for (depth_km, vs) in [(0.15, 0.8), (0.65, 1.4), (1.75, 2.2), (4.0, 3.1)] {
            let row = at_depth(&profile, depth_km);
            let miss = (row.number("vs") - vs).abs();
            assert!(miss < 0.15 * vs && miss < 3.0 * row.number("vs_error"), "{run}: {row:?}");
        }
        assert_eq!(warnings(&scratch, run), "[]");
    }
}

#[test]
fn a_value_at_its_bound_has_no_error() {
    let scratch = case("basin-depth-inversion");
    // This Vp allows no Vs above 1.2 km/s.
    scratch.write("slow.csv", "top_km,vp,vs\n0,1.5,0.7\n");
    scratch.run("surface invert curves.csv --model slow.csv --out run");
    let rows = scratch.table("run/model.csv");
    let held: Vec<&Row> = rows.iter().filter(|row| row.text("vs") == "1.2000").collect();
    assert!(
        held.len() > 100 && held.iter().all(|row| row.text("vs_error").is_empty() && row.number("coverage") == 0.0)
    );
    assert!(warnings(&scratch, "run").contains("held at a bound"));
    scratch.write("points.csv", "longitude,latitude,depth_km\n30.01,40.01,2\n");
    assert_eq!(table(&scratch.run("sample run --points points.csv"))[0].text("vs_sigma"), "");
}

/// Inverts the curves of two models, one at the western nodes and one at the eastern. Checks each at its depths.
fn assert_recovered(periods: &str, sides: [(&str, &[(f64, f64)]); 2]) {
    let scratch = Scratch::new();
    let mut curves = "period_s,longitude,latitude,velocity,error\n".to_owned();
    let mut points = "longitude,latitude,depth_km\n".to_owned();
    for (longitude, (layers, truths)) in sides.iter().enumerate() {
        scratch.write("true.csv", format!("thickness_km,vp,vs\n{layers}"));
        for row in table(&scratch.run(&format!("surface dispersion --model true.csv --periods {periods}"))) {
            let velocity = row.number("rayleigh_phase");
            for latitude in [0, 1] {
                writeln!(curves, "{},{longitude},{latitude},{velocity},{}", row.text("period_s"), 0.01 * velocity)
                    .unwrap();
            }
        }
        truths.iter().for_each(|(depth_km, _)| writeln!(points, "{longitude},0,{depth_km}").unwrap());
    }
    scratch.write("curves.csv", curves);
    scratch.write("points.csv", points);
    scratch.run("surface invert curves.csv --set least_error=0.001 --out run");
    let truths = sides.iter().flat_map(|side| side.1);
    for (row, (_, vs)) in table(&scratch.run("sample run --points points.csv")).iter().zip(truths) {
        assert!((row.number("vs") / vs - 1.0).abs() < 0.15, "{vs}: {row:?}");
    }
}

#[test]
fn soil_of_a_few_metres_is_inverted() {
    let soft = "0.008,1.2,0.18\n0.02,1.5,0.3\n0,1.9,0.55\n";
    let stiff = "0.008,1.4,0.3\n0.02,1.7,0.45\n0,2.1,0.7\n";
    let sides = [(soft, &[(0.004, 0.18), (0.018, 0.3)][..]), (stiff, &[(0.004, 0.3), (0.018, 0.45)])];
    assert_recovered("0.03,0.045,0.06,0.08,0.11,0.15,0.2,0.3", sides);
}

#[test]
fn a_basin_beside_rock_is_inverted_down_to_the_mantle() {
    let basin = "3,3,1.5\n17,6,3.5\n15,6.6,3.8\n0,8,4.4\n";
    let rock = "20,6,3.5\n15,6.6,3.8\n0,8.2,4.6\n";
    let sides = [(basin, &[(1.0, 1.5), (12.0, 3.5), (80.0, 4.4)][..]), (rock, &[(1.0, 3.5), (12.0, 3.5), (80.0, 4.6)])];
    assert_recovered("2,3,4,5,7,10,14,20,28,40,60", sides);
}
