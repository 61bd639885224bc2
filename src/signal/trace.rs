//! One evenly sampled stretch of one channel, with what is known about its sensor and its earthquake.

use std::fmt;
use std::ops::Range;

use serde::{Deserialize, Serialize};

use super::{Motion, Response};
use crate::catalog::Time;
use crate::geo::Position;

/// The SEED codes of a channel. Any may be empty.
#[derive(Debug, Clone, Default, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub struct Codes {
    pub network: String,
    pub station: String,
    pub location: String,
    pub channel: String,
}

impl Codes {
    /// A location of `--` is an empty one.
    pub fn new(network: &str, station: &str, location: &str, channel: &str) -> Self {
        let location = if location.trim() == "--" { "" } else { location };
        let [network, station, location, channel] = [network, station, location, channel].map(|c| c.trim().to_owned());
        Self { network, station, location, channel }
    }

    /// The channel's last letter as a capital: `Z`, `N`, `E`, `1`, `2`, `R`, `T`.
    pub fn component(&self) -> Option<char> {
        self.channel.chars().last().map(|letter| letter.to_ascii_uppercase())
    }

    /// The codes without the component, which the channels of one sensor share.
    pub fn instrument(&self) -> Codes {
        let mut codes = self.clone();
        codes.channel.pop();
        codes
    }

    /// Whether the channel has more than a component's letter and wildcards.
    pub fn names_sensor(&self) -> bool {
        self.channel.chars().rev().skip(1).any(char::is_alphanumeric)
    }

    /// `NET.STA`, or `STA` without a network.
    pub fn station_name(&self) -> String {
        if self.network.is_empty() { self.station.clone() } else { format!("{}.{}", self.network, self.station) }
    }
}

impl fmt::Display for Codes {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}.{}.{}.{}", self.network, self.station, self.location, self.channel)
    }
}

/// The direction of positive motion in degrees, as in SEED: azimuth clockwise from north, dip down from horizontal.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
pub struct Orientation {
    pub azimuth: f64,
    pub dip: f64,
}

impl Orientation {
    pub const UP: Self = Self { azimuth: 0.0, dip: -90.0 };

    pub fn horizontal(azimuth: f64) -> Self {
        Self { azimuth: azimuth.rem_euclid(360.0), dip: 0.0 }
    }

    /// The unit vector: up, north, east.
    pub fn vector(self) -> [f64; 3] {
        let (east, north) = self.azimuth.to_radians().sin_cos();
        let (down, level) = self.dip.to_radians().sin_cos();
        [-down, level * north, level * east]
    }
}

/// The earthquake that a file's header names.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
pub struct Origin {
    pub time: Option<Time>,
    pub latitude: f64,
    pub longitude: f64,
    pub depth_km: Option<f64>,
    pub magnitude: Option<f64>,
}

impl Origin {
    /// At sea level if the depth is unknown.
    pub fn position(&self) -> Position {
        Position { latitude: self.latitude, longitude: self.longitude, depth_km: self.depth_km.unwrap_or(0.0) }
    }
}

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct Trace {
    pub codes: Codes,
    /// The time of the first sample.
    pub start: Time,
    pub step_s: f64,
    pub samples: Vec<f64>,
    /// As the metadata give it. [`Trace::direction`] falls back on the channel's name.
    pub orientation: Option<Orientation>,
    /// The sensor's place: its depth is minus its elevation.
    pub station: Option<Position>,
    pub event: Option<Origin>,
    /// The response that the metadata give for this channel at this time, whether or not the samples are still counts.
    pub response: Option<Response>,
    /// What the samples measure, if the file says that they are ground motion.
    pub motion: Option<Motion>,
}

impl Trace {
    pub fn new(codes: Codes, start: Time, step_s: f64, samples: Vec<f64>) -> Self {
        Self {
            codes,
            start,
            step_s,
            samples,
            orientation: None,
            station: None,
            event: None,
            response: None,
            motion: None,
        }
    }

    /// Other samples of the same channel.
    pub fn with_samples(&self, start: Time, step_s: f64, samples: Vec<f64>) -> Self {
        Self { codes: self.codes.clone(), start, step_s, samples, response: self.response.clone(), ..*self }
    }

    /// The time of the last sample.
    pub fn end(&self) -> Time {
        self.start.plus(self.samples.len().saturating_sub(1) as f64 * self.step_s)
    }

    /// The orientation of the metadata, or else the one that `Z`, `N` or `E` stands for.
    pub fn direction(&self) -> Option<Orientation> {
        self.orientation.or(match self.codes.component() {
            Some('Z') => Some(Orientation::UP),
            Some('N') => Some(Orientation::horizontal(0.0)),
            Some('E') => Some(Orientation::horizontal(90.0)),
            _ => None,
        })
    }

    /// The samples nearest to `from` and `to` and those between, as far as the trace has them.
    pub fn indices(&self, from: Time, to: Time) -> Range<usize> {
        let index = |time: Time| (time.since(self.start) / self.step_s).round();
        let end = ((index(to) + 1.0) as usize).min(self.samples.len());
        (index(from) as usize).min(end)..end
    }

    /// The part that [`Trace::indices`] gives.
    pub fn cut(&self, from: Time, to: Time) -> Trace {
        let range = self.indices(from, to);
        self.with_samples(self.start.plus(range.start as f64 * self.step_s), self.step_s, self.samples[range].to_vec())
    }

    /// Takes in a segment that starts no earlier, if it continues this one or repeats its samples.
    pub fn absorb(&mut self, next: &Trace) -> bool {
        let offset = (next.start.since(self.start) / self.step_s).round();
        let alike = self.codes == next.codes
            && (next.step_s / self.step_s - 1.0).abs() < 1e-4
            && (0.0..=self.samples.len() as f64).contains(&offset)
            && (self.event, self.orientation, &self.response) == (next.event, next.orientation, &next.response);
        if !alike || self.samples[offset as usize..].iter().zip(&next.samples).any(|(a, b)| a != b) {
            return false;
        }
        self.samples.extend(next.samples.iter().skip(self.samples.len() - offset as usize));
        true
    }
}

/// Joins segments that meet within half a sample and drops repeated data. The result is sorted by codes and time.
pub fn merge(mut segments: Vec<Trace>) -> Vec<Trace> {
    segments.sort_by(|a, b| (&a.codes, a.start).cmp(&(&b.codes, b.start)));
    let mut merged: Vec<Trace> = Vec::new();
    for segment in segments {
        // Overlapping versions of one channel interleave, so the segment's own run may be a few places back.
        if !merged.iter_mut().rev().take(4).any(|earlier| earlier.absorb(&segment)) {
            merged.push(segment);
        }
    }
    merged
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn segments_join_in_any_order_and_a_gap_stays() {
        let part = |range: Range<i32>| {
            let start = Time::from_unix_microseconds(0).plus(0.5 * f64::from(range.start));
            Trace::new(Codes::new("XX", "A", "--", "BHZ"), start, 0.5, range.map(f64::from).collect())
        };
        assert_eq!(merge(vec![part(4..9), part(10..12), part(0..4), part(2..6)]), [part(0..9), part(10..12)]);
        let whole = part(0..9);
        assert_eq!(whole.cut(whole.start.plus(1.1), whole.start.plus(99.0)), part(2..9));
        assert!(whole.cut(whole.start.plus(-9.0), whole.start.plus(-1.0)).samples.is_empty());
    }
}
