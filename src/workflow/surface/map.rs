//! The job of `anatomo surface map`: phase-velocity maps from delays.

use std::collections::BTreeMap;
use std::path::PathBuf;

use serde::{Deserialize, Serialize};
use serde_json::{Map, json};

use super::{finish, in_words, tally};
use crate::cluster::{StopRequest, World};
use crate::error::{Error, Result, ensure};
use crate::formats::read_stations;
use crate::formats::surface::{read_events, read_shapes, read_survey, tables};
use crate::stopwatch::Stopwatch;
use crate::store::surface::{Content, RunRecord, SurfaceRun};
use crate::store::{Folder, Provenance};
use crate::surface::map::{Fit, Maps, Period, PhaseMap, Region, Settings, Study, Survey, TestAnomaly};
use crate::workflow::config::Overrides;
use crate::workflow::config::{self};
use crate::workflow::console::Console;
use crate::workflow::summary::costs;

/// The delays to invert.
pub struct Job {
    /// CSV with event,station,period_s,delay_s,uncertainty_s; or, from ambient noise, with
    /// station1,station2,period_s,time_s,uncertainty_s; several files are merged.
    pub delays: Vec<PathBuf>,
    /// Station list; several files are merged.
    pub stations: Vec<PathBuf>,
    /// CSV with event, latitude and longitude; ambient noise needs none.
    pub events: Option<PathBuf>,
    /// A new or empty folder for the results.
    pub out: PathBuf,
    /// Test the resolution with these polygons as well: CSV with shape,longitude,latitude,anomaly_percent.
    pub shapes: Option<PathBuf>,
    pub settings: Overrides,
    /// Keep the periods that the folder's checkpoints hold, and map the others.
    pub resume: bool,
}

/// What every rank needs.
#[derive(Serialize, Deserialize)]
struct Input {
    survey: Survey,
    shapes: Vec<TestAnomaly>,
    settings: Settings,
    provenance: Provenance,
    /// The rows that were left out as they were read, by reason.
    dropped: BTreeMap<String, usize>,
    /// The periods that have checkpoints.
    done_s: Vec<f64>,
}

impl Job {
    pub fn run(self, world: &World, console: &Console) -> Result<()> {
        let stop = world.agree(StopRequest::listen())?;
        let mut stopwatch = Stopwatch::start();
        let folder = world.on_root(|| Folder::resumable(&self.out, "surface map", self.resume))?;
        let mut maps = Vec::new();
        let Input { survey, shapes, mut settings, provenance, dropped, done_s } =
            world.share_from_root(|| self.read(&mut maps))?;
        let region = Region::choose(&survey, &mut settings)?;
        let periods = survey.periods(&settings.periods_s)?;
        let study = Study { survey: &survey, region: &region, settings: &settings, shapes: &shapes };
        let making =
            |warnings| RunRecord { config: config::to_text(&settings), provenance: provenance.clone(), warnings };
        let open: Vec<&Period> = periods.iter().filter(|period| !done_s.contains(&period.period_s)).collect();
        tracing::info!(
            "{} periods to map, on splines {} km apart",
            open.len(),
            settings.mesh.spacing_km.unwrap_or_default()
        );
        stopwatch.lap("reading");

        let mut left = open.len();
        let mut failures = Vec::new();
        study.run(world, &open, |round| {
            left -= round.len();
            world.on_root(|| {
                for (Period { period_s, .. }, outcome) in round {
                    let Ok(map) = outcome.map_err(|reason| failures.push(format!("{period_s} s has no map: {reason}")))
                    else {
                        continue;
                    };
                    log(&map.fit);
                    let content = Content::Maps(study.collect(vec![map.clone()]));
                    SurfaceRun { making: making(Vec::new()), content }.write_checkpoint(&self.out, *period_s)?;
                    maps.push(map);
                }
                Ok(())
            })?;
            console.progress("mapping", open.len() - left, open.len());
            match left > 0 && stop.arrived(world) {
                true => Err(Error::stopped(format!(
                    "a signal ended the run with {left} periods to go; go on with --resume"
                ))),
                false => Ok(()),
            }
        })?;
        stopwatch.lap("mapping");
        let maps = study.collect(maps);
        world.on_root(|| warn(&survey, &region, &maps, &failures))?;
        let costs = costs(world, console, &[&stopwatch]);
        console.print(world, || {
            let folder = folder.expect("the root has the folder");
            let fits = tables::fits(&maps);
            let mut summary = write_tables(&folder, &survey, &periods, &maps, dropped)?;
            summary.extend(costs);
            let run = SurfaceRun { making: making(console.warnings()), content: Content::Maps(maps) };
            run.write(&self.out.join("result.h5"))?;
            finish(&folder, &run.making.config, summary, &super::sheet(&run)).map(|()| fits)
        })
    }

