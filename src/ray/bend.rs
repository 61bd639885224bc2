//! Ray bending: moves the nodes of a path by Newton's method until its travel time is least. Many rays are bent at
//! once, one in each vector lane.
//!
//! - The time of a segment is its length, times the exact mean of the 1-D slowness over its depths, times the mean of 1
//!   / (1 + anomaly) at its two ends.
//! - A node can move across the ray in two directions: in the vertical plane, and sideways. A node on a velocity
//!   discontinuity slides along it.
//! - A segment ties only neighbouring nodes, so Newton's equations for each direction are tridiagonal. They are solved
//!   by the Thomas algorithm.
//! - In a model with surfaces the nodes are held in stretched depth, where the discontinuities are level. The length of
//!   a segment is that between the true places of its ends.
//! - Straight segments make a path too slow. That error is known for the 1-D starting path, and is subtracted.
//!
//! No lane depends on another, so a ray's result does not depend on which rays are bent with it.

use super::probe::{BatchGeometry, ModelAlongRays, NodeVelocity, Pair, Triple};
use crate::simd::{Cell, Lanes};

/// Bending stops when a step would shorten the time by less than this fraction.
const TOLERANCE: f32 = 4e-5;
const MOST_STEPS: f32 = 16.0;

/// One node of the path in every lane.
#[derive(Clone, Copy)]
struct Node<L> {
    /// The best place so far, and the one being tried.
    place: Triple<L>,
    trial: Triple<L>,
    /// The part of the time that falls to this node, and the time to the next node: at `place` and at `trial`.
    times: Pair<L>,
    trial_times: Pair<L>,
    /// The direction of moves in the vertical plane: along and down.
    direction: Pair<L>,
    /// Top, bottom, entries per km and first entry of its zone.
    zone: [L; 4],
    /// What turns its stretched depth into its field depth: zero above the Moho.
    gap: L,
    /// Newton's step from `place`.
    step: Pair<L>,
    /// The forward half of the Thomas algorithm at `trial` leaves these. The node's step is `offset` minus `factor`
    /// times the next node's step.
    offset: Pair<L>,
    factor: Pair<L>,
}

/// What one pass along the trial paths finds.
struct PathSums<L> {
    time: L,
    time_in_1d: L,
    /// How much a full Newton step is expected to shorten the time.
    gain: L,
    source_gradient: Triple<L>,
    /// The change of that gradient with the first inner node's move in the plane (along, down) and sideways (left).
    source_coupling: Triple<L>,
}

/// How far the bending of each ray has come.
struct Convergence<L: Lanes> {
    /// The lanes whose rays have not converged yet, and the steps that each has tried.
    active: L::Mask,
    steps: L,
    /// The fraction of Newton's step to try next. It shrinks after a step that fails.
    step_length: L,
    /// The time of the best path, what a full step from it should gain, and its gradient at the source.
    best: L,
    gain: L,
    gradient: Triple<L>,
    in_1d: L,
}

/// The rays that are being bent, one in each lane.
pub struct Batch<'a, L: Lanes> {
    model: ModelAlongRays<'a, L>,
    convergence: Convergence<L>,
    nodes: Vec<Node<L>>,
}

/// Takes the new values in the lanes of the mask.
#[inline(always)]
fn replace<L: Lanes, const N: usize>(mask: L::Mask, old: &mut [L; N], new: [L; N]) {
    for at in 0..N {
        old[at] = L::select(mask, new[at], old[at]);
    }
}

impl<'a, L: Lanes> Batch<'a, L> {
    /// Empty lanes for rays of at most so many nodes.
    #[inline(always)]
    pub fn new(model: ModelAlongRays<'a, L>, nodes: usize) -> Self {
        let zero = L::zero();
        let pair = [zero; 2];
        let triple = [zero; 3];
        let node = Node {
            place: triple,
            trial: triple,
            times: pair,
            trial_times: pair,
            direction: pair,
            zone: [zero; 4],
            gap: zero,
            step: pair,
            offset: pair,
            factor: pair,
        };
        Self {
            model,
            convergence: Convergence {
                active: zero.less(zero),
                steps: zero,
                step_length: zero,
                best: zero,
                gain: zero,
                gradient: triple,
                in_1d: zero,
            },
            nodes: vec![node; nodes],
        }
    }

