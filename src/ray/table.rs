//! Tables of 1-D travel times, for searches that try thousands of places for each event.

use super::branch::{BranchSearch, End};
use super::{MAX_DISTANCE_KM, RayModel};
use crate::catalog::{Route, Wave};
use crate::simd::Lanes;
use crate::stats::range;

const DISTANCES: usize = 72;
const DEPTHS: usize = 64;
const MOST_RECEIVER_LEVELS: f64 = 8.0;
/// A grid search needs first arrivals only, and not to full precision.
const SEARCH: BranchSearch = BranchSearch { margin: 0.0, tolerance: 0.01, route: Route::First };

/// An axis whose nodes lie at the squares of whole numbers, so that they are dense near its start.
#[derive(Debug, Clone, Copy)]
struct Axis {
    start: f64,
    /// Where the axis starts on the parabola: without it the first steps would be needlessly short.
    lead: f64,
    unit: f64,
    count: usize,
}

/// A place on an axis: the node before it, and the fraction of the way to the next node.
#[derive(Clone, Copy)]
pub struct AxisCell<L> {
    node: L,
    fraction: L,
}

impl Axis {
    fn new(start: f64, end: f64, count: usize) -> Self {
        let lead = 1.0;
        Self { start, lead, unit: (end - start) / ((lead + (count - 1) as f64).powi(2) - lead * lead), count }
    }

    fn value(&self, node: usize) -> f64 {
        self.start + self.unit * ((self.lead + node as f64).powi(2) - self.lead * self.lead)
    }

    /// Where `value` lies. Past the end of the axis the fraction exceeds 1, so times are extrapolated.
    #[inline(always)]
    fn cell<L: Lanes>(&self, value: L) -> AxisCell<L> {
        let lead = L::splat(self.lead as f32);
        let square =
            (value - L::splat(self.start as f32)).max(L::zero()) * L::splat((1.0 / self.unit) as f32) + lead * lead;
        let node = (square.sqrt() - lead).min(L::splat((self.count - 2) as f32)).trunc();
        let root = node + lead;
        AxisCell { node, fraction: (square - root * root) / (root + root + L::splat(1.0)) }
    }
}

/// Evenly spaced depths that stand for the depths of all stations.
#[derive(Debug, Clone, Copy)]
struct ReceiverLevels {
    first: f64,
    step: f64,
    count: usize,
}

/// Times by distance and source depth, for both waves and a few receiver depths.
pub struct TimeTable {
    distances: Axis,
    depths: Axis,
    levels: ReceiverLevels,
    /// By wave, receiver level, source depth and distance.
    times: Vec<f32>,
}

/// Where the times of one station and wave are in a [`TimeTable`].
#[derive(Debug, Clone, Copy)]
pub struct TableBlock {
    offset: u32,
    /// The time to add for the station's height above the receiver level that stands for it.
    pub delay_s: f32,
}

impl TimeTable {
    /// For sources between two depths in km, and up to `reach_km` from any station.
    pub fn new(medium: &RayModel, [top, bottom]: [f64; 2], reach_km: f64) -> Self {
        let distances = Axis::new(0.0, reach_km.min(MAX_DISTANCE_KM), DISTANCES);
        let depths = Axis::new(top, bottom.max(top + 1e-3), DEPTHS);
        let [high, low] = range(medium.stations.iter().map(|station| station.z));
        let count = ((low - high) / (0.01 * medium.aperture_km)).ceil().clamp(1.0, MOST_RECEIVER_LEVELS);
        let step = ((low - high) / count).max(1e-9);
        let levels = ReceiverLevels { first: high + 0.5 * step, step, count: count as usize };
        let mut times = Vec::with_capacity(2 * levels.count * DEPTHS * DISTANCES);
        let mut branches = Vec::new();
        for fan in &medium.fans {
            let mut source = End::default();
            for receiver in (0..levels.count).map(|level| fan.receiver(levels.first + step * level as f64)) {
                for depth in 0..DEPTHS {
                    fan.place(&mut source, depths.value(depth));
                    for distance in 0..DISTANCES {
                        fan.branches(&mut source, &receiver, distances.value(distance), SEARCH, &mut branches);
                        times.push(branches[0].time as f32);
                    }
                }
            }
        }
        Self { distances, depths, levels, times }
    }

    pub fn station_entry(&self, medium: &RayModel, station: u32, wave: Wave) -> TableBlock {
        /// The cosine of a usual angle of incidence.
        const STEEPNESS: f64 = 0.7;
        let depth = medium.stations[station as usize].z;
        let ReceiverLevels { first, step, count } = self.levels;
        let level = (((depth - first) / step).round() as usize).min(count - 1);
        TableBlock {
            offset: ((wave as usize * count + level) * DEPTHS * DISTANCES) as u32,
            delay_s: ((first + step * level as f64 - depth) * STEEPNESS * medium.slowness_at(wave, depth)) as f32,
        }
    }

    /// Looks up source depths once, for use in [`TimeTable::time`] with many stations.
    #[inline(always)]
    pub fn depth_cell<L: Lanes>(&self, depth_km: L) -> AxisCell<L> {
        self.depths.cell(depth_km)
    }

    /// The travel time in s, by bilinear interpolation. The station's `delay_s` is not included.
    #[inline(always)]
    pub fn time<L: Lanes>(&self, entry: TableBlock, depth: AxisCell<L>, distance_km: L) -> L {
        let AxisCell { node: column, fraction: along } = self.distances.cell(distance_km);
        let at = L::index(depth.node, DISTANCES as u32, column);
        let [upper, lower] = L::gather_pairs(&self.times, at, [entry.offset, entry.offset + DISTANCES as u32]);
        upper.0.towards(upper.1, along).towards(lower.0.towards(lower.1, along), depth.fraction)
    }
}
