//! The settings of a moment tensor inversion. One that is `None` is chosen for each event.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};

use super::greens::{MAX_DISTANCE_KM, Pulse};
use crate::error::{Error, Result, ensure, within};
use crate::signal::{Codes, Motion};

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Settings {
    pub band_hz: Option<[f64; 2]>,
    pub mode: Mode,
    pub subevents: usize,
    /// The frequency at which the model's velocities hold, if it has Q.
    pub q_reference_hz: f64,
    pub pulse: Pulse,
    pub data: Preparation,
    pub search: Search,
    pub screening: Screening,
    /// By `STA` or `NET.STA`, alone or with a component, as in `STA:Z`.
    pub station: BTreeMap<String, Override>,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Mode {
    /// Deviatoric, unless the data demand an isotropic part
    Auto,
    /// All six components
    Full,
    /// No change of volume
    Deviatoric,
    /// A pure double couple
    Dc,
}

/// The ground motion that is fitted or written.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Measure {
    /// In metres
    Displacement,
    /// In metres per second
    Velocity,
}

impl From<Measure> for Motion {
    fn from(measure: Measure) -> Self {
        if measure == Measure::Velocity { Motion::Velocity } else { Motion::Displacement }
    }
}

/// What the samples of the records measure.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
pub enum Units {
    #[serde(rename = "counts")]
    Counts,
    #[serde(rename = "m")]
    M,
    #[serde(rename = "m/s")]
    MS,
    #[serde(rename = "m/s2")]
    MS2,
    #[serde(rename = "cm")]
    Cm,
    #[serde(rename = "cm/s")]
    CmS,
    #[serde(rename = "cm/s2")]
    CmS2,
    #[serde(rename = "nm")]
    Nm,
    #[serde(rename = "nm/s")]
    NmS,
    #[serde(rename = "nm/s2")]
    NmS2,
}

impl Units {
    /// The motion, and the samples' value for one SI unit of it. `None` for counts.
    pub fn ground(self) -> Option<(Motion, f64)> {
        match self {
            Self::Counts => None,
            Self::M => Some((Motion::Displacement, 1.0)),
            Self::MS => Some((Motion::Velocity, 1.0)),
            Self::MS2 => Some((Motion::Acceleration, 1.0)),
            Self::Cm => Some((Motion::Displacement, 100.0)),
            Self::CmS => Some((Motion::Velocity, 100.0)),
            Self::CmS2 => Some((Motion::Acceleration, 100.0)),
            Self::Nm => Some((Motion::Displacement, 1e9)),
            Self::NmS => Some((Motion::Velocity, 1e9)),
            Self::NmS2 => Some((Motion::Acceleration, 1e9)),
        }
    }
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Components {
    Zrt,
    Zne,
}

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Preparation {
    pub units: Option<Units>,
    pub motion: Measure,
    pub components: Components,
    pub poles: usize,
    pub zero_phase: bool,
    /// The end of every window, after the origin time. Otherwise it grows with distance.
    pub window_s: Option<f64>,
    pub distance_km: [f64; 2],
    /// Amplitudes are weighted by the distance to this power.
    pub distance_exponent: f64,
    /// If any are named, the other stations are left out.
    pub only: Vec<String>,
}

#[derive(Debug, Clone, PartialEq, Default, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Search {
    pub depths_km: Option<Vec<f64>>,
    /// Of the depths that fit within one standard error of the best, report the one nearest to the catalogue's.
    pub towards_catalogue: Option<bool>,
    /// The earliest and latest centroid time, after the origin time.
    pub times_s: Option<[f64; 2]>,
    /// The sampling interval, and so the step of centroid times and station shifts.
    pub step_s: Option<f64>,
    /// The greatest shift of a station, either way.
    pub station_shift_s: Option<f64>,
    /// Half the side of the square of trial epicentres.
    pub radius_km: f64,
    pub spacing_km: Option<f64>,
}

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Screening {
    /// Leave out components with a step in acceleration, or with much noise before the event.
    pub disturbed: bool,
    pub min_signal_to_noise: f64,
    /// Leave out components that a robust first solution does not fit.
    pub ill_fitting: bool,
    pub min_variance_reduction_percent: f64,
}

#[derive(Debug, Clone, Copy, PartialEq, Default, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Override {
    pub weight: Option<f64>,
    pub band_hz: Option<[f64; 2]>,
}

