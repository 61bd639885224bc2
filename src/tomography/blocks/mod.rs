//! Parameter blocks: the groups of unknowns of the joint system.
//!
//! A block knows its columns, its prior, the derivatives of a travel time by its unknowns, and how its values shape the
//! model. The iterations, the choice of the regularisation and the checkpoints treat all blocks alike, so a new kind of
//! unknown is one new file here and one line in [`super::Inversion`]'s list.

mod background;
mod moho;
mod sources;
mod stations;
#[cfg(test)]
mod tests;
mod velocities;

pub use background::{Background, knots};
pub use moho::Moho;
pub use sources::Sources;
pub use stations::StationTerms;
pub use velocities::Velocities;

use super::State;
use super::prior::Prior;
use super::row::Row;
use super::terms::Ray;
use crate::cluster::World;
use crate::geo::Point;
use crate::model::{Mesh, Model};
use crate::solve::Stencil;

/// The sigma of ln(Vp/Vs) in a row that pushes it back within its bounds.
const BOUND_SIGMA: f64 = 0.004;
/// In a 1-D model, lateral changes are expected to be this much smaller than otherwise, which holds them at zero.
const HELD: f64 = 1e-4;

/// How a block's columns are held.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Storage {
    /// In the tuned ray matrix, which each data term assembles itself. Such blocks come first.
    RayMatrix,
    /// Beside the ray matrix, with other columns on each orientation of the mesh.
    PerMesh,
    /// Beside the ray matrix, with the same columns on every orientation.
    Shared,
    /// As `Shared`, for a few columns that are nearly parallel. The solver makes them orthonormal.
    SharedAndFew,
}

/// A group of unknowns.
pub trait Block {
    /// The name under which a checkpoint lists its columns.
    fn name(&self) -> &'static str;

    fn width(&self, mesh: &Mesh) -> usize;

    fn storage(&self) -> Storage;

    /// Adds the derivatives of a ray's time by the unknowns to `row`. Blocks in the ray matrix are not asked.
    fn differentiate(&self, _model: &Model, _mesh: &Mesh, _ray: &Ray, _row: &mut Row) {}

    /// This rank's share of what is expected of the totals. A prior with long tails is weighted by the `totals` so far.
    fn prior(&self, world: &World, mesh: &Mesh, prior: &Prior, totals: &[f64]) -> BlockPrior;

    /// This rank's share of the rows that push back those totals which have left what is possible.
    fn bounds(&self, _world: &World, _model: &Model, _mesh: &Mesh, _totals: &[f64]) -> Vec<PriorRow> {
        Vec::new()
    }

    /// The change of each unknown since the start, on one orientation.
    fn totals(&self, state: &State, orientation: usize) -> Vec<f64>;

    /// Adds one orientation's solution to the totals. Unknowns that all orientations share take its part of their mean.
    fn apply(&self, state: &mut State, orientation: usize, change: &[f64]);

    /// Collective: brings its part of the model up to date with the totals.
    fn shape(&self, _world: &World, _state: &State, _model: &mut Model) {}

    /// How far these values of its columns lower the Moho below a point.
    fn moho_change_km(&self, _mesh: &Mesh, _values: &[f64], _point: Point) -> f64 {
        0.0
    }
}

/// The prior of a block, as rows of the joint system.
pub enum BlockPrior {
    Rows(Vec<PriorRow>),
    /// The stencils of this rank's nodes, with their weights for P and for S. See [`crate::solve::CoupledStencils`].
    Stencils {
        stencils: Vec<Stencil>,
        weights: Vec<[f64; 2]>,
        coupling: f64,
    },
}

/// A sum of some of a block's totals, which is expected to be `mean`, give or take `sigma`.
pub struct PriorRow {
    /// No other row of the block has this number, on any rank.
    pub number: usize,
    /// Rising columns of the block, with their factors.
    pub entries: Vec<(usize, f64)>,
    pub mean: f64,
    pub sigma: f64,
}
