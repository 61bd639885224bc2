//! Bulletins in fixed columns and words, and their faulty events.

use super::{case, convert, converted, file};
use crate::common::Scratch;

const P_AND_S: [&str; 2] = ["KAV1 P 10:00:03.21", "KAV1 S 10:00:05.54"];
const ORIGIN: &str = "2020-03-14T10:00:00.430000Z 10.100000 20.200000 8.00000";

#[test]
fn class_9_takes_the_weight_of_both_waves() {
    for name in ["event.nor", "cards.phs"] {
        let printed = convert(&case("class-9-leaves-s-in-use"), name).warns("class 9");
        assert_eq!(printed.cells("station weight"), ["KAV1 1", "KAV1 1", "KAV2 0", "KAV2 0"]);
    }
}

#[test]
fn eqtransformers_headers_have_points_and_no_fixed_width() {
    let scratch = case("eqtransformer-y2000");
    let expected = ["XX.KAV1 S 10:17:15.54", "XX.KAV1 P 10:17:13.21"];
    assert_eq!(convert(&scratch, "Y2000.phs").picks(), expected);
    scratch.write("early.phs", scratch.read("Y2000.phs").replace("13.2010 16.00 20E12.00", "3.2010S6.00120W2.40"));
    assert_eq!(convert(&scratch, "early.phs --format hypoinverse").picks(), expected);
    assert_eq!(
        convert(&scratch, "--events early.phs").cells("event latitude longitude"),
        ["200001 -10.100000 -120.040000"]
    );
}

#[test]
fn the_title_of_a_hypo71_summary_gives_its_hemisphere() {
    let scratch = case("hypo71-summary-with-title");
    let origin = |name| convert(&scratch, name).without_warning().cells("time latitude longitude depth_km");
    assert_eq!(origin("--events summary.out"), ["2020-03-14T10:07:48.320000Z 10.125000 -20.250000 8.10000"]);
    scratch.write("south.out", scratch.read("summary.out").replace("LAT N    LONG W", "LAT S    LONG E"));
    assert_eq!(origin("south.out"), ["2020-03-14T10:07:48.320000Z -10.125000 20.250000 8.10000"]);
    assert!(scratch.run("seismicity summary.out").contains("2020-03-14"));
}

#[test]
fn reals_picks_are_read() {
    let scratch = case("real-picks-and-stations");
    assert_eq!(convert(&scratch, "phase_sel.txt").picks(), P_AND_S.map(|pick| format!("XX.{pick}")));
    assert_eq!(convert(&scratch, "--events phase_sel.txt").cells("time latitude longitude depth_km"), [ORIGIN]);
}

#[test]
fn every_layout_of_picks_that_a_program_reads_is_read() {
    let one_a_line = convert(&case("velest-one-pick-a-line"), "events.pha");
    assert_eq!(one_a_line.picks(), P_AND_S);
    assert_eq!(one_a_line.cells("weight"), ["1", "0.75"]);

    let velest = "200314 1000  0.43 10.1000N  20.2000E   8.00   1.50\n";
    let summary = "200314 1000  0.43 10N 6.00  20E12.00   8.00   1.50\n";
    let card = "KAV1IP 0 2003141000 3.21        5.54ES 1\n";
    let deck = "HEAD\n\n  KAV11006.00N 2012.00E 410  0.00\n\n  6.000  0.000\n\n   5. 100. 300. 1.75\n";
    for content in [
        format!("{velest}KAV1P   2.78KAV1-1  2.33\n"),
        format!("{summary}KAV1P0  2.78KAV1S1  2.33\n0\n"),
        format!("{summary}KAV1IPU0 2.7800KAV1ESP1 2.3300\n0\n"),
        format!("{summary}$1 shadow\n{card}$ shadow\n\n"),
        format!("{deck}{card}                 10\n"),
        "10.1 20.2 8.0 2020 3 14 10 0 0.43 0 TRIAL\n2020/03/14 10:00\n\
         KAV1    P       IU   3.210 1\nKAV1    S       E    5.540 1\nSKIP\n"
            .into(),
    ] {
        let printed = convert(&file(&content), "--picks file").without_warning();
        assert_eq!(printed.picks(), P_AND_S, "{content}");
        assert_eq!(printed.cells("event weight"), ["1 1", "1 0.75"], "{content}");
    }
    let with_codes = format!("{:77}XHHZNC01\n{:70}17\n", card.trim_end(), "");
    assert_eq!(converted(&with_codes).cells("event station")[0], "17 NC.KAV1X.01");
}

#[test]
fn s_minus_p_times_that_are_travel_times_are_noticed() {
    let picks = "A   IPU0  2.00A   ES 1  3.46B   IPU0  3.00B   ES 1  5.19C   IPU0  4.00C   ES 1  6.92";
    let printed = converted(&format!("200314 1000  0.00 10N 6.00  20E12.00   8.00   1.50\n{picks}\n0\n"));
    assert_eq!(printed.warns("taken as travel times of S").picks()[1], "A S 10:00:03.46");
}

