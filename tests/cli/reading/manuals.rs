//! The rarer fields and variants of ISF, Nordic, HYPO71 and NonLinLoc, in the columns that their programs give them.

use super::{convert, converted, file};

const ORIGIN: &str = "time latitude longitude depth_km";
const ISF_ORIGINS: &str = "   Date       Time        Err   RMS Latitude Longitude  Smaj  Smin  Az Depth\n";
const ISF_PHASES: &str = "Sta     Dist  EvAz Phase        Time      TRes";

/// A line with each text at its column, counted from 1.
fn card(fields: &[(usize, &str)]) -> String {
    fields.iter().fold(String::new(), |line, (column, text)| format!("{line:0$}{text}", column - 1)) + "\n"
}

fn isf_origin(time: &str, id: &str) -> String {
    card(&[(1, time), (38, "10.1000"), (48, "20.2000"), (74, "8.0"), (119, "TST"), (129, id), (141, "REP")])
}

fn isf_event() -> String {
    format!("DATA_TYPE BULLETIN IMS1.0:short\nEvent 17\n{ISF_ORIGINS}{}\n", isf_origin("2020/03/14 10:00:00.43", "5"))
}

fn isf_phase(station: &str, time: &str, id: &str) -> String {
    card(&[(1, station), (20, "P"), (29, time), (115, id)])
}

#[test]
fn isfs_phase_information_gives_network_date_uncertainty_and_weight() {
    let bulletin = [
        &isf_event(),
        ISF_PHASES,
        "\n",
        &isf_phase("KAV1", "10:00:03.210", "71"),
        &isf_phase("KAV2", "10:00:04.000", "72"),
        "\nNet      Chan F Low_F HighF AuthPhas    Date     eTime wTime\n",
        &card(&[(38, "2020/03/15"), (50, "0.200"), (56, "0.000"), (123, "72")]),
        " (IRIS FDSNNETWORKCODE=\"YY\" FDSNLOCATIONID=\"10\")\n",
        &card(&[(8, "XX"), (38, "2020/03/14"), (50, "0.050"), (56, "0.500"), (123, "71")]),
        &card(&[(2, "(#COREC"), (50, "0.300"), (107, ")")]),
    ];
    assert_eq!(
        converted(&bulletin.concat()).warns("(#COREC) of 1 picks").cells("station time weight uncertainty_s"),
        ["XX.KAV1 2020-03-14T10:00:03.210000Z 0.5 0.05", "YY.KAV2.10 2020-03-15T10:00:04.000000Z 0 0.2"]
    );
}

#[test]
fn isf_2_gives_networks_and_has_fields_behind_the_origins_id() {
    let phase = |id, agency, network| {
        card(&[(1, "KAV1"), (20, "P"), (29, "10:00:03.210"), (115, id), (127, agency), (133, network), (142, "--")])
    };
    let magnitudes =
        "Magnitude  Err Nsta Author      OrigID\nmb     4.0          OTH       4\nML     2.5          TST       5\n";
    let phases = [phase("1", "FDSN", "XX"), phase("2", "FDSN", "YY"), phase("3", "FDSN", "IR")].concat();
    let scratch = file(&format!("{}{magnitudes}\n{ISF_PHASES} ArrID Agy Deploy Ln\n{phases}", isf_event()));
    assert_eq!(convert(&scratch, "file").cells("station"), ["XX.KAV1", "YY.KAV1", "KAV1"]);
    assert_eq!(convert(&scratch, "--events file").cells("magnitude"), ["2.50"]);
}

#[test]
fn an_isf_arrival_counts_once_however_many_origins_list_it() {
    let block = |origin| format!("{ISF_PHASES}\n (#OrigID {origin})\n{}\n", isf_phase("KAV1", "10:00:03.210", "71"));
    assert_eq!(converted(&[isf_event(), block(5), block(6)].concat()).picks(), ["KAV1 P 10:00:03.21"]);
}

#[test]
fn each_origin_of_an_ims_list_of_origins_is_an_event() {
    let origins = [isf_origin("2020/03/14 10:00:00.43", "5"), isf_origin("2020/03/15 11:00:00.00", "6")].concat();
    let printed = converted(&format!("DATA_TYPE ORIGIN IMS1.0\n{ISF_ORIGINS}{origins}"));
    assert_eq!(printed.cells("time"), ["2020-03-14T10:00:00.430000Z", "2020-03-15T11:00:00.000000Z"]);
}

#[test]
fn nordic_numbers_without_a_point_have_the_decimals_of_their_fields() {
    let header = card(&[(2, "2020  314 1000  104 L   10100   20200   80"), (58, "25L"), (80, "1")]);
    assert_eq!(
        converted(&header).cells(&format!("{ORIGIN} magnitude")),
        ["2020-03-14T10:00:10.400000Z 10.100000 20.200000 8.00000 2.50"]
    );
}

