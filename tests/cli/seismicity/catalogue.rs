//! A synthetic catalogue with known b-values, an aftershock sequence and a quarry; and samples of the agencies' formats.

use super::{assert_near, json};
use crate::common::Scratch;

const BACKGROUND: u32 = 4000;
const START_S: f64 = 1.2e9;

/// A background event every two days or so, on a lattice of 20 by 20 half degrees: b is 0.8 west of 35 E and 1.2 east
/// of it. Then an M 6 with 100 aftershocks, and 150 blasts at 10:00 UTC, both outside the lattice.
fn catalogue() -> Scratch {
    let mut text = "event,time,latitude,longitude,depth_km,magnitude\n".to_owned();
    let mut row = |name: &str, days: f64, latitude: f64, longitude: f64, magnitude: f64| {
        text += &format!("{name},{:.0},{latitude},{longitude},8,{magnitude:.1}\n", START_S + 86_400.0 * days);
    };
    for event in 0..BACKGROUND {
        let cell = event * 173 % 400;
        let quantile = (f64::from(event) * 0.618_033_988_75 + 0.3).fract();
        let latitude = 35.25 + 0.5 * f64::from(cell / 20);
        let longitude = 30.25 + 0.5 * f64::from(cell % 20);
        let b = if longitude < 35.0 { 0.8 } else { 1.2 };
        row("", 2.0137 * f64::from(event), latitude, longitude, 0.95 - quantile.log10() / b);
    }
    row("=main", 1000.0, 30.0, 30.0, 6.0);
    (1..=100).for_each(|after| row("", 1000.0 + 0.3 * f64::from(after), 30.01, 30.0, 2.0));
    // The catalogue starts at 21:20 UTC.
    (0..150).for_each(|blast| row("", 40.0 * f64::from(blast) + 38.0 / 72.0, 30.1, 45.1, 1.5));
    let scratch = Scratch::new();
    scratch.write("events.csv", text);
    scratch
}

#[test]
fn aftershocks_and_blasts_go_and_the_b_values_remain() {
    let scratch = catalogue();
    scratch.write("halves", "> west\n30 35\n35 35\n35 45\n30 45\n> east\n35 35\n40 35\n40 45\n35 45\n");
    for method in ["gardner-knopoff", "reasenberg"] {
        let flags = "--remove-blasts --local-time-h 3 --regions halves --grid-deg 1 --radius-km 150";
        let found = json(&scratch, &format!("seismicity events.csv --decluster {method} {flags} --out {method}"));
        let counts = [&found["events"], &found["kept"], &found["removed"]["aftershock"], &found["removed"]["blast"]];
        assert_eq!(counts, [4251, 4001, 100, 150]);
        assert_eq!([&found["blast_cells"][0]["longitude"], &found["mc"]], [45.1, 1.0]);
        for (region, b) in [(&found["regions"][0], 0.8), (&found["regions"][1], 1.2)] {
            assert_near(&region["b_value"], b, 0.02);
            assert_near(&region["b_value_sd"], b / 2000f64.sqrt(), 0.012);
            // 2000 events from M 1 in 22.05 years.
            let period = &region["return_periods"][2];
            assert_near(&period["years"], 22.05 / 2000.0 * 10f64.powf(b * (2.0 - 1.0)), 0.008);
        }
        let events = scratch.table(&format!("{method}/events.csv"));
        assert_eq!([events[4001].text("status"), events[4001].text("mainshock")], ["aftershock", "'=main"]);
        let nodes = scratch.table(&format!("{method}/b_value_map.csv"));
        for (longitude, b) in [(32.5, 0.8), (37.5, 1.2)] {
            let column = nodes.iter().filter(|node| node.number("longitude") == longitude);
            assert!((crate::common::median(column.map(|node| node.number("b_value"))) - b).abs() < 0.1);
        }
        assert_eq!(json(&scratch, &format!("seismicity {method}/kept.csv"))["b_value"], found["b_value"]);
    }
    // Twelve hours on, the quarry works by night.
    assert_eq!(json(&scratch, "seismicity events.csv --local-time-h 12")["blast_cells"], serde_json::json!([]));
}

#[test]
fn a_run_repeats_from_its_settings_on_any_number_of_ranks() {
    let scratch = catalogue();
    let first = scratch.run("seismicity events.csv --decluster reasenberg --start 2010 --min-magnitude 1.2 --out one");
    assert_eq!(scratch.run_on(3, "seismicity events.csv --config one/config.toml --out three"), first);
    for name in ["summary.json", "events.csv", "b_value_map.csv", "config.toml", "report.html"] {
        assert_eq!(scratch.read(&format!("one/{name}")), scratch.read(&format!("three/{name}")), "{name}");
    }
    let last = scratch.table("one/cumulative.csv").pop().unwrap();
    assert_eq!(scratch.json("one/summary.json")["kept"], last.number("kept") as u64);
    assert!((last.number("moment_nm") / 10f64.powf(1.5 * 6.0 + 9.1) - 1.5).abs() < 0.5);
}

