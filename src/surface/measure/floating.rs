//! A time-variable filter (Lander and Levshin, 1989): each band of a pulse loses what comes well before it.
//!
//! The window of a long period is wide enough to take in an overtone of half that period, which would shift its phase.

use std::f64::consts::{FRAC_PI_2, TAU};

use super::record::Axis;
use super::wiener::taper;
use crate::signal::Complex;

/// The distance between the bands' centres, in the logarithm of frequency. They overlap and add up to one.
const BAND_STEP: f64 = 0.5;
/// The share of the time before a pulse that is not tapered.
const FLAT: f64 = 0.3;

pub struct Floating<'a> {
    axis: &'a Axis,
    /// For each band: its gain at each frequency, and its factor on each sample, counted back from time zero.
    bands: Vec<(Vec<f64>, Vec<f64>)>,
}

impl<'a> Floating<'a> {
    pub fn new(axis: &'a Axis) -> Self {
        let passed = axis.omegas.iter().filter(|&&omega| axis.passband(omega) > 0.0);
        let [lowest, highest] = crate::stats::range(passed.map(|omega| omega.ln() / BAND_STEP));
        let band = |centre: i32| {
            let gain =
                |omega: &f64| (FRAC_PI_2 * (omega.ln() / BAND_STEP - f64::from(centre)).clamp(-1.0, 1.0)).cos().powi(2);
            let reach = (0.7 * TAU / (BAND_STEP * f64::from(centre)).exp() + 60.0) / axis.step_s;
            let factors = (1..=reach as u32).map(|back| taper(f64::from(back) / reach, FLAT));
            (axis.omegas.iter().map(gain).collect(), factors.collect())
        };
        Self { axis, bands: (lowest.floor() as i32..=highest.ceil() as i32).map(band).collect() }
    }

    /// The periodic `samples` of a pulse at time zero, which have this `spectrum`, without the earlier arrivals.
    pub fn apply(&self, spectrum: &[Complex], samples: &[f64]) -> Vec<f64> {
        let mut kept = samples.to_vec();
        let early = &mut kept[samples.len() / 2..];
        early.fill(0.0);
        for (gains, factors) in &self.bands {
            let band =
                self.axis.fourier.inverse(spectrum.iter().zip(gains).map(|(value, gain)| value * gain).collect());
            let terms = band.iter().rev().zip(factors);
            early.iter_mut().rev().zip(terms).for_each(|(sum, (sample, factor))| *sum += sample * factor);
        }
        kept
    }
}
