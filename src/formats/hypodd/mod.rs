//! The blank-separated files of hypoDD and tomoDD: phases, absolute times, events, relocations and stations.

pub mod control;

use super::content::{ArrivalTime, Content, Onset, magnitude};
use super::fields::{
    calendar, filled_lines, is_digits, leading_numbers, mostly, packed_time, rounded, time_in_words, word, words,
};
use super::format::Head;
use super::table::push_line;
use super::taup::is_like_a_model;
use super::text::{Text, number};
use crate::catalog::{Event, Station, Time};
use crate::error::{Result, bail};
use crate::geo::wrap_degrees;

/// What follows the `#` of an event's line.
fn header(line: &str) -> Option<&str> {
    line.trim_start().strip_prefix('#')
}

/// The words of the first line, if it is an event's `#` line.
fn first_header(head: &str) -> Option<Vec<&str>> {
    header(filled_lines(head).next()?).map(words)
}

pub fn starts_event(line: &str) -> bool {
    header(line).is_some()
}

pub fn detect_phases(head: &Head) -> bool {
    first_header(head.text).is_some_and(|words| words.len() >= 9 && time_in_words(&words[..6]).is_ok())
}

pub fn detect_absolute(head: &Head) -> bool {
    first_header(head.text).is_some_and(|words| matches!(words[..], [id] if is_digits(id)))
}

/// Whether it is a `dt.ct` or `dt.cc`.
pub fn is_differences(head: &str) -> bool {
    first_header(head).is_some_and(|words| matches!(words[..], [a, b] | [a, b, _] if is_digits(a) && is_digits(b)))
}

/// Starts an event from the words of its latitude, longitude, depth and magnitude.
pub(super) fn add_origin(
    name: &str,
    time: Time,
    [latitude, longitude, depth]: [&str; 3],
    size: Option<&&str>,
    content: &mut Content,
) -> Result<()> {
    let place =
        || Ok(Some(([word(latitude, "latitude")?, word(longitude, "longitude")?], Some(word(depth, "depth")?))));
    content.add_origin(name, Some(time), place())?.magnitude = magnitude(size.and_then(|text| number(text)));
    Ok(())
}

/// Calls `visit` with the words of each line of a list that has one event on each.
pub(super) fn read_origins(
    text: Text,
    content: &mut Content,
    visit: impl Fn(&[&str], &mut Content) -> Result<()>,
) -> Result<()> {
    content.read_bulletin(text, |line, content| {
        content.end_event();
        if line.trim().is_empty() || is_remark(line) { Ok(()) } else { visit(&words(line), content) }
    })
}

/// A `#` line has the origin and the id, or in tomoDD's `absolute.dat` the id alone. A negative weight asks ph2dt to
/// keep the pick, and counts by its size.
pub fn read_phases(text: Text, content: &mut Content) -> Result<()> {
    content.read_bulletin(text, |line, content| {
        let words_of_line = words(line);
        // An event's line may have lost its `#`.
        let is_unmarked = words_of_line.len() >= 9 && leading_numbers(line).len() >= 9;
        if starts_event(line) || is_unmarked {
            content.end_event();
        }
        match (header(line).map(words).as_deref(), &words_of_line[..]) {
            (_, []) => Ok(()),
            (Some([id]), _) => content.add_event(id, None, None).map(drop),
            (Some(header), _) if header.len() >= 9 => {
                let time = time_in_words(&header[..6])?;
                let name = header.get(13).copied().unwrap_or_default();
                add_origin(name, time, [header[6], header[7], header[8]], header.get(9), content)
            }
            (header, _) if header.is_some() || is_unmarked => {
                bail!("expected an event: #, date, time, latitude, longitude, depth, magnitude, three errors and id")
            }
            (_, [station, time, weight, phase, ..]) => {
                let arrives = ArrivalTime::After(word(time, "travel time")?);
                content.add_onset(Onset::new(station, phase, arrives, word(weight, "weight")?.abs()))
            }
            _ => bail!("expected a pick: station, travel time, weight and phase"),
        }
    })
}

/// The time of day is `HHMMSScc` without its leading zeros.
fn event_time(date: &str, clock: &str) -> Result<Time> {
    let clock = word(clock, "time")?;
    packed_time(word(date, "date")?, (clock / 1e4).floor(), clock % 1e4 / 100.0)
}

pub fn detect_events(head: &Head) -> bool {
    filled_lines(head.text).next().is_some_and(|line| match words(line)[..] {
        [date, clock, ..] if leading_numbers(line).len() >= 10 => {
            matches!(date.len(), 6 | 8) && is_digits(clock) && event_time(date, clock).is_ok()
        }
        _ => false,
    })
}

