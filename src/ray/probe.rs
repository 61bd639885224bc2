//! Reads the velocity model at the nodes of rays that are being bent, one ray in each vector lane.

use super::layers::flatten;
use super::slowness::Slowness;
use crate::geo::EARTH_RADIUS_KM;
use crate::model::{Field, Surfaces};
use crate::simd::Lanes;

/// A position or a vector in a ray's own axes: towards the receiver, to the left, and flattened depth.
pub type Triple<L> = [L; 3];
/// Two values. For a move of a node they are the one in the vertical plane and the one sideways.
pub type Pair<L> = [L; 2];

/// The velocity model at a node: the 1-D slowness with its integral and its derivative by depth, the anomaly, and the
/// effect of the surfaces.
#[derive(Clone, Copy)]
pub struct NodeVelocity<L> {
    pub vertical_time: L,
    pub slowness: L,
    pub slope: L,
    /// 1 / (1 + anomaly), and its gradient.
    pub factor: L,
    pub gradient: Triple<L>,
    /// The true depth less the stretched depth.
    pub offset: L,
    /// How much the true depth grows when the node moves by 1 km along each axis.
    pub sinking: Triple<L>,
}

/// Where on the map and in the field the rays lie, and how many segments they have.
pub struct BatchGeometry<L> {
    pub origin: Pair<L>,
    pub heading: Pair<L>,
    pub first_column: L,
    pub segments: L,
    /// The least flattened depth of any node.
    pub ceiling: L,
}

/// [`Surfaces`] in single precision.
#[derive(Clone, Copy)]
struct Stretching<'a> {
    offsets: &'a [f32],
    levels: [f32; 3],
    /// One over the distance from each level to the next.
    per_thickness: [f32; 3],
    flattened_moho: f32,
    gap_km: f32,
}

/// The velocity model, and where in it each lane's ray lies.
pub struct ModelAlongRays<'a, L> {
    pub slowness: &'a Slowness,
    field: &'a Field,
    stretching: Option<Stretching<'a>>,
    pub course: BatchGeometry<L>,
}

impl<'a, L: Lanes> ModelAlongRays<'a, L> {
    /// With no ray in any lane yet.
    #[inline(always)]
    pub fn new(slowness: &'a Slowness, field: &'a Field, surfaces: Option<&'a Surfaces>) -> Self {
        let stretching = surfaces.map(|surfaces| {
            let depths = surfaces.levels.depths();
            Stretching {
                offsets: surfaces.offsets(),
                levels: [0, 1, 2].map(|level| depths[level] as f32),
                per_thickness: [0, 1, 2].map(|level| (depths[level + 1] - depths[level]).recip() as f32),
                flattened_moho: flatten(depths[2]) as f32,
                gap_km: surfaces.gap_km() as f32,
            }
        });
        let zero = L::zero();
        let course =
            BatchGeometry { origin: [zero; 2], heading: [zero; 2], first_column: zero, segments: zero, ceiling: zero };
        Self { slowness, field, stretching, course }
    }

    /// What turns stretched depths into field depths, in a zone with this flattened `top`.
    #[inline(always)]
    pub fn gap_below(&self, top: L) -> L {
        let Some(Stretching { flattened_moho, gap_km, .. }) = self.stretching else { return L::zero() };
        L::select(top.less(L::splat(flattened_moho - 1e-4)), L::zero(), L::splat(gap_km))
    }

    /// Turns a position in a ray's own axes into map coordinates. The depth is unflattened by a series.
    #[inline(always)]
    pub fn on_map(&self, [along, left, depth]: Triple<L>) -> Triple<L> {
        let one = L::splat(1.0);
        let q = depth * L::splat(1.0 / EARTH_RADIUS_KM as f32);
        [
            self.course.origin[0] + along * self.course.heading[0] - left * self.course.heading[1],
            self.course.origin[1] + along * self.course.heading[1] + left * self.course.heading[0],
            depth * (one - q * (L::splat(0.5) - q * (L::splat(1.0 / 6.0) - q * L::splat(1.0 / 24.0)))),
        ]
    }

