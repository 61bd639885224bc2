//! How far each delay is trusted, judged from the residuals: the noise level, outliers and cycle skips.

use super::Status;
use super::gather::Gather;
use crate::stats::{SIGMA_PER_MAD, correlation, median};

/// Residuals beyond this many standard deviations are left out once the map has taken shape.
const OUTLIER: f64 = 6.0;
/// The most whole periods by which a delay is moved.
const MOST_CYCLES: f64 = 3.0;

#[derive(Debug, Clone, Copy)]
pub struct Weighted {
    /// After any skipped cycles are taken off.
    pub residual_s: f64,
    /// The standard deviation of its noise.
    pub sigma_s: f64,
    /// From 0 for an outlier to 1.
    pub robust_weight: f64,
    pub status: Status,
}

pub struct Weights {
    /// For each gather and datum.
    pub data: Vec<Vec<Weighted>>,
    /// How many delays carry as much as one independent one, because neighbours share their errors.
    pub redundancy: f64,
}

impl Weights {
    /// The median standard deviation of a delay.
    pub fn noise_s(&self) -> f64 {
        median(self.data.iter().flatten().map(|datum| datum.sigma_s)).unwrap_or(0.0)
    }
}

pub struct ResidualStatistics<'a> {
    pub period_s: f64,
    /// The least that the noise may be, as a multiple of the stated uncertainties.
    pub least_scale: f64,
    /// The number of unknowns that the data have fixed, which makes residuals smaller than the noise.
    pub fitted: f64,
    /// Until the map has taken shape a large residual may be structure, so it is only held back (Huber, 1964).
    pub settled: bool,
    /// Each station's nearest neighbour.
    pub neighbours: &'a [usize],
}

impl ResidualStatistics<'_> {
    pub fn weigh(&self, gathers: &[Gather], residuals: &[Vec<f64>]) -> Weights {
        let sizes = |gather: &Gather, residuals: &[f64]| -> Vec<f64> {
            gather.data.iter().zip(residuals).map(|(datum, r)| SIGMA_PER_MAD * r.abs() / datum.uncertainty_s).collect()
        };
        let sizes: Vec<Vec<f64>> = gathers.iter().zip(residuals).map(|(gather, own)| sizes(gather, own)).collect();
        let count = sizes.iter().map(Vec::len).sum::<usize>() as f64;
        let unfitted = (1.0 - self.fitted / count).max(0.1).sqrt();
        let scale = (median(sizes.iter().flatten().copied()).unwrap_or(0.0) / unfitted).max(self.least_scale);
        let data = gathers.iter().zip(residuals).zip(sizes).map(|((gather, residuals), sizes)| {
            // An event that is noisy as a whole counts for less as a whole. What a station's paths share is more
            // likely the ground beneath it.
            let scale = if gather.from_station { scale } else { scale.max(median(sizes).unwrap_or(0.0) / 1.3) };
            gather.data.iter().zip(residuals).map(|(datum, &r)| self.judge(r, scale * datum.uncertainty_s)).collect()
        });
        let data: Vec<Vec<Weighted>> = data.collect();
        Weights { redundancy: self.redundancy(gathers, &data), data }
    }

    fn judge(&self, residual_s: f64, sigma_s: f64) -> Weighted {
        let size = residual_s.abs() / sigma_s;
        if !self.settled {
            return Weighted { residual_s, sigma_s, robust_weight: (1.5 / size).min(1.0), status: Status::Used };
        }
        let cycles = (residual_s / self.period_s).round();
        let rest = residual_s - cycles * self.period_s;
        let skipped =
            size > OUTLIER && cycles.abs() <= MOST_CYCLES && rest.abs() < (3.0 * sigma_s).min(self.period_s / 6.0);
        let (residual_s, status) = match (skipped, size > OUTLIER) {
            (true, _) => (rest, Status::CycleSkip),
            (false, true) => return Weighted { residual_s, sigma_s, robust_weight: 0.0, status: Status::Outlier },
            (false, false) => (residual_s, Status::Used),
        };
        Weighted { residual_s, sigma_s, robust_weight: 1.0 / (1.0 + (residual_s / (3.5 * sigma_s)).powi(4)), status }
    }

    /// From the correlation of neighbours' residuals, as for a first-order autoregressive series. Only an
    /// earthquake's wave brings in shared errors: between stations, what neighbouring paths share is structure.
    fn redundancy(&self, gathers: &[Gather], data: &[Vec<Weighted>]) -> f64 {
        let mut pairs = Vec::new();
        for (gather, weighted) in gathers.iter().zip(data).filter(|(gather, _)| !gather.from_station) {
            let size = |index: usize| (weighted[index].residual_s / weighted[index].sigma_s).clamp(-3.0, 3.0);
            for (index, datum) in gather.data.iter().enumerate() {
                let next = gather.data.binary_search_by_key(&self.neighbours[datum.station], |other| other.station);
                pairs.extend(next.ok().map(|next| (size(index), size(next))));
            }
        }
        let shared = correlation(&pairs).unwrap_or(0.0).clamp(0.0, 0.6);
        (1.0 + shared) / (1.0 - shared)
    }
}
