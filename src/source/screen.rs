//! Finds the components that would mislead the inversion: disturbed, noisy or ill-fitting ones.

use super::plan::Plan;
use super::record::{Data, Record, dot};
use crate::stats::{median, quantile, range};

/// The reason that starts the note of a component left out for its fit.
pub const ILL_FITTING: &str = "ill-fitting";
/// A disturbance is sought down to this fraction of the band's low corner, where it stands far above the waves.
pub const WIDENING: f64 = 0.25;
/// The least share of that wide band's variance that a step must explain.
const STEP_FIT: f64 = 0.7;
/// The least share of the variance in the band itself that the same step must explain.
const STEP_SIZE: f64 = 0.15;
/// A component's noise or misfit matters if it reaches this share of the median component's energy. Below that it is
/// near a node, which is worth knowing however poor its relative fit.
const MATTERS: f64 = 0.5;
/// A misfit stands out at this multiple of the upper quartile of all. Leaving out a lesser one would only bend the
/// solution towards its first estimate.
const STANDS_OUT: f64 = 2.5;
/// The greatest ratio of observed to synthetic amplitude that is not a wrong gain.
const GAIN: f64 = 3.0;

/// The time, in steps from the series' start, of a step in acceleration: a tilt, or a jolt of the sensor (Zahradník and
/// Plešinger, 2005). `wide` and `narrow` are the fitted motion in the widened band and in the band itself.
pub fn step_in_acceleration(plan: &Plan, band_hz: [f64; 2], wide: &[f64], narrow: &[f64]) -> Option<usize> {
    let count = wide.len();
    let power = 2 - plan.settings.data.motion as i32;
    let [wide_step, narrow_step] = [[WIDENING * band_hz[0], band_hz[1]], band_hz].map(|band| {
        let mut step: Vec<f64> =
            (-(count as i32)..3 * count as i32).map(|at| f64::from(at.max(0)).powi(power)).collect();
        plan.filter(band)(&mut step);
        step
    });
    let stride = (0.1 / (band_hz[1] * plan.step_s)).max(count as f64 / 1000.0).ceil() as usize;
    let trials = (0..count * 3 / 4).step_by(stride).map(|onset| {
        let step = &wide_step[count - onset..][..count];
        let product = dot(step, wide);
        let energy = dot(step, step);
        (onset, product / energy, product * product / energy)
    });
    let (onset, size, explained) = trials.max_by(|a, b| a.2.total_cmp(&b.2))?;
    let in_band = &narrow_step[count - onset..][..count];
    let matters = size * (2.0 * dot(in_band, narrow) - size * dot(in_band, in_band)) > STEP_SIZE * dot(narrow, narrow);
    (explained > STEP_FIT * dot(wide, wide) && matters).then_some(onset)
}

fn typical_energy(data: &Data) -> f64 {
    let used = data.records.iter().filter(|record| record.is_used());
    median(used.map(|record| record.energy(&record.samples))).unwrap_or(0.0)
}

/// Leaves out the components whose noise is large beside their own signal and beside that of the others.
pub fn leave_out_noisy(data: &mut Data, step_s: f64, min_signal_to_noise: f64) {
    let typical = typical_energy(data);
    for record in data.records.iter_mut().filter(|record| record.is_used()) {
        let noise = record.noise.unwrap_or(0.0);
        let count = record.samples.len();
        // The signal is the loudest stretch that is as long as the filter rings.
        let length = ((1.5 / ((record.band_hz[1] - record.band_hz[0]) * step_s)) as usize).min(count).max(1);
        let stretches = record.samples.windows(length).step_by(length.div_ceil(8));
        let ratio = (range(stretches.map(|stretch| dot(stretch, stretch)))[1] / length as f64).sqrt() / noise;
        if ratio < min_signal_to_noise && (record.weight * noise).powi(2) * count as f64 > MATTERS * typical {
            record.left_out = Some(format!("noisy: signal to noise {ratio:.1}"));
        }
    }
}

/// Factors on each record's squares under which none counts for more than the median one.
pub fn robust_weights(data: &Data) -> Vec<f64> {
    let typical = typical_energy(data);
    let capped = |record: &Record| record.weight.powi(2) * (typical / record.energy(&record.samples)).min(1.0);
    data.records.iter().map(|record| if record.is_used() { capped(record) } else { 0.0 }).collect()
}

/// The records in use that `synthetics` do not fit, the worst first, each with a note.
pub fn ill_fitting(data: &Data, synthetics: &[Vec<f64>], min_variance_reduction: f64) -> Vec<(usize, String)> {
    let used = data.records.iter().zip(synthetics).filter(|(record, _)| record.is_used());
    let usual = quantile(used.map(|(record, synthetic)| record.misfit(synthetic)), 0.75).unwrap_or(0.0);
    let bar = (MATTERS * typical_energy(data)).max(STANDS_OUT * usual);
    let mut found = Vec::new();
    for (index, (record, synthetic)) in data.records.iter().zip(synthetics).enumerate() {
        let misfit = record.misfit(synthetic);
        let reduction = record.variance_reduction(synthetic);
        let gain = (record.energy(&record.samples) / record.energy(synthetic)).sqrt();
        if record.is_used() && misfit > bar && (reduction < min_variance_reduction || gain > GAIN) {
            let note = format!("{ILL_FITTING}: variance reduction {reduction:.0}% and amplitude ratio {gain:.2}");
            found.push((misfit, index, note));
        }
    }
    found.sort_by(|a, b| b.0.total_cmp(&a.0));
    found.into_iter().map(|(_, index, note)| (index, note)).collect()
}