#[test]
fn each_agency_format_gives_the_same_event() {
    let scratch = Scratch::new();
    let koeri = "No,Deprem Kodu,Olus tarihi,Olus zamani,Enlem,Boylam,Der(km),xM,MD,ML,Mw,Ms,Mb,Tip,Yer\n\
        000001,20200102030405,2020.01.02,03:04:05.00,40.5000,29.2500,007.5,3.4,0.0,3.4,,0.0,0.0,Ke,A KOYU (B)\n";
    for content in [
        koeri,
        &koeri.replace(',', "\t"),
        &koeri.replace(",,", ",").replace(',', " "),
        "<pre>\nTarih      Saat      Enlem(N)  Boylam(E) Derinlik(km)  MD   ML   Mw    Yer\n---------- --------\n\
         2020.01.02 06:04:05  40.5000   29.2500        7.5      -.-  3.4  3.3   A KOYU (B)    İlksel\n</pre>\nend\n",
        "\u{feff}Date,Longitude,Latitude,Depth,Rms,Type,Magnitude,Location,EventID\n\
         \"2020-01-02T03:04:05\",29.25,40.5,7.5,0.4,\"ML\",3.4,\"A (B)\",7\n",
        r#"[{"eventID":"7","latitude":"40.5","longitude":"29.25","depth":"7.5","type":"ML","magnitude":"3.4","date":"2020-01-02T03:04:05"}]"#,
        "time,latitude,longitude,depth,mag,magType,nst,id,updated,place,type\n\
         2020-01-02T03:04:05.000Z,40.5,29.25,7.5,3.4,mb,,us7,2021-01-01T00:00:00.000Z,\"5 km N of A, B\",earthquake\n",
        r#"{"features":[{"id":"us7","properties":{"mag":3.4,"time":1577934245000},"geometry":{"coordinates":[29.25,40.5,7.5]}}]}"#,
        "#EventID|Time|Latitude|Longitude|Depth/km|Author|Catalog|Contributor|ContributorID|MagType|Magnitude|MagAuthor|EventLocationName\n\
         7|2020-01-02T03:04:05|40.5|29.25|7.5|X||||ML|3.4|X|A, B\n",
        "year,month,day,hour,minute,second,lat,lon,depth,ML\n2020,1,2,3,4,5,40.5,29.25,7.5,3.4\n",
        "# 2020 1 2 3 4 5.00 40.5 29.25 7.5 3.4 0.1 0.1 0.1 7\nSTA 1.5 1.0 P\n",
    ] {
        scratch.write("catalogue", content);
        let found = json(&scratch, "seismicity catalogue --out run");
        assert!(found["b_value"].is_null() && found["status"].as_str().unwrap().starts_with("too few events"));
        let kept = scratch.read("run/kept.csv");
        assert!(kept.ends_with(",2020-01-02T03:04:05.000000Z,40.500000,29.250000,7.500,3.4\n"), "{content}\n{kept}");
        std::fs::remove_dir_all(scratch.path("run")).unwrap();
    }
}

#[test]
fn a_missing_magnitude_is_never_a_number() {
    let scratch = catalogue();
    let whole = scratch.read("events.csv");
    for absent in ["", "NaN", "-999"] {
        scratch.write("gap.csv", format!("{whole}x,2020-01-01T00:00:00,40,30,5,{absent}\n"));
        scratch.refuses("seismicity gap.csv --json", "1 of 4252 events have no magnitude; the first is on line 4253");
    }
    let found = json(&scratch, "seismicity gap.csv --skip-incomplete");
    assert_eq!([&found["removed"]["incomplete"], &found["kept"]], [1, 4251]);
    scratch.write("zeros.csv", whole.replace(",1.5\n", ",0.0\n"));
    scratch.refuses_on(2, "seismicity zeros.csv", "0 is taken for none");
    scratch.write("none.csv", whole.replace(",magnitude", ",rms"));
    scratch.refuses("seismicity none.csv", "no column is named `magnitude`");
    scratch.refuses("seismicity events.csv --remove-blasts", "needs local time");
    scratch.refuses("seismicity events.csv --from 2100", "none of the 4251 events");
    scratch.refuses("seismicity events.csv --mc 2.03", "multiple of the bin");
}
