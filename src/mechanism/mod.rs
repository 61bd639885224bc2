//! The geometry of earthquake sources: nodal planes, principal axes, moment tensors and faulting regimes.
//!
//! Angles are in degrees, moments in N m, and vectors point north, east and down (Aki and Richards, 2002).

mod axes;
mod plane;
mod regime;
mod tensor;

use serde::{Deserialize, Serialize};

pub use axes::{Axes, Axis, eigen};
pub use plane::Plane;
pub use regime::{Regime, shmax};
pub use tensor::{MomentTensor, Shares, moment_of_mw, mw_of_moment};

use crate::catalog::Time;
use crate::geo::Position;

/// North, east, down.
pub type Vector = nalgebra::Vector3<f64>;
/// Rows and columns north, east, down.
pub type Matrix = nalgebra::Matrix3<f64>;

/// One event's source as a file gives it.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct Mechanism {
    pub name: String,
    pub time: Option<Time>,
    /// Its depth is NaN if the file gives only an epicentre.
    pub position: Option<Position>,
    pub magnitude: Option<f64>,
    /// The file's first nodal plane, or else the first of the tensor's best double couple.
    pub plane: Plane,
    /// The file's moment tensor, if it has one.
    pub tensor: Option<MomentTensor>,
}

impl Mechanism {
    /// The file's tensor, or else the plane's double couple: of the event's magnitude taken as Mw, or of 1 N m.
    pub fn moment_tensor(&self) -> MomentTensor {
        self.tensor.unwrap_or_else(|| self.plane.tensor(self.magnitude.map_or(1.0, moment_of_mw)))
    }
}

#[cfg(test)]
mod tests;
