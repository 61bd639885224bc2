//! Positions on the WGS84 ellipsoid, and the local map in which a study is computed.

mod geodesic;
mod polygon;

mod sphere;
mod track;

use serde::{Deserialize, Serialize};

pub use track::Track;

pub use geodesic::{Geodesic, KM_PER_DEGREE};
pub use polygon::Polygon;

/// The radius with which depth shortens horizontal distances.
pub const EARTH_RADIUS_KM: f64 = 6371.0;
pub const EQUATORIAL_RADIUS_KM: f64 = 6378.137;
pub const ECCENTRICITY_SQUARED: f64 = 0.006_694_379_990_141_317;

/// WGS84 degrees, north and east positive; depth in km below sea level.
#[derive(Debug, Clone, Copy, PartialEq, Default, Serialize, Deserialize)]
pub struct Position {
    pub latitude: f64,
    pub longitude: f64,
    pub depth_km: f64,
}

/// A place in a [`Frame`], in km: `x` east and `y` north on the map, `z` down from sea level.
#[derive(Debug, Clone, Copy, PartialEq, Default, Serialize, Deserialize)]
pub struct Point {
    pub x: f64,
    pub y: f64,
    pub z: f64,
}

impl Point {
    /// The straight distance in map coordinates: for neighbours. [`Frame::distance`] is right at any range.
    pub fn separation(self, other: Point) -> f64 {
        ((self.x - other.x).powi(2) + (self.y - other.y).powi(2) + (self.z - other.z).powi(2)).sqrt()
    }
}

/// A conformal map about a centre: the ellipsoid onto Gauss's conformal sphere, and that by stereographic projection
/// onto a plane. Its scale is known in closed form, so distances on the ellipsoid follow from map coordinates.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
pub struct Frame {
    latitude: f64,
    longitude: f64,
    /// Radius of the conformal sphere, km.
    radius: f64,
    /// Longitude on the sphere per longitude on the ellipsoid.
    stretch: f64,
    /// Isometric latitude on the sphere, less `stretch` times that on the ellipsoid.
    shift: f64,
    /// Sine and cosine of the centre's latitude on the sphere.
    centre: (f64, f64),
}

impl Frame {
    pub fn new(latitude: f64, longitude: f64) -> Self {
        let latitude = latitude.clamp(-89.999, 89.999);
        let (sin, cos) = latitude.to_radians().sin_cos();
        let e2 = ECCENTRICITY_SQUARED;
        let stretch = (1.0 + e2 * cos.powi(4) / (1.0 - e2)).sqrt();
        let on_sphere = (sin / stretch).asin();
        Self {
            latitude,
            longitude,
            radius: EQUATORIAL_RADIUS_KM * (1.0 - e2).sqrt() / (1.0 - e2 * sin * sin),
            stretch,
            shift: on_sphere.tan().asinh() - stretch * isometric_latitude(latitude.to_radians()),
            centre: on_sphere.sin_cos(),
        }
    }

    /// The frame about the mean direction of the positions, which is right across 180 degrees too.
    pub fn around(positions: impl IntoIterator<Item = Position>) -> Self {
        let [x, y, z] = positions.into_iter().fold([0.0; 3], |[x, y, z], position| {
            let latitude = position.latitude.to_radians();
            let longitude = position.longitude.to_radians();
            [x + latitude.cos() * longitude.cos(), y + latitude.cos() * longitude.sin(), z + latitude.sin()]
        });
        let rounded = |angle: f64| (angle.to_degrees() * 1e4).round() / 1e4;
        Self::new(rounded(z.atan2(x.hypot(y))), rounded(y.atan2(x)))
    }

    /// Latitude and longitude of the centre, from which [`Frame::new`] makes the same frame.
    pub fn centre(&self) -> [f64; 2] {
        [self.latitude, self.longitude]
    }

    pub fn project(&self, position: Position) -> Point {
        let isometric = self.stretch * isometric_latitude(position.latitude.to_radians()) + self.shift;
        let sin = isometric.tanh();
        let cos = 1.0 / isometric.cosh();
        let (east, along) = (self.stretch * wrap_degrees(position.longitude - self.longitude).to_radians()).sin_cos();
        let (sin0, cos0) = self.centre;
        let factor = 2.0 * self.radius / (1.0 + sin * sin0 + cos * cos0 * along).max(1e-12);
        Point { x: factor * cos * east, y: factor * (sin * cos0 - cos * sin0 * along), z: position.depth_km }
    }

    pub fn position(&self, point: Point) -> Position {
        let (sin0, cos0) = self.centre;
        let scale = self.scale(point);
        let east = point.x / (self.radius * scale);
        let north = point.y / (self.radius * scale);
        let up = 2.0 / scale - 1.0;
        let axial = up * sin0 + north * cos0;
        let meridional = up * cos0 - north * sin0;
        let isometric = ((axial / east.hypot(meridional)).asinh() - self.shift) / self.stretch;
        let e = ECCENTRICITY_SQUARED.sqrt();
        let latitude =
            (0..7).fold(0.0, |latitude: f64, _| (isometric + e * (e * latitude.sin()).atanh()).sinh().atan());
        let longitude = self.longitude + east.atan2(meridional).to_degrees() / self.stretch;
        Position { latitude: latitude.to_degrees(), longitude: wrap_degrees(longitude), depth_km: point.z }
    }

