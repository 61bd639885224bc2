//! First-arrival rays from the model's edge to the stations, through the current map.
//!
//! The eikonal equation is marched away from the source on a polar grid (second-order ENO differences and Heun steps;
//! Osher and Shu, 1991), which leaves the direction of the first arrival at every node. Each ray is followed back along
//! those directions, so it meets the incoming wavefront squarely without a search, and its time is summed along it.

use sprs::CsVecI;

use super::fan::{Fan, Polar};
use super::spline::Mesh;
use crate::geo::Point;
use crate::stats::range;

/// Nodes for each spline spacing, along the rays and across them.
const ALONG: f64 = 2.5;
const ACROSS: f64 = 3.0;

/// A phase-velocity map: squared slowness is `slowness²` times one plus the splines.
#[derive(Clone, Copy)]
pub struct SlownessMap<'a> {
    pub mesh: &'a Mesh,
    pub coefficients: &'a [f64],
    /// In s/km.
    pub slowness: f64,
}

impl SlownessMap<'_> {
    /// The squared slowness where the splines sum to `anomaly`.
    #[inline(always)]
    pub fn squared_slowness(&self, anomaly: f64) -> f64 {
        self.slowness * self.slowness * (1.0 + anomaly).max(0.1)
    }

    /// In km/s.
    pub fn velocity(&self, point: Point) -> f64 {
        self.squared_slowness(self.mesh.value(self.coefficients, point)).sqrt().recip()
    }
}

pub struct Ray {
    pub time_s: f64,
    /// Where it enters the model, across the direction of travel.
    pub entry_km: f64,
    /// The derivative of the time by each spline's coefficient.
    pub derivatives: CsVecI<f32, u32>,
}

/// The polar grid of one source.
struct Field<'a> {
    fan: &'a Fan,
    medium: SlownessMap<'a>,
    start_km: f64,
    step_km: f64,
    step_angle: f64,
    /// For each column.
    edges_km: Vec<f64>,
    /// The sine and cosine of the distance halfway between each row and the next.
    arcs: Vec<(f64, f64)>,
    /// The rays' change of angle in one step, in columns, row by row.
    drifts: Vec<f32>,
}

/// The ray to each of the fan's stations. `front` holds the coefficients of the incoming wavefront.
pub fn trace(fan: &Fan, medium: SlownessMap, front: &[f64]) -> Vec<Ray> {
    let field = Field::march(fan, medium, front);
    let mut sums = vec![0.0; medium.mesh.size()];
    fan.stations.iter().map(|&station| field.ray(station, front, &mut sums)).collect()
}

impl<'a> Field<'a> {
    fn march(fan: &'a Fan, medium: SlownessMap<'a>, front: &[f64]) -> Self {
        let spacing = medium.mesh.spacing_km;
        let columns = (2.0 * fan.half_angle * fan.width_km * ACROSS / spacing).ceil().max(2.0) as usize + 1;
        let step_km = spacing / ALONG;
        let step_angle = 2.0 * fan.half_angle / (columns - 1) as f64;
        let angles: Vec<f64> = (0..columns).map(|column| column as f64 * step_angle - fan.half_angle).collect();
        let edges_km: Vec<f64> = angles.iter().map(|&angle| fan.edge_km(angle)).collect();
        let start_km = range(edges_km.iter().copied())[0];
        let end_km = range(fan.stations.iter().map(|s| s.distance_km))[1];
        let rows = ((end_km - start_km) / step_km) as usize + 1;
        let middle = |row: usize| start_km + (row as f64 + 0.5) * step_km;
        let arcs: Vec<_> = (0..rows).map(|row| fan.arc(middle(row))).collect();
        let turns: Vec<_> = angles.iter().map(|angle| angle.sin_cos()).collect();

        // Times less those of the average velocity.
        let mut times: Vec<f64> = angles.iter().map(|angle| fan.front.value(front, angle * fan.width_km)).collect();
        let mut slopes = Slopes::new(&times);
        let mut squares = vec![0.0; columns];
        let mut shares = vec![0.0; columns];
        let mut half = vec![0.0; columns];
        let mut drifts = vec![0.0; rows * columns];
        for (row, drifts) in drifts.chunks_mut(columns).enumerate() {
            for column in 0..columns {
                shares[column] = ((middle(row) - edges_km[column]) / step_km + 0.5).clamp(0.0, 1.0) * step_km;
                let anomaly = || medium.mesh.value(medium.coefficients, fan.point(arcs[row], turns[column]));
                squares[column] = medium.squared_slowness(if shares[column] > 0.0 { anomaly() } else { 0.0 });
            }
            let cell_km = fan.width_at(middle(row)) * step_angle;
            // A ray may cross one column in a step and no more, which keeps the march stable near a source.
            let steepest = (cell_km / cell_km.hypot(step_km)).powi(2).min(0.6);
            let advance = |square: f64, slope: f64| (square - (slope / cell_km).powi(2).min(steepest * square)).sqrt();
            for (column, slope) in slopes.upwind(&times).iter().enumerate() {
                half[column] = times[column] + shares[column] * (advance(squares[column], *slope) - medium.slowness);
                drifts[column] = *slope as f32;
            }
            for (column, slope) in slopes.upwind(&half).iter().enumerate() {
                let ahead = advance(squares[column], *slope);
                times[column] = (times[column] + half[column] + shares[column] * (ahead - medium.slowness)) / 2.0;
                let mean_slope = (f64::from(drifts[column]) + slope) / 2.0;
                drifts[column] = (mean_slope * step_km / (cell_km * cell_km * ahead)).clamp(-1.0, 1.0) as f32;
            }
        }
        Self { fan, medium, start_km, step_km, step_angle, edges_km, arcs, drifts }
    }

