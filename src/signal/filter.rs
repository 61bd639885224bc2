//! Trend removal, tapers and Butterworth filters, with the conventions of SAC and ObsPy.

use std::f64::consts::PI;

use super::Complex;
use crate::error::{Result, ensure};

/// Takes away the least-squares straight line.
pub fn detrend(samples: &mut [f64]) {
    let count = samples.len() as f64;
    let offset = |index: usize| index as f64 - (count - 1.0) / 2.0;
    let mean = samples.iter().sum::<f64>() / count;
    let moment: f64 = samples.iter().enumerate().map(|(index, sample)| offset(index) * (sample - mean)).sum();
    let slope = if count > 1.0 { 12.0 * moment / (count * (count * count - 1.0)) } else { 0.0 };
    samples.iter_mut().enumerate().for_each(|(index, sample)| *sample -= mean + slope * offset(index));
}

/// A Hann taper over `fraction` of the length, up to a half, at each end.
pub fn taper(samples: &mut [f64], fraction: f64) {
    let width = (fraction.min(0.5) * samples.len() as f64) as usize;
    for index in 0..width {
        let weight = 0.5 - 0.5 * (PI * index as f64 / width as f64).cos();
        samples[index] *= weight;
        samples[samples.len() - 1 - index] *= weight;
    }
}

/// What a filter passes, with corners in Hz.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Band {
    Below(f64),
    Above(f64),
    Between(f64, f64),
}

/// A Butterworth filter by the bilinear transform, as a chain of sections of second order.
#[derive(Debug, Clone)]
pub struct Butterworth {
    /// The numerator's three coefficients, then the denominator's second and third.
    sections: Vec<[f64; 5]>,
}

impl Butterworth {
    /// `poles` is the order of the low-pass prototype: SAC's `npoles`, ObsPy's `corners`.
    pub fn new(band: Band, poles: usize, step_s: f64) -> Result<Self> {
        ensure!((1..=12).contains(&poles), "a filter has 1 to 12 poles, not {poles}");
        let warp = |hz: f64| {
            let nyquist = 0.5 / step_s;
            ensure!(
                hz > 0.0 && hz < nyquist,
                "a corner at {hz} Hz is outside 0 to {nyquist} Hz, half the sampling rate"
            );
            Ok((PI * hz * step_s).tan())
        };
        // Each analogue section is (n0 + n1 s + n2 s^2) / (d0 + d1 s + d2 s^2).
        let pair = |pole: Complex| [pole.norm_sqr(), -2.0 * pole.re, 1.0];
        let mut sections = Vec::new();
        for index in 0..poles.div_ceil(2) {
            let pole = Complex::cis(PI * (0.5 + (index as f64 + 0.5) / poles as f64));
            let real = 2 * index + 1 == poles;
            match band {
                Band::Below(hz) | Band::Above(hz) => {
                    let corner = warp(hz)?;
                    let order = if real { 1 } else { 2 };
                    let below = if real { [corner, 1.0, 0.0] } else { pair(pole * corner) };
                    let mut above = [0.0; 3];
                    if band == Band::Below(hz) {
                        above[0] = below[0]
                    } else {
                        above[order] = 1.0
                    }
                    sections.push(bilinear(above, below));
                }
                Band::Between(low, high) => {
                    ensure!(low < high, "the band's low corner, {low} Hz, must be below its high one, {high} Hz");
                    let width = warp(high)? - warp(low)?;
                    let centre_squared = warp(high)? * warp(low)?;
                    let half = pole * width / 2.0;
                    let above = [0.0, width, 0.0];
                    let root = (half * half - centre_squared).sqrt();
                    if real {
                        sections.push(bilinear(above, [centre_squared, width, 1.0]));
                    } else {
                        sections.extend([half + root, half - root].map(|pole| bilinear(above, pair(pole))));
                    }
                }
            }
        }
        Ok(Self { sections })
    }

    /// One pass forward in time, from rest.
    pub fn causal(&self, samples: &mut [f64]) {
        for [b0, b1, b2, a1, a2] in &self.sections {
            let mut first = 0.0;
            let mut second = 0.0;
            for sample in samples.iter_mut() {
                let output = b0 * *sample + first;
                first = b1 * *sample - a1 * output + second;
                second = b2 * *sample - a2 * output;
                *sample = output;
            }
        }
    }

    /// Forward and then backward, which squares the gain and leaves no phase.
    pub fn zero_phase(&self, samples: &mut [f64]) {
        for _ in 0..2 {
            self.causal(samples);
            samples.reverse();
        }
    }
}

/// Puts `(1 - 1/z) / (1 + 1/z)` for `s`.
fn bilinear(above: [f64; 3], below: [f64; 3]) -> [f64; 5] {
    let first_order = below[2] == 0.0;
    let digital = |[c0, c1, c2]: [f64; 3]| {
        if first_order { [c0 + c1, c0 - c1, 0.0] } else { [c0 + c1 + c2, 2.0 * (c0 - c2), c0 - c1 + c2] }
    };
    let [b0, b1, b2] = digital(above);
    let [a0, a1, a2] = digital(below);
    [b0, b1, b2, a1, a2].map(|coefficient| coefficient / a0)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::signal::Fourier;

    #[test]
    fn gains_follow_butterworths_formula() {
        let warp = |hz: f64| (PI * hz * 0.1).tan();
        for (poles, band) in
            (1..=5).flat_map(|n| [Band::Below(1.0), Band::Above(0.3), Band::Between(0.3, 1.0)].map(|b| (n, b)))
        {
            let filter = Butterworth::new(band, poles, 0.1).unwrap();
            let mut once = vec![0.0; 2048];
            once[1024] = 1.0;
            let mut twice = once.clone();
            filter.causal(&mut once);
            filter.zero_phase(&mut twice);
            assert!(once[..1024].iter().all(|&sample| sample == 0.0));
            twice.rotate_left(1024);
            let fourier = Fourier::new(2048);
            let spectra = fourier.forward(&once).into_iter().zip(fourier.forward(&twice));
            for (hz, (once, twice)) in fourier.frequencies(0.1).zip(spectra).skip(1) {
                let x = match band {
                    Band::Below(corner) => warp(hz) / warp(corner),
                    Band::Above(corner) => warp(corner) / warp(hz),
                    Band::Between(a, b) => (warp(hz) - warp(a) * warp(b) / warp(hz)) / (warp(b) - warp(a)),
                };
                let power = 1.0 / (1.0 + x.powi(2 * poles as i32));
                assert!(
                    (once.norm_sqr() - power).abs() < 1e-8 && (twice - power).norm() < 1e-8,
                    "{band:?} {poles} {hz}"
                );
            }
        }
        assert!(Butterworth::new(Band::Below(5.0), 2, 0.1).is_err());
    }

    #[test]
    fn a_line_is_removed_and_the_ends_are_tapered() {
        let mut line: Vec<f64> = (0..50).map(|index| 3.0 - 0.7 * f64::from(index)).collect();
        detrend(&mut line);
        assert!(line.iter().all(|sample| sample.abs() < 1e-12));
        let mut ones = [1.0; 8];
        taper(&mut ones, 0.25);
        assert!(ones.iter().zip([0.0, 0.5, 1.0, 1.0, 1.0, 1.0, 0.5, 0.0]).all(|(a, b)| (a - b).abs() < 1e-12));
    }
}
