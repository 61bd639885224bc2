//! The fundamental mode of a flat stack of layers at one frequency.
//!
//! The layers' stiffnesses make a block-tridiagonal matrix, which is positive definite exactly while the trial phase
//! velocity is below that of every mode (Wittrick and Williams, 1971). The search keeps that boundary bracketed, so it
//! cannot settle on an overtone, however close one lies.

use nalgebra::{SMatrix, SVector};

use super::dual::{Dual, Real};
use super::stiffness::{LayerWavenumbers, Symmetric, water};
use super::{FlatLayer, Sensitivity};

type Block<const N: usize> = SMatrix<f64, N, N>;
type Motion<const N: usize> = SVector<f64, N>;

/// The relative precision of a phase velocity.
const TOLERANCE: f64 = 1e-10;

/// A layer or a part of one, with its lower face eliminated.
struct Slice<const N: usize> {
    layer: usize,
    thickness: f64,
    /// The inverse of the lower face's pivot.
    compliance: Block<N>,
    /// The lower face's motion for a given motion of the upper one.
    transfer: Block<N>,
}

/// Finds modes in one stack, period after period, without allocating again.
pub struct Search<'a, const N: usize> {
    /// Water may be the first; the last is the half-space.
    layers: &'a [FlatLayer],
    first_solid: usize,
    /// From the bottom up.
    slices: Vec<Slice<N>>,
    surface: Block<N>,
    /// The motion of each slice's lower face, and last that of the solid's top.
    motion: Vec<Motion<N>>,
}

impl<'a, const N: usize> Search<'a, N> {
    pub fn new(layers: &'a [FlatLayer]) -> Self {
        let first_solid = usize::from(layers[0].is_fluid());
        Self { layers, first_solid, slices: Vec::new(), surface: Block::zeros(), motion: Vec::new() }
    }

    /// The phase velocity, from a guess that affects only the time taken. `None` if no mode is slower than the
    /// half-space's S waves.
    pub fn phase_velocity(&mut self, omega: f64, guess: f64) -> Option<f64> {
        let ceiling = self.layers[self.layers.len() - 1].vs * (1.0 - 1e-9);
        let mut low = 0.0;
        let mut high = ceiling;
        let mut trial = guess.min(0.999 * ceiling);
        let mut last: Option<(f64, f64)> = None;
        for step in 0.. {
            let stiffness = self.eliminate(omega, trial);
            if stiffness.is_some_and(|least| least > 0.0) {
                low = trial
            } else {
                high = trial
            }
            if high - low < TOLERANCE * ceiling {
                break;
            }
            let next = match (stiffness, last) {
                (Some(now), Some((before, then))) => {
                    let next = trial - now * (trial - before) / (now - then);
                    if (next - trial).abs() < TOLERANCE * trial && (trial - before).abs() < 1e-4 * trial {
                        return (next < ceiling).then_some(next);
                    }
                    next
                }
                (Some(now), None) => trial * (1.0 + 1e-5 * now.signum()),
                (None, _) => f64::NAN,
            };
            last = stiffness.map(|now| (trial, now)).or(last);
            // Secant steps can creep beside a pole, so after a while every other step bisects.
            let trusted = low < next && next < high && (step < 10 || step % 2 == 0);
            trial = if trusted { next } else { ((low + high) / 2.0).max(0.8 * high) };
        }
        // A mode that is trapped at depth hardly shows at the surface, and is found by bisection alone.
        (high < ceiling && low > 0.0 && self.eliminate(omega, low).is_some()).then_some(low)
    }

    /// Condenses the stack onto its top and returns the least stiffness there. `None` if the stack has a slower mode
    /// even with its top clamped.
    fn eliminate(&mut self, omega: f64, velocity: f64) -> Option<f64> {
        let k = omega / velocity;
        let bottom = self.layers.len() - 1;
        let medium = |layer: &FlatLayer| LayerWavenumbers::new(omega, k, layer.vp, layer.vs, layer.density);
        let mirror = mirror::<N>();
        let mut below = mirror * block(medium(&self.layers[bottom]).half_space::<N>()) * mirror;
        self.slices.clear();
        for layer in (self.first_solid..bottom).rev() {
            let medium = medium(&self.layers[layer]);
            let count = medium.slices(self.layers[layer].thickness_km);
            let thickness = self.layers[layer].thickness_km / count as f64;
            let [even, odd] = medium.layer::<N>(thickness).map(block::<N>);
            let own = (even + odd) * 0.5;
            let coupling = (even - odd) * mirror * 0.5;
            let upper = mirror * own * mirror;
            for _ in 0..count {
                let pivot = own + below;
                let determinant = determinant(&pivot);
                if !(determinant > 0.0 && pivot[0] > 0.0) {
                    return None;
                }
                let compliance = adjugate(&pivot) * determinant.recip();
                let transfer = -compliance * coupling;
                below = upper + coupling.transpose() * transfer;
                self.slices.push(Slice { layer, thickness, compliance, transfer });
            }
        }
        if N == 2 && self.first_solid == 1 {
            let sea = self.layers[0];
            below[(N - 1, N - 1)] += water(omega, k, sea.vp, sea.density, sea.thickness_km)?;
        }
        self.surface = below;
        let first = below[0];
        let last = below[(N - 1, N - 1)];
        Some(if N == 1 {
            first
        } else {
            (first + last) / 2.0 - ((first - last).powi(2) / 4.0 + below[1].powi(2)).sqrt()
        })
    }

