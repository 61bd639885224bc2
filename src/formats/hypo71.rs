//! HYPO71's phase cards and summary lines. HYPOINVERSE's older archives and SIMULPS share their columns.

use super::content::{ArrivalTime, Content, Onset, magnitude};
use super::fields::{
    cut, degrees_minutes, filled_lines, fixed, is_digits, letter, minute_at, optional, weight_of, word,
};
use super::format::Head;
use super::text::{Text, number};
use crate::catalog::{Phase, Time};
use crate::error::Result;

/// Where a card that holds a P and an S time has them. A remark is followed by a letter and the weight class.
pub struct Card {
    pub p_remark: usize,
    pub p_seconds: usize,
    pub s_seconds: usize,
    pub s_remark: usize,
}

pub const CARD: Card = Card { p_remark: 4, p_seconds: 19, s_seconds: 31, s_remark: 36 };

impl Card {
    /// A time without a remark counts only if `by_time`: HYPOINVERSE fills unused fields with 0 or 60.
    pub fn read(&self, line: &str, station: &str, minute: Time, by_time: bool, content: &mut Content) -> Result<()> {
        for (wave, remark, seconds) in [("P", self.p_remark, self.p_seconds), ("S", self.s_remark, self.s_seconds)] {
            let named = cut(line, remark..remark + 2);
            let seconds = optional(line, seconds..seconds + 5, 2, "second")?;
            let Some(seconds) = seconds.filter(|&seconds| !named.is_empty() || (by_time && seconds != 0.0)) else {
                continue;
            };
            let phase = if Phase::parse(named).is_some() { named } else { wave };
            content.add_onset(Onset::new(
                station,
                phase,
                ArrivalTime::At(minute.plus(seconds)),
                weight_of(letter(line, remark + 3))?,
            ))?;
        }
        Ok(())
    }
}

pub fn detect_phases(head: &Head) -> bool {
    filled_lines(head.text).take(2).any(|line| {
        let has_seconds = optional(line, 19..24, 2, "second").is_ok_and(|seconds| seconds.is_some());
        !cut(line, 0..4).is_empty() && letter(line, 5) == 'P' && has_seconds && minute_at(line, 9..11, 0).is_ok()
    })
}

/// A card without a station ends an event. The time correction of columns 66 to 70 is added.
pub fn read_phases(text: Text, content: &mut Content) -> Result<()> {
    let mut in_event = false;
    text.for_each_line(|line| {
        let station = cut(line, 0..4);
        if station.is_empty() || station.starts_with(['*', '$']) {
            in_event = false;
            return Ok(());
        }
        if !std::mem::replace(&mut in_event, true) {
            content.add_event("", None, None)?;
        }
        let minute = minute_at(line, 9..11, 0)?.plus(fixed(line, 65..70, 2, "time correction")?);
        CARD.read(line, station, minute, true, content)
    })
}

/// A summary line's origin time, and by how much a four-digit year moves the columns behind it.
fn summary_time(line: &str) -> Result<(Time, usize)> {
    let shift = if is_digits(cut(line, 0..8)) && cut(line, 0..8).len() == 8 { 2 } else { 0 };
    // Some programs put a blank between hour and minute.
    if letter(line, shift + 9) == ' ' && letter(line, shift + 11).is_ascii_digit() && letter(line, shift + 14) == '.' {
        let closed =
            format!("{:>width$}{}", cut(line, 0..shift + 9), cut(line, shift + 10..shift + 12), width = shift + 9);
        return Ok((
            minute_at(&closed, 0..shift + 2, 1)?.plus(fixed(line, shift + 12..shift + 17, 2, "second")?),
            shift,
        ));
    }
    Ok((minute_at(line, 0..shift + 2, 1)?.plus(fixed(line, shift + 11..shift + 17, 2, "second")?), shift))
}

pub fn is_summary(line: &str) -> bool {
    summary_time(line).is_ok_and(|(_, shift)| [14, 23, 33].iter().all(|point| letter(line, shift + point) == '.'))
}

/// Starts the event of a summary line.
pub fn add_summary(line: &str, content: &mut Content) -> Result<()> {
    let (time, shift) = summary_time(line)?;
    let at = |start: usize, end: usize| shift + start..shift + end;
    let sizes = [degrees_minutes(line, at(17, 20), at(21, 26), 2)?, degrees_minutes(line, at(26, 30), at(31, 36), 2)?];
    let place = content.signed(sizes, [letter(line, shift + 20), letter(line, shift + 30)])?;
    // A star marks a fixed depth, and a letter before the magnitude gives its type.
    let depth = Some(cut(line, at(36, 43)).trim_matches(['*', ' '])).filter(|text| !text.is_empty());
    let depth = depth.map(|text| word(text, "depth")).transpose()?;
    let size = number(cut(line, at(43, 50)).trim_start_matches(|c: char| c.is_alphabetic() || c == '*' || c == ' '));
    content.add_event("", Some(time), Some((place, depth)))?.magnitude = magnitude(size);
    Ok(())
}

fn is_title(line: &str) -> bool {
    line.trim_start().get(..4).is_some_and(|start| start.eq_ignore_ascii_case("DATE"))
}

pub fn detect_summary(head: &Head) -> bool {
    filled_lines(head.text).find(|line| !is_title(line)).is_some_and(is_summary)
}

pub fn read_summary(text: Text, content: &mut Content) -> Result<()> {
    text.for_each_line(
        |line| if line.trim().is_empty() || is_title(line) { Ok(()) } else { add_summary(line, content) },
    )
}
