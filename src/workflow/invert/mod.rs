//! The job of `anatomo invert`: local earthquake tomography.

mod findings;
mod recorder;
mod restart;
mod start;

use std::path::PathBuf;

use serde_json::{Map, json};
use toml::Table;

use super::config::{self, Overrides};
use super::differences::{Differences, read_differences};
use super::study::{Loaded, StudyFiles};
use super::{Console, summary};
use crate::cluster::{StopRequest, World};
use crate::error::Result;
use crate::stopwatch::Stopwatch;
use crate::store::{Checkpoints, Folder, Record};
use crate::tomography::{Estimate, Inversion, Settings};
use recorder::Recorder;
use restart::Restart;

/// The study to invert.
#[derive(Default)]
pub struct Job {
    pub study: StudyFiles,
    /// The folder for the results.
    pub out: PathBuf,
    pub settings: Overrides,
    /// Files of differential times.
    pub differences: Vec<PathBuf>,
    /// A file of events whose place and time are known.
    pub shots: Option<PathBuf>,
    /// Go on from the folder's latest checkpoint, if it has one.
    pub resume: bool,
    /// Only print an estimate of the cost.
    pub dry_run: bool,
    /// The number of ranks that the estimate is for, if it is not the present number.
    pub ranks: Option<u32>,
}

impl Job {
    /// Collective.
    pub fn run(self, world: &World, console: &Console) -> Result<()> {
        // Resolve the settings. The root keeps those that were given, to compare them with a checkpoint's.
        let mut given = Table::new();
        let mut settings = world.share_from_root(|| {
            given = self.settings.table::<Settings>()?;
            let settings: Settings = config::resolve(given.clone())?;
            settings.check().map(|()| settings)
        })?;
        if self.dry_run {
            return self.estimate(world, console, settings);
        }

        // Claim the folder and read the input. From here on each rank holds its share of the events.
        let stop = world.agree(StopRequest::listen())?;
        let mut stopwatch = Stopwatch::start();
        let _folder = world.on_root(|| Folder::resumable(&self.out, "invert", self.resume))?;
        let (mut study, differences) = self.read(world)?;
        let checkpoints = Checkpoints::of(&self.out);
        let restart = Restart::find(world, &self.out, &checkpoints, given, &mut study)?;
        stopwatch.lap("reading");

        // Start from the checkpoint, or else from first locations in the 1-D model.
        let mut recorder = Recorder::new(world, console, checkpoints, &study.provenance, stop);
        let mut inversion = match restart {
            Some(Restart { settings, profile, relief, state }) => {
                tracing::info!("resuming after iteration {}", state.history.len());
                study.inputs.profile = profile;
                study.inputs.relief = relief;
                Inversion::resume(world, &study.inputs, study.earthquakes, settings, state)?
            }
            None => {
                start::settle_model(world, &mut study, &mut settings)?;
                stopwatch.lap("start_model");
                Inversion::locate(world, &study.inputs, study.earthquakes, settings, &mut recorder)?
            }
        };
        inversion.pairs = differences.pairs;
        summary::warn_of_faults(&inversion.state.faults);

        // Iterate. The recorder logs each iteration and writes its checkpoint.
        recorder.keeps_matrices = inversion.settings.checkpoints.matrices;
        let outcome = inversion.run(&mut recorder)?;
        drop(recorder);
        findings::warn(&outcome);

        // Write the results.
        let mut summary = Map::new();
        summary.insert("iterations".into(), json!(outcome.state.history));
        summary.insert("noise".into(), json!(outcome.state.noise));
        summary.extend(findings::summary(&outcome));
        if !differences.left_out.is_empty() {
            summary.insert("differences_left_out_of_files".into(), json!(differences.left_out));
        }
        summary.extend(summary::costs(world, console, &[&stopwatch, &outcome.stopwatch]));
        let record = Record {
            command: "invert",
            config: &config::to_text(&outcome.settings),
            provenance: &study.provenance,
            inputs: &study.inputs,
            model: &outcome.model,
            coverage: Some(&outcome.coverage),
            uncertainty: outcome.trust.uncertainty.as_ref(),
            corrections: &outcome.state.corrections,
            faults: &outcome.state.faults,
            summary,
        };
        summary::log_counts(&record.write(world, &self.out, outcome.events)?);
        if world.size() > 1 {
            tracing::info!("the root worked alone for {:.2} s", world.time_alone().as_secs_f64());
        }
        console.print(world, || Ok(findings::misfit_table(&outcome.state.history, outcome.trust.layered_held_out)))
    }

    /// Collective: reads the study with its shots, and the differential times.
    fn read(&self, world: &World) -> Result<(Loaded, Differences)> {
        let mut study = self.study.load(world)?;
        if let Some(path) = &self.shots {
            start::fix_shots(world, path, &self.study.reading, &mut study)?;
        }
        let differences = read_differences(world, &self.differences, &mut study)?;
        Ok((study, differences))
    }

    /// Collective: prints what the run would cost.
    fn estimate(&self, world: &World, console: &Console, mut settings: Settings) -> Result<()> {
        let (mut study, _) = self.read(world)?;
        start::settle_model(world, &mut study, &mut settings)?;
        let ranks = self.ranks.map_or(world.size(), |ranks| ranks as usize);
        let estimate = Estimate::from_sample(world, &study.inputs, study.earthquakes, settings, ranks)?;
        console.print(world, || Ok(format!("{:#}\n", json!(estimate))))
    }
}
