//! Tables of picks: ours, GaMMA's, PyOcto's, PhaseNet's, EQTransformer's and scrtdd's.

use std::collections::HashMap;

use super::pick_columns::{Columns, has_picks};
use super::{EVENT, has, plain_name};
use crate::catalog::{Catalog, Event, Wave};
use crate::error::{Result, ensure};
use crate::formats::content::{Content, Onset, phase_named, pick_label};
use crate::formats::format::Head;
use crate::formats::table::{Subject, Table};
use crate::formats::text::Text;

const LISTS: [&[&str]; 2] = [&["p_idx", "itp"], &["s_idx", "its"]];

pub fn detect_picks(head: &Head) -> bool {
    has_picks(&head.header)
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

/// An event's rows need not be together. A row whose event is empty or -1 is unassociated.
pub fn read_picks(text: Text, content: &mut Content) -> Result<()> {
    let table = Table::new(text)?;
    let columns = Columns::of(&table)?;
    let has_plain_ids = table.find(EVENT).is_none();
    let mut places = HashMap::<String, usize>::new();
    let mut latest = 0;
    let mut rows = 0;
    let usage = table.read(Subject::Picks, |row| {
        let name = plain_name(row.optional_text(columns.event));
        let is_associated = !matches!(name, "" | "-1");
        rows += usize::from(is_associated);
        let origin_time = columns.origin.map(|when| row.instant(when)).transpose()?.flatten();
        if is_associated && content.catalog.events.get(latest).is_none_or(|event| event.name != name) {
            latest = places.get(name).copied().unwrap_or(content.catalog.events.len());
            if latest == content.catalog.events.len() {
                places.insert(name.to_owned(), latest);
                content.add_event(name, origin_time, None)?;
            }
        }
        ensure!(
            !is_associated || origin_time.is_none_or(|time| content.catalog.events[latest].reference == Some(time)),
            "event {name} has another origin time in an earlier row"
        );
        let code = plain_name(row.optional_text(Some(columns.station)));
        let network = row.optional_text(columns.network);
        let label = (!network.is_empty()).then(|| pick_label(network, code, row.optional_text(columns.location)));
        for reading in &columns.readings {
            let Some(phase) = reading.phase(row)? else { continue };
            if is_associated {
                row.text(columns.station)?;
                let onset =
                    Onset::new(label.as_deref().unwrap_or(code), phase, reading.arrives(row)?, reading.weight(row)?);
                content.add_onset_to(latest, Onset { uncertainty_s: reading.uncertainty_s(row)?, ..onset })?;
            } else if let Some(phase) = phase_named(phase) {
                content.unassociated[phase.wave()] += 1;
            } else {
                content.add_other_reading(phase);
            }
        }
        Ok(())
    })?;
    if has_plain_ids && rows > 1 && rows == content.catalog.events.len() {
        // The column `id` numbers the rows, not their events.
        let Catalog { events, other_readings, .. } = std::mem::take(&mut content.catalog);
        events.iter().flat_map(|event| &event.picks).for_each(|pick| content.unassociated[pick.phase.wave()] += 1);
        content.catalog.other_readings = other_readings;
    }
    // The times and weights of unassociated picks are not looked at.
    if content.has_picks() {
        content.columns = usage;
    }
    check_precision(content)?;
    check_spread(content)?;
    warn_of_weight_classes(content);
    Ok(())
}

/// Refuses a table in which the origin time has been taken for each pick's, while another column goes unused.
fn check_spread(content: &Content) -> Result<()> {
    let is_one_instant = |event: &Event| event.picks.iter().all(|pick| pick.time_s == event.picks[0].time_s);
    let mut events = content.catalog.events.iter().filter(|event| event.picks.len() > 1).peekable();
    let advice = content.columns.advice("arrival_time");
    ensure!(
        advice.is_empty() || events.peek().is_none() || !events.all(is_one_instant),
        "{}: all picks of each event have the same time, so that is no arrival time{advice}",
        content.path.display()
    );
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
