//! The anomalies: changes of ln Vp at the nodes of a mesh, then those of ln Vs.

use super::{BOUND_SIGMA, Block, BlockPrior, HELD, PriorRow, Storage};
use crate::catalog::Wave;
use crate::cluster::World;
use crate::geo::Point;
use crate::model::{Field, Grid, Mesh, Model, Rock, taking_in};
use crate::tomography::State;
use crate::tomography::average::average;
use crate::tomography::prior::Prior;

/// No step changes ln(velocity) at a node by more than this.
const LARGEST_STEP: f64 = 0.25;

pub struct Velocities {
    pub grid: Grid,
    /// The anomalies of a 3-D starting model.
    pub start: Option<Field>,
    /// `None` unless both waves have picks, for only then is Vp/Vs imaged.
    pub rock: Option<Rock>,
}

impl Velocities {
    /// Collective: `field` with Vs cut back wherever Vp/Vs would pass a bound that the profile keeps to.
    fn within_rock(&self, world: &World, model: &Model, field: Field) -> Field {
        let Some(rock) = self.rock else { return field };
        let ratios = model.profile_ratios(&self.grid);
        let possible = |node: usize| {
            let ratio = ratios[node % ratios.len()];
            let [low, high] = taking_in(rock.bounds(), ratio);
            let vp = ratio * f64::from(1.0 + field.of(Wave::P)[node]);
            field.of(Wave::S)[node].clamp((vp / high - 1.0) as f32, (vp / low - 1.0) as f32)
        };
        if (0..self.grid.nodes()).all(|node| possible(node) == field.of(Wave::S)[node]) {
            return field;
        }
        Field::by_columns(world, self.grid, |wave, column, values| {
            for (node, value) in (column * ratios.len()..).zip(values) {
                *value = if wave == Wave::P { field.of(wave)[node] } else { possible(node) };
            }
        })
    }
}

impl Block for Velocities {
    fn name(&self) -> &'static str {
        "velocities"
    }

    fn width(&self, mesh: &Mesh) -> usize {
        2 * mesh.nodes()
    }

    fn storage(&self) -> Storage {
        Storage::RayMatrix
    }

    fn prior(&self, world: &World, mesh: &Mesh, prior: &Prior, _: &[f64]) -> BlockPrior {
        let nodes = world.share_of(mesh.nodes());
        let (stencils, mut weights): (_, Vec<[f64; 2]>) = nodes.map(|node| prior.stencil(mesh, node)).unzip();
        if prior.is_layered {
            weights.as_flattened_mut().iter_mut().for_each(|weight| *weight /= HELD);
        }
        BlockPrior::Stencils { stencils, weights, coupling: prior.coupling }
    }

    fn bounds(&self, world: &World, model: &Model, mesh: &Mesh, totals: &[f64]) -> Vec<PriorRow> {
        let Some(rock) = self.rock else { return Vec::new() };
        let ratios = model.profile_ratios(&self.grid);
        let row = |node: usize| {
            let level = mesh.level(node);
            let given = self.start.as_ref().map_or(1.0, |start| {
                let [x, y] = mesh.lattice.place(mesh.line(node));
                let point = Point { x, y, z: self.grid.coordinate(2, level) };
                (1.0 + start.at(Wave::P, point)) / (1.0 + start.at(Wave::S, point))
            });
            let unchanged = given * ratios[level];
            let [low, high] = taking_in(rock.likely(), unchanged).map(|ratio| (ratio / unchanged).ln());
            let change = totals[node] - totals[mesh.nodes() + node];
            (change < low || change > high).then(|| PriorRow {
                number: node,
                entries: vec![(node, 1.0), (mesh.nodes() + node, -1.0)],
                mean: change.clamp(low, high),
                sigma: BOUND_SIGMA,
            })
        };
        world.share_of(mesh.nodes()).filter_map(row).collect()
    }

    fn totals(&self, state: &State, orientation: usize) -> Vec<f64> {
        state.meshes[orientation].values.clone()
    }

    fn apply(&self, state: &mut State, orientation: usize, change: &[f64]) {
        for (total, change) in state.meshes[orientation].values.iter_mut().zip(change) {
            *total += change.clamp(-LARGEST_STEP, LARGEST_STEP);
        }
    }

    fn shape(&self, world: &World, state: &State, model: &mut Model) {
        let field = average(world, self.grid, &state.meshes, self.start.as_ref());
        model.anomaly = Some(if state.meshes.is_empty() { field } else { self.within_rock(world, model, field) });
    }
}
