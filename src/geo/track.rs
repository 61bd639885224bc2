//! A line over the ground, along which a vertical section is cut.

use super::{Frame, Point, Position};

/// One straight leg, in a map about its start, where it is a line through the origin.
#[derive(Debug, Clone)]
struct Leg {
    frame: Frame,
    end: Point,
    start_km: f64,
}

/// Shortest paths through two or more corners.
#[derive(Debug, Clone)]
pub struct Track {
    legs: Vec<Leg>,
    length_km: f64,
}

impl Track {
    /// From `[longitude, latitude]`. `None` unless two corners differ.
    pub fn new(corners: &[[f64; 2]]) -> Option<Self> {
        let mut track = Self { legs: Vec::new(), length_km: 0.0 };
        for pair in corners.windows(2) {
            let frame = Frame::new(pair[0][1], pair[0][0]);
            let end = frame.project(Position { longitude: pair[1][0], latitude: pair[1][1], depth_km: 0.0 });
            let length_km = frame.distance(Point::default(), end);
            if length_km > 1e-6 {
                track.legs.push(Leg { frame, end, start_km: track.length_km });
                track.length_km += length_km;
            }
        }
        (!track.legs.is_empty()).then_some(track)
    }

    pub fn length_km(&self) -> f64 {
        self.length_km
    }

    /// The distances of the corners between the ends.
    pub fn bends_km(&self) -> impl Iterator<Item = f64> {
        self.legs.iter().skip(1).map(|leg| leg.start_km)
    }

    /// About `count` places from end to end, the corners among them, each with its distance along the track.
    pub fn places(&self, count: usize) -> Vec<(f64, Position)> {
        let mut places = Vec::new();
        for leg in &self.legs {
            let steps = (count as f64 * (leg.at(1.0).0 - leg.start_km) / self.length_km).ceil() as usize;
            let points = (usize::from(!places.is_empty())..=steps).map(|step| leg.at(step as f64 / steps as f64));
            places.extend(points.map(|(km, point)| (km, leg.frame.position(point))));
        }
        places
    }

    /// How far along the track the nearest place to `position` lies, and how far to the right of it the position is,
    /// in km. `None` beyond the ends.
    pub fn locate(&self, position: Position) -> Option<[f64; 2]> {
        let beside = |(index, leg): (usize, &Leg)| {
            let point = leg.frame.project(position);
            let end = leg.end;
            let share = (point.x * end.x + point.y * end.y) / (end.x * end.x + end.y * end.y);
            let past_an_end = (index == 0 && share < -1e-9) || (index + 1 == self.legs.len() && share > 1.0 + 1e-9);
            let (along_km, foot) = leg.at(share.clamp(0.0, 1.0));
            (!past_an_end)
                .then(|| [along_km, leg.frame.distance(foot, point).copysign(point.x * end.y - point.y * end.x)])
        };
        self.legs.iter().enumerate().filter_map(beside).min_by(|a, b| a[1].abs().total_cmp(&b[1].abs()))
    }

    /// The distances along the track at which a line of `[longitude, latitude]` crosses it.
    pub fn crossings_km(&self, line: &[[f64; 2]]) -> Vec<f64> {
        let mut found = Vec::new();
        for leg in &self.legs {
            let end = leg.end;
            let square = leg.end.x * leg.end.x + leg.end.y * leg.end.y;
            let turned = |&[longitude, latitude]: &[f64; 2]| {
                let point = leg.frame.project(Position { longitude, latitude, depth_km: 0.0 });
                [(point.x * end.x + point.y * end.y) / square, point.x * end.y - point.y * end.x]
            };
            let points: Vec<[f64; 2]> = line.iter().map(turned).collect();
            let across = points.windows(2).filter(|pair| (pair[0][1] < 0.0) != (pair[1][1] < 0.0));
            let shares = across.map(|p| p[0][0] + (p[1][0] - p[0][0]) * p[0][1] / (p[0][1] - p[1][1]));
            found.extend(shares.filter(|share| (0.0..=1.0).contains(share)).map(|share| leg.at(share).0));
        }
        found
    }
}

impl Leg {
    /// The distance along the track and the point at `share` of the way on the leg's map.
    fn at(&self, share: f64) -> (f64, Point) {
        let point = Point { x: share * self.end.x, y: share * self.end.y, z: 0.0 };
        (self.start_km + self.frame.distance(Point::default(), point), point)
    }
}

#[cfg(test)]
mod tests {
    use geographiclib_rs::{DirectGeodesic, Geodesic};
    use proptest::prelude::*;

    use super::*;

    proptest! {
        #![proptest_config(crate::testing::seeded(64))]

        #[test]
        fn a_place_beside_a_geodesic_is_found_where_karney_puts_it(
            (latitude, longitude, azimuth) in (-70.0..70.0, -180.0..180.0, 0.0..360.0),
            (along_km, right_km) in (1.0..299.0, -20.0..20.0f64),
        ) {
            let go = |from: (f64, f64, f64), km: f64| -> (f64, f64, f64) {
                Geodesic::wgs84().direct(from.0, from.1, from.2, 1000.0 * km)
            };
            let end = go((latitude, longitude, azimuth), 300.0);
            let foot = go((latitude, longitude, azimuth), along_km);
            let [beside, opposite] = [right_km, -right_km].map(|km| go((foot.0, foot.1, foot.2 + 90.0), km));
            let track = Track::new(&[[longitude, latitude], [end.1, end.0]]).unwrap();
            let found = track.locate(Position { latitude: beside.0, longitude: beside.1, depth_km: 0.0 }).unwrap();
            prop_assert!((found[0] - along_km).abs() < 0.01 && (found[1] - right_km).abs() < 0.01, "{found:?}");
            let crossings = track.crossings_km(&[[beside.1, beside.0], [opposite.1, opposite.0]]);
            prop_assert!(crossings.len() == 1 && (crossings[0] - along_km).abs() < 0.01);
        }
    }
}
