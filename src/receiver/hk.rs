//! H-kappa stacking (Zhu and Kanamori, 2000), with errors from the bootstrap.

use rand::Rng;
use serde::{Deserialize, Serialize};

use super::layers::check_slowness;
use super::{Moho, ReceiverFunction, StationFunctions, Steps, check_ranges};
use crate::cluster::World;
use crate::error::{Result, ensure};
use crate::{random, stats};

/// A bootstrap maximum this close to the stack's own, in km and in kappa, is the same peak.
const SAME_PEAK: [f64; 2] = [3.0, 0.1];
const FEWEST_FUNCTIONS: usize = 5;
const MOST_NODES: usize = 2_000_000;

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Settings {
    /// The crust's mean P velocity.
    pub vp: f64,
    pub h_km: Steps,
    pub kappa: Steps,
    /// Of Ps, PpPs, and PpSs with PsPs.
    pub weights: [f64; 3],
    pub bootstrap: usize,
    /// The share of bootstrap draws that must find the same peak.
    pub min_agreement: f64,
    pub seed: u64,
}

impl Default for Settings {
    fn default() -> Self {
        Self {
            vp: 6.3,
            h_km: Steps([20.0, 70.0, 0.1]),
            kappa: Steps([1.6, 2.0, 0.01]),
            weights: [0.7, 0.2, 0.1],
            bootstrap: 200,
            min_agreement: 0.68,
            seed: 1,
        }
    }
}

impl Settings {
    pub fn check(&self) -> Result<()> {
        self.h_km.check("h_km", [0.1, 200.0])?;
        self.kappa.check("kappa", [1.2, 5.0])?;
        ensure!(
            self.h_km.count() * self.kappa.count() <= MOST_NODES,
            "the grid has more than the limit of {MOST_NODES} nodes"
        );
        ensure!(self.weights[0] > 0.0, "the first of the weights, that of Ps, must be above 0");
        check_ranges(&self.weights.map(|weight| ("a weight", weight, [0.0, 100.0])))?;
        check_ranges(&[
            ("vp (km/s)", self.vp, [1.5, 9.0]),
            ("bootstrap", self.bootstrap as f64, [20.0, 5000.0]),
            ("min_agreement", self.min_agreement, [0.0, 1.0]),
        ])
    }

    /// Thickness and kappa of a node of the grid.
    pub fn node(&self, index: usize) -> [f64; 2] {
        [self.h_km.value(index / self.kappa.count()), self.kappa.value(index % self.kappa.count())]
    }

    /// The delays of the three phases after P.
    pub fn delays(&self, [h_km, kappa]: [f64; 2], slowness: f64) -> [f64; 3] {
        let [p, s] = [1.0, kappa].map(|ratio| ((ratio / self.vp).powi(2) - slowness * slowness).sqrt());
        [h_km * (s - p), h_km * (s + p), 2.0 * h_km * s]
    }

    fn score(&self, function: &ReceiverFunction, node: usize) -> f64 {
        let [ps, ppps, ppss] =
            self.delays(self.node(node), function.slowness_s_km).map(|time| function.radial.at(time));
        self.weights[0] * ps + self.weights[1] * ppps - self.weights[2] * ppss
    }
}

#[derive(Debug, Clone, PartialEq)]
pub struct Estimate {
    /// Thickness below the station in km, and Vp/Vs.
    pub best: [f64; 2],
    /// Their standard deviations over all draws.
    pub deviation: [f64; 2],
    /// The share of draws that find the same peak.
    pub agreement: f64,
    /// Why the maximum is not to be trusted.
    pub doubt: Option<String>,
    /// The mean stack, kappa running fastest.
    pub surface: ndarray::Array2<f64>,
    pub draws: Vec<[f64; 2]>,
}

impl Estimate {
    pub fn moho(&self, site: &StationFunctions) -> Moho {
        let thickness_km = self.doubt.clone().map_or(Ok([self.best[0], self.deviation[0]]), Err);
        Moho { station: site.name.clone(), position: site.position, thickness_km }
    }
}

