//! What would spoil a run and can be seen in the files alone. Each finding is a sentence that says what to do.

use std::collections::HashMap;

use super::{Event, Network, Pick, Station, Study, Wave, some_of, straight_km};
use crate::geo::Position;
use crate::stats::{median, range};

/// Two picks this near in time are one reading.
const SAME_READING_S: f64 = 0.2;

/// An event's picks of some weight, by station and then wave, the earliest first.
fn ordered(event: &Event) -> Vec<Pick> {
    let mut picks: Vec<Pick> = event.picks.iter().filter(|pick| pick.weight > 0.0).copied().collect();
    picks.sort_unstable_by(|a, b| key(a).cmp(&key(b)).then(a.time_s.total_cmp(&b.time_s)));
    picks
}

fn key(pick: &Pick) -> (u32, Wave) {
    (pick.station, pick.phase.wave())
}

fn swapped(position: Position) -> Position {
    Position { latitude: position.longitude, longitude: position.latitude, ..position }
}

impl Study {
    pub fn faults(&self) -> Vec<String> {
        let mut picks = vec![0usize; self.network.stations.len() + self.network.unknown.len()];
        self.events.iter().flat_map(|event| &event.picks).for_each(|pick| picks[pick.station as usize] += 1);
        let idle = picks.iter().all(|&count| count == 0);
        let used = self.network.stations.iter().zip(&picks).filter(|(_, count)| idle || **count > 0);
        let used: Vec<&Station> = used.map(|(station, _)| station).collect();
        let mut faults = pick_faults(&self.events, &self.network);
        faults.extend(repeated_events(&self.events));
        faults.extend(events_away_from_stations(&self.events, &self.network.stations));
        faults.extend(stray_stations(&used));
        faults.extend(elevation_faults(&used));
        faults
    }
}

fn pick_faults(events: &[Event], network: &Network) -> Vec<String> {
    let (mut repeated, mut reversed, mut long) = (Vec::new(), Vec::new(), Vec::new());
    for event in events {
        let mut picks = ordered(event);
        let [first, last] = range(picks.iter().map(|pick| pick.time_s));
        long.extend((last - first > 3600.0).then_some(&event.name));
        let again = picks.windows(2).filter(|pair| key(&pair[0]) == key(&pair[1]));
        repeated.extend(again.map(|pair| (event, pair[0].station)));
        picks.dedup_by_key(|pick| key(pick));
        let early = picks.windows(2).filter(|two| two[0].station == two[1].station && two[1].time_s <= two[0].time_s);
        reversed.extend(early.map(|pair| (event, pair[0].station)));
    }
    let shown = |found: &[(&Event, u32)]| {
        some_of(found.iter().map(|(event, station)| format!("event {} at {}", event.name, network.name(*station))))
    };
    let faults = [
        (repeated.len(), "repeated picks share an event, station and wave; the earliest is used", shown(&repeated)),
        (reversed.len(), "pairs of picks have S before P, or at the same time: check them", shown(&reversed)),
        (long.len(), "events have picks over an hour apart: check dates, zones and reused names", some_of(&long)),
    ];
    faults
        .into_iter()
        .filter(|fault| fault.0 > 0)
        .map(|(count, what, list)| format!("{count} {what} ({list})"))
        .collect()
}

/// Events that follow one another and share most of their readings or their origin, and undated exact copies.
fn repeated_events(events: &[Event]) -> Option<String> {
    let start = |event: &Event| event.first_arrival().or(event.reference);
    let mut dated: Vec<_> = events.iter().filter_map(|event| Some((start(event)?, event))).collect();
    dated.sort_by_key(|(time, _)| *time);
    let close = dated.windows(2).filter(|pair| pair[1].0.since(pair[0].0) < 10.0).map(|pair| (pair[0].1, pair[1].1));
    let mut pairs: Vec<(&Event, &Event)> = close.filter(|(a, b)| is_same_event(a, b)).collect();
    let mut seen = HashMap::new();
    for event in events.iter().filter(|event| event.reference.is_none() && event.picks.len() >= 4) {
        let readings: Vec<_> = ordered(event).iter().map(|pick| (key(pick), pick.time_s.to_bits())).collect();
        pairs.extend(seen.insert(readings, event).map(|earlier| (earlier, event)));
    }
    let shown = some_of(pairs.iter().map(|(a, b)| format!("{} and {}", a.name, b.name)));
    (!pairs.is_empty())
        .then(|| format!("{} repeated events would count twice: remove one of each ({shown})", pairs.len()))
}