    /// Puts the maps of the checkpoints into `maps`.
    fn read(&self, maps: &mut Vec<PhaseMap>) -> Result<Input> {
        let given = self.settings.table::<Settings>()?;
        let checkpoints = SurfaceRun::read_checkpoints(&self.out)?;
        let mut table =
            checkpoints.first().map_or_else(|| Ok(toml::Table::new()), |(making, _)| config::parse(&making.config))?;
        config::overlay(&mut table, given);
        let settings: Settings = config::resolve(table)?;
        settings.check()?;
        let stations = self.stations.iter().map(|path| read_stations(path)).collect::<Result<Vec<_>>>()?.concat();
        let events = self.events.as_ref().map(|path| read_events(path, false)).transpose()?.unwrap_or_default();
        let shapes = self.shapes.as_deref().map(read_shapes).transpose()?.unwrap_or_default();
        let (survey, dropped) = read_survey(&self.delays, stations, &events, &settings.periods_s)?;
        tracing::info!("read {} delays from {} sources", survey.delays.len(), survey.sources.len());
        let mut provenance = Provenance::default();
        let files = [
            ("delays", &self.delays[..]),
            ("stations", &self.stations),
            ("events", self.events.as_slice()),
            ("shapes", self.shapes.as_slice()),
        ];
        for (flag, paths) in files {
            paths.iter().try_for_each(|path| provenance.add_file(flag, path))?;
        }
        for (making, map) in checkpoints {
            let stored: Settings = config::parse(&making.config)?;
            let differences =
                [provenance.differences(&making.provenance), config::differences(&settings, &stored)].concat();
            let out = self.out.display();
            let all = differences.join("; ");
            ensure!(differences.is_empty(), "cannot resume {out}: {all}. Restore that, or start in another folder");
            maps.push(map);
        }
        let done_s = maps.iter().map(|map| map.fit.period_s).collect();
        let dropped = dropped.into_iter().map(|(reason, (count, _))| (reason.to_owned(), count)).collect();
        Ok(Input { survey, shapes, settings, provenance, dropped, done_s })
    }
}

fn log(fit: &Fit) {
    let Fit { period_s, velocity, delays, first_rms_s, rms_s, .. } = fit;
    tracing::info!(
        "{period_s} s: {velocity:.3} km/s from {delays} delays; RMS {first_rms_s:.2} s falls to {rms_s:.2} s"
    );
}

/// Says what is missing or weak. It is an error if no period has a map.
fn warn(survey: &Survey, region: &Region, maps: &Maps, failures: &[String]) -> Result<()> {
    ensure!(!maps.periods.is_empty(), "{}", failures.first().map_or("there is no period to map", String::as_str));
    failures.iter().for_each(|failure| tracing::warn!("{failure}"));
    let far = survey.delays.iter().filter(|delay| region.stations[delay.station as usize].is_none());
    let far = tally(far.map(|delay| survey.stations[delay.station as usize].name.as_str()));
    if !far.is_empty() {
        let names = far.keys().take(10).copied().collect::<Vec<_>>().join(", ");
        tracing::warn!(
            "{} stations lie far from the rest and are left out ({names}): raise mesh.reach_km to keep them",
            far.len()
        );
    }
    let check = |weak: fn(&Fit) -> bool, message: &str| {
        let periods: Vec<String> =
            maps.periods.iter().filter(|map| weak(&map.fit)).map(|map| map.fit.period_s.to_string()).collect();
        if !periods.is_empty() {
            tracing::warn!("at {} s {message}", periods.join(", "));
        }
    };
    check(|fit| fit.resolved < 5.0, "the delays determine little more than the average velocity");
    check(|fit| 5 * fit.outliers > fit.delays, "over a sixth of the delays are outliers");
    check(
        |fit| fit.noise_s > fit.period_s / 6.0,
        "the residuals are so large that cycle skips cannot be told from them",
    );
    Ok(())
}

/// Returns the counts for `summary.json`.
fn write_tables(
    folder: &Folder,
    survey: &Survey,
    periods: &[Period],
    maps: &Maps,
    dropped: BTreeMap<String, usize>,
) -> Result<Map<String, serde_json::Value>> {
    let outcomes = tables::outcomes(survey, periods, maps);
    folder.write("maps.csv", tables::phase_velocities(maps))?;
    folder.write("periods.csv", tables::fits(maps))?;
    folder.write("residuals.csv", tables::residuals(survey, &outcomes))?;
    folder.write("wavefronts.csv", tables::wavefronts(survey, maps))?;
    if maps.periods.iter().any(|map| !map.tests.is_empty()) {
        folder.write("tests.csv", tables::tests(maps))?;
    }
    let mut counts = tally(outcomes.iter().map(|own| own.status.name()));
    counts.extend(dropped.iter().map(|(reason, &count)| (reason.as_str(), count)));
    tracing::info!("delays: {}", in_words(&counts));
    let fits = maps.periods.iter().map(|map| {
        let mut fit = json!(map.fit);
        map.tests.iter().for_each(|test| fit[format!("{}_correlation", test.name)] = json!(test.correlation));
        fit
    });
    Ok(Map::from_iter([
        ("command".into(), json!("surface map")),
        ("stations".into(), json!(maps.stations.len())),
        ("delays".into(), json!(counts)),
        ("periods".into(), fits.collect()),
    ]))
}
