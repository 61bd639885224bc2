//! What the user may choose about figures of a model. Whatever is left empty is chosen from the model.

use std::collections::BTreeMap;

use serde::Deserialize;

use crate::error::{Error, Result, ensure};
use crate::geo::Track;
use crate::model::Quantity;
use crate::report::figure::{Bounds, Xy};

const MOST_CUTS: usize = 26;

#[derive(Debug, Clone, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Settings {
    pub depths_km: Vec<f64>,
    /// Each is the longitude and latitude of two or more corners.
    pub profiles: Vec<Vec<f64>>,
    /// The west, east, south and north edges of maps.
    pub region: Option<[f64; 4]>,
    /// The foot of sections.
    pub max_depth_km: Option<f64>,
    /// Vertical, of sections.
    pub exaggeration: f64,
    /// Events this near to a slice or section are drawn on it.
    pub event_distance_km: Option<f64>,
    /// A panel of the model shows an even selection of at most so many events.
    pub max_events: usize,
    pub station_names: bool,
    /// The opacity of what is not resolved.
    pub fade: f64,
    /// A node counts as resolved where so many rays pass, unless `resolution uncertainty` has been run.
    pub min_rays: Option<f64>,
    /// Whether figures have their title and small print, which a journal's caption replaces.
    pub titles: bool,
    /// The ends of the colour scale of a quantity, by its name.
    pub ranges: BTreeMap<String, [f64; 2]>,
    pub isovelocity: Isovelocity,
    pub classes: Classes,
}

#[derive(Debug, Clone, Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Isovelocity {
    pub velocity_km_s: Option<f64>,
    /// Where a column rises through the velocity more than once, take the last time and not the first.
    pub deepest: bool,
    /// The ends of the colour scale of the depth.
    pub range_km: Option<[f64; 2]>,
}

/// The thresholds of low and high Vp, in km/s, and Vp/Vs.
#[derive(Debug, Clone, Copy, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Classes {
    pub low_vp: f64,
    pub high_vp: f64,
    pub low_vp_vs: f64,
    pub high_vp_vs: f64,
}

impl Default for Classes {
    fn default() -> Self {
        Self { low_vp: 4.5, high_vp: 6.5, low_vp_vs: 1.65, high_vp_vs: 1.85 }
    }
}

impl Default for Settings {
    fn default() -> Self {
        Self {
            depths_km: Vec::new(),
            profiles: Vec::new(),
            region: None,
            max_depth_km: None,
            exaggeration: 1.0,
            event_distance_km: None,
            max_events: 800,
            station_names: false,
            fade: 0.2,
            min_rays: None,
            titles: true,
            ranges: BTreeMap::new(),
            isovelocity: Isovelocity::default(),
            classes: Classes::default(),
        }
    }
}

impl Settings {
    pub fn check(&self) -> Result<()> {
        ensure!(
            self.depths_km.len().max(self.profiles.len()) <= MOST_CUTS,
            "give at most {MOST_CUTS} depths or profiles"
        );
        for profile in &self.profiles {
            let on_earth = corners(profile).iter().all(|[lon, lat]| lon.abs() <= 360.0 && lat.abs() <= 90.0);
            ensure!(
                profile.len() % 2 == 0 && profile.len() <= 200 && on_earth && Track::new(&corners(profile)).is_some(),
                "the profile {profile:?} must be the longitude and then the latitude of 2 to 100 different places"
            );
        }
        if let Some(region @ [west, east, south, north]) = self.region {
            ensure!(
                west != east
                    && west.abs() <= 360.0
                    && east.abs() <= 360.0
                    && -90.0 <= south
                    && south < north
                    && north <= 90.0,
                "the region {region:?} must be west, east, south and north in degrees"
            );
        }
        for (name, value, low, high) in [
            ("exaggeration", Some(self.exaggeration), 0.1, 100.0),
            ("fade", Some(self.fade), 0.0, 1.0),
            ("min_rays", self.min_rays, 0.0, 1e9),
            ("max_depth_km", self.max_depth_km, -10.0, 6400.0),
            ("event_distance_km", self.event_distance_km, 0.0, 20_000.0),
            ("isovelocity.velocity_km_s", self.isovelocity.velocity_km_s, 0.02, 15.0),
        ] {
            let value = value.unwrap_or(low);
            ensure!((low..=high).contains(&value), "{name} is {value}: give {low} to {high}");
        }
        for (name, [low, high]) in &self.ranges {
            name.parse::<Quantity>().map_err(|error| Error::new(format!("ranges: {error}")))?;
            ensure!(low < high && (high - low).is_finite(), "the range of {name} must be a low and then a high value");
        }
        let [shallow, deep] = self.isovelocity.range_km.unwrap_or([0.0, 1.0]);
        ensure!(
            shallow < deep && (deep - shallow).is_finite(),
            "the range of the depth of a velocity must be a low and then a high value"
        );
        let Classes { low_vp, high_vp, low_vp_vs, high_vp_vs } = self.classes;
        ensure!(low_vp <= high_vp && low_vp_vs <= high_vp_vs, "classes: a low threshold is above its high one");
        Ok(())
    }

    pub(super) fn range_of(&self, quantity: Quantity) -> Option<[f64; 2]> {
        self.ranges.iter().rfind(|(name, _)| name.parse() == Ok(quantity)).map(|(_, range)| *range)
    }

    /// An east edge west of the west edge lies across 180 degrees.
    pub fn bounds(&self) -> Option<Bounds> {
        let [west, east, south, north] = self.region?;
        let east = if east < west { east + 360.0 } else { east };
        Some(Bounds { longitude: [west, east.min(west + 360.0)], latitude: [south, north] })
    }
}

pub(super) fn corners(profile: &[f64]) -> Vec<Xy> {
    profile.chunks_exact(2).map(|pair| [pair[0], pair[1]]).collect()
}
