//! One axis of a plot: its scale, range and label.

use super::ticks::{self, Tick};
use super::{Anchor, Text};
use crate::catalog::Time;
use crate::geo::wrap_degrees;

pub(super) const TICK_TEXT: Text = Text::new(10.0, Anchor::Middle);

#[derive(Debug, Clone, Copy, PartialEq)]
pub(super) enum Scale {
    Linear,
    Whole,
    Log,
    Time,
    Longitude,
    /// Mercator's.
    Latitude,
}

#[derive(Debug, Clone)]
pub struct Axis {
    pub(super) label: String,
    pub(super) scale: Scale,
    fixed: Option<[f64; 2]>,
    /// The range of the marks so far.
    seen: [f64; 2],
    /// Ends of `seen` that get no margin: the foot of a bar, the edge of an image.
    flush: Vec<f64>,
    reversed: bool,
    own_ticks: Option<Vec<Tick>>,
}

impl Axis {
    pub(super) fn new(scale: Scale, label: impl Into<String>) -> Self {
        let label = label.into();
        let seen = [f64::INFINITY, f64::NEG_INFINITY];
        Self { label, scale, fixed: None, seen, flush: Vec::new(), reversed: false, own_ticks: None }
    }

    /// `label` names the quantity and its unit: "Depth (km)".
    pub fn linear(label: impl Into<String>) -> Self {
        Self::new(Scale::Linear, label)
    }

    /// Linear, with ticks at whole numbers only.
    pub fn whole(label: impl Into<String>) -> Self {
        Self::new(Scale::Whole, label)
    }

    /// Values that are not positive are left out.
    pub fn log(label: impl Into<String>) -> Self {
        Self::new(Scale::Log, label)
    }

    /// Dates in UTC. Its values come from [`Axis::seconds`].
    pub fn time(label: impl Into<String>) -> Self {
        Self::new(Scale::Time, label)
    }

    /// The value of an instant on a time axis.
    pub fn seconds(time: Time) -> f64 {
        time.unix_microseconds() as f64 / 1e6
    }

    /// From low to high, instead of the range of the marks.
    pub fn range(self, range: [f64; 2]) -> Self {
        Self { fixed: Some(range).filter(|range| range.iter().all(|end| self.forward(*end).is_finite())), ..self }
    }

    /// Grows leftward or downward, as depth does.
    pub fn reversed(self) -> Self {
        Self { reversed: true, ..self }
    }

    /// These places and labels instead of round numbers: for categories, or for none.
    pub fn ticks(self, ticks: impl IntoIterator<Item = (f64, String)>) -> Self {
        Self { own_ticks: Some(ticks.into_iter().collect()), ..self }
    }

    pub(super) fn include(&mut self, value: f64) {
        if value.abs() < 1e100 && (self.scale != Scale::Log || value > 1e-100) {
            self.seen = [self.seen[0].min(value), self.seen[1].max(value)];
        }
    }

    pub(super) fn include_flush(&mut self, value: f64) {
        self.include(value);
        self.flush.push(value);
    }

    fn forward(&self, value: f64) -> f64 {
        self.scale.forward(value)
    }

    /// The axis laid from pixel `start` to pixel `end`.
    pub(super) fn ruler(&self, start: f64, end: f64) -> Ruler {
        let ends = match self.fixed {
            Some([a, b]) => widened([a.min(b), a.max(b)].map(|end| self.forward(end))),
            None => {
                let [low, high] = widened(self.seen.map(|end| self.forward(end)));
                let margin = |end: f64| if self.flush.contains(&end) { 0.0 } else { 0.04 * (high - low) };
                [low - margin(self.seen[0]), high + margin(self.seen[1])]
            }
        };
        Ruler { scale: self.scale, ends, pixels: if self.reversed { [end, start] } else { [start, end] } }
    }

    /// As many ticks as have room for their labels on an axis of this length.
    pub(super) fn ticks_along(&self, length: f64, horizontal: bool) -> Vec<Tick> {
        let ruler = self.ruler(0.0, length);
        let range = ruler.range();
        if let Some(own) = &self.own_ticks {
            return own.iter().filter(|tick| (-0.01..length + 0.01).contains(&ruler.pixel(tick.0))).cloned().collect();
        }
        let room = |tick: &Tick| if horizontal { TICK_TEXT.width(&tick.1) + 8.0 } else { 14.0 };
        let mut most = (length / if horizontal { 42.0 } else { 30.0 }).clamp(3.0, 10.0);
        loop {
            let ticks = match self.scale {
                Scale::Linear => ticks::linear(range, most, 0.0),
                Scale::Whole => ticks::linear(range, most, 1.0),
                Scale::Log => ticks::logarithmic(range, most),
                Scale::Time => ticks::calendar(range, most),
                Scale::Longitude => ticks::degrees(range, most, ["W", "E"]),
                Scale::Latitude => ticks::degrees(range, most, ["S", "N"]),
            };
            let labelled: Vec<&Tick> = ticks.iter().filter(|tick| !tick.1.is_empty()).collect();
            let apart = |a: &Tick, b: &Tick| 2.0 * (ruler.pixel(a.0) - ruler.pixel(b.0)).abs() >= room(a) + room(b);
            if most < 1.0 || labelled.windows(2).all(|pair| apart(pair[0], pair[1])) {
                return ticks;
            }
            most *= 0.8;
        }
    }
}

impl Scale {
    pub(super) fn forward(self, value: f64) -> f64 {
        match self {
            Self::Log => value.ln(),
            Self::Latitude => value.clamp(-89.9, 89.9).to_radians().tan().asinh().to_degrees(),
            _ => value,
        }
    }

    fn back(self, value: f64) -> f64 {
        match self {
            Self::Log => value.exp(),
            Self::Latitude => value.to_radians().sinh().atan().to_degrees(),
            _ => value,
        }
    }
}

/// A range that has a length: itself if it has one.
pub(super) fn widened([low, high]: [f64; 2]) -> [f64; 2] {
    if !(low.is_finite() && high.is_finite()) {
        [0.0, 1.0]
    } else if high - low > 1e-12 * low.abs() + 1e-100 {
        [low, high]
    } else {
        let half = if low.abs() < 1e-80 { 1.0 } else { (0.05 * low.abs()).min(1e3_f64.max(1e-6 * low.abs())) };
        [low - half, low + half]
    }
}

/// Turns the values of an axis into pixels and back.
#[derive(Debug, Clone, Copy)]
pub(super) struct Ruler {
    pub scale: Scale,
    ends: [f64; 2],
    pixels: [f64; 2],
}

impl Ruler {
    pub fn range(&self) -> [f64; 2] {
        self.ends.map(|end| self.scale.back(end))
    }

    /// A longitude is taken on the turn of the globe that is nearest to the map.
    pub fn pixel(&self, value: f64) -> f64 {
        let middle = (self.ends[0] + self.ends[1]) / 2.0;
        self.unwrapped(if self.scale == Scale::Longitude { middle + wrap_degrees(value - middle) } else { value })
    }

    pub fn unwrapped(&self, value: f64) -> f64 {
        let share = (self.scale.forward(value) - self.ends[0]) / (self.ends[1] - self.ends[0]);
        self.pixels[0] + share * (self.pixels[1] - self.pixels[0])
    }

    pub fn value(&self, pixel: f64) -> f64 {
        let share = (pixel - self.pixels[0]) / (self.pixels[1] - self.pixels[0]);
        self.scale.back(self.ends[0] + share * (self.ends[1] - self.ends[0]))
    }
}
