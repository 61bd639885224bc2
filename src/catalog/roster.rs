//! Tying picks to stations by code, network, location and time, so that no two places are taken for one.

use std::collections::{BTreeSet, HashMap};

use serde::{Deserialize, Serialize};

use super::{Event, Network, Station, Study, Time, some_of, straight_km};
use crate::cluster::World;
use crate::error::{Result, ensure};

/// Entries of one name that lie this near are one station.
const SAME_PLACE_KM: f64 = 0.002;
/// A pick that fits several sensors this near one another is given to the first.
const SAME_SITE_KM: f64 = 0.1;
const MOST_ENTRIES_OF_A_CODE: usize = 5000;

/// One entry of a station list. A name may have many, for its epochs and channels.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct Listed {
    pub station: Station,
    /// SEED's location code.
    pub location: String,
    /// Open where it is `None`.
    pub epoch: [Option<Time>; 2],
}

impl From<Station> for Listed {
    fn from(station: Station) -> Self {
        Self { station, location: String::new(), epoch: [None; 2] }
    }
}

/// The parts of `STA`, `NET.STA`, `NET.STA.LOC.CHA` or `NET_STA_LOC`; empty where the name has none.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Code<'a> {
    pub network: &'a str,
    pub station: &'a str,
    pub location: &'a str,
}

impl<'a> Code<'a> {
    /// The `#2` that tells the places of one name apart is no part of the code.
    pub fn of(name: &'a str) -> Self {
        let numbered = name.rsplit_once('#').filter(|(name, place)| !name.is_empty() && place.parse::<u32>().is_ok());
        let name = numbered.map_or(name, |(name, _)| name);
        let mark = if name.matches('_').count() == 2 && !name.contains('.') { '_' } else { '.' };
        let mut parts = name.split(mark);
        match (parts.next(), parts.next()) {
            (Some(network), Some(station)) if network.len() <= 2 && !station.is_empty() => {
                Self { network, station, location: parts.next().unwrap_or_default().trim_matches('-') }
            }
            _ => Self { network: "", station: name, location: "" },
        }
    }
}

/// The stations of one or more lists, each with a name of its own.
#[derive(Default)]
pub struct StationList {
    pub(super) stations: Vec<Station>,
    /// As listed, with the number of its station.
    entries: Vec<(Listed, usize)>,
    by_name: HashMap<String, Vec<usize>>,
    /// By the station code in capitals, and by network and code run together as hypoDD has them.
    by_code: HashMap<String, Vec<usize>>,
    by_joined_code: HashMap<String, Vec<usize>>,
}

/// What a pick's label stands for.
pub(super) enum StationMatch {
    Station(usize),
    /// These entries lie at several places.
    ByTime(Vec<usize>),
    Unknown,
}

impl StationList {
    /// A name that is listed at several places becomes `NAME#1`, `NAME#2` and so on.
    pub fn new(listed: Vec<Listed>) -> Result<Self> {
        let mut roster = Self::default();
        let mut places = HashMap::<String, Vec<usize>>::new();
        for (index, entry) in listed.into_iter().enumerate() {
            let name = &entry.station.name;
            let code = Code::of(&entry.station.name);
            let of_code = roster.by_code.entry(code.station.to_uppercase()).or_default();
            of_code.push(index);
            ensure!(
                of_code.len() <= MOST_ENTRIES_OF_A_CODE,
                "station {name} is listed over {MOST_ENTRIES_OF_A_CODE} times"
            );
            roster.by_joined_code.entry([code.network, code.station].concat().to_uppercase()).or_default().push(index);
            roster.by_name.entry(name.clone()).or_default().push(index);
            let known = places.entry(name.clone()).or_default();
            let stations = &mut roster.stations;
            let is_here = |at: &usize| straight_km(stations[*at].position, entry.station.position) <= SAME_PLACE_KM;
            let number = known.iter().copied().find(is_here).unwrap_or(stations.len());
            if number == stations.len() {
                known.push(number);
                stations.push(entry.station.clone());
            }
            roster.entries.push((entry, number));
        }
        let mut moved: Vec<(&String, &Vec<usize>)> = places.iter().filter(|(_, known)| known.len() > 1).collect();
        moved.sort();
        for (name, known) in &moved {
            let mut free = (1..).map(|place| format!("{name}#{place}")).filter(|name| !places.contains_key(name));
            known.iter().zip(&mut free).for_each(|(&number, name)| roster.stations[number].name = name);
        }
        if !moved.is_empty() {
            let names = some_of(moved.iter().map(|(name, _)| name));
            tracing::warn!("stations listed at more than one place are kept apart as NAME#1, NAME#2: {names}");
        }
        Ok(roster)
    }

