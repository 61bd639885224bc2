//! Dense normal equations, factored so that they give the posterior variance of any sum of unknowns too.

use ndarray::linalg::general_mat_mul;
use ndarray::{Array1, Array2, ArrayView1, ArrayView2, ArrayViewMut2, s};

/// Below this size a matrix is factored entry by entry.
const SMALL: usize = 40;

/// The inverse `W` of the Cholesky factor of a symmetric positive-definite matrix, whose inverse is then `Wᵀ W`.
pub struct Factor {
    /// `Wᵀ`: a row for each unknown, zero before the diagonal.
    rows: Array2<f64>,
}

impl Factor {
    /// Reads the lower triangle. `None` if the matrix is not positive definite.
    pub fn new(mut matrix: Array2<f64>) -> Option<Self> {
        invert_factor(matrix.view_mut())?;
        Some(Self { rows: matrix.t().as_standard_layout().into_owned() })
    }

    /// `W`.
    pub fn whitener(&self) -> ArrayView2<'_, f64> {
        self.rows.t()
    }

    pub fn solve(&self, right: ArrayView1<f64>) -> Array1<f64> {
        let mut whitened = Array1::zeros(right.len());
        self.rows.outer_iter().zip(right).for_each(|(row, &value)| whitened.scaled_add(value, &row));
        self.rows.dot(&whitened)
    }

    /// The variance of a sum of unknowns, each given by its index and factor.
    pub fn variance(&self, terms: impl Iterator<Item = (usize, f64)> + Clone) -> f64 {
        let first = terms.clone().map(|term| term.0).min().unwrap_or(0);
        let mut sum = Array1::zeros(self.rows.ncols() - first);
        terms.for_each(|(unknown, factor)| sum.scaled_add(factor, &self.rows.slice(s![unknown, first..])));
        sum.dot(&sum)
    }
}

/// Replaces a matrix by the inverse of its Cholesky factor. Halving turns nearly all the work into matrix products.
fn invert_factor(mut matrix: ArrayViewMut2<f64>) -> Option<()> {
    let size = matrix.nrows();
    let half = matrix.nrows() / 2;
    if size <= SMALL {
        let small = nalgebra::DMatrix::from_fn(size, size, |row, column| matrix[[row, column]]);
        let inverse = small.cholesky()?.l().solve_lower_triangular(&nalgebra::DMatrix::identity(size, size))?;
        matrix.indexed_iter_mut().for_each(|(place, value)| *value = inverse[place]);
        return inverse.iter().all(|value| value.is_finite()).then_some(());
    }
    let (mut first, mut upper, mut lower, mut second) =
        matrix.multi_slice_mut((s![..half, ..half], s![..half, half..], s![half.., ..half], s![half.., half..]));
    invert_factor(first.view_mut())?;
    let coupling = lower.dot(&first.t());
    subtract_gram(second.view_mut(), coupling.t());
    invert_factor(second.view_mut())?;
    general_mat_mul(-1.0, &second, &coupling.dot(&first), 0.0, &mut lower);
    upper.fill(0.0);
    Some(())
}

/// Takes `rowsᵀ rows` from the lower triangle of `matrix`. What stands above the diagonal is spoilt.
pub fn subtract_gram(mut matrix: ArrayViewMut2<f64>, rows: ArrayView2<f64>) {
    const BAND: usize = 128;
    for start in (0..matrix.nrows()).step_by(BAND) {
        let end = (start + BAND).min(matrix.nrows());
        let band = rows.slice(s![.., start..end]);
        let before = rows.slice(s![.., ..end]);
        general_mat_mul(-1.0, &band.t(), &before, 1.0, &mut matrix.slice_mut(s![start..end, ..end]));
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::random::{generator, normal};

    #[test]
    fn solutions_and_variances_match_a_general_inverse() {
        let size = 301;
        let mut random = generator(1, "dense", 0);
        let rows = Array2::from_shape_simple_fn((size + 9, size), || normal(&mut random));
        let matrix = rows.t().dot(&rows);
        let right = rows.row(0).to_owned();
        let inverse = nalgebra::DMatrix::from_fn(size, size, |i, j| matrix[[i, j]]).try_inverse().unwrap();
        let factor = Factor::new(matrix.clone()).unwrap();
        assert!((matrix.dot(&factor.solve(right.view())) - right).iter().all(|error| error.abs() < 1e-9));
        let expected = 4.0 * inverse[(7, 7)] - 4.0 * inverse[(7, 250)] + inverse[(250, 250)];
        assert!((factor.variance([(250, -1.0), (7, 2.0)].into_iter()) / expected - 1.0).abs() < 1e-9);
        assert!(Factor::new(-matrix).is_none());
    }
}
