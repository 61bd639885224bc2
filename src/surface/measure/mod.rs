//! Phase delays of the fundamental Rayleigh mode between the stations of an array, from one earthquake's records.

mod cycles;
mod floating;
mod ftan;
mod record;
#[cfg(test)]
mod tests;
mod wiener;

use std::f64::consts::TAU;

use nalgebra::{Matrix3, Vector3};
use serde::{Deserialize, Serialize};

pub use ftan::Diagram;
use record::{Axis, Record};
use wiener::{BandSpectrum, Pulse, Window};

use super::dispersion::{Earth, Polarisation, Shape, curve};
use super::interpolate;
use crate::catalog::{Station, Time};
use crate::error::{Error, Result, ensure};
use crate::geo::{Geodesic, Position};
use crate::signal::{Origin, Trace};
use crate::stats::median;

/// The ratio of neighbouring periods at which the phase is followed.
const PERIOD_STEP: f64 = 1.06;
/// The phase is followed this far beyond the longest and the shortest period, as their windows take those in too.
const BEYOND: [f64; 2] = [1.35, 0.8];
const PASSES: usize = 6;
/// The width of the bell, in the logarithm of frequency, over which a station's delays are smoothed between passes.
const TREND_WIDTH: f64 = 0.15;

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Settings {
    pub periods_s: Vec<f64>,
    /// With the reference station.
    pub min_coherence: f64,
    /// The mode's amplitude over that of the record before and after it.
    pub min_snr: f64,
    /// Stations within this distance give a delay its uncertainty.
    pub neighbours_km: f64,
    /// The range in which the fundamental mode is sought, in km/s. Overtones are faster.
    pub group_velocities: [f64; 2],
}

impl Default for Settings {
    fn default() -> Self {
        let periods = [20, 25, 30, 35, 40, 45, 50, 60, 70, 80, 90, 100, 110, 120, 130, 140, 150, 165, 180, 195];
        let periods_s = periods.map(f64::from).to_vec();
        Self { periods_s, min_coherence: 0.85, min_snr: 3.0, neighbours_km: 200.0, group_velocities: [2.5, 4.15] }
    }
}

impl Settings {
    /// Sorts the periods too.
    pub fn checked(mut self) -> Result<Self> {
        self.periods_s.sort_by(f64::total_cmp);
        self.periods_s.dedup();
        ensure!((1..=200).contains(&self.periods_s.len()), "give from 1 to 200 periods");
        for period_s in &self.periods_s {
            ensure!((5.0..=400.0).contains(period_s), "period {period_s} is outside 5 to 400: give seconds");
        }
        let [slow, fast] = self.group_velocities;
        ensure!(1.0 <= slow && 1.1 * slow <= fast && fast <= 6.0, "group_velocities must rise, within 1 to 6 km/s");
        ensure!((0.0..1.0).contains(&self.min_coherence), "min_coherence is {}, outside 0 to 1", self.min_coherence);
        ensure!(self.min_snr >= 0.0 && self.neighbours_km > 0.0, "min_snr and neighbours_km must be positive");
        Ok(self)
    }

    fn verdict(&self, visible: bool, snr: f64, reference_snr: f64, coherence: f64) -> Verdict {
        let tests = [
            (visible, Verdict::NoMode),
            (snr >= self.min_snr, Verdict::Weak),
            (reference_snr >= self.min_snr, Verdict::WeakReference),
            (coherence > self.min_coherence, Verdict::Incoherent),
        ];
        tests.into_iter().find(|test| !test.0).map_or(Verdict::Kept, |test| test.1)
    }

    /// The seconds after the origin that are used of a record at some distance, as far as it has them.
    pub fn window_s(&self, distance_km: f64) -> [f64; 2] {
        let [slow, fast] = self.group_velocities;
        let longest = self.periods_s[self.periods_s.len() - 1];
        [distance_km / fast - 5.0 * longest - 200.0, distance_km / slow + 5.0 * longest + 200.0]
    }
}

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct Teleseism {
    pub name: String,
    pub time: Time,
    pub position: Position,
}

impl Teleseism {
    /// Whether a record's header means this one, though perhaps by another agency's location.
    pub fn matches(&self, origin: &Origin) -> bool {
        origin.time.is_none_or(|time| time.since(self.time).abs() < 30.0)
            && Geodesic::between(origin.position(), self.position).distance_km < 150.0
    }
}

/// What became of one station at one period.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub enum Verdict {
    Kept,
    NoMode,
    Weak,
    WeakReference,
    Incoherent,
    Discordant,
    Alone,
}

