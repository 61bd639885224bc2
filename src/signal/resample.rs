//! Band-limited resampling to any rate and any start, with a windowed sinc.

use std::f64::consts::PI;
use std::sync::LazyLock;

use super::Trace;
use crate::catalog::Time;

/// Half the kernel's length, in its own zero crossings.
const LOBES: usize = 24;
const POINTS_PER_LOBE: usize = 512;
/// Where the gain is a half when the rate is lowered, as a share of the new Nyquist frequency.
const CUTOFF: f64 = 0.88;

/// A sinc under a Blackman window, from its centre outward.
static KERNEL: LazyLock<Vec<f64>> = LazyLock::new(|| {
    let value = |index: usize| {
        let x = PI * index as f64 / POINTS_PER_LOBE as f64;
        let window = 0.42 + 0.5 * (x / LOBES as f64).cos() + 0.08 * (2.0 * x / LOBES as f64).cos();
        if index == 0 { 1.0 } else { window * x.sin() / x }
    };
    (0..=LOBES * POINTS_PER_LOBE).map(value).collect()
});

/// `count` values `new_step` apart, the first at `first` after the first sample. A lower rate is free of aliases, and
/// flat to 0.75 of its Nyquist frequency. Times more than a sample outside the series give zero.
pub fn resample(samples: &[f64], step: f64, first: f64, new_step: f64, count: usize) -> Vec<f64> {
    let kernel = &*KERNEL;
    let last = samples.len() as f64 - 1.0;
    let scale = if new_step > 1.001 * step { CUTOFF * step / new_step } else { 1.0 };
    let reach = LOBES as f64 / scale;
    let value = |index: usize| {
        let centre = (first + index as f64 * new_step) / step;
        if samples.is_empty() || !(centre > -1.0 && centre < last + 1.0) {
            return 0.0;
        }
        if scale == 1.0 && (centre - centre.round()).abs() < 1e-6 {
            return samples[centre.round().clamp(0.0, last) as usize];
        }
        let mut sum = 0.0;
        let mut total = 0.0;
        for near in (centre - reach).ceil() as i64..=(centre + reach).floor() as i64 {
            let place = (near as f64 - centre).abs() * scale * POINTS_PER_LOBE as f64;
            let below = (place as usize).min(kernel.len() - 2);
            let weight = kernel[below] + (place - below as f64) * (kernel[below + 1] - kernel[below]);
            // The end values are held, so that an offset makes no ripple.
            sum += weight * samples[near.clamp(0, last as i64) as usize];
            total += weight;
        }
        sum / total
    };
    (0..count).map(value).collect()
}

impl Trace {
    /// The trace on another time axis, by [`resample`].
    pub fn resampled(&self, start: Time, step_s: f64, count: usize) -> Trace {
        self.with_samples(start, step_s, resample(&self.samples, self.step_s, start.since(self.start), step_s, count))
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    proptest! {
        #![proptest_config(crate::testing::seeded(32))]

        #[test]
        fn slow_waves_pass_and_fast_ones_do_not_alias(ratio in 0.2..8.0f64, share in 0.0..0.75f64, first in 300.0..301.0f64) {
            let hz = share * 0.5 / ratio.max(1.0);
            let alias = |time: f64| if ratio > 1.5 { (2.0 * PI * 0.51 / ratio * time).sin() } else { 0.0 };
            let wave = |time: f64| 1e3 + (2.0 * PI * hz * time).cos();
            let samples: Vec<f64> = (0..1000).map(f64::from).map(|time| wave(time) + alias(time)).collect();
            for (index, value) in resample(&samples, 1.0, first, ratio, 40).into_iter().enumerate() {
                prop_assert!((value - wave(first + index as f64 * ratio)).abs() < 1e-3);
            }
        }
    }
}