    /// Map length per true length at sea level.
    #[inline]
    pub fn scale(&self, point: Point) -> f64 {
        1.0 + (point.x * point.x + point.y * point.y) / (4.0 * self.radius * self.radius)
    }

    /// The epicentral distance in km, along the ellipsoid.
    #[inline]
    pub fn distance(&self, a: Point, b: Point) -> f64 {
        let chord_squared = ((a.x - b.x).powi(2) + (a.y - b.y).powi(2)) / (self.scale(a) * self.scale(b));
        let s = chord_squared / (4.0 * self.radius * self.radius);
        if s < 0.02 {
            chord_squared.sqrt() * (1.0 + s * (1.0 / 6.0 + s * (3.0 / 40.0 + s * 15.0 / 336.0)))
        } else {
            2.0 * self.radius * s.sqrt().min(1.0).asin()
        }
    }

    /// The direction of true north at `point`, as a unit vector on the map.
    pub fn north(&self, point: Point) -> [f64; 2] {
        let here = self.position(point);
        let step = if here.latitude > 0.0 { -1e-4 } else { 1e-4 };
        let next = self.project(Position { latitude: here.latitude + step, ..here });
        let x = (next.x - point.x) / step;
        let y = (next.y - point.y) / step;
        [x / x.hypot(y), y / x.hypot(y)]
    }
}

/// Of a latitude in radians on the ellipsoid.
pub fn isometric_latitude(latitude: f64) -> f64 {
    let e = ECCENTRICITY_SQUARED.sqrt();
    latitude.tan().asinh() - e * (e * latitude.sin()).atanh()
}

/// The same angle between -180 and 180 degrees.
pub fn wrap_degrees(angle: f64) -> f64 {
    if (-180.0..=180.0).contains(&angle) { angle } else { (angle + 180.0).rem_euclid(360.0) - 180.0 }
}

/// The widest angle, in degrees, in which no station is seen from `source`.
pub fn azimuthal_gap(source: Point, stations: impl IntoIterator<Item = Point>) -> f64 {
    let mut azimuths: Vec<f64> = stations.into_iter().map(|s| (s.x - source.x).atan2(s.y - source.y)).collect();
    azimuths.sort_unstable_by(f64::total_cmp);
    let around = azimuths.first().zip(azimuths.last()).map_or(0.0, |(first, last)| last - first);
    azimuths.windows(2).fold(std::f64::consts::TAU - around, |gap, pair| gap.max(pair[1] - pair[0])).to_degrees()
}

#[cfg(test)]
mod tests {
    use geographiclib_rs::{DirectGeodesic, Geodesic, InverseGeodesic};
    use proptest::prelude::*;

    use super::*;

    fn away(latitude: f64, longitude: f64, azimuth: f64, km: f64) -> Position {
        let (latitude, longitude) = Geodesic::wgs84().direct(latitude, longitude, azimuth, 1000.0 * km);
        Position { latitude, longitude, depth_km: 3.0 }
    }

    proptest! {
        #![proptest_config(crate::testing::seeded(256))]

        #[test]
        fn distances_match_karneys_geodesics_anywhere(
            (latitude, longitude) in (-90.0..90.0, -180.0..180.0),
            a in (0.0..360.0, 0.0..700.0),
            b in (0.0..360.0, 0.0..700.0),
        ) {
            let frame = Frame::new(latitude, longitude);
            let a = away(latitude, longitude, a.0, a.1);
            let b = away(latitude, longitude, b.0, b.1);
            let metres: f64 = Geodesic::wgs84().inverse(a.latitude, a.longitude, b.latitude, b.longitude);
            let km = frame.distance(frame.project(a), frame.project(b));
            prop_assert!((km - metres / 1000.0).abs() < 0.005, "{km} km against {metres} m");
            prop_assert!(frame.project(frame.position(frame.project(a))).separation(frame.project(a)) < 1e-7);
        }
    }

    #[test]
    fn a_network_across_180_degrees_is_centred_on_it() {
        let at = |longitude| Position { latitude: -17.0, longitude, depth_km: 0.0 };
        let frame = Frame::around([at(179.5), at(-179.5)]);
        assert_eq!(frame.centre()[1].abs(), 180.0);
        assert!((frame.project(at(-179.5)).x - 53.24).abs() < 0.01);
    }

    #[test]
    fn the_gap_is_the_widest_empty_angle() {
        let at = |x, y| Point { x, y, z: 0.0 };
        assert!((azimuthal_gap(at(0.0, 0.0), [at(1.0, 0.0), at(0.0, 1.0)]) - 270.0).abs() < 1e-9);
        assert!((azimuthal_gap(at(0.0, 0.0), [at(1.0, 0.0)]) - 360.0).abs() < 1e-9);
    }
}
