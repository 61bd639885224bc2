//! An earthquake or a shot while it is being located or inverted: its usable picks, its hypocentre and its rays.
//!
//! The readers give a [`crate::catalog::Event`], which is what the file says. An [`Earthquake`] wraps that and adds
//! what is computed. Each belongs to one rank.

use std::ops::Range;

use nalgebra::Matrix4;
use serde::{Deserialize, Serialize};

use crate::catalog::{Event, Network, Pick, Route, Wave};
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
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Default, Serialize, Deserialize)]
pub enum Status {
    #[default]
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
    /// The event has earlier picks of that wave at that station, and no phase is left for this one.
    Repeated,
    TooDistant,
    FaultyStation,
}

/// A usable pick, and how it fits at the present hypocentre.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct Observation {
    /// Its place among the event's picks.
    pub pick: u32,
    pub station: u32,
    pub wave: Wave,
    /// The route that the pick's name stands for.
    pub label: Route,
    /// The route along which it is modelled. It is [`Route::First`] for whichever phase arrives first.
    pub route: Route,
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
    /// How much of an independent pick it is worth: 1, or less if nearby events repeat its error.
    pub independence: f32,
    /// The fraction of an error in this pick that the hypocentre would absorb.
    pub leverage: f32,
    /// Its ray in [`Earthquake::samples`].
    pub path: Range<u32>,
}

impl Observation {
    fn new(index: u32, pick: &Pick) -> Self {
        Self {
            pick: index,
            station: pick.station,
            wave: pick.phase.wave(),
            label: pick.phase.route(),
            route: Route::First,
            time_s: pick.time_s,
            input_weight: pick.weight,
            uncertainty_s: pick.uncertainty_s.filter(|&uncertainty| uncertainty > 0.0),
            arrival: Arrival::default(),
            residual_s: 0.0,
            first_residual_s: 0.0,
            sigma_s: 1.0,
            robust_weight: 1.0,
            independence: 1.0,
            leverage: 0.0,
            path: 0..0,
        }
    }

    /// Whether two picks are of one wave at one station.
    pub fn shares_record_with(&self, other: &Self) -> bool {
        (self.wave, self.station) == (other.wave, other.station)
    }

    /// The factor on this pick's row in a least-squares system.
    pub fn row_weight(&self) -> f64 {
        f64::from(self.robust_weight.sqrt() / self.sigma_s)
    }

    /// The same in a system for the velocities, where picks that share their errors count as fewer.
    pub fn joint_weight(&self) -> f64 {
        self.row_weight() * f64::from(self.independence.sqrt())
    }

    pub fn is_used(&self) -> bool {
        self.robust_weight > 0.0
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
        Request { source, station: self.station, wave: self.wave, route: self.route }
    }
}

/// An event with its picks sorted into usable and dropped, and its present hypocentre.
#[derive(Debug, Clone, PartialEq, Default, Serialize, Deserialize)]
pub struct Earthquake {
    /// Its place in the input, from 0.
    pub number: usize,
    pub event: Event,
    pub status: Status,
    pub hypocentre: Hypocentre,
    /// The hypocentre in the starting 1-D model.
    pub first: Hypocentre,
    /// By wave, station and route.
    pub observations: Vec<Observation>,
    /// Later picks and reflections for which the present model has no phase. Another model may have one.
    pub spare: Vec<Observation>,
    /// The place of each other pick among the event's picks, and why it is not used.
    pub dropped: Vec<(u32, Dropped)>,
    /// What the errors of the model and a misfit that is no parabola add to the covariance of x, y, z and origin time.
    pub added_covariance: [[f64; 4]; 4],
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

    /// Sorts an event's picks into usable, spare and dropped. Until phases have been identified, only the earliest pick
    /// of a wave at a station is used. The next one and the earliest reflection are spare.
    pub fn new(number: usize, event: Event, network: &Network) -> Self {
        let mut usable = Vec::with_capacity(event.picks.len());
        let mut dropped = Vec::new();
        for (index, pick) in (0..).zip(&event.picks) {
            if pick.station as usize >= network.stations.len() {
                dropped.push((index, Dropped::UnknownStation));
            } else if pick.weight <= 0.0 {
                dropped.push((index, Dropped::ZeroWeight));
            } else {
                usable.push(Observation::new(index, pick));
            }
        }
        usable.sort_by(Self::in_order_of_arrival);
        let mut observations = Vec::with_capacity(usable.len());
        let mut spare = Vec::new();
        let is_reflection = |pick: &Observation| pick.label == Route::Reflected;
        for picks in usable.chunk_by(|a, b| a.shares_record_with(b) && is_reflection(a) == is_reflection(b)) {
            let kept = if is_reflection(&picks[0]) {
                spare.push(picks[0].clone());
                [Some(picks[0].pick), None]
            } else {
                // Of several later picks, one with another name is the likeliest to be another phase.
                let mut later = picks.iter().filter(|pick| pick.time_s > picks[0].time_s);
                let second = later.clone().find(|pick| pick.label != picks[0].label).or(later.next());
                observations.push(picks[0].clone());
                spare.extend(second.cloned());
                [Some(picks[0].pick), second.map(|pick| pick.pick)]
            };
            let others = picks.iter().filter(|pick| !kept.contains(&Some(pick.pick)));
            dropped.extend(others.map(|pick| (pick.pick, Dropped::Repeated)));
        }
        Self { number, event, observations, spare, dropped, ..Self::default() }
    }

    /// By wave and station, then by time, with the reflections last.
    pub(super) fn in_order_of_arrival(a: &Observation, b: &Observation) -> std::cmp::Ordering {
        let key = |pick: &Observation| (pick.wave, pick.station, pick.label == Route::Reflected);
        key(a).cmp(&key(b)).then(a.time_s.total_cmp(&b.time_s))
    }

    /// The observations and the spare picks.
    pub fn usable(&self) -> impl Iterator<Item = &Observation> + Clone {
        self.observations.iter().chain(&self.spare)
    }

    pub fn usable_mut(&mut self) -> impl Iterator<Item = &mut Observation> {
        self.observations.iter_mut().chain(&mut self.spare)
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

    /// The used picks less the unknowns of the source: how many are left to say something of the model.
    pub fn spare_picks(&self) -> usize {
        self.used().count().saturating_sub(if self.status == Status::Shot { 0 } else { 4 })
    }

    /// Widens the errors of the hypocentre.
    pub fn add_covariance(&mut self, covariance: Matrix4<f64>) {
        self.added_covariance = (Matrix4::from(self.added_covariance) + covariance).into();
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
