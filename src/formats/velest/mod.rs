//! VELEST's picks (`.cnv`), stations (`.sta`) and model (`.mod`): fixed columns, degrees with hemisphere letters.

mod sed;
mod write;

use std::ops::Range;

pub use sed::{detect_sed, read_sed};
pub use write::{write_model, write_picks, write_stations};

use super::content::{ArrivalTime, Content, Onset, magnitude};
use super::earth::{Earth, Layer, assumed_vp_vs, slowed};
use super::fields::{
    cut, filled_lines, fixed, is_digits, leading_numbers, letter, may_start_with_date, minute_at, optional, rest,
    weight_of, word, words,
};
use super::format::Head;
use super::text::Text;
use crate::catalog::Time;
use crate::error::{Error, InFile, Result, bail, ensure};
use crate::model::Profile;

/// A pick is a station, a letter for its wave, a weight class and a time of six columns.
const WITHOUT_STATION: usize = 8;

/// An event's line.
struct Header {
    time: Time,
    /// Of its latitude and longitude.
    sizes: [f64; 2],
    letters: [char; 2],
    /// The numbers behind them.
    more: Vec<f64>,
}

fn header(line: &str) -> Option<Header> {
    let time = minute_at(line, 0..2, 1).ok()?.plus(fixed(line, 11..17, 2, "second").ok()?);
    let rest = rest(line, 17);
    let size = |text: &str| super::text::number(text.trim());
    let north = rest.find(['N', 'S', 'n', 's'])?;
    let east = north + rest[north..].find(['E', 'W', 'e', 'w'])?;
    let sizes = [size(&rest[..north])?, size(&rest[north + 1..east])?];
    let letters = [north, east].map(|at| char::from(rest.as_bytes()[at]));
    rest[..north].contains('.').then(|| Header { time, sizes, letters, more: leading_numbers(&rest[east + 1..]) })
}

pub fn detect_picks(head: &Head) -> bool {
    filled_lines(head.text).next().and_then(header).is_some()
}

/// The length of the station codes that makes a line one of picks: 4, or 5 and 6 in later versions.
fn code_length(line: &str) -> Option<usize> {
    let length = line.trim_end().chars().count();
    (4..=6).find(|code| {
        let is_pick = |start: usize| {
            let wave = letter(line, start + code);
            let class = letter(line, start + code + 1);
            ((wave.is_ascii_alphabetic() || wave == '-') && class.is_ascii_digit())
                || (matches!(wave, 'P' | 'S') && class == ' ')
        };
        length <= 200
            && length.is_multiple_of(code + WITHOUT_STATION)
            && (0..length).step_by(code + WITHOUT_STATION).all(is_pick)
    })
}

/// Picks stand six to a line, or one to a line as VELEST reads them with `ised` = 1.
pub fn read_picks(text: Text, content: &mut Content) -> Result<()> {
    let mut follows_blank = false;
    content.read_bulletin(text, |line, content| {
        let is_blank = matches!(line.trim(), "" | "9999");
        let may_start_event = std::mem::replace(&mut follows_blank, is_blank) || may_start_with_date(line);
        if is_blank {
            return Ok(());
        } else if let Some(Header { time, sizes, letters, more }) = header(line) {
            let name = line.split_once("EVID:").and_then(|(_, id)| id.split_whitespace().next()).unwrap_or_default();
            let place = content.signed(sizes, letters).map(|place| Some((place, more.first().copied())));
            content.add_origin(name, Some(time), place)?.magnitude = magnitude(more.get(1).copied());
            return Ok(());
        } else if let [station, wave, class, time] = words(line)[..]
            && wave.len() == 1
            && class.len() == 1
        {
            return add_pick(station, wave, letter(class, 0), word(time, "travel time")?, content);
        }
        let Some(code) = code_length(line) else {
            if may_start_event {
                content.end_event();
            }
            bail!("expected an event's line, or picks such as `QCH P0  2.89`");
        };
        let starts = (0..line.trim_end().chars().count()).step_by(code + WITHOUT_STATION);
        let times = starts.map(|start| Ok((start, fixed(line, start + code + 2..start + code + 8, 2, "travel time")?)));
        times.collect::<Result<Vec<_>>>()?.into_iter().try_for_each(|(start, time_s)| {
            let at = start + code;
            add_pick(cut(line, start..at), cut(line, at..at + 1), letter(line, at + 1), time_s, content)
        })
    })
}

/// The `wave` is P, S, M for the reflection from the Moho, or a dash for S-P.
fn add_pick(station: &str, wave: &str, class: char, time_s: f64, content: &mut Content) -> Result<()> {
    let onset = Onset::new(station, wave, ArrivalTime::After(time_s), weight_of(class)?);
    match wave {
        "-" => content.add_s_minus_p(Onset { phase: "S", ..onset }),
        "M" | "m" => content.add_onset(Onset { phase: "PmP", ..onset }),
        _ => content.add_onset(onset),
    }
}

