//! Prepared waveforms: filtered ground motion on the plan's time axis.

use serde::{Deserialize, Serialize};

use crate::geo::{Geodesic, Position};
use crate::signal::Codes;

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct StationGeometry {
    /// Of the sensor, without a component.
    pub codes: Codes,
    pub position: Position,
    /// From the catalogue's epicentre.
    pub path: Geodesic,
}

/// One component at one site.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct Record {
    pub site: usize,
    pub component: char,
    /// The unit vector of positive motion: up, north, east.
    pub direction: [f64; 3],
    pub band_hz: [f64; 2],
    /// A factor on amplitudes: the user's weight times that for distance.
    pub weight: f64,
    /// The time of the first sample, in steps after the origin time.
    pub first: isize,
    pub samples: Vec<f64>,
    /// The RMS before the first arrival, if enough was recorded.
    pub noise: Option<f64>,
    /// Why it is not inverted.
    pub left_out: Option<String>,
}

impl Record {
    /// One step past the last sample.
    pub fn end(&self) -> isize {
        self.first + self.samples.len() as isize
    }

    pub fn is_used(&self) -> bool {
        self.left_out.is_none()
    }

    /// The weighted sum of squares of a series in this record's window.
    pub fn energy(&self, series: &[f64]) -> f64 {
        self.weight.powi(2) * dot(series, series)
    }

    /// The weighted sum of squares of what `synthetic` leaves.
    pub fn misfit(&self, synthetic: &[f64]) -> f64 {
        self.weight.powi(2) * squared_distance(&self.samples, synthetic)
    }

    /// In percent, whatever the weight.
    pub fn variance_reduction(&self, synthetic: &[f64]) -> f64 {
        100.0 * (1.0 - squared_distance(&self.samples, synthetic) / dot(&self.samples, &self.samples))
    }
}

#[derive(Debug, Clone, PartialEq, Default, Serialize, Deserialize)]
pub struct Data {
    /// The nearest first.
    pub sites: Vec<StationGeometry>,
    /// Site by site.
    pub records: Vec<Record>,
    /// Channels that gave no record, each with the reason.
    pub skipped: Vec<(String, String)>,
}

impl Data {
    /// `NET.STA.LOC.CHA`, with the component's letter.
    pub fn name(&self, record: &Record) -> String {
        format!("{}{}", self.sites[record.site].codes, record.component)
    }

    /// Every channel and component that is not inverted, with the reason.
    pub fn left_out(&self) -> Vec<(String, String)> {
        let records = self.records.iter().filter_map(|record| Some((self.name(record), record.left_out.clone()?)));
        self.skipped.iter().cloned().chain(records).collect()
    }

    /// The sites that have a component in use.
    pub fn used_sites(&self) -> Vec<usize> {
        let mut sites: Vec<usize> =
            self.records.iter().filter(|record| record.is_used()).map(|record| record.site).collect();
        sites.dedup();
        sites
    }
}

/// Over the shorter of the two. Four running sums keep the processor's adders busy.
pub fn dot(a: &[f64], b: &[f64]) -> f64 {
    let length = a.len().min(b.len());
    let (a, a_rest) = a[..length].as_chunks::<4>();
    let (b, b_rest) = b[..length].as_chunks::<4>();
    let mut sums = [0.0; 4];
    for (a, b) in a.iter().zip(b) {
        sums = std::array::from_fn(|lane| sums[lane] + a[lane] * b[lane]);
    }
    sums.iter().sum::<f64>() + a_rest.iter().zip(b_rest).map(|(a, b)| a * b).sum::<f64>()
}

fn squared_distance(a: &[f64], b: &[f64]) -> f64 {
    a.iter().zip(b).map(|(a, b)| (a - b).powi(2)).sum()
}
