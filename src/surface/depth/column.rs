//! Shear velocity under one point from its dispersion curve, by the iterated least squares of Tarantola and Valette
//! (1982). The unknown is a function of depth with a Gaussian prior, so the layering only serves the forward problem.

use nalgebra::{DMatrix, DVector};
use serde::{Deserialize, Serialize};

use super::reference::{Changed, Reference};
use super::scale::DEPTH_PER_WAVELENGTH;
use super::{Crust, Settings};
use crate::surface::dispersion::{Earth, FlatLayer, Polarisation, Shape, curve};

/// No step changes a layer by more than this share of its starting Vs.
const LONGEST_STEP: f64 = 0.3;
/// A step that does not lower the misfit is halved, up to this many times.
const MOST_HALVINGS: usize = 6;
/// The iterations end when no layer moves by more than this share of its prior standard deviation.
const SETTLED: f64 = 0.01;
/// The number of correlation lengths over which Vs changes as a whole, as from a basin to the rock beside it.
const BROAD_LENGTHS: f64 = 4.0;

/// A point of a dispersion curve, in km/s.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
pub struct Observation {
    pub period_s: f64,
    pub velocity: f64,
    pub error: f64,
}

impl Observation {
    /// The depth to which it is most sensitive.
    pub fn depth_km(&self) -> f64 {
        DEPTH_PER_WAVELENGTH * self.velocity * self.period_s
    }
}

/// A depth in the crust or in the mantle, as the prior sees it. The prior does not correlate the two.
#[derive(Debug, Clone, Copy)]
struct Level {
    depth_km: f64,
    in_crust: bool,
    /// The depth in correlation lengths.
    lengths: f64,
    /// The standard deviation of Vs, in km/s.
    sigma: f64,
    /// The share of the variance that is correlated over [`BROAD_LENGTHS`].
    broad_share: f64,
}

impl Level {
    fn covariance(self, other: Level) -> f64 {
        let lag = self.lengths - other.lengths;
        let bell = |lag: f64| if lag.abs() < 6.0 { (-lag * lag).exp() } else { 0.0 };
        let broad = if self.broad_share > 0.0 { self.broad_share * bell(lag / BROAD_LENGTHS) } else { 0.0 };
        let correlation = (1.0 - self.broad_share) * bell(lag) + broad;
        if self.in_crust == other.in_crust { self.sigma * other.sigma * correlation } else { 0.0 }
    }
}

/// A change of Vs as a function of depth: a sum of the prior's covariances with some levels, each with its factor.
#[derive(Default)]
pub struct Change(Vec<(Level, f64)>);

impl Change {
    pub fn in_mantle(&self) -> Self {
        Self(self.0.iter().filter(|own| !own.0.in_crust).copied().collect())
    }

    fn at(&self, level: Level) -> f64 {
        self.0.iter().map(|&(other, factor)| factor * level.covariance(other)).sum()
    }
}

/// What is known under one point, at the depths asked for. Velocities are in km/s.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct Profile {
    pub vs: Vec<f32>,
    pub vp: Vec<f32>,
    /// NaN where Vs is held at a bound.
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

/// One layer of the forward problem, before any change.
struct Slab {
    level: Level,
    start: FlatLayer,
    /// The change that gives the prior's mean.
    background: f64,
}

/// A model on the way, with its dispersion.
struct Trial {
    /// Of the prior's covariances with each layer; see [`Change`].
    factors: DVector<f64>,
    /// Of each layer's Vs, from the prior's mean.
    change: DVector<f64>,
    predicted: DVector<f64>,
    /// The derivatives of `predicted` by `change`.
    kernels: DMatrix<f64>,
}

struct Posterior {
    change: Change,
    /// Each layer's kernel, in units of the data's scatter under the prior.
    whitened_kernels: DMatrix<f64>,
    predicted: Vec<f64>,
}

