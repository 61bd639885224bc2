//! A synthetic study in flat constant layers, by a ray tracer that shares nothing with the program's.

use std::fmt::Write;

use geographiclib_rs::{DirectGeodesic, Geodesic, InverseGeodesic};
use rand::{Rng, SeedableRng};

use crate::common::{Row, Scratch};

/// Top in km, Vp and Vs. No ray reaches the last layer.
pub const LAYERS: [[f64; 3]; 4] = [[-1.0, 4.8, 2.7], [4.0, 5.8, 3.35], [10.0, 6.4, 3.7], [60.0, 8.0, 4.6]];
pub const INPUTS: &str = "--picks picks.csv --stations stations.csv --model model.csv";

#[derive(Clone, Copy)]
pub struct Recipe {
    pub events: usize,
    /// The half-width of the square of epicentres, and the range of depths.
    pub width_km: f64,
    pub depths_km: [f64; 2],
    /// Of P picks; that of S picks is twice as large.
    pub noise_s: f64,
    /// The standard deviation of the stations' delays. Station S0 has none.
    pub delay_s: f64,
}

pub struct Study {
    pub delays: Vec<[f64; 2]>,
    /// For each event and station, the P and S time with the delay and without noise.
    pub times: Vec<Vec<[f64; 2]>>,
}

/// The first arrival between two depths, the shallower first.
fn first_arrival(wave: usize, [upper, lower]: [f64; 2], distance: f64) -> f64 {
    let legs = |from: f64, to: f64| {
        let bottoms = LAYERS.iter().skip(1).map(|layer| layer[0]).chain([f64::INFINITY]);
        let layers = LAYERS
            .iter()
            .zip(bottoms)
            .map(move |(layer, bottom)| (to.min(bottom) - from.max(layer[0]), layer[1 + wave]));
        layers.filter(|(thickness, _)| *thickness > 0.0).collect::<Vec<(f64, f64)>>()
    };
    let reach =
        |legs: &[(f64, f64)], p: f64| legs.iter().map(|(h, v)| h * p / (v.powi(-2) - p * p).sqrt()).sum::<f64>();
    let time = |legs: &[(f64, f64)], p: f64| {
        p * distance + legs.iter().map(|(h, v)| h * (v.powi(-2) - p * p).sqrt()).sum::<f64>()
    };
    let direct = legs(upper, lower);
    let [p, _] = (0..45).fold([0.0, 1.0 / direct[direct.len() - 1].1], |[low, high], _| {
        let middle = 0.5 * (low + high);
        if reach(&direct, middle) < distance { [middle, high] } else { [low, middle] }
    });
    let heads = LAYERS.iter().filter(|layer| layer[0] > lower).filter_map(|layer| {
        let both = [legs(upper, layer[0]), legs(lower, layer[0])].concat();
        let p = 1.0 / layer[1 + wave];
        (reach(&both, p) <= distance).then(|| time(&both, p))
    });
    heads.fold(time(&direct, p), f64::min)
}

fn place(east_km: f64, north_km: f64) -> (f64, f64) {
    Geodesic::wgs84().direct(46.0, 8.0, east_km.atan2(north_km).to_degrees(), 1e3 * east_km.hypot(north_km))
}

impl Recipe {
    pub const SPREAD: Recipe =
        Recipe { events: 150, width_km: 18.0, depths_km: [1.0, 16.0], noise_s: 0.01, delay_s: 0.0 };

