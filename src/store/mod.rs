//! Our own files: run folders, HDF5 checkpoints and results. docs/results.md describes what they hold.

mod checkpoint;
mod checksum;
mod distributed;
mod events;
mod folder;
mod gridded;
mod growing;
pub mod h5;
pub mod layout;
mod matrices;
mod provenance;
pub mod receiver;
pub mod resolution;
mod result;

pub mod source;

pub mod surface;
mod tables;
pub mod unchecked;

pub use checkpoint::{Checkpoint, Checkpoints};
pub use folder::{Draft, Folder, write_file};
pub use provenance::Provenance;
pub use result::{Record, Run};
