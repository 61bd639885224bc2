//! The meshes' values on the regular grid.

use super::MeshModel;
use crate::catalog::Wave;
use crate::cluster::World;
use crate::model::{Field, Grid};

/// No anomaly in ln(velocity) passes this.
const LARGEST_ANOMALY: f32 = 1.0;

/// Collective: the meshes' changes on top of the starting anomalies, as relative changes of velocity.
pub fn average(world: &World, grid: Grid, meshes: &[MeshModel], start: Option<&Field>) -> Field {
    on_grid(world, grid, meshes, |wave, column, values| {
        values
            .iter_mut()
            .filter(|value| **value != 0.0)
            .for_each(|value| *value = value.clamp(-LARGEST_ANOMALY, LARGEST_ANOMALY).exp() - 1.0);
        if let Some(start) = start {
            let start = &start.of(wave)[column * values.len()..];
            values.iter_mut().zip(start).for_each(|(value, start)| *value += start + start * *value);
        }
    })
}

/// Collective: the mean of the meshes on the regular grid, zero on its sides and bottom. `finish` may change each column.
pub fn on_grid(world: &World, grid: Grid, meshes: &[MeshModel], finish: impl Fn(Wave, usize, &mut [f32])) -> Field {
    let levels = grid.count[2];
    let spread = |model: &MeshModel| {
        Wave::BOTH.map(|wave| model.mesh.on_lattice(&model.values[wave as usize * model.mesh.nodes()..]))
    };
    let spread: Vec<[Vec<f32>; 2]> = meshes.iter().map(spread).collect();
    Field::by_columns(world, grid, |wave, column, values| {
        let i = column / grid.count[1];
        let j = column % grid.count[1];
        let inner = (1..grid.count[0] - 1).contains(&i) && (1..grid.count[1] - 1).contains(&j);
        for (MeshModel { mesh, .. }, spread) in meshes.iter().zip(&spread).filter(|_| inner) {
            let around = mesh.lattice.finder().lines_around(grid.coordinate(0, i) as f32, grid.coordinate(1, j) as f32);
            for (line, weight) in around.into_iter().filter(|&(line, _)| !mesh.nodes_of(line).is_empty()) {
                let share = weight / meshes.len() as f32;
                let line = &spread[wave][line * levels..][..levels - 1];
                values.iter_mut().zip(line).for_each(|(sum, value)| *sum += share * value);
            }
        }
        finish(wave, column, values);
    })
}
