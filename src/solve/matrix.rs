//! What the solver needs of a matrix, whichever way it is stored.

use super::block_rows::BLOCK;
use super::local::LocalColumns;
use crate::cluster::{ExactSum, World, rounding_offset};
use crate::simd::Isa;

/// One rank's rows of a sparse matrix.
pub trait SparseMatrix {
    /// The number of rows on this rank.
    fn count(&self) -> usize;

    /// The number of columns, which is the same on every rank.
    fn width(&self) -> usize;

    /// The memory that one product with the matrix has to read.
    fn bytes(&self) -> usize;

    /// Every row times a vector. The vector may be longer than the matrix is wide.
    fn multiply(&self, vector: &[f64]) -> Vec<f64>;

    /// Collective: the squared length of each column, after each row has been multiplied by its weight. For a matrix
    /// that stores one value as a sum of several parts, this is only an estimate.
    fn column_squares(&self, world: &World, isa: Isa, weights: &[f64]) -> Vec<f64>;

    /// How many times longer a column can be than [`SparseMatrix::column_squares`] says.
    fn column_length_margin(&self) -> f64 {
        1.0
    }

    /// Does the part of an LSQR step that falls to `equations`, whose rows are this matrix. `scratch` is working memory
    /// that is kept from one step to the next.
    fn step(&self, isa: Isa, equations: Equations, vectors: StepVectors, scratch: &mut Vec<f64>);
}

/// A set of rows of a least-squares problem. Row `i` asks that `rows[i] · x`, plus what its local unknowns explain, be
/// `targets[i]`, and its misfit is multiplied by `weights[i]`.
#[derive(Clone, Copy)]
pub struct Equations<'a> {
    pub rows: &'a dyn SparseMatrix,
    pub weights: &'a [f64],
    pub targets: &'a [f64],
    /// Unknowns that belong to single groups of rows, such as hypocentres. If given, the groups cover all rows.
    pub local: Option<&'a LocalColumns>,
}

/// The vectors on which one LSQR step works. With `A` for the weighted rows, the step does
///
/// 1. `u = A x + u_factor u`,
/// 2. `sums += Aᵀ u`,
/// 3. `u_square += u · u`.
pub struct StepVectors<'a> {
    pub x: &'a [f64],
    /// The part of LSQR's vector `u` that belongs to these rows.
    pub u: &'a mut [f64],
    pub u_factor: f64,
    /// One sum for each column. Each has been started at its [`rounding_offset`].
    pub sums: &'a mut [f64],
    pub u_square: &'a mut ExactSum,
}

/// Collective: sums squares by column over all ranks, in a way that does not depend on the order of the rows.
///
/// `add` adds this rank's squares to the sums that it is given. No weighted value may be larger than `largest`.
pub(super) fn sum_by_column(
    world: &World,
    matrix: &dyn SparseMatrix,
    largest: f64,
    add: impl FnOnce(&mut [f64]),
) -> Vec<f64> {
    let mut largest = [largest];
    world.max(&mut largest);
    let offset = rounding_offset(largest[0] * largest[0] * world.count(matrix.count()) as f64);
    let mut sums = vec![offset; matrix.width() + BLOCK - 1];
    add(&mut sums);
    sums.truncate(matrix.width());
    sums.iter_mut().for_each(|sum| *sum -= offset);
    world.sum(&mut sums);
    sums
}
