//! The land of the world, from Natural Earth (see `data/coast`), cut to a map.

use std::io::Read;
use std::sync::LazyLock;

use super::{Bounds, Xy};

const STEPS_PER_DEGREE: f64 = 250.0;

/// An outline in whole steps, with its ranges of longitude and latitude in degrees.
type Ring = (Vec<[i32; 2]>, [[f64; 2]; 2]);

static RINGS: LazyLock<Vec<Ring>> = LazyLock::new(|| {
    let mut bytes = Vec::new();
    let packed: &[u8] = include_bytes!("../../../data/coast/land.bin");
    flate2::read::ZlibDecoder::new(packed).read_to_end(&mut bytes).expect("the embedded coastlines are whole");
    let rings: Vec<Vec<[i32; 2]>> = postcard::from_bytes(&bytes).expect("the embedded coastlines are whole");
    let ring = |mut ring: Vec<[i32; 2]>| {
        let mut at = [0; 2];
        let mut ranges = [[i32::MAX, i32::MIN]; 2];
        for step in &mut ring {
            at = [at[0] + step[0], at[1] + step[1]];
            *step = at;
            ranges = [0, 1].map(|i| [ranges[i][0].min(at[i]), ranges[i][1].max(at[i])]);
        }
        (ring, ranges.map(|range| range.map(degrees)))
    };
    rings.into_iter().map(ring).collect()
});

fn degrees(steps: i32) -> f64 {
    f64::from(steps) / STEPS_PER_DEGREE
}

impl Bounds {
    /// The outlines of the land within the bounds, in their longitudes, closed along their edges.
    pub fn land(&self) -> Vec<Vec<Xy>> {
        let mut land = Vec::new();
        for (ring, [longitudes, latitudes]) in RINGS.iter() {
            for turn in [-360.0, 0.0, 360.0] {
                let ranges = [longitudes.map(|longitude| longitude + turn), *latitudes];
                let sides = [self.longitude, self.latitude];
                if (0..2).all(|i| ranges[i][0] < sides[i][1] && sides[i][0] < ranges[i][1]) {
                    let turned = ring.iter().map(|point| [degrees(point[0]) + turn, degrees(point[1])]).collect();
                    let inside = |ring: Vec<Xy>, i: usize| cut(&cut(&ring, i, sides[i][0], 1.0), i, sides[i][1], -1.0);
                    land.push((0..2).fold(turned, inside));
                }
            }
        }
        land.retain(|ring: &Vec<Xy>| ring.len() > 2);
        land
    }
}

/// The part of a ring whose coordinate `axis` lies to one side of `limit` (Sutherland and Hodgman, 1974).
fn cut(ring: &[Xy], axis: usize, limit: f64, side: f64) -> Vec<Xy> {
    let mut kept = Vec::new();
    for (a, b) in ring.iter().zip(ring.iter().cycle().skip(1)) {
        let from = side * (a[axis] - limit);
        let to = side * (b[axis] - limit);
        if from >= 0.0 {
            kept.push(*a);
        }
        if (from >= 0.0) != (to >= 0.0) {
            kept.push([0, 1].map(|i| a[i] + (b[i] - a[i]) * from / (from - to)));
        }
    }
    kept
}
