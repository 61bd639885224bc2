//! [`Lanes`] and [`Pairs`] for AVX2 and AVX-512.
//!
//! The types are private and reach a kernel only through `with_avx2` and `with_avx512`, whose callers have
//! detected the instructions. That is what makes each intrinsic below sound; loads and gathers add their own reasons.

use std::arch::x86_64::*;
use std::mem::transmute;
use std::ops::{Add, Div, Mul, Sub};

use super::{Cell, Kernel, Lanes, Pairs, highest_index};

#[target_feature(enable = "avx2,fma")]
pub(super) fn with_avx2<K: Kernel>(kernel: K) -> K::Output {
    kernel.run::<Avx2>()
}

#[target_feature(enable = "avx512f,avx2,fma")]
pub(super) fn with_avx512<K: Kernel>(kernel: K) -> K::Output {
    kernel.run::<Avx512>()
}

#[derive(Clone, Copy)]
struct Avx2(__m256);

#[derive(Clone, Copy)]
struct Avx512(__m512);

/// Methods whose body is made of intrinsics.
macro_rules! intrinsics {
    ($(fn $name:ident $(<const $count:ident: usize>)? ($($parameters:tt)*) $(-> $output:ty)? $body:block)*) => {$(
        #[inline(always)]
        fn $name $(<const $count: usize>)? ($($parameters)*) $(-> $output)? {
            // SAFETY: see the module's comment. A `Cell` is aligned and as wide as the widest vector, and the
            // unaligned loads of `Pairs` read only the arrays that they are given.
            unsafe { $body }
        }
    )*};
}

macro_rules! operators {
    ($lanes:ident: $($operator:ident $method:ident $intrinsic:ident),*) => {$(
        impl $operator for $lanes {
            type Output = Self;
            intrinsics! { fn $method(self, other: Self) -> Self { Self($intrinsic(self.0, other.0)) } }
        }
    )*};
}

operators!(Avx2: Add add _mm256_add_ps, Sub sub _mm256_sub_ps, Mul mul _mm256_mul_ps, Div div _mm256_div_ps);
operators!(Avx512: Add add _mm512_add_ps, Sub sub _mm512_sub_ps, Mul mul _mm512_mul_ps, Div div _mm512_div_ps);

/// The pairs at four indices from `start`, which must all lie in its table. Plain loads are faster than the gather
/// instructions of many processors.
#[inline(always)]
unsafe fn four_pairs(start: *const f32, indices: [usize; 4]) -> __m256 {
    // SAFETY: the caller has the instructions and has clamped the indices.
    unsafe {
        let pair = |lane: usize| start.add(indices[lane]).cast::<f64>().read_unaligned();
        _mm256_castpd_ps(_mm256_setr_pd(pair(0), pair(1), pair(2), pair(3)))
    }
}

/// The indices, read back from memory, which costs less than taking them out of their vector one by one.
#[inline(always)]
fn spilled<const N: usize>(indices: &[u32; N]) -> [usize; N] {
    // SAFETY: each read is of a live reference.
    std::array::from_fn(|lane| unsafe { std::ptr::read_volatile(&indices[lane]) } as usize)
}

impl Lanes for Avx2 {
    const COUNT: usize = 8;
    type Mask = __m256;
    type Index = __m256i;
    type Pairs = Avx2Pairs;

