//! LOTOS's `rays.dat`, `stat_ft.dat` and `ref_start.dat`: blank-separated, longitude first, depths in km down.

use super::content::{ArrivalTime, Content, Onset};
use super::earth::Earth;
use super::fields::{filled_lines, is_digits, leading_numbers, mostly, words};
use super::format::Head;
use super::table::push_line;
use super::taup::is_like_a_model;
use super::text::{Text, number};
use crate::catalog::{Event, LengthUnit, Station, Vertical};
use crate::error::{Error, InFile, Result, bail, ensure};
use crate::geo::wrap_degrees;
use crate::model::{Profile, ProfileRow};

/// How many numbers each of the first two filled lines starts with.
fn shape(head: &Head) -> Vec<usize> {
    filled_lines(head.text).take(2).map(|line| leading_numbers(line).len()).collect()
}

/// A pick starts with two whole numbers, which no station or event does.
fn is_pick(line: &str) -> bool {
    matches!(words(line)[..], [code, station, _, ..] if is_digits(code) && is_digits(station))
}

/// It misses an event whose longitude and latitude are written as whole numbers.
pub fn starts_event(line: &str) -> bool {
    leading_numbers(line).len() == 4 && !is_pick(line)
}

pub fn detect_rays(head: &Head) -> bool {
    let mut lines = filled_lines(head.text).skip_while(|line| matches!(leading_numbers(line)[..], [_, _, _, 0.0]));
    let starts_event =
        lines.next().is_some_and(|line| matches!(leading_numbers(line)[..], [_, _, _, count] if count.fract() == 0.0));
    starts_event && lines.next().is_some_and(is_pick)
}

/// Longitude, latitude, depth and perhaps a name, which is no decimal number.
fn is_station(line: &str) -> bool {
    let words = words(line);
    let has_name = words.get(3).is_some_and(|name| number(name).is_none());
    match leading_numbers(line)[..] {
        [longitude, latitude, _, ..] if longitude.abs().max(latitude.abs()) <= 360.0 => {
            let has_decimals = words[..2].iter().any(|degrees| degrees.contains('.'));
            has_name
                || (has_decimals && matches!(words[3..], [] | [_]) && words[3..].iter().all(|name| is_digits(name)))
        }
        _ => false,
    }
}

/// The format has no mark of its own, so the rows must look like one network: places within a few thousand km.
pub fn detect_stations(head: &Head) -> bool {
    let rows: Vec<Vec<f64>> = filled_lines(head.text).filter(|line| is_station(line)).map(leading_numbers).collect();
    let is_near =
        |row: &&Vec<f64>| wrap_degrees(row[0] - rows[0][0]).abs() < 60.0 && (row[1] - rows[0][1]).abs() < 30.0;
    let is_in_metres = rows.iter().any(|row| row[2].abs() > 13.0);
    let is_gridded = rows.len() >= 4
        && rows.windows(2).take(3).step_by(2).all(|pair| pair[0][0] == pair[1][0] || pair[0][1] == pair[1][1]);
    mostly(filled_lines(head.text), is_station)
        && 10 * rows.iter().filter(is_near).count() >= 7 * rows.len()
        && !((is_gridded && is_in_metres) || detect_rays(head) || is_like_a_model(head.text))
}

/// The first line has Vp/Vs or 0; other programs put the number of rows there.
pub fn detect_model(head: &Head) -> bool {
    let has_velocity = |line| leading_numbers(line)[1] > 0.0;
    matches!(shape(head)[..], [1, 2 | 3]) && filled_lines(head.text).nth(1).is_some_and(has_velocity)
}

/// Picks name their stations by place in the list, so `#3` is the third. Phase codes other than 1 and 2 are not arrival
/// times.
pub fn read_rays(text: Text, content: &mut Content) -> Result<()> {
    let mut picks_left = 0.0;
    content.read_bulletin(text, |line, content| {
        if picks_left > 0.0 && starts_event(line) {
            content.flaws.name(Error::new(format!("expected {picks_left} more picks of the event above")));
            picks_left = 0.0;
        }
        match leading_numbers(line)[..] {
            [] if line.trim().is_empty() => {}
            [longitude, latitude, depth_km, count] if picks_left == 0.0 && count >= 0.0 && count.fract() == 0.0 => {
                // Its depths can be mere guesses, far outside the Earth's seismic zone.
                content.add_event("", None, Some(([latitude, longitude], Some(depth_km.clamp(-10.0, 800.0)))))?;
                picks_left = count;
            }
            _ if picks_left == 0.0 => {
                if content.flaws.is_in_event() {
                    content.end_event();
                }
                bail!("expected an event: longitude, latitude, depth and number of picks");
            }
            ref numbers => {
                picks_left -= 1.0;
                let ([code, station, time_s, ..], true) = (numbers, is_pick(line)) else {
                    bail!("expected a pick of the event above: phase, station number and time");
                };
                let phase = [(1.0, "P"), (2.0, "S")].iter().find(|known| known.0 == *code);
                let phase = phase.map_or_else(|| format!("code {code}"), |known| known.1.into());
                content.add_onset(Onset::new(&format!("#{station}"), &phase, ArrivalTime::After(*time_s), 1.0))?;
            }
        }
        Ok(())
    })?;
    ensure!(
        picks_left == 0.0,
        "{}: the file ends {picks_left} picks short of its last event's count",
        content.path.display()
    );
    Ok(())
}

