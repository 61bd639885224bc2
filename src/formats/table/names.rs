//! Matching column names: spellings, synonyms and units.

use super::Column;
use super::angles::AngleParts;

/// What a column holds, with the size of its unit in km, s or km/s.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Quantity {
    Length(f64),
    Duration(f64),
    Speed(f64),
    Latitude,
    Longitude,
    /// Degrees, UTC and other notes that change no value.
    Other,
}

impl Quantity {
    /// The factor from a value in `unit` to one in this quantity's unit, if `unit` measures the same thing.
    pub fn scale_from(self, unit: &str) -> Option<f64> {
        let letter = unit.trim_start_matches("degrees").trim_start_matches("degree").trim_start_matches("deg");
        match (self, letter, quantity(unit)) {
            (Self::Latitude, "n" | "north", _) | (Self::Longitude, "e" | "east", _) => Some(1.0),
            (Self::Latitude, "s" | "south", _) | (Self::Longitude, "w" | "west", _) => Some(-1.0),
            (Self::Length(to), _, Some(Self::Length(from)))
            | (Self::Duration(to), _, Some(Self::Duration(from)))
            | (Self::Speed(to), _, Some(Self::Speed(from))) => Some(from / to),
            (Self::Other, _, Some(Self::Speed(from))) => Some(from),
            (Self::Latitude | Self::Longitude | Self::Other, _, Some(Self::Other)) => Some(1.0),
            _ => None,
        }
    }
}

/// `unit` is [`squashed`].
fn quantity(unit: &str) -> Option<Quantity> {
    Some(match unit {
        "km" | "kilometres" | "kilometers" | "kmbsl" => Quantity::Length(1.0),
        "m" | "metres" | "meters" | "masl" | "mamsl" => Quantity::Length(1e-3),
        "ft" | "feet" => Quantity::Length(0.3048e-3),
        "s" | "sec" | "seconds" => Quantity::Duration(1.0),
        "ms" => Quantity::Duration(1e-3),
        "km/s" | "km/sec" | "kms" | "kmps" => Quantity::Speed(1.0),
        "m/s" | "m/sec" | "mps" => Quantity::Speed(1e-3),
        "deg" | "degree" | "degrees" | "decimaldegrees" | "dd" | "wgs84" | "utc" | "gmt" | "g/cm3" | "g/cc" => {
            Quantity::Other
        }
        _ => return None,
    })
}

pub fn is_unit(cell: &str) -> bool {
    let unit = squashed(cell);
    quantity(&unit).is_some() || unit.starts_with("deg") || unit == "percent" || unit == "min"
}

/// In lower case, with nothing but letters, digits and slashes; the signs for degree and per cent are spelt out.
pub fn squashed(name: &str) -> String {
    let mut text = String::new();
    for letter in name.chars() {
        match letter {
            '°' | 'º' => text.push_str("deg"),
            '%' => text.push_str("percent"),
            // A Turkish file that is read as Windows-1252 has ý and þ.
            'İ' | 'ı' | 'ý' => text.push('i'),
            'ş' | 'Ş' | 'þ' => text.push('s'),
            '³' => text.push('3'),
            _ if letter.is_alphanumeric() || letter == '/' => text.extend(letter.to_lowercase()),
            _ => {}
        }
    }
    text
}

pub fn key(name: &str) -> String {
    squashed(name).replace('/', "")
}

/// A name's stem and the unit that ends it, in brackets or as its last word.
fn split_unit(name: &str) -> (String, Option<String>) {
    if let Some((stem, unit)) = name.split_once(['(', '[']) {
        return (key(stem), Some(squashed(unit)));
    }
    let words: Vec<String> = name.split(['_', ' ', '-', '/', '.']).map(key).filter(|word| !word.is_empty()).collect();
    match &words[..] {
        [stem @ .., length, time] if !stem.is_empty() && time == "s" && matches!(&length[..], "km" | "m") => {
            (stem.concat(), Some(format!("{length}/s")))
        }
        [stem @ .., unit] if !stem.is_empty() && quantity(unit).is_some() => (stem.concat(), Some(unit.clone())),
        _ => (words.concat(), None),
    }
}

