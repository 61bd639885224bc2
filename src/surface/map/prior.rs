//! Gaussian priors on values and on first and second differences, and their strengths as the data suggest them.
//!
//! A strength that the user leaves open moves towards the one under which the data are most probable (MacKay, 1992; for
//! several penalties at once, Wood and Fasiolo, 2017).

use std::f64::consts::PI;

use ndarray::Array2;
use serde::{Deserialize, Serialize};
use sprs::{CsMat, CsVecView, TriMat};

use super::spline::Mesh;
use crate::surface::dense::Factor;

/// A first guess counts as this many observations, so that poor data cannot carry a strength far.
const GUESS_WEIGHT: f64 = 2.0;

/// The standard deviation of one kind of difference.
#[derive(Debug, Clone, Copy)]
pub struct Strength {
    pub sigma: f64,
    /// The first guess; `None` if the strength is fixed.
    guess: Option<f64>,
}

impl Strength {
    pub fn new(given: Option<f64>, guess: f64) -> Self {
        Self { sigma: given.unwrap_or(guess), guess: given.is_none().then_some(guess) }
    }

    pub fn fixed(self) -> Self {
        Self { guess: None, ..self }
    }

    pub fn learn(&mut self, evidence: Evidence) {
        if let Some(guess) = self.guess {
            let variance =
                (evidence.squares + GUESS_WEIGHT * guess * guess) / (evidence.resolved.max(0.0) + GUESS_WEIGHT);
            self.sigma = variance.sqrt().min(4.0 * guess);
        }
    }
}

/// What a solution says of one kind of difference.
#[derive(Debug, Clone, Copy, Default, Serialize, Deserialize)]
pub struct Evidence {
    /// The sum of their squares.
    pub squares: f64,
    /// How many of them the data determine.
    pub resolved: f64,
}

/// Differences of `K` kinds between unknowns.
pub struct Penalties<const K: usize> {
    /// For each kind, the matrix that turns the unknowns into their differences.
    operators: [CsMat<f64>; K],
    /// The eigenvalues of the Laplacian, whose zeroth, first and second powers the kinds' normal matrices are.
    spectrum: Vec<f64>,
}

fn spectrum(count: usize) -> impl Iterator<Item = f64> + Clone {
    (0..count).map(move |order| 2.0 - 2.0 * (PI * order as f64 / count as f64).cos())
}

impl Penalties<3> {
    /// Values, slopes and curvatures of a map.
    pub fn of_mesh(mesh: &Mesh) -> Self {
        let [columns, rows] = mesh.count;
        let east = (0..mesh.size()).filter(|node| node % columns + 1 < columns).map(|node| [node, node + 1]);
        let links: Vec<[usize; 2]> = east.chain((columns..mesh.size()).map(|node| [node - columns, node])).collect();
        let mut curvatures = TriMat::new((mesh.size(), mesh.size()));
        for [node, other] in links.iter().flat_map(|&[a, b]| [[a, b], [b, a]]) {
            curvatures.add_triplet(node, node, -1.0);
            curvatures.add_triplet(node, other, 1.0);
        }
        let slopes = differences(mesh.size(), links.into_iter(), [-1.0, 1.0]);
        let spectrum = spectrum(rows).flat_map(|up| spectrum(columns).map(move |across| up + across)).collect();
        Self { operators: [CsMat::eye(mesh.size()), slopes, curvatures.to_csr()], spectrum }
    }
}

impl Penalties<2> {
    /// Slopes and curvatures along a line of `count` unknowns.
    pub fn of_line(count: usize) -> Self {
        let slopes = differences(count, (1..count).map(|node| [node - 1, node]), [-1.0, 1.0]);
        let curvatures = differences(count, (2..count).map(|node| [node - 2, node - 1, node]), [1.0, -2.0, 1.0]);
        Self { operators: [slopes, curvatures], spectrum: spectrum(count.saturating_sub(1)).collect() }
    }
}

impl<const K: usize> Penalties<K> {
    /// Adds the priors to the normal equations for a change of `current`.
    pub fn add(&self, strengths: &[Strength; K], current: &[f64], matrix: &mut Array2<f64>, right: &mut [f64]) {
        for (operator, strength) in self.operators.iter().zip(strengths) {
            let weight = strength.sigma.powi(-2);
            for row in operator.outer_iterator() {
                let difference = apply(row.view(), current);
                for (unknown, factor) in row.iter() {
                    right[unknown] -= weight * factor * difference;
                    row.iter().for_each(|(other, second)| matrix[[unknown, other]] += weight * factor * second);
                }
            }
        }
    }

    /// The evidence on each kind, and the number of unknowns that the data determine in all.
    pub fn evidence(&self, strengths: &[Strength; K], solution: &[f64], posterior: &Factor) -> ([Evidence; K], f64) {
        let part = |kind: usize, eigenvalue: f64| eigenvalue.powi(kind as i32) / strengths[kind].sigma.powi(2);
        let mut fitted = solution.len() as f64;
        let evidence = std::array::from_fn(|kind| {
            let before: f64 =
                self.spectrum.iter().map(|&e| part(kind, e) / (0..K).map(|k| part(k, e)).sum::<f64>()).sum();
            let rows = || self.operators[kind].outer_iterator();
            let variance =
                |row: CsVecView<f64>| posterior.variance(row.indices().iter().copied().zip(row.data().iter().copied()));
            let after = rows().map(variance).sum::<f64>() * part(kind, 1.0);
            fitted -= after;
            let squares = rows().map(|row| apply(row, solution).powi(2)).sum();
            Evidence { squares, resolved: before - after }
        });
        (evidence, fitted)
    }
}

/// A matrix with one row for each group of `unknowns`, which holds `factors` in their columns.
fn differences<const N: usize>(
    width: usize,
    unknowns: impl Iterator<Item = [usize; N]>,
    factors: [f64; N],
) -> CsMat<f64> {
    unknowns.fold(CsMat::empty(sprs::CSR, width), |matrix, columns| {
        matrix.append_outer_csvec(CsVecView::new(width, &columns, &factors))
    })
}

fn apply(row: CsVecView<f64>, values: &[f64]) -> f64 {
    row.iter().map(|(unknown, factor)| factor * values[unknown]).sum()
}
