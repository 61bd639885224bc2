//! LSQR, the iterative least-squares method of Paige and Saunders (1982), ACM Transactions on Mathematical Software 8,
//! 43-71.
//!
//! The variables have the names of the paper's symbols, and the numbered steps are those of its algorithm LSQR.

use serde::{Deserialize, Serialize};

use super::System;
use crate::error::{Result, within};

/// When LSQR stops.
#[derive(Debug, Clone, Copy)]
pub struct Limits {
    /// The most iterations.
    pub iterations: usize,
    /// The solve has converged when the gradient of the misfit, `Aᵀr`, has fallen to this fraction of its first length.
    pub tolerance: f64,
}

/// The `[solver]` settings of a command whose solves take at most `USUAL` iterations by default, and have a tolerance
/// of `PERCENT`.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct SolverSettings<const USUAL: usize, const PERCENT: u8 = 1> {
    #[serde(default = "SolverSettings::<USUAL, PERCENT>::usual_iterations")]
    pub max_iterations: usize,
    #[serde(default = "SolverSettings::<USUAL, PERCENT>::usual_tolerance")]
    pub tolerance: f64,
}

impl<const USUAL: usize, const PERCENT: u8> Default for SolverSettings<USUAL, PERCENT> {
    fn default() -> Self {
        Self { max_iterations: Self::usual_iterations(), tolerance: Self::usual_tolerance() }
    }
}

impl<const USUAL: usize, const PERCENT: u8> SolverSettings<USUAL, PERCENT> {
    fn usual_tolerance() -> f64 {
        f64::from(PERCENT) / 100.0
    }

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
    let mut x = vec![0.0; width];
    let mut v = vec![0.0; width];
    let mut transposed_u = vec![0.0; width];

    // Step 1: initialise. The system keeps `u` and never scales it, so its `u` is the paper's times `beta`.
    let mut beta = system.start(&mut transposed_u);
    let mut alpha = next_v(&mut v, &transposed_u, beta);
    let mut w = v.clone();
    let mut phi_bar = beta;
    let mut rho_bar = alpha;

    // `phi_bar` is the length of the residual `r`, and `gradient` that of `Aᵀr`.
    let first_residual = beta;
    let first_gradient = alpha * beta;
    let mut gradient = first_gradient;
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
        // Step 3: continue the bidiagonalisation, with `beta u = A v - alpha u` and `alpha v = Aᵀu - beta v`.
        beta = system.step(&v, -alpha / beta, &mut transposed_u);
        alpha = next_v(&mut v, &transposed_u, beta);

        // Step 4: construct and apply the next orthogonal transformation.
        let rho = rho_bar.hypot(beta);
        let c = rho_bar / rho;
        let s = beta / rho;
        let theta = s * alpha;
        rho_bar = -c * alpha;
        let phi = c * phi_bar;
        phi_bar *= s;

        // Step 5: update `x` and `w`.
        let phi_over_rho = phi / rho;
        let theta_over_rho = theta / rho;
        for ((x, w), v) in x.iter_mut().zip(&mut w).zip(&v) {
            *x += phi_over_rho * *w;
            *w = v - theta_over_rho * *w;
        }
        gradient = phi_bar * rho_bar.abs();
        if system.is_on_root() {
            let fallen_to = gradient / first_gradient;
            tracing::trace!("LSQR step {iterations}: residual {phi_bar:.6e}, gradient {fallen_to:.3e} of the first");
        }
    };
    Solution { unknowns: system.unknowns(&x), stop, iterations }
}

/// Sets `v` to `Aᵀu - beta v` scaled to unit length, and returns `alpha`, its length before scaling. `transposed_u` is
/// `Aᵀu` for a `u` of length `beta`.
fn next_v(v: &mut [f64], transposed_u: &[f64], beta: f64) -> f64 {
    if beta == 0.0 {
        return 0.0;
    }
    let per_beta = beta.recip();
    v.iter_mut().zip(transposed_u).for_each(|(v, product)| *v = product * per_beta - beta * *v);
    // Eight partial sums let the compiler use vector instructions.
    let (chunks, rest) = v.as_chunks::<8>();
    let squares = chunks.iter().fold([0.0; 8], |sums, chunk| std::array::from_fn(|i| sums[i] + chunk[i] * chunk[i]));
    let alpha = squares.into_iter().chain(rest.iter().map(|v| v * v)).sum::<f64>().sqrt();
    if alpha > 0.0 {
        let per_alpha = alpha.recip();
        v.iter_mut().for_each(|v| *v *= per_alpha);
    }
    alpha
}
