//! What `inspect` says of a waveform or response file.

use std::path::Path;

use serde_json::{Map, Value, json};

use super::{Channel, Kind, read_channels, read_traces, recognise};
use crate::error::Result;
use crate::signal::{Motion, Response, Stage, Trace};

const FREQUENCIES_HZ: [f64; 3] = [0.01, 0.1, 1.0];

/// The file's name, its format, and its `segments` or `channels`; `None` if it is of no [`Kind`].
pub fn describe(path: &Path) -> Result<Option<Map<String, Value>>> {
    // A pipe cannot be read twice.
    let Some(kind) = path.is_file().then(|| recognise(path)).transpose()?.flatten() else { return Ok(None) };
    let named = |channel: &&Channel| kind == Kind::PoleZero || !channel.codes.channel.is_empty();
    let (key, entries): (_, Vec<Value>) = match kind {
        Kind::Sac | Kind::MiniSeed => ("segments", read_traces(path)?.iter().map(segment).collect()),
        Kind::PoleZero | Kind::StationXml => {
            ("channels", read_channels(path)?.iter().filter(named).map(channel).collect())
        }
    };
    let format = ["sac", "miniseed", "pole-zero", "stationxml"][kind as usize];
    let facts = [("file", json!(path.display().to_string())), ("format", json!(format)), (key, json!(entries))];
    Ok(Some(facts.into_iter().map(|(key, value)| (key.to_owned(), value)).collect()))
}

fn segment(trace: &Trace) -> Value {
    let [min, max] = crate::stats::range(trace.samples.iter().copied());
    json!({
        "id": trace.codes.to_string(),
        "start": trace.start.to_string(),
        "end": trace.end().to_string(),
        "rate_hz": crate::stats::significant(1.0 / trace.step_s, 13),
        "samples": trace.samples.len(),
        "min": min,
        "max": max,
        "sum": trace.samples.iter().sum::<f64>(),
        "azimuth": trace.direction().map(|direction| direction.azimuth),
        "dip": trace.direction().map(|direction| direction.dip),
    })
}

fn channel(channel: &Channel) -> Value {
    let response = channel.response.as_ref();
    let roots = response.into_iter().flat_map(|response| &response.stages).fold([0, 0], |counts, stage| match stage {
        Stage::Analogue { zeros, poles } => [counts[0] + zeros.len(), counts[1] + poles.len()],
        _ => counts,
    });
    let point = |response: &Response, hz: f64| {
        let (amplitude, phase) = response.at(hz, Motion::Displacement).to_polar();
        json!({"frequency_hz": hz, "counts_per_m": amplitude, "phase_deg": phase.to_degrees()})
    };
    json!({
        "id": channel.file_name.clone().unwrap_or_else(|| channel.codes.to_string()),
        "start": channel.start.map(|time| time.to_string()),
        "end": channel.end.map(|time| time.to_string()),
        "azimuth": channel.orientation.map(|direction| direction.azimuth),
        "dip": channel.orientation.map(|direction| direction.dip),
        "zeros": roots[0],
        "poles": roots[1],
        "gain": response.map(|response| response.gain),
        "response": response.map(|response| FREQUENCIES_HZ.map(|hz| point(response, hz))),
    })
}
