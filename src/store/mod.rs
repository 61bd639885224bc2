//! Our own files: run folders, HDF5 checkpoints and results. docs/results.md describes what they hold.

mod checkpoint;
mod events;
mod folder;
pub mod h5;
mod layout;
mod matrices;
mod provenance;
mod result;
mod seal;
mod tables;

pub use checkpoint::{Checkpoint, Checkpoints, EventState};
pub use folder::{Aside, Folder, write_file};
pub use provenance::Provenance;
pub use result::{Record, Run};
