//! The whole least-squares problem as LSQR sees it: one preconditioned matrix `A`, whose rows lie on all ranks.
//!
//! Every rank holds some rows and a whole copy of each vector of unknowns. All of the solver's communication is here: one
//! sum over the ranks in each step. Sums over rows are rounded so that they do not depend on the order of the rows (see
//! [`rounding_offset`]), which makes the solution the same on any number of ranks.

use nalgebra::{DMatrix, DVectorView};

use super::block_kernels;
use super::block_rows::BLOCK;
use super::coupled::{CoupledStencils, Interleaved, StencilStep};
use super::matrix::{Equations, StepVectors};
use crate::cluster::{ExactSum, World, rounding_offset};
use crate::simd::Isa;

/// A change of variables, from LSQR's `y` to the unknowns `x`, that makes LSQR converge in fewer steps.
///
/// It gives every column unit length, and makes the P and the S column of each node orthogonal. It can also make a
/// group of columns orthonormal.
struct Preconditioner {
    /// `x[j] = scale[j] y[j]`, apart from the shear.
    scale: Vec<f64>,
    /// The S unknown of node `j` also gets `-shear[j] y[j]`. This is empty without coupled stencils.
    shear: Vec<f64>,
    /// The first column of such a group, and the matrix that turns its `y` into its `x`.
    groups: Vec<(usize, DMatrix<f64>)>,
}

impl Preconditioner {
    /// From the squared length of every column, and the scalar product of each node's P column with its S column.
    fn new(squares: &[f64], cross_products: &[f64]) -> Self {
        let inverse_root = |square: f64| if square > 0.0 { square.sqrt().recip() } else { 0.0 };
        let mut scale: Vec<f64> = squares.iter().map(|&square| inverse_root(square)).collect();
        let mut shear = Vec::new();
        for (node, product) in cross_products.iter().enumerate() {
            // One Gram-Schmidt step: the P column loses its projection on the S column.
            let ratio = product * scale[cross_products.len() + node].powi(2);
            scale[node] = inverse_root((squares[node] - ratio * product).max(1e-6 * squares[node]));
            shear.push(ratio * scale[node]);
        }
        Self { scale, shear, groups: Vec::new() }
    }

    fn apply(&self, y: &[f64], x: &mut [f64]) {
        x.iter_mut().zip(self.scale.iter().zip(y)).for_each(|(x, (scale, y))| *x = scale * y);
        let s_unknowns = x[self.shear.len()..].iter_mut();
        s_unknowns.zip(self.shear.iter().zip(y)).for_each(|(x, (shear, y))| *x -= shear * y);
        for (first, matrix) in &self.groups {
            let mixed = matrix * DVectorView::from_slice(&y[*first..], matrix.ncols());
            x[*first..][..mixed.len()].copy_from_slice(mixed.as_slice());
        }
    }

    fn apply_transpose(&self, sums: &[f64], result: &mut [f64]) {
        result.iter_mut().zip(self.scale.iter().zip(sums)).for_each(|(value, (scale, sum))| *value = scale * sum);
        let s_sums = self.shear.iter().zip(&sums[self.shear.len()..]);
        result.iter_mut().zip(s_sums).for_each(|(value, (shear, sum))| *value -= shear * sum);
        for (first, matrix) in &self.groups {
            let mixed = matrix.tr_mul(&DVectorView::from_slice(&sums[*first..], matrix.nrows()));
            result[*first..][..mixed.len()].copy_from_slice(mixed.as_slice());
        }
    }
}

/// The equations of a problem, with the vectors that LSQR's steps work on.
pub struct System<'a> {
    world: &'a World,
    isa: Isa,
    equations: &'a [Equations<'a>],
    stencils: Option<CoupledStencils<'a>>,
    preconditioner: Preconditioner,
    /// An upper bound on the length of each weighted column.
    column_bounds: Vec<f64>,
    /// The rounding offset at which each column's sum starts.
    offsets: Vec<f64>,
    /// The bound on the length of `u` for which `offsets` was computed.
    offsets_u_bound: f64,
    /// LSQR's `u` for each set of equations: a value for each row, then four for each group of local unknowns.
    u: Vec<Vec<f64>>,
    /// LSQR's `u` for the two rows of each stencil.
    stencil_u: Vec<[f64; 2]>,
    /// The vector that is multiplied by the rows in this step. It is padded for the block kernels, as `sums` is.
    x: Vec<f64>,
    sums: Vec<f64>,
    interleaved: Interleaved,
    scratch: Vec<f64>,
}

