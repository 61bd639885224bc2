//! Six receiver functions of a crust that is 32 km thick, among other files.

use super::{Sac, case, warnings};
use crate::common::{Scratch, table};

/// Checks that only the six are stacked, and that the `others` are named.
#[track_caller]
fn assert_stacks_six(scratch: &Scratch, folder: &str, others: &[&str]) {
    let row = &table(&scratch.run(&format!("rf hk {folder} --out {folder}-hk")))[0];
    assert_eq!(row.number("receiver_functions"), 6.0, "{folder}");
    assert!((row.number("h_km") - 32.0).abs() < 0.15 && (row.number("kappa") - 1.75).abs() < 0.011, "{row:?}");
    let listed = scratch.json(&format!("{folder}-hk/summary.json"))["left_out"].to_string();
    for name in others {
        assert!(listed.contains(name) && warnings(scratch, &format!("{folder}-hk")).contains(name), "{name}: {listed}");
    }
}

#[test]
fn records_and_transverse_traces_are_not_stacked() {
    let scratch = case("hk-stacks-raw-records");
    assert_stacks_six(&scratch, "with_raw", &["e5.r"]);
    assert_stacks_six(&scratch, "with_spt", &["e0.spt", "e5.spt"]);
}

#[test]
fn where_names_do_not_tell_the_traces_do() {
    let scratch = case("hk-stacks-raw-records");
    let radial = |event: usize| Sac::read(&scratch, &format!("with_spt/e{event}.ri"));
    // A P wave at 5 s that rings, as large as a receiver function.
    let ringing = |index: usize, _| (0.8 * index.saturating_sub(50) as f32).sin() * (-0.01 * index as f32).exp();
    for event in 0..6 {
        radial(event).write(&scratch, &format!("unnamed/e{event}.one"));
        Sac::read(&scratch, &format!("with_spt/e{event}.spt")).write(&scratch, &format!("unnamed/e{event}.two"));
        radial(event).channel("BHR").write(&scratch, &format!("rotated/e{event}_R.sac"));
        radial(event).channel("BHR").samples(ringing).write(&scratch, &format!("rotated/e{event}.raw"));
        radial(event).channel("TRANSVER").samples(|_, value| 0.3 * value).write(&scratch, &format!("rotated/e{event}"));
        radial(event).samples(|_, value| 1e-6 * value).write(&scratch, &format!("metres/e{event}.r"));
    }
    assert_stacks_six(&scratch, "unnamed", &["e3.two"]);
    assert_stacks_six(&scratch, "rotated", &["e3.raw"]);
    scratch.refuses("rf hk metres", "have the amplitudes of seismograms");
}

#[test]
fn rotated_records_without_a_channel_give_the_same_receiver_function() {
    // These files are big-endian. Their source lies due west, so R is east and T is south.
    let scratch = crate::receiver::records();
    std::fs::create_dir(scratch.path("rotated")).unwrap();
    std::fs::copy(scratch.path("records/1BHZ"), scratch.path("rotated/1.z")).unwrap();
    let [first, second] = ["1BH1", "1BH2"].map(|name| std::fs::read(scratch.path(&format!("records/{name}"))).unwrap());
    let samples =
        |file: &[u8]| file[632..].as_chunks().0.iter().map(|&bytes| f32::from_be_bytes(bytes)).collect::<Vec<_>>();
    for (ending, azimuth) in [("r", 90f32), ("t", 180.0)] {
        let [a, b] = [30.0, 120.0].map(|sensor: f32| (sensor - azimuth).to_radians().cos());
        let mut file = first[..632].to_vec();
        file[600..608].fill(b' ');
        file.extend(samples(&first).iter().zip(samples(&second)).flat_map(|(x, y)| (a * x + b * y).to_be_bytes()));
        scratch.write(&format!("rotated/1.{ending}"), file);
    }
    scratch.run("rf compute --waveforms rotated --out a");
    scratch.run("rf compute --waveforms records/1BHZ records/1BH1 records/1BH2 --out b");
    let [ours, expected] = ["a", "b"].map(|run| scratch.table(&format!("{run}/stacks/%3DA.csv")));
    assert_eq!(ours.len(), expected.len());
    assert!(ours.iter().zip(&expected).all(|(a, b)| (a.number("radial") - b.number("radial")).abs() < 0.005));
}
