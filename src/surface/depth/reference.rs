//! The model from which every column starts, and how its material follows a change of Vs.

use super::scale::Scale;
use super::{Crust, Observation};
use crate::error::{Error, Result};
use crate::model::rock_density;
use crate::surface::dispersion::{Earth, FlatLayer};

/// The mantle starts at the first layer with at least this Vs, in km/s.
const MANTLE_VS: f64 = 4.15;
/// Down to each depth, the thickness of the mantle's layers, in km.
const MANTLE_STEPS_KM: [(f64, f64); 5] = [(210.0, 10.0), (410.0, 20.0), (660.0, 25.0), (1060.0, 50.0), (1560.0, 100.0)];
/// A model of a basin needs no mantle. Its half-space counts as one from here down, in km.
const NOMINAL_MOHO_KM: f64 = 35.0;
/// Below the reach of the curves, a slow start rises with this power of depth, as compacting sediments do.
const COMPACTION: f64 = 0.3;
/// The range of Vs in km/s: the least that dispersion is computed for, and the end of [`usual_vp`].
const SLOWEST: f64 = 0.02;
const FASTEST_CRUST: f64 = 4.5;

#[derive(Clone)]
pub struct Reference {
    /// The solid layers, each with the depth of its top.
    layers: Vec<(f64, FlatLayer)>,
    pub crust: Crust,
    pub scale: Scale,
    /// Factors on the crust's Vs at rising depths below the sea floor. Empty unless the start comes from the curves.
    factors: Vec<(f64, f64)>,
}

/// A layer after a change of its Vs.
#[derive(Debug, Clone, Copy)]
pub struct Changed {
    pub layer: FlatLayer,
    /// The derivative of Vs by the change.
    pub gain: f64,
    /// The derivatives of Vp and density by Vs.
    pub vp_per_vs: f64,
    pub density_per_vs: f64,
    /// Whether the change would have taken Vs beyond what this rock can have.
    pub at_bound: bool,
}

/// Brocher's (2005) regression for crustal rocks and sediments, in km/s.
fn usual_vp(vs: f64) -> f64 {
    0.9409 + vs * (2.0947 + vs * (-0.8206 + vs * (0.2683 - vs * 0.0251)))
}

/// The layer with another Vs, and with Vp and density changed as they usually do with it.
fn with_vs(layer: FlatLayer, vs: f64) -> FlatLayer {
    let vp = layer.vp * usual_vp(vs) / usual_vp(layer.vs);
    FlatLayer { vs, vp, density: layer.density * rock_density(vp) / rock_density(layer.vp), ..layer }
}

impl Reference {
    pub fn new(earth: &Earth, scale: Scale) -> Result<Self> {
        let mut layers: Vec<_> =
            earth.tops_km().zip(earth.layers().iter().copied()).filter(|own| !own.1.is_fluid()).collect();
        let mut moho = layers.iter().position(|own| own.1.vs >= MANTLE_VS).filter(|&first| first > 0);
        if moho.is_none() && !scale.sees_moho() {
            let (top_km, half_space) = layers[layers.len() - 1];
            moho = Some(layers.len());
            layers.push((NOMINAL_MOHO_KM.max(top_km + 1.0), half_space));
        }
        let moho = moho.ok_or_else(|| {
            Error::new(format!("the starting model needs a crust over a mantle with Vs of {MANTLE_VS} km/s or more"))
        })?;
        Ok(Self { crust: Crust { moho_km: layers[moho].0, water_km: layers[0].0 }, layers, scale, factors: Vec::new() })
    }

    /// The model with its crust's Vs scaled, at the depth that each period senses, by the `observed` phase velocity over
    /// the one that is `predicted` for this model. In it, Vp and density follow Vs.
    pub fn adapted(&self, observed: &[Observation], predicted: &[f64]) -> Self {
        let factor = |(own, predicted): (&Observation, &f64)| (own.depth_km(), own.velocity / predicted);
        let mut factors: Vec<(f64, f64)> = observed.iter().zip(predicted).map(factor).collect();
        factors.sort_by(|a, b| a.0.total_cmp(&b.0));
        Self { factors, ..self.clone() }
    }

