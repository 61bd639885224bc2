//! `mt synth` and `mt invert`, on synthetic records.

use crate::common::{Scratch, table};

const MODEL: &str =
    "thickness_km,vp,vs,density,qp,qs\n3,4.6,2.6,2.4,400,200\n26,6.1,3.5,2.7,600,300\n0,7.9,4.5,3.3,900,450\n";
const STATIONS: &str =
    "XX:A::BH 39.4 33.1\nXX:B::BH 39.2 33.7\nXX:C::BH 38.5 33.5\nXX:D::BH 38.6 32.7\nXX:E::BH 39.3 32.3\n";
const HEADER: &str = "event,time,latitude,longitude,depth_km,magnitude\n";
const FIRST: &str = "one,2020-03-01T10:00:00Z,39,33,9,4.2\n";
const SECOND: &str = "=<b>&two/..,2020-03-02T10:00:00Z,39.05,33.05,5,3.9\n";
const INVERT: &str = "mt invert --waveforms records --model model.csv --band 0.04,0.1 --depths-km 3:13:2";

/// The records of a fault at 7 km in `records/one`, with ISOLA's list of stations beside `records`.
fn one_event() -> Scratch {
    let scratch = Scratch::new();
    scratch.write("model.csv", MODEL);
    scratch.write("network.stn", STATIONS);
    scratch.write("one.csv", [HEADER, FIRST].concat());
    record(&scratch, "one", "--fault 40,55,-70 --mw 4.2 --depth-km 7");
    scratch
}

fn record(scratch: &Scratch, event: &str, source: &str) {
    let common = "--model model.csv --stations network.stn --step-s 0.5 --start-s -60 --motion velocity";
    scratch.run(&format!("mt synth {common} --event {event}.csv --out records/{event} {source}"));
}

#[test]
fn a_source_comes_back_the_same_on_any_number_of_ranks_and_from_its_own_settings() {
    let scratch = one_event();
    let printed = scratch.run(&format!("{INVERT} --event one.csv --out a"));
    let row = &table(&printed)[0];
    let solution = scratch.json("a/solution.json");
    for (key, truth, tolerance) in
        [("strike", 40.0, 0.3), ("dip", 55.0, 0.3), ("rake", -70.0, 0.3), ("mw", 4.2, 0.005), ("depth_km", 7.0, 0.0)]
    {
        assert!(
            (row.number(key) - truth).abs() <= tolerance
                && (solution[key].as_f64().unwrap() - truth).abs() <= tolerance,
            "{key}: {row:?}"
        );
    }
    assert!(row.number("variance_reduction_percent") > 99.9 && row.number("dc_percent") > 99.0);
    assert_eq!(printed, scratch.read("a/mechanisms.csv"));
    assert_eq!(scratch.table("a/traces.csv").iter().filter(|trace| trace.text("status") == "used").count(), 15);
    let meca: Vec<f64> = scratch
        .read("a/mechanisms.meca")
        .lines()
        .nth(1)
        .unwrap()
        .split(' ')
        .map_while(|word| word.parse().ok())
        .collect();
    assert!((meca[3] * 10f64.powf(meca[9] - 7.0) / row.number("mrr") - 1.0).abs() < 1e-3);
    assert!(
        ["mechanism", "waveforms", "correlation"]
            .iter()
            .all(|name| scratch.read(&format!("a/figures/{name}.svg")).contains("<path"))
    );

    scratch.run_on(3, "mt invert --waveforms records --model model.csv --event one.csv --config a/config.toml --out b");
    assert_eq!(scratch.read("a/solution.json"), scratch.read("b/solution.json"));
    scratch.refuses(&format!("{INVERT} --event one.csv --out a"), "is not empty");
}

