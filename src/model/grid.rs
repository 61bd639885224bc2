//! A regular grid in the map frame, and P and S values on it.

use ndarray::ArrayView3;
use serde::{Deserialize, Serialize};

use crate::catalog::Wave;
use crate::cluster::{SharedValues, World};
use crate::error::{Result, ensure};
use crate::geo::Point;

/// Nodes along x, y and z, in km.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
pub struct Grid {
    pub start: [f64; 3],
    pub step: [f64; 3],
    /// At least 2 on each axis.
    pub count: [usize; 3],
}

impl Grid {
    /// The ray tracer addresses columns by `f32` and values by `i32`.
    const MAX_COLUMNS: f64 = 8e6;
    const MAX_NODES: f64 = 5e8;

    /// The smallest grid with nodes at whole multiples of `step` that holds `extent`, a range for each axis.
    pub fn covering(extent: [[f64; 2]; 3], step: [f64; 3]) -> Result<Self> {
        let first = [0, 1, 2].map(|axis| (extent[axis][0] / step[axis] + 1e-9).floor());
        let count = [0, 1, 2].map(|axis| ((extent[axis][1] / step[axis] - 1e-9).ceil() - first[axis]).max(1.0) + 1.0);
        let [nx, ny, nz] = count;
        ensure!(
            nx * ny <= Self::MAX_COLUMNS && nx * ny * nz <= Self::MAX_NODES,
            "a grid of {nx} x {ny} x {nz} nodes is past the limit of {} columns and {} nodes: widen the spacing or \
             narrow the extent",
            Self::MAX_COLUMNS,
            Self::MAX_NODES
        );
        Ok(Self { start: [0, 1, 2].map(|axis| first[axis] * step[axis]), step, count: count.map(|n| n as usize) })
    }

    pub fn coordinate(&self, axis: usize, index: usize) -> f64 {
        self.start[axis] + self.step[axis] * index as f64
    }

    pub fn axis(&self, axis: usize) -> Vec<f64> {
        (0..self.count[axis]).map(|index| self.coordinate(axis, index)).collect()
    }

    pub fn extent(&self) -> [[f64; 2]; 3] {
        [0, 1, 2].map(|axis| [self.start[axis], self.coordinate(axis, self.count[axis] - 1)])
    }

    /// Vertical columns are numbered with y fastest.
    pub fn columns(&self) -> usize {
        self.count[0] * self.count[1]
    }

    /// Nodes are numbered column by column, from the top down.
    pub fn nodes(&self) -> usize {
        self.columns() * self.count[2]
    }

    pub fn point(&self, node: usize) -> Point {
        let column = node / self.count[2];
        let level = node % self.count[2];
        let i = column / self.count[1];
        let j = column % self.count[1];
        Point { x: self.coordinate(0, i), y: self.coordinate(1, j), z: self.coordinate(2, level) }
    }

    pub fn contains(&self, point: Point) -> bool {
        let inside = |([low, high], value): ([f64; 2], f64)| (low..=high).contains(&value);
        self.extent().into_iter().zip([point.x, point.y, point.z]).all(inside)
    }

    /// The first node of a column.
    pub fn top_of(&self, column: usize) -> Point {
        self.point(column * self.count[2])
    }

    /// The cell of an axis that holds `value`, and how far into it the value lies; clamped to the ends.
    #[inline]
    pub fn cell(&self, axis: usize, value: f64) -> (usize, f64) {
        let place = ((value - self.start[axis]) / self.step[axis]).clamp(0.0, (self.count[axis] - 1) as f64);
        let cell = (place as usize).min(self.count[axis] - 2);
        (cell, place - cell as f64)
    }

    /// The four columns around `point` with their bilinear weights. A point outside takes those of the nearest side.
    #[inline]
    pub fn columns_around(&self, point: Point) -> [(usize, f64); 4] {
        let (i, a) = self.cell(0, point.x);
        let (j, b) = self.cell(1, point.y);
        let first = i * self.count[1] + j;
        let next = first + self.count[1];
        [(first, (1.0 - a) * (1.0 - b)), (first + 1, (1.0 - a) * b), (next, a * (1.0 - b)), (next + 1, a * b)]
    }