    /// `sums` is scratch space that holds a zero for each spline.
    fn ray(&self, station: Polar, front: &[f64], sums: &mut [f64]) -> Ray {
        let fan = self.fan;
        let columns = self.edges_km.len();
        let between = |column: f64| {
            let left = (column.max(0.0) as usize).min(columns - 2);
            (left, (column - left as f64).clamp(0.0, 1.0))
        };
        let mut distance = station.distance_km;
        let mut column = (station.angle + fan.half_angle) / self.step_angle;
        let mut time_s = 0.0;
        let mut touched = Vec::with_capacity(128);
        let mut last_drift = 0.0;
        for row in (0..=((distance - self.start_km) / self.step_km) as usize).rev() {
            let drift_at = |column: f64| {
                let (left, share) = between(column);
                let drifts = &self.drifts[row * columns..];
                f64::from(drifts[left]) + share * f64::from(drifts[left + 1] - drifts[left])
            };
            let top = self.start_km + row as f64 * self.step_km;
            let (left, share) = between(column - last_drift);
            let edge = self.edges_km[left] + share * (self.edges_km[left + 1] - self.edges_km[left]);
            let length = (distance - top.max(edge)).max(0.0);
            let part = length / self.step_km;
            last_drift = part * drift_at(column - 0.5 * part * drift_at(column));
            let arc = if part > 0.999_999 { self.arcs[row] } else { fan.arc(distance - length / 2.0) };
            let angle = (column - last_drift / 2.0) * self.step_angle - fan.half_angle;
            let sideways = last_drift * self.step_angle * fan.radius_km() * arc.0;
            let path_km = (length * length + sideways * sideways).sqrt();
            let support = self.medium.mesh.support(fan.point(arc, angle.sin_cos()));
            let anomaly = support.iter().map(|&(spline, value)| self.medium.coefficients[spline] * value).sum();
            let slowness = self.medium.squared_slowness(anomaly).sqrt();
            let derivative = path_km * self.medium.slowness.powi(2) / (2.0 * slowness);
            for (spline, value) in support {
                if sums[spline] == 0.0 && derivative * value > 0.0 {
                    touched.push(spline as u32);
                }
                sums[spline] += derivative * value;
            }
            time_s += slowness * path_km;
            distance -= length;
            column -= last_drift;
            if edge >= top {
                break;
            }
        }
        let entry_km = (column * self.step_angle - fan.half_angle) * fan.width_km;
        time_s += self.medium.slowness * distance + fan.front.value(front, entry_km);
        touched.sort_unstable();
        let values = touched.iter().map(|&spline| std::mem::take(&mut sums[spline as usize]) as f32).collect();
        Ray { time_s, entry_km, derivatives: CsVecI::new(sums.len(), touched, values) }
    }
}

/// Differences of time across the rays, taken on the side from which the wave comes.
struct Slopes {
    /// Between neighbours, with two at each end that carry the incoming wavefront on.
    differences: Vec<f64>,
    upwind: Vec<f64>,
}

impl Slopes {
    fn new(times: &[f64]) -> Self {
        let count = times.len();
        let mut differences = vec![times[1] - times[0]; count + 3];
        differences[count + 1..].fill(times[count - 1] - times[count - 2]);
        Self { differences, upwind: vec![0.0; count] }
    }

    fn upwind(&mut self, times: &[f64]) -> &[f64] {
        self.differences[2..].iter_mut().zip(times.windows(2)).for_each(|(slot, pair)| *slot = pair[1] - pair[0]);
        let smoother = |a: f64, b: f64| if a.abs() < b.abs() { a } else { b };
        for (slope, d) in self.upwind.iter_mut().zip(self.differences.windows(4)) {
            let from_left = (d[1] + smoother(d[1] - d[0], d[2] - d[1]) / 2.0).max(0.0);
            let from_right = (d[2] - smoother(d[2] - d[1], d[3] - d[2]) / 2.0).min(0.0);
            *slope = if from_left > -from_right { from_left } else { from_right };
        }
        &self.upwind
    }
}
