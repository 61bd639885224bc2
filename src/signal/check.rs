//! Picks the segments that span a time window, and says why a record cannot be used.

use std::collections::BTreeMap;
use std::fmt;

use serde::{Deserialize, Serialize};

use super::{Codes, Trace};
use crate::catalog::Time;

/// Why a record is skipped. The text is the channel at fault.
#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize)]
pub enum Flaw {
    NoData,
    /// The channels that are there.
    MissingComponent(String),
    Gap(String),
    TooShort(String),
    Overlap(String),
    NotFinite(String),
    Dead(String),
    Clipped(String),
    NoOrientation(String),
    ParallelAxes,
}

/// A short kind, then a colon and the particulars.
impl fmt::Display for Flaw {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::NoData => write!(f, "no data"),
            Self::MissingComponent(found) => write!(f, "missing component: only {found}"),
            Self::Gap(channel) => write!(f, "gap: {channel}"),
            Self::TooShort(channel) => write!(f, "too short: {channel} does not span the window"),
            Self::Overlap(channel) => write!(f, "overlap: {channel} is there twice with different samples"),
            Self::NotFinite(channel) => write!(f, "not a number: {channel}"),
            Self::Dead(channel) => write!(f, "dead channel: {channel}"),
            Self::Clipped(channel) => write!(f, "clipped: {channel}"),
            Self::NoOrientation(channel) => write!(f, "no orientation: give the azimuth of {channel} in StationXML"),
            Self::ParallelAxes => write!(f, "bad orientation: the sensor's axes are far from right angles"),
        }
    }
}

/// The segments of each sensor, under [`Codes::instrument`].
///
/// Rotation often leaves channels such as `R` or `??R`, which name no sensor. They get the codes of the one that they
/// came from, if their station has only one that fits.
pub fn by_instrument(traces: impl IntoIterator<Item = Trace>) -> BTreeMap<Codes, Vec<Trace>> {
    let (named, unnamed): (Vec<Trace>, Vec<Trace>) = traces.into_iter().partition(|trace| trace.codes.names_sensor());
    let mut groups: BTreeMap<Codes, Vec<Trace>> = BTreeMap::new();
    named.into_iter().for_each(|trace| groups.entry(trace.codes.instrument()).or_default().push(trace));
    let sensors: Vec<Codes> = unnamed.iter().map(|trace| sensor_of(trace, &groups)).collect();
    for (mut trace, sensor) in unnamed.into_iter().zip(sensors) {
        let channel = sensor.channel.chars().chain(trace.codes.component()).collect();
        trace.codes = Codes { channel, ..sensor.clone() };
        groups.entry(sensor).or_default().push(trace);
    }
    groups
}

/// The codes of the sensor that a trace without them belongs to. Of several at its station, that is the one with the
/// same sampling, and then the one that has lost its horizontals. If none stands out, the codes name no sensor.
fn sensor_of(trace: &Trace, sensors: &BTreeMap<Codes, Vec<Trace>>) -> Codes {
    let own = &trace.codes;
    let agree = |a: &str, b: &str| a == b || a.is_empty() || b.is_empty();
    let at_station = |codes: &Codes| {
        codes.station == own.station && agree(&codes.network, &own.network) && agree(&codes.location, &own.location)
    };
    let mut fitting: Vec<_> = sensors.iter().filter(|(codes, _)| at_station(codes)).collect();
    if fitting.len() > 1 {
        fitting.retain(|(_, others)| others.iter().any(|other| (other.step_s / trace.step_s - 1.0).abs() < 1e-4));
    }
    if fitting.len() > 1 {
        fitting.retain(|(_, others)| others.iter().all(|other| other.codes.component() == Some('Z')));
    }
    match fitting[..] {
        [(codes, _)] => codes.clone(),
        _ => Codes { channel: String::new(), ..own.clone() },
    }
}

