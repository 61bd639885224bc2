//! Delays and station-to-station times, tied to their stations and events.

use std::collections::{BTreeMap, HashMap};
use std::path::{Path, PathBuf};

use super::Place;
use crate::catalog::{Event, Station, StationList, Time};
use crate::error::{Error, Result, ensure};
use crate::formats::table::{Column, Table};
use crate::formats::text::Text;
use crate::formats::{ReadOptions, read_catalog};
use crate::geo::Position;
use crate::surface::dispersion::check_period;
use crate::surface::map::{Delay, Source, Survey};

/// No delay or travel time is longer, in s.
const LONGEST_S: f64 = 1e5;

pub struct ListedEvent {
    pub name: String,
    pub position: Position,
    pub time: Option<Time>,
}

/// `event,latitude,longitude`, and `time` if it is `timed`. Events without names are numbered from 1.
pub fn read_events(path: &Path, timed: bool) -> Result<Vec<ListedEvent>> {
    let table = Table::new(Text::open(path)?)?;
    if table.find(&["event"]).is_none() && Place::of(&table).is_err() {
        return located_events(path, timed);
    }
    let name = table.find(&["event", "name", "id"]);
    let place = Place::of(&table)?;
    let time = timed.then(|| table.require(&["time", "origin_time"])).transpose()?;
    let mut events = Vec::new();
    let mut places = HashMap::new();
    table.for_each(|row| {
        let name = name.map_or_else(|| Ok((events.len() + 1).to_string()), |name| row.text(name).map(str::to_owned))?;
        let position = place.read(row)?;
        match places.insert(name.clone(), position) {
            Some(before) => ensure!(before == position, "event {name} is listed at two places: rename one"),
            None => events.push(ListedEvent { name, position, time: time.map(|time| row.time(time)).transpose()? }),
        }
        Ok(())
    })?;
    ensure!(!events.is_empty(), "{}: the file lists no event", path.display());
    Ok(events)
}

/// From a catalogue in another program's format.
fn located_events(path: &Path, timed: bool) -> Result<Vec<ListedEvent>> {
    let listed = |event: Event| {
        let time = event.reference.filter(|_| event.has_origin_time);
        let position = event.position.filter(|_| time.is_some() || !timed);
        let lacking = || Error::new(format!("{}: event {} lacks its place or origin time", path.display(), event.name));
        Ok(ListedEvent { position: position.ok_or_else(lacking)?, name: event.name, time })
    };
    read_catalog(&[path.to_owned()], &ReadOptions::default())?.into_iter().map(listed).collect()
}

/// The rows that are left out as they are read: for each reason, how many, and the first name that it concerns.
pub type Dropped = BTreeMap<&'static str, (usize, String)>;

/// Reads files of `event,station,period_s,delay_s` or of `station1,station2,period_s,time_s`, each with
/// `uncertainty_s` if it has one. An event that is not listed may be a station, which then acts as a source.
pub fn read_survey(paths: &[PathBuf], stations: Vec<Station>, events: &[ListedEvent]) -> Result<(Survey, Dropped)> {
    let roster = StationList::of(stations)?;
    let mut known = HashMap::<String, Option<u32>>::new();
    let mut find = |name: &str| {
        known.get(name).copied().unwrap_or_else(|| *known.entry(name.to_owned()).or_insert(roster.find(name)))
    };
    let stations = roster.stations().to_vec();
    let events: HashMap<&str, Position> = events.iter().map(|event| (event.name.as_str(), event.position)).collect();
    let mut survey = Survey { stations, ..Survey::default() };
    let mut dropped = Dropped::new();
    let mut numbers: [HashMap<String, u32>; 2] = Default::default();
    for path in paths {
        let table = Table::new(Text::open(path)?)?;
        let (timed, [sender, receiver, time]) = columns(&table)?;
        let period = table.require(&["period_s", "period"])?;
        let uncertainty = table.find(&["uncertainty_s", "uncertainty", "error_s", "sigma_s"]);
        table.for_each(|row| {
            let name = row.text(sender)?;
            let period_s = row.number(period)?;
            let uncertainty_s = row.optional_number(uncertainty)?;
            check_period(period_s)?;
            ensure!(
                uncertainty_s.is_none_or(|given| (0.0..LONGEST_S).contains(&given)),
                "the uncertainty is negative, or not in s"
            );
            let mut drop = |reason, name: &str| {
                dropped.entry(reason).or_insert_with(|| (0, name.to_owned())).0 += 1;
                Ok(())
            };
            let Some(time_s) = row.optional_number(Some(time))? else { return drop("no_value", name) };
            ensure!(time_s.abs() < LONGEST_S, "a time of {time_s} is past the limit of {LONGEST_S} s");
            let Some(station) = find(row.text(receiver)?) else {
                return drop("unknown_station", row.text(receiver)?);
            };
            let numbers = &mut numbers[usize::from(timed)];
            if !numbers.contains_key(name) {
                let listed = events.get(name).filter(|_| !timed).map(|&position| (position, None));
                let found =
                    listed.or_else(|| find(name).map(|own| (survey.stations[own as usize].position, Some(own))));
                let Some((position, station)) = found else {
                    return drop(if timed { "unknown_station" } else { "unknown_event" }, name);
                };
                numbers.insert(name.to_owned(), survey.sources.len() as u32);
                survey.sources.push(Source { name: name.to_owned(), position, station, timed });
            }
            if timed && survey.sources[numbers[name] as usize].station == Some(station) {
                return drop("same_station_twice", name);
            }
            survey.delays.push(Delay { source: numbers[name], station, period_s, time_s, uncertainty_s });
            Ok(())
        })?;
    }
    let reasons: Vec<String> = dropped
        .iter()
        .map(|(reason, (count, name))| format!("{count} rows are dropped as {reason}, first for {name}"))
        .collect();
    let hint = if events.is_empty() && dropped.contains_key("unknown_event") { ": give --events" } else { "" };
    ensure!(
        !survey.delays.is_empty(),
        "{}: no delay can be used{}{hint}",
        paths[0].display(),
        reasons.iter().map(|r| format!("; {r}")).collect::<String>()
    );
    reasons.iter().for_each(|reason| tracing::warn!("{reason}{hint}"));
    Ok((survey, dropped))
}

/// Whether the table holds travel times between stations, and the columns of its source, station and time.
fn columns(table: &Table) -> Result<(bool, [Column; 3])> {
    const TIME: &[&str] = &["time_s", "travel_time_s", "delay_s", "time"];
    match table.find(&["station1", "station_a", "sta1"]) {
        Some(first) => Ok((true, [first, table.require(&["station2", "station_b", "sta2"])?, table.require(TIME)?])),
        None => Ok((
            false,
            [table.require(&["event"])?, table.require(&["station"])?, table.require(&["delay_s", "delay"])?],
        )),
    }
}
