//! Keeps the vector lanes of [`Batch`] supplied with rays.
//!
//! Some rays need five times as many bending steps as others. A lane whose ray has converged therefore gets the next
//! ray while the other lanes go on.

use super::bend::Batch;
use super::initial_path::StartNode;
use super::path::PathPoint;
use super::probe::{BatchGeometry, ModelAlongRays};
use super::slowness::Slowness;
use crate::model::{Field, Surfaces};
use crate::simd::{Cell, Kernel, Lanes, MAX_LANES, set_bits};

/// Lanes are refilled only once this share of them is idle, since refilling one costs about as much as refilling all.
const IDLE_SHARE: f32 = 0.25;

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
    /// The flattened depth above which the ray may not rise.
    pub ceiling: f32,
    /// How much later the bent ray arrives than its 1-D branch.
    pub delay: f32,
    /// The change of the time with the source's place: towards the receiver, to the left, and in flattened depth.
    pub gradient: [f32; 3],
}

/// Bends a list of rays.
pub struct Bending<'a> {
    pub slowness: &'a Slowness,
    pub field: &'a Field,
    pub surfaces: Option<&'a Surfaces>,
    /// Bending stops when a step would shorten the time by less than this, in s.
    pub negligible_s: f32,
    pub starts: &'a [StartNode],
    pub jobs: &'a mut [Job],
    /// As long as `starts`; receives the bent paths.
    pub samples: &'a mut [PathPoint],
}

impl Kernel for Bending<'_> {
    type Output = ();

    #[inline(always)]
    fn run<L: Lanes>(mut self) {
        // All lanes do the work of the longest ray among them, so rays are taken in order of length, the longest first.
        // A key holds the number of nodes in its upper half and the job in its lower half.
        let mut waiting: Vec<u64> =
            self.jobs.iter().enumerate().map(|(at, job)| (job.nodes as u64) << 32 | at as u64).collect();
        waiting.sort_unstable();
        let Some(longest) = waiting.last().map(|key| (key >> 32) as usize) else { return };
        let mut batch = Batch::<L>::new(ModelAlongRays::new(self.slowness, self.field, self.surfaces), longest);
        let mut cells = vec![[Cell::default(); 5]; longest];
        let mut held = [None; MAX_LANES];
        let mut courses = [Cell::default(); 7];
        loop {
            let mut busy = Cell::default();
            L::select(batch.active(), L::splat(1.0), L::zero()).store(&mut busy);
            let idle = (0..L::COUNT).fold(0u64, |idle, lane| idle | u64::from(busy.0[lane] == 0.0) << lane);
            let enough = if waiting.is_empty() { 1.0 } else { IDLE_SHARE };
            if idle.count_ones() as f32 >= enough * L::COUNT as f32 {
                let mut results = [Cell::default(); 4];
                for (value, cell) in batch.results(&mut cells).into_iter().zip(&mut results) {
                    value.store(cell);
                }
                for lane in lanes_of(idle) {
                    if let Some(job) = std::mem::replace(&mut held[lane], waiting.pop().map(|key| key as u32 as usize))
                    {
                        self.unload_job(job, lane, &results, &cells);
                    }
                }
                let Some(nodes) = held[..L::COUNT].iter().flatten().map(|&job| self.jobs[job].nodes).max() else {
                    return;
                };
                let mut fresh = Cell::default();
                for (lane, job) in lanes_of(idle).filter_map(|lane| Some((lane, held[lane]?))) {
                    self.load_job(job, lane, &mut courses, &mut cells[..nodes]);
                    fresh.0[lane] = 1.0;
                }
                let course = BatchGeometry {
                    origin: [L::load(&courses[0]), L::load(&courses[1])],
                    heading: [L::load(&courses[2]), L::load(&courses[3])],
                    first_column: L::load(&courses[4]),
                    segments: L::load(&courses[5]),
                    ceiling: L::load(&courses[6]),
                };
                batch.start(L::zero().less(L::load(&fresh)), course, &cells[..nodes]);
            }
            batch.step(self.negligible_s);
        }
    }
}

/// The lanes whose bits are set. The remainder spares the compiler's checks of array bounds.
#[inline(always)]
fn lanes_of(bits: u64) -> impl Iterator<Item = usize> {
    set_bits(bits).map(|lane| lane % MAX_LANES)
}

impl Bending<'_> {
    /// Writes a job's course and its nodes into one lane.
    #[inline(always)]
    fn load_job(&self, job: usize, lane: usize, courses: &mut [Cell; 7], cells: &mut [[Cell; 5]]) {
        let job = &self.jobs[job];
        let [x, y] = job.origin;
        let [east, north] = job.heading;
        let course = [x, y, east, north, job.first_column, (job.nodes - 1) as f32, job.ceiling];
        for (cell, value) in courses.iter_mut().zip(course) {
            cell.0[lane] = value;
        }
        let starts = &self.starts[job.first..][..job.nodes];
        for (index, cell) in cells.iter_mut().enumerate() {
            let start = starts[index.min(starts.len() - 1)];
            cell[0].0[lane] = start.along;
            cell[1].0[lane] = start.depth;
            cell[2].0[lane] = start.zone + job.first_zone;
        }
    }

    /// Reads a job's results and its path out of one lane.
    #[inline(always)]
    fn unload_job(&mut self, job: usize, lane: usize, results: &[Cell; 4], cells: &[[Cell; 5]]) {
        let job = &mut self.jobs[job];
        job.delay = results[0].0[lane];
        job.gradient = [results[1].0[lane], results[2].0[lane], results[3].0[lane]];
        for (sample, cell) in self.samples[job.first..][..job.nodes].iter_mut().zip(cells) {
            let [x, y, z, time, segment_s] = cell.each_ref().map(|cell| cell.0[lane]);
            *sample = PathPoint { x, y, z, time, segment_s };
        }
    }
}
