//! The time and slowness of teleseismic P in a spherical Earth, by ray integrals in closed form over thin shells whose
//! velocity is a power of the radius (Bullen's law).

use serde::{Deserialize, Serialize};

use crate::catalog::Wave;
use crate::geo::EARTH_RADIUS_KM;
use crate::model::Profile;

const THICKEST_SHELL_KM: f64 = 25.0;

#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
pub struct Arrival {
    pub time_s: f64,
    /// Horizontal, at the surface.
    pub slowness_s_km: f64,
}

/// A model from the surface to the core.
pub struct Mantle(pub Profile);

struct Shell {
    /// Radius over velocity at the top and the bottom: the parameter, in s per radian, of a ray that is level there.
    level: [f64; 2],
    /// How often a ray crosses it, once above the source and twice below, over the exponent of `level` in the radius.
    weight: f64,
}

/// The rays that leave one source downward and turn in the mantle.
pub struct Rays {
    shells: Vec<Shell>,
    /// Ray parameters, falling, with their distances in radians.
    fan: Vec<(f64, f64)>,
}

impl Mantle {
    pub fn rays(&self, source_km: f64) -> Rays {
        let source_km = source_km.max(0.0);
        let mut depths: Vec<f64> = self.0.rows().iter().map(|row| row.depth_km).chain([source_km]).collect();
        depths.sort_by(f64::total_cmp);
        let mut shells = Vec::new();
        let mut parameters = Vec::new();
        for pair in depths.windows(2).filter(|pair| pair[1] > pair[0] + 1e-6) {
            let parts = ((pair[1] - pair[0]) / THICKEST_SHELL_KM).ceil();
            let ends = [self.0.velocity(Wave::P, pair[0]), self.0.velocity_above(Wave::P, pair[1])];
            for part in 0..parts as usize {
                let shares = [part as f64 / parts, (part + 1) as f64 / parts];
                let radii = shares.map(|share| EARTH_RADIUS_KM - pair[0] - share * (pair[1] - pair[0]));
                let level = [0, 1].map(|end| radii[end] / (ends[0] + shares[end] * (ends[1] - ends[0])));
                let crossings = if pair[0] >= source_km { 2.0 } else { 1.0 };
                shells
                    .push(Shell { level, weight: crossings * (radii[0] / radii[1]).ln() / (level[0] / level[1]).ln() });
                parameters.extend(level.into_iter().filter(|_| pair[0] >= source_km));
            }
        }
        parameters.dedup();
        let mut rays = Rays { shells, fan: Vec::new() };
        rays.fan = parameters.into_iter().map(|parameter| (parameter, rays.trace(parameter).0)).collect();
        rays
    }
}

impl Rays {
    /// Distance in radians and time in s.
    fn trace(&self, parameter: f64) -> (f64, f64) {
        let mut distance = 0.0;
        let mut time = 0.0;
        for shell in self.shells.iter().take_while(|shell| shell.level[0] > parameter) {
            let [top, bottom] = shell.level.map(|level| (level * level - parameter * parameter).max(0.0).sqrt());
            distance += shell.weight * (top.atan2(parameter) - bottom.atan2(parameter));
            time += shell.weight * (top - bottom);
        }
        (distance, time)
    }

    /// The earliest; `None` in the core's shadow, and nearer than any ray that leaves downward.
    pub fn first_p(&self, degrees: f64) -> Option<Arrival> {
        let target = degrees.to_radians();
        let brackets = self.fan.windows(2).filter(|pair| (pair[0].1 - target) * (pair[1].1 - target) <= 0.0);
        let arrivals = brackets.map(|pair| {
            let (mut near, mut far) =
                if pair[0].1 < pair[1].1 { (pair[0].0, pair[1].0) } else { (pair[1].0, pair[0].0) };
            for _ in 0..12 {
                let middle = (near + far) / 2.0;
                if self.trace(middle).0 < target { near = middle } else { far = middle }
            }
            let (distance, time) = self.trace(near);
            Arrival { time_s: time + near * (target - distance), slowness_s_km: near / EARTH_RADIUS_KM }
        });
        arrivals.min_by(|a, b| a.time_s.total_cmp(&b.time_s))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn rays_in_a_uniform_sphere_are_chords() {
        let rays = Mantle(crate::testing::profile(&[(0.0, 10.0), (2900.0, 10.0)])).rays(371.0);
        let chord = (6371.0f64.powi(2) + 6000.0f64.powi(2) - 6371.0 * 6000.0).sqrt();
        let arrival = rays.first_p(60.0).unwrap();
        assert!((arrival.time_s - chord / 10.0).abs() < 1e-6);
        assert!((arrival.slowness_s_km - 6000.0 * 0.75f64.sqrt() / chord / 10.0).abs() < 1e-6);
        assert_eq!(rays.first_p(140.0), None);
    }

    #[test]
    fn iasp91_matches_taup() {
        // Depth, distance, time and slowness in s/degree from ObsPy 1.5.2.
        let mantle = Mantle(crate::formats::iasp91());
        for (depth_km, degrees, time_s, slowness) in [
            (0.0, 30.0, 370.264, 8.846),
            (10.0, 22.0, 294.271, 10.689),
            (33.0, 47.3, 510.162, 7.785),
            (120.0, 60.0, 593.811, 6.836),
            (410.0, 75.0, 657.835, 5.644),
            (600.0, 33.0, 346.945, 8.392),
            (660.0, 90.0, 711.225, 4.607),
            (15.0, 97.0, 810.881, 4.487),
        ] {
            let arrival = mantle.rays(depth_km).first_p(degrees).unwrap();
            assert!((arrival.time_s - time_s).abs() < 0.02, "{arrival:?} at {degrees}");
            assert!(
                (arrival.slowness_s_km * crate::geo::KM_PER_DEGREE - slowness).abs() < 0.01,
                "{arrival:?} at {degrees}"
            );
        }
    }
}
