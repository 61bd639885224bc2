//! Which columns of a table of picks hold the event, the station, and the time and weight of each reading.

use std::collections::{HashMap, HashSet};

use super::{EVENT, PHASE, STATION, has};
use crate::catalog::Wave;
use crate::error::{Result, bail};
use crate::formats::content::ArrivalTime;
use crate::formats::fields::weight_of;
use crate::formats::table::{Column, Header, Row, Table, When};
use crate::formats::text::number;

/// These names do not say whether they are the pick's time or its event's.
const TIME: &[&str] = &["time", "timestamp", "datetime", "zaman", "isotime"];
const ARRIVAL: &[&str] = &["arrival_time", "phase_time", "pick_time", "peak_time", "onset_time", "arrival", "arr_time"];
const ORIGIN: &[&str] = &["origin_time", "event_time", "source_origin_time", "event_origin_time", "origin", "ot", "t0"];
/// Seconds after an origin or any other moment of the event's own.
const SECONDS: &[&str] = &["travel_time_s", "time_s", "travel_time", "tt", "ttime"];
/// What pickers call the station, in a table with no better name for it.
const TRACE: &[&str] = &["trace_id", "seed_id", "id"];

/// The names of one reading's columns.
struct Names {
    weight: &'static [&'static str],
    /// From 0, the best, to 4.
    class: &'static [&'static str],
    uncertainty: &'static [&'static str],
}

const OF_A_ROW: Names = Names {
    weight: &["weight", "wt", "phase_score", "probability", "prob"],
    class: &["weight_class", "weight_code"],
    uncertainty: &["uncertainty_s", "uncertainty", "time_uncertainty", "pick_error", "error", "sigma"],
};

// A table may have a P and an S time in each row.
const OF_A_WAVE: [Names; 2] = [
    Names {
        weight: &["p_weight", "weight_p", "p_wt", "p_probability", "p_prob", "p_score"],
        class: &["p_weight_class"],
        uncertainty: &["p_uncertainty_s", "p_uncertainty", "p_error", "p_sigma"],
    },
    Names {
        weight: &["s_weight", "weight_s", "s_wt", "s_probability", "s_prob", "s_score"],
        class: &["s_weight_class"],
        uncertainty: &["s_uncertainty_s", "s_uncertainty", "s_error", "s_sigma"],
    },
];
const WAVE_TIMES: [&[&str]; 2] = [
    &[
        "p_time",
        "p_arrival_time",
        "p_arrival",
        "p_pick_time",
        "p_pick",
        "p_onset",
        "arrival_p",
        "p_travel_time",
        "tp",
        "p",
    ],
    &[
        "s_time",
        "s_arrival_time",
        "s_arrival",
        "s_pick_time",
        "s_pick",
        "s_onset",
        "arrival_s",
        "s_travel_time",
        "ts",
        "s",
    ],
];

/// Where a reading's time stands.
#[derive(Clone, Copy)]
#[expect(clippy::large_enum_variant, reason = "a table has only one or two")]
enum Timing {
    At(When),
    After(Column),
}

/// The columns of one reading of a row.
pub struct Reading {
    /// The column that names its phase, or else the wave that its columns are named for.
    phase: Result<Column, Wave>,
    timing: Timing,
    weight: Option<Column>,
    class: Option<Column>,
    uncertainty: Option<Column>,
    /// The uncertainties towards earlier and later times.
    bounds: [Option<Column>; 2],
}

pub struct Columns {
    pub event: Option<Column>,
    pub station: Column,
    pub network: Option<Column>,
    pub location: Option<Column>,
    /// The time from which travel times count.
    pub origin: Option<When>,
    pub readings: Vec<Reading>,
}

/// Whether the table has a station and a time of a phase.
pub fn has_picks(header: &Header) -> bool {
    let has_time = When::find(header, TIME).is_some() || has(header, ARRIVAL) || has(header, SECONDS);
    let is_catalogue = !has(header, STATION) && has(header, &["latitude"]);
    let has_readings = (has(header, PHASE) && has_time) || wave_times(header) != [None; 2];
    station(header).is_some() && has_readings && !is_catalogue
}

fn station(header: &Header) -> Option<Column> {
    header.find(STATION).or(header.find(TRACE)).or(header.index_of_names("station"))
}

/// In a list of stations, columns named for P and S are corrections; so there, numbers count only beside an event.
fn wave_times(header: &Header) -> [Option<Column>; 2] {
    let is_time = |&column: &Column| has(header, EVENT) || header.holds_times(column);
    WAVE_TIMES.map(|names| header.find(names).filter(is_time))
}

/// A number that is too small for Unix time, and has not the six digits of a time of day.
fn is_seconds(cell: &str) -> bool {
    cell.split('.').next().is_some_and(|whole| whole.len() != 6)
        && number(&cell.replace(',', ".")).is_some_and(|s| s < 1e8)
}

