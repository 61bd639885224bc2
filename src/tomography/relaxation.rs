//! The length of each iteration's step, and whether the model has settled.
//!
//! A ray leaves a node that a step has made slow, and the next step then takes the change back, so full steps can swing
//! to and fro for ever. Steps are therefore shortened while they oppose each other. A short step changes little whether
//! or not the model has arrived, so it is the *full* step by which that is judged.

use serde::{Deserialize, Serialize};

use super::State;
use crate::stats::dot;

/// The name under which [`State::blocks`] keeps the last full step at the nodes of each mesh.
const LAST_STEP: &str = "last_full_step";
/// The limits of a step's length, as a fraction of the full step.
const LENGTHS: [f64; 2] = [0.3, 1.0];
/// A model has settled when a full step would change its amplitude by no more than the first fraction, and the step that
/// was taken has changed it, in any way, by no more than the second. Rays that swap paths keep that from reaching zero.
const SETTLED: [f64; 2] = [0.015, 0.15];
/// Fainter anomalies than this are judged as if they had this size.
const FAINT: f64 = 0.005;

/// What one iteration does to the anomalies.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
pub struct Progress {
    /// The fraction of the full step that is taken.
    pub step_length: f64,
    /// The root mean square of that change, over that of the anomalies.
    pub change: f64,
    /// The fraction by which the full step would make their amplitude grow.
    pub growth: f64,
}

impl Progress {
    pub fn has_settled(&self) -> bool {
        self.growth.abs() <= SETTLED[0] && self.change <= SETTLED[1]
    }
}

impl State {
    /// Decides how much to take of the full `steps`, one for each mesh, and remembers them for the next time.
    pub fn relax(&mut self, steps: &[Vec<f64>]) -> Progress {
        let of_nodes = steps.iter().zip(&self.meshes).map(|(step, model)| step[..model.values.len()].to_vec());
        let of_nodes: Vec<Vec<f64>> = of_nodes.collect();
        let step = of_nodes.concat();
        let step_length = match self.blocks.insert(LAST_STEP.to_owned(), of_nodes).zip(self.progress()) {
            Some((before, last)) => next_length(last.step_length, &before.concat(), &step),
            None => LENGTHS[1],
        };
        let before = self.meshes.iter().flat_map(|model| &model.values);
        let after: Vec<f64> = before.zip(&step).map(|(total, step)| total + step_length * step).collect();
        let square = dot(&after, &after).max(FAINT * FAINT * after.len() as f64);
        Progress {
            step_length,
            change: step_length * (dot(&step, &step) / square).sqrt(),
            growth: dot(&step, &after) / square,
        }
    }

    /// That of the last iteration. Runs of format version 1 did not record it.
    pub fn progress(&self) -> Option<Progress> {
        self.history.iter().rev().find_map(|step| step.progress)
    }

    pub fn has_settled(&self) -> bool {
        self.progress().is_some_and(|progress| progress.has_settled())
    }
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
