//! An earthquake or a shot while it is being located or inverted: its usable picks, its hypocentre and its rays.
//!
//! The readers give a [`crate::catalog::Event`], which is what the file says. A [`Earthquake`] wraps that and adds what is
//! computed. Each belongs to one rank.

use std::ops::Range;

use serde::{Deserialize, Serialize};

use crate::catalog::{Event, Network, Wave};
use crate::cluster::World;
use crate::geo::{Point, azimuthal_gap};
use crate::ray::{Arrival, PathPoint, Request};

/// Where and when an event began.
#[derive(Debug, Clone, Copy, PartialEq, Default, Serialize, Deserialize)]
pub struct Hypocentre {
    pub point: Point,
    /// The origin time, in s after the event's reference time.
    pub time_s: f64,
}

/// What became of an event. Stored files hold these numbers, so new ones go at the end.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub enum Status {
    Located,
    /// Located, and kept out of the inversion to test it.
    HeldOut,
    /// Its place and time are known and stay fixed.
    Shot,
    TooFewPicks,
    TooFewStations,
    GapTooWide,
    TooFar,
    PicksDisagree,
    /// Double differences tie it to no other event.
    NotLinked,
}

impl Status {
    pub const ALL: [Status; 9] = [
        Self::Located,
        Self::HeldOut,
        Self::Shot,
        Self::TooFewPicks,
        Self::TooFewStations,
        Self::GapTooWide,
        Self::TooFar,
        Self::PicksDisagree,
        Self::NotLinked,
    ];

    pub fn name(self) -> &'static str {
        match self {
            Self::Located => "located",
            Self::HeldOut => "held_out",
            Self::Shot => "shot",
            Self::TooFewPicks => "too_few_picks",
            Self::TooFewStations => "too_few_stations",
            Self::GapTooWide => "gap_too_wide",
            Self::TooFar => "too_far",
            Self::PicksDisagree => "picks_disagree",
            Self::NotLinked => "not_linked",
        }
    }

    pub fn has_hypocentre(self) -> bool {
        matches!(self, Self::Located | Self::HeldOut | Self::Shot)
    }

    /// Whether the event's picks shape the model.
    pub fn is_inverted(self) -> bool {
        matches!(self, Self::Located | Self::Shot)
    }
}

/// Why a pick is left out for good.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub enum Dropped {
    UnknownStation,
    ZeroWeight,
    /// The event has an earlier pick of that wave at that station.
    Repeated,
    TooDistant,
}

/// A usable pick, and how it fits at the present hypocentre.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct Observation {
    /// Its place among the event's picks.
    pub pick: u32,
    pub station: u32,
    pub wave: Wave,
    /// Kept out of location and inversion, to test them.
    pub held_out: bool,
    pub time_s: f64,
    /// The weight that the file gives the pick.
    pub input_weight: f32,
    /// The uncertainty that the file gives the pick.
    pub uncertainty_s: Option<f32>,
    /// The computed travel time.
    pub arrival: Arrival,
    /// The observed time minus the computed one, which includes the station correction.
    pub residual_s: f64,
    /// The same at the first location, in the starting 1-D model.
    pub first_residual_s: f32,
    /// The expected size of the residual.
    pub sigma_s: f32,
    /// The weight that its residual earns it: 1 for a perfect fit, falling to 0 for an outlier.
    pub robust_weight: f32,
    /// The fraction of an error in this pick that the hypocentre would absorb.
    pub leverage: f32,
    /// Its ray in [`Earthquake::samples`].
    pub path: Range<u32>,
}

impl Observation {
    /// The factor on this pick's row in a least-squares system.
    pub fn row_weight(&self) -> f64 {
        if self.held_out { 0.0 } else { f64::from(self.robust_weight.sqrt() / self.sigma_s) }
    }

    pub fn is_used(&self) -> bool {
        self.robust_weight > 0.0 && !self.held_out
    }

    /// The change of the computed time with the source's x, y, z and origin time.
    pub fn source_row(&self) -> [f64; 4] {
        let [x, y, z] = self.arrival.gradient.map(f64::from);
        [x, y, z, 1.0]
    }

    pub fn path_range(&self) -> Range<usize> {
        self.path.start as usize..self.path.end as usize
    }

    pub fn request(&self, source: Point) -> Request {
        Request { source, station: self.station, wave: self.wave }
    }
}

