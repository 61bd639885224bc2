//! The errors of the model, and what they add to those of the hypocentres, from random solutions.
//!
//! A sample draws an Earth from the prior, adds random errors to its times, and inverts them. What the solution misses
//! of that Earth is a draw of the model's error (Bardsley and others, 2014). Where the picks say nothing it misses all of
//! it, so the error is not understated if LSQR stops early.

use nalgebra::{Matrix4, Vector4};
use ndarray::{ArrayViewMut4, Axis};

use super::Inversion;
use super::linearised::{Linearised, sum};
use super::prior::Prior;
use super::terms::inverted;
use crate::error::Result;
use crate::model::{Field, Grid};
use crate::random::{generator, normal};
use crate::solve::Limits;

/// A node is resolved if the picks have removed at least this share of the lateral variance that the prior expects.
const RESOLVED_SHARE: f32 = 0.5;
/// The average of the turned meshes is a mean over about so many grid steps to each side along x, y and z, and so is its
/// error.
const CELL_STEPS: [usize; 3] = [1, 1, 0];
/// Variances are averaged over so many, which steadies them.
const VARIANCE_STEPS: [usize; 3] = [2, 2, 0];
const LIMITS: Limits = Limits { iterations: 200, tolerance: 0.002 };

/// On the run's grid.
pub struct Uncertainty {
    /// The standard deviation of the relative velocity anomaly.
    pub sigma: Field,
    /// The width of the smallest cell that is half recovered; its height is in the proportion of the node spacings. NaN
    /// where even the largest is not. Only `resolution uncertainty` finds it.
    pub resolution_km: Option<Field>,
    /// 1 where the model is resolved, 0 elsewhere.
    pub mask: Field,
    /// The standard deviation of the Moho's depth in km at each column, if the run solved for it.
    pub moho: Option<Vec<f32>>,
}

/// Means over the samples. The fields lie as the anomalies do.
pub struct Posterior {
    samples: usize,
    /// The squares of the errors of ln(velocity), of their lateral part, and of the lateral part of the drawn anomalies.
    errors: Vec<f32>,
    lateral_errors: Vec<f32>,
    drawn: Vec<f32>,
    /// 1 inside the meshes, falling to 0 outside.
    support: Vec<f32>,
    moho_errors: Vec<f64>,
    /// The covariance that the model's errors give each of this rank's inverted events.
    pub sources: Vec<Matrix4<f64>>,
}

impl Posterior {
    /// For so many samples in all.
    pub fn new(inversion: &Inversion, samples: usize) -> Self {
        let grid = inversion.design.grid;
        let zeros = vec![0.0; 2 * grid.nodes()];
        Self {
            samples,
            errors: zeros.clone(),
            lateral_errors: zeros.clone(),
            drawn: zeros.clone(),
            support: zeros,
            moho_errors: vec![0.0; grid.columns()],
            sources: vec![Matrix4::zeros(); inverted(&inversion.earthquakes).count()],
        }
    }

    /// Collective: adds one sample.
    pub fn sample(&mut self, system: &mut Linearised, prior: &Prior, seed: u64, sample: usize) -> Result<()> {
        let seed = seed.wrapping_add((sample as u64) << 32);
        let mut earth = prior.draw(system.mesh, &mut generator(seed, "expected anomalies", 0));
        earth.resize(system.totals.len(), 0.0);
        let residuals = sum(&system.delays(&earth), &system.random_errors(seed));
        let mut error =
            system.respond(residuals, prior, |row| normal(&mut generator(seed, "prior row", row)), LIMITS)?;
        error.iter_mut().zip(&earth).for_each(|(found, truth)| *found -= truth);

        let share = 1.0 / self.samples as f64;
        let add_squares = |means: &mut [f32], values: &[f32]| {
            means.iter_mut().zip(values).for_each(|(mean, value)| *mean += share as f32 * value * value);
        };
        let cell_means = |values: &[f64]| smoothed(&system.mesh.lattice.grid, system.on_grid(values), CELL_STEPS);
        let mut whole_error = cell_means(&error);
        system.add_background(&error, &mut whole_error);
        add_squares(&mut self.errors, &whole_error);
        add_squares(&mut self.lateral_errors, &cell_means(&system.mesh.lateral(&error)));
        add_squares(&mut self.drawn, &cell_means(&system.mesh.lateral(&earth)));
        add_squares(&mut self.support, &system.on_grid(&vec![1.0; earth.len()]));
        self.moho_errors.iter_mut().zip(system.moho_changes_km(&error)).for_each(|(mean, km)| *mean += share * km * km);
        for (covariance, step) in self.sources.iter_mut().zip(system.sources.steps(&system.delays(&error))) {
            *covariance += share * Vector4::from(step) * Vector4::from(step).transpose();
        }
        Ok(())
    }

    /// `rays` counts the rays of each wave on the run's grid.
    pub fn uncertainty(self, inversion: &Inversion, prior: &Prior, rays: &Field) -> Uncertainty {
        let grid = inversion.design.grid;
        let [errors, lateral_errors, drawn, support] = [self.errors, self.lateral_errors, self.drawn, self.support]
            .map(|values| smoothed(&grid, values, VARIANCE_STEPS));
        // Where the meshes end, the model is as uncertain as it was without the picks.
        let expected = prior.sigmas().map(|sigma| (sigma * sigma) as f32);
        let beyond = |node: usize| (1.0 - support[node]).max(0.0) * expected[node / grid.nodes()];
        let in_true_depth = |value: &dyn Fn(usize) -> f32| {
            let field = Field::new(grid, (0..2 * grid.nodes()).map(value).collect::<Vec<f32>>());
            inversion.model.resample(&field, |_, _, value| value)
        };
        let sigma = in_true_depth(&|node| (errors[node] + beyond(node)).sqrt());
        let unexplained = in_true_depth(&|node| (lateral_errors[node] + beyond(node)) / (drawn[node] + beyond(node)));

        // Vs follows Vp through the prior, so P rays alone would make it seem resolved.
        let nearby_rays = smoothed(rays.grid(), rays.values().to_vec(), [1, 1, 0]);
        let nodes = unexplained.values().iter().zip(nearby_rays);
        let mask = nodes.map(|(&unexplained, rays)| f32::from(unexplained <= 1.0 - RESOLVED_SHARE && rays >= 1.0));
        let has_moho = inversion.settings.surfaces.moho_prior().is_some();
        Uncertainty {
            mask: Field::new(*sigma.grid(), mask.collect::<Vec<f32>>()),
            sigma,
            resolution_km: None,
            moho: has_moho.then(|| self.moho_errors.iter().map(|mean| mean.sqrt() as f32).collect()),
        }
    }
}

/// The means of the P and of the S values of a grid, over so many steps to each side along each axis.
fn smoothed(grid: &Grid, mut values: Vec<f32>, steps: [usize; 3]) -> Vec<f32> {
    let [x, y, z] = grid.count;
    let mut array =
        ArrayViewMut4::from_shape([2, x, y, z], &mut values).expect("there is a value for each wave and node");
    let mut before = Vec::new();
    for (axis, reach) in steps.into_iter().enumerate() {
        for mut line in array.lanes_mut(Axis(axis + 1)) {
            before.clear();
            before.extend(line.iter().copied());
            for (place, value) in line.iter_mut().enumerate() {
                let window = &before[place.saturating_sub(reach)..before.len().min(place + reach + 1)];
                *value = window.iter().sum::<f32>() / window.len() as f32;
            }
        }
    }
    values
}
