//! The job of `anatomo inspect`: what files are and hold, and what in them would spoil a run.

use std::collections::HashSet;

use serde_json::{Map, Value, json};

use super::Files;
use crate::catalog::{Code, Event, LocalGrid, Station};
use crate::cluster::World;
use crate::error::Result;
use crate::formats::table::push_line;
use crate::formats::{Content, iasp91};
use crate::geo::Position;
use crate::locate::screen;
use crate::stats::range;
use crate::workflow::console::Console;

/// The files to inspect.
pub struct Job {
    /// Print JSON.
    pub json: bool,
    pub files: Files,
}

type Facts = Map<String, Value>;

impl Job {
    pub fn run(self, world: &World, console: &Console) -> Result<()> {
        console.print(world, || {
            if let Some(text) = super::stored::inspect(&self.files, self.json)? {
                return Ok(text);
            }
            if let Some(text) = super::waveform::inspect(&self.files, self.json)? {
                return Ok(text);
            }
            let (mut all, files) = self.facts()?;
            all.extend(super::waveform::channels(&self.files));
            if self.json {
                all.extend([("files".into(), json!(files)), ("warnings".into(), json!(console.warnings()))]);
                return Ok(format!("{:#}\n", Value::Object(all)));
            }
            let mut text: Vec<String> = files.iter().map(shown).collect();
            if files.len() > 1 {
                all.retain(|key, _| ["events", "p_picks", "s_picks", "stations"].contains(&&key[..]));
                text.push(format!("together{}", shown(&all)));
            }
            Ok(text.join("\n"))
        })
    }

    /// Of all files together, and of each. The first with events, or else the first of all, gives the format.
    fn facts(&self) -> Result<(Facts, Vec<Facts>)> {
        let mut files = self.files.read()?;
        if files.contents().any(|content| !content.stations.is_empty()) {
            files.add_companions()?;
        }
        let grid = files.grid();
        let earth = files.earth().transpose();
        let troubles = [files.settle_hemispheres().err(), files.ensure_associated().err(), earth.clone().err()];
        troubles.into_iter().flatten().for_each(|trouble| tracing::warn!("{trouble}"));
        let each: Vec<Facts> = files.contents().map(|content| file_facts(content, grid)).collect();
        let has = |facts: &&Facts, key: &str| facts[key] != 0;
        let main = each.iter().find(|facts| has(facts, "p_picks") || has(facts, "s_picks"));
        let mut all = main.or(each.iter().find(|facts| has(facts, "events"))).unwrap_or(&each[0]).clone();
        for key in ["p_picks", "s_picks"] {
            all[key] = each.iter().filter_map(|facts| facts[key].as_u64()).sum::<u64>().into();
        }
        let listed: HashSet<_> =
            files.contents().flat_map(|content| &content.stations).map(|s| s.station.name.clone()).collect();
        let study = files.into_study()?;
        all["events"] = study.events.len().into();
        if !listed.is_empty() {
            all["stations"] = listed.len().into();
        }
        let mut faults = study.faults(&World::solo());
        let known = study.network.stations.len();
        if study.events.iter().flat_map(|event| &event.picks).any(|pick| (pick.station as usize) < known) {
            faults.extend(screen(
                &study,
                &earth.ok().flatten().map_or_else(iasp91, |earth| earth.profile),
                grid.is_some(),
            ));
        }
        faults.iter().for_each(|fault| tracing::warn!("{fault}"));
        Ok((all, each))
    }
}

/// The counts are of every pick, whatever its weight and whether or not it has an event.
fn file_facts(content: &Content, grid: Option<LocalGrid>) -> Facts {
    let events = &content.catalog.events;
    let grid = grid.filter(|_| content.is_local);
    let picks = || events.iter().flat_map(|event| &event.picks);
    let mut counts = content.unassociated;
    picks().for_each(|pick| counts[pick.phase.wave()] += 1);
    let listed: HashSet<&str> = content.stations.iter().map(|listed| &listed.station.name[..]).collect();
    let labels = content.catalog.labels.names().iter().map(|label| Code::of(label));
    let picked: HashSet<_> = labels.map(|code| (code.network, code.station)).collect();
    let times = || events.iter().filter_map(|event| event.reference);
    let earth = content.earth.as_ref().and_then(|earth| earth.as_ref().ok());
    let columns =
        content.columns.columns.iter().map(|column| json!({ "title": column.title, "read_as": column.read_as }));
    let columns: Vec<Value> = columns.collect();
    let facts = json!({
        "file": content.path.display().to_string(),
        "format": content.format.name(),
        "events": events.len(),
        "p_picks": counts[0],
        "s_picks": counts[1],
        "stations": if listed.is_empty() { picked.len() } else { listed.len() },
        "located_events": events.iter().filter(|event| event.position.is_some()).count(),
        "unassociated_picks": content.unassociated[0] + content.unassociated[1],
        "zero_weight_picks": picks().filter(|pick| pick.weight == 0.0).count(),
        "other_readings": content.catalog.other_readings,
        "faulty_events": content.flaws.events,
        "time_span": times().min().zip(times().max()).map(|(first, last)| [first.to_string(), last.to_string()]),
        "first_event": events.first().map(|event| event_facts(event, grid)),
        "first_station": content.stations.first().map(|listed| station_facts(&listed.station, grid)),
        "model": earth.map(|earth| {
            let of = |value: fn(&crate::model::ProfileRow) -> f64| range(earth.profile.rows().iter().map(value)).map(short);
            json!({ "depth_km": of(|row| row.depth_km), "vp": of(|row| row.vp), "vs": of(|row| row.vs), "density": earth.densities.is_some() })
        }),
        "model_3d": content.cube.as_ref().map(|cube| grid_facts(&cube.axes.each_ref().map(|axis| &axis[..]), grid)),
        "topography": content.topography.as_ref().map(|map| grid_facts(&[&map.longitudes, &map.latitudes], grid)),
        "columns": (!columns.is_empty()).then_some(columns),
    });
    facts
        .as_object()
        .into_iter()
        .flatten()
        .filter(|(_, value)| !value.is_null())
        .map(|(key, value)| (key.clone(), value.clone()))
        .collect()
}

