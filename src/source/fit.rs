//! The least-squares moment tensor at one place and time: full, deviatoric or a pure double couple.

use std::f64::consts::{FRAC_1_SQRT_2, PI};
use std::sync::LazyLock;

use nalgebra::{DMatrix, Matrix6, Vector6};
use serde::{Deserialize, Serialize};

use super::settings::Mode;
use crate::mechanism::{Matrix, MomentTensor, Vector};

const ROOT_THIRD: f64 = 0.577_350_269_189_625_8;
const ROOT_SIXTH: f64 = ROOT_THIRD * FRAC_1_SQRT_2;
/// Orthonormal tensors, so that the condition number does not depend on where north is. Only the last has a trace.
pub const BASIS: [[f64; 6]; 6] = [
    [0.0, 0.0, 0.0, 0.0, 0.0, FRAC_1_SQRT_2],
    [0.0, FRAC_1_SQRT_2, -FRAC_1_SQRT_2, 0.0, 0.0, 0.0],
    [0.0, 0.0, 0.0, FRAC_1_SQRT_2, 0.0, 0.0],
    [0.0, 0.0, 0.0, 0.0, FRAC_1_SQRT_2, 0.0],
    [2.0 * ROOT_SIXTH, -ROOT_SIXTH, -ROOT_SIXTH, 0.0, 0.0, 0.0],
    [ROOT_THIRD, ROOT_THIRD, ROOT_THIRD, 0.0, 0.0, 0.0],
];

/// Null axes spread evenly over a hemisphere, about 15 degrees apart.
static NULL_AXES: LazyLock<Vec<Vector>> = LazyLock::new(|| {
    let axes = (0..96).map(f64::from).map(|index| {
        let down = (index + 0.5) / 96.0;
        let (sin, cos) = (index * PI * (3.0 - 5f64.sqrt())).sin_cos();
        Vector::new(cos * (1.0 - down * down).sqrt(), sin * (1.0 - down * down).sqrt(), down)
    });
    axes.collect()
});

/// The normal equations in [`BASIS`].
#[derive(Debug, Clone, Copy, Default)]
pub struct TensorEquations {
    pub matrix: Matrix6<f64>,
    pub right: Vector6<f64>,
}

#[derive(Debug, Clone, Copy, PartialEq, Default, Serialize, Deserialize)]
pub struct Fit {
    /// In [`BASIS`].
    pub coefficients: [f64; 6],
    /// The weighted sum of squares that it takes off the data's.
    pub explained: f64,
}

impl Fit {
    pub fn tensor(&self) -> MomentTensor {
        MomentTensor::from_rtp(std::array::from_fn(|at| {
            (0..6).map(|term| self.coefficients[term] * BASIS[term][at]).sum()
        }))
    }
}

impl std::iter::Sum for TensorEquations {
    fn sum<I: Iterator<Item = Self>>(parts: I) -> Self {
        parts
            .fold(Self::default(), |sum, part| Self { matrix: sum.matrix + part.matrix, right: sum.right + part.right })
    }
}

impl TensorEquations {
    /// The weighted sum of squares that a source takes off the data's.
    pub fn explained(&self, coefficients: [f64; 6]) -> f64 {
        let source = Vector6::from(coefficients);
        source.dot(&(2.0 * self.right - self.matrix * source))
    }

    pub fn solve(&self, mode: Mode) -> Fit {
        let coefficients = if mode == Mode::Dc { self.double_couple() } else { self.linear(mode) }.into();
        Fit { coefficients, explained: self.explained(coefficients) }
    }

    /// The ratio of the design matrix's extreme singular values. A double couple has that of the deviatoric problem.
    pub fn condition_number(&self, mode: Mode) -> f64 {
        let size = if mode == Mode::Full { 6 } else { 5 };
        let values = DMatrix::from_fn(size, size, |row, column| self.matrix[(row, column)]).symmetric_eigenvalues();
        (values.max() / values.min().max(0.0)).sqrt()
    }

    fn linear(&self, mode: Mode) -> Vector6<f64> {
        let mut matrix = self.matrix;
        let mut right = self.right;
        if mode != Mode::Full {
            (0..5).for_each(|other| (matrix[(5, other)], matrix[(other, 5)]) = (0.0, 0.0));
            right[5] = 0.0;
        }
        // Just enough to keep a trial source that the data cannot see from stopping the search.
        matrix += Matrix6::identity() * (1e-13 * matrix.trace());
        matrix.cholesky().map_or(Vector6::zeros(), |factor| factor.solve(&right))
    }

