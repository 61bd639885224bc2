//! Sums and quantiles over all ranks that give the same bits however the terms are divided between the ranks.
//!
//! An ordinary floating-point sum depends on the order of its terms. LSQR amplifies such last-bit differences, and
//! thresholds then turn them into different outliers and settings. These sums are why a run gives the same digits on
//! any number of ranks.

use serde::{Deserialize, Serialize};

use super::World;

/// A large constant that makes floating-point addition independent of order (Demmel and Nguyen, 2015).
///
/// Start a sum at this offset, add the terms, and subtract the offset at the end. While the partial sums stay within
/// `bound`, the offset fixes the exponent of the sum, so every term is rounded to a multiple of one quantum (at most
/// `bound` / 2^50). Multiples of one quantum add without error, in any order and across ranks.
///
/// A term that is a product must be added with a fused multiply-add, with one factor passed through [`untied`].
pub fn rounding_offset(bound: f64) -> f64 {
    let power_of_two = f64::from_bits(bound.max(1e-150).to_bits() & (0x7ff << 52));
    6.0 * power_of_two
}

/// Sets the last bit of a factor, so that a product with it never lies exactly halfway between two quanta. Such a tie
/// would be rounded to the even neighbour, which depends on the sum so far.
#[inline(always)]
pub fn untied(factor: f64) -> f64 {
    f64::from_bits(factor.to_bits() | u64::from(factor != 0.0))
}

/// A sum that does not depend on the order of its terms. It keeps a coarse and a fine part, which makes it accurate to
/// about `bound` / 2^70 for each of up to 2^30 terms.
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

    /// Collective: the value below which `fraction` of all ranks' values lie, to single precision. `None` if there are
    /// no values.
    ///
    /// The answer is found one byte at a time, from histograms that are summed over the ranks. The values themselves
    /// are never sent.
    pub fn quantile(&self, values: &[f64], fraction: f64) -> Option<f64> {
        // This maps the bits of floats to whole numbers that sort in the same order.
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
