//! Station lists, with their delays, weights and units.

use super::{case, convert, converted, file, run};

const PLACE: &str = "latitude longitude elevation_m";
const CORRECTIONS: &str = "p_correction_s s_correction_s";

#[test]
fn delays_and_factors_of_height_are_honoured() {
    let scratch = case("station-terms-dropped");
    assert_eq!(convert(&scratch, "nll.in").without_warning().cells(CORRECTIONS), ["0.3500 0.0000"]);
    assert_eq!(convert(&scratch, "hinv.sta --vp-vs 2").says("times Vp/Vs").cells(CORRECTIONS), ["0.3500 0.7000"]);
    assert_eq!(convert(&scratch, "HYPO71.INP").cells(PLACE), ["-10.502000 40.255667 -3870.0"]);
}

#[test]
fn hypoinverse_lists_are_read_in_both_formats() {
    let first = converted("KAV1 10  6.00S 20 12.00E 410        0.35\n");
    assert_eq!(first.cells(&format!("{PLACE} p_correction_s")), ["-10.100000 20.200000 410.0 0.3500"]);
    let deep = converted(&format!("{:85}-\n", "KAV1  XX  HHZ 510  6.0000N 20 12.0000E3870              0.20"));
    assert_eq!(
        deep.warns("weight of 1 stations (XX.KAV1)").warns("second crustal model").cells("elevation_m"),
        ["-3870.0"]
    );
}

#[test]
fn seisans_s_delays_are_told_from_corrections_of_magnitude() {
    let list = |delays: &str| {
        let stations = format!("  KAV11006.00N 2012.00E 410{delays}\n *KAV21006.00N 2018.00E 410\n");
        converted(&format!("RESET TEST(11)=99.0\n\n{stations}\n  6.0  0.0\n\n15.0 1000.1500. 1.75\n"))
    };
    let both = list("  0.20 0.50").warns("weight of 1 stations (KAV2)").warns("are taken as S delays");
    assert_eq!(both.cells(&format!("station {CORRECTIONS}")), ["KAV1 0.2000 0.5000", "KAV2 0.0000 0.0000"]);
    assert_eq!(list("  0.20 0.00").says("times Vp/Vs").cells(CORRECTIONS)[0], "0.2000 0.3500");
    assert_eq!(list("  0.20     0.25").says("times Vp/Vs").cells(CORRECTIONS)[0], "0.2000 0.3500");
    assert!(!list("  0.00 0.50").warns("are left out").output.contains("0.5000"));

    let ours = file("station,lat,lon,elev,p_correction_s,s_correction_s\nKAV1,10.1,20.2,410,0,0.5\n");
    let written = ours.run("convert file --to nordic");
    assert!(written.contains("410  0.00 0.50\n"), "{written}");
    assert_eq!(converted(&written).without_warning().cells(CORRECTIONS), ["0.0000 0.5000"]);
}

#[test]
fn nonlinlocs_statements_that_are_not_followed_are_named() {
    let control =
        "GTSRCE KAV1 LATLON 10.1 20.2 0.0 0.41\nLOCDELAY KAV1 S 1 0.6\nLOCDELAY KAV9 P 1 0.1\nLOCEXCLUDE KAV1 P\n";
    assert_eq!(converted(control).warns("KAV9 P").warns("LOCEXCLUDE").cells(CORRECTIONS), ["0.0000 0.6000"]);
}

#[test]
fn the_lists_of_simulps_and_real_are_read() {
    let simulps = converted(" 10 06.00  20 12.00 0.00\n  1\n  KAV110N 6.00  20E12.00  410 0.10 0.15  0\n");
    assert_eq!(simulps.cells(&format!("{PLACE} {CORRECTIONS}")), ["10.100000 20.200000 410.0 0.1000 0.2500"]);
    let real = convert(&case("real-picks-and-stations"), "station.dat");
    assert_eq!(real.cells(&format!("station {PLACE}"))[0], "XX.KAV1 10.300000 20.100000 410.0");
}

#[test]
fn elevations_in_km_are_noticed_in_a_small_network() {
    let scratch = case("km-elevations-small-network");
    run(&scratch, "inspect stations.csv").warns("--elevation-unit km");
    run(&file("station,x_m,y_m,elevation_m\nA,0,0,1.5\nB,9,0,2.5\nC,0,9,3.5\n"), "inspect file").without_warning();
}

#[test]
fn rows_of_other_numbers_are_no_stations() {
    for content in
        ["1.0 4.5 2.6\n3.0 5.5 3.2\n12.0 6.3 3.6\n", "1 4.5 2.6\n3 5.5 3.2\n12 6.3 3.6\n", "ORIGIN 1 12345\nSIZE 2 3\n"]
    {
        file(content).refuses("inspect --stations file", "not recognised");
    }
}
