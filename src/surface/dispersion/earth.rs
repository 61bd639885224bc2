//! A layered Earth with density and, if it has one, an ocean; and its flat equivalent.

use serde::{Deserialize, Serialize};

use super::Polarisation;
use crate::error::{Result, ensure};
use crate::geo::EARTH_RADIUS_KM;
use crate::model::{rock_density, slices};

/// A spherical model's half-space is continued to this depth, in km, so that its curvature counts too.
const SPHERE_BOTTOM_KM: f64 = 1500.0;
/// Models end above the core, in km.
const DEEPEST_KM: f64 = 2890.0;

/// Velocities in km/s and density in g/cm³. Water has a `vs` of 0.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
pub struct FlatLayer {
    pub thickness_km: f64,
    pub vp: f64,
    pub vs: f64,
    pub density: f64,
}

impl FlatLayer {
    pub fn water(thickness_km: f64) -> Self {
        Self { thickness_km, vp: 1.5, vs: 0.0, density: 1.03 }
    }

    /// For a model that gives none.
    pub fn usual_density(vp: f64, vs: f64) -> f64 {
        if vs == 0.0 { Self::water(0.0).density } else { rock_density(vp) }
    }

    pub fn is_fluid(&self) -> bool {
        self.vs == 0.0
    }

    /// Refuses values that neither rock nor water has, which usually means other units or swapped columns.
    pub fn check(&self) -> Result<()> {
        let Self { thickness_km, vp, vs, density } = *self;
        ensure!((0.0..=6400.0).contains(&thickness_km), "thickness {thickness_km} is outside 0 to 6400: give km");
        ensure!((0.1..=15.0).contains(&vp), "Vp {vp} is outside 0.1 to 15: give km/s");
        ensure!(vs == 0.0 || (vs >= 0.02 && vs < vp), "Vs {vs} must be 0 (water), or from 0.02 km/s to below Vp {vp}");
        ensure!((0.5..=15.0).contains(&density), "density {density} is outside 0.5 to 15: give g/cm³");
        Ok(())
    }

    /// The material `fraction` of the way to another's.
    fn towards(self, other: FlatLayer, fraction: f64, thickness_km: f64) -> Self {
        let mix = |from: f64, to: f64| from + fraction * (to - from);
        let vp = mix(self.vp, other.vp);
        let vs = mix(self.vs, other.vs);
        let density = mix(self.density, other.density);
        Self { thickness_km, vp, vs, density }
    }
}

/// Homogeneous layers from the surface down. The first may be water; the last is the half-space, without thickness.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct Earth {
    layers: Vec<FlatLayer>,
}

impl Earth {
    pub const MAX_LAYERS: usize = 5000;

    /// Layers without thickness and the core are left out, and several layers of water become one.
    pub fn new(given: &[FlatLayer]) -> Result<Self> {
        ensure!(
            given.len() <= Self::MAX_LAYERS,
            "the model has {} layers; the limit is {}",
            given.len(),
            Self::MAX_LAYERS
        );
        let mut layers: Vec<FlatLayer> = Vec::new();
        let mut depth: f64 = 0.0;
        for (index, &layer) in given.iter().enumerate() {
            layer.check()?;
            if depth >= DEEPEST_KM || (layer.is_fluid() && depth > 2800.0) {
                break;
            }
            match layers.last_mut() {
                _ if layer.thickness_km == 0.0 && index + 1 < given.len() => {}
                Some(above) if layer.is_fluid() => {
                    ensure!(above.is_fluid(), "the fluid at {depth} km lies under rock: water can only be on top");
                    let total = above.thickness_km + layer.thickness_km;
                    *above = above.towards(layer, layer.thickness_km / total, total);
                }
                _ => layers.push(layer),
            }
            depth += layer.thickness_km;
        }
        ensure!(layers.last().is_some_and(|last| !last.is_fluid()), "the model has no solid layer");
        layers.last_mut().into_iter().for_each(|half_space| half_space.thickness_km = 0.0);
        Ok(Self { layers })
    }

    /// From materials at rising depths, linear in between. Gradients become steps of 0.2% in velocity, or steps a
    /// twentieth of their depth thick where those are fewer.
    pub fn from_gradients(rows: &[(f64, FlatLayer)]) -> Result<Self> {
        let mut layers = Vec::new();
        for pair in rows.windows(2) {
            let [(top, above), (bottom, below)] = [pair[0], pair[1]];
            ensure!(top <= bottom, "depth {bottom} km follows {top} km: list the model from the top down");
            ensure!(
                top == bottom || above.is_fluid() == below.is_fluid(),
                "fluid grades into rock between {top} and {bottom} km: repeat the depth of the sea floor"
            );
            let change = [(above.vs, below.vs), (above.vp, below.vp), (above.density, below.density)]
                .map(|(from, to)| (from - to).abs() / from.min(to).max(0.02))
                .into_iter()
                .fold(1e-9, f64::max);
            let step = |depth: f64| (0.05 * (depth - rows[0].0)).max((bottom - top) * 0.002 / change);
            layers.extend(
                slices([top, bottom], step).map(|slice| above.towards(below, slice.fraction, slice.thickness_km)),
            );
        }
        layers.extend(rows.last().map(|row| row.1));
        Self::new(&layers)
    }

    pub fn layers(&self) -> &[FlatLayer] {
        &self.layers
    }

    /// The depth of each layer's top below the surface, in km.
    pub fn tops_km(&self) -> impl Iterator<Item = f64> {
        self.layers.iter().scan(0.0, |depth, layer| Some(std::mem::replace(depth, *depth + layer.thickness_km)))
    }

    /// Flat layers with the dispersion of this sphere, each with the index of the layer that it comes from. The
    /// transformation is exact for Love waves (Biswas and Knopoff, 1970) and approximate for Rayleigh waves (Biswas,
    /// 1972).
    pub(super) fn flattened(&self, polarisation: Polarisation) -> (Vec<FlatLayer>, Vec<usize>) {
        let exponent = if polarisation == Polarisation::Love { -5.0 } else { -2.275 };
        let flat = |layer: FlatLayer, top: f64, bottom: f64| {
            let outer = EARTH_RADIUS_KM - top;
            let inner = EARTH_RADIUS_KM - bottom;
            let factor = 2.0 * EARTH_RADIUS_KM / (outer + inner);
            let thickness_km = EARTH_RADIUS_KM * (outer / inner).ln();
            let density = layer.density * factor.powf(exponent);
            FlatLayer { thickness_km, vp: layer.vp * factor, vs: layer.vs * factor, density }
        };
        let mut layers = Vec::new();
        let last = self.layers.len() - 1;
        for ((index, &layer), mut top) in self.layers.iter().enumerate().zip(self.tops_km()) {
            let bottom = if index == last { SPHERE_BOTTOM_KM } else { (top + layer.thickness_km).min(DEEPEST_KM) };
            while top < bottom {
                let step = (0.08 * top).max(20.0);
                let next = if top + 1.5 * step > bottom || layer.is_fluid() { bottom } else { top + step };
                layers.push((flat(layer, top, next), index));
                top = next;
            }
            if index == last {
                layers.push((flat(layer, top.min(DEEPEST_KM), top.min(DEEPEST_KM)), index));
            }
        }
        layers.into_iter().unzip()
    }
}
