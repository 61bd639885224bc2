//! Sparse least squares with rows shared out between ranks.

mod kernel;
mod left;
mod local;
mod lsqr;
mod normal;

mod passes;
mod patches;
mod rows;
mod sweeps;
mod system;
#[cfg(test)]
mod tests;
mod twins;

pub use local::LocalColumns;
pub use lsqr::{Limits, Solution, SolverSettings, Stop, lsqr};
pub use normal::Normal;

pub use passes::Sparse;
pub use patches::{Label, Patches};
pub use rows::{BLOCK, Compressed, Rows};
pub use system::{Equations, System};
pub use twins::{Stencil, Twins};