/// Of one channel's merged segments, the one that spans the window and is sound in it.
pub fn covering<'a>(segments: impl IntoIterator<Item = &'a Trace>, from: Time, to: Time) -> Result<&'a Trace, Flaw> {
    let inside: Vec<&Trace> = segments.into_iter().filter(|trace| !trace.indices(from, to).is_empty()).collect();
    let channel = inside.first().ok_or(Flaw::NoData)?.codes.channel.clone();
    let spans = |trace: &&Trace| trace.start.since(from).max(to.since(trace.end())) <= trace.step_s;
    let mut whole = inside.iter().copied().filter(spans);
    let Some(trace) = whole.next() else {
        return Err(if inside.len() > 1 { Flaw::Gap(channel) } else { Flaw::TooShort(channel) });
    };
    let samples = &trace.samples[trace.indices(from, to)];
    if whole.any(|other| other.samples[other.indices(from, to)] != *samples) {
        return Err(Flaw::Overlap(channel));
    }
    fault(samples, trace.step_s).map_or(Ok(trace), |flaw| Err(flaw(channel)))
}

/// Of one sensor's merged segments, three sound ones of different channels that span the window.
pub fn three_components(segments: &[Trace], from: Time, to: Time) -> Result<[&Trace; 3], Flaw> {
    let mut present: Vec<&Trace> = segments.iter().filter(|trace| !trace.indices(from, to).is_empty()).collect();
    present.sort_by_key(|trace| &trace.codes.channel);
    present.dedup_by_key(|trace| trace.codes.component());
    let letters: String = present.iter().filter_map(|trace| trace.codes.component()).collect();
    let known = ["ZNE", "Z12", "ZRT", "123", "UVW"].into_iter().find(|set| set.chars().all(|c| letters.contains(c)));
    let chosen: Vec<char> = known.unwrap_or(&letters).chars().collect();
    let [a, b, c] = *chosen.first_chunk().ok_or_else(|| {
        let names: Vec<&str> = present.iter().map(|trace| trace.codes.channel.as_str()).collect();
        if names.is_empty() { Flaw::NoData } else { Flaw::MissingComponent(names.join(" and ")) }
    })?;
    let pick = |letter| covering(segments.iter().filter(|trace| trace.codes.component() == Some(letter)), from, to);
    Ok([pick(a)?, pick(b)?, pick(c)?])
}

