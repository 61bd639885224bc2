//! hypoDD's differential times: dt.cc from cross-correlation and dt.ct from picks. GrowClust's are laid out as dt.cc.
//!
//! A pair opens with `# id1 id2`, in dt.cc followed by a correction to the difference of the origin times. Its lines are
//! `station difference weight phase` in dt.cc and `station time1 time2 weight phase` in dt.ct. Times count from the
//! origin times of the catalogue.

use std::collections::{BTreeMap, HashMap};
use std::path::Path;

use serde::{Deserialize, Serialize};

use super::order;
use crate::catalog::{Code, Difference, Event, EventPair, Measurement, Network, Phase};
use crate::error::{Result, ensure};
use crate::formats::text::{Line, Text, number};
use crate::geo::Position;

/// The correction by which hypoDD marks a pair whose origin times are not those of the catalogue.
const NO_CORRECTION: f64 = -999.0;
/// No two events that are paired are farther apart in travel time.
const LONGEST_S: f64 = 1000.0;

/// What the reader needs to know of an event of the study.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct KnownEvent {
    name: String,
    has_origin_time: bool,
    pub(super) position: Option<Position>,
}

impl From<&Event> for KnownEvent {
    fn from(event: &Event) -> Self {
        Self { name: event.name.clone(), has_origin_time: event.has_origin_time, position: event.position }
    }
}

/// The open pair: its events and correction, or why its lines are left out.
type Header = Result<([usize; 2], f64), &'static str>;

struct Reader<'a> {
    events: &'a [KnownEvent],
    numbers: HashMap<&'a str, usize>,
    /// `None` for a code that several stations have.
    stations: HashMap<String, Option<u32>>,
    pairs: Vec<EventPair>,
    dropped: BTreeMap<&'static str, usize>,
}

/// The pairs of a dt.cc or dt.ct file, for all the study's `events` in their order. The count of differences that were
/// left out comes with them, by reason, and is a warning too.
pub fn read_differences(
    path: &Path,
    events: &[KnownEvent],
    network: &Network,
) -> Result<(Vec<EventPair>, BTreeMap<&'static str, usize>)> {
    parse(Text::open(path)?, events, network)
}

fn parse(
    mut text: Text,
    events: &[KnownEvent],
    network: &Network,
) -> Result<(Vec<EventPair>, BTreeMap<&'static str, usize>)> {
    let mut reader = Reader {
        events,
        numbers: events.iter().map(|event| plain(&event.name)).zip(0..).collect(),
        stations: station_numbers(network),
        pairs: Vec::new(),
        dropped: BTreeMap::new(),
    };
    let mut header = None;
    let mut kind = None;
    while let Some(line) = text.next_line()? {
        match line.text.trim() {
            content if content.is_empty() || content.starts_with('*') => {}
            content if content.starts_with('#') => header = Some(reader.header(&line, &content[1..])?),
            _ => {
                let header = header.ok_or_else(|| line.error("differential times open with a pair: `# id1 id2`"))?;
                reader.difference(&line, header, &mut kind)?;
            }
        }
    }
    let path = text.path().display();
    let Reader { mut pairs, dropped, .. } = reader;
    let reasons = dropped.iter().map(|(reason, count)| format!("{count} {reason}")).collect::<Vec<_>>().join(", ");
    ensure!(kind.is_some(), "{path}: the file holds no differential time");
    ensure!(
        !pairs.is_empty(),
        "{path}: no difference can be used ({reasons}): events and stations must be named as in the other files"
    );
    if !dropped.is_empty() {
        tracing::warn!("{path}: differences are left out: {reasons}");
    }
    if kind == Some(Measurement::Correlation) {
        order::put_first_minus_second(text.path(), &mut pairs, events, network);
    }
    Ok((pairs, dropped))
}

/// A station answers to its name, to its code alone, and to network and code run together as hypoDD has them.
fn station_numbers(network: &Network) -> HashMap<String, Option<u32>> {
    let mut numbers = HashMap::new();
    for (station, number) in network.stations.iter().zip(0..) {
        let code = Code::of(&station.name);
        for alias in [code.station.to_uppercase(), [code.network, code.station].concat().to_uppercase()] {
            numbers
                .entry(alias)
                .and_modify(|known: &mut Option<u32>| *known = known.filter(|known| *known == number))
                .or_insert(Some(number));
        }
    }
    numbers.extend(network.stations.iter().zip(0..).map(|(station, number)| (station.name.clone(), Some(number))));
    numbers
}

/// Numbers name the same event with and without leading zeros.
fn plain(name: &str) -> &str {
    if name.bytes().all(|byte| byte.is_ascii_digit()) { name.trim_start_matches('0') } else { name }
}

fn value(line: &Line, what: &str, word: &str) -> Result<f64> {
    number(word).ok_or_else(|| line.error(format!("the {what} is `{word}`, which is not a number")))
}

