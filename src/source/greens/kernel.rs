//! The response of a stack of layers to plane waves of one frequency, for many wavenumbers at once.
//!
//! By reciprocity, the motion of the surface under a buried moment tensor is the strain at the source under a force on
//! the surface. One sweep up the stack for its impedance and one sweep down therefore serve every source depth. Only
//! decaying exponentials appear, so thick layers lose nothing. P and SV waves become alike as the wavenumber grows, so
//! the second basis wave is their difference, worked out by hand: that keeps the static limit exact in `f32`.
//!
//! Time goes as `exp(i w t)` and depth `z` points down. A P-SV wave has the motion `(i V, U) exp(i k x)` and, on a
//! horizontal plane, the traction `(i S, P) exp(i k x)`.

use num_complex::Complex64;

use super::TERMS;
use super::complex::{Cx, Matrix};
use crate::simd::{Cell, Kernel, Lanes};

/// A layer, or the part of one between two source depths, at one frequency.
#[derive(Debug, Clone, Copy)]
pub struct Slab {
    /// In km. The last slab is the half-space, whatever this says.
    pub thickness: f64,
    /// In GPa.
    pub rigidity: Complex64,
    /// The square of the wavenumber of S waves, per square km.
    pub shear_squared: Complex64,
    /// The square of Vs/Vp.
    pub ratio: Complex64,
    /// Whether a source lies at its top.
    pub has_source: bool,
}

/// Fills `rows`: for each source, term, and real then imaginary part, a row with a value for each wavenumber.
pub struct Integrands<'a> {
    pub slabs: &'a [Slab],
    /// A whole number of the widest vectors.
    pub wavenumbers: &'a [f32],
    /// A factor for each wavenumber.
    pub weights: &'a [f32],
    pub rows: &'a mut [f32],
}

/// Something that maps motion to motion or to traction: one part for P-SV and one for SH.
#[derive(Clone, Copy)]
struct Map<L> {
    psv: Matrix<L>,
    sh: Cx<L>,
}

/// What the sweep up leaves for the sweep down.
#[derive(Clone, Copy)]
struct Step<L> {
    /// Traction per motion at the slab's top.
    impedance: Map<L>,
    /// Motion at its bottom per motion at its top.
    transfer: Map<L>,
}

/// The down-going waves of a slab. Their mirror images go up.
struct Waves<L> {
    /// Vertical decay rates of P and S.
    p: Cx<L>,
    s: Cx<L>,
    /// Rows V and U; columns P and (SV - P) over the squared S wavenumber.
    motion: Matrix<L>,
    /// Rows S and P.
    traction: Matrix<L>,
    /// Minus the traction of a down-going SH wave.
    sh: Cx<L>,
}

impl Kernel for Integrands<'_> {
    type Output = ();

    #[inline(always)]
    fn run<L: Lanes>(self) {
        let count = self.wavenumbers.len();
        let last = self.slabs.len() - 1;
        let unit = Map { psv: Matrix([Cx::<L>::one(); 4]), sh: Cx::one() };
        let mut steps = vec![Step { impedance: unit, transfer: unit }; self.slabs.len()];
        let deepest = self.slabs.iter().rposition(|slab| slab.has_source).unwrap_or(0);
        for start in (0..count).step_by(L::COUNT) {
            let k = load::<L>(&self.wavenumbers[start..]);
            let weight = load::<L>(&self.weights[start..]);
            for (index, slab) in self.slabs.iter().enumerate().rev() {
                let waves = Waves::new(slab, k);
                if index == last {
                    steps[index].impedance = Map { psv: waves.traction * waves.motion.inverse(), sh: -waves.sh };
                } else {
                    steps[index] = waves.step(slab, &steps[index + 1].impedance);
                }
            }
            // The motion under unit tractions on the surface, which are minus the forces.
            let mut motion = Map { psv: steps[0].impedance.psv.inverse(), sh: steps[0].impedance.sh.inverse() };
            let mut at = start;
            for (slab, step) in self.slabs[..=deepest].iter().zip(&steps) {
                if slab.has_source {
                    for term in strains(slab, k, &motion, &step.impedance) {
                        store(L::zero() - term.re * weight, &mut self.rows[at..]);
                        store(L::zero() - term.im * weight, &mut self.rows[at + count..]);
                        at += 2 * count;
                    }
                }
                motion = Map { psv: step.transfer.psv * motion.psv, sh: step.transfer.sh * motion.sh };
            }
        }
    }
}

#[inline(always)]
fn load<L: Lanes>(values: &[f32]) -> L {
    let mut cell = Cell::default();
    cell.0[..L::COUNT].copy_from_slice(&values[..L::COUNT]);
    L::load(&cell)
}

#[inline(always)]
fn store<L: Lanes>(lanes: L, values: &mut [f32]) {
    let mut cell = Cell::default();
    lanes.store(&mut cell);
    values[..L::COUNT].copy_from_slice(&cell.0[..L::COUNT]);
}

