//! Measures how long each stage of a run takes, for `summary.json`.

use std::time::Instant;

/// Wall-clock seconds by stage, in order of first appearance.
#[derive(Debug, Clone)]
pub struct Stopwatch {
    last: Instant,
    stages: Vec<(&'static str, f64)>,
}

impl Stopwatch {
    pub fn start() -> Self {
        Self { last: Instant::now(), stages: Vec::new() }
    }

    /// Adds the time since the last lap to `stage`.
    pub fn lap(&mut self, stage: &'static str) {
        let seconds = std::mem::replace(&mut self.last, Instant::now()).elapsed().as_secs_f64();
        tracing::debug!("{stage} took {seconds:.3} s");
        match self.stages.iter_mut().find(|(name, _)| *name == stage) {
            Some((_, total)) => *total += seconds,
            None => self.stages.push((stage, seconds)),
        }
    }

    pub fn seconds(&self, stage: &str) -> f64 {
        self.stages.iter().find(|(name, _)| *name == stage).map_or(0.0, |(_, seconds)| *seconds)
    }

    pub fn stages(&self) -> &[(&'static str, f64)] {
        &self.stages
    }
}
