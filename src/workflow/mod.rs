//! The jobs: what each command does, from reading its files to writing its results.
//!
//! Each job is a struct `Job` that holds what the user asked for, with a collective method `run` that reads from top to
//! bottom: resolve the settings, claim the output folder, read the input, call the method, write the results. The
//! methods themselves open no files and print nothing.

pub mod bench;
pub mod config;
mod console;
pub mod demo;
mod differences;
pub mod files;
pub mod invert;
pub mod receiver;
pub mod relocation;
pub mod resolution;
pub mod sample;
pub mod seismicity;
pub mod show;
pub mod source;
pub mod study;
mod summary;
pub mod surface;
pub mod synthetic;
pub mod traveltime;

pub use console::{Console, LogSettings};
