//! The shortest path between two places on the WGS84 ellipsoid, at any range (Karney, 2013).

use geographiclib_rs::InverseGeodesic;
use serde::{Deserialize, Serialize};

use super::{EARTH_RADIUS_KM, Position};

pub const KM_PER_DEGREE: f64 = EARTH_RADIUS_KM * std::f64::consts::PI / 180.0;

/// Azimuths are in degrees clockwise from north, from 0 to 360.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
pub struct Geodesic {
    pub distance_km: f64,
    /// At the source, towards the station.
    pub azimuth: f64,
    /// At the station, towards the source.
    pub back_azimuth: f64,
}

impl Geodesic {
    /// Depths are ignored.
    pub fn between(source: Position, station: Position) -> Self {
        let (metres, leaving, arriving, _arc): (f64, f64, f64, f64) = geographiclib_rs::Geodesic::wgs84().inverse(
            source.latitude,
            source.longitude,
            station.latitude,
            station.longitude,
        );
        Self {
            distance_km: metres / 1000.0,
            azimuth: leaving.rem_euclid(360.0),
            back_azimuth: (arriving + 180.0).rem_euclid(360.0),
        }
    }

    /// The same length as an angle on the sphere of travel-time tables.
    pub fn degrees(&self) -> f64 {
        self.distance_km / KM_PER_DEGREE
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_path_across_180_degrees_matches_obspy() {
        let at = |latitude, longitude| Position { latitude, longitude, depth_km: 0.0 };
        let path = Geodesic::between(at(31.456, 138.072), at(34.25353, -118.33383));
        assert!((path.distance_km - 9208.622).abs() < 1e-3, "{path:?}");
        assert!((path.azimuth - 54.081).abs() < 1e-3 && (path.back_azimuth - 303.314).abs() < 1e-3, "{path:?}");
    }
}
