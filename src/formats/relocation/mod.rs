//! The files of location and relocation: differential times to read, and the tables of their results.

mod differences;
mod order;
pub mod tables;

pub use super::hypodd::control::control_settings;
pub use differences::{KnownEvent, read_differences};
