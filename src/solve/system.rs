//! The distributed, preconditioned matrix as LSQR sees it. All of the solver's communication is here.
//!
//! Every rank holds some rows and a whole copy of each vector of unknowns. Sums over rows are rounded so that they do
//! not depend on their order (see [`rounding_offset`]), which makes the solution the same on any number of ranks.

use super::kernel::{self, Pass, Products};
use super::local::LocalColumns;
use super::rows::{BLOCK, Rows};
use crate::cluster::{ExactSum, World, rounding_offset};
use crate::simd::Isa;

/// How many blocks ahead of the sums the kernel fetches: about the rows of one event.
const FETCH_AHEAD: usize = 1024;

/// Rows of the system `weight * (row · x + local columns) = weight * target`.
#[derive(Clone, Copy)]
pub struct Equations<'a> {
    pub rows: &'a Rows,
    pub weights: &'a [f64],
    pub targets: &'a [f64],
    /// If given, its groups cover all rows.
    pub local: Option<&'a LocalColumns>,
}

/// Tells the preconditioner that columns come in strongly tied pairs: in one set of equations, column `j` is `-factor`
/// times column `count + j`, for each `j` below `count`. No other equations have both.
#[derive(Debug, Clone, Copy)]
pub struct Pairing {
    pub equations: usize,
    pub count: usize,
    pub factor: f64,
}

pub struct System<'a> {
    world: &'a World,
    isa: Isa,
    equations: &'a [Equations<'a>],
    /// The length of each weighted column.
    lengths: Vec<f64>,
    /// The right preconditioner: x[j] = scale[j] y[j], less shear[j] y[j] in the second column of pair `j`.
    scale: Vec<f64>,
    shear: Vec<f64>,
    /// LSQR's left vector: for each set of equations, its rows and then the damping rows of its local columns.
    left: Vec<Vec<f64>>,
    unknowns: Vec<f64>,
    sums: Vec<f64>,
}

