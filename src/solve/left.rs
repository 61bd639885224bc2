//! LSQR's left vector, row by row.

use super::system::Equations;
use crate::cluster::{ExactSum, untied};

/// Rows without groups are taken this many at a time, products first, so that no sum waits for the one before.
const ROWS_PER_CHUNK: usize = 32;

/// What a step does with each row.
pub trait RowUse {
    /// The row times the unknowns.
    fn product(&self, row: usize) -> f64;
    /// Has this multiple of the row added to the sums.
    fn add(&mut self, row: usize, factor: f64);
}

/// One set of equations' part of a step, with what each group's local columns explain taken out of `left`.
#[inline(always)]
pub fn update_left(set: Equations, rows: &mut impl RowUse, left: &mut [f64], keep: f64, square: &mut ExactSum) {
    let Equations { weights, local, .. } = set;
    let (left, damping_left) = left.split_at_mut(set.rows.count());
    let mut total = *square;
    let Some(local) = local else {
        for (chunk, left) in left.chunks_mut(ROWS_PER_CHUNK).enumerate() {
            for (row, u) in (ROWS_PER_CHUNK * chunk..).zip(left.iter_mut()) {
                *u = weights[row] * rows.product(row) + keep * *u;
            }
            for (row, u) in (ROWS_PER_CHUNK * chunk..).zip(left.iter()) {
                total.add(u * u);
                rows.add(row, untied(weights[row] * u));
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
            left[row] = weights[row] * rows.product(row) + keep * left[row];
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
            rows.add(row, untied(weights[row] * u));
        }
        total.add(group_square);
    }
    *square = total;
}

#[inline(always)]
fn add_multiple(sums: &mut [f64; 4], values: &[f64; 4], factor: f64) {
    sums.iter_mut().zip(values).for_each(|(sum, value)| *sum += value * factor);
}

#[inline(always)]
fn dot(a: &[f64; 4], b: &[f64; 4]) -> f64 {
    (a[0] * b[0] + a[2] * b[2]) + (a[1] * b[1] + a[3] * b[3])
}
