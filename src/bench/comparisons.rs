//! Timings of the ray tracer and the solver on their own, which the scripts in `benches/` compare with other programs.

use std::hint::black_box;
use std::time::Instant;

use serde_json::{Value, json};

use crate::cluster::World;
use crate::pages::reserve_huge;
use crate::ray::{RayModel, Request, Tracer};
use crate::simd::{Cell, Isa, Kernel, Lanes};
use crate::solve::{Equations, Limits, SparseMatrix, System, lsqr};

fn seconds(work: impl FnOnce()) -> f64 {
    let start = Instant::now();
    work();
    start.elapsed().as_secs_f64()
}

/// The least of seven timings of each piece of work, in s: other work on the machine only ever adds to one. The pieces
/// take turns, so that a change in the machine's speed reaches them all.
fn fastest(pieces: usize, mut work: impl FnMut(usize)) -> Vec<f64> {
    let mut least = vec![f64::INFINITY; pieces];
    for piece in (0..pieces).cycle().take(7 * pieces) {
        least[piece] = least[piece].min(seconds(|| work(piece)));
    }
    least
}

/// Rays per second with each instruction set, from the search for branches to the bent path.
pub fn rays(medium: &RayModel, anomaly: Option<&crate::model::Field>, requests: &[Request]) -> Value {
    let sets = Isa::available();
    let mut tracers: Vec<Tracer> = sets.iter().map(|&isa| Tracer::new(medium, anomaly).with_isa(isa)).collect();
    let seconds = fastest(sets.len(), |set| {
        requests.chunks(1024).for_each(|requests| _ = black_box(tracers[set].trace(requests)))
    });
    sets.iter().zip(seconds).map(|(isa, seconds)| (isa.name(), (requests.len() as f64 / seconds).round())).collect()
}

/// For each of the `turns`: seconds for one LSQR iteration on a matrix, and for a plain reading of as many bytes on the
/// same kind of pages. The caller times its peers between turns.
pub fn solver(rows: &dyn SparseMatrix, targets: &[f64], turns: impl Iterator, mut report: impl FnMut(Value)) {
    const ITERATIONS: usize = 10;
    struct Read<'a>(&'a [Cell]);
    impl Kernel for Read<'_> {
        type Output = ();
        #[inline(always)]
        fn run<L: Lanes>(self) {
            let mut sums = [L::zero(); 4];
            for cells in self.0.as_chunks::<4>().0 {
                for (sum, cell) in sums.iter_mut().zip(cells) {
                    *sum = *sum + L::load(cell);
                }
            }
            black_box(sums);
        }
    }
    let world = World::solo();
    let weights = vec![1.0; rows.count()];
    let equations = [Equations { rows, weights: &weights, targets, local: None }];
    let mut system = System::new(&world, &equations, None);
    let mut cells = Vec::new();
    let count = rows.bytes() / size_of::<Cell>();
    reserve_huge(&mut cells, count);
    cells.resize(count, Cell([1.0; 16]));
    // It shows whether a peer has the same matrix.
    let cosines: Vec<f64> = (0..rows.width()).map(|column| (column as f64).cos()).collect();
    let probe: f64 = rows.multiply(&cosines).iter().zip(targets).map(|(product, target)| product * target).sum();
    for _ in turns {
        let solving = seconds(|| drop(black_box(lsqr(&mut system, Limits { iterations: ITERATIONS, tolerance: 0.0 }))));
        let reading = seconds(|| (0..ITERATIONS).for_each(|_| Isa::best().run(Read(black_box(&cells)))));
        report(json!({
            "bytes": rows.bytes(),
            "probe": probe,
            // The start makes one of an iteration's two products.
            "iteration_s": solving / (ITERATIONS as f64 + 0.5),
            "streaming_read_s": reading / ITERATIONS as f64,
        }));
    }
}
