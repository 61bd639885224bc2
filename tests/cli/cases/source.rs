//! A normal fault of Mw 6.5 at 10 km, recorded at long periods by six stations.

use serde_json::Value;

use super::{Sac, case};
use crate::common::Scratch;

fn invert(scratch: &Scratch, out: &str, flags: &str) -> Value {
    scratch.run(&format!("mt invert --event event.csv --model model.csv --band 0.008,0.02 --out {out} {flags}"));
    scratch.json(&format!("{out}/solution.json"))
}

fn number(solution: &Value, key: &str) -> f64 {
    solution[key].as_f64().unwrap()
}

#[test]
fn a_wrong_model_gives_an_earthquake_no_isotropic_part() {
    let scratch = case("mt-full-mode-trade-off");
    let found = invert(&scratch, "auto", "--waveforms sac --depths-km 1:21:2");
    assert!(found["mode"] == "deviatoric" && number(&found, "iso_percent") == 0.0, "{}", found["isotropic_test"]);
    assert!(number(&found, "dc_percent") > 85.0 && (number(&found, "mw") - 6.5).abs() < 0.1);
    assert!((number(&found, "depth_km") - 10.0).abs() <= 1.0);
    assert!(number(&found["isotropic_test"], "full_iso_percent").abs() > 20.0);
    assert!(scratch.read("auto/report.html").contains("is not demanded by the data"));
    assert!(number(&invert(&scratch, "full", "--waveforms sac --mode full"), "iso_percent").abs() > 10.0);
}

#[test]
fn typing_out_the_default_depths_changes_nothing() {
    let scratch = case("mt-full-mode-trade-off");
    scratch.write("event.csv", scratch.read("event.csv").replace(",10,6.5", ",13,6.5"));
    let by_default = invert(&scratch, "default", "--waveforms sac");
    assert!(by_default["depth_km"] != by_default["best_depth_km"], "the case must leave a choice of depth");
    assert_eq!(by_default, invert(&scratch, "typed", "--waveforms sac --depths-km 1:25:1"));
}

#[test]
fn an_explosion_keeps_its_isotropic_part_in_a_wrong_model() {
    let scratch = case("mt-full-mode-trade-off");
    scratch.write("event.csv", "time,latitude,longitude,depth_km\n2020-01-01T00:00:00,38,27,1\n");
    scratch.run(
        "mt synth --model true.csv --event event.csv --stations stations.csv --tensor 1e16,1e16,1e16,0,0,0 \
         --step-s 2 --start-s -200 --end-s 600 --max-hz 0.08 --out blast",
    );
    let found = invert(&scratch, "run", "--waveforms blast");
    assert!(found["mode"] == "full" && number(&found, "iso_percent") > 50.0, "{}", found["isotropic_test"]);
    assert!(found["warnings"].to_string().contains("is kept"));
}

#[test]
fn rotated_files_join_their_verticals_and_may_be_in_centimetres() {
    let scratch = case("rotated-sac-channel-names");
    let wildcards = invert(&scratch, "wildcards", "--waveforms sac");
    assert!(wildcards["components_used"] == 18 && (number(&wildcards, "mw") - 6.5).abs() < 0.02, "{wildcards}");
    for (station, (ending, word)) in "ABCDEF"
        .chars()
        .flat_map(|station| [("z", "BHZ"), ("r", "RADIAL"), ("t", "TRANSVER")].map(|component| (station, component)))
    {
        let original = || Sac::read(&scratch, &format!("sac/{station}.{ending}"));
        let blank = original().channel(if ending == "z" { "BHZ" } else { "" });
        blank.samples(|_, metres| 100.0 * metres).write(&scratch, &format!("blank/{station}.{ending}"));
        original().channel(word).write(&scratch, &format!("words/{station}{ending}"));
        original().channel("-12345").write(&scratch, &format!("azimuths/{station}{ending}"));
    }
    for (folder, units) in [("blank", "cm"), ("words", "m"), ("azimuths", "m")] {
        let found = invert(&scratch, &format!("{folder}-run"), &format!("--waveforms {folder} --units {units}"));
        assert_eq!(found["components_used"], 18, "{folder}");
        for key in ["mw", "strike", "dip", "rake"] {
            assert!((number(&found, key) - number(&wildcards, key)).abs() < 0.15, "{folder}: {key}");
        }
    }
}
