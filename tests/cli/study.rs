//! A small synthetic study for the tests of `invert` and the commands that follow it.

use crate::common::{Scratch, correlation, median, table};

pub const INPUTS: &str = "--picks study/picks.csv --stations study/stations.csv --model study/model.csv";
/// Settings with nothing left to choose by trial, on a coarse mesh.
pub const QUICK: &str = "--config quick.toml";
const QUICK_SETTINGS: &str = "iterations = 3\n[mesh]\norientations_deg = [0, 45]\nspacing_km = 8\nvertical_spacing_km = 3\n\
    [regularisation]\ndamping = 15\ns_damping = 20\nhorizontal_smoothing_km = 40\nvertical_smoothing_km = 14\n\
    station_damping = 100\n";

/// 120 events under 16 stations in `study/`. `options` go to `anatomo synthetic`.
pub fn study(options: &str) -> Scratch {
    let scratch = Scratch::new();
    scratch.run(&format!("synthetic --out study --station-count 16 --width-km 70 --events 120 --size-km 16 {options}"));
    quick_settings(&scratch);
    scratch
}

/// Writes the file that [`QUICK`] names.
pub fn quick_settings(scratch: &Scratch) {
    scratch.write("quick.toml", format!("{QUICK_SETTINGS}coupling = 1\n"));
}

/// The correlation of the run's Vp and Vs anomalies with the truth, where at least 20 rays pass.
pub fn recovery(scratch: &Scratch, run: &str) -> [f64; 2] {
    let (truth, found) = (
        scratch.table("study/truth/model.csv"),
        table(&scratch.run(&format!("sample {run} --points study/truth/model.csv"))),
    );
    ["dvp_percent", "dvs_percent"].map(|column| {
        let covered = truth.iter().zip(&found).filter(|(_, found)| found.number("coverage") >= 20.0);
        correlation(&covered.map(|(truth, found)| (truth.number(column), found.number(column))).collect::<Vec<_>>())
    })
}

pub fn median_error_km(scratch: &Scratch, run: &str) -> f64 {
    let truth = scratch.table("study/truth/events.csv");
    let found = scratch.table(&format!("{run}/events.csv"));
    let offsets = truth.iter().zip(&found).map(|(truth, found)| {
        if found.text("depth_km").is_empty() { (f64::INFINITY, 0.0) } else { truth.offset_km(found) }
    });
    median(offsets.map(|(across, down)| across.hypot(down)))
}

/// Checks that two runs ended alike, to the last digit.
pub fn assert_identical(scratch: &Scratch, a: &str, b: &str) {
    for file in ["events.csv", "residuals.csv", "stations.csv"] {
        assert!(
            scratch.read(&format!("{a}/{file}")) == scratch.read(&format!("{b}/{file}")),
            "{file} differs between {a} and {b}"
        );
    }
    let [a, b] = [a, b].map(|run| scratch.run(&format!("sample {run} --points study/truth/events.csv")));
    assert!(a == b, "the models differ");
}

/// Checks that all ranks' rows in a checkpoint are the same in two runs, on both meshes of [`QUICK`].
pub fn assert_same_matrices(scratch: &Scratch, runs: [&str; 2], iteration: usize) {
    let files =
        runs.map(|run| hdf5::File::open(scratch.path(&format!("{run}/checkpoints/iteration-{iteration:04}.h5"))));
    let files = files.map(Result::unwrap);
    let stacked = |file: &hdf5::File, name: &str| -> Vec<f32> {
        let ranks = file.group("matrices").unwrap().member_names().unwrap();
        let parts =
            ranks.iter().map(|rank| file.dataset(&format!("matrices/{rank}/{name}")).unwrap().read_raw().unwrap());
        let lengths = |starts: Vec<f64>| starts.windows(2).map(|ends| ends[1] - ends[0]).collect();
        parts
            .flat_map(|part| if name.ends_with("indptr") { lengths(part) } else { part })
            .map(|value| value as f32)
            .collect()
    };
    let of_meshes = ["data", "indices", "indptr"].map(|array| [0, 1].map(|mesh| format!("mesh_{mesh}/{array}")));
    for name in ["event", "pick"].into_iter().chain(of_meshes.as_flattened().iter().map(String::as_str)) {
        let [a, b] = files.each_ref().map(|file| stacked(file, name));
        assert!(a.iter().any(|&value| value != 0.0) && a == b, "{name} differs between {runs:?}");
    }
}
