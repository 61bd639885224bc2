//! The weights of differences (Waldhauser and Ellsworth, 2000), and the misfit that goes with them.

use serde::{Deserialize, Serialize};

use super::Stage;
use super::graph::LinkGraph;
use crate::catalog::Measurement;
use crate::cluster::World;
use crate::stats::SIGMA_PER_MAD;

/// No cutoff is shorter than this, or noise-free times would all be lost to the error of ray tracing.
const SHORTEST_CUTOFF_S: f64 = 1e-4;
/// The standard deviation of a normal distribution over the geometric mean of its absolute values.
const SIGMA_PER_GEOMETRIC_MEAN: f64 = 1.887;
/// With this many arrivals beyond an event's unknowns, its residuals are about as large as the noise.
const ENOUGH_SPARE_ARRIVALS: f64 = 8.0;
/// The steps in which a natural logarithm is counted.
const LOG_STEPS: f64 = 1e6;

/// Of one kind of difference.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
pub struct DifferenceMisfit {
    pub total: usize,
    /// Those with a weight above zero, which the two RMS are of.
    pub used: usize,
    pub rms_s: f64,
    /// With weights that average 1.
    pub weighted_rms_s: f64,
}

impl LinkGraph {
    /// Collective: weighs each difference by its stage, the separation of its events and its residual.
    pub fn weigh(&mut self, world: &World, stage: &Stage) {
        for pair in &self.pairs {
            let weighting = stage.weighting(pair.measurement);
            // Correlation times keep their weight for longer, and then lose it faster.
            let power = [3, 5][pair.measurement as usize];
            let taper = weighting
                .separation_km
                .map_or(1.0, |km| (1.0 - (self.separation_km(pair) / km).powi(power)).max(0.0).powi(power));
            let weights = weighting.weights.map(|weight| (weight * taper) as f32);
            self.links[pair.links.clone()]
                .iter_mut()
                .for_each(|link| link.weight = link.input_weight * weights[link.wave]);
        }
        let widening = self.sparseness();
        self.cutoffs_s = Measurement::BOTH.map(|measurement| match stage.weighting(measurement).cutoff? {
            seconds if seconds < 1.0 => Some(seconds),
            sigmas => {
                let sizes: Vec<f64> = self.live(measurement).map(|(_, residual)| residual.abs()).collect();
                Some((widening * sigmas * SIGMA_PER_MAD * world.quantile(&sizes, 0.5)?).max(SHORTEST_CUTOFF_S))
            }
        });
        let event_cutoffs_s = Measurement::BOTH.map(|measurement| {
            let weighting = stage.weighting(measurement);
            let sigmas = weighting.cutoff.filter(|&sigmas| weighting.cutoff_by_event && sigmas >= 1.0)?;
            Some(
                self.scatter_by_event(world, measurement)
                    .into_iter()
                    .map(|sigma_s| widening * sigmas * sigma_s)
                    .collect::<Vec<_>>(),
            )
        });
        for pair in &self.pairs {
            let Some(mut cutoff_s) = self.cutoffs_s[pair.measurement as usize] else { continue };
            if let Some(own) = &event_cutoffs_s[pair.measurement as usize] {
                cutoff_s = cutoff_s.max(own[pair.events[0]]).max(own[pair.events[1]]);
            }
            let per_cutoff = cutoff_s.recip() as f32;
            for link in &mut self.links[pair.links.clone()] {
                link.weight *= (1.0 - (link.residual_s.abs() * per_cutoff).powi(3)).max(0.0).powi(3);
            }
        }
    }

    /// A factor on cutoffs, above 1 where events have few arrivals beyond their four unknowns. Their fit then hides
    /// most of the noise, and each difference that is cut off would shrink the residuals and the cutoff further.
    fn sparseness(&self) -> f64 {
        let events = (0..self.hypocentres.len()).filter(|&event| !self.rays_of(event).is_empty()).count();
        let spare = self.rays.len() as f64 / events as f64 - 4.0;
        (ENOUGH_SPARE_ARRIVALS / spare.max(1.0)).max(1.0)
    }