fn is_same_event(a: &Event, b: &Event) -> bool {
    let shift_s = b.reference.zip(a.reference).map_or(0.0, |(b, a)| b.since(a));
    if a.picks.is_empty() && b.picks.is_empty() {
        return shift_s.abs() < SAME_READING_S
            && a.position.zip(b.position).is_some_and(|(a, b)| straight_km(a, b) < 5.0);
    }
    let (own, other) = (ordered(a), ordered(b));
    let shared = own.iter().filter(|pick| {
        let there = other.get(other.partition_point(|there| key(there) < key(pick)));
        there.is_some_and(|there| {
            key(there) == key(pick) && (there.time_s + shift_s - pick.time_s).abs() < SAME_READING_S
        })
    });
    shared.count() >= (own.len().min(other.len()) / 2).max(3)
}

fn events_away_from_stations(events: &[Event], stations: &[Station]) -> Option<String> {
    let first_station = |event: &Event| {
        let known = event.picks.iter().filter(|pick| (pick.station as usize) < stations.len());
        known.min_by(|a, b| a.time_s.total_cmp(&b.time_s)).map(|pick| stations[pick.station as usize].position)
    };
    let pairs: Vec<_> = events.iter().filter_map(|event| event.position.zip(first_station(event))).collect();
    let distance_km = |change: fn(Position) -> Position| {
        median(pairs.iter().map(|&(event, station)| straight_km(change(event), station)))
    };
    let given = distance_km(|position| position).filter(|&km| km > 150.0)?;
    let cause = if distance_km(swapped)? < given / 3.0 {
        "latitude and longitude seem swapped in the events or in the stations"
    } else if given > 1000.0 {
        "check the signs of latitude and longitude, and --hemisphere"
    } else {
        return None;
    };
    Some(format!("events lie a median {given:.0} km from the station that they reach first: {cause}"))
}

/// Stations far from the rest that a swap or a sign would put among them.
fn stray_stations(stations: &[&Station]) -> Option<String> {
    let middle = |of: fn(&Position) -> f64| median(stations.iter().map(|station| of(&station.position)));
    let centre = Position { latitude: middle(|p| p.latitude)?, longitude: middle(|p| p.longitude)?, depth_km: 0.0 };
    let reach_km = 4.0 * median(stations.iter().map(|station| straight_km(station.position, centre)))? + 20.0;
    let strays = stations.iter().filter(|Station { position: given, .. }| {
        let (south, west) =
            (Position { latitude: -given.latitude, ..*given }, Position { longitude: -given.longitude, ..*given });
        straight_km(*given, centre) > 2.0 * reach_km
            && [swapped(*given), south, west].into_iter().any(|mended| straight_km(mended, centre) < reach_km)
    });
    let names = some_of(strays.map(|station| &station.name));
    (!names.is_empty()).then(|| {
        format!("stations far from the rest seem to have latitude and longitude swapped, or a wrong sign: {names}")
    })
}

fn elevation_faults(stations: &[&Station]) -> Option<String> {
    let elevations = || stations.iter().map(|station| station.elevation_m());
    let [lowest, highest] = range(elevations());
    let (count, sunk) = (stations.len(), elevations().filter(|&metres| metres < -20.0).count());
    let is_wide = stations.iter().any(|station| straight_km(station.position, stations[0].position) > 3.0);
    if count >= 3 && lowest > -9.0 && highest < 9.0 && is_wide && elevations().any(|m| (m - m.round()).abs() > 1e-6) {
        Some(format!(
            "station elevations run from {lowest:.3} to {highest:.3} m: if they are km, give --elevation-unit km"
        ))
    } else if highest > 5800.0 {
        Some(format!("station elevations reach {highest:.0} m: if they are feet, give --elevation-unit ft"))
    } else if 4 * sunk > count && lowest < -150.0 && is_wide {
        Some(format!(
            "{sunk} of {count} stations are below sea level, down to an elevation of {lowest:.0} m: unless they are on \
             the sea floor or in boreholes, the sign is wrong; say which way it counts with --elevation-positive"
        ))
    } else {
        None
    }
}