    intrinsics! {
        fn splat(value: f32) -> Self { Self(_mm256_set1_ps(value)) }
        fn load(cell: &Cell) -> Self { Self(_mm256_load_ps(cell.0.as_ptr())) }
        fn store(self, cell: &mut Cell) { _mm256_store_ps(cell.0.as_mut_ptr(), self.0) }
        fn sqrt(self) -> Self { Self(_mm256_sqrt_ps(self.0)) }
        fn trunc(self) -> Self { Self(_mm256_cvtepi32_ps(_mm256_cvttps_epi32(self.0))) }
        fn min(self, other: Self) -> Self { Self(_mm256_min_ps(self.0, other.0)) }
        fn max(self, other: Self) -> Self { Self(_mm256_max_ps(self.0, other.0)) }
        fn less(self, other: Self) -> __m256 { _mm256_cmp_ps::<_CMP_LT_OQ>(self.0, other.0) }
        fn select(mask: __m256, yes: Self, no: Self) -> Self { Self(_mm256_blendv_ps(no.0, yes.0, mask)) }
        fn both(a: __m256, b: __m256) -> __m256 { _mm256_and_ps(a, b) }
        fn index(row: Self, stride: u32, column: Self) -> __m256i {
            let start = _mm256_mullo_epi32(_mm256_cvttps_epi32(row.0), _mm256_set1_epi32(stride as i32));
            _mm256_add_epi32(start, _mm256_cvttps_epi32(column.0))
        }
        fn gather_pairs<const N: usize>(table: &[f32], index: __m256i, offsets: [u32; N]) -> [(Self, Self); N] {
            let index = _mm256_min_epu32(index, _mm256_set1_epi32(highest_index(table, offsets) as i32));
            let at = spilled(&transmute::<__m256i, [u32; 8]>(index));
            let mut pairs = [(Self::zero(), Self::zero()); N];
            for (pair, offset) in pairs.iter_mut().zip(offsets) {
                // The shuffles work within halves.
                let start = table.as_ptr().add(offset as usize);
                let a = four_pairs(start, [at[0], at[1], at[4], at[5]]);
                let b = four_pairs(start, [at[2], at[3], at[6], at[7]]);
                *pair = (Self(_mm256_shuffle_ps::<0b10_00_10_00>(a, b)), Self(_mm256_shuffle_ps::<0b11_01_11_01>(a, b)));
            }
            pairs
        }
    }
}

impl Lanes for Avx512 {
    const COUNT: usize = 16;
    type Mask = __mmask16;
    type Index = __m512i;
    type Pairs = Avx512Pairs;

    #[inline(always)]
    fn both(a: __mmask16, b: __mmask16) -> __mmask16 {
        a & b
    }

    intrinsics! {
        fn splat(value: f32) -> Self { Self(_mm512_set1_ps(value)) }
        fn load(cell: &Cell) -> Self { Self(_mm512_load_ps(cell.0.as_ptr())) }
        fn store(self, cell: &mut Cell) { _mm512_store_ps(cell.0.as_mut_ptr(), self.0) }
        fn sqrt(self) -> Self { Self(_mm512_sqrt_ps(self.0)) }
        fn trunc(self) -> Self { Self(_mm512_cvtepi32_ps(_mm512_cvttps_epi32(self.0))) }
        fn min(self, other: Self) -> Self { Self(_mm512_min_ps(self.0, other.0)) }
        fn max(self, other: Self) -> Self { Self(_mm512_max_ps(self.0, other.0)) }
        fn less(self, other: Self) -> __mmask16 { _mm512_cmp_ps_mask::<_CMP_LT_OQ>(self.0, other.0) }
        fn select(mask: __mmask16, yes: Self, no: Self) -> Self { Self(_mm512_mask_blend_ps(mask, no.0, yes.0)) }
        fn index(row: Self, stride: u32, column: Self) -> __m512i {
            let start = _mm512_mullo_epi32(_mm512_cvttps_epi32(row.0), _mm512_set1_epi32(stride as i32));
            _mm512_add_epi32(start, _mm512_cvttps_epi32(column.0))
        }
        fn gather_pairs<const N: usize>(table: &[f32], index: __m512i, offsets: [u32; N]) -> [(Self, Self); N] {
            let mut pairs = [(Self::zero(), Self::zero()); N];
            let low = Avx2::gather_pairs(table, _mm512_castsi512_si256(index), offsets);
            let high = Avx2::gather_pairs(table, _mm512_extracti64x4_epi64::<1>(index), offsets);
            for (pair, (low, high)) in pairs.iter_mut().zip(low.into_iter().zip(high)) {
                *pair = (Self::joined(low.0, high.0), Self::joined(low.1, high.1));
            }
            pairs
        }
    }
}

