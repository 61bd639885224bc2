//! Resamples a finished run's model from its map grid (km east and north) onto longitude, latitude and depth, for
//! figures and exports.

use super::Run;
use crate::catalog::Wave;
use crate::error::Result;
use crate::geo::{Point, Position, wrap_degrees};
use crate::model::{Field, Grid, Gridded, Quantity, Spacing, known_mean};
use crate::stats::range;
use crate::tomography::resolution::Uncertainty;

/// For figures, a small model is sampled up to twice as finely as it is stored, to about so many nodes.
const AMPLE_NODES: f64 = 7e5;

impl Run {
    /// The model with its coverage and uncertainty, and what is resolved: by the uncertainty analysis if there is one,
    /// else where at least `min_rays` pass. A 1-D model fills a box round the stations and `hypocentres`.
    pub fn gridded(&self, hypocentres: &[Position], spacing: Spacing, min_rays: f64) -> Result<Gridded> {
        let grid =
            self.model.anomaly.as_ref().map_or_else(|| self.grid_around(hypocentres), |field| Ok(*field.grid()))?;
        let (finer, down_km) = match spacing.for_file {
            // GMT finds the layer of a depth by rounding down, which is safe only with a power of two as the step.
            true => (1.0, (grid.step[2] / 2.0).log2().floor().exp2()),
            false => ((grid.nodes() as f64 / AMPLE_NODES).sqrt().clamp(0.5, 1.0), grid.step[2]),
        };
        let across_km = spacing.horizontal_km.unwrap_or(finer * grid.step[0]);
        let mut model = Gridded::covering(self.extent_of(&grid), across_km, spacing.vertical_km.unwrap_or(down_km))?;
        model.reference = Some(self.model.profile.clone());
        let mut fields: Vec<Sampled> = self.model.anomaly.iter().map(Sampled::anomaly).collect();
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
            fields.push(Sampled {
                quantity: Quantity::Resolution,
                field: resolution_km,
                factor: 1.0,
                outside: unknown,
            });
            fields.push(Sampled { quantity: Quantity::Resolved, field: mask, factor: 1.0, outside: Some(0.0) });
        }
        self.sample(&mut model, &fields);
        let (measure, least, meaning): (fn(Wave) -> Quantity, _, _) = match uncertainty {
            Some(_) => {
                (Quantity::Resolved, 0.5, "the uncertainty analysis shows that the picks control the model".to_owned())
            }
            None => (Quantity::Rays, min_rays, format!("at least {min_rays} rays pass")),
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
        self.sample(&mut model, &[Sampled::anomaly(anomaly)]);
        let masks = like.values.iter().filter(|(quantity, _)| matches!(quantity, Quantity::Resolved(_)));
        model.values.extend(masks.map(|(quantity, mask)| (*quantity, mask.clone())));
        model
    }

    fn sample(&self, model: &mut Gridded, fields: &[Sampled]) {
        let layer = model.nodes() / model.axes[2].len();
        let tops: Vec<Point> = (0..layer).map(|node| self.model.frame.project(model.position(node))).collect();
        for Sampled { quantity, field, factor, outside } in fields {
            let mut values = Wave::BOTH.map(|_| Vec::with_capacity(model.nodes()));
            let [top, bottom] = field.grid().extent()[2];
            for depth in &model.axes[2] {
                // A depth that differs from a face's by rounding only is on it.
                let z = if (top - 1e-9..=bottom + 1e-9).contains(depth) { depth.clamp(top, bottom) } else { *depth };
                for point in tops.iter().map(|top| Point { z, ..*top }) {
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
