//! `anatomo invert`: local earthquake tomography.

use std::path::PathBuf;

use serde_json::{Map, json};
use toml::{Table, Value};

use super::config::{self, ConfigArguments};
use super::console::Console;
use super::differences::{Dropped, read_pairs};
use super::start;
use super::study::{self, Loaded, StudyArguments};
use crate::catalog::EventPair;
use crate::cluster::{StopRequest, World};
use crate::error::{Error, Result, ensure};
use crate::formats::table::push_line;
use crate::locate::{Misfit, WaveMisfit};
use crate::model::{Model, Profile};
use crate::solve::Compressed;
use crate::stats::range;
use crate::stopwatch::Stopwatch;
use crate::store::{Checkpoint, Checkpoints, EventState, Folder, Provenance, Record};
use crate::tomography::{Estimate, Inversion, Matrices, Observer, Outcome, Scheme, Settings, State, Step};

/// Relocate earthquakes and image Vp, Vs and Vp/Vs in 3-D from arrival times
#[derive(clap::Args, Default)]
#[command(
    after_help = "Example:\n  mpirun -n 4 anatomo invert --picks picks.csv --stations stations.csv --model model.csv --out run"
)]
pub struct Arguments {
    #[command(flatten)]
    pub study: StudyArguments,
    /// A new or empty folder for the results
    #[arg(
        long,
        value_name = "DIR",
        required = false,
        required_unless_present = "dry_run",
        default_value_if("dry_run", "true", ".")
    )]
    pub out: PathBuf,
    #[command(flatten)]
    pub config: ConfigArguments,
    /// Updates of the model [default: 5]
    #[arg(long, value_name = "N")]
    pub iterations: Option<u32>,
    /// The velocity unknowns [default: vp-vs]
    #[arg(long)]
    pub scheme: Option<Scheme>,
    /// Keep this fraction of the events out of the inversion, and report how well the model fits them
    #[arg(long, value_name = "FRACTION")]
    pub hold_out: Option<f64>,
    /// Optimise the 1-D model first [default: only if the picks ask for a change of over 3.5%]
    #[arg(long)]
    pub optimise_1d: bool,
    /// Differential times as extra rows: hypoDD's dt.cc and dt.ct
    #[arg(long, visible_alias = "dt", num_args = 1.., value_name = "FILE")]
    pub differences: Vec<PathBuf>,
    /// Events of known place and time, which stay fixed: CSV with event, time, latitude, longitude and depth_km
    #[arg(long, value_name = "FILE")]
    pub shots: Option<PathBuf>,
    /// Go on from the folder's latest whole checkpoint, or start if it has none
    #[arg(long)]
    pub resume: bool,
    /// Check the input and print estimates of memory, time and disk space as JSON; write nothing
    #[arg(long)]
    pub dry_run: bool,
    /// The number of ranks that --dry-run estimates for [default: as many as are running]
    #[arg(long, value_name = "N", requires = "dry_run", value_parser = clap::value_parser!(u32).range(1..))]
    pub ranks: Option<u32>,
}

/// What every rank needs of a checkpoint.
type Restart = (Settings, Profile, State);