    /// Collective: the standard deviation of each event's residuals of one kind. It is taken from their geometric mean,
    /// which blunders hardly raise, and which unlike a median can be summed over ranks.
    fn scatter_by_event(&self, world: &World, measurement: Measurement) -> Vec<f64> {
        // For each event, the number of residuals and the sum of their logarithms, in whole steps that add exactly.
        let mut sums = vec![[0i64; 2]; self.hypocentres.len()];
        for (pair, links) in self.grouped().filter(|(pair, _)| pair.measurement == measurement) {
            for link in links.iter().filter(|link| link.weight > 0.0) {
                let steps = (LOG_STEPS * f64::from(link.residual_s.abs()).max(SHORTEST_CUTOFF_S).ln()) as i64;
                for event in pair.events {
                    sums[event][0] += 1;
                    sums[event][1] += steps;
                }
            }
        }
        world.sum(sums.as_flattened_mut());
        let scatter =
            |[count, steps]: [i64; 2]| SIGMA_PER_GEOMETRIC_MEAN * (steps as f64 / (LOG_STEPS * count as f64)).exp();
        sums.into_iter().map(|sum| if sum[0] > 0 { scatter(sum) } else { 0.0 }).collect()
    }

    /// Collective: how much farther an error moves the solution than it would with the weights held fixed, because the
    /// weights follow the residuals (Huber, 1981).
    pub fn reweighting_gain(&self, world: &World) -> f64 {
        let sums = self.grouped().map(|(pair, links)| {
            let cutoff = self.cutoffs_s[pair.measurement as usize].unwrap_or(f64::INFINITY);
            links.iter().filter(|link| link.weight > 0.0).fold((0.0, 0.0), |(fixed, following), link| {
                let square = f64::from(link.weight).powi(2);
                let cube = (f64::from(link.residual_s.abs()) / cutoff).powi(3);
                (fixed + square, following + square * (1.0 - 18.0 * cube / (1.0 - cube).max(1e-6)))
            })
        });
        let (fixed, following): (Vec<f64>, Vec<f64>) = sums.unzip();
        (world.exact_sum(&following) / world.exact_sum(&fixed)).max(0.3).recip()
    }

    /// The weight and residual of this rank's differences of one kind that have a weight.
    fn live(&self, measurement: Measurement) -> impl Iterator<Item = (f64, f64)> {
        let links =
            self.grouped().filter(move |(pair, _)| pair.measurement == measurement).flat_map(|(_, links)| links);
        links.filter(|link| link.weight > 0.0).map(|link| (link.weight.into(), link.residual_s.into()))
    }

    /// Collective: `None` if there is no difference of this kind.
    pub fn misfit(&self, world: &World, measurement: Measurement) -> Option<DifferenceMisfit> {
        let mut total = 0;
        let mut sums = [const { Vec::new() }; 4];
        for (_, links) in self.grouped().filter(|(pair, _)| pair.measurement == measurement) {
            total += links.len();
            let terms = links.iter().filter(|link| link.weight > 0.0).fold(
                [0.0; 4],
                |[count, weights, plain, weighted], link| {
                    let weight = f64::from(link.weight);
                    let square = f64::from(link.residual_s).powi(2);
                    [count + 1.0, weights + weight, plain + square, weighted + weight * weight * square]
                },
            );
            sums.iter_mut().zip(terms).for_each(|(sum, term)| sum.push(term));
        }
        let total = Some(world.count(total)).filter(|total| *total > 0)?;
        let [used, weights, plain, weighted] = sums.map(|terms| world.exact_sum(&terms));
        let rms_s = (plain / used).sqrt();
        let weighted_rms_s = (weighted * used).sqrt() / weights;
        Some(DifferenceMisfit { total, used: used.round() as usize, rms_s, weighted_rms_s })
    }
}
