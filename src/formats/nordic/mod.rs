//! SEISAN's Nordic and Nordic2 files: 80 columns, the last of which gives the line's type.

mod write;

pub use write::write;

use super::content::{ArrivalTime, Content, Hypocentre, Onset, magnitude, phase_named, pick_label};
use super::fields::{cut, filled_lines, fixed, is_digits, letter, midnight, on_day_of, optional, time_of, weight_of};
use super::format::Head;
use super::text::Text;
use crate::catalog::Time;
use crate::error::{Result, bail, ensure};
use crate::geo::Position;

/// How the comment line starts in which we keep an event's name.
const NAME_COMMENT: &str = " EVENT NAME: ";

/// A line with letters beyond ASCII may be 80 bytes long in place of 80 letters.
fn line_type(line: &str) -> char {
    match letter(line, 79) {
        ' ' if !line.is_ascii() && line.trim_end().len() == 80 => line.trim_end().chars().next_back().unwrap_or(' '),
        kind => kind,
    }
}

/// The minute of a line of type 1 or H.
fn minute(line: &str) -> Result<Time> {
    let two = |column: usize, what| fixed(line, column..column + 2, 0, what);
    let date = [fixed(line, 1..5, 0, "year")?, two(6, "month")?, two(8, "day")?];
    time_of([date[0], date[1], date[2], two(11, "hour")?, two(13, "minute")?, 0.0])
}

pub fn detect(head: &Head) -> bool {
    filled_lines(head.text).find(|line| !line.starts_with('#')).is_some_and(|line| {
        let is_marked =
            line_type(line) == '1' || (line_type(line) == ' ' && matches!(letter(line, 21), 'L' | 'R' | 'D'));
        is_marked && line.starts_with(' ') && is_digits(cut(line, 1..5)) && minute(line).is_ok()
    })
}

/// Where the reader is in an event.
#[derive(Clone, Copy, PartialEq)]
enum Stage {
    Between,
    Headers,
    Phases,
}

pub fn read(text: Text, content: &mut Content) -> Result<()> {
    // A compact file has one header line for each event, and no blank lines between them.
    let is_compact = text.head().trim_end().lines().all(|line| line_type(line) == '1');
    let mut stage = Stage::Between;
    let mut header_time = Time::from_unix_microseconds(0);
    let mut is_titled_nordic2 = false;
    content.read_bulletin(text, |line, content| {
        let kind = line_type(line);
        let is_next =
            || stage == Stage::Phases || (is_compact && origin_time(line).is_ok_and(|time| time != header_time));
        match kind {
            _ if line.trim().is_empty() => stage = Stage::Between,
            _ if line.starts_with('#') => {}
            _ if stage == Stage::Between || (kind == '1' && is_next()) => {
                content.end_event();
                stage = Stage::Headers;
                is_titled_nordic2 = false;
                ensure!(
                    matches!(kind, '1' | ' ') && minute(line).is_ok(),
                    "expected an event's header, a line of type 1 with a date and time"
                );
                header_time = read_header(line, content)?;
            }
            _ if !content.flaws.is_in_event() => {
                stage = if matches!(kind, ' ' | '4') { Stage::Phases } else { stage };
                bail!("the line belongs to an event that is left out");
            }
            'H' => refine_origin(line, content)?,
            'I' if cut(line, 57..60) == "ID:" && content.last_event()?.name.is_empty() => {
                content.last_event()?.name = cut(line, 60..74).to_owned();
            }
            '3' if line.starts_with(NAME_COMMENT) => {
                content.last_event()?.name = cut(line, NAME_COMMENT.len()..79).to_owned()
            }
            '7' => is_titled_nordic2 = line.contains("NTLO"),
            ' ' | '4' => {
                stage = Stage::Phases;
                read_phase(line, header_time, is_titled_nordic2, content)?;
            }
            _ => {}
        }
        Ok(())
    })
}

fn origin_time(line: &str) -> Result<Time> {
    Ok(minute(line)?.plus(fixed(line, 16..20, 1, "second")?))
}

