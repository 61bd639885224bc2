//! The ground and the Moho as surfaces that bound the layers of a model.
//!
//! Three depths are in use:
//!
//! - The *true depth* is in km below sea level.
//! - In the *stretched depth* each surface is level. The 1-D profile is a function of it, so the slow cover follows the
//!   ground and the jump follows the Moho. The true depth is the stretched depth plus an *offset*, which is linear
//!   between four [`Levels`].
//! - The *field depth* is the stretched depth with a gap of two grid steps opened at the Moho. Anomalies and ray paths
//!   are held in it. Crust and mantle then share no node, so nothing is interpolated from one into the other.

use serde::{Deserialize, Serialize};

use super::{Field, Grid, Volume};
use crate::catalog::Wave;
use crate::geo::Point;

/// The grid steps that the gap at the Moho takes up.
const GAP_STEPS: usize = 2;
/// Where the middle level lies in a crust of the usual thickness, and the least and most in any crust, as fractions.
const MIDDLE: f64 = 0.4;
const MIDDLE_LIMITS: [f64; 2] = [0.15, 0.7];
/// The relief of the Moho dies away over this many thicknesses of the crust below it.
const MANTLE_FADE: f64 = 1.5;
/// No surface squeezes the layer next to it to less than this fraction of its usual thickness.
const THINNEST: f64 = 0.15;

/// The stretched depths, in km, at which the surfaces lie.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
pub struct Levels {
    pub ground_km: f64,
    /// The relief of the ground has died away here, and that of the Moho begins.
    pub middle_km: f64,
    pub moho_km: Option<f64>,
}

impl Levels {
    /// Without a Moho, the relief of the ground dies away over `fade_km`.
    pub fn new(ground_km: f64, moho_km: Option<f64>, fade_km: f64) -> Self {
        let middle_km = ground_km + moho_km.map_or(fade_km, |moho| MIDDLE * (moho - ground_km));
        Self { ground_km, middle_km, moho_km }
    }

    /// The ground, the middle, the Moho, and the depth below which nothing is stretched.
    pub fn depths(&self) -> [f64; 4] {
        let moho = self.moho_km.unwrap_or(2.0 * self.middle_km - self.ground_km);
        [self.ground_km, self.middle_km, moho, moho + MANTLE_FADE * (moho - self.ground_km)]
    }

    /// The offset at each of [`Levels::depths`] in a column, from how much deeper than their levels the ground and the
    /// Moho lie there.
    pub fn offsets(&self, [ground, moho]: [f64; 2]) -> [f64; 4] {
        let [ground_level, middle_level, moho_level, base_level] = self.depths();
        if self.moho_km.is_none() {
            return [ground.min((1.0 - THINNEST) * (middle_level - ground_level)), 0.0, 0.0, 0.0];
        }
        let usual_crust = moho_level - ground_level;
        let ground = ground.min((1.0 - THINNEST) * usual_crust);
        let moho = moho.min((1.0 - THINNEST) * (base_level - moho_level)).max(ground - (1.0 - THINNEST) * usual_crust);
        let [highest, lowest] = MIDDLE_LIMITS.map(|part| ground_level + ground + part * (usual_crust + moho - ground));
        [ground, middle_level.clamp(highest, lowest) - middle_level, moho, 0.0]
    }

    /// The true depth for a stretched one, in a column with these `offsets`.
    pub fn true_depth(&self, offsets: [f64; 4], stretched_km: f64) -> f64 {
        stretched_km + between(self.depths(), offsets, stretched_km)
    }

    /// The stretched depth for a true one, in a column with these `offsets`.
    pub fn stretched_depth(&self, offsets: [f64; 4], true_km: f64) -> f64 {
        let levels = self.depths();
        true_km - between(std::array::from_fn(|level| levels[level] + offsets[level]), offsets, true_km)
    }

    /// How far rock at a stretched depth sinks when the Moho sinks by 1 km.
    pub fn share_of_moho(&self, stretched_km: f64) -> f64 {
        between(self.depths(), [0.0, 0.0, 1.0, 0.0], stretched_km)
    }
}

