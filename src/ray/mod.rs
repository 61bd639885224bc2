//! Travel times and ray paths of first arrivals, and of Pg, Pn, PmP and their S counterparts.
//!
//! The Earth-flattening transformation (Müller, 1971) turns the spherical Earth into a flat one, exactly. A ray is then
//! found in these steps, which [`Tracer`] puts together:
//!
//! 1. `layers` cuts the 1-D model into layers of constant gradient, in which rays are circular arcs.
//! 2. `branch` finds the direct wave, the turning rays, the head waves and the reflection between two points. In a
//!    1-D model the fastest one of the wanted route is the answer.
//! 3. `initial_path` turns each branch that could be first in the 3-D model into a chain of nodes, and `relief` fits
//!    that to the Moho.
//! 4. `bend` moves the nodes until the time is least, for many rays at once; `queue` keeps it supplied with rays,
//!    and `probe` reads the model for it.
//!
//! `table` tabulates 1-D times for grid searches, and `sensitivity` gives their derivatives by the 1-D model.

mod bend;
mod branch;
mod initial_path;
mod layers;
mod path;
mod probe;
mod queue;
mod relief;
mod sensitivity;
mod slowness;
mod table;
#[cfg(test)]
mod tests;
mod tracer;

pub use path::{Arrival, PathPoint, Request};
pub use sensitivity::Sensitivity;
pub use table::{TableBlock, TimeTable};
pub use tracer::{RayModel, Tracer};

/// The deepest source, and the deepest point of any ray, in km.
pub const MAX_DEPTH_KM: f64 = 800.0;
/// The longest epicentral distance, in km. First arrivals turn above [`MAX_DEPTH_KM`] up to here.
pub const MAX_DISTANCE_KM: f64 = 2500.0;
