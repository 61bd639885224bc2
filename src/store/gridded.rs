//! Resamples a finished run's model from its map grid (km east and north) onto longitude, latitude and depth, for
//! figures and exports.

use ndarray::Array2;

use super::Run;
use crate::catalog::Wave;
use crate::error::Result;
use crate::geo::{Point, Position, wrap_degrees};
use crate::model::{Field, Grid, Gridded, MohoMap, Quantity, Spacing, Surfaces, known_mean};
use crate::stats::range;
use crate::tomography::resolution::{RESOLVED_RAYS, Uncertainty};

/// For figures, a small model is sampled up to twice as finely as it is stored, to about so many nodes.
const AMPLE_NODES: f64 = 7e5;

impl Run {
    /// The model with its coverage and uncertainty, and what is resolved: by the uncertainty, or where at least
    /// `min_rays` pass. Those decide if they are given, unless `resolution uncertainty` has been run.
    /// A 1-D model fills a box round the stations and `hypocentres`.
    pub fn gridded(&self, hypocentres: &[Position], spacing: Spacing, min_rays: Option<f64>) -> Result<Gridded> {
        let grid = self.model.grid().map_or_else(|| self.grid_around(hypocentres), Ok)?;
        let (finer, down_km) = match spacing.for_file {
            // GMT finds the layer of a depth by rounding down, which is safe only with a power of two as the step.
            true => (1.0, (grid.step[2] / 2.0).log2().floor().exp2()),
            false => ((grid.nodes() as f64 / AMPLE_NODES).sqrt().clamp(0.5, 1.0), grid.step[2]),
        };
        let across_km = spacing.horizontal_km.unwrap_or(finer * grid.step[0]);
        let mut model = Gridded::covering(self.extent_of(&grid), across_km, spacing.vertical_km.unwrap_or(down_km))?;
        model.reference = Some(self.model.profile.clone());
        let surfaces = self.model.surfaces.as_ref();
        if let Some(field) = &self.model.anomaly {
            self.sample(&mut model, &[Sampled::anomaly(field)], surfaces);
        }
        let mut fields = Vec::new();
        if let Some(coverage) = &self.coverage {
            fields.push(Sampled { quantity: Quantity::Rays, field: &coverage.rays, factor: 1.0, outside: Some(0.0) });
            fields.push(Sampled {
                quantity: Quantity::WeightSum,
                field: &coverage.weight_sum_km,
                factor: 1.0,
                outside: Some(0.0),
            });
        }
        let uncertainty = self.uncertainty()?;
        if let Some(Uncertainty { sigma, resolution_km, mask, .. }) = &uncertainty {
            let unknown = Some(f32::NAN);
            fields.push(Sampled { quantity: Quantity::Sigma, field: sigma, factor: 100.0, outside: unknown });
            let lengths = |field| Sampled { quantity: Quantity::Resolution, field, factor: 1.0, outside: unknown };
            fields.extend(resolution_km.iter().map(lengths));
            fields.push(Sampled { quantity: Quantity::Resolved, field: mask, factor: 1.0, outside: Some(0.0) });
        }
        self.sample(&mut model, &fields, None);
        let has_mask = uncertainty.as_ref().is_some_and(|found| min_rays.is_none() || found.resolution_km.is_some());
        let min_rays = min_rays.unwrap_or(RESOLVED_RAYS.into());
        if let Some(surfaces) = surfaces {
            model.surfaces = Some((surfaces.levels, self.map(&model, |top| surfaces.offsets_at(top))));
            let sigmas = uncertainty.as_ref().and_then(|uncertainty| uncertainty.moho.as_deref());
            model.moho = surfaces.levels.moho_km.map(|_| self.moho_map(&model, sigmas, min_rays));
        }
        let (measure, least, meaning): (fn(Wave) -> Quantity, _, _) = match has_mask {
            true => (Quantity::Resolved, 0.5, "the picks, and not the prior, fix the velocity".to_owned()),
            false => (Quantity::Rays, min_rays, format!("at least {min_rays} rays pass")),
        };
        for wave in Wave::BOTH {
            if let Some(values) = model.values.get(&measure(wave)) {
                let mask = values.mapv(|value| f32::from(f64::from(value) >= least));
                model.values.insert(Quantity::Resolved(wave), mask);
                model.resolved_where.clone_from(&meaning);
            }
        }
        Ok(model)
    }

    /// Other anomalies on the run's grid, such as a test's, on the axes of `like` and with its masks.
    pub fn gridded_like(&self, like: &Gridded, anomaly: &Field) -> Gridded {
        let mut model = Gridded::new(like.axes.clone());
        self.sample(&mut model, &[Sampled::anomaly(anomaly)], None);
        let masks = like.values.iter().filter(|(quantity, _)| matches!(quantity, Quantity::Resolved(_)));
        model.values.extend(masks.map(|(quantity, mask)| (*quantity, mask.clone())));
        model
    }

