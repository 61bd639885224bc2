//! NonLinLoc's observations (`.obs`), its results (`.hyp`) and its control file. Heights are in km.

mod control;

pub use control::{detect_layers, detect_stations, read_control};

use super::content::{ArrivalTime, Content, Hypocentre, Onset, magnitude};
use super::fields::{filled_lines, is_digits, packed_time, time_in_words, weight_of, word, words};
use super::format::Head;
use super::text::{Text, number};
use crate::catalog::{LengthUnit, Vertical};
use crate::error::{Result, ensure};

/// NonLinLoc's own mark for a pick that is not to be used.
const UNUSED_ERROR_S: f64 = 9999.0;

fn is_observation(words: &[&str]) -> bool {
    words.len() >= 11
        && words[6].len() == 8
        && is_digits(words[6])
        && matches!(words[9], "GAU" | "QUAL" | "BOX" | "FIX" | "NONE")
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
    /// The words of the GEOGRAPHIC line, and its number.
    origin: Vec<String>,
    origin_line: usize,
    magnitude: Option<f64>,
    is_rejected: bool,
    is_local: bool,
}

impl Opening {
    fn add_to(self, content: &mut Content) {
        content.end_event();
        content.attempt(self.origin_line, |content| {
            let words: Vec<&str> = self.origin.iter().map(String::as_str).collect();
            let mut time = None;
            let mut place = Ok(None);
            if let (["GEOGRAPHIC", "OT", when @ .., "Lat", y, "Long", x, "Depth", z], false) =
                (&words[..], self.is_rejected)
            {
                let origin = time_in_words(when).and_then(|time| Ok((time, self.hypocentre([y, x, z], content)?)));
                time = origin.as_ref().ok().map(|origin| origin.0);
                place = origin.map(|origin| Some(origin.1));
            }
            content.add_origin(&self.name, time, place)?.magnitude = self.magnitude;
            Ok(())
        });
    }

    fn hypocentre(&self, [y, x, z]: [&str; 3], content: &mut Content) -> Result<Hypocentre> {
        let [y, x] = [word(y, "latitude")?, word(x, "longitude")?];
        let degrees = if self.is_local { content.on_grid([x, y], LengthUnit::Km, Vertical::Down)? } else { [y, x] };
        Ok((degrees, Some(word(z, "depth")?)))
    }
}

/// A blank line ends an event. A location that NonLinLoc rejected or gave up is left out, and its picks are kept.
pub fn read_picks(text: Text, content: &mut Content) -> Result<()> {
    // `opening` is there until the event's first pick.
    let mut opening = Some(Opening::default());
    let mut in_result = false;
    let mut in_phases = false;
    let mut losses = Losses::default();
    content.read_bulletin(text, |line, content| {
        let words = words(line);
        match (&words[..], &mut opening) {
            (["NLLOC", ..], _) => {
                let is_rejected = !line.contains("\"LOCATED\"");
                opening = Some(Opening { is_rejected, ..Opening::default() });
                losses.rejected += usize::from(is_rejected);
                in_result = true;
            }
            (["END_NLLOC"], _) => {
                if let Some(event) = opening.replace(Opening::default()) {
                    event.add_to(content);
                }
                in_result = false;
                in_phases = false;
            }
            ([] | ["!END_EVENT"], None) if !in_result => opening = Some(Opening::default()),
            (["PUBLIC_ID", id, ..], _) if *id != "None" => {
                opening.get_or_insert_default().name = id.rsplit(['/', '=']).next().unwrap_or_default().to_owned();
            }
            (["GEOGRAPHIC", ..], Some(event)) => {
                event.origin = words.iter().take(14).map(|&word| word.to_owned()).collect();
                event.origin_line = content.line();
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
                if let Some(event) = opening.take() {
                    event.add_to(content);
                }
                read_observation(&words, content)?;
                losses.count(&words);
            }
        }
        Ok(())
    })?;
    losses.report(content);
    Ok(())
}

/// What the file says and we do not use.
#[derive(Default)]
struct Losses {
    rejected: usize,
    untimed: usize,
    delayed: usize,
}

impl Losses {
    /// The twelfth result of an observation is the delay with which it was located.
    fn count(&mut self, words: &[&str]) {
        let delay_s = words.iter().skip_while(|word| **word != ">").nth(12).and_then(|word| number(word));
        self.delayed += usize::from(delay_s.is_some_and(|delay_s| delay_s != 0.0));
        self.untimed += usize::from(lacks_absolute_time(words));
    }

    fn report(&self, content: &Content) {
        let losses = [
            (self.rejected, "locations that NonLinLoc rejected or gave up are left out; their picks are kept"),
            (self.untimed, "picks get weight 0, as a `*` before their instrument says that they have no absolute time"),
            (self.delayed, "picks were located with delays (Tcorr), which count only as LOCDELAY among the stations"),
        ];
        for (count, loss) in losses.into_iter().filter(|(count, _)| *count > 0) {
            tracing::warn!("{}: {count} {loss}", content.path.display());
        }
    }
}

fn lacks_absolute_time(observation: &[&str]) -> bool {
    observation[1].starts_with('*')
}

/// The weight is the prior one; that after `>` is a result of the location. An error of the type `QUAL` is a class.
fn read_observation(words: &[&str], content: &mut Content) -> Result<()> {
    ensure!(
        is_observation(words),
        "expected station, instrument, component, onset, phase, motion, date, hhmm, seconds, GAU and error"
    );
    let time = packed_time(word(words[6], "date")?, word(words[7], "hour and minute")?, word(words[8], "second")?)?;
    let error = word(words[10], "error")?;
    let prior = words.get(14).filter(|text| **text != ">").map_or(Ok(1.0), |text| word(text, "prior weight"))?;
    let mut weight = if prior < 0.0 { 1.0 } else { prior };
    let mut uncertainty_s = None;
    if words[9] == "QUAL" {
        ensure!(error >= 0.0, "the quality {error} is negative");
        weight *= weight_of(char::from(b'0' + error.round().min(9.0) as u8))?;
    } else {
        uncertainty_s = Some(error).filter(|&s| s > 0.0 && s < UNUSED_ERROR_S);
    }
    if error >= UNUSED_ERROR_S || words[4].starts_with('*') || lacks_absolute_time(words) {
        weight = 0.0;
    }
    let onset = Onset::new(words[0], words[4].trim_start_matches('*'), ArrivalTime::At(time), weight);
    content.add_onset(Onset { uncertainty_s, ..onset })
}
