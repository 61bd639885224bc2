//! What one event's inversion covers: its trial sources, its time axis and its windows.

use std::ops::RangeInclusive;

use serde::{Deserialize, Serialize};

use super::greens::{AnelasticModel, Request, Span};
use super::record::Data;
use super::settings::{Search, Settings};
use crate::catalog::Time;
use crate::error::{Result, ensure};
use crate::geo::{Frame, Geodesic, Point, Position};
use crate::mechanism::moment_of_mw;
use crate::signal::{Band, Butterworth};
use crate::stats::{round_down, significant};

/// Steps in time and depth are 1 or one of these, times a power of ten.
const ROUND_STEPS: &[f64] = &[2.0, 2.5, 5.0];

const MAX_TRIALS: usize = 5000;
const MAX_LAGS: f64 = 4000.0;
/// Data and synthetics are cut off at this multiple of the highest corner.
const SPECTRUM_PER_CORNER: f64 = 3.0;
/// The group velocity, in km/s, that the slowest surface waves in a window have.
const SLOWEST_GROUP: f64 = 2.5;

/// An event as its catalogue gives it.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct Hypocentre {
    pub name: String,
    pub time: Time,
    pub position: Position,
    pub magnitude: Option<f64>,
}

impl Hypocentre {
    /// The name as it can stand in a file's name or a URI.
    pub fn label(&self) -> String {
        let plain = self.name.replace(|c: char| !c.is_ascii_alphanumeric() && c != '-', "_");
        plain[plain.len().saturating_sub(100)..].to_owned()
    }
}

/// Times count in steps from the origin time.
pub struct Plan<'a> {
    pub event: &'a Hypocentre,
    pub medium: &'a AnelasticModel,
    /// With every choice filled in.
    pub settings: Settings,
    pub step_s: f64,
    pub depths_km: Vec<f64>,
    /// The catalogue's comes first.
    pub epicentres: Vec<Position>,
    pub times: RangeInclusive<isize>,
    pub max_shift: isize,
}

impl<'a> Plan<'a> {
    pub fn new(event: &'a Hypocentre, medium: &'a AnelasticModel, settings: &Settings) -> Result<Self> {
        let high = settings.hull()[1];
        let given = &settings.search;
        let step_s = given.step_s.unwrap_or_else(|| round_down(1.0 / (30.0 * high), ROUND_STEPS));
        let mut depths_km = given.depths_km.clone().unwrap_or_else(|| depths_about(event.position.depth_km, medium));
        depths_km.sort_by(f64::total_cmp);
        depths_km.dedup();
        let time_s = given.times_s.unwrap_or_else(|| times_about(event, settings));
        let shift_s = given.station_shift_s.unwrap_or(significant(0.1 / high, 2));
        let lags = (time_s[1] - time_s[0] + 2.0 * shift_s) / step_s;
        ensure!(lags <= MAX_LAGS, "{lags:.0} trial times are past the limit of {MAX_LAGS}: narrow search.times_s");
        let spacing_km = given.spacing_km.or((given.radius_km > 0.0).then_some(given.radius_km / 2.0));
        let side = spacing_km.map_or(0, |spacing| (given.radius_km / spacing + 1e-9) as usize);
        let trials = (2 * side + 1).pow(2) * depths_km.len();
        ensure!(trials <= MAX_TRIALS, "{trials} trial sources are past the limit of {MAX_TRIALS}: space them wider");
        let search = Search {
            depths_km: Some(depths_km.clone()),
            towards_catalogue: given.towards_catalogue.or(Some(settings.subevents == 1)),
            times_s: Some(time_s),
            step_s: Some(step_s),
            station_shift_s: Some(shift_s),
            radius_km: given.radius_km,
            spacing_km,
        };
        let steps = |seconds: f64| (seconds / step_s).round() as isize;
        Ok(Self {
            event,
            medium,
            settings: Settings { search, ..settings.clone() },
            step_s,
            depths_km,
            epicentres: square(event.position, side as i32, spacing_km.unwrap_or(0.0)),
            times: steps(time_s[0])..=steps(time_s[1]),
            max_shift: steps(shift_s),
        })
    }

    pub fn seconds(&self, steps: isize) -> f64 {
        significant(steps as f64 * self.step_s, 12)
    }

    /// Every delay of a synthetic: a centroid time plus a station's shift.
    pub fn lags(&self) -> RangeInclusive<isize> {
        self.times.start() - self.max_shift..=self.times.end() + self.max_shift
    }

    pub fn max_hz(&self) -> f64 {
        SPECTRUM_PER_CORNER * self.settings.hull()[1]
    }

