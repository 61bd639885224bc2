//! Finds the stations whose place, clock or phase labels are wrong, and leaves their picks out.
//!
//! A faulty station drags the hypocentres, so that its neighbours seem faulty too. The worst is therefore left out first,
//! and the events are located again before the next is looked for. `diagnosis` judges one station.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};

use super::diagnosis::{Reading, Usual, diagnose};
use super::{Dropped, Earthquake, Locator, Noise, Observation, first_locations};
use crate::catalog::{Network, Wave};
use crate::cluster::World;
use crate::error::Result;
use crate::ray::RayModel;
use crate::stats::{SIGMA_PER_MAD, median};

/// A station with fewer picks is not judged.
const FEWEST_PICKS: usize = 8;
/// Among fewer stations than this, a faulty one cannot be told from the others.
const FEWEST_STATIONS: usize = 6;
/// The events are located at most so many times more. Each time, one station in so many may be left out.
const MOST_ROUNDS: usize = 10;
const STATIONS_PER_FAULT: usize = 25;

#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum FaultKind {
    WrongPlace,
    WrongClock,
    WrongPhases,
    /// Most picks are far off, in no way that one cause explains.
    Erratic,
}

impl FaultKind {
    /// The station's `status`.
    pub fn name(self) -> &'static str {
        match self {
            Self::WrongPlace => "wrong_place",
            Self::WrongClock => "wrong_clock",
            Self::WrongPhases => "wrong_phases",
            Self::Erratic => "erratic",
        }
    }
}

/// What is wrong with one station.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct Fault {
    /// Its place in the station list, from 0, and its name.
    pub station: u32,
    pub name: String,
    pub kind: FaultKind,
    /// Whether the P picks are concerned, and the S picks.
    pub waves: [bool; 2],
    /// The first and the last [`Earthquake::moment`] concerned, unless all are.
    pub period: Option<[i64; 2]>,
    /// A sentence that names the station.
    pub evidence: String,
}

impl Fault {
    fn concerns(&self, moment: i64, pick: &Observation) -> bool {
        pick.station == self.station
            && self.waves[pick.wave]
            && self.period.is_none_or(|[first, last]| (first..=last).contains(&moment))
    }
}

impl Earthquake {
    /// A number that puts events in order of time: microseconds since 1970, or its place in the input if it has no date.
    pub(super) fn moment(&self) -> i64 {
        self.event.reference.map_or(self.number as i64, |time| time.unix_microseconds())
    }
}

/// Drops the picks that the faults concern.
pub fn leave_out_faulty(faults: &[Fault], earthquakes: &mut [Earthquake]) {
    for earthquake in earthquakes {
        let moment = earthquake.moment();
        for picks in [&mut earthquake.observations, &mut earthquake.spare] {
            let faulty = picks.extract_if(.., |pick| faults.iter().any(|fault| fault.concerns(moment, pick)));
            earthquake.dropped.extend(faulty.map(|pick| (pick.pick, Dropped::FaultyStation)));
        }
    }
}

/// Collective: [`first_locations`], without the picks of faulty stations. They are looked for if the `network` is given.
pub fn screened_locations(
    world: &World,
    locator: Locator,
    medium: &RayModel,
    network: Option<&Network>,
    earthquakes: &mut [Earthquake],
    mut progress: impl FnMut(usize),
) -> Result<(Noise, Vec<Fault>)> {
    let given: Vec<_> = earthquakes.iter().map(|earthquake| (earthquake.status, earthquake.hypocentre)).collect();
    let mut noise = first_locations(world, locator, medium, earthquakes, &mut progress)?;
    let mut faults = Vec::new();
    let Some(network) = network else { return Ok((noise, faults)) };
    for _ in 0..MOST_ROUNDS {
        let worst = worst_faults(world, &locator, network, earthquakes);
        if worst.is_empty() {
            break;
        }
        faults.extend(worst);
        for (earthquake, &(status, hypocentre)) in earthquakes.iter_mut().zip(&given) {
            let afresh = Earthquake::new(earthquake.number, std::mem::take(&mut earthquake.event), network);
            *earthquake = Earthquake { status, hypocentre, ..afresh };
        }
        leave_out_faulty(&faults, earthquakes);
        noise = first_locations(world, locator, medium, earthquakes, &mut progress)?;
    }
    Ok((noise, faults))
}

/// Collective: the clearest faults that the residuals show. Each station is judged on one rank.
fn worst_faults(world: &World, locator: &Locator, network: &Network, earthquakes: &[Earthquake]) -> Vec<Fault> {
    let located = earthquakes.iter().filter(|earthquake| earthquake.status.has_hypocentre());
    let readings = located.flat_map(Reading::all_of).map(|reading| (reading.station as usize % world.size(), reading));
    let mut stations = BTreeMap::<u32, Vec<Reading>>::new();
    world.exchange(readings).into_iter().for_each(|reading| stations.entry(reading.station).or_default().push(reading));
    stations.retain(|_, readings| readings.len() >= FEWEST_PICKS);
    stations.values_mut().for_each(|readings| readings.sort_by_key(Reading::order));
    let count = world.count(stations.len());
    if count < FEWEST_STATIONS {
        return Vec::new();
    }

    let delay_s = |readings: &Vec<Reading>| {
        median(readings.iter().filter(|reading| reading.wave == Wave::P).map(|reading| reading.residual_s))
    };
    let delays_s: Vec<f64> = stations.values().filter_map(delay_s).collect();
    let middle_s = world.quantile(&delays_s, 0.5).unwrap_or(0.0);
    let departures_s: Vec<f64> = delays_s.iter().map(|delay_s| (delay_s - middle_s).abs()).collect();
    let sizes_s: Vec<f64> = stations.values().flatten().map(|reading| reading.residual_s.abs()).collect();
    let usual = Usual {
        between_stations_s: SIGMA_PER_MAD * world.quantile(&departures_s, 0.5).unwrap_or(0.0),
        residual_s: world.quantile(&sizes_s, 0.5).unwrap_or(0.0),
    };

    let own = stations.values().filter_map(|readings| diagnose(readings, usual, locator.area, network));
    let mut found = world.all_gather(own.collect::<Vec<(f64, Fault)>>()).concat();
    // If many stations seem faulty, it is the model or the whole catalogue that is.
    if 2 * found.len() > count {
        return Vec::new();
    }
    found.sort_by(|a, b| b.0.total_cmp(&a.0).then(a.1.station.cmp(&b.1.station)));
    let least_gain = found.first().map_or(0.0, |(gain, _)| 0.5 * gain);
    let clearest = found.into_iter().take(count.div_ceil(STATIONS_PER_FAULT));
    clearest.filter(|(gain, _)| *gain >= least_gain).map(|(_, fault)| fault).collect()
}
