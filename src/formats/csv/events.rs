//! Tables of origins, and of points.

use super::places::Places;
use super::{EVENT, STATION, VP, VS, has, plain_name};
use crate::error::{Error, Result, ensure};
use crate::formats::content::{Content, check_depth, magnitude};
use crate::formats::format::Head;
use crate::formats::table::{Subject, Table, When};
use crate::formats::text::{Text, check_place};
use crate::geo::Position;

const TIME: &[&str] = &["origin_time", "time", "datetime", "event_time", "isotime", "timestamp", "olus_zamani", "saat"];
const NAME: &[&str] = &["id", "idx", "name"];
const MAGNITUDE: &[&str] = &["magnitude", "mag", "xm", "mw", "ml", "md", "m", "büyüklük"];

pub fn detect_events(head: &Head) -> bool {
    let header = &head.header;
    let Some(places) = Places::find(header) else { return false };
    let is_model = has(header, VP) || has(header, VS) || has(header, &["dvp_percent", "dvs_percent"]);
    let is_deep = places.depth.is_some() && places.elevation.is_none();
    !has(header, STATION) && !is_model && (When::find(header, TIME).is_some() || has(header, EVENT) || is_deep)
}

pub fn detect_gamma_events(head: &Head) -> bool {
    detect_events(head) && has(&head.header, &["gamma_score", "sigma_time"])
}

pub fn detect_pyocto_events(head: &Head) -> bool {
    detect_events(head) && has(&head.header, &["idx"]) && has(&head.header, &["picks"])
}

/// An event that is not located has empty coordinates.
pub fn read_events(text: Text, content: &mut Content) -> Result<()> {
    let table = Table::new(text)?;
    let places = Places::require(&table)?;
    let when = When::find(table.header(), TIME);
    let name = table.find(EVENT).or(table.find(NAME)).or(table.header().index_of_names("event"));
    let size = table.find(MAGNITUDE);
    content.columns = table.read(Subject::Events, |row| {
        let name = row.optional_text(name);
        let time = when.map(|when| row.instant(when)).transpose()?.flatten();
        let place = places.horizontal(row, content)?.zip(Some(places.depth_km(row, content)?));
        content.add_event(plain_name(name), time, place)?.magnitude = magnitude(row.optional_number(size)?);
        Ok(())
    })?;
    Ok(())
}

/// Each with its `event` or `name` if the table has that column.
pub fn read_points(text: Text, content: &mut Content) -> Result<Vec<(Option<String>, Position)>> {
    let table = Table::new(text)?;
    let places = Places::require(&table)?.with_z_as_results();
    if !places.has_vertical() {
        table.require(&["depth_km"])?;
    }
    let name = table.find(&["event", "name"]);
    let needs_local = content.grid.is_some();
    let mut points = Vec::new();
    let usage = table.read(Subject::Values, |row| {
        let empty = || Error::new("a coordinate is empty");
        let [latitude, longitude] = places.horizontal(row, content)?.ok_or_else(empty)?;
        ensure!(content.is_local || !needs_local, "the study is in local coordinates: give x, y and z");
        ensure!(!content.is_local || needs_local, "the study is not in local coordinates: give latitude and longitude");
        let depth_km = places.depth_km(row, content)?.ok_or_else(empty)?;
        check_place(latitude, longitude).and(check_depth(depth_km))?;
        let name = row.filled(name).map(|name| row.text(name).map(str::to_owned)).transpose()?;
        points.push((name, Position { latitude, longitude, depth_km }));
        Ok(())
    })?;
    usage.warn(&content.path);
    Ok(points)
}
