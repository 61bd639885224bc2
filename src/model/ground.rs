//! The surface that sources must stay below.

use ndarray::Array2;
use serde::{Deserialize, Serialize};

use super::volume::horizontal_cells;
use crate::geo::{Frame, Point, Position};
use crate::stats::range;

/// Elevations of the ground, the sea floor or the Moho on longitude and latitude axes.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct Topography {
    /// Each axis rises strictly and has at least two values; longitudes may pass 180 degrees.
    pub longitudes: Vec<f64>,
    pub latitudes: Vec<f64>,
    /// In m above sea level, by longitude and latitude. NaN where the file has no value.
    pub elevations_m: Array2<f32>,
}

impl Topography {
    /// A map of the depths in km that `depth_km` gives at the nodes of two axes.
    pub fn from_fn([longitudes, latitudes]: [Vec<f64>; 2], depth_km: impl Fn(Position) -> f64) -> Self {
        let elevations_m = Array2::from_shape_fn([longitudes.len(), latitudes.len()], |(i, j)| {
            (-1000.0 * depth_km(Position { longitude: longitudes[i], latitude: latitudes[j], depth_km: 0.0 })) as f32
        });
        Self { longitudes, latitudes, elevations_m }
    }

    /// In km below sea level, with the map's edges carried on outwards. NaN next to a node without a value.
    pub fn depth_km(&self, position: Position) -> f64 {
        let [(i, a), (j, b)] = horizontal_cells(&self.longitudes, &self.latitudes, position);
        let at = |di: usize, dj: usize| f64::from(self.elevations_m[[i + di, j + dj]]);
        let metres = (1.0 - a) * ((1.0 - b) * at(0, 0) + b * at(0, 1)) + a * ((1.0 - b) * at(1, 0) + b * at(1, 1));
        -metres / 1000.0
    }

    /// Whether a place lies within the map's edges.
    pub fn covers(&self, position: Position) -> bool {
        let [(i, a), (j, b)] = horizontal_cells(&self.longitudes, &self.latitudes, position);
        let outside = |cell: usize, fraction: f64, nodes: usize| {
            (cell == 0 && fraction == 0.0) || (cell == nodes - 2 && fraction == 1.0)
        };
        !outside(i, a, self.longitudes.len()) && !outside(j, b, self.latitudes.len())
    }
}

/// The depth of the ground: from a topography grid where there is one, elsewhere from the nearest stations.
#[derive(Debug, Clone)]
pub struct Ground {
    frame: Frame,
    stations: Vec<Point>,
    topography: Option<Topography>,
    depths: [f64; 2],
}

impl Ground {
    pub fn new(frame: Frame, stations: Vec<Point>, topography: Option<Topography>) -> Self {
        let mapped = topography.iter().flat_map(|map| &map.elevations_m).map(|&m| -f64::from(m) / 1000.0);
        let depths = range(stations.iter().map(|station| station.z).chain(mapped));
        Self { frame, stations, topography, depths }
    }

    /// A level surface.
    pub fn level(frame: Frame, depth_km: f64) -> Self {
        Self::new(frame, vec![Point { x: 0.0, y: 0.0, z: depth_km }], None)
    }

    /// The depths in km of the highest and of the lowest ground.
    pub fn depths(&self) -> [f64; 2] {
        self.depths
    }

    /// `point`, moved down to the ground if it is above it.
    pub fn bury(&self, point: Point) -> Point {
        if point.z >= self.depths[1] { point } else { Point { z: point.z.max(self.depth(point)), ..point } }
    }

    /// In km below sea level.
    pub fn depth(&self, point: Point) -> f64 {
        self.mapped_depth(point).unwrap_or_else(|| {
            // Weights fall with the fourth power of distance, so the nearest stations decide.
            let (sum, total) = self.stations.iter().fold((0.0, 0.0), |(sum, total), station| {
                let weight = ((station.x - point.x).powi(2) + (station.y - point.y).powi(2) + 1e-6).powi(-2);
                (sum + weight * station.z, total + weight)
            });
            sum / total
        })
    }

    /// How low the ground may really be. Away from the stations and without a topography it may fall as a hillside does,
    /// as far as sea level.
    pub fn lowest_possible(&self, point: Point) -> f64 {
        const SLOPE: f64 = 0.1;
        let depth = self.depth(point);
        if self.mapped_depth(point).is_some() || self.stations.len() == 1 {
            return depth;
        }
        let distances = self.stations.iter().map(|station| (station.x - point.x).hypot(station.y - point.y));
        (depth + SLOPE * range(distances)[0]).min(depth.max(0.0))
    }

    fn mapped_depth(&self, point: Point) -> Option<f64> {
        let map = self.topography.as_ref()?;
        let position = self.frame.position(point);
        map.covers(position).then(|| map.depth_km(position)).filter(|depth| depth.is_finite())
    }
}
