//! One wave's 1-D model in the flattened Earth, as layers of constant velocity gradient, and closed-form rays through
//! them.

use std::ops::Add;

use super::MAX_DEPTH_KM;
use crate::catalog::Wave;
use crate::geo::EARTH_RADIUS_KM as R;
use crate::model::Profile;

/// The flattened velocity is not quite linear in depth. It is cut into linear layers that are right to this fraction.
const LINEARITY: f64 = 1e-5;

/// The depth in the flattened Earth that stands for a true depth.
pub fn flatten(depth_km: f64) -> f64 {
    -R * (-depth_km / R).ln_1p()
}

/// A layer of constant gradient. Its depths (km) and velocities (km/s) are those of the flattened Earth.
#[derive(Debug, Clone, Copy)]
pub struct GradientLayer {
    pub top: f64,
    pub bottom: f64,
    pub top_velocity: f64,
    pub gradient: f64,
    /// The number of velocity discontinuities above this layer. A *zone* is a run of layers without a discontinuity
    /// between them.
    pub zone: usize,
    /// Whether it lies below the Moho.
    pub in_mantle: bool,
}

impl GradientLayer {
    #[inline]
    pub fn velocity(&self, depth: f64) -> f64 {
        self.top_velocity + self.gradient * (depth - self.top)
    }

    /// The arc of a ray with ray parameter `p` between two depths in this layer.
    #[inline]
    pub fn cross(&self, p: f64, from: f64, to: f64) -> Crossing {
        let v = [self.velocity(from), self.velocity(to)];
        let thickness = (to - from).abs();
        let squares = v.map(|v| 1.0 - p * p * v * v);
        let [c0, c1] = squares.map(|square| if square > 1e-14 { square.sqrt() } else { 0.0 });
        let mut crossing = Crossing { leg: Leg::default(), velocities: v, cosines: [c0, c1] };
        if thickness == 0.0 {
            return crossing;
        }
        if squares[0].min(squares[1]) < -1e-12 || c0 + c1 == 0.0 {
            return Crossing { leg: Leg::BLOCKED, ..crossing };
        }
        // The arc's time is atanh(g y) / g, written so that it holds as the gradient g or p goes to zero.
        let run = thickness * (v[0] + v[1]) / (c0 + c1);
        let y = run * (1.0 + c0 * c1) / (v[0] * v[0] + v[1] * v[1] * c0 * c0);
        let q = (self.gradient * y).powi(2);
        let factor = if q < 0.04 {
            1.0 + q * (1.0 / 3.0 + q * (1.0 / 5.0 + q * (1.0 / 7.0 + q / 9.0)))
        } else {
            q.sqrt().atanh() / q.sqrt()
        };
        crossing.leg = Leg { distance: p * run, intercept: y * factor - p * p * run };
        crossing
    }
}

/// A downgoing or upgoing part of a ray.
#[derive(Debug, Clone, Copy, Default)]
pub struct Leg {
    /// The horizontal distance that it covers.
    pub distance: f64,
    /// Its intercept time tau: the travel time minus `p` times the distance.
    pub intercept: f64,
}

impl Leg {
    /// Stands for a leg that does not exist, because the ray turns before it reaches the end.
    pub const BLOCKED: Leg = Leg { distance: f64::INFINITY, intercept: f64::INFINITY };
}

impl Add for Leg {
    type Output = Leg;

    #[inline]
    fn add(self, other: Leg) -> Leg {
        Leg { distance: self.distance + other.distance, intercept: self.intercept + other.intercept }
    }
}

/// A ray's way through one layer, with the velocity and the cosine of its angle from the vertical at both ends.
#[derive(Debug, Clone, Copy)]
pub struct Crossing {
    pub leg: Leg,
    pub velocities: [f64; 2],
    pub cosines: [f64; 2],
}

/// A flattened depth, and the layer that it belongs to. At a discontinuity the layer says which side is meant.
#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub struct Level {
    pub depth: f64,
    pub layer: usize,
}

/// The layers of one wave, from the top down.
#[derive(Debug, Clone)]
pub struct Layers(Vec<GradientLayer>);

impl std::ops::Deref for Layers {
    type Target = [GradientLayer];

    fn deref(&self) -> &[GradientLayer] {
        &self.0
    }
}

impl Layers {
    /// From `top_km` down to [`MAX_DEPTH_KM`].
    pub fn new(profile: &Profile, wave: Wave, top_km: f64) -> Self {
        let inner = profile.rows().iter().map(|row| row.depth_km).filter(|&z| z > top_km && z < MAX_DEPTH_KM);
        let mut depths: Vec<f64> = [top_km].into_iter().chain(inner).chain([MAX_DEPTH_KM]).collect();
        depths.dedup();
        let mut layers = Vec::new();
        let mut zone = 0;
        let moho_km = profile.moho_km().unwrap_or(f64::INFINITY);
        for pair in depths.windows(2) {
            let top = pair[0];
            let thickness = pair[1] - pair[0];
            let v0 = profile.velocity(wave, top);
            let v1 = profile.velocity_above(wave, pair[1]);
            let jumps = top == moho_km || (v0 / profile.velocity_above(wave, top) - 1.0).abs() > 1e-9;
            zone += usize::from(top > top_km && jumps);
            let in_mantle = top >= moho_km;
            let curvature = ((v1 - v0) / thickness).abs() / (R * v0.min(v1)) + 1.0 / (R * R);
            let parts = (thickness / (8.0 * LINEARITY / curvature).sqrt()).ceil();
            let flat = |part: usize| {
                let fraction = part as f64 / parts;
                let depth = if fraction < 1.0 { top + fraction * thickness } else { pair[1] };
                (flatten(depth), (v0 + fraction * (v1 - v0)) * R / (R - depth))
            };
            for part in 0..parts as usize {
                let (top, top_velocity) = flat(part);
                let (bottom, bottom_velocity) = flat(part + 1);
                let gradient = if bottom > top { (bottom_velocity - top_velocity) / (bottom - top) } else { 0.0 };
                layers.push(GradientLayer { top, bottom, top_velocity, gradient, zone, in_mantle });
            }
        }
        Self(layers)
    }

    /// A true depth in km as a level. On a boundary it counts to the layer below.
    pub fn level(&self, depth_km: f64) -> Level {
        let depth = flatten(depth_km.min(MAX_DEPTH_KM));
        Level { depth, layer: self.partition_point(|layer| layer.top <= depth).saturating_sub(1) }
    }

    pub fn velocity(&self, level: Level) -> f64 {
        self[level.layer].velocity(level.depth)
    }

    /// Each layer from one level to another, upwards or downwards: its number and the depths of entry and exit.
    #[inline]
    pub fn between(&self, from: Level, to: Level) -> impl Iterator<Item = (usize, f64, f64)> + '_ {
        let down = to.layer >= from.layer;
        let last = from.layer.abs_diff(to.layer);
        (0..last + 1).map(move |step| {
            let number = if down { from.layer + step } else { from.layer - step };
            let GradientLayer { top, bottom, .. } = self[number];
            let (entry, exit) = if down { (top, bottom) } else { (bottom, top) };
            (number, if step == 0 { from.depth } else { entry }, if step == last { to.depth } else { exit })
        })
    }

    pub fn leg(&self, p: f64, from: Level, to: Level) -> Leg {
        let crossings = self.between(from, to).map(|(layer, entry, exit)| self[layer].cross(p, entry, exit).leg);
        crossings.fold(Leg::default(), Add::add)
    }
}
