//! The sphere behind a [`Frame`]'s map, on which great circles can be followed far beyond the map.

use super::{Frame, Geodesic, Point, Position};

/// Up to this distance from the centre, in km, the sphere stands in for the ellipsoid.
const NEAR_KM: f64 = 2500.0;

impl Frame {
    pub fn radius_km(&self) -> f64 {
        self.radius
    }

    /// The unit vector to a place: east, north and up at the frame's centre.
    pub fn direction(&self, point: Point) -> [f64; 3] {
        let scale = self.scale(point);
        [point.x / (self.radius * scale), point.y / (self.radius * scale), 2.0 / scale - 1.0]
    }

    /// Undoes [`Frame::direction`].
    #[inline]
    pub fn point_towards(&self, [east, north, up]: [f64; 3]) -> Point {
        let factor = 2.0 * self.radius / (1.0 + up).max(1e-12);
        Point { x: factor * east, y: factor * north, z: 0.0 }
    }

    /// The unit vector to a source at any range. A far one keeps its geodesic distance and azimuth from the centre.
    pub fn direction_of_source(&self, source: Position) -> [f64; 3] {
        let centre = Position { latitude: self.latitude, longitude: self.longitude, depth_km: 0.0 };
        let path = Geodesic::between(source, centre);
        if path.distance_km < NEAR_KM {
            return self.direction(self.project(source));
        }
        let (level, up) = (path.distance_km / self.radius).sin_cos();
        let (east, north) = path.back_azimuth.to_radians().sin_cos();
        [level * east, level * north, up]
    }
}
