//! The job of `anatomo rf invert`: a layered crust under each station by exhaustive search.

use std::path::PathBuf;
use std::time::{Duration, Instant};

use toml::Table;

use super::{Choice, finish, printed, stations_json, summary};
use crate::cluster::{StopRequest, World};
use crate::error::{Error, InFile, Result, ensure};
use crate::formats::iasp91;
use crate::formats::receiver::{LeftOut, read_stack};
use crate::formats::waveform::recognise;
use crate::geo::Position;
use crate::receiver::Moho;
use crate::receiver::invert::{Observation, Settings, Solution, Target, conclude};
use crate::receiver::search::{Progress, search};
use crate::report::receiver::Report;
use crate::stopwatch::Stopwatch;
use crate::store::receiver::{SearchFile, csv, inversion_row, write_solution};
use crate::store::{Folder, write_file};
use crate::workflow::config::Overrides;
use crate::workflow::config::{self};
use crate::workflow::console::Console;

const CHECKPOINT_INTERVAL: Duration = Duration::from_secs(30);
const COLUMNS: [(&str, &str); 7] = [
    ("h_km", "Best crust (km)"),
    ("mean_vs", "Mean Vs (km/s)"),
    ("mean_vs_error", "±"),
    ("mantle_vs", "Mantle Vs"),
    ("semblance", "Semblance"),
    ("accepted", "Accepted models"),
    ("receiver_functions", "Events"),
];

/// The receiver functions to fit.
pub struct Job {
    /// A folder of receiver functions as for `rf hk`, or one stack as CSV with time_s,radial[,radial_sd].
    pub input: PathBuf,
    /// A new or empty folder for the results.
    pub out: PathBuf,
    /// The slowness of a CSV stack, in s/km.
    pub slowness: Option<f64>,
    /// The Gaussian width with which the input was made, if it does not say.
    pub gauss: Option<f64>,
    pub choice: Choice,
    pub settings: Overrides,
    /// Go on from the folder's checkpoints, or start if it has none.
    pub resume: bool,
    /// Print JSON in place of CSV.
    pub json: bool,
}

/// One station's part of the job.
#[derive(serde::Serialize, serde::Deserialize)]
struct Task {
    station: String,
    position: Option<Position>,
    /// The stack and the part of it that is fitted, or why there is none.
    data: Result<(Observation, Target)>,
}

impl Job {
    pub fn run(self, world: &World, console: &Console) -> Result<()> {
        let stop = world.agree(StopRequest::listen())?;
        let mut stopwatch = Stopwatch::start();
        let folder = world.on_root(|| Folder::resumable(&self.out, "rf invert", self.resume))?;
        let settings = world.share_from_root(|| self.settings())?;
        let mut left_out = LeftOut::new();
        let tasks = world.share_from_root(|| self.tasks(&settings, &mut left_out))?;
        stopwatch.lap("reading");

        let mut mohos = Vec::new();
        let mut found = Vec::new();
        for Task { station, position, data } in tasks {
            let solved = match data {
                Ok((observation, target)) => {
                    tracing::info!(
                        "{station}: {} models against a stack of {}",
                        settings.grid.models(),
                        observation.count
                    );
                    let progress = self.search(world, console, &stop, &settings, &station, &target)?;
                    stopwatch.lap("searching");
                    conclude(world, &observation, &target, &progress.kept, &settings)
                        .map(|solution| (observation, solution))
                }
                Err(error) => Err(error),
            };
            stopwatch.lap("concluding");
            mohos.push(match &solved {
                Ok((observation, solution)) => solution.moho(observation, &settings.grid),
                Err(error) => Moho { station, position, thickness_km: Err(error.to_string()) },
            });
            found.push(solved.ok());
        }
        warn(&mohos, &found)?;
        let rows: Vec<_> =
            mohos.iter().zip(&found).map(|(moho, found)| inversion_row(moho, found.as_ref(), &settings.grid)).collect();
        let mut summary = summary(world, console, "rf invert", &stopwatch);
        console.print(world, || {
            let folder = folder.expect("the root has the folder");
            let mut report = Report::new("Receiver-function grid search", &console.warnings());
            report.moho(&mohos, &rows, &COLUMNS);
            for (observation, solution) in found.iter().flatten() {
                write_solution(&folder, observation, solution, &settings.grid)?;
                report.inversion(observation, solution, &settings.grid);
            }
            folder.write("moho.csv", csv(&rows))?;
            summary.extend(stations_json(&rows));
            summary.insert("left_out".into(), serde_json::json!(left_out));
            finish(&folder, &settings, report, summary).map(|()| printed(&rows, self.json))
        })
    }

