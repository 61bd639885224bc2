//! HYPO71's phase cards and summary lines. HYPOINVERSE's older archives and SIMULPS share their columns.

use super::content::{ArrivalTime, Content, Hypocentre, Onset, magnitude, pick_label};
use super::fields::{
    cut, degrees_minutes, filled_lines, fixed, is_digits, letter, minute_at, optional, weight_of, word, words,
};
use super::format::Head;
use super::reading::Hemisphere;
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
        let onset = |wave, remark: usize, seconds: usize| -> Result<Option<Onset>> {
            let named = cut(line, remark..remark + 2);
            let seconds = optional(line, seconds..seconds + 5, 2, "second")?;
            let Some(seconds) = seconds.filter(|&seconds| !named.is_empty() || (by_time && seconds != 0.0)) else {
                return Ok(None);
            };
            let phase = if Phase::parse(named).is_some() { named } else { wave };
            let weight = weight_of(letter(line, remark + 3))?;
            Ok(Some(Onset::new(station, phase, ArrivalTime::At(minute.plus(seconds)), weight)))
        };
        let both = [onset("P", self.p_remark, self.p_seconds)?, onset("S", self.s_remark, self.s_seconds)?];
        both.into_iter().flatten().try_for_each(|onset| content.add_onset(onset))
    }
}

/// HYPO71 does not look at the remark, so a card with a point in its seconds needs no P there.
pub fn is_phase_card(line: &str) -> bool {
    let has_seconds = optional(line, 19..24, 2, "second").is_ok_and(|seconds| seconds.is_some());
    let has_p = letter(line, 5).eq_ignore_ascii_case(&'P');
    let has_columns = weight_of(letter(line, 7)).is_ok() && letter(line, 8) == ' ' && letter(line, 21) == '.';
    !cut(line, 0..4).is_empty() && (has_p || has_columns) && has_seconds && minute_at(line, 9..11, 0).is_ok()
}

/// The card that follows an instruction to fix the hypocentre: minute, seconds, latitude, longitude and depth.
fn is_fixed_origin(line: &str) -> bool {
    [7, 17, 27].iter().all(|&point| letter(line, point) == '.') && !cut(line, 0..35).contains(char::is_alphabetic)
}

pub fn detect_phases(head: &Head) -> bool {
    filled_lines(head.text).filter(|line| !line.starts_with('$')).take(2).any(is_phase_card)
}

pub fn read_phases(text: Text, content: &mut Content) -> Result<()> {
    content.read_bulletin(text, read_card)
}

/// A card without a station ends an event, and may give its id. The time correction of columns 66 to 70 is added.
///
/// HYPOINVERSE has the same cards with a summary line above them, shadow lines, and more codes from column 78 on.
pub fn read_card(line: &str, content: &mut Content) -> Result<()> {
    let station = cut(line, 0..4);
    if is_fixed_origin(line) && !content.flaws.is_in_event() {
        let path = content.path.display();
        tracing::warn!("{path}, line {}: the fixed origin of the event above is left out", content.line());
        return Ok(());
    } else if station.is_empty() || station.starts_with('*') || station.starts_with("$$$") {
        end_with_id(line, content);
        return Ok(());
    } else if station.starts_with('$') {
        return Ok(());
    } else if is_summary(line) {
        return add_summary(line, content);
    } else if cut(line, 62..65) == "CAL" {
        content.add_other_reading("calibration");
        return Ok(());
    } else if !content.flaws.is_in_event() {
        content.add_event("", None, None)?;
    }
    let component = cut(line, 78..81);
    let label = match component.len() == 3 && component.starts_with(char::is_alphabetic) {
        true => pick_label(cut(line, 81..83), &[station, cut(line, 77..78)].concat(), cut(line, 83..85)),
        false => station.to_owned(),
    };
    let minute = minute_at(line, 9..11, 0)?.plus(fixed(line, 65..70, 2, "time correction")?);
    CARD.read(line, &label, minute, true, content)?;
    // HYPO71 takes every class of P above 4 as it takes 9.
    if matches!(letter(line, CARD.p_remark + 3), '5'..='9') {
        content.distrust_clock(&label);
    }
    Ok(())
}

/// Ends an event at the card that closes it. An id in columns 63 to 72 replaces that of the header, as in HYPOINVERSE.
pub fn end_with_id(line: &str, content: &mut Content) {
    let id = cut(line, 62..72);
    if let Ok(event) = content.last_event()
        && is_digits(id)
        && !id.trim_start_matches('0').is_empty()
    {
        id.clone_into(&mut event.name);
    }
    content.end_event();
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
    content.end_event();
    let (time, shift) = summary_time(line)?;
    let place = summary_place(line, shift, content);
    // A letter before the magnitude gives its type.
    let size =
        cut(line, shift + 43..shift + 50).trim_start_matches(|c: char| c.is_alphabetic() || c == '*' || c == ' ');
    content.add_origin("", Some(time), place.map(Some))?.magnitude = magnitude(number(size));
    Ok(())
}

fn summary_place(line: &str, shift: usize, content: &mut Content) -> Result<Hypocentre> {
    let at = |start: usize, end: usize| shift + start..shift + end;
    let sizes = [degrees_minutes(line, at(17, 20), at(21, 26), 2)?, degrees_minutes(line, at(26, 30), at(31, 36), 2)?];
    let place = content.signed(sizes, [letter(line, shift + 20), letter(line, shift + 30)])?;
    // A star marks a fixed depth.
    let depth = Some(cut(line, at(36, 43)).trim_matches(['*', ' '])).filter(|text| !text.is_empty());
    Ok((place, depth.map(|text| word(text, "depth")).transpose()?))
}

fn is_title(line: &str) -> bool {
    line.trim_start().get(..4).is_some_and(|start| start.eq_ignore_ascii_case("DATE"))
}

/// The hemisphere that a title such as `DATE ORIGIN LAT N LONG W` names.
fn titled_hemisphere(title: &str) -> Option<Hemisphere> {
    let title = title.to_lowercase();
    let words = words(&title);
    let behind = |name: &str| words.windows(2).find(|pair| pair[0].starts_with(name)).map(|pair| pair[1]);
    let letters = [behind("lat")?, behind("lon")?].concat();
    Hemisphere::ALL.into_iter().find(|hemisphere| hemisphere.name() == letters)
}

/// Whether it is a summary under HYPO71's own title, which makes it look like a table.
pub fn has_summary_title(head: &str) -> bool {
    let mut lines = filled_lines(head);
    lines.next().is_some_and(is_title) && lines.next().is_some_and(is_summary)
}

pub fn detect_titled_summary(head: &Head) -> bool {
    has_summary_title(head.text)
}

pub fn detect_summary(head: &Head) -> bool {
    filled_lines(head.text).find(|line| !is_title(line)).is_some_and(is_summary)
}

pub fn read_summary(text: Text, content: &mut Content) -> Result<()> {
    content.read_bulletin(text, |line, content| {
        if is_title(line) {
            content.reading.hemisphere = content.reading.hemisphere.or(titled_hemisphere(line));
            Ok(())
        } else if line.trim().is_empty() {
            Ok(())
        } else {
            add_summary(line, content)
        }
    })
}
