//! Bends many rays at once, one in each vector lane, by Newton's method on the nodes of their paths.
//!
//! A segment's time is its length, times the exact mean of the 1-D slowness over its depths, times the mean at its two
//! ends of 1 / (1 + anomaly). A node moves across the ray, in the vertical plane and sideways; one on a jump in velocity
//! slides along the jump. Each direction gives a tridiagonal system. The error of cutting the 1-D ray into chords is
//! known from the start and taken off. No lane depends on another, so a ray's result is the same in any company.

use super::layers::Layers;
use super::start::StartNode;
use super::tracer::Sample;
use crate::geo::EARTH_RADIUS_KM;
use crate::model::Field;
use crate::simd::{Cell, Kernel, Lanes};

/// Bending ends when a step would gain less than this fraction of the time.
const TOLERANCE: f32 = 4e-5;
const MOST_STEPS: usize = 16;

/// The 1-D slowness of both waves on a fine, even spacing within each zone.
pub struct Slowness {
    /// For each entry: its flattened depth, the vertical time down to it, the slowness and the slowness's slope.
    entries: Vec<f32>,
    /// For each zone: top, bottom, entries per km and first entry.
    zones: Vec<f32>,
    /// The number of each wave's first zone.
    pub first_zone: [f32; 2],
    top: f32,
    step: f32,
}

impl Slowness {
    pub fn new(waves: [&Layers; 2], step: f64) -> Self {
        let (mut entries, mut zones, mut first_zone) = (Vec::new(), Vec::new(), [0.0; 2]);
        for (wave, layers) in waves.into_iter().enumerate() {
            first_zone[wave] = (zones.len() / 4) as f32;
            let mut vertical_time = 0.0;
            for zone in layers.chunk_by(|a, b| a.zone == b.zone) {
                let (top, bottom) = (zone[0].top, zone[zone.len() - 1].bottom);
                let count = ((bottom - top) / step).ceil().max(1.0);
                let spacing = ((bottom - top) / count).max(1e-9);
                zones.extend([top, bottom, 1.0 / spacing, (entries.len() / 4) as f64].map(|value| value as f32));
                let mut layer = 0;
                let mut slowness = |depth: f64| {
                    while layer + 1 < zone.len() && zone[layer].bottom < depth {
                        layer += 1;
                    }
                    1.0 / zone[layer].velocity(depth)
                };
                let (mut here, mut slope) = (slowness(top), 0.0);
                for entry in 0..count as usize {
                    let depth = top + entry as f64 * spacing;
                    let next = slowness(depth + spacing);
                    slope = (next - here) / spacing;
                    entries.extend([depth, vertical_time, here, slope].map(|value| value as f32));
                    vertical_time += 0.5 * (here + next) * spacing;
                    here = next;
                }
                entries.extend([bottom, vertical_time, here, slope].map(|value| value as f32));
            }
        }
        Self { entries, zones, first_zone, top: waves[0][0].top as f32, step: step as f32 }
    }
}

/// One ray to bend, and afterwards its result.
#[derive(Debug, Clone, Copy, Default)]
pub struct Job {
    /// Where its nodes start in the node and sample arrays, and how many there are.
    pub first: usize,
    pub nodes: usize,
    /// The source's epicentre on the map.
    pub origin: [f32; 2],
    /// The step on the map for one km towards the receiver.
    pub heading: [f32; 2],
    /// The wave's first zone in [`Slowness`], and its first column in the field.
    pub first_zone: f32,
    pub first_column: f32,
    /// How much later the bent ray arrives than its 1-D branch.
    pub delay: f32,
    /// The change of the time with the source's place: towards the receiver, to the left, and in flattened depth.
    pub gradient: [f32; 3],
}

pub struct Bending<'a> {
    pub slowness: &'a Slowness,
    pub field: &'a Field,
    /// A gain in s that is too small to go on for, whatever the time.
    pub negligible_s: f32,
    pub starts: &'a [StartNode],
    pub jobs: &'a mut [Job],
    /// As long as `starts`; receives the bent paths.
    pub samples: &'a mut [Sample],
}

/// Along, to the left, and flattened depth.
type Triple<L> = [L; 3];
/// In the vertical plane, and sideways.
type Pair<L> = [L; 2];

