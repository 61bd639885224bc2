//! Other programs' velocity models.

use super::{Printed, case, convert, converted, file, run};
use crate::common::{Scratch, table};

/// The depth, Vp and Vs at the top of each layer, and at each end of a gradient.
fn layers(printed: &Printed) -> Vec<[f64; 3]> {
    let row =
        |row: &crate::common::Row| ["depth_km", "vp", "vs"].map(|name| (100.0 * row.number(name)).round() / 100.0);
    let mut rows: Vec<[f64; 3]> = printed.rows().iter().map(row).collect();
    rows.dedup_by(|below, above| below[1..] == above[1..]);
    rows
}

#[test]
fn the_models_of_peers_give_the_same_layers() {
    let scratch = case("models-of-peers");
    let by_ratio = [[0.0, 4.5, 2.6], [3.0, 5.5, 3.18], [12.0, 6.3, 3.64]];
    assert_eq!(layers(&convert(&scratch, "--model nll.in")), [[0.0, 4.5, 2.6], [3.0, 5.5, 3.2], [12.0, 6.3, 3.6]]);
    assert_eq!(layers(&convert(&scratch, "--model model.crh").warns("no S velocities")), by_ratio);
    assert_eq!(layers(&convert(&scratch, "--model hypoDD.inp").without_warning()), by_ratio);
    let growclust = "0 4.5 0\n3 4.5 0\n3 5.5 0\n12 5.5 0\n12 6.3 0\n";
    assert_eq!(layers(&converted(growclust).warns("no S velocities")), by_ratio);

    let files = "hypoDD_2\n\ndt.ct\nevent.dat\nstation.dat\n\n\n\n\n\n\
        2 3 200\n0 8 -999 -999 -999\n2 2 1 1\n5 -9 -9 -9 -9 1 0.5 -9 -9 60\n";
    let version_2 = converted(&format!("{files}1\n0 3 -9\n4.5 6.0 -9\n1.8 1.5 -9\n0\n"));
    assert_eq!(layers(&version_2), [[0.0, 4.5, 2.5], [3.0, 6.0, 4.0]]);
    file(&format!("{files}9\nvel.3d\n10 20 0\n2 9 2 0.5 1 1.35 0.0005 50\n0\n"))
        .refuses("convert file --to csv", "IMOD = 9");
}

#[test]
fn every_command_that_takes_a_model_takes_them() {
    let scratch = case("unread-formats");
    let crust = [[0.0, 5.0, 2.9], [4.0, 6.1, 3.5], [30.0, 8.0, 4.5]];
    assert_eq!(layers(&convert(&scratch, "gisola.vz")), crust);
    assert_eq!(layers(&convert(&scratch, "fk.model")), crust);
    assert_eq!(layers(&convert(&scratch, "nll_layers.in")), crust[..2]);
    assert_eq!(layers(&convert(&scratch, "hypoinverse.crh --vp-vs 2")), crust.map(|[top, vp, _]| [top, vp, vp / 2.0]));
    let curve = |model| scratch.run(&format!("surface dispersion --model {model} --periods 5,20"));
    assert_eq!(curve("gisola.vz"), curve("fk.model"));
}

#[test]
fn fk_fills_in_what_a_row_lacks() {
    let printed = converted("4 2.9 5.0 150\n0 4.5 8.0 1000\n");
    assert_eq!(printed.cells("density_g_cm3"), ["2.3700", "2.3700", "3.3300"]);
    assert_eq!(
        layers(&converted("4 2.0 1.8\n0 4.0 1.75\n").warns("taken as Vp/Vs")),
        [[0.0, 3.6, 2.0], [4.0, 7.0, 4.0]]
    );
}

#[test]
fn hypoinverse_has_a_file_for_each_wave() {
    let scratch = Scratch::new();
    scratch.write("top_P.crh", "P\n 5.00 0.00\n 6.0010.00\n");
    scratch.write("top_S.crh", " 3.00 0.00\n 3.50 4.00\n");
    scratch.write("other.crh", "S\n  250    0\n");
    let both = [[0.0, 5.0, 3.0], [4.0, 5.0, 3.5], [10.0, 6.0, 3.5]];
    for arguments in ["--model top_P.crh", "--model top_S.crh", "top_P.crh top_S.crh"] {
        assert_eq!(layers(&convert(&scratch, arguments).without_warning()), both);
    }
    assert_eq!(layers(&convert(&scratch, "top_P.crh --model-s other.crh")), [[0.0, 5.0, 2.5], [10.0, 6.0, 2.5]]);
}

#[test]
fn nonlinlocs_gradients_and_its_ratio_are_followed() {
    let control = "VGGRID 2 9 21 0 0 0 1 1 1 SLOW_LEN\nLAYER 0 4 0.1 2 0.1 2.7 0\nLAYER 10 6 0.05 0 0 2.7 0\n";
    let gradients = [[0.0, 4.0, 2.0], [10.0, 5.0, 3.0], [10.0, 6.0, 3.0], [20.0, 6.5, 3.25]];
    assert_eq!(layers(&convert(&file(control), "file --vp-vs 2")), gradients);
    let by_method = converted(&format!("{control}LOCMETH GAU_ANALYTIC 9999 4 -1 -1 1.6 6\n")).warns("LOCMETH");
    assert_eq!(layers(&by_method)[0], [0.0, 4.0, 2.5]);
}

