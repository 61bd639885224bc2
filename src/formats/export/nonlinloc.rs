//! NonLinLoc's model grids, as its Vel2Grid writes them for Grid2Time: cubic cells that hold slowness times length.

use std::f64::consts::FRAC_PI_2;

use crate::error::{Result, ensure};
use crate::geo::{ECCENTRICITY_SQUARED, EQUATORIAL_RADIUS_KM, Position, isometric_latitude, wrap_degrees};
use crate::model::{Grid, Gridded};
use crate::stats::range;

/// Lambert's conformal conic projection of WGS84 (Snyder, 1987, chapter 15), which every NonLinLoc has.
struct Lambert {
    /// Latitude and longitude.
    origin: [f64; 2],
    parallels: [f64; 2],
    cone: f64,
    /// The radius of a parallel is this times `exp(-cone * isometric latitude)`.
    equator_km: f64,
}

impl Lambert {
    /// The standard parallels lie half a degree either side of the origin, but clear of the equator and the poles.
    fn about(origin: [f64; 2]) -> Self {
        let middle = origin[0].abs().clamp(1.0, 89.0).copysign(origin[0]);
        let parallels = [middle - 0.5, middle + 0.5];
        let [(m1, q1), (m2, q2)] = parallels.map(f64::to_radians).map(|latitude| {
            let radius = latitude.cos() / (1.0 - ECCENTRICITY_SQUARED * latitude.sin().powi(2)).sqrt();
            (radius, isometric_latitude(latitude))
        });
        let cone = (m1 / m2).ln() / (q2 - q1);
        Self { origin, parallels, cone, equator_km: EQUATORIAL_RADIUS_KM * m1 * (cone * q1).exp() / cone }
    }

    fn radius(&self, latitude: f64) -> f64 {
        self.equator_km * (-self.cone * isometric_latitude(latitude.to_radians())).exp()
    }

    fn project(&self, place: Position) -> [f64; 2] {
        let (sin, cos) = (self.cone * wrap_degrees(place.longitude - self.origin[1]).to_radians()).sin_cos();
        [self.radius(place.latitude) * sin, self.radius(self.origin[0]) - self.radius(place.latitude) * cos]
    }

    fn position(&self, x: f64, y: f64) -> Position {
        let [x, y] = [x, self.radius(self.origin[0]) - y].map(|km| km / self.equator_km);
        let isometric = -x.hypot(y).ln() / self.cone;
        let nearer = |latitude: f64, _| latitude + (isometric - isometric_latitude(latitude)) * latitude.cos();
        let latitude = (0..7).fold(2.0 * isometric.exp().atan() - FRAC_PI_2, nearer).to_degrees();
        Position { latitude, longitude: self.origin[1] + (x.atan2(y) / self.cone).to_degrees(), depth_km: 0.0 }
    }
}

/// The grid on which a model is written.
pub struct Cells {
    map: Lambert,
    grid: Grid,
}

impl Cells {
    pub fn new(model: &Gridded, side_km: f64) -> Result<Self> {
        let map = Lambert::about(model.frame().centre());
        let tops: Vec<[f64; 2]> =
            (0..model.nodes() / model.axes[2].len()).map(|n| map.project(model.position(n))).collect();
        let [x, y] = [0, 1].map(|axis| range(tops.iter().map(|top| top[axis])));
        Ok(Self { grid: Grid::covering([x, y, model.extent()[2]], [side_km; 3])?, map })
    }

    /// The statements of a NonLinLoc control file that describe the grid.
    pub fn statements(&self) -> String {
        let Lambert { origin: [latitude, longitude], parallels: [first, second], .. } = self.map;
        format!(
            "TRANS LAMBERT WGS-84 {latitude:.6} {longitude:.6} {first:.6} {second:.6} 0.0\nVGGRID {}\n",
            self.shape()
        )
    }

    /// The `.hdr` file.
    pub fn header(&self) -> String {
        let Lambert { origin: [latitude, longitude], parallels: [first, second], .. } = self.map;
        format!(
            "{} FLOAT\nTRANSFORM  LAMBERT RefEllipsoid WGS-84  LatOrig {latitude:.6}  LongOrig {longitude:.6}  \
             FirstStdParal {first:.6}  SecondStdParal {second:.6}  RotCW 0.000000\n",
            self.shape()
        )
    }

    fn shape(&self) -> String {
        let Grid { count: [nx, ny, nz], start: [x, y, z], step: [side, ..] } = self.grid;
        format!("{nx} {ny} {nz}  {x:.6} {y:.6} {z:.6}  {side:.6} {side:.6} {side:.6} SLOW_LEN")
    }

    /// The `.buf` file. A node's value is that at the middle of the cell that starts at it.
    pub fn buffer(&self, velocity_at: impl Fn(Position) -> f64) -> Result<Vec<u8>> {
        let side = self.grid.step[0];
        let mut bytes = Vec::with_capacity(4 * self.grid.nodes());
        let depths = self.grid.axis(2);
        for corner in (0..self.grid.columns()).map(|column| self.grid.point(column * depths.len())) {
            let top = self.map.position(corner.x + side / 2.0, corner.y + side / 2.0);
            for position in depths.iter().map(|depth| Position { depth_km: depth + side / 2.0, ..top }) {
                let velocity = velocity_at(position);
                ensure!(velocity > 0.0, "the model has gaps, which a NonLinLoc grid cannot hold: export it as NetCDF");
                bytes.extend(((side / velocity) as f32).to_le_bytes());
            }
        }
        Ok(bytes)
    }
}

#[cfg(test)]
mod tests {
    use geographiclib_rs::{Geodesic, InverseGeodesic};
    use proptest::prelude::*;

    use super::*;

    proptest! {
        #![proptest_config(crate::testing::seeded(64))]

        #[test]
        fn the_map_keeps_distances_and_is_undone_exactly(
            (latitude, longitude) in (prop_oneof![-80.0..80.0, -1.0..1.0], -180.0..180.0),
            (x, y) in (-100.0..100.0f64, -100.0..100.0f64),
        ) {
            let map = Lambert::about([latitude, longitude]);
            let place = map.position(x, y);
            let metres: f64 = Geodesic::wgs84().inverse(latitude, longitude, place.latitude, place.longitude);
            prop_assert!((metres / 1000.0 - x.hypot(y)).abs() < 0.05);
            prop_assert!((map.project(place)[0] - x).hypot(map.project(place)[1] - y) < 1e-6);
        }
    }
}
