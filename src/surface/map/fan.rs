//! Polar coordinates about one source, and where its wave enters the model.

use std::f64::consts::{FRAC_PI_2, PI, TAU};

use nalgebra::Vector3;

use super::region::Region;
use super::spline::Front;
use super::{Source, Wavefronts};
use crate::geo::{Frame, Point};
use crate::stats::range;

/// The edge runs at most this many km along the rays for each km across them, so that no ray grazes it.
const STEEPEST_EDGE: f64 = 2.0;
/// The share of its length by which a ray may stray sideways from the stations' span.
const STRAY: f64 = 0.15;

/// A place as seen from a source.
#[derive(Debug, Clone, Copy)]
pub struct Polar {
    pub distance_km: f64,
    /// In radians clockwise from the middle of the stations.
    pub angle: f64,
}

#[derive(Clone)]
pub struct Fan {
    frame: Frame,
    /// The source, the direction of angle zero there, and the direction to the right of that.
    axes: [Vector3<f64>; 3],
    pub stations: Vec<Polar>,
    /// Half the range of angles in which rays are followed.
    pub half_angle: f64,
    /// The km across the rays for each radian of angle, where the stations' fan is widest.
    pub width_km: f64,
    /// The model's edge, as the furthest of these lines: a distance at angle zero, and its change for each radian.
    /// There are none for a source in or beside the array, whose rays start at the source itself.
    edge: Vec<[f64; 2]>,
    pub front: Front,
    /// In degrees, at the centre of the array.
    pub back_azimuth: f64,
}

impl Fan {
    /// `None` near the antipode, where waves arrive from all sides at once.
    pub fn new(region: &Region, source: &Source, stations: &[Point], wavefronts: Wavefronts) -> Option<Self> {
        let frame = region.frame;
        let origin = Vector3::from(frame.direction_of_source(source.position));
        let aside = if origin.x.abs() < 0.7 { Vector3::x() } else { Vector3::y() };
        let ahead = (aside - origin * origin.dot(&aside)).normalize();
        let back_azimuth = origin.x.atan2(origin.y).to_degrees().rem_euclid(360.0);
        let axes = [origin, ahead, ahead.cross(&origin)];
        let front = Front::Fixed;
        let mut fan =
            Self { frame, axes, stations: vec![], half_angle: 0.0, width_km: 0.0, edge: vec![], front, back_azimuth };
        let (sin, cos) = middle_angle(stations.iter().map(|&point| fan.polar(point).angle).collect()).sin_cos();
        let ahead = axes[1] * cos + axes[2] * sin;
        fan.axes = [origin, ahead, ahead.cross(&origin)];
        fan.stations = stations.iter().map(|&point| fan.polar(point)).collect();
        fan.width_km = fan.stations.iter().map(|own| fan.width_at(own.distance_km)).fold(region.margin_km, f64::max);

        let array: Vec<Polar> = region.stations.iter().flatten().map(|&point| fan.polar(point)).collect();
        let [near, far] = range(array.iter().map(|p| p.distance_km));
        let [left, right] = range(array.iter().map(|p| p.angle));
        let surrounded = right - left > FRAC_PI_2;
        let antipode = PI * frame.radius_km();
        if far > 0.96 * antipode || (surrounded && near > antipode / 2.0) {
            return None;
        }
        let pad_km = STRAY * (far - near) + region.margin_km;
        let span = fan.stations.iter().map(|own| own.angle.abs()).fold(0.0, f64::max);
        fan.half_angle = span + (pad_km / fan.width_km).min(0.5);
        let outside = source.station.is_none() && !surrounded && near > 3.0 * region.margin_km;
        if outside {
            fan.edge = edge_lines(&array, fan.width_km, region.margin_km);
        }
        fan.front = match (source.timed, outside && wavefronts == Wavefronts::Free) {
            (true, _) => Front::Fixed,
            (false, false) => Front::Shifted,
            (false, true) => Front::free(fan.half_angle * fan.width_km, region.wavefront_spacing_km),
        };
        Some(fan)
    }

    /// The same fan with its edge nearer to the source.
    pub fn starting_earlier(&self, by_km: f64) -> Self {
        Self { edge: self.edge.iter().map(|&[distance, slope]| [distance - by_km, slope]).collect(), ..self.clone() }
    }

    fn polar(&self, point: Point) -> Polar {
        let direction = Vector3::from(self.frame.direction(point));
        let [up, ahead, right] = self.axes.map(|axis| axis.dot(&direction));
        Polar { distance_km: self.frame.radius_km() * ahead.hypot(right).atan2(up), angle: right.atan2(ahead) }
    }

    pub fn radius_km(&self) -> f64 {
        self.frame.radius_km()
    }

    /// The km across the rays for each radian of angle, at some distance.
    pub fn width_at(&self, distance_km: f64) -> f64 {
        self.frame.radius_km() * self.arc(distance_km).0
    }

    /// The sine and cosine of a distance.
    pub fn arc(&self, distance_km: f64) -> (f64, f64) {
        (distance_km / self.frame.radius_km()).sin_cos()
    }

    /// The place on the map, from the sine and cosine of its distance and of its angle.
    #[inline(always)]
    pub fn point(&self, arc: (f64, f64), angle: (f64, f64)) -> Point {
        let [origin, ahead, right] = self.axes;
        self.frame.point_towards((origin * arc.1 + (ahead * angle.1 + right * angle.0) * arc.0).into())
    }

    /// The distance at which rays of some angle enter the model.
    pub fn edge_km(&self, angle: f64) -> f64 {
        self.edge.iter().map(|[distance, slope]| distance + slope * angle).fold(0.0, f64::max)
    }
}

/// The angle opposite the widest gap between these.
fn middle_angle(mut angles: Vec<f64>) -> f64 {
    angles.sort_by(f64::total_cmp);
    angles.push(angles[0] + TAU);
    let gap = angles.windows(2).max_by(|a, b| (a[1] - a[0]).total_cmp(&(b[1] - b[0]))).expect("there are two angles");
    (gap[0] + gap[1]) / 2.0 + PI
}

/// Lines that touch the source's side of the array at a distance of `margin_km`.
fn edge_lines(array: &[Polar], width_km: f64, margin_km: f64) -> Vec<[f64; 2]> {
    let lines = (-6..=6).map(|step| {
        let slope = (STEEPEST_EDGE.atan() * f64::from(step) / 6.0).tan();
        let nearest = range(array.iter().map(|station| station.distance_km - slope * width_km * station.angle))[0];
        [nearest - margin_km * slope.hypot(1.0), slope * width_km]
    });
    lines.collect()
}
