//! The branches of the travel-time curve between two points of a 1-D model: the direct wave, turning rays, head
//! waves and the reflection from the Moho.
//!
//! Consider a path that goes down to some depth with the ray parameter `p` that equals the slowness there, runs along
//! that depth, and goes up again. Its time is `tau(p) + p * distance`, provided that its two legs fit into the
//! distance. Turning rays and head waves are the local minima of that time over depth. One scan down a fixed list of
//! turning depths, the [`Fan`], therefore finds them all.

use super::layers::{Layers, Leg, Level};
use crate::catalog::Route;

/// The turning depths of a fan lie this fraction of their depth apart.
const FAN_STEP: f64 = 0.06;

/// A ray of the 1-D model. It goes from the source to `apex`, along that level for whatever distance is left, and on to
/// the receiver.
#[derive(Debug, Clone, Copy)]
pub struct Branch {
    /// The ray parameter, in s/km.
    pub p: f64,
    /// Where the velocity on the ray is highest: the turning point, or the refractor of a head wave. For a
    /// reflection it is the Moho.
    pub apex: Level,
    pub time: f64,
    pub route: Route,
    /// The distance that the two legs cover.
    reach: f64,
    /// The next deeper level of the fan, if its legs are too long, and the distance that they cover. The true ray turns
    /// between `apex` and there.
    beyond: Option<(Level, f64)>,
}

impl Branch {
    /// A ray that has these legs, and runs along its apex for the rest of the distance.
    fn new(p: f64, apex: Level, legs: Leg, distance: f64) -> Self {
        let time = legs.intercept + p * distance;
        Self { p, apex, time, route: Route::First, reach: legs.distance, beyond: None }
    }
}

/// Which branches are wanted, and how exactly.
#[derive(Debug, Clone, Copy)]
pub struct BranchSearch {
    /// Branches are kept that are slower than the fastest by at most this fraction.
    pub margin: f64,
    /// The relative error allowed in the distance that a ray covers. The error of its time is about the square of this.
    pub tolerance: f64,
    /// Only branches that take this route are wanted, if there are any.
    pub route: Route,
}

impl BranchSearch {
    /// For the fastest branch of a route, to full precision.
    pub fn fastest(route: Route) -> Self {
        Self { margin: 0.0, tolerance: 1e-4, route }
    }
}

/// A source or a receiver, with the legs from it down to the turning depths of the fan.
#[derive(Debug, Clone, Default)]
pub struct End {
    pub level: Level,
    /// The true depth for which the other fields hold.
    depth_km: Option<f64>,
    /// The first level of the fan below this end. `legs` starts there, and holds NaN for legs that have not been needed
    /// yet.
    first: usize,
    legs: Vec<Leg>,
    /// For each leg of a receiver, the next deeper level whose leg is shorter. The scan uses it to skip legs that are
    /// too long.
    shorter: Vec<usize>,
    /// Working memory: the layers between this end and the other end of the last ray.
    spans: Vec<Span>,
}

/// The part of a direct ray within one layer. Velocities are given as fractions of the highest on the whole ray.
#[derive(Debug, Clone, Copy)]
struct Span {
    /// The thickness times the sum of the velocities at its two ends.
    width: f64,
    /// One minus the square of the velocity at each end: the squared cosine there of a ray that is horizontal at its
    /// fastest point.
    slack: [f64; 2],
}

/// The rays of one wave that turn, or are refracted, at a fixed list of depths.
#[derive(Debug, Clone)]
pub struct Fan {
    pub layers: Layers,
    /// Levels at which rays can turn or be refracted, with their slowness.
    levels: Vec<(Level, f64)>,
    /// For each level, the leg from the top of every layer above it down to that level.
    legs: Vec<Vec<Leg>>,
    /// For each km below the top of the model, the least slowness of all levels down to the first one below that depth.
    least_p: Vec<f64>,
    /// The bottom of the crust, if the model has a Moho.
    moho: Option<Level>,
    /// The number of levels above the Moho.
    crustal_levels: usize,
}