    /// Reads the 1-D slowness, the trilinear anomaly and the surfaces at a place in a `zone` of [`Slowness`].
    #[inline(always)]
    pub fn probe(&self, place: Triple<L>, zone: [L; 4], gap: L) -> NodeVelocity<L> {
        let zero = L::zero();
        let one = L::splat(1.0);
        let depth = place[2];
        let [top, _, per_km, first] = zone;
        let entry = L::index(((depth - top) * per_km).max(zero).trunc() + first, 4, zero);
        let [(entry_depth, vertical_time), (slowness, slope)] = L::gather_pairs(&self.slowness.entries, entry, [0, 2]);
        let below = depth - entry_depth;

        let grid = self.field.grid();
        let values = self.field.values();
        let [x, y, stretched_depth] = self.on_map(place);
        let point = [x, y, stretched_depth + gap];
        let mut cell = [zero; 3];
        let mut fraction = [zero; 3];
        let mut per_km = [zero; 3];
        for axis in 0..3 {
            let scale = L::splat((1.0 / grid.step[axis]) as f32);
            let last = (grid.count[axis] - 1) as f32;
            let place = (point[axis] - L::splat(grid.start[axis] as f32)) * scale;
            let inside = place.max(zero).min(L::splat(last));
            cell[axis] = inside.trunc().min(L::splat(last - 1.0));
            fraction[axis] = inside - cell[axis];
            per_km[axis] = L::select(zero.less((place - inside).abs()), zero, scale);
        }
        let next_y = grid.count[2] as u32;
        let next_x = (grid.count[1] * grid.count[2]) as u32;
        let column = cell[0] * L::splat(grid.count[1] as f32) + cell[1];
        let corner = L::index(self.course.first_column + column, next_y, cell[2]);
        let lines = L::gather_pairs(values, corner, [0, next_y, next_x, next_x + next_y]);
        let (anomaly, anomaly_gradient) = self.trilinear(lines, fraction, per_km);

        let mut offset = zero;
        let mut sinking = [zero, zero, one];
        if let Some(Stretching { offsets, levels, per_thickness, .. }) = self.stretching {
            // The offset is trilinear too, between the two levels around the node.
            let mut upper = zero;
            let mut top = L::splat(levels[0]);
            let mut scale = L::splat(per_thickness[0]);
            for level in 1..3 {
                let is_below = L::splat(levels[level]).less(stretched_depth + L::splat(1e-3) * gap);
                upper = L::select(is_below, L::splat(level as f32), upper);
                top = L::select(is_below, L::splat(levels[level]), top);
                scale = L::select(is_below, L::splat(per_thickness[level]), scale);
            }
            let down = (stretched_depth - top) * scale;
            fraction[2] = down.max(zero).min(one);
            per_km[2] = L::select(L::splat(1e-4).less((down - fraction[2]).abs()), zero, scale);
            let next_x = 4 * grid.count[1] as u32;
            let lines = L::gather_pairs(offsets, L::index(column, 4, upper), [0, 4, next_x, next_x + 4]);
            (offset, sinking) = self.trilinear(lines, fraction, per_km);
            sinking[2] = sinking[2] + one;
        }

        // Deeper rock is faster in the flattened Earth, so an offset changes the slowness a little.
        let per_radius = L::splat(1.0 / EARTH_RADIUS_KM as f32);
        let per_anomaly = one / (one + anomaly);
        let factor = per_anomaly * (one - offset * per_radius);
        let fall = zero - factor * per_anomaly;
        NodeVelocity {
            vertical_time: vertical_time + below * (slowness + L::splat(0.5) * slope * below),
            slowness: slowness + slope * below,
            slope,
            factor,
            gradient: [
                fall * anomaly_gradient[0],
                fall * anomaly_gradient[1],
                fall * anomaly_gradient[2] * (one - depth * per_radius),
            ],
            offset,
            sinking,
        }
    }

    /// The value within a cell, and its gradient in the ray's own axes. `lines` has the upper and the lower value on
    /// each of the cell's four vertical edges.
    #[inline(always)]
    fn trilinear(&self, lines: [(L, L); 4], fraction: Triple<L>, per_km: Triple<L>) -> (L, Triple<L>) {
        let mut value = [L::zero(); 4];
        let mut by_z = [L::zero(); 4];
        for (line, (upper, lower)) in lines.into_iter().enumerate() {
            by_z[line] = lower - upper;
            value[line] = upper + fraction[2] * by_z[line];
        }
        let west = value[0].towards(value[1], fraction[1]);
        let east = value[2].towards(value[3], fraction[1]);
        let by_x = (east - west) * per_km[0];
        let by_y = (value[1] - value[0]).towards(value[3] - value[2], fraction[0]) * per_km[1];
        let by_z = by_z[0].towards(by_z[1], fraction[1]).towards(by_z[2].towards(by_z[3], fraction[1]), fraction[0]);
        let [to_east, to_north] = self.course.heading;
        let gradient = [by_x * to_east + by_y * to_north, by_y * to_east - by_x * to_north, by_z * per_km[2]];
        (west.towards(east, fraction[0]), gradient)
    }
}
