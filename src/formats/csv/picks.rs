//! Tables of picks: ours, GaMMA's, PyOcto's and PhaseNet's.

use std::collections::HashMap;

use super::{EVENT, PHASE, STATION, has, plain_name};
use crate::catalog::{Catalog, Wave};
use crate::error::{Error, Result, ensure};
use crate::formats::content::{ArrivalTime, Content, Onset, phase_named, pick_label};
use crate::formats::format::Head;
use crate::formats::table::{Column, Row, Table, When};
use crate::formats::text::Text;

const TIME: &[&str] =
    &["time", "phase_time", "arrival_time", "pick_time", "peak_time", "timestamp", "datetime", "arrival", "zaman"];
/// Seconds after an origin or any other moment of the event's own.
const SECONDS: &[&str] = &["travel_time_s", "time_s", "travel_time", "tt"];
/// What pickers call the station, in a table with no better name for it.
const TRACE: &[&str] = &["trace_id", "seed_id", "id"];
const LISTS: [&[&str]; 2] = [&["p_idx", "itp"], &["s_idx", "its"]];

pub fn detect_picks(head: &Head) -> bool {
    let header = &head.header;
    let has_time = When::find(header, TIME).is_some() || has(header, SECONDS);
    let is_catalogue = !has(header, STATION) && has(header, &["latitude"]);
    (has(header, STATION) || has(header, TRACE)) && has(header, PHASE) && has_time && !is_catalogue
}

pub fn detect_gamma_picks(head: &Head) -> bool {
    detect_picks(head) && has(&head.header, &["event_index", "gamma_score", "prob_gamma"])
}

pub fn detect_pyocto_picks(head: &Head) -> bool {
    detect_picks(head) && has(&head.header, &["event_idx"]) && has(&head.header, &["pick_idx"])
}

pub fn detect_phasenet_rows(head: &Head) -> bool {
    detect_picks(head) && has(&head.header, &["phase_index", "phase_score"]) && !has(&head.header, EVENT)
}

pub fn detect_phasenet_lists(head: &Head) -> bool {
    LISTS.iter().all(|names| has(&head.header, names))
}

/// PhaseNet's older output has a list of sample numbers for each trace. They belong to no event, so they are counted.
pub fn read_phasenet_lists(text: Text, content: &mut Content) -> Result<()> {
    let table = Table::new(text)?;
    let lists = [table.require(LISTS[0])?, table.require(LISTS[1])?];
    table.for_each(|row| {
        for wave in Wave::BOTH {
            let list = row.text(lists[wave]).unwrap_or_default();
            content.unassociated[wave] +=
                list.split(['[', ']', ',', ' ', '\n']).filter(|item| !item.is_empty()).count();
        }
        Ok(())
    })
}

struct Columns {
    event: Option<Column>,
    station: Column,
    network: Option<Column>,
    location: Option<Column>,
    phase: Column,
    time: Result<When, Column>,
    weight: Option<Column>,
    uncertainty: Option<Column>,
}

impl Columns {
    fn of(table: &Table) -> Result<Self> {
        let station = table.require(STATION).or_else(|error| table.find(TRACE).ok_or(error))?;
        let time = match (When::find(table.header(), TIME), table.find(SECONDS)) {
            (None, Some(seconds)) => Err(seconds),
            (Some(When::Numbers(parts)), _) => Ok(When::Numbers(parts)),
            (Some(when), _) if table.find(TIME).is_none() => Ok(when),
            (when, _) => Ok(table.require(TIME).map(|_| when.expect("the column is there"))?),
        };
        Ok(Self {
            event: table
                .find(EVENT)
                .or(table.find(&["id"]).filter(|&id| table.find(STATION).is_some() && id != station)),
            station,
            network: table.find(&["network", "net", "network_code"]),
            location: table.find(&["location_code", "loc", "location"]),
            phase: table.require(PHASE)?,
            time,
            weight: table.find(&["weight", "wt", "phase_score", "probability", "prob"]),
            uncertainty: table.find(&[
                "uncertainty_s",
                "uncertainty",
                "time_uncertainty",
                "pick_error",
                "error",
                "sigma",
            ]),
        })
    }

