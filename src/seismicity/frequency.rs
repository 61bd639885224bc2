//! The frequency-magnitude distribution: its completeness and its Gutenberg-Richter law, log10 N = a - b M.

use std::f64::consts::LN_10;

use rand::Rng;
use serde::{Deserialize, Serialize};

use super::settings::{Completeness, Magnitudes};
use crate::random::Generator;

/// The range of cut-offs over which a stable b-value is averaged (Woessner and Wiemer, 2005).
const STABILITY_RANGE: f64 = 0.5;

/// Counts of events in bins that are centred on the multiples of their width.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct Distribution {
    bin: f64,
    /// The lowest bin's centre, in bins.
    first: i64,
    counts: Vec<u64>,
}

/// The maximum-likelihood law of the events at or above a magnitude of completeness.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
pub struct Fit {
    pub mc: f64,
    pub events: u64,
    /// For binned magnitudes (Tinti and Mulargia, 1987).
    pub b: f64,
    /// Aki's (1965) estimate with Utsu's half-bin correction, which ZMAP gives.
    pub b_aki_utsu: f64,
    /// The standard error of Shi and Bolt (1982).
    pub b_sd: f64,
    /// For the whole period.
    pub a: f64,
}

impl Distribution {
    /// A magnitude halfway between two centres goes up.
    pub fn new(magnitudes: impl Iterator<Item = f64>, bin: f64) -> Self {
        let bins: Vec<i64> = magnitudes.map(|magnitude| (magnitude / bin + 0.5 + 1e-9).floor() as i64).collect();
        let first = bins.iter().copied().min().unwrap_or(0);
        let mut counts = vec![0; bins.iter().max().map_or(0, |last| (last - first + 1) as usize)];
        bins.iter().for_each(|bin| counts[(bin - first) as usize] += 1);
        Self { bin, first, counts }
    }

    fn magnitude(&self, index: i64) -> f64 {
        ((self.first + index) as f64 * self.bin * 1e6).round() / 1e6
    }

    /// Each bin's magnitude, its count, and the count at or above it.
    pub fn rows(&self) -> impl Iterator<Item = (f64, u64, u64)> + Clone {
        self.counts.iter().zip(0..).scan(self.counts.iter().sum::<u64>(), |left, (&count, index)| {
            Some((self.magnitude(index), count, std::mem::replace(left, *left - count)))
        })
    }

    /// The step in which the magnitudes come, if it is coarser than the bins. Rare stray values do not hide it.
    pub fn coarser_step(&self) -> Option<f64> {
        let total: u64 = self.counts.iter().sum();
        let fits = |&step: &usize| {
            (0..step).any(|phase| {
                let on_step = self.counts.iter().skip(phase).step_by(step);
                on_step.clone().filter(|&&count| count > 0).count() >= 3 && 20 * on_step.sum::<u64>() >= 19 * total
            })
        };
        (2..=(1.0 / self.bin).round() as usize).rev().find(fits).map(|step| self.magnitude(step as i64 - self.first))
    }

    /// The fullest bin, or the lowest of equals (Wiemer and Wyss, 2000).
    pub fn max_curvature(&self) -> f64 {
        let fullest = (0..self.counts.len()).rev().max_by_key(|&index| self.counts[index]);
        self.magnitude(fullest.unwrap_or(0) as i64)
    }

    /// The lowest cut-off whose b-value is within its standard error of the mean over the next half unit (Cao and
    /// Gao, 2002). `None` if there is none with `min_events`.
    pub fn b_stability(&self, min_events: usize) -> Option<f64> {
        let steps = ((STABILITY_RANGE / self.bin - 1e-9).ceil() as usize).max(2);
        let fits: Vec<Fit> = (0..self.counts.len()).map_while(|index| self.fit(self.magnitude(index as i64))).collect();
        let stable = |range: &&[Fit]| {
            let mean = range.iter().map(|fit| fit.b).sum::<f64>() / steps as f64;
            range[0].events >= min_events as u64 && (mean - range[0].b).abs() <= range[0].b_sd
        };
        fits.windows(steps).find(stable).map(|range| range[0].mc)
    }

