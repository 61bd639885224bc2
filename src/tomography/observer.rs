//! The interface through which an inversion reports to the code that logs, checkpoints or times it.

use super::terms::picks_with_rows;
use super::{Inversion, Step};
use crate::error::Result;
use crate::locate::{Earthquake, Observation};
use crate::solve::{Csr, SparseMatrix};

/// Is called at each stage of a run. All ranks make the same calls, except to `progress` and `rows`.
pub trait Observer {
    /// This rank has done so much of a stage.
    fn progress(&mut self, _stage: &'static str, _done: usize, _total: usize) {}
    /// The fit of a model has been measured.
    fn measured(&mut self, _step: &Step) {}
    /// Collective: an iteration's matrices are about to be assembled. Returns whether they are to be passed to `rows`;
    /// the answer must be the same on all ranks.
    fn wants_rows(&mut self, _matrices: &Matrices) -> Result<bool> {
        Ok(false)
    }
    /// Receives this rank's rows, a few at a time: all those on the first mesh, then those on the second, and so on. It
    /// must not communicate.
    fn rows(&mut self, _rows: &Csr) {}
    /// The solver's form of a matrix is ready, with each row's residual.
    fn assembled(&mut self, _rows: &dyn SparseMatrix, _residuals: &[f64]) {}
    /// Collective: the run can be resumed from here. An error ends it.
    fn reached(&mut self, _inversion: &Inversion) -> Result<()> {
        Ok(())
    }
}

pub struct Unobserved;
impl Observer for Unobserved {}

/// What is known of an iteration's matrices before they are assembled.
pub struct Matrices<'a> {
    pub iteration: usize,
    /// On each mesh, the name of each parameter block with the number of its columns.
    pub blocks: Vec<Vec<(&'static str, usize)>>,
    pub earthquakes: &'a [Earthquake],
}

impl Matrices<'_> {
    /// The number of columns on each mesh.
    pub fn widths(&self) -> Vec<usize> {
        self.blocks.iter().map(|blocks| blocks.iter().map(|(_, width)| width).sum()).collect()
    }

    /// The pick of each row, with its event.
    pub fn picks(&self) -> impl Iterator<Item = (&Earthquake, &Observation)> {
        picks_with_rows(self.earthquakes)
    }
}
