//! How well one crust fits a stack: semblance, refinement off the grid, and sensitivity.

use nalgebra::{DMatrix, DVector};
use serde::{Deserialize, Serialize};

use super::grid::{Crust, Grid};
use super::layers::periodic_synthetic;
use super::series::{Axis, Series, rms};
use crate::stats::dot;

/// The waveform to fit, sampled just finely enough for its Gaussian filter.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct Target {
    pub observed: Series,
    pub deviation: Option<Vec<f64>>,
    pub slowness_s_km: f64,
    pub gauss: f64,
    /// Whether each synthetic is scaled to the energy of the observed one, so that only its shape counts.
    pub free_amplitude: bool,
    /// Synthetics repeat after so many samples, a power of two.
    pub period: usize,
}

impl Target {
    /// Whether a search for one is a search for the other. Another processor rounds a stack's last bits differently.
    pub fn is_like(&self, other: &Target) -> bool {
        let numbers = |target: &Target| {
            let Series { start_s, step_s, ref values } = target.observed;
            [&[start_s, step_s, target.slowness_s_km, target.gauss], values.as_slice()].concat()
        };
        let own = numbers(self);
        let others = numbers(other);
        let size = rms(&self.observed.values);
        (self.free_amplitude, self.period, own.len()) == (other.free_amplitude, other.period, others.len())
            && own.iter().zip(others).all(|(a, b)| (a - b).abs() <= 1e-9 * (a.abs() + size))
    }
}

/// Neidell and Taner (1971) for two traces, from their product and energies: 1 if they are equal, 0.5 if unrelated.
pub fn semblance(product: f64, observed: f64, synthetic: f64, free_amplitude: bool) -> f64 {
    0.5 + product / if free_amplitude { 2.0 * (observed * synthetic).sqrt() } else { observed + synthetic }
}

/// How far values can move down and up before the fit is lost.
pub type Margin = [f64; 2];

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct Sensitivity {
    pub vs: Vec<Margin>,
    pub thickness_km: Vec<Margin>,
    /// Of all crustal velocities together.
    pub mean_vs: Margin,
}

pub struct Fitter<'a> {
    pub grid: &'a Grid,
    pub target: &'a Target,
}

