//! One vertical record of each station as a spectrum of ground velocity, on one time axis.

use std::collections::BTreeMap;
use std::f64::consts::TAU;

use super::{Expected, Settings, Teleseism};
use crate::catalog::{Station, Time};
use crate::geo::{EARTH_RADIUS_KM, Geodesic, wrap_degrees};
use crate::signal::{Codes, Complex, Flaw, Fourier, Motion, Trace, covering, detrend, taper};
use crate::stats::{median, range};

/// Nearer to the source than this, in km, the modes have not parted; further away, waves come from both sides.
const DISTANCES_KM: [f64; 2] = [500.0, 18_500.0];
/// A record must span these group velocities at least, in km/s.
const NEEDED_VELOCITIES: [f64; 2] = [3.3, 4.0];

/// Whitening lifts no frequency by more than the inverse of this.
const WHITENING_FLOOR: f64 = 0.02;

pub struct Axis {
    origin: Time,
    /// The first sample's time after the origin.
    pub start_s: f64,
    pub step_s: f64,
    pub fourier: Fourier,
    /// The angular frequency of each value of a spectrum, as far as spectra are kept.
    pub omegas: Vec<f64>,
    /// The distance to which all records are moved.
    pub distance_km: f64,
    longest_s: f64,
}

impl Axis {
    pub fn new(origin: Time, distances_km: impl Iterator<Item = f64> + Clone, settings: &Settings) -> Self {
        let distance_km = median(distances_km.clone()).unwrap_or(0.0).max(DISTANCES_KM[0]);
        let [near, far] = range(distances_km.chain([distance_km]));
        let start_s = settings.window_s(near)[0];
        let end_s = settings.window_s(far)[1];
        let shortest = settings.periods_s[0];
        let longest_s = settings.periods_s[settings.periods_s.len() - 1];
        let step_s = shortest / 8.0;
        let fourier = Fourier::at_least((1.5 * (end_s - start_s) / step_s) as usize);
        let omegas = fourier.frequencies(step_s).take_while(|hz| hz * shortest < 2.0).map(|hz| TAU * hz).collect();
        Self { origin, start_s, step_s, fourier, omegas, distance_km, longest_s }
    }

    /// Keeps the periods that are measured, and fades out within an octave or so beyond them.
    pub fn passband(&self, omega: f64) -> f64 {
        let rise = |share: f64| (share.clamp(0.0, 1.0) * TAU / 4.0).sin().powi(2);
        rise((omega * self.longest_s / TAU - 0.4) / 0.3) * rise((2.0 - omega * 8.0 * self.step_s / TAU) / 0.5)
    }
}

pub struct Record {
    pub station: Station,
    pub corrected: bool,
    /// From the axis's distance, away from the source.
    pub along_km: f64,
    /// To the right of the first station's great circle.
    pub across_km: f64,
    /// As it would be at the axis's distance if the array had the expected dispersion.
    pub spectrum: Vec<Complex>,
    /// The seconds after the origin that the record has, moved likewise.
    pub span_s: [f64; 2],
}

/// The records from the nearest to the furthest, and the stations that have none with the reason.
pub fn prepare(
    earthquake: &Teleseism,
    traces: Vec<Trace>,
    axis: &Axis,
    expected: &Expected,
    settings: &Settings,
) -> (Vec<Record>, Vec<(String, String)>) {
    // Sensors differ by many seconds at long periods, so corrected and uncorrected records must not be mixed.
    let strict = traces.iter().any(corrected);
    let mut stations: BTreeMap<String, BTreeMap<Codes, Vec<Trace>>> = BTreeMap::new();
    for trace in traces {
        stations.entry(trace.codes.station_name()).or_default().entry(trace.codes.clone()).or_default().push(trace);
    }
    let mut found = Vec::new();
    let mut skipped = Vec::new();
    for (name, channels) in stations {
        let mut channels: Vec<_> = channels.into_values().collect();
        // Broadband seismometers come first.
        channels
            .sort_by_key(|segments| !["BH", "HH", "LH", "MH"].iter().any(|c| segments[0].codes.channel.starts_with(c)));
        let attempts = channels.iter().map(|segments| match strict && !segments.iter().any(corrected) {
            true => Err("no response: other stations have one".to_owned()),
            false => record(earthquake, segments, axis, expected, settings),
        });
        match attempts.reduce(|first, next| first.or_else(|reason| next.map_err(|_| reason))) {
            Some(Ok(record)) => found.push(record),
            outcome => skipped.extend(outcome.and_then(Result::err).map(|reason| (name, reason))),
        }
    }
    found.sort_by(|a, b| a.0.along_km.total_cmp(&b.0.along_km));
    let first = found.first().map_or(0.0, |(_, path)| path.azimuth);
    let records = found.into_iter().map(|(record, path)| {
        let width_km = EARTH_RADIUS_KM * (path.distance_km / EARTH_RADIUS_KM).sin();
        Record { across_km: width_km * wrap_degrees(path.azimuth - first).to_radians(), ..record }
    });
    (whitened(records.collect(), axis), skipped)
}