impl Default for Settings {
    fn default() -> Self {
        Self {
            band_hz: None,
            mode: Mode::Auto,
            subevents: 1,
            q_reference_hz: 1.0,
            pulse: Pulse::default(),
            data: Preparation::default(),
            search: Search::default(),
            screening: Screening::default(),
            station: BTreeMap::new(),
        }
    }
}

impl Default for Preparation {
    fn default() -> Self {
        Self {
            units: None,
            motion: Measure::Displacement,
            components: Components::Zrt,
            poles: 4,
            zero_phase: false,
            window_s: None,
            distance_km: [0.0, 1000.0],
            distance_exponent: 0.5,
            only: Vec::new(),
        }
    }
}

impl Default for Screening {
    fn default() -> Self {
        Self { disturbed: true, min_signal_to_noise: 2.0, ill_fitting: true, min_variance_reduction_percent: 20.0 }
    }
}

impl Settings {
    pub fn check(&self) -> Result<()> {
        let Self { data, search, screening, .. } = self;
        self.band_hz.ok_or_else(|| Error::new("no frequency band is set: give --band LO,HI in Hz"))?;
        for [low, high] in self.bands().chain([self.hull()]) {
            ensure!(
                low >= 0.001 && high >= 1.1 * low && high <= 10.0 && high <= 200.0 * low,
                "the band {low},{high} must rise by a factor of 1.1 to 200 within 0.001 to 10 Hz: give frequencies, not periods"
            );
        }
        within("subevents", self.subevents as f64, 1.0, 10.0)?;
        within("data.poles", data.poles as f64, 2.0, 8.0)?;
        within("data.window_s", data.window_s.unwrap_or(1.0), 0.1, 3600.0)?;
        within("data.distance_km", data.distance_km[1], data.distance_km[0], MAX_DISTANCE_KM)?;
        within("data.distance_exponent", data.distance_exponent, 0.0, 2.0)?;
        within("search.radius_km", search.radius_km, 0.0, 300.0)?;
        within("search.spacing_km", search.spacing_km.unwrap_or(1.0), 0.01, 300.0)?;
        within("search.station_shift_s", search.station_shift_s.unwrap_or(0.0), 0.0, 60.0)?;
        within(
            "search.step_s",
            search.step_s.unwrap_or(0.1 / self.hull()[1]),
            0.005 / self.hull()[1],
            0.1 / self.hull()[1],
        )?;
        let [earliest, latest] = search.times_s.unwrap_or_default();
        within("the start of search.times_s", earliest, -300.0, latest.min(600.0))?;
        within("the end of search.times_s", latest, earliest, 600.0)?;
        within("screening.min_signal_to_noise", screening.min_signal_to_noise, 0.0, 1000.0)?;
        within("screening.min_variance_reduction_percent", screening.min_variance_reduction_percent, -1000.0, 99.0)?;
        ensure!(search.depths_km.as_ref().is_none_or(|depths| !depths.is_empty()), "search.depths_km is empty");
        for (name, own) in &self.station {
            within(&format!("station.{name}.weight"), own.weight.unwrap_or(1.0), 0.0, 1e6)?;
        }
        self.pulse.check()
    }

    pub fn bands(&self) -> impl Iterator<Item = [f64; 2]> {
        self.band_hz.into_iter().chain(self.station.values().filter_map(|own| own.band_hz))
    }

    /// The lowest and highest corner of all bands.
    pub fn hull(&self) -> [f64; 2] {
        crate::stats::range(self.bands().flatten())
    }

    /// The weight and band of a component. Its own entry goes before its station's.
    pub fn of(&self, codes: &Codes, component: char) -> (f64, [f64; 2]) {
        let entries = [Some(component), None].into_iter().flat_map(|wanted| {
            self.station.iter().filter(move |(key, _)| addresses(key, codes, wanted)).map(|(_, own)| own)
        });
        let band = entries.clone().find_map(|own| own.band_hz).or(self.band_hz);
        (entries.clone().find_map(|own| own.weight).unwrap_or(1.0), band.expect("the settings were checked"))
    }
}

/// Whether a user's key stands for this station, or for this component of it.
pub fn addresses(key: &str, codes: &Codes, component: Option<char>) -> bool {
    let suffix = component.map_or(String::new(), |letter| format!(":{letter}"));
    [&codes.station, &codes.station_name()].iter().any(|name| key.eq_ignore_ascii_case(&format!("{name}{suffix}")))
}