    /// A value at each column of the run's grid, by the latitudes and longitudes of `like`.
    pub fn map_like(&self, like: &Gridded, values: &[f32]) -> Array2<f32> {
        let grid = self.model.grid().expect("a model with maps is in 3-D");
        self.map(like, |top| grid.on_map(values, top) as f32)
    }

    fn map<T>(&self, like: &Gridded, value: impl Fn(Point) -> T) -> Array2<T> {
        let [_, rows, columns] = like.shape();
        Array2::from_shape_fn([rows, columns], |(j, i)| value(self.model.frame.project(like.position(j * columns + i))))
    }

    fn moho_map(&self, like: &Gridded, sigmas_km: Option<&[f32]>, min_rays: f64) -> MohoMap {
        let reached = |rays: &Field| self.map(like, |top| f32::from(self.model.rays_at_moho(rays, top) >= min_rays));
        MohoMap {
            depth_km: self.map(like, |top| self.model.moho_km(top).unwrap_or(f64::NAN) as f32),
            sigma_km: sigmas_km.map(|sigmas| self.map_like(like, sigmas)),
            reached: self.coverage.as_ref().filter(|_| self.solved_for_moho()).map(|coverage| reached(&coverage.rays)),
        }
    }

    /// `surfaces` are given if the fields lie in their field depth.
    fn sample(&self, model: &mut Gridded, fields: &[Sampled], surfaces: Option<&Surfaces>) {
        let layer = model.nodes() / model.axes[2].len();
        let tops: Vec<Point> = (0..layer).map(|node| self.model.frame.project(model.position(node))).collect();
        for Sampled { quantity, field, factor, outside } in fields {
            let mut values = Wave::BOTH.map(|_| Vec::with_capacity(model.nodes()));
            let [top, bottom] = field.grid().extent()[2];
            for depth in &model.axes[2] {
                // A depth that differs from a face's by rounding only is on it.
                let z = if (top - 1e-9..=bottom + 1e-9).contains(depth) { depth.clamp(top, bottom) } else { *depth };
                for point in tops.iter().map(|top| Point { z, ..*top }) {
                    let point = surfaces.map_or(point, |surfaces| surfaces.to_field(point));
                    let corners = field.grid().corners(point);
                    let fixed = outside.filter(|_| !field.grid().contains(point));
                    for wave in Wave::BOTH {
                        let stored = field.of(wave);
                        let between =
                            || factor * known_mean(corners.map(|(node, weight)| (stored[node].into(), weight)));
                        values[wave].push(fixed.unwrap_or_else(|| between() as f32));
                    }
                }
            }
            for (wave, values) in Wave::BOTH.into_iter().zip(values) {
                model.insert(quantity(wave), values);
            }
        }
    }

    fn grid_around(&self, hypocentres: &[Position]) -> Result<Grid> {
        let stations = self.inputs.network.stations.iter().map(|station| &station.position);
        let points: Vec<Point> = stations.chain(hypocentres).map(|place| self.model.frame.project(*place)).collect();
        let [x, y] = [range(points.iter().map(|p| p.x)), range(points.iter().map(|p| p.y))];
        let z = range(points.iter().map(|p| p.z).chain([0.0]));
        let side = (x[1] - x[0]).max(y[1] - y[0]).max(1.0);
        let [x, y] = [x, y].map(|[low, high]| [low - 0.1 * side, high + 0.1 * side]);
        let z = [z[0], (1.25 * z[1]).max((0.2 * side).min(60.0))];
        let down = crate::stats::significant((z[1] - z[0]) / 60.0, 1);
        Grid::covering([x, y, z], [side / 25.0, side / 25.0, down])
    }

    /// The ranges of longitude, latitude and depth that hold a map grid.
    fn extent_of(&self, grid: &Grid) -> [[f64; 2]; 3] {
        let frame = &self.model.frame;
        let centre = self.model.frame.centre()[1];
        let tops: Vec<Position> =
            (0..grid.columns()).map(|column| frame.position(grid.point(column * grid.count[2]))).collect();
        let longitudes = range(tops.iter().map(|top| centre + wrap_degrees(top.longitude - centre)));
        let turn = if longitudes[0] < -180.0 { 360.0 } else { 0.0 };
        [longitudes.map(|end| end + turn), range(tops.iter().map(|top| top.latitude)), grid.extent()[2]]
    }
}

/// A stored field, and how it becomes a quantity.
struct Sampled<'a> {
    quantity: fn(Wave) -> Quantity,
    field: &'a Field,
    factor: f64,
    /// The value outside the stored grid. `None` continues the values on its faces.
    outside: Option<f32>,
}

impl<'a> Sampled<'a> {
    fn anomaly(field: &'a Field) -> Self {
        Self { quantity: Quantity::Anomaly, field, factor: 100.0, outside: None }
    }
}