impl Verdict {
    pub fn name(self) -> &'static str {
        [
            "kept",
            "no_fundamental_mode",
            "low_snr",
            "low_snr_at_reference",
            "low_coherence",
            "unlike_neighbours",
            "too_few_stations",
        ][self as usize]
    }
}

#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
pub struct Measurement {
    pub verdict: Verdict,
    /// After the reference station; NaN unless it is kept, as is the uncertainty.
    pub delay_s: f64,
    pub uncertainty_s: f64,
    pub coherence: f64,
    pub snr: f64,
}

/// The straight wavefront that fits one period's delays by least squares.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
pub struct PlaneWave {
    /// In km/s.
    pub velocity: f64,
    /// Clockwise from the great circle.
    pub deviation_deg: f64,
    pub rms_s: f64,
    /// Of the fit that ignores outliers.
    pub robust_velocity: f64,
}

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct PeriodDelays {
    pub period_s: f64,
    /// For each station.
    pub measurements: Vec<Measurement>,
    pub plane: Option<PlaneWave>,
}

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct Delays {
    /// From the nearest to the furthest.
    pub stations: Vec<Station>,
    pub reference: usize,
    /// Whether the records are known to be ground motion.
    pub corrected: bool,
    pub periods: Vec<PeriodDelays>,
    pub diagram: Diagram,
}

/// One earthquake's outcome.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct Measured {
    /// The names of the stations that are left out, each with its reason.
    pub skipped: Vec<(String, String)>,
    pub delays: Result<Delays>,
}

/// The dispersion that is expected within the array.
pub struct Expected {
    /// Angular frequency and phase slowness, by rising frequency.
    slowness: Vec<[f64; 2]>,
}

impl Expected {
    pub fn of(earth: &Earth) -> Result<Self> {
        let periods: Vec<f64> = (0..=240).map(|step| 700.0 * 0.978f64.powi(step)).collect();
        let modes = periods.iter().zip(curve(earth, Polarisation::Rayleigh, Shape::Sphere, &periods));
        let slowness: Vec<_> = modes.filter_map(|(period, mode)| Some([TAU / period, mode?.phase.recip()])).collect();
        ensure!(!slowness.is_empty(), "the model guides no Rayleigh wave");
        Ok(Self { slowness })
    }

    fn slowness(&self, omega: f64) -> f64 {
        interpolate(&self.slowness, omega)
    }
}

/// Measures the vertical components among `traces`, each of which has its station's place.
pub fn measure(earthquake: &Teleseism, traces: Vec<Trace>, expected: &Expected, settings: &Settings) -> Measured {
    let distances = traces.iter().filter_map(|t| Some(Geodesic::between(earthquake.position, t.station?).distance_km));
    let axis = Axis::new(earthquake.time, distances, settings);
    let (records, skipped) = record::prepare(earthquake, traces, &axis, expected, settings);
    Measured { delays: delays(&records, &axis, expected, settings), skipped }
}

fn delays(records: &[Record], axis: &Axis, expected: &Expected, settings: &Settings) -> Result<Delays> {
    ensure!(records.len() >= 2, "it has {} usable vertical records, and delays need 2", records.len());
    let diagram = Diagram::new(records, axis, settings);
    let filter = diagram.phase(axis).ok_or_else(|| Error::new("no fundamental mode stands out at any period"))?;
    let periods = followed_periods(&settings.periods_s);
    let floating = floating::Floating::new(axis);
    let windows: Vec<Window> = periods.iter().map(|&period_s| Window::new(period_s, axis.step_s)).collect();
    let visible: Vec<bool> = periods.iter().map(|&period_s| diagram.shows_mode(period_s)).collect();
    // What one pass finds is taken off each record, so that the next compares pulses that lie alike in their windows
    // and have no dispersion left to be averaged over a band.
    let mut trends = vec![vec![[0.0; 2]]; records.len()];
    let mut rows = Vec::new();
    let mut reference = 0;
    for pass in 0..PASSES {
        let shift = |station: usize, omega: f64| interpolate(&trends[station], omega);
        let pulses = records
            .iter()
            .enumerate()
            .map(|(own, record)| Pulse::new(record, axis, &filter, &floating, |omega| shift(own, omega)));
        let pulses: Vec<Pulse> = pulses.collect();
        let snrs: Vec<Vec<f64>> =
            pulses.iter().map(|pulse| windows.iter().map(|window| pulse.snr(window)).collect()).collect();
        if pass == 0 {
            reference = choose_reference(&snrs, &visible, settings.min_snr);
        }
        // Pulses that are not yet aligned are less coherent than they will be.
        let min_coherence = settings.min_coherence * if pass + 1 < PASSES { 0.6 } else { 1.0 };
        let settings = Settings { min_coherence, ..settings.clone() };
        let mut follower = cycles::CycleTracker::new(records, reference, expected, settings.neighbours_km);
        let row = |(index, &period_s): (usize, &f64)| {
            let base = pulses[reference].band(&windows[index]);
            let read = |(station, pulse): (usize, &Pulse)| {
                let BandSpectrum { lag_s, coherence } = wiener::compare(&base, &pulse.band(&windows[index]), period_s);
                let snr = snrs[station][index];
                let delay_s = lag_s + shift(station, TAU / period_s);
                let verdict = settings.verdict(visible[index], snr, snrs[reference][index], coherence);
                Measurement { verdict, delay_s, uncertainty_s: f64::NAN, coherence, snr }
            };
            follower.next(period_s, pulses.iter().enumerate().map(read).collect())
        };
        rows = periods.iter().enumerate().map(row).collect();
        if pass + 1 < PASSES {
            trends = (0..records.len()).map(|own| trend(&rows, records, own, reference, expected)).collect();
        }
    }
    let periods = rows.into_iter().rev().filter(|row| settings.periods_s.contains(&row.period_s)).collect();
    let stations = records.iter().map(|record| record.station.clone()).collect();
    Ok(Delays { stations, reference, corrected: records[0].corrected, periods, diagram })
}

