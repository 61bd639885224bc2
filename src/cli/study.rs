//! The input flags that every command on picks shares, and the end of such a command.

use std::path::PathBuf;

use serde_json::{Map, Value, json};

use super::console::Console;
use crate::catalog::{Event, Study};
use crate::cluster::World;
use crate::error::Result;
use crate::formats;
use crate::locate::{Inputs, Quake};
use crate::stopwatch::Stopwatch;
use crate::store::Provenance;

#[derive(clap::Args, Default, Clone)]
pub struct StudyArguments {
    /// Arrival times; several files are merged
    #[arg(long, required = true, num_args = 1.., value_name = "FILE")]
    pub picks: Vec<PathBuf>,
    /// Station list; several files are merged
    #[arg(long, required = true, num_args = 1.., value_name = "FILE")]
    pub stations: Vec<PathBuf>,
    /// 1-D velocity model
    #[arg(long, value_name = "FILE")]
    pub model: Option<PathBuf>,
    /// 3-D model, on top of the 1-D one
    #[arg(long, value_name = "FILE")]
    pub model_3d: Option<PathBuf>,
}

/// A study, shared out between the ranks.
pub struct Loaded {
    pub inputs: Inputs,
    pub provenance: Provenance,
    /// Without `--model` the profile is iasp91, as a placeholder.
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
        Ok(Loaded { inputs, provenance, model_given: self.model.is_some(), quakes })
    }

    fn read(&self, all_events: &mut Vec<Event>) -> Result<(Inputs, Provenance)> {
        let profile =
            self.model.as_deref().map_or_else(|| Ok(formats::earth::iasp91().profile), formats::read_profile)?;
        let volume = self.model_3d.as_ref().map(|path| formats::read_volume(path, &profile)).transpose()?;
        let Study { network, events } = formats::read_study(&self.picks, &self.stations)?;
        let picks: usize = events.iter().map(|event| event.picks.len()).sum();
        tracing::info!("read {} events, {picks} picks and {} stations", events.len(), network.stations.len());
        *all_events = events;
        let mut provenance = Provenance::default();
        let files = [
            ("picks", &self.picks[..]),
            ("stations", &self.stations),
            ("model", self.model.as_slice()),
            ("model-3d", self.model_3d.as_slice()),
        ];
        for (flag, paths) in files {
            paths.iter().try_for_each(|path| provenance.add_file(flag, path))?;
        }
        Ok((Inputs { network, profile, volume, topography: None }, provenance))
    }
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