    /// A resumed run starts from the settings that it had.
    fn settings(&self) -> Result<Settings> {
        let stored = self.out.join("config.toml");
        let mut table = Table::new();
        if stored.exists() {
            let text = std::fs::read_to_string(&stored).in_file(&stored)?;
            table = config::parse(&text)?;
        }
        config::overlay(&mut table, self.settings.table::<Settings>()?);
        let settings: Settings = config::resolve(table)?;
        settings.check().map(|()| settings)
    }

    /// Notes the files that are not stacked in `left_out`.
    fn tasks(&self, settings: &Settings, left_out: &mut LeftOut) -> Result<Vec<Task>> {
        let prepare = |observation: Observation| observation.target(settings).map(|target| (observation, target));
        if !self.input.is_dir() && (!self.input.is_file() || recognise(&self.input)?.is_none()) {
            let observation = read_stack(&self.input, self.slowness, self.gauss)?.smoothed(settings.max_gauss);
            return Ok(vec![Task { station: observation.station.clone(), position: None, data: prepare(observation) }]);
        }
        ensure!(self.slowness.is_none(), "--slowness is for a CSV stack; for SAC files there is --slowness-header");
        let found = self.choice.read(&self.input)?;
        *left_out = found.left_out;
        let model = iasp91();
        ensure!(
            !found.along_ray,
            "{}: the grid search fits radial receiver functions, not Q components",
            self.input.display()
        );
        let tasks = found.sites.into_iter().map(|mut site| {
            site.functions.iter_mut().for_each(|function| function.gauss = function.gauss.or(self.gauss));
            let data = Observation::of(&site, settings, &model).and_then(prepare);
            Task { station: site.name, position: site.position, data }
        });
        Ok(tasks.collect())
    }

    /// Collective: one station's search, from its checkpoint if it has one.
    fn search(
        &self,
        world: &World,
        console: &Console,
        stop: &StopRequest,
        settings: &Settings,
        station: &str,
        target: &Target,
    ) -> Result<Progress> {
        let file = SearchFile::of(&self.out, station);
        let total = settings.grid.models();
        let config = self.out.join("config.toml");
        let mut progress = world.on_root(|| file.read(settings, target))?.unwrap_or_default();
        if progress.done > 0 {
            tracing::info!("{station}: resuming after {} models", progress.done);
        }
        let mut saved = None::<Instant>;
        search(world, &settings.grid, target, settings.tolerance_percent, &mut progress, |progress| {
            console.progress("searching", progress.done, total);
            let stopping = stop.arrived(world);
            world.on_root(|| {
                if stopping || progress.done == total || saved.is_none_or(|time| time.elapsed() > CHECKPOINT_INTERVAL) {
                    write_file(&config, config::to_text(settings))?;
                    file.write(settings, target, progress)?;
                    saved = Some(Instant::now());
                }
                Ok(())
            })?;
            let message = || {
                format!("a signal ended the search of {station} after {} models; go on with --resume", progress.done)
            };
            if stopping { Err(Error::stopped(message())) } else { Ok(()) }
        })?;
        Ok(progress)
    }
}

/// A station without a result is a warning, unless no station has one.
fn warn(mohos: &[Moho], found: &[Option<(Observation, Solution)>]) -> Result<()> {
    let failures: Vec<String> = mohos
        .iter()
        .zip(found)
        .filter(|(_, found)| found.is_none())
        .filter_map(|(moho, _)| Some(format!("{}: {}", moho.station, moho.thickness_km.as_ref().err()?)))
        .collect();
    ensure!(failures.len() < mohos.len(), "{}", failures[0]);
    failures.iter().for_each(|failure| tracing::warn!("{failure}"));
    for (observation, solution) in found.iter().flatten() {
        solution.cautions.iter().for_each(|caution| tracing::warn!("{}: {caution}", observation.station));
    }
    Ok(())
}