/// The wanted periods from long to short, with more between them and beyond.
fn followed_periods(wanted: &[f64]) -> Vec<f64> {
    let mut periods = vec![wanted[wanted.len() - 1] * BEYOND[0]];
    for &next in wanted.iter().rev().chain(&[wanted[0] * BEYOND[1]]) {
        let last = periods[periods.len() - 1];
        let steps = ((last / next).ln() / PERIOD_STEP.ln()).round();
        periods.extend((1..steps as usize).map(|step| last * (next / last).powf(step as f64 / steps)));
        periods.push(next);
    }
    periods
}

/// The first station that the wave reaches, of those whose records are about as good as any.
fn choose_reference(snrs: &[Vec<f64>], visible: &[bool], min_snr: f64) -> usize {
    let seen = |station: usize| snrs[station].iter().zip(visible).filter(|pair| *pair.1).map(|pair| *pair.0);
    let counts: Vec<usize> =
        (0..snrs.len()).map(|station| seen(station).filter(|&snr| snr >= min_snr).count()).collect();
    let levels: Vec<f64> = (0..snrs.len()).map(|station| median(seen(station)).unwrap_or(0.0)).collect();
    let most = counts.iter().max().unwrap_or(&0);
    let usual = median(levels.iter().copied()).unwrap_or(0.0);
    let wide = |station: &usize| 10 * counts[*station] >= 9 * most;
    (0..snrs.len()).filter(wide).min_by_key(|&station| levels[station] < 0.5 * usual).unwrap_or(0)
}

/// A station's delay beyond the expected one as a smooth function of angular frequency, by local parabolas.
fn trend(
    rows: &[PeriodDelays],
    records: &[Record],
    own: usize,
    reference: usize,
    expected: &Expected,
) -> Vec<[f64; 2]> {
    let further_km = records[own].along_km - records[reference].along_km;
    let kept = rows.iter().filter(|row| row.measurements[own].verdict == Verdict::Kept).map(|row| {
        let omega = TAU / row.period_s;
        [omega, row.measurements[own].delay_s - further_km * expected.slowness(omega)]
    });
    let kept: Vec<[f64; 2]> = kept.collect();
    // The tangent of the parabola that fits at one frequency, read some way along the logarithm of frequency from there.
    // Few delays leave it flat.
    let line = |omega: f64, along: f64| {
        let mut normal = Matrix3::from_diagonal(&Vector3::new(0.0, 1e-3, 1e-5));
        let mut right = Vector3::zeros();
        for [other, delay] in &kept {
            let offset = (other / omega).ln();
            let weight = (-0.5 * (offset / TREND_WIDTH).powi(2)).exp();
            let powers = Vector3::new(1.0, offset, offset * offset);
            normal += weight * powers * powers.transpose();
            right += weight * delay * powers;
        }
        let parabola = normal.cholesky().map_or(Vector3::zeros(), |root| root.solve(&right));
        [omega * along.exp(), parabola.x + along * parabola.y]
    };
    let (Some(lowest), Some(highest)) = (kept.first(), kept.last()) else { return vec![[0.0; 2]] };
    let within = kept.iter().map(|own| line(own[0], 0.0));
    [line(lowest[0], -0.3)].into_iter().chain(within).chain([line(highest[0], 0.1)]).collect()
}