impl Fitter<'_> {
    /// Over four times the search's period, so that next to nothing wraps around.
    pub fn synthetic_on(&self, crust: &Crust, axis: Axis) -> Series {
        let Target { slowness_s_km, gauss, period, ref observed, .. } = *self.target;
        periodic_synthetic(&self.grid.layers(crust), slowness_s_km, gauss, axis, 4.0 * period as f64 * observed.step_s)
    }

    /// The synthetic at the observed times, and the factor by which it has been scaled.
    pub fn synthetic(&self, crust: &Crust) -> (Vec<f64>, f64) {
        let values = self.synthetic_on(crust, self.target.observed.axis()).values;
        let scale = if self.target.free_amplitude { rms(&self.target.observed.values) / rms(&values) } else { 1.0 };
        (values.iter().map(|value| scale * value).collect(), scale)
    }

    pub fn semblance(&self, crust: &Crust) -> f64 {
        let observed = &self.target.observed.values;
        let synthetic = self.synthetic(crust).0;
        semblance(dot(observed, &synthetic), dot(observed, observed), dot(&synthetic, &synthetic), false)
    }

    /// Their squares add up to 1 less the semblance.
    fn residuals(&self, crust: &Crust) -> DVector<f64> {
        let observed = &self.target.observed.values;
        let synthetic = self.synthetic(crust).0;
        let norm = (2.0 * (dot(observed, observed) + dot(&synthetic, &synthetic))).sqrt();
        DVector::from_iterator(observed.len(), observed.iter().zip(&synthetic).map(|(a, b)| (a - b) / norm))
    }

    /// Climbs to the nearest peak of semblance by Levenberg-Marquardt steps. It stays within the grid's limits, the
    /// bounds on mean Vs, and one grid step of the start: farther than that, the search has looked already.
    pub fn refine(&self, start: &Crust, [slowest, fastest]: [f64; 2]) -> Crust {
        let steps: Vec<[f64; 3]> = self.grid.vs.iter().chain(&self.grid.thickness_km).map(|steps| steps.0).collect();
        let origin = [start.vs.as_slice(), &start.thickness_km].concat();
        // The unknowns are offsets from the start, in grid steps.
        let crust = |offsets: &DVector<f64>| {
            let mut vs: Vec<f64> = (0..origin.len()).map(|i| origin[i] + offsets[i] * steps[i][2]).collect();
            Crust { thickness_km: vs.split_off(start.vs.len()), vs }
        };
        let limits = |i: usize| [0, 1].map(|end| ((steps[i][end] - origin[i]) / steps[i][2]).clamp(-1.0, 1.0));
        let allowed = |crust: &Crust| (slowest..=fastest).contains(&self.grid.mean_vs(crust));
        let mut offsets = DVector::zeros(origin.len());
        let mut residuals = self.residuals(start);
        let mut damping = 1e-3;
        for _ in 0..40 {
            let slope = |i: usize| {
                let mut moved = offsets.clone();
                moved[i] += 1e-4;
                let slope = (self.residuals(&crust(&moved)) - &residuals) / 1e-4;
                let pressed = offsets[i] == limits(i)[usize::from(slope.dot(&residuals) < 0.0)];
                if pressed { 0.0 * slope } else { slope }
            };
            let slopes = DMatrix::from_columns(&(0..origin.len()).map(slope).collect::<Vec<_>>());
            let better = (0..12).find_map(|_| {
                let normal = slopes.tr_mul(&slopes) + DMatrix::identity(origin.len(), origin.len()) * damping;
                damping *= 4.0;
                let moved = &offsets - normal.cholesky()?.solve(&slopes.tr_mul(&residuals));
                let moved = moved.map_with_location(|i, _, offset| offset.max(limits(i)[0]).min(limits(i)[1]));
                let after = Some(crust(&moved)).filter(allowed).map(|crust| self.residuals(&crust))?;
                (after.norm_squared() < residuals.norm_squared() - 1e-9).then_some((moved, after))
            });
            let Some(better) = better else { break };
            (offsets, residuals) = better;
            damping /= 16.0;
        }
        crust(&offsets)
    }

    /// After Özalaybey and others (1997): each value is moved alone until the synthetic somewhere leaves a band of one
    /// standard deviation about the best one. A band from few traces pinches by chance, so it is at least its own RMS
    /// wide; a single trace takes the RMS misfit.
    pub fn sensitivity(&self, best: &Crust) -> Sensitivity {
        let centre = self.synthetic(best).0;
        let misfit: Vec<f64> = self.target.observed.values.iter().zip(&centre).map(|(a, b)| a - b).collect();
        let deviation = self.target.deviation.as_ref().filter(|deviation| rms(deviation) > 0.0);
        let least = rms(deviation.unwrap_or(&misfit));
        let band = |index: usize| deviation.map_or(least, |deviation| deviation[index].max(least));
        let margin = |reach: [f64; 2], shift: &dyn Fn(&mut Crust, f64)| {
            let fits = |offset: f64| {
                let mut crust = best.clone();
                shift(&mut crust, offset);
                self.synthetic(&crust).0.iter().zip(&centre).enumerate().all(|(i, (a, b))| (a - b).abs() <= band(i))
            };
            [-reach[0], reach[1]].map(|reach| last_that_fits(reach, fits).abs())
        };
        let crustal = self.grid.crustal_layers(best);
        let fastest = 0.99 / (self.target.slowness_s_km * self.grid.vp_vs);
        let room = |vs: f64| [(0.5 * vs).min(1.0), (fastest - vs).clamp(0.0, 1.0)];
        let [low, high] = crate::stats::range(best.vs[..crustal].iter().copied());
        let layers = 0..best.thickness_km.len();
        let thickness = &best.thickness_km;
        Sensitivity {
            vs: (0..best.vs.len()).map(|i| margin(room(best.vs[i]), &|crust, by| crust.vs[i] += by)).collect(),
            thickness_km: layers
                .map(|i| margin([thickness[i], 16.0], &|crust, by| crust.thickness_km[i] += by))
                .collect(),
            mean_vs: margin([room(low)[0], room(high)[1]], &|crust, by| {
                crust.vs[..crustal].iter_mut().for_each(|vs| *vs += by)
            }),
        }
    }
}

/// Walks from 0 towards `reach` until the fit is first lost, and narrows that place down.
fn last_that_fits(reach: f64, fits: impl Fn(f64) -> bool) -> f64 {
    let Some(lost) = (1..=32).find(|&step| !fits(reach * f64::from(step) / 32.0)) else { return reach };
    let ends = [lost - 1, lost].map(|step| reach * f64::from(step) / 32.0);
    let halve = |[inside, outside]: [f64; 2], _| {
        let middle = (inside + outside) / 2.0;
        if fits(middle) { [middle, outside] } else { [inside, middle] }
    };
    (0..6).fold(ends, halve)[0]
}