    #[inline(always)]
    pub fn active(&self) -> L::Mask {
        self.convergence.active
    }

    /// Starts new rays in the `fresh` lanes. `course` describes the rays of all lanes.
    ///
    /// `starts` has each node's distance, depth and zone. It is as long as the longest ray in any lane, which is never
    /// longer than in the call before. Shorter rays repeat their last node.
    #[inline(always)]
    pub fn start(&mut self, fresh: L::Mask, course: BatchGeometry<L>, starts: &[[Cell; 5]]) {
        let zero = L::zero();
        let one = L::splat(1.0);
        self.nodes.truncate(starts.len());
        for (index, node) in self.nodes.iter_mut().enumerate() {
            let before = &starts[index.saturating_sub(1)];
            let after = &starts[(index + 1).min(starts.len() - 1)];
            let run = L::load(&after[0]) - L::load(&before[0]);
            let drop = L::load(&after[1]) - L::load(&before[1]);
            let per_length = one / (run * run + drop * drop + L::splat(1e-20)).sqrt();
            let zone = L::select(fresh, L::load(&starts[index][2]), zero);
            let pinned = zone.trunc().less(zone);
            let at = L::index(zone, 4, zero);
            let [(top, bottom), (per_km, first)] = L::gather_pairs(&self.model.slowness.zones, at, [0, 2]);
            let place = [L::load(&starts[index][0]), zero, L::load(&starts[index][1])];
            let direction =
                [L::select(pinned, one, zero - drop * per_length), L::select(pinned, zero, run * per_length)];
            replace(fresh, &mut node.place, place);
            replace(fresh, &mut node.trial, place);
            replace(fresh, &mut node.direction, direction);
            replace(fresh, &mut node.zone, [top, bottom, per_km, first]);
            replace(fresh, &mut node.step, [zero; 2]);
            replace(fresh, &mut node.times, [zero; 2]);
            node.gap = L::select(fresh, self.model.gap_below(top), node.gap);
        }
        // A sweep sets these for all other nodes.
        let last = &mut self.nodes[starts.len() - 1];
        last.offset = [zero; 2];
        last.factor = [zero; 2];
        self.model.course = course;
        let Convergence { active, steps, step_length, best, gain, gradient, .. } = &mut self.convergence;
        *active = zero.less(L::select(fresh, one, L::select(*active, one, zero)));
        for (value, first) in [(steps, zero), (step_length, one), (best, L::splat(f32::MAX)), (gain, zero)] {
            *value = L::select(fresh, first, *value);
        }
        replace(fresh, gradient, [zero; 3]);
    }

    /// Returns how much later each lane's ray arrives than its 1-D branch, and then the three derivatives of its time
    /// by the source's position. `path` gets each node's x, y, z, share of the time, and time to the next node.
    #[inline(always)]
    pub fn results(&self, path: &mut [[Cell; 5]]) -> [L; 4] {
        for (node, cell) in self.nodes.iter().zip(path) {
            let [x, y, z] = self.model.on_map(node.place);
            x.store(&mut cell[0]);
            y.store(&mut cell[1]);
            (z + node.gap).store(&mut cell[2]);
            node.times[0].store(&mut cell[3]);
            node.times[1].store(&mut cell[4]);
        }
        let Convergence { best, in_1d, gradient, .. } = self.convergence;
        [best - in_1d, gradient[0], gradient[1], gradient[2]]
    }