/// An event with its picks sorted into usable and dropped, and its present hypocentre.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct Earthquake {
    /// Its place in the input, from 0.
    pub number: usize,
    pub event: Event,
    pub status: Status,
    pub hypocentre: Hypocentre,
    /// The hypocentre in the starting 1-D model.
    pub first: Hypocentre,
    pub observations: Vec<Observation>,
    /// The place of each other pick among the event's picks, and why it is not used.
    pub dropped: Vec<(u32, Dropped)>,
    /// The rays of the last relocation in a 3-D model.
    #[serde(with = "crate::cluster::as_bytes")]
    pub samples: Vec<PathPoint>,
}

impl Earthquake {
    /// Collective: numbers the ranks' events, and sorts their picks into usable and dropped.
    pub fn from_events(world: &World, events: Vec<Event>, network: &Network) -> Vec<Earthquake> {
        let before = world.running_total(events.len()).before;
        (before..).zip(events).map(|(number, event)| Earthquake::new(number, event, network)).collect()
    }

    /// Sorts an event's picks into usable and dropped. Of several picks of one wave at one station, only the earliest
    /// is used.
    pub fn new(number: usize, event: Event, network: &Network) -> Self {
        let mut order: Vec<u32> = (0..event.picks.len() as u32).collect();
        order.sort_by(|&a, &b| {
            let a = &event.picks[a as usize];
            let b = &event.picks[b as usize];
            (a.phase.wave(), a.station).cmp(&(b.phase.wave(), b.station)).then(a.time_s.total_cmp(&b.time_s))
        });
        let mut observations = Vec::<Observation>::with_capacity(order.len());
        let mut dropped = Vec::new();
        for index in order {
            let pick = event.picks[index as usize];
            let wave = event.picks[index as usize].phase.wave();
            if pick.station as usize >= network.stations.len() {
                dropped.push((index, Dropped::UnknownStation));
            } else if pick.weight <= 0.0 {
                dropped.push((index, Dropped::ZeroWeight));
            } else if observations.last().is_some_and(|last| (last.station, last.wave) == (pick.station, wave)) {
                dropped.push((index, Dropped::Repeated));
            } else {
                observations.push(Observation {
                    pick: index,
                    station: pick.station,
                    wave,
                    held_out: false,
                    time_s: pick.time_s,
                    input_weight: pick.weight,
                    uncertainty_s: pick.uncertainty_s.filter(|&uncertainty| uncertainty > 0.0),
                    arrival: Arrival::default(),
                    residual_s: 0.0,
                    first_residual_s: 0.0,
                    sigma_s: 1.0,
                    robust_weight: 1.0,
                    leverage: 0.0,
                    path: 0..0,
                });
            }
        }
        let hypocentre = Hypocentre::default();
        Self {
            number,
            event,
            status: Status::Located,
            hypocentre,
            first: hypocentre,
            observations,
            dropped,
            samples: Vec::new(),
        }
    }

    pub fn path(&self, observation: &Observation) -> &[PathPoint] {
        &self.samples[observation.path_range()]
    }

    pub fn used(&self) -> impl Iterator<Item = &Observation> + Clone {
        self.observations.iter().filter(|observation| observation.is_used())
    }

    /// Whether enough picks fit for the hypocentre to be meaningful: at least four, and at least half of all.
    pub fn picks_agree(&self) -> bool {
        let fitting = self.observations.iter().filter(|observation| observation.robust_weight > 0.0).count();
        fitting >= 4 && 2 * fitting >= self.observations.len()
    }

    /// The azimuthal gap in degrees, between the stations whose picks are used.
    pub fn gap(&self, stations: &[Point]) -> f64 {
        azimuthal_gap(self.hypocentre.point, self.used().map(|observation| stations[observation.station as usize]))
    }

    /// Moves the source by a `step` in x, y, z and origin time. The travel times and residuals are updated to first
    /// order, without tracing rays.
    pub fn shift(&mut self, step: [f64; 4]) {
        let Hypocentre { point, time_s } = self.hypocentre;
        let point = Point { x: point.x + step[0], y: point.y + step[1], z: point.z + step[2] };
        self.hypocentre = Hypocentre { point, time_s: time_s + step[3] };
        for observation in &mut self.observations {
            let [x, y, z, _] = observation.source_row();
            let change = x * step[0] + y * step[1] + z * step[2];
            observation.arrival.time_s += change;
            observation.residual_s -= change + step[3];
        }
    }
}