/// Divides all records by their median amplitude spectrum, which changes no delay. It makes the mode's pulse as short as
/// it can be, and keeps strong periods from leaking into the measurement of weak ones.
fn whitened(mut records: Vec<Record>, axis: &Axis) -> Vec<Record> {
    let norm =
        |record: &Record| record.spectrum.iter().map(Complex::norm_sqr).sum::<f64>().sqrt().max(f64::MIN_POSITIVE);
    let norms: Vec<f64> = records.iter().map(norm).collect();
    let usual = |index: usize| median(records.iter().zip(&norms).map(|(own, norm)| own.spectrum[index].norm() / norm));
    let usual: Vec<f64> = (0..axis.omegas.len()).map(|index| usual(index).unwrap_or(0.0)).collect();
    // Ripples must not survive the smoothing: dividing by them would put an echo of an overtone on the mode.
    let smooth = |index: usize| {
        let reach = 0.3 * index as f64 + 0.9 * TAU / (axis.longest_s * axis.omegas[1]);
        let weight = |other: usize| (1.0 - (other.abs_diff(index) as f64 / reach).powi(2)).powi(2);
        let near = || index.saturating_sub(reach as usize)..(index + reach as usize + 1).min(usual.len());
        near().map(|other| weight(other) * usual[other]).sum::<f64>() / near().map(weight).sum::<f64>()
    };
    let levels: Vec<f64> = (0..usual.len()).map(smooth).collect();
    let floor = WHITENING_FLOOR * range(levels.iter().copied())[1];
    for (record, norm) in records.iter_mut().zip(norms) {
        let gains =
            levels.iter().zip(&axis.omegas).map(|(level, &omega)| axis.passband(omega) / level.max(floor) / norm);
        record.spectrum.iter_mut().zip(gains).for_each(|(value, gain)| *value *= gain);
    }
    records
}

fn record(
    earthquake: &Teleseism,
    segments: &[Trace],
    axis: &Axis,
    expected: &Expected,
    settings: &Settings,
) -> Result<(Record, Geodesic), String> {
    let position = segments.iter().find_map(|trace| trace.station).ok_or("no coordinates: give --stations")?;
    let path = Geodesic::between(earthquake.position, position);
    if !(DISTANCES_KM[0]..=DISTANCES_KM[1]).contains(&path.distance_km) {
        return Err(format!(
            "distance: {:.0} km is outside {} to {}",
            path.distance_km, DISTANCES_KM[0], DISTANCES_KM[1]
        ));
    }
    let [last, first] = NEEDED_VELOCITIES.map(|velocity| axis.origin.plus(path.distance_km / velocity));
    let whole = covering(segments, first, last).map_err(|flaw| flaw.to_string())?;
    if whole.step_s > settings.periods_s[0] / 3.0 {
        return Err(format!("sampling: {} s is too coarse for the shortest period", whole.step_s));
    }
    let [from, to] = settings.window_s(path.distance_km).map(|seconds| axis.origin.plus(seconds));
    let mut trace = whole.cut(from, to);
    if trace.samples.iter().any(|sample| !sample.is_finite()) {
        return Err(Flaw::NotFinite(trace.codes.channel).to_string());
    }
    let span_s = [trace.start, trace.end()].map(|time| time.since(axis.origin));
    detrend(&mut trace.samples);
    taper(&mut trace.samples, (axis.longest_s / (span_s[1] - span_s[0])).min(0.05));
    let samples = trace.resampled(axis.origin.plus(axis.start_s), axis.step_s, axis.fourier.length()).samples;
    let along_km = path.distance_km - axis.distance_km;
    let up = trace.direction().map_or(1.0, |d| d.vector()[0].signum());
    let spectrum = axis.fourier.forward(&samples).into_iter().zip(&axis.omegas).map(|(value, &omega)| {
        let moved = value * Complex::from_polar(up * axis.passband(omega), omega * along_km * expected.slowness(omega));
        Some(moved / gain(&trace, omega)).filter(|value| value.is_finite()).unwrap_or_default()
    });
    let station =
        Station::new(trace.codes.station_name(), position.latitude, position.longitude, -1000.0 * position.depth_km);
    let span_s = span_s.map(|seconds| seconds - along_km / 3.7);
    Ok((
        Record { station, corrected: corrected(whole), along_km, across_km: 0.0, spectrum: spectrum.collect(), span_s },
        path,
    ))
}

/// Whether the samples are ground motion, or can be turned into it.
fn corrected(trace: &Trace) -> bool {
    trace.motion.is_some() || trace.response.as_ref().is_some_and(|response| !response.stages.is_empty())
}

/// The samples' units for each unit of ground velocity.
fn gain(trace: &Trace, omega: f64) -> Complex {
    match (trace.motion, &trace.response) {
        (Some(motion), _) => Complex::new(0.0, omega).powi(motion as i32 - Motion::Velocity as i32),
        (None, Some(response)) => response.at(omega / TAU, Motion::Velocity),
        (None, None) => Complex::ONE,
    }
}
