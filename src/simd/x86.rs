//! [`Lanes`] for AVX2 and AVX-512.
//!
//! The two types are private and reach a kernel only through `with_avx2` and `with_avx512`, whose callers have
//! detected the instructions. That is what makes each intrinsic below sound; loads and gathers add their own reasons.

use std::arch::x86_64::*;
use std::ops::{Add, Div, Mul, Sub};

use super::{Cell, Kernel, Lanes};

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
    ($(fn $name:ident($($parameters:tt)*) $(-> $output:ty)? $body:block)*) => {$(
        #[inline(always)]
        fn $name($($parameters)*) $(-> $output)? {
            // SAFETY: see the module's comment. A `Cell` is aligned and as wide as the widest vector.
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

/// The highest index at which a pair can be read. Gathers clamp to it, as unsigned numbers, and so stay in the table.
#[inline(always)]
fn last_pair(table: &[f32]) -> i32 {
    assert!(table.len() >= 2);
    (table.len() - 2).min(i32::MAX as usize) as i32
}

impl Lanes for Avx2 {
    const COUNT: usize = 8;
    type Mask = __m256;
    type Index = __m256i;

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
        fn any(mask: __m256) -> bool { _mm256_movemask_ps(mask) != 0 }
        fn index(row: Self, stride: u32, column: Self) -> __m256i {
            let start = _mm256_mullo_epi32(_mm256_cvttps_epi32(row.0), _mm256_set1_epi32(stride as i32));
            _mm256_add_epi32(start, _mm256_cvttps_epi32(column.0))
        }
        fn gather_pair(table: &[f32], index: __m256i, offset: u32) -> (Self, Self) {
            let index = _mm256_add_epi32(index, _mm256_set1_epi32(offset as i32));
            let index = _mm256_min_epu32(index, _mm256_set1_epi32(last_pair(table)));
            // The shuffles below work within halves, so the first gather fetches lanes 0, 1, 4 and 5.
            let index = _mm256_permute4x64_epi64::<0b11_01_10_00>(index);
            let a = _mm256_i32gather_pd::<4>(table.as_ptr().cast(), _mm256_castsi256_si128(index));
            let b = _mm256_i32gather_pd::<4>(table.as_ptr().cast(), _mm256_extracti128_si256::<1>(index));
            let (a, b) = (_mm256_castpd_ps(a), _mm256_castpd_ps(b));
            (Self(_mm256_shuffle_ps::<0b10_00_10_00>(a, b)), Self(_mm256_shuffle_ps::<0b11_01_11_01>(a, b)))
        }
    }
}

impl Lanes for Avx512 {
    const COUNT: usize = 16;
    type Mask = __mmask16;
    type Index = __m512i;

    #[inline(always)]
    fn both(a: __mmask16, b: __mmask16) -> __mmask16 {
        a & b
    }

    #[inline(always)]
    fn any(mask: __mmask16) -> bool {
        mask != 0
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
        fn gather_pair(table: &[f32], index: __m512i, offset: u32) -> (Self, Self) {
            let index = _mm512_add_epi32(index, _mm512_set1_epi32(offset as i32));
            let index = _mm512_min_epu32(index, _mm512_set1_epi32(last_pair(table)));
            let a = _mm512_i32gather_pd::<4>(_mm512_castsi512_si256(index), table.as_ptr().cast());
            let b = _mm512_i32gather_pd::<4>(_mm512_extracti64x4_epi64::<1>(index), table.as_ptr().cast());
            let (a, b) = (_mm512_castpd_ps(a), _mm512_castpd_ps(b));
            let even = _mm512_setr_epi32(0, 2, 4, 6, 8, 10, 12, 14, 16, 18, 20, 22, 24, 26, 28, 30);
            let odd = _mm512_add_epi32(even, _mm512_set1_epi32(1));
            (Self(_mm512_permutex2var_ps(a, even, b)), Self(_mm512_permutex2var_ps(a, odd, b)))
        }
    }
}
