//! Declustering by windows in space and time that grow with magnitude (Gardner and Knopoff, 1974).

use serde::{Deserialize, Serialize};

use super::index::Index;
use crate::seismicity::CatalogueEvent;

/// The formulas that van Stiphout, Zhuang and Marsan (2012) collect.
#[derive(Debug, Clone, Copy, PartialEq, Default, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Window {
    #[default]
    GardnerKnopoff,
    Gruenthal,
    Uhrhammer,
}

impl Window {
    /// The radius in km and the length in days.
    pub(super) fn size(self, m: f64) -> (f64, f64) {
        let ten = |exponent: f64| 10f64.powf(exponent);
        match self {
            Self::GardnerKnopoff => {
                (ten(0.1238 * m + 0.983), ten(if m < 6.5 { 0.5409 * m - 0.547 } else { 0.032 * m + 2.7389 }))
            }
            // The roots have no value below magnitude 0, where the windows stop shrinking.
            Self::Gruenthal => (
                (1.77 + (0.037 + 1.02 * m.max(0.0)).sqrt()).exp(),
                if m < 6.5 { (-3.95 + (0.62 + 17.32 * m.max(0.0)).sqrt()).exp() } else { ten(2.8 + 0.024 * m) },
            ),
            Self::Uhrhammer => ((-1.024 + 0.804 * m).exp(), (-2.87 + 1.235 * m).exp()),
        }
    }
}

/// From the largest event down, and the earlier of equals first, each event that is still free claims the free events
/// in its window. The window reaches back by `foreshock_fraction` of its length.
pub fn mainshocks(shocks: &[CatalogueEvent], window: Window, foreshock_fraction: f64) -> Vec<usize> {
    let mut order: Vec<usize> = (0..shocks.len()).collect();
    order.sort_by(|&a, &b| shocks[b].magnitude.total_cmp(&shocks[a].magnitude));
    let (typical_km, typical_days) = window.size(shocks[order[order.len() / 2]].magnitude);
    let mut index = Index::new(shocks, typical_km / typical_days);
    let mut claimed = vec![false; shocks.len()];
    let mut found = Vec::new();
    let mut mainshock: Vec<usize> = (0..shocks.len()).collect();
    for event in order {
        if !std::mem::replace(&mut claimed[event], true) {
            let (km, days) = window.size(shocks[event].magnitude);
            index.search(event, km, [-foreshock_fraction * days, days], |other| claimed[other], &mut found);
            for &other in &found {
                claimed[other] = true;
                mainshock[other] = event;
            }
        }
    }
    mainshock
}
