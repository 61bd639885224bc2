//! The parts of `summary.json` and of the log that all jobs share.

use serde_json::{Map, Value, json};

use super::Console;
use crate::cluster::World;
use crate::locate::Fault;
use crate::stopwatch::Stopwatch;

/// Collective: the entries of `summary.json` that say what a run cost and what it warned of.
pub fn costs(world: &World, console: &Console, stages: &[&Stopwatch]) -> Map<String, Value> {
    let mut seconds = Map::new();
    for &(stage, time) in stages.iter().flat_map(|stopwatch| stopwatch.stages()) {
        let before = seconds.get(stage).and_then(Value::as_f64).unwrap_or(0.0);
        seconds.insert(stage.into(), json!(((before + time) * 1e3).round() / 1e3));
    }
    let traffic = world.traffic();
    let own = crate::cluster::peak_memory_bytes();
    let mut memory = [own];
    world.sum(&mut memory);
    Map::from_iter([
        ("ranks".into(), json!(world.size())),
        ("instruction_set".into(), json!(crate::simd::Isa::best().name())),
        ("seconds".into(), seconds.into()),
        ("peak_memory_bytes".into(), json!(memory[0])),
        ("root_peak_memory_bytes".into(), json!(own)),
        ("root_traffic".into(), json!(traffic)),
        ("warnings".into(), json!(console.warnings())),
    ])
}

/// Names each faulty station, with the evidence.
pub fn warn_of_faults(faults: &[Fault]) {
    for Fault { evidence, .. } in faults {
        tracing::warn!(
            "{evidence}. These picks are left out: mend them, or keep them with --set screen_stations=false"
        );
    }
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
    let [at_limit, undetermined] = ["at_limit", "undetermined"].map(|key| summary["depths"][key].as_u64().unwrap_or(0));
    if at_limit + undetermined > 0 {
        tracing::info!("depths: {undetermined} are not determined, and {at_limit} are at the ground or another limit");
    }
    let phases = summary.get("modelled_phases").and_then(Value::as_object).into_iter().flatten();
    if phases.clone().any(|(name, _)| name.len() > 1) {
        let counts: Vec<String> = phases.map(|(name, count)| format!("{count} {name}")).collect();
        tracing::info!("modelled as {}; {} labels overruled", counts.join(", "), summary["labels_overruled"]);
    }
}
