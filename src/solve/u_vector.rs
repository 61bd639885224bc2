//! The update of LSQR's vector `u`, which has one value for each row.
//!
//! This is where local unknowns, such as an event's hypocentre, are projected out (see [`super::LocalColumns`]).

use super::matrix::Equations;
use crate::cluster::{ExactSum, untied};

/// Rows without local unknowns are taken this many at a time. All their products come first, so that the processor can
/// work on several at once.
const ROWS_PER_CHUNK: usize = 32;

/// The two things that an LSQR step does with a row of the matrix.
pub trait RowProducts {
    /// The row times the unknowns.
    fn product(&self, row: usize) -> f64;

    /// Adds `factor` times the row to the column sums.
    fn add(&mut self, row: usize, factor: f64);

    /// Stands for [`RowProducts::add`] with the factor zero.
    #[inline(always)]
    fn pass_over(&mut self, _row: usize) {}
}

/// Does what [`super::matrix::StepVectors`] describes for one set of equations. If they have local unknowns, the part of
/// the new `u` that those can explain is taken out of it before it is used.
#[inline(always)]
pub fn update_u(
    equations: Equations,
    rows: &mut impl RowProducts,
    u: &mut [f64],
    u_factor: f64,
    u_square: &mut ExactSum,
) {
    let Equations { weights, local, .. } = equations;
    // The damping rows of the local unknowns, four for each group, follow the rows of the matrix.
    let (u, damping_u) = u.split_at_mut(equations.rows.count());
    let mut total = *u_square;
    let Some(local) = local else {
        for (chunk, u) in u.chunks_mut(ROWS_PER_CHUNK).enumerate() {
            for (row, u) in (ROWS_PER_CHUNK * chunk..).zip(u.iter_mut()) {
                *u = weights[row] * rows.product(row) + u_factor * *u;
            }
            for (row, u) in (ROWS_PER_CHUNK * chunk..).zip(u.iter()) {
                total.add(u * u);
                rows.add(row, untied(weights[row] * u));
            }
        }
        *u_square = total;
        return;
    };
    for (group, damping_u) in local.groups.iter().zip(damping_u.as_chunks_mut::<4>().0) {
        if group.is_idle {
            group.rows.clone().for_each(|row| rows.pass_over(row));
            continue;
        }
        // Update `u`, and find its components along the group's four orthonormal columns.
        let mut explained = [0.0; 4];
        for (u, basis) in damping_u.iter_mut().zip(&group.damping_basis) {
            *u *= u_factor;
            add_multiple(&mut explained, basis, *u);
        }
        for row in group.rows.clone() {
            u[row] = weights[row] * rows.product(row) + u_factor * u[row];
            add_multiple(&mut explained, &local.basis[row], u[row]);
        }
        // Take those components out, and multiply what is left by the transpose.
        let mut group_square = 0.0;
        for (u, basis) in damping_u.iter_mut().zip(&group.damping_basis) {
            *u -= dot(basis, &explained);
            group_square += *u * *u;
        }
        for row in group.rows.clone() {
            let unexplained = u[row] - dot(&local.basis[row], &explained);
            u[row] = unexplained;
            group_square += unexplained * unexplained;
            rows.add(row, untied(weights[row] * unexplained));
        }
        total.add(group_square);
    }
    *u_square = total;
}

#[inline(always)]
fn add_multiple(sums: &mut [f64; 4], values: &[f64; 4], factor: f64) {
    sums.iter_mut().zip(values).for_each(|(sum, value)| *sum += value * factor);
}

#[inline(always)]
fn dot(a: &[f64; 4], b: &[f64; 4]) -> f64 {
    (a[0] * b[0] + a[2] * b[2]) + (a[1] * b[1] + a[3] * b[3])
}