#[test]
fn greens_functions_are_used_again_unless_they_are_damaged_or_the_model_differs() {
    let scratch = one_event();
    let run = |more: &str| {
        let output = scratch.output(
            1,
            &format!("mt synth --model model.csv --depth-km 4 --distances-km 10:30:10 --end-s 20 --greens kept {more}"),
        );
        assert!(output.status.success());
        (String::from_utf8(output.stdout).unwrap(), String::from_utf8(output.stderr).unwrap())
    };
    let first = run("--fault 0,45,90 --mw 3");
    let second = run("--fault 0,45,90 --mw 3");
    assert!(first.0 == second.0 && first.1.is_empty() && second.1.contains("Green's functions from"));
    assert_eq!(table(&first.0).len(), 3 * 81);
    assert!(run("--tensor 1,1,1,0,0,0").1.contains("Green's functions from"));
    let file = std::fs::read_dir(scratch.path("kept")).unwrap().next().unwrap().unwrap().path();
    let mut bytes = std::fs::read(&file).unwrap();
    *bytes.last_mut().unwrap() ^= 1;
    std::fs::write(&file, bytes).unwrap();
    let third = run("--fault 0,45,90 --mw 3");
    assert!(third.0 == first.0 && third.1.contains("damaged"));
    assert_ne!(run("--fault 0,45,90 --mw 3 --elastic").0, first.0);
}

#[test]
fn a_catalogue_goes_on_past_an_event_without_records() {
    let scratch = one_event();
    scratch.write("two.csv", [HEADER, SECOND].concat());
    record(&scratch, "two", "--fault 200,80,10 --mw 3.9");
    scratch.write("all.csv", [HEADER, FIRST, "none,2021-01-01T00:00:00Z,39,33,9,4\n", SECOND].concat());
    let rows = table(&scratch.run_on(2, &format!("{INVERT} --events all.csv --mode dc --out all")));
    let found: Vec<[f64; 2]> = rows.iter().map(|row| [row.number("strike").round(), row.number("depth_km")]).collect();
    assert!(found[0] == [40.0, 7.0] && found[1][1] == 5.0 && rows[1].text("event").starts_with("'="), "{rows:?}");
    let statuses = scratch.table("all/events.csv");
    assert!(
        statuses.len() == 3
            && statuses[1].text("status") == "not solved"
            && statuses[1].text("note").contains("no record")
    );
    assert_eq!(scratch.json("all/events/one/solution.json")["dc_percent"], 100.0);
    assert!(
        ["all/report.html", "all/mechanisms.xml"].iter().all(|name| scratch.read(name).contains("&lt;b&gt;&amp;two"))
    );
}

#[test]
fn stations_get_their_own_bands_and_weights() {
    let scratch = one_event();
    let own =
        "--set station.A.weight=0 --set station.B:T.band_hz=[0.03,0.07] --set station.Q.weight=2 --only A,B,XX.C,D";
    scratch.run(&format!("{INVERT} --event one.csv --out a {own}"));
    let traces = scratch.table("a/traces.csv");
    let of = |channel: &str| traces.iter().find(|trace| trace.text("channel") == channel).unwrap();
    assert_eq!([of("XX.A..BXZ").text("status"), of("XX.E..BXR").text("status")], ["weight 0", "not chosen"]);
    assert_eq!([of("XX.B..BXT").number("high_hz"), of("XX.B..BXR").number("high_hz")], [0.07, 0.1]);
    assert!(of("XX.B..BXT").number("variance_reduction_percent") > 99.9);
    assert!(scratch.json("a/solution.json")["warnings"].to_string().contains("name Q"));
}

#[test]
fn bad_input_is_refused_once_and_leaves_nothing() {
    let scratch = one_event();
    let invert = "mt invert --waveforms records --model model.csv --event one.csv --out bad";
    scratch.refuses(invert, "give --band");
    scratch.refuses(&format!("{invert} --band 20,50"), "not periods");
    scratch.refuses(&format!("{invert} --band 1/5"), "--band");
    scratch.refuses_on(2, &format!("{invert} --band 0.04,0.1 --units counts"), "no response");
    scratch.refuses(&format!("{invert} --band 0.04,0.1 --depths-km 0:10:2"), "the model's surface");
    scratch.refuses(&format!("{invert} --band 0.04,0.1 --radius-km 50 --set search.spacing_km=0.1"), "past the limit");
    scratch.refuses(&format!("{invert} --band 0.5,2"), "sampled too slowly");
    assert!(!scratch.path("bad").exists());
    let synth = "mt synth --model model.csv --fault 0,90,0 --mw 3 --depth-km 0.0001 --distances-km 0";
    scratch.refuses(synth, "past the limit");
    scratch.write("model.csv", MODEL.replace("2.7", "27"));
    scratch.refuses(synth, "g/cm");
}
