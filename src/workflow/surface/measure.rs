//! The job of `anatomo surface measure`: delays from the records of distant earthquakes.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

use serde::{Deserialize, Serialize};
use serde_json::{Map, json};

use super::{finish, in_words, tally};
use crate::catalog::{Station, StationList, Time};
use crate::cluster::World;
use crate::error::{Error, Result, ensure};
use crate::formats::surface::{read_events, read_layers, tables};
use crate::formats::waveform::Archive;
use crate::formats::{read_stations, write_stations};
use crate::signal::{Origin, Trace, merge};
use crate::stopwatch::Stopwatch;
use crate::store::Folder;
use crate::surface::measure::{Expected, Measured, Settings, Teleseism, Verdict, measure};
use crate::workflow::config::Overrides;
use crate::workflow::config::{self};
use crate::workflow::console::Console;
use crate::workflow::summary::costs;

/// Rayleigh waves from anywhere have passed this long after the origin, in s.
const PASSED_S: f64 = 10_000.0;

/// The records to measure.
pub struct Job {
    /// Folders or files of SAC or miniSEED records, with any StationXML or pole-zero files.
    pub waveforms: Vec<PathBuf>,
    /// CSV with event, time, latitude and longitude.
    pub events: Option<PathBuf>,
    /// Station list.
    pub stations: Option<PathBuf>,
    /// The 1-D model whose dispersion is the first guess within the array.
    pub model: PathBuf,
    /// A new or empty folder for the delays, the lists that `surface map` needs and a report.
    pub out: Option<PathBuf>,
    pub settings: Overrides,
}

/// A vertical segment of a file, without its samples.
#[derive(Serialize, Deserialize)]
struct Segment {
    span: [Time; 2],
    origin: Option<Origin>,
}

impl Job {
    /// Every rank reads the records of its own earthquakes.
    pub fn run(self, world: &World, console: &Console) -> Result<()> {
        let mut stopwatch = Stopwatch::start();
        let folder = world.on_root(|| self.out.as_deref().map(Folder::create).transpose())?.flatten();
        let (settings, earth, stations, listed) = world.share_from_root(|| {
            let given = self.settings.table::<Settings>()?;
            let stations = self.stations.as_deref().map(read_stations).transpose()?.unwrap_or_default();
            let listed = self.events.as_deref().map(listed_earthquakes).transpose()?;
            Ok((config::resolve::<Settings>(given)?.checked()?, read_layers(&self.model)?, stations, listed))
        })?;
        let expected = Expected::of(&earth)?;
        let roster = StationList::of(stations)?;
        let archive = world.agree(Archive::open(&self.waveforms))?;
        let index = world.map(archive.files.len(), |file| {
            let segment = |trace: Trace| Segment { span: [trace.start, trace.end()], origin: trace.event };
            Ok(verticals(&archive, file)?.map(segment).collect())
        });
        let index: Vec<Vec<Segment>> = index.into_iter().collect::<Result<_>>()?;
        ensure!(index.iter().any(|segments| !segments.is_empty()), "none of the records is of a vertical component");
        let earthquakes = listed.map_or_else(|| earthquakes_of_headers(&index), Ok)?;
        stopwatch.lap("reading");

        let outcomes = world.map(earthquakes.len(), |event| {
            console.progress("measuring", event, earthquakes.len());
            let mut traces = records_of(&earthquakes[event], &archive, &index)?;
            for trace in &mut traces {
                let listed = roster
                    .find(&trace.codes.station_name())
                    .map(|station| roster.stations()[station as usize].position);
                trace.station = listed.or(trace.station);
            }
            Ok(measure(&earthquakes[event], traces, &expected, &settings))
        });
        console.progress("measuring", 1, 1);
        let events: Vec<_> = earthquakes.into_iter().zip(outcomes.into_iter().collect::<Result<Vec<_>>>()?).collect();
        stopwatch.lap("measuring");
        let counts = world.on_root(|| account(&events))?;
        let costs = costs(world, console, &[&stopwatch]);
        console.print(world, || {
            let Some(folder) = folder else { return Ok(tables::delays(&events)) };
            let mut summary = counts.unwrap_or_default();
            let config = config::to_text(&settings);
            summary.extend(costs);
            write_tables(&folder, &events)?;
            finish(&folder, &config, summary, &crate::report::surface::delays(&events, &console.warnings(), &config))?;
            Ok(tables::plane_waves(&events))
        })
    }
}

fn verticals(archive: &Archive, file: usize) -> Result<impl Iterator<Item = Trace> + use<>> {
    let upright = |trace: &Trace| trace.direction().is_some_and(|direction| direction.dip.abs() > 80.0);
    Ok(archive.read(&archive.files[file])?.into_iter().filter(upright))
}

fn listed_earthquakes(path: &Path) -> Result<Vec<Teleseism>> {
    let events = read_events(path, true)?.into_iter();
    Ok(events
        .filter_map(|event| Some(Teleseism { name: event.name, time: event.time?, position: event.position }))
        .collect())
}

