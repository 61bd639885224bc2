//! What an inversion tells those who log, checkpoint or measure it.

use super::inversion::{Inversion, Step};
use super::joint::picks_with_rows;
use crate::error::Result;
use crate::locate::{Observation, Quake};
use crate::solve::{Compressed, Sparse};

/// Hears of a run's progress. Every rank calls it, at the same points apart from `progress` and `rows`.
pub trait Observer {
    /// This rank has done so much of a stage.
    fn progress(&mut self, _stage: &'static str, _done: usize, _total: usize) {}
    /// The fit of a model has been measured.
    fn measured(&mut self, _step: &Step) {}
    /// Collective: an iteration's matrices are about to be assembled. Returns whether `rows` is to hear of them, which
    /// must be the same on all ranks.
    fn wants_rows(&mut self, _matrices: &Matrices) -> Result<bool> {
        Ok(false)
    }
    /// This rank's next rows on one of the meshes. It must not communicate.
    fn rows(&mut self, _orientation: usize, _rows: &Compressed) {}
    /// The solver's form of a matrix is ready, with each row's residual. With differential times it is not called.
    fn assembled(&mut self, _rows: &dyn Sparse, _residuals: &[f64]) {}
    /// Collective: the run can be resumed from here. An error ends it.
    fn reached(&mut self, _inversion: &Inversion) -> Result<()> {
        Ok(())
    }
}

pub struct Unobserved;
impl Observer for Unobserved {}

/// The outline of this rank's data rows in one iteration.
pub struct Matrices<'a> {
    pub iteration: usize,
    /// The columns on each mesh.
    pub widths: Vec<usize>,
    pub quakes: &'a [Quake],
}

impl Matrices<'_> {
    /// The pick of each row, with its event.
    pub fn picks(&self) -> impl Iterator<Item = (&Quake, &Observation)> {
        picks_with_rows(self.quakes)
    }
}
