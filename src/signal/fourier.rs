//! Fourier transforms of real series. The forward one has `exp(-i w t)`, so a delay multiplies by `exp(-i w delay)`.

use std::cell::RefCell;
use std::sync::Arc;

use realfft::{ComplexToReal, RealFftPlanner, RealToComplex};

pub type Complex = num_complex::Complex64;

thread_local! {
    static PLANNER: RefCell<RealFftPlanner<f64>> = RefCell::new(RealFftPlanner::new());
}

/// The transforms of one length. Plans are cached, so making one again costs little.
#[derive(Clone)]
pub struct Fourier {
    forward: Arc<dyn RealToComplex<f64>>,
    inverse: Arc<dyn ComplexToReal<f64>>,
}

impl Fourier {
    pub fn new(length: usize) -> Self {
        let length = length.max(2);
        PLANNER.with_borrow_mut(|planner| Self {
            forward: planner.plan_fft_forward(length),
            inverse: planner.plan_fft_inverse(length),
        })
    }

    /// Of the shortest fast length, 2^n or 3 times that, that holds `length` samples.
    pub fn at_least(length: usize) -> Self {
        let power = length.max(8).next_power_of_two();
        Self::new(if power / 4 * 3 >= length { power / 4 * 3 } else { power })
    }

    pub fn length(&self) -> usize {
        self.forward.len()
    }

    /// The frequency in Hz of each value of a spectrum, from 0 to Nyquist.
    pub fn frequencies(&self, step_s: f64) -> impl Iterator<Item = f64> + use<> {
        let spacing = 1.0 / (self.length() as f64 * step_s);
        (0..=self.length() / 2).map(move |index| index as f64 * spacing)
    }

    /// The plain sums, of `samples` padded with zeros or cut to the length.
    pub fn forward(&self, samples: &[f64]) -> Vec<Complex> {
        let mut input = samples.to_vec();
        let mut spectrum = self.forward.make_output_vec();
        input.resize(self.length(), 0.0);
        self.forward.process(&mut input, &mut spectrum).expect("the lengths are the plan's");
        spectrum
    }

    /// Undoes [`Fourier::forward`]. Frequencies that `spectrum` does not reach count as zero.
    pub fn inverse(&self, mut spectrum: Vec<Complex>) -> Vec<f64> {
        let length = self.length();
        spectrum.resize(length / 2 + 1, Complex::ZERO);
        spectrum[0].im = 0.0;
        if length.is_multiple_of(2) {
            spectrum[length / 2].im = 0.0;
        }
        let mut samples = self.inverse.make_output_vec();
        self.inverse.process(&mut spectrum, &mut samples).expect("the lengths are the plan's");
        samples.iter_mut().for_each(|sample| *sample /= length as f64);
        samples
    }

    /// Multiplies the spectrum by `gain` of the frequency in Hz, with padding so that the ends do not wrap around.
    pub fn filter(samples: &mut [f64], step_s: f64, gain: impl Fn(f64) -> Complex) {
        let fourier = Self::at_least(2 * samples.len());
        let spectrum = fourier.forward(samples).into_iter().zip(fourier.frequencies(step_s));
        let filtered = fourier.inverse(spectrum.map(|(value, hz)| value * gain(hz)).collect());
        samples.copy_from_slice(&filtered[..samples.len()]);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_negative_phase_delays() {
        let mut samples = [0.0, 1.0, 2.0, 0.0, 0.0];
        Fourier::filter(&mut samples, 0.5, |hz| Complex::cis(-std::f64::consts::TAU * hz));
        assert!(samples.iter().zip([0.0, 0.0, 0.0, 1.0, 2.0]).all(|(a, b)| (a - b).abs() < 1e-12), "{samples:?}");
    }
}
