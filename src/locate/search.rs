//! A first hypocentre by coarse-to-fine grid search, after Koulakov and Sobolev (2006).
//!
//! The goal function is a weighted mean of |r| / (|r| + tolerance), so no pick can count for more than its weight
//! however wrong it is. S picks and far stations weigh less. The search starts on rings around the first station to be
//! reached, out to the search radius, and closes in on the best places with a shrinking cube.

use super::{Earthquake, Hypocentre, StudyArea};
use crate::catalog::Wave;
use crate::geo::Point;
use crate::ray::{RayModel, TableBlock, TimeTable};
use crate::simd::{Cell, Isa, Kernel, Lanes, MAX_LANES};
use crate::stats::{median, quantile};

/// S residuals may be this many times as large as P residuals.
const S_TOLERANCE: f32 = 1.7;
/// The weight of an S pick, where that of a P pick is 1.
const S_WEIGHT: f32 = 0.7;
/// Each ring of trial epicentres is this much wider than the one before.
const RING_RATIO: f64 = 1.6;
/// The number of trial epicentres on a ring.
const AZIMUTHS: usize = 16;
/// How many of the best places on the rings are followed up.
const SEEDS: usize = 2;

/// A pick, in the form that the goal function needs.
struct SearchPick {
    place: [f32; 2],
    /// True distance per map distance.
    shrink: f32,
    entry: TableBlock,
    time: f32,
    weight: f32,
    tolerance: f32,
}

/// A trial hypocentre, with the value of the goal function there and its best origin time.
#[derive(Debug, Clone, Copy)]
struct Trial {
    point: Point,
    goal: f32,
    origin_time: f32,
}

/// Finds first hypocentres. It holds the travel-time table and working memory for one event after another.
pub struct GridSearch<'a> {
    area: &'a StudyArea,
    medium: &'a RayModel,
    table: TimeTable,
    picks: Vec<SearchPick>,
    trials: Vec<Trial>,
    /// For each pick, its origin time and weight at the trials of one vector.
    scratch: Vec<[Cell; 2]>,
    /// The size of the event's network, in km: stations this far away have half their weight.
    spread: f64,
}

impl<'a> GridSearch<'a> {
    pub fn new(area: &'a StudyArea, medium: &'a RayModel) -> Self {
        let table = TimeTable::new(
            medium,
            [area.ground.depths()[0], area.max_depth_km],
            area.search_radius_km + area.aperture_km,
        );
        Self { area, medium, table, picks: Vec::new(), trials: Vec::new(), scratch: Vec::new(), spread: 1.0 }
    }

    /// The hypocentre that fits the event's picks best. The event must have picks. If its file gives a hypocentre, that
    /// is tried too.
    pub fn locate(&mut self, earthquake: &Earthquake, corrections: &[[f64; 2]]) -> Hypocentre {
        let area = self.area;
        let observations = &earthquake.observations;
        let middle_time = median(observations.iter().map(|observation| observation.time_s)).unwrap_or(0.0);
        self.picks.clear();
        self.picks.extend(observations.iter().map(|observation| {
            let station = observation.station;
            let wave = observation.wave;
            let point = area.stations[station as usize];
            let entry = self.table.station_entry(self.medium, station, wave);
            SearchPick {
                place: [point.x as f32, point.y as f32],
                shrink: area.frame.scale(point).recip() as f32,
                entry,
                time: (observation.time_s - middle_time - corrections[station as usize][wave]) as f32 - entry.delay_s,
                weight: observation.input_weight * [1.0, S_WEIGHT][wave],
                tolerance: [1.0, S_TOLERANCE][wave],
            }
        }));
        self.scratch.resize(self.picks.len(), Default::default());

        // The earliest pick may be a blunder, so the centre is the one of the first three stations nearest the others.
        let mut early: Vec<_> = observations.iter().collect();
        early.sort_by(|a, b| a.time_s.total_cmp(&b.time_s));
        let places: Vec<Point> = early.iter().map(|observation| area.stations[observation.station as usize]).collect();
        let apart = |a: &Point| places.iter().take(3).map(|b| a.separation(*b)).sum::<f64>();
        let centre = places.iter().take(3).copied().min_by(|a, b| apart(a).total_cmp(&apart(b))).unwrap_or_default();
        self.spread = quantile(places.iter().map(|place| place.separation(centre)), 0.7)
            .unwrap_or(0.0)
            .max(0.02 * area.aperture_km);
        let slowness = self.medium.slowness_at(Wave::P, centre.z + 0.2 * self.spread);
        let finest = 0.03 * self.spread * slowness;

        self.lay_rings(centre);
        self.evaluate(8.0 * finest);
        let mut seeds = Vec::new();
        while seeds.len() < SEEDS && !self.trials.is_empty() {
            let best = self.best().point;
            let step = 0.2 * (best.separation(centre) + 0.3 * self.spread);
            seeds.push((best, step));
            self.trials.retain(|trial| trial.point.separation(best) > 2.5 * step);
        }
        let given = earthquake.event.position.map(|position| area.frame.project(position));
        seeds.extend(
            given
                .filter(|point| point.separation(centre) < 2.0 * area.search_radius_km)
                .map(|point| (point, 0.05 * self.spread)),
        );

        let found: Vec<Point> =
            seeds.into_iter().map(|(point, step)| self.close_in(point, step, slowness, finest)).collect();
        self.trials.clear();
        found.into_iter().for_each(|point| self.add(point));
        self.evaluate(finest);
        let best = self.best();
        Hypocentre { point: area.confine(best.point), time_s: middle_time + f64::from(best.origin_time) }
    }

    fn add(&mut self, point: Point) {
        let z = point.z.clamp(self.area.ground.depths()[0], self.area.max_depth_km);
        self.trials.push(Trial { point: Point { z, ..point }, goal: f32::INFINITY, origin_time: 0.0 });
    }