    /// The double couples with one null axis form a plane, in which the problem is linear. So only that axis is
    /// searched: on a grid, and then by ever smaller steps.
    fn double_couple(&self) -> Vector6<f64> {
        let best = |axes: &mut dyn Iterator<Item = Vector>| {
            let trials = axes.map(|axis| (axis, self.about(axis)));
            trials.max_by(|(_, a), (_, b)| a.dot(&self.right).total_cmp(&b.dot(&self.right))).expect("there are axes")
        };
        let (mut axis, mut source) = best(&mut NULL_AXES.iter().copied());
        let mut step = 0.12;
        for _ in 0..200 {
            let [u, v] = across(axis);
            let (next, moved) = best(&mut [u, -u, v, -v].into_iter().map(|way| (axis + step * way).normalize()));
            if moved.dot(&self.right) > source.dot(&self.right) {
                axis = next;
                source = moved;
            } else if step > 1e-3 {
                step /= 3.0;
            } else {
                break;
            }
        }
        source
    }

    /// The best double couple with this null axis.
    fn about(&self, axis: Vector) -> Vector6<f64> {
        let [u, v] = across(axis);
        let [a, b] =
            [u * u.transpose() - v * v.transpose(), u * v.transpose() + v * u.transpose()].map(|m| in_basis(&m));
        let image = self.matrix * a;
        let right_a = self.right.dot(&a);
        let right_b = self.right.dot(&b);
        let aa = image.dot(&a);
        let ab = image.dot(&b);
        let bb = b.dot(&(self.matrix * b));
        let determinant = aa * bb - ab * ab + 1e-13 * (aa + bb).powi(2);
        if determinant > 0.0 {
            (a * (bb * right_a - ab * right_b) + b * (aa * right_b - ab * right_a)) / determinant
        } else {
            Vector6::zeros()
        }
    }
}

/// Two unit vectors at right angles to `axis` and to each other.
fn across(axis: Vector) -> [Vector; 2] {
    let first = axis.cross(&if axis.x.abs() < 0.7 { Vector::x() } else { Vector::y() }).normalize();
    [first, axis.cross(&first)]
}

fn in_basis(matrix: &Matrix) -> Vector6<f64> {
    let parts = MomentTensor::from_matrix(matrix).rtp();
    BASIS.map(|basis| (0..6).map(|at| basis[at] * parts[at] * if at < 3 { 1.0 } else { 2.0 }).sum()).into()
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;
    use crate::mechanism::Plane;
    use crate::random::{generator, normal};

    proptest! {
        #![proptest_config(crate::testing::seeded(24))]

        #[test]
        fn each_constraint_holds_and_no_fault_on_a_grid_fits_better(seed: u64) {
            let mut random = generator(seed, "test", 0);
            let design = nalgebra::SMatrix::<f64, 12, 6>::from_fn(|_, _| normal(&mut random));
            let truth = Vector6::from_fn(|_, _| normal(&mut random));
            let equations = TensorEquations { matrix: design.tr_mul(&design), right: design.tr_mul(&(design * truth)) };
            let [full, deviatoric, dc] = [Mode::Full, Mode::Deviatoric, Mode::Dc].map(|mode| equations.solve(mode));
            prop_assert!((in_basis(&full.tensor().matrix()) - truth).norm() < 1e-9);
            prop_assert!(deviatoric.tensor().shares().iso.abs() < 1e-9 && dc.tensor().shares().dc > 99.999);
            prop_assert!(full.explained >= deviatoric.explained && deviatoric.explained >= dc.explained);
            for node in 0..24 * 7 * 12 {
                let [strike, dip, rake] = [node % 24, node / 24 % 7, node / 168].map(|steps| 15.0 * f64::from(steps));
                let fault = in_basis(&Plane::new(strike, dip, rake).unwrap().tensor(1.0).matrix());
                let explained = fault.dot(&equations.right).powi(2) / fault.dot(&(equations.matrix * fault));
                prop_assert!(explained <= dc.explained * 1.0001);
            }
            let singular = design.singular_values();
            prop_assert!((equations.condition_number(Mode::Full) * singular.min() / singular.max() - 1.0).abs() < 1e-9);
        }
    }
}