impl Avx512 {
    intrinsics! {
        fn joined(low: Avx2, high: Avx2) -> Self {
            let low = _mm512_castpd256_pd512(_mm256_castps_pd(low.0));
            Self(_mm512_castpd_ps(_mm512_insertf64x4::<1>(low, _mm256_castps_pd(high.0))))
        }
    }
}

#[derive(Clone, Copy)]
struct Avx2Pairs(__m256d, __m256d);

#[derive(Clone, Copy)]
struct Avx512Pairs(__m512d);

impl Pairs for Avx2Pairs {
    intrinsics! {
        fn widen(values: &[[f32; 2]; 4]) -> Self {
            let first = values.as_flattened().as_ptr();
            Self(_mm256_cvtps_pd(_mm_loadu_ps(first)), _mm256_cvtps_pd(_mm_loadu_ps(first.add(4))))
        }
        fn repeat(pair: &[f64; 2]) -> Self {
            let twice = _mm256_loadu2_m128d(pair.as_ptr(), pair.as_ptr());
            Self(twice, twice)
        }
        fn double(values: [f64; 4]) -> Self {
            let [a, b, c, d] = values;
            Self(_mm256_setr_pd(a, a, b, b), _mm256_setr_pd(c, c, d, d))
        }
        fn times(self, other: Self) -> Self { Self(_mm256_mul_pd(self.0, other.0), _mm256_mul_pd(self.1, other.1)) }
        fn minus(self, other: Self) -> Self { Self(_mm256_sub_pd(self.0, other.0), _mm256_sub_pd(self.1, other.1)) }
        fn mul_add(self, factor: Self, term: Self) -> Self {
            Self(_mm256_fmadd_pd(self.0, factor.0, term.0), _mm256_fmadd_pd(self.1, factor.1, term.1))
        }
        fn each_sum(self) -> [f64; 4] {
            let sums = _mm256_add_pd(_mm256_unpacklo_pd(self.0, self.1), _mm256_unpackhi_pd(self.0, self.1));
            let [a, c, b, d]: [f64; 4] = transmute(sums);
            [a, b, c, d]
        }
        fn total(self) -> [f64; 2] {
            let sums = _mm256_add_pd(self.0, self.1);
            transmute(_mm_add_pd(_mm256_castpd256_pd128(sums), _mm256_extractf128_pd::<1>(sums)))
        }
    }
}

impl Pairs for Avx512Pairs {
    intrinsics! {
        fn widen(values: &[[f32; 2]; 4]) -> Self {
            Self(_mm512_cvtps_pd(_mm256_loadu_ps(values.as_flattened().as_ptr())))
        }
        fn repeat(pair: &[f64; 2]) -> Self {
            Self(_mm512_castps_pd(_mm512_broadcast_f32x4(_mm_castpd_ps(_mm_loadu_pd(pair.as_ptr())))))
        }
        fn double(values: [f64; 4]) -> Self {
            let [a, b, c, d] = values;
            Self(_mm512_setr_pd(a, a, b, b, c, c, d, d))
        }
        fn times(self, other: Self) -> Self { Self(_mm512_mul_pd(self.0, other.0)) }
        fn minus(self, other: Self) -> Self { Self(_mm512_sub_pd(self.0, other.0)) }
        fn mul_add(self, factor: Self, term: Self) -> Self { Self(_mm512_fmadd_pd(self.0, factor.0, term.0)) }
        fn each_sum(self) -> [f64; 4] {
            let [a, _, b, _, c, _, d, _]: [f64; 8] = transmute(_mm512_add_pd(self.0, _mm512_permute_pd::<0x55>(self.0)));
            [a, b, c, d]
        }
        fn total(self) -> [f64; 2] {
            Avx2Pairs(_mm512_castpd512_pd256(self.0), _mm512_extractf64x4_pd::<1>(self.0)).total()
        }
    }
}
