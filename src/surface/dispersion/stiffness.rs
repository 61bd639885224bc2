//! The exact dynamic stiffness of one homogeneous layer: the tractions on its faces for given displacements.
//!
//! Motion is split into the parts that are even and odd about the layer's middle. Each needs only `tanh`, so no term
//! grows with thickness or frequency. `N` counts the components: 1 for Love waves, and 2 (horizontal, vertical) for
//! Rayleigh waves.

use std::f64::consts::FRAC_PI_2;

use super::dual::Real;

/// A symmetric matrix: horizontal, coupling and vertical entry. Love waves have only the first.
pub type Symmetric<T> = [T; 3];

/// One material at one frequency and wavenumber.
#[derive(Clone, Copy)]
pub struct LayerWavenumbers<T> {
    wavenumber: T,
    rigidity: T,
    /// Density times squared angular frequency.
    inertia: f64,
    /// The squared rates at which P and S waves decay with depth; negative where they oscillate.
    p_decay: T,
    s_decay: T,
}

impl<T: Real> LayerWavenumbers<T> {
    #[inline(always)]
    pub fn new(omega: f64, wavenumber: T, vp: T, vs: T, density: f64) -> Self {
        let decay = |velocity: T| wavenumber * wavenumber - T::from(omega * omega) / (velocity * velocity);
        let rigidity = vs * vs * density;
        let inertia = density * omega * omega;
        Self { wavenumber, rigidity, inertia, p_decay: decay(vp), s_decay: decay(vs) }
    }

    /// Into how many slices a layer must be cut so that none has a mode of its own with both faces clamped.
    #[inline(always)]
    pub fn slices(&self, thickness: f64) -> usize {
        let phase_squared = -self.s_decay.value() * thickness * thickness;
        if phase_squared < 7.0 { 1 } else { (phase_squared / 7.0).sqrt().min(1e9) as usize + 1 }
    }

    /// The stiffness of the lower face in even and in odd motion.
    #[inline(always)]
    pub fn layer<const N: usize>(&self, thickness: f64) -> [Symmetric<T>; 2] {
        let half = thickness / 2.0;
        let s = tanh_ratio(self.s_decay * (half * half)) * half;
        let p = if N == 1 { s } else { tanh_ratio(self.p_decay * (half * half)) * half };
        self.faces::<N>(p, s)
    }

    /// The stiffness of a half-space, seen as the lower face of an endless layer.
    #[inline(always)]
    pub fn half_space<const N: usize>(&self) -> Symmetric<T> {
        let reach = |decay: T| {
            let inverse = decay.value().sqrt().recip();
            decay.through(inverse, -0.5 * inverse.powi(3))
        };
        self.faces::<N>(reach(self.p_decay), reach(self.s_decay))[0]
    }

    /// `p` and `s` are `tanh(rate * half thickness) / rate` of each wave.
    #[inline(always)]
    fn faces<const N: usize>(&self, p: T, s: T) -> [Symmetric<T>; 2] {
        let Self { wavenumber: k, rigidity, inertia, p_decay, s_decay } = *self;
        if N == 1 {
            let zero = T::from(0.0);
            return [[rigidity * s_decay * s, zero, zero], [rigidity / s, zero, zero]];
        }
        let even = T::from(inertia) / (k * k * s - p_decay * p);
        let odd = T::from(inertia) / (k * k * p - s_decay * s);
        let shear = rigidity * 2.0;
        let both = p * s;
        [[even * p_decay * both, k * (shear - even * s), even], [odd, k * (shear - odd * p), odd * s_decay * both]]
    }
}

/// The vertical stiffness that water with a free surface adds to its floor. `None` at and past its first resonance.
#[inline(always)]
pub fn water<T: Real>(omega: f64, wavenumber: T, vp: T, density: f64, depth: f64) -> Option<T> {
    let phase_squared = (wavenumber * wavenumber - T::from(omega * omega) / (vp * vp)) * (depth * depth);
    let load = tanh_ratio(phase_squared) * (-density * omega * omega * depth);
    (phase_squared.value() > -FRAC_PI_2 * FRAC_PI_2 && load.value() < 0.0).then_some(load)
}

/// `tanh(√x) / √x`, which is `tan(√-x) / √-x` for negative `x`, down to the first pole.
#[inline(always)]
fn tanh_ratio<T: Real>(x: T) -> T {
    let y = x.value();
    if y > 4.0 {
        let root = y.sqrt();
        let ratio = root.tanh() / root;
        return x.through(ratio, (1.0 - y * ratio * ratio - ratio) / (2.0 * y));
    }
    // Lambert's continued fraction, cut where its error is below 1e-11.
    let above = (((y + 990.0) * y + 135_135.0) * y + 4_729_725.0) * y + 34_459_425.0;
    let below = (((45.0 * y + 13_860.0) * y + 945_945.0) * y + 16_216_200.0) * y + 34_459_425.0;
    let above_slope = ((4.0 * y + 2970.0) * y + 270_270.0) * y + 4_729_725.0;
    let below_slope = ((180.0 * y + 41_580.0) * y + 1_891_890.0) * y + 16_216_200.0;
    let ratio = above / below;
    x.through(ratio, (above_slope - ratio * below_slope) / below)
}