/// Each is named by its origin time.
fn earthquakes_of_headers(index: &[Vec<Segment>]) -> Result<Vec<Teleseism>> {
    let mut earthquakes: Vec<Teleseism> = Vec::new();
    let mut nameless = 0;
    for Segment { origin, .. } in index.iter().flatten() {
        match origin.and_then(|origin| Some((origin, origin.time?))) {
            None => nameless += 1,
            Some((origin, _)) if earthquakes.iter().any(|known| known.matches(&origin)) => {}
            Some((origin, time)) => {
                let stamp = time.plus(0.5).civil().strftime("%Y%m%d-%H%M%S").to_string();
                let same_name = earthquakes.iter().filter(|known| known.name.starts_with(&stamp)).count();
                let name = if same_name == 0 { stamp } else { format!("{stamp}-{}", same_name + 1) };
                earthquakes.push(Teleseism { name, time, position: origin.position() });
            }
        }
    }
    ensure!(!earthquakes.is_empty(), "no record's header has an earthquake's place and origin time: give --events");
    if nameless > 0 {
        tracing::warn!(
            "{nameless} records name no earthquake, and are used only where they overlap one that others name"
        );
    }
    earthquakes.sort_by_key(|earthquake| earthquake.time);
    Ok(earthquakes)
}

/// The vertical records of the hours after an earthquake, but for those whose headers name another.
fn records_of(earthquake: &Teleseism, archive: &Archive, index: &[Vec<Segment>]) -> Result<Vec<Trace>> {
    let from = earthquake.time.plus(-PASSED_S / 4.0);
    let to = earthquake.time.plus(PASSED_S);
    let belongs = |[start, end]: [Time; 2], origin: Option<Origin>| {
        start < to && earthquake.time < end && origin.is_none_or(|origin| earthquake.matches(&origin))
    };
    let mut traces = Vec::new();
    for file in (0..index.len()).filter(|&file| index[file].iter().any(|own| belongs(own.span, own.origin))) {
        let own = verticals(archive, file)?.filter(|trace| belongs([trace.start, trace.end()], trace.event));
        traces.extend(own.map(|trace| trace.cut(from, to)));
    }
    Ok(merge(traces))
}

/// Logs what was kept and dropped, and returns it for `summary.json`. It is an error if nothing was kept.
fn account(events: &[(Teleseism, Measured)]) -> Result<Map<String, serde_json::Value>> {
    let skipped = events.iter().flat_map(|(_, measured)| &measured.skipped);
    let skipped = tally(skipped.map(|(_, reason)| reason.split(':').next().unwrap_or(reason)));
    if !skipped.is_empty() {
        tracing::warn!("records are left out: {}", in_words(&skipped));
    }
    let mut measured = Vec::new();
    for (earthquake, outcome) in events {
        match &outcome.delays {
            Ok(delays) => measured.push(delays),
            Err(reason) => tracing::warn!("event {} is left out: {reason}", earthquake.name),
        }
    }
    if measured.iter().any(|delays| !delays.corrected) {
        tracing::warn!(
            "records without responses are compared as they are, which is right only if their sensors are alike"
        );
    }
    let verdicts = measured.iter().flat_map(|delays| &delays.periods).flat_map(|row| &row.measurements);
    let verdicts = tally(verdicts.map(|own| own.verdict.name()));
    if !verdicts.contains_key(Verdict::Kept.name()) {
        return Err(Error::new(format!("no delay could be measured. {}", in_words(&verdicts)).trim_end()));
    }
    tracing::info!("{} events; measurements: {}", measured.len(), in_words(&verdicts));
    Ok(Map::from_iter([
        ("command".into(), json!("surface measure")),
        ("events".into(), json!({"measured": measured.len(), "left_out": events.len() - measured.len()})),
        ("records_left_out".into(), json!(skipped)),
        ("measurements".into(), json!(verdicts)),
    ]))
}

fn write_tables(folder: &Folder, events: &[(Teleseism, Measured)]) -> Result<()> {
    let mut stations: BTreeMap<&str, &Station> = BTreeMap::new();
    let mut moved = BTreeMap::new();
    for station in
        events.iter().filter_map(|(_, measured)| measured.delays.as_ref().ok()).flat_map(|delays| &delays.stations)
    {
        let first = stations.entry(&station.name).or_insert(station);
        if crate::geo::Geodesic::between(first.position, station.position).distance_km > 0.5 {
            *moved.entry(station.name.as_str()).or_default() += 1;
        }
    }
    if !moved.is_empty() {
        tracing::warn!(
            "stations.csv has each station's first place, but these records were made elsewhere: {}",
            in_words(&moved)
        );
    }
    folder.write("delays.csv", tables::delays(events))?;
    folder.write("stations.csv", write_stations(&stations.into_values().cloned().collect::<Vec<_>>()))?;
    folder.write("events.csv", tables::earthquakes(events))?;
    folder.write("measurements.csv", tables::measurements(events))?;
    folder.write("periods.csv", tables::plane_waves(events))
}
