//! `anatomo mt invert`: centroid moment tensors of one event or a catalogue.

use std::collections::HashSet;
use std::path::PathBuf;

use serde_json::Value as Json;

use super::{List, exactly, list, output, read_medium};
use crate::cli::config::{self, ConfigArguments, value};
use crate::cli::console::Console;
use crate::cli::study;
use crate::cluster::World;
use crate::error::{Result, ensure};
use crate::formats::Reading;
use crate::formats::source::{Holdings, Unusable, mechanisms_csv, read_hypocentres, read_stations, solution_json};
use crate::source::greens::{Medium, Shape};
use crate::source::{Hypocentre, Mode, Plan, Settings, Solution, Units, invert, prepare};
use crate::stopwatch::Stopwatch;
use crate::store::Folder;
use crate::store::source::cached_greens;

/// Find centroid moment tensors from the raw records of one event or a catalogue
#[derive(clap::Args)]
#[command(after_help = "Examples:
  anatomo mt invert --event event.xml --waveforms raw --model model.csv --band 0.02,0.05 --out mt
  mpirun -n 4 anatomo mt invert --events catalogue.csv --waveforms archive --responses stationxml \\
      --model crustal.dat --band 0.06,0.12 --mode deviatoric --depths-km 1:19:2 --out mt")]
pub struct Arguments {
    /// One event or a catalogue: QuakeML, CSV, another catalogue format, or ISOLA's event.isl
    #[arg(long, visible_alias = "events", value_name = "FILE")]
    event: PathBuf,
    /// A folder tree of SAC or miniSEED files
    #[arg(long, value_name = "DIR")]
    waveforms: PathBuf,
    /// The 1-D model, with density, qp and qs if it has them; or ISOLA's crustal.dat
    #[arg(long, value_name = "FILE")]
    model: PathBuf,
    /// The corners of the band-pass, in Hz
    #[arg(long, value_name = "LO,HI", value_parser = exactly::<2>)]
    band: Option<[f64; 2]>,
    /// A new or empty folder for the results
    #[arg(long, value_name = "DIR")]
    out: PathBuf,
    /// StationXML and pole-zero files, or folders of them [default: those in or beside --waveforms]
    #[arg(long, value_name = "PATH", num_args = 1..)]
    responses: Vec<PathBuf>,
    /// Coordinates, such as ISOLA's .stn [default: those of the metadata, or a list in or beside --waveforms]
    #[arg(long, value_name = "FILE")]
    stations: Option<PathBuf>,
    /// Use these stations alone
    #[arg(long, value_name = "STA,...", value_delimiter = ',')]
    only: Option<Vec<String>>,
    /// What the samples measure [default: counts, unless a SAC header says otherwise]
    #[arg(long)]
    units: Option<Units>,
    /// The constraint on the tensor [default: full]
    #[arg(long)]
    mode: Option<Mode>,
    /// Trial depths, such as 2:20:2 or 5,10,15 [default: about the event's]
    #[arg(long, value_name = "LIST", value_parser = list, allow_hyphen_values = true)]
    depths_km: Option<List>,
    /// The range of centroid times, after the origin time [default: from the band and the magnitude]
    #[arg(long, value_name = "FIRST,LAST", value_parser = exactly::<2>, allow_hyphen_values = true)]
    times_s: Option<[f64; 2]>,
    /// Search the epicentre too, this far north, south, east and west
    #[arg(long, value_name = "KM")]
    radius_km: Option<f64>,
    /// The shape of the moment rate [default: delta]
    #[arg(long)]
    pulse: Option<Shape>,
    /// Its whole duration
    #[arg(long, value_name = "S")]
    pulse_s: Option<f64>,
    /// The frequency at which the velocities of a model with Q hold [default: 1]
    #[arg(long, value_name = "HZ")]
    q_reference_hz: Option<f64>,
    /// The number of point sources [default: 1]
    #[arg(long, value_name = "N")]
    subevents: Option<u32>,
    /// A folder in which Green's functions are kept for other runs [default: greens in --out]
    #[arg(long, value_name = "DIR")]
    greens: Option<PathBuf>,
    #[command(flatten)]
    config: ConfigArguments,
    /// Print the whole solution as JSON, in place of its row of the table
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    reading: Reading,
}

/// What all events of a run share.
struct Run<'a> {
    world: &'a World,
    settings: Settings,
    medium: Medium,
    cache: PathBuf,
    /// On the root.
    holdings: Option<Holdings>,
    stopwatch: Stopwatch,
}

impl Arguments {
    pub fn run(self, world: &World, console: &Console) -> Result<()> {
        let stopwatch = Stopwatch::start();
        let settings = world.share_from_root(|| self.settings())?;
        let (medium, events) = world.share_from_root(|| {
            let medium = read_medium(&self.model, &self.reading, Some(settings.q_reference_hz))?;
            Ok((medium, read_hypocentres(&self.event, &self.reading)?))
        })?;
        let _folder = world.on_root(|| Folder::create(&self.out))?;
        let holdings = world.on_root(|| {
            let stations = self.stations.as_ref().map(|path| read_stations(path, &self.reading)).transpose()?;
            Holdings::open(&self.waveforms, &self.responses, stations.unwrap_or_default())
        })?;
        let cache = self.greens.clone().unwrap_or_else(|| self.out.join("greens"));
        let mut run = Run { world, settings, medium, cache, holdings, stopwatch };
        let (table, json) = match <[_; 1]>::try_from(events) {
            Ok([event]) => {
                let solution = run.solve(&event?)?;
                world.on_root(|| output::write_event(&self.out, &solution))?;
                (mechanisms_csv(&[solution.summary()]), solution_json(&solution).into())
            }
            Err(events) => self.catalogue(&mut run, console, events)?,
        };
        run.stopwatch.lap("writing");
        let costs = study::costs(world, console, &[&run.stopwatch]);
        world.on_root(|| {
            crate::store::write_file(&self.out.join("summary.json"), format!("{:#}\n", Json::from(costs)))
        })?;
        console.print(world, || Ok(if self.json { format!("{json:#}\n") } else { table }))
    }

    fn settings(&self) -> Result<Settings> {
        let settings: Settings = config::resolve(self.config.given::<Settings>([
            ("band_hz", value(&self.band)),
            ("mode", value(&self.mode)),
            ("subevents", value(&self.subevents)),
            ("q_reference_hz", value(&self.q_reference_hz)),
            ("pulse.shape", value(&self.pulse)),
            ("pulse.duration_s", value(&self.pulse_s)),
            ("data.only", value(&self.only)),
            ("data.units", value(&self.units)),
            ("search.depths_km", value(&self.depths_km.as_ref().map(|list| &list.0))),
            ("search.times_s", value(&self.times_s)),
            ("search.radius_km", value(&self.radius_km)),
        ])?)?;
        settings.check().map(|()| settings)
    }

    /// An event that cannot be solved is listed with the reason, and the others go on.
    fn catalogue(
        &self,
        run: &mut Run,
        console: &Console,
        events: Vec<Result<Hypocentre, Unusable>>,
    ) -> Result<(String, Json)> {
        let (mut solved, mut statuses, mut json, mut labels) = (Vec::new(), Vec::new(), Vec::new(), HashSet::new());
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
        let (world, plan) = (self.world, Plan::new(event, &self.medium, &self.settings)?);
        let [from, to] = plan.extent_s(self.settings.data.distance_km[1]).map(|seconds| event.time.plus(seconds));
        let traces =
            world.agree(self.holdings.as_mut().map_or(Ok(Vec::new()), |holdings| holdings.between(from, to)))?;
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
