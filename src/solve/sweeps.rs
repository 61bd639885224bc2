//! The two products of [`Patches`]. Their portable and AVX2 forms round alike, so they give the same bits.

use super::patches::Patches;
use crate::simd::Isa;

/// The values of a vector at a patch's columns.
#[inline(always)]
fn at_columns(vector: &[f64], columns: [u32; 4]) -> [f64; 8] {
    let mut values = [0.0; 8];
    for (pair, first) in values.as_chunks_mut::<2>().0.iter_mut().zip(columns) {
        pair.copy_from_slice(&vector[first as usize..first as usize + 2]);
    }
    values
}

#[inline(always)]
fn add_at_columns(sums: &mut [f64], columns: [u32; 4], terms: [f64; 8]) {
    for (first, terms) in columns.into_iter().zip(terms.as_chunks::<2>().0) {
        let pair = &mut sums[first as usize..first as usize + 2];
        (pair[0], pair[1]) = (pair[0] + terms[0], pair[1] + terms[1]);
    }
}

/// Vectors over the columns are at least one longer than the matrix is wide. Those over the rows go by slot.
impl Patches {
    /// `products += A vector`.
    pub(super) fn add_products(&self, isa: Isa, vector: &[f64], products: &mut [f64]) {
        #[cfg(target_arch = "x86_64")]
        if isa.has_avx2() {
            // SAFETY: the processor has the instructions.
            return unsafe { avx2::add_products(self, vector, products) };
        }
        let _ = isa;
        for (columns, slots, entries) in self.rounds() {
            let x = at_columns(vector, columns);
            for (&slot, entry) in slots.as_flattened().iter().zip(entries.as_flattened()) {
                let values = entry.0.map(f64::from);
                let [a, b, c, d] = std::array::from_fn(|k| values[k + 4].mul_add(x[k + 4], values[k] * x[k]));
                products[slot as usize] += (a + c) + (b + d);
            }
        }
    }

    /// `sums += Aᵀ factors`, with each entry's values squared if `SQUARED`. Every term is rounded at its column's
    /// offset.
    pub(super) fn add_rows<const SQUARED: bool>(&self, isa: Isa, factors: &[f64], offsets: &[f64], sums: &mut [f64]) {
        #[cfg(target_arch = "x86_64")]
        if isa.has_avx2() {
            // SAFETY: the processor has the instructions.
            return unsafe { avx2::add_rows::<SQUARED>(self, factors, offsets, sums) };
        }
        let _ = isa;
        for (columns, slots, entries) in self.rounds() {
            let offsets = at_columns(offsets, columns);
            let mut own = offsets;
            for (&slot, entry) in slots.as_flattened().iter().zip(entries.as_flattened()) {
                for (sum, value) in own.iter_mut().zip(entry.0.map(f64::from)) {
                    *sum = if SQUARED { value * value } else { value }.mul_add(factors[slot as usize], *sum);
                }
            }
            add_at_columns(sums, columns, std::array::from_fn(|lane| own[lane] - offsets[lane]));
        }
    }
}

#[cfg(target_arch = "x86_64")]
mod avx2 {
    use std::arch::x86_64::*;
    use std::mem::transmute;

    use super::super::patches::{Entry, Patches, ROUND};
    use super::{add_at_columns, at_columns};
    use crate::simd::fetch;

    /// How many rounds ahead the entries, their slots and the values in those are fetched.
    const AHEAD: [usize; 3] = [128, 256, 48];

