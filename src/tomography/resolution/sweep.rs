//! The trade-off between fit and model size, over a range of dampings and smoothing lengths.

use serde::{Deserialize, Serialize};

use super::FinishedRun;
use crate::error::Result;
use crate::tomography::Observer;
use crate::tomography::linearised::sum;
use crate::tomography::prior::Prior;

/// One regularisation, solved on the pilot inversion from which the run's own was chosen.
#[derive(Debug, Clone, Copy, Serialize, Deserialize)]
pub struct SweepRow {
    /// Times the run's own dampings, and times its own smoothing lengths.
    pub damping_factor: f64,
    pub smoothing_factor: f64,
    pub damping: f64,
    pub horizontal_smoothing_km: f64,
    /// Robust misfits of the picks when inverted and when held out, in standard deviations: the root of twice the mean loss.
    pub misfit: f64,
    pub held_out_misfit: f64,
    /// The root mean square of the Vp anomalies at the nodes, and of their vertical gradient.
    pub model_rms_percent: f64,
    pub roughness_percent_per_km: f64,
}

impl FinishedRun<'_> {
    /// Collective.
    pub fn sweep(&self, dampings: &[f64], smoothings: &[f64], observer: &mut dyn Observer) -> Result<Vec<SweepRow>> {
        let mut inversion = self.start_again(
            &self.inputs,
            &self.settings,
            self.inverted().map(|event| self.as_read(event)).collect(),
            observer,
        )?;
        let own = inversion.prior()?;
        let factors: Vec<(f64, f64)> = smoothings
            .iter()
            .flat_map(|&smoothing| dampings.iter().map(move |&damping| (damping, smoothing)))
            .collect();
        inversion.with_pilot(&own, |folds| {
            let row = |(done, &(damping_factor, smoothing_factor)): (usize, &(f64, f64))| {
                let prior = Prior {
                    damping: own.damping * damping_factor,
                    s_damping: own.s_damping * damping_factor,
                    horizontal_km: own.horizontal_km * smoothing_factor,
                    vertical_km: own.vertical_km * smoothing_factor,
                    ..own
                };
                let changes = folds.solve(&prior)?;
                let held_out = folds.held_out_sigmas(&changes);
                let system = &mut folds.system;
                system.keep_only(|_| true);
                let change =
                    system.solve_from(&vec![0.0; system.totals.len()], &prior, self.settings.solver.limits())?;
                let noise = system.inversion.state.noise;
                let [misfit, held_out_misfit] = [system.sigmas_after(&change), held_out].map(|sigmas| {
                    let losses: Vec<f64> = sigmas.into_iter().map(|sigmas| noise.loss(sigmas)).collect();
                    (2.0 * self.world.mean(&losses).unwrap_or(f64::NAN)).sqrt()
                });
                let mesh = system.mesh;
                let vp = sum(&system.totals[..mesh.nodes()], &change);
                let slopes = (1..vp.len())
                    .filter(|&node| {
                        mesh.line(node) == mesh.line(node - 1)
                            && !mesh.lattice.separates(mesh.level(node), mesh.level(node - 1))
                    })
                    .map(|node| {
                        (vp[node] - vp[node - 1])
                            / ((mesh.level(node) - mesh.level(node - 1)) as f64 * mesh.lattice.grid.step[2])
                    });
                let percent = |square: Option<f64>| 100.0 * square.unwrap_or(0.0).sqrt();
                observer.progress("sweeping", done + 1, factors.len());
                Ok(SweepRow {
                    damping_factor,
                    smoothing_factor,
                    damping: prior.damping,
                    horizontal_smoothing_km: prior.horizontal_km,
                    misfit,
                    held_out_misfit,
                    model_rms_percent: percent(crate::stats::mean(vp.iter().map(|value| value * value))),
                    roughness_percent_per_km: percent(crate::stats::mean(slopes.map(|slope| slope * slope))),
                })
            };
            factors.iter().enumerate().map(row).collect()
        })
    }
}