#[derive(Clone, Copy)]
struct Node<L> {
    /// The best place so far, and the one being tried.
    place: Triple<L>,
    trial: Triple<L>,
    /// The part of the time that falls to this node, at `place` and at `trial`.
    share: L,
    trial_share: L,
    /// The direction of moves in the vertical plane: along and down.
    direction: Pair<L>,
    /// Top, bottom, entries per km and first entry of its zone.
    zone: [L; 4],
    /// Newton's step from `place`.
    step: Pair<L>,
    /// From the forward sweep at `trial`: step = offset - factor * the next node's step.
    offset: Pair<L>,
    factor: Pair<L>,
}

/// The model at a node.
#[derive(Clone, Copy)]
struct Probe<L> {
    vertical_time: L,
    slowness: L,
    slope: L,
    /// 1 / (1 + anomaly), and its gradient.
    factor: L,
    gradient: Triple<L>,
}

/// What a sweep along the trial paths finds.
struct Sweep<L> {
    time: L,
    time_in_1d: L,
    /// The time that a full Newton step is expected to gain.
    gain: L,
    source_gradient: Triple<L>,
    /// The change of that gradient with the first inner node's move in the plane (along, down) and sideways (left).
    source_coupling: Triple<L>,
}

/// The rays in the lanes.
struct Batch<'a, L> {
    slowness: &'a Slowness,
    field: &'a Field,
    origin: Pair<L>,
    heading: Pair<L>,
    first_column: L,
    segments: L,
}

impl Kernel for Bending<'_> {
    type Output = ();

    #[inline(always)]
    fn run<L: Lanes>(mut self) {
        let mut order: Vec<u64> =
            self.jobs.iter().enumerate().map(|(at, job)| (job.nodes as u64) << 32 | at as u64).collect();
        order.sort_unstable();
        let longest = order.last().map_or(0, |key| (key >> 32) as usize);
        let mut cells = vec![[Cell::default(); 4]; longest];
        let mut nodes: Vec<Node<L>> = Vec::with_capacity(longest);
        for keys in order.chunks(L::COUNT) {
            let lanes: [usize; crate::simd::MAX_LANES] =
                std::array::from_fn(|lane| keys[lane.min(keys.len() - 1)] as u32 as usize);
            let count = (keys[keys.len() - 1] >> 32) as usize;
            let batch = self.load(&lanes[..L::COUNT], &mut cells[..count], &mut nodes);
            let outcome = batch.bend(&mut nodes, self.negligible_s);
            self.unload(&lanes[..keys.len()], &batch, outcome, &nodes, &mut cells);
        }
    }
}

