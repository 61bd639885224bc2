//! Local earthquake tomography, after LOTOS (Koulakov, 2009, BSSA 99, 194-214).
//!
//! Each iteration relocates the events in the present model, solves one joint system on each of several turned meshes,
//! and averages the meshes onto one regular grid. The system (`joint`) is made of the unknowns in `blocks` and the data
//! in `terms`.

mod assemble;
mod average;
mod blocks;
mod by_cell;
mod cells;
mod coverage;
mod cross_validation;
mod design;
mod estimate;
mod inversion;
mod joint;
mod linearised;
mod load_balance;
mod observer;
mod outcome;
mod posterior;
mod prior;
mod regulariser;
mod relaxation;
pub mod resolution;
mod row;
mod settings;
mod start;
mod state;
pub mod synthetic;
mod terms;
mod tune;

pub use coverage::Coverage;
pub use design::Design;
pub use estimate::Estimate;
pub use inversion::Inversion;
pub use joint::DataRows;
pub use observer::{Matrices, Observer, Unobserved};
pub use outcome::Outcome;
pub use relaxation::Progress;
pub use settings::{Scheme, Settings};
pub use start::{has_found_start, settle_start};
pub use state::{MeshModel, State, Step};
pub use terms::{Data, DataTerm, Picks};
