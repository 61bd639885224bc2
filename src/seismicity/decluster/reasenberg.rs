//! Declustering by chains of interacting events (Reasenberg, 1985), under the rule of his program CLUSTER2000.

use serde::{Deserialize, Serialize};

use super::index::Index;
use crate::seismicity::CatalogueEvent;

/// The names are CLUSTER2000's.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Reasenberg {
    /// The look-ahead time of an event outside any cluster, and the least of one inside.
    pub tau_min_days: f64,
    pub tau_max_days: f64,
    /// The confidence of seeing a cluster's next event within the look-ahead time.
    pub p: f64,
    /// The share of a cluster's largest magnitude by which the cut-off rises during it.
    pub xk: f64,
    /// The catalogue's effective cut-off; its maximum-curvature completeness if it is not given.
    pub xmeff: Option<f64>,
    /// Crack radii within which an event links to the next.
    pub rfact: f64,
    pub max_distance_km: f64,
}

impl Default for Reasenberg {
    fn default() -> Self {
        Self {
            tau_min_days: 1.0,
            tau_max_days: 10.0,
            p: 0.95,
            xk: 0.5,
            xmeff: None,
            rfact: 10.0,
            max_distance_km: 30.0,
        }
    }
}

/// The radius of a circular crack with a stress drop of 3 MPa (Kanamori and Anderson, 1975).
pub(super) fn crack_km(magnitude: f64) -> f64 {
    0.011 * 10f64.powf(0.4 * magnitude)
}

impl Reasenberg {
    /// From Omori's law, so many days after a cluster's largest event.
    pub(super) fn look_ahead_days(&self, xmeff: f64, largest: f64, days_after: f64) -> f64 {
        let above_cutoff = (1.0 - self.xk) * largest - xmeff;
        let days = -(1.0 - self.p).ln() * days_after / 10f64.powf((above_cutoff - 1.0) * 2.0 / 3.0);
        days.clamp(self.tau_min_days, self.tau_max_days)
    }

    /// Each event in turn links to the later ones within its look-ahead time and its reach: `rfact` times its own crack
    /// radius, plus that of its cluster's largest event.
    pub(super) fn mainshocks(&self, shocks: &[CatalogueEvent], xmeff: f64) -> Vec<usize> {
        let cracks: Vec<f64> = shocks.iter().map(|shock| crack_km(shock.magnitude)).collect();
        let typical_km = self.rfact * crate::stats::median(cracks.iter().copied()).unwrap_or(1.0);
        let mut index = Index::new(shocks, 2.0 * typical_km.min(self.max_distance_km) / self.tau_min_days);
        let mut clusters = Clusters::new(shocks);
        let mut found = Vec::new();
        for event in 0..shocks.len() {
            let largest = clusters.largest(event);
            let days = self.look_ahead_days(xmeff, shocks[largest].magnitude, index.days_between(largest, event));
            let reach = |clusters: &mut Clusters| {
                let of_cluster = if clusters.linked[event] { cracks[clusters.largest(event)] } else { 0.0 };
                (self.rfact * cracks[event] + of_cluster).min(self.max_distance_km)
            };
            // A link can widen the reach, which then holds for the events after the linked one only.
            let mut resume_after = Some(event);
            while let Some(done) = resume_after.take() {
                let km = reach(&mut clusters);
                let own = clusters.largest(event);
                index.search(event, km, [0.0, days], |other| clusters.largest(other) == own, &mut found);
                found.retain(|&other| {
                    // An unknown depth is NaN, which `max` passes over.
                    let vertical = (shocks[other].position.depth_km - shocks[event].position.depth_km).powi(2).max(0.0);
                    other > done && index.distance_squared(event, other) + vertical <= km * km
                });
                found.sort_unstable();
                resume_after = found.iter().copied().find(|&other| {
                    clusters.link(event, other);
                    reach(&mut clusters) > km
                });
            }
        }
        (0..shocks.len()).map(|event| clusters.largest(event)).collect()
    }
}

/// Disjoint sets, each rooted at its largest event, or the earliest of equals.
struct Clusters<'a> {
    shocks: &'a [CatalogueEvent],
    parent: Vec<usize>,
    linked: Vec<bool>,
}

impl<'a> Clusters<'a> {
    fn new(shocks: &'a [CatalogueEvent]) -> Self {
        Self { shocks, parent: (0..shocks.len()).collect(), linked: vec![false; shocks.len()] }
    }

    fn largest(&mut self, mut event: usize) -> usize {
        while self.parent[event] != event {
            self.parent[event] = self.parent[self.parent[event]];
            event = self.parent[event];
        }
        event
    }

    fn link(&mut self, a: usize, b: usize) {
        self.linked[a] = true;
        self.linked[b] = true;
        let a = self.largest(a);
        let b = self.largest(b);
        let early = a.min(b);
        let late = a.max(b);
        if self.shocks[late].magnitude > self.shocks[early].magnitude {
            self.parent[early] = late;
        } else {
            self.parent[late] = early;
        }
    }
}