impl<'a> System<'a> {
    /// Collective. The first set of equations must be the widest, and every rank must list the sets in the same order.
    pub fn new(world: &'a World, equations: &'a [Equations<'a>], stencils: Option<CoupledStencils<'a>>) -> Self {
        let width = equations[0].rows.width();
        let isa = Isa::best();
        let mut squares = vec![0.0; width];
        for set in equations {
            let own = set.rows.column_squares(world, isa, set.weights);
            squares.iter_mut().zip(own).for_each(|(total, own)| *total += own);
        }
        let mut cross_products = Vec::new();
        if let Some(stencils @ CoupledStencils { nodes, coupling, .. }) = stencils {
            for (node, [in_p_rows, in_s_rows]) in stencils.column_squares(world).into_iter().enumerate() {
                squares[node] += in_p_rows;
                squares[node] += coupling * coupling * in_s_rows;
                squares[nodes + node] += in_s_rows;
                cross_products.push(-coupling * in_s_rows);
            }
        }
        let margin = equations.iter().map(|set| set.rows.column_length_margin()).fold(1.0, f64::max);
        let u_length = |set: &Equations| set.rows.count() + set.local.map_or(0, |local| 4 * local.groups.len());
        Self {
            world,
            isa,
            equations,
            stencils,
            preconditioner: Preconditioner::new(&squares, &cross_products),
            column_bounds: squares.into_iter().map(|square| margin * square.sqrt()).collect(),
            offsets: vec![0.0; width + BLOCK - 1],
            offsets_u_bound: f64::NAN,
            u: equations.iter().map(|set| vec![0.0; u_length(set)]).collect(),
            stencil_u: vec![[0.0; 2]; stencils.map_or(0, |stencils| stencils.stencils.len())],
            x: vec![0.0; width + BLOCK - 1],
            sums: vec![0.0; width + BLOCK - 1],
            interleaved: Interleaved::default(),
            scratch: Vec::new(),
        }
    }

    /// Makes the columns from `first` on orthonormal, which helps where they are nearly parallel. `normal` must be their
    /// block of the whole system's normal matrix.
    pub fn orthonormalise(&mut self, first: usize, normal: &DMatrix<f64>) {
        let identity = DMatrix::identity(normal.nrows(), normal.nrows());
        let inverse_root = normal.clone().cholesky().and_then(|root| root.l().solve_lower_triangular(&identity));
        self.preconditioner.groups.extend(inverse_root.map(|inverse| (first, inverse.transpose())));
    }

    #[cfg(test)]
    pub fn with_isa(self, isa: Isa) -> Self {
        Self { isa, ..self }
    }

    pub(super) fn is_on_root(&self) -> bool {
        self.world.is_root()
    }

    pub(super) fn width(&self) -> usize {
        self.column_bounds.len()
    }

    /// The unknowns that a solution of the preconditioned problem stands for.
    pub(super) fn unknowns(&self, preconditioned: &[f64]) -> Vec<f64> {
        let mut unknowns = vec![0.0; self.width()];
        self.preconditioner.apply(preconditioned, &mut unknowns);
        unknowns
    }

    /// Collective: sets `u` to the weighted targets and `result` to `Aᵀu`. Returns the length of `u`.
    pub(super) fn start(&mut self, result: &mut [f64]) -> f64 {
        let mut squares = Vec::new();
        let mut fill = |u: &mut [f64], weights: &[f64], targets: &[f64]| {
            u.fill(0.0);
            u.iter_mut().zip(weights.iter().zip(targets)).for_each(|(u, (weight, target))| *u = weight * target);
            squares.extend(u.iter().filter(|u| **u != 0.0).map(|u| u * u));
        };
        self.equations.iter().zip(&mut self.u).for_each(|(set, u)| fill(u, set.weights, set.targets));
        if let Some(stencils) = self.stencils {
            fill(self.stencil_u.as_flattened_mut(), stencils.weights.as_flattened(), stencils.targets.as_flattened());
        }
        let u_bound = self.world.exact_sum(&squares).sqrt();
        self.x.fill(0.0);
        self.multiply_both_ways(1.0, u_bound, result)
    }

    /// Collective: sets `u = A v + u_factor u` and `result = Aᵀu`. Returns the length of the new `u`.
    pub(super) fn step(&mut self, v: &[f64], u_factor: f64, result: &mut [f64]) -> f64 {
        self.preconditioner.apply(v, &mut self.x);
        // In LSQR the new `u` is no longer than `A v`. Since `v` and the columns have unit length, this bounds it.
        let u_bound = 2.0 * (self.width() as f64).sqrt();
        self.multiply_both_ways(u_factor, u_bound, result)
    }

    /// Collective: does what [`StepVectors`] describes for all rows of all ranks. The new `u` must be no longer than
    /// `u_bound`.
    fn multiply_both_ways(&mut self, u_factor: f64, u_bound: f64, result: &mut [f64]) -> f64 {
        if self.offsets_u_bound != u_bound {
            self.offsets_u_bound = u_bound;
            for (offset, length) in self.offsets.iter_mut().zip(&self.column_bounds) {
                *offset = rounding_offset(length * u_bound);
            }
        }
        self.sums.copy_from_slice(&self.offsets);
        let mut u_square = ExactSum::within(u_bound * u_bound);
        for (&set, u) in self.equations.iter().zip(&mut self.u) {
            let vectors = StepVectors { x: &self.x, u, u_factor, sums: &mut self.sums, u_square: &mut u_square };
            set.rows.step(self.isa, set, vectors, &mut self.scratch);
        }
        if let Some(rows) = self.stencils {
            let u = self.stencil_u.as_flattened_mut();
            let vectors = StepVectors { x: &self.x, u, u_factor, sums: &mut self.sums, u_square: &mut u_square };
            block_kernels::run(self.isa, StencilStep { rows, interleaved: &mut self.interleaved, vectors });
        }
        self.sums.iter_mut().zip(&self.offsets).for_each(|(sum, offset)| *sum -= offset);

        // The square of `u` travels in the padding of the sums, so that one reduction serves for both.
        let width = self.width();
        self.sums[width..width + 2].copy_from_slice(&u_square.parts());
        self.world.sum(&mut self.sums[..width + 2]);
        self.preconditioner.apply_transpose(&self.sums, result);
        (self.sums[width] + self.sums[width + 1]).abs().sqrt()
    }
}
