//! The solver's products with the two tuned forms of the ray matrix.
//!
//! Each loop is the `run` method of a small struct that holds its arguments. That is how one piece of source code gets
//! compiled for several instruction sets (see [`Pass`]).

use super::block_kernels::{self, BlockOperations, Pass};
use super::block_rows::{BLOCK, BlockRows};
use super::cell_matrix::CellMatrix;
use super::matrix::{Equations, SparseMatrix, StepVectors, sum_by_column};
use super::u_vector::{RowProducts, update_u};
use crate::cluster::{ExactSum, World, untied};
use crate::simd::{Isa, fetch};

/// The slot of the row this many rows ahead is fetched into the cache.
const SLOTS_AHEAD: usize = 64;
/// A [`CellMatrix`] stores a ray's derivative by one node as at most about this many parts.
const MOST_PARTS: f64 = 64.0;

impl SparseMatrix for BlockRows {
    fn count(&self) -> usize {
        self.count()
    }

    fn width(&self) -> usize {
        self.width()
    }

    fn bytes(&self) -> usize {
        size_of_val(&self.starts[..]) + size_of_val(&self.columns[..]) + size_of_val(&self.values[..])
    }

    fn multiply(&self, vector: &[f64]) -> Vec<f64> {
        let padded = [&vector[..self.width()], &[0.0; BLOCK]].concat();
        let mut products = vec![0.0; self.count()];
        block_kernels::run(Isa::best(), Multiply { rows: self, vector: &padded, products: &mut products });
        products
    }

    fn column_squares(&self, world: &World, isa: Isa, weights: &[f64]) -> Vec<f64> {
        let mut largest = 0.0;
        block_kernels::run(isa, FindLargest { rows: self, weights, largest: &mut largest });
        sum_by_column(world, self, largest, |sums| block_kernels::run(isa, AddSquares { rows: self, weights, sums }))
    }

    /// The matrix is read from memory once, because a row is still in the cache when it is needed the second time.
    fn step(&self, isa: Isa, equations: Equations, vectors: StepVectors, _: &mut Vec<f64>) {
        block_kernels::run(isa, BlockStep { rows: self, equations, vectors });
    }
}

struct Multiply<'a> {
    rows: &'a BlockRows,
    vector: &'a [f64],
    products: &'a mut [f64],
}

impl Pass for Multiply<'_> {
    #[inline(always)]
    fn run<B: BlockOperations>(self, operations: B) {
        for (row, product) in self.products.iter_mut().enumerate() {
            *product = operations.dot(self.rows, row, self.vector);
        }
    }
}

/// Finds the largest absolute value of the weighted matrix.
struct FindLargest<'a> {
    rows: &'a BlockRows,
    weights: &'a [f64],
    largest: &'a mut f64,
}

impl Pass for FindLargest<'_> {
    #[inline(always)]
    fn run<B: BlockOperations>(self, _: B) {
        for (row, weight) in self.weights.iter().enumerate() {
            // Positive floats sort as their bits do, and whole numbers are faster to compare.
            let mut bits = [0; BLOCK];
            for block in self.rows.blocks(row).1 {
                bits = std::array::from_fn(|lane| block[lane].abs().to_bits().max(bits[lane]));
            }
            let in_row = f32::from_bits(bits.into_iter().fold(0, u32::max));
            *self.largest = self.largest.max(f64::from(in_row) * weight.abs());
        }
    }
}

struct AddSquares<'a> {
    rows: &'a BlockRows,
    weights: &'a [f64],
    sums: &'a mut [f64],
}

impl Pass for AddSquares<'_> {
    #[inline(always)]
    fn run<B: BlockOperations>(self, operations: B) {
        for (row, &weight) in self.weights.iter().enumerate() {
            operations.add_squares(self.rows, row, untied(weight * weight), self.sums);
        }
    }
}

struct BlockStep<'a> {
    rows: &'a BlockRows,
    equations: Equations<'a>,
    vectors: StepVectors<'a>,
}

impl Pass for BlockStep<'_> {
    #[inline(always)]
    fn run<B: BlockOperations>(self, operations: B) {
        let StepVectors { x, u, u_factor, sums, u_square } = self.vectors;
        update_u(self.equations, &mut BlockProducts { operations, rows: self.rows, x, sums }, u, u_factor, u_square);
    }
}