impl<L: Lanes> Waves<L> {
    #[inline(always)]
    fn new(slab: &Slab, k: L) -> Self {
        let rigidity = Cx::splat(slab.rigidity);
        let ratio = Cx::splat(slab.ratio);
        let shear = Cx::splat(slab.shear_squared);
        let along = Cx::real(k);
        let square = Cx::real(k * k);
        let twice = k + k;
        let p = (square - shear * ratio).sqrt();
        let s = (square - shear).sqrt();
        let v = -(s + along).inverse();
        let u = -(ratio * (p + along).inverse());
        let traction = [
            -(rigidity * p.scaled(twice)),
            rigidity * (Cx::one() + u.scaled(twice)),
            rigidity * (square + square - shear),
            rigidity * (Cx::one() + v.scaled(twice)),
        ];
        Self { p, s, motion: Matrix([along, v, -p, u]), traction: Matrix(traction), sh: rigidity * s }
    }

    /// What crossing the slab does to the amplitudes of its waves.
    #[inline(always)]
    fn passage(&self, slab: &Slab) -> Matrix<L> {
        let thickness = L::splat(slab.thickness as f32);
        let shear = Cx::splat(slab.shear_squared);
        let p = self.p.scaled(thickness).decay();
        let s = self.s.scaled(thickness).decay();
        // (s - p) / shear cancels when the two decay alike; there it is a series in the difference of the exponents.
        let slope = ((Cx::one() - Cx::splat(slab.ratio)) * (self.p + self.s).inverse()).scaled(thickness);
        let gap = slope * shear;
        let mut series = Cx::one();
        for divisor in [8.0, 7.0, 6.0, 5.0, 4.0, 3.0, 2.0] {
            series = Cx::one() - gap.scaled(L::splat(1.0 / divisor)) * series;
        }
        let mixed = Cx::select(gap.norm_squared().less(L::splat(0.25)), s * slope * series, (s - p) * shear.inverse());
        Matrix([p, mixed, Cx::real(L::zero()), s])
    }

    /// Carries the impedance from the slab's bottom to its top.
    #[inline(always)]
    fn step(&self, slab: &Slab, below: &Map<L>) -> Step<L> {
        let [v0, v1, u0, u1] = self.motion.0;
        let [s0, s1, p0, p1] = self.traction.0;
        let motion_up = Matrix([v0, v1, -u0, -u1]);
        let traction_up = Matrix([-s0, -s1, p0, p1]);
        let passage = self.passage(slab);
        let reflection = (traction_up - below.psv * motion_up).inverse() * (below.psv * self.motion - self.traction);
        let returning = reflection * passage;
        let echo = passage * returning;
        let amplitudes = (self.motion + motion_up * echo).inverse();

        let sh_passage = passage.0[3];
        let sh_returning = (self.sh + below.sh) * (self.sh - below.sh).inverse() * sh_passage;
        let sh_echo = sh_passage * sh_returning;
        let sh_amplitude = (Cx::one() + sh_echo).inverse();
        Step {
            impedance: Map {
                psv: (self.traction + traction_up * echo) * amplitudes,
                sh: self.sh * (sh_echo - Cx::one()) * sh_amplitude,
            },
            transfer: Map {
                psv: (self.motion * passage + motion_up * returning) * amplitudes,
                sh: (sh_passage + sh_returning) * sh_amplitude,
            },
        }
    }
}

/// The strains at a source, combined so that each goes with one Bessel function: see [`super::excitation`].
#[inline(always)]
fn strains<L: Lanes>(slab: &Slab, k: L, motion: &Map<L>, impedance: &Map<L>) -> [Cx<L>; TERMS] {
    let compliance = Cx::splat(slab.rigidity).inverse();
    let ratio = Cx::splat(slab.ratio);
    let half = L::splat(0.5);
    // The first of each pair is under the horizontal force and the second under the vertical one.
    let [s0, s1, p0, p1] = (impedance.psv * motion.psv).0;
    let along = [-motion.psv.0[0].scaled(k), -motion.psv.0[1].scaled(k)];
    let lateral = Cx::one() - ratio - ratio;
    let down = [p0 * compliance * ratio - lateral * along[0], p1 * compliance * ratio - lateral * along[1]];
    let shear = [s0 * compliance, s1 * compliance];
    let sh_along = motion.sh.scaled(k);
    let sh_down = impedance.sh * motion.sh * compliance;
    [
        along[1],
        down[1],
        shear[1],
        along[1],
        along[0],
        down[0],
        (shear[0] + sh_down).scaled(half),
        (shear[0] - sh_down).scaled(half),
        (sh_along - along[0]).scaled(half),
        (sh_along + along[0]).scaled(half),
    ]
}