/// A column's name as the file gives it.
pub struct Title {
    whole: String,
    stem: String,
    unit: Option<String>,
    /// Whether the user has given this name with `--column`.
    pub by_hand: bool,
}

impl Title {
    pub fn has_unit(&self) -> bool {
        self.unit.is_some()
    }

    /// `unit` is the cell below the name if the table has a row of units.
    pub fn new(name: &str, unit: &str) -> Self {
        let (stem, own) = split_unit(name);
        match (own, squashed(unit)) {
            (None, below) if !below.is_empty() => {
                Self { whole: key(name) + &key(unit), stem, unit: Some(below), by_hand: false }
            }
            (unit, _) => Self { whole: key(name), stem, unit, by_hand: false },
        }
    }

    /// The title under the user's `name`. A unit that the name lacks stays the file's.
    pub fn renamed(&self, name: &str) -> Self {
        Self { by_hand: true, ..Self::new(name, self.unit.as_deref().filter(|unit| is_unit(unit)).unwrap_or_default()) }
    }

    /// The whole name, as [`key`] spells it.
    pub fn key(&self) -> &str {
        &self.whole
    }
}

fn synonyms(stem: &str) -> &'static [&'static str] {
    match stem {
        "latitude" => &["lat", "enlem", "latitud", "breite"],
        "longitude" => &["lon", "long", "lng", "boylam", "longitud", "länge"],
        "depth" => &[
            "depth",
            "dep",
            "focal_depth",
            "hypo_depth",
            "event_depth",
            "der",
            "derinlik",
            "prof",
            "profundidad",
            "profundidade",
            "profondeur",
            "profondita",
            "profondità",
            "tiefe",
            "diepte",
            "kedalaman",
            "глубина",
            "βάθος",
            "深度",
            "震源深度",
            "深さ",
        ],
        "elevation" => &["elevation", "elev", "ele", "elv", "altitude", "alt", "height", "yükseklik", "rakim", "höhe"],
        "station" => &["sta", "stn", "station_code", "station_name", "station_id", "sta_code", "stat", "istasyon"],
        "event" => &["event_id", "evid", "event_name", "event_no", "event_number", "ev_id", "eq_id", "evt"],
        "magnitude" => &["mag"],
        _ => &[],
    }
}

/// A column that the user has named comes first, and one in the unit asked for comes before one in another unit.
pub fn find(titles: &[Title], names: &[&'static str]) -> Option<Column> {
    let by_hand = titles.iter().any(|title| title.by_hand).then(|| find_among(titles, names, true));
    by_hand.flatten().or_else(|| find_among(titles, names, false))
}

fn find_among(titles: &[Title], names: &[&'static str], by_hand: bool) -> Option<Column> {
    let (stem, unit) = split_unit(names.first()?);
    let quantity = match &stem[..] {
        _ if stem.ends_with("latitude") => Quantity::Latitude,
        _ if stem.ends_with("longitude") => Quantity::Longitude,
        _ => unit.and_then(|unit| quantity(&unit)).unwrap_or(Quantity::Other),
    };
    let column = |place, scale| Column { place, name: names[0], quantity, scale, parts: AngleParts::default() };
    let candidates = || titles.iter().enumerate().filter(|(_, title)| title.by_hand == by_hand);
    names.iter().chain(synonyms(&stem)).find_map(|name| {
        let whole = key(name);
        let (stem, _) = split_unit(name);
        let same = candidates().find(|(_, title)| title.whole == whole).map(|(place, _)| column(place, 1.0));
        same.or_else(|| {
            let mut alike = candidates().filter(|(_, title)| title.stem == stem);
            alike.find_map(|(place, title)| Some(column(place, quantity.scale_from(title.unit.as_ref()?)?)))
        })
    })
}
