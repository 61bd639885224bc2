//! The response of flat elastic layers to a plane P wave from below, with all conversions and reverberations, by
//! propagator matrices (Thomson, 1950; Haskell, 1962).
//!
//! Motion and stress are held as `[u_x, u_z / i, s_zz, s_xz / i]`, with z down and stresses over `-i w`. In that form a
//! layer's propagator is real.

use std::f64::consts::TAU;

use super::series::{Axis, Series, gaussian, gaussian_reach};
use crate::error::{Result, ensure};
use crate::model::Profile;
use crate::signal::{Complex, Fourier};

/// A gradient is cut into layers that differ by at most this share of their velocity.
const VELOCITY_STEP: f64 = 0.002;
const THINNEST_SLICE_KM: f64 = 0.1;
const MOST_LAYERS: usize = 5000;

pub type State = [f64; 4];

/// The two motions that a free surface allows: horizontal and vertical.
pub const SURFACE: [State; 2] = [[1.0, 0.0, 0.0, 0.0], [0.0, 1.0, 0.0, 0.0]];

/// In km, km/s and g/cm^3. The last of a model is the half-space, whose thickness does not count.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct ElasticLayer {
    pub thickness_km: f64,
    pub vp: f64,
    pub vs: f64,
    pub density: f64,
}

/// Berteussen's (1977) density for a P velocity.
pub fn usual_density(vp: f64) -> f64 {
    0.32 * vp + 0.77
}

/// Constant layers from the model's first row, or from sea level if that is higher. `densities` go with the rows.
pub fn layers_of(profile: &Profile, densities: Option<&[f64]>) -> Result<Vec<ElasticLayer>> {
    let rows = profile.rows();
    let at = |row: usize| [rows[row].vp, rows[row].vs, densities.map_or(usual_density(rows[row].vp), |all| all[row])];
    let layer = |thickness_km, [vp, vs, density]: [f64; 3]| ElasticLayer { thickness_km, vp, vs, density };
    let mut layers = vec![layer(rows[0].depth_km.max(0.0), at(0))];
    for row in 1..rows.len() {
        let top = at(row - 1);
        let bottom = at(row);
        let thickness = rows[row].depth_km - rows[row - 1].depth_km;
        let change = (0..3).map(|i| (bottom[i] / top[i]).ln().abs()).fold(0.0, f64::max);
        let parts = (change / VELOCITY_STEP).min(thickness / THINNEST_SLICE_KM).ceil().max(1.0);
        let slice = |part: usize| [0, 1, 2].map(|i| top[i] + (part as f64 + 0.5) / parts * (bottom[i] - top[i]));
        layers.extend((0..parts as usize).map(|part| layer(thickness / parts, slice(part))));
    }
    layers.retain(|layer| layer.thickness_km > 0.0);
    layers.push(layer(0.0, at(rows.len() - 1)));
    ensure!(layers.len() <= MOST_LAYERS, "the model needs {} layers; the limit is {MOST_LAYERS}", layers.len());
    Ok(layers)
}

/// Refuses a ray that does not cross rock of this P velocity.
pub fn check_slowness(slowness: f64, fastest_vp: f64) -> Result<()> {
    ensure!(
        slowness > 0.0 && slowness * fastest_vp < 0.999,
        "a slowness of {slowness} is outside 0 to {:.4} s/km, in which P crosses a layer of {fastest_vp:.2} km/s: \
         divide s/degree by 111.195",
        0.999 / fastest_vp
    );
    Ok(())
}

/// A layer as a wave of one horizontal slowness sees it.
#[derive(Debug, Clone, Copy)]
pub struct LayerResponse {
    thickness_km: f64,
    density: f64,
    slowness: f64,
    /// The vertical slownesses of P and S.
    vertical: [f64; 2],
    /// Twice the rigidity times the slowness.
    shear: f64,
}

impl LayerResponse {
    pub fn new(ElasticLayer { thickness_km, vp, vs, density }: ElasticLayer, slowness: f64) -> Self {
        let vertical = [vp, vs].map(|velocity| (velocity.powi(-2) - slowness * slowness).sqrt());
        Self { thickness_km, density, slowness, vertical, shear: 2.0 * density * vs * vs * slowness }
    }

    /// The sums and differences of the waves that go down and up: P's two, then S's two.
    fn waves(&self, [ux, uz, szz, sxz]: State) -> State {
        let Self { density, slowness: p, vertical: [qp, qs], shear: m, .. } = *self;
        let g = density - m * p;
        [m * ux + szz, (g * uz + p * sxz) / qp, (g * ux - p * szz) / qs, sxz - m * uz].map(|wave| wave / density)
    }

    /// Carries states from the layer's top to its bottom.
    pub fn propagate<const N: usize>(&self, hz: f64, states: [State; N]) -> [State; N] {
        let Self { density, slowness: p, vertical: [qp, qs], shear: m, thickness_km } = *self;
        let g = density - m * p;
        let [(sin_p, cos_p), (sin_s, cos_s)] = [qp, qs].map(|q| (TAU * hz * q * thickness_km).sin_cos());
        states.map(|state| {
            let [a1, a2, b1, b2] = self.waves(state);
            let (a1, a2) = (cos_p * a1 + sin_p * a2, cos_p * a2 - sin_p * a1);
            let (b1, b2) = (cos_s * b1 + sin_s * b2, cos_s * b2 - sin_s * b1);
            [p * a1 + qs * b1, qp * a2 - p * b2, g * a1 - m * qs * b1, m * qp * a2 + g * b2]
        })
    }