    /// Writes picks.csv, stations.csv, model.csv and truth.csv. Event N happens N minutes into 2020. events.pha holds the
    /// same picks, with hypocentres that are 0.3 km off in each direction.
    pub fn write(self, scratch: &Scratch) -> Study {
        let mut random = rand_pcg::Pcg64Mcg::seed_from_u64(1);
        let mut even = rand_pcg::Pcg64Mcg::seed_from_u64(2);
        let mut normal = || random.sample::<f64, _>(rand_distr::StandardNormal);
        let spiral = |k: f64| (place(8.0 * k.sqrt() * (2.4 * k).sin(), 8.0 * k.sqrt() * (2.4 * k).cos()), 40.0 * k);
        let stations: Vec<_> = (0..16).map(|k| spiral(f64::from(k))).collect();
        let delays: Vec<[f64; 2]> =
            (0..16).map(|k| [(); 2].map(|()| f64::from(k.min(1)) * self.delay_s * normal())).collect();
        let rows = stations
            .iter()
            .enumerate()
            .map(|(k, ((latitude, longitude), metres))| format!("S{k},{latitude},{longitude},{metres}\n"));
        scratch.write("stations.csv", format!("station,latitude,longitude,elevation_m\n{}", rows.collect::<String>()));
        scratch.write("model.csv", model(1.0));

        let mut picks = String::from("event,station,phase,time\n");
        let mut truth = String::from("event,latitude,longitude,depth_km\n");
        let mut phases = String::new();
        let mut times = Vec::new();
        for event in 1..=self.events {
            let [east, north] = [(); 2].map(|()| even.random_range(-self.width_km..self.width_km));
            let (latitude, longitude) = place(east, north);
            let depth = even.random_range(self.depths_km[0]..self.depths_km[1]);
            let hour = event / 60;
            let minute = event % 60;
            let listed = place(east + 0.3 * normal(), north + 0.3 * normal());
            writeln!(truth, "{event},{latitude},{longitude},{depth}").unwrap();
            writeln!(
                phases,
                "# 2020 1 1 {hour} {minute} 0.0 {:.5} {:.5} {:.3} 1.0 0 0 0 {event}",
                listed.0,
                listed.1,
                depth + 0.3 * normal()
            )
            .unwrap();
            let exact = stations.iter().zip(&delays).map(|((at, metres), delay)| {
                let distance: f64 = Geodesic::wgs84().inverse(latitude, longitude, at.0, at.1);
                [0, 1].map(|wave| first_arrival(wave, [-metres / 1e3, depth], distance / 1e3) + delay[wave])
            });
            times.push(exact.collect::<Vec<[f64; 2]>>());
            for (station, wave) in (0..stations.len()).flat_map(|station| [(station, 0), (station, 1)]) {
                let time = times[event - 1][station][wave] + self.noise_s * [1.0, 2.0][wave] * normal();
                let phase = ["P", "S"][wave];
                if even.random::<f64>() < 0.75 {
                    writeln!(picks, "{event},S{station},{phase},2020-01-01T{hour:02}:{minute:02}:{time:07.4}Z")
                        .unwrap();
                    writeln!(phases, "S{station} {time:.4} 1.0 {phase}").unwrap();
                }
            }
        }
        [("picks.csv", picks), ("truth.csv", truth), ("events.pha", phases)]
            .into_iter()
            .for_each(|(name, text)| scratch.write(name, text));
        Study { delays, times }
    }
}

/// The true model with its velocities multiplied.
pub fn model(factor: f64) -> String {
    format!("top_km,vp,vs\n{}", LAYERS.map(|[top, vp, vs]| format!("{top},{},{}\n", vp * factor, vs * factor)).concat())
}

/// Each event of a run with its error in km east, north and down, about the mean error if `relative`.
pub fn errors(scratch: &Scratch, run: &str, relative: bool) -> Vec<(Row, [f64; 3])> {
    let events = scratch.table(&format!("{run}/events.csv")).into_iter().zip(scratch.table("truth.csv"));
    let offsets = events.map(|(found, truth)| {
        let offset = [("longitude", 77.46), ("latitude", 111.15), ("depth_km", 1.0)]
            .map(|(key, km)| km * (found.number(key) - truth.number(key)));
        (found, offset)
    });
    let offsets: Vec<(Row, [f64; 3])> = offsets.collect();
    let mean = [0, 1, 2]
        .map(|k| f64::from(relative) * offsets.iter().map(|event| event.1[k]).sum::<f64>() / offsets.len() as f64);
    offsets.into_iter().map(|(row, offset)| (row, [0, 1, 2].map(|k| offset[k] - mean[k]))).collect()
}

pub fn median_error_km(errors: &[(Row, [f64; 3])]) -> f64 {
    crate::common::median(errors.iter().map(|(_, [east, north, down])| east.hypot(*north).hypot(*down)))
}

/// The fraction of the true sources that lie within their ellipsoids.
pub fn within_ellipsoids(errors: &[(Row, [f64; 3])]) -> f64 {
    let inside = errors.iter().filter(|(row, [east, north, down])| {
        let along = |axis: &str| {
            let [azimuth, plunge] =
                ["azimuth", "plunge"].map(|angle| row.number(&format!("{axis}_{angle}_deg")).to_radians());
            ((east * azimuth.sin() + north * azimuth.cos()) * plunge.cos() + down * plunge.sin())
                / row.number(&format!("{axis}_km"))
        };
        ["major", "middle", "minor"].map(along).iter().map(|part| part * part).sum::<f64>() <= 1.0
    });
    inside.count() as f64 / errors.len() as f64
}

pub fn assert_figures(scratch: &Scratch, run: &str, names: &[&str]) {
    for name in names {
        assert!(scratch.read(&format!("{run}/figures/{name}.svg")).contains("<svg"));
        assert!(std::fs::read(scratch.path(&format!("{run}/figures/{name}.png"))).unwrap().starts_with(b"\x89PNG"));
    }
}

/// Runs a command on one rank, and again from its config.toml on three: the tables must be the same.
pub fn assert_repeats(scratch: &Scratch, command: &str, tables: &[&str]) {
    scratch.run(&format!("{command} --no-figures --out one"));
    scratch.run_on(3, &format!("{command} --no-figures --config one/config.toml --out three"));
    for name in ["events.csv", "residuals.csv", "stations.csv", "config.toml"].iter().chain(tables) {
        assert!(scratch.read(&format!("one/{name}")) == scratch.read(&format!("three/{name}")), "{name} differs");
    }
}
