//! Sparse least squares with rows shared out between ranks.

mod kernel;
mod local;
mod lsqr;
mod normal;
mod pages;
mod passes;
mod rows;
mod system;
#[cfg(test)]
mod tests;
mod twins;

pub use local::LocalColumns;
pub use lsqr::{Limits, Solution, SolverSettings, Stop, lsqr};
pub use normal::Normal;
pub use pages::reserve_huge;
pub use passes::column_squares;
pub use rows::{BLOCK, Rows};
pub use system::{Equations, System};
pub use twins::{Stencil, Twins};