    pub fn into_stations(self) -> Vec<Station> {
        self.stations
    }

    /// Collective: ties this rank's events, whose picks refer to `labels`. Picks that fit no station, or several, keep
    /// their labels among the network's unknown ones. LOTOS's `#3` is the third entry.
    pub fn tie(self, world: &World, labels: &[String], mut events: Vec<Event>) -> Study {
        let ties: Vec<StationMatch> = labels.iter().map(|label| self.tie_of(label)).collect();
        let known = self.stations.len();
        let mut strangers = Vec::new();
        let mut is_stranger = vec![false; labels.len()];
        let mut lost = [0u64; 2];
        let mut tied = false;
        let mut undecided = BTreeSet::new();
        let mut near = BTreeSet::new();
        for event in &mut events {
            for pick in &mut event.picks {
                let label = pick.station as usize;
                let found = match &ties[label] {
                    StationMatch::Station(number) => Some(*number),
                    StationMatch::Unknown => None,
                    StationMatch::ByTime(entries) => {
                        let found = self.at_time(entries, event.reference.map(|time| time.plus(pick.time_s)));
                        undecided.extend(found.is_none().then_some(label));
                        near.extend(found.is_some_and(|(_, is_alone)| !is_alone).then_some(label));
                        found.map(|(number, _)| number)
                    }
                };
                tied |= found.is_some();
                if found.is_none() {
                    lost[usize::from(!matches!(ties[label], StationMatch::Unknown))] += 1;
                    strangers.extend((!std::mem::replace(&mut is_stranger[label], true)).then_some(label));
                }
                pick.station = found.unwrap_or(known + label) as u32;
            }
        }
        // The unknown labels are numbered in order of appearance.
        let mut unknown = Vec::new();
        let mut numbers = vec![None; labels.len()];
        for label in world.all_gather(strangers).concat() {
            numbers[label].get_or_insert_with(|| {
                unknown.push(labels[label].clone());
                (known + unknown.len() - 1) as u32
            });
        }
        for pick in events.iter_mut().flat_map(|event| &mut event.picks) {
            pick.station =
                (pick.station as usize).checked_sub(known).and_then(|label| numbers[label]).unwrap_or(pick.station);
        }
        world.sum(&mut lost);
        let [undecided, near]: [BTreeSet<&String>; 2] = [undecided, near]
            .map(|own| world.all_gather(own).into_iter().flatten().map(|label| &labels[label]).collect());
        // If no pick is left, the caller's error names the stations.
        if world.any(tied) && lost[0] > 0 {
            let names = some_of(unknown.iter().filter(|name| !undecided.contains(name)));
            tracing::warn!("{} picks are dropped at unknown stations ({names}): add them to the station list", lost[0]);
        }
        if lost[1] > 0 {
            tracing::warn!(
                "{} picks are dropped at codes that are listed at several places ({}), since neither network nor date \
                 tells which is meant: keep one entry of each in the station list",
                lost[1],
                some_of(undecided)
            );
        }
        if !near.is_empty() {
            tracing::warn!("picks at {} fit several sensors within 100 m and go to the first listed", some_of(near));
        }
        self.warn_of_shared_codes(labels, &ties);
        Study { network: Network { stations: self.stations, unknown }, events }
    }

