//! An event's phase blocks, and the block of information that ISF may add below them. An arrival's id ties the two.

use std::collections::HashMap;

use super::{day, time_of_day};
use crate::catalog::Code;
use crate::error::{Error, Result, ensure};
use crate::formats::content::{ArrivalTime, Content, Onset, phase_named, pick_label};
use crate::formats::fields::{cut, midnight, on_day_of, optional, rest};

#[derive(Default)]
pub struct Phases {
    /// The place of each arrival among the picks of the latest event, by its id.
    places: HashMap<String, usize>,
    /// Whether the lines go on to the codes of ISF 2.1.
    has_codes: bool,
    /// The pick that the latest line of information is about.
    described: Option<usize>,
    time_corrections: usize,
}

/// Only FDSN's codes can be matched with a station list. IR stands for the international registry, which is no network.
fn is_network(code: &str) -> bool {
    matches!(code.len(), 1 | 2) && code != "IR" && code.bytes().all(|byte| byte.is_ascii_alphanumeric())
}

fn first_word(line: &str, column: usize) -> &str {
    rest(line, column).split_whitespace().next().unwrap_or_default()
}

impl Phases {
    pub fn start_event(&mut self) {
        self.places.clear();
        self.described = None;
    }

    pub fn start_block(&mut self, heading: &str) {
        self.has_codes = heading.contains("Deploy");
    }

    /// Picks have no date. Whether one defined the origin is no judgement of it, so all have full weight. An arrival that
    /// is listed again, for another origin, counts once.
    pub fn read_phase(&mut self, line: &str, content: &mut Content) -> Result<()> {
        let phase = cut(line, 19..27);
        if phase_named(phase).is_none() || cut(line, 28..40).is_empty() {
            content.add_other_reading(phase);
            return Ok(());
        }
        let event = content.last_event()?;
        let origin = event.reference.ok_or_else(|| Error::new("the event has no origin to date its picks"))?;
        let time = on_day_of(origin, time_of_day(line, 28, 40)?);
        let id = cut(line, 114..125);
        let place = event.picks.len();
        let earlier = self.places.get(id).and_then(|&place| event.picks.get(place)).copied();
        let label = match cut(line, 132..140) {
            network if self.has_codes && cut(line, 126..131) == "FDSN" && is_network(network) => {
                pick_label(network, cut(line, 0..5), cut(line, 141..143).trim_matches('?'))
            }
            _ => cut(line, 0..5).to_owned(),
        };
        let labels = content.catalog.labels.names();
        if earlier.is_some_and(|pick| pick.time_s == time.since(origin) && labels[pick.station as usize] == label) {
            return Ok(());
        }
        content.add_onset(Onset::new(&label, phase, ArrivalTime::At(time), 1.0))?;
        self.places.extend((!id.is_empty()).then(|| (id.to_owned(), place)));
        Ok(())
    }

    /// Gives a pick its network, its date, its uncertainty and its weight.
    pub fn read_information(&mut self, line: &str, content: &mut Content) -> Result<()> {
        self.described = None;
        let event = content.last_event()?;
        let place = self.places.get(first_word(line, 115)).copied().filter(|&place| place < event.picks.len());
        let (Some(place), Some(origin)) = (place, event.reference) else { return Ok(()) };
        let date = (!cut(line, 37..47).is_empty()).then(|| day(line, 37)).transpose()?;
        let uncertainty_s = optional(line, 48..54, 0, "uncertainty")?;
        let weight = optional(line, 55..60, 0, "weight")?;
        ensure!(uncertainty_s.is_none_or(|s| (0.0..1e6).contains(&s)), "the uncertainty is negative or huge");
        ensure!(weight.is_none_or(|weight| (0.0..=1.0).contains(&weight)), "the weight is outside 0 to 1");
        let pick = &mut event.picks[place];
        pick.time_s += date.map_or(0.0, |date| date.since(midnight(origin.plus(pick.time_s))));
        pick.uncertainty_s = uncertainty_s.filter(|&s| s > 0.0).map(|s| s as f32);
        pick.weight = weight.unwrap_or(1.0) as f32;
        self.described = Some(place);
        self.name_network(cut(line, 0..9), "", content)
    }

    /// The comments of the IRIS data centre give a pick's network and location code.
    pub fn read_comment(&mut self, line: &str, content: &mut Content) -> Result<()> {
        let is_correction = line.trim_start().starts_with("(#COREC") && self.described.is_some();
        if is_correction && optional(line, 47..54, 0, "time correction")?.is_some_and(|seconds| seconds != 0.0) {
            self.time_corrections += 1;
        }
        let value = |key: &str| line.split_once(key).and_then(|(_, rest)| rest.split('"').nth(1)).unwrap_or_default();
        self.name_network(value("FDSNNETWORKCODE="), value("FDSNLOCATIONID=").trim(), content)
    }

    fn name_network(&self, network: &str, location: &str, content: &mut Content) -> Result<()> {
        let Some(place) = self.described.filter(|_| is_network(network)) else { return Ok(()) };
        let Some(number) = content.last_event()?.picks.get(place).map(|pick| pick.station) else { return Ok(()) };
        let labels = &mut content.catalog.labels;
        let code = Code::of(&labels.names()[number as usize]);
        let label = pick_label(network, code.station, if location.is_empty() { code.location } else { location });
        let number = labels.number(&label);
        content.last_event()?.picks[place].station = number;
        Ok(())
    }

    pub fn finish(self, content: &mut Content) {
        // A label that has gained its network must not stay behind as a station of its own.
        let listed = std::mem::take(&mut content.catalog.labels);
        for pick in content.catalog.events.iter_mut().flat_map(|event| &mut event.picks) {
            pick.station = content.catalog.labels.number(&listed.names()[pick.station as usize]);
        }
        if self.time_corrections > 0 {
            tracing::warn!(
                "{}: the time corrections (#COREC) of {} picks are left out, and their times are taken as listed",
                content.path.display(),
                self.time_corrections
            );
        }
    }
}
