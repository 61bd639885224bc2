//! The period that a catalogue is cut to, and its local time zone, from a run's settings.

use std::path::PathBuf;

use jiff::tz::{Offset, TimeZone};

use crate::catalog::Time;
use crate::error::{Error, Result, ensure};
use crate::formats::table::parse_time;
use crate::seismicity::Settings;

/// The start and the end. A year alone stands for its first day.
pub fn time_limits(settings: &Settings) -> Result<[Option<Time>; 2]> {
    let read = |text: &String| if text.len() == 4 { parse_time(&format!("{text}-01-01")) } else { parse_time(text) };
    let [start, end] = [&settings.select.start, &settings.select.end].map(|limit| limit.as_ref().map(read).transpose());
    let start = start?;
    let end = end?;
    ensure!(
        start.zip(end).is_none_or(|(start, end)| start < end),
        "the time of --from must come before that of --before"
    );
    Ok([start, end])
}

/// The catalogue's own clock, unless the settings name another.
pub fn local_zone(settings: &Settings) -> Result<TimeZone> {
    let Some(name) = &settings.blasts.local_zone else {
        let seconds = (3600.0 * settings.blasts.local_time_h.unwrap_or(0.0)).round() as i32;
        return Offset::from_seconds(seconds).map(TimeZone::fixed).map_err(|error| Error::new(error.to_string()));
    };
    let folder = std::env::var_os("TZDIR").map_or_else(|| "/usr/share/zoneinfo".into(), PathBuf::from);
    let is_name = !name.starts_with('/') && !name.contains('.');
    let rules = is_name.then(|| std::fs::read(folder.join(name)).ok()).flatten();
    rules.and_then(|rules| TimeZone::tzif(name, &rules).ok()).ok_or_else(|| {
        let folder = folder.display();
        Error::new(format!("{folder} has no zone `{name}`: give a name such as Europe/Istanbul, or use --local-time-h"))
    })
}
