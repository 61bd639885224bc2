//! The locator, where a misfit has more than one minimum or the input misleads it.

use super::{case, warnings};
use crate::common::{Row, Scratch};

const FILES: &str = "--picks picks.csv --stations stations.csv --model model.csv --out out --no-figures";

/// Each event's true row and the one that was found.
fn true_and_found(scratch: &Scratch) -> Vec<(Row, Row)> {
    scratch.table("true.csv").into_iter().zip(scratch.table("out/events.csv")).collect()
}

fn assert_depths_within(scratch: &Scratch, most_km: f64) {
    for (truth, found) in true_and_found(scratch) {
        assert!(truth.offset_km(&found).1 < most_km, "{found:?} against {truth:?}");
    }
}

#[test]
fn a_jump_in_velocity_does_not_trap_a_source_above_it() {
    let scratch = case("locate-local-minimum-in-depth");
    scratch.run(&format!("locate {FILES}"));
    assert_depths_within(&scratch, 0.02);
    assert!(scratch.table("out/events.csv").iter().all(|event| event.number("rms_s") < 0.001));
}

#[test]
fn depth_errors_outside_the_network_reach_the_truth() {
    let scratch = case("depth-errors-outside-network");
    scratch.run(&format!("locate {FILES}"));
    let events = true_and_found(&scratch);
    for (truth, found) in &events {
        assert!(truth.offset_km(found).1 < 5.0 * found.number("depth_error_km"), "{found:?} against {truth:?}");
    }
    assert!(events.iter().any(|(_, found)| found.text("depth_determined") == "false"));
}

#[test]
fn sources_are_found_above_borehole_sensors() {
    let scratch = case("sources-above-borehole-sensors");
    scratch.run(&format!("locate {FILES}"));
    assert_depths_within(&scratch, 0.05);
    assert!(warnings(&scratch, "out").contains("location.min_depth_km is set to 0"));
}

#[test]
fn a_bulletins_default_depths_do_not_survive_relocation() {
    let scratch = case("relocate-keeps-default-depth");
    scratch.run(&format!("relocate {FILES} --events bulletin.csv"));
    assert_depths_within(&scratch, 0.3);
}

#[test]
fn picks_that_all_have_the_weight_zero_are_refused_as_such() {
    let scratch = case("all-weights-zero");
    for command in ["locate", "check", "min1d", "relocate", "invert"] {
        scratch.refuses(&format!("{command} {}", FILES.replace("--no-figures", "")), "0 is not the best class");
    }
}

#[test]
fn early_s_picks_do_not_make_impossible_rock() {
    let scratch = case("min1d-impossible-vpvs");
    let files = "--picks phase.pha --stations station.dat --model model.csv";
    for (run, setting, bound) in [("usual", "", 1.45), ("strict", "--set rock.min_vp_vs=1.6", 1.6)] {
        scratch.run(&format!("min1d {files} {setting} --no-figures --out {run}"));
        let layers = scratch.table(&format!("{run}/model.csv"));
        assert!(layers.iter().all(|layer| layer.number("vp") / layer.number("vs") > bound - 0.001), "{layers:?}");
        assert!(warnings(&scratch, run).contains("Poisson's ratio is negative"));
    }
    scratch.run(&format!("invert {files} --iterations 3 --set mesh.orientations_deg=[0] --out volume"));
    let sampled = crate::common::table(&scratch.run("sample volume --points volume/events.csv"));
    assert!(sampled.iter().all(|point| point.number("vp_vs") > 1.44), "{sampled:?}");
    assert!(warnings(&scratch, "volume").contains("The likely cause is bad picks"));
}