impl Arguments {
    pub fn run(self, world: &World, console: &Console) -> Result<()> {
        let mut given = Table::new();
        let mut settings = world.share_from_root(|| {
            given = self.given()?;
            let settings: Settings = config::resolve(given.clone())?;
            settings.check().map(|()| settings)
        })?;
        if self.dry_run {
            return self.estimate(world, console, settings);
        }
        let (stop, mut stopwatch) = (world.agree(StopRequest::listen())?, Stopwatch::start());
        let _folder = world.on_root(|| Folder::resumable(&self.out, "invert", self.resume))?;
        let (mut study, pairs, dropped) = self.load(world)?;
        let (checkpoints, events) = (Checkpoints::of(&self.out), world.count(study.quakes.len()));
        let mut states = Vec::new();
        let restart = world.share_from_root(|| {
            let found = self.restart(&checkpoints, given, &study.provenance, events)?;
            Ok(found.map(|(restart, events)| {
                states = events;
                restart
            }))
        })?;
        stopwatch.lap("reading");
        if restart.is_none() {
            start::settle_profile(world, &mut study, &mut settings)?;
            stopwatch.lap("start_model");
        }

        let Loaded { mut inputs, provenance, mut quakes, .. } = study;
        let mut recorder = Recorder { world, console, checkpoints, provenance: &provenance, stop, matrices: true };
        let mut inversion = match restart {
            Some((settings, profile, state)) => {
                tracing::info!("resuming after iteration {}", state.history.len());
                let states = world.scatter(states, quakes.len());
                quakes.iter_mut().zip(states).for_each(|(quake, state)| state.restore(quake));
                inputs.profile = profile;
                Inversion::resume(world, &inputs, quakes, settings, state)?
            }
            None => Inversion::locate(world, &inputs, quakes, settings, &mut recorder)?,
        };
        inversion.pairs = pairs;
        recorder.matrices = inversion.settings.checkpoints.matrices;
        let Outcome { settings, model, coverage, state, events, stopwatch: stages } = inversion.run(&mut recorder)?;

        drop(recorder);
        warn_of_weak_results(&state);
        warn_of_extremes(&model);
        let mut summary =
            Map::from_iter([("iterations".into(), json!(state.history)), ("noise".into(), json!(state.noise))]);
        summary.extend((!dropped.is_empty()).then(|| ("differences_left_out_of_files".into(), json!(dropped))));
        summary.extend(study::costs(world, console, &[&stopwatch, &stages]));
        let record = Record {
            command: "invert",
            config: &config::to_text(&settings),
            provenance: &provenance,
            inputs: &inputs,
            model: &model,
            coverage: Some(&coverage),
            corrections: &state.corrections,
            summary,
        };
        study::log_counts(&record.write(world, &self.out, events)?);
        if world.size() > 1 {
            tracing::info!("the root worked alone for {:.2} s", world.time_alone().as_secs_f64());
        }
        console.print(world, || Ok(misfit_table(&state.history)))
    }

    /// Collective.
    fn load(&self, world: &World) -> Result<(Loaded, Vec<EventPair>, Dropped)> {
        let mut study = self.study.load(world)?;
        self.shots.iter().try_for_each(|path| start::fix_shots(world, path, &self.study.reading, &mut study))?;
        let (pairs, dropped) = read_pairs(world, &self.differences, &mut study)?;
        Ok((study, pairs, dropped))
    }

    /// Collective.
    fn estimate(&self, world: &World, console: &Console, mut settings: Settings) -> Result<()> {
        let (mut study, ..) = self.load(world)?;
        start::settle_profile(world, &mut study, &mut settings)?;
        let ranks = self.ranks.map_or(world.size(), |ranks| ranks as usize);
        let estimate = Estimate::from_sample(world, &study.inputs, study.quakes, settings, ranks)?;
        console.print(world, || Ok(format!("{:#}\n", json!(estimate))))
    }

    fn given(&self) -> Result<Table> {
        self.config.given::<Settings>([
            ("iterations", self.iterations.map(Value::from)),
            ("scheme", config::value(&self.scheme)),
            ("start.optimise", self.optimise_1d.then_some(true.into())),
            ("hold_out_events", self.hold_out.map(Value::from)),
        ])
    }

    /// The checkpoint to go on from, once it is known to belong to these inputs and settings.
    fn restart(
        &self,
        checkpoints: &Checkpoints,
        given: Table,
        provenance: &Provenance,
        events: usize,
    ) -> Result<Option<(Restart, Vec<EventState>)>> {
        let out = self.out.display();
        let Some(Checkpoint { config, provenance: earlier, profile, state, events: states }) = checkpoints.latest()?
        else {
            ensure!(
                checkpoints.are_alone(),
                "the output folder {out} is not empty and has no whole checkpoint: choose another"
            );
            checkpoints.discard_from(0);
            return Ok(None);
        };
        let mut table: Table = config::parse(&config)?;
        config::overlay(&mut table, given);
        let (settings, stored): (Settings, Settings) = (config::resolve(table)?, config::parse(&config)?);
        let allowed = Settings { iterations: settings.iterations, checkpoints: settings.checkpoints.clone(), ..stored };
        let mut differences = [provenance.differences(&earlier), config::differences(&settings, &allowed)].concat();
        if differences.is_empty() && states.len() != events {
            differences.push(format!("there are {events} events but were {}", states.len()));
        }
        ensure!(
            differences.is_empty(),
            "cannot resume {out}: {}. Restore that, or start in another folder",
            differences.join("; ")
        );
        let done = state.history.len();
        ensure!(done <= settings.iterations, "{out} has done {done} iterations already: ask for at least as many");
        checkpoints.discard_from(done + 1);
        Ok(Some(((settings, profile, state), states)))
    }
}

/// Logs a run, checkpoints it, and stops it when a signal asks for that.
struct Recorder<'a> {
    world: &'a World,
    console: &'a Console,
    checkpoints: Checkpoints,
    provenance: &'a Provenance,
    stop: StopRequest,
    matrices: bool,
}