    /// `None` for fewer than two events, or if all are in the bin of `mc`.
    pub fn fit(&self, mc: f64) -> Option<Fit> {
        let start = (mc / self.bin).round() as i64 - self.first;
        let mut n = 0.0;
        let mut sum = 0.0;
        let mut squares = 0.0;
        for (&count, index) in self.counts.iter().zip(0i64..).skip(start.max(0) as usize) {
            let count = count as f64;
            let above = (index - start) as f64 * self.bin;
            n += count;
            sum += count * above;
            squares += count * above * above;
        }
        (n >= 2.0 && sum > 0.0).then(|| {
            let mean = sum / n;
            let mc = self.magnitude(start);
            let b = (self.bin / mean).ln_1p() / (self.bin * LN_10);
            let b_sd = LN_10 * b * b * ((squares / n - mean * mean).max(0.0) / (n - 1.0)).sqrt();
            Fit {
                mc,
                events: n as u64,
                b,
                b_aki_utsu: 1.0 / (LN_10 * (mean + 0.5 * self.bin)),
                b_sd,
                a: n.log10() + b * mc,
            }
        })
    }

    /// The law above the completeness that the settings ask for. `None` if too few events are that large.
    pub(super) fn estimate(&self, settings: &Magnitudes) -> Option<Fit> {
        let mc = match (settings.mc, settings.mc_method) {
            (Some(mc), _) => mc,
            (None, Completeness::MaxCurvature) => self.max_curvature(),
            (None, Completeness::BStability) => self.b_stability(settings.min_events)?,
        };
        self.fit(mc + settings.mc_correction).filter(|fit| fit.events >= settings.min_events as u64)
    }

    /// The distribution of as many events drawn with replacement: one binomial draw a bin, whatever their number.
    pub(super) fn resampled(&self, random: &mut Generator) -> Self {
        let mut to_draw: u64 = self.counts.iter().sum();
        let counts = self.rows().map(|(_, count, from_here)| {
            let binomial = rand_distr::Binomial::new(to_draw, count as f64 / from_here as f64);
            let drawn = binomial.map_or(0, |binomial| random.sample(binomial));
            to_draw -= drawn;
            drawn
        });
        Self { counts: counts.collect(), ..*self }
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;
    use rand::Rng;

    use super::*;
    use crate::random::generator;
    use crate::seismicity::deviation;

    /// Complete from the bin of 2.0; below that, detection falls off fast.
    fn sample(b: f64, count: usize, seed: u64) -> Distribution {
        let mut random = generator(seed, "magnitudes", 0);
        let draws = std::iter::repeat_with(|| {
            let magnitude = 1.45 - random.random::<f64>().log10() / b;
            (random.random::<f64>() < 10f64.powf(4.0 * (magnitude - 1.95))).then_some(magnitude)
        });
        Distribution::new(draws.flatten().take(count), 0.1)
    }

    proptest! {
        #![proptest_config(crate::testing::seeded(12))]

        #[test]
        fn a_known_law_and_its_completeness_are_recovered(b in 0.7..1.4f64, seed: u64) {
            let distribution = sample(b, 20_000, seed);
            let fit = distribution.fit(2.0).unwrap();
            prop_assert!((fit.b - b).abs() < 4.0 * fit.b_sd, "{fit:?}");
            prop_assert!((10f64.powf(fit.a - fit.b * 2.0) - fit.events as f64).abs() < 1e-6);
            prop_assert_eq!(distribution.max_curvature(), 2.0);
            prop_assert!((2.0..=2.5).contains(&distribution.b_stability(50).unwrap()));
            prop_assert_eq!(distribution.coarser_step(), None);
        }
    }

    #[test]
    fn the_bootstrap_spread_is_the_formal_error() {
        let distribution = sample(1.0, 3000, 5);
        let resamples = (0..600).map(|item| distribution.resampled(&mut generator(1, "test", item)));
        assert!(resamples.clone().all(|one| one.counts.iter().sum::<u64>() == 3000));
        let spread = deviation(resamples.map(|one| one.fit(2.0).unwrap().b)).unwrap();
        assert!((spread / distribution.fit(2.0).unwrap().b_sd - 1.0).abs() < 0.1);
    }

    #[test]
    fn equal_or_coarse_magnitudes_are_noticed() {
        assert_eq!(Distribution::new([3.0; 99].into_iter(), 0.1).fit(3.0), None);
        assert_eq!(Distribution::new([3.0, 3.0, 3.5, 4.5].into_iter(), 0.1).coarser_step(), Some(0.5));
    }
}
