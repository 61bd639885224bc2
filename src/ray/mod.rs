//! First-arrival times and paths.
//!
//! Depths are flattened (Müller, 1971), which turns the spherical Earth into a flat one exactly. In a 1-D model times
//! are closed forms. In a 3-D model each competing branch of the 1-D model is bent by Newton's method and the fastest
//! is kept.

mod bend;
mod branch;
mod layers;
mod queue;
mod sensitivity;
mod start;
mod table;
#[cfg(test)]
mod tests;
mod tracer;

pub use sensitivity::Sensitivity;
pub use table::{Sheet, TimeTable};
pub use tracer::{Arrival, Medium, Request, Sample, Tracer};

/// The deepest source, and the deepest point of any ray, in km.
pub const MAX_DEPTH_KM: f64 = 800.0;
/// The longest epicentral distance, in km. First arrivals turn above [`MAX_DEPTH_KM`] up to here.
pub const MAX_DISTANCE_KM: f64 = 2500.0;