impl Fan {
    /// `finest_km` is the least spacing of the levels.
    pub fn new(layers: Layers, finest_km: f64) -> Self {
        let mut levels = Vec::new();
        for (number, layer) in layers.iter().enumerate() {
            if number > 0 && layers[number - 1].zone != layer.zone {
                levels.push(Level { depth: layer.top, layer: number });
            }
            let mut depth = layer.top;
            while depth < layer.bottom {
                let step = finest_km.max(FAN_STEP * (depth - layers[0].top));
                depth =
                    if layer.gradient > 0.0 && depth + 1.3 * step < layer.bottom { depth + step } else { layer.bottom };
                levels.push(Level { depth, layer: number });
            }
        }
        let levels: Vec<(Level, f64)> = levels.into_iter().map(|level| (level, 1.0 / layers.velocity(level))).collect();
        let legs = levels.iter().map(|&(level, p)| {
            let upwards = layers.between(level, Level { depth: layers[0].top, layer: 0 });
            let sums = upwards.scan(Leg::default(), |sum, (layer, entry, exit)| {
                *sum = *sum + layers[layer].cross(p, entry, exit).leg;
                Some(*sum)
            });
            let mut legs: Vec<Leg> = sums.collect();
            legs.reverse();
            legs
        });
        let mut least_p = Vec::new();
        let mut least = f64::INFINITY;
        for &(level, p) in &levels {
            least = least.min(p);
            least_p.resize(least_p.len().max((level.depth - layers[0].top) as usize), least);
        }
        least_p.push(least);
        let last_crustal = layers.iter().position(|layer| layer.in_mantle).and_then(|first| first.checked_sub(1));
        let moho = last_crustal.map(|layer| Level { depth: layers[layer].bottom, layer });
        let crustal_levels = levels.partition_point(|(level, _)| !layers[level.layer].in_mantle);
        Self { legs: legs.collect(), layers, levels, least_p, moho, crustal_levels }
    }

    /// Moves `end` to a true depth in km. If it is there already, it keeps the legs that it has.
    pub fn place(&self, end: &mut End, depth_km: f64) {
        if end.depth_km.replace(depth_km) == Some(depth_km) {
            return;
        }
        let level = self.layers.level(depth_km);
        end.level = level;
        end.first = self
            .levels
            .partition_point(|(l, _)| l.layer < level.layer || l.depth <= level.depth && l.layer == level.layer);
        end.legs.clear();
    }

    /// An end with all its legs, as a receiver needs them.
    pub fn receiver(&self, depth_km: f64) -> End {
        let mut end = End::default();
        self.place(&mut end, depth_km);
        for index in end.first..self.levels.len() {
            self.leg(&mut end, index);
        }
        end.shorter = vec![self.levels.len(); end.legs.len()];
        for place in (0..end.legs.len()).rev() {
            let mut next = end.first + place + 1;
            while end.legs.get(next - end.first).is_some_and(|leg| leg.distance >= end.legs[place].distance) {
                next = end.shorter[next - end.first];
            }
            end.shorter[place] = next;
        }
        end
    }

    /// The leg from `end` down to level `index` of the fan. It is computed when it is first needed.
    #[inline]
    fn leg(&self, end: &mut End, index: usize) -> Leg {
        let place = index - end.first;
        if end.legs.len() <= place {
            end.legs.resize(place + 1, Leg { distance: f64::NAN, intercept: f64::NAN });
        }
        if end.legs[place].distance.is_nan() {
            let (level, p) = self.levels[index];
            let layer = &self.layers[end.level.layer];
            end.legs[place] = if level.layer == end.level.layer {
                layer.cross(p, end.level.depth, level.depth).leg
            } else {
                layer.cross(p, end.level.depth, layer.bottom).leg + self.legs[index][end.level.layer + 1]
            };
        }
        end.legs[place]
    }

    /// Fills `found` with the branches between two ends that lie `distance` km apart, the fastest first.
    pub fn branches(
        &self,
        source: &mut End,
        receiver: &End,
        distance: f64,
        search: BranchSearch,
        found: &mut Vec<Branch>,
    ) {
        found.clear();
        let first_arrival = BranchSearch { route: Route::First, ..search };
        let in_mantle = |level: Level| self.layers[level.layer].in_mantle;
        let Some(moho) = self.moho.filter(|_| !in_mantle(source.level) && !in_mantle(receiver.level)) else {
            return self.scan(source, receiver, distance, first_arrival, found);
        };
        if search.route == Route::Reflected {
            return found.push(self.reflection(source, receiver.level, moho, distance, search.tolerance));
        }
        self.scan(source, receiver, distance, search, found);
        if found.is_empty() {
            self.scan(source, receiver, distance, first_arrival, found);
        }
        for branch in found {
            branch.route = if in_mantle(branch.apex) { Route::Mantle } else { Route::Crust };
        }
    }

