//! The settings of a minimum 1-D model, as `config.toml` holds them. What is `None` is chosen from the data.

use serde::{Deserialize, Serialize};

use crate::error::{Result, ensure, within};
use crate::locate::{LocationSettings, Selection};
use crate::model::Rock;
use crate::relocation::Start;

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Settings {
    /// The most updates of the model.
    pub iterations: usize,
    /// The iterations end when one lessens the misfit by less than this fraction.
    pub tolerance: f64,
    pub start: Start,
    pub seed: u64,
    pub selection: Selection,
    pub location: LocationSettings,
    pub layers: LayerSettings,
    pub corrections: CorrectionSettings,
    pub weights: Weights,
    pub damping: Damping,
    pub prior: Prior,
    pub rock: Rock,
    pub ensemble: EnsembleSettings,
    pub shift_test: ShiftSettings,
}

impl Default for Settings {
    fn default() -> Self {
        Self {
            iterations: 40,
            tolerance: 1e-3,
            start: Start::Files,
            seed: 1,
            selection: Selection::default(),
            location: LocationSettings::default(),
            layers: LayerSettings::default(),
            corrections: CorrectionSettings::default(),
            weights: Weights::default(),
            damping: Damping::default(),
            prior: Prior::default(),
            rock: Rock::default(),
            ensemble: EnsembleSettings::default(),
            shift_test: ShiftSettings::default(),
        }
    }
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Shape {
    /// Layers of constant velocity.
    Constant,
    /// Linear between nodes.
    Gradient,
}

#[derive(Debug, Clone, PartialEq, Default, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct LayerSettings {
    /// That of the starting model if it is not set.
    pub shape: Option<Shape>,
    /// Tops of layers or depths of nodes, in place of the starting model's.
    pub depths_km: Option<Vec<f64>>,
    /// Whether velocity may fall with depth. If it is not set, only if it does so in the starting model.
    pub low_velocity: Option<bool>,
    /// The depth of a known Moho.
    pub moho_km: Option<f64>,
    /// Layers or nodes that keep their velocities, numbered from 1.
    pub fixed: Vec<usize>,
}

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct CorrectionSettings {
    pub invert: bool,
    /// The station whose P correction stays as it is.
    pub reference: Option<String>,
    /// A correction with fewer picks stays as it is.
    pub min_picks: usize,
}

impl Default for CorrectionSettings {
    fn default() -> Self {
        Self { invert: true, reference: None, min_picks: 5 }
    }
}

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Weights {
    /// Whether large residuals lose weight. Without it the fit is plain least squares, as in VELEST.
    pub robust: bool,
    /// The factor on the squared residuals of S picks: VELEST's `swtfac`.
    pub s_weight: f64,
    /// Weigh by the measured scatter of each wave and its growth with distance instead, as `locate` does.
    pub measured: bool,
    /// Each weight class halves a pick's weight, as in VELEST, instead of taking a quarter off it.
    pub halving_classes: bool,
}

impl Default for Weights {
    fn default() -> Self {
        Self { robust: true, s_weight: 0.5, measured: false, halving_classes: false }
    }
}

/// What the first step adds to the diagonal of the normal equations, in VELEST's units (s, km and km/s, for P picks of
/// weight 1). Later steps scale all five by how well the step before went.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Damping {
    pub origin_time: f64,
    pub epicentre: f64,
    pub depth: f64,
    pub velocity: f64,
    pub station: f64,
}

impl Default for Damping {
    fn default() -> Self {
        Self { origin_time: 0.01, epicentre: 0.01, depth: 0.01, velocity: 1.0, station: 0.1 }
    }
}

/// How far the result is expected to lie from the start: one standard deviation, or 0 for no expectation.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Prior {
    pub vp_percent: f64,
    pub vp_vs_percent: f64,
    /// Of the difference between the changes of two neighbouring layers.
    pub neighbour_percent: f64,
    pub correction_s: f64,
}

