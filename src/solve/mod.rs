//! Sparse least squares, with the rows of the matrix divided between the ranks.
//!
//! A problem is a list of [`Equations`]. [`System`] scales their columns and does the products with the matrix, and
//! [`lsqr`] iterates on it. Problems with few unknowns can use [`NormalEquations`] instead.
//!
//! A matrix has one of three forms, all of which implement [`SparseMatrix`]:
//!
//! | Form | Used for |
//! |---|---|
//! | [`Csr`], from the `sprs` crate | damping rows, small problems, and any matrix that is stored or handed on |
//! | [`BlockRows`] | ray derivatives, one ray after another |
//! | [`CellMatrix`] | ray derivatives of large studies, one mesh cell after another |
//!
//! [`SideBySide`] joins a matrix of any form to further columns.

mod bicgstab;
mod block_kernels;
mod block_rows;
mod cell_kernels;
mod cell_matrix;
mod coupled;
mod csr;
mod local;
mod lsqr;
mod matrix;
mod normal;
mod products;
mod side_by_side;
mod system;
#[cfg(test)]
mod tests;
mod u_vector;

pub use bicgstab::solve_stencils;
pub use block_rows::{BLOCK, BlockRows, CsrConverter};
pub use cell_matrix::{CellMatrix, RowLabel};
pub use coupled::{CoupledStencils, Stencil};
pub use csr::{Csr, CsrBuilder, unit_rows};
pub use local::LocalColumns;
pub use lsqr::{Limits, Solution, SolverSettings, Stop, lsqr};
pub use matrix::{Equations, SparseMatrix};
pub use normal::NormalEquations;
pub use side_by_side::{Side, SideBySide};
pub use system::System;
