//! Unknowns that belong to a single group of rows, such as the hypocentre and origin time of one event.
//!
//! They are part of the joint system, but LSQR never iterates on them. This is the separation of parameters of Pavlis
//! and Booker (1980): each group's rows are projected onto the space that its own four columns cannot explain, and the
//! local unknowns are found from the solution afterwards. They then need no communication between ranks, and their
//! trade-off with the model does not slow convergence.

use std::ops::Range;

use nalgebra::{Matrix4, Vector4};

/// The rows that share four local unknowns.
#[derive(Debug, Clone)]
pub(super) struct Group {
    pub rows: Range<usize>,
    /// Turns coefficients in the orthonormal basis into local unknowns.
    to_unknowns: Matrix4<f64>,
    /// The values of the orthonormal basis in the group's four damping rows.
    pub damping_basis: [[f64; 4]; 4],
    /// Whether all its rows have the weight zero, so that the solver can pass over them.
    pub is_idle: bool,
}

/// Four columns for each group of consecutive rows.
#[derive(Debug, Clone, Default)]
pub struct LocalColumns {
    pub(super) groups: Vec<Group>,
    /// Each row's values in an orthonormal basis of its group's four columns, after weighting and damping.
    pub(super) basis: Vec<[f64; 4]>,
}

impl LocalColumns {
    /// Adds the next group. Each of its `rows` is given as its four derivatives and its weight. Every `damping` must be
    /// positive.
    pub fn push(&mut self, rows: impl Iterator<Item = ([f64; 4], f64)>, damping: [f64; 4]) {
        let first = self.basis.len();
        let mut is_idle = true;
        for (values, weight) in rows {
            is_idle &= weight == 0.0;
            self.basis.push(values.map(|value| value * weight));
        }
        let damping = Matrix4::from_diagonal(&Vector4::from(damping));
        let rows = self.basis[first..].iter().map(|&row| Vector4::from(row));
        let normal = rows.fold(damping * damping, |sum, row| sum + row * row.transpose());
        // With `L Lᵀ` for the normal matrix, multiplying the rows by the inverse of `L` makes the columns orthonormal.
        // If rounding has made the normal matrix singular, the group's unknowns stay zero.
        let inverse_root = normal.cholesky().and_then(|root| root.l().solve_lower_triangular(&Matrix4::identity()));
        let inverse_root = inverse_root.unwrap_or_else(Matrix4::zeros);
        self.basis[first..].iter_mut().for_each(|row| *row = (inverse_root * Vector4::from(*row)).into());
        let damping_basis = (inverse_root * damping).into();
        let to_unknowns = inverse_root.transpose();
        self.groups.push(Group { rows: first..self.basis.len(), to_unknowns, damping_basis, is_idle });
    }

    /// For each group, the matrix that turns coefficients of its orthonormal columns into its unknowns.
    pub fn to_unknowns(&self) -> impl Iterator<Item = Matrix4<f64>> {
        self.groups.iter().map(|group| group.to_unknowns)
    }

    /// For each group, its four damping rows in terms of its orthonormal columns.
    pub fn damping_rows(&self) -> impl Iterator<Item = [[f64; 4]; 4]> {
        self.groups.iter().map(|group| group.damping_basis)
    }

    /// Each group's least-squares unknowns. `weighted_residuals` holds what the solution for the other columns leaves
    /// of each row's target, times the row's weight.
    pub fn solve(&self, weighted_residuals: &[f64]) -> Vec<[f64; 4]> {
        let solve = |group: &Group| {
            let terms = group.rows.clone().map(|row| Vector4::from(self.basis[row]) * weighted_residuals[row]);
            (group.to_unknowns * terms.sum::<Vector4<f64>>()).into()
        };
        self.groups.iter().map(solve).collect()
    }
}
