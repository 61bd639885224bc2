//! HYPOINVERSE's archives, from before and after 2000, and its station list. Decimals are implied, and a blank
//! hemisphere is north or west.

use super::content::{Content, magnitude, pick_label, station_name};
use super::fields::{cut, degrees_minutes, filled_lines, fixed, is_digits, letter, minute_at, optional};
use super::format::Head;
use super::hypo71::{CARD, Card};
use super::text::Text;
use crate::error::{Result, bail};

const Y2000_CARD: Card = Card { p_remark: 13, p_seconds: 29, s_seconds: 41, s_remark: 46 };

/// The number of digits in the year, if the line is an event's header.
fn year_digits(line: &str) -> Option<usize> {
    let is_header = |digits: usize| {
        let is_numeric = cut(line, 0..digits + 12).bytes().all(|byte| byte.is_ascii_digit() || byte == b' ');
        let has_letters = matches!(letter(line, digits + 14), ' ' | 'S' | 'N')
            && matches!(letter(line, digits + 22), ' ' | 'E' | 'W');
        let has_century = digits == 2 || matches!(cut(line, 0..2), "19" | "20");
        let is_packed = letter(line, digits + 7).is_ascii_digit() && !cut(line, 0..digits + 26).contains('.');
        is_numeric && has_letters && has_century && is_packed && minute_at(line, 0..digits, 0).is_ok()
    };
    [4, 2].into_iter().find(|&digits| is_header(digits))
}

pub fn detect_archive(head: &Head) -> bool {
    filled_lines(head.text).next().and_then(year_digits).is_some()
}

/// A line without a station ends an event and may give its id. Shadow lines, which start with `$`, are passed over.
pub fn read_archive(text: Text, content: &mut Content) -> Result<()> {
    let mut digits = None;
    let mut in_event = false;
    text.for_each_line(|line| {
        if line.starts_with('$') {
        } else if cut(line, 0..4).is_empty() {
            if std::mem::take(&mut in_event) && is_digits(cut(line, 62..72)) && content.last_event()?.name.is_empty() {
                content.last_event()?.name = cut(line, 62..72).to_owned();
            }
        } else if let Some(own) = year_digits(line) {
            in_event = true;
            read_header(line, *digits.get_or_insert(own), content)?;
        } else if !in_event {
            bail!("expected an event's header, which starts with its date and time");
        } else if digits == Some(4) {
            let label = pick_label(cut(line, 5..7), cut(line, 0..5), cut(line, 111..113));
            Y2000_CARD.read(line, &label, minute_at(line, 17..21, 0)?, false, content)?;
        } else {
            let label = station_name(cut(line, 98..100), &[cut(line, 0..4), cut(line, 94..95)].concat());
            CARD.read(line, &label, minute_at(line, 9..11, 0)?, false, content)?;
        }
        Ok(())
    })
}

fn read_header(line: &str, digits: usize, content: &mut Content) -> Result<()> {
    let at = |start: usize, end: usize| digits + start..digits + end;
    let time = minute_at(line, 0..digits, 0)?.plus(fixed(line, at(8, 12), 2, "second")?);
    let sizes = [degrees_minutes(line, at(12, 14), at(15, 19), 2)?, degrees_minutes(line, at(19, 22), at(23, 27), 2)?];
    let place = content.signed(sizes, [letter(line, digits + 14), letter(line, digits + 22)])?;
    // The id, and the preferred magnitude before the one from coda durations.
    let (id, sizes) =
        if digits == 4 { (136..146, [(147..150, 2), (70..73, 2)]) } else { (128..138, [(139..142, 2), (67..69, 1)]) };
    let size = sizes.into_iter().find_map(|(columns, implied)| optional(line, columns, implied, "magnitude").ok()?);
    let event =
        content.add_event(cut(line, id), Some(time), Some((place, Some(fixed(line, at(27, 32), 2, "depth")?))))?;
    event.magnitude = magnitude(size);
    event.has_origin_time = event.position.is_some();
    Ok(())
}

pub fn detect_stations(head: &Head) -> bool {
    filled_lines(head.text).next().is_some_and(|line| {
        let has_angles = is_digits(cut(line, 15..17)) && is_digits(cut(line, 26..29)) && letter(line, 17) == ' ';
        has_angles && letter(line, 20) == '.' && letter(line, 32) == '.' && " NS".contains(letter(line, 25))
    })
}

/// The list with network and channel codes. Its delays belong to HYPOINVERSE's models and are not read.
pub fn read_stations(text: Text, content: &mut Content) -> Result<()> {
    text.for_each_line(|line| {
        if line.trim().is_empty() {
            return Ok(());
        }
        let sizes = [degrees_minutes(line, 15..17, 18..25, 4)?, degrees_minutes(line, 26..29, 30..37, 4)?];
        let place = content.signed(sizes, [letter(line, 25), letter(line, 37)])?;
        let height = optional(line, 38..42, 0, "elevation")?;
        let listed = content.add_station(&station_name(cut(line, 6..8), cut(line, 0..5)), place, height)?;
        listed.location = cut(line, 80..82).trim_matches('-').to_owned();
        Ok(())
    })
}
