//! Damaged HDF5 files end in a message, and sound ones are not called damaged.

use std::fs::File;

use crate::common::Scratch;
use crate::study::{INPUTS, QUICK, study};

const SAMPLE: &str = "sample run --points study/truth/events.csv";

/// Calls `check` while one bit in the middle of a file is flipped.
fn with_flipped_bit(scratch: &Scratch, name: &str, check: impl FnOnce()) {
    let sound = std::fs::read(scratch.path(name)).unwrap();
    let mut damaged = sound.clone();
    damaged[sound.len() / 2] ^= 4;
    scratch.write(name, damaged);
    check();
    scratch.write(name, sound);
}

fn log(scratch: &Scratch, arguments: &str) -> String {
    let output = scratch.output(1, arguments);
    let log = String::from_utf8(output.stderr).unwrap();
    assert!(output.status.success(), "{log}");
    log
}

#[test]
fn a_flipped_bit_is_found_in_every_kind_of_file_of_a_run() {
    let scratch = study("");
    let invert = format!("invert {INPUTS} {QUICK} --iterations 1 --out run");
    scratch.run_on(2, &invert);
    scratch.run("resolution uncertainty run --samples 8");
    let sampled = scratch.run(SAMPLE);
    let matrices = "run/checkpoints/iteration-0001.ranks/rank-0001.h5";
    for name in ["run/result.h5", "run/resolution/uncertainty.h5", "run/checkpoints/iteration-0001.h5", matrices] {
        assert!(scratch.run(&format!("inspect {name}")).contains("correct"), "{name}");
        with_flipped_bit(&scratch, name, || scratch.refuses(&format!("inspect {name}"), "it is damaged"));
    }
    for name in ["run/result.h5", "run/resolution/uncertainty.h5"] {
        with_flipped_bit(&scratch, name, || scratch.refuses_on(2, SAMPLE, &format!("{name}: it is damaged")));
    }
    with_flipped_bit(&scratch, matrices, || {
        assert!(log(&scratch, &format!("{invert} --resume")).contains("rank-0001.h5 is damaged"));
    });
    assert_eq!(scratch.run(SAMPLE), sampled);
}

#[test]
fn a_result_that_another_program_holds_or_has_saved_is_not_called_damaged() {
    let scratch = study("");
    scratch.run(&format!("invert {INPUTS} {QUICK} --iterations 1 --out run"));
    let sampled = scratch.run(SAMPLE);
    // This is the lock that HDF5 takes for writing.
    let writer = File::options().append(true).open(scratch.path("run/result.h5")).unwrap();
    writer.lock().unwrap();
    assert_eq!(scratch.run(SAMPLE), sampled);
    // On saving, HDF5 cuts off what follows its own data.
    writer.set_len(writer.metadata().unwrap().len() - 128).unwrap();
    scratch.refuses(SAMPLE, "another program has it open for writing");
    writer.unlock().unwrap();
    assert_eq!(log(&scratch, SAMPLE).matches("has lost its checksum").count(), 1);
    assert_eq!(scratch.run(SAMPLE), sampled);
}

/// The changes are an offset and its new byte. With each, the HDF5 library 1.10.8 crashes or never returns.
fn assert_refused(scratch: &Scratch, name: &str, sound: &[u8], changes: &[(usize, u8)], arguments: &str) {
    for &(offset, byte) in changes {
        let mut damaged = sound.to_vec();
        damaged[offset] = byte;
        scratch.write(name, damaged);
        scratch.refuses(arguments, &format!("{name}: "));
    }
}

#[test]
fn files_without_a_checksum_that_break_the_hdf5_library_are_refused() {
    let scratch = Scratch::new();
    let netcdf = include_bytes!("../fixtures/formats/model_netcdf4.nc");
    assert_refused(&scratch, "model.nc", netcdf, &[(2310, 247), (2312, 255), (2336, 255)], "inspect model.nc");
    scratch.write("points.csv", "longitude,latitude,depth_km\n27,38,5\n");
    let result = include_bytes!("../fixtures/tomography-v1/run/result.h5");
    assert_refused(
        &scratch,
        "result.h5",
        result,
        &[(887, 255), (1091, 255), (2074, 255)],
        "sample result.h5 --points points.csv",
    );
}
