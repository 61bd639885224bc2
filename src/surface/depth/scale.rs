//! The depths that dispersion curves sense, and what follows from them: the layering, the prior and the output's axis.

use super::{Observation, Settings};
use crate::stats::{range, round_down, significant};

/// A Rayleigh wave is most sensitive to Vs at about this share of its wavelength.
pub const DEPTH_PER_WAVELENGTH: f64 = 1.0 / 3.0;
/// Curves that sense less deep than this, in km, see the upper crust on its own.
const UPPER_CRUST_KM: f64 = 15.0;
/// The thickest layer of the crust, in km.
const CRUST_STEP_KM: f64 = 6.0;
/// In the upper crust, the thickness of a layer and the correlation length are these shares of the depth.
const STEP_PER_DEPTH: f64 = 0.15;
const CORRELATION_PER_DEPTH: f64 = 0.7;
/// The prior of a crust that is seen only as a whole, in km/s and km.
const CRUST_SIGMA: f64 = 0.15;
const CRUST_CORRELATION_KM: f64 = 20.0;
/// Where the upper crust is seen, Vs may vary by the first share at any depth. At the surface, where sediments lie
/// beside rock, it may vary by the second as well, which fades over so many km.
const DEEP_SHARE: f64 = 0.06;
const SURFACE_SHARE: f64 = 0.4;
const FADING_KM: f64 = 5.0;
/// See [`Scale::broad_share`].
const BROAD_SHARE: f64 = 0.7;
/// The output's axis for curves that sense the mantle, in km.
const MANTLE_STEP_KM: f64 = 5.0;
const MANTLE_BOTTOM_KM: f64 = 400.0;

/// The depths below the sea floor that the shortest and the longest wave sense, in km.
#[derive(Debug, Clone, Copy)]
pub struct Scale {
    pub shallowest_km: f64,
    pub deepest_km: f64,
}

impl Scale {
    pub fn of(curve: &[Observation]) -> Self {
        let [shallowest_km, deepest_km] = range(curve.iter().map(Observation::depth_km));
        Self { shallowest_km, deepest_km }
    }

    /// If so, Vs can be anything from that of mud to that of granite, and changes over short distances near the top.
    pub fn sees_upper_crust(&self) -> bool {
        self.shallowest_km < UPPER_CRUST_KM
    }

    pub fn sees_moho(&self) -> bool {
        self.deepest_km >= UPPER_CRUST_KM
    }

    /// The greatest thickness of a layer of the crust at this depth below the sea floor.
    pub fn step_km(&self, depth_km: f64) -> f64 {
        let step_km = STEP_PER_DEPTH * (depth_km + self.shallowest_km);
        if self.sees_upper_crust() { step_km.min(CRUST_STEP_KM) } else { CRUST_STEP_KM }
    }

    /// The crust's standard deviation at a depth below the sea floor where the start has this Vs, in km/s.
    pub fn crust_sigma(&self, settings: &Settings, depth_km: f64, vs: f64) -> f64 {
        let share = DEEP_SHARE + SURFACE_SHARE * (-depth_km / FADING_KM).exp();
        settings.crust_sigma.unwrap_or(if self.sees_upper_crust() { share * vs } else { CRUST_SIGMA })
    }

    /// The number of the crust's correlation lengths between the sea floor and a depth below it.
    pub fn crust_lengths(&self, settings: &Settings, depth_km: f64) -> f64 {
        match settings.crust_correlation_km {
            None if self.sees_upper_crust() => (depth_km.max(0.0) / self.shallowest_km).ln_1p() / CORRELATION_PER_DEPTH,
            given => depth_km / given.unwrap_or(CRUST_CORRELATION_KM),
        }
    }

    /// The share of the crust's variance that belongs to changes of all its depths together.
    pub fn broad_share(&self, settings: &Settings) -> f64 {
        if self.sees_upper_crust() && settings.crust_correlation_km.is_none() { BROAD_SHARE } else { 0.0 }
    }

    /// Fills in the settings that were left open and are single numbers. Returns the output's depths.
    pub fn choose(&self, settings: &mut Settings, water_km: f64) -> Vec<f64> {
        let mut bottom_km = MANTLE_BOTTOM_KM;
        let mut step_km = MANTLE_STEP_KM;
        if self.sees_upper_crust() {
            bottom_km = significant(water_km + self.deepest_km / DEPTH_PER_WAVELENGTH, 2).min(MANTLE_BOTTOM_KM);
            step_km = (self.shallowest_km / 2.0).max(bottom_km / 200.0);
        } else {
            settings.crust_sigma.get_or_insert(CRUST_SIGMA);
            settings.crust_correlation_km.get_or_insert(CRUST_CORRELATION_KM);
        }
        let bottom_km = *settings.bottom_km.get_or_insert(bottom_km.max(settings.depth_step_km.unwrap_or(0.0)));
        let round_km = round_down(step_km.max(bottom_km / 400.0).min(bottom_km), &[2.0, 5.0]);
        let step_km = *settings.depth_step_km.get_or_insert(round_km);
        let levels = (bottom_km / step_km + 1e-9) as usize + 1;
        (0..levels).map(|level| significant(level as f64 * step_km, 12)).collect()
    }
}
