//! Each reading of the matrix that the solver makes.

use super::kernel::{self, Pass, Products};
use super::rows::{BLOCK, Rows};
use super::system::Equations;
use crate::cluster::{ExactSum, World, rounding_offset, untied};
use crate::simd::Isa;

/// Rows without groups are taken this many at a time, products first, so that no sum waits for the one before.
const ROWS_PER_CHUNK: usize = 32;

impl Rows {
    /// Every row times a vector, which may be longer than the matrix is wide.
    pub fn multiply(&self, vector: &[f64]) -> Vec<f64> {
        struct Multiply<'a>(&'a Rows, &'a [f64], &'a mut [f64]);
        impl Pass for Multiply<'_> {
            #[inline(always)]
            fn run<P: Products>(self, products: P) {
                for (row, product) in self.2.iter_mut().enumerate() {
                    *product = products.dot(self.0, row, self.1);
                }
            }
        }
        let (padded, mut result) = ([&vector[..self.width()], &[0.0; BLOCK]].concat(), vec![0.0; self.count()]);
        kernel::run(Isa::best(), Multiply(self, &padded, &mut result));
        result
    }
}

/// Collective: the squared length of each weighted column.
pub fn column_squares(world: &World, isa: Isa, rows: &Rows, weights: &[f64]) -> Vec<f64> {
    struct Largest<'a>(&'a Rows, &'a [f64], &'a mut f64);
    impl Pass for Largest<'_> {
        #[inline(always)]
        fn run<P: Products>(self, _: P) {
            for (row, weight) in self.1.iter().enumerate() {
                let mut bits = [0; BLOCK];
                for block in self.0.blocks(row).1 {
                    bits = std::array::from_fn(|lane| block[lane].abs().to_bits().max(bits[lane]));
                }
                *self.2 = self.2.max(f64::from(f32::from_bits(bits.into_iter().fold(0, u32::max))) * weight.abs());
            }
        }
    }
    struct Squares<'a>(&'a Rows, &'a [f64], &'a mut [f64]);
    impl Pass for Squares<'_> {
        #[inline(always)]
        fn run<P: Products>(self, products: P) {
            for (row, &weight) in self.1.iter().enumerate() {
                products.add_squares(self.0, row, untied(weight * weight), self.2);
            }
        }
    }
    let mut largest = [0.0];
    kernel::run(isa, Largest(rows, weights, &mut largest[0]));
    world.max(&mut largest);
    let offset = rounding_offset(largest[0] * largest[0] * world.count(rows.count()) as f64);
    let mut sums = vec![offset; rows.width() + BLOCK - 1];
    kernel::run(isa, Squares(rows, weights, &mut sums));
    sums.truncate(rows.width());
    sums.iter_mut().for_each(|sum| *sum -= offset);
    world.sum(&mut sums);
    sums
}

/// One set of equations' part of an LSQR step: `left = A unknowns + keep left`, `sums += Aᵀ left` and
/// `square += left²`. Rows are still in the cache when they are used the second time.
pub(super) struct Fused<'a, Set> {
    pub set: Set,
    pub left: &'a mut [f64],
    pub keep: f64,
    pub unknowns: &'a [f64],
    pub sums: &'a mut [f64],
    pub square: &'a mut ExactSum,
}

impl Pass for Fused<'_, Equations<'_>> {
    #[inline(always)]
    fn run<P: Products>(self, products: P) {
        let Self { set: Equations { rows, weights, local, .. }, left, keep, unknowns, sums, square } = self;
        let (left, damping_left) = left.split_at_mut(rows.count());
        let mut total = *square;
        let Some(local) = local else {
            for (chunk, left) in left.chunks_mut(ROWS_PER_CHUNK).enumerate() {
                for (row, u) in (ROWS_PER_CHUNK * chunk..).zip(left.iter_mut()) {
                    *u = weights[row] * products.dot(rows, row, unknowns) + keep * *u;
                }
                for (row, u) in (ROWS_PER_CHUNK * chunk..).zip(left.iter()) {
                    total.add(u * u);
                    products.add(rows, row, untied(weights[row] * u), sums);
                }
            }
            *square = total;
            return;
        };
        for (group, damping_left) in local.groups.iter().zip(damping_left.as_chunks_mut::<4>().0) {
            let mut explained = [0.0; 4];
            for (u, basis) in damping_left.iter_mut().zip(&group.damping_basis) {
                *u *= keep;
                add_multiple(&mut explained, basis, *u);
            }
            for row in group.rows.clone() {
                left[row] = weights[row] * products.dot(rows, row, unknowns) + keep * left[row];
                add_multiple(&mut explained, &local.basis[row], left[row]);
            }
            let mut group_square = 0.0;
            for (u, basis) in damping_left.iter_mut().zip(&group.damping_basis) {
                *u -= dot(basis, &explained);
                group_square += *u * *u;
            }
            for row in group.rows.clone() {
                let u = left[row] - dot(&local.basis[row], &explained);
                (left[row], group_square) = (u, group_square + u * u);
                products.add(rows, row, untied(weights[row] * u), sums);
            }
            total.add(group_square);
        }
        *square = total;
    }
}

#[inline(always)]
fn add_multiple(sums: &mut [f64; 4], values: &[f64; 4], factor: f64) {
    sums.iter_mut().zip(values).for_each(|(sum, value)| *sum += value * factor);
}

#[inline(always)]
fn dot(a: &[f64; 4], b: &[f64; 4]) -> f64 {
    (a[0] * b[0] + a[2] * b[2]) + (a[1] * b[1] + a[3] * b[3])
}
