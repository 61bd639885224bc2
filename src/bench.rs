//! Timings of the ray tracer and the solver on their own, which `benches/run.py` compares with peers.

use std::hint::black_box;
use std::time::Instant;

use serde_json::{Value, json};

use crate::cluster::World;
use crate::ray::{Medium, Request, Tracer};
use crate::simd::{Cell, Isa, Kernel, Lanes};
use crate::solve::{Equations, Limits, Rows, System, lsqr};

/// The least of five timings, in s: other work on the machine only ever adds to one.
fn fastest(mut work: impl FnMut()) -> f64 {
    let time = |_| {
        let start = Instant::now();
        work();
        start.elapsed().as_secs_f64()
    };
    (0..5).map(time).fold(f64::INFINITY, f64::min)
}

/// Rays per second with each instruction set, from the search for branches to the bent path.
pub fn rays(medium: &Medium, anomaly: Option<&crate::model::Field>, requests: &[Request]) -> Value {
    let rate = |isa: Isa| {
        let mut tracer = Tracer::new(medium, anomaly).with_isa(isa);
        let seconds = fastest(|| requests.chunks(1024).for_each(|requests| _ = black_box(tracer.trace(requests))));
        (isa.name(), (requests.len() as f64 / seconds).round())
    };
    Isa::available().into_iter().map(rate).collect()
}

/// Seconds for one LSQR iteration on a matrix, and for a plain reading of as many bytes.
pub fn solver(rows: &Rows, targets: &[f64]) -> Value {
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
    let (world, weights) = (World::solo(), vec![1.0; rows.count()]);
    let equations = [Equations { rows, weights: &weights, targets, local: None }];
    let mut system = System::new(&world, &equations, None);
    let solving = fastest(|| drop(black_box(lsqr(&mut system, Limits { iterations: ITERATIONS, tolerance: 0.0 }))));
    let cells = vec![Cell([1.0; 16]); rows.bytes() / size_of::<Cell>()];
    json!({
        "bytes": rows.bytes(),
        // The start reads the matrix once more.
        "iteration_s": solving / (ITERATIONS + 1) as f64,
        "streaming_read_s": fastest(|| Isa::best().run(Read(black_box(&cells)))),
    })
}
