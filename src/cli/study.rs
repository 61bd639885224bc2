//! The input flags that every command on picks shares, and the end of such a command.

mod model;

use std::path::{Path, PathBuf};

use serde_json::{Map, Value, json};

pub use model::{Models, Source, is_run};

use super::console::Console;
use crate::catalog::{Event, LocalGrid, Station, Study, some_of};
use crate::cluster::World;
use crate::error::{Result, bail, ensure};
use crate::formats::{self, Collection, Reading, Role};
use crate::locate::{Inputs, Quake};
use crate::model::Topography;
use crate::stopwatch::Stopwatch;
use crate::store::Provenance;

#[derive(clap::Args, Default, Clone)]
pub struct StudyArguments {
    /// Arrival times in any format, gzipped or not; several files are merged
    #[arg(long, required = true, num_args = 1.., value_name = "FILE")]
    pub picks: Vec<PathBuf>,
    /// Station list; several files are merged. TomoATT's picks need none
    #[arg(long, num_args = 1.., value_name = "FILE")]
    pub stations: Vec<PathBuf>,
    /// Origins for the picks, matched by name or time: event.dat, a HYPO71 summary, an events.csv
    #[arg(long, num_args = 1.., value_name = "FILE")]
    pub events: Vec<PathBuf>,
    /// Velocity model: a 1-D or 3-D file, ak135, iasp91, or a finished run with its station corrections
    #[arg(long, value_name = "FILE|DIR")]
    pub model: Option<PathBuf>,
    /// 3-D model on top of the 1-D one: CSV, NetCDF or a finished run
    #[arg(long, value_name = "FILE|DIR")]
    pub model_3d: Option<PathBuf>,
    /// Elevations that keep sources underground: NetCDF, ESRI ASCII, XYZ or CSV
    #[arg(long, value_name = "FILE")]
    pub topography: Option<PathBuf>,
    #[command(flatten)]
    pub reading: Reading,
}

/// A study, shared out between the ranks.
pub struct Loaded {
    pub inputs: Inputs,
    pub provenance: Provenance,
    /// Without `--model` or `--model-3d` the profile is iasp91, as a placeholder.
    pub model_given: bool,
    /// This rank's events.
    pub quakes: Vec<Quake>,
}

impl StudyArguments {
    /// Collective: the root reads the files.
    pub fn load(&self, world: &World) -> Result<Loaded> {
        let mut events = Vec::new();
        let (inputs, provenance) = world.share_from_root(|| self.read(&mut events))?;
        let quakes = Quake::scatter(world, events, &inputs.network);
        Ok(Loaded { inputs, provenance, model_given: self.model.is_some() || self.model_3d.is_some(), quakes })
    }

    fn read(&self, all_events: &mut Vec<Event>) -> Result<(Inputs, Provenance)> {
        let models = Models::open(self.model.as_deref(), self.model_3d.as_deref())?;
        let mut files = Collection::new(&self.reading, models.grid());
        files.add(&self.stations, Role::Stations)?;
        files.add(&self.picks, Role::Picks)?;
        files.add(&self.events, Role::Events)?;
        let provenance = self.provenance(files.add_companions()?)?;
        files.settle_hemispheres()?;
        files.ensure_associated()?;
        files.log_other_readings();
        let (local, study) = (files.grid(), files.into_study()?);
        ensure_usable(&study, self.stations.is_empty())?;
        study.faults().iter().for_each(|fault| tracing::warn!("{fault}"));
        let Study { mut network, events } = study;
        let picks: usize = events.iter().map(|event| event.picks.len()).sum();
        tracing::info!("read {} events, {picks} picks and {} stations", events.len(), network.stations.len());
        models.correct(&mut network.stations);
        let (profile, volume) = models.read(&self.reading, local)?;
        let profile = profile.unwrap_or_else(|| formats::earth::iasp91().profile);
        let topography =
            self.topography.as_deref().map(|path| self.ground(path, &network.stations, local)).transpose()?;
        *all_events = events;
        Ok((Inputs { network, profile, volume, topography, local }, provenance))
    }

    fn ground(&self, path: &Path, stations: &[Station], local: Option<LocalGrid>) -> Result<Topography> {
        let places: Vec<_> = stations.iter().map(|station| station.position).collect();
        let Some(topography) = formats::read_topography(path, &self.reading, local)?.around(&places) else {
            bail!("{} does not reach the stations: check its latitudes and longitudes", path.display())
        };
        Ok(topography)
    }

    /// `companions` are event files that were found beside the picks.
    fn provenance(&self, companions: Vec<PathBuf>) -> Result<Provenance> {
        let mut provenance = Provenance::default();
        let files = [
            ("picks", &self.picks[..]),
            ("stations", &self.stations),
            ("events", &self.events),
            ("events", &companions),
            ("model", self.model.as_slice()),
            ("model-3d", self.model_3d.as_slice()),
            ("topography", self.topography.as_slice()),
        ];
        for (flag, paths) in files {
            paths.iter().try_for_each(|path| provenance.add_file(flag, path))?;
        }
        self.reading.given().into_iter().for_each(|(flag, value)| provenance.add_value(flag, value));
        Ok(provenance)
    }
}

fn ensure_usable(Study { network, events }: &Study, lacks_list: bool) -> Result<()> {
    let mut picks = events.iter().flat_map(|event| &event.picks).peekable();
    ensure!(picks.peek().is_some(), "the files of --picks hold no P or S pick");
    ensure!(
        !network.stations.is_empty(),
        "{}",
        if lacks_list { "give a station list with --stations" } else { "the station list is empty" }
    );
    ensure!(
        picks.any(|pick| (pick.station as usize) < network.stations.len()),
        "no pick is at a station of the station list: the picks have {}, and the list has {}",
        some_of(&network.unknown),
        some_of(network.stations.iter().map(|station| &station.name))
    );
    Ok(())
}

/// Collective: the entries of `summary.json` that say what a run cost and what it warned of.
pub fn costs(world: &World, console: &Console, stages: &[&Stopwatch]) -> Map<String, Value> {
    let mut seconds = Map::new();
    for &(stage, time) in stages.iter().flat_map(|stopwatch| stopwatch.stages()) {
        let before = seconds.get(stage).and_then(Value::as_f64).unwrap_or(0.0);
        seconds.insert(stage.into(), json!(((before + time) * 1e3).round() / 1e3));
    }
    let (traffic, mut memory) = (world.traffic(), [crate::cluster::peak_memory_bytes()]);
    world.sum(&mut memory);
    Map::from_iter([
        ("ranks".into(), json!(world.size())),
        ("instruction_set".into(), json!(crate::simd::Isa::best().name())),
        ("seconds".into(), seconds.into()),
        ("peak_memory_bytes".into(), json!(memory[0])),
        ("root_traffic".into(), json!(traffic)),
        ("warnings".into(), json!(console.warnings())),
    ])
}

/// Logs how many events and picks were used, and why the others were not.
pub fn log_counts(summary: &Map<String, Value>) {
    for (key, label) in [("events", "events"), ("p_picks", "P picks"), ("s_picks", "S picks")] {
        let counts = summary.get(key).and_then(Value::as_object).into_iter().flatten();
        tracing::info!(
            "{label}: {}",
            counts.map(|(status, count)| format!("{count} {status}")).collect::<Vec<_>>().join(", ")
        );
    }
}
