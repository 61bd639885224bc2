//! Stations, events and picks as files give them, before anything is computed.

mod check;
mod differences;
mod local;
mod lookup;
mod merge;
mod phase;
mod roster;
mod time;

use std::collections::HashMap;
use std::ops::{Index, IndexMut};

use serde::{Deserialize, Serialize};

pub use differences::{Difference, EventPair, Measurement};
pub use local::{LengthUnit, LocalGrid, Vertical};
pub use merge::{join, merge};
pub use phase::{Phase, Route};
pub use roster::{Code, Listed, StationList};
pub use time::Time;

use crate::geo::{EARTH_RADIUS_KM, Position};

#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub enum Wave {
    P,
    S,
}

impl Wave {
    pub const BOTH: [Wave; 2] = [Wave::P, Wave::S];

    pub fn name(self) -> &'static str {
        ["P", "S"][self]
    }
}

/// A pair of values is indexed by wave: P first.
impl<T> Index<Wave> for [T; 2] {
    type Output = T;

    #[inline(always)]
    fn index(&self, wave: Wave) -> &T {
        &self[wave as usize]
    }
}

impl<T> IndexMut<Wave> for [T; 2] {
    #[inline(always)]
    fn index_mut(&mut self, wave: Wave) -> &mut T {
        &mut self[wave as usize]
    }
}

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct Station {
    /// Unique within a study.
    pub name: String,
    /// The sensor's place: its depth is minus its elevation.
    pub position: Position,
    /// Added to computed P and S times, in s.
    pub corrections: [f64; 2],
}

impl Station {
    pub fn new(name: impl Into<String>, latitude: f64, longitude: f64, elevation_m: f64) -> Self {
        let position = Position { latitude, longitude, depth_km: -elevation_m / 1000.0 };
        Self { name: name.into(), position, corrections: [0.0; 2] }
    }

    pub fn elevation_m(&self) -> f64 {
        0.0 - 1000.0 * self.position.depth_km
    }
}

#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
pub struct Pick {
    /// An index into [`Catalog::labels`]; in a [`Study`], into its stations and then its unknown labels.
    pub station: u32,
    pub phase: Phase,
    /// The arrival, in s after the event's reference time.
    pub time_s: f64,
    /// The file's weight: 1 is full and 0 means do not use.
    pub weight: f32,
    pub uncertainty_s: Option<f32>,
}

impl Pick {
    pub fn new(station: u32, phase: Phase, time_s: f64) -> Self {
        Self { station, phase, time_s, weight: 1.0, uncertainty_s: None }
    }
}

#[derive(Debug, Clone, PartialEq, Default, Serialize, Deserialize)]
pub struct Event {
    /// Unique within a catalogue. Events that a file does not name are numbered from 1.
    pub name: String,
    /// The time from which picks count. `None` in files without dates.
    pub reference: Option<Time>,
    /// Whether the reference time is the file's origin time.
    pub has_origin_time: bool,
    /// The file's hypocentre.
    pub position: Option<Position>,
    pub magnitude: Option<f64>,
    pub picks: Vec<Pick>,
}

/// The events of one or more files.
#[derive(Debug, Clone, PartialEq, Default)]
pub struct Catalog {
    /// The names by which picks refer to stations.
    pub labels: Labels,
    pub events: Vec<Event>,
    /// Readings that are not P or S arrival times, such as amplitudes and depth phases.
    pub other_readings: usize,
}

/// Names, each stored once and numbered in order of appearance.
#[derive(Debug, Clone, PartialEq, Default)]
pub struct Labels {
    names: Vec<String>,
    numbers: HashMap<String, u32>,
}

impl Labels {
    /// The number of `name`, which is added if it is new.
    pub fn number(&mut self, name: &str) -> u32 {
        self.numbers.get(name).copied().unwrap_or_else(|| {
            self.numbers.insert(name.to_owned(), self.names.len() as u32);
            self.names.push(name.to_owned());
            self.names.len() as u32 - 1
        })
    }

    /// Adds other `labels`, and makes the picks that refer to those refer to these.
    pub fn adopt(&mut self, labels: &[String], events: &mut [Event]) {
        let numbers: Vec<u32> = labels.iter().map(|label| self.number(label)).collect();
        events
            .iter_mut()
            .flat_map(|event| &mut event.picks)
            .for_each(|pick| pick.station = numbers[pick.station as usize]);
    }

    pub fn names(&self) -> &[String] {
        &self.names
    }
}

/// The stations of a study, and the labels of picks that match none of them.
#[derive(Debug, Clone, PartialEq, Default, Serialize, Deserialize)]
pub struct Network {
    pub stations: Vec<Station>,
    pub unknown: Vec<String>,
}

impl Network {
    /// Each station's P and S correction.
    pub fn corrections(&self) -> Vec<[f64; 2]> {
        self.stations.iter().map(|station| station.corrections).collect()
    }

    /// The name behind [`Pick::station`].
    pub fn name(&self, station: u32) -> &str {
        let known = self.stations.get(station as usize).map(|station| &station.name);
        known.unwrap_or_else(|| &self.unknown[station as usize - self.stations.len()])
    }
}

/// Events whose picks are tied to stations. On several ranks each has its own events, and all the same network.
#[derive(Debug, Clone, PartialEq, Default, Serialize, Deserialize)]
pub struct Study {
    pub network: Network,
    pub events: Vec<Event>,
}

/// The chord between two places on a spherical Earth: for telling near from far, anywhere on it.
pub fn straight_km(a: Position, b: Position) -> f64 {
    let [a, b] = [a, b].map(|Position { latitude, longitude, depth_km }| {
        let (up, out) = latitude.to_radians().sin_cos();
        let (east, along) = longitude.to_radians().sin_cos();
        [out * along, out * east, up].map(|part| part * (EARTH_RADIUS_KM - depth_km))
    });
    a.iter().zip(b).map(|(a, b)| (a - b).powi(2)).sum::<f64>().sqrt()
}

/// How many items of a list a message names.
const SHOWN: usize = 8;

/// The first few of a list, for a message.
pub fn some_of(items: impl IntoIterator<Item = impl std::fmt::Display>) -> String {
    let mut items = items.into_iter();
    let shown: Vec<String> = items.by_ref().take(SHOWN).map(|item| format!("{item:.60}")).collect();
    shown.join(", ") + if items.next().is_some() { ", ..." } else { "" }
}