impl Default for Prior {
    fn default() -> Self {
        Self { vp_percent: 10.0, vp_vs_percent: 5.0, neighbour_percent: 0.0, correction_s: 1.0 }
    }
}

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct EnsembleSettings {
    /// The number of perturbed starting models.
    pub models: usize,
    /// The largest change of a starting Vp, and of a starting Vp/Vs.
    pub vp_percent: f64,
    pub vp_vs_percent: f64,
    /// The spread is that of the results whose misfit is within so much of the best.
    pub accept_percent: f64,
    /// The members of a larger study work on about this many of its events.
    pub max_events: usize,
}

impl Default for EnsembleSettings {
    fn default() -> Self {
        Self { models: 0, vp_percent: 10.0, vp_vs_percent: 3.0, accept_percent: 2.0, max_events: 3000 }
    }
}

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct ShiftSettings {
    pub run: bool,
    /// The least and the greatest shift.
    pub distance_km: [f64; 2],
    /// An event has returned if it ends this near to where it was.
    pub return_km: f64,
}

impl Default for ShiftSettings {
    fn default() -> Self {
        Self { run: false, distance_km: [10.0, 15.0], return_km: 2.0 }
    }
}

impl Settings {
    /// A sub-region chooses its own reference station.
    pub fn for_region(&self) -> Self {
        Self { corrections: CorrectionSettings { reference: None, ..self.corrections.clone() }, ..self.clone() }
    }

    pub fn check(&self) -> Result<()> {
        self.selection.check().and(self.location.check()).and(self.rock.check())?;
        let Self { layers, damping, prior, ensemble, shift_test, .. } = self;
        for (key, value, least, most) in [
            ("iterations", self.iterations as f64, 1.0, 1000.0),
            ("tolerance", self.tolerance, 0.0, 0.1),
            ("layers.moho_km", layers.moho_km.unwrap_or(30.0), 1.0, 100.0),
            ("corrections.min_picks", self.corrections.min_picks as f64, 1.0, 1e9),
            ("weights.s_weight", self.weights.s_weight, 1e-3, 100.0),
            ("damping.origin_time", damping.origin_time, 1e-6, 1e6),
            ("damping.epicentre", damping.epicentre, 1e-6, 1e6),
            ("damping.depth", damping.depth, 1e-6, 1e6),
            ("damping.velocity", damping.velocity, 1e-6, 1e6),
            ("damping.station", damping.station, 1e-6, 1e6),
            ("prior.vp_percent", prior.vp_percent, 0.0, 1000.0),
            ("prior.vp_vs_percent", prior.vp_vs_percent, 0.0, 1000.0),
            ("prior.neighbour_percent", prior.neighbour_percent, 0.0, 1000.0),
            ("prior.correction_s", prior.correction_s, 0.0, 1000.0),
            ("ensemble.models", ensemble.models as f64, 0.0, 1e5),
            ("ensemble.vp_percent", ensemble.vp_percent, 0.0, 40.0),
            ("ensemble.vp_vs_percent", ensemble.vp_vs_percent, 0.0, 15.0),
            ("ensemble.accept_percent", ensemble.accept_percent, 0.0, 1e4),
            ("ensemble.max_events", ensemble.max_events as f64, 10.0, 1e9),
            ("shift_test.distance_km", shift_test.distance_km[0], 0.0, 200.0),
            ("shift_test.distance_km", shift_test.distance_km[1], shift_test.distance_km[0], 200.0),
            ("shift_test.return_km", shift_test.return_km, 1e-4, 200.0),
        ] {
            within(key, value, least, most)?;
        }
        ensure!(
            layers.depths_km.as_ref().is_none_or(|depths| {
                !depths.is_empty()
                    && depths.is_sorted_by(|a, b| a < b)
                    && depths.iter().all(|z| (-10.0..=800.0).contains(z))
            }),
            "layers.depths_km must list rising depths between -10 and 800"
        );
        Ok(())
    }
}
