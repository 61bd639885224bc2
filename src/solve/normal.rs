//! Dense normal equations of a system with few columns, for problems that need constraints or a covariance.

use nalgebra::{DMatrix, DVector};

use super::csr::{Csr, entries};
use super::local::LocalColumns;
use crate::cluster::{World, rounding_offset};

/// The normal equations `matrix · x = right`, with the local unknowns eliminated. They are the same on any number of
/// ranks.
pub struct NormalEquations {
    pub matrix: DMatrix<f64>,
    pub right: DVector<f64>,
}

/// The lower triangle of a symmetric matrix. Its sums do not depend on the order of their terms (see
/// [`rounding_offset`]).
struct Triangle {
    values: Vec<f64>,
    offset: f64,
}

impl Triangle {
    fn place(a: usize, b: usize) -> usize {
        a.max(b) * (a.max(b) + 1) / 2 + a.min(b)
    }

    /// Adds the outer product of a sparse vector with itself. `entries` holds its columns and values.
    fn add<T>(&mut self, entries: &[(usize, T)], product: impl Fn(&T, &T) -> f64) {
        for (count, (row, a)) in entries.iter().enumerate() {
            for (column, b) in &entries[..=count] {
                self.values[Self::place(*row, *column)] += (product(a, b) + self.offset) - self.offset;
            }
        }
    }
}

impl NormalEquations {
    /// Collective. The arguments mean what they do in [`super::Equations`].
    pub fn new(world: &World, rows: &Csr, weights: &[f64], targets: &[f64], local: &LocalColumns) -> Self {
        let width = rows.cols();
        // The targets are one more column.
        let weighted = |row: usize| {
            entries(rows, row).chain([(width, targets[row])]).map(move |(column, value)| (column, value * weights[row]))
        };
        let squares: Vec<f64> = (0..rows.rows()).map(|row| weighted(row).map(|(_, v)| v * v).sum()).collect();
        let offset = rounding_offset(2.0 * world.exact_sum(&squares));
        let mut sums = Triangle { values: vec![0.0; Triangle::place(width, width) + 1], offset };
        let mut entries = Vec::new();
        for row in 0..rows.rows() {
            entries.clear();
            entries.extend(weighted(row));
            sums.add(&entries, |a, b| a * b);
        }
        // Eliminating a group's unknowns subtracts the part of each column that lies in the span of the group's basis.
        let mut explained = Vec::<(usize, [f64; 4])>::new();
        let mut places = vec![None; width + 1];
        for group in &local.groups {
            for row in group.rows.clone() {
                for (column, value) in weighted(row) {
                    let place = *places[column].get_or_insert_with(|| {
                        explained.push((column, [0.0; 4]));
                        explained.len() - 1
                    });
                    explained[place].1.iter_mut().zip(local.basis[row]).for_each(|(sum, basis)| *sum += basis * value);
                }
            }
            sums.add(&explained, |a, b| -(a[0] * b[0] + a[1] * b[1] + a[2] * b[2] + a[3] * b[3]));
            explained.drain(..).for_each(|(column, _)| places[column] = None);
        }
        world.sum(&mut sums.values);
        Self {
            matrix: DMatrix::from_fn(width, width, |row, column| sums.values[Triangle::place(row, column)]),
            right: DVector::from_fn(width, |row, _| sums.values[Triangle::place(width, row)]),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::random::{generator, normal};
    use crate::solve::{CsrBuilder, Equations, Limits, System, lsqr};

    #[test]
    fn the_solution_is_that_of_lsqr() {
        let mut random = generator(1, "test", 0);
        let mut rows = CsrBuilder::new(6);
        let mut local = LocalColumns::default();
        let weights: Vec<f64> = (0..60).map(|_| normal(&mut random).exp()).collect();
        let targets: Vec<f64> = (0..60).map(|_| normal(&mut random)).collect();
        for row in 0..60 {
            rows.push_row((row % 3..).zip([(); 4].map(|()| normal(&mut random) as f32)));
        }
        let rows = rows.finish();
        for weights in weights.chunks(10) {
            local.push(weights.iter().map(|&weight| ([(); 4].map(|()| normal(&mut random)), weight)), [0.3; 4]);
        }
        let world = World::solo();
        let set = [Equations { rows: &rows, weights: &weights, targets: &targets, local: Some(&local) }];
        let NormalEquations { matrix, right } = NormalEquations::new(&world, &rows, &weights, &targets, &local);
        let iterated = lsqr(&mut System::new(&world, &set, None), Limits { iterations: 50, tolerance: 1e-12 });
        assert!((matrix.cholesky().unwrap().solve(&right) - DVector::from(iterated.unknowns)).amax() < 1e-8);
    }
}
