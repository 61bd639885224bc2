//! Our own files: run folders, HDF5 checkpoints and results. docs/results.md describes what they hold.

mod checkpoint;
mod direct;
mod events;
mod folder;
mod gridded;
pub mod h5;
pub mod layout;
mod matrices;
mod provenance;
pub mod receiver;
pub mod resolution;
mod result;
mod seal;
mod slices;
pub mod source;
mod stream;
pub mod surface;
mod tables;

pub use checkpoint::{Checkpoint, Checkpoints, EventState};
pub use folder::{Aside, Folder, write_file};
pub use provenance::Provenance;
pub use result::{Record, Run};
