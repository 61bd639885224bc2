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
pub use tensor::{MomentTensor, moment_of_mw, mw_of_moment};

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
    /// False for an explosion or a pure CLVD, whose `plane` is arbitrary.
    pub fn has_planes(&self) -> bool {
        self.tensor.is_none_or(|tensor| tensor.shares().dc > 0.01)
    }

    pub fn regime(&self) -> Regime {
        if self.has_planes() { Regime::of(&self.plane.axes()) } else { Regime::Unknown }
    }

    /// The scalar moment of the tensor, or else of the magnitude taken as Mw. `None` without a magnitude: a tensor
    /// that has none is of unknown size.
    pub fn moment(&self) -> Option<f64> {
        self.magnitude.map(|magnitude| self.tensor.map_or(moment_of_mw(magnitude), |tensor| tensor.moment()))
    }

    /// The file's tensor, or else the plane's double couple: of the event's magnitude taken as Mw, or of 1 N m.
    pub fn moment_tensor(&self) -> MomentTensor {
        self.tensor.unwrap_or_else(|| self.plane.tensor(self.magnitude.map_or(1.0, moment_of_mw)))
    }
}

#[cfg(test)]
mod tests;
