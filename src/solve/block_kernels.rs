//! The inner loops on [`BlockRows`]: a row times a vector, and a multiple of a row added to a vector.
//!
//! There is a portable version and one for AVX2. Both fuse every multiplication with its addition and sum in the same
//! order, so they give the same bits.

use super::block_rows::{BLOCK, BlockRows, ROUND};
use crate::simd::Isa;

/// The operations on one row. Their vectors must be `BLOCK - 1` longer than the matrix is wide, because a block may
/// start at the last column.
pub trait BlockOperations: Copy {
    fn dot(self, rows: &BlockRows, row: usize, vector: &[f64]) -> f64;
    /// `sums += factor * row`.
    fn add(self, rows: &BlockRows, row: usize, factor: f64, sums: &mut [f64]);
    /// `sums += factor * row²`, value by value.
    fn add_squares(self, rows: &BlockRows, row: usize, factor: f64, sums: &mut [f64]);
}

/// A loop over rows that is compiled once for each version of [`BlockOperations`]. Mark `run` as `#[inline(always)]`, or it
/// will not get the vector instructions.
pub trait Pass {
    fn run<B: BlockOperations>(self, operations: B);
}

/// Runs the version of `pass` that suits the instruction set.
pub fn run(isa: Isa, pass: impl Pass) {
    #[cfg(target_arch = "x86_64")]
    if isa.has_avx2() {
        // SAFETY: the processor has the instructions.
        return unsafe { avx2::run(pass) };
    }
    let _ = isa;
    pass.run(Portable);
}

#[derive(Clone, Copy)]
struct Portable;

impl BlockOperations for Portable {
    #[inline(always)]
    fn dot(self, rows: &BlockRows, row: usize, vector: &[f64]) -> f64 {
        let (columns, values) = rows.blocks(row);
        let mut sums = [[0.0; BLOCK]; ROUND];
        for (block, (&first, values)) in columns.iter().zip(values).enumerate() {
            for ((sum, &value), &x) in
                sums[block % ROUND].iter_mut().zip(values).zip(&vector[first as usize..][..BLOCK])
            {
                *sum = f64::from(value).mul_add(x, *sum);
            }
        }
        let [a, b, c, d] =
            std::array::from_fn(|lane| (sums[0][lane] + sums[1][lane]) + (sums[2][lane] + sums[3][lane]));
        (a + c) + (b + d)
    }

    #[inline(always)]
    fn add(self, rows: &BlockRows, row: usize, factor: f64, sums: &mut [f64]) {
        let (columns, values) = rows.blocks(row);
        for (&first, values) in columns.iter().zip(values) {
            for (sum, &value) in sums[first as usize..][..BLOCK].iter_mut().zip(values) {
                *sum = f64::from(value).mul_add(factor, *sum);
            }
        }
    }

    #[inline(always)]
    fn add_squares(self, rows: &BlockRows, row: usize, factor: f64, sums: &mut [f64]) {
        let (columns, values) = rows.blocks(row);
        for (&first, values) in columns.iter().zip(values) {
            for (sum, &value) in sums[first as usize..][..BLOCK].iter_mut().zip(values) {
                *sum = (f64::from(value) * f64::from(value)).mul_add(factor, *sum);
            }
        }
    }
}

#[cfg(target_arch = "x86_64")]
mod avx2 {
    use std::arch::x86_64::*;

    use super::{BLOCK, BlockOperations, BlockRows, Pass, ROUND};

    /// How many rounds ahead `dot` and `add` fetch the matrix into the cache. The distances differ so that memory stays
    /// busy during both.
    const FETCH_AHEAD: [usize; 2] = [128, 512];

    #[target_feature(enable = "avx2,fma")]
    pub fn run(pass: impl Pass) {
        pass.run(Avx2);
    }

    /// The AVX2 version. Its unsafe code is sound for two reasons:
    ///
    /// - A value of this type is made only in `run`, so the processor has the instructions.
    /// - [`BlockRows`] keeps each block's first column below its width, and every method checks the vector against that
    ///   width, so no load or store leaves the vector.
    #[derive(Clone, Copy)]
    struct Avx2;

