//! Michael's (1984) linear inversion, and Vavryčuk's (2014) iteration of it on the less stable nodal planes.

use nalgebra::{Matrix3x5, Matrix5, Vector5};

use super::tensor::{Fault, Stress};
use crate::mechanism::Matrix;

/// Below this ratio of the least to the greatest eigenvalue of the normal equations, the planes leave a component of
/// the stress free.
const LEAST_CONDITION: f64 = 1e-6;
/// The choice of planes settles in a few rounds, or swings between near-equal choices.
const MOST_ROUNDS: usize = 12;

/// The shear traction on a fault for each of the five components of a traceless tensor.
fn design(fault: Fault) -> Matrix3x5<f64> {
    let n = fault.normal;
    let [x, y, z] = fault.normal.into();
    let traction = Matrix3x5::new(x, y, z, 0.0, 0.0, 0.0, x, 0.0, y, z, -z, 0.0, x, -z, y);
    traction - n * (n.transpose() * traction)
}

fn components(faults: impl Iterator<Item = Fault>) -> Option<Vector5<f64>> {
    let mut normal = Matrix5::zeros();
    let mut right = Vector5::zeros();
    for fault in faults {
        let rows = design(fault);
        normal += rows.transpose() * rows;
        right += rows.transpose() * fault.slip;
    }
    let values = normal.symmetric_eigenvalues();
    normal.cholesky().filter(|_| values.min() > LEAST_CONDITION * values.max()).map(|factor| factor.solve(&right))
}

/// The stress whose shear tractions are nearest to the unit slips. `None` if the faults do not determine one.
pub fn invert(faults: impl Iterator<Item = Fault>) -> Option<Stress> {
    let [nn, ne, nd, ee, ed] = components(faults)?.into();
    Stress::from_tension(&Matrix::new(nn, ne, nd, ne, ee, ed, nd, ed, -nn - ee))
}

/// The squared misfit of the inversion for each degree of freedom, as Michael's program gives it.
pub fn variance(faults: &[Fault]) -> Option<f64> {
    let solution = components(faults.iter().copied())?;
    let squares = faults.iter().map(|&fault| (design(fault) * solution - fault.slip).norm_squared());
    Some(squares.sum::<f64>() / (3 * faults.len() - 5) as f64)
}

/// A stress, and the planes from which it follows.
pub struct Choice {
    pub stress: Stress,
    pub friction: f64,
    /// For each mechanism, whether its auxiliary plane is the fault.
    pub auxiliary: Vec<bool>,
    /// The mean over the chosen planes.
    pub instability: f64,
}

/// Starts from both planes of every mechanism, so the result does not depend on which one is listed. If the choice
/// does not settle, the round with the least stable planes is taken.
pub fn choose_planes(faults: &[Fault], friction: f64) -> Option<Choice> {
    let mut stress = invert(faults.iter().flat_map(|&fault| [fault, fault.side(true)]))?;
    let mut rounds: Vec<Choice> = Vec::new();
    while rounds.len() < MOST_ROUNDS {
        let prefers =
            |fault: &Fault| stress.instability(fault.slip, friction) > stress.instability(fault.normal, friction);
        let auxiliary: Vec<bool> = faults.iter().map(prefers).collect();
        if let Some(repeated) = rounds.iter().position(|round| round.auxiliary == auxiliary) {
            rounds.drain(..repeated);
            break;
        }
        let chosen = faults.iter().zip(&auxiliary).map(|(fault, &auxiliary)| fault.side(auxiliary));
        stress = invert(chosen.clone())?;
        let instability = crate::stats::mean(chosen.map(|fault| stress.instability(fault.normal, friction)))?;
        rounds.push(Choice { stress, friction, auxiliary, instability });
    }
    least_stable(rounds)
}

/// [`choose_planes`] with the friction, from 0.2 to 1, that makes the chosen planes the least stable.
pub fn choose_planes_and_friction(faults: &[Fault]) -> Option<Choice> {
    least_stable((4..=20).filter_map(|step| choose_planes(faults, f64::from(step) / 20.0)))
}

fn least_stable(choices: impl IntoIterator<Item = Choice>) -> Option<Choice> {
    choices.into_iter().max_by(|a, b| a.instability.total_cmp(&b.instability))
}
