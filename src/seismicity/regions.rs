//! Parts of the map: named polygons, a lattice of cells, and the events near a place.

use std::collections::BTreeSet;

use rstar::RTree;
use rstar::primitives::GeomWithData;

use crate::error::{Result, ensure};
use crate::geo::{EARTH_RADIUS_KM, Position, wrap_degrees};

const KM_PER_DEGREE: f64 = EARTH_RADIUS_KM * std::f64::consts::PI / 180.0;
const MOST_NODES: usize = 250_000;

/// An epicentre on a sphere of the Earth's radius, in km from its centre. Catalogues can span the globe, which no
/// map does.
pub(super) fn on_sphere(position: Position) -> [f64; 3] {
    let (north, level) = position.latitude.to_radians().sin_cos();
    let (sin, cos) = position.longitude.to_radians().sin_cos();
    [level * cos, level * sin, north].map(|part| EARTH_RADIUS_KM * part)
}

/// The straight distance between two points of the sphere that lie so far apart along it.
pub(super) fn chord_km(arc_km: f64) -> f64 {
    2.0 * EARTH_RADIUS_KM * (0.5 * arc_km / EARTH_RADIUS_KM).min(std::f64::consts::FRAC_PI_2).sin()
}

/// Square cells whose edges lie on the multiples of a spacing in latitude and longitude.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Lattice {
    pub spacing_deg: f64,
}

impl Lattice {
    /// A round spacing that puts about `across` cells over the bulk of the positions.
    pub fn fitting(positions: &[Position], across: f64) -> Self {
        let middle = crate::geo::Frame::around(positions.iter().copied()).centre()[1];
        let span = |of: &dyn Fn(&Position) -> f64| {
            super::interval(positions.iter().map(of), 98.0).map_or(0.0, |[low, high]| high - low)
        };
        let wanted = span(&|at| at.latitude).max(span(&|at| wrap_degrees(at.longitude - middle))) / across;
        let round = [0.001, 0.002, 0.005, 0.01, 0.02, 0.05, 0.1, 0.2, 0.5, 1.0, 2.0];
        Self { spacing_deg: round.into_iter().find(|&spacing| spacing >= wanted).unwrap_or(5.0) }
    }

    pub fn spacing_km(self) -> f64 {
        self.spacing_deg * KM_PER_DEGREE
    }

    /// Row and column. A place on an edge belongs to the cell north or east of it.
    pub fn cell(self, position: Position) -> [i32; 2] {
        let longitude = wrap_degrees(position.longitude);
        [position.latitude.min(90.0 - 1e-6), if longitude == 180.0 { -180.0 } else { longitude }]
            .map(|degrees| (degrees / self.spacing_deg + 1e-9).floor() as i32)
    }

    pub fn centre(self, cell: [i32; 2]) -> Position {
        let [latitude, longitude] = cell.map(|index| ((f64::from(index) + 0.5) * self.spacing_deg * 1e8).round() / 1e8);
        Position { latitude, longitude, depth_km: 0.0 }
    }

    /// Every cell whose centre may lie within `radius_km` of one of the positions, from the south-west.
    pub fn cells_near(self, positions: &[Position], radius_km: f64) -> Result<Vec<[i32; 2]>> {
        let occupied: BTreeSet<[i32; 2]> = positions.iter().map(|&position| self.cell(position)).collect();
        let rows = (radius_km / self.spacing_km()).ceil() as i32;
        let half_circle = (180.0 / self.spacing_deg) as i32;
        let mut cells = BTreeSet::new();
        for [row, column] in occupied {
            let poleward = self.centre([row, column]).latitude.abs() + f64::from(rows) * self.spacing_deg;
            let columns = ((f64::from(rows) / poleward.min(89.9).to_radians().cos()).ceil() as i32).min(half_circle);
            for north in -rows..=rows {
                let centres = (-columns..=columns).map(|east| self.centre([row + north, column + east]));
                cells.extend(centres.filter(|centre| centre.latitude.abs() < 90.0).map(|centre| self.cell(centre)));
                ensure!(
                    cells.len() <= MOST_NODES,
                    "a grid of {} degrees is past the limit of {MOST_NODES} nodes: widen its spacing",
                    self.spacing_deg
                );
            }
        }
        Ok(cells.into_iter().collect())
    }
}

/// Finds epicentres by their distance from a place.
pub(super) struct Epicentres(RTree<GeomWithData<[f64; 3], usize>>);

impl Epicentres {
    pub fn new(positions: &[Position]) -> Self {
        let points = positions.iter().enumerate().map(|(index, &at)| GeomWithData::new(on_sphere(at), index));
        Self(RTree::bulk_load(points.collect()))
    }

    /// The index and distance in km of each epicentre within `radius_km`, nearest first.
    pub fn around(&self, centre: Position, radius_km: f64) -> impl Iterator<Item = (usize, f64)> {
        let arc = |squared: f64| 2.0 * EARTH_RADIUS_KM * (0.5 * squared.sqrt() / EARTH_RADIUS_KM).min(1.0).asin();
        let nearest = self.0.nearest_neighbor_iter_with_distance_2(on_sphere(centre));
        nearest.map(move |(point, squared)| (point.data, arc(squared))).take_while(move |&(_, km)| km <= radius_km)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn at(longitude: f64, latitude: f64) -> Position {
        Position { latitude, longitude, depth_km: 0.0 }
    }

    #[test]
    fn cells_start_on_round_numbers_and_wrap() {
        let lattice = Lattice { spacing_deg: 0.2 };
        assert_eq!(lattice.centre(lattice.cell(at(29.4, 39.6))), at(29.5, 39.7));
        let cells = lattice.cells_near(&[at(179.95, 0.0)], 20.0).unwrap();
        assert!(cells.contains(&lattice.cell(at(-179.9, 0.1))));
    }
}
