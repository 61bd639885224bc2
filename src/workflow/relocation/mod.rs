//! The jobs that come before and after a tomography (`check`, `locate`, `min1d` and `relocate`), and what they share.

pub mod check;
pub mod locate;
pub mod min1d;
pub mod relocate;

use std::path::{Path, PathBuf};

use serde::de::DeserializeOwned;
use serde_json::{Map, Value};

use super::config::{self};
use super::console::Console;
use super::study::{Loaded, StudyFiles};
use super::summary;
use crate::cluster::{Message, World};
use crate::error::{InFile, Result};
use crate::formats::read_polygons;
use crate::geo::Polygon;
use crate::locate::{EventSolution, Fault, LocationSettings, Selection};
use crate::model::Model;
use crate::report::figure::Figure;
use crate::stopwatch::Stopwatch;
use crate::store::{Folder, Record, write_file};
use crate::workflow::config::Overrides;

/// The resolution of the PNG beside each SVG.
const DPI: f64 = 96.0;

/// What all four jobs are given.
pub struct Common {
    pub study: StudyFiles,
    /// A new or empty folder for the results.
    pub out: PathBuf,
    pub settings: Overrides,
    /// Draw no figures.
    pub no_figures: bool,
}

/// A job under way: its folder is claimed and its study is read.
struct OpenStudy<'a> {
    world: &'a World,
    console: &'a Console,
    /// Its events are taken out when the method is called.
    study: Loaded,
    stopwatch: Stopwatch,
    _folder: Option<Folder>,
}

impl Common {
    /// Collective: the user's settings on top of `defaults`. `check` refuses values that are out of range.
    fn settings<T: Message + DeserializeOwned>(
        &self,
        world: &World,
        mut defaults: toml::Table,
        check: impl FnOnce(&T) -> Result<()>,
    ) -> Result<T> {
        world.share_from_root(|| {
            config::overlay(&mut defaults, self.settings.table::<T>()?);
            let settings = config::resolve(defaults)?;
            check(&settings).map(|()| settings)
        })
    }

    /// Collective: claims the output folder and reads the study.
    fn open<'a>(&self, world: &'a World, console: &'a Console) -> Result<OpenStudy<'a>> {
        self.open_with(world, console, false)
    }

    /// Collective: as [`Common::open`]. A job that `has_differences` can do with origins and no picks.
    fn open_with<'a>(&self, world: &'a World, console: &'a Console, has_differences: bool) -> Result<OpenStudy<'a>> {
        let mut stopwatch = Stopwatch::start();
        let folder = world.on_root(|| Folder::create(&self.out))?;
        let study = self.study.load_with(world, has_differences)?;
        stopwatch.lap("reading");
        Ok(OpenStudy { world, console, study, stopwatch, _folder: folder })
    }

    /// Saves figures as SVG and PNG in `folder`/figures.
    fn draw(&self, folder: &Path, figures: impl FnOnce() -> Vec<(&'static str, Figure)>) -> Result<()> {
        if self.no_figures {
            return Ok(());
        }
        let folder = folder.join("figures");
        std::fs::create_dir_all(&folder).in_file(&folder)?;
        figures().into_iter().try_for_each(|(name, figure)| {
            write_file(&folder.join(format!("{name}.svg")), figure.svg())?;
            write_file(&folder.join(format!("{name}.png")), figure.png(DPI)?)
        })
    }
}

impl OpenStudy<'_> {
    /// Collective: finds a 1-D model if the command was given none.
    fn ensure_model(&mut self, selection: &Selection, location: &LocationSettings) -> Result<()> {
        if !self.study.model_given {
            self.study.find_profile(self.world, selection, location)?;
            self.stopwatch.lap("starting_model");
        }
        Ok(())
    }

    /// Collective: the named areas of a flag's file, in the study's coordinates.
    fn polygons(&mut self, flag: &str, path: Option<&Path>) -> Result<Vec<Polygon>> {
        let (Some(path), Loaded { inputs, provenance, .. }) = (path, &mut self.study) else { return Ok(Vec::new()) };
        let unnamed = |number| if number == 1 { "region".to_owned() } else { format!("region-{number}") };
        self.world.share_from_root(|| {
            provenance.add_file(flag, path).and(read_polygons(path, &Default::default(), inputs.local, unnamed))
        })
    }

    /// Collective: writes a run folder, with the run's costs added to its summary, and logs what was used.
    fn write(&self, folder: &Path, results: Results) -> Result<()> {
        let Results { command, config, model, corrections, faults, events, summary, stages } = results;
        let mut summary: Map<String, Value> = summary.as_object().cloned().unwrap_or_default();
        let stopwatches: Vec<&Stopwatch> = [&self.stopwatch].into_iter().chain(stages).collect();
        summary.extend(summary::costs(self.world, self.console, &stopwatches));
        let Loaded { inputs, provenance, .. } = &self.study;
        let record = Record {
            command,
            config: &config,
            provenance,
            inputs,
            model,
            coverage: None,
            uncertainty: None,
            corrections,
            faults,
            summary,
        };
        summary::log_counts(&record.write(self.world, folder, events)?);
        Ok(())
    }
}

/// What a job has found.
struct Results<'a> {
    command: &'a str,
    /// The text of `config.toml`.
    config: String,
    model: &'a Model,
    corrections: &'a [[f64; 2]],
    faults: &'a [Fault],
    /// This rank's events.
    events: Vec<EventSolution>,
    /// The job's own entries of `summary.json`.
    summary: Value,
    /// The times of the method's own stages, if it keeps them.
    stages: Option<&'a Stopwatch>,
}

/// The defaults of commands that locate single events: four picks are enough.
fn four_picks() -> toml::Table {
    toml::toml! { selection.min_picks = 4 }
}
