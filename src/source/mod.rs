//! Centroid moment tensors from regional waveforms, after ISOLA (Sokos and Zahradník, 2008).
//!
//! [`Plan::new`] settles what an event's inversion covers, [`prepare`] turns its records into filtered ground motion,
//! [`Plan::request`] names the [`greens::Greens`] that they need, and [`invert`] finds the source.

mod channel;
mod depth;
mod fit;
pub mod greens;
mod inversion;
mod isotropic;
mod plan;
mod prepare;
mod record;
mod screen;
mod search;
mod settings;
mod solution;
mod synthesis;
#[cfg(test)]
mod tests;

pub use inversion::invert;
pub use plan::{Hypocentre, Plan};
pub use prepare::{NOT_CHOSEN, prepare};
pub use record::Record;
pub use settings::{Measure, Mode, Settings, Units, addresses};
pub use solution::{ACCEPTABLE, Centroid, Solution, Summary};
pub use synthesis::{Receiver, Synthesis};
