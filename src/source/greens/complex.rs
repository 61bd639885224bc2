//! Complex numbers and 2 x 2 complex matrices with one wavenumber in each vector lane.

use std::f32::consts::FRAC_1_PI;
use std::ops::{Add, Mul, Neg, Sub};

use num_complex::Complex64;

use crate::simd::Lanes;

#[derive(Clone, Copy)]
pub struct Cx<L> {
    pub re: L,
    pub im: L,
}

impl<L: Lanes> Cx<L> {
    #[inline(always)]
    pub fn splat(value: Complex64) -> Self {
        Self { re: L::splat(value.re as f32), im: L::splat(value.im as f32) }
    }

    #[inline(always)]
    pub fn real(re: L) -> Self {
        Self { re, im: L::zero() }
    }

    #[inline(always)]
    pub fn one() -> Self {
        Self::real(L::splat(1.0))
    }

    #[inline(always)]
    pub fn scaled(self, factor: L) -> Self {
        Self { re: self.re * factor, im: self.im * factor }
    }

    #[inline(always)]
    pub fn norm_squared(self) -> L {
        self.re * self.re + self.im * self.im
    }

    #[inline(always)]
    pub fn inverse(self) -> Self {
        Self { re: self.re, im: L::zero() - self.im }.scaled(L::splat(1.0) / self.norm_squared())
    }

    #[inline(always)]
    pub fn select(mask: L::Mask, yes: Self, no: Self) -> Self {
        Self { re: L::select(mask, yes.re, no.re), im: L::select(mask, yes.im, no.im) }
    }

    /// The root whose real part is not negative.
    #[inline(always)]
    pub fn sqrt(self) -> Self {
        let large = ((self.norm_squared().sqrt() + self.re.abs()) * L::splat(0.5)).sqrt();
        let small = self.im * L::splat(0.5) / large;
        let left = Self { re: small.abs(), im: L::select(self.im.less(L::zero()), L::zero() - large, large) };
        Self::select(self.re.less(L::zero()), left, Self { re: large, im: small })
    }

    /// `exp(-self)`, for a real part that is not negative.
    #[inline(always)]
    pub fn decay(self) -> Self {
        let (sin, cos) = sin_cos(self.im);
        Self { re: cos, im: L::zero() - sin }.scaled(decay(self.re))
    }
}

/// `exp(-x)`; zero beyond 32, which keeps subnormal numbers out of the products that follow.
#[inline(always)]
fn decay<L: Lanes>(x: L) -> L {
    let mut rest = x.min(L::splat(32.0));
    let mut scale = L::select(x.less(L::splat(32.0)), L::splat(1.0), L::zero());
    for step in [16.0, 8.0, 4.0, 2.0, 1.0, 0.5f64] {
        let beyond = L::splat(step as f32).less(rest);
        rest = L::select(beyond, rest - L::splat(step as f32), rest);
        scale = L::select(beyond, scale * L::splat((-step).exp() as f32), scale);
    }
    scale * nested(rest, [8.0, 7.0, 6.0, 5.0, 4.0, 3.0, 2.0, 1.0])
}

#[inline(always)]
fn sin_cos<L: Lanes>(x: L) -> (L, L) {
    let half = L::select(x.less(L::zero()), L::splat(-0.5), L::splat(0.5));
    let turns = (x * L::splat(FRAC_1_PI) + half).trunc();
    // Pi in two parts, of which the first multiplies without rounding.
    let rest = x - turns * L::splat(201.0 / 64.0) - turns * L::splat((std::f64::consts::PI - 201.0 / 64.0) as f32);
    let odd = (turns - (turns * L::splat(0.5)).trunc() * L::splat(2.0)).abs();
    let sign = L::splat(1.0) - odd - odd;
    let square = rest * rest;
    let sin = rest * nested(square, [156.0, 110.0, 72.0, 42.0, 20.0, 6.0]);
    (sign * sin, sign * nested(square, [132.0, 90.0, 56.0, 30.0, 12.0, 2.0]))
}

/// The alternating series `1 - x/d[n] (1 - x/d[n-1] (...))`.
#[inline(always)]
fn nested<L: Lanes, const N: usize>(x: L, divisors: [f32; N]) -> L {
    let mut sum = L::splat(1.0);
    for divisor in divisors {
        sum = L::splat(1.0) - x * L::splat(1.0 / divisor) * sum;
    }
    sum
}

impl<L: Lanes> Add for Cx<L> {
    type Output = Self;
    #[inline(always)]
    fn add(self, other: Self) -> Self {
        Self { re: self.re + other.re, im: self.im + other.im }
    }
}

impl<L: Lanes> Sub for Cx<L> {
    type Output = Self;
    #[inline(always)]
    fn sub(self, other: Self) -> Self {
        Self { re: self.re - other.re, im: self.im - other.im }
    }
}

impl<L: Lanes> Neg for Cx<L> {
    type Output = Self;
    #[inline(always)]
    fn neg(self) -> Self {
        Self::real(L::zero()) - self
    }
}

impl<L: Lanes> Mul for Cx<L> {
    type Output = Self;
    #[inline(always)]
    fn mul(self, other: Self) -> Self {
        Self { re: self.re * other.re - self.im * other.im, im: self.re * other.im + self.im * other.re }
    }
}

/// Row by row.
#[derive(Clone, Copy)]
pub struct Matrix<L>(pub [Cx<L>; 4]);

impl<L: Lanes> Matrix<L> {
    #[inline(always)]
    pub fn inverse(self) -> Self {
        let [a, b, c, d] = self.0;
        let scale = (a * d - b * c).inverse();
        Self([d * scale, -(b * scale), -(c * scale), a * scale])
    }
}

impl<L: Lanes> Add for Matrix<L> {
    type Output = Self;
    #[inline(always)]
    fn add(self, Self([e, f, g, h]): Self) -> Self {
        let [a, b, c, d] = self.0;
        Self([a + e, b + f, c + g, d + h])
    }
}

impl<L: Lanes> Sub for Matrix<L> {
    type Output = Self;
    #[inline(always)]
    fn sub(self, Self([e, f, g, h]): Self) -> Self {
        let [a, b, c, d] = self.0;
        Self([a - e, b - f, c - g, d - h])
    }
}

impl<L: Lanes> Mul for Matrix<L> {
    type Output = Self;
    #[inline(always)]
    fn mul(self, Self([e, f, g, h]): Self) -> Self {
        let [a, b, c, d] = self.0;
        Self([a * e + b * g, a * f + b * h, c * e + d * g, c * f + d * h])
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    proptest! {
        #![proptest_config(crate::testing::seeded(512))]

        #[test]
        fn roots_and_exponentials_match_the_library(re in -30.0..30.0f32, im in -300.0..300.0f32) {
            let wide = |z: Cx<f32>| Complex64::new(z.re.into(), z.im.into());
            let any = Cx { re, im };
            let right = Cx { re: re.abs(), im };
            prop_assert!((wide(any.sqrt()) / wide(any).sqrt() - 1.0).norm() < 5e-7);
            prop_assert!((wide(right.decay()) / (-wide(right)).exp() - 1.0).norm() < 1e-6);
        }
    }
}
