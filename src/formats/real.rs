//! The associator REAL: its `phase_sel.txt` and `catalog_sel.txt`, and its station list.

use super::content::{ArrivalTime, Content, Onset, station_name};
use super::fields::{data_lines, is_blank_or_comment, is_digits, mostly, time_of, word, words};
use super::format::Head;
use super::hypodd::add_origin;
use super::text::{Text, number};
use crate::catalog::{LengthUnit, Time, Vertical};
use crate::error::{Result, bail, ensure};

/// An event's line has its number, year, month and day, then `hh:mm:ss.sss`.
fn is_event(words: &[&str]) -> bool {
    words.len() >= 11 && is_digits(words[0]) && words[4].contains(':')
}

/// REAL's seconds are negative for an origin before the midnight from which its picks count.
fn origin_time(words: &[&str]) -> Result<Time> {
    let parts = words[1..4].iter().copied().chain(words[4].split(':')).map(|part| word(part, "date or time"));
    match parts.collect::<Result<Vec<_>>>()?.try_into() {
        Ok(parts) => time_of(parts),
        Err(_) => bail!("expected the time of day as hh:mm:ss.sss"),
    }
}

pub fn detect_picks(head: &Head) -> bool {
    let first = data_lines(head.text).next().map(words).unwrap_or_default();
    is_event(&first) && first[1].len() == 4 && origin_time(&first).is_ok() && number(first[5]).is_some()
}

/// Events are numbered afresh each day, so their numbers are not kept as names. A pick's weight is the picker's score.
pub fn read_picks(text: Text, content: &mut Content) -> Result<()> {
    content.read_bulletin(text, |line, content| match &words(line)[..] {
        _ if is_blank_or_comment(line) => Ok(()),
        words if words.len() >= 11 => {
            content.end_event();
            ensure!(
                is_event(words),
                "expected an event: number, date, time, seconds, RMS, latitude, longitude and depth"
            );
            add_origin("", origin_time(words)?, [words[7], words[8], words[9]], words.get(10), content)
        }
        [network, station, phase, _, travel_time, more @ ..] => {
            let weight = more.get(2).map_or(Ok(1.0), |text| word(text, "weight"))?;
            let arrives = ArrivalTime::After(word(travel_time, "travel time")?);
            content.add_onset(Onset::new(&station_name(network, station), phase, arrives, weight))
        }
        _ => {
            bail!("expected a pick: network, station, phase, time of day, travel time, amplitude, residual and weight")
        }
    })
}

pub fn detect_stations(head: &Head) -> bool {
    mostly(data_lines(head.text), |line| match words(line)[..] {
        [longitude, latitude, network, station, channel, elevation] => {
            let are_numbers = [longitude, latitude, elevation].iter().all(|text| number(text).is_some());
            let are_codes = [network, station, channel].iter().all(|code| !code.contains('.'));
            are_numbers
                && are_codes
                && latitude.contains('.')
                && [network, channel].iter().any(|code| number(code).is_none())
        }
        _ => false,
    })
}

/// Longitude, latitude, network, station, channel and elevation in km.
pub fn read_stations(text: Text, content: &mut Content) -> Result<()> {
    text.for_each_line(|line| match words(line)[..] {
        _ if is_blank_or_comment(line) => Ok(()),
        [longitude, latitude, network, station, _, elevation] => {
            let place = [word(latitude, "latitude")?, word(longitude, "longitude")?];
            let elevation_m = content.elevation_m(Some(word(elevation, "elevation")?), LengthUnit::Km, Vertical::Up);
            content.add_station_at(&station_name(network, station), place, elevation_m).map(drop)
        }
        _ => bail!("expected longitude, latitude, network, station, channel and elevation in km"),
    })
}
