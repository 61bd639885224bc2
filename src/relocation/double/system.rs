//! One damped least-squares step of all hypocentres, by LSQR on rows that are shared out between the ranks.
//!
//! However many differences a pair has, they hold seven unknowns: two places and the difference of two origin times.
//! So each pair's rows are first replaced by the seven of their Cholesky factor, which have the same solution.

use super::graph::{Link, LinkGraph};
use crate::cluster::World;
use crate::error::{Result, ensure};
use crate::simd::{Isa, Kernel, Lanes};
use crate::solve::{BlockRows, Equations, Limits, SparseMatrix, Stop, System, lsqr, unit_rows};

/// A direction in which no ray leaves an event is still damped, by this fraction of the damping of its best direction.
const LEAST_DAMPING: f64 = 0.05;

/// Each event's x, y, z and origin time, and how the solver fared.
pub(super) struct Moves {
    pub steps: Vec<[f64; 4]>,
    pub iterations: usize,
    pub stop: Stop,
}

pub(super) struct Solver<'a> {
    world: &'a World,
    limits: Limits,
    /// By event: shots do not move.
    fixed: &'a [bool],
    rows: BlockRows,
    targets: Vec<f64>,
}

impl<'a> Solver<'a> {
    pub fn new(world: &'a World, limits: Limits, fixed: &'a [bool]) -> Self {
        Self { world, limits, fixed, rows: BlockRows::new(0), targets: Vec::new() }
    }

    /// Collective: the moves that fit `target` of each link, given with its pair's kind. `damping` is relative to the
    /// length of each column.
    pub fn solve(&mut self, graph: &LinkGraph, damping: f64, target: impl Fn(usize, &Link) -> f64) -> Result<Moves> {
        let events = graph.hypocentres.len();
        let isa = Isa::best();
        self.rows.reset(4 * events);
        self.targets.clear();
        isa.run(Compress { solver: self, graph, target });
        let ones = vec![1.0; self.targets.len()];
        let data = Equations { rows: &self.rows, weights: &ones, targets: &self.targets, local: None };
        let squares = self.rows.column_squares(self.world, isa, &ones);

        let mut damped = Vec::new();
        let mut weights = Vec::new();
        for event in self.world.share_of(events) {
            let lengths: [f64; 4] = std::array::from_fn(|k| squares[4 * event + k].sqrt());
            let least = LEAST_DAMPING * lengths[0].max(lengths[1]).max(lengths[2]);
            for k in (0..4).filter(|_| lengths[3] > 0.0) {
                damped.push(4 * event + k);
                weights.push(damping * if k < 3 { lengths[k].max(least) } else { lengths[k] });
            }
        }
        let rows = unit_rows(4 * events, damped);
        let zeros = vec![0.0; weights.len()];
        let equations = [data, Equations { rows: &rows, weights: &weights, targets: &zeros, local: None }];
        let solution = lsqr(&mut System::new(self.world, &equations, None), self.limits);
        ensure!(
            solution.stop != Stop::NotFinite,
            "the double differences gave a value that is not finite: check their times and weights"
        );
        Ok(Moves {
            steps: solution.unknowns.as_chunks().0.to_vec(),
            iterations: solution.iterations,
            stop: solution.stop,
        })
    }

    /// Adds the rows of one pair from its normal equations, whose last column is the right side.
    #[inline(always)]
    fn add_factor(&mut self, [first, second]: [usize; 2], mut normal: [[f64; 8]; 7]) {
        let diagonal: [f64; 7] = std::array::from_fn(|k| normal[k][k]);
        let free = [first, second].map(|event| f32::from(!self.fixed[event]));
        for k in 0..7 {
            // What is left of a column that the others explain is rounding.
            if normal[k][k] <= 1e-11 * diagonal[k] {
                continue;
            }
            let scale = normal[k][k].sqrt().recip();
            let row: [f64; 8] = std::array::from_fn(|column| if column < k { 0.0 } else { scale * normal[k][column] });
            for below in k + 1..7 {
                (0..8).for_each(|column| normal[below][column] -= row[below] * row[column]);
            }
            if k < 4 {
                self.rows.push(4 * first, [row[0], row[1], row[2], row[3]].map(|value| free[0] * value as f32));
            }
            self.rows.push(4 * second, [row[4], row[5], row[6], row[3]].map(|value| -free[1] * value as f32));
            self.rows.end_row();
            self.targets.push(row[7]);
        }
    }
}

/// Plain loops, compiled for the widest vectors. They fuse nothing, so all forms give the same bits.
struct Compress<'s, 'a, F> {
    solver: &'s mut Solver<'a>,
    graph: &'s LinkGraph,
    target: F,
}

impl<F: Fn(usize, &Link) -> f64> Kernel for Compress<'_, '_, F> {
    type Output = ();

    #[inline(always)]
    fn run<L: Lanes>(self) {
        for pair in &self.graph.pairs {
            let mut normal = [[0.0; 8]; 7];
            for link in self.graph.links[pair.links.clone()].iter().filter(|link| link.weight > 0.0) {
                let gradient =
                    |end: usize, axis: usize| f64::from(self.graph.arrivals[link.rays[end] as usize].gradient[axis]);
                let target = (self.target)(pair.measurement as usize, link);
                let row = [
                    gradient(0, 0),
                    gradient(0, 1),
                    gradient(0, 2),
                    1.0,
                    gradient(1, 0),
                    gradient(1, 1),
                    gradient(1, 2),
                    target,
                ];
                let square = f64::from(link.weight).powi(2);
                for k in 0..7 {
                    for column in 0..8 {
                        normal[k][column] += square * row[k] * row[column];
                    }
                }
            }
            self.solver.add_factor(pair.events, normal);
        }
    }
}
