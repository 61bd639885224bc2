//! The hypocentres and origin times as columns of their own: four for each event of the input.
//!
//! Picks alone let the sources be projected out event by event. This block is needed only where a row ties two events.
//! Each event's columns are mixed so that they are orthonormal over its picks, which keeps LSQR from stalling on depth
//! against origin time.

use nalgebra::{Matrix4, Vector4};

use super::{Block, BlockPrior, PriorRow, Storage};
use crate::cluster::World;
use crate::locate::Earthquake;
use crate::model::{Mesh, Model};
use crate::solve::LocalColumns;
use crate::tomography::State;
use crate::tomography::prior::Prior;
use crate::tomography::row::Row;
use crate::tomography::terms::{Ray, by_number, inverted};

pub struct Sources {
    /// For each inverted event, the matrix that turns its columns' values into its move.
    mixes: Vec<Option<[[f64; 4]; 4]>>,
    /// The numbers of this rank's inverted events, with the damping rows of their moves.
    own: Vec<(usize, [[f64; 4]; 4])>,
}

impl Sources {
    /// Collective. `columns` are those of the picks of this rank's inverted events.
    pub fn new(world: &World, earthquakes: &[Earthquake], columns: &LocalColumns) -> Self {
        Self {
            mixes: by_number(world, earthquakes, columns.to_unknowns().map(Into::into)),
            own: inverted(earthquakes).map(|earthquake| earthquake.number).zip(columns.damping_rows()).collect(),
        }
    }

    fn mix(&self, event: usize) -> Matrix4<f64> {
        self.mixes[event].map_or_else(Matrix4::zeros, Matrix4::from)
    }

    /// The move of each of this rank's inverted events, from a solution whose last columns are this block's.
    pub fn moves(&self, solution: &[f64]) -> Vec<[f64; 4]> {
        let values = solution[solution.len() - 4 * self.mixes.len()..].as_chunks::<4>().0;
        self.own.iter().map(|&(event, _)| (self.mix(event) * Vector4::from(values[event])).into()).collect()
    }
}

impl Block for Sources {
    fn name(&self) -> &'static str {
        "sources"
    }

    fn width(&self, _: &Mesh) -> usize {
        4 * self.mixes.len()
    }

    fn storage(&self) -> Storage {
        Storage::Shared
    }

    fn differentiate(&self, _: &Model, _: &Mesh, ray: &Ray, row: &mut Row) {
        let [x, y, z] = ray.arrival.gradient.map(f64::from);
        let values = self.mix(ray.event).tr_mul(&Vector4::new(x, y, z, 1.0));
        values.iter().zip(4 * ray.event..).for_each(|(&value, column)| row.add(column, value));
    }

    fn prior(&self, _: &World, _: &Mesh, _: &Prior, _: &[f64]) -> BlockPrior {
        let rows = self.own.iter().flat_map(|&(event, damping)| {
            let row = move |(number, values): (usize, [f64; 4])| PriorRow {
                number,
                entries: (4 * event..).zip(values).collect(),
                mean: 0.0,
                sigma: 1.0,
            };
            (4 * event..).zip(damping).map(row)
        });
        BlockPrior::Rows(rows.collect())
    }

    /// The damping acts on each step's move, so there is no total.
    fn totals(&self, _: &State, _: usize) -> Vec<f64> {
        vec![0.0; 4 * self.mixes.len()]
    }

    /// The events are moved by [`Sources::moves`], once all orientations are solved.
    fn apply(&self, _: &mut State, _: usize, _: &[f64]) {}
}
