//! The settings of catalogue statistics. docs/seismicity.md describes each.

use serde::{Deserialize, Serialize};

use super::decluster;
use crate::error::{Result, ensure, within};

#[derive(Debug, Clone, PartialEq, Default, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Settings {
    pub select: Selection,
    pub blasts: Blasts,
    pub decluster: decluster::Settings,
    pub magnitudes: Magnitudes,
    pub map: Map,
}

/// Which events of the catalogue take part.
#[derive(Debug, Clone, PartialEq, Default, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Selection {
    /// Leave out events without a time, place or magnitude, instead of refusing the catalogue.
    pub skip_incomplete: bool,
    /// The column of a table that holds the magnitudes.
    pub magnitude_column: Option<String>,
    /// A date or time in ISO 8601. The start is inside the period and the end is not.
    pub start: Option<String>,
    pub end: Option<String>,
    pub min_magnitude: Option<f64>,
    pub min_depth_km: Option<f64>,
    pub max_depth_km: Option<f64>,
}

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Blasts {
    pub remove: bool,
    /// Hours by which local time is ahead of the catalogue's.
    pub local_time_h: Option<f64>,
    /// A name such as Europe/Istanbul, for a local time with its summer times and other changes.
    pub local_zone: Option<String>,
    /// The first hour of the working day, and the first after it.
    pub day_hours: [u8; 2],
    pub cell_deg: f64,
    /// A cell with fewer events has no ratio.
    pub min_events: usize,
    /// A cell is suspect from this ratio on, if chance does not explain it.
    pub min_ratio: f64,
    /// The chance that a catalogue without blasts has a suspect cell.
    pub significance: f64,
    /// Larger and deeper events are never taken for blasts.
    pub max_magnitude: f64,
    pub max_depth_km: f64,
}

impl Default for Blasts {
    fn default() -> Self {
        Self {
            remove: false,
            local_time_h: None,
            local_zone: None,
            day_hours: [8, 18],
            cell_deg: 0.2,
            min_events: 50,
            min_ratio: 1.5,
            significance: 0.01,
            max_magnitude: 3.5,
            max_depth_km: 30.0,
        }
    }
}

#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Completeness {
    MaxCurvature,
    BStability,
}

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Magnitudes {
    pub bin: f64,
    /// A fixed magnitude of completeness, instead of an estimate.
    pub mc: Option<f64>,
    pub mc_method: Completeness,
    /// Added to the estimate.
    pub mc_correction: f64,
    /// Fewer events at or above Mc give no b-value.
    pub min_events: usize,
    /// Resamples; 0 for none.
    pub bootstrap: usize,
    pub seed: u64,
    /// The magnitudes whose return periods are wanted; by default every half unit from Mc to past the largest event.
    pub return_periods: Vec<f64>,
}

impl Default for Magnitudes {
    fn default() -> Self {
        Self {
            bin: 0.1,
            mc: None,
            mc_method: Completeness::MaxCurvature,
            mc_correction: 0.0,
            min_events: 50,
            bootstrap: 500,
            seed: 1,
            return_periods: Vec::new(),
        }
    }
}

/// The b-value map.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Map {
    /// Chosen from the catalogue's extent if it is not given.
    pub grid_deg: Option<f64>,
    /// Three grid spacings if it is not given.
    pub radius_km: Option<f64>,
    /// A node takes at most so many of the nearest events within the radius; 0 for all.
    pub nearest: usize,
}

impl Default for Map {
    fn default() -> Self {
        Self { grid_deg: None, radius_km: None, nearest: 300 }
    }
}

pub(super) fn check_bootstrap(resamples: usize) -> Result<()> {
    ensure!(
        resamples == 0 || (20..=100_000).contains(&resamples),
        "bootstrap is {resamples}: give 20 to 100000 resamples, or 0 for none"
    );
    Ok(())
}

impl Settings {
    pub fn check(&self) -> Result<()> {
        within("select.min_magnitude", self.select.min_magnitude, -10.0, 10.0)?;
        within("select.min_depth_km", self.select.min_depth_km, -10.0, 1000.0)?;
        within("select.max_depth_km", self.select.max_depth_km, self.select.min_depth_km.unwrap_or(-10.0), 1000.0)?;
        self.blasts.check()?;
        self.decluster.check()?;
        self.magnitudes.check()?;
        within("map.grid_deg", self.map.grid_deg, 0.001, 90.0)?;
        within("map.radius_km", self.map.radius_km, 0.01, 5000.0)?;
        let nearest = self.map.nearest;
        let least = self.magnitudes.min_events;
        ensure!(nearest == 0 || nearest >= least, "map.nearest is {nearest}, below magnitudes.min_events ({least})");
        Ok(())
    }
}

impl Blasts {
    /// Whether the user has said how local time follows from the catalogue's.
    pub fn has_local_time(&self) -> bool {
        self.local_time_h.is_some() || self.local_zone.is_some()
    }

    fn check(&self) -> Result<()> {
        within("blasts.local_time_h", self.local_time_h, -14.0, 14.0)?;
        ensure!(
            self.local_time_h.is_none() || self.local_zone.is_none(),
            "give --local-time-h or --local-zone, not both"
        );
        ensure!(
            !self.remove || self.has_local_time(),
            "removing blasts needs local time: give --local-zone or --local-time-h (0 if the file's times are local)"
        );
        let [first, last] = self.day_hours;
        ensure!(
            first < last && last <= 24 && last - first < 24,
            "blasts.day_hours is [{first}, {last}]: give a start and a later end, such as [8, 18]"
        );
        within("blasts.cell_deg", self.cell_deg, 0.001, 90.0)?;
        within("blasts.min_ratio", self.min_ratio, 1.0, 1000.0)?;
        within("blasts.significance", self.significance, 1e-12, 1.0)?;
        within("blasts.max_magnitude", self.max_magnitude, -10.0, 10.0)?;
        within("blasts.max_depth_km", self.max_depth_km, -10.0, 1000.0)
    }
}

impl Magnitudes {
    fn check(&self) -> Result<()> {
        within("magnitudes.bin", self.bin, 0.01, 1.0)?;
        within("magnitudes.mc", self.mc, -10.0, 10.0)?;
        within("magnitudes.mc_correction", self.mc_correction, 0.0, 3.0)?;
        for (name, value) in [("mc", self.mc.unwrap_or(0.0)), ("mc_correction", self.mc_correction)] {
            let bins = value / self.bin;
            let bin = self.bin;
            ensure!(
                (bins - bins.round()).abs() < 1e-6,
                "magnitudes.{name} is {value}: give a multiple of the bin, {bin}"
            );
        }
        ensure!(
            self.mc.is_none() || self.mc_correction == 0.0,
            "a fixed Mc takes no correction: give one or the other"
        );
        ensure!(self.min_events >= 10, "magnitudes.min_events must be at least 10");
        self.return_periods.iter().try_for_each(|&value| within("magnitudes.return_periods", value, -10.0, 10.0))?;
        check_bootstrap(self.bootstrap)
    }
}