    /// Tries one step in the active lanes. The others keep their results.
    #[inline(always)]
    pub fn step(&mut self, negligible_s: f32) {
        let zero = L::zero();
        let one = L::splat(1.0);
        let Convergence { mut active, mut steps, mut step_length, mut best, mut gain, mut gradient, mut in_1d } =
            self.convergence;
        let sweep = self.model.sweep(&mut self.nodes);
        in_1d = L::select(steps.less(one), sweep.time_in_1d, in_1d);
        steps = steps + one;
        let better = L::both(active, sweep.time.less(best));
        // A step that gains far less than expected has met a kink in the model: shorten the next one too.
        let poor = (best - sweep.time).less(L::splat(0.3) * step_length * gain);
        let next_step_length = L::select(poor, step_length * L::splat(0.6), (step_length * L::splat(1.5)).min(one));
        step_length = L::select(better, next_step_length, step_length * L::splat(0.35));
        best = L::select(better, sweep.time, best);
        gain = L::select(better, sweep.gain, gain);
        active = L::both(active, (L::splat(TOLERANCE) * best).max(L::splat(negligible_s)).less(step_length * gain));
        active = L::both(active, steps.less(L::splat(MOST_STEPS)));

        // The backward half of the Thomas algorithm gives the steps, and with them the next trial path.
        let mut next = [zero; 2];
        let mut first_step = next;
        let ceiling = self.model.course.ceiling;
        for node in self.nodes.iter_mut().rev() {
            first_step = next;
            for (way, next) in next.iter_mut().enumerate() {
                *next = node.offset[way] - node.factor[way] * *next;
            }
            replace(better, &mut node.step, next);
            replace(better, &mut node.place, node.trial);
            replace(better, &mut node.times, node.trial_times);
            let in_plane = step_length * node.step[0];
            let [along, left, depth] = node.place;
            let depth = (depth + in_plane * node.direction[1]).max(node.zone[0].max(ceiling)).min(node.zone[1]);
            node.trial = [along + in_plane * node.direction[0], left + step_length * node.step[1], depth];
        }
        // The gradient at the source is extrapolated to the end of the next step, where the path is nearer the true ray.
        for (axis, way) in [0, 1, 0].into_iter().enumerate() {
            let expected = sweep.source_gradient[axis] + sweep.source_coupling[axis] * step_length * first_step[way];
            gradient[axis] = L::select(better, expected, gradient[axis]);
        }
        self.convergence = Convergence { active, steps, step_length, best, gain, gradient, in_1d };
    }
}

/// How far a node moves across a segment with this `normal`, when it moves by 1 in its `direction`.
#[inline(always)]
fn across<L: Lanes>(normal: Pair<L>, direction: Pair<L>, at: &NodeVelocity<L>) -> L {
    normal[0] * direction[0] + normal[1] * (direction[0] * at.sinking[0] + direction[1] * at.sinking[2])
}