#[test]
fn nordic2_is_known_by_its_title_where_a_time_does_not_show_it() {
    let event = [
        card(&[(2, "2020  314 1000  0.4 L  10.100  20.200  8.0"), (80, "1")]),
        card(&[(2, "STAT COM NTLO IPHASE   W HHMM SS.SSS"), (80, "7")]),
        card(&[(2, "KAV1 HHZ XX   IP"), (27, "10"), (33, "3.210")]),
        card(&[(2, "KAV1 HHN XX   ES"), (25, "2"), (27, "1000"), (37, "6")]),
    ];
    let printed = converted(&event.concat());
    assert_eq!(printed.picks(), ["XX.KAV1 P 10:00:03.21", "XX.KAV1 S 10:00:06.00"]);
    assert_eq!(printed.cells("weight"), ["1", "0.5"]);
}

#[test]
fn seisans_model_may_count_from_the_highest_station_and_have_more_columns() {
    let stations = "  KAV11006.00N 2012.00E 400\n  KAV21006.00N 2018.00E1500\n";
    let model = "  6.0     0.0           2.7\n  8.0    30.0    4.5\n";
    let scratch = file(&format!("RESET TEST(40)=1.0\n\n{stations}\n{model}\n15.0 1000.1500. 1.50\n"));
    convert(&scratch, "--model file --out out").warns("TEST(40)");
    let expected = "depth_km,vp,vs\n-1.5,6.0000,4.0000\n28.5,6.0000,4.0000\n28.5,8.0000,4.5000\n";
    assert_eq!(scratch.read("out/model.csv"), expected);
}

#[test]
fn hypo71_takes_any_remark_and_every_class_above_4_for_a_wrong_clock() {
    let printed = converted("KAV1Pg 0 2003141000 3.21        5.54Sg 1\nKAV2   5 2003141000 4.00        7.00ES 1\n");
    assert_eq!(printed.warns("clock is wrong").cells("phase weight"), ["Pg 1", "Sg 0.75", "P 0", "S 0"]);
}

#[test]
fn hypo71s_cards_of_calibration_and_of_a_fixed_origin_are_no_picks() {
    let cards = [
        "KAV1IP 0 2003141000 3.21\n                 19\n   0. 0.43   10 6.00   2012.00 8.00\n",
        &card(&[(1, "KAV1"), (10, "2003141030 2.00"), (59, "10.0CAL")]),
        "KAV1IP 0 2003141100 3.21\n                 10\n",
    ];
    let printed = converted(&cards.concat()).warns("line 3: the fixed origin");
    assert_eq!(printed.picks(), ["KAV1 P 10:00:03.21", "KAV1 P 11:00:03.21"]);
    assert_eq!(printed.cells("event"), ["1", "2"]);
}

#[test]
fn hypo71s_stations_have_other_columns_under_a_variable_first_layer() {
    let station = card(&[(1, "KAV1 10- 6.00S 20-12.00E 410"), (34, "1  0.20  0.30")]);
    for opening in ["1\n", "HEAD\nRESET TEST(03)=0.5\n1\n"] {
        let scratch = file(&format!("{opening}{station}\n  6.000  0.000\n  8.000 30.000\n\n   5. 100. 300. 1.75\n"));
        let printed = convert(&scratch, "--stations file").warns("first layer does not vary");
        assert_eq!(
            printed.cells("station latitude longitude elevation_m p_correction_s s_correction_s"),
            ["KAV1 -10.100000 20.200000 410.0 0.2000 0.3500"]
        );
    }
}

#[test]
fn nonlinlocs_qualities_and_untimed_instruments_set_the_weight() {
    let observations = "KAV1 ? Z ? P ? 20200314 1000 3.21 QUAL 2 -1 -1 -1\n\
        KAV2 *SP Z ? P ? 20200314 1000 9.00 GAU 0.05 -1 -1 -1\n";
    let printed = converted(observations).warns("1 picks get weight 0");
    assert_eq!(printed.cells("weight uncertainty_s"), ["0.5 ", "0 0.05"]);
}

#[test]
fn what_nonlinloc_used_and_is_left_out_is_named() {
    let result = "NLLOC \"a\" \"REJECTED\" \"\"\nPHASE ID Ins\n\
        KAV1 ? Z ? P ? 20200314 1000 3.21 GAU 0.05 -1 -1 -1 > 2.5 0 1 0 0 0 9 10 10 120 9 0.35\nEND_PHASE\nEND_NLLOC\n";
    assert_eq!(converted(result).warns("1 locations").warns("(Tcorr)").picks(), ["KAV1 P 10:00:03.21"]);
    let control = "GTSRCE KAV1 LATLON 10.1 20.2 0 0.41\nLOCPHASEID P P Pg P1\nLOCDELAY KAV1 Lg 1 0.6\n";
    converted(control).warns("renamed: P1 as P").warns("KAV1 Lg");
    convert(&file("LAYER 0 6 0 3.5 0 2.7 0\nINCLUDE mantle.in\n"), "--model file").warns("INCLUDE");
}