    impl BlockOperations for Avx2 {
        #[inline(always)]
        fn dot(self, rows: &BlockRows, row: usize, vector: &[f64]) -> f64 {
            assert!(vector.len() >= rows.width() + BLOCK - 1);
            let (columns, values) = rows.blocks(row);
            let columns = columns.as_chunks::<ROUND>();
            let values = values.as_chunks::<ROUND>();
            // SAFETY: see `Avx2`.
            unsafe {
                let mut sums = [_mm256_setzero_pd(); ROUND];
                let x = vector.as_ptr();
                for (columns, values) in columns.0.iter().zip(values.0) {
                    fetch(columns, values, FETCH_AHEAD[0]);
                    for k in 0..ROUND {
                        sums[k] =
                            _mm256_fmadd_pd(widen(&values[k]), _mm256_loadu_pd(x.add(columns[k] as usize)), sums[k]);
                    }
                }
                for (k, sum) in sums.iter_mut().enumerate().take(ROUND - 1) {
                    let (Some(&first), Some(values)) = (columns.1.get(k), values.1.get(k)) else { break };
                    *sum = _mm256_fmadd_pd(widen(values), _mm256_loadu_pd(x.add(first as usize)), *sum);
                }
                let sums = _mm256_add_pd(_mm256_add_pd(sums[0], sums[1]), _mm256_add_pd(sums[2], sums[3]));
                let halves = _mm_add_pd(_mm256_castpd256_pd128(sums), _mm256_extractf128_pd::<1>(sums));
                _mm_cvtsd_f64(_mm_add_sd(halves, _mm_unpackhi_pd(halves, halves)))
            }
        }

        #[inline(always)]
        fn add(self, rows: &BlockRows, row: usize, factor: f64, sums: &mut [f64]) {
            assert!(sums.len() >= rows.width() + BLOCK - 1);
            let (columns, values) = rows.blocks(row);
            let columns = columns.as_chunks::<ROUND>();
            let values = values.as_chunks::<ROUND>();
            // SAFETY: see `Avx2`.
            unsafe {
                let factor = _mm256_set1_pd(factor);
                let y = sums.as_mut_ptr();
                for (columns, values) in columns.0.iter().zip(values.0) {
                    fetch(columns, values, FETCH_AHEAD[1]);
                    for k in 0..ROUND {
                        add_block(y.add(columns[k] as usize), widen(&values[k]), factor);
                    }
                }
                for (&first, values) in columns.1.iter().zip(values.1) {
                    add_block(y.add(first as usize), widen(values), factor);
                }
            }
        }

        #[inline(always)]
        fn add_squares(self, rows: &BlockRows, row: usize, factor: f64, sums: &mut [f64]) {
            assert!(sums.len() >= rows.width() + BLOCK - 1);
            let (columns, values) = rows.blocks(row);
            for (&first, values) in columns.iter().zip(values) {
                // SAFETY: see `Avx2`.
                unsafe {
                    let squares = _mm256_mul_pd(widen(values), widen(values));
                    add_block(sums.as_mut_ptr().add(first as usize), squares, _mm256_set1_pd(factor));
                }
            }
        }
    }

    #[inline(always)]
    fn fetch(columns: &[u32; ROUND], values: &[[f32; BLOCK]; ROUND], rounds_ahead: usize) {
        crate::simd::fetch(std::ptr::from_ref(values).wrapping_add(rounds_ahead));
        crate::simd::fetch(std::ptr::from_ref(columns).wrapping_add(2 * rounds_ahead));
    }

    #[inline(always)]
    unsafe fn widen(values: &[f32; BLOCK]) -> __m256d {
        // SAFETY: the caller has the instructions, and the load reads the four values.
        unsafe { _mm256_cvtps_pd(_mm_loadu_ps(values.as_ptr())) }
    }

    #[inline(always)]
    unsafe fn add_block(sums: *mut f64, values: __m256d, factor: __m256d) {
        // SAFETY: the caller has the instructions and four sums at `sums`.
        unsafe { _mm256_storeu_pd(sums, _mm256_fmadd_pd(values, factor, _mm256_loadu_pd(sums))) }
    }
}