    /// The S wave that comes up through this medium in a state. Under incident P the half-space has none.
    pub fn rising_s(&self, state: State) -> Complex {
        let [_, _, b1, b2] = self.waves(state);
        Complex::new(b1, -b2)
    }
}

/// Carries states down through layers.
pub fn descend<const N: usize>(media: &[LayerResponse], hz: f64, states: [State; N]) -> [State; N] {
    media.iter().fold(states, |states, medium| medium.propagate(hz, states))
}

/// The radial receiver function. Reverberations that last longer than `period_s` wrap around.
pub fn periodic_synthetic(layers: &[ElasticLayer], slowness: f64, gauss: f64, axis: Axis, period_s: f64) -> Series {
    let media: Vec<LayerResponse> = layers.iter().map(|&layer| LayerResponse::new(layer, slowness)).collect();
    let (half_space, above) = media.split_last().expect("a model has a half-space");
    // Computed on a step that is fine enough for the filter, of which the axis takes every so many samples.
    let reach_hz = gaussian_reach(gauss, 1e-6);
    let stride = (2.0 * reach_hz * axis.step_s).ceil() as usize;
    let step_s = axis.step_s / stride as f64;
    let fourier = Fourier::at_least(((period_s / step_s) as usize).max(axis.count * stride));
    let spectrum = fourier.frequencies(step_s).take_while(|&hz| hz < reach_hz).map(|hz| {
        let [horizontal, vertical] = descend(above, hz, SURFACE).map(|state| half_space.rising_s(state));
        -Complex::I * vertical / horizontal * Complex::from_polar(gaussian(gauss, hz) / step_s, TAU * hz * axis.start_s)
    });
    let values = fourier.inverse(spectrum.collect()).into_iter().step_by(stride).take(axis.count).collect();
    Series { start_s: axis.start_s, step_s: axis.step_s, values }
}

/// The radial receiver function, over a period that is doubled until nothing wraps around.
pub fn synthetic(layers: &[ElasticLayer], slowness: f64, gauss: f64, axis: Axis) -> Result<Series> {
    check_slowness(slowness, layers.iter().map(|layer| layer.vp).fold(0.0, f64::max))?;
    let s_time: f64 = layers.iter().map(|layer| layer.thickness_km / layer.vs).sum();
    let shortest = 100.0 + 4.0 * s_time + 2.0 * (axis.start_s.abs() + axis.count as f64 * axis.step_s);
    let mut series = periodic_synthetic(layers, slowness, gauss, axis, shortest);
    let mut change = 0.0;
    for factor in [2.0, 4.0, 8.0, 16.0, 32.0] {
        let longer = periodic_synthetic(layers, slowness, gauss, axis, factor * shortest);
        change = series.values.iter().zip(&longer.values).map(|(a, b)| (a - b).abs()).fold(0.0, f64::max);
        series = longer;
        if change < 1e-5 * gauss {
            return Ok(series);
        }
    }
    let percent = 100.0 * change / series.peak().1.abs();
    if percent > 0.5 {
        tracing::warn!(
            "without attenuation this model rings so long that the result is uncertain by {percent:.1}% of its peak"
        );
    }
    Ok(series)
}

#[cfg(test)]
mod tests {
    use super::*;

    const CRUST: ElasticLayer = ElasticLayer { thickness_km: 35.0, vp: 6.3, vs: 3.6, density: 2.8 };
    const MANTLE: ElasticLayer = ElasticLayer { thickness_km: 0.0, vp: 8.1, vs: 4.5, density: 3.3 };

    fn response(layers: &[ElasticLayer]) -> Series {
        synthetic(layers, 0.06, 2.5, Axis::within([-5.0, 40.0], 0.01)).unwrap()
    }

    #[test]
    fn a_half_space_gives_the_tangent_of_the_apparent_angle() {
        let (time, peak) = response(&[CRUST]).peak();
        let tangent = (2.0 * (0.06f64 * 3.6).asin()).tan();
        assert!(time.abs() < 1e-9 && (peak - tangent * 2.5 / std::f64::consts::PI.sqrt()).abs() < 1e-6);
    }

    #[test]
    fn conversions_come_at_their_ray_times_and_a_split_layer_is_the_same() {
        let series = response(&[CRUST, MANTLE]);
        let [qp, qs] = LayerResponse::new(CRUST, 0.06).vertical;
        for (delay, sign) in [(qs - qp, 1.0), (qs + qp, 1.0), (2.0 * qs, -1.0)] {
            let (time, value) =
                Axis::within([35.0 * delay - 1.0, 35.0 * delay + 1.0], 0.01).sample(|t| series.at(t)).peak();
            assert!((time - 35.0 * delay).abs() < 0.011 && value * sign > 0.1, "{time} {value}");
        }
        let split = response(&[
            ElasticLayer { thickness_km: 12.0, ..CRUST },
            ElasticLayer { thickness_km: 23.0, ..CRUST },
            MANTLE,
        ]);
        assert!(series.values.iter().zip(&split.values).all(|(a, b)| (a - b).abs() < 1e-9));
    }
}