impl<'a> System<'a> {
    /// Collective. All equations have the same width, and come in the same order on every rank.
    pub fn new(world: &'a World, equations: &'a [Equations<'a>], pairing: Option<Pairing>) -> Self {
        let (width, isa) = (equations[0].rows.width(), Isa::best());
        let squares: Vec<Vec<f64>> = equations.iter().map(|set| column_squares(world, isa, set)).collect();
        let total: Vec<f64> = (0..width).map(|column| squares.iter().map(|set| set[column]).sum()).collect();
        let inverse_root = |square: f64| if square > 0.0 { square.sqrt().recip() } else { 0.0 };
        let mut scale: Vec<f64> = total.iter().map(|&square| inverse_root(square)).collect();
        let mut shear = Vec::new();
        if let Some(Pairing { equations, count, factor }) = pairing {
            for (first, second) in (0..count).zip(count..) {
                let product = -factor * squares[equations][second];
                let ratio = product * scale[second] * scale[second];
                scale[first] = inverse_root((total[first] - ratio * product).max(1e-6 * total[first]));
                shear.push(ratio * scale[first]);
            }
        }
        let rows = |set: &Equations| set.rows.count() + set.local.map_or(0, |local| 4 * local.groups.len());
        Self {
            world,
            isa,
            equations,
            lengths: total.into_iter().map(f64::sqrt).collect(),
            scale,
            shear,
            left: equations.iter().map(|set| vec![0.0; rows(set)]).collect(),
            unknowns: vec![0.0; width + BLOCK - 1],
            sums: vec![0.0; width + BLOCK - 1],
        }
    }

    pub fn with_isa(self, isa: Isa) -> Self {
        Self { isa, ..self }
    }

    pub(super) fn width(&self) -> usize {
        self.scale.len()
    }

    /// Undoes the preconditioner.
    pub(super) fn unknowns(&self, preconditioned: &[f64]) -> Vec<f64> {
        let mut unknowns = vec![0.0; self.width()];
        precondition(&self.scale, &self.shear, preconditioned, &mut unknowns);
        unknowns
    }

    /// Collective: sets the left vector `u` to the weighted targets and `result` to `Aᵀu`. Returns the length of `u`.
    pub(super) fn start(&mut self, result: &mut [f64]) -> f64 {
        let mut squares = Vec::new();
        for (set, left) in self.equations.iter().zip(&mut self.left) {
            left.fill(0.0);
            left.iter_mut()
                .zip(set.weights.iter().zip(set.targets))
                .for_each(|(u, (weight, target))| *u = weight * target);
            squares.extend(left.iter().filter(|u| **u != 0.0).map(|u| u * u));
        }
        let bound = self.world.exact_sum(&squares).sqrt();
        self.unknowns.fill(0.0);
        self.pass(1.0, bound, result)
    }

    /// Collective: `u = A v + keep u` and `result = Aᵀu`, in one reading of the matrix and one reduction. Returns the
    /// length of `u`. LSQR's `v` has unit length and its new `u` is no longer than `A v`, which bounds the sums.
    pub(super) fn step(&mut self, v: &[f64], keep: f64, result: &mut [f64]) -> f64 {
        precondition(&self.scale, &self.shear, v, &mut self.unknowns);
        self.pass(keep, 2.0 * (self.width() as f64).sqrt(), result)
    }

    fn pass(&mut self, keep: f64, bound: f64, result: &mut [f64]) -> f64 {
        let width = self.width();
        self.sums.iter_mut().zip(&self.lengths).for_each(|(sum, length)| *sum = rounding_offset(length * bound));
        let mut square = ExactSum::within(bound * bound);
        for (set, left) in self.equations.iter().zip(&mut self.left) {
            let (unknowns, sums) = (&self.unknowns[..], &mut self.sums[..]);
            kernel::run(self.isa, Fused { set, left, keep, unknowns, sums, square: &mut square });
        }
        self.sums.iter_mut().zip(&self.lengths).for_each(|(sum, length)| *sum -= rounding_offset(length * bound));
        self.sums[width..width + 2].copy_from_slice(&square.parts());
        self.world.sum(&mut self.sums[..width + 2]);
        result.iter_mut().zip(self.scale.iter().zip(&self.sums)).for_each(|(value, (scale, sum))| *value = scale * sum);
        let seconds = self.shear.iter().zip(&self.sums[self.shear.len()..]);
        result.iter_mut().zip(seconds).for_each(|(value, (shear, sum))| *value -= shear * sum);
        (self.sums[width] + self.sums[width + 1]).abs().sqrt()
    }
}

fn precondition(scale: &[f64], shear: &[f64], from: &[f64], to: &mut [f64]) {
    to.iter_mut().zip(scale.iter().zip(from)).for_each(|(x, (scale, y))| *x = scale * y);
    to[shear.len()..].iter_mut().zip(shear.iter().zip(from)).for_each(|(x, (shear, y))| *x -= shear * y);
}

/// Collective: the squared length of each weighted column.
fn column_squares(world: &World, isa: Isa, set: &Equations) -> Vec<f64> {
    struct Squares<'a>(&'a Equations<'a>, &'a mut [f64]);
    impl Pass for Squares<'_> {
        #[inline(always)]
        fn run<P: Products>(self, products: P) {
            for (row, &weight) in self.0.weights.iter().enumerate() {
                // The factor fills the mantissa, so that a term almost never falls on a tie between two roundings.
                products.add_squares(self.0.rows, row, weight * weight * (1.0 + 1e-9), self.1);
            }
        }
    }
    let mut largest = [(0..set.rows.count()).fold(0.0, |largest: f64, row| {
        let bits = set.rows.blocks(row).1.as_flattened().iter().fold(0, |bits, value| value.abs().to_bits().max(bits));
        largest.max(f64::from(f32::from_bits(bits)) * set.weights[row].abs())
    })];
    world.max(&mut largest);
    let offset = rounding_offset(largest[0] * largest[0] * world.count(set.rows.count()) as f64);
    let mut sums = vec![offset; set.rows.width() + BLOCK - 1];
    kernel::run(isa, Squares(set, &mut sums));
    sums.iter_mut().for_each(|sum| *sum -= offset);
    world.sum(&mut sums);
    sums
}

/// One set of equations' part of [`System::step`].
struct Fused<'a> {
    set: &'a Equations<'a>,
    left: &'a mut [f64],
    keep: f64,
    unknowns: &'a [f64],
    sums: &'a mut [f64],
    square: &'a mut ExactSum,
}

impl Pass for Fused<'_> {
    #[inline(always)]
    fn run<P: Products>(self, products: P) {
        let Self { set: &Equations { rows, weights, local, .. }, left, keep, unknowns, sums, square } = self;
        let (left, damping_left) = left.split_at_mut(rows.count());
        let mut total = *square;
        let Some(local) = local else {
            // Neighbouring rows overlap; a few products at a time keep each sum from waiting for the one before.
            for (chunk, left) in left.chunks_mut(32).enumerate() {
                for (row, u) in (32 * chunk..).zip(left.iter_mut()) {
                    *u = weights[row] * products.dot(rows, row, unknowns) + keep * *u;
                }
                for (row, u) in (32 * chunk..).zip(left.iter()) {
                    total.add(u * u);
                    products.add(rows, row, weights[row] * u, sums, FETCH_AHEAD);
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
                products.add(rows, row, weights[row] * u, sums, FETCH_AHEAD);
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
