//! The longitudes and latitudes at which maps are given.

use serde::{Deserialize, Serialize};

use crate::error::{Result, ensure};
use crate::geo::{Frame, KM_PER_DEGREE, Position, wrap_degrees};
use crate::model::horizontal_cells;
use crate::stats::{range, significant};

/// Both axes rise; longitudes may pass 180 degrees. Nodes are numbered with longitude fastest.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct MapGrid {
    pub longitudes: Vec<f64>,
    pub latitudes: Vec<f64>,
}

impl MapGrid {
    pub const MAX_NODES: usize = 250_000;

    /// Nodes at round coordinates about `step_km` apart, out to `margin_km` beyond the places.
    pub fn around(frame: &Frame, places: &[Position], step_km: f64, margin_km: f64) -> Result<Self> {
        let [latitude, longitude] = frame.centre();
        let axis = |[low, high]: [f64; 2], km_per_degree: f64, limit: f64| -> Vec<f64> {
            let step = significant(step_km / km_per_degree, 2);
            let margin = margin_km / km_per_degree;
            let first = ((low - margin) / step).floor() as i64;
            let last = ((high + margin) / step).ceil() as i64;
            let nodes = (first..=last).take(Self::MAX_NODES + 1).map(|node| significant(node as f64 * step, 10));
            nodes.filter(|node| node.abs() <= limit).collect()
        };
        let east = range(places.iter().map(|place| longitude + wrap_degrees(place.longitude - longitude)));
        let grid = Self {
            longitudes: axis(east, KM_PER_DEGREE * latitude.to_radians().cos().max(0.1), 360.0),
            latitudes: axis(range(places.iter().map(|place| place.latitude)), KM_PER_DEGREE, 90.0),
        };
        ensure!(
            grid.nodes() <= Self::MAX_NODES && grid.latitudes.len() > 1 && grid.longitudes.len() > 1,
            "a grid of {step_km} km is outside the limits of 2 by 2 to {} nodes: change grid_km",
            Self::MAX_NODES
        );
        Ok(grid)
    }

    /// Values in the order of the nodes' numbers, as an array by latitude and longitude.
    pub fn image<'a, T>(&self, values: &'a [T]) -> ndarray::ArrayView2<'a, T> {
        let shape = [self.latitudes.len(), self.longitudes.len()];
        ndarray::ArrayView2::from_shape(shape, values).expect("a map has one value at each node")
    }

    pub fn nodes(&self) -> usize {
        self.longitudes.len() * self.latitudes.len()
    }

    pub fn position(&self, node: usize) -> Position {
        let row = node / self.longitudes.len();
        let column = node % self.longitudes.len();
        Position { latitude: self.latitudes[row], longitude: self.longitudes[column], depth_km: 0.0 }
    }

    /// Bilinear between the nodes' values; `None` outside the grid.
    pub fn between(&self, values: &[f32], position: Position) -> Option<f64> {
        let [(column, east), (row, north)] = horizontal_cells(&self.longitudes, &self.latitudes, position);
        let mix = |pair: [f64; 2], share: f64| pair[0] + share * (pair[1] - pair[0]);
        let along = |axis: &[f64], cell: usize, share| mix([axis[cell], axis[cell + 1]], share);
        let outside = wrap_degrees(along(&self.longitudes, column, east) - position.longitude).abs()
            + (along(&self.latitudes, row, north) - position.latitude).abs();
        let of_row =
            |row: usize| mix([0, 1].map(|next| values[row * self.longitudes.len() + column + next].into()), east);
        (outside < 1e-9).then(|| mix([of_row(row), of_row(row + 1)], north))
    }

    pub fn positions(&self) -> impl Iterator<Item = Position> {
        (0..self.nodes()).map(|node| self.position(node))
    }
}
