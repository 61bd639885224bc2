//! A finished run while it is tested: spread over the ranks again, with a place to keep the tests.

use std::path::{Path, PathBuf};

use serde::{Deserialize, Serialize};
use serde_json::{Value, json};

use crate::catalog::Wave;
use crate::cluster::World;
use crate::error::{Error, Result};
use crate::geo::Frame;
use crate::locate::{Inputs, Noise};
use crate::model::{Field, Grid, Model, Profile, Surfaces};
use crate::store::Run;
use crate::store::resolution::Test;
use crate::tomography::resolution::{Comparison, FinishedRun, Pattern, PickNoise};
use crate::tomography::{Observer, Settings};
use crate::workflow::{Console, config};

/// The inversions of a test show their progress and nothing else.
impl Observer for &Console {
    fn progress(&mut self, stage: &'static str, done: usize, total: usize) {
        Console::progress(self, stage, done, total);
    }
}

pub struct Tested<'a> {
    /// The run's files, on the root.
    run: Option<Run>,
    pub finished: FinishedRun<'a>,
    console: &'a Console,
    label: Option<&'a str>,
}

/// What the root sends to every rank: the whole run apart from its events.
#[derive(Serialize, Deserialize)]
struct SharedRun {
    inputs: Inputs,
    settings: Settings,
    frame: Frame,
    grid: Grid,
    profile: Profile,
    surfaces: Option<Surfaces>,
    anomaly: Vec<f32>,
    ray_count: Vec<f32>,
    corrections: Vec<[f64; 2]>,
    noise: Noise,
}

impl SharedRun {
    fn of(run: &Run, folder: &Path) -> Result<Self> {
        let model = run.model.anomaly.as_ref().zip(run.coverage.as_ref());
        let (anomaly, coverage) = model.ok_or_else(|| no_tomography(run, folder))?;
        Ok(Self {
            inputs: run.inputs.clone(),
            settings: config::parse::<Settings>(&run.config)?.upgraded(),
            frame: run.model.frame,
            grid: *coverage.rays.grid(),
            profile: run.model.profile.clone(),
            surfaces: run.model.surfaces.clone(),
            anomaly: anomaly.values().to_vec(),
            ray_count: coverage.rays.values().to_vec(),
            corrections: run.corrections.clone(),
            noise: Noise::deserialize(&run.summary["noise"]).map_err(|error| Error::new(error.to_string()))?,
        })
    }
}

pub fn no_tomography(run: &Run, folder: &Path) -> Error {
    Error::new(format!("{} is a run of {}; resolution tests need a run of invert", folder.display(), run.command))
}

impl<'a> Tested<'a> {
    /// Collective. `label` is added to the names of the tests.
    pub fn open(world: &'a World, console: &'a Console, folder: &Path, label: Option<&'a str>) -> Result<Self> {
        let run = world.on_root(|| Run::open(folder))?;
        let mut events = Vec::new();
        let shared = world.share_from_root(|| {
            let run = run.as_ref().expect("the root has the run");
            let shared = SharedRun::of(run, folder)?;
            events = run.events()?.into_iter().enumerate().collect();
            Ok(shared)
        })?;
        let field_grid = shared.surfaces.as_ref().map_or(shared.grid, Surfaces::field_grid);
        let anomaly = Some(Field::new(field_grid, shared.anomaly));
        let finished = FinishedRun {
            world,
            inputs: shared.inputs,
            settings: shared.settings,
            model: Model { frame: shared.frame, profile: shared.profile, anomaly, surfaces: shared.surfaces },
            ray_count: Field::new(shared.grid, shared.ray_count),
            corrections: shared.corrections,
            noise: shared.noise,
            events: world.rebalance(events, |(_, event)| 1 + event.picks.len() as u64),
        };
        Ok(Self { run, finished, console, label })
    }

    /// Collective: the root writes a file into the run's folder.
    pub fn save(&self, write: impl FnOnce(&Run) -> Result<PathBuf>) -> Result<()> {
        let written = self.finished.world.on_root(|| write(self.run.as_ref().expect("the root has the run")))?;
        written.iter().for_each(|path| tracing::info!("wrote {}", path.display()));
        Ok(())
    }

    /// Collective: saves a test with its labelled models, and returns its summary.
    pub fn keep(&self, name: &str, summary: Value, fields: Vec<(String, Field)>) -> Result<Value> {
        self.keep_test(Test { name: name.to_owned(), summary, fields, maps: Vec::new() })
    }

    /// Collective: saves a test under its name and the label, and returns its summary.
    fn keep_test(&self, mut test: Test) -> Result<Value> {
        test.name.extend(self.label.map(|label| format!("-{label}")));
        self.save(|run| run.save_test(&test)).map(|()| test.summary)
    }

    /// Collective: as [`Tested::keep`], after adding to the `summary` how alike the two models are.
    pub fn keep_comparison(
        &self,
        name: &str,
        mut summary: Value,
        found: Comparison,
        labels: [&str; 2],
    ) -> Result<Value> {
        for (wave, velocity) in Wave::BOTH.into_iter().zip(["vp", "vs"]) {
            summary[format!("{velocity}_correlation")] = json!(found.correlations[wave]);
            summary[format!("{velocity}_amplitude_ratio")] = json!(found.amplitude_ratios[wave]);
            summary[format!("{velocity}_nodes")] = json!(found.nodes[wave]);
        }
        found.median_shift_km.iter().for_each(|shift| summary["median_hypocentre_error_km"] = json!(shift));
        self.keep(name, summary, labels.map(String::from).into_iter().zip(found.fields).collect())
    }

    /// Collective: runs and saves a synthetic test of the Moho, and returns its summary.
    pub fn recover_moho(&self, size_km: f64, amplitude_km: f64, noise: PickNoise) -> Result<Value> {
        let name = format!("moho-{size_km}km");
        tracing::info!("synthetic test {name}");
        let found = self.finished.recover_moho(size_km, amplitude_km, noise, &mut { self.console })?;
        let summary = json!({
            "test": "moho",
            "size_km": size_km,
            "amplitude_km": amplitude_km,
            "noise": noise,
            "moho_correlation": found.correlation,
            "moho_amplitude_ratio": found.amplitude_ratio,
            "moho_columns": found.columns,
        });
        let maps = ["true", "recovered"].map(String::from).into_iter().zip(found.changes_km).collect();
        self.keep_test(Test { name, summary, fields: Vec::new(), maps })
    }

    /// Collective: runs and saves a synthetic test. `summary` says what is tested; it is returned with the results.
    pub fn recover(&self, name: &str, mut summary: Value, pattern: &Pattern, noise: PickNoise) -> Result<Value> {
        tracing::info!("synthetic test {name}");
        summary["noise"] = json!(noise);
        let found = self.finished.recover(pattern, noise, &mut { self.console })?;
        self.keep_comparison(name, summary, found, ["true", "recovered"])
    }
}
