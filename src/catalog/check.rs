//! What would spoil a run and can be seen in the files alone. Each finding is a sentence that says what to do.

use std::borrow::Cow;
use std::collections::HashMap;

use super::{Event, Network, Pick, SHOWN, Station, Study, Time, Wave, some_of, straight_km};
use crate::cluster::{Message, World};
use crate::geo::Position;
use crate::stats::{median, range};

/// Two picks this near in time are one reading.
const SAME_READING_S: f64 = 0.2;

/// Events that start farther apart than this are not compared.
const CLOSE_S: f64 = 10.0;

/// Collective: how many findings all ranks have, and the first few in the order of their keys and then of the ranks.
fn listed<Key: Ord + Message>(world: &World, mut own: Vec<(Key, String)>) -> (usize, String) {
    let count = world.count(own.len());
    own.sort_by(|a, b| a.0.cmp(&b.0));
    own.truncate(SHOWN + 1);
    let mut first: Vec<_> = world.all_gather(own).into_iter().flatten().collect();
    first.sort_by(|a, b| a.0.cmp(&b.0));
    (count, some_of(first.into_iter().map(|(_, finding)| finding)))
}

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
    /// Collective.
    pub fn faults(&self, world: &World) -> Vec<String> {
        let mut picks = vec![0u64; self.network.stations.len() + self.network.unknown.len()];
        self.events.iter().flat_map(|event| &event.picks).for_each(|pick| picks[pick.station as usize] += 1);
        world.sum(&mut picks);
        let idle = picks.iter().all(|&count| count == 0);
        let used = self.network.stations.iter().zip(&picks).filter(|(_, count)| idle || **count > 0);
        let used: Vec<&Station> = used.map(|(station, _)| station).collect();
        let mut faults = pick_faults(world, &self.events, &self.network);
        faults.extend(repeated_events(world, &self.events));
        faults.extend(events_away_from_stations(world, &self.events, &self.network.stations));
        faults.extend(stray_stations(&used));
        faults.extend(elevation_faults(&used));
        faults
    }
}

/// Collective.
fn pick_faults(world: &World, events: &[Event], network: &Network) -> Vec<String> {
    let mut repeated = Vec::new();
    let mut reversed = Vec::new();
    let mut long = Vec::new();
    for event in events {
        let mut picks = ordered(event);
        let [first, last] = range(picks.iter().map(|pick| pick.time_s));
        long.extend((last - first > 3600.0).then(|| ((), event.name.clone())));
        let shown = |pair: &[Pick]| ((), format!("event {} at {}", event.name, network.name(pair[0].station)));
        // Pg, Pn and PmP of one record are different arrivals.
        let are_alike = |pair: &&[Pick]| {
            let [a, b] = [pair[0], pair[1]].map(|pick| pick.phase.route());
            key(&pair[0]) == key(&pair[1]) && a == b
        };
        repeated.extend(picks.windows(2).filter(are_alike).map(shown));
        picks.dedup_by_key(|pick| key(pick));
        let early = picks.windows(2).filter(|two| two[0].station == two[1].station && two[1].time_s <= two[0].time_s);
        reversed.extend(early.map(shown));
    }
    let faults = [
        (
            repeated,
            "repeated picks share an event, station and wave; the earliest is used, and the next if it fits a later phase",
        ),
        (reversed, "pairs of picks have S before P, or at the same time: check them"),
        (long, "events have picks over an hour apart: check dates, zones and reused names"),
    ];
    let sentence = |(found, what)| {
        let (count, list) = listed(world, found);
        (count > 0).then(|| format!("{count} {what} ({list})"))
    };
    faults.into_iter().filter_map(sentence).collect()
}

