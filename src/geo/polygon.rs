//! Areas of the map, bounded by lines that are straight in longitude and latitude.

use serde::{Deserialize, Serialize};

use super::Position;
use crate::error::{Result, ensure};

/// A named area whose edges are straight in latitude and longitude.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct Polygon {
    pub name: String,
    /// Closed lines of longitude and latitude, without jumps at 180 degrees. A ring inside another is a hole.
    pub rings: Vec<Vec<[f64; 2]>>,
}

impl Polygon {
    /// Each edge goes the short way round, unless it spans all 360 degrees.
    pub fn new(name: String, mut rings: Vec<Vec<[f64; 2]>>) -> Result<Self> {
        ensure!(!rings.is_empty(), "region `{name}` has no corners");
        for ring in &mut rings {
            ring.dedup();
            let corners = ring.len() - usize::from(ring.len() > 1 && ring.first() == ring.last());
            ensure!(corners >= 3, "region `{name}` has {corners} corners, and a polygon needs at least 3");
            let mut previous = ring[0][0];
            let mut turns = 0.0;
            for [longitude, _] in ring {
                let step = *longitude - std::mem::replace(&mut previous, *longitude);
                turns += if step.abs() > 180.0 && step.abs() != 360.0 { step.signum() } else { 0.0 };
                *longitude -= 360.0 * turns;
            }
        }
        Ok(Self { name, rings })
    }

    /// A place on an edge that two polygons share belongs to the one north or east of it.
    pub fn contains(&self, position: Position) -> bool {
        let inside = |ring: &&Vec<[f64; 2]>| {
            let west = ring.iter().fold(f64::INFINITY, |west, corner| west.min(corner[0]));
            let x = position.longitude - 360.0 * ((position.longitude - west) / 360.0).floor();
            let y = position.latitude;
            let crosses = |(a, b): &(&[f64; 2], &[f64; 2])| {
                (a[1] > y) != (b[1] > y) && x < a[0] + (y - a[1]) * (b[0] - a[0]) / (b[1] - a[1])
            };
            ring.iter().zip(ring.iter().cycle().skip(1)).filter(crosses).count() % 2 == 1
        };
        self.rings.iter().filter(inside).count() % 2 == 1
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn at(longitude: f64, latitude: f64) -> Position {
        Position { latitude, longitude, depth_km: 0.0 }
    }

    #[test]
    fn a_polygon_may_cross_180_degrees_and_have_a_hole() {
        let square = |west, east, half: f64| vec![[west, -half], [east, -half], [east, half], [west, half]];
        let polygon =
            Polygon::new("Fiji".into(), vec![square(170.0, -170.0, 9.0), square(-178.0, -176.0, 1.0)]).unwrap();
        let inside = [175.0, -175.0, 185.0, -177.0, 0.0, 169.0].map(|longitude| polygon.contains(at(longitude, 0.0)));
        assert_eq!(inside, [true, true, true, false, false, false]);
        assert!(Polygon::new("line".into(), vec![vec![[0.0, 0.0], [1.0, 1.0], [0.0, 0.0]]]).is_err());
    }

    #[test]
    fn a_notched_polygon_across_180_degrees_holds_what_it_should() {
        let polygon = Polygon::new(
            "notch".into(),
            vec![vec![[179.0, 0.0], [-179.0, 0.0], [-179.0, 2.0], [180.0, 1.0], [179.0, 2.0]]],
        )
        .unwrap();
        let holds = |(longitude, latitude)| polygon.contains(Position { longitude, latitude, depth_km: 0.0 });
        assert_eq!([(-179.5, 0.5), (179.1, 1.5), (180.0, 1.5), (0.0, 0.5)].map(holds), [true, true, false, false]);
    }
}