#[test]
fn an_impossible_vp_vs_is_questioned() {
    let scratch = case("model-impossible-vp-vs");
    let expected = [[0.0, 4.5, 2.6], [3.0, 5.5, 3.2], [12.0, 6.3, 3.6], [30.0, 8.0, 4.5]];
    assert_eq!(layers(&convert(&scratch, "--model count.txt").warns("number of rows")), expected);
    assert_eq!(layers(&convert(&scratch, "--model ratio.txt").warns("taken as Vp/Vs"))[..3], expected[..3]);
    converted("top_km,vp,vs\n0,6.0,3.5\n30,8.0,1.78\n").warns("Vp/Vs is 4.49 at a depth of 30 km");
    converted("top_km,vp,vs\n0,1.8,0.3\n1,6.0,3.5\n").without_warning();
}

#[test]
fn a_mod_file_is_a_grid() {
    let scratch = case("mod-grid-taken-for-stations");
    for arguments in ["inspect MOD", "inspect --model MOD"] {
        let facts = run(&scratch, arguments).output;
        assert!(
            facts.contains("simulps") && facts.contains("x_km -9.0 to 9.0") && !facts.contains("station"),
            "{facts}"
        );
    }
}

/// Vp is 5 km/s where x is negative and 6 km/s where it is positive. A vertical ray shows which side a place is on.
#[test]
fn a_grid_in_km_is_laid_on_the_globe_as_its_program_does() {
    let scratch = Scratch::new();
    let grid = |x: &str, y: &str, fixed: &str| {
        let velocities = " 5.00 5.00 5.00 6.00 6.00 6.00\n".repeat(4 * 3);
        format!("1.0 6 4 3\n{x}\n{y}\n-150.0 0.0 30.0\n{fixed}{velocities}{}", " 1.75".repeat(72))
    };
    let [x, y] = ["-500.0-100.0 -10.0  10.0 100.0 500.0", "-500.0 -100.0 100.0 500.0"];
    scratch.write("simulps", grid(x, y, "  2  2  2\n  0  0  0\n"));
    scratch.write("tomodd", grid(x, y, ""));
    scratch.write("degrees", grid("15.0 19.0 19.9 20.1 21.0 25.0", "5.0 9.0 11.0 15.0", ""));
    scratch.write("stations.csv", "station,latitude,longitude,elevation_m\nNE,10.4,20.4,0\nSE,9.6,20.4,0\n");
    scratch.write("sources.csv", "event,latitude,longitude,depth_km\nNE,10.4,20.4,6\nSE,9.6,20.4,6\n");
    let command = |model: &str| format!("traveltime --sources sources.csv --stations stations.csv --model {model}");
    let check = |model: &str, expected_s: [f64; 2]| {
        let rows = table(&scratch.run(&command(model)));
        let vertical: Vec<_> = rows.iter().filter(|row| row.text("event") == row.text("station")).collect();
        let expected_s = expected_s.into_iter().flat_map(|p_s| [p_s, 1.75 * p_s]);
        assert_eq!(vertical.len(), 4);
        for (row, expected_s) in vertical.into_iter().zip(expected_s) {
            assert!((row.number("travel_time_s") - expected_s).abs() < 0.01, "{model}: {row:?}");
        }
    };
    scratch.refuses(&command("simulps"), "--grid-origin");
    check("degrees", [1.0, 1.0]);
    check("tomodd --grid-origin 10,20", [1.0, 1.0]);
    check("simulps --grid-origin 10,20", [1.2, 1.2]);
    check("tomodd --grid-origin 10,20,90", [1.2, 1.0]);
    // Turned 90 degrees anticlockwise, SIMULPS's x points south.
    scratch.write("STNS", " 10 00.00  20 00.00 90.00\n  1\n  KAV110N 6.00  20E12.00  410 0.00 0.00  0\n");
    check("simulps", [1.2, 1.0]);
}

#[test]
fn the_counts_of_a_mod_file_may_touch() {
    let x: String = (0..100).map(|node| format!(" {:.1}", 20.0 + 0.1 * f64::from(node))).collect();
    let rows = format!("{}\n", " 6.00".repeat(100)).repeat(4);
    let scratch = file(&format!(" 0.1100  2  2\n{x}\n 10.0 11.0\n 0.0 9.0\n{rows}"));
    assert!(scratch.run("inspect --model file --vp-vs 1.7").contains("tomodd"));
}

#[test]
fn a_crust_whose_title_is_a_number_is_not_taken_for_lotos() {
    let printed = convert(&file("1988\n 5.50 0.00\n 6.00 4.00\n"), "file --vp-vs 2");
    assert_eq!(printed.cells("depth_km vp vs"), ["0 5.5000 2.7500", "4 5.5000 2.7500", "4 6.0000 3.0000"]);
}
