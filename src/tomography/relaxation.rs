//! The length of each iteration's step, and whether the model has settled.
//!
//! A ray leaves a node that a step has made slow, and the next step then takes the change back, so full steps can swing
//! to and fro for ever. Steps are therefore shortened while they oppose each other. A short step changes little whether
//! or not the model has arrived, so it is the *full* step by which that is judged.

use serde::{Deserialize, Serialize};

use super::State;
use crate::model::Surfaces;
use crate::stats::{dot, mean};

/// The name under which [`State::blocks`] keeps the last full step at the nodes of each mesh.
const LAST_STEP: &str = "last_full_step";
/// The limits of a step's length, as a fraction of the full step.
const LENGTHS: [f64; 2] = [0.3, 1.0];
/// An iteration is quiet when a full step would change the amplitude of the anomalies by no more than the first fraction,
/// and the step that was taken has changed them, in any way, by no more than the second, and the Moho's depth by no more
/// than the third. Rays that swap paths keep these from reaching zero.
const QUIET: [f64; 3] = [0.03, 0.15, 0.01];
/// A model has settled after so many quiet iterations in a row. One may be quiet by chance.
const QUIET_ITERATIONS: usize = 2;
/// Fainter anomalies than this are judged as if they had this size.
const FAINT: f64 = 0.005;

/// What one iteration does to the model. The anomalies count without their means at each depth, which trade against the
/// profile.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
pub struct Progress {
    /// The fraction of the full step that is taken.
    pub step_length: f64,
    /// The root mean square of that change, over that of the anomalies.
    pub change: f64,
    /// The fraction by which the full step would make their amplitude grow.
    pub growth: f64,
    /// The root mean square of the Moho's change, over its mean depth below the ground.
    pub moho_change: f64,
}

impl Progress {
    fn is_quiet(&self) -> bool {
        self.growth.abs() <= QUIET[0] && self.change <= QUIET[1] && self.moho_change <= QUIET[2]
    }
}

impl State {
    /// Decides how much to take of the full `steps`, one for each mesh, and remembers them for the next time.
    pub fn relax(&mut self, steps: &[Vec<f64>]) -> Progress {
        let of_nodes = steps.iter().zip(&self.meshes).map(|(step, model)| model.mesh.lateral(step));
        let of_nodes: Vec<Vec<f64>> = of_nodes.collect();
        let step = of_nodes.concat();
        let step_length = match self.blocks.insert(LAST_STEP.to_owned(), of_nodes).zip(self.progress().next()) {
            Some((before, last)) => next_length(last.step_length, &before.concat(), &step),
            None => LENGTHS[1],
        };
        let before = self.meshes.iter().flat_map(|model| model.mesh.lateral(&model.values));
        let after: Vec<f64> = before.zip(&step).map(|(total, step)| total + step_length * step).collect();
        let square = dot(&after, &after).max(FAINT * FAINT * after.len() as f64);
        Progress {
            step_length,
            change: step_length * (dot(&step, &step) / square).sqrt(),
            growth: dot(&step, &after) / square,
            moho_change: 0.0,
        }
    }

    /// That of each iteration, the latest first. Runs of format version 1 did not record it.
    fn progress(&self) -> impl Iterator<Item = Progress> {
        self.history.iter().rev().filter_map(|step| step.progress)
    }

    pub fn has_settled(&self) -> bool {
        self.progress().take_while(Progress::is_quiet).count() >= QUIET_ITERATIONS
    }
}

/// See [`Progress::moho_change`].
pub fn moho_change(before: &Surfaces, now: &Surfaces) -> f64 {
    let Some(moho_km) = now.levels.moho_km else { return 0.0 };
    let squares =
        (0..now.grid().columns()).map(|column| (now.relief_of(column)[1] - before.relief_of(column)[1]).powi(2));
    mean(squares).unwrap_or(0.0).sqrt() / (moho_km - now.levels.ground_km)
}

/// The length that would have left nothing of the step `before` in the one `now` (Barzilai and Borwein, 1988).
fn next_length(last_length: f64, before: &[f64], now: &[f64]) -> f64 {
    let repeated = dot(before, now) / dot(before, before).max(f64::MIN_POSITIVE);
    (last_length / (1.0 - repeated.clamp(-1.0, 0.5))).clamp(LENGTHS[0], LENGTHS[1])
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_iteration_that_swings_is_brought_to_its_fixed_point() {
        // Full steps overshoot the point 3 by 0.9 of their distance from it.
        let full_step = |x: f64| -1.9 * (x - 3.0);
        let first = full_step(0.0);
        let second = full_step(first);
        assert!((first + next_length(1.0, &[first], &[second]) * second - 3.0).abs() < 1e-12);
    }

    #[test]
    fn jitter_does_not_shorten_steps_that_still_agree() {
        assert_eq!(next_length(1.0, &[0.1, 1.0, 0.0], &[0.1, 0.0, 1.0]), 1.0);
    }
}
