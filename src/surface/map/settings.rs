//! The settings of the phase-velocity maps, as `config.toml` holds them. What is `None` is chosen from the data.

use serde::{Deserialize, Serialize};

use crate::error::Result;

#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Wavefronts {
    /// Each event's shape is solved for.
    Free,
    /// They arrive along the great circle.
    Plane,
}

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Settings {
    /// The periods to map; all if empty.
    pub periods_s: Vec<f64>,
    /// The most updates of a map after the average velocity is known.
    pub iterations: usize,
    pub wavefronts: Wavefronts,
    pub azimuth_weighting: bool,
    /// Between the nodes of the output.
    pub grid_km: Option<f64>,
    pub mesh: MeshSettings,
    pub prior: PriorSettings,
    pub test: TestSettings,
}

impl Default for Settings {
    fn default() -> Self {
        Self {
            periods_s: Vec::new(),
            iterations: 12,
            wavefronts: Wavefronts::Free,
            azimuth_weighting: true,
            grid_km: None,
            mesh: MeshSettings::default(),
            prior: PriorSettings::default(),
            test: TestSettings::default(),
        }
    }
}

#[derive(Debug, Clone, PartialEq, Default, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct MeshSettings {
    /// Between the B-splines of squared slowness.
    pub spacing_km: Option<f64>,
    /// Between the B-splines of a wavefront.
    pub wavefront_spacing_km: Option<f64>,
    /// From the outline of the stations to the model's edge.
    pub margin_km: Option<f64>,
    /// Stations further than this from the middle of the array are left out.
    pub reach_km: Option<f64>,
}

/// Standard deviations. Those that are `None` are chosen for each period.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct PriorSettings {
    /// Of phase velocity about the average.
    pub value_percent: Option<f64>,
    /// Of its change in 100 km.
    pub slope_percent: Option<f64>,
    /// Of the change of that slope in 100 km.
    pub curvature_percent: Option<f64>,
    /// Of an incoming wave's direction about the great circle.
    pub deviation_deg: f64,
    /// Of the change of that direction in 100 km along the wavefront.
    pub bending_deg: Option<f64>,
}

impl Default for PriorSettings {
    fn default() -> Self {
        Self {
            value_percent: None,
            slope_percent: None,
            curvature_percent: None,
            deviation_deg: 11.0,
            bending_deg: None,
        }
    }
}

/// Resolution tests.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct TestSettings {
    /// The width of a square; no checkerboard if `None`.
    pub checkerboard_km: Option<f64>,
    pub amplitude_percent: f64,
    /// Added to the synthetic delays; as found in the real ones if `None`.
    pub noise_s: Option<f64>,
    pub seed: u64,
}

impl Default for TestSettings {
    fn default() -> Self {
        Self { checkerboard_km: None, amplitude_percent: 4.0, noise_s: None, seed: 1 }
    }
}

impl Settings {
    pub fn check(&self) -> Result<()> {
        let Self { mesh, prior, test, .. } = self;
        crate::surface::check_limits([
            ("iterations", Some(self.iterations as f64), 1.0, 100.0),
            ("grid_km", self.grid_km, 0.001, 1000.0),
            ("mesh.spacing_km", mesh.spacing_km, 0.001, 2000.0),
            ("mesh.wavefront_spacing_km", mesh.wavefront_spacing_km, 0.001, 5000.0),
            ("mesh.margin_km", mesh.margin_km, 0.001, 2000.0),
            ("mesh.reach_km", mesh.reach_km, 0.001, 20_100.0),
            ("prior.value_percent", prior.value_percent, 0.01, 100.0),
            ("prior.slope_percent", prior.slope_percent, 0.001, 1e6),
            ("prior.curvature_percent", prior.curvature_percent, 0.001, 1e9),
            ("prior.deviation_deg", Some(prior.deviation_deg), 0.01, 45.0),
            ("prior.bending_deg", prior.bending_deg, 0.01, 1e6),
            ("test.checkerboard_km", test.checkerboard_km, 0.001, 10_000.0),
            ("test.amplitude_percent", Some(test.amplitude_percent), 0.01, 30.0),
            ("test.noise_s", test.noise_s, 0.0, 100.0),
        ])
    }
}
