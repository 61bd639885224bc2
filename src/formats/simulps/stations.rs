//! SIMULPS's station file: the origin and rotation of the grid, the number of stations, then one line for each.

use std::path::Path;

use crate::error::Result;
use crate::formats::content::Content;
use crate::formats::fields::{cut, filled_lines, fixed, is_digits, leading_numbers, letter, optional};
use crate::formats::format::{Format, Head};
use crate::formats::reading::{GridOrigin, ReadOptions};
use crate::formats::text::Text;

/// The degrees and minutes of the origin's latitude and longitude, the rotation, and what follows them. Some versions
/// put hemisphere letters between the degrees and the minutes.
fn origin_numbers(line: &str) -> Vec<f64> {
    leading_numbers(&line.replace(['N', 'S', 'E', 'W', 'n', 's', 'e', 'w', ','], " "))
}

fn opens_list(head: &str) -> bool {
    let lines: Vec<&str> = filled_lines(head).take(3).collect();
    let [origin, count, station] = lines[..] else { return false };
    let has_count = count.split_whitespace().next().is_some_and(is_digits);
    origin_numbers(origin).len() >= 5 && has_count && letter(station, 11) == '.' && letter(station, 21) == '.'
}

pub fn detect_stations(head: &Head) -> bool {
    opens_list(head.text)
}

/// The second delay is that of S-P, so the S correction is the sum of both.
pub fn read_stations(text: Text, content: &mut Content) -> Result<()> {
    let announced = filled_lines(text.head()).nth(1).and_then(|line| leading_numbers(line).first().copied());
    let mut lines_above = 2;
    text.for_each_line(|line| {
        if line.trim().is_empty() {
            return Ok(());
        } else if lines_above > 0 {
            lines_above -= 1;
            return Ok(());
        }
        let (latitude, north) = angle(line, 6, 8, 'S')?;
        let (longitude, east) = angle(line, 14, 18, 'E')?;
        let place = content.signed([latitude, longitude], [north, east])?;
        let p_delay_s = fixed(line, 29..34, 2, "P delay")?;
        let corrections = [p_delay_s, p_delay_s + fixed(line, 34..39, 2, "S-P delay")?];
        content.add_station(cut(line, 0..6), place, optional(line, 24..29, 0, "elevation")?)?.station.corrections =
            corrections;
        Ok(())
    })?;
    let listed = content.stations.len();
    if let Some(announced) = announced.filter(|&announced| announced != listed as f64) {
        tracing::warn!(
            "{}: {announced} stations are announced, and the {listed} listed are read",
            content.path.display()
        );
    }
    Ok(())
}

/// The size and the letter of an angle whose degrees fill the columns from `start` to the letter. Versions without
/// letters count north and west, so there a negative angle lies the `other` way.
fn angle(line: &str, start: usize, letter_column: usize, other: char) -> Result<(f64, char)> {
    let degrees = fixed(line, start..letter_column, 0, "degrees")?;
    let angle = degrees + fixed(line, letter_column + 1..letter_column + 6, 2, "minutes")? / 60.0;
    Ok((angle.abs(), if angle < 0.0 { other } else { letter(line, letter_column) }))
}

/// The origin that a station file `STNS` beside a `model` gives, if it is in SIMULPS's own projection. It lies in the
/// stations' hemisphere, and the rotation is anticlockwise.
pub fn origin_beside(model: &Path, reading: &ReadOptions) -> Option<GridOrigin> {
    let path = Some(model.with_file_name("STNS")).filter(|path| path.is_file())?;
    let text = reading.open(&path).ok().filter(|text| opens_list(text.head()))?;
    let numbers = origin_numbers(filled_lines(text.head()).next()?);
    let mut list = Content::new(&path, Format::Simulps, reading, None);
    read_stations(text, &mut list)
        .ok()
        .filter(|()| !list.lacks_hemisphere() && numbers.get(5).is_none_or(|&map| map == 0.0))?;
    let station = list.stations.first()?.station.position;
    tracing::info!("the origin of {} is taken from {}", model.display(), path.display());
    Some(GridOrigin {
        latitude: (numbers[0] + numbers[1] / 60.0).copysign(station.latitude),
        longitude: (numbers[2] + numbers[3] / 60.0).copysign(station.longitude),
        azimuth_deg: -numbers[4],
    })
}
