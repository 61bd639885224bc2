//! What an inversion will cost, from two iterations on a sample of its events.

use serde::Serialize;

use super::observer::Unobserved;
use super::prior::Prior;
use super::settings::MeshSettings;
use super::{Inversion, Matrices, Observer, Settings};
use crate::cluster::World;
use crate::error::Result;
use crate::locate::{Earthquake, Inputs, Observation, PickSolution};
use crate::ray::PathPoint;
use crate::solve::{Csr, SparseMatrix};
use crate::stopwatch::Stopwatch;

const SAMPLE_PICKS: usize = 40_000;
/// What a process holds before it has read anything.
const BASE_BYTES: f64 = 30e6;
/// The solver's and the regulariser's vectors, for each node of a mesh; and all arrays on the regular grid, for each of
/// its nodes.
const BYTES_PER_NODE: [f64; 2] = [400.0, 60.0];
/// The most that a rank holds of a matrix before it writes any of it.
const HELD_BYTES: f64 = 18e6;
/// The solves, the relocations and the assemblies that choosing the regularisation usually takes.
const CHOOSING: [f64; 3] = [20.0, 3.0, 3.0];
/// The iterations after which a model has usually settled.
const USUAL_ITERATIONS: usize = 8;
/// The solves that one sample of the errors is worth.
const SOLVES_PER_SAMPLE: f64 = 2.0;

/// Times are for cores like the one that ran the sample. They leave out communication and the speed of the disk.
#[derive(Debug, Serialize)]
pub struct Estimate {
    events: usize,
    picks: usize,
    /// The events of the sample, and how many of them could be located.
    sampled_events: usize,
    sampled_events_located: usize,
    mesh: MeshSettings,
    /// For each wave and orientation.
    nodes: usize,
    ranks: usize,
    seconds: f64,
    memory_bytes_per_rank: u64,
    /// Enough for the root to read the whole input, if the ranks cannot share that.
    memory_bytes_on_root: u64,
    checkpoint_bytes: u64,
}

/// The bytes of this rank's rows in the last iteration.
struct MatrixSize {
    /// On the last mesh.
    for_solver: usize,
    /// On all meshes, or `None` if checkpoints hold no matrices.
    for_checkpoint: Option<usize>,
}

impl Observer for MatrixSize {
    fn wants_rows(&mut self, _: &Matrices) -> Result<bool> {
        self.for_checkpoint = self.for_checkpoint.and(Some(0));
        Ok(self.for_checkpoint.is_some())
    }

    fn rows(&mut self, rows: &Csr) {
        *self.for_checkpoint.get_or_insert(0) += size_of_val(rows.indices()) + size_of_val(rows.data());
    }

    fn assembled(&mut self, rows: &dyn SparseMatrix, _: &[f64]) {
        self.for_solver = rows.bytes();
    }
}

impl Estimate {
    /// Collective.
    pub fn from_sample(
        world: &World,
        inputs: &Inputs,
        mut earthquakes: Vec<Earthquake>,
        settings: Settings,
        ranks: usize,
    ) -> Result<Self> {
        let count_picks = |earthquakes: &[Earthquake]| {
            world.count(earthquakes.iter().map(|earthquake| earthquake.event.picks.len()).sum())
        };
        let events = world.count(earthquakes.len());
        let picks = count_picks(&earthquakes);
        let thinning = picks.div_ceil(SAMPLE_PICKS).max(1);
        earthquakes.retain(|earthquake| earthquake.number % thinning == 0);
        let scale = picks as f64 / count_picks(&earthquakes).max(1) as f64;

        let mut matrix = MatrixSize { for_solver: 0, for_checkpoint: settings.checkpoints.matrices.then_some(0) };
        let mut sample = Inversion::locate_sample(world, inputs, earthquakes, thinning, settings, &mut matrix)?;
        let prior = Prior::chosen(&sample.first_guess().filling(&sample.settings.regularisation))
            .expect("every value is filled in");
        sample.advance(&prior, &mut matrix)?;
        let first = std::mem::replace(&mut sample.stopwatch, Stopwatch::start());
        sample.advance(&prior, &mut matrix)?;
        let whole = std::mem::replace(&mut sample.stopwatch, Stopwatch::start());
        // An iteration without events shows the work on the nodes, which does not grow with the picks.
        let earthquakes = std::mem::take(&mut sample.earthquakes);
        sample.advance(&prior, &mut Unobserved)?;

        let Inversion { settings, stopwatch: on_nodes, state, design, .. } = sample;
        let iterations = settings.iterations.unwrap_or(USUAL_ITERATIONS.min(settings.max_iterations)) as f64;
        let meshes = state.meshes.len() as f64;
        let nodes = state.meshes[0].mesh.nodes();
        let [solves, relocations, pilots] =
            if Prior::chosen(&settings.regularisation).is_none() { CHOOSING } else { [0.0; 3] };
        let steps =
            |back: usize| state.history.iter().nth_back(back).map_or(0, |step| step.solver[0].iterations) as f64 + 1.0;
        let repeats = [
            ("relocation", iterations + 2.0 + relocations, 0.0),
            ("assembly", iterations + pilots / meshes, 1.0),
            (
                "solving",
                iterations + (solves + SOLVES_PER_SAMPLE * settings.errors.samples as f64) / meshes,
                steps(1) / steps(0),
            ),
            ("checkpoints", iterations, 0.0),
            ("averaging", iterations, 1.0),
        ];
        let [mut shared, mut repeated] = [first.seconds("first_locations") + first.seconds("meshes"), 0.0];
        for (stage, times, factor) in repeats {
            let fixed = (factor * on_nodes.seconds(stage)).min(whole.seconds(stage));
            shared += times * (whole.seconds(stage) - fixed);
            repeated += times * fixed;
        }
        let seconds = scale * world.exact_sum(&[shared]) / ranks as f64 + world.mean(&[repeated]).unwrap_or(0.0);
        let [in_memory, matrices] =
            [matrix.for_solver, matrix.for_checkpoint.unwrap_or(0)].map(|bytes| scale * world.count(bytes) as f64);
        let paths = scale
            * world.count(earthquakes.iter().map(|earthquake| earthquake.samples.len()).sum()) as f64
            * size_of::<PathPoint>() as f64;
        let per_pick = size_of::<Observation>() + size_of::<PickSolution>() + 120;
        let replicated = BASE_BYTES + BYTES_PER_NODE[0] * nodes as f64 + BYTES_PER_NODE[1] * design.grid.nodes() as f64;
        let being_written = (matrices / meshes).min(HELD_BYTES * ranks as f64);
        let per_rank = replicated + (in_memory + being_written + paths + (picks * per_pick) as f64) / ranks as f64;
        let kept = iterations.min(settings.checkpoints.keep.map_or(iterations, |keep| keep as f64 + 1.0));
        Ok(Self {
            events,
            picks,
            sampled_events: world.count(earthquakes.len()),
            sampled_events_located: world
                .count(earthquakes.iter().filter(|earthquake| earthquake.status.has_hypocentre()).count()),
            mesh: settings.mesh,
            nodes,
            ranks,
            seconds: crate::stats::significant(seconds, 2),
            memory_bytes_per_rank: per_rank as u64,
            memory_bytes_on_root: per_rank.max(BASE_BYTES + 60.0 * picks as f64) as u64,
            checkpoint_bytes: (kept
                * (matrices + 8.0 * design.grid.nodes() as f64 + 36.0 * meshes * nodes as f64 + 81.0 * events as f64))
                as u64,
        })
    }
}