    /// In s after the origin time: what is fitted at a distance, as far as the record has it.
    pub fn window_s(&self, distance_km: f64, [low, high]: [f64; 2]) -> [f64; 2] {
        let ringing = 1.0 / low + 1.5 / (high - low);
        let early = if self.settings.data.zero_phase { 0.5 / low } else { 0.0 };
        let end = self.seconds(*self.times.end()) + distance_km.hypot(self.event.position.depth_km) / SLOWEST_GROUP;
        [self.seconds(*self.times.start()).min(0.0) - early, self.settings.data.window_s.unwrap_or(end + ringing)]
    }

    /// In s after the origin time: what is read and filtered, so that the ends of a record stay out of its windows.
    pub fn extent_s(&self, distance_km: f64) -> [f64; 2] {
        let windows = self.settings.bands().flat_map(|band| self.window_s(distance_km, band));
        let [start, end] = crate::stats::range(windows);
        let period = 1.0 / self.settings.hull()[0];
        [start - 4.0 * period, end + 2.0 * period]
    }

    /// In s after the origin time: what a record must have, from the first P to the surface waves.
    pub fn arrivals_s(&self, distance_km: f64) -> [f64; 2] {
        let last = distance_km.hypot(self.event.position.depth_km) / SLOWEST_GROUP + 1.0 / self.settings.hull()[1];
        [distance_km / self.medium.fastest(), last.min(self.settings.data.window_s.unwrap_or(f64::INFINITY))]
    }

    /// The one filter of data and synthetics.
    pub fn filter(&self, [low, high]: [f64; 2]) -> impl Fn(&mut [f64]) + use<> {
        let filter = Butterworth::new(Band::Between(low, high), self.settings.data.poles, self.step_s);
        let filter = filter.expect("the settings were checked");
        let zero_phase = self.settings.data.zero_phase;
        move |samples| if zero_phase { filter.zero_phase(samples) } else { filter.causal(samples) }
    }

    /// To the metre, so that the Green's functions of like distances are shared.
    pub fn path(&self, epicentre: usize, station: Position) -> Geodesic {
        let path = Geodesic::between(self.epicentres[epicentre], station);
        Geodesic { distance_km: (path.distance_km * 1e3).round() / 1e3, ..path }
    }

    /// The Green's functions that these data need.
    pub fn request(&self, data: &Data) -> Result<Request> {
        let paths =
            (0..self.epicentres.len()).flat_map(|at| data.sites.iter().map(move |site| self.path(at, site.position)));
        let distances: Vec<f64> = paths.map(|path| path.distance_km).collect();
        let end = data.records.iter().map(|record| record.end()).max().unwrap_or(0) - self.lags().start();
        // A filter that runs backward too needs the synthetics to go on past the window.
        let after = if self.settings.data.zero_phase { 3.0 / self.settings.hull()[0] } else { 0.0 };
        let duration_s = self.seconds(end.max(1)) + after + self.settings.pulse.duration_s;
        Request::new(self.medium, Span::new(duration_s, self.step_s, self.max_hz())?, &self.depths_km, &distances)
    }
}

/// Round depths within 12 km of the catalogue's, or within half of it.
fn depths_about(depth_km: f64, medium: &AnelasticModel) -> Vec<f64> {
    let surface = medium.surface_km();
    let centre = depth_km.max(medium.surface_km());
    let reach = (0.5 * centre).clamp(12.0, 100.0);
    let top = (centre - reach).max(surface + 0.25);
    let bottom = (centre + reach).min(800.0);
    let step = round_down((bottom - top) / 15.0, ROUND_STEPS);
    ((top / step).ceil() as i32..=(bottom / step).floor() as i32).map(|index| f64::from(index) * step).collect()
}

/// Under a third of the shortest period either way, lest the polarity flip; later by the likely length of the rupture.
fn times_about(event: &Hypocentre, settings: &Settings) -> [f64; 2] {
    let period = 1.0 / settings.hull()[1];
    let reach = (0.3 * period).max(period.min(2.0));
    // Twice the half duration that Global CMT assumes (Ekström, Nettles and Dziewoński, 2012).
    let rupture = event.magnitude.map_or(0.0, |mw| 2.1e-8 * (1e7 * moment_of_mw(mw.min(9.5))).cbrt());
    let later = rupture.max(settings.pulse.duration_s) + 3.0 * period * (settings.subevents - 1) as f64;
    [-reach, (reach + later).min(600.0)].map(|seconds| significant(seconds, 2))
}

fn square(centre: Position, side: i32, spacing_km: f64) -> Vec<Position> {
    let frame = Frame::new(centre.latitude, centre.longitude);
    let nodes = (-side..=side).flat_map(|north| (-side..=side).map(move |east| [east, north]));
    let around = nodes.filter(|&node| node != [0, 0]).map(|node| {
        let [x, y] = node.map(|steps| f64::from(steps) * spacing_km);
        frame.position(Point { x, y, z: centre.depth_km })
    });
    [centre].into_iter().chain(around).collect()
}
