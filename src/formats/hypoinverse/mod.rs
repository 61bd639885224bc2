//! HYPOINVERSE: its archives from before and after 2000, its station lists and its crustal models.
//! Decimals are implied, and a blank hemisphere is north or west.

mod crust;
mod stations;

pub use crust::{detect_crust, read_crust};
pub use stations::{detect_stations, read_stations};

use super::content::{Content, Hypocentre, magnitude, pick_label};
use super::fields::{cut, degrees_minutes, filled_lines, fixed, is_digits, letter, minute_at, optional, word};
use super::format::Head;
use super::hypo71::{CARD, Card, end_with_id};
use super::text::Text;
use crate::error::{Result, ensure};
use crate::stats::range;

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

/// The second, the latitude, the longitude and the depth of a header as EQTransformer writes it: with decimal points,
/// so that a field is as wide as its value needs. Each ends two digits behind its point.
fn pointed_fields(line: &str) -> Option<[&str; 4]> {
    let is_dated = is_digits(&line.get(..12)?.replace(' ', "")) && matches!(cut(line, 0..2), "19" | "20");
    let mut rest =
        Some(line).filter(|line| is_dated && line.is_ascii() && minute_at(line, 0..4, 0).is_ok())?.get(12..)?;
    let mut fields = [""; 4];
    for (field, widths) in fields.iter_mut().zip([4..=5, 7..=8, 8..=9, 5..=6]) {
        (*field, rest) = rest.split_at_checked(Some(rest.find('.')? + 3).filter(|width| widths.contains(width))?)?;
    }
    Some(fields)
}

pub fn detect_archive(head: &Head) -> bool {
    filled_lines(head.text).next().is_some_and(|line| year_digits(line).is_some() || pointed_fields(line).is_some())
}

/// A line without a station ends an event and may give its id. Shadow lines, which start with `$`, are passed over.
pub fn read_archive(text: Text, content: &mut Content) -> Result<()> {
    let mut digits = None;
    let mut has_trial_places = false;
    let mut datums_m = Vec::new();
    content.read_bulletin(text, |line, content| {
        if line.starts_with('$') {
            Ok(())
        } else if cut(line, 0..4).is_empty() {
            end_with_id(line, content);
            Ok(())
        } else if let Some(own) = year_digits(line) {
            datums_m.extend(datum_m(line));
            read_header(line, *digits.get_or_insert(own), content)
        } else if let Some(fields) = pointed_fields(line) {
            digits = Some(4);
            has_trial_places = true;
            read_pointed_header(line, fields, content)
        } else {
            ensure!(content.flaws.is_in_event(), "expected an event's header, which starts with its date and time");
            read_station_line(line, digits == Some(4), content)
        }
    })?;
    let path = content.path.display();
    if !datums_m.is_empty() {
        tracing::warn!(
            "{path}: the depths of {} events are kept as listed, though they count from the top of HYPOINVERSE's \
             model, up to {} m above sea level",
            datums_m.len(),
            range(datums_m.iter().copied())[1]
        );
    }
    if has_trial_places {
        tracing::info!("{path} is EQTransformer's: it has no origin times, and puts each event at its first station");
    }
    Ok(())
}

fn read_station_line(line: &str, is_y2000: bool, content: &mut Content) -> Result<()> {
    if is_y2000 {
        let label = pick_label(cut(line, 5..7), cut(line, 0..5), cut(line, 111..113));
        Y2000_CARD.read(line, &label, minute_at(line, 17..21, 0)?, false, content)
    } else {
        let label = pick_label(cut(line, 98..100), &[cut(line, 0..4), cut(line, 94..95)].concat(), cut(line, 100..102));
        CARD.read(line, &label, minute_at(line, 9..11, 0)?, false, content)
    }
}

fn read_header(line: &str, digits: usize, content: &mut Content) -> Result<()> {
    content.end_event();
    let time = minute_at(line, 0..digits, 0)?.plus(fixed(line, digits + 8..digits + 12, 2, "second")?);
    // The id; and the preferred magnitude, before those from coda durations and from amplitudes.
    let (id, sizes) = match digits {
        4 => (136..146, [(147..150, 2), (70..73, 2), (36..39, 2)]),
        _ => (128..138, [(139..142, 2), (67..69, 1), (34..36, 1)]),
    };
    let size = sizes.into_iter().find_map(|(columns, implied)| optional(line, columns, implied, "magnitude").ok()?);
    let place = hypocentre(line, digits, content);
    let event = content.add_origin(cut(line, id), Some(time), place.map(Some))?;
    event.magnitude = magnitude(size);
    event.has_origin_time = event.position.is_some();
    Ok(())
}

fn hypocentre(line: &str, digits: usize, content: &mut Content) -> Result<Hypocentre> {
    let at = |start: usize, end: usize| digits + start..digits + end;
    let sizes = [degrees_minutes(line, at(12, 14), at(15, 19), 2)?, degrees_minutes(line, at(19, 22), at(23, 27), 2)?];
    let place = content.signed(sizes, [letter(line, digits + 14), letter(line, digits + 22)])?;
    Ok((place, Some(fixed(line, at(27, 32), 2, "depth")?)))
}

/// Version 1.40 says in columns 169 to 174 whether depths count from the top of the model, and how high that lies in m.
fn datum_m(header: &str) -> Option<f64> {
    optional(header, 170..174, 0, "datum").ok()?.filter(|&metres| letter(header, 168) == 'M' && metres != 0.0)
}

/// Its time is that of the first detection.
fn read_pointed_header(
    line: &str,
    [second, latitude, longitude, depth]: [&str; 4],
    content: &mut Content,
) -> Result<()> {
    content.end_event();
    let time = minute_at(line, 0..4, 0)?.plus(word(second.trim(), "second")?);
    let mut place = || -> Result<Hypocentre> {
        let sizes = [degrees_minutes(latitude, 0..2, 3..8, 0)?, degrees_minutes(longitude, 0..3, 4..9, 0)?];
        Ok((content.signed(sizes, [letter(latitude, 2), letter(longitude, 3)])?, Some(word(depth.trim(), "depth")?)))
    };
    let place = place();
    content.add_origin("", Some(time), place.map(Some))?.has_origin_time = false;
    Ok(())
}