    fn factor(&self, depth_km: f64) -> f64 {
        let next = self.factors.partition_point(|own| own.0 <= depth_km);
        match (next.checked_sub(1).map(|last| self.factors[last]), self.factors.get(next)) {
            (Some(above), Some(below)) => above.1 + (below.1 - above.1) * (depth_km - above.0) / (below.0 - above.0),
            (Some(above), None) => (above.1 * (depth_km / above.0).powf(COMPACTION)).min(above.1.max(1.0)),
            (None, below) => below.map_or(1.0, |below| below.1),
        }
    }

    /// The material at a depth, with the crust stretched to lie between another sea floor and Moho.
    pub fn at(&self, crust: Crust, depth_km: f64) -> FlatLayer {
        let own = self.crust;
        let share = (depth_km - crust.water_km) / (crust.moho_km - crust.water_km);
        let depth =
            if share < 1.0 { own.water_km + share * (own.moho_km - own.water_km) } else { depth_km.max(own.moho_km) };
        let below = self.layers.partition_point(|layer| layer.0 <= depth);
        let layer = self.layers[below.saturating_sub(1)].1;
        if share < 0.0 {
            FlatLayer::water(0.0)
        } else if share < 1.0 && !self.factors.is_empty() {
            let vs = layer.vs * self.factor(depth_km - crust.water_km);
            with_vs(layer, vs.clamp(2.0 * SLOWEST, MANTLE_VS))
        } else {
            layer
        }
    }

    /// A layer of the start with its Vs changed `by` so many km/s. Where the curves see the upper crust that holds to
    /// first order: the change there is one of the logarithm, since it can be as large as Vs itself.
    pub fn changed(&self, start: FlatLayer, by: f64, in_crust: bool) -> Changed {
        let mut changed = Changed { layer: start, gain: 0.0, vp_per_vs: 0.0, density_per_vs: 0.0, at_bound: false };
        if start.is_fluid() {
            return changed;
        }
        let is_relative = in_crust && self.scale.sees_upper_crust();
        let others_follow = in_crust && !self.factors.is_empty();
        let wanted = if is_relative { start.vs * (by / start.vs).exp() } else { start.vs + by };
        let least = (start.vs * if is_relative { 0.1 } else { 0.5 }).max(SLOWEST);
        let most = if others_follow { FASTEST_CRUST } else { start.vp / 1.25 };
        let vs = wanted.min(most).max(least);
        changed.at_bound = vs != wanted;
        changed.gain = if is_relative { vs / start.vs } else { 1.0 };
        changed.layer.vs = vs;
        if others_follow {
            let step = 1e-4;
            let faster = with_vs(start, vs + step);
            changed.layer = with_vs(start, vs);
            changed.vp_per_vs = (faster.vp - changed.layer.vp) / step;
            changed.density_per_vs = (faster.density - changed.layer.density) / step;
        }
        changed
    }

    /// The depths of the layers' tops, from the sea floor down.
    pub fn tops_km(&self, crust: Crust) -> Vec<f64> {
        let own = self.crust;
        let stretch = (crust.moho_km - crust.water_km) / (own.moho_km - own.water_km);
        let given = self.layers.iter().map(|layer| layer.0).take_while(|&top| top < own.moho_km);
        let mut faces: Vec<f64> = given.map(|top| crust.water_km + (top - own.water_km) * stretch).collect();
        faces.push(crust.moho_km);
        let mut tops = Vec::new();
        for pair in faces.windows(2) {
            let mut top = pair[0];
            // What is left of the layer is cut into even parts, of which the first is taken.
            while top < pair[1] - 1e-9 {
                tops.push(top);
                let left = pair[1] - top;
                top += left / (left / self.scale.step_km(top - crust.water_km) - 1e-9).ceil().max(1.0);
            }
        }
        tops.push(crust.moho_km);
        let mut depth = 0.0;
        for (bottom, step) in MANTLE_STEPS_KM {
            while depth < bottom {
                depth += step;
                tops.extend((depth > crust.moho_km + 1.0).then_some(depth));
            }
        }
        tops
    }
}
