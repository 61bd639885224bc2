//! A user's own x, y, z coordinates, as in mines and geothermal fields.

use serde::{Deserialize, Serialize};

use crate::geo::{Frame, Point, Position};

#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum LengthUnit {
    M,
    Km,
    Ft,
}

impl LengthUnit {
    pub const ALL: [Self; 3] = [Self::M, Self::Km, Self::Ft];
    /// The length of one unit in km.
    pub fn km(self) -> f64 {
        [1e-3, 1.0, 0.3048e-3][self as usize]
    }

    pub fn name(self) -> &'static str {
        ["m", "km", "ft"][self as usize]
    }
}

/// The way in which a vertical coordinate grows.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Vertical {
    Up,
    Down,
}

impl Vertical {
    pub const ALL: [Self; 2] = [Self::Up, Self::Down];

    pub fn name(self) -> &'static str {
        ["up", "down"][self as usize]
    }
    /// The factor that makes it a depth.
    pub fn downward(self) -> f64 {
        [-1.0, 1.0][self as usize]
    }
}

/// Local coordinates are laid on the globe at 0 N, 0 E with y to the north, so that every method works on them as it
/// does on latitudes and longitudes. z = 0 is sea level.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
pub struct LocalGrid {
    /// The x and y that lie at 0 N, 0 E.
    pub origin_km: [f64; 2],
    /// The unit and the sense of z in which results are given back.
    pub unit: LengthUnit,
    pub vertical: Vertical,
}

impl LocalGrid {
    pub fn position(&self, x_km: f64, y_km: f64, depth_km: f64) -> Position {
        Frame::new(0.0, 0.0).position(Point { x: x_km - self.origin_km[0], y: y_km - self.origin_km[1], z: depth_km })
    }

    /// The header of [`LocalGrid::coordinates`] in a table.
    pub fn column_names(&self) -> String {
        format!("x_{0},y_{0},z_{0}", self.unit.name())
    }

    /// How many decimals show a centimetre.
    pub fn decimals(&self) -> u8 {
        if self.unit == LengthUnit::Km { 5 } else { 2 }
    }

    /// The user's x, y and z.
    pub fn coordinates(&self, position: Position) -> [f64; 3] {
        let Point { x, y, z } = Frame::new(0.0, 0.0).project(position);
        [x + self.origin_km[0], y + self.origin_km[1], z * self.vertical.downward()].map(|km| km / self.unit.km())
    }
}