impl<'a> Bending<'a> {
    /// Puts one job in each lane. Shorter rays repeat their last node.
    #[inline(always)]
    fn load<L: Lanes>(&self, lanes: &[usize], cells: &mut [[Cell; 4]], nodes: &mut Vec<Node<L>>) -> Batch<'a, L> {
        let mut header = [Cell::default(); 6];
        for (lane, job) in lanes.iter().map(|&job| &self.jobs[job]).enumerate() {
            let ([x, y], [east, north]) = (job.origin, job.heading);
            for (cell, value) in header.iter_mut().zip([x, y, east, north, job.first_column, (job.nodes - 1) as f32]) {
                cell.0[lane] = value;
            }
            let starts = &self.starts[job.first..][..job.nodes];
            for (index, cell) in cells.iter_mut().enumerate() {
                let start = starts[index.min(starts.len() - 1)];
                (cell[0].0[lane], cell[1].0[lane], cell[2].0[lane]) =
                    (start.along, start.depth, start.zone + job.first_zone);
            }
        }
        let zero = L::zero();
        nodes.clear();
        for index in 0..cells.len() {
            let (before, after) = (&cells[index.saturating_sub(1)], &cells[(index + 1).min(cells.len() - 1)]);
            let (run, drop) = (L::load(&after[0]) - L::load(&before[0]), L::load(&after[1]) - L::load(&before[1]));
            let per_length = L::splat(1.0) / (run * run + drop * drop + L::splat(1e-20)).sqrt();
            let zone = L::load(&cells[index][2]);
            let pinned = zone.trunc().less(zone);
            let at = L::index(zone, 4, zero);
            let [(top, bottom), (per_km, first)] = L::gather_pairs(&self.slowness.zones, at, [0, 2]);
            let place = [L::load(&cells[index][0]), zero, L::load(&cells[index][1])];
            nodes.push(Node {
                place,
                trial: place,
                share: zero,
                trial_share: zero,
                direction: [
                    L::select(pinned, L::splat(1.0), zero - drop * per_length),
                    L::select(pinned, zero, run * per_length),
                ],
                zone: [top, bottom, per_km, first],
                step: [zero; 2],
                offset: [zero; 2],
                factor: [zero; 2],
            });
        }
        Batch {
            slowness: self.slowness,
            field: self.field,
            origin: [L::load(&header[0]), L::load(&header[1])],
            heading: [L::load(&header[2]), L::load(&header[3])],
            first_column: L::load(&header[4]),
            segments: L::load(&header[5]),
        }
    }

    #[inline(always)]
    fn unload<L: Lanes>(
        &mut self,
        lanes: &[usize],
        batch: &Batch<L>,
        outcome: [L; 4],
        nodes: &[Node<L>],
        cells: &mut [[Cell; 4]],
    ) {
        let mut results = [Cell::default(); 4];
        for (value, cell) in outcome.into_iter().zip(&mut results) {
            value.store(cell);
        }
        for (node, cell) in nodes.iter().zip(cells.iter_mut()) {
            let [x, y, z] = batch.on_map(node.place);
            x.store(&mut cell[0]);
            y.store(&mut cell[1]);
            z.store(&mut cell[2]);
            node.share.store(&mut cell[3]);
        }
        for (lane, &job) in lanes.iter().enumerate() {
            let job = &mut self.jobs[job];
            (job.delay, job.gradient) =
                (results[0].0[lane], [results[1].0[lane], results[2].0[lane], results[3].0[lane]]);
            for (sample, cell) in self.samples[job.first..][..job.nodes].iter_mut().zip(cells.iter()) {
                *sample = Sample { x: cell[0].0[lane], y: cell[1].0[lane], z: cell[2].0[lane], time: cell[3].0[lane] };
            }
        }
    }
}