/// Linear between four rising depths, and constant beyond them.
#[inline]
fn between(depths: [f64; 4], values: [f64; 4], depth: f64) -> f64 {
    let upper = usize::from(depth > depths[1]) + usize::from(depth > depths[2]);
    let fraction = ((depth - depths[upper]) / (depths[upper + 1] - depths[upper])).clamp(0.0, 1.0);
    values[upper] + fraction * (values[upper + 1] - values[upper])
}

/// The surfaces at the columns of a grid: bilinear between them, and constant outwards from its sides.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct Surfaces {
    pub levels: Levels,
    /// In true depth.
    grid: Grid,
    offsets: Vec<[f32; 4]>,
}

impl Surfaces {
    /// `relief` gives, for each column of the grid, how much deeper than their levels the ground and the Moho lie.
    pub fn new(levels: Levels, grid: Grid, relief: impl Fn(usize) -> [f64; 2]) -> Self {
        let offsets = (0..grid.columns()).map(|column| levels.offsets(relief(column)).map(|km| km as f32)).collect();
        Self { levels, grid, offsets }
    }

    /// From what [`Surfaces::offsets`] gave.
    pub fn from_offsets(levels: Levels, grid: Grid, offsets: Vec<[f32; 4]>) -> Self {
        assert_eq!(offsets.len(), grid.columns());
        Self { levels, grid, offsets }
    }

    /// The same surfaces at the columns of another grid.
    pub fn on_grid(&self, grid: Grid) -> Self {
        Self::new(self.levels, grid, |column| self.relief_at(grid.top_of(column)))
    }

    /// The grid in true depth.
    pub fn grid(&self) -> Grid {
        self.grid
    }

    /// The grid in field depth, on which the anomalies lie.
    pub fn field_grid(&self) -> Grid {
        let mut grid = self.grid;
        grid.count[2] += if self.levels.moho_km.is_some() { GAP_STEPS } else { 0 };
        grid
    }

    /// What is added to a stretched depth in the mantle to make it a field depth.
    pub fn gap_km(&self) -> f64 {
        self.levels.moho_km.map_or(0.0, |_| GAP_STEPS as f64 * self.grid.step[2])
    }

    /// The last level of the field's grid that belongs to the crust.
    pub fn last_crustal_level(&self) -> Option<usize> {
        self.levels.moho_km.map(|moho| ((moho - self.grid.start[2]) / self.grid.step[2]) as usize + 1)
    }

    /// The four offsets of every column, one column after another.
    pub fn offsets(&self) -> &[f32] {
        self.offsets.as_flattened()
    }

    /// How much deeper than their levels the ground and the Moho lie in one column of the grid.
    pub fn relief_of(&self, column: usize) -> [f64; 2] {
        [0, 2].map(|level| self.offsets[column][level].into())
    }

    /// The same above or below any point.
    pub fn relief_at(&self, point: Point) -> [f64; 2] {
        let [ground, _, moho, _] = self.offsets_at(point);
        [ground, moho]
    }

    /// The four offsets above or below a point.
    #[inline]
    pub fn offsets_at(&self, point: Point) -> [f64; 4] {
        let mut sums = [0.0; 4];
        for (column, weight) in self.grid.columns_around(point) {
            sums.iter_mut().zip(self.offsets[column]).for_each(|(sum, offset)| *sum += weight * f64::from(offset));
        }
        sums
    }

    /// The true depth of the Moho above or below a point.
    pub fn moho_km(&self, point: Point) -> Option<f64> {
        self.levels.moho_km.map(|level| level + self.relief_at(point)[1])
    }

    /// Of a point that is given in true depth.
    pub fn stretched_depth(&self, point: Point) -> f64 {
        self.levels.stretched_depth(self.offsets_at(point), point.z)
    }

    /// From true depth to field depth.
    pub fn to_field(&self, point: Point) -> Point {
        Point { z: self.open_gap(self.stretched_depth(point)), ..point }
    }

    /// From field depth to true depth.
    #[inline]
    pub fn to_true(&self, point: Point) -> Point {
        Point { z: self.levels.true_depth(self.offsets_at(point), self.close_gap(point.z)), ..point }
    }