    /// Fetches what later rounds need.
    struct Scout<'a> {
        slots: std::slice::Iter<'a, [u32; ROUND]>,
        by_slot: *const f64,
    }

    impl<'a> Scout<'a> {
        fn new(matrix: &'a Patches, by_slot: &[f64]) -> Self {
            assert!(by_slot.len() >= matrix.slot_of_row.len());
            Self {
                slots: matrix.slots.as_chunks().0.get(AHEAD[2]..).unwrap_or_default().iter(),
                by_slot: by_slot.as_ptr(),
            }
        }

        #[inline(always)]
        fn advance(&mut self, entries: &[Entry; ROUND]) {
            let later = std::ptr::from_ref(entries).wrapping_add(AHEAD[0]).cast::<Entry>();
            fetch(later);
            fetch(later.wrapping_add(2));
            if let Some(slots) = self.slots.next() {
                fetch(std::ptr::from_ref(slots).wrapping_add(AHEAD[1]));
                slots.iter().for_each(|&slot| fetch(self.by_slot.wrapping_add(slot as usize)));
            }
        }
    }

    #[inline]
    #[target_feature(enable = "avx2,fma")]
    fn halves(values: [f64; 8]) -> [__m256d; 2] {
        // SAFETY: both types are eight `f64`.
        unsafe { transmute(values) }
    }

    #[inline]
    #[target_feature(enable = "avx2,fma")]
    fn widen(entry: &Entry) -> [__m256d; 2] {
        let values = entry.0.as_ptr();
        // SAFETY: the loads read the entry's eight values.
        unsafe { [_mm256_cvtps_pd(_mm_loadu_ps(values)), _mm256_cvtps_pd(_mm_loadu_ps(values.add(4)))] }
    }

    #[inline]
    #[target_feature(enable = "avx2,fma")]
    fn times(entry: &Entry, x: [__m256d; 2]) -> __m256d {
        let [low, high] = widen(entry);
        _mm256_fmadd_pd(high, x[1], _mm256_mul_pd(low, x[0]))
    }

    #[target_feature(enable = "avx2,fma")]
    pub fn add_products(matrix: &Patches, vector: &[f64], products: &mut [f64]) {
        let mut scout = Scout::new(matrix, products);
        for (columns, slots, entries) in matrix.rounds() {
            let x = halves(at_columns(vector, columns));
            for (slots, entries) in slots.iter().zip(entries) {
                scout.advance(entries);
                for k in [0, 2] {
                    let (first, second) = (times(&entries[k], x), times(&entries[k + 1], x));
                    let pairs = _mm256_add_pd(
                        _mm256_blend_pd::<0b1100>(first, second),
                        _mm256_permute2f128_pd::<0x21>(first, second),
                    );
                    let both = _mm256_add_pd(pairs, _mm256_permute_pd::<0b0101>(pairs));
                    // SAFETY: slots are below the number of rows, and the scout has checked the vector against it.
                    unsafe {
                        *products.get_unchecked_mut(slots[k] as usize) += _mm256_cvtsd_f64(both);
                        *products.get_unchecked_mut(slots[k + 1] as usize) +=
                            _mm_cvtsd_f64(_mm256_extractf128_pd::<1>(both));
                    }
                }
            }
        }
    }

    #[target_feature(enable = "avx2,fma")]
    pub fn add_rows<const SQUARED: bool>(matrix: &Patches, factors: &[f64], offsets: &[f64], sums: &mut [f64]) {
        let mut scout = Scout::new(matrix, factors);
        for (columns, slots, entries) in matrix.rounds() {
            let offsets = halves(at_columns(offsets, columns));
            // Two sets of sums take turns, so that none waits for the term before.
            let mut own = [offsets; 2];
            for (slots, entries) in slots.iter().zip(entries) {
                scout.advance(entries);
                for k in 0..ROUND {
                    // SAFETY: as in `add_products`.
                    let factor = _mm256_set1_pd(unsafe { *factors.get_unchecked(slots[k] as usize) });
                    for (sum, values) in own[k % 2].iter_mut().zip(widen(&entries[k])) {
                        *sum =
                            _mm256_fmadd_pd(if SQUARED { _mm256_mul_pd(values, values) } else { values }, factor, *sum);
                    }
                }
            }
            let total = |half: usize| {
                _mm256_add_pd(_mm256_sub_pd(own[0][half], offsets[half]), _mm256_sub_pd(own[1][half], offsets[half]))
            };
            // SAFETY: both types are eight `f64`.
            add_at_columns(sums, columns, unsafe { transmute::<[__m256d; 2], [f64; 8]>([total(0), total(1)]) });
        }
    }
}
