//! The observer of a real inversion: it logs each iteration and writes its checkpoint.

use toml::Table;

use crate::cluster::{StopRequest, World};
use crate::error::{Error, Result};
use crate::locate::WaveMisfit;
use crate::solve::Csr;
use crate::store::{Checkpoints, Provenance};
use crate::tomography::{Inversion, Matrices, Observer, Progress, Settings, Step};
use crate::workflow::{Console, config};

/// Logs a run, checkpoints it, and stops it when a signal asks for that.
pub struct Recorder<'a> {
    world: &'a World,
    console: &'a Console,
    checkpoints: Checkpoints,
    provenance: Provenance,
    stop: StopRequest,
    /// Whether the checkpoints hold the matrices.
    pub keeps_matrices: bool,
}

impl<'a> Recorder<'a> {
    pub fn new(
        world: &'a World,
        console: &'a Console,
        checkpoints: Checkpoints,
        provenance: &Provenance,
        stop: StopRequest,
    ) -> Self {
        Self { world, console, checkpoints, provenance: provenance.clone(), stop, keeps_matrices: true }
    }
}

impl Observer for Recorder<'_> {
    fn progress(&mut self, stage: &'static str, done: usize, total: usize) {
        self.console.progress(stage, done, total);
    }

    fn measured(&mut self, step: &Step) {
        let median =
            |(name, wave): (&str, Option<WaveMisfit>)| wave.map(|wave| format!("{name} {:.3} s", wave.median_abs_s));
        let medians: Vec<String> =
            [("P", step.misfit.p), ("S", step.misfit.s)].into_iter().filter_map(median).collect();
        tracing::info!("iteration {}: median residual {}", step.iteration, medians.join(", "));
        if let Some(median) = step.differences.and_then(|fit| fit.median_abs_s) {
            tracing::info!("  differential times: median residual {median:.4} s");
        }
    }

    fn wants_rows(&mut self, matrices: &Matrices) -> Result<bool> {
        if self.keeps_matrices {
            self.checkpoints.begin_matrices(self.world, matrices)?;
        }
        Ok(self.keeps_matrices)
    }

    fn rows(&mut self, rows: &Csr) {
        self.checkpoints.add_rows(rows);
    }

    fn reached(&mut self, inversion: &Inversion) -> Result<()> {
        let done = inversion.iterations_done();
        match inversion.state.history.last() {
            None => log_settings(&inversion.settings),
            Some(step) => {
                let solves =
                    step.solver.iter().map(|solve| format!("{} ({})", solve.iterations, solve.stop.describe()));
                tracing::info!("  LSQR steps: {}", solves.collect::<Vec<_>>().join(", "));
                if let Some(Progress { step_length, change, growth, .. }) = step.progress {
                    let [change, growth] = [change, growth].map(|fraction| 100.0 * fraction);
                    tracing::info!(
                        "  step length {step_length:.2}: the anomalies changed by {change:.0}%, and are growing by {growth:+.1}%"
                    );
                }
            }
        }
        self.checkpoints.commit(inversion, &config::to_text(&inversion.settings), &self.provenance)?;
        if self.stop.arrived(self.world) {
            return Err(Error::stopped(format!(
                "a signal ended the run at the checkpoint of iteration {done}; go on with --resume"
            )));
        }
        Ok(())
    }
}

fn log_settings(settings: &Settings) {
    let table = Table::try_from(settings).expect("settings are plain values");
    for section in ["mesh", "regularisation"] {
        let values = table[section].as_table().into_iter().flatten().map(|(key, value)| format!("{key} = {value}"));
        tracing::info!("{section}: {}", values.collect::<Vec<_>>().join(", "));
    }
}
