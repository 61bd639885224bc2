//! A finished run while it is tested: spread over the ranks again, with a place to keep the tests.

use std::path::{Path, PathBuf};

use serde::{Deserialize, Serialize};
use serde_json::{Value, json};

use crate::catalog::Wave;
use crate::cluster::World;
use crate::error::{Error, Result};
use crate::geo::Frame;
use crate::locate::{Inputs, Noise};
use crate::model::{Field, Grid};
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
            settings: config::parse(&run.config)?,
            frame: run.model.frame,
            grid: *anomaly.grid(),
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
        let finished = FinishedRun {
            world,
            inputs: shared.inputs,
            settings: shared.settings,
            frame: shared.frame,
            anomaly: Field::new(shared.grid, shared.anomaly),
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
        let name = self.label.map_or(name.to_owned(), |label| format!("{name}-{label}"));
        let test = Test { name, summary, fields };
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

    /// Collective: runs and saves a synthetic test. `summary` says what is tested; it is returned with the results.
    pub fn recover(&self, name: &str, mut summary: Value, pattern: &Pattern, noise: PickNoise) -> Result<Value> {
        tracing::info!("synthetic test {name}");
        summary["noise"] = json!(noise);
        let found = self.finished.recover(pattern, noise, &mut { self.console })?;
        self.keep_comparison(name, summary, found, ["true", "recovered"])
    }
}
