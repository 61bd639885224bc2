//! The `[selection]` and `[location]` settings, which every command that locates events shares.

use serde::{Deserialize, Serialize};

use crate::error::{Result, ensure};
use crate::ray::{MAX_DEPTH_KM, MAX_DISTANCE_KM};

/// Which events and picks are used. Gap and distances are judged once, at the first locations.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Selection {
    /// P and S picks together.
    pub min_picks: usize,
    pub max_gap_deg: f64,
    /// A pick from farther away is dropped.
    pub max_distance_km: f64,
    /// An event with no station this near is dropped.
    pub max_nearest_station_km: f64,
    /// A pick with a larger residual is an outlier for as long as that lasts.
    pub max_residual_s: Option<f64>,
    /// The same, in standard deviations of the residuals. It widens by up to a half where their tails are long.
    pub outlier_sigmas: f64,
}

impl Default for Selection {
    fn default() -> Self {
        Self {
            min_picks: 6,
            max_gap_deg: 360.0,
            max_distance_km: 2000.0,
            max_nearest_station_km: 600.0,
            max_residual_s: None,
            outlier_sigmas: 8.0,
        }
    }
}

impl Selection {
    pub fn check(&self) -> Result<()> {
        ensure!(self.min_picks >= 4, "selection.min_picks must be at least 4: a source has four unknowns");
        ensure!(
            self.max_gap_deg > 0.0 && self.max_gap_deg <= 360.0,
            "selection.max_gap_deg must be above 0 and at most 360"
        );
        ensure!(
            self.max_distance_km > 0.0 && self.max_distance_km <= MAX_DISTANCE_KM,
            "selection.max_distance_km must be above 0 and at most {MAX_DISTANCE_KM}"
        );
        ensure!(self.max_nearest_station_km > 0.0, "selection.max_nearest_station_km must be above 0");
        ensure!(self.max_residual_s.is_none_or(|limit| limit > 0.0), "selection.max_residual_s must be above 0");
        ensure!(self.outlier_sigmas >= 2.0, "selection.outlier_sigmas must be at least 2");
        Ok(())
    }
}

/// Where sources may lie. What is not set is chosen from the network's size.
#[derive(Debug, Clone, PartialEq, Default, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct LocationSettings {
    /// Latitude and longitude of the centre of the map on which everything is computed.
    pub centre: Option<[f64; 2]>,
    /// How far from the first station to be reached the grid search looks.
    pub search_radius_km: Option<f64>,
    /// A level surface in place of the ground, for networks whose sensors are all underground.
    pub min_depth_km: Option<f64>,
    pub max_depth_km: Option<f64>,
}

impl LocationSettings {
    pub fn check(&self) -> Result<()> {
        ensure!(
            self.centre.is_none_or(|[latitude, longitude]| latitude.abs() <= 90.0 && longitude.abs() <= 360.0),
            "location.centre must be [latitude, longitude] in degrees"
        );
        ensure!(
            self.search_radius_km.is_none_or(|radius| radius > 0.0 && radius <= MAX_DISTANCE_KM),
            "location.search_radius_km must be above 0 and at most {MAX_DISTANCE_KM}"
        );
        let top = self.min_depth_km.unwrap_or(-10.0);
        let bottom = self.max_depth_km.unwrap_or(MAX_DEPTH_KM);
        ensure!(
            -10.0 <= top && top < bottom && bottom <= MAX_DEPTH_KM,
            "location.min_depth_km must be below max_depth_km, and both between -10 and {MAX_DEPTH_KM}"
        );
        Ok(())
    }
}
