//! ISOLA's event and station files (Sokos and Zahradník, 2008), also as BayesISOLA writes them.

use std::path::Path;

use crate::catalog::{Station, Time};
use crate::error::{Error, InFile, Result};
use crate::formats::text::{Text, check_place, number};
use crate::geo::Position;
use crate::source::Hypocentre;

fn numbers(line: &str) -> Option<Vec<f64>> {
    line.split_whitespace().map(number).collect()
}

fn filled(head: &str) -> impl Iterator<Item = &str> {
    head.lines().map(str::trim).filter(|line| !line.is_empty() && !line.starts_with('#'))
}

pub fn is_event(head: &str) -> bool {
    filled(head).take(4).map(|line| numbers(line).map(|values| values.len())).eq([2, 1, 1, 1].map(Some))
}

/// Longitude and latitude; depth; magnitude; `YYYYMMDD`; hour; minute; second; agency: a line each.
pub fn read_event(text: Text) -> Result<Hypocentre> {
    let values: Vec<f64> = filled(text.head()).take(7).map_while(numbers).flatten().collect();
    let event = || {
        let [longitude, latitude, depth_km, magnitude, date, hour, minute, second] = values[..] else {
            return Err(Error::new("an ISOLA event has its date, hour, minute and second on lines 4 to 7"));
        };
        check_place(latitude, longitude)?;
        let day = date as i32;
        let clock = [(hour, 24.0), (minute, 60.0), (second, 61.0)];
        let time = Time::from_day(day / 10_000, day / 100 % 100, day % 100, 3600.0 * hour + 60.0 * minute + second);
        let time =
            time.filter(|_| day > 10_000_000 && clock.iter().all(|(value, limit)| (0.0..*limit).contains(value)));
        let time = time.ok_or_else(|| {
            Error::new(format!("{date} {hour}:{minute}:{second} is no time: write the date as YYYYMMDD"))
        })?;
        Ok(Hypocentre {
            name: "1".into(),
            time,
            position: Position { latitude, longitude, depth_km },
            magnitude: Some(magnitude),
        })
    };
    event().in_file(text.path())
}

pub fn is_stations(path: &Path, head: &str) -> bool {
    let plain = |line: &str| {
        let words: Vec<&str> = line.split_whitespace().collect();
        words.len() == 3 && number(words[0]).is_none() && words[1..].iter().all(|word| number(word).is_some())
    };
    path.extension().is_some_and(|ending| ending.eq_ignore_ascii_case("stn")) || filled(head).take(5).all(plain)
}

/// `STA` or `NET:STA:LOC:CH`, latitude and longitude.
pub fn read_stations(mut text: Text) -> Result<Vec<Station>> {
    let mut stations = Vec::new();
    while let Some(line) = text.next_line()? {
        let Some(content) = filled(line.text).next() else { continue };
        let words: Vec<&str> = content.split_whitespace().collect();
        let [latitude, longitude] = [1, 2].map(|at| words.get(at).and_then(|word| number(word)));
        let (latitude, longitude) =
            latitude.zip(longitude).ok_or_else(|| line.error("write a name, a latitude and a longitude"))?;
        check_place(latitude, longitude).map_err(|error| line.error(error))?;
        let codes: Vec<&str> = words[0].split(':').take(2).filter(|code| !code.is_empty()).collect();
        stations.push(Station::new(codes.join("."), latitude, longitude, 0.0));
    }
    Ok(stations)
}