    /// The mode's shape, by inverse iteration with the matrix that the search factored last.
    fn shape(&mut self) {
        let count = self.slices.len();
        self.motion.clear();
        self.motion.resize(count + 1, Motion::from_fn(|component, _| [0.37, 1.0][component]));
        let least = 1e-16 * self.surface.amax().max(1e-9).powi(N as i32);
        let top = adjugate(&self.surface) / determinant(&self.surface).abs().max(least);
        for _ in 0..2 {
            for (face, slice) in self.slices.iter().enumerate() {
                let passed_up = slice.transfer.transpose() * self.motion[face];
                self.motion[face + 1] += passed_up;
            }
            self.motion[count] = top * self.motion[count];
            for (face, slice) in self.slices.iter().enumerate().rev() {
                self.motion[face] = slice.compliance * self.motion[face] + slice.transfer * self.motion[face + 1];
            }
        }
    }

    /// The derivatives of the phase velocity that was found last by each layer's properties, by Rayleigh's principle.
    pub fn sensitivities(&mut self, omega: f64, velocity: f64) -> Vec<Sensitivity> {
        self.shape();
        let k = Dual::variable(omega / velocity, 0);
        let bottom = self.layers.len() - 1;
        let mirror = mirror::<N>();
        let medium = |layer: &FlatLayer| {
            LayerWavenumbers::new(omega, k, Dual::variable(layer.vp, 1), Dual::variable(layer.vs, 2), layer.density)
        };
        let mut energies = vec![Dual::from(0.0); self.layers.len()];
        energies[bottom] = energy(medium(&self.layers[bottom]).half_space::<N>(), mirror * self.motion[0]);
        for (slice, faces) in self.slices.iter().zip(self.motion.windows(2)) {
            let [even, odd] = medium(&self.layers[slice.layer]).layer::<N>(slice.thickness);
            let lower = faces[0];
            let upper = mirror * faces[1];
            let own = (energy(even, lower + upper) + energy(odd, lower - upper)) * 0.5;
            energies[slice.layer] = energies[slice.layer] + own;
        }
        if N == 2 && self.first_solid == 1 {
            let sea = self.layers[0];
            let heave = self.motion[self.slices.len()][N - 1];
            let load = water(omega, k, Dual::variable(sea.vp, 1), sea.density, sea.thickness_km);
            energies[0] = load.unwrap_or(energies[0]) * (heave * heave);
        }
        let scale = velocity / (k.value() * energies.iter().map(|energy| energy.slopes[0]).sum::<f64>());
        let sensitivity = |(energy, layer): (&Dual, &FlatLayer)| Sensitivity {
            vp: scale * energy.slopes[1],
            vs: scale * energy.slopes[2],
            density: scale * energy.value / layer.density,
        };
        energies.iter().zip(self.layers).map(sensitivity).collect()
    }
}

/// Reflects a motion in a horizontal plane.
#[inline(always)]
fn mirror<const N: usize>() -> Block<N> {
    block([1.0, 0.0, -1.0])
}

#[inline(always)]
fn block<const N: usize>(entries: Symmetric<f64>) -> Block<N> {
    Block::from_data(nalgebra::ArrayStorage(std::array::from_fn(|i| std::array::from_fn(|j| entries[i + j]))))
}

#[inline(always)]
fn determinant<const N: usize>(matrix: &Block<N>) -> f64 {
    if N == 1 { matrix[0] } else { matrix[0] * matrix[3] - matrix[1] * matrix[1] }
}

#[inline(always)]
fn adjugate<const N: usize>(matrix: &Block<N>) -> Block<N> {
    block(if N == 1 { [1.0; 3] } else { [matrix[3], -matrix[1], matrix[0]] })
}

#[inline(always)]
fn energy<const N: usize>(stiffness: Symmetric<Dual>, motion: Motion<N>) -> Dual {
    let along = motion[0];
    let down = motion[N - 1];
    let horizontal = stiffness[0] * (along * along);
    if N == 1 { horizontal } else { horizontal + stiffness[1] * (2.0 * along * down) + stiffness[2] * (down * down) }
}
