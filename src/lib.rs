//! Seismic imaging of the crust and upper mantle, on MPI and HDF5.
//!
//! The interface is the `anatomo` command and the files that it reads and writes; [`run`] is that command.
//! `docs/architecture.md` describes the modules.

#[doc(hidden)]
pub mod bench;
mod catalog;
mod cli;
mod cluster;
mod error;
mod formats;
mod geo;
mod locate;
mod mechanism;
mod model;
mod pages;
mod random;
mod ray;
mod receiver;
mod relocation;
mod report;
mod seismicity;
mod signal;
mod simd;
mod solve;
mod source;
mod stats;
mod stopwatch;
mod store;
mod surface;
#[cfg(test)]
mod testing;
mod tomography;
mod workflow;

pub use cli::run;