    /// Replaces `spans` by the layers on the legs between pairs of levels. Returns how far a ray on those legs reaches if
    /// it is horizontal where the slowness is `fastest_p`.
    fn set_spans(&self, spans: &mut Vec<Span>, legs: &[[Level; 2]], fastest_p: f64) -> f64 {
        spans.clear();
        for &[from, to] in legs {
            for (layer, entry, exit) in self.layers.between(from, to).filter(|(_, entry, exit)| entry != exit) {
                let ratios = [entry, exit].map(|depth| fastest_p * self.layers[layer].velocity(depth));
                spans.push(Span {
                    width: (exit - entry).abs() * (ratios[0] + ratios[1]),
                    slack: ratios.map(|ratio| (1.0 - ratio * ratio).max(0.0)),
                });
            }
        }
        spans.iter().map(|span| span.width / (span.slack[0].sqrt() + span.slack[1].sqrt())).sum()
    }

    /// The reflection from the Moho. Beyond the distance at which it grazes, it goes on as a diffraction.
    fn reflection(&self, source: &mut End, to: Level, moho: Level, distance: f64, tolerance: f64) -> Branch {
        let from = source.level;
        let higher = if from.depth < to.depth { from } else { to };
        let fastest_p = 1.0 / self.layers.velocity(self.fastest_between(higher, moho));
        let furthest = self.set_spans(&mut source.spans, &[[from, moho], [moho, to]], fastest_p);
        let drop = 2.0 * moho.depth - from.depth - to.depth;
        let sine = if furthest > distance { sine_at_fastest(&source.spans, drop, distance, tolerance) } else { 1.0 };
        let p = fastest_p * sine.min(1.0 - 1e-12);
        let legs = self.layers.leg(p, from, moho) + self.layers.leg(p, moho, to);
        Branch { route: Route::Reflected, ..Branch::new(p, moho, legs, distance) }
    }

    /// Fills `found` with the direct wave, the turning rays and the head waves of a route.
    fn scan(&self, source: &mut End, receiver: &End, distance: f64, search: BranchSearch, found: &mut Vec<Branch>) {
        let BranchSearch { margin, tolerance, route } = search;
        let from = source.level;
        let to = receiver.level;
        let apex = self.fastest_between(from, to);
        let mut fastest_p = 1.0 / self.layers.velocity(apex);
        // `open` is the best path so far of the minimum that the scan is passing through.
        let mut open = None;
        if route != Route::Mantle {
            // The direct wave reaches farthest when it is horizontal at its fastest point, and then runs along there.
            let furthest = self.set_spans(&mut source.spans, &[[from, to]], fastest_p);
            let grazing = if furthest > distance { Leg::BLOCKED } else { self.layers.leg(fastest_p, from, to) };
            if grazing.distance > distance {
                found.push(self.direct([from, to, apex], &source.spans, distance, tolerance));
            } else {
                open = Some(Branch::new(fastest_p, apex, grazing, distance));
            }
        }
        let mut best = found.first().or(open.as_ref()).map_or(f64::INFINITY, |branch| branch.time);
        let deepest = from.depth.max(to.depth) + 0.5 * distance;
        let least_p = self.least_p[((deepest - self.layers[0].top) as usize).min(self.least_p.len() - 1)];
        // Scan the turning depths below both ends. A ray can turn only where it is faster than everywhere above.
        let levels = if route == Route::Crust { &self.levels[..self.crustal_levels] } else { &self.levels[..] };
        let mut index = source.first.max(receiver.first);
        if route == Route::Mantle {
            index = index.max(self.crustal_levels);
        }
        while let Some(&(level, p)) = levels.get(index) {
            let own = receiver.legs[index - receiver.first];
            if open.is_none() && own.distance > distance {
                if level.depth > deepest {
                    break;
                }
                index = receiver.shorter[index - receiver.first];
                continue;
            }
            let mut both = Leg::BLOCKED;
            if p < fastest_p {
                fastest_p = p;
                both = self.leg(source, index) + own;
            }
            let enters_mantle = index == self.crustal_levels;
            index += 1;
            if both.distance <= distance {
                let branch = Branch::new(p, level, both, distance);
                found.extend(open.filter(|previous| previous.time < branch.time || enters_mantle));
                open = Some(branch);
                best = best.min(branch.time);
            } else if let Some(mut last) = open.take() {
                let adjacent = last.apex.layer == level.layer || last.apex.depth == self.layers[level.layer].top;
                let continuous = adjacent && self.layers[last.apex.layer].zone == self.layers[level.layer].zone;
                last.beyond = (continuous && both.distance.is_finite()).then_some((level, both.distance));
                found.push(last);
            }
            // The intercept time only grows with depth, so this is a lower bound for all deeper rays.
            let hopeless = both.intercept.is_finite() && both.intercept + least_p * distance > best * (1.0 + margin);
            if open.is_none() && (level.depth > deepest || hopeless) {
                break;
            }
        }
        found.extend(open);
        // Find the exact turning point of each branch that may be fast enough.
        found.retain_mut(|branch| {
            let gain = branch.beyond.map_or(0.0, |(level, _)| branch.p - 1.0 / self.layers.velocity(level));
            let competes = branch.time - gain * (distance - branch.reach) <= best * (1.0 + margin);
            if competes {
                self.find_turning_point(branch, from, to, distance, tolerance);
            }
            competes
        });
        found.sort_unstable_by(|a, b| a.time.total_cmp(&b.time));
        let limit = found.first().map_or(0.0, |fastest| fastest.time * (1.0 + margin));
        found.retain(|branch| branch.time <= limit);
    }

