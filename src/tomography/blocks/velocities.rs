//! The anomalies: changes of ln Vp at the nodes of a mesh, then those of ln Vs.

use super::{Block, BlockPrior, Storage};
use crate::cluster::World;
use crate::model::{Field, Grid, Mesh, Model};
use crate::tomography::State;
use crate::tomography::average::average;
use crate::tomography::prior::Prior;

/// No step changes ln(velocity) at a node by more than this.
const LARGEST_STEP: f64 = 0.25;

pub struct Velocities {
    pub grid: Grid,
    /// The anomalies of a 3-D starting model.
    pub start: Option<Field>,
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
        let (stencils, weights) = nodes.clone().map(|node| prior.stencil(mesh, node)).unzip();
        BlockPrior::Stencils { first: nodes.start, stencils, weights, coupling: prior.coupling }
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
        model.anomaly = Some(average(world, self.grid, &state.meshes, self.start.as_ref()));
    }
}