    fn arrives(&self, row: &Row) -> Result<ArrivalTime> {
        match self.time {
            Ok(when) => row.instant(when)?.map(ArrivalTime::At).ok_or_else(|| Error::new("`time` is empty")),
            Err(seconds) => row.number(seconds).map(ArrivalTime::After),
        }
    }
}

/// An event's rows need not be together. A row whose event is empty or -1 is unassociated.
pub fn read_picks(text: Text, content: &mut Content) -> Result<()> {
    let table = Table::new(text)?;
    let columns = Columns::of(&table)?;
    let has_plain_ids = table.find(EVENT).is_none();
    let mut places = HashMap::<String, usize>::new();
    let mut latest = 0;
    table.for_each(|row| {
        let optional = |column: Option<Column>| row.filled(column).map_or(Ok(""), |column| row.text(column));
        let name = plain_name(optional(columns.event)?);
        let phase = row.text(columns.phase)?;
        if matches!(name, "" | "-1") {
            match phase_named(phase) {
                Some(phase) => content.unassociated[phase.wave()] += 1,
                None => content.add_other_reading(phase),
            }
            return Ok(());
        }
        if content.catalog.events.get(latest).is_none_or(|event| event.name != name) {
            latest = places.get(name).copied().unwrap_or(content.catalog.events.len());
            if latest == content.catalog.events.len() {
                places.insert(name.to_owned(), latest);
                content.add_event(name, None, None)?;
            }
        }
        let code = plain_name(row.text(columns.station)?);
        let network = optional(columns.network)?;
        let label = (!network.is_empty()).then(|| optional(columns.location).map(|at| pick_label(network, code, at)));
        let label = label.transpose()?;
        let weight = row.optional_number(columns.weight)?.unwrap_or(1.0);
        let onset = Onset::new(label.as_deref().unwrap_or(code), phase, columns.arrives(row)?, weight);
        content.add_onset_to(latest, Onset { uncertainty_s: row.optional_number(columns.uncertainty)?, ..onset })
    })?;
    let events = &content.catalog.events;
    if has_plain_ids && events.len() > 1 && events.iter().all(|event| event.picks.len() <= 1) {
        // The column `id` numbers the picks, not their events.
        let Catalog { events, other_readings, .. } = std::mem::take(&mut content.catalog);
        events.iter().flat_map(|event| &event.picks).for_each(|pick| content.unassociated[pick.phase.wave()] += 1);
        content.catalog.other_readings = other_readings;
    }
    check_precision(content)?;
    warn_of_weight_classes(content);
    Ok(())
}

/// A spreadsheet saves times as it shows them, often without their seconds or decimals.
fn check_precision(content: &Content) -> Result<()> {
    let dated = || content.catalog.events.iter().filter_map(|event| Some((event.reference?, &event.picks)));
    let times = || dated().flat_map(|(reference, picks)| picks.iter().map(move |pick| reference.plus(pick.time_s)));
    let all_whole = |seconds: i64, least: usize| {
        times().nth(least).is_some() && times().all(|time| time.unix_microseconds() % (seconds * 1_000_000) == 0)
    };
    let path = content.path.display();
    ensure!(!all_whole(60, 3), "{path}: no time has seconds; if a spreadsheet cut them off, save the times as text");
    if all_whole(1, 10) {
        tracing::warn!(
            "{path}: no time has decimals of a second; if a spreadsheet cut them off, save the times as text"
        );
    }
    Ok(())
}

fn warn_of_weight_classes(content: &Content) {
    let weights = || content.catalog.events.iter().flat_map(|event| &event.picks).map(|pick| pick.weight);
    if weights().all(|weight| weight.fract() == 0.0 && weight <= 9.0) && weights().any(|weight| weight > 1.0) {
        let path = content.path.display();
        tracing::warn!("{path}: the weights look like classes 0 to 4, but here 1 is full weight and 0 is unused");
    }
}
