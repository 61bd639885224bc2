//! The report and the exports on real data.

use crate::common::{Scratch, median};

#[test]
#[ignore = "needs the reference data"]
fn toba_is_reported_and_its_export_is_slow_under_the_caldera() {
    let scratch = Scratch::with_data();
    scratch.run(
        "invert --picks data/toba/rays.dat --stations data/toba/stat_ft.dat --model data/toba/ref_start.dat \
         --iterations 1 --out run",
    );
    scratch.run("report run");
    let html = scratch.read("run/report.html");
    assert!(html.matches("<figure>").count() >= 20 && html.len() < 20_000_000);
    scratch.run("export run --format quakeml --out events.xml");
    assert_eq!(scratch.read("events.xml").matches("<pick ").count(), 6644 + 5240);
    scratch.run("export run --format csv --spacing-km 15 --out model.csv");
    let within = |row: &crate::common::Row, column, [low, high]: [f64; 2]| (low..high).contains(&row.number(column));
    let caldera = scratch.table("model.csv").into_iter().filter(|row| {
        within(row, "longitude", [98.6, 98.95])
            && within(row, "latitude", [2.45, 2.8])
            && within(row, "depth_km", [0.0, 15.0])
    });
    assert!(median(caldera.map(|row| row.number("dvp_percent"))) < -1.0);
}
