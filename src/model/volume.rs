//! A 3-D model as other programs store it: on longitude, latitude and depth axes.

use ndarray::Array3;
use serde::{Deserialize, Serialize};

use super::{Field, Grid, Profile, Surfaces};
use crate::catalog::Wave;
use crate::cluster::World;
use crate::error::Result;
use crate::geo::{Frame, Point, Polygon, Position, wrap_degrees};
use crate::stats::range;

/// Relative changes from a 1-D profile, trilinear between nodes and constant outwards from the faces.
///
/// In a model with [`super::Relief`] the depths are stretched ones, and there are two nodes at the Moho: one
/// [`Volume::HAIR_KM`] above it, and one on it.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct Volume {
    /// Longitudes, latitudes and depths in km. Each rises strictly and has at least two values; longitudes may pass
    /// 180 degrees.
    pub axes: [Vec<f64>; 3],
    /// For P and for S, by longitude, latitude and depth.
    pub anomalies: [Array3<f32>; 2],
}

impl Volume {
    /// The most nodes of the map grid onto which a volume is resampled.
    const RESAMPLED_NODES: f64 = 1.2e7;

    pub const HAIR_KM: f64 = 1e-4;

    /// From velocities in km/s, laid out as [`Volume::anomalies`].
    pub fn from_velocities(axes: [Vec<f64>; 3], velocities: [Array3<f32>; 2], profile: &Profile) -> Self {
        let anomalies = Wave::BOTH.map(|wave| {
            let reference: Vec<f64> = axes[2].iter().map(|&depth| profile.velocity(wave, depth)).collect();
            Array3::from_shape_fn(velocities[wave].dim(), |(i, j, k)| {
                (f64::from(velocities[wave][[i, j, k]]) / reference[k] - 1.0) as f32
            })
        });
        Self { axes, anomalies }
    }

    pub fn at(&self, wave: Wave, position: Position) -> f64 {
        let [(i, a), (j, b)] = horizontal_cells(&self.axes[0], &self.axes[1], position);
        let (k, c) = cell(&self.axes[2], position.depth_km);
        let corner = |corner: usize| {
            let di = corner >> 2;
            let dj = corner >> 1 & 1;
            let dk = corner & 1;
            let node = [i + di, j + dj, k + dk];
            [1.0 - a, a][di] * [1.0 - b, b][dj] * [1.0 - c, c][dk] * f64::from(self.anomalies[wave][node])
        };
        (0..8).map(corner).sum()
    }

    /// Collective: the volume on `grid`.
    pub fn on_grid(&self, world: &World, frame: &Frame, grid: Grid) -> Field {
        self.at_depths(world, frame, grid, &grid.axis(2))
    }

    /// Collective: the volume on the field grid of `surfaces`. Crust and mantle each take only their own values.
    pub fn between(&self, world: &World, frame: &Frame, surfaces: &Surfaces) -> Field {
        let grid = surfaces.field_grid();
        let depths: Vec<f64> = grid.axis(2).into_iter().map(|depth| surfaces.within_own_layer(depth)).collect();
        self.at_depths(world, frame, grid, &depths)
    }

    /// Collective: a field whose levels have the volume's values at these depths.
    fn at_depths(&self, world: &World, frame: &Frame, grid: Grid, depths_km: &[f64]) -> Field {
        Field::by_columns(world, grid, |wave, column, values| {
            let top = frame.position(grid.top_of(column));
            for (value, &depth_km) in values.iter_mut().zip(depths_km) {
                *value = self.at(wave, Position { depth_km, ..top }) as f32;
            }
        })
    }

    /// A map grid that holds the volume, as far as it lies within `reach_km` of the frame's centre, at a third of its
    /// horizontal spacing and half of its vertical one where memory allows.
    pub fn fine_grid(&self, frame: &Frame, reach_km: f64) -> Result<Grid> {
        let [longitudes, latitudes, depths] = &self.axes;
        let at = |&longitude: &f64, &latitude: &f64| frame.project(Position { latitude, longitude, depth_km: 0.0 });
        let points: Vec<Point> =
            longitudes.iter().flat_map(|lon| latitudes.iter().map(move |lat| at(lon, lat))).collect();
        let within = |ends: [f64; 2]| ends.map(|end| end.clamp(-reach_km, reach_km));
        let x = within(range(points.iter().map(|p| p.x)));
        let y = within(range(points.iter().map(|p| p.y)));
        let z = [depths[0], depths[depths.len() - 1].min(800.0)];
        // The nodes next to the Moho may lie at any distance from it, and say nothing about the spacing.
        let finest = |axis: &[f64]| {
            let steps: Vec<f64> = axis.windows(2).map(|pair| pair[1] - pair[0]).collect();
            let at_moho = steps.iter().position(|step| (step - Self::HAIR_KM).abs() < 1e-9).filter(|_| steps.len() > 3);
            let usual = (0..steps.len()).filter(|&step| at_moho.is_none_or(|hair| step.abs_diff(hair) > 1));
            range(usual.map(|step| steps[step]))[0]
        };
        let across = 111.2 * finest(latitudes).min(finest(longitudes) * frame.centre()[0].to_radians().cos()) / 3.0;
        let down = finest(depths) / 2.0;
        let nodes = ((x[1] - x[0]) / across + 2.0) * ((y[1] - y[0]) / across + 2.0) * ((z[1] - z[0]) / down + 2.0);
        let coarser = (nodes / Self::RESAMPLED_NODES).cbrt().max(1.0);
        Grid::covering([x, y, z], [across * coarser, across * coarser, down * coarser])
    }
}

/// The cell of a rising axis that holds `value`, and how far into it the value lies; clamped to the ends.
pub(super) fn cell(axis: &[f64], value: f64) -> (usize, f64) {
    let cell = axis.partition_point(|&node| node <= value).clamp(1, axis.len() - 1) - 1;
    (cell, ((value - axis[cell]) / (axis[cell + 1] - axis[cell])).clamp(0.0, 1.0))
}

/// [`cell`] in longitude, whichever way round the axis counts it, and in latitude.
pub fn horizontal_cells(longitudes: &[f64], latitudes: &[f64], position: Position) -> [(usize, f64); 2] {
    let middle = (longitudes[0] + longitudes[longitudes.len() - 1]) / 2.0;
    [cell(longitudes, middle + wrap_degrees(position.longitude - middle)), cell(latitudes, position.latitude)]
}

/// A prism with a free outline, in which velocities differ from the profile's.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct Body {
    pub outline: Polygon,
    pub depths_km: [f64; 2],
    /// Relative changes of Vp and Vs.
    pub amplitudes: [f64; 2],
}
