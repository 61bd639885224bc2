//! Telling mainshocks from their foreshocks and aftershocks.

mod index;
mod reasenberg;
#[cfg(test)]
mod tests;
mod windows;

use serde::{Deserialize, Serialize};

pub use windows::Window;

use super::{CatalogueEvent, Distribution};
use crate::error::{Result, ensure, within};
use reasenberg::Reasenberg;

#[derive(Debug, Clone, Copy, PartialEq, Default, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Method {
    #[default]
    None,
    GardnerKnopoff,
    Reasenberg,
}

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Settings {
    pub method: Method,
    pub window: Window,
    /// The length of a window before its event, as a share of that after it.
    pub foreshock_fraction: f64,
    pub reasenberg: Reasenberg,
}

impl Default for Settings {
    fn default() -> Self {
        let (method, window, reasenberg) = Default::default();
        Self { method, window, foreshock_fraction: 1.0, reasenberg }
    }
}

impl Settings {
    pub(super) fn check(&self) -> Result<()> {
        let rule = &self.reasenberg;
        let windows = self.method == Method::GardnerKnopoff;
        ensure!(
            windows || self.window == Window::default(),
            "--window is for --decluster gardner-knopoff: give that too"
        );
        within("decluster.foreshock_fraction", self.foreshock_fraction, 0.0, 1.0)?;
        within("decluster.reasenberg.tau_min_days", rule.tau_min_days, 1e-4, 3650.0)?;
        within("decluster.reasenberg.tau_max_days", rule.tau_max_days, rule.tau_min_days, 3650.0)?;
        within("decluster.reasenberg.p", rule.p, 0.01, 0.9999)?;
        within("decluster.reasenberg.xk", rule.xk, 0.0, 1.0)?;
        within("decluster.reasenberg.xmeff", rule.xmeff, -10.0, 10.0)?;
        within("decluster.reasenberg.rfact", rule.rfact, 0.1, 1000.0)?;
        within("decluster.reasenberg.max_distance_km", rule.max_distance_km, 0.001, 1000.0)
    }
}

/// For each of some events in order of time, the index of its cluster's mainshock: its own if it is kept. A cut-off
/// that is chosen here goes into the settings.
pub(super) fn mainshocks(shocks: &[CatalogueEvent], settings: &mut Settings, magnitude_bin: f64) -> Vec<usize> {
    match settings.method {
        Method::GardnerKnopoff if !shocks.is_empty() => {
            windows::mainshocks(shocks, settings.window, settings.foreshock_fraction)
        }
        Method::Reasenberg if !shocks.is_empty() => {
            let completeness =
                || Distribution::new(shocks.iter().map(|one| one.magnitude), magnitude_bin).max_curvature();
            let xmeff = *settings.reasenberg.xmeff.get_or_insert_with(completeness);
            settings.reasenberg.mainshocks(shocks, xmeff)
        }
        _ => (0..shocks.len()).collect(),
    }
}