    fn best(&self) -> Trial {
        self.trials.iter().fold(self.trials[0], |best, &trial| if trial.goal < best.goal { trial } else { best })
    }

    /// Puts trials on rings around `centre`, at three depths.
    fn lay_rings(&mut self, centre: Point) {
        self.trials.clear();
        let directions: [(f64, f64); 2 * AZIMUTHS] =
            std::array::from_fn(|i| (std::f64::consts::PI * i as f64 / AZIMUTHS as f64).sin_cos());
        let mut radius = (0.12 * self.spread).min(self.area.search_radius_km);
        let mut ring = 0;
        while ring == 0 || radius < self.area.search_radius_km * RING_RATIO.sqrt() {
            for (level, depth) in [0.08, 0.35, 1.4].into_iter().enumerate() {
                for &(sin, cos) in directions.iter().skip((ring + level) % 2).step_by(2) {
                    self.add(Point {
                        x: centre.x + radius * sin,
                        y: centre.y + radius * cos,
                        z: centre.z + depth * self.spread,
                    });
                }
            }
            radius *= RING_RATIO;
            ring += 1;
        }
    }

    /// Refines a hypocentre: tries the 27 nodes of a cube around it, moves to the best, shrinks the cube, and repeats.
    /// A few more trials lie far above and below, because depth has the most local minima.
    fn close_in(&mut self, mut point: Point, mut step: f64, slowness: f64, finest: f64) -> Point {
        for _ in 0..40 {
            self.trials.clear();
            let offsets = [0.0, -1.0, 1.0];
            let cube = (0..27).map(|corner| [offsets[corner / 9], offsets[corner / 3 % 3], offsets[corner % 3]]);
            for [x, y, z] in cube.chain([-5.0, -2.5, 2.5, 5.0, 10.0].map(|z| [0.0, 0.0, z])) {
                self.add(Point { x: point.x + step * x, y: point.y + step * y, z: point.z + step * z });
            }
            self.evaluate(finest + 0.5 * step * slowness);
            let best = self.best().point;
            step *= if best == self.trials[0].point { 0.5 } else { 0.85 };
            point = best;
            if step < 0.012 * self.spread {
                break;
            }
        }
        point
    }

    fn evaluate(&mut self, tolerance_s: f64) {
        Isa::best().run(Goal { search: self, tolerance: tolerance_s as f32 });
    }
}

/// Evaluates the goal function at all trials, one in each vector lane.
struct Goal<'s, 'a> {
    search: &'s mut GridSearch<'a>,
    tolerance: f32,
}

impl Kernel for Goal<'_, '_> {
    type Output = ();

    #[inline(always)]
    fn run<L: Lanes>(self) {
        let GridSearch { table, picks, trials, scratch, spread, .. } = self.search;
        let zero = L::zero();
        let one = L::splat(1.0);
        let count = picks.len();
        for trials in trials.chunks_mut(L::COUNT) {
            let mut cells = [Cell([0.0; MAX_LANES]); 3];
            for (lane, Trial { point, .. }) in trials.iter().enumerate() {
                cells[0].0[lane] = point.x as f32;
                cells[1].0[lane] = point.y as f32;
                cells[2].0[lane] = point.z as f32;
            }
            let x = L::load(&cells[0]);
            let y = L::load(&cells[1]);
            let depth = table.depth_cell(L::load(&cells[2]));
            let mut total = zero;
            for (pick, [origin, weight]) in picks.iter().zip(scratch.iter_mut()) {
                let dx = x - L::splat(pick.place[0]);
                let dy = y - L::splat(pick.place[1]);
                let distance = (dx * dx + dy * dy).sqrt() * L::splat(pick.shrink);
                (L::splat(pick.time) - table.time(pick.entry, depth, distance)).store(origin);
                let nearness = L::splat(pick.weight) / (one + distance * L::splat(spread.recip() as f32));
                nearness.store(weight);
                total = total + nearness;
            }

            // The origin time: the median of three medians of three picks, then two robust means.
            let mut medians = [zero; 3];
            for (group, median) in medians.iter_mut().enumerate() {
                let [a, b, c] = [0, 3, 6].map(|place| &scratch[(group + place) * count / 9][0]);
                *median = middle(L::load(a), L::load(b), L::load(c));
            }
            let mut origin_time = middle(medians[0], medians[1], medians[2]);
            for widening in [2.0, 1.0] {
                let mut pull = zero;
                let mut sum = L::splat(1e-30);
                for (pick, [origin, weight]) in picks.iter().zip(scratch.iter()) {
                    let residual = L::load(origin) - origin_time;
                    let tolerance = widening * self.tolerance * pick.tolerance;
                    let robust_weight = L::load(weight) / (residual * residual + L::splat(tolerance * tolerance));
                    pull = pull + robust_weight * residual;
                    sum = sum + robust_weight;
                }
                origin_time = origin_time + pull / sum;
            }

            let mut goal = zero;
            for (pick, [origin, weight]) in picks.iter().zip(scratch.iter()) {
                let size = (L::load(origin) - origin_time).abs();
                goal = goal + L::load(weight) * size / (size + L::splat(self.tolerance * pick.tolerance));
            }
            (goal / total).store(&mut cells[0]);
            origin_time.store(&mut cells[1]);
            for (lane, trial) in trials.iter_mut().enumerate() {
                trial.goal = cells[0].0[lane];
                trial.origin_time = cells[1].0[lane];
            }
        }
    }
}

/// The median of three.
#[inline(always)]
fn middle<L: Lanes>(a: L, b: L, c: L) -> L {
    a.min(b).max(a.max(b).min(c))
}
