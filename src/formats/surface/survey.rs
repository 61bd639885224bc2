//! Delays and station-to-station times, tied to their stations and events.

use std::collections::{BTreeMap, HashMap};
use std::path::{Path, PathBuf};

use super::{Place, pairs};
use crate::catalog::{Event, Station, StationList, Time};
use crate::error::{Error, Result, ensure};
use crate::formats::table::{Subject, Table, Usage, When};
use crate::formats::text::Text;
use crate::formats::{ReadOptions, dsurftomo, read_catalog};
use crate::geo::{Geodesic, Position};
use crate::surface::dispersion::check_period;
use crate::surface::map::{Delay, Source, Survey};

/// No delay or travel time is longer, in s.
const LONGEST_S: f64 = 1e5;

pub struct ListedEvent {
    pub name: String,
    pub position: Position,
    pub time: Option<Time>,
}

/// `event,latitude,longitude`, and `time` if it is `timed`. Events without names are numbered from 1.
pub fn read_events(path: &Path, timed: bool) -> Result<Vec<ListedEvent>> {
    let table = Table::new(Text::open(path)?)?;
    if table.find(&["event"]).is_none() && Place::of(&table).is_err() {
        return located_events(path, timed);
    }
    let name = table.find(&["event", "name", "id"]);
    let place = Place::of(&table)?;
    let time = timed.then(|| table.require(&["time", "origin_time"])).transpose()?;
    let when = time.map(|time| When::written(table.header(), time));
    let mut events = Vec::new();
    let mut places = HashMap::new();
    let usage = table.read(if timed { Subject::Times } else { Subject::Values }, |row| {
        let name = name.map_or_else(|| Ok((events.len() + 1).to_string()), |name| row.text(name).map(str::to_owned))?;
        let position = place.read(row)?;
        match places.insert(name.clone(), position) {
            Some(before) => ensure!(before == position, "event {name} is listed at two places: rename one"),
            None => {
                let time = when.map(|when| row.instant(when)?.ok_or_else(|| Error::new("`time` is empty")));
                events.push(ListedEvent { name, position, time: time.transpose()? });
            }
        }
        Ok(())
    })?;
    usage.warn(path);
    ensure!(!events.is_empty(), "{}: the file lists no event", path.display());
    Ok(events)
}

/// From a catalogue in another program's format.
fn located_events(path: &Path, timed: bool) -> Result<Vec<ListedEvent>> {
    let listed = |event: Event| {
        let time = event.reference.filter(|_| event.has_origin_time);
        let position = event.position.filter(|_| time.is_some() || !timed);
        let lacking = || Error::new(format!("{}: event {} lacks its place or origin time", path.display(), event.name));
        Ok(ListedEvent { position: position.ok_or_else(lacking)?, name: event.name, time })
    };
    read_catalog(&[path.to_owned()], &ReadOptions::default())?.into_iter().map(listed).collect()
}

/// The rows that are left out as they are read: for each reason, how many, and the first name that it concerns.
pub type Dropped = BTreeMap<&'static str, (usize, String)>;

/// What a row says of one path at one period.
pub(super) struct Measurement<'a> {
    /// The event, or the first station if the row is `timed`.
    pub source: &'a str,
    pub station: &'a str,
    /// Whether it is of a whole path between two stations.
    pub timed: bool,
    pub period_s: f64,
    pub value: Value,
}

pub(super) enum Value {
    Missing,
    Time {
        time_s: f64,
        uncertainty_s: Option<f64>,
    },
    /// The mean over the path between two stations, in km/s, with its uncertainty as a share of it or as a time.
    Velocity {
        velocity: f64,
        share: Option<f64>,
        uncertainty_s: Option<f64>,
    },
}

/// Gathers the measurements of all files.
pub(super) struct Gathering<'a> {
    roster: StationList,
    /// The station that each name stands for.
    pub known: HashMap<String, Option<u32>>,
    events: HashMap<&'a str, Position>,
    /// The source that each name stands for, among events and among stations.
    numbers: [HashMap<String, u32>; 2],
    pub survey: Survey,
    dropped: Dropped,
}

