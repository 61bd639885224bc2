//! The control files of hypoDD, ph2dt and DSurfTomo, and the data that go with them.

use toml::{Table, toml};

use super::{case, run};
use crate::common::{Row, Scratch};

const RELOCATE: &str = "--picks picks.csv --stations stations.csv --model model.csv --no-figures";

#[test]
fn hypodds_control_files_are_settings_of_relocate() {
    let scratch = case("hypodd-inp-as-config");
    let control = case("models-of-peers").read("hypoDD.inp");
    scratch.write("hypoDD.inp", control.replace("2 2 1\n5 -9 -9 -9 -9 1 0.5 -9 -9", "1 2 1\n3 -9 -9 -9 -9 1 0.25 6 4"));
    let printed = run(&scratch, &format!("relocate {RELOCATE} --config ph2dt.inp --config hypoDD.inp --out out"));
    printed.says("ph2dt.inp is a control file of hypoDD").warns("ISTART = 1");
    let settings: Table = scratch.read("out/config.toml").parse().unwrap();
    let pairs = toml! { max_separation_km = 8.0 max_neighbours = 10 neighbour_links = 8 min_links = 8 max_links = 40 };
    pairs.iter().for_each(|(key, value)| assert_eq!(&settings["pairs"][key], value, "{key}"));
    assert_eq!(settings["selection"]["max_distance_km"].as_float(), Some(150.0));
    let stage = &settings["stages"][0];
    assert_eq!((stage["iterations"].as_integer(), stage["hypodd_damping"].as_float()), (Some(3), Some(60.0)));
    let catalogue = toml! { weights = [1.0, 0.25] cutoff = 6.0 separation_km = 4.0 };
    catalogue.iter().for_each(|(key, value)| assert_eq!(&stage["catalogue"][key], value, "{key}"));
    scratch.refuses(
        &format!("locate {RELOCATE} --config hypoDD.inp --out other"),
        "whose settings are those of `relocate`",
    );
}

/// The paths between all stations of a case, as DSurfTomo's file and as a table, at 1.5 km/s in the first period and 2
/// km/s in the second.
fn uniform_paths() -> Scratch {
    let scratch = case("unread-formats");
    let stations = &scratch.table("stations.csv")[..10];
    let place = |at: usize| format!("{} {}", stations[at].text("latitude"), stations[at].text("longitude"));
    let mut dsurftomo = String::new();
    let mut pairs = String::from("station1,station2,period_s,velocity\n");
    for (number, velocity) in [(1, 1.5), (2, 2.0)] {
        for first in 0..stations.len() {
            dsurftomo += &format!("# {} {number} 2 0\n", place(first));
            for second in 0..first {
                dsurftomo += &format!("{} {velocity}\n", place(second));
                pairs += &format!("S{first},S{second},{},{velocity}\n", 2 * number);
            }
        }
    }
    scratch.write("paths.dat", dsurftomo + &format!("# {} 1 1 0\n{} 3.0\n", place(0), place(1)));
    scratch.write("paths.csv", pairs);
    scratch
}

#[test]
fn velocities_between_stations_become_times() {
    let scratch = uniform_paths();
    let check = |arguments: &str, out: &str, periods_s: [f64; 2]| {
        let printed = run(&scratch, &format!("surface map --delays {arguments} --iterations 1 --out {out}"));
        let periods = scratch.json(&format!("{out}/summary.json"))["periods"].clone();
        for (index, velocity) in [1.5, 2.0].into_iter().enumerate() {
            assert_eq!(periods[index]["period_s"], periods_s[index], "{arguments}");
            assert!((periods[index]["velocity"].as_f64().unwrap() - velocity).abs() < 1e-3, "{periods}");
        }
        printed
    };
    check("paths.csv --stations stations.csv", "table", [2.0, 4.0]);
    check("paths.dat", "numbered", [1.0, 2.0])
        .warns("only numbers its periods")
        .warns("other_kind_of_velocity, first for Love phase");
    check("paths.dat --periods 2,4 --stations stations.csv", "given", [2.0, 4.0]);
    assert!(scratch.read("given/residuals.csv").contains("S9,"));
    scratch.write(
        "DSurfTomo.in",
        "paths.dat  c: data file\n3  c: kmaxRc (followed by periods)\n2.5 3.5 4.5\n0  c: kmaxRg\n",
    );
    check("paths.dat", "controlled", [2.5, 3.5]);
}

#[test]
fn two_paths_are_read_though_they_make_no_map() {
    let scratch = case("unread-formats");
    for (name, out) in [("dsurftomo.dat", "a"), ("pair_velocities.csv", "b")] {
        scratch.refuses(
            &format!("surface map --delays {name} --stations stations.csv --out {out}"),
            "it has 2 usable delays",
        );
    }
}

#[test]
fn growclusts_correlation_times_may_be_either_way_round() {
    let scratch = case("hypodd-inp-as-config");
    let stations = scratch.table("stations.csv");
    let events: Vec<[f64; 3]> =
        (0..6).map(f64::from).map(|at| [10.0 + 0.002 * at, 20.0 - 0.001 * at * at, 5.0 + 0.1 * at]).collect();
    let p_time_s = |[latitude, longitude, depth_km]: [f64; 3], station: &Row| {
        let north_km = 110.6 * (latitude - station.number("latitude"));
        let east_km = 109.6 * (longitude - station.number("longitude"));
        north_km.hypot(east_km).hypot(depth_km + station.number("elevation_m") / 1000.0) / 5.8
    };
    let mut list = String::new();
    let mut picks = String::from("event,station,phase,travel_time\n");
    let mut times = [String::new(), String::new()];
    for (first, &event) in events.iter().enumerate() {
        list += &format!(
            "2021 3 4 5 {first} 0.0 {:.4} {:.4} {:.2} 1.0 0.1 0.1 0.1 {first}\n",
            event[0], event[1], event[2]
        );
        stations
            .iter()
            .for_each(|at| picks += &format!("{first},{},P,{:.4}\n", at.text("station"), p_time_s(event, at)));
        for (second, &other) in events[..first].iter().enumerate() {
            for (text, sign) in times.iter_mut().zip([1.0, -1.0]) {
                *text += &format!("# {first} {second} 0.0\n");
                for at in &stations {
                    *text += &format!(
                        "{} {:.4} 0.9 P\n",
                        at.text("station"),
                        sign * (p_time_s(event, at) - p_time_s(other, at))
                    );
                }
            }
        }
    }
    scratch.write("evlist.txt", list);
    scratch.write("picks.csv", picks);
    scratch.write("12.txt", &times[0]);
    scratch.write("21.txt", &times[1]);
    let relocate = |times: &str, out: &str| {
        let printed = run(
            &scratch,
            &format!(
                "relocate {RELOCATE} --events evlist.txt --differences {times} --bootstrap 0 \
                 --set pairs.min_links=4 --set cluster_links=4 --out {out}"
            ),
        );
        assert_eq!(scratch.read(&format!("{out}/events.csv")), scratch.read("plain/events.csv"));
        printed
    };
    assert!(!relocate("12.txt", "plain").log.contains("second event's"));
    relocate("21.txt", "noticed").warns("tdif_fmt 21");
    scratch.write("run.inp", "* xcordat_fmt, tdif_fmt\n1  21\n* fin_xcordat\nIN/21.txt\n");
    relocate("21.txt", "told").says("as ./run.inp says");
}