    pub(super) fn tie_of(&self, label: &str) -> StationMatch {
        let line = label.strip_prefix('#').and_then(|line| line.parse::<usize>().ok()?.checked_sub(1));
        if let Some(line) = line.filter(|_| !self.by_name.contains_key(label)) {
            return self.entries.get(line).map_or(StationMatch::Unknown, |entry| StationMatch::Station(entry.1));
        }
        let entries = self.entries_for(label);
        match entries.first().map(|&first| self.entries[first].1) {
            None => StationMatch::Unknown,
            Some(first) if self.spread_km(entries.iter().copied(), first) <= SAME_PLACE_KM => {
                StationMatch::Station(first)
            }
            Some(_) => StationMatch::ByTime(entries),
        }
    }

    fn entries_for(&self, label: &str) -> Vec<usize> {
        if let Some(entries) = self.by_name.get(label) {
            return entries.clone();
        }
        let code = Code::of(label);
        let listed = |index: usize| Code::of(&self.entries[index].0.station.name);
        let mut entries = self.by_code.get(&code.station.to_uppercase()).cloned().unwrap_or_default();
        let same_network = |index: usize| listed(index).network.eq_ignore_ascii_case(code.network);
        entries.retain(|&index| code.network.is_empty() || listed(index).network.is_empty() || same_network(index));
        let mut prefer = |fits: &dyn Fn(usize) -> bool| {
            if entries.iter().any(|&index| fits(index)) {
                entries.retain(|&index| fits(index));
            }
        };
        prefer(&|index| listed(index).station == code.station);
        prefer(&|index| !code.network.is_empty() && same_network(index));
        let locations = |index: usize| [listed(index).location, &self.entries[index].0.location];
        prefer(&|index| !code.location.is_empty() && locations(index).contains(&code.location));
        if entries.is_empty() {
            let joined = [code.network, code.station].concat().to_uppercase();
            entries = self.by_joined_code.get(&joined).cloned().unwrap_or_default();
        }
        entries
    }

    /// How far the stations of `entries` lie from station `from`.
    fn spread_km(&self, entries: impl Iterator<Item = usize>, from: usize) -> f64 {
        let others = entries.map(|index| self.entries[index].1).filter(|&other| other != from);
        others.map(|other| straight_km(self.stations[other].position, self.stations[from].position)).fold(0.0, f64::max)
    }

    /// The station that was running at `time`, and whether no other sensor was.
    fn at_time(&self, entries: &[usize], time: Option<Time>) -> Option<(usize, bool)> {
        let covers = |index: &usize| {
            let [start, end] = self.entries[*index].0.epoch;
            time.is_none_or(|time| start.is_none_or(|start| start <= time) && end.is_none_or(|end| time < end))
        };
        let any_running = entries.iter().any(covers);
        let running = entries.iter().copied().filter(|index| !any_running || covers(index));
        let first = self.entries[running.clone().next()?].1;
        let spread_km = self.spread_km(running, first);
        (spread_km <= SAME_SITE_KM).then_some((first, spread_km <= SAME_PLACE_KM))
    }

    /// Picks of `AA.X` and `BB.X` both go to a list's plain `X`, which is right only if it changed networks.
    fn warn_of_shared_codes(&self, labels: &[String], ties: &[StationMatch]) {
        let mut networks = HashMap::new();
        let mut shared = BTreeSet::new();
        for (label, tie) in labels.iter().zip(ties) {
            let network = Code::of(label).network;
            if let StationMatch::Station(number) = *tie
                && !network.is_empty()
                && !networks.entry(number).or_insert(network).eq_ignore_ascii_case(network)
            {
                shared.insert(&self.stations[number].name);
            }
        }
        if !shared.is_empty() {
            let names = some_of(shared);
            tracing::warn!("picks of different networks go to one listed station ({names}): list each as NET.CODE");
        }
    }
}
