//! Latitudes and longitudes that a table spreads over columns of degrees, minutes, seconds and hemisphere letters.

use super::names::{self, Quantity};
use super::{Column, Header, Row};
use crate::error::{Result, bail, ensure};

const MINUTES: &[&str] = &["min", "mins", "minute", "minutes", "mn", "m", "mm"];
const SECONDS: &[&str] = &["sec", "secs", "second", "seconds", "s", "ss"];
const LETTERS: &[&str] = &["ns", "ew", "we", "hem", "hemi", "hemisphere", "dir", "direction", "ref", "sign", "h"];
/// Columns that may well hold nothing but N, S or E, and are no hemispheres.
const CODES: &[&str] = &["phase", "type", "wave", "net", "station", "sta", "comp", "chan", "onset", "name"];

/// The places of the columns that complete a column of degrees.
#[derive(Debug, Clone, Copy, PartialEq, Default)]
pub struct AngleParts {
    minutes: Option<usize>,
    seconds: Option<usize>,
    letter: Option<usize>,
}

/// The sign that a cell such as `S` or `west` gives to a latitude or longitude.
fn hemisphere_sign(cell: &str, quantity: Quantity) -> Option<f64> {
    let word = cell.to_ascii_lowercase();
    ["n", "s", "e", "w", "north", "south", "east", "west"].contains(&&word[..]).then(|| quantity.scale_from(&word))?
}

/// Whether at least half of a column's first values are hemispheres. A slip in one cell must not hide the column.
pub fn holds_letters(header: &Header, column: Column, quantity: Quantity) -> bool {
    let values = header.samples(column).filter(|cell| !cell.is_empty());
    let letters = values.clone().filter(|cell| hemisphere_sign(cell, quantity).is_some()).count();
    letters > 0 && 2 * letters >= values.count()
}

/// As [`Header::find`], for `names` that start with one of a latitude or longitude.
pub fn find(header: &Header, names: &[&'static str]) -> Option<Column> {
    let is_latitude = names[0].ends_with("latitude");
    let quantity = if is_latitude { Quantity::Latitude } else { Quantity::Longitude };
    let stems: &[&str] = if is_latitude { &["latitude", "lat"] } else { &["longitude", "long", "lon"] };
    let is_titled = |place: usize, endings: &[&str]| {
        let title = header.titles[place].key();
        stems.iter().filter_map(|stem| title.strip_prefix(stem)).any(|ending| endings.contains(&ending))
    };
    let titled = |endings: &[&str]| (0..header.width()).find(|&place| is_titled(place, endings));
    // Beside `lat_d`, a column `lat_s` holds seconds, and not degrees south.
    let whole_degrees = titled(&["d"]).filter(|_| matches!(names[0], "latitude" | "longitude"));
    let whole_degrees = whole_degrees.map(|place| Column { quantity, ..header.column_at(place, names[0]) });
    let is_decimal = |column: &Column| header.is_by_hand(*column) || !is_titled(column.place, SECONDS);
    let named = names::find(&header.titles, names);
    let degrees = named.filter(is_decimal).or(whole_degrees).or(named)?;

    let behind = |place: usize, titles: &[&str]| {
        header.titles.get(place + 1).is_some_and(|title| titles.contains(&title.key())).then_some(place + 1)
    };
    let is_whole = header.holds(degrees, |cell| whole_number(cell).is_some());
    let minutes = titled(MINUTES).or_else(|| behind(degrees.place, &MINUTES[..4])).filter(|_| is_whole);
    let seconds = minutes.and_then(|minutes| titled(SECONDS).or_else(|| behind(minutes, &SECONDS[..4])));

    let last = seconds.or(minutes).unwrap_or(degrees.place);
    let is_letter = |&place: &usize| {
        let title = header.titles[place].key();
        let is_beside = place == last + 1 && !CODES.iter().any(|code| title.starts_with(code));
        let is_named = LETTERS.contains(&title) || is_titled(place, LETTERS);
        (is_beside || is_named) && holds_letters(header, header.column_at(place, ""), quantity)
    };
    let letter = (0..header.width()).find(is_letter);
    Some(Column { parts: AngleParts { minutes, seconds, letter }, ..degrees })
}

fn whole_number(cell: &str) -> Option<f64> {
    cell.trim_end_matches(['°', 'º']).replace(',', ".").parse().ok().filter(|value: &f64| value.fract() == 0.0)
}

impl Row<'_> {
    /// The angle whose `column` of degrees holds `degrees`.
    pub(super) fn whole_angle(&self, degrees: f64, column: Column) -> Result<f64> {
        let names = match column.quantity {
            Quantity::Latitude => ["latitude_minutes", "latitude_seconds", "latitude_hemisphere"],
            _ => ["longitude_minutes", "longitude_seconds", "longitude_hemisphere"],
        };
        let part = |place, name| Column { place, name, scale: 1.0, parts: AngleParts::default(), ..column };
        let mut size = degrees.abs();
        // "-0" degrees have a sign too.
        let mut is_negative = degrees.is_sign_negative();
        for (place, name, per_degree) in
            [(column.parts.minutes, names[0], 60.0), (column.parts.seconds, names[1], 3600.0)]
        {
            let Some(place) = place else { continue };
            let value = self.number(part(place, name))?;
            ensure!(degrees.fract() == 0.0, "`{}` has decimals, and minutes in a column of their own", column.name);
            ensure!(value.abs() <= 60.0, "`{name}` is {value}, outside 0 to 60");
            ensure!(value >= 0.0 || degrees <= 0.0, "`{name}` is {value}, beside degrees that are positive");
            size += value.abs() / per_degree;
            is_negative |= value < 0.0;
        }
        if let Some(letter) = column.parts.letter.map(|place| part(place, names[2])) {
            let cell = self.text(letter)?;
            match hemisphere_sign(cell, column.quantity) {
                Some(sign) if sign < 0.0 || !is_negative => is_negative = sign < 0.0,
                Some(_) => bail!("`{}` is negative, but its hemisphere is `{cell}`", column.name),
                None => bail!("`{}` is `{cell:.20}`, which is no hemisphere of a {}", letter.name, column.name),
            }
        }
        Ok(if is_negative { -size } else { size })
    }
}
