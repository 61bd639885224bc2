//! Mine and quarry blasts, found by their working hours (after Wiemer and Baer, 2000).

use std::collections::BTreeMap;

use jiff::Timestamp;
use jiff::tz::TimeZone;

use super::settings::Blasts;
use super::{CatalogueEvent, Lattice};
use crate::geo::Position;

/// A cell of the map with enough events for a ratio.
#[derive(Debug, Clone, PartialEq)]
pub struct Cell {
    pub centre: Position,
    pub day: usize,
    pub night: usize,
    /// Events per hour of the day over events per hour of the night. An empty night counts as one event.
    pub ratio: f64,
    /// The chance of so many busy daytime hours if events ignored the clock.
    pub probability: f64,
    pub suspect: bool,
}

#[derive(Debug, Clone, PartialEq)]
pub struct DayNight {
    /// The highest ratio first.
    pub cells: Vec<Cell>,
    /// For each event: the local hour, 0 to 23.
    pub hours: Vec<u8>,
    /// For each event: whether it is a small, shallow daytime event of a suspect cell, or the catalogue marks it.
    pub blast: Vec<bool>,
}

/// `shocks` are in order of time.
pub(super) fn day_and_night(shocks: &[CatalogueEvent], zone: &TimeZone, settings: &Blasts) -> DayNight {
    let clock: Vec<i64> = shocks.iter().map(|shock| local_hours_since_1970(shock, zone)).collect();
    let hours: Vec<u8> = clock.iter().map(|hour| hour.rem_euclid(24) as u8).collect();
    let [first, last] = settings.day_hours;
    let by_day = |&event: &usize| (first..last).contains(&hours[event]);
    let day_share = f64::from(last - first) / 24.0;

    let lattice = Lattice { spacing_deg: settings.cell_deg };
    let mut members: BTreeMap<[i32; 2], Vec<usize>> = BTreeMap::new();
    for (event, shock) in shocks.iter().enumerate() {
        members.entry(lattice.cell(shock.position)).or_default().push(event);
    }
    members.retain(|_, events| events.len() >= settings.min_events);

    let mut blast: Vec<bool> = shocks.iter().map(|shock| shock.marked_blast).collect();
    let mut cells = Vec::new();
    for (&cell, events) in &members {
        let day = events.iter().copied().filter(by_day).count();
        let night = events.len() - day;
        let ratio = (day as f64 / day_share) / (night.max(1) as f64 / (1.0 - day_share));
        // An hour counts once however many events it has, so that one afternoon of aftershocks proves nothing.
        let busy = events.chunk_by(|&a, &b| clock[a] == clock[b]).map(|hour| hour[0]);
        let probability = binomial_tail(busy.clone().filter(by_day).count(), busy.count(), day_share);
        let suspect = ratio >= settings.min_ratio && probability * members.len() as f64 <= settings.significance;
        for event in events.iter().copied().filter(by_day).filter(|_| suspect) {
            let too_deep = shocks[event].position.depth_km > settings.max_depth_km;
            blast[event] |= shocks[event].magnitude <= settings.max_magnitude && !too_deep;
        }
        cells.push(Cell { centre: lattice.centre(cell), day, night, ratio, probability, suspect });
    }
    cells.sort_by(|a, b| b.ratio.total_cmp(&a.ratio));
    DayNight { cells, hours, blast }
}

fn local_hours_since_1970(shock: &CatalogueEvent, zone: &TimeZone) -> i64 {
    let seconds = shock.time.unix_microseconds().div_euclid(1_000_000);
    let offset = Timestamp::from_second(seconds).map_or(0, |instant| zone.to_offset(instant).seconds());
    (seconds + i64::from(offset)).div_euclid(3600)
}

/// The chance of at least `successes` in `trials`.
fn binomial_tail(successes: usize, trials: usize, chance: f64) -> f64 {
    let mut log_term = trials as f64 * chance.ln();
    let mut sum = 0.0;
    for count in (successes..=trials).rev() {
        sum += log_term.exp();
        log_term += (count as f64 / (trials - count + 1) as f64 * (1.0 - chance) / chance).ln();
    }
    sum.min(1.0)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::catalog::Time;

    #[test]
    fn the_binomial_tail_matches_counting() {
        assert!((binomial_tail(8, 10, 0.5) - 56.0 / 1024.0).abs() < 1e-14);
        assert!((binomial_tail(0, 5000, 0.4) - 1.0).abs() < 1e-8);
    }

    #[test]
    fn a_quarry_is_suspect_and_an_afternoon_of_aftershocks_is_not() {
        let shock = |longitude, hours: f64| CatalogueEvent {
            time: Time::from_unix_microseconds(0).plus(3600.0 * hours),
            position: Position { latitude: 0.1, longitude, depth_km: 1.0 },
            magnitude: 2.0,
            marked_blast: false,
        };
        // Noon in a zone 7 hours behind UTC.
        let quarry = (0..60).map(|day| shock(10.1, 19.0 + 24.0 * f64::from(day)));
        let aftershocks = (0..60).map(|step| shock(20.1, 19.0 + 0.05 * f64::from(step)));
        let shocks: Vec<CatalogueEvent> = quarry.chain(aftershocks).collect();
        let found = day_and_night(&shocks, &TimeZone::fixed(jiff::tz::offset(-7)), &Blasts::default());
        assert!(found.cells.iter().all(|cell| (cell.ratio - 84.0).abs() < 1e-9) && found.hours[0] == 12);
        assert_eq!(found.blast, [[true; 60], [false; 60]].concat());
    }
}
