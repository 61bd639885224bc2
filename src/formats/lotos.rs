//! LOTOS's `rays.dat`, `stat_ft.dat` and `ref_start.dat`: blank-separated, longitude first, depths in km down.

use super::text::{Line, Text, check_elevation, check_place, number};
use crate::catalog::{Catalog, Event, Phase, Pick, Station};
use crate::error::{InFile, Result};
use crate::geo::Position;
use crate::model::{Profile, ProfileRow};

/// The numbers with which a line starts. Text may follow them.
fn numbers(line: &str) -> Vec<f64> {
    line.split_whitespace().map_while(number).collect()
}

/// How many numbers each of the first two filled lines starts with.
fn shape(head: &str) -> Vec<usize> {
    head.lines().filter(|line| !line.trim().is_empty()).take(2).map(|line| numbers(line).len()).collect()
}

pub fn is_rays(head: &str) -> bool {
    matches!(shape(head)[..], [4, 3 | 4] | [4])
}

pub fn is_stations(head: &str) -> bool {
    matches!(shape(head)[..], [3 | 4, ..])
}

pub fn is_profile(head: &str) -> bool {
    matches!(shape(head)[..], [1, 2 | 3])
}

/// Calls `visit` with each filled line and its numbers.
fn for_each(mut text: Text, mut visit: impl FnMut(Line, &[f64]) -> Result<()>) -> Result<()> {
    while let Some(line) = text.next_line()? {
        if !line.text.trim().is_empty() {
            visit(line, &numbers(line.text))?;
        }
    }
    Ok(())
}

/// Picks name their stations by place in `stations`, from 1. Phase codes other than 1 and 2 are not arrival times.
pub fn read_rays(text: Text, stations: &[Station], catalog: &mut Catalog) -> Result<()> {
    let (path, mut picks_left, mut header) = (text.path().to_owned(), 0.0, 0);
    for_each(text, |line, values| {
        match (values, catalog.events.last_mut().filter(|_| picks_left > 0.0)) {
            (&[longitude, latitude, depth_km, count], None) if count >= 0.0 && count.fract() == 0.0 => {
                check_place(latitude, longitude).map_err(|error| line.error(error))?;
                let (name, position) =
                    ((catalog.events.len() + 1).to_string(), Some(Position { latitude, longitude, depth_km }));
                catalog.events.push(Event { name, position, ..Event::default() });
                (picks_left, header) = (count, line.number);
            }
            (&[code, station, time_s], Some(event)) if code.fract() == 0.0 && station.fract() == 0.0 => {
                let name = stations
                    .get((station as usize).wrapping_sub(1))
                    .map_or_else(|| format!("#{station}"), |s| s.name.clone());
                match [(1.0, Phase::P), (2.0, Phase::S)].into_iter().find(|known| known.0 == code) {
                    Some((_, phase)) => event.picks.push(Pick::new(catalog.labels.number(&name), phase, time_s)),
                    None => catalog.other_readings += 1,
                }
                picks_left -= 1.0;
            }
            (_, None) => return Err(line.error("expected an event: longitude, latitude, depth and number of picks")),
            (_, Some(_)) => {
                return Err(line
                    .error(format!("expected a pick of the event on line {header}: phase, station number and time")));
            }
        }
        Ok(())
    })?;
    if picks_left > 0.0 {
        return Err(crate::error::Error::at_line(
            &path,
            header,
            format!("the file ends {picks_left} picks short of this event's count"),
        ));
    }
    Ok(())
}

/// A station without a name is named by its place in the list.
pub fn read_stations(text: Text) -> Result<Vec<Station>> {
    let mut stations: Vec<Station> = Vec::new();
    for_each(text, |line, values| {
        let &[longitude, latitude, depth_km, ..] = values else {
            return Err(line.error("expected longitude, latitude and depth in km"));
        };
        check_place(latitude, longitude).and(check_elevation(-1000.0 * depth_km)).map_err(|error| line.error(error))?;
        let place = stations.len() + 1;
        let name = match line.text.split_whitespace().nth(3) {
            Some(name) if stations.iter().any(|station| station.name == name) => format!("{name}#{place}"),
            Some(name) => name.to_owned(),
            None => place.to_string(),
        };
        stations.push(Station::new(name, latitude, longitude, -1000.0 * depth_km));
        Ok(())
    })?;
    Ok(stations)
}

/// A Vp/Vs above 0 on the first line overrides the Vs column.
pub fn read_profile(text: Text) -> Result<Profile> {
    let (path, mut ratio, mut rows) = (text.path().to_owned(), None, Vec::new());
    for_each(text, |line, values| {
        let row = match (values, ratio) {
            (&[first, ..], None) => {
                ratio = Some(first);
                return Ok(());
            }
            (&[depth_km, vp, ..], Some(ratio)) if ratio > 0.0 => ProfileRow { depth_km, vp, vs: vp / ratio },
            (&[depth_km, vp, vs, ..], _) => ProfileRow { depth_km, vp, vs },
            _ => return Err(line.error("expected depth, Vp and Vs")),
        };
        rows.push(row);
        row.check().map_err(|error| line.error(error))
    })?;
    Profile::new(rows).in_file(&path)
}
