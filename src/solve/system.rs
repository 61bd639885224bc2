//! The distributed, preconditioned matrix as LSQR sees it. All of the solver's communication is here.
//!
//! Every rank holds some rows and a whole copy of each vector of unknowns. Sums over rows are rounded so that they do
//! not depend on their order (see [`rounding_offset`]), which makes the solution the same on any number of ranks.

use super::kernel;
use super::local::LocalColumns;
use super::passes::{Fused, Sparse};
use super::rows::BLOCK;
use super::twins::{Interleaved, Twins};
use crate::cluster::{ExactSum, World, rounding_offset};
use crate::simd::Isa;

/// Rows of the system `weight * (row · x + local columns) = weight * target`.
#[derive(Clone, Copy)]
pub struct Equations<'a> {
    pub rows: &'a dyn Sparse,
    pub weights: &'a [f64],
    pub targets: &'a [f64],
    /// If given, its groups cover all rows.
    pub local: Option<&'a LocalColumns>,
}

pub struct System<'a> {
    world: &'a World,
    isa: Isa,
    equations: &'a [Equations<'a>],
    twins: Option<Twins<'a>>,
    /// No weighted column is longer than this.
    lengths: Vec<f64>,
    /// Where the sums of a pass start, and the bound on the left vector that this allows for.
    offsets: (Vec<f64>, f64),
    /// The right preconditioner: x[j] = scale[j] y[j], and twins' b[j] loses shear[j] y[j].
    scale: Vec<f64>,
    shear: Vec<f64>,
    /// LSQR's left vector: for each set of equations, its rows and then the damping rows of its local columns.
    left: Vec<Vec<f64>>,
    twin_left: Vec<[f64; 2]>,
    interleaved: Interleaved,
    by_slot: Vec<f64>,
    unknowns: Vec<f64>,
    sums: Vec<f64>,
}

impl<'a> System<'a> {
    /// Collective. No equations are wider than the first, and they come in the same order on every rank.
    pub fn new(world: &'a World, equations: &'a [Equations<'a>], twins: Option<Twins<'a>>) -> Self {
        let (width, isa) = (equations[0].rows.width(), Isa::best());
        let mut total = vec![0.0; width];
        let mut add = |first: usize, squares: &[f64], factor: f64| {
            total[first..].iter_mut().zip(squares).for_each(|(total, square)| *total += factor * square);
        };
        equations.iter().for_each(|set| add(0, &set.rows.column_squares(world, isa, set.weights), 1.0));
        // The scalar product of column a[j] with column b[j].
        let mut products = Vec::new();
        if let Some(twins @ Twins { width, coupling, .. }) = twins {
            let (a, b): (Vec<f64>, Vec<f64>) = twins.column_squares(world).into_iter().map(<(f64, f64)>::from).unzip();
            add(0, &a, 1.0);
            add(0, &b, coupling * coupling);
            add(width, &b, 1.0);
            products = b.into_iter().map(|square| -coupling * square).collect();
        }
        // Every column gets unit length, and each of the twins' pairs of columns is made orthogonal.
        let inverse_root = |square: f64| if square > 0.0 { square.sqrt().recip() } else { 0.0 };
        let mut scale: Vec<f64> = total.iter().map(|&square| inverse_root(square)).collect();
        let mut shear = Vec::new();
        for (a, product) in products.iter().enumerate() {
            let ratio = product * scale[products.len() + a].powi(2);
            scale[a] = inverse_root((total[a] - ratio * product).max(1e-6 * total[a]));
            shear.push(ratio * scale[a]);
        }
        let slack = equations.iter().map(|set| set.rows.slack()).fold(1.0, f64::max);
        let rows = |set: &Equations| set.rows.count() + set.local.map_or(0, |local| 4 * local.groups.len());
        Self {
            world,
            isa,
            equations,
            twins,
            twin_left: vec![[0.0; 2]; twins.map_or(0, |twins| twins.stencils.len())],
            interleaved: Interleaved::default(),
            lengths: total.into_iter().map(|square| slack * square.sqrt()).collect(),
            offsets: (vec![0.0; width + BLOCK - 1], f64::NAN),
            by_slot: Vec::new(),
            scale,
            shear,
            left: equations.iter().map(|set| vec![0.0; rows(set)]).collect(),
            unknowns: vec![0.0; width + BLOCK - 1],
            sums: vec![0.0; width + BLOCK - 1],
        }
    }

    #[cfg(test)]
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
        let mut fill = |left: &mut [f64], weights: &[f64], targets: &[f64]| {
            left.fill(0.0);
            left.iter_mut().zip(weights.iter().zip(targets)).for_each(|(u, (weight, target))| *u = weight * target);
            squares.extend(left.iter().filter(|u| **u != 0.0).map(|u| u * u));
        };
        self.equations.iter().zip(&mut self.left).for_each(|(set, left)| fill(left, set.weights, set.targets));
        if let Some(twins) = self.twins {
            fill(self.twin_left.as_flattened_mut(), twins.weights.as_flattened(), twins.targets.as_flattened());
        }
        let bound = self.world.exact_sum(&squares).sqrt();
        self.unknowns.fill(0.0);
        self.pass(1.0, bound, result)
    }

    /// Collective: `u = A v + keep u` and `result = Aᵀu`, with one reduction. Returns the
    /// length of `u`. LSQR's `v` has unit length and its new `u` is no longer than `A v`, which bounds the sums.
    pub(super) fn step(&mut self, v: &[f64], keep: f64, result: &mut [f64]) -> f64 {
        precondition(&self.scale, &self.shear, v, &mut self.unknowns);
        self.pass(keep, 2.0 * (self.width() as f64).sqrt(), result)
    }

    fn pass(&mut self, keep: f64, bound: f64, result: &mut [f64]) -> f64 {
        let width = self.width();
        let offsets = &mut self.offsets.0;
        if std::mem::replace(&mut self.offsets.1, bound) != bound {
            offsets
                .iter_mut()
                .zip(&self.lengths)
                .for_each(|(offset, length)| *offset = rounding_offset(length * bound));
        }
        self.sums.copy_from_slice(offsets);
        let mut square = ExactSum::within(bound * bound);
        let (unknowns, sums) = (&self.unknowns[..], &mut self.sums[..]);
        for (&set, left) in self.equations.iter().zip(&mut self.left) {
            set.rows.step(self.isa, Fused { set, left, keep, unknowns, sums, square: &mut square }, &mut self.by_slot);
        }
        if let Some(set) = self.twins.map(|twins| (twins, &mut self.interleaved)) {
            kernel::run(
                self.isa,
                Fused { set, left: self.twin_left.as_flattened_mut(), keep, unknowns, sums, square: &mut square },
            );
        }
        self.sums.iter_mut().zip(offsets).for_each(|(sum, offset)| *sum -= *offset);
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
