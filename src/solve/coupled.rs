//! Smoothing and damping rows that act on the P and the S velocities of a mesh together.
//!
//! Both waves have the same nodes and so the same finite-difference stencils. Each stencil is stored once and applied to
//! both, which halves the memory traffic.

use super::block_kernels::{BlockOperations, Pass};
use super::matrix::StepVectors;
use crate::cluster::{World, rounding_offset, untied};

/// The most values in a stencil: the node, the nodes above and below it, and two on each of four neighbouring lines.
const STENCIL: usize = 11;

/// One row with at most [`STENCIL`] values.
///
/// Every stencil has exactly that many places, so the loops over them need no branch. An unused place has the value zero
/// and a spare column past the last real one. Each has a different spare column, so that their additions can overlap.
#[derive(Debug, Clone, Copy)]
pub struct Stencil {
    columns: [u32; STENCIL],
    values: [f32; STENCIL],
}

impl Stencil {
    /// From distinct columns below `width` and their values. Zeros are left out.
    pub fn new(width: usize, entries: impl IntoIterator<Item = (usize, f32)>) -> Self {
        let mut stencil = Self { columns: std::array::from_fn(|spare| (width + spare) as u32), values: [0.0; STENCIL] };
        for (place, (column, value)) in entries.into_iter().filter(|(_, value)| *value != 0.0).enumerate() {
            stencil.columns[place] = column as u32;
            stencil.values[place] = value;
        }
        stencil
    }

    /// The columns and values that are in use.
    pub fn entries(&self) -> impl Iterator<Item = (usize, f64)> {
        let places = self.columns.into_iter().zip(self.values);
        places.take_while(|(_, value)| *value != 0.0).map(|(column, value)| (column as usize, value.into()))
    }
}

/// Two equations for each stencil. With `p` for the first `nodes` unknowns and `s` for the next `nodes`, they are
///
/// 1. `stencil · p = target[0]`, with `weight[0]`;
/// 2. `stencil · (s - coupling p) = target[1]`, with `weight[1]`.
#[derive(Clone, Copy)]
pub struct CoupledStencils<'a> {
    pub stencils: &'a [Stencil],
    pub nodes: usize,
    pub coupling: f64,
    pub weights: &'a [[f64; 2]],
    pub targets: &'a [[f64; 2]],
}

impl CoupledStencils<'_> {
    /// Collective: for each node, the squared length of its column of the stencils, with the first weights and with the
    /// second.
    pub(super) fn column_squares(&self, world: &World) -> Vec<[f64; 2]> {
        let terms = || {
            self.stencils.iter().zip(self.weights).flat_map(|(stencil, weights)| {
                stencil.entries().map(move |(column, value)| (column, weights.map(|weight| (weight * value).powi(2))))
            })
        };
        let mut largest = terms().fold([0.0; 2], |[a, b]: [f64; 2], (_, [p, s])| [a.max(p), b.max(s)]);
        world.max(&mut largest);
        let rows = world.count(self.stencils.len()) as f64;
        let offsets = largest.map(|largest| rounding_offset(largest * rows));
        let mut sums = vec![[0.0; 2]; self.nodes];
        for (column, squares) in terms() {
            sums[column] = [0, 1].map(|wave| sums[column][wave] + ((squares[wave] + offsets[wave]) - offsets[wave]));
        }
        world.sum(sums.as_flattened_mut());
        sums
    }
}

/// Working copies of the unknowns and of the column sums, with each node's P and S value side by side, so that one
/// instruction serves both waves.
#[derive(Default)]
pub(super) struct Interleaved {
    x: Vec<[f64; 2]>,
    sums: Vec<[f64; 2]>,
}

/// The part of an LSQR step that falls to the stencils.
pub(super) struct StencilStep<'a> {
    pub rows: CoupledStencils<'a>,
    pub interleaved: &'a mut Interleaved,
    pub vectors: StepVectors<'a>,
}

impl Pass for StencilStep<'_> {
    #[inline(always)]
    fn run<B: BlockOperations>(self, _: B) {
        let CoupledStencils { stencils, nodes, coupling, weights, .. } = self.rows;
        let StepVectors { x, u, u_factor, sums, u_square } = self.vectors;
        interleave(x, nodes, &mut self.interleaved.x);
        interleave(sums, nodes, &mut self.interleaved.sums);
        let paired_x = &self.interleaved.x[..];
        let paired_sums = &mut self.interleaved.sums[..];
        let u = u.as_chunks_mut::<2>().0;

        for ((stencil, weights), u) in stencils.iter().zip(weights).zip(u.iter_mut()) {
            // Two partial sums let the additions overlap.
            let mut parts = [[0.0; 2]; 2];
            for (place, (&column, &value)) in stencil.columns.iter().zip(&stencil.values).enumerate() {
                add_multiple(&mut parts[place % 2], paired_x[column as usize], value);
            }
            let p = parts[0][0] + parts[1][0];
            let s = parts[0][1] + parts[1][1];
            *u = [weights[0] * p + u_factor * u[0], weights[1] * (s - coupling * p) + u_factor * u[1]];
        }

        let mut total = *u_square;
        for ((stencil, weights), u) in stencils.iter().zip(weights).zip(u.iter()) {
            total.add(u[0] * u[0] + u[1] * u[1]);
            let factors = [weights[0] * u[0] - coupling * weights[1] * u[1], weights[1] * u[1]].map(untied);
            for (&column, &value) in stencil.columns.iter().zip(&stencil.values) {
                add_multiple(&mut paired_sums[column as usize], factors, value);
            }
        }
        *u_square = total;

        let (p_sums, s_sums) = sums.split_at_mut(nodes);
        for ((p, s), pair) in p_sums.iter_mut().zip(s_sums).zip(paired_sums) {
            *p = pair[0];
            *s = pair[1];
        }
    }
}

/// Pairs the first `nodes` values with the next `nodes`, and leaves room for the stencils' spare columns.
#[inline(always)]
fn interleave(values: &[f64], nodes: usize, pairs: &mut Vec<[f64; 2]>) {
    pairs.resize(nodes + STENCIL, [0.0; 2]);
    for (pair, (&p, &s)) in pairs.iter_mut().zip(values[..nodes].iter().zip(&values[nodes..])) {
        *pair = [p, s];
    }
}

#[inline(always)]
fn add_multiple(sums: &mut [f64; 2], terms: [f64; 2], factor: f32) {
    *sums = [terms[0].mul_add(factor.into(), sums[0]), terms[1].mul_add(factor.into(), sums[1])];
}
