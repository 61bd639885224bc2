//! Uncertainty and resolution length at every node, by probing the linear system of the final model.
//!
//! The uncertainty is found as at the end of a run (see `posterior`), from more samples.
//!
//! Resolution length: the four plane waves that make up a checkerboard are sent through the system, at several sizes
//! and in random phase. The length at a node is the cell size at which half their amplitude comes back there.

use std::f64::consts::{PI, TAU};

use rand::Rng;

use super::FinishedRun;
use crate::error::Result;
use crate::geo::Point;
use crate::locate::{Effort, Hypocentre};
use crate::model::Field;
use crate::random::generator;
use crate::solve::Limits;
use crate::tomography::linearised::Linearised;
use crate::tomography::posterior::{Posterior, Uncertainty};
use crate::tomography::prior::Prior;
use crate::tomography::{Inversion, Observer, State};

/// Cell sizes that are probed, in node spacings.
const SIZES: [f64; 7] = [1.2, 1.8, 2.7, 4.0, 6.0, 9.0, 13.5];
const PROBE_LIMITS: Limits = Limits { iterations: 50, tolerance: 1e-3 };

impl FinishedRun<'_> {
    /// Collective: `samples` random solutions give the uncertainty to about 1 / sqrt(2 samples) of itself, or better.
    pub fn uncertainty(&self, samples: usize, seed: u64, observer: &mut dyn Observer) -> Result<Uncertainty> {
        let inversion = self.linearised(observer)?;
        let prior = inversion.prior()?;
        let design = inversion.design;
        let picks = inversion.picks(&prior);
        let azimuths = &self.settings.mesh.orientations_deg;
        let mut posterior = Posterior::new(&inversion, samples);
        let mut gains = vec![vec![0.0; 2 * design.grid.nodes()]; SIZES.len()];
        let mut done = 0;
        let mut advance = || {
            done += 1;
            observer.progress("probing", done, samples + 4 * SIZES.len());
        };
        for (orientation, &azimuth) in azimuths.iter().enumerate() {
            let mesh =
                design.mesh(self.world, &inversion.earthquakes, azimuth, self.settings.mesh.density_threshold)?;
            let mut system = Linearised::unchanged(&inversion, &picks, &mesh);
            for (size, means) in SIZES.iter().zip(&mut gains) {
                for direction in (orientation..4).step_by(azimuths.len()) {
                    let phase = TAU * generator(seed, "probe phase", direction as u64).random::<f64>();
                    let found = gain(&mut system, &prior, size * design.spacing_km, direction, phase)?;
                    means.iter_mut().zip(found).for_each(|(mean, gain)| *mean += gain / 4.0);
                    advance();
                }
            }
            for sample in (orientation..samples).step_by(azimuths.len()) {
                posterior.sample(&mut system, &prior, seed, sample)?;
                advance();
            }
        }

        let in_true_depth =
            |values: Vec<f32>| self.model.resample(&Field::new(design.grid, values), |_, _, value| value);
        let gains: Vec<Field> = gains.into_iter().map(in_true_depth).collect();
        let grid = *gains[0].grid();
        let length = |node: usize| half_gain_size(|size| gains[size].values()[node]) * design.spacing_km as f32;
        let resolution_km = Some(Field::new(grid, (0..2 * grid.nodes()).map(length).collect::<Vec<f32>>()));
        Ok(Uncertainty { resolution_km, ..posterior.uncertainty(&inversion, &prior, &self.ray_count) })
    }

    /// Collective: the run's final model, with its rays traced.
    fn linearised(&self, observer: &mut dyn Observer) -> Result<Inversion<'_>> {
        let earthquakes = self.inverted().filter_map(|event| {
            let origin = event.1.origin?;
            let mut earthquake = self.as_read(event);
            earthquake.hypocentre =
                Hypocentre { point: self.model.frame.project(origin.position), time_s: origin.time_s };
            earthquake.first =
                Hypocentre { point: self.model.frame.project(origin.first_position), ..earthquake.hypocentre };
            Some(earthquake)
        });
        let state = State::new(self.noise, self.corrections.clone());
        let mut inversion =
            Inversion::resume(self.world, &self.inputs, earthquakes.collect(), self.settings.clone(), state)?;
        inversion.model = self.model.clone();
        inversion.prepare_rays();
        inversion.relocate(Effort::NONE, false, observer);
        Ok(inversion)
    }
}

/// Going down from the largest size, where the gain first falls below a half, in node spacings.
fn half_gain_size(gain: impl Fn(usize) -> f32) -> f32 {
    match (0..SIZES.len()).rfind(|&size| gain(size) < 0.5) {
        None => SIZES[0] as f32,
        Some(size) if size + 1 == SIZES.len() => f32::NAN,
        Some(size) => {
            SIZES[size] as f32
                * ((SIZES[size + 1] / SIZES[size]) as f32).powf((0.5 - gain(size)) / (gain(size + 1) - gain(size)))
        }
    }
}

/// Collective: the part of a plane wave that comes back at each grid node. P and S are probed a quarter period apart, and
/// then again a quarter period on, so that what leaks from one into the other cancels.
fn gain(system: &mut Linearised, prior: &Prior, size_km: f64, direction: usize, phase: f64) -> Result<Vec<f32>> {
    let lattice = system.mesh.lattice;
    let grid = lattice.grid;
    let signs = [[1.0, 1.0], [1.0, -1.0], [-1.0, 1.0], [-1.0, -1.0]][direction];
    let angle =
        |p: Point| phase + PI * (signs[0] * p.x + signs[1] * p.y + p.z * lattice.spacing_km / grid.step[2]) / size_km;
    let node_angles = (0..system.mesh.nodes()).map(|node| {
        let [x, y] = lattice.place(system.mesh.line(node));
        angle(Point { x, y, z: grid.coordinate(2, system.mesh.level(node)) })
    });
    let node_angles: Vec<f64> = node_angles.collect();
    let mut gains = vec![0.0; 2 * system.mesh.nodes()];
    for turn in [0.0, 0.5 * PI] {
        let mut probe: Vec<f64> = [turn, turn + 0.5 * PI]
            .iter()
            .flat_map(|shift| node_angles.iter().map(move |angle| (angle + shift).cos()))
            .collect();
        probe.resize(system.totals.len(), 0.0);
        let found = system.respond(system.delays(&probe), prior, |_| 0.0, PROBE_LIMITS)?;
        gains.iter_mut().zip(probe.iter().zip(found)).for_each(|(gain, (probe, found))| *gain += probe * found);
    }
    Ok(system.on_grid(&gains))
}
