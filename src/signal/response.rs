//! Instrument responses, and their removal.

use std::f64::consts::{PI, TAU};

use serde::{Deserialize, Serialize};

use super::{Complex, Fourier};

/// Ground motion, in metres and seconds. The value is the number of time derivatives.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
pub enum Motion {
    Displacement = 0,
    Velocity = 1,
    Acceleration = 2,
}

/// One filter of a recording chain, without its gain. Complex numbers are `[real, imaginary]`.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub enum Stage {
    /// The product of `s - zero` over that of `s - pole`, in radians per second.
    Analogue { zeros: Vec<[f64; 2]>, poles: Vec<[f64; 2]> },
    /// The same in `z`.
    DigitalRoots { zeros: Vec<[f64; 2]>, poles: Vec<[f64; 2]>, step_s: f64 },
    /// Polynomials in `1/z`; an empty one is 1. The recorder has taken `advance_s` of the delay off its time stamps.
    Digital { numerator: Vec<f64>, denominator: Vec<f64>, step_s: f64, advance_s: f64 },
    /// Rows of frequency in Hz, amplitude and unwrapped phase in radians, by rising frequency.
    Listed(Vec<[f64; 3]>),
}

impl Stage {
    pub fn at(&self, hz: f64) -> Complex {
        let s = Complex::new(0.0, TAU * hz);
        let product = |roots: &[[f64; 2]], x: Complex| {
            roots.iter().map(|&[re, im]| x - Complex::new(re, im)).product::<Complex>()
        };
        match self {
            Self::Analogue { zeros, poles } => product(zeros, s) / product(poles, s),
            Self::DigitalRoots { zeros, poles, step_s } => {
                product(zeros, (s * step_s).exp()) / product(poles, (s * step_s).exp())
            }
            Self::Digital { numerator, denominator, step_s, advance_s } => {
                let delay = (-s * step_s).exp();
                let polynomial = |terms: &[f64]| {
                    terms.iter().rev().map(Complex::from).reduce(|sum, term| sum * delay + term).unwrap_or(Complex::ONE)
                };
                polynomial(numerator) / polynomial(denominator) * (s * advance_s).exp()
            }
            Self::Listed(rows) => {
                let next = rows.partition_point(|row| row[0] < hz);
                let (Some(a), Some(b)) = (rows.get(next.saturating_sub(1)), rows.get(next).or(rows.last())) else {
                    return Complex::ONE;
                };
                let share = if b[0] > a[0] { (hz - a[0]) / (b[0] - a[0]) } else { 0.0 };
                Complex::from_polar(a[1] + share * (b[1] - a[1]), a[2] + share * (b[2] - a[2]))
            }
        }
    }
}

/// Counts per unit of `input`: `gain` times every stage.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct Response {
    pub input: Motion,
    pub gain: f64,
    /// Empty if the metadata give only a sensitivity, which holds in the sensor's flat band alone.
    pub stages: Vec<Stage>,
}

impl Response {
    /// Counts per m, m/s or m/s^2 at a frequency in Hz.
    pub fn at(&self, hz: f64, motion: Motion) -> Complex {
        let derivatives = Complex::new(0.0, TAU * hz).powi(self.input as i32 - motion as i32);
        self.stages.iter().fold(self.gain * derivatives, |product, stage| product * stage.at(hz))
    }

    /// Turns detrended, tapered counts into ground motion. The spectrum is kept between the middle two of `corners_hz`
    /// and falls as a cosine to nothing at the outer two, like SAC's `freqlimits`. So that the anti-alias filter's stop
    /// band is not blown up, the response is held at 60 dB below its peak in the band, in the sensor's own unit.
    pub fn remove(&self, samples: &mut [f64], step_s: f64, motion: Motion, corners_hz: [f64; 4]) {
        let [stop_low, low, high, stop_high] = corners_hz;
        let rise = |share: f64| 0.5 - 0.5 * (PI * share.min(1.0)).cos();
        // A pole-zero file is written for displacement even if the sensor is flat in velocity: take the flattest.
        let top = high.min(0.4 / step_s).max(low);
        let probes =
            |motion| (0..=16).map(move |i| self.at(low * (top / low).powf(f64::from(i) / 16.0), motion).norm());
        let ranges = [Motion::Displacement, Motion::Velocity, Motion::Acceleration]
            .map(|motion| (motion, crate::stats::range(probes(motion))));
        let flattest = ranges.into_iter().min_by(|(_, a), (_, b)| (a[1] / a[0]).total_cmp(&(b[1] / b[0])));
        let (own, [least, peak]) = flattest.expect("there are three");
        let floor = (1e-3 * peak).min(least);
        Fourier::filter(samples, step_s, |hz| {
            if hz <= stop_low.max(0.0) || hz >= stop_high {
                return Complex::ZERO;
            }
            let window = rise((hz - stop_low) / (low - stop_low)) * rise((stop_high - hz) / (stop_high - high));
            let response = self.at(hz, own);
            let held = if hz > top { floor } else { 0.0 };
            let inverse = response.conj() / (response.norm() * response.norm().max(held)).max(f64::MIN_POSITIVE);
            window * inverse * Complex::new(0.0, TAU * hz).powi(motion as i32 - own as i32)
        });
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_geophone_at_its_own_frequency_is_undone() {
        // At resonance a seismometer with damping h leads velocity by 90 degrees with gain 1 / 2h.
        let w = TAU;
        let h = 0.6;
        let poles = vec![[-h * w, 0.8 * w], [-h * w, -0.8 * w]];
        let stages = vec![Stage::Analogue { zeros: vec![[0.0; 2]; 2], poles }];
        let response = Response { input: Motion::Velocity, gain: 400.0, stages };
        let time = |index: usize| index as f64 * 0.02;
        let mut samples: Vec<f64> = (0..5000).map(|i| -400.0 / (2.0 * h) * w * (w * time(i)).sin()).collect();
        crate::signal::taper(&mut samples, 0.3);
        response.remove(&mut samples, 0.02, Motion::Displacement, [0.1, 0.2, 10.0, 20.0]);
        assert!((2000..3000).all(|i| (samples[i] - (w * time(i)).sin()).abs() < 1e-3));
    }
}
