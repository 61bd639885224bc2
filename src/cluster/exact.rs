//! Sums and quantiles over ranks that come out the same, bit for bit, however the terms are shared out.

use serde::{Deserialize, Serialize};

use super::World;

/// A constant that makes floating-point addition exact, after Demmel and Nguyen (2015).
///
/// Start an accumulator at the offset and add terms with a fused multiply-add, one factor passed through [`untied`]: while the partial sums stay within
/// `bound`, every term is rounded to one fixed quantum (at most `bound` / 2^50) and the order of the terms has no
/// effect. Subtract the offset at the end. Such sums also add exactly across ranks.
pub fn rounding_offset(bound: f64) -> f64 {
    let power_of_two = f64::from_bits(bound.max(1e-150).to_bits() & (0x7ff << 52));
    6.0 * power_of_two
}

/// The factor with its last bit set. A product with it never lies halfway between two quanta, where the rounding would
/// depend on the sum so far.
#[inline(always)]
pub fn untied(factor: f64) -> f64 {
    f64::from_bits(factor.to_bits() | u64::from(factor != 0.0))
}

/// A sum in two fixed-point parts, good to about `bound` / 2^70 a term for up to 2^30 terms.
#[derive(Debug, Clone, Copy, Serialize, Deserialize)]
pub struct ExactSum {
    offsets: [f64; 2],
    parts: [f64; 2],
}

impl ExactSum {
    /// `bound` limits the sum of the terms' absolute values over all ranks.
    pub fn within(bound: f64) -> Self {
        Self { offsets: [rounding_offset(bound), rounding_offset(bound / (1 << 21) as f64)], parts: [0.0; 2] }
    }

    #[inline(always)]
    pub fn add(&mut self, term: f64) {
        let coarse = (term + self.offsets[0]) - self.offsets[0];
        self.parts[0] += coarse;
        self.parts[1] += (term - coarse + self.offsets[1]) - self.offsets[1];
    }

    /// The two parts, each of which adds exactly across ranks. Their sum is the value.
    pub fn parts(&self) -> [f64; 2] {
        self.parts
    }
}

impl World {
    /// Collective: the sum of all ranks' terms.
    pub fn exact_sum(&self, terms: &[f64]) -> f64 {
        let mut largest = [terms.iter().fold(0.0, |largest: f64, term| largest.max(term.abs()))];
        self.max(&mut largest);
        let mut sum = ExactSum::within(largest[0] * self.count(terms.len()) as f64);
        terms.iter().for_each(|&term| sum.add(term));
        let mut parts = sum.parts();
        self.sum(&mut parts);
        parts[0] + parts[1]
    }

    /// Collective: the mean of all ranks' terms, or `None` if there are none.
    pub fn mean(&self, terms: &[f64]) -> Option<f64> {
        let count = self.count(terms.len());
        (count > 0).then(|| self.exact_sum(terms) / count as f64)
    }

    /// Collective: the value below which `fraction` of all ranks' values lie, to single precision; `None` if there are
    /// none. It is found digit by digit from counts, so no values travel.
    pub fn quantile(&self, values: &[f64], fraction: f64) -> Option<f64> {
        let ordered = |bits: u32| if bits >> 31 == 0 { bits | 1 << 31 } else { !bits };
        let mut keys: Vec<u32> = values.iter().map(|&value| ordered((value as f32).to_bits())).collect();
        let mut place = (fraction * self.count(keys.len()).checked_sub(1)? as f64).round() as u64;
        let mut found = 0u32;
        for shift in [24, 16, 8, 0] {
            let mut counts = [0u64; 256];
            keys.iter().for_each(|key| counts[(key >> shift) as usize & 255] += 1);
            self.sum(&mut counts);
            let mut digit = 0;
            while place >= counts[digit] {
                place -= counts[digit];
                digit += 1;
            }
            keys.retain(|key| (key >> shift) as usize & 255 == digit);
            found |= (digit as u32) << shift;
        }
        Some(f64::from(f32::from_bits(if found >> 31 == 1 { found ^ 1 << 31 } else { !found })))
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    proptest! {
        #![proptest_config(crate::testing::seeded(64))]

        #[test]
        fn a_sum_does_not_depend_on_the_order_of_its_terms(terms in prop::collection::vec(-1e6..1e6f64, 1..200)) {
            let world = World::solo();
            let reversed: Vec<f64> = terms.iter().rev().copied().collect();
            prop_assert_eq!(world.exact_sum(&terms), world.exact_sum(&reversed));
            prop_assert!((world.exact_sum(&terms) - terms.iter().sum::<f64>()).abs() < 1e-6);
        }

        #[test]
        fn a_quantile_is_the_sorted_value(mut values in prop::collection::vec(-9.0..9.0f64, 1..99), q in 0.0..1.0) {
            let found = World::solo().quantile(&values, q).unwrap();
            values.sort_by(f64::total_cmp);
            prop_assert_eq!(found as f32, values[(q * (values.len() - 1) as f64).round() as usize] as f32);
        }
    }
}
