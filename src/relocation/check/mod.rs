//! Checks of a data set before it is inverted, and the selection of its better events.

mod curves;
mod select;
mod wadati;

use serde::{Deserialize, Serialize};

pub use curves::Curve;
pub use select::Criteria;
pub use wadati::Wadati;

use super::LocateSettings;
use crate::catalog::{Network, Wave};
use crate::error::Result;
use crate::locate::{EventSolution, LocationSettings, Origin, PickStatus, Selection};
use crate::stats::quantile;

/// Those of [`LocateSettings`], and what to keep.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Settings {
    pub pick_errors_s: Option<[f64; 2]>,
    pub keep_hypocentres: bool,
    pub screen_stations: bool,
    pub selection: Selection,
    pub location: LocationSettings,
    pub keep: Criteria,
}

impl Default for Settings {
    fn default() -> Self {
        let LocateSettings { pick_errors_s, keep_hypocentres, screen_stations, selection, location } =
            Default::default();
        Self { pick_errors_s, keep_hypocentres, screen_stations, selection, location, keep: Criteria::default() }
    }
}

impl Settings {
    pub fn locating(&self) -> LocateSettings {
        let Self { pick_errors_s, keep_hypocentres, screen_stations, selection, location, .. } = self.clone();
        LocateSettings { pick_errors_s, keep_hypocentres, screen_stations, selection, location }
    }

    pub fn check(&self) -> Result<()> {
        self.locating().check().and(self.keep.event_filter(&[]).map(drop))
    }
}

/// One property of every located event.
#[derive(Debug, Clone)]
pub struct Distribution {
    /// With its unit, as a key.
    pub name: &'static str,
    pub label: &'static str,
    pub values: Vec<f64>,
}

impl Distribution {
    pub const FRACTIONS: [(&str, f64); 5] = [("min", 0.0), ("p10", 0.1), ("median", 0.5), ("p90", 0.9), ("max", 1.0)];

    /// At [`Distribution::FRACTIONS`].
    pub fn quantiles(&self) -> [f64; 5] {
        Self::FRACTIONS.map(|(_, fraction)| quantile(self.values.iter().copied(), fraction).unwrap_or(f64::NAN))
    }
}

/// What a located catalogue looks like.
#[derive(Debug, Clone)]
pub struct Statistics {
    pub distributions: Vec<Distribution>,
    /// Each station's P and S picks that are used.
    pub station_picks: Vec<[usize; 2]>,
}

impl Statistics {
    pub fn of_events(events: &[EventSolution], network: &Network) -> Self {
        type Property = fn(&EventSolution, &Origin) -> f64;
        let properties: [(&str, &str, Property); 8] = [
            ("gap_deg", "Azimuthal gap (°)", |_, origin| origin.gap_deg),
            ("rms_s", "RMS residual (s)", |_, origin| origin.rms_s),
            ("horizontal_error_km", "Horizontal error (km)", |_, origin| {
                origin.errors.sigmas_km()[0].hypot(origin.errors.sigmas_km()[1])
            }),
            ("depth_error_km", "Depth error (km)", |_, origin| origin.errors.sigmas_km()[2]),
            ("depth_km", "Depth (km)", |_, origin| origin.position.depth_km),
            ("nearest_km", "Nearest station (km)", |_, origin| origin.nearest_km),
            ("p_picks", "P picks", |event, _| select::used_picks(event)[Wave::P] as f64),
            ("s_picks", "S picks", |event, _| select::used_picks(event)[Wave::S] as f64),
        ];
        let distributions = properties.map(|(name, label, of)| Distribution {
            name,
            label,
            values: events.iter().filter_map(|event| Some(of(event, event.origin.as_ref()?))).collect(),
        });
        let mut station_picks = vec![[0; 2]; network.stations.len()];
        for row in events.iter().flat_map(|event| &event.picks).filter(|row| row.status == PickStatus::Used) {
            station_picks[row.pick.station as usize][row.pick.phase.wave()] += 1;
        }
        Self { distributions: distributions.into(), station_picks }
    }
}