impl Gathering<'_> {
    fn station(&mut self, name: &str) -> Option<u32> {
        self.known
            .get(name)
            .copied()
            .unwrap_or_else(|| *self.known.entry(name.to_owned()).or_insert(self.roster.find(name)))
    }

    pub fn leave_out(&mut self, reason: &'static str, name: &str) {
        self.dropped.entry(reason).or_insert_with(|| (0, name.to_owned())).0 += 1;
    }

    fn source(&mut self, name: &str, timed: bool) -> Option<u32> {
        if let Some(&number) = self.numbers[usize::from(timed)].get(name) {
            return Some(number);
        }
        let listed = self.events.get(name).filter(|_| !timed).map(|&position| (position, None));
        let (position, station) = listed
            .or_else(|| self.station(name).map(|own| (self.survey.stations[own as usize].position, Some(own))))?;
        let number = self.survey.sources.len() as u32;
        self.numbers[usize::from(timed)].insert(name.to_owned(), number);
        self.survey.sources.push(Source { name: name.to_owned(), position, station, timed });
        Some(number)
    }

    pub fn add(&mut self, measurement: Measurement) -> Result<()> {
        check_period(measurement.period_s)?;
        match self.delay(&measurement) {
            Ok(delay) => {
                ensure!(
                    delay.time_s.abs() < LONGEST_S,
                    "a time of {} is past the limit of {LONGEST_S} s",
                    delay.time_s
                );
                ensure!(
                    delay.uncertainty_s.is_none_or(|given| (0.0..LONGEST_S).contains(&given)),
                    "the uncertainty is negative, or not in s"
                );
                self.survey.delays.push(delay);
            }
            Err((reason, name)) => self.leave_out(reason, name),
        }
        Ok(())
    }

    /// The delay, or else why it is left out and the name that this concerns.
    fn delay<'n>(&mut self, measurement: &Measurement<'n>) -> Result<Delay, (&'static str, &'n str)> {
        let Measurement { source: name, timed, period_s, .. } = *measurement;
        if matches!(measurement.value, Value::Missing) {
            return Err(("no_value", name));
        }
        let station = self.station(measurement.station).ok_or(("unknown_station", measurement.station))?;
        let source = self.source(name, timed).ok_or((if timed { "unknown_station" } else { "unknown_event" }, name))?;
        let from = &self.survey.sources[source as usize];
        match measurement.value {
            _ if timed && from.station == Some(station) => Err(("same_station_twice", name)),
            Value::Missing => Err(("no_value", name)),
            Value::Time { time_s, uncertainty_s } => Ok(Delay { source, station, period_s, time_s, uncertainty_s }),
            Value::Velocity { velocity, share, uncertainty_s } => {
                let time_s = Geodesic::between(from.position, self.survey.stations[station as usize].position)
                    .distance_km
                    / velocity;
                let uncertainty_s = uncertainty_s.or(share.map(|share| share * time_s));
                Ok(Delay { source, station, period_s, time_s, uncertainty_s })
            }
        }
    }
}

/// Reads tables of `event,station,period_s,delay_s` or of `station1,station2,period_s` with `time_s` or `velocity`, and
/// DSurfTomo's files. An event that is not listed may be a station, which then acts as a source. `periods_s` are those
/// that the user has asked for.
pub fn read_survey(
    paths: &[PathBuf],
    stations: Vec<Station>,
    events: &[ListedEvent],
    periods_s: &[f64],
) -> Result<(Survey, Dropped)> {
    let roster = StationList::of(stations)?;
    let mut gathering = Gathering {
        survey: Survey { stations: roster.stations().to_vec(), ..Survey::default() },
        roster,
        known: HashMap::new(),
        events: events.iter().map(|event| (event.name.as_str(), event.position)).collect(),
        numbers: Default::default(),
        dropped: Dropped::new(),
    };
    for path in paths {
        let text = Text::open(path)?;
        if dsurftomo::has_pairs(text.head()) {
            pairs::read(text, periods_s, &mut gathering)?;
        } else {
            ensure!(
                !gathering.roster.stations().is_empty(),
                "{} names its stations: give their list with --stations",
                path.display()
            );
            read_table(Table::new(text)?, &mut gathering)?.warn(path);
        }
    }
    let Gathering { survey, dropped, .. } = gathering;
    let reasons: Vec<String> = dropped
        .iter()
        .map(|(reason, (count, name))| format!("{count} rows are dropped as {reason}, first for {name}"))
        .collect();
    let hint = if events.is_empty() && dropped.contains_key("unknown_event") { ": give --events" } else { "" };
    ensure!(
        !survey.delays.is_empty(),
        "{}: no delay can be used{}{hint}",
        paths[0].display(),
        reasons.iter().map(|r| format!("; {r}")).collect::<String>()
    );
    reasons.iter().for_each(|reason| tracing::warn!("{reason}{hint}"));
    Ok((survey, dropped))
}

/// Beside a velocity, an uncertainty is in km/s unless its name says that it is a time.
fn read_table(table: Table, gathering: &mut Gathering) -> Result<Usage> {
    const TIME: &[&str] = &["time_s", "travel_time_s", "delay_s", "time"];
    const VELOCITY: &[&str] = &["velocity_km_s", "velocity", "phase_velocity", "phase_vel", "vel", "c", "v"];
    let first = table.find(&["station1", "station_a", "sta1"]);
    let timed = first.is_some();
    let source = first.map_or_else(|| table.require(&["event"]), Ok)?;
    let station = table.require(if timed { &["station2", "station_b", "sta2"] } else { &["station"] })?;
    let velocity = table.find(VELOCITY).filter(|_| timed && table.find(TIME).is_none());
    let value = velocity.map_or_else(|| table.require(if timed { TIME } else { &["delay_s", "delay"] }), Ok)?;
    let period = table.require(&["period_s", "period"])?;
    let in_seconds = table.find(&["uncertainty_s", "uncertainty", "error_s", "sigma_s"]);
    let in_seconds = in_seconds.filter(|&column| velocity.is_none() || table.header().has_unit(column));
    let in_km_s = table.find(&["uncertainty_km_s", "uncertainty", "velocity_error", "error", "sigma", "std"]);
    table.read(Subject::Values, |row| {
        let uncertainty_s = row.optional_number(in_seconds)?;
        let value = match row.optional_number(Some(value))? {
            None => Value::Missing,
            Some(time_s) if velocity.is_none() => Value::Time { time_s, uncertainty_s },
            Some(velocity) => {
                ensure!((0.02..=15.0).contains(&velocity), "a velocity of {velocity} is outside 0.02 to 15: give km/s");
                Value::Velocity {
                    velocity,
                    share: row.optional_number(in_km_s)?.map(|km_s| km_s / velocity),
                    uncertainty_s,
                }
            }
        };
        let period_s = row.number(period)?;
        gathering.add(Measurement { source: row.text(source)?, station: row.text(station)?, timed, period_s, value })
    })
}