/// `event.dat` and `event.sel`.
pub fn read_events(text: Text, content: &mut Content) -> Result<()> {
    read_origins(text, content, |words, content| match words {
        [date, clock, latitude, longitude, depth, size, _, _, _, id, ..] => {
            add_origin(id, event_time(date, clock)?, [latitude, longitude, depth], Some(size), content)
        }
        _ => bail!("expected date, time, latitude, longitude, depth, magnitude, three errors and id"),
    })
}

pub fn detect_relocations(head: &Head) -> bool {
    let first = filled_lines(head.text).next().map(words).unwrap_or_default();
    first.len() >= 18 && is_digits(first[0]) && first[10].len() == 4 && time_in_words(&first[10..16]).is_ok()
}

/// `hypoDD.loc` and `hypoDD.reloc`.
pub fn read_relocations(text: Text, content: &mut Content) -> Result<()> {
    read_origins(text, content, |words, content| match words {
        row if row.len() >= 17 => {
            add_origin(row[0], time_in_words(&row[10..16])?, [row[1], row[2], row[3]], row.get(16), content)
        }
        _ => bail!("expected id, latitude, longitude, depth, x, y, z, three errors, date, time and magnitude"),
    })
}

fn is_remark(line: &str) -> bool {
    line.trim_start().starts_with(['#', '*'])
}

/// A name, a latitude, a longitude and perhaps an elevation. A name that is a number has no point, unlike the longitude
/// with which LOTOS starts.
fn is_station(line: &str) -> bool {
    let [name, ref values @ ..] = words(line)[..] else { return false };
    let numbers: Vec<f64> = values.iter().map_while(|value| number(value)).collect();
    matches!(values.len(), 2 | 3)
        && numbers.len() == values.len()
        && numbers[..2].iter().all(|degrees| degrees.abs() <= 360.0)
        && (number(name).is_none() || (is_digits(name) && values[0].contains('.') && values[1].contains('.')))
}

/// Each line is a station, under names that differ.
pub fn detect_stations(head: &Head) -> bool {
    let lines = || filled_lines(head.text).filter(|line| !is_remark(line));
    let names: Vec<&str> = lines().filter_map(|line| line.split_whitespace().next()).collect();
    let different = names.iter().collect::<std::collections::HashSet<_>>().len();
    mostly(lines(), is_station) && (different > 1 || names.len() == 1) && !is_like_a_model(head.text)
}

pub fn read_stations(text: Text, content: &mut Content) -> Result<()> {
    text.for_each_line(|line| match &words(line)[..] {
        [] => Ok(()),
        _ if is_remark(line) => Ok(()),
        [name, latitude, longitude, more @ ..] => {
            let height = more.first().map(|text| word(text, "elevation")).transpose()?;
            content.add_station(name, [word(latitude, "latitude")?, word(longitude, "longitude")?], height).map(drop)
        }
        _ => bail!("expected name, latitude, longitude and perhaps elevation in m"),
    })
}

/// Every event has a hypocentre and a whole number for its name.
pub fn write_phases(events: &[Event], codes: &[String]) -> String {
    let mut text = String::new();
    for (event, (reference, place)) in
        events.iter().filter_map(|event| Some((event, event.reference.zip(event.position)?)))
    {
        let origin = rounded(reference, 4);
        let ([year, month, day, hour, minute], second) = calendar(origin);
        let longitude = wrap_degrees(place.longitude);
        let size = event.magnitude.unwrap_or(0.0);
        let hypocentre = format!("{:10.6} {longitude:11.6} {:8.3}", place.latitude, place.depth_km);
        push_line!(
            text,
            "# {year} {month:2} {day:2} {hour:2} {minute:2} {second:7.4} {hypocentre} {size:5.2} 0.0 0.0 0.0 {:>9}",
            event.name
        );
        for pick in &event.picks {
            let code = &codes[pick.station as usize];
            let time_s = pick.time_s + reference.since(origin);
            let weight = if pick.weight > 0.0 { pick.weight.max(0.001) } else { 0.0 };
            push_line!(text, "{code:7} {time_s:9.4} {weight:6.3} {}", pick.phase.wave().name());
        }
    }
    text
}

pub fn write_stations(stations: &[Station], codes: &[String]) -> String {
    let mut text = String::new();
    for (station, code) in stations.iter().zip(codes) {
        let latitude = station.position.latitude;
        let longitude = wrap_degrees(station.position.longitude);
        push_line!(text, "{code:7} {latitude:10.6} {longitude:11.6} {:7.1}", station.elevation_m());
    }
    text
}
