//! Deconvolution of a horizontal component by the vertical one.

use std::f64::consts::TAU;

use super::series::{Axis, Series, gaussian};
use crate::signal::{Complex, Fourier};
use crate::stats::dot;

pub struct Deconvolved {
    pub series: Series,
    /// How much of the filtered horizontal's energy the result, convolved with the vertical, explains.
    pub fit_percent: f64,
}

/// A vertical component, ready to be divided out of horizontals on the same axis. The results are on that axis too.
pub struct Source {
    fourier: Fourier,
    axis: Axis,
    filter: Vec<f64>,
    spectrum: Vec<Complex>,
}

impl Source {
    pub fn new(vertical: &[f64], axis: Axis, gauss: f64) -> Self {
        let fourier = Fourier::at_least(2 * axis.count);
        let filter = fourier.frequencies(axis.step_s).map(|hz| gaussian(gauss, hz)).collect();
        Self { spectrum: fourier.forward(vertical), fourier, axis, filter }
    }

    /// The correlation of two spectra's filtered series, by lag around the circle.
    fn correlate(&self, a: &[Complex], b: &[Complex]) -> Vec<f64> {
        self.fourier
            .inverse(a.iter().zip(b).zip(&self.filter).map(|((a, b), gain)| a * b.conj() * gain * gain).collect())
    }

    /// Filters the spectrum of a train of spikes and puts it on the axis.
    fn finish(&self, spikes: &[Complex], horizontal: &[Complex], scale: f64) -> Deconvolved {
        let Axis { start_s, step_s, count } = self.axis;
        let shaped = spikes.iter().zip(&self.filter).zip(self.fourier.frequencies(step_s));
        let shaped =
            shaped.map(|((value, gain), hz)| value * Complex::from_polar(scale * gain / step_s, TAU * hz * start_s));
        let mut values = self.fourier.inverse(shaped.collect());
        values.truncate(count);
        let residual: Vec<Complex> =
            horizontal.iter().zip(spikes).zip(&self.spectrum).map(|((h, r), z)| h - r * z).collect();
        let unexplained = self.correlate(&residual, &residual)[0] / self.correlate(horizontal, horizontal)[0];
        Deconvolved { series: Series { start_s, step_s, values }, fit_percent: 100.0 * (1.0 - unexplained) }
    }

    /// Ligorría and Ammon (1999): adds the spike that explains most, until one gains less than `least_gain_percent`.
    /// A spike changes the residual's correlation with the vertical by a shifted autocorrelation, so the loop needs no
    /// transforms.
    pub fn iterative(&self, horizontal: &[f64], most_spikes: usize, least_gain_percent: f64) -> Deconvolved {
        let horizontal = self.fourier.forward(horizontal);
        let length = self.fourier.length();
        let count = self.axis.count;
        let early = (-self.axis.start_s / self.axis.step_s).round() as usize;
        let energy = self.correlate(&horizontal, &horizontal)[0];
        let mut cross = self.correlate(&horizontal, &self.spectrum);
        cross.rotate_right(early);
        cross.truncate(count);
        let mut auto = self.correlate(&self.spectrum, &self.spectrum);
        auto.rotate_right(count);
        let mut spikes = vec![0.0; length];
        for _ in 0..most_spikes {
            let lag = (0..count).fold(0, |best, lag| if cross[lag].abs() > cross[best].abs() { lag } else { best });
            let size = cross[lag] / auto[count];
            let gain_percent = 100.0 * size * cross[lag] / energy;
            spikes[lag] += size;
            cross.iter_mut().zip(&auto[count - lag..]).for_each(|(value, auto)| *value -= size * auto);
            if gain_percent < least_gain_percent {
                break;
            }
        }
        spikes.rotate_left(early);
        self.finish(&self.fourier.forward(&spikes), &horizontal, 1.0)
    }

    /// Langston (1979): spectral division, with the vertical's power held at `level` times its peak. It is scaled so
    /// that the vertical deconvolved by itself has the height of a unit spike (Ammon, 1991).
    pub fn water_level(&self, horizontal: &[f64], level: f64) -> Deconvolved {
        let horizontal = self.fourier.forward(horizontal);
        let floor = level * self.spectrum.iter().map(Complex::norm_sqr).fold(0.0, f64::max);
        let ratio = horizontal.iter().zip(&self.spectrum).map(|(h, z)| h * z.conj() / z.norm_sqr().max(floor));
        let passed: Vec<f64> = self.spectrum.iter().map(|z| (z.norm_sqr() / floor).min(1.0)).collect();
        let half_zero = |first: f64| self.filter[0] * first / 2.0;
        let scale =
            (self.filter.iter().sum::<f64>() - half_zero(1.0)) / (dot(&self.filter, &passed) - half_zero(passed[0]));
        self.finish(&ratio.collect::<Vec<_>>(), &horizontal, scale)
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    proptest! {
        #![proptest_config(crate::testing::seeded(8))]

        #[test]
        fn both_methods_recover_spikes(late in 30..300usize, size in -0.3..0.3f64, decay in 0.5..2.0f64) {
            let axis = Axis::within([-10.0, 60.0], 0.1);
            let spikes = [(0.0, 0.5), (0.1 * late as f64, size), (-4.0, 0.05)];
            let wavelet = |t: f64| if t > -1e-6 { (-decay * t).exp() * (2.0 * t).cos() } else { 0.0 };
            let train = |shape: &dyn Fn(f64) -> f64| axis.sample(|t| spikes.iter().map(|(at, size)| size * shape(t - at)).sum());
            let radial = train(&wavelet);
            let source = Source::new(&axis.sample(wavelet).values, axis, 2.5);
            let expected = train(&|t| 2.5 / std::f64::consts::PI.sqrt() * (-(2.5 * t).powi(2)).exp());
            for found in [source.iterative(&radial.values, 400, 1e-6), source.water_level(&radial.values, 1e-5)] {
                prop_assert!(found.fit_percent > 99.99);
                prop_assert!(found.series.values.iter().zip(&expected.values).all(|(a, b)| (a - b).abs() < 0.005));
            }
        }
    }
}
