//! Short rows that act on two halves of the unknowns at once, such as the smoothing of P and of S velocities.

use super::kernel::{Pass, Products};
use super::passes::Fused;
use crate::cluster::{World, rounding_offset, untied};

/// The most values in a stencil: a node, the two on its line, and two on each of four neighbouring lines.
const STENCIL: usize = 11;

/// One row. Unused places point past the last column, each to a spare one of its own, so that every row takes the same
/// steps and no sum waits for another.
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
            (stencil.columns[place], stencil.values[place]) = (column as u32, value);
        }
        stencil
    }

    pub fn entries(&self) -> impl Iterator<Item = (usize, f64)> {
        self.columns
            .into_iter()
            .zip(self.values)
            .take_while(|(_, value)| *value != 0.0)
            .map(|(column, value)| (column as usize, value.into()))
    }
}

/// With `a` the first `width` unknowns and `b` the next `width`, each stencil gives two equations, each times its
/// weight: `stencil · a = target` and `stencil · (b - coupling a) = target`.
#[derive(Clone, Copy)]
pub struct Twins<'a> {
    pub stencils: &'a [Stencil],
    pub width: usize,
    pub coupling: f64,
    pub weights: &'a [[f64; 2]],
    pub targets: &'a [[f64; 2]],
}

impl Twins<'_> {
    /// Collective: the squared length of each weighted column of the stencils, with the first and the second weights.
    pub(super) fn column_squares(&self, world: &World) -> Vec<[f64; 2]> {
        let terms = || {
            let rows = self.stencils.iter().zip(self.weights);
            rows.flat_map(|(stencil, weights)| {
                stencil.entries().map(move |(column, value)| (column, weights.map(|weight| (weight * value).powi(2))))
            })
        };
        let mut largest = terms().fold([0.0; 2], |[a, b]: [f64; 2], (_, [p, q])| [a.max(p), b.max(q)]);
        world.max(&mut largest);
        let rows = world.count(self.stencils.len()) as f64;
        let (offsets, mut sums) = (largest.map(|largest| rounding_offset(largest * rows)), vec![[0.0; 2]; self.width]);
        for (column, squares) in terms() {
            sums[column] = [0, 1].map(|half| sums[column][half] + ((squares[half] + offsets[half]) - offsets[half]));
        }
        world.sum(sums.as_flattened_mut());
        sums
    }
}

/// The two halves of the unknowns and of the sums side by side, so that one instruction serves both.
#[derive(Default)]
pub(super) struct Interleaved {
    unknowns: Vec<[f64; 2]>,
    sums: Vec<[f64; 2]>,
}

impl Pass for Fused<'_, (Twins<'_>, &mut Interleaved)> {
    #[inline(always)]
    fn run<P: Products>(self, _: P) {
        let Self { set: (Twins { stencils, width, coupling, weights, .. }, pairs), left, keep, unknowns, sums, square } =
            self;
        for (pairs, halves) in [(&mut pairs.unknowns, unknowns), (&mut pairs.sums, sums)] {
            pairs.resize(width + STENCIL, [0.0; 2]);
            pairs
                .iter_mut()
                .zip(halves[..width].iter().zip(&halves[width..]))
                .for_each(|(pair, (&a, &b))| *pair = [a, b]);
        }
        let (x, y, mut total) = (&pairs.unknowns[..], &mut pairs.sums[..], *square);
        let left = left.as_chunks_mut::<2>().0;
        for ((stencil, weights), u) in stencils.iter().zip(weights).zip(left.iter_mut()) {
            let mut parts = [[0.0; 2]; 2];
            for (place, (&column, &value)) in stencil.columns.iter().zip(&stencil.values).enumerate() {
                add_multiple(&mut parts[place % 2], x[column as usize], value);
            }
            let [a, b] = [parts[0][0] + parts[1][0], parts[0][1] + parts[1][1]];
            *u = [weights[0] * a + keep * u[0], weights[1] * (b - coupling * a) + keep * u[1]];
        }
        for ((stencil, weights), u) in stencils.iter().zip(weights).zip(left.iter()) {
            total.add(u[0] * u[0] + u[1] * u[1]);
            let factors = [weights[0] * u[0] - coupling * weights[1] * u[1], weights[1] * u[1]].map(untied);
            for (&column, &value) in stencil.columns.iter().zip(&stencil.values) {
                add_multiple(&mut y[column as usize], factors, value);
            }
        }
        let (first, second) = sums.split_at_mut(width);
        first.iter_mut().zip(second).zip(y).for_each(|((a, b), pair)| [*a, *b] = *pair);
        *square = total;
    }
}

#[inline(always)]
fn add_multiple(sums: &mut [f64; 2], terms: [f64; 2], factor: f32) {
    *sums = [terms[0].mul_add(factor.into(), sums[0]), terms[1].mul_add(factor.into(), sums[1])];
}
