//! The job of `anatomo mt invert`: centroid moment tensors of one event or a catalogue.

use std::collections::HashSet;
use std::path::PathBuf;

use serde_json::Value as Json;

use super::{output, read_medium};
use crate::cluster::World;
use crate::error::{Result, ensure};
use crate::formats::ReadOptions;
use crate::formats::source::{
    Unusable, WaveformFolder, mechanisms_csv, read_hypocentres, read_stations, solution_json,
};
use crate::source::greens::AnelasticModel;
use crate::source::{Hypocentre, Plan, Settings, Solution, invert, prepare};
use crate::stopwatch::Stopwatch;
use crate::store::Folder;
use crate::store::source::cached_greens;
use crate::workflow::config::Overrides;
use crate::workflow::console::Console;
use crate::workflow::summary;

/// The events, their records and the model.
pub struct Job {
    /// One event or a catalogue: QuakeML, CSV, another catalogue format, or ISOLA's event.isl.
    pub event: PathBuf,
    /// A folder tree of SAC or miniSEED files.
    pub waveforms: PathBuf,
    /// The 1-D model, with density, qp and qs if it has them; or ISOLA's crustal.dat.
    pub model: PathBuf,
    /// A new or empty folder for the results.
    pub out: PathBuf,
    /// StationXML and pole-zero files, or folders of them.
    pub responses: Vec<PathBuf>,
    /// Coordinates, such as ISOLA's .stn.
    pub stations: Option<PathBuf>,
    /// A folder in which Green's functions are kept for other runs.
    pub greens: Option<PathBuf>,
    pub settings: Overrides,
    /// Print the whole solution as JSON, in place of its row of the table.
    pub json: bool,
    pub reading: ReadOptions,
}

/// What all events of a run share.
struct Run<'a> {
    world: &'a World,
    settings: Settings,
    medium: AnelasticModel,
    cache: PathBuf,
    /// On the root.
    waveform_folder: Option<WaveformFolder>,
    stopwatch: Stopwatch,
}

impl Job {
    pub fn run(self, world: &World, console: &Console) -> Result<()> {
        let stopwatch = Stopwatch::start();
        let settings = world.share_from_root(|| self.settings())?;
        let (medium, events) = world.share_from_root(|| {
            let medium = read_medium(&self.model, &self.reading, Some(settings.q_reference_hz))?;
            Ok((medium, read_hypocentres(&self.event, &self.reading)?))
        })?;
        let _folder = world.on_root(|| Folder::create(&self.out))?;
        let waveform_folder = world.on_root(|| {
            let stations = self.stations.as_ref().map(|path| read_stations(path, &self.reading)).transpose()?;
            WaveformFolder::open(&self.waveforms, &self.responses, stations.unwrap_or_default())
        })?;
        let cache = self.greens.clone().unwrap_or_else(|| self.out.join("greens"));
        let mut run = Run { world, settings, medium, cache, waveform_folder, stopwatch };
        let (table, json) = match <[_; 1]>::try_from(events) {
            Ok([event]) => {
                let solution = run.solve(&event?)?;
                world.on_root(|| output::write_event(&self.out, &solution))?;
                (mechanisms_csv(&[solution.summary()]), solution_json(&solution).into())
            }
            Err(events) => self.catalogue(&mut run, console, events)?,
        };
        run.stopwatch.lap("writing");
        let costs = summary::costs(world, console, &[&run.stopwatch]);
        world.on_root(|| {
            crate::store::write_file(&self.out.join("summary.json"), format!("{:#}\n", Json::from(costs)))
        })?;
        console.print(world, || Ok(if self.json { format!("{json:#}\n") } else { table }))
    }

    fn settings(&self) -> Result<Settings> {
        let settings: Settings = self.settings.resolve()?;
        settings.check().map(|()| settings)
    }

    /// An event that cannot be solved is listed with the reason, and the others go on.
    fn catalogue(
        &self,
        run: &mut Run,
        console: &Console,
        events: Vec<Result<Hypocentre, Unusable>>,
    ) -> Result<(String, Json)> {
        let mut solved = Vec::new();
        let mut statuses = Vec::new();
        let mut json = Vec::new();
        let mut labels = HashSet::new();
        for (done, event) in events.iter().enumerate() {
            console.progress("events", done, events.len());
            let outcome = event.clone().and_then(|event| {
                let unusable = |reason: String| Unusable { name: event.name.clone(), reason };
                if !labels.insert(event.label().to_lowercase()) {
                    return Err(unusable("an earlier event has nearly the same name".into()));
                }
                run.solve(&event).map_err(|error| unusable(error.to_string()))
            });
            match outcome {
                Ok(solution) => {
                    run.world.on_root(|| {
                        output::write_event(&self.out.join("events").join(solution.event.label()), &solution)
                    })?;
                    json.extend((self.json && run.world.is_root()).then(|| solution_json(&solution)));
                    statuses.push([solution.event.name.clone(), "solved".into(), solution.warnings.join("; ")]);
                    solved.push(solution.summary());
                }
                Err(unusable) => {
                    tracing::warn!("{unusable}");
                    statuses.push([unusable.name, "not solved".into(), unusable.reason]);
                }
            }
            run.stopwatch.lap("writing");
        }
        console.progress("events", events.len(), events.len());
        ensure!(!solved.is_empty(), "none of the {} events could be solved", events.len());
        run.world.on_root(|| output::write_catalogue(&self.out, &run.settings, &solved, &statuses))?;
        tracing::info!("{} of {} events are solved", solved.len(), events.len());
        Ok((mechanisms_csv(&solved), json.into()))
    }
}

impl Run<'_> {
    /// Collective.
    fn solve(&mut self, event: &Hypocentre) -> Result<Solution> {
        let world = self.world;
        let plan = Plan::new(event, &self.medium, &self.settings)?;
        let [from, to] = plan.extent_s(self.settings.data.distance_km[1]).map(|seconds| event.time.plus(seconds));
        let traces = world.agree(
            self.waveform_folder.as_mut().map_or(Ok(Vec::new()), |waveform_folder| waveform_folder.between(from, to)),
        )?;
        self.stopwatch.lap("reading");
        let data = prepare(world, &plan, traces)?;
        self.stopwatch.lap("preparation");
        let greens = cached_greens(world, &self.cache, plan.request(&data)?)?;
        self.stopwatch.lap("greens_functions");
        let solution = invert(world, &plan, &greens, data)?;
        self.stopwatch.lap("search");
        output::log(&solution);
        Ok(solution)
    }
}
