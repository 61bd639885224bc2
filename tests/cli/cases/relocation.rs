//! A swarm of 30 events under 12 stations.

use super::{case, warnings};
use crate::common::{Row, Scratch, median};

const RELOCATE: &str = "relocate --stations station.dat --model model.csv --no-figures";

/// Each event's distance in km from its true place, once the mean shift is removed.
fn misses_km(scratch: &Scratch, run: &str) -> Vec<f64> {
    let truth = scratch.read("truth.txt");
    let offset = |(found, line): (&Row, &str)| {
        let truth: Vec<f64> = line.split_whitespace().map(|word| word.parse().unwrap()).collect();
        let north = 110.6 * (found.number("latitude") - truth[1]);
        let east = 111.3 * (found.number("longitude") - truth[2]);
        nalgebra::Vector3::new(east, north, found.number("depth_km") - truth[3])
    };
    let offsets: Vec<_> = scratch.table(&format!("{run}/events.csv")).iter().zip(truth.lines()).map(offset).collect();
    let mean = offsets.iter().sum::<nalgebra::Vector3<f64>>() / offsets.len() as f64;
    offsets.iter().map(|offset| (offset - mean).norm()).collect()
}

fn located(scratch: &Scratch, run: &str) -> usize {
    scratch.table(&format!("{run}/events.csv")).iter().filter(|row| row.text("status") == "located").count()
}

#[test]
fn a_bad_correlation_time_moves_no_event() {
    let scratch = case("relocate-bad-correlations");
    let origins: String =
        scratch.read("phase.pha").split_inclusive('\n').filter(|line| line.starts_with('#')).collect();
    scratch.write("origins.pha", origins);
    let sound = scratch.read("dt.cc");
    for (number, wrong) in ["1.0733", "0.2733", "-9.0"].into_iter().enumerate() {
        scratch.write("dt.cc", sound.replacen("S2 1.0733", &format!("S2 {wrong}"), 1));
        for (name, events) in [("both", "--picks phase.pha"), ("alone", "--events origins.pha --set cluster_links=4")] {
            let run = format!("{name}{number}");
            scratch.run(&format!("{RELOCATE} {events} --differences dt.cc --out {run}"));
            assert!(misses_km(&scratch, &run)[0] < 0.04, "{run}: {:?}", misses_km(&scratch, &run));
        }
    }
}

#[test]
fn origins_and_correlation_times_are_enough() {
    let scratch = case("relocate-needs-picks");
    scratch.run(&format!("{RELOCATE} --picks event.dat --differences dt.cc --out picks"));
    scratch.run_on(2, &format!("{RELOCATE} --events event.dat --differences dt.cc --out events"));
    assert_eq!(located(&scratch, "events"), 3);
    assert_eq!(scratch.read("picks/events.csv"), scratch.read("events/events.csv"));
    let second = &scratch.table("events/events.csv")[1];
    assert!(second.number("rms_s") < 0.005 && (second.number("nearest_km") - 5.5).abs() < 0.1, "{second:?}");
    scratch.run("report events");
    scratch.refuses(&format!("{RELOCATE} --events event.dat --out none"), "required arguments were not provided");
    scratch.refuses(&format!("{RELOCATE} --picks event.dat --out none"), "hold no P or S pick");
    scratch.refuses_on(2, "relocate --stations station.dat --events event.dat --dt dt.cc --out none", "give --model");
}

#[test]
fn link_limits_suit_a_sparse_network_or_are_named() {
    let scratch = case("relocate-sparse-network");
    scratch.run(&format!("{RELOCATE} --picks phase.pha --out own"));
    assert_eq!(located(&scratch, "own"), 30);
    assert!(warnings(&scratch, "own").contains("cluster_links are lowered"));
    // Seven picks place an event only roughly, and its errors must say so.
    let error_km =
        |row: &Row| row.number("east_error_km").hypot(row.number("north_error_km")).hypot(row.number("depth_error_km"));
    let stated_km = median(scratch.table("own/events.csv").iter().map(error_km));
    assert!((0.5..1.5).contains(&(median(misses_km(&scratch, "own")) / stated_km)), "{stated_km} km");
    scratch.run_on(3, &format!("{RELOCATE} --picks phase.pha --config own/config.toml --out again"));
    assert_eq!(scratch.read("own/events.csv"), scratch.read("again/events.csv"));

    scratch.run(&format!("{RELOCATE} --picks phase.pha --set pairs.min_links=8 --out given"));
    assert_eq!(located(&scratch, "given"), 7);
    assert!(warnings(&scratch, "given").contains("23 of 30 events are not linked: lower pairs.min_links (8)"));
}
