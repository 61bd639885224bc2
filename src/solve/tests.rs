use nalgebra::{DMatrix, DVector};
use proptest::prelude::*;
use rand::Rng;

use super::*;
use crate::cluster::World;
use crate::random::{generator, normal};
use crate::simd::Isa;

const WIDTH: usize = 22;
const GROUPS: usize = 9;
const ROWS_PER_GROUP: usize = 8;
const DAMPING: [f64; 4] = [0.3, 0.3, 1.0, 0.01];
const TIGHT: Limits = Limits { iterations: 500, tolerance: 1e-9 };

/// The ways in which a matrix can be stored.
#[derive(Debug, Clone, Copy)]
enum Form {
    Standard,
    Blocks,
    Cells,
}

const FORMS: [Form; 3] = [Form::Standard, Form::Blocks, Form::Cells];

/// Random rows with local columns, and rows that tie the two halves of the unknowns.
struct Problem {
    rows: [BlockRows; 2],
    /// The same rows in the standard form.
    standard: [Csr; 2],
    /// The first set of rows again, with each value in two parts.
    cells: CellMatrix,
    weights: [Vec<f64>; 2],
    targets: [Vec<f64>; 2],
    local_values: Vec<[f64; 4]>,
    local: LocalColumns,
    /// What the second set of rows spells out.
    stencils: Vec<Stencil>,
}

/// A cell is known by its first column, and holds four neighbours twice. The rows come last to first.
fn by_cells(rows: &BlockRows) -> CellMatrix {
    let rows_by_number = || (0..rows.count()).rev().map(|row| (row as u32, rows.blocks(row)));
    let mut cells = CellMatrix::default();
    let mut plan = cells.plan(WIDTH, 0);
    for (row, (columns, _)) in rows_by_number() {
        plan.add_row(RowLabel { row, column_of_one: columns[1], key: columns[0] }, &[columns[0]; 2]);
    }
    let mut filler = plan.lay_out(WIDTH, |first| [0, 2, 0, 2].map(|pair| first as u32 + pair));
    for (row, (_, values)) in rows_by_number() {
        filler.add_row(row, &[std::array::from_fn(|lane| 0.25 * values[0][lane % 4]); 2]);
    }
    filler.finish();
    cells
}

impl Problem {
    fn new(seed: u64, groups: impl Iterator<Item = usize>) -> Self {
        let mut rows = BlockRows::new(WIDTH);
        let mut ties = BlockRows::new(WIDTH);
        let mut weights = vec![];
        let mut targets = vec![];
        let mut local_values = vec![];
        let mut local = LocalColumns::default();
        for group in groups {
            let mut random = generator(seed, "test", group as u64);
            for _ in 0..ROWS_PER_GROUP {
                let half = random.random_range(0..2) * WIDTH / 2;
                rows.push(
                    half + random.random_range(0..=WIDTH / 2 - BLOCK),
                    [0; 4].map(|_| normal(&mut random) as f32),
                );
                rows.push(WIDTH / 2 - half + random.random_range(0..2), [1.0, 0.0, 0.0, 0.0]);
                rows.end_row();
                weights.push(random.random_range(0.1..3.0));
                targets.push(normal(&mut random));
                local_values.push([0; 4].map(|_| normal(&mut random)));
            }
            let first = weights.len() - ROWS_PER_GROUP;
            local.push(local_values[first..].iter().copied().zip(weights[first..].iter().copied()), DAMPING);
        }
        let stencils = (0..WIDTH / 2).map(|column| Stencil::new(WIDTH / 2, [(column, 1.0)])).collect();
        for column in 0..WIDTH / 2 {
            ties.push(column, [1.0, 0.0, 0.0, 0.0]);
            ties.end_row();
            ties.push(column, [-0.75, 0.0, 0.0, 0.0]);
            ties.push(column + WIDTH / 2, [1.0, 0.0, 0.0, 0.0]);
            ties.end_row();
        }
        let weights = [weights, [0.5, 5.0].repeat(WIDTH / 2)];
        let targets = [targets, [0.3, 0.1].repeat(WIDTH / 2)];
        let standard = [rows.to_csr(), ties.to_csr()];
        Self { cells: by_cells(&rows), standard, rows: [rows, ties], weights, targets, local_values, local, stencils }
    }