fn short(value: f64) -> f64 {
    (value * 1e6).round() / 1e6 + 0.0
}

fn place_facts(position: Position, grid: Option<LocalGrid>) -> Facts {
    let pairs = match grid.map(|grid| (grid.coordinates(position), grid.unit.name())) {
        Some(([x, y, _], unit)) => [(format!("x_{unit}"), x), (format!("y_{unit}"), y)],
        None => [("latitude".into(), position.latitude), ("longitude".into(), position.longitude)],
    };
    pairs.into_iter().map(|(key, value)| (key, short(value).into())).collect()
}

fn event_facts(event: &Event, grid: Option<LocalGrid>) -> Facts {
    let mut facts = Facts::new();
    facts.extend((!event.name.is_empty()).then(|| ("event".into(), json!(event.name))));
    facts
        .extend(event.reference.filter(|_| event.has_origin_time).map(|time| ("time".into(), time.to_string().into())));
    if let Some(position) = event.position {
        facts.extend(place_facts(position, grid));
        facts.insert("depth_km".into(), short(position.depth_km).into());
    }
    facts.extend(event.magnitude.map(|magnitude| ("magnitude".into(), magnitude.into())));
    facts
}

fn station_facts(station: &Station, grid: Option<LocalGrid>) -> Facts {
    let mut facts = Facts::from_iter([("station".into(), json!(station.name))]);
    facts.extend(place_facts(station.position, grid));
    facts.insert("elevation_m".into(), short(station.elevation_m()).into());
    facts
}

fn grid_facts(axes: &[&[f64]], grid: Option<LocalGrid>) -> Facts {
    let ends: Vec<[f64; 2]> = axes.iter().map(|axis| range(axis.iter().copied())).collect();
    let names = ["longitude", "latitude", "depth_km"].map(String::from);
    let mut facts: Facts = names.into_iter().zip(ends.iter().map(|ends| json!(ends.map(short)))).collect();
    if let Some(grid) = grid {
        let xs = ends[0].map(|longitude| grid.coordinates(Position { latitude: 0.0, longitude, depth_km: 0.0 })[0]);
        let ys = ends[1].map(|latitude| grid.coordinates(Position { latitude, longitude: 0.0, depth_km: 0.0 })[1]);
        let unit = grid.unit.name();
        facts.extend([(format!("x_{unit}"), json!(xs.map(short))), (format!("y_{unit}"), json!(ys.map(short)))]);
    }
    facts.insert("nodes".into(), axes.iter().map(|axis| axis.len()).collect());
    facts
}

/// The file's name, then a line for each fact that is not nothing.
fn shown(facts: &Facts) -> String {
    fn plain(value: &Value) -> String {
        match value {
            Value::String(text) => text.clone(),
            Value::Array(items) => {
                items.iter().map(plain).collect::<Vec<_>>().join(if items[0].is_u64() { " x " } else { " to " })
            }
            Value::Object(parts) => {
                parts.iter().map(|(key, part)| format!("{key} {}", plain(part))).collect::<Vec<_>>().join(", ")
            }
            other => other.to_string(),
        }
    }
    let mut text = facts.get("file").map(plain).unwrap_or_default() + "\n";
    for (key, value) in facts.iter().filter(|(key, value)| *key != "file" && **value != 0 && **value != json!({})) {
        match value {
            Value::Array(columns) if key == "columns" => {
                for column in columns {
                    let read_as = column["read_as"].as_str().unwrap_or("not used");
                    push_line!(text, "  {:20}`{}`: {read_as}", "column", plain(&column["title"]));
                }
            }
            _ => push_line!(text, "  {:20}{}", key.replace('_', " "), plain(value)),
        }
    }
    text
}