/// Collective: events that follow one another and share most of their readings or their origin, and undated exact
/// copies. Each hour's events meet on one rank, with those of the seconds before it; undated ones meet by their readings.
fn repeated_events(world: &World, events: &[Event]) -> Option<String> {
    let home = |time: Time| world.rank_for(time.unix_microseconds().div_euclid(3_600_000_000));
    let readings =
        |event: &Event| -> Vec<_> { ordered(event).iter().map(|pick| (key(pick), pick.time_s.to_bits())).collect() };
    let mut sent = Vec::new();
    for (number, event) in (world.running_total(events.len()).before..).zip(events) {
        let start = event.first_arrival().or(event.reference);
        let mut ranks = match start {
            Some(start) => vec![home(start), home(start.plus(CLOSE_S))],
            None => (event.picks.len() >= 4).then(|| world.rank_for(readings(event))).into_iter().collect(),
        };
        ranks.dedup();
        sent.extend(ranks.into_iter().map(|rank| (rank, ((start.is_none(), start, number), Cow::Borrowed(event)))));
    }
    let mut met = world.exchange(sent);
    let mut seen = HashMap::new();
    let mut pairs = Vec::new();
    met.sort_unstable_by_key(|(order, _)| *order);
    for (place, (order, event)) in met.iter().enumerate() {
        let earlier = match order.1 {
            Some(start) => met[..place]
                .last()
                .filter(|((_, before, _), earlier)| {
                    home(start) == world.rank()
                        && before.is_some_and(|before| start.since(before) < CLOSE_S)
                        && is_same_event(earlier, event)
                })
                .map(|(_, earlier)| earlier),
            None => seen.insert(readings(event), event),
        };
        pairs.extend(earlier.map(|earlier| (*order, format!("{} and {}", earlier.name, event.name))));
    }
    let (count, shown) = listed(world, pairs);
    (count > 0).then(|| format!("{count} repeated events would count twice: remove one of each ({shown})"))
}

fn is_same_event(a: &Event, b: &Event) -> bool {
    let shift_s = b.reference.zip(a.reference).map_or(0.0, |(b, a)| b.since(a));
    if a.picks.is_empty() && b.picks.is_empty() {
        return shift_s.abs() < SAME_READING_S
            && a.position.zip(b.position).is_some_and(|(a, b)| straight_km(a, b) < 5.0);
    }
    let own = ordered(a);
    let other = ordered(b);
    let shared = own.iter().filter(|pick| {
        let there = other.get(other.partition_point(|there| key(there) < key(pick)));
        there.is_some_and(|there| {
            key(there) == key(pick) && (there.time_s + shift_s - pick.time_s).abs() < SAME_READING_S
        })
    });
    shared.count() >= (own.len().min(other.len()) / 2).max(3)
}

/// Collective.
fn events_away_from_stations(world: &World, events: &[Event], stations: &[Station]) -> Option<String> {
    let first_station = |event: &Event| {
        let known = event.picks.iter().filter(|pick| (pick.station as usize) < stations.len());
        known.min_by(|a, b| a.time_s.total_cmp(&b.time_s)).map(|pick| stations[pick.station as usize].position)
    };
    let pairs: Vec<_> = events.iter().filter_map(|event| event.position.zip(first_station(event))).collect();
    let distance_km = |change: fn(Position) -> Position| {
        world.quantile(
            &pairs.iter().map(|&(event, station)| straight_km(change(event), station)).collect::<Vec<_>>(),
            0.5,
        )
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
        let south = Position { latitude: -given.latitude, ..*given };
        let west = Position { longitude: -given.longitude, ..*given };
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
    let count = stations.len();
    let sunk = elevations().filter(|&metres| metres < -20.0).count();
    let is_wide = stations.iter().any(|station| straight_km(station.position, stations[0].position) > 3.0);
    // Local coordinates are laid at 0 N, 0 E, and a laboratory's or a mine's heights may well be a few metres.
    let is_local = stations.iter().all(|station| station.position.latitude.hypot(station.position.longitude) < 1.0);
    let may_be_km = lowest > -9.0 && highest < 9.0 && (is_wide || !is_local);
    if count >= 3 && may_be_km && elevations().any(|m| (m - m.round()).abs() > 1e-6) {
        Some(format!(
            "station elevations run from {lowest:.3} to {highest:.3} m: if they are km, give --elevation-unit km"
        ))
    } else if highest > 5800.0 {
        Some(format!("station elevations reach {highest:.0} m: if they are feet, give --elevation-unit ft"))
    } else if 4 * sunk > count && lowest < -150.0 && is_wide {
        Some(format!(
            "{sunk} of {count} stations are below sea level, down to an elevation of {lowest:.0} m: unless they are on \
             the sea floor or in boreholes, the sign is wrong; say which way it counts with --elevation-positive. \
             Over boreholes, set location.min_depth_km to the depth of the ground"
        ))
    } else {
        None
    }
}
