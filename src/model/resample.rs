//! Cutting and resampling what a study starts from.

use ndarray::{Array3, s};

use super::{Model, Profile, Topography, Volume};
use crate::catalog::Wave;
use crate::geo::{Point, Position, wrap_degrees};
use crate::stats::range;

/// A model is sampled at half its horizontal spacing if that gives fewer nodes than this.
const MOST_NODES: usize = 8_000_000;

impl Volume {
    /// A 3-D model's changes from `profile`, on longitude and latitude axes that cover its grid.
    pub fn of_model(model: &Model, profile: &Profile) -> Option<Self> {
        let grid = model.anomaly.as_ref()?.grid();
        let centre = model.frame.centre()[1];
        let tops = || (0..grid.columns()).map(|column| model.frame.position(grid.point(column * grid.count[2])));
        let finer = if 4 * grid.nodes() < MOST_NODES { 2 } else { 1 };
        let axis = |[low, high]: [f64; 2], nodes: usize| -> Vec<f64> {
            let cells = finer * (nodes - 1);
            (0..=cells).map(|at| low + (high - low) * at as f64 / cells as f64).collect()
        };
        let longitudes = axis(range(tops().map(|top| centre + wrap_degrees(top.longitude - centre))), grid.count[0]);
        let latitudes = axis(range(tops().map(|top| top.latitude)), grid.count[1]);
        let depths = grid.axis(2);
        let mut velocities = Wave::BOTH.map(|_| Array3::zeros([longitudes.len(), latitudes.len(), depths.len()]));
        for (i, &longitude) in longitudes.iter().enumerate() {
            for (j, &latitude) in latitudes.iter().enumerate() {
                let top = model.frame.project(Position { latitude, longitude, depth_km: 0.0 });
                for (k, &z) in depths.iter().enumerate() {
                    for wave in Wave::BOTH {
                        velocities[wave][[i, j, k]] = model.velocity(wave, Point { z, ..top }) as f32;
                    }
                }
            }
        }
        Some(Self::from_velocities([longitudes, latitudes, depths], velocities, profile))
    }
}

impl Topography {
    /// The part around `places`, with a margin of their own extent; `None` if the grid has nothing there.
    pub fn around(&self, places: &[Position]) -> Option<Self> {
        let middle = (self.longitudes[0] + self.longitudes[self.longitudes.len() - 1]) / 2.0;
        let east = range(places.iter().map(|place| middle + wrap_degrees(place.longitude - middle)));
        let north = range(places.iter().map(|place| place.latitude));
        let margin = (east[1] - east[0]).max(north[1] - north[0]) + 0.02;
        let span = |axis: &[f64], [low, high]: [f64; 2]| {
            let first = axis.partition_point(|&node| node < low - margin).saturating_sub(1);
            let end = (axis.partition_point(|&node| node <= high + margin) + 1).min(axis.len());
            Some(first..end).filter(|span| span.len() >= 2)
        };
        let columns = span(&self.longitudes, east)?;
        let rows = span(&self.latitudes, north)?;
        let elevations_m = self.elevations_m.slice(s![columns.clone(), rows.clone()]).to_owned();
        Some(Self {
            longitudes: self.longitudes[columns].to_vec(),
            latitudes: self.latitudes[rows].to_vec(),
            elevations_m,
        })
    }
}
