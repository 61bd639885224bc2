//! NonLinLoc's observations (`.obs`), its results (`.hyp`) and its station statements. Heights are in km.

use super::content::{ArrivalTime, Content, Onset, magnitude};
use super::fields::{filled_lines, is_digits, packed_time, time_in_words, word, words};
use super::format::Head;
use super::text::{Text, number};
use crate::catalog::{LengthUnit, Vertical};
use crate::error::{Result, bail, ensure};

/// NonLinLoc's own mark for a pick that is not to be used.
const UNUSED_ERROR_S: f64 = 9999.0;

fn is_observation(words: &[&str]) -> bool {
    words.len() >= 11
        && words[6].len() == 8
        && is_digits(words[6])
        && matches!(words[9], "GAU" | "BOX" | "FIX" | "NONE")
}

pub fn detect_picks(head: &Head) -> bool {
    let mut lines =
        filled_lines(head.text).filter(|line| !line.starts_with(['#', '!']) && !line.starts_with("PUBLIC_ID"));
    lines.next().is_some_and(|line| line.starts_with("NLLOC ") || is_observation(&words(line)))
}

/// What the lines above an event's picks have said.
#[derive(Default)]
struct Opening {
    name: String,
    /// The words of the GEOGRAPHIC line.
    origin: Vec<String>,
    magnitude: Option<f64>,
    is_rejected: bool,
    is_local: bool,
}

impl Opening {
    fn add_to(self, content: &mut Content) -> Result<()> {
        let mut time = None;
        let mut place = None;
        if let (["GEOGRAPHIC", "OT", when @ .., "Lat", y, "Long", x, "Depth", z], false) =
            (&self.origin.iter().map(String::as_str).collect::<Vec<_>>()[..], self.is_rejected)
        {
            let [y, x] = [word(y, "latitude")?, word(x, "longitude")?];
            let degrees = if self.is_local { content.on_grid([x, y], LengthUnit::Km, Vertical::Down)? } else { [y, x] };
            time = Some(time_in_words(when)?);
            place = Some((degrees, Some(word(z, "depth")?)));
        }
        content.add_event(&self.name, time, place)?.magnitude = self.magnitude;
        Ok(())
    }
}

/// A blank line ends an event. A location that NonLinLoc rejected or gave up is left out, and its picks are kept.
pub fn read_picks(text: Text, content: &mut Content) -> Result<()> {
    // `opening` is there until the event's first pick.
    let mut opening = Some(Opening::default());
    let mut in_result = false;
    let mut in_phases = false;
    text.for_each_line(|line| {
        let words = words(line);
        match (&words[..], &mut opening) {
            (["NLLOC", ..], _) => {
                opening = Some(Opening { is_rejected: !line.contains("\"LOCATED\""), ..Opening::default() });
                in_result = true;
            }
            (["END_NLLOC"], _) => {
                opening.replace(Opening::default()).map_or(Ok(()), |event| event.add_to(content))?;
                in_result = false;
                in_phases = false;
            }
            ([] | ["!END_EVENT"], None) if !in_result => opening = Some(Opening::default()),
            (["PUBLIC_ID", id, ..], _) if *id != "None" => {
                opening.get_or_insert_default().name = id.rsplit(['/', '=']).next().unwrap_or_default().to_owned();
            }
            (["GEOGRAPHIC", ..], Some(event)) => {
                event.origin = words.iter().take(14).map(|&word| word.to_owned()).collect()
            }
            (["TRANSFORM", "NONE", ..], Some(event)) => event.is_local = true,
            (["QUALITY", ..], Some(event)) => {
                let mut sizes = words.windows(2).filter(|pair| matches!(pair[0], "Mamp" | "Mdur"));
                event.magnitude = sizes.find_map(|pair| magnitude(number(pair[1])));
            }
            (["PHASE", "ID", ..], _) => in_phases = true,
            (["END_PHASE"], _) => in_phases = false,
            ([] | ["PUBLIC_ID", ..], _) => {}
            _ if line.starts_with(['#', '!']) || (in_result && !in_phases) => {}
            _ => {
                opening.take().map_or(Ok(()), |event| event.add_to(content))?;
                read_observation(&words, content)?;
            }
        }
        Ok(())
    })
}

/// The weight is the prior one; that after `>` is a result of the location.
fn read_observation(words: &[&str], content: &mut Content) -> Result<()> {
    ensure!(
        is_observation(words),
        "expected station, instrument, component, onset, phase, motion, date, hhmm, seconds, GAU and error"
    );
    let time = packed_time(word(words[6], "date")?, word(words[7], "hour and minute")?, word(words[8], "second")?)?;
    let error_s = word(words[10], "error")?;
    let prior = words.get(14).filter(|text| **text != ">").map_or(Ok(1.0), |text| word(text, "prior weight"))?;
    let is_unused = error_s >= UNUSED_ERROR_S || words[4].starts_with('*');
    let weight = if is_unused {
        0.0
    } else if prior < 0.0 {
        1.0
    } else {
        prior
    };
    let onset = Onset::new(words[0], words[4].trim_start_matches('*'), ArrivalTime::At(time), weight);
    content.add_onset(Onset { uncertainty_s: Some(error_s).filter(|&s| s > 0.0 && s < UNUSED_ERROR_S), ..onset })
}

fn is_station(line: &str) -> bool {
    matches!(line.split_whitespace().next(), Some("GTSRCE" | "LOCSRCE" | "EQSRCE"))
}

pub fn detect_stations(head: &Head) -> bool {
    head.text.lines().any(is_station)
}

/// Other statements of a control file are passed over. The sensor lies at `elevation` less `z`.
pub fn read_stations(text: Text, content: &mut Content) -> Result<()> {
    text.for_each_line(|line| {
        let ["GTSRCE" | "LOCSRCE", name, kind, values @ ..] = &words(line)[..] else { return Ok(()) };
        let parts = ["LATLON", "LATLONDM", "LATLONDS"].iter().position(|known| known == kind).map_or(1, |at| at + 1);
        let width = if parts == 1 { 1 } else { parts + 1 };
        ensure!(
            values.len() >= 2 * width + 2,
            "expected two coordinates, a depth and an elevation behind `{kind:.20}`"
        );
        let angle = |words: &[&str]| -> Result<f64> {
            words[..parts].iter().rev().try_fold(0.0, |smaller, text| Ok(word(text, "coordinate")? + smaller / 60.0))
        };
        let sizes = [angle(values)?, angle(&values[width..])?];
        let letters = [width - 1, 2 * width - 1].map(|at| values[at].chars().next().unwrap_or(' '));
        let place = match *kind {
            "LATLON" => sizes,
            "LATLONDM" | "LATLONDS" => content.signed(sizes, letters)?,
            "XYZ" => content.on_grid(sizes, LengthUnit::Km, Vertical::Down)?,
            _ => bail!("the type `{kind:.20}` is none of LATLON, LATLONDM, LATLONDS and XYZ"),
        };
        let height = word(values[2 * width + 1], "elevation")? - word(values[2 * width], "depth")?;
        let elevation_m = content.elevation_m(Some(height), LengthUnit::Km, Vertical::Up);
        content.add_station_at(name, place, elevation_m).map(drop)
    })
}
