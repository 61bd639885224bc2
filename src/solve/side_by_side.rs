//! A matrix with further columns beside it, which are stored apart.

use super::block_kernels::{self, BlockOperations, Pass};
use super::block_rows::BlockRows;
use super::matrix::{Equations, SparseMatrix, StepVectors};
use crate::cluster::{World, untied};
use crate::simd::Isa;

/// Some columns of a [`SideBySide`].
#[derive(Clone, Copy)]
pub struct Side<'a> {
    /// The column of the whole matrix at which they begin.
    pub first_column: usize,
    pub rows: &'a BlockRows,
}

/// The columns of `main`, then those of each side in turn. All have the same rows.
pub struct SideBySide<'a> {
    pub main: &'a dyn SparseMatrix,
    pub sides: Vec<Side<'a>>,
}

impl SparseMatrix for SideBySide<'_> {
    fn count(&self) -> usize {
        self.main.count()
    }

    fn width(&self) -> usize {
        self.sides.last().map_or(self.main.width(), |side| side.first_column + side.rows.width())
    }

    fn bytes(&self) -> usize {
        self.main.bytes() + self.sides.iter().map(|side| side.rows.bytes()).sum::<usize>()
    }

    fn multiply(&self, vector: &[f64]) -> Vec<f64> {
        let mut products = self.main.multiply(vector);
        for Side { first_column, rows } in &self.sides {
            products.iter_mut().zip(rows.multiply(&vector[*first_column..])).for_each(|(sum, part)| *sum += part);
        }
        products
    }

    fn column_squares(&self, world: &World, isa: Isa, weights: &[f64]) -> Vec<f64> {
        let mut squares = self.main.column_squares(world, isa, weights);
        for Side { first_column, rows } in &self.sides {
            squares.resize(*first_column, 0.0);
            squares.extend(rows.column_squares(world, isa, weights));
        }
        squares
    }

    fn column_length_margin(&self) -> f64 {
        self.main.column_length_margin()
    }

    /// The sides' products go into `u` first. The main matrix then completes `u`, and the sides are added to the sums.
    fn step(&self, isa: Isa, equations: Equations, vectors: StepVectors, scratch: &mut Vec<f64>) {
        if self.sides.is_empty() {
            return self.main.step(isa, equations, vectors, scratch);
        }
        let StepVectors { x, u, u_factor, sums, u_square } = vectors;
        let weights = equations.weights;
        u.iter_mut().for_each(|u| *u *= u_factor);
        block_kernels::run(isa, AddProducts { sides: &self.sides, weights, x, u });
        self.main.step(isa, equations, StepVectors { x, u, u_factor: 1.0, sums, u_square }, scratch);
        block_kernels::run(isa, AddRows { sides: &self.sides, weights, u, sums });
    }
}

struct AddProducts<'a> {
    sides: &'a [Side<'a>],
    weights: &'a [f64],
    x: &'a [f64],
    u: &'a mut [f64],
}

impl Pass for AddProducts<'_> {
    #[inline(always)]
    fn run<B: BlockOperations>(self, operations: B) {
        for Side { first_column, rows } in self.sides {
            for (row, (u, weight)) in self.u.iter_mut().zip(self.weights).enumerate() {
                *u += weight * operations.dot(rows, row, &self.x[*first_column..]);
            }
        }
    }
}

struct AddRows<'a> {
    sides: &'a [Side<'a>],
    weights: &'a [f64],
    u: &'a [f64],
    sums: &'a mut [f64],
}

impl Pass for AddRows<'_> {
    #[inline(always)]
    fn run<B: BlockOperations>(self, operations: B) {
        for Side { first_column, rows } in self.sides {
            for (row, (u, weight)) in self.u.iter().zip(self.weights).enumerate() {
                operations.add(rows, row, untied(weight * u), &mut self.sums[*first_column..]);
            }
        }
    }
}
