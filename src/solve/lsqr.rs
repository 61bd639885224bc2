//! LSQR: Paige and Saunders (1982), ACM Transactions on Mathematical Software 8, 43-71.

use serde::{Deserialize, Serialize};

use super::System;
use crate::error::{Result, within};

#[derive(Debug, Clone, Copy)]
pub struct Limits {
    pub iterations: usize,
    /// The fraction of its first length to which the misfit's gradient must fall.
    pub tolerance: f64,
}

/// The `[solver]` settings of a command whose solves take at most `USUAL` iterations by default.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct SolverSettings<const USUAL: usize> {
    #[serde(default = "SolverSettings::<USUAL>::usual_iterations")]
    pub max_iterations: usize,
    #[serde(default = "usual_tolerance")]
    pub tolerance: f64,
}

fn usual_tolerance() -> f64 {
    0.01
}

impl<const USUAL: usize> Default for SolverSettings<USUAL> {
    fn default() -> Self {
        Self { max_iterations: Self::usual_iterations(), tolerance: usual_tolerance() }
    }
}

impl<const USUAL: usize> SolverSettings<USUAL> {
    fn usual_iterations() -> usize {
        USUAL
    }

    pub fn check(&self) -> Result<()> {
        within("solver.max_iterations", self.max_iterations as f64, 1.0, 1e5)?;
        within("solver.tolerance", self.tolerance, 0.0, 0.5)
    }

    pub fn limits(&self) -> Limits {
        Limits { iterations: self.max_iterations, tolerance: self.tolerance }
    }
}

/// Why the iterations ended.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Stop {
    /// No unknown can lessen the misfit, so zero is the answer.
    ZeroSolution,
    /// The gradient fell to the tolerance.
    Converged,
    /// The equations hold to within rounding.
    ExactFit,
    IterationLimit,
    /// A value is infinite or not a number. The unknowns must not be used.
    NotFinite,
}

impl Stop {
    pub fn describe(self) -> &'static str {
        match self {
            Stop::ZeroSolution => "zero solution",
            Stop::Converged => "converged",
            Stop::ExactFit => "exact fit",
            Stop::IterationLimit => "iteration limit",
            Stop::NotFinite => "not finite",
        }
    }
}

#[derive(Debug, Clone)]
pub struct Solution {
    pub unknowns: Vec<f64>,
    pub stop: Stop,
    pub iterations: usize,
}

/// Collective: the least-squares solution, starting from zero. Every rank gets the same result.
pub fn lsqr(system: &mut System, limits: Limits) -> Solution {
    let width = system.width();
    let (mut x, mut v, mut product) = (vec![0.0; width], vec![0.0; width], vec![0.0; width]);
    // The left vector stays inside the system, with length `beta`.
    let mut beta = system.start(&mut product);
    let mut alpha = next_right_vector(&mut v, &product, beta);
    let mut w = v.clone();
    let (first_residual, first_gradient) = (beta, alpha * beta);
    let (mut phi_bar, mut rho_bar, mut gradient) = (beta, alpha, first_gradient);
    let mut iterations = 0;
    let stop = loop {
        if !gradient.is_finite() {
            break Stop::NotFinite;
        } else if first_gradient == 0.0 {
            break Stop::ZeroSolution;
        } else if phi_bar <= 1e-10 * first_residual {
            break Stop::ExactFit;
        } else if gradient <= limits.tolerance * first_gradient {
            break Stop::Converged;
        } else if iterations == limits.iterations {
            break Stop::IterationLimit;
        }
        iterations += 1;
        beta = system.step(&v, -alpha / beta, &mut product);
        alpha = next_right_vector(&mut v, &product, beta);
        let rho = rho_bar.hypot(beta);
        let (cos, sin) = (rho_bar / rho, beta / rho);
        let (advance, turn) = (cos * phi_bar / rho, sin * alpha / rho);
        for ((x, w), v) in x.iter_mut().zip(&mut w).zip(&v) {
            *x += advance * *w;
            *w = v - turn * *w;
        }
        (phi_bar, rho_bar) = (sin * phi_bar, -cos * alpha);
        gradient = phi_bar * rho_bar.abs();
    };
    Solution { unknowns: system.unknowns(&x), stop, iterations }
}

/// `v = product / beta - beta v`, scaled to unit length. Returns the length before scaling.
fn next_right_vector(v: &mut [f64], product: &[f64], beta: f64) -> f64 {
    if beta == 0.0 {
        return 0.0;
    }
    let per_beta = beta.recip();
    v.iter_mut().zip(product).for_each(|(v, product)| *v = product * per_beta - beta * *v);
    let (chunks, rest) = v.as_chunks::<8>();
    let squares = chunks.iter().fold([0.0; 8], |sums, chunk| std::array::from_fn(|i| sums[i] + chunk[i] * chunk[i]));
    let alpha = squares.into_iter().chain(rest.iter().map(|v| v * v)).sum::<f64>().sqrt();
    if alpha > 0.0 {
        let per_alpha = alpha.recip();
        v.iter_mut().for_each(|v| *v *= per_alpha);
    }
    alpha
}
