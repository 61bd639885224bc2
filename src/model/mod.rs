//! Descriptions of the Earth: a 1-D profile, anomalies on a regular grid, node meshes and the ground.

mod grid;
mod gridded;
mod ground;
mod mesh;
mod profile;
mod quantity;
mod resample;
mod slices;
mod volume;

pub use grid::{Field, Grid};
pub use gridded::{Cell, Gridded, Spacing, known_mean};
pub use ground::{Ground, Topography};
pub use mesh::{Lattice, LineFinder, Mesh, split};
pub use profile::{Profile, ProfileRow, rock_density};
pub use quantity::Quantity;
pub use slices::slices;
pub use volume::{Body, Volume, horizontal_cells};

use crate::catalog::Wave;
use crate::geo::{Frame, Point};

/// Velocity everywhere: the profile's, times one plus the anomaly.
pub struct Model {
    pub frame: Frame,
    pub profile: Profile,
    /// `None` in a 1-D model.
    pub anomaly: Option<Field>,
}

impl Model {
    /// In km/s.
    pub fn velocity(&self, wave: Wave, point: Point) -> f64 {
        let anomaly = self.anomaly.as_ref().map_or(0.0, |anomaly| anomaly.at(wave, point));
        self.profile.velocity(wave, point.z) * (1.0 + anomaly)
    }
}
