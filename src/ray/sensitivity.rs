//! How the time of an arrival in a 1-D model depends on the velocity of each of the model's rows.

use super::branch::{Branch, BranchSearch, End};
use super::layers::{GradientLayer, flatten};
use super::{RayModel, Request};
use crate::catalog::Wave;
use crate::model::Profile;

/// The two rows of the profile between which a flattened layer lies, and the lower row's share of the velocity at the
/// layer's top and bottom.
#[derive(Clone, Copy)]
struct BoundingRows {
    rows: [usize; 2],
    lower_part: [f64; 2],
}

impl BoundingRows {
    fn new(profile: &Profile, wave: Wave, layer: &GradientLayer) -> Self {
        let all = profile.rows();
        let next = all.partition_point(|row| flatten(row.depth_km) <= 0.5 * (layer.top + layer.bottom));
        let rows = [next.saturating_sub(1), next.min(all.len() - 1)];
        let [top, bottom] = rows.map(|row| flatten(all[row].depth_km));
        let [upper, lower] = rows.map(|row| all[row].velocity(wave));
        let lower_part = [layer.top, layer.bottom].map(|depth| {
            let fraction = if bottom > top { (depth - top) / (bottom - top) } else { 0.0 };
            fraction * lower / (upper + fraction * (lower - upper))
        });
        Self { rows, lower_part }
    }

    /// Divides time that is spent at a flattened depth between the two rows.
    fn add_time(&self, layer: &GradientLayer, depth: f64, time_s: f64, times: &mut [f64]) {
        let fraction = (depth - layer.top) / (layer.bottom - layer.top).max(1e-12);
        // A row's part of the velocity is linear in slowness, not in depth.
        let fraction = fraction * layer.velocity(layer.bottom) / layer.velocity(depth);
        let lower = time_s * (self.lower_part[0] + fraction * (self.lower_part[1] - self.lower_part[0]));
        times[self.rows[0]] += time_s - lower;
        times[self.rows[1]] += lower;
    }
}

/// Computes derivatives of travel times by the velocities of a 1-D model.
pub struct Sensitivity<'a> {
    medium: &'a RayModel,
    owners: [Vec<BoundingRows>; 2],
    /// The last source of each wave, with its legs.
    sources: [End; 2],
    branches: Vec<Branch>,
    times: Vec<f64>,
}

impl<'a> Sensitivity<'a> {
    /// `medium` must have been made from `profile`.
    pub fn new(medium: &'a RayModel, profile: &Profile) -> Self {
        let owners =
            |wave: Wave| medium.fans[wave].layers.iter().map(|layer| BoundingRows::new(profile, wave, layer)).collect();
        Self {
            medium,
            owners: Wave::BOTH.map(owners),
            sources: Default::default(),
            branches: Vec::new(),
            times: vec![0.0; profile.rows().len()],
        }
    }

    /// For each row of the profile, minus the derivative of the travel time by the logarithm of that row's velocity, in
    /// s. This is the time that the ray spends under that row's influence, so the values add up to the travel time.
    pub fn times(&mut self, &Request { source, station, wave, route }: &Request) -> &[f64] {
        let fan = &self.medium.fans[wave];
        let end = &mut self.sources[wave];
        fan.place(end, source.z);
        let receiver = &self.medium.receivers[station as usize][wave];
        let distance = self.medium.frame.distance(source, self.medium.stations[station as usize]);
        fan.branches(end, receiver, distance, BranchSearch::fastest(route), &mut self.branches);
        let Branch { p, apex, time, .. } = self.branches[0];
        self.times.fill(0.0);
        let mut left = time;
        let legs = fan.layers.between(end.level, apex).chain(fan.layers.between(apex, receiver.level));
        for (number, entry, exit) in legs.filter(|(_, entry, exit)| entry != exit) {
            let layer = &fan.layers[number];
            let crossing = layer.cross(p, entry, exit);
            let spent = crossing.leg.intercept + p * crossing.leg.distance;
            if spent.is_finite() {
                let depth = entry + (exit - entry) * mean_fraction(p, crossing.velocities, crossing.cosines);
                self.owners[wave][number].add_time(layer, depth, spent, &mut self.times);
                left -= spent;
            }
        }
        // A head wave spends the rest of its time running along the apex.
        self.owners[wave][apex.layer].add_time(&fan.layers[apex.layer], apex.depth, left, &mut self.times);
        &self.times
    }
}

/// How far through a layer a circular arc has its mean slowness over time, by Simpson's rule along its length.
fn mean_fraction(p: f64, [v0, v1]: [f64; 2], [c0, c1]: [f64; 2]) -> f64 {
    let middle_cosine = (c0 + c1) / ((p * (v0 + v1)).powi(2) + (c0 + c1).powi(2)).sqrt();
    let middle = (c0 + middle_cosine) / (c0 + 2.0 * middle_cosine + c1);
    let at_middle = 4.0 / (v0 + middle * (v1 - v0));
    let at_exit = 1.0 / v1;
    let in_slowness = (middle * v1 * 0.25 * at_middle * at_middle + at_exit) / (1.0 / v0 + at_middle + at_exit);
    in_slowness * v0 / (v1 - in_slowness * (v1 - v0))
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;
    use crate::catalog::Route;
    use crate::geo::{Frame, Point};
    use crate::ray::Tracer;
    use crate::testing::{profile, seeded};

    proptest! {
        #![proptest_config(seeded(48))]

        #[test]
        fn times_are_the_finite_differences(depth in 0.0..45.0, distance in 1.0..250.0f64, route in 0..4usize) {
            let route = [Route::First, Route::Crust, Route::Mantle, Route::Reflected][route];
            let rows = [(0.0, 4.0), (6.0, 5.6), (15.0, 6.0), (15.0, 6.4), (32.0, 6.7), (32.0, 7.9), (80.0, 8.2)];
            let medium = |rows: &[(f64, f64)]| {
                RayModel::new(Frame::new(0.0, 0.0), &profile(rows), vec![Point { x: 0.0, y: 0.0, z: -0.8 }], 0.0, 200.0)
            };
            let request = Request { source: Point { x: distance, y: 0.0, z: depth }, station: 0, wave: Wave::P, route };
            let times = Sensitivity::new(&medium(&rows), &profile(&rows)).times(&request).to_vec();
            for (row, time) in times.iter().enumerate() {
                let [slow, fast] = [-1e-4f64, 1e-4].map(|change| {
                    let mut rows = rows;
                    rows[row].1 *= change.exp();
                    Tracer::layered(&medium(&rows)).trace(&[request])[0].time_s
                });
                let expected = (slow - fast) / 2e-4;
                prop_assert!((time - expected).abs() < 0.003 * slow, "row {row}: {time} against {expected}");
            }
        }
    }
}
