//! `min1d` against VELEST and `relocate` against hypoDD, each on its own files.

use crate::common::{Row, Scratch, median};

const VELEST: &str = "min1d --picks data/velest/picks.cnv --stations data/velest/stations.sta --model data/velest/start.mod --no-figures";
const CALAVERAS: &str = "relocate --picks data/calaveras/Calaveras.pha --stations data/calaveras/station.dat \
    --model data/calaveras/model.csv --no-figures --bootstrap 0";

/// Of each event that both have: km east, north and down from the other program's place.
fn offsets(scratch: &Scratch, run: &str, expected: &str, key: &str) -> Vec<[f64; 3]> {
    let found = scratch.table(&format!("{run}/events.csv"));
    let offset = |theirs: &Row| {
        let ours = found.iter().find(|event| event.text("event") == theirs.text(key)).unwrap();
        let east = (ours.number("longitude") - theirs.number("lon")) * 111.4 * theirs.number("lat").to_radians().cos();
        [
            east,
            (ours.number("latitude") - theirs.number("lat")) * 111.0,
            ours.number("depth_km") - theirs.number("depth_km"),
        ]
    };
    scratch.table(expected).iter().map(offset).collect()
}

/// The limits are twice the spread of VELEST's own results from other starting models.
#[test]
#[ignore = "needs the reference data"]
fn the_minimum_model_is_that_of_velest() {
    let scratch = Scratch::with_data();
    for (run, settings) in [("usual", ""), ("plain", "--set weights.robust=false --set weights.halving_classes=true")] {
        scratch.run(&format!("{VELEST} {settings} --out {run}"));
        assert!(scratch.json(&format!("{run}/summary.json"))["weighted_rms_s"].as_f64().unwrap() <= 0.2668);
        let assert_near = |ours: &str, theirs: &str, keys: [[&str; 2]; 2], limit: &dyn Fn(usize, usize) -> f64| {
            let rows = scratch
                .table(&format!("{run}/{ours}"))
                .into_iter()
                .zip(scratch.table(&format!("data/velest/expected/{theirs}")));
            for ((row, (ours, theirs)), wave) in rows.enumerate().flat_map(|row| [(row.clone(), 0), (row, 1)]) {
                assert!(
                    (ours.number(keys[wave][0]) - theirs.number(keys[wave][1])).abs() <= limit(row, wave),
                    "{run}: {ours:?}"
                );
            }
        };
        assert_near("model.csv", "model.csv", [["vp", "vp_km_s"], ["vs", "vs_km_s"]], &|layer, _| {
            [0.06, 0.06, 0.14, 1e-9][layer]
        });
        let delays = [["p_correction_s", "p_delay_s"], ["s_correction_s", "s_delay_s"]];
        assert_near("stations.csv", "station_corrections.csv", delays, &|_, wave| [0.08, 0.14][wave]);
        let offsets = offsets(&scratch, run, "data/velest/expected/hypocentres.csv", "event");
        let (across, down): (Vec<f64>, Vec<f64>) =
            offsets.iter().map(|[east, north, down]| (east.hypot(*north), down.abs())).unzip();
        for (mut sizes, [middle, most]) in [(across, [0.26, 0.48]), (down, [0.6, 2.4])] {
            sizes.sort_by(f64::total_cmp);
            assert!(sizes[sizes.len() / 2] <= middle && sizes[sizes.len() * 9 / 10] <= most, "{run}");
        }
    }
}

#[test]
#[ignore = "needs the reference data"]
fn thin_layers_converge_where_velest_stalls() {
    let scratch = Scratch::with_data();
    scratch.run(&format!("{VELEST} --set layers.depths_km=[-3,2,5,8,11,15,20,30] --out run"));
    let summary = scratch.json("run/summary.json");
    assert!(summary["converged"] == true && summary["weighted_rms_s"].as_f64().unwrap() <= 0.2668);
}

#[test]
#[ignore = "needs the reference data"]
fn relocations_are_those_of_hypodd() {
    let scratch = Scratch::with_data();
    let settings = include_str!("../fixtures/hypodd.toml");
    scratch.write("both.toml", settings);
    scratch.write(
        "picks.toml",
        settings.split_inclusive("[[stages]]").take(3).collect::<String>().trim_end_matches("[[stages]]"),
    );
    for (run, flags, expected, [across, down]) in [
        ("ct", "", "ct", [0.045, 0.12]),
        ("own_ct", "--config picks.toml", "ct", [0.03, 0.08]),
        ("cc", "--differences data/calaveras/dt.cc", "cc_ct_published", [0.045, 0.12]),
        ("own_cc", "--differences data/calaveras/dt.cc --config both.toml", "cc_ct_published", [0.03, 0.08]),
    ] {
        scratch.run(&format!("{CALAVERAS} {flags} --out {run}"));
        let offsets =
            offsets(&scratch, run, &format!("data/calaveras/expected/relocations_{expected}.csv"), "event_id");
        let [x, y, z] = [0, 1, 2].map(|k| offsets.iter().map(|offset| offset[k]).sum::<f64>() / offsets.len() as f64);
        let found = [
            median(offsets.iter().map(|o| (o[0] - x).hypot(o[1] - y))),
            median(offsets.iter().map(|o| (o[2] - z).abs())),
        ];
        assert!(found[0] <= across && found[1] <= down, "{run}: {found:?}");
    }
}