impl<L: Lanes> ModelAlongRays<'_, L> {
    /// Times the trial paths, and runs the forward half of both tridiagonal solves.
    #[inline(always)]
    fn sweep(&self, nodes: &mut [Node<L>]) -> PathSums<L> {
        let zero = L::zero();
        let half = L::splat(0.5);
        let one = L::splat(1.0);
        let mut sweep = PathSums {
            time: zero,
            time_in_1d: zero,
            gain: zero,
            source_gradient: [zero; 3],
            source_coupling: [zero; 3],
        };
        let mut here = self.probe(nodes[0].trial, nodes[0].zone, nodes[0].gap);
        // What the segment before a node adds to that node's gradient, to its diagonal of the Hessian (`stiffness`) and
        // to its share of the time; and the element of the Hessian that ties the node to the one before (`tie`).
        let mut gradient = [zero; 3];
        let mut stiffness = [zero; 2];
        let mut share = zero;
        let mut tie = [zero; 2];
        let mut offset = [zero; 2];
        let mut factor = [zero; 2];
        for index in 0..nodes.len() - 1 {
            let a = &nodes[index];
            let b = &nodes[index + 1];
            let there = self.probe(b.trial, b.zone, b.gap);
            let real = L::splat(index as f32).less(self.course.segments);
            let d = [b.trial[0] - a.trial[0], b.trial[1] - a.trial[1], b.trial[2] - a.trial[2]];
            let run = [d[0], d[1], zero];
            let true_drop = d[2] + there.offset - here.offset;
            let run_squared = d[0] * d[0] + d[1] * d[1] + L::splat(1e-14);
            let length_in_1d = L::select(real, (run_squared + d[2] * d[2]).sqrt(), zero);
            let length = (run_squared + true_drop * true_drop).sqrt();
            let per_length = one / length;
            let length = L::select(real, length, zero);

            // The mean slowness, and its derivative by the depth of each end. For a nearly level segment the difference
            // of the two vertical times loses its digits, so the mean of the two ends is used.
            let level = d[2].abs().less(L::splat(0.004) * (a.trial[2] - L::splat(self.slowness.top)) + L::splat(1e-5));
            let per_drop = one / L::select(level, one, d[2]);
            let mean = L::select(
                level,
                half * (here.slowness + there.slowness),
                (there.vertical_time - here.vertical_time) * per_drop,
            );
            let change_a = L::select(level, half * here.slope, (mean - here.slowness) * per_drop);
            let change_b = L::select(level, half * there.slope, (there.slowness - mean) * per_drop);

            // A node on the Moho has the anomaly of the mantle, which does not count for its segment in the crust.
            let weight_a = L::select(a.gap.less(b.gap), one, L::select(b.gap.less(a.gap), zero, half));
            let mean_factor = there.factor.towards(here.factor, weight_a);
            let time_in_profile = length * mean;
            let time_a = weight_a * time_in_profile;
            let time_b = time_in_profile - time_a;
            let stretched = length * mean_factor;
            let tension = mean * mean_factor * per_length;
            sweep.time = sweep.time + stretched * mean;
            sweep.time_in_1d = sweep.time_in_1d + length_in_1d * mean;
            for axis in 0..3 {
                let pull = run[axis] + true_drop * here.sinking[axis];
                gradient[axis] = gradient[axis] + time_a * here.gradient[axis] - tension * pull;
            }
            gradient[2] = gradient[2] + stretched * change_a;

            // The Hessian. A segment resists moves across it as a string under `tension` does. Where the velocity
            // gradient changes within the segment, it also resists vertical moves (`kink`).
            let normal = [(zero - true_drop) * per_length, d[0] * per_length];
            let across_a = across(normal, a.direction, &here);
            let across_b = across(normal, b.direction, &there);
            let step = L::splat(self.slowness.step);
            let kink = (half * stretched * (there.slope - here.slope) * d[2] / (d[2] * d[2] + step * step)).max(zero);
            let floor = L::splat(0.01) * mean / (length + L::splat(1e-3));
            let own = [tension * across_a * across_a + kink * a.direction[1] * a.direction[1] + floor, tension];
            let next_tie = [zero - tension * across_a * across_b, zero - tension];
            let next_stiffness = [tension * across_b * across_b + kink * b.direction[1] * b.direction[1], tension];

            if index == 0 {
                let by_true_depth = gradient[2] / here.sinking[2];
                sweep.source_gradient = [
                    gradient[0] - by_true_depth * here.sinking[0],
                    gradient[1] - by_true_depth * here.sinking[1],
                    by_true_depth,
                ];
                sweep.source_coupling =
                    [zero - tension * across_b * normal[0], zero - tension, zero - tension * across_b * normal[1]];
            } else {
                let force = [gradient[0] * a.direction[0] + gradient[2] * a.direction[1], gradient[1]];
                // A node that presses against the edge of its zone stays there.
                let downwards = zero - force[0] * a.direction[1];
                let top = a.zone[0].max(self.course.ceiling);
                let room = L::select(downwards.less(zero), a.trial[2] - top, a.zone[1] - a.trial[2]);
                let held = L::select(zero.less(downwards.abs()), room, one);
                let free = [L::both(real, zero.less(held)), real];
                for way in 0..2 {
                    let pivot = L::select(free[way], one / (stiffness[way] + own[way] - tie[way] * factor[way]), zero);
                    let right = zero - force[way] - tie[way] * offset[way];
                    offset[way] = right * pivot;
                    factor[way] = next_tie[way] * pivot;
                    sweep.gain = sweep.gain + half * right * offset[way];
                }
            }

            for axis in 0..3 {
                gradient[axis] =
                    time_b * there.gradient[axis] + tension * (run[axis] + true_drop * there.sinking[axis]);
            }
            gradient[2] = gradient[2] + stretched * change_b;
            let node = &mut nodes[index];
            node.offset = offset;
            node.factor = factor;
            node.trial_times = [share + time_a * here.factor, stretched * mean];
            stiffness = next_stiffness;
            tie = next_tie;
            share = time_b * there.factor;
            here = there;
        }
        nodes[nodes.len() - 1].trial_times = [share, zero];
        sweep
    }
}