/// Collective.
pub fn estimate(world: &World, site: &StationFunctions, settings: &Settings) -> Result<Estimate> {
    let functions = &site.functions;
    let columns = settings.kappa.count();
    functions.iter().try_for_each(|function| check_slowness(function.slowness_s_km, settings.vp))?;
    let draw = |number: usize| {
        let mut generator = random::generator(settings.seed, "H-kappa bootstrap", number as u64);
        functions.iter().map(|_| generator.random_range(0..functions.len())).collect::<Vec<_>>()
    };
    let draws: Vec<Vec<usize>> = (0..settings.bootstrap).map(draw).collect();
    // Row by row, so that memory does not grow with the number of nodes times that of receiver functions.
    let rows = world.map(settings.h_km.count(), |row| {
        let scores =
            |function| (row * columns..(row + 1) * columns).map(|node| settings.score(function, node)).collect();
        let scores: Vec<Vec<f64>> = functions.iter().map(scores).collect();
        let stack = |members: &mut dyn Iterator<Item = usize>| {
            let mut sums = vec![0.0; columns];
            members.for_each(|member| sums.iter_mut().zip(&scores[member]).for_each(|(sum, score)| *sum += score));
            sums
        };
        let peaks: Vec<_> = draws
            .iter()
            .map(|draw| highest(stack(&mut draw.iter().copied()).into_iter().zip(row * columns..)))
            .collect();
        (stack(&mut (0..functions.len())), peaks)
    });
    let surface: Vec<f64> = rows.iter().flat_map(|row| &row.0).map(|sum| sum / functions.len() as f64).collect();
    let (height, node) = highest(surface.iter().copied().zip(0..));
    let best = settings.node(node);
    let draws: Vec<_> =
        (0..draws.len()).map(|draw| settings.node(highest(rows.iter().map(|row| row.1[draw])).1)).collect();
    let same = draws.iter().filter(|draw| (0..2).all(|i| (draw[i] - best[i]).abs() <= SAME_PEAK[i] + 1e-9));
    let agreement = same.count() as f64 / draws.len() as f64;
    let deviation = [0, 1].map(|i| {
        let mean = stats::mean(draws.iter().map(|draw| draw[i])).unwrap_or_default();
        (draws.iter().map(|draw| (draw[i] - mean).powi(2)).sum::<f64>() / (draws.len() - 1) as f64).sqrt()
    });
    let doubt = doubt(site, settings, node, height, agreement);
    let surface =
        ndarray::Array2::from_shape_vec([rows.len(), rows[0].0.len()], surface).expect("the rows are of one length");
    Ok(Estimate { best, deviation, agreement, doubt, surface, draws })
}

fn highest(values: impl Iterator<Item = (f64, usize)>) -> (f64, usize) {
    values.max_by(|a, b| a.0.total_cmp(&b.0)).expect("a grid has nodes")
}

fn doubt(site: &StationFunctions, settings: &Settings, node: usize, height: f64, agreement: f64) -> Option<String> {
    let count = site.functions.len();
    let rows = settings.h_km.count();
    let columns = settings.kappa.count();
    let on_edge = |index: usize, count: usize| count > 1 && (index == 0 || index == count - 1);
    let ends_early =
        |f: &&ReceiverFunction| f.radial.end_s() < settings.delays(settings.node(node), f.slowness_s_km)[2];
    let faults = [
        (count < FEWEST_FUNCTIONS, format!("fewer than {FEWEST_FUNCTIONS} receiver functions")),
        (height <= 0.0, "the stack is nowhere positive".into()),
        (on_edge(node / columns, rows), "it lies on the edge of h_km".into()),
        (on_edge(node % columns, columns), "it lies on the edge of kappa".into()),
        (2 * site.functions.iter().filter(ends_early).count() > count, "the traces end before its multiples".into()),
        (agreement < settings.min_agreement, format!("only {:.0}% of the bootstrap draws find it", 100.0 * agreement)),
    ];
    let reasons: Vec<String> = faults.into_iter().filter_map(|(holds, reason)| holds.then_some(reason)).collect();
    (!reasons.is_empty()).then(|| format!("no stable maximum: {}", reasons.join("; ")))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::receiver::layers::ElasticLayer;
    use crate::receiver::{Axis, synthetic};

    fn estimate_under(mantle_vs: f64) -> Estimate {
        let crust = ElasticLayer { thickness_km: 33.0, vp: 6.3, vs: 6.3 / 1.78, density: 2.8 };
        let below = if mantle_vs > 0.0 {
            ElasticLayer { thickness_km: 0.0, vp: 8.1, vs: mantle_vs, density: 3.3 }
        } else {
            crust
        };
        let function = |number: u64| {
            let slowness_s_km = 0.04 + 0.004 * number as f64;
            let mut radial = synthetic(&[crust, below], slowness_s_km, 2.5, Axis::within([-5.0, 50.0], 0.1)).unwrap();
            radial.add_noise(2.5, 0.03, number);
            ReceiverFunction { slowness_s_km, back_azimuth: None, gauss: None, radial, transverse: None }
        };
        let site = StationFunctions { name: "A".into(), position: None, functions: (0..10).map(function).collect() };
        estimate(&World::solo(), &site, &Settings::default()).unwrap()
    }

    #[test]
    fn a_moho_is_found_and_noise_is_not_taken_for_one() {
        let found = estimate_under(4.5);
        assert!((found.best[0] - 33.0).abs() < 0.4 && (found.best[1] - 1.78).abs() < 0.015, "{:?}", found.best);
        assert!(found.doubt.is_none() && found.deviation[0] < 0.5);
        assert!(estimate_under(0.0).doubt.is_some());
    }
}
