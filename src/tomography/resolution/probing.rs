//! Uncertainty and resolution length at every node, by probing the linear system of the final model.
//!
//! Uncertainty: solving with random errors in the picks and a random draw of the expected anomalies gives a sample of
//! the model's error (randomise-then-optimise, Bardsley and others, 2014); the samples' spread is its standard deviation.
//!
//! Resolution length: the four plane waves that make up a checkerboard are sent through the system, at several sizes
//! and in random phase. The length at a node is the cell size at which half their amplitude comes back there.

use std::f64::consts::{PI, TAU};

use rand::Rng;

use super::FinishedRun;
use crate::catalog::Wave;
use crate::error::Result;
use crate::geo::Point;
use crate::locate::{Effort, Hypocentre};
use crate::model::{Field, Grid, Mesh};
use crate::random::{generator, normal};
use crate::solve::{Limits, SparseMatrix};
use crate::tomography::average::on_grid;
use crate::tomography::blocks::Background;
use crate::tomography::joint::{DataRows, JointSystem};
use crate::tomography::regulariser::Regulariser;
use crate::tomography::terms::picks_with_rows;
use crate::tomography::{Inversion, MeshModel, Observer, State};

/// Cell sizes that are probed, in node spacings.
const SIZES: [f64; 7] = [1.2, 1.8, 2.7, 4.0, 6.0, 9.0, 13.5];
/// A node is resolved if it has a resolution length and the picks have cut its uncertainty to this part or less.
const RESOLVED_SIGMA: f64 = 0.6;
/// Errors of long wavelength, which the picks constrain least, are the last to converge.
const SAMPLE_LIMITS: Limits = Limits { iterations: 200, tolerance: 1e-4 };
const PROBE_LIMITS: Limits = Limits { iterations: 50, tolerance: 1e-3 };

/// On the run's grid.
pub struct Uncertainty {
    /// The standard deviation of the relative velocity anomaly.
    pub sigma: Field,
    /// The width of the smallest cell that is half recovered; its height is in the proportion of the node spacings. NaN
    /// where even the largest is not.
    pub resolution_km: Field,
    /// 1 where the model is resolved, 0 elsewhere.
    pub mask: Field,
    /// The standard deviation of the Moho's depth in km at each column, if the run solved for it.
    pub moho: Option<Vec<f32>>,
}

/// The linear system on one mesh.
struct Probed<'a> {
    inversion: &'a Inversion<'a>,
    mesh: Mesh,
    system: JointSystem<'a>,
    regulariser: Regulariser,
}