/// What is wrong with a window of unprocessed samples.
fn fault(samples: &[f64], step_s: f64) -> Option<fn(String) -> Flaw> {
    if samples.iter().any(|sample| !sample.is_finite()) {
        return Some(Flaw::NotFinite);
    }
    let [low, high] = crate::stats::range(samples.iter().copied());
    let steps = || samples.windows(2).map(|pair| (pair[1] - pair[0]).abs());
    let quantum = steps().filter(|&step| step > 0.0).fold(f64::INFINITY, f64::min);
    let counts = samples.iter().all(|sample| sample.fract() == 0.0);
    // Constant, or a digitiser's last bit flickering.
    if high == low || (counts && high - low <= 2.0) {
        return Some(Flaw::Dead);
    }
    // A level stretch is a fault only if the signal runs into it steeply: rounding flattens smooth peaks too.
    let mut at_limit = 0;
    let mut filled = false;
    let mut start = 0;
    for run in samples.chunk_by(|a, b| a == b) {
        let neighbours = [samples.get(usize::wrapping_sub(start, 1)), samples.get(start + run.len())];
        let edge = neighbours.into_iter().flatten().map(|next| (next - run[0]).abs()).fold(0.0, f64::max);
        let steep = edge > 10.0 * if counts { 1.0 } else { quantum.min(1e-4 * (high - low)) };
        let long = run.len() >= 20 && run.len() as f64 * step_s >= 1.0;
        if steep && run.len() >= 2 && (run[0] == low || run[0] == high) && run[0] != 0.0 {
            at_limit += run.len();
        } else {
            // A noise-free synthetic is level before its first wave, and leaves that level gently.
            let least_edge = if neighbours.contains(&None) { 0.01 } else { 1e-6 };
            filled |= steep && long && edge > least_edge * (high - low);
        }
        start += run.len();
    }
    // A 24-bit digitiser's own filter puts ripple on a clipped peak, so that it is not level.
    let full_scale = counts && (high.max(-low) / f64::from(1 << 23) - 1.0).abs() < 0.02;
    if at_limit >= 5 || full_scale { Some(Flaw::Clipped) } else { filled.then_some(Flaw::Gap) }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn at(seconds: f64) -> Time {
        Time::from_unix_microseconds(0).plus(seconds)
    }

    fn wave(channel: &str, shape: impl Fn(usize, f64) -> f64) -> Trace {
        let samples = (0..1000).map(|i| shape(i, 5000.0 * (i as f64 * 0.11).sin()).round()).collect();
        Trace::new(Codes::new("XX", "A", "", channel), at(0.0), 0.1, samples)
    }

    #[test]
    fn channels_that_name_no_sensor_join_the_only_one_that_fits() {
        let groups = |channels: &[&str]| -> Vec<String> {
            let sensors = by_instrument(channels.iter().map(|channel| wave(channel, |_, x| x)));
            let names = |traces: Vec<Trace>| traces.into_iter().map(|trace| trace.codes.channel).collect::<Vec<_>>();
            sensors.into_values().map(|traces| names(traces).join(" ")).collect()
        };
        assert_eq!(groups(&["??R", "BHZ", "T"]), ["BHZ BHR BHT"]);
        assert_eq!(groups(&["Z", "??R", "??T"]), ["Z R T"]);
        assert_eq!(groups(&["HHZ", "HNZ", "HNN", "HNE", "R", "T"]), ["HHZ HHR HHT", "HNZ HNN HNE"]);
        assert_eq!(groups(&["HHZ", "HNZ", "R", "T"]), ["R T", "HHZ", "HNZ"]);
    }

    #[test]
    fn each_flaw_is_named() {
        let verdict = |east: Vec<Trace>| {
            let segments = [vec![wave("BHZ", |_, x| x), wave("BHN", |_, x| x / 200.0)], east].concat();
            three_components(&segments, at(10.0), at(90.0)).map_or_else(|flaw| flaw.to_string(), |_| "sound".into())
        };
        let east = wave("BHE", |_, x| x);
        assert_eq!(verdict(vec![east.clone(), east.clone()]), "sound");
        assert_eq!(verdict(vec![]), "missing component: only BHN and BHZ");
        assert_eq!(verdict(vec![east.cut(at(0.0), at(40.0)), east.cut(at(41.0), at(99.0))]), "gap: BHE");
        assert_eq!(verdict(vec![wave("BHE", |i, x| if (400..450).contains(&i) { 0.0 } else { x })]), "gap: BHE");
        assert_eq!(
            verdict(vec![wave("BHE", |i, x| if (414..457).contains(&i) {
                0.0
            } else {
                x / 100.0 + 1e4 * f64::from(i == 700)
            })]),
            "gap: BHE"
        );
        assert!(verdict(vec![east.cut(at(0.0), at(80.0))]).starts_with("too short"));
        assert!(verdict(vec![east.clone(), wave("BHE", |_, x| -x)]).starts_with("overlap"));
        assert_eq!(verdict(vec![wave("BHE", |_, _| 17.0)]), "dead channel: BHE");
        assert_eq!(verdict(vec![wave("BHE", |_, x| x.min(4000.0))]), "clipped: BHE");
        assert_eq!(verdict(vec![wave("BHE", |i, x| if i == 500 { f64::NAN } else { x })]), "not a number: BHE");
        assert_eq!(verdict(vec![wave("BHE", |i, x| if i < 50 { f64::NAN } else { x })]), "sound");
    }
}
