//! Unknowns that belong to one group of rows, such as an event's four source parameters.
//!
//! They are part of the joint system, but the solver never iterates on them: each group's rows are projected onto the
//! space that its own columns cannot explain (Pavlis and Booker, 1980), and the local unknowns follow from the solution
//! afterwards. They need no communication, and their trade-off with the model no longer slows convergence.

use std::ops::Range;

use nalgebra::{Matrix4, Vector4};

#[derive(Debug, Clone)]
pub(super) struct Group {
    pub rows: Range<usize>,
    /// Turns coefficients in the orthonormal basis into local unknowns.
    to_unknowns: Matrix4<f64>,
    /// The basis in the group's four damping rows.
    pub damping_basis: [[f64; 4]; 4],
}

/// Four columns for each group of consecutive rows.
#[derive(Debug, Clone, Default)]
pub struct LocalColumns {
    pub(super) groups: Vec<Group>,
    /// For each row, an orthonormal basis of its group's weighted and damped columns.
    pub(super) basis: Vec<[f64; 4]>,
}

impl LocalColumns {
    /// Adds the next group from each row's four values and its weight. Every `damping` must be positive.
    pub fn push(&mut self, rows: impl Iterator<Item = ([f64; 4], f64)>, damping: [f64; 4]) {
        let first = self.basis.len();
        self.basis.extend(rows.map(|(values, weight)| values.map(|value| value * weight)));
        let damping = Matrix4::from_diagonal(&Vector4::from(damping));
        let rows = self.basis[first..].iter().map(|&row| Vector4::from(row));
        let normal = rows.fold(damping * damping, |sum, row| sum + row * row.transpose());
        // A group that rounding has made singular keeps its unknowns at zero.
        let inverse_root = normal.cholesky().and_then(|root| root.l().solve_lower_triangular(&Matrix4::identity()));
        let inverse_root = inverse_root.unwrap_or_else(Matrix4::zeros);
        self.basis[first..].iter_mut().for_each(|row| *row = (inverse_root * Vector4::from(*row)).into());
        let damping_basis = (inverse_root * damping).into();
        self.groups.push(Group { rows: first..self.basis.len(), to_unknowns: inverse_root.transpose(), damping_basis });
    }

    /// For each group: the matrix that turns coefficients of its orthonormal columns into its unknowns, and its four
    /// damping rows in those columns.
    pub fn mixes(&self) -> impl Iterator<Item = (Matrix4<f64>, [[f64; 4]; 4])> {
        self.groups.iter().map(|group| (group.to_unknowns, group.damping_basis))
    }

    /// Each group's best unknowns, given the weighted residual of every row after the other columns have had their say.
    pub fn solve(&self, weighted_residuals: &[f64]) -> Vec<[f64; 4]> {
        let solve = |group: &Group| {
            let terms = group.rows.clone().map(|row| Vector4::from(self.basis[row]) * weighted_residuals[row]);
            (group.to_unknowns * terms.sum::<Vector4<f64>>()).into()
        };
        self.groups.iter().map(solve).collect()
    }
}
