//! The picks of the Swiss Seismological Service, which VELEST reads with `ised` = 2.
//!
//! A `TRIAL` card gives an event's origin, the next line the minute from which its picks count, and `SKIP` ends it.

use crate::catalog::Time;
use crate::error::{Error, Result, ensure};
use crate::formats::content::{ArrivalTime, Content, Onset};
use crate::formats::fields::{cut, filled_lines, fixed, leading_numbers, letter, time_of, weight_of};
use crate::formats::format::Head;
use crate::formats::text::Text;

fn is_trial(line: &str) -> bool {
    line.contains("TRIAL") && leading_numbers(line).len() >= 9
}

pub fn detect_sed(head: &Head) -> bool {
    filled_lines(head.text).take(8).any(is_trial)
}

pub fn read_sed(text: Text, content: &mut Content) -> Result<()> {
    let mut minute = None::<Time>;
    let mut follows_trial = false;
    content.read_bulletin(text, |line, content| {
        if line.trim().is_empty() {
            Ok(())
        } else if std::mem::take(&mut follows_trial) {
            let [year, month, day, hour, of_hour] =
                [2, 5, 8, 11, 14].map(|at| fixed(line, at..at + 2, 0, "date or time"));
            minute = Some(time_of([year?, month?, day?, hour?, of_hour?, 0.0])?);
            Ok(())
        } else if line.contains("TRIAL") {
            follows_trial = true;
            minute = None;
            read_trial(line, content)
        } else if line.contains("SKIP") {
            content.end_event();
            Ok(())
        } else if ["SED", "BOL", "EVENT", "INST"].iter().any(|card| line.contains(card)) && !is_pick(line) {
            Ok(())
        } else {
            read_pick(line, minute.ok_or_else(|| Error::new("the event has no minute for its picks"))?, content)
        }
    })
}

fn read_trial(line: &str, content: &mut Content) -> Result<()> {
    content.end_event();
    let numbers = leading_numbers(line);
    ensure!(numbers.len() >= 9, "expected latitude, longitude, depth, date and time on a TRIAL card");
    let time = time_of(numbers[3..9].try_into().expect("these are six"))?;
    let event = content.add_event("", Some(time), Some(([numbers[0], numbers[1]], Some(numbers[2]))))?;
    event.has_origin_time = event.position.is_some();
    Ok(())
}

fn is_pick(line: &str) -> bool {
    cut(line, 8..16).starts_with(['P', 'S']) && letter(line, 22) == '.'
}

/// Impulsive, emergent and questionable onsets are of classes 0, 1 and 2, unless the pick is flagged as unused.
fn read_pick(line: &str, minute: Time, content: &mut Content) -> Result<()> {
    let class = match letter(line, 16).to_ascii_uppercase() {
        _ if fixed(line, 26..28, 0, "flag")? == 0.0 => '4',
        'I' => '0',
        'E' => '1',
        'Q' => '2',
        _ => '4',
    };
    let seconds = fixed(line, 18..26, 3, "second")?;
    let onset = Onset::new(cut(line, 0..8), cut(line, 8..16), ArrivalTime::At(minute.plus(seconds)), weight_of(class)?);
    match onset.phase {
        "S-P" => content.add_s_minus_p(Onset { phase: "S", arrives: ArrivalTime::After(seconds), ..onset }),
        _ => content.add_onset(onset),
    }
}