impl FinishedRun<'_> {
    /// Collective: `samples` random solutions give the uncertainty to about 1 / sqrt(2 samples) of itself.
    pub fn uncertainty(&self, samples: usize, seed: u64, observer: &mut dyn Observer) -> Result<Uncertainty> {
        let inversion = self.linearised(observer)?;
        let prior = inversion.prior()?;
        let grid = inversion.design.grid;
        let picks = inversion.picks(&prior);
        let azimuths = &self.settings.mesh.orientations_deg;
        let mut variance = vec![0.0; 2 * grid.nodes()];
        let mut moho_variance = vec![0.0; grid.columns()];
        let mut support = vec![0.0; 2 * grid.nodes()];
        let mut gains = vec![vec![0.0; 2 * grid.nodes()]; SIZES.len()];
        let mut done = 0;
        let total = samples + 4 * SIZES.len();
        for (orientation, &azimuth) in azimuths.iter().enumerate() {
            let mesh = inversion.design.mesh(
                self.world,
                &inversion.earthquakes,
                azimuth,
                self.settings.mesh.density_threshold,
            )?;
            let mut system = inversion.system(&picks, DataRows::for_study(self.world, &inversion.earthquakes, 1, None));
            let totals = vec![0.0; system.blocks.iter().map(|block| block.width(&mesh)).sum()];
            system.assemble(&mesh, &prior, &totals);
            let regulariser = system.regulariser(&mesh, &prior, &totals);
            let mut probed = Probed { inversion: &inversion, mesh, system, regulariser };
            let mut advance = |sums: &mut [f32], values: Vec<f32>, share: usize| {
                sums.iter_mut().zip(values).for_each(|(sum, value)| *sum += value / share as f32);
                done += 1;
                observer.progress("probing", done.min(total), total);
            };
            for (size, gains) in SIZES.iter().zip(&mut gains) {
                for direction in (orientation..4).step_by(azimuths.len()) {
                    let phase = TAU * generator(seed, "probe phase", direction as u64).random::<f64>();
                    advance(gains, probed.gain(size * inversion.design.spacing_km, direction, phase)?, 4);
                }
            }
            let inside = probed.spread(vec![1.0; probed.system.width()]);
            for sample in (orientation..samples).step_by(azimuths.len()) {
                let error = probed.error(seed, sample)?;
                advance(
                    &mut variance,
                    probed.of_velocities(&error).into_iter().map(|error| error * error).collect(),
                    samples,
                );
                for (sum, error) in moho_variance.iter_mut().zip(probed.of_moho(&error)) {
                    *sum += error * error / samples as f64;
                }
                support.iter_mut().zip(&inside).for_each(|(sum, inside)| *sum += inside / samples as f32);
            }
        }

        // Where the meshes end, the model is as uncertain as it was without the picks.
        let unaided = [prior.damping.recip(), (prior.coupling / prior.damping).hypot(prior.s_damping.recip())]
            .map(|sigma| sigma as f32);
        let wave = |node: usize| Wave::BOTH[node / grid.nodes()];
        let nodes = 0..2 * grid.nodes();
        let sigma: Vec<f32> = nodes
            .clone()
            .map(|node| variance[node].sqrt() + (1.0 - support[node]).max(0.0) * unaided[wave(node)])
            .collect();
        let in_true_depth = |values: Vec<f32>| self.model.resample(&Field::new(grid, values), |_, _, value| value);
        let sigma = in_true_depth(sigma);
        let gains: Vec<Field> = gains.into_iter().map(in_true_depth).collect();
        let grid = *sigma.grid();
        let nodes = 0..2 * grid.nodes();
        let length =
            |node: usize| half_gain_size(|size| gains[size].values()[node]) * inversion.design.spacing_km as f32;
        let lengths: Vec<f32> = nodes.clone().map(length).collect();
        let resolved = |node: usize| {
            lengths[node].is_finite() && sigma.values()[node] <= RESOLVED_SIGMA as f32 * unaided[node / grid.nodes()]
        };
        let mask: Vec<f32> = nodes.map(|node| f32::from(u8::from(resolved(node)))).collect();
        let moho =
            self.settings.surfaces.moho_prior().map(|_| moho_variance.iter().map(|sum| sum.sqrt() as f32).collect());
        Ok(Uncertainty { sigma, resolution_km: Field::new(grid, lengths), mask: Field::new(grid, mask), moho })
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

impl Probed<'_> {
    fn grid(&self) -> Grid {
        self.mesh.lattice.grid
    }

    /// Collective: values of the system's columns on the grid.
    fn spread(&self, values: Vec<f64>) -> Vec<f32> {
        on_grid(self.inversion.world, self.grid(), &[MeshModel { mesh: self.mesh.clone(), values }], |_, _, _| ())
            .values()
            .to_vec()
    }

    /// Collective: one sample of the error of every column.
    fn error(&mut self, seed: u64, sample: usize) -> Result<Vec<f64>> {
        let draw =
            |purpose: &str, item: u64| normal(&mut generator(seed.wrapping_add((sample as u64) << 32), purpose, item));
        let data = &mut self.system.terms[0].data;
        let picks = picks_with_rows(&self.inversion.earthquakes).zip(&data.weights);
        data.residuals = picks
            .map(|((earthquake, o), weight)| {
                draw("pick error", (earthquake.number as u64) << 20 ^ u64::from(o.pick)) / weight
            })
            .collect();
        self.regulariser.draw_targets(|row| draw("expected anomaly", row));
        Ok(self.system.solve(&self.regulariser, SAMPLE_LIMITS)?.unknowns)
    }

    /// Collective: the change of ln(velocity) that values of the columns make on the grid, with that of the background.
    fn of_velocities(&self, values: &[f64]) -> Vec<f32> {
        let mut changes = self.spread(values.to_vec());
        let Some(background) = self.system.part_of(values, Background::NAME) else { return changes };
        let model = &self.inversion.model;
        let stretched = |depth: f64| model.surfaces.as_ref().map_or(depth, |surfaces| surfaces.within_own_layer(depth));
        for (wave, changes) in Wave::BOTH.into_iter().zip(changes.chunks_mut(self.grid().nodes())) {
            let at = |depth: f64| Background::change_at(&model.profile, background, wave, stretched(depth)) as f32;
            let column: Vec<f32> = self.grid().axis(2).into_iter().map(at).collect();
            changes.iter_mut().zip(column.iter().cycle()).for_each(|(change, shared)| *change += shared);
        }
        changes
    }

    /// The change of the Moho's depth that they make at each column of the grid.
    fn of_moho(&self, values: &[f64]) -> Vec<f64> {
        let change = |top: Point| {
            let parts =
                self.system.blocks.iter().filter_map(|block| Some((block, self.system.part_of(values, block.name())?)));
            parts.map(|(block, values)| block.moho_change_km(&self.mesh, values, top)).sum()
        };
        (0..self.grid().columns()).map(|column| change(self.grid().top_of(column))).collect()
    }

    /// Collective: the part of a plane wave that comes back at each grid node. P and S are probed a quarter period
    /// apart, and then again a quarter period on, so that what leaks from one into the other cancels.
    fn gain(&mut self, size_km: f64, direction: usize, phase: f64) -> Result<Vec<f32>> {
        let lattice = self.mesh.lattice;
        let grid = self.grid();
        let signs = [[1.0, 1.0], [1.0, -1.0], [-1.0, 1.0], [-1.0, -1.0]][direction];
        let angle = |p: Point| {
            phase + PI * (signs[0] * p.x + signs[1] * p.y + p.z * lattice.spacing_km / grid.step[2]) / size_km
        };
        let node_angles = (0..self.mesh.nodes()).map(|node| {
            let [x, y] = lattice.place(self.mesh.line(node));
            angle(Point { x, y, z: grid.coordinate(2, self.mesh.level(node)) })
        });
        let node_angles: Vec<f64> = node_angles.collect();
        self.regulariser.draw_targets(|_| 0.0);
        let mut gains = vec![0.0; 2 * self.mesh.nodes()];
        for turn in [0.0, 0.5 * PI] {
            let mut probe: Vec<f64> = [turn, turn + 0.5 * PI]
                .iter()
                .flat_map(|shift| node_angles.iter().map(move |angle| (angle + shift).cos()))
                .collect();
            probe.resize(self.system.width(), 0.0);
            let times = self.system.matrix(0).multiply(&probe);
            self.system.terms[0].data.residuals = times;
            let found = self.system.solve(&self.regulariser, PROBE_LIMITS)?.unknowns;
            gains.iter_mut().zip(probe.iter().zip(found)).for_each(|(gain, (probe, found))| *gain += probe * found);
        }
        Ok(self.spread(gains))
    }
}