    fn solve(&self, form: Form, isa: Isa, limits: Limits) -> Solution {
        let data = [Equations {
            rows: match form {
                Form::Standard => &self.standard[0],
                Form::Blocks => &self.rows[0],
                Form::Cells => &self.cells,
            },
            weights: &self.weights[0],
            targets: &self.targets[0],
            local: Some(&self.local),
        }];
        let weights = self.weights[1].as_chunks().0;
        let targets = self.targets[1].as_chunks().0;
        let stencils = CoupledStencils { stencils: &self.stencils, nodes: WIDTH / 2, coupling: 0.75, weights, targets };
        lsqr(&mut System::new(&World::solo(), &data, Some(stencils)).with_isa(isa), limits)
    }

    /// The whole joint system, local columns included, by dense normal equations.
    fn solve_densely(&self) -> DVector<f64> {
        let count = GROUPS * ROWS_PER_GROUP + WIDTH;
        let mut a = DMatrix::zeros(count + 4 * GROUPS, WIDTH + 4 * GROUPS);
        let mut b = DVector::zeros(count + 4 * GROUPS);
        let all = (0..2).flat_map(|set| (0..self.rows[set].count()).map(move |row| (set, row)));
        for (at, (set, row)) in all.enumerate() {
            let weight = self.weights[set][row];
            csr::entries(&self.standard[set], row).for_each(|(column, value)| a[(at, column)] = weight * value);
            for k in (0..4).filter(|_| set == 0) {
                a[(at, WIDTH + 4 * (row / ROWS_PER_GROUP) + k)] = weight * self.local_values[row][k];
            }
            b[at] = weight * self.targets[set][row];
        }
        (0..4 * GROUPS).for_each(|k| a[(count + k, WIDTH + k)] = DAMPING[k % 4]);
        (a.transpose() * &a).cholesky().unwrap().solve(&(a.transpose() * b))
    }
}

proptest! {
    #![proptest_config(crate::testing::seeded(24))]

    #[test]
    fn lsqr_matches_a_dense_solution(seed: u64, form in prop::sample::select(&FORMS)) {
        let problem = Problem::new(seed, 0..GROUPS);
        let solution = problem.solve(form, Isa::best(), TIGHT);
        let dense = problem.solve_densely();
        prop_assert_eq!(solution.stop, Stop::Converged);
        let products = problem.standard[0].multiply(&solution.unknowns);
        let rest = |row: usize| problem.weights[0][row] * (problem.targets[0][row] - products[row]);
        let local = problem.local.solve(&(0..GROUPS * ROWS_PER_GROUP).map(rest).collect::<Vec<f64>>());
        for (found, expected) in solution.unknowns.iter().chain(local.as_flattened()).zip(&dense) {
            prop_assert!((found - expected).abs() < 1e-6, "{found} against {expected}");
        }
    }

    #[test]
    fn neither_row_order_nor_instruction_set_changes_a_bit(seed: u64, form in prop::sample::select(&FORMS)) {
        let expected = Problem::new(seed, 0..GROUPS).solve(form, Isa::best(), TIGHT).unknowns;
        for isa in Isa::available() {
            let found = Problem::new(seed, (0..GROUPS).rev()).solve(form, isa, TIGHT).unknowns;
            prop_assert_eq!(&found, &expected);
        }
    }
}

#[test]
fn each_stop_has_its_reason() {
    for form in FORMS {
        let mut problem = Problem::new(1, 0..GROUPS);
        let limited = problem.solve(form, Isa::best(), Limits { iterations: 3, ..TIGHT });
        assert_eq!((limited.stop, limited.iterations), (Stop::IterationLimit, 3));
        problem.targets.iter_mut().for_each(|targets| targets.fill(0.0));
        assert_eq!(problem.solve(form, Isa::best(), TIGHT).stop, Stop::ZeroSolution);
        problem.targets[0][0] = f64::NAN;
        assert_eq!(problem.solve(form, Isa::best(), TIGHT).stop, Stop::NotFinite);
    }
}