impl<L: Lanes> Batch<'_, L> {
    /// Returns the delay and the gradient at the source, and leaves the best path in `nodes`.
    #[inline(always)]
    fn bend(&self, nodes: &mut [Node<L>], negligible_s: f32) -> [L; 4] {
        let (zero, one) = (L::zero(), L::splat(1.0));
        let (mut best, mut in_1d, mut gain, mut gradient) = (L::splat(f32::MAX), zero, zero, [zero; 3]);
        // The fraction of Newton's step to try, and which lanes still try.
        let (mut reach, mut active) = (one, zero.less(one));
        for round in 0..MOST_STEPS {
            let sweep = self.sweep(nodes);
            if round == 0 {
                in_1d = sweep.time_in_1d;
            }
            let better = L::both(active, sweep.time.less(best));
            // A step that gains far less than expected has met a kink in the model: shorten the next one too.
            let poor = (best - sweep.time).less(L::splat(0.3) * reach * gain);
            let next_reach = L::select(poor, reach * L::splat(0.6), (reach * L::splat(1.5)).min(one));
            reach = L::select(better, next_reach, reach * L::splat(0.35));
            best = L::select(better, sweep.time, best);
            gain = L::select(better, sweep.gain, gain);
            active = L::both(active, (L::splat(TOLERANCE) * best).max(L::splat(negligible_s)).less(reach * gain));

            let mut next = [zero; 2];
            let mut first_step = next;
            for node in nodes.iter_mut().rev() {
                first_step = next;
                for (way, next) in next.iter_mut().enumerate() {
                    *next = node.offset[way] - node.factor[way] * *next;
                    node.step[way] = L::select(better, *next, node.step[way]);
                }
                for axis in 0..3 {
                    node.place[axis] = L::select(better, node.trial[axis], node.place[axis]);
                }
                node.share = L::select(better, node.trial_share, node.share);
                let (in_plane, [along, left, depth]) = (reach * node.step[0], node.place);
                let depth = (depth + in_plane * node.direction[1]).max(node.zone[0]).min(node.zone[1]);
                node.trial = [along + in_plane * node.direction[0], left + reach * node.step[1], depth];
            }
            for (axis, way) in [0, 1, 0].into_iter().enumerate() {
                let expected = sweep.source_gradient[axis] + sweep.source_coupling[axis] * reach * first_step[way];
                gradient[axis] = L::select(better, expected, gradient[axis]);
            }
            if !L::any(active) {
                break;
            }
        }
        [best - in_1d, gradient[0], gradient[1], gradient[2]]
    }

    /// Times the trial paths, and runs the forward half of both tridiagonal solves.
    #[inline(always)]
    fn sweep(&self, nodes: &mut [Node<L>]) -> Sweep<L> {
        let (zero, half, one) = (L::zero(), L::splat(0.5), L::splat(1.0));
        let mut sweep =
            Sweep { time: zero, time_in_1d: zero, gain: zero, source_gradient: [zero; 3], source_coupling: [zero; 3] };
        let mut here = self.probe(&nodes[0]);
        // What the segment before a node adds to that node's gradient, stiffness and share, and how it ties the node
        // to the one before.
        let (mut gradient, mut stiffness, mut share, mut tie) = ([zero; 3], [zero; 2], zero, [zero; 2]);
        let (mut offset, mut factor) = ([zero; 2], [zero; 2]);
        for index in 0..nodes.len() - 1 {
            let (a, b) = (&nodes[index], &nodes[index + 1]);
            let there = self.probe(b);
            let real = L::splat(index as f32).less(self.segments);
            let d = [b.trial[0] - a.trial[0], b.trial[1] - a.trial[1], b.trial[2] - a.trial[2]];
            let length = (d[0] * d[0] + d[1] * d[1] + d[2] * d[2] + L::splat(1e-14)).sqrt();
            let (per_length, length) = (one / length, L::select(real, length, zero));

            // The mean slowness and its change with the depth of each end. The difference of vertical times loses its
            // digits when the segment is nearly level.
            let level = d[2].abs().less(L::splat(0.004) * (a.trial[2] - L::splat(self.slowness.top)) + L::splat(1e-5));
            let per_drop = one / L::select(level, one, d[2]);
            let mean = L::select(
                level,
                half * (here.slowness + there.slowness),
                (there.vertical_time - here.vertical_time) * per_drop,
            );
            let change_a = L::select(level, half * here.slope, (mean - here.slowness) * per_drop);
            let change_b = L::select(level, half * there.slope, (there.slowness - mean) * per_drop);

            let mean_factor = half * (here.factor + there.factor);
            let (half_time, stretched) = (half * length * mean, length * mean_factor);
            let tension = mean * mean_factor * per_length;
            sweep.time = sweep.time + stretched * mean;
            sweep.time_in_1d = sweep.time_in_1d + length * mean;
            for axis in 0..3 {
                gradient[axis] = gradient[axis] + half_time * here.gradient[axis] - tension * d[axis];
            }
            gradient[2] = gradient[2] + stretched * change_a;

            // How far each end's move in the plane goes across the segment, and the stiffness of a kink in the model.
            let normal = [(zero - d[2]) * per_length, d[0] * per_length];
            let across_a = normal[0] * a.direction[0] + normal[1] * a.direction[1];
            let across_b = normal[0] * b.direction[0] + normal[1] * b.direction[1];
            let step = L::splat(self.slowness.step);
            let kink = (half * stretched * (there.slope - here.slope) * d[2] / (d[2] * d[2] + step * step)).max(zero);
            let floor = L::splat(0.01) * mean / (length + L::splat(1e-3));
            let own = [tension * across_a * across_a + kink * a.direction[1] * a.direction[1] + floor, tension];
            let next_tie = [zero - tension * across_a * across_b, zero - tension];
            let next_stiffness = [tension * across_b * across_b + kink * b.direction[1] * b.direction[1], tension];

            if index == 0 {
                sweep.source_gradient = gradient;
                sweep.source_coupling =
                    [zero - tension * across_b * normal[0], zero - tension, zero - tension * across_b * normal[1]];
            } else {
                let force = [gradient[0] * a.direction[0] + gradient[2] * a.direction[1], gradient[1]];
                // A node that presses against the edge of its zone stays there.
                let downwards = zero - force[0] * a.direction[1];
                let room = L::select(downwards.less(zero), a.trial[2] - a.zone[0], a.zone[1] - a.trial[2]);
                let held = L::select(zero.less(downwards.abs()), room, one);
                let free = [L::both(real, zero.less(held)), real];
                for way in 0..2 {
                    let pivot = L::select(free[way], one / (stiffness[way] + own[way] - tie[way] * factor[way]), zero);
                    let right = zero - force[way] - tie[way] * offset[way];
                    (offset[way], factor[way]) = (right * pivot, next_tie[way] * pivot);
                    sweep.gain = sweep.gain + half * right * offset[way];
                }
            }

            for axis in 0..3 {
                gradient[axis] = half_time * there.gradient[axis] + tension * d[axis];
            }
            gradient[2] = gradient[2] + stretched * change_b;
            let node = &mut nodes[index];
            (node.offset, node.factor, node.trial_share) = (offset, factor, share + half_time * here.factor);
            (stiffness, tie, share, here) = (next_stiffness, next_tie, half_time * there.factor, there);
        }
        nodes[nodes.len() - 1].trial_share = share;
        sweep
    }

    /// Map coordinates and true depth.
    #[inline(always)]
    fn on_map(&self, [along, left, depth]: Triple<L>) -> Triple<L> {
        let (one, q) = (L::splat(1.0), depth * L::splat(1.0 / EARTH_RADIUS_KM as f32));
        [
            self.origin[0] + along * self.heading[0] - left * self.heading[1],
            self.origin[1] + along * self.heading[1] + left * self.heading[0],
            depth * (one - q * (L::splat(0.5) - q * (L::splat(1.0 / 6.0) - q * L::splat(1.0 / 24.0)))),
        ]
    }

    #[inline(always)]
    fn probe(&self, node: &Node<L>) -> Probe<L> {
        let (zero, one) = (L::zero(), L::splat(1.0));
        let (depth, [top, _, per_km, first]) = (node.trial[2], node.zone);
        let entry = L::index(((depth - top) * per_km).max(zero).trunc() + first, 4, zero);
        let [(entry_depth, vertical_time), (slowness, slope)] = L::gather_pairs(&self.slowness.entries, entry, [0, 2]);
        let below = depth - entry_depth;

        let (grid, values) = (self.field.grid(), self.field.values());
        let point = self.on_map(node.trial);
        let (mut cell, mut fraction, mut per_km) = ([zero; 3], [zero; 3], [zero; 3]);
        for axis in 0..3 {
            let (scale, last) = (L::splat((1.0 / grid.step[axis]) as f32), (grid.count[axis] - 1) as f32);
            let place = (point[axis] - L::splat(grid.start[axis] as f32)) * scale;
            let inside = place.max(zero).min(L::splat(last));
            cell[axis] = inside.trunc().min(L::splat(last - 1.0));
            fraction[axis] = inside - cell[axis];
            per_km[axis] = L::select(zero.less((place - inside).abs()), zero, scale);
        }
        let (next_y, next_x) = (grid.count[2] as u32, (grid.count[1] * grid.count[2]) as u32);
        let column = self.first_column + cell[0] * L::splat(grid.count[1] as f32) + cell[1];
        let corner = L::index(column, next_y, cell[2]);
        let (mut value, mut by_z) = ([zero; 4], [zero; 4]);
        let lines = L::gather_pairs(values, corner, [0, next_y, next_x, next_x + next_y]);
        for (line, (upper, lower)) in lines.into_iter().enumerate() {
            by_z[line] = lower - upper;
            value[line] = upper + fraction[2] * by_z[line];
        }
        let (west, east) = (value[0].towards(value[1], fraction[1]), value[2].towards(value[3], fraction[1]));
        let by_y = (value[1] - value[0]).towards(value[3] - value[2], fraction[0]) * per_km[1];
        let by_z = by_z[0].towards(by_z[1], fraction[1]).towards(by_z[2].towards(by_z[3], fraction[1]), fraction[0]);
        let by_x = (east - west) * per_km[0];
        let factor = one / (one + west.towards(east, fraction[0]));
        let fall = zero - factor * factor;
        Probe {
            vertical_time: vertical_time + below * (slowness + L::splat(0.5) * slope * below),
            slowness: slowness + slope * below,
            slope,
            factor,
            gradient: [
                fall * (by_x * self.heading[0] + by_y * self.heading[1]),
                fall * (by_y * self.heading[0] - by_x * self.heading[1]),
                fall * by_z * per_km[2] * (one - depth * L::splat(1.0 / EARTH_RADIUS_KM as f32)),
            ],
        }
    }
}
