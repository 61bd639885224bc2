//! The competing rays between two points of a 1-D model: direct, turning and refracted.
//!
//! A path that comes down to some level with the slowness `p` of that level, runs along it and goes up again takes
//! `tau(p) + p * distance`, provided that its two legs fit into the distance. Turning rays and head waves are the local
//! minima of that time over the level, so one scan over a fan of levels finds them all.

use super::layers::{Layers, Leg, Level};

/// Levels of the fan lie this fraction of their depth apart.
const FAN_STEP: f64 = 0.06;

/// A ray of the 1-D model. It goes from the source to `apex`, along that level for as long as distance is left, and on
/// to the receiver. The apex is its fastest point.
#[derive(Debug, Clone, Copy)]
pub struct Branch {
    pub p: f64,
    pub apex: Level,
    pub time: f64,
    /// The distance that the two legs cover.
    reach: f64,
    /// A deeper level whose legs are too long, and their reach: the true ray turns between `apex` and there.
    beyond: Option<(Level, f64)>,
}

/// One end of a ray, with its legs down to the levels of the fan.
#[derive(Debug, Clone, Default)]
pub struct End {
    pub level: Level,
    /// The first level of the fan below this end. `legs` starts there and grows as needed.
    first: usize,
    legs: Vec<Leg>,
}

#[derive(Debug, Clone)]
pub struct Fan {
    pub layers: Layers,
    /// Levels at which rays can turn or be refracted, with their slowness.
    levels: Vec<(Level, f64)>,
    /// For each level, from the top of every layer down to it.
    legs: Vec<Vec<Leg>>,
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
        Self { legs: legs.collect(), layers, levels }
    }

    /// Moves `end` to a true depth in km.
    pub fn place(&self, end: &mut End, depth_km: f64) {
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
        if end.first < self.levels.len() {
            self.leg(&mut end, self.levels.len() - 1);
        }
        end
    }

    #[inline]
    fn leg(&self, end: &mut End, index: usize) -> Leg {
        while end.first + end.legs.len() <= index {
            let next = end.first + end.legs.len();
            let ((level, p), layer) = (self.levels[next], &self.layers[end.level.layer]);
            end.legs.push(if level.layer == end.level.layer {
                layer.cross(p, end.level.depth, level.depth).leg
            } else {
                layer.cross(p, end.level.depth, layer.bottom).leg + self.legs[next][end.level.layer + 1]
            });
        }
        end.legs[index - end.first]
    }

    /// Fills `found` with the branches no more than `margin` (a fraction) slower than the fastest, fastest first. The
    /// distance that each covers is right to the fraction `tolerance`, and its time to about the square of that.
    pub fn branches(
        &self,
        (source, receiver): (&mut End, &End),
        distance: f64,
        (margin, tolerance): (f64, f64),
        found: &mut Vec<Branch>,
    ) {
        found.clear();
        let (from, to) = (source.level, receiver.level);
        let apex = self.fastest_between(from, to);
        let mut fastest_p = 1.0 / self.layers.velocity(apex);
        let grazing = self.layers.leg(fastest_p, from, to);
        let mut open = None;
        if grazing.distance > distance {
            found.push(self.direct(from, to, apex, distance, tolerance));
        } else {
            let time = grazing.intercept + fastest_p * distance;
            open = Some(Branch { p: fastest_p, apex, time, reach: grazing.distance, beyond: None });
        }
        let mut best = found.first().or(open.as_ref()).map_or(f64::INFINITY, |branch| branch.time);
        let deepest = from.depth.max(to.depth) + 0.5 * distance;
        for index in source.first.max(receiver.first)..self.levels.len() {
            let (level, p) = self.levels[index];
            let mut both = Leg::BLOCKED;
            if p < fastest_p {
                fastest_p = p;
                both = self.leg(source, index) + receiver.legs[index - receiver.first];
            }
            if both.distance <= distance {
                let time = both.intercept + p * distance;
                found.extend(open.filter(|previous| previous.time < time));
                open = Some(Branch { p, apex: level, time, reach: both.distance, beyond: None });
                best = best.min(time);
            } else if let Some(mut last) = open.take() {
                let adjacent = last.apex.layer == level.layer || last.apex.depth == self.layers[level.layer].top;
                let continuous = adjacent && self.layers[last.apex.layer].zone == self.layers[level.layer].zone;
                last.beyond = (continuous && both.distance.is_finite()).then_some((level, both.distance));
                found.push(last);
            }
            // The intercept only grows from here on, and no rock is faster than the last term allows.
            let hopeless = both.intercept.is_finite() && both.intercept + distance / 17.0 > best * (1.0 + margin);
            if open.is_none() && (level.depth > deepest || hopeless) {
                break;
            }
        }
        found.extend(open);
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

    /// Where the velocity is highest between two levels; of equals, the deepest.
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

    /// The ray that does not turn. Its distance is a concave function of the tangent of its angle at the apex, so
    /// Newton's method closes in from below.
    fn direct(&self, from: Level, to: Level, apex: Level, distance: f64, tolerance: f64) -> Branch {
        let slowness = 1.0 / self.layers.velocity(apex);
        let mut tangent = distance / (from.depth - to.depth).abs().max(1e-12);
        let mut branch = Branch { p: 0.0, apex, time: 0.0, reach: 0.0, beyond: None };
        for _ in 0..60 {
            let cosine = 1.0 / (1.0 + tangent * tangent).sqrt();
            let p = slowness * tangent * cosine;
            let (mut leg, mut slope) = (Leg::default(), 0.0);
            for (layer, entry, exit) in self.layers.between(from, to).filter(|(_, entry, exit)| entry != exit) {
                let crossing = self.layers[layer].cross(p, entry, exit);
                leg = leg + crossing.leg;
                slope += crossing.leg.distance / (crossing.cosines[0] * crossing.cosines[1]);
            }
            if !leg.distance.is_finite() {
                // Horizontal to within rounding: the layer is too thin to matter.
                return Branch { p: slowness, time: branch.time.max(slowness * distance), ..branch };
            }
            branch = Branch { p, time: leg.intercept + p * distance, reach: leg.distance, ..branch };
            if distance - leg.distance <= tolerance * distance || !slope.is_finite() {
                break;
            }
            tangent += (distance - leg.distance) * tangent / (slope * cosine * cosine);
        }
        branch
    }

    /// Moves the apex down to where the legs just cover the distance, by false position. Just below a boundary the
    /// reach grows as the root of the depth, so the search runs in that root.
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
            *branch = Branch { p, apex, time: both.intercept + p * distance, reach: both.distance, beyond: None };
            *(if both.distance < distance { &mut short } else { &mut long }) = (root, both.distance - distance);
        }
    }

    /// The change of a branch's time with the flattened depth of one of its ends.
    pub fn vertical_slowness(&self, branch: &Branch, end: Level, other: Level) -> f64 {
        let size = (self.layers.velocity(end).powi(-2) - branch.p * branch.p).max(0.0).sqrt();
        let next = if branch.apex.depth == end.depth { other } else { branch.apex };
        if next.depth > end.depth { -size } else { size }
    }
}
