//! The station corrections: each station's P and then its S correction, in s.

use super::{Block, BlockPrior, PriorRow, Storage};
use crate::cluster::World;
use crate::model::Mesh;
use crate::tomography::State;
use crate::tomography::prior::Prior;

/// S corrections are expected to be this much larger than P corrections.
const S_CORRECTIONS: f64 = 1.75;

pub struct StationTerms {
    /// The corrections that the station list gives.
    pub start: Vec<[f64; 2]>,
}

impl Block for StationTerms {
    fn name(&self) -> &'static str {
        "stations"
    }

    fn width(&self, _: &Mesh) -> usize {
        2 * self.start.len()
    }

    fn storage(&self) -> Storage {
        Storage::RayMatrix
    }

    fn prior(&self, world: &World, mesh: &Mesh, prior: &Prior, _: &[f64]) -> BlockPrior {
        let row = |column: usize| PriorRow {
            number: column,
            entries: vec![(column, 1.0)],
            mean: 0.0,
            sigma: [1.0, S_CORRECTIONS][column % 2] / prior.station_damping,
        };
        BlockPrior::Rows(world.share_of(self.width(mesh)).map(row).collect())
    }

    fn totals(&self, state: &State, _: usize) -> Vec<f64> {
        state.corrections.as_flattened().iter().zip(self.start.as_flattened()).map(|(now, start)| now - start).collect()
    }

    fn apply(&self, state: &mut State, _: usize, change: &[f64]) {
        let share = 1.0 / state.meshes.len() as f64;
        state
            .corrections
            .as_flattened_mut()
            .iter_mut()
            .zip(change)
            .for_each(|(total, change)| *total += share * change);
    }
}