/// A station without a name is named by its place in the list.
pub fn read_stations(text: Text, content: &mut Content) -> Result<()> {
    text.for_each_line(|line| match leading_numbers(line)[..] {
        [] if line.trim().is_empty() => Ok(()),
        [longitude, latitude, z, ..] => {
            let name =
                words(line).get(3).map_or_else(|| (content.stations.len() + 1).to_string(), |&name| name.to_owned());
            let elevation_m = content.elevation_m(Some(z), LengthUnit::Km, Vertical::Down);
            content.add_station_at(&name, [latitude, longitude], elevation_m).map(drop)
        }
        _ => bail!("expected longitude, latitude and depth in km"),
    })
}

/// Whether the first line is the number of rows below it, and those have their own Vs.
fn starts_with_count(head: &str) -> bool {
    let mut lines = filled_lines(head);
    let count = lines.next().and_then(|line| words(line).first()?.parse::<usize>().ok());
    count.is_some_and(|count| count > 2 && count == lines.clone().count())
        && lines.all(|line| leading_numbers(line).len() >= 3)
}

/// A Vp/Vs above 0 on the first line overrides the Vs column.
pub fn read_model(text: Text, content: &mut Content) -> Result<()> {
    let has_count = starts_with_count(text.head());
    if has_count {
        tracing::warn!(
            "{}: the first line is taken as the number of rows, not as LOTOS's Vp/Vs, and velocities as linear between \
             the rows; if they are layers, put `top_km vp vs` in its place",
            content.path.display()
        );
    }
    let mut ratio = None;
    let mut rows = Vec::new();
    text.for_each_line(|line| match (&leading_numbers(line)[..], ratio) {
        ([], _) if line.trim().is_empty() => Ok(()),
        (&[first, ..], None) => {
            ratio = Some(if has_count { 0.0 } else { first });
            Ok(())
        }
        (&[depth_km, vp, ..], Some(ratio)) if ratio > 0.0 => {
            Earth::push_row(&mut rows, ProfileRow { depth_km, vp, vs: vp / ratio })
        }
        (&[depth_km, vp, vs, ..], _) => Earth::push_row(&mut rows, ProfileRow { depth_km, vp, vs }),
        _ => bail!("expected depth, Vp and Vs"),
    })?;
    content.earth = Some(Ok(Earth::new(rows, None, false).in_file(&content.path)?));
    Ok(())
}

/// Every event has a hypocentre, and every pick a listed station.
pub fn write_rays(events: &[Event]) -> String {
    let mut text = String::new();
    for (event, place) in events.iter().filter_map(|event| Some((event, event.position?))) {
        let longitude = wrap_degrees(place.longitude);
        push_line!(text, "{longitude:12.6} {:11.6} {:9.3} {:6}", place.latitude, place.depth_km, event.picks.len());
        for pick in &event.picks {
            push_line!(text, "{:4} {:6} {:11.4}", pick.phase.wave() as u8 + 1, pick.station + 1, pick.time_s);
        }
    }
    text
}

pub fn write_stations(stations: &[Station]) -> String {
    let mut text = String::new();
    for Station { name, position, .. } in stations {
        let longitude = wrap_degrees(position.longitude);
        let name = name.replace(char::is_whitespace, "_");
        push_line!(text, "{longitude:12.6} {:11.6} {:9.4} {name}", position.latitude, position.depth_km + 0.0);
    }
    text
}

pub fn write_model(profile: &Profile) -> String {
    let mut text = String::from("0.0    Ratio vp/vs (0: the Vs column counts)\n");
    profile.rows().iter().for_each(|row| push_line!(text, "{:9.3} {:8.4} {:8.4}", row.depth_km, row.vp, row.vs));
    text
}