#[test]
fn lists_of_origins_are_read() {
    for content in [
        "2020 3 14 10 0 0.43 10.1 20.2 8.0 1.5 0.1 0.2 0.05 17\n",
        "2020 3 14 10 0 0.430 17 10.10000 20.20000 8.000 1.50 1 1 5 3 9 9 0.01 0.01 -1.0 -1.0 -1.0 10.2 20.3 9.0\n",
        "17 2020 03 14 10 00 00.43 10.100000 20.200000 8.00 0.04 1.00 1.13 1.50\n",
        "                 17 2020 03 14 10 00  0.430 le  1.50 l  10.10000   20.20000   8.000\n",
    ] {
        assert_eq!(
            converted(content).cells("event time latitude longitude depth_km magnitude"),
            [format!("17 {ORIGIN} 1.50")]
        );
    }
    let zmap = convert(&case("unread-formats"), "zmap.dat").cells("time latitude longitude depth_km magnitude");
    assert_eq!(zmap[0], "2020-01-05T11:30:00.000000Z 40.200000 30.100000 8.00000 2.30");
    let decimal_years =
        converted("30.1\t40.2\t2020.500\t7\t2\tNaN\t8\t1\t2\t3.5\n30.1\t40.2\t2021.000\t12\t31\t2\t8\t23\t0\t0\n");
    assert_eq!(decimal_years.cells("time"), ["2020-07-02T01:02:03.500000Z", "2020-12-31T23:00:00.000000Z"]);
}

#[test]
fn an_event_with_a_faulty_hypocentre_keeps_its_picks() {
    let scratch = case("one-bad-origin-stops-bulletin");
    convert(&scratch, "bulletin.nor --out out").warns("line 5: latitude 100.1").warns("1 of 2 events are faulty");
    assert_eq!(scratch.table("out/picks.csv").len(), 2);
    let latitudes: Vec<String> =
        scratch.table("out/events.csv").iter().map(|row| row.text("latitude").into()).collect();
    assert_eq!(latitudes, ["10.100000", ""]);
    scratch.write("all.nor", scratch.read("bulletin.nor").replace("  10.100", " 100.100"));
    scratch.refuses("convert all.nor --to csv", "line 1: latitude 100.1");
}

/// The picks of an event whose first line is spoilt must not join the event before it.
#[test]
fn an_event_with_a_faulty_date_is_left_out_whole() {
    let scratch = Scratch::new();
    let rows =
        [13, 14, 15].map(|day| ["A", "B"].map(|at| format!("{day},{at},P,2020-03-{day}T10:00:03.21Z\n")).concat());
    scratch.write("picks.csv", format!("event,station,phase,time\n{}", rows.concat()));
    scratch.write("stations.csv", "station,latitude,longitude,elevation_m\nA,10.1,20.2,0\nB,10.2,20.2,0\n");
    for (format, name, date, spoilt) in [
        ("nordic", "nordic.out", "2020  314", "2020 3314"),
        ("hypodd", "phase.pha", "2020  3 14", "2020 33 14"),
        ("hypodd", "phase.pha", "# 2020  3 14", "2020  3 14"),
        ("velest", "picks.cnv", "200314", "2x0314"),
    ] {
        let out = spoilt.replace(' ', "_");
        scratch.run(&format!("convert picks.csv stations.csv --to {format} --out {out}"));
        let sound = scratch.read(&format!("{out}/{name}"));
        let line = sound.lines().position(|line| line.contains(date)).unwrap() + 1;
        scratch.write("spoilt", sound.replacen(date, spoilt, 1));
        let printed = convert(&scratch, "spoilt").warns(&format!("line {line}:")).warns("1 of 3 events are faulty");
        let days: Vec<String> = printed.cells("time").iter().map(|time| time[8..10].to_owned()).collect();
        assert_eq!(days, ["13", "13", "15", "15"], "{format}");
    }
}

#[test]
fn a_faulty_origin_stops_no_kind_of_bulletin() {
    let quakeml = include_str!("../../fixtures/formats/event.xml");
    let event = &quakeml[quakeml.find("<event ").unwrap()..quakeml.find("</eventParameters>").unwrap()];
    let twice = |sound: &str, good, bad| format!("{sound}{}", sound.replacen(good, bad, 1));
    for content in [
        quakeml.replace(event, &twice(event, "-38.5", "south")),
        twice(include_str!("../../fixtures/formats/bulletin.isf"), "-38.5", "-98.5"),
        twice(include_str!("../../fixtures/formats/nonlinloc.hyp"), "-38.5", "-98.5"),
        twice(include_str!("../../fixtures/formats/y2000.arc"), "38S", "98S"),
        twice("200314 1000  0.43 10N 6.00  20E12.00   8.00   1.50\nA   IPU0  2.78A   ES 1  2.33\n0\n", "10N", "99N"),
        twice("20.2 10.1 8.0 2\n1 1 2.78\n2 1 5.11\n", "10.1", "99.1"),
    ] {
        let printed = converted(&content).warns("1 of 2 events are faulty; left out: 1 hypocentres");
        assert_eq!(printed.rows().len(), 4, "{content}");
    }
}

#[test]
fn near_relatives_are_refused_by_name() {
    for (content, name) in [
        ("BEGIN GSE2.0\nDATA_TYPE BULLETIN GSE2.0\nEVENT 1\n", "GSE2"),
        ("MODEL.01\nCrust\nISOTROPIC\n", "model96"),
        ("LOCDELAY KAV1 P 1 0.35\n", "NonLinLoc's station delays"),
        ("CONTROL 1 12345\nTRANS SIMPLE 10.0 20.0 0.0\nLOCSIG me\n", "control file of NonLinLoc"),
        ("* tomoDD.inp\ndt.cc\ndt.ct\n", "tomoDD's control file"),
        ("38 41 29\n-23.1 174.6 0.46\n-23.1 174.6\n-22.8 174.7\n", "not recognised"),
        ("1.5 2.5 3.5 4.5\n2.5 3.5 4.5 5.5\n", "not recognised"),
    ] {
        file(content).refuses("inspect file", name);
    }
}
