//! Pairs records with earthquakes, and cuts out the time around each P wave.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};

use super::arrival::{Arrival, Mantle, Rays};
use super::compute::Settings;
use crate::catalog::Time;
use crate::geo::{Geodesic, Position};
use crate::signal::{Origin, Trace};

/// Kept on each side of the window, so that tapers and filters settle outside it.
const MARGIN_S: f64 = 60.0;
/// P reaches every distance that we use sooner than this.
const LATEST_P_S: f64 = 900.0;

/// One earthquake at one station.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct Candidate {
    pub station: String,
    pub place: Position,
    pub origin: Origin,
    pub origin_time: Time,
    pub path: Geodesic,
    /// Or why the pair is not used.
    pub arrival: Result<Arrival, String>,
    pub segments: Vec<Trace>,
}

/// Takes traces one at a time, and keeps only what receiver functions need of them.
pub struct Selector<'a> {
    settings: &'a Settings,
    mantle: &'a Mantle,
    /// By origin time.
    events: Vec<(Time, Origin)>,
    from_headers: bool,
    rays: BTreeMap<u64, Rays>,
    candidates: BTreeMap<(String, Time, [u64; 2]), Candidate>,
    /// How many segments were passed over, by reason.
    pub unused: BTreeMap<String, usize>,
}

impl<'a> Selector<'a> {
    /// Without a `catalogue`, each trace belongs to the earthquake in its header.
    pub fn new(settings: &'a Settings, mantle: &'a Mantle, catalogue: Option<Vec<Origin>>) -> Self {
        let mut events: Vec<_> =
            catalogue.iter().flatten().filter_map(|origin| Some((origin.time?, *origin))).collect();
        events.sort_by_key(|event| event.0);
        let listed = events.len();
        events.dedup_by(|later, earlier| same_event(later, earlier));
        if events.len() < listed {
            tracing::warn!("{} events repeat another within 2 s and 100 km, and are used once", listed - events.len());
        }
        let (rays, candidates, unused) = Default::default();
        Self { settings, mantle, events, from_headers: catalogue.is_none(), rays, candidates, unused }
    }

    pub fn add(&mut self, mut trace: Trace) {
        let events = self.events_of(&trace);
        let reason = match (trace.station, events.is_empty()) {
            (None, _) => format!("{} has no coordinates: give --stations or StationXML", trace.codes.station_name()),
            (_, true) if self.from_headers => {
                "the header names no earthquake with an origin time: give --events".into()
            }
            (_, true) => "no event of the catalogue is at that time".into(),
            (Some(place), false) => {
                trace.event = None;
                return events.into_iter().for_each(|(time, origin)| self.pair(&trace, place, time, origin));
            }
        };
        *self.unused.entry(reason).or_default() += 1;
    }

    fn events_of(&mut self, trace: &Trace) -> Vec<(Time, Origin)> {
        let after = |events: &[(Time, Origin)], time: Time| events.partition_point(|event| event.0 < time);
        if !self.from_headers {
            let earliest = trace.start.plus(-LATEST_P_S - self.settings.window_s[1]);
            return self.events[after(&self.events, earliest)..after(&self.events, trace.end())].to_vec();
        }
        let Some(own) = trace.event.and_then(|origin| Some((origin.time?, origin))) else { return Vec::new() };
        // The files of one earthquake round its time differently.
        let near = &self.events[after(&self.events, own.0.plus(-2.0))..after(&self.events, own.0.plus(2.0))];
        let known = near.iter().copied().find(|event| same_event(event, &own));
        if known.is_none() {
            self.events.insert(after(&self.events, own.0), own);
        }
        vec![known.unwrap_or(own)]
    }

    fn pair(&mut self, trace: &Trace, place: Position, origin_time: Time, origin: Origin) {
        let key = (trace.codes.station_name(), origin_time, [origin.latitude, origin.longitude].map(f64::to_bits));
        if !self.candidates.contains_key(&key) {
            let path = Geodesic::between(origin.position(), place);
            let station = key.0.clone();
            let arrival = self.arrival(&origin, path.degrees());
            let candidate = Candidate { station, place, origin, origin_time, path, arrival, segments: Vec::new() };
            self.candidates.insert(key.clone(), candidate);
        }
        let candidate = self.candidates.get_mut(&key).expect("it was just put in");
        if let Ok(arrival) = candidate.arrival {
            let p_time = origin_time.plus(arrival.time_s);
            let [from, to] = self.settings.window_s;
            let part = trace.cut(p_time.plus(from - MARGIN_S), p_time.plus(to + MARGIN_S));
            candidate.segments.extend(Some(part).filter(|part| !part.samples.is_empty()));
        }
    }

    fn arrival(&mut self, origin: &Origin, degrees: f64) -> Result<Arrival, String> {
        let Settings { distance_deg: [near, far], min_magnitude, .. } = *self.settings;
        if !(near..=far).contains(&degrees) {
            return Err(format!("distance: outside {near} to {far} degrees"));
        }
        if origin.magnitude.is_some_and(|magnitude| magnitude < min_magnitude) {
            return Err(format!("magnitude: below {min_magnitude}"));
        }
        let depth_km = origin.depth_km.filter(|depth| (-10.0..=800.0).contains(depth));
        let depth_km = depth_km.ok_or("depth: unknown or outside -10 to 800 km")?;
        let rays = self.rays.entry(depth_km.to_bits()).or_insert_with(|| self.mantle.rays(depth_km));
        rays.first_p(degrees).ok_or_else(|| "distance: no direct P".into())
    }

    /// The pairs by station and time, and how many events no record is near.
    pub fn finish(self) -> (Vec<Candidate>, usize) {
        let recorded: std::collections::BTreeSet<_> = self.candidates.keys().map(|key| (key.1, key.2)).collect();
        let unrecorded = self.events.len() - recorded.len();
        (self.candidates.into_values().collect(), unrecorded)
    }
}

fn same_event(a: &(Time, Origin), b: &(Time, Origin)) -> bool {
    a.0.since(b.0).abs() < 2.0 && Geodesic::between(a.1.position(), b.1.position()).distance_km < 100.0
}
