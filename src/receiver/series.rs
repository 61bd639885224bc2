//! Receiver functions as values: samples against time after P, with the ray that they belong to.

use std::f64::consts::TAU;

use serde::{Deserialize, Serialize};

use crate::error::{Result, ensure};
use crate::geo::Position;
use crate::random;
use crate::signal::Fourier;
use crate::stats::dot;

/// The gain of the Gaussian filter of width `gauss` at a frequency in Hz.
pub fn gaussian(gauss: f64, hz: f64) -> f64 {
    (-(TAU * hz / (2.0 * gauss)).powi(2)).exp()
}

/// The frequency in Hz at which that gain has fallen to `gain`.
pub fn gaussian_reach(gauss: f64, gain: f64) -> f64 {
    2.0 * gauss * (-gain.ln()).sqrt() / TAU
}

pub fn check_gauss(gauss: f64) -> Result<()> {
    ensure!((0.1..=20.0).contains(&gauss), "a Gaussian width of {gauss} is outside 0.1 to 20");
    Ok(())
}

/// Even times, in s after P.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
pub struct Axis {
    pub start_s: f64,
    pub step_s: f64,
    pub count: usize,
}

impl Axis {
    /// The multiples of `step_s` in a window.
    pub fn within([from, to]: [f64; 2], step_s: f64) -> Self {
        let first = (from / step_s - 1e-3).ceil();
        let last = (to / step_s + 1e-3).floor();
        Self { start_s: first * step_s, step_s, count: (last - first + 1.0) as usize }
    }

    pub fn times(self) -> impl Iterator<Item = f64> + Clone {
        (0..self.count).map(move |index| self.start_s + index as f64 * self.step_s)
    }

    pub fn sample(self, value: impl Fn(f64) -> f64) -> Series {
        Series { start_s: self.start_s, step_s: self.step_s, values: self.times().map(value).collect() }
    }
}

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct Series {
    pub start_s: f64,
    pub step_s: f64,
    pub values: Vec<f64>,
}

impl Series {
    pub fn axis(&self) -> Axis {
        Axis { start_s: self.start_s, step_s: self.step_s, count: self.values.len() }
    }

    pub fn end_s(&self) -> f64 {
        self.start_s + (self.values.len() as f64 - 1.0) * self.step_s
    }

    pub fn points(&self) -> impl Iterator<Item = (f64, f64)> + Clone {
        self.axis().times().zip(self.values.iter().copied())
    }

    /// The time and value of the sample that is farthest from zero.
    pub fn peak(&self) -> (f64, f64) {
        self.points().max_by(|a, b| a.1.abs().total_cmp(&b.1.abs())).unwrap_or_default()
    }

    /// By cubic convolution (Keys, 1981); zero outside the series.
    pub fn at(&self, time_s: f64) -> f64 {
        let place = (time_s - self.start_s) / self.step_s;
        let last = self.values.len() as f64 - 1.0;
        if !(place > -0.5 && place < last + 0.5) {
            return 0.0;
        }
        let x = place - place.floor();
        let [a, b, c, d] = [-1.0, 0.0, 1.0, 2.0].map(|n| self.values[(place.floor() + n).clamp(0.0, last) as usize]);
        b + 0.5 * x * (c - a + x * (2.0 * a - 5.0 * b + 4.0 * c - d + x * (3.0 * (b - c) + d - a)))
    }

    /// Turns a series made with the Gaussian width `own` into one of the lower width `wanted`.
    pub fn smooth(&mut self, own: f64, wanted: f64) {
        if wanted < own {
            let rest = (wanted.powi(-2) - own.powi(-2)).powf(-0.5);
            Fourier::filter(&mut self.values, self.step_s, |hz| gaussian(rest, hz).into());
        }
    }

    /// Adds normal noise in the band of the Gaussian filter, with an RMS of `share` times the peak.
    pub fn add_noise(&mut self, gauss: f64, share: f64, seed: u64) {
        let mut generator = random::generator(seed, "receiver function noise", 0);
        let mut noise: Vec<f64> = self.values.iter().map(|_| random::normal(&mut generator)).collect();
        Fourier::filter(&mut noise, self.step_s, |hz| gaussian(gauss, hz).into());
        let scale = share * self.peak().1.abs() / rms(&noise);
        self.values.iter_mut().zip(noise).for_each(|(value, noise)| *value += scale * noise);
    }
}

pub fn rms(values: &[f64]) -> f64 {
    (dot(values, values) / values.len() as f64).sqrt()
}

/// One event at one station.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct ReceiverFunction {
    pub slowness_s_km: f64,
    pub back_azimuth: Option<f64>,
    pub gauss: Option<f64>,
    pub radial: Series,
    pub transverse: Option<Series>,
}

/// A station with its receiver functions, of which there is at least one.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct StationFunctions {
    pub name: String,
    pub position: Option<Position>,
    pub functions: Vec<ReceiverFunction>,
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn smoothing_gives_the_wider_pulse() {
        let pulse = |a: f64| move |t: f64| a / std::f64::consts::PI.sqrt() * (-(a * t).powi(2)).exp();
        let mut series = Axis::within([-5.0, 5.0], 0.05).sample(pulse(2.5));
        series.smooth(2.5, 1.5);
        assert!([-0.71, 0.0, 0.333, 6.0].iter().all(|&t| (series.at(t) - pulse(1.5)(t)).abs() < 1e-4));
    }
}
