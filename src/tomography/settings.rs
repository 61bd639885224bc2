//! The settings of an inversion, as `config.toml` holds them. What is `None` is chosen from the data.

use serde::{Deserialize, Serialize};

use crate::error::{Result, ensure, within};
use crate::locate::{LocationSettings, Selection};
use crate::model::Rock;
use crate::solve::SolverSettings;

/// A run whose number of iterations is open makes this many at least.
pub const LEAST_ITERATIONS: usize = 5;

/// What the second velocity unknown is.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
pub enum Scheme {
    /// Vp and Vs.
    #[serde(rename = "vp-vs")]
    VpVs,
    /// Vp and Vp/Vs.
    #[serde(rename = "vp-vpvs")]
    VpRatio,
}

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Settings {
    /// The number of updates of the model. If it is open, they go on until the model has settled.
    pub iterations: Option<usize>,
    /// The most updates if their number is open.
    pub max_iterations: usize,
    pub scheme: Scheme,
    /// Decides which events `hold_out_events` keeps out. Nothing else depends on it.
    pub seed: u64,
    /// The fraction of events that are located but kept out of the inversion, to test it.
    pub hold_out_events: f64,
    /// Whether stations with a wrong place, clock or phase labels are looked for, and their picks left out.
    pub screen_stations: bool,
    pub start: StartSettings,
    pub surfaces: SurfaceSettings,
    pub selection: Selection,
    pub location: LocationSettings,
    pub mesh: MeshSettings,
    pub regularisation: Regularisation,
    pub rock: Rock,
    pub errors: ErrorSettings,
    pub solver: SolverSettings<300, 2>,
    pub checkpoints: CheckpointSettings,
}

impl Default for Settings {
    fn default() -> Self {
        Self {
            iterations: None,
            max_iterations: 20,
            scheme: Scheme::VpVs,
            seed: 1,
            hold_out_events: 0.0,
            screen_stations: true,
            start: StartSettings::default(),
            surfaces: SurfaceSettings::default(),
            selection: Selection::default(),
            location: LocationSettings::default(),
            mesh: MeshSettings::default(),
            regularisation: Regularisation::default(),
            rock: Rock::default(),
            errors: ErrorSettings::default(),
            solver: SolverSettings::default(),
            checkpoints: CheckpointSettings::default(),
        }
    }
}

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct MeshSettings {
    pub orientations_deg: Vec<f64>,
    /// Between the vertical lines of nodes.
    pub spacing_km: Option<f64>,
    /// The least spacing of nodes along a line.
    pub vertical_spacing_km: Option<f64>,
    /// The model's extent east and north of `location.centre`, and in depth.
    pub east_km: Option<[f64; 2]>,
    pub north_km: Option<[f64; 2]>,
    pub depth_km: Option<[f64; 2]>,
    /// Nodes thin out where the ray density is below this fraction of its mean.
    pub density_threshold: f64,
}

impl Default for MeshSettings {
    fn default() -> Self {
        Self {
            orientations_deg: vec![0.0, 22.0, 45.0, 67.0],
            spacing_km: None,
            vertical_spacing_km: None,
            east_km: None,
            north_km: None,
            depth_km: None,
            density_threshold: 0.25,
        }
    }
}

/// How the 1-D model is settled before the inversion.
#[derive(Debug, Clone, PartialEq, Default, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct StartSettings {
    /// Whether a coarse inversion first fits it to the picks. That is the default unless the model is in 3-D. `false`
    /// also changes the defaults below and in [`SurfaceSettings`], so that the model is held as it was given.
    pub optimise: Option<bool>,
    /// Whether the iterations leave the profile as it is.
    pub hold: Option<bool>,
    /// The rows of the profile down to this depth are unknowns.
    pub solved_to_km: Option<f64>,
    /// Rows of depth, Vp and Vs: the model that an earlier run was given, and the one that it found. A run that is given
    /// the same one takes `found` without searching again.
    pub given: Option<Vec<[f64; 3]>>,
    pub found: Option<Vec<[f64; 3]>>,
}

/// The surfaces that bound the layers of the model.
#[derive(Debug, Clone, PartialEq, Default, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct SurfaceSettings {
    /// Whether the shallow part of the profile follows the ground.
    pub ground: Option<bool>,
    /// Whether the Moho bounds two layers with anomalies of their own. If this is open, it does if rays cross it.
    pub moho: Option<bool>,
    /// Whether the Moho stays where it starts.
    pub hold_moho: Option<bool>,
    /// The expected size of the Moho's change from its start, and the distance over which that is expected to be alike.
    pub moho_sigma_km: Option<f64>,
    pub moho_smoothing_km: Option<f64>,
}

impl SurfaceSettings {
    /// The sigma and the smoothing length of the Moho, if its depth is an unknown.
    pub fn moho_prior(&self) -> Option<[f64; 2]> {
        let is_solved = self.moho == Some(true) && self.hold_moho != Some(true);
        is_solved.then_some([self.moho_sigma_km?, self.moho_smoothing_km?])
    }
}

