//! The first two stages of a map: each event's time, and then the average velocity with each event's direction.

use nalgebra::{Matrix2, Vector2};

use super::gather::Gather;
use super::spline::Front;
use crate::stats::{SIGMA_PER_MAD, mean, median};

pub struct Average {
    /// In s/km.
    pub slowness: f64,
    /// For each gather: its time in the middle of its stations, and the change of that across the rays in s/km.
    lines: Vec<Vector2<f64>>,
}

/// Fits straight wavefronts in a uniform medium, with weights that ignore outliers. `None` if the delays span no
/// distance. `deviation` is the prior on a wave's direction, in radians.
pub fn fit(gathers: &[Gather], deviation: f64) -> Option<Average> {
    let slowness = median(gathers.iter().filter_map(median_slowness))?;
    let offset = |gather: &Gather| match gather.fan.front {
        Front::Fixed => 0.0,
        _ => median(rows(gather).map(|row| row.time_s - slowness * row.distance_km)).unwrap_or(0.0),
    };
    let mut average = Average { slowness, lines: gathers.iter().map(|g| Vector2::new(offset(g), 0.0)).collect() };
    for _ in 0..12 {
        average.improve(gathers, deviation)?;
    }
    Some(average)
}

/// The distance from which a gather's distances count here, in km.
fn middle_km(gather: &Gather) -> f64 {
    let distances = gather.fan.stations.iter().map(|station| station.distance_km);
    if let Front::Fixed = gather.fan.front { 0.0 } else { mean(distances).unwrap_or(0.0) }
}

/// A wave's slowness along the great circle, if it has this one across it.
fn along(slowness: f64, across: f64) -> f64 {
    slowness * (1.0 - (across / slowness).powi(2).min(0.5)).sqrt()
}

struct Row {
    time_s: f64,
    uncertainty_s: f64,
    distance_km: f64,
    /// The time's derivatives by the gather's line.
    line: Vector2<f64>,
}

fn rows(gather: &Gather) -> impl Iterator<Item = Row> {
    let middle_km = middle_km(gather);
    gather.data.iter().zip(&gather.fan.stations).map(move |(datum, station)| {
        let line = match gather.fan.front {
            Front::Fixed => Vector2::zeros(),
            Front::Shifted => Vector2::x(),
            Front::Free { .. } => Vector2::new(1.0, station.angle * gather.fan.width_km),
        };
        Row {
            time_s: datum.time_s,
            uncertainty_s: datum.uncertainty_s,
            distance_km: station.distance_km - middle_km,
            line,
        }
    })
}

/// The median slope between the nearer half of the stations and the further one.
fn median_slowness(gather: &Gather) -> Option<f64> {
    let mut rows: Vec<Row> = rows(gather).collect();
    rows.sort_by(|a, b| a.distance_km.total_cmp(&b.distance_km));
    let spans: Vec<(f64, f64)> = match gather.fan.front {
        Front::Fixed => rows.iter().map(|row| (row.time_s, row.distance_km)).collect(),
        _ => {
            let pairs = rows.iter().zip(&rows[rows.len() / 2..]);
            pairs.map(|(near, far)| (far.time_s - near.time_s, far.distance_km - near.distance_km)).collect()
        }
    };
    median(spans.into_iter().filter(|span| span.1 > 1e-3).map(|(time, distance)| time / distance))
}

impl Average {
    /// The coefficients of each gather's straight wavefront on the model's edge.
    pub fn fronts(&self, gathers: &[Gather]) -> Vec<Vec<f64>> {
        let front = |(gather, line): (&Gather, &Vector2<f64>)| {
            let middle_km = middle_km(gather);
            gather.fan.front.sampled(|across_km| {
                let edge_km = gather.fan.edge_km(across_km / gather.fan.width_km);
                line.x + line.y * across_km + along(self.slowness, line.y) * (edge_km - middle_km)
                    - self.slowness * edge_km
            })
        };
        gathers.iter().zip(&self.lines).map(front).collect()
    }

    /// One step of reweighted least squares, with each gather's line eliminated.
    fn improve(&mut self, gathers: &[Gather], deviation: f64) -> Option<()> {
        let residual = |row: &Row, line: &Vector2<f64>| {
            row.time_s - along(self.slowness, line.y) * row.distance_km - row.line.dot(line)
        };
        let all = gathers.iter().zip(&self.lines).flat_map(|(gather, line)| rows(gather).map(move |row| (row, line)));
        let scale =
            (SIGMA_PER_MAD * median(all.map(|(row, line)| residual(&row, line).abs() / row.uncertainty_s))?).max(1e-3);
        let mut curvature = 0.0;
        let mut gradient = 0.0;
        let mut eliminated = Vec::new();
        for (gather, line) in gathers.iter().zip(&self.lines) {
            let stiffness = (self.slowness * deviation).powi(-2).min(1e12);
            let mut normal = Matrix2::new(f64::from(gather.fan.front.size() == 0), 0.0, 0.0, stiffness);
            let mut coupling = Vector2::zeros();
            let mut right = Vector2::new(0.0, -stiffness * line.y);
            for row in rows(gather) {
                let residual = residual(&row, line);
                let sigma = scale * row.uncertainty_s;
                let weight = 1.0 / (sigma * sigma + (residual / 2.5).powi(2));
                normal += row.line * row.line.transpose() * weight;
                coupling += row.line * (weight * row.distance_km);
                right += row.line * (weight * residual);
                curvature += gather.weight * weight * row.distance_km * row.distance_km;
                gradient += gather.weight * weight * row.distance_km * residual;
            }
            let inverse = normal.try_inverse()?;
            curvature -= gather.weight * coupling.dot(&(inverse * coupling));
            gradient -= gather.weight * coupling.dot(&(inverse * right));
            eliminated.push((inverse * right, inverse * coupling));
        }
        let step = gradient / curvature;
        self.slowness += step;
        self.lines.iter_mut().zip(eliminated).for_each(|(line, (own, coupled))| *line += own - coupled * step);
        step.is_finite().then_some(())
    }
}
