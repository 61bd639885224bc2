//! The fundamental mode as a pulse, cut out by a window, and the Wiener filter from one station's pulse to another's.

use std::f64::consts::{PI, TAU};

use super::floating::Floating;
use super::ftan::Filter;
use super::record::{Axis, Record};
use crate::signal::Complex;
use crate::stats::median;
use crate::surface::interpolate;

/// The weights of the frequencies in a band, over which spectra are smoothed.
const SMOOTHING: [f64; 5] = [0.25, 0.75, 1.0, 0.75, 0.25];

/// The share of a window that is not tapered.
const FLAT: f64 = 0.2;
/// The mode's window lies this many periods late, because overtones come before it.
const LATE: f64 = 0.35;

/// A record with the mode's dispersion undone, so that the mode is at time zero and all else is spread out.
pub struct Pulse<'a> {
    /// Periodic.
    samples: Vec<f64>,
    /// The same without the arrivals before the mode.
    mode: Vec<f64>,
    step_s: f64,
    span_s: [f64; 2],
    filter: &'a Filter,
}

/// A windowed pulse's spectrum around one period.
pub struct Band([Complex; SMOOTHING.len()]);

pub struct BandSpectrum {
    /// Within half a period.
    pub lag_s: f64,
    pub coherence: f64,
}

/// The time window for one period.
pub struct Window {
    period_s: f64,
    /// Half its length.
    reach_s: f64,
    /// For each frequency of the band and each sample: the taper times the factor of the Fourier sum.
    factors: [Vec<Complex>; SMOOTHING.len()],
}

/// A window's height at some share of the way to its end. It is 1 up to `flat`.
pub fn taper(share: f64, flat: f64) -> f64 {
    0.5 + 0.5 * (PI * ((share - flat) / (1.0 - flat)).clamp(0.0, 1.0)).cos()
}

impl Window {
    /// It is little longer than the pulse, to shut out overtones and noise.
    pub fn new(period_s: f64, step_s: f64) -> Self {
        let reach_s = 1.1 * period_s + 55.0;
        let half = (reach_s / step_s) as i32;
        let factors = std::array::from_fn(|index| {
            // The frequencies are about half the window's resolution apart.
            let hz = period_s.recip() + (index as f64 - 2.0) * 0.3 / reach_s;
            let factor = |time_s: f64| Complex::from_polar(taper(time_s.abs() / reach_s, FLAT), -TAU * hz * time_s);
            (-half..=half).map(|sample| factor(f64::from(sample) * step_s)).collect()
        });
        Self { period_s, reach_s, factors }
    }
}

impl<'a> Pulse<'a> {
    /// `delay_s` of angular frequency is taken off as well.
    pub fn new(
        record: &Record,
        axis: &Axis,
        filter: &'a Filter,
        floating: &Floating,
        delay_s: impl Fn(f64) -> f64,
    ) -> Self {
        let values = record.spectrum.iter().zip(&filter.phases).zip(&axis.omegas);
        let spectrum = values.map(|((value, phase), &omega)| value * Complex::cis(phase + omega * delay_s(omega)));
        let spectrum: Vec<Complex> = spectrum.collect();
        let samples = axis.fourier.inverse(spectrum.clone());
        Self { mode: floating.apply(&spectrum, &samples), samples, step_s: axis.step_s, span_s: record.span_s, filter }
    }

    /// One Fourier sum of the window about some time.
    fn transform(&self, samples: &[f64], centre_s: f64, factors: &[Complex]) -> Complex {
        let first = (centre_s / self.step_s).round() as isize - factors.len() as isize / 2;
        let (before, after) = samples.split_at(first.rem_euclid(samples.len() as isize) as usize);
        after.iter().chain(before).zip(factors).map(|(sample, factor)| factor * sample).sum()
    }

    pub fn band(&self, window: &Window) -> Band {
        Band(window.factors.each_ref().map(|factors| self.transform(&self.mode, LATE * window.period_s, factors)))
    }

    /// The mode's amplitude over the median one in like windows before and after it. It is zero if the record does not
    /// hold most of the mode's window, and infinite if it holds no other window.
    pub fn snr(&self, window: &Window) -> f64 {
        let reach = window.reach_s;
        let arrival = interpolate(&self.filter.times_s, TAU / window.period_s);
        let held = |centre: f64, share: f64| {
            self.span_s[0] <= arrival + centre - share * reach && arrival + centre + share * reach <= self.span_s[1]
        };
        let amplitude =
            |centre: f64| self.transform(&self.samples, centre, &window.factors[SMOOTHING.len() / 2]).norm();
        let beside = [-5.0, -3.8, -2.6, 2.6, 3.8, 5.0].map(|reaches| reaches * reach);
        let noise = median(beside.into_iter().filter(|&centre| held(centre, 0.4)).map(amplitude));
        if held(0.0, 0.8) { amplitude(0.0) / noise.unwrap_or(0.0) } else { 0.0 }
    }
}

/// The Wiener filter from `reference` to `other` is their smoothed cross-spectrum over the former's power. Its phase gives
/// the lag.
pub fn compare(reference: &Band, other: &Band, period_s: f64) -> BandSpectrum {
    let smoothed =
        |a: &Band, b: &Band| (0..SMOOTHING.len()).map(|i| a.0[i].conj() * b.0[i] * SMOOTHING[i]).sum::<Complex>();
    let cross = smoothed(reference, other);
    let powers = [reference, other].map(|band| smoothed(band, band).re);
    BandSpectrum {
        lag_s: -(cross / powers[0]).arg() * period_s / TAU,
        coherence: cross.norm() / powers[0].sqrt() / powers[1].sqrt(),
    }
}
