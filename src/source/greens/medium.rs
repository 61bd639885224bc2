//! A flat Earth of uniform layers with constant Q.

use std::f64::consts::{PI, TAU};

use num_complex::Complex64;
use serde::{Deserialize, Serialize};

use super::kernel::Slab;
use crate::error::{Result, ensure};

const MAX_LAYERS: usize = 1000;

#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
pub struct AnelasticLayer {
    pub top_km: f64,
    /// In km/s, at the medium's reference frequency.
    pub vp: f64,
    pub vs: f64,
    /// In g/cm³.
    pub density: f64,
    /// Qp and Qs. `None` in an elastic layer.
    #[serde(rename = "quality")]
    pub q_factors: Option<[f64; 2]>,
}

impl AnelasticLayer {
    /// Refuses values that no rock has, which usually means other units or swapped columns.
    pub fn check(&self) -> Result<()> {
        let Self { vp, vs, density, .. } = *self;
        ensure!(3.0 * vp * vp > 4.0 * vs * vs, "Vp {vp} with Vs {vs} gives a negative bulk modulus");
        ensure!((0.5..=15.0).contains(&density), "density {density} is outside 0.5 to 15: give g/cm3");
        for q in self.q_factors.into_iter().flatten() {
            ensure!(q >= 5.0, "Q {q} is below 5: give Q, not its inverse");
        }
        Ok(())
    }
}

/// The top of the first layer is the free surface, and the last layer is the half-space.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct AnelasticModel {
    layers: Vec<AnelasticLayer>,
    reference_hz: f64,
}

impl AnelasticModel {
    pub fn new(layers: Vec<AnelasticLayer>, reference_hz: f64) -> Result<Self> {
        ensure!(
            (1..=MAX_LAYERS).contains(&layers.len()),
            "the model has {} layers; the limit is {MAX_LAYERS}",
            layers.len()
        );
        ensure!(
            (1e-3..=100.0).contains(&reference_hz),
            "the reference frequency {reference_hz} Hz is outside 0.001 to 100"
        );
        ensure!(layers.is_sorted_by(|a, b| a.top_km < b.top_km), "the layers' tops must go down");
        layers.iter().try_for_each(AnelasticLayer::check)?;
        Ok(Self { layers, reference_hz })
    }

    pub fn layers(&self) -> &[AnelasticLayer] {
        &self.layers
    }

    pub fn surface_km(&self) -> f64 {
        self.layers[0].top_km
    }

    /// The greatest Vp.
    pub fn fastest(&self) -> f64 {
        crate::stats::range(self.layers.iter().map(|layer| layer.vp))[1]
    }

    /// The least Vs.
    pub fn slowest(&self) -> f64 {
        crate::stats::range(self.layers.iter().map(|layer| layer.vs))[0]
    }

    /// The thickness and Vs of what lies between the surface and a depth, layer by layer.
    pub fn above(&self, depth_km: f64) -> impl Iterator<Item = (f64, f64)> {
        let bottoms = self.layers[1..].iter().map(|layer| layer.top_km).chain([f64::INFINITY]);
        let parts =
            self.layers.iter().zip(bottoms).map(move |(layer, bottom)| (bottom.min(depth_km) - layer.top_km, layer.vs));
        parts.take_while(|&(thickness, _)| thickness > 0.0)
    }

    /// The layers at one angular frequency, cut at the rising source depths. A source on an interface is below it.
    pub(super) fn slabs(&self, omega: Complex64, depths_km: &[f64]) -> Vec<Slab> {
        let mut tops: Vec<f64> =
            self.layers.iter().map(|layer| layer.top_km).chain(depths_km.iter().copied()).collect();
        tops.sort_by(f64::total_cmp);
        tops.dedup();
        // The causal law of Aki and Richards (2002, equation 5.94), continued to complex frequencies.
        let dispersion = (Complex64::I * omega / (TAU * self.reference_hz)).ln() / PI;
        let slabs = tops.iter().enumerate().map(|(index, &top)| {
            let layer = self.layers[self.layers.partition_point(|layer| layer.top_km <= top) - 1];
            let [p, s] =
                layer.q_factors.map_or([Complex64::ONE; 2], |q_factors| q_factors.map(|q| 1.0 + dispersion / q));
            let vp = layer.vp * p;
            let vs = layer.vs * s;
            Slab {
                thickness: tops.get(index + 1).map_or(0.0, |bottom| bottom - top),
                rigidity: layer.density * vs * vs,
                shear_squared: (omega / vs).powi(2),
                ratio: (vs / vp).powi(2),
                has_source: depths_km.contains(&top),
            }
        });
        slabs.collect()
    }
}
