//! The commands that come before and after a tomography, and what they share.

mod check;
mod locate;
mod min1d;
mod relocate;

use std::path::{Path, PathBuf};

use serde::de::DeserializeOwned;
use serde_json::{Map, Value};

use super::config::{self, ConfigArguments};
use super::console::Console;
use super::study::{self, Loaded, StudyArguments};
use crate::cluster::{Message, World};
use crate::error::{InFile, Result};
use crate::formats::read_polygons;
use crate::geo::Polygon;
use crate::locate::{LocationSettings, Selection};
use crate::model::Model;
use crate::relocation::minimum::starting_profile;
use crate::report::figure::Figure;
use crate::stopwatch::Stopwatch;
use crate::store::{Folder, Record, write_file};

/// The resolution of the PNG beside each SVG.
const DPI: f64 = 96.0;

#[derive(clap::Subcommand)]
pub enum Command {
    Check(check::Arguments),
    Locate(locate::Arguments),
    #[command(name = "min1d")]
    Minimum(min1d::Arguments),
    Relocate(relocate::Arguments),
}

impl Command {
    /// Collective.
    pub fn run(self, world: &World, console: &Console) -> Result<()> {
        match self {
            Command::Check(arguments) => arguments.run(world, console),
            Command::Locate(arguments) => arguments.run(world, console),
            Command::Minimum(arguments) => arguments.run(world, console),
            Command::Relocate(arguments) => arguments.run(world, console),
        }
    }
}

/// The flags that all four commands have.
#[derive(clap::Args)]
struct Common {
    #[command(flatten)]
    study: StudyArguments,
    /// A new or empty folder for the results
    #[arg(long, value_name = "DIR")]
    out: PathBuf,
    #[command(flatten)]
    config: ConfigArguments,
    /// Draw no figures
    #[arg(long)]
    no_figures: bool,
}

/// A command under way: its folder is claimed and its study is read.
struct Job<'a> {
    world: &'a World,
    console: &'a Console,

    /// Its events have been handed on once the work has begun.
    study: Loaded,
    stopwatch: Stopwatch,
    _folder: Option<Folder>,
}

impl Common {
    /// Collective: `defaults`, then the file, `--set` and the command's own flags, judged by `check`.
    fn settings<T: Message + DeserializeOwned>(
        &self,
        world: &World,
        mut defaults: toml::Table,
        flags: impl IntoIterator<Item = (&'static str, Option<toml::Value>)>,
        check: impl FnOnce(&T) -> Result<()>,
    ) -> Result<T> {
        world.share_from_root(|| {
            config::overlay(&mut defaults, self.config.given::<T>(flags)?);
            let settings = config::resolve(defaults)?;
            check(&settings).map(|()| settings)
        })
    }

    /// Collective.
    fn begin<'a>(&self, world: &'a World, console: &'a Console) -> Result<Job<'a>> {
        let mut stopwatch = Stopwatch::start();
        let folder = world.on_root(|| Folder::create(&self.out))?;
        let study = self.study.load(world)?;
        stopwatch.lap("reading");
        Ok(Job { world, console, study, stopwatch, _folder: folder })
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

impl Job<'_> {
    /// Collective: finds a 1-D model if the command was given none.
    fn ensure_model(&mut self, selection: &Selection, location: &LocationSettings) -> Result<()> {
        let Loaded { inputs, quakes, model_given, .. } = &mut self.study;
        if !*model_given {
            tracing::info!("no --model was given, so a 1-D model is found from the picks");
            inputs.profile =
                starting_profile(self.world, &inputs.network, inputs.topography.as_ref(), quakes, selection, location)?;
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

    /// What a run folder holds besides its events. The run's costs are put after `summary`.
    fn record<'r>(
        &'r self,
        (command, config): (&'r str, &'r str),
        (model, corrections): (&'r Model, &'r [[f64; 2]]),
        summary: Value,
        stages: Option<&Stopwatch>,
    ) -> Record<'r> {
        let mut summary: Map<String, Value> = summary.as_object().cloned().unwrap_or_default();
        let stopwatches: Vec<&Stopwatch> = [&self.stopwatch].into_iter().chain(stages).collect();
        summary.extend(study::costs(self.world, self.console, &stopwatches));
        let Loaded { inputs, provenance, .. } = &self.study;
        Record { command, config, provenance, inputs, model, coverage: None, corrections, summary }
    }
}

/// The defaults of commands that locate single events: four picks are enough.
fn four_picks() -> toml::Table {
    toml::toml! { selection.min_picks = 4 }
}