impl Observer for Recorder<'_> {
    fn progress(&mut self, stage: &'static str, done: usize, total: usize) {
        self.console.progress(stage, done, total);
    }

    fn measured(&mut self, step: &Step) {
        let median =
            |(name, wave): (&str, Option<WaveMisfit>)| wave.map(|wave| format!("{name} {:.3} s", wave.median_abs_s));
        let medians: Vec<String> =
            [("P", step.misfit.p), ("S", step.misfit.s)].into_iter().filter_map(median).collect();
        tracing::info!("iteration {}: median residual {}", step.iteration, medians.join(", "));
        if let Some(median) = step.differences.and_then(|fit| fit.median_abs_s) {
            tracing::info!("  differential times: median residual {median:.4} s");
        }
    }

    fn wants_rows(&mut self, matrices: &Matrices) -> Result<bool> {
        if self.matrices {
            self.checkpoints.begin_matrices(self.world, matrices)?;
        }
        Ok(self.matrices)
    }

    fn rows(&mut self, orientation: usize, rows: &Compressed) {
        self.checkpoints.add_rows(orientation, rows);
    }

    fn reached(&mut self, inversion: &Inversion) -> Result<()> {
        let done = inversion.iterations_done();
        match inversion.state.history.last() {
            None => log_settings(&inversion.settings),
            Some(step) => {
                let solves =
                    step.solver.iter().map(|solve| format!("{} ({})", solve.iterations, solve.stop.describe()));
                tracing::info!("  LSQR steps: {}", solves.collect::<Vec<_>>().join(", "));
            }
        }
        self.checkpoints.commit(inversion, &config::to_text(&inversion.settings), self.provenance)?;
        if self.stop.arrived(self.world) {
            return Err(Error::stopped(format!(
                "a signal ended the run at the checkpoint of iteration {done}; go on with --resume"
            )));
        }
        Ok(())
    }
}

fn log_settings(settings: &Settings) {
    let table = Table::try_from(settings).expect("settings are plain values");
    for section in ["mesh", "regularisation"] {
        let values = table[section].as_table().into_iter().flatten().map(|(key, value)| format!("{key} = {value}"));
        tracing::info!("{section}: {}", values.collect::<Vec<_>>().join(", "));
    }
}

fn warn_of_weak_results(state: &State) {
    let Some(Step { misfit, held_out, .. }) = state.history.last() else { return };
    for (wave, name, velocity) in [(misfit.p, "P", "Vp"), (misfit.s, "S", "Vs")] {
        if wave.is_none() {
            tracing::warn!("no {name} pick is used, so {velocity} and Vp/Vs are not imaged");
        }
    }
    let worse = |wave: WaveMisfit| wave.median_abs_s > wave.first_median_abs_s;
    if held_out.is_some_and(|fit| fit.p.into_iter().chain(fit.s).any(worse)) {
        tracing::warn!("the 3-D model fits the held-out events worse than the 1-D model does");
    }
}

fn warn_of_extremes(model: &Model) {
    let [low, high] =
        range(model.anomaly.iter().flat_map(|field| field.values()).map(|&value| 100.0 * f64::from(value)));
    if low < -35.0 || high > 35.0 {
        tracing::warn!(
            "anomalies reach {low:.0}% and {high:+.0}%: check the 1-D model (try --optimise-1d) and the phase labels, or raise the damping"
        );
    }
}

fn misfit_table(history: &[Step]) -> String {
    let mut text = String::new();
    let mut row = |label: &str, misfit: &Misfit| {
        let cells = [misfit.p, misfit.s].map(|wave| match wave {
            Some(w) => format!(
                "{:>9} {:>10.4} {:>7.4} {:>7.1}",
                w.picks, w.median_abs_s, w.rms_s, w.variance_reduction_percent
            ),
            None => format!("{:>9} {:>10} {:>7} {:>7}", 0, "-", "-", "-"),
        });
        push_line!(text, "{label:>12} {:>7} {} {}", misfit.events, cells[0], cells[1]);
    };
    history.iter().for_each(|step| row(&step.iteration.to_string(), &step.misfit));
    for step in history.first().into_iter().chain(history.last()) {
        step.held_out.iter().for_each(|misfit| row(&format!("held_out_{}", step.iteration), misfit));
    }
    format!("   iteration  events   p_picks p_median_s p_rms_s  p_vr_%   s_picks s_median_s s_rms_s  s_vr_%\n{text}")
}
