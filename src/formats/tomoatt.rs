//! TomoATT's `src_rec` file: a line for each source, then one for each travel time with its station's coordinates.

use std::collections::HashMap;

use super::content::{ArrivalTime, Content, Onset, station_name};
use super::fields::{filled_lines, is_digits, time_in_words, word, words};
use super::format::Head;
use super::hypodd::add_origin;
use super::text::{Text, number};
use crate::error::{Result, bail, ensure};

const MOST_PLACES_OF_A_NAME: usize = 1000;

fn is_source(words: &[&str]) -> bool {
    matches!(words.len(), 13 | 14)
        && words[..6].iter().all(|word| is_digits(word))
        && words[1].len() == 4
        && time_in_words(&words[1..7]).is_ok()
}

pub fn detect(head: &Head) -> bool {
    filled_lines(head.text).find(|line| !line.starts_with('#')).is_some_and(|line| is_source(&words(line)))
}

/// A travel time's line: indices, perhaps a network, station, place, phase and the numbers behind it.
struct Receiver<'a> {
    name: String,
    place: [f64; 3],
    phase: &'a str,
    values: &'a [&'a str],
}

impl<'a> Receiver<'a> {
    fn of(words: &'a [&'a str]) -> Result<Self> {
        let phase = (6..=7).find(|&at| at + 1 < words.len() && number(words[at]).is_none());
        let Some(at) = phase else {
            bail!("expected a source, or indices, station, latitude, longitude, elevation, phase and time")
        };
        let place =
            [word(words[at - 3], "latitude")?, word(words[at - 2], "longitude")?, word(words[at - 1], "elevation")?];
        let name = station_name(if at == 7 { words[2] } else { "" }, words[at - 4]);
        Ok(Self { name, place, phase: words[at], values: &words[at + 1..] })
    }
}

/// Two numbers behind the phase are a distance and a time, or a time and a weight. Only times grow with the distance.
fn has_distances(head: &str) -> bool {
    let mut source = [0.0; 2];
    let mut pairs = Vec::new();
    for words in filled_lines(head).map(words) {
        if is_source(&words) {
            source = [7, 8].map(|at| number(words[at]).unwrap_or(0.0));
        } else if let Ok(Receiver { place, values: [first, second], .. }) = Receiver::of(&words) {
            let east = crate::geo::wrap_degrees(place[1] - source[1]) * source[0].to_radians().cos();
            pairs.extend(
                number(first)
                    .zip(number(second))
                    .map(|(first, second)| ((place[0] - source[0]).hypot(east), first, second)),
            );
        }
    }
    let is_distance = |&&(degrees, first, _): &&(f64, f64, f64)| {
        [1.0, 111.2].iter().any(|unit| (first - degrees * unit).abs() <= 0.1 * first + 0.005 * unit)
    };
    2 * pairs.iter().filter(is_distance).count() > pairs.len()
}

/// Differential times are counted as other readings. A name at a second place becomes `NAME#2`.
pub fn read(text: Text, content: &mut Content) -> Result<()> {
    let has_distances = has_distances(text.head());
    let mut places = HashMap::<String, Vec<[f64; 3]>>::new();
    let mut source_weight = 1.0;
    content.read_bulletin(text, |line, content| {
        let words = words(line);
        if words.is_empty() || line.starts_with('#') {
            return Ok(());
        } else if let Some(kind) = words.iter().find(|word| word.ends_with(",cs") || word.ends_with(",cr")) {
            content.add_other_reading(kind);
            return Ok(());
        } else if words.len() >= 12 {
            content.end_event();
            ensure!(is_source(&words), "expected a source: index, date, time, place, magnitude, count and name");
            source_weight = words.get(13).map_or(Ok(1.0), |text| word(text, "weight"))?;
            let name = words[12].strip_suffix(".0").unwrap_or(words[12]);
            return add_origin(
                name,
                time_in_words(&words[1..7])?,
                [words[7], words[8], words[9]],
                words.get(10),
                content,
            );
        }
        let Receiver { name, place, phase, values } = Receiver::of(&words)?;
        let known = places.entry(name.clone()).or_default();
        let at = known.iter().position(|other| *other == place).unwrap_or(known.len());
        let label = if at == 0 { name } else { format!("{name}#{}", at + 1) };
        if at == known.len() {
            ensure!(at < MOST_PLACES_OF_A_NAME, "one station has over {MOST_PLACES_OF_A_NAME} places");
            known.push(place);
            content.add_station(&label, [place[0], place[1]], Some(place[2]))?;
        }
        let values = &values[usize::from(values.len() > 2 || (values.len() == 2 && has_distances))..];
        let weight = source_weight * values.get(1).map_or(Ok(1.0), |text| word(text, "weight"))?;
        content.add_onset(Onset::new(&label, phase, ArrivalTime::After(word(values[0], "travel time")?), weight))
    })?;
    let mut moved: Vec<&String> = places.iter().filter(|(_, known)| known.len() > 1).map(|(name, _)| name).collect();
    moved.sort();
    if !moved.is_empty() {
        tracing::warn!(
            "stations at more than one place are kept apart as NAME, NAME#2: {}",
            crate::catalog::some_of(moved)
        );
    }
    Ok(())
}
