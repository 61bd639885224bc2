//! Green's functions and moment tensors against other programs' results.

use serde_json::Value;

use crate::common::{Row, Scratch, table};

const CALIFORNIA: &str = "mt invert --event data/moment/california-2019/event.xml --waveforms data/moment/california-2019/raw \
                          --model data/moment/california-2019/model.csv --band 0.02,0.05";
const SARGANS: &str = "mt invert --event data/moment/sargans-2013/event.isl --waveforms data/moment/sargans-2013/sac \
                       --model data/moment/sargans-2013/crustal.dat --band 0.02,0.15";

#[test]
#[ignore = "needs the reference data"]
fn every_synthetic_trace_matches_pygrt() {
    let scratch = Scratch::with_data();
    let common = "mt synth --model data/moment/california-2019/model.csv --depth-km 10 --distances-km 20,60,120,200 \
                  --azimuths 30,110,200,310 --pulse hann --pulse-s 4 --greens kept";
    let sources = [
        ("strikeslip", "--plane 233,66,-6 --moment-nm 1e15", "zrt"),
        ("thrust", "--plane 40,35,80 --moment-nm 1e15", "zrt"),
        ("iso", "--tensor 1e15,1e15,1e15,0,0,0", "zr"),
    ];
    for (set, flag, limit) in [("elastic", "--elastic", 0.01), ("with_q", "--q-reference-hz 2", 0.03)] {
        let expected = scratch.table(&format!("data/moment/expected/synthetics_{set}.csv"));
        let mut worst = 0.0f64;
        for (name, source, components) in sources {
            let rows = table(&scratch.run(&format!("{common} {flag} {source}")));
            assert_eq!(rows.len(), 4 * expected.len());
            for (ours, component) in
                rows.chunks(expected.len()).flat_map(|rows| components.chars().map(move |c| (rows, c)))
            {
                let column = format!("{name}_{}km_{}", ours[0].number("distance_km"), component.to_ascii_uppercase());
                let pairs =
                    || ours.iter().zip(&expected).map(|(a, b)| (a.number(&component.to_string()), b.number(&column)));
                let error = (pairs().map(|(a, b)| (a - b).powi(2)).sum::<f64>()
                    / pairs().map(|(_, b)| b * b).sum::<f64>())
                .sqrt();
                assert!(error < limit, "{set} {column}: {error}");
                worst = worst.max(error);
            }
        }
        println!("{set}: the worst trace is off by {:.3}%", 100.0 * worst);
    }
}

/// The least rotation, in degrees, between the principal axes of two tensors.
fn kagan(a: impl Fn(&str) -> f64, b: impl Fn(&str) -> f64) -> f64 {
    let axes = |of: &dyn Fn(&str) -> f64| {
        let keys = ["mrr", "mrt", "mrp", "mrt", "mtt", "mtp", "mrp", "mtp", "mpp"];
        let eigen = nalgebra::Matrix3::from_iterator(keys.map(of)).symmetric_eigen();
        let [p, t] =
            [eigen.eigenvalues.imin(), eigen.eigenvalues.imax()].map(|at| eigen.eigenvectors.column(at).into_owned());
        [p, t, p.cross(&t)]
    };
    let a = axes(&a);
    let b = axes(&b);
    let [p, t, n] = [0, 1, 2].map(|at| a[at].dot(&b[at]));
    let trace = [p + t + n, p - t - n, t - p - n, n - p - t].into_iter().fold(-1.0, f64::max);
    (0.5 * (trace - 1.0)).min(1.0).acos().to_degrees()
}

/// The Kagan angle, and the differences in Mw and depth.
fn compare(solution: &Value, reference: &Row) -> [f64; 3] {
    let ours = |key: &str| solution[key].as_f64().unwrap();
    let [mw, depth] = ["mw", "depth_km"].map(|key| (ours(key) - reference.number(key)).abs());
    let angle = kagan(ours, |key| reference.number(key));
    println!(
        "Kagan {angle:.1}, Mw {}, {} km, variance reduction {}",
        ours("mw"),
        ours("depth_km"),
        ours("variance_reduction_percent")
    );
    [angle, mw, depth]
}

#[test]
#[ignore = "needs the reference data"]
fn california_2019_agrees_with_mttime() {
    let scratch = Scratch::with_data();
    let reference = &scratch.table("data/moment/expected/solutions.csv")[0];
    let eight = "--only QRDG,RUSS,CVS,OAKV,FARB,SAO,CMB,MNRC";
    let as_mttime = format!(
        "{eight} --depths-km 10,12,20 --set data.zero_phase=true --set data.poles=3 --set screening.disturbed=false \
         --set screening.ill_fitting=false"
    );
    let at_its_depths = format!("{eight} --depths-km 10,12,20");
    for (out, flags) in [("plain", ""), ("eight", eight), ("depths", &at_its_depths), ("alike", &as_mttime)] {
        scratch.run(&format!("{CALIFORNIA} --out {out} {flags}"));
        let solution = scratch.json(&format!("{out}/solution.json"));
        let [angle, mw, depth] = compare(&solution, reference);
        assert!(mw <= 0.1 && depth <= 4.0 && solution["variance_reduction_percent"].as_f64().unwrap() >= 70.0, "{out}");
        assert!(angle <= 15.0, "{out}");
    }
}

#[test]
#[ignore = "needs the reference data"]
fn sargans_2013_agrees_with_bayesisola() {
    let scratch = Scratch::with_data();
    scratch.run(&format!("{SARGANS} --out run"));
    for reference in &scratch.table("data/moment/expected/solutions.csv")[3..] {
        let [angle, mw, _] = compare(&scratch.json("run/solution.json"), reference);
        assert!(angle <= 20.0 && mw <= 0.15);
    }
}
