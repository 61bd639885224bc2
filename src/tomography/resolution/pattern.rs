//! The anomalies that synthetic tests try to recover.

use serde::{Deserialize, Serialize};

use crate::catalog::Wave;
use crate::geo::{Frame, Point, Position};
use crate::model::{Body, Volume};
use crate::stats::range;

/// Boxes of alternating sign, counted from the centre of the map and from sea level.
#[derive(Debug, Clone, Copy, Serialize, Deserialize)]
pub struct Checkerboard {
    pub size_km: f64,
    pub height_km: f64,
    /// The empty space between boxes, horizontally. Vertically it is the same fraction of the height.
    pub gap_km: f64,
    /// The direction of the rows, clockwise from north.
    pub azimuth_deg: f64,
    /// The boxes alternate along the rows and with depth only, for judging a section in that direction.
    pub vertical: bool,
    /// Relative changes of Vp and Vs.
    pub amplitudes: [f64; 2],
}

impl Checkerboard {
    /// 1, -1 or 0 for the top box at a place.
    fn sign_on_map(&self, p: Point) -> f64 {
        let (sin, cos) = self.azimuth_deg.to_radians().sin_cos();
        let sign = |km: f64| box_sign(km / self.size_km, self.gap_km / self.size_km);
        sign(p.x * sin + p.y * cos) * if self.vertical { 1.0 } else { sign(p.x * cos - p.y * sin) }
    }
}

#[derive(Debug, Clone, Serialize, Deserialize)]
pub enum Pattern {
    Checkerboard(Checkerboard),
    /// Bell-shaped anomalies, `size_km` wide at half their height.
    Spikes {
        places: Vec<Position>,
        size_km: f64,
        amplitudes: [f64; 2],
    },
    /// Where bodies overlap, the last one counts.
    Bodies(Vec<Body>),
    Volume(Volume),
}

impl Pattern {
    /// The smallest feature's width and height in km, which the grid of the synthetic model must resolve.
    pub(super) fn finest_km(&self) -> [f64; 2] {
        match self {
            Self::Checkerboard(board) => [board.size_km, board.height_km],
            Self::Spikes { size_km, .. } => [*size_km; 2],
            Self::Bodies(bodies) => {
                [f64::INFINITY, range(bodies.iter().map(|body| body.depths_km[1] - body.depths_km[0]))[0]]
            }
            Self::Volume(_) => [f64::INFINITY; 2],
        }
    }

    /// The relative change of velocity at each point of a frame.
    pub(super) fn in_frame<'a>(&'a self, frame: &'a Frame) -> Box<dyn Fn(Wave, Point) -> f64 + 'a> {
        match self {
            Self::Checkerboard(board) => {
                Box::new(move |wave, p| {
                    // The top boxes reach up to the ground.
                    let down = box_sign(p.z.max(0.5 * board.height_km) / board.height_km, board.gap_km / board.size_km);
                    board.amplitudes[wave] * board.sign_on_map(p) * down
                })
            }
            Self::Spikes { places, size_km, amplitudes } => {
                let centres: Vec<Point> = places.iter().map(|&place| frame.project(place)).collect();
                Box::new(move |wave, point| {
                    let nearest = range(centres.iter().map(|centre| centre.separation(point)))[0];
                    amplitudes[wave] * (-(2.0 * nearest / size_km).powi(2)).exp2()
                })
            }
            Self::Bodies(bodies) => Box::new(move |wave, point| {
                let holds = |body: &&Body| {
                    (body.depths_km[0]..=body.depths_km[1]).contains(&point.z)
                        && body.outline.contains(frame.position(point))
                };
                bodies.iter().rfind(holds).map_or(0.0, |body| body.amplitudes[wave])
            }),
            Self::Volume(volume) => Box::new(move |wave, point| volume.at(wave, frame.position(point))),
        }
    }
}

/// 1, -1 or 0 at `place`, for boxes of size 1 with gaps between them. A place on an edge gets the mean of both sides.
fn box_sign(place: f64, gap: f64) -> f64 {
    let side = |place: f64| {
        let number = (place / (1.0 + gap)).floor();
        if place - number * (1.0 + gap) > 1.0 { 0.0 } else { 1.0 - 2.0 * number.rem_euclid(2.0) }
    };
    0.5 * (side(place - 1e-9) + side(place + 1e-9))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn boxes_alternate_with_gaps_between_them() {
        let board = Checkerboard {
            size_km: 10.0,
            height_km: 4.0,
            gap_km: 5.0,
            azimuth_deg: 0.0,
            vertical: false,
            amplitudes: [0.05, -0.1],
        };
        let frame = Frame::new(0.0, 0.0);
        let pattern = Pattern::Checkerboard(board);
        let at = |wave, x, y, z| pattern.in_frame(&frame)(wave, Point { x, y, z });
        assert_eq!([5.0, 12.0, 20.0, -10.0].map(|x| at(Wave::P, x, 5.0, -1.0)), [0.05, 0.0, -0.05, -0.05]);
        assert_eq!([2.0, 5.0, 8.0].map(|z| at(Wave::S, 5.0, 5.0, z)), [-0.1, 0.0, 0.1]);
    }

    #[test]
    fn a_body_fills_its_outline_between_its_depths() {
        let outline = crate::geo::Polygon::new("wedge".into(), vec![vec![[0.0, 0.0], [1.0, 0.0], [0.0, 1.0]]]).unwrap();
        let frame = Frame::new(0.0, 0.0);
        let pattern = Pattern::Bodies(vec![Body { outline, depths_km: [2.0, 9.0], amplitudes: [0.1; 2] }]);
        let at = |(x, y, z)| pattern.in_frame(&frame)(Wave::P, Point { x, y, z });
        assert_eq!([(30.0, 30.0, 5.0), (70.0, 70.0, 5.0), (30.0, 30.0, 10.0)].map(at), [0.1, 0.0, 0.0]);
    }
}
