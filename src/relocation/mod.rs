//! What comes before and after a tomography: data checks, routine location, minimum 1-D models and double differences.

mod catalogue;
pub mod check;
pub mod double;
pub mod minimum;

pub use catalogue::{LocateSettings, Located, Start, locate_catalogue};

/// Hears how much of a named stage this rank has done, and of how much.
pub type Progress<'a> = &'a dyn Fn(&'static str, usize, usize);