/// A damping is one over the expected size of what it damps.
#[derive(Debug, Clone, PartialEq, Default, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Regularisation {
    /// Of the relative Vp anomaly: 20 expects anomalies of 5%.
    pub damping: Option<f64>,
    /// Of the relative Vs anomaly, less `coupling` times the Vp anomaly.
    pub s_damping: Option<f64>,
    /// 0 makes Vs independent of Vp. 1 damps and smooths Vp/Vs, which is what the scheme `vp-vpvs` means.
    pub coupling: Option<f64>,
    /// The distances over which anomalies are expected to be alike.
    pub horizontal_smoothing_km: Option<f64>,
    pub vertical_smoothing_km: Option<f64>,
    /// Of P station corrections, per s.
    pub station_damping: Option<f64>,
    /// Of a source's move in one joint step, per km.
    pub source_damping: Option<f64>,
}

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct ErrorSettings {
    /// The fraction of a pick's variance that nearby events share. If it is open, it is measured in each iteration.
    pub shared: Option<f64>,
    /// The random solutions from which the errors of the model are estimated at the end; 0 for none.
    pub samples: usize,
}

impl Default for ErrorSettings {
    fn default() -> Self {
        Self { shared: None, samples: 8 }
    }
}

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct CheckpointSettings {
    /// How many of the latest checkpoints stay on disk; all of them if it is not set.
    pub keep: Option<usize>,
    /// Whether checkpoints hold the sparse matrices. Resuming does not need them.
    pub matrices: bool,
}

impl Default for CheckpointSettings {
    fn default() -> Self {
        Self { keep: None, matrices: true }
    }
}

impl Settings {
    /// The settings that a run has stored. A run of format version 1 had no surfaces, held its profile and took its
    /// picks to be independent, and goes on so.
    pub fn upgraded(mut self) -> Self {
        if self.surfaces.ground.is_none() {
            self.start.hold = Some(true);
            self.errors.shared = Some(0.0);
            self.surfaces =
                SurfaceSettings { ground: Some(false), moho: Some(false), hold_moho: Some(true), ..self.surfaces };
        }
        self
    }

    pub fn check(&self) -> Result<()> {
        self.selection.check()?;
        self.location.check()?;
        let Self { mesh, regularisation, solver, .. } = self;
        self.rock.check()?;
        ensure!(self.iterations.is_none_or(|count| (1..=1000).contains(&count)), "iterations must be from 1 to 1000");
        ensure!((0.0..=0.9).contains(&self.hold_out_events), "hold_out_events must be a fraction from 0 to 0.9");
        ensure!(
            (1..=64).contains(&mesh.orientations_deg.len())
                && mesh.orientations_deg.iter().all(|angle| angle.abs() <= 360.0),
            "mesh.orientations_deg must list 1 to 64 angles between -360 and 360"
        );
        for (key, extent) in [("east_km", mesh.east_km), ("north_km", mesh.north_km), ("depth_km", mesh.depth_km)] {
            let sound = |[low, high]: [f64; 2]| -5000.0 <= low && low < high && high <= 5000.0;
            ensure!(extent.is_none_or(sound), "mesh.{key} must be [least, greatest], within 5000 km");
        }
        for (key, value, least, most) in [
            ("max_iterations", Some(self.max_iterations as f64), LEAST_ITERATIONS as f64, 1000.0),
            ("errors.shared", self.errors.shared, 0.0, 1.0),
            ("errors.samples", Some(self.errors.samples as f64), 0.0, 1e4),
            ("start.solved_to_km", self.start.solved_to_km, -10.0, 800.0),
            ("surfaces.moho_sigma_km", self.surfaces.moho_sigma_km, 1e-3, 100.0),
            ("surfaces.moho_smoothing_km", self.surfaces.moho_smoothing_km, 0.0, 1e4),
            ("mesh.spacing_km", mesh.spacing_km, 1e-3, 1e3),
            ("mesh.vertical_spacing_km", mesh.vertical_spacing_km, 1e-3, 1e3),
            ("mesh.density_threshold", Some(mesh.density_threshold), 0.0, 100.0),
            ("regularisation.damping", regularisation.damping, 1e-3, 1e6),
            ("regularisation.s_damping", regularisation.s_damping, 1e-3, 1e6),
            ("regularisation.coupling", regularisation.coupling, -2.0, 3.0),
            ("regularisation.horizontal_smoothing_km", regularisation.horizontal_smoothing_km, 0.0, 1e4),
            ("regularisation.vertical_smoothing_km", regularisation.vertical_smoothing_km, 0.0, 1e4),
            ("regularisation.station_damping", regularisation.station_damping, 1e-3, 1e6),
            ("regularisation.source_damping", regularisation.source_damping, 1e-4, 1e6),
        ] {
            within(key, value, least, most)?;
        }
        solver.check()?;
        ensure!(
            self.scheme == Scheme::VpVs || regularisation.coupling.is_none_or(|coupling| coupling == 1.0),
            "the scheme vp-vpvs has a regularisation.coupling of 1: remove that setting"
        );
        ensure!(
            self.checkpoints.keep.is_none_or(|keep| keep >= 2),
            "checkpoints.keep must be at least 2, in case the latest is damaged"
        );
        Ok(())
    }
}