/// As in Fortran, a number without a point has the decimals of its field.
fn hypocentre(line: &str) -> Result<Option<Hypocentre>> {
    let depth = optional(line, 38..43, 1, "depth")?;
    let place = optional(line, 23..30, 3, "latitude")?.zip(optional(line, 30..38, 3, "longitude")?);
    Ok(place.map(|place| (place.into(), depth)))
}

fn read_header(line: &str, content: &mut Content) -> Result<Time> {
    let time = origin_time(line)?;
    let event = content.add_origin("", Some(time), hypocentre(line))?;
    event.has_origin_time = event.position.is_some();
    event.magnitude =
        magnitude([55, 63, 71].into_iter().find_map(|at| optional(line, at..at + 4, 1, "magnitude").ok()?));
    minute(line).map(|minute| if time.since(minute) < 60.0 { time } else { minute })
}

/// A line of type H has more decimals. It counts if it is the first header's, to that one's precision.
fn refine_origin(line: &str, content: &mut Content) -> Result<()> {
    let time = minute(line)?.plus(fixed(line, 16..22, 0, "second")?);
    let latitude = fixed(line, 23..32, 0, "latitude")?;
    let longitude = fixed(line, 33..43, 0, "longitude")?;
    let depth_km = fixed(line, 44..52, 0, "depth")?;
    let event = content.last_event()?;
    let is_same = |rough: Position| {
        (rough.latitude - latitude).abs().max((rough.longitude - longitude).abs()) < 0.0011
            && (rough.depth_km - depth_km).abs() < 0.11
    };
    if event.position.is_some_and(is_same) && event.reference.is_some_and(|rough| rough.since(time).abs() < 0.11) {
        event.position = Some(Position { latitude, longitude, depth_km });
        event.count_from(time);
    }
    Ok(())
}

/// The two layouts differ in where the seconds have their point; if they have none, the title above them tells. Seconds
/// of high precision run into the columns beside. The class stands in column 15, or in column 9 to make room for a long
/// name.
fn read_phase(line: &str, header_time: Time, is_titled_nordic2: bool, content: &mut Content) -> Result<()> {
    let has_nordic2_time = cut(line, 30..37).contains('.') && letter(line, 29).is_ascii_digit();
    let is_nordic2 = !cut(line, 22..29).contains('.') && (has_nordic2_time || is_titled_nordic2);
    let (phase, class, clock, seconds) = match letter(line, 14) {
        _ if is_nordic2 => (cut(line, 16..24), letter(line, 24), 26, 30..37),
        ' ' if !letter(line, 8).is_ascii_digit() => (cut(line, 10..14), ' ', 18, 22..29),
        ' ' => (cut(line, 10..14), letter(line, 8), 18, 22..29),
        class @ '0'..='9' => (cut(line, 10..14), class, 18, 22..29),
        _ => (cut(line, 10..18), letter(line, 8), 18, 22..29),
    };
    if phase_named(phase).is_none() || cut(line, clock..seconds.end).is_empty() {
        if phase.is_empty() && line.contains('\t') {
            bail!("the line has tabs, where this format needs its columns kept by blanks");
        }
        content.add_other_reading(phase);
        return Ok(());
    }
    let hour = fixed(line, clock..clock + 2, 0, "hour")?;
    let minute = fixed(line, clock + 2..clock + 4, 0, "minute")?;
    let of_day = 3600.0 * hour + 60.0 * minute + fixed(line, seconds, 0, "second")?;
    ensure!((0.0..=48.0).contains(&hour) && (0.0..=60.0).contains(&minute), "{hour}:{minute} is no time of day");
    let time = if hour >= 24.0 { midnight(header_time).plus(of_day) } else { on_day_of(header_time, of_day) };
    let (network, location) = if is_nordic2 { (cut(line, 10..12), cut(line, 12..14)) } else { ("", "") };
    let label = pick_label(network, cut(line, 1..6), location);
    if class == '9' {
        content.distrust_clock(&label);
    }
    content.add_onset(Onset::new(&label, phase, ArrivalTime::At(time), weight_of(class)?))
}
