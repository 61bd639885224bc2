//! Phase and group velocities of fundamental-mode Rayleigh and Love waves in a layered Earth, and their kernels.

mod dual;
mod earth;
mod mode;
mod stiffness;
#[cfg(test)]
mod tests;

use std::f64::consts::TAU;

use serde::{Deserialize, Serialize};

pub use earth::{Earth, FlatLayer};
use mode::Search;

use crate::error::{Result, ensure};

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Polarisation {
    Rayleigh,
    Love,
}

impl Polarisation {
    pub const BOTH: [Self; 2] = [Self::Rayleigh, Self::Love];

    pub fn name(self) -> &'static str {
        ["rayleigh", "love"][self as usize]
    }
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Shape {
    Flat,
    Sphere,
}

/// The derivatives of a velocity in km/s by one layer's velocities in km/s and its density in g/cm³.
#[derive(Debug, Clone, Copy, PartialEq, Default, Serialize, Deserialize)]
pub struct Sensitivity {
    pub vs: f64,
    pub vp: f64,
    pub density: f64,
}

/// The fundamental mode at one period. Velocities are in km/s.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct Mode {
    pub phase: f64,
    pub group: f64,
    /// Of the phase velocity, for each layer.
    pub kernel: Vec<Sensitivity>,
}

pub fn check_period(period_s: f64) -> Result<()> {
    ensure!((0.01..=1000.0).contains(&period_s), "period {period_s} is outside 0.01 to 1000: give seconds");
    Ok(())
}

/// The fundamental mode at each period; `None` where the model guides no such wave. Periods may come in any order,
/// and are found fastest in a rising or falling one.
pub fn curve(earth: &Earth, polarisation: Polarisation, shape: Shape, periods_s: &[f64]) -> Vec<Option<Mode>> {
    let flat_curve = match polarisation {
        Polarisation::Rayleigh => flat_curve::<2>,
        Polarisation::Love => flat_curve::<1>,
    };
    if shape == Shape::Flat {
        return flat_curve(earth.layers(), periods_s);
    }
    let (layers, origins) = earth.flattened(polarisation);
    let mut modes = flat_curve(&layers, periods_s);
    for mode in modes.iter_mut().flatten() {
        let mut kernel = vec![Sensitivity::default(); earth.layers().len()];
        for ((part, flat), &origin) in mode.kernel.iter().zip(&layers).zip(&origins) {
            let sum = &mut kernel[origin];
            let layer = earth.layers()[origin];
            let stretch = flat.vp / layer.vp;
            sum.vs += part.vs * stretch;
            sum.vp += part.vp * stretch;
            sum.density += part.density * flat.density / layer.density;
        }
        mode.kernel = kernel;
    }
    modes
}

fn flat_curve<const N: usize>(layers: &[FlatLayer], periods_s: &[f64]) -> Vec<Option<Mode>> {
    let mut search = Search::<N>::new(layers);
    // The last mode's period, its phase velocity, and that velocity's derivative by period.
    let mut last = (1.0, layers[usize::from(layers[0].is_fluid())].vs, 0.0);
    let modes = periods_s.iter().map(|&period| {
        let guess = (last.1 + last.2 * (period - last.0)).clamp(0.5 * last.1, 1.5 * last.1);
        let phase = search.phase_velocity(TAU / period, guess)?;
        let kernel = search.sensitivities(TAU / period, phase);
        // Speeding all layers up alike is the same as slowing the clock, which ties the kernel to the group velocity.
        let scaling: f64 = kernel.iter().zip(layers).map(|(by, layer)| by.vs * layer.vs + by.vp * layer.vp).sum();
        if !scaling.is_finite() {
            return None;
        }
        last = (period, phase, (scaling - phase) / period);
        Some(Mode { phase, group: phase * phase / scaling, kernel })
    });
    modes.collect()
}

/// The kernel of the group velocity, from those of the phase velocity at periods just beside (Rodi and others, 1975).
pub fn group_kernel(
    earth: &Earth,
    polarisation: Polarisation,
    shape: Shape,
    period_s: f64,
) -> Option<Vec<Sensitivity>> {
    const STEP: f64 = 1e-3;
    let periods = [(-STEP).exp(), 1.0, STEP.exp()].map(|factor| factor * period_s);
    let modes: Vec<Mode> = curve(earth, polarisation, shape, &periods).into_iter().collect::<Option<_>>()?;
    let ratio = modes[1].group / modes[1].phase;
    let kernel = (0..earth.layers().len()).map(|layer| {
        let of = |part: fn(&Sensitivity) -> f64| {
            let [shorter, here, longer] = [0, 1, 2].map(|mode| part(&modes[mode].kernel[layer]));
            ratio * (2.0 - ratio) * here + ratio * ratio * (shorter - longer) / (2.0 * STEP)
        };
        Sensitivity { vs: of(|by| by.vs), vp: of(|by| by.vp), density: of(|by| by.density) }
    });
    Some(kernel.collect())
}