    /// Where the velocity is highest between two levels. If several places are equally fast, the deepest.
    fn fastest_between(&self, a: Level, b: Level) -> Level {
        let (upper, lower) = if a.depth <= b.depth { (a, b) } else { (b, a) };
        let ends = self
            .layers
            .between(upper, lower)
            .flat_map(|(layer, entry, exit)| [entry, exit].map(|depth| Level { depth, layer }));
        let fastest = ends.fold((upper, 0.0), |best, level| {
            let velocity = self.layers.velocity(level);
            if velocity >= best.1 * (1.0 - 1e-13) { (level, velocity) } else { best }
        });
        fastest.0
    }

    /// The direct wave, whose layers are in `spans`.
    fn direct(&self, [from, to, apex]: [Level; 3], spans: &[Span], distance: f64, tolerance: f64) -> Branch {
        let slowness = 1.0 / self.layers.velocity(apex);
        let p = slowness * sine_at_fastest(spans, (from.depth - to.depth).abs(), distance, tolerance);
        match self.layers.leg(p, from, to) {
            leg if leg.distance.is_finite() => Branch::new(p, apex, leg, distance),
            _ => Branch::new(slowness, apex, Leg::default(), distance),
        }
    }

    /// Moves the apex down to where the two legs just cover the distance, by the method of false position. Just below a
    /// boundary the distance grows as the square root of the depth, so the search is in that root.
    fn find_turning_point(&self, branch: &mut Branch, from: Level, to: Level, distance: f64, tolerance: f64) {
        let Some((beyond, far)) = branch.beyond else { return };
        let top = self.layers[beyond.layer].top.max(from.depth).max(to.depth).min(branch.apex.depth);
        let mut short = ((branch.apex.depth - top).sqrt(), branch.reach - distance);
        let mut long = ((beyond.depth - top).sqrt(), far - distance);
        for _ in 0..20 {
            if (branch.reach - distance).abs() <= tolerance * distance {
                break;
            }
            let root = short.0 - short.1 * (long.0 - short.0) / (long.1 - short.1);
            let apex = Level { depth: top + root * root, layer: beyond.layer };
            let p = 1.0 / self.layers.velocity(apex);
            let both = self.layers.leg(p, from, apex) + self.layers.leg(p, apex, to);
            if !both.distance.is_finite() {
                break;
            }
            *branch = Branch::new(p, apex, both, distance);
            *(if both.distance < distance { &mut short } else { &mut long }) = (root, both.distance - distance);
        }
    }

    /// The derivative of a branch's time by the flattened depth of one of its ends.
    pub fn vertical_slowness(&self, branch: &Branch, end: Level, other: Level) -> f64 {
        let size = (self.layers.velocity(end).powi(-2) - branch.p * branch.p).max(0.0).sqrt();
        let next = if branch.apex.depth == end.depth { other } else { branch.apex };
        if next.depth > end.depth { -size } else { size }
    }
}

/// The sine of the angle from the vertical, at its fastest point, of the ray that covers `distance` in `spans`, which are
/// `drop` km thick in all. The distance is a concave function of that angle's tangent, so Newton's method converges
/// from below.
fn sine_at_fastest(spans: &[Span], drop: f64, distance: f64, tolerance: f64) -> f64 {
    /// Beyond this tangent a ray is horizontal to within rounding.
    const FLATTEST: f64 = 3e6;
    let mut tangent = (distance / drop.max(1e-12)).min(FLATTEST);
    for _ in 0..60 {
        let mut per_tangent = 0.0;
        let mut slope = 0.0;
        for span in spans {
            let [a, b] = span.slack.map(|slack| (1.0 + tangent * tangent * slack).sqrt());
            let growth = span.width / ((a + b) * a * b);
            per_tangent += growth * a * b;
            slope += growth;
        }
        let short = distance - tangent * per_tangent;
        tangent = (tangent + short / slope).min(FLATTEST);
        if short <= tolerance * distance || tangent == FLATTEST {
            break;
        }
    }
    tangent / (1.0 + tangent * tangent).sqrt()
}
