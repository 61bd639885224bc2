//! Dispersion against disba and surf96, and delays from real records.

use crate::common::{Scratch, table};

#[test]
#[ignore = "needs the reference data"]
fn dispersion_matches_disba_and_surf96() {
    let scratch = Scratch::with_data();
    for (model, shape) in [("ak135", "flat"), ("ak135", "sphere"), ("lvz", "flat"), ("lvz", "sphere")] {
        let expected = scratch.table(&format!("data/surface/expected/{model}_dispersion.csv"));
        let periods = expected.iter().map(|row| row.text("period_s")).collect::<Vec<_>>().join(",");
        let flag = if shape == "flat" { "--flat" } else { "" };
        let found = table(&scratch.run(&format!(
            "surface dispersion --model data/surface/expected/{model}_model.csv --periods {periods} {flag}"
        )));
        assert_eq!(found.len(), 36);
        for (column, flat_limit) in
            [("rayleigh_phase", 0.001), ("love_phase", 0.001), ("rayleigh_group", 0.003), ("love_group", 0.003)]
        {
            let apart = found.iter().zip(&expected).map(|(ours, theirs)| {
                let ours = ours.number(column);
                let theirs = theirs.number(&format!("{column}_{shape}"));
                (ours - theirs).abs() / if shape == "flat" { 1.0 } else { theirs }
            });
            let worst = apart.fold(0.0, f64::max);
            println!("{model} {shape} {column}: {worst:.5}");
            assert!(worst < if shape == "flat" { flat_limit } else { 0.002 }, "{model} {shape} {column}: {worst}");
        }
    }
}

#[test]
#[ignore = "needs the reference data"]
fn a_deep_earthquake_gives_southern_californias_velocity_where_its_fundamental_mode_shows() {
    let scratch = Scratch::with_data();
    let fits = table(&scratch.run("surface measure --waveforms data/surface/socal-2012 --out all"));
    let at = |period: f64| fits.iter().find(|row| row.number("period_s") == period).unwrap();
    for (period, velocity) in [(80.0, 4.05), (100.0, 4.16)] {
        assert!((at(period).number("velocity") / velocity - 1.0).abs() < 0.03, "{:?}", at(period));
    }
    for period in [30.0, 40.0, 50.0, 60.0] {
        assert_eq!(at(period).number("stations"), 0.0, "overtones are measured at {period} s");
    }
    assert_eq!(
        scratch.run_on(2, "surface measure --waveforms data/surface/socal-2012"),
        scratch.read("all/delays.csv")
    );
    scratch.run("surface map --delays all/delays.csv --stations all/stations.csv --events all/events.csv --out maps");
    scratch.run("surface invert maps --moho-km 30 --out vs");
}