    /// From stretched depth to field depth. The Moho itself counts to the mantle.
    pub fn open_gap(&self, stretched_km: f64) -> f64 {
        stretched_km + if self.levels.moho_km.is_some_and(|moho| stretched_km >= moho) { self.gap_km() } else { 0.0 }
    }

    /// Whether a field depth belongs to the mantle.
    #[inline]
    pub fn is_mantle(&self, field_km: f64) -> bool {
        self.levels.moho_km.is_some_and(|moho| field_km > moho + 1.000_01 * self.grid.step[2])
    }

    /// From field depth to stretched depth. The nodes in the gap get depths on the far side of the Moho.
    #[inline]
    pub fn close_gap(&self, field_km: f64) -> f64 {
        field_km - if self.is_mantle(field_km) { self.gap_km() } else { 0.0 }
    }

    /// As [`Surfaces::close_gap`], but the nodes in the gap get depths just on their own side of the Moho.
    pub fn within_own_layer(&self, field_km: f64) -> f64 {
        match self.levels.moho_km {
            Some(moho_km) if self.is_mantle(field_km) => self.close_gap(field_km).max(moho_km),
            Some(moho_km) => field_km.min(moho_km - Volume::HAIR_KM),
            None => field_km,
        }
    }

    /// Values at every node of the grid in true depth. `value` gets a wave, the node's true and stretched depth, and
    /// what `field` has there.
    pub fn resample(&self, field: &Field, value: impl Fn(Wave, [f64; 2], f32) -> f32) -> Field {
        let levels = field.grid().count[2];
        let mut values = Vec::with_capacity(2 * self.grid.nodes());
        for wave in Wave::BOTH {
            for (offsets, column) in self.offsets.iter().zip(field.of(wave).chunks_exact(levels)) {
                for true_km in (0..self.grid.count[2]).map(|level| self.grid.coordinate(2, level)) {
                    let stretched_km = self.levels.stretched_depth(offsets.map(f64::from), true_km);
                    let (upper, fraction) = field.grid().cell(2, self.open_gap(stretched_km));
                    let there = column[upper] + fraction as f32 * (column[upper + 1] - column[upper]);
                    values.push(value(wave, [true_km, stretched_km], there));
                }
            }
        }
        Field::new(self.grid, values)
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;
    use crate::cluster::World;

    fn surfaces(ground: f64, moho: f64) -> Surfaces {
        let grid = Grid::covering([[0.0, 10.0], [0.0, 10.0], [-4.0, 90.0]], [5.0, 5.0, 3.0]).unwrap();
        let tilt = |column: usize| grid.top_of(column).x / 10.0;
        Surfaces::new(Levels::new(-1.0, Some(31.0), 0.0), grid, |column| [ground, moho].map(|km| km * tilt(column)))
    }

    proptest! {
        #![proptest_config(crate::testing::seeded(128))]

        #[test]
        fn depths_convert_both_ways(ground in -4.0..9.0, moho in -40.0..60.0, x in -2.0..12.0, z in -6.0..120.0) {
            let surfaces = surfaces(ground, moho);
            let point = Point { x, y: 3.0, z };
            prop_assert!((surfaces.to_true(surfaces.to_field(point)).z - z).abs() < 1e-9);
            let lower = Point { z: z + 0.01, ..point };
            prop_assert!(surfaces.stretched_depth(lower) > surfaces.stretched_depth(point));
        }

        #[test]
        fn nothing_is_interpolated_across_the_moho(moho in -12.0..12.0, x in 0.0..10.0, apart in 1e-3..4.0f64) {
            let surfaces = surfaces(0.0, moho);
            let side = |_, node: Point| f64::from(u8::from(surfaces.is_mantle(node.z)));
            let field = Field::from_fn(&World::solo(), surfaces.field_grid(), side);
            let at = |below: f64| field.at(Wave::P, surfaces.to_field(Point { x, y: 3.0, z: 31.0 + moho * x / 10.0 + below }));
            prop_assert!(at(-apart).abs() < 1e-9 && (at(apart) - 1.0).abs() < 1e-9);
        }
    }
}