impl Reader<'_> {
    fn header(&self, line: &Line, content: &str) -> Result<Header> {
        let words: Vec<&str> = content.split_whitespace().collect();
        let correction = match words[..] {
            [_, _] => 0.0,
            [_, _, correction] => value(line, "origin-time correction", correction)?,
            _ => return Err(line.error("a pair opens with `# id1 id2` and, in dt.cc, an origin-time correction")),
        };
        let [Some(&first), Some(&second)] = [0, 1].map(|k| self.numbers.get(plain(words[k]))) else {
            return Ok(Err("unknown_event"));
        };
        if let Some(event) = [first, second].map(|k| &self.events[k]).into_iter().find(|event| !event.has_origin_time) {
            return Err(line.error(format!(
                "these times count from the origin time of event {}, which the picks file does not give: give the origins \
                 with --events",
                event.name
            )));
        }
        Ok(match correction {
            _ if first == second => Err("same_event"),
            NO_CORRECTION => Err("no_origin_time_correction"),
            _ => Ok(([first, second], correction)),
        })
    }

    /// `kind` is that of the file's earlier lines.
    fn difference(&mut self, line: &Line, header: Header, kind: &mut Option<Measurement>) -> Result<()> {
        let mut words = line.text.split_whitespace();
        let (measurement, station, time_s, weight, phase) = match [(); 6].map(|()| words.next()) {
            [Some(station), Some(time), Some(weight), Some(phase), None, _] if number(phase).is_none() => {
                (Measurement::Correlation, station, value(line, "time", time)?, weight, phase)
            }
            [Some(station), Some(first), Some(second), Some(weight), Some(phase), None] if number(phase).is_none() => (
                Measurement::Catalogue,
                station,
                value(line, "time", first)? - value(line, "time", second)?,
                weight,
                phase,
            ),
            _ => {
                return Err(
                    line.error("expected `station difference weight phase` or `station time1 time2 weight phase`")
                );
            }
        };
        if *kind.get_or_insert(measurement) != measurement {
            return Err(
                line.error("this line has another number of values than those before: keep dt.cc and dt.ct apart")
            );
        }
        let weight = value(line, "weight", weight)?.abs() as f32;
        if time_s.abs() > LONGEST_S || weight > 1e6 {
            return Err(line.error(format!(
                "a difference of {time_s} s with weight {weight} is out of range: give travel times in s"
            )));
        }
        let found = header.and_then(|(events, correction)| {
            let known = self.stations.get(station).or_else(|| self.stations.get(&station.to_uppercase()));
            let station = known.ok_or("unknown_station")?.ok_or("ambiguous_station")?;
            let phase = Phase::parse(phase).ok_or("other_phase")?;
            let difference =
                Difference { station, wave: phase.wave(), route: phase.route(), time_s: time_s - correction, weight };
            (weight > 0.0).then_some((events, difference)).ok_or("zero_weight")
        });
        match (found, self.pairs.last_mut()) {
            (Ok((events, difference)), Some(pair)) if pair.events == events => pair.differences.push(difference),
            (Ok((events, difference)), _) => {
                self.pairs.push(EventPair { events, measurement, differences: vec![difference] })
            }
            (Err(reason), _) => *self.dropped.entry(reason).or_default() += 1,
        }
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::catalog::{Station, Wave};

    fn read(content: &'static str) -> Result<(Vec<EventPair>, BTreeMap<&'static str, usize>)> {
        let events = [("7", true), ("12", true), ("x", false)].map(|(name, has_origin_time)| KnownEvent {
            name: name.into(),
            has_origin_time,
            position: None,
        });
        let network = Network { stations: vec![Station::new("NC.AB", 0.0, 0.0, 0.0)], ..Network::default() };
        parse(Text::new(Path::new("dt"), content.as_bytes())?, &events, &network)
    }

    #[test]
    fn the_correction_is_subtracted_and_what_is_left_out_is_counted() {
        let (pairs, dropped) =
            read("#012 7 0.25\nNCAB 1.0 0.5 S\nCD 1 1 P\nAB 1 0 P\n# 7 9 0\nAB 1 1 P\n# 7 12 -999\nAB 1 1 P\n")
                .unwrap();
        let differences =
            vec![Difference { station: 0, wave: Wave::S, route: Default::default(), time_s: 0.75, weight: 0.5 }];
        assert_eq!(pairs, [EventPair { events: [1, 0], measurement: Measurement::Correlation, differences }]);
        assert_eq!(
            dropped,
            ["no_origin_time_correction", "unknown_event", "unknown_station", "zero_weight"].map(|why| (why, 1)).into()
        );
    }

    #[test]
    fn catalogue_times_are_first_less_second() {
        let pair = &read("# 7 12\nAB 3.5 3.25 1 P\n").unwrap().0[0];
        assert_eq!((pair.measurement, pair.differences[0].time_s), (Measurement::Catalogue, 0.25));
    }

    #[test]
    fn faults_name_their_line() {
        for content in ["# 7 12\nAB 3.5 3.25 1\n", "# 7 12\nAB x 1 P\n", "\n# 7 x 0\nAB 1 1 P\n", "\nAB 1 1 P\n"] {
            assert!(read(content).unwrap_err().to_string().contains("line 2"), "{content}");
        }
    }
}
