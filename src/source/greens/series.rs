//! From spectra at complex frequencies to seismograms.

use std::f64::consts::{PI, TAU};

use num_complex::{Complex32, Complex64};
use serde::{Deserialize, Serialize};

use super::TERMS;
use crate::error::{Result, ensure};
use crate::signal::{Fourier, Motion};

/// What lies one period of the transform later, such as the static offset, comes back weaker by `exp(-DAMPING)`.
const DAMPING: f64 = 8.0;
/// The low-pass rings for this many periods of the greatest frequency on either side of an arrival.
const RINGING: f64 = 18.0;
const MAX_POINTS: f64 = 1_048_576.0;

/// The times and frequencies that Green's functions cover.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
pub struct Span {
    /// Seismograms are right until this long after the source starts.
    pub duration_s: f64,
    pub max_hz: f64,
    pub step_s: f64,
    /// Steps in the period of the transform.
    pub points: usize,
}

impl Span {
    /// `max_hz` is lowered to the Nyquist frequency if it is above it.
    pub fn new(duration_s: f64, step_s: f64, max_hz: f64) -> Result<Self> {
        ensure!(duration_s > 0.0 && step_s > 0.0 && max_hz > 0.0, "a duration, time step or frequency is not positive");
        let max_hz = max_hz.min(0.5 / step_s);
        let points = (duration_s + (0.75 * duration_s).max(RINGING / max_hz)) / step_s;
        ensure!(points <= MAX_POINTS, "{duration_s} s in steps of {step_s} s are past the limit of 500,000 samples");
        let fast = [4, 5, 6].map(|factor| factor * (points as usize / factor + 1).next_power_of_two().max(2));
        Ok(Self { duration_s, max_hz, step_s, points: fast[0].min(fast[1]).min(fast[2]) })
    }

    pub fn period_s(&self) -> f64 {
        self.step_s * self.points as f64
    }

    /// How long before the source starts the low-pass lets something be seen.
    pub fn lead_s(&self) -> f64 {
        0.8 * RINGING / self.max_hz
    }

    pub fn frequencies(&self) -> usize {
        ((self.max_hz * self.period_s()).ceil() as usize).min(self.points / 2)
    }

    /// In radians per second, with the damping as a negative imaginary part.
    pub fn angular(&self, frequency: usize) -> Complex64 {
        Complex64::new(TAU * frequency as f64, -DAMPING) / self.period_s()
    }
}

/// The gain of the zero-phase filter that ends the spectrum: within 1% of one up to 0.66 `max_hz`, and nothing at
/// `max_hz`. As a row of Gaussians it is short in time, and it holds at complex frequencies too.
pub fn low_pass(hz: Complex64, max_hz: f64) -> Complex64 {
    let bells = (-15..=15).map(|centre| (-0.5 * (20.0 * hz / max_hz - f64::from(centre)).powi(2)).exp());
    bells.sum::<Complex64>() / TAU.sqrt()
}

/// The shape of the moment rate.
#[derive(Debug, Clone, Copy, PartialEq, Default, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Shape {
    /// All the moment at once
    #[default]
    Delta,
    Triangle,
    /// The square of half a sine wave
    Hann,
}

/// A moment rate of unit area that starts at time zero.
#[derive(Debug, Clone, Copy, PartialEq, Default, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Pulse {
    pub shape: Shape,
    pub duration_s: f64,
}

impl Pulse {
    pub fn check(&self) -> Result<()> {
        let Self { shape, duration_s } = *self;
        ensure!((0.0..=300.0).contains(&duration_s), "a pulse of {duration_s} s is outside 0 to 300");
        ensure!(shape == Shape::Delta || duration_s > 0.0, "the pulse needs a duration: give --pulse-s");
        ensure!(shape != Shape::Delta || duration_s == 0.0, "a delta has no duration: give --pulse triangle");
        Ok(())
    }

    fn spectrum(&self, omega: Complex64) -> Complex64 {
        let half = 0.5 * self.duration_s * omega;
        let sinc = |x: Complex64| x.sin() / x;
        let centred = match self.shape {
            Shape::Delta => return Complex64::ONE,
            Shape::Triangle => sinc(0.5 * half).powi(2),
            Shape::Hann => sinc(half) / (1.0 - (half / PI).powi(2)),
        };
        centred * (-Complex64::I * half).exp()
    }
}

/// Makes seismograms at the steps of a span.
pub struct Sampler {
    /// For each frequency: the source, the low-pass and the shift to the first sample.
    factors: Vec<Complex64>,
    /// For each sample: what undoes the damping. Zero before anything can be seen.
    gains: Vec<f64>,
    fourier: Fourier,
}

impl Sampler {
    /// `count` samples from `start_s` after the pulse starts, which may be negative.
    pub fn new(span: &Span, pulse: Pulse, motion: Motion, start_s: f64, count: usize) -> Self {
        let factors = (0..span.frequencies()).map(|frequency| {
            let omega = span.angular(frequency);
            let rate = pulse.spectrum(omega) * low_pass(omega / TAU, span.max_hz) * Complex64::cis(omega.re * start_s);
            rate * (Complex64::I * omega).powi(motion as i32 - 1)
        });
        let gains = (0..count).map(|sample| match start_s + sample as f64 * span.step_s {
            time if time < -span.lead_s() => 0.0,
            time => (DAMPING * time / span.period_s()).exp() / span.step_s,
        });
        Self { factors: factors.collect(), gains: gains.collect(), fourier: Fourier::new(span.points) }
    }

    /// `weights` come from [`super::excitation`].
    pub fn series(&self, terms: &[[Complex32; TERMS]], weights: [f64; TERMS]) -> Vec<f64> {
        let spectrum = terms.iter().zip(&self.factors).map(|(terms, factor)| {
            let parts =
                terms.iter().zip(weights).map(|(term, weight)| weight * Complex64::new(term.re.into(), term.im.into()));
            factor * parts.sum::<Complex64>()
        });
        self.fourier
            .inverse(spectrum.collect())
            .iter()
            .cycle()
            .zip(&self.gains)
            .map(|(value, gain)| value * gain)
            .collect()
    }
}
