//! Shear velocity under one point from its dispersion curve, by the iterated least squares of Tarantola and Valette
//! (1982). The unknown is a function of depth with a Gaussian prior, so the layering only serves the forward problem.

use nalgebra::{DMatrix, DVector};
use serde::{Deserialize, Serialize};

use super::{Crust, Settings};
use crate::error::{Error, Result};
use crate::surface::dispersion::{Earth, FlatLayer, Polarisation, Shape, curve};

/// The mantle starts at the first layer with at least this Vs, in km/s.
const MANTLE_VS: f64 = 4.15;
/// The thickest layer of the crust, in km.
const CRUST_STEP_KM: f64 = 6.0;
/// Down to each depth, the thickness of the mantle's layers, in km.
const MANTLE_STEPS_KM: [(f64, f64); 5] = [(210.0, 10.0), (410.0, 20.0), (660.0, 25.0), (1060.0, 50.0), (1560.0, 100.0)];

/// A point of a dispersion curve, in km/s.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
pub struct Observation {
    pub period_s: f64,
    pub velocity: f64,
    pub error: f64,
}

/// The model from which every column starts.
pub struct Reference {
    /// The solid layers, each with the depth of its top.
    layers: Vec<(f64, FlatLayer)>,
    pub crust: Crust,
}

impl Reference {
    pub fn new(earth: &Earth) -> Result<Self> {
        let layers: Vec<_> =
            earth.tops_km().zip(earth.layers().iter().copied()).filter(|own| !own.1.is_fluid()).collect();
        let moho = layers.iter().position(|own| own.1.vs >= MANTLE_VS).filter(|&first| first > 0).ok_or_else(|| {
            Error::new(format!("the starting model needs a crust over a mantle with Vs of {MANTLE_VS} km/s or more"))
        })?;
        Ok(Self { crust: Crust { moho_km: layers[moho].0, water_km: layers[0].0 }, layers })
    }

    /// The material at a depth, with the crust stretched to lie between another sea floor and Moho.
    fn at(&self, crust: Crust, depth_km: f64) -> FlatLayer {
        let own = self.crust;
        let share = (depth_km - crust.water_km) / (crust.moho_km - crust.water_km);
        let depth =
            if share < 1.0 { own.water_km + share * (own.moho_km - own.water_km) } else { depth_km.max(own.moho_km) };
        let below = self.layers.partition_point(|layer| layer.0 <= depth);
        if share < 0.0 { FlatLayer::water(0.0) } else { self.layers[below.saturating_sub(1)].1 }
    }

    /// The depths of the layers' tops, from the sea floor down.
    fn tops_km(&self, crust: Crust) -> Vec<f64> {
        let own = self.crust;
        let mut tops = Vec::new();
        let stretch = (crust.moho_km - crust.water_km) / (own.moho_km - own.water_km);
        for (top, layer) in self.layers.iter().take_while(|layer| layer.0 < own.moho_km) {
            let top = crust.water_km + (top - own.water_km) * stretch;
            let thickness = layer.thickness_km * stretch;
            let parts = (thickness / CRUST_STEP_KM).ceil();
            tops.extend((0..parts as usize).map(|part| top + thickness * part as f64 / parts));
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

/// A depth in the crust or in the mantle. The prior does not correlate the two.
#[derive(Debug, Clone, Copy)]
struct Level {
    depth_km: f64,
    in_crust: bool,
}

/// A change of Vs as a function of depth: a sum of the prior's covariances with some levels, each with its factor.
#[derive(Default)]
pub struct Change(Vec<(Level, f64)>);

/// What is known under one point, at the depths asked for. Velocities are in km/s.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct Profile {
    pub vs: Vec<f32>,
    pub vp: Vec<f32>,
    pub error: Vec<f32>,
    /// The share of the prior's variance that the data have removed.
    pub gain: Vec<f32>,
    /// The phase velocity at each observed period.
    pub predicted: Vec<f64>,
}

pub struct Column<'a> {
    pub reference: &'a Reference,
    pub settings: &'a Settings,
    pub crust: Crust,
    /// Added to the reference to give the prior's mean.
    pub background: &'a Change,
}

struct Posterior {
    change: Change,
    /// Each layer's kernel, in units of the data's scatter under the prior.
    whitened_kernels: DMatrix<f64>,
    predicted: Vec<f64>,
}

impl Column<'_> {
    fn level(&self, depth_km: f64) -> Level {
        Level { depth_km, in_crust: depth_km < self.crust.moho_km }
    }

    fn covariance(&self, a: Level, b: Level) -> f64 {
        let prior = self.settings.prior(a.in_crust);
        let lag = (a.depth_km - b.depth_km) / prior.correlation_km;
        if a.in_crust == b.in_crust && lag.abs() < 6.0 { prior.sigma.powi(2) * (-lag * lag).exp() } else { 0.0 }
    }

