//! Frequency-time analysis (Levshin and others, 1989): the fundamental mode's group time at each period, and the phase
//! that undoes its dispersion.

use std::f64::consts::TAU;

use serde::{Deserialize, Serialize};

use super::Settings;
use super::record::{Axis, Record};
use crate::signal::Complex;
use crate::surface::interpolate;

/// The most records whose envelopes are stacked.
const MOST_RECORDS: usize = 16;
const PERIOD_STEP: f64 = 1.08;
/// The change of group velocity from row to row of the diagram, in km/s.
const VELOCITY_STEP: f64 = 0.01;
/// The diagram goes this far beyond the fastest fundamental mode, in km/s, to show the overtones.
const OVERTONES: f64 = 0.8;
/// A change of group velocity between neighbouring periods, in km/s, that costs as much as a factor e in amplitude.
const STIFFNESS: f64 = 0.15;

/// The array's mean envelope by period and group velocity.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct Diagram {
    /// Rising.
    pub periods_s: Vec<f64>,
    /// Rising, in km/s.
    pub velocities: Vec<f64>,
    /// For each period and velocity; the largest of each period is 1.
    pub amplitudes: Vec<Vec<f32>>,
    /// The fundamental mode's group velocity at each period, where it has a peak of its own.
    pub ridge: Vec<Option<f64>>,
}

impl Diagram {
    pub(super) fn new(records: &[Record], axis: &Axis, settings: &Settings) -> Self {
        let [slow, fast] = settings.group_velocities;
        let wanted = &settings.periods_s;
        let periods = (0..100).map(|step| PERIOD_STEP.powi(step));
        let periods_s: Vec<f64> =
            periods.filter(|period| (wanted[0] / 1.3..1.35 * wanted[wanted.len() - 1]).contains(period)).collect();
        let rows = |top: f64| ((top - slow) / VELOCITY_STEP).round() as usize + 1;
        let velocities: Vec<f64> = (0..rows(fast + OVERTONES)).map(|row| slow + row as f64 * VELOCITY_STEP).collect();
        let chosen: Vec<&Record> = records.iter().step_by(records.len().div_ceil(MOST_RECORDS)).collect();
        let stack = |&period_s: &f64| {
            let mut sum = vec![0.0; velocities.len()];
            for record in &chosen {
                let own = envelope(record, axis, period_s, &velocities);
                sum.iter_mut().zip(own).for_each(|(sum, own)| *sum += f64::from(own));
            }
            normalised(sum)
        };
        let amplitudes: Vec<Vec<f32>> = periods_s.iter().map(stack).collect();
        let allowed: Vec<&[f32]> = amplitudes.iter().map(|column| &column[..rows(fast)]).collect();
        let ridge =
            allowed.iter().zip(best_path(&allowed)).map(|(column, row)| Some(velocities[peak_near(column, row)?]));
        Self { ridge: ridge.collect(), periods_s, velocities, amplitudes }
    }

    /// Whether the ridge comes up to a period.
    pub(super) fn shows_mode(&self, period_s: f64) -> bool {
        let next = self.periods_s.partition_point(|&own| own < period_s).clamp(1, self.ridge.len() - 1);
        self.ridge[next - 1].is_some() || self.ridge[next].is_some()
    }

    /// The phase-matched filter (Herrin and Goforth, 1977). `None` if there is no ridge.
    pub(super) fn phase(&self, axis: &Axis) -> Option<Filter> {
        let picks = self.periods_s.iter().zip(&self.ridge).rev();
        let picks: Vec<[f64; 2]> =
            picks.filter_map(|(period, &u)| Some([TAU / period, axis.distance_km / u?])).collect();
        picks.first()?;
        let group_time =
            |omega: f64| [0.94, 1.0, 1.06].map(|near| interpolate(&picks, near * omega)).iter().sum::<f64>() / 3.0;
        let times_s: Vec<[f64; 2]> = axis.omegas.iter().map(|&omega| [omega, group_time(omega)]).collect();
        let phases = times_s.iter().scan(0.0, |phase, [_, time]| {
            *phase += (time - axis.start_s) * axis.omegas[1];
            Some(*phase)
        });
        Some(Filter { phases: phases.collect(), times_s })
    }
}

/// What moves the fundamental mode of every frequency to the start of the time axis.
pub struct Filter {
    /// For each value of a spectrum.
    pub phases: Vec<f64>,
    /// Angular frequency, and the group time after the origin.
    pub times_s: Vec<[f64; 2]>,
}

fn normalised(values: Vec<f64>) -> Vec<f32> {
    let largest = values.iter().copied().fold(f64::MIN_POSITIVE, f64::max);
    values.iter().map(|value| (value / largest) as f32).collect()
}

/// In a Gaussian band that is narrower the more wavelengths the path has. The largest value is 1.
fn envelope(record: &Record, axis: &Axis, period_s: f64, velocities: &[f64]) -> Vec<f32> {
    let cycles = axis.distance_km / (3.7 * period_s);
    let sharpness = (0.025 * cycles * cycles).clamp(8.0, 50.0);
    let band = |(value, omega): (&Complex, &f64)| value * (-sharpness * (omega * period_s / TAU - 1.0).powi(2)).exp();
    let band: Vec<Complex> = record.spectrum.iter().zip(&axis.omegas).map(band).collect();
    let quadrature = axis.fourier.inverse(band.iter().map(|value| value * Complex::I).collect());
    let plain = axis.fourier.inverse(band);
    let at = |velocity: &f64| {
        let place = (axis.distance_km / velocity - axis.start_s).max(0.0) / axis.step_s;
        let [before, after] = [0, 1].map(|next| plain[place as usize + next].hypot(quadrature[place as usize + next]));
        before + place.fract() * (after - before)
    };
    normalised(velocities.iter().map(at).collect())
}

/// The row in each column of the strongest smooth curve, by dynamic programming.
fn best_path(columns: &[&[f32]]) -> Vec<usize> {
    let mut scores = vec![0.0; columns[0].len()];
    let mut origins = Vec::new();
    let best = |scores: &mut dyn Iterator<Item = f64>| {
        scores.enumerate().max_by(|a, b| a.1.total_cmp(&b.1)).unwrap_or((0, 0.0))
    };
    for column in columns {
        // The flank of a faster arrival is no part of the mode.
        let flank = column.windows(2).rposition(|pair| pair[1] < pair[0]).map_or(0, |row| row + 1);
        let step = |row: usize| {
            let cost = |from: usize| (from.abs_diff(row) as f64 * VELOCITY_STEP / STIFFNESS).powi(2);
            let (from, score) = best(&mut scores.iter().enumerate().map(|(from, score)| score - cost(from)));
            (from, score + f64::from(column[row.min(flank)]).max(1e-6).ln())
        };
        let (from, next): (Vec<usize>, Vec<f64>) = (0..column.len()).map(step).unzip();
        origins.push(from);
        scores = next;
    }
    let last = best(&mut scores.into_iter()).0;
    let mut path: Vec<usize> =
        origins.iter().rev().scan(last, |row, from| Some(std::mem::replace(row, from[*row]))).collect();
    path.reverse();
    path
}

/// The top of the hill on which `row` lies, unless it is at an end of the column or the row is far down its side.
fn peak_near(column: &[f32], row: usize) -> Option<usize> {
    let mut top = row;
    while let Some(higher) =
        [top + 1, top.saturating_sub(1)].into_iter().find(|&next| column.get(next) > Some(&column[top]))
    {
        top = higher;
    }
    (0 < top && top + 1 < column.len() && column[row] > 0.5 * column[top]).then_some(top)
}
