//! Which depth to report when several fit about equally well, as they do at long periods.

use std::ops::RangeInclusive;

use super::plan::Plan;
use super::record::Data;

/// What the search says of the first subevent's depth, in km.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct DepthFit {
    pub best_km: f64,
    /// The trial depths about the best whose misfit is within one standard error of it.
    pub range_km: [f64; 2],
}

/// The rise of the misfit that stands for one standard error: the misfit over its degrees of freedom. Those follow from
/// the bandwidth and from how evenly the residuals are spread over records and time (Satterthwaite, 1946). `weights`
/// are factors on the squares of `residuals`.
pub fn allowance(data: &Data, step_s: f64, residuals: &[Vec<f64>], weights: &[f64]) -> f64 {
    let mut misfit = 0.0;
    let mut half_variance = 0.0;
    for ((record, residuals), weight) in data.records.iter().zip(residuals).zip(weights) {
        let squares = residuals.iter().map(|residual| weight * residual * residual);
        let freedom_per_sample = 2.0 * (record.band_hz[1] - record.band_hz[0]) * step_s;
        misfit += squares.clone().sum::<f64>();
        half_variance += squares.map(|square| square * square).sum::<f64>() / (3.0 * freedom_per_sample);
    }
    if misfit > 0.0 { half_variance / misfit } else { 0.0 }
}

/// The trial source to report, given what each takes off the data's sum of squares.
pub fn choose(plan: &Plan, explained: &[f64], allowance: f64) -> (usize, DepthFit) {
    let depths = &plan.depths_km;
    let best = (0..explained.len()).max_by(|&a, &b| explained[a].total_cmp(&explained[b])).expect("there is a trial");
    let first = best / depths.len() * depths.len();
    let level = best % depths.len();
    let alike = alike(&explained[first..first + depths.len()], level, allowance);
    let fit = DepthFit { best_km: depths[level], range_km: [depths[*alike.start()], depths[*alike.end()]] };
    let off = |level: &usize| (depths[*level] - plan.event.position.depth_km).abs();
    let nearest = alike.min_by(|a, b| off(a).total_cmp(&off(b)));
    (first + nearest.filter(|_| plan.settings.search.towards_catalogue == Some(true)).unwrap_or(level), fit)
}

/// The unbroken run of levels about `best` that explain at most `allowance` less.
fn alike(explained: &[f64], best: usize, allowance: f64) -> RangeInclusive<usize> {
    let fits = |value: &&f64| **value >= explained[best] - allowance;
    best - explained[..best].iter().rev().take_while(fits).count()
        ..=best + explained[best + 1..].iter().take_while(fits).count()
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::random::{generator, normal};
    use crate::source::record::Record;

    #[test]
    fn a_second_minimum_is_no_part_of_the_range() {
        assert_eq!(alike(&[9.8, 7.0, 9.5, 10.0, 9.9, 9.1, 8.9], 3, 1.0), 2..=5);
        assert_eq!(alike(&[10.0, 9.0], 0, 0.0), 0..=0);
    }

    #[test]
    fn the_allowance_for_white_noise_is_its_variance_however_long_the_quiet_after_it() {
        let mut random = generator(1, "test", 0);
        let noise: Vec<f64> = (0..20_000).map(|_| 3.0 * normal(&mut random)).chain([0.0; 9000]).collect();
        let record = Record {
            site: 0,
            component: 'Z',
            direction: [1.0, 0.0, 0.0],
            band_hz: [0.0, 1.0],
            weight: 1.0,
            first: 0,
            samples: Vec::new(),
            noise: None,
            left_out: None,
        };
        let found = allowance(&Data { records: vec![record], ..Data::default() }, 0.5, &[noise], &[2.0]);
        assert!((found / 18.0 - 1.0).abs() < 0.05, "{found}");
    }
}
