//! Local earthquake tomography, after LOTOS (Koulakov, 2009, BSSA 99, 194-214).
//!
//! Each iteration relocates the events in the present model, solves one joint system on each of several turned meshes,
//! and averages the meshes onto one regular grid.

mod assemble;
mod average;

mod by_cell;
mod cells;
mod coverage;
mod design;
mod estimate;
mod inversion;
mod joint;
mod linked;
mod load_balance;
mod observer;
mod prior;
pub mod resolution;
mod settings;

pub mod synthetic;
mod tune;

pub use coverage::Coverage;
pub use design::Design;
pub use estimate::Estimate;
pub use inversion::{Inversion, MeshModel, Outcome, State, Step};
pub use joint::{Data, DataRows};
pub use observer::{Matrices, Observer, Unobserved};

pub use settings::{Scheme, Settings};