/// The columns and implied decimals of each field of a Fortran format such as `(a4,f7.4,a1,1x,f8.4)`.
fn fortran_fields(line: &str) -> Option<Vec<(Range<usize>, i32)>> {
    let mut fields = Vec::new();
    let mut column = 0;
    for item in line.trim().strip_prefix('(')?.split(')').next()?.to_lowercase().split(',').take(60) {
        let (repeats, size) = item.trim().split_once(['a', 'f', 'i', 'x'])?;
        let repeats: u8 = if repeats.is_empty() { 1 } else { repeats.parse().ok()? };
        if item.contains('x') {
            column += usize::from(repeats);
            continue;
        }
        let (width, decimals) = size.split_once('.').unwrap_or((size, "0"));
        let width: u8 = width.parse().ok()?;
        let decimals: u8 = decimals.parse().ok()?;
        for _ in 0..repeats {
            fields.push((column..column + usize::from(width), if item.contains('f') { decimals.into() } else { 0 }));
            column += usize::from(width);
        }
    }
    Some(fields).filter(|fields| fields.len() >= 6)
}

pub fn detect_stations(head: &Head) -> bool {
    filled_lines(head.text).next().and_then(fortran_fields).is_some()
}

/// The first line is the Fortran format of the rest: name, latitude, letter, longitude, letter, elevation, model,
/// number, P delay and S delay.
pub fn read_stations(text: Text, content: &mut Content) -> Result<()> {
    let mut format = None;
    text.for_each_line(|line| {
        if line.trim().is_empty() {
            return Ok(());
        }
        let Some(fields) = &format else {
            format = Some(
                fortran_fields(line).ok_or_else(|| Error::new("expected a Fortran format such as (a4,f7.4,a1,...)"))?,
            );
            return Ok(());
        };
        let number = |at: usize, what| {
            fields.get(at).map_or(Ok(None), |(columns, implied)| optional(line, columns.clone(), *implied, what))
        };
        let sizes = number(1, "latitude")?
            .zip(number(3, "longitude")?)
            .ok_or_else(|| Error::new("the station has no coordinates"))?;
        let place = content.signed(sizes.into(), [2, 4].map(|at| letter(line, fields[at].0.start)))?;
        let corrections = [number(8, "P delay")?, number(9, "S delay")?].map(Option::unwrap_or_default);
        content.add_station(cut(line, fields[0].0.clone()), place, number(5, "elevation")?)?.station.corrections =
            corrections;
        Ok(())
    })
}

/// The number of layers, if the line announces a block of them.
fn layer_count(line: &str) -> Option<usize> {
    words(line).first().filter(|count| is_digits(count) && leading_numbers(line).len() == 1)?.parse().ok()
}

pub fn detect_model(head: &Head) -> bool {
    let lines: Vec<&str> = head.text.lines().take(3).collect();
    matches!(lines[..], [_, count, layer] if layer_count(count).is_some() && leading_numbers(layer).len() >= 2)
}

/// A title, then the P layers and perhaps the S layers, each block behind its count. Their tops may differ.
pub fn read_model(text: Text, content: &mut Content) -> Result<()> {
    let mut blocks = Vec::<Vec<Layer>>::new();
    let mut left = 0;
    let mut is_title = true;
    text.for_each_line(|line| {
        match (&leading_numbers(line)[..], blocks.last_mut()) {
            _ if std::mem::take(&mut is_title) || line.trim().is_empty() => {}
            (&[velocity, top, ..], Some(block)) if left > 0 => {
                ensure!(block.last().is_none_or(|above| above.top_km <= top), "list the layers from the top down");
                block.push(Layer { velocity, top_km: top });
                left -= 1;
            }
            _ if left > 0 => bail!("expected {left} more layers: velocity and depth of the top"),
            _ => {
                left = layer_count(line).ok_or_else(|| Error::new("expected the number of layers"))?;
                ensure!(
                    (1..=Profile::MAX_ROWS / 4).contains(&left),
                    "{left} layers are outside 1 to {}",
                    Profile::MAX_ROWS / 4
                );
                ensure!(blocks.len() < 2, "there is a third model; only those for P and S are read");
                blocks.push(Vec::new());
            }
        }
        Ok(())
    })?;
    ensure!(left == 0 && !blocks.is_empty(), "{}: the file ends short of its count of layers", content.path.display());
    if let [p_layers] = &blocks[..] {
        blocks.push(slowed(p_layers, assumed_vp_vs(content.reading.vp_vs, &content.path)));
    }
    content.earth = Some(Ok(Earth::of_layers(&blocks[0], &blocks[1]).in_file(&content.path)?));
    Ok(())
}
