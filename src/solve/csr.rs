//! Matrices in compressed sparse row (CSR) form, as the `sprs` crate holds them and as SciPy and PETSc read them.

use super::matrix::{Equations, SparseMatrix, StepVectors, sum_by_column};
use super::u_vector::{RowProducts, update_u};
use crate::cluster::{World, untied};
use crate::simd::Isa;

/// A sparse matrix by rows. The columns of each row are in rising order.
pub type Csr = sprs::CsMatI<f32, u32, usize>;

/// Builds a [`Csr`] one row after another.
pub struct CsrBuilder {
    width: usize,
    row_starts: Vec<usize>,
    columns: Vec<u32>,
    values: Vec<f32>,
}

impl CsrBuilder {
    pub fn new(width: usize) -> Self {
        Self { width, row_starts: vec![0], columns: Vec::new(), values: Vec::new() }
    }

    /// Appends a row from its columns, which must rise, and their values.
    pub fn push_row(&mut self, entries: impl IntoIterator<Item = (usize, f32)>) {
        for (column, value) in entries {
            self.columns.push(column as u32);
            self.values.push(value);
        }
        self.row_starts.push(self.columns.len());
    }

    /// Joins matrices that have the same rows. Each comes with the column at which it begins.
    pub fn side_by_side(width: usize, parts: &[(usize, Csr)]) -> Csr {
        let mut joined = Self::new(width);
        joined.columns.reserve(parts.iter().map(|(_, part)| part.nnz()).sum());
        joined.values.reserve(joined.columns.capacity());
        for row in 0..parts[0].1.rows() {
            for (first, part) in parts {
                let range = part.indptr().outer_inds_sz(row);
                joined.columns.extend(part.indices()[range.clone()].iter().map(|column| *first as u32 + column));
                joined.values.extend_from_slice(&part.data()[range]);
            }
            joined.row_starts.push(joined.columns.len());
        }
        joined.finish()
    }

    pub fn finish(self) -> Csr {
        Csr::new((self.row_starts.len() - 1, self.width), self.row_starts, self.columns, self.values)
    }
}

/// The given rows of the identity matrix. Weighted, they damp the unknowns of those columns.
pub fn unit_rows(width: usize, columns: impl IntoIterator<Item = usize>) -> Csr {
    let mut rows = CsrBuilder::new(width);
    columns.into_iter().for_each(|column| rows.push_row([(column, 1.0)]));
    rows.finish()
}

/// The columns and values of one row.
pub(super) fn entries(matrix: &Csr, row: usize) -> impl Iterator<Item = (usize, f64)> {
    let range = matrix.indptr().outer_inds_sz(row);
    let columns = matrix.indices()[range.clone()].iter().map(|&column| column as usize);
    columns.zip(matrix.data()[range].iter().map(|&value| f64::from(value)))
}

/// One row times a vector. Four partial sums let the additions overlap.
fn dot(matrix: &Csr, row: usize, vector: &[f64]) -> f64 {
    let mut sums = [0.0; 4];
    for (place, (column, value)) in entries(matrix, row).enumerate() {
        sums[place % 4] += value * vector[column];
    }
    (sums[0] + sums[2]) + (sums[1] + sums[3])
}

impl SparseMatrix for Csr {
    fn count(&self) -> usize {
        self.rows()
    }

    fn width(&self) -> usize {
        self.cols()
    }

    fn bytes(&self) -> usize {
        size_of_val(self.indptr().raw_storage()) + size_of_val(self.indices()) + size_of_val(self.data())
    }

    fn multiply(&self, vector: &[f64]) -> Vec<f64> {
        (0..self.rows()).map(|row| dot(self, row, vector)).collect()
    }

    fn column_squares(&self, world: &World, _: Isa, weights: &[f64]) -> Vec<f64> {
        let sizes = self.iter().map(|(&value, (row, _))| (f64::from(value) * weights[row as usize]).abs());
        sum_by_column(world, self, sizes.fold(0.0, f64::max), |sums| {
            for (row, weight) in weights.iter().enumerate() {
                for (column, value) in entries(self, row) {
                    sums[column] = (value * value).mul_add(untied(weight * weight), sums[column]);
                }
            }
        })
    }

    fn step(&self, _: Isa, equations: Equations, vectors: StepVectors, _: &mut Vec<f64>) {
        let StepVectors { x, u, u_factor, sums, u_square } = vectors;
        update_u(equations, &mut CsrProducts { matrix: self, x, sums }, u, u_factor, u_square);
    }
}

struct CsrProducts<'a> {
    matrix: &'a Csr,
    x: &'a [f64],
    sums: &'a mut [f64],
}

impl RowProducts for CsrProducts<'_> {
    fn product(&self, row: usize) -> f64 {
        dot(self.matrix, row, self.x)
    }

    fn add(&mut self, row: usize, factor: f64) {
        for (column, value) in entries(self.matrix, row) {
            self.sums[column] = value.mul_add(factor, self.sums[column]);
        }
    }
}