    fn value(&self, change: &Change, level: Level) -> f64 {
        change.0.iter().map(|&(other, factor)| factor * self.covariance(level, other)).sum()
    }

    /// Keeps a layer within what rock can be, whatever the data ask for.
    fn changed(layer: FlatLayer, by: f64) -> FlatLayer {
        FlatLayer { vs: (layer.vs + by).min(layer.vp / 1.25).max(0.5 * layer.vs).max(layer.vs.min(0.02)), ..layer }
    }

    /// The profile at some depths, and its change from the prior's mean. `None` if a model on the way has no Rayleigh
    /// wave. Without observations it is the prior.
    pub fn invert(&self, observations: &[Observation], depths_km: &[f64]) -> Option<(Profile, Change)> {
        let Posterior { change, whitened_kernels, predicted } = match observations {
            [] => {
                Posterior { change: Change::default(), whitened_kernels: DMatrix::zeros(0, 0), predicted: Vec::new() }
            }
            _ => self.iterate(observations)?,
        };
        let mut profile = Profile { vs: vec![], vp: vec![], error: vec![], gain: vec![], predicted };
        for level in depths_km.iter().map(|&depth_km| self.level(depth_km)) {
            let covariances =
                DVector::from_iterator(change.0.len(), change.0.iter().map(|own| self.covariance(level, own.0)));
            let own: f64 = change.0.iter().zip(&covariances).map(|(own, covariance)| own.1 * covariance).sum();
            let before = self.covariance(level, level);
            let removed = (&whitened_kernels * covariances).norm_squared();
            let start = self.reference.at(self.crust, level.depth_km);
            let solid = f64::from(!start.is_fluid());
            profile.vs.push((solid * Self::changed(start, self.value(self.background, level) + own).vs) as f32);
            profile.vp.push(start.vp as f32);
            profile.error.push((solid * (before - removed).max(0.0).sqrt()) as f32);
            profile.gain.push((solid * removed / before) as f32);
        }
        Some((profile, change))
    }

    fn iterate(&self, observations: &[Observation]) -> Option<Posterior> {
        let tops = self.reference.tops_km(self.crust);
        let thickness = |index: usize| tops.get(index + 1).map_or(0.0, |bottom| bottom - tops[index]);
        let levels: Vec<Level> =
            (0..tops.len()).map(|index| self.level(tops[index] + thickness(index) / 2.0)).collect();
        let count: usize = levels.len();
        let periods: Vec<f64> = observations.iter().map(|own| own.period_s).collect();
        let prior = DMatrix::from_fn(count, count, |a, b| self.covariance(levels[a], levels[b]));
        let mean = DVector::from_fn(count, |index, _| self.value(self.background, levels[index]));
        let noise = DVector::from_iterator(periods.len(), observations.iter().map(|own| own.error.powi(2)));
        let forward = |change: &DVector<f64>| {
            let solid = (0..count).map(|index| {
                let start = FlatLayer {
                    thickness_km: thickness(index),
                    ..self.reference.at(self.crust, levels[index].depth_km)
                };
                Self::changed(start, mean[index] + change[index])
            });
            let layers: Vec<FlatLayer> = [FlatLayer::water(self.crust.water_km)].into_iter().chain(solid).collect();
            let shape = if self.settings.flat { Shape::Flat } else { Shape::Sphere };
            curve(&Earth::new(&layers).ok()?, Polarisation::Rayleigh, shape, &periods)
                .into_iter()
                .collect::<Option<Vec<_>>>()
        };
        let mut change = DVector::zeros(count);
        let mut modes = forward(&change)?;
        for iteration in 1.. {
            let water = modes[0].kernel.len().checked_sub(count)?;
            let kernels =
                DMatrix::from_fn(periods.len(), count, |period, layer| modes[period].kernel[water + layer].vs);
            let residuals =
                DVector::from_fn(periods.len(), |period, _| observations[period].velocity - modes[period].phase);
            let factor = (&kernels * &prior * kernels.transpose() + DMatrix::from_diagonal(&noise)).cholesky()?;
            let factors = kernels.tr_mul(&factor.solve(&(residuals + &kernels * &change)));
            let before = std::mem::replace(&mut change, &prior * &factors);
            modes = forward(&change)?;
            if iteration >= self.settings.iterations || (&change - before).amax() < 2e-3 {
                return Some(Posterior {
                    change: Change(levels.iter().copied().zip(factors.iter().copied()).collect()),
                    whitened_kernels: factor.l().solve_lower_triangular(&kernels)?,
                    predicted: modes.iter().map(|mode| mode.phase).collect(),
                });
            }
        }
        None
    }
}