struct BlockProducts<'a, B> {
    operations: B,
    rows: &'a BlockRows,
    x: &'a [f64],
    sums: &'a mut [f64],
}

impl<B: BlockOperations> RowProducts for BlockProducts<'_, B> {
    #[inline(always)]
    fn product(&self, row: usize) -> f64 {
        self.operations.dot(self.rows, row, self.x)
    }

    #[inline(always)]
    fn add(&mut self, row: usize, factor: f64) {
        self.operations.add(self.rows, row, factor, self.sums);
    }
}

impl SparseMatrix for CellMatrix {
    fn count(&self) -> usize {
        self.slot_of_row.len()
    }

    fn width(&self) -> usize {
        self.width
    }

    fn bytes(&self) -> usize {
        size_of_val(&self.cells[..]) + size_of_val(&self.slots[..]) + size_of_val(&self.rounds[..])
    }

    fn multiply(&self, vector: &[f64]) -> Vec<f64> {
        let mut by_slot = Vec::new();
        self.set_products(Isa::best(), &[&vector[..self.width], &[0.0]].concat(), &mut by_slot);
        self.slot_of_row.iter().map(|&slot| by_slot[slot as usize]).collect()
    }

    /// Where a ray feels one node in several cells, each part is squared separately, so the result is too small.
    fn column_squares(&self, world: &World, isa: Isa, weights: &[f64]) -> Vec<f64> {
        let largest_weight = weights.iter().fold(0.0, |largest: f64, weight| largest.max(weight.abs()));
        let mut largest = [largest_weight, self.largest.into()];
        world.max(&mut largest);
        let mut factors = vec![0.0; self.count()];
        for (&slot, weight) in self.slot_of_row.iter().zip(weights) {
            factors[slot as usize] = untied(weight * weight);
        }
        let bound = self.column_length_margin() * largest[0] * largest[1];
        sum_by_column(world, self, bound, |sums| self.add_rows::<true>(isa, &factors, sums))
    }

    fn column_length_margin(&self) -> f64 {
        MOST_PARTS.sqrt()
    }

    /// The matrix is read twice. The first reading leaves each row's product with `x` in `by_slot`. The update of `u`
    /// replaces it by the factor with which the second reading adds that row to the sums.
    fn step(&self, isa: Isa, equations: Equations, vectors: StepVectors, by_slot: &mut Vec<f64>) {
        let StepVectors { x, u, u_factor, sums, u_square } = vectors;
        self.set_products(isa, x, by_slot);
        let products = SlotProducts { slot_of_row: &self.slot_of_row, by_slot };
        block_kernels::run(isa, UpdateFromSlots { equations, products, u, u_factor, u_square });
        self.add_rows::<false>(isa, by_slot, sums);
    }
}

struct UpdateFromSlots<'a> {
    equations: Equations<'a>,
    products: SlotProducts<'a>,
    u: &'a mut [f64],
    u_factor: f64,
    u_square: &'a mut ExactSum,
}

impl Pass for UpdateFromSlots<'_> {
    #[inline(always)]
    fn run<B: BlockOperations>(mut self, _: B) {
        update_u(self.equations, &mut self.products, self.u, self.u_factor, self.u_square);
    }
}

/// Stands in for the rows of a [`CellMatrix`] between its two readings.
struct SlotProducts<'a> {
    slot_of_row: &'a [u32],
    by_slot: &'a mut [f64],
}

impl RowProducts for SlotProducts<'_> {
    #[inline(always)]
    fn product(&self, row: usize) -> f64 {
        if let Some(&later) = self.slot_of_row.get(row + SLOTS_AHEAD) {
            fetch(self.by_slot.as_ptr().wrapping_add(later as usize));
        }
        self.by_slot[self.slot_of_row[row] as usize]
    }

    #[inline(always)]
    fn add(&mut self, row: usize, factor: f64) {
        self.by_slot[self.slot_of_row[row] as usize] = factor;
    }

    #[inline(always)]
    fn pass_over(&mut self, row: usize) {
        self.add(row, 0.0);
    }
}