impl Column<'_> {
    fn level(&self, depth_km: f64) -> Level {
        let Self { settings, crust, reference, .. } = *self;
        if depth_km >= crust.moho_km {
            return Level {
                depth_km,
                in_crust: false,
                lengths: depth_km / settings.correlation_km,
                sigma: settings.sigma,
                broad_share: 0.0,
            };
        }
        let below_floor_km = depth_km - crust.water_km;
        let lengths = reference.scale.crust_lengths(settings, below_floor_km);
        let sigma = reference.scale.crust_sigma(settings, below_floor_km, reference.at(crust, depth_km).vs);
        Level { depth_km, in_crust: true, lengths, sigma, broad_share: reference.scale.broad_share(settings) }
    }

    /// The profile at some depths, and its change from the prior's mean. `None` if the prior's mean has no Rayleigh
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
                DVector::from_iterator(change.0.len(), change.0.iter().map(|own| level.covariance(own.0)));
            let before = level.sigma.powi(2);
            let removed = (&whitened_kernels * covariances).norm_squared();
            let start = self.reference.at(self.crust, level.depth_km);
            let found = self.reference.changed(start, self.background.at(level) + change.at(level), level.in_crust);
            let error = if found.at_bound { f64::NAN } else { found.gain * (before - removed).max(0.0).sqrt() };
            profile.vs.push(found.layer.vs as f32);
            profile.vp.push(found.layer.vp as f32);
            profile.error.push(error as f32);
            profile.gain.push(if error > 0.0 { (removed / before) as f32 } else { 0.0 });
        }
        Some((profile, change))
    }

    /// The reference with a crust that suits some observations. `None` if it has no Rayleigh wave as it is.
    pub fn start_for(&self, observations: &[Observation]) -> Option<Reference> {
        let slabs = self.slabs();
        let unchanged = DVector::zeros(slabs.len());
        let trial = self.forward(&slabs, observations, unchanged.clone(), unchanged)?;
        Some(self.reference.adapted(observations, trial.predicted.as_slice()))
    }

    fn slabs(&self) -> Vec<Slab> {
        let tops = self.reference.tops_km(self.crust);
        let slab = |(index, &top): (usize, &f64)| {
            let thickness_km = tops.get(index + 1).map_or(0.0, |bottom| bottom - top);
            let level = self.level(top + thickness_km / 2.0);
            let start = FlatLayer { thickness_km, ..self.reference.at(self.crust, level.depth_km) };
            Slab { level, start, background: self.background.at(level) }
        };
        tops.iter().enumerate().map(slab).collect()
    }

    /// `None` if the model has no Rayleigh wave at some period.
    fn forward(
        &self,
        slabs: &[Slab],
        observations: &[Observation],
        factors: DVector<f64>,
        change: DVector<f64>,
    ) -> Option<Trial> {
        let changed =
            |(slab, by): (&Slab, &f64)| self.reference.changed(slab.start, slab.background + by, slab.level.in_crust);
        let solid: Vec<Changed> = slabs.iter().zip(&change).map(changed).collect();
        let mut layers = vec![FlatLayer::water(self.crust.water_km)];
        layers.extend(solid.iter().map(|own| own.layer));
        let shape = if self.settings.flat { Shape::Flat } else { Shape::Sphere };
        let periods: Vec<f64> = observations.iter().map(|own| own.period_s).collect();
        let modes = curve(&Earth::new(&layers).ok()?, Polarisation::Rayleigh, shape, &periods);
        let modes: Vec<_> = modes.into_iter().collect::<Option<_>>()?;
        let water = modes[0].kernel.len().checked_sub(slabs.len())?;
        let kernels = DMatrix::from_fn(modes.len(), slabs.len(), |period, layer| {
            let by = modes[period].kernel[water + layer];
            let own = solid[layer];
            own.gain * (by.vs + by.vp * own.vp_per_vs + by.density * own.density_per_vs)
        });
        let predicted = DVector::from_iterator(modes.len(), modes.iter().map(|mode| mode.phase));
        Some(Trial { factors, change, predicted, kernels })
    }

    fn iterate(&self, observations: &[Observation]) -> Option<Posterior> {
        let slabs = self.slabs();
        let count = slabs.len();
        let prior = DMatrix::from_fn(count, count, |a, b| slabs[a].level.covariance(slabs[b].level));
        let observed = DVector::from_iterator(observations.len(), observations.iter().map(|own| own.velocity));
        let errors = DVector::from_iterator(observations.len(), observations.iter().map(|own| own.error));
        let starts = DVector::from_iterator(count, slabs.iter().map(|slab| slab.start.vs));
        let chi_square = |trial: &Trial| (&observed - &trial.predicted).component_div(&errors).norm_squared();
        let misfit = |trial: &Trial| chi_square(trial) + trial.factors.dot(&trial.change);
        // The factored covariance of the data under the prior, with their variances times `widening`.
        let scatter = |trial: &Trial, widening: f64| {
            let noise = DMatrix::from_diagonal(&errors.map(|error| widening * error * error));
            (&trial.kernels * &prior * trial.kernels.transpose() + noise).cholesky()
        };
        let mut current = self.forward(&slabs, observations, DVector::zeros(count), DVector::zeros(count))?;
        for _ in 0..self.settings.iterations {
            let unexplained = &observed - &current.predicted + &current.kernels * &current.change;
            let step = current.kernels.tr_mul(&scatter(&current, 1.0)?.solve(&unexplained)) - &current.factors;
            let shares = (&prior * &step).zip_map(&starts, |by, vs| by / vs);
            let step = step / (shares.amax() / LONGEST_STEP).max(1.0);
            let mut trials = (0..=MOST_HALVINGS as i32).filter_map(|halvings| {
                let factors = &current.factors + &step * 0.5f64.powi(halvings);
                self.forward(&slabs, observations, factors.clone(), &prior * factors)
            });
            let Some(better) = trials.find(|trial| misfit(trial) < misfit(&current)) else { break };
            let moves = &better.change - &current.change;
            current = better;
            if moves.iter().zip(&slabs).all(|(by, slab)| by.abs() < SETTLED * slab.level.sigma) {
                break;
            }
        }
        // A curve that is missed by more than its errors says no more about Vs than if they were that large.
        let widening = (chi_square(&current) / observations.len() as f64).max(1.0);
        Some(Posterior {
            whitened_kernels: scatter(&current, widening)?.l().solve_lower_triangular(&current.kernels)?,
            change: Change(slabs.iter().map(|slab| slab.level).zip(current.factors.iter().copied()).collect()),
            predicted: current.predicted.as_slice().to_vec(),
        })
    }
}
