//! Tables of 1-D travel times, for searches that try thousands of places for each event.

use super::branch::End;
use super::{MAX_DISTANCE_KM, Medium};
use crate::catalog::Wave;
use crate::simd::Lanes;
use crate::stats::range;

const DISTANCES: usize = 72;
const DEPTHS: usize = 64;
const MOST_RECEIVER_LEVELS: f64 = 8.0;

/// An axis whose nodes lie at the squares of whole numbers, so that they are dense near its start.
#[derive(Debug, Clone, Copy)]
struct Axis {
    start: f64,
    /// Where the axis starts on the parabola: without it the first steps would be needlessly short.
    lead: f64,
    unit: f64,
    count: usize,
}

impl Axis {
    fn new(start: f64, end: f64, count: usize) -> Self {
        let lead = 1.0;
        Self { start, lead, unit: (end - start) / ((lead + (count - 1) as f64).powi(2) - lead * lead), count }
    }

    fn value(&self, node: usize) -> f64 {
        self.start + self.unit * ((self.lead + node as f64).powi(2) - self.lead * self.lead)
    }

    /// The node before `value` and the fraction of the way to the next, which extrapolates past the end.
    #[inline(always)]
    fn cell<L: Lanes>(&self, value: L) -> (L, L) {
        let lead = L::splat(self.lead as f32);
        let square =
            (value - L::splat(self.start as f32)).max(L::zero()) * L::splat((1.0 / self.unit) as f32) + lead * lead;
        let node = (square.sqrt() - lead).min(L::splat((self.count - 2) as f32)).trunc();
        let root = node + lead;
        (node, (square - root * root) / (root + root + L::splat(1.0)))
    }
}

/// Times by distance and source depth, for both waves and a few receiver depths.
pub struct TimeTable {
    distances: Axis,
    depths: Axis,
    /// The depth of the first receiver level, the step to the next, and their number.
    levels: (f64, f64, usize),
    /// By wave, receiver level, source depth and distance.
    times: Vec<f32>,
}

/// Where a station's times are in the table.
#[derive(Debug, Clone, Copy)]
pub struct Sheet {
    offset: u32,
    /// The time to add for the station's height above the sheet's receiver level.
    pub delay_s: f32,
}

impl TimeTable {
    /// For sources between two depths in km, and up to `reach_km` from any station.
    pub fn new(medium: &Medium, [top, bottom]: [f64; 2], reach_km: f64) -> Self {
        let distances = Axis::new(0.0, reach_km.min(MAX_DISTANCE_KM), DISTANCES);
        let depths = Axis::new(top, bottom.max(top + 1e-3), DEPTHS);
        let [high, low] = range(medium.stations.iter().map(|station| station.z));
        let count = ((low - high) / (0.01 * medium.aperture_km)).ceil().clamp(1.0, MOST_RECEIVER_LEVELS);
        let step = ((low - high) / count).max(1e-9);
        let levels = (high + 0.5 * step, step, count as usize);
        let mut times = Vec::with_capacity(2 * levels.2 * DEPTHS * DISTANCES);
        let (mut source, mut branches) = (End::default(), Vec::new());
        for fan in &medium.fans {
            for receiver in (0..levels.2).map(|level| fan.receiver(levels.0 + step * level as f64)) {
                for depth in 0..DEPTHS {
                    fan.place(&mut source, depths.value(depth));
                    for distance in 0..DISTANCES {
                        fan.branches((&mut source, &receiver), distances.value(distance), (0.0, 0.01), &mut branches);
                        times.push(branches[0].time as f32);
                    }
                }
            }
        }
        Self { distances, depths, levels, times }
    }

    pub fn sheet(&self, medium: &Medium, station: u32, wave: Wave) -> Sheet {
        /// The cosine of a usual angle of incidence.
        const STEEPNESS: f64 = 0.7;
        let (depth, (first, step, count)) = (medium.stations[station as usize].z, self.levels);
        let level = (((depth - first) / step).round() as usize).min(count - 1);
        Sheet {
            offset: ((wave as usize * count + level) * DEPTHS * DISTANCES) as u32,
            delay_s: ((first + step * level as f64 - depth) * STEEPNESS * medium.slowness_at(wave, depth)) as f32,
        }
    }

    /// What [`TimeTable::time`] needs to know of source depths.
    #[inline(always)]
    pub fn depth_cell<L: Lanes>(&self, depth_km: L) -> (L, L) {
        self.depths.cell(depth_km)
    }

    /// The time in s, without the sheet's delay.
    #[inline(always)]
    pub fn time<L: Lanes>(&self, sheet: Sheet, (row, down): (L, L), distance_km: L) -> L {
        let (column, along) = self.distances.cell(distance_km);
        let at = L::index(row, DISTANCES as u32, column);
        let [upper, lower] = L::gather_pairs(&self.times, at, [sheet.offset, sheet.offset + DISTANCES as u32]);
        upper.0.towards(upper.1, along).towards(lower.0.towards(lower.1, along), down)
    }
}
