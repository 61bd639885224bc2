//! A fault plane with its direction of slip.

use serde::{Deserialize, Serialize};

use super::axes::azimuth;
use super::{Axes, MomentTensor, Vector};
use crate::error::{Result, ensure};
use crate::geo::wrap_degrees;

#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
pub struct Plane {
    /// Clockwise from north, 0 to 360; the plane dips to the right of it.
    pub strike: f64,
    /// 0 to 90.
    pub dip: f64,
    /// The hanging wall's slip, anticlockwise from the strike: -180 to 180, and 90 for a thrust.
    pub rake: f64,
}

impl Plane {
    /// Checks a user's angles. Strikes may also run from -180, and rakes up to 360, as some programs write them.
    pub fn new(strike: f64, dip: f64, rake: f64) -> Result<Self> {
        ensure!((-180.0..=360.0).contains(&strike), "a strike of {strike} is outside 0 to 360 degrees");
        ensure!((0.0..=90.0).contains(&dip), "a dip of {dip} is outside 0 to 90 degrees");
        ensure!((-180.0..=360.0).contains(&rake), "a rake of {rake} is outside -180 to 180 degrees");
        Ok(Self { strike: strike.rem_euclid(360.0), dip, rake: wrap_degrees(rake) })
    }

    /// From perpendicular unit vectors: a normal, and the slip of the side that it points into.
    pub fn from_vectors(normal: Vector, slip: Vector) -> Self {
        let (normal, slip) = if normal.z > 0.0 { (-normal, -slip) } else { (normal, slip) };
        let tilt = normal.x.hypot(normal.y);
        // A level plane has no strike of its own; it gets the one that makes its rake zero.
        let along = if tilt > 1e-9 { Vector::new(normal.y, -normal.x, 0.0) / tilt } else { slip };
        Self {
            strike: azimuth(along.y.atan2(along.x)),
            dip: tilt.atan2(normal.z.abs()).to_degrees(),
            rake: slip.dot(&normal.cross(&along)).atan2(slip.dot(&along)).to_degrees(),
        }
    }

    /// The unit normal that points into the hanging wall.
    pub fn normal(&self) -> Vector {
        let (sin_strike, cos_strike) = self.strike.to_radians().sin_cos();
        let (sin_dip, cos_dip) = self.dip.to_radians().sin_cos();
        Vector::new(-sin_dip * sin_strike, sin_dip * cos_strike, -cos_dip)
    }

    /// The unit vector of the hanging wall's motion.
    pub fn slip(&self) -> Vector {
        let (east, north) = self.strike.to_radians().sin_cos();
        let (sin, cos) = self.rake.to_radians().sin_cos();
        let along = Vector::new(north, east, 0.0);
        cos * along + sin * self.normal().cross(&along)
    }

    /// The other nodal plane.
    pub fn auxiliary(&self) -> Plane {
        Self::from_vectors(self.slip(), self.normal())
    }

    pub fn axes(&self) -> Axes {
        let normal = self.normal();
        let slip = self.slip();
        Axes::new((normal - slip).normalize(), (normal + slip).normalize())
    }

    /// The double couple of this scalar moment.
    pub fn tensor(&self, moment: f64) -> MomentTensor {
        let couple = moment * self.normal() * self.slip().transpose();
        MomentTensor::from_matrix(&(couple + couple.transpose()))
    }
}
