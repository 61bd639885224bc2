//! Areas of the map, bounded by lines that are straight in longitude and latitude.

use serde::{Deserialize, Serialize};

use super::{Position, wrap_degrees};
use crate::error::{Result, ensure};

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct Polygon {
    /// Longitude and latitude. Longitudes run on past 180 degrees.
    corners: Vec<[f64; 2]>,
}

impl Polygon {
    /// From longitudes and latitudes, in either direction. The last corner may repeat the first.
    pub fn new(mut corners: Vec<[f64; 2]>) -> Result<Self> {
        corners.dedup();
        if corners.len() > 1 && corners.first() == corners.last() {
            corners.pop();
        }
        ensure!(corners.len() >= 3, "a polygon needs at least three corners");
        let first = corners[0][0];
        corners.iter_mut().for_each(|corner| corner[0] = first + wrap_degrees(corner[0] - first));
        Ok(Self { corners })
    }

    /// By the even-odd rule, so a place on a shared edge is in one of two neighbours.
    pub fn contains(&self, position: Position) -> bool {
        let first = self.corners[0][0];
        let (x, y) = (first + wrap_degrees(position.longitude - first), position.latitude);
        let edges = self.corners.iter().zip(self.corners.iter().cycle().skip(1));
        let crossed =
            edges.filter(|(a, b)| (a[1] > y) != (b[1] > y) && x < a[0] + (y - a[1]) / (b[1] - a[1]) * (b[0] - a[0]));
        crossed.count() % 2 == 1
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_notched_polygon_across_180_degrees_holds_what_it_should() {
        let polygon =
            Polygon::new(vec![[179.0, 0.0], [-179.0, 0.0], [-179.0, 2.0], [180.0, 1.0], [179.0, 2.0]]).unwrap();
        let holds = |(longitude, latitude)| polygon.contains(Position { longitude, latitude, depth_km: 0.0 });
        assert_eq!([(-179.5, 0.5), (179.1, 1.5), (180.0, 1.5), (0.0, 0.5)].map(holds), [true, true, false, false]);
    }
}
