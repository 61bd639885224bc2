//! The files of location and relocation: differential times and polygons to read, and the tables of their results.

mod differences;
mod polygons;
pub mod tables;

pub use differences::{KnownEvent, read_differences};
pub use polygons::read_polygons;