impl Columns {
    pub fn of(table: &Table) -> Result<Self> {
        let header = table.header();
        let station = table.require(STATION).or_else(|error| station(header).ok_or(error))?;
        let id = table.find(&["id"]).filter(|&id| has(header, STATION) && id != station);
        let repeats =
            |&index: &Column| header.samples(index).collect::<HashSet<_>>().len() < header.samples(index).count();
        let index = header.index("event").filter(|_| has(header, STATION)).filter(repeats);
        let event = table.find(EVENT).or(id).or(index);
        let mut origin = table.find(ORIGIN);
        let mut readings = Vec::new();
        match wave_times(header) {
            times if times != [None; 2] && !has(header, PHASE) => {
                origin = origin.or(table.find(TIME));
                for (wave, column) in Wave::BOTH.into_iter().zip(times) {
                    let timing = column.map(|column| match header.holds(column, is_seconds) {
                        true => Timing::After(column),
                        false => Timing::At(When::written(header, column)),
                    });
                    readings.extend(timing.map(|timing| Reading::new(header, Err(wave), timing, &OF_A_WAVE[wave])));
                }
            }
            _ => {
                let timing = timing(table, event, &mut origin)?;
                readings.push(Reading::new(header, Ok(table.require(PHASE)?), timing, &OF_A_ROW));
            }
        }
        let counts_from_origin = readings.iter().any(|reading| matches!(reading.timing, Timing::After(_)));
        Ok(Self {
            event,
            station,
            network: table.find(&["network", "net", "network_code"]),
            location: table.find(&["location_code", "loc", "location"]),
            origin: origin.filter(|_| counts_from_origin).map(|origin| When::written(header, origin)),
            readings,
        })
    }
}

/// Finds the time of a table with one pick in each row. A column `time` may turn out to be the `origin`.
fn timing(table: &Table, event: Option<Column>, origin: &mut Option<Column>) -> Result<Timing> {
    let header = table.header();
    let by_hand = |column: Option<Column>| column.filter(|&column| header.is_by_hand(column));
    let at = |column| Ok(Timing::At(When::written(header, column)));
    let time = table.find(TIME).map(|_| table.require(TIME)).transpose()?;
    let arrival = table.find(ARRIVAL).map(|_| table.require(ARRIVAL)).transpose()?;
    let seconds = table.find(SECONDS);
    if let Some(column) = by_hand(time).or(by_hand(arrival)).or(arrival.filter(|_| by_hand(seconds).is_none())) {
        return at(column);
    }
    let Some(time) = time else {
        return match (When::find(header, &[]), seconds) {
            (Some(when), seconds) if origin.is_none() || seconds.is_none() => Ok(Timing::At(when)),
            (_, Some(seconds)) => Ok(Timing::After(seconds)),
            _ => at(table.require(TIME)?),
        };
    };
    let Some(seconds) = seconds else { return at(time) };
    let is_origin = match is_shared_by_event(header, time, event) {
        _ if origin.is_some() => header.is_by_hand(seconds),
        _ if header.is_by_hand(seconds) => true,
        Some(is_shared) => is_shared,
        None => bail!(
            "{}: `{time}` may be the pick's time, or the origin time from which `{}` counts: name it `arrival_time` or \
             `origin_time`, as --column origin_time={time} does",
            table.path().display(),
            header.title(seconds),
            time = header.title(time),
        ),
    };
    if !is_origin {
        return at(time);
    }
    origin.get_or_insert(time);
    Ok(Timing::After(seconds))
}

/// Whether all rows of an event have the same value in a column. `None` if the first rows do not show it.
fn is_shared_by_event(header: &Header, column: Column, event: Option<Column>) -> Option<bool> {
    let mut first = HashMap::new();
    let rows = header.samples(event?).zip(header.samples(column)).filter(|(event, _)| !matches!(*event, "" | "-1"));
    rows.filter_map(|(event, value)| Some(first.insert(event, value)? == value)).reduce(|all, same| all && same)
}

impl Reading {
    fn new(header: &Header, phase: Result<Column, Wave>, timing: Timing, names: &Names) -> Self {
        Self {
            phase,
            timing,
            weight: header.find(names.weight).or(header.find(OF_A_ROW.weight)),
            class: header.find(names.class),
            uncertainty: header.find(names.uncertainty).or(header.find(OF_A_ROW.uncertainty)),
            bounds: [
                header.find(&["lower_uncertainty_s", "lower_uncertainty"]),
                header.find(&["upper_uncertainty_s", "upper_uncertainty"]),
            ],
        }
    }

    /// `None` where a row with a P and an S column lacks this wave.
    pub fn phase<'a>(&self, row: &'a Row) -> Result<Option<&'a str>> {
        let time = match self.timing {
            Timing::At(when) => when.column(),
            Timing::After(seconds) => Some(seconds),
        };
        match self.phase {
            Ok(column) => row.text(column).map(Some),
            Err(wave) => Ok(time.is_none_or(|time| !row.lacks(time)).then_some(wave.name())),
        }
    }

    pub fn arrives(&self, row: &Row) -> Result<ArrivalTime> {
        match self.timing {
            Timing::At(when) => match row.instant(when)? {
                Some(time) => Ok(ArrivalTime::At(time)),
                None => bail!("`time` is empty"),
            },
            Timing::After(seconds) => row.number(seconds).map(ArrivalTime::After),
        }
    }

    pub fn weight(&self, row: &Row) -> Result<f64> {
        let Some(class) = row.optional_number(self.class)? else {
            return Ok(row.optional_number(self.weight)?.unwrap_or(1.0));
        };
        match char::from_digit(class as u32, 10).filter(|_| class >= 0.0 && class.fract() == 0.0) {
            Some(digit) => weight_of(digit),
            None => bail!("the weight class is {class}, not a digit"),
        }
    }

    /// The symmetric uncertainty, or else the mean of the lower and the upper one.
    pub fn uncertainty_s(&self, row: &Row) -> Result<Option<f64>> {
        let [lower, upper] = self.bounds.map(|column| row.optional_number(column));
        Ok(row.optional_number(self.uncertainty)?.or(crate::stats::mean(lower?.into_iter().chain(upper?))))
    }
}
