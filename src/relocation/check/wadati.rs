//! Vp/Vs from S times against P times (Wadati, 1933), which needs neither hypocentres nor a model.
//!
//! All events share one slope, and each has an intercept of its own, which stands for its unknown origin time.

use serde::{Deserialize, Serialize};

use crate::catalog::Wave;
use crate::cluster::World;
use crate::locate::Earthquake;
use crate::stats::{SIGMA_PER_MAD, median};

/// Tukey's biweight falls to zero at this many standard deviations.
const CUTOFF: f64 = 4.685;
/// S picks are taken to scatter this many times as much as P picks, which decides how errors in P are allowed for.
const S_SCATTER: f64 = 2.0;
const FEWEST_SPARE_PAIRS: usize = 3;

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct Wadati {
    pub vp_vs: f64,
    /// One standard deviation.
    pub error: f64,
    /// Stations with both picks, in events that have at least two of them.
    pub pairs: usize,
    pub outliers: usize,
    /// The robust standard deviation of S times about the line.
    pub scatter_s: f64,
    /// For each pair: the P time since the fitted origin, S less P, and whether it counts. They stay on their rank.
    #[serde(skip)]
    pub points: Vec<(f64, f64, bool)>,
}

impl Wadati {
    /// Collective: the fit to all ranks' events. Only the root has the points.
    pub fn of_earthquakes(world: &World, earthquakes: &[Earthquake]) -> Option<Self> {
        let pairs = |earthquake: &Earthquake| {
            let (p, s) =
                earthquake.observations.split_at(earthquake.observations.partition_point(|o| o.wave == Wave::P));
            let both = s
                .iter()
                .filter_map(|s| Some([p[p.binary_search_by_key(&s.station, |p| p.station).ok()?].time_s, s.time_s]));
            both.collect::<Vec<[f64; 2]>>()
        };
        let events = world.gather(earthquakes.iter().map(pairs).filter(|pairs| pairs.len() >= 2).collect());
        world.share_from_root(|| Ok(Self::fit(events))).ok().flatten()
    }

    /// From each event's P and S times, at two stations or more. `None` if they are too few, or show no slope above 1.
    fn fit(mut events: Vec<Vec<[f64; 2]>>) -> Option<Self> {
        events.iter_mut().for_each(|pairs| pairs.sort_by(|a, b| a[0].total_cmp(&b[0])));
        let pairs: usize = events.iter().map(Vec::len).sum();
        let apart = events.iter().flat_map(|pairs| pairs.iter().zip(&pairs[pairs.len().div_ceil(2)..]));
        let mut slope = median(apart.filter(|(a, b)| b[0] > a[0]).map(|(a, b)| (b[1] - a[1]) / (b[0] - a[0])))?;
        let mut scatter_s = 0.0;
        let mut error = 0.0;
        let mut intercepts = Vec::new();
        for _ in 0..8 {
            intercepts =
                events.iter().map(|pairs| median(pairs.iter().map(|[p, s]| s - slope * p)).unwrap_or(0.0)).collect();
            // Differences between neighbours are free of the intercept, whose median fits one pair exactly.
            let steps = events.iter().flat_map(|pairs| pairs.windows(2));
            let steps = steps.map(|two| (two[1][1] - two[0][1] - slope * (two[1][0] - two[0][0])).abs());
            scatter_s = (SIGMA_PER_MAD * median(steps)? / 2f64.sqrt()).max(1e-5);
            let [pp, ps, ss] = events.iter().zip(&intercepts).fold([0.0; 3], |sums, (pairs, intercept)| {
                let weight = |[p, s]: [f64; 2]| {
                    (1.0 - ((s - slope * p - intercept) / (CUTOFF * scatter_s)).powi(2)).max(0.0).powi(2)
                };
                add_moments(sums, pairs, weight)
            });
            // Deming's regression, since P times have errors too.
            let ratio = S_SCATTER * S_SCATTER;
            let excess = ss - S_SCATTER * S_SCATTER * pp;
            slope = (excess + (excess * excess + 4.0 * ratio * ps * ps).sqrt()) / (2.0 * ps);
            error = scatter_s / pp.sqrt();
        }
        let points = events.iter().zip(intercepts).flat_map(|(pairs, intercept)| {
            let counts = move |p: f64, s: f64| (s - slope * p - intercept).abs() < CUTOFF * scatter_s;
            pairs.iter().map(move |&[p, s]| (p + intercept / (slope - 1.0), s - p, counts(p, s)))
        });
        let points: Vec<(f64, f64, bool)> = points.collect();
        let outliers = points.iter().filter(|point| !point.2).count();
        let sound = slope > 1.0 && error.is_finite() && pairs >= events.len() + FEWEST_SPARE_PAIRS;
        sound.then_some(Self { vp_vs: slope, error, pairs, outliers, scatter_s, points })
    }
}

/// Adds one event's weighted second moments about its weighted mean.
fn add_moments(sums: [f64; 3], pairs: &[[f64; 2]], weight: impl Fn([f64; 2]) -> f64) -> [f64; 3] {
    let total = pairs.iter().map(|&pair| weight(pair)).sum::<f64>().max(1e-300);
    let [p0, s0] = [0, 1].map(|k| pairs.iter().map(|&pair| weight(pair) * pair[k]).sum::<f64>() / total);
    pairs.iter().fold(sums, |[pp, ps, ss], &pair| {
        let w = weight(pair);
        let p = pair[0] - p0;
        let s = pair[1] - s0;
        [pp + w * p * p, ps + w * p * s, ss + w * s * s]
    })
}

#[cfg(test)]
mod tests {
    use rand::Rng;

    use super::*;
    use crate::random::{generator, normal};

    #[test]
    fn unknown_origins_and_late_blunders_leave_the_ratio_alone() {
        let mut random = generator(1, "test", 0);
        let mut pair = |origin: f64| {
            let time = random.random_range(1.0..8.0);
            let blunder = if random.random::<f64>() < 0.15 { 3.0 } else { 0.0 };
            [origin + time + 0.1 * normal(&mut random), origin + 1.81 * time + 0.2 * normal(&mut random) + blunder]
        };
        let fit =
            Wadati::fit((0..500).map(|event| (0..8).map(|_| pair(f64::from(event))).collect()).collect()).unwrap();
        assert!((fit.vp_vs - 1.81).abs() < 0.008 && fit.error < 0.004, "{} +- {}", fit.vp_vs, fit.error);
        assert!((500..750).contains(&fit.outliers), "{}", fit.outliers);
    }
}
