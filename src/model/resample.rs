//! Cutting and resampling what a study starts from.

use ndarray::{Array3, s};

use super::{Field, Grid, Model, Profile, Relief, Topography, Volume};
use crate::catalog::Wave;
use crate::cluster::World;
use crate::error::Result;
use crate::geo::{Frame, Point, Position, wrap_degrees};
use crate::stats::range;

/// A model is sampled at half its horizontal spacing if that gives fewer nodes than this.
const MOST_NODES: usize = 8_000_000;

/// A model whose only 3-D part is its surfaces gets about this many columns from its centre to each side.
const COLUMNS_TO_SIDE: f64 = 150.0;

impl Model {
    /// Collective: a starting model on a map grid, as far as it lies within `reach_km` of the frame's centre.
    pub fn resampled(
        world: &World,
        frame: Frame,
        profile: &Profile,
        volume: Option<&Volume>,
        relief: Option<&Relief>,
        reach_km: f64,
    ) -> Result<Self> {
        let grid = match (volume, relief) {
            (None, None) => return Ok(Self::level(frame, profile.clone())),
            (Some(volume), _) => volume.fine_grid(&frame, reach_km)?,
            (None, Some(relief)) => {
                let [top, _, moho, _] = relief.levels.depths();
                let across = reach_km / COLUMNS_TO_SIDE;
                Grid::covering(
                    [[-reach_km, reach_km], [-reach_km, reach_km], [top, 2.0 * moho]],
                    [across, across, moho / 8.0],
                )?
            }
        };
        let surfaces = relief.map(|relief| relief.on_grid(&frame, grid));
        let anomaly = match (volume, &surfaces) {
            (Some(volume), Some(surfaces)) => volume.between(world, &frame, surfaces),
            (Some(volume), None) => volume.on_grid(world, &frame, grid),
            (None, _) => {
                Field::by_columns(world, surfaces.as_ref().map_or(grid, |s| s.field_grid()), |_, _, values| {
                    values.fill(0.0)
                })
            }
        };
        Ok(Self { frame, profile: profile.clone(), anomaly: Some(anomaly), surfaces })
    }

    /// Longitude and latitude axes that cover the grid of a 3-D model.
    fn map_axes(&self) -> Option<[Vec<f64>; 2]> {
        let grid = self.grid()?;
        let centre = self.frame.centre()[1];
        let tops = || (0..grid.columns()).map(|column| self.frame.position(grid.top_of(column)));
        let finer = if 4 * grid.nodes() < MOST_NODES { 2 } else { 1 };
        let axis = |[low, high]: [f64; 2], nodes: usize| -> Vec<f64> {
            let cells = finer * (nodes - 1);
            (0..=cells).map(|at| low + (high - low) * at as f64 / cells as f64).collect()
        };
        let longitudes = axis(range(tops().map(|top| centre + wrap_degrees(top.longitude - centre))), grid.count[0]);
        Some([longitudes, axis(range(tops().map(|top| top.latitude)), grid.count[1])])
    }

    /// Its surfaces as maps.
    pub fn relief(&self) -> Option<Relief> {
        let surfaces = self.surfaces.as_ref()?;
        let axes = self.map_axes()?;
        let map = |which: usize, level: f64| {
            Topography::from_fn(axes.clone(), |place| level + surfaces.relief_at(self.frame.project(place))[which])
        };
        let levels = surfaces.levels;
        Some(Relief { levels, ground: Some(map(0, levels.ground_km)), moho: levels.moho_km.map(|level| map(1, level)) })
    }

    /// The anomalies of a 3-D model, on longitude, latitude and stretched depth.
    pub fn volume(&self) -> Option<Volume> {
        let field = self.anomaly.as_ref()?;
        let [longitudes, latitudes] = self.map_axes()?;
        let moho_km = self.surfaces.as_ref().and_then(|surfaces| surfaces.levels.moho_km);
        let depths = Volume::depths_with_moho(self.grid()?.axis(2), moho_km);
        let mut anomalies = Wave::BOTH.map(|_| Array3::zeros([longitudes.len(), latitudes.len(), depths.len()]));
        for (i, &longitude) in longitudes.iter().enumerate() {
            for (j, &latitude) in latitudes.iter().enumerate() {
                let top = self.frame.project(Position { latitude, longitude, depth_km: 0.0 });
                for (k, &depth) in depths.iter().enumerate() {
                    let z = self.surfaces.as_ref().map_or(depth, |surfaces| surfaces.open_gap(depth));
                    for wave in Wave::BOTH {
                        anomalies[wave][[i, j, k]] = field.at(wave, Point { z, ..top }) as f32;
                    }
                }
            }
        }
        Some(Volume { axes: [longitudes, latitudes, depths], anomalies })
    }
}

impl Volume {
    /// A depth axis with the two nodes of a Moho put in.
    pub fn depths_with_moho(mut depths: Vec<f64>, moho_km: Option<f64>) -> Vec<f64> {
        if let Some(moho_km) = moho_km {
            depths.retain(|depth| (depth - moho_km).abs() > 10.0 * Self::HAIR_KM);
            depths.extend([moho_km - Self::HAIR_KM, moho_km]);
            depths.sort_unstable_by(f64::total_cmp);
        }
        depths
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
