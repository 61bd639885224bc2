//! Our own files: run folders, HDF5 checkpoints and results. docs/results.md describes what they hold.

mod checkpoint;
mod events;
mod folder;
mod gridded;
pub mod h5;
pub mod layout;
pub mod matrices;
mod provenance;
pub mod receiver;
pub mod resolution;
mod result;
mod seal;
pub mod source;
pub mod surface;
mod tables;

pub use checkpoint::{Checkpoint, Checkpoints, EventState};
pub use folder::{Aside, Folder, write_file};
pub use provenance::Provenance;
pub use result::{Record, Run};