    /// The value above or below `point`, from one value for each column.
    pub fn on_map(&self, values: &[f32], point: Point) -> f64 {
        self.columns_around(point).into_iter().map(|(column, weight)| weight * f64::from(values[column])).sum()
    }

    /// The eight nodes around `point` with their trilinear weights. A point outside takes those of the nearest face.
    #[inline]
    pub fn corners(&self, point: Point) -> [(usize, f64); 8] {
        let along = |axis: usize, value: f64| {
            let (cell, fraction) = self.cell(axis, value);
            (cell, [1.0 - fraction, fraction])
        };
        let (i, wx) = along(0, point.x);
        let (j, wy) = along(1, point.y);
        let (k, wz) = along(2, point.z);
        std::array::from_fn(|corner| {
            let a = corner >> 2;
            let b = corner >> 1 & 1;
            let c = corner & 1;
            (((i + a) * self.count[1] + j + b) * self.count[2] + k + c, wx[a] * wy[b] * wz[c])
        })
    }
}

/// A value for P and one for S at each node of a grid: trilinear inside, and constant outwards from its faces.
pub struct Field {
    grid: Grid,
    values: SharedValues,
}

impl Clone for Field {
    /// The copy is this rank's own.
    fn clone(&self) -> Self {
        Self::new(self.grid, self.values.to_vec())
    }
}

impl Field {
    /// `values` holds all nodes for P, then all for S.
    pub fn new(grid: Grid, values: impl Into<SharedValues>) -> Self {
        let values = values.into();
        assert_eq!(values.len(), 2 * grid.nodes());
        Self { grid, values }
    }

    /// Collective: a field stored once per node of the cluster. `fill` gets a wave, a column's number and its values.
    pub fn by_columns(world: &World, grid: Grid, mut fill: impl FnMut(Wave, usize, &mut [f32])) -> Self {
        let columns = grid.columns();
        let rows = |row: usize, values: &mut [f32]| fill(Wave::BOTH[row / columns], row % columns, values);
        Self::new(grid, world.fill_shared(2 * columns, grid.count[2], rows))
    }

    /// Collective: as [`Field::by_columns`], from the value at each node.
    pub fn from_fn(world: &World, grid: Grid, value: impl Fn(Wave, Point) -> f64) -> Self {
        Self::by_columns(world, grid, |wave, column, values| {
            for (level, slot) in values.iter_mut().enumerate() {
                *slot = value(wave, grid.point(column * grid.count[2] + level)) as f32;
            }
        })
    }

    pub fn grid(&self) -> &Grid {
        &self.grid
    }

    pub fn values(&self) -> &[f32] {
        &self.values
    }

    /// One wave's values by x, y and z.
    pub fn array(&self, wave: Wave) -> ArrayView3<'_, f32> {
        ArrayView3::from_shape(self.grid.count, self.of(wave)).expect("a field has one value at each node")
    }

    /// One wave's values by the nodes' numbers, which are also the columns of the ray matrix.
    pub fn of(&self, wave: Wave) -> &[f32] {
        &self.values[wave as usize * self.grid.nodes()..][..self.grid.nodes()]
    }

    pub fn at(&self, wave: Wave, point: Point) -> f64 {
        let values = self.of(wave);
        self.grid.corners(point).into_iter().map(|(node, weight)| weight * f64::from(values[node])).sum()
    }

    /// Zero outside the grid: for counts and sums, which do not carry on past its faces.
    pub fn inside(&self, wave: Wave, point: Point) -> f64 {
        if self.grid.contains(point) { self.at(wave, point) } else { 0.0 }
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    proptest! {
        #![proptest_config(crate::testing::seeded(64))]

        #[test]
        fn a_linear_function_is_reproduced(x in -7.0..9.0, y in 0.0..5.0, z in -1.0..4.0) {
            let grid = Grid::covering([[-7.0, 9.0], [0.0, 5.0], [-1.0, 4.0]], [2.0, 3.0, 1.5]).unwrap();
            let linear = |wave: Wave, p: Point| wave as usize as f64 + p.x - 2.0 * p.y + 0.5 * p.z;
            let field = Field::from_fn(&World::solo(), grid, linear);
            let point = Point { x, y, z };
            prop_assert!(Wave::BOTH.into_iter().all(|w| (field.inside(w, point) - linear(w, point)).abs() < 1e-5));
        }
    }
}
