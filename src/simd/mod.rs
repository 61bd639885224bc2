//! Vector instructions chosen at run time.
//!
//! A kernel is written once, over [`Lanes`], and [`Isa::run`] compiles it for each instruction set. No operation here
//! approximates, or fuses unless it is asked to, so all instruction sets give the same bits: the nodes of a cluster may differ.

mod pairs;
#[cfg(target_arch = "x86_64")]
mod x86;

use std::ops::{Add, Div, Mul, Sub};
use std::sync::OnceLock;

pub use pairs::Pairs;

/// The most lanes of any instruction set. Buffers hold this many values per vector.
pub const MAX_LANES: usize = 16;

/// Storage for one vector.
#[derive(Debug, Clone, Copy, Default)]
#[repr(align(64))]
pub struct Cell(pub [f32; MAX_LANES]);

/// A vector of `f32` values. Every method is inlined into the kernel that calls it.
pub trait Lanes: Copy + Add<Output = Self> + Sub<Output = Self> + Mul<Output = Self> + Div<Output = Self> {
    const COUNT: usize;
    type Mask: Copy;
    type Index: Copy;
    /// Four pairs of `f64` with the same instructions.
    type Pairs: Pairs;

    fn splat(value: f32) -> Self;
    fn load(cell: &Cell) -> Self;
    fn store(self, cell: &mut Cell);
    fn sqrt(self) -> Self;
    /// Rounds towards zero. The value must fit 32-bit integers.
    fn trunc(self) -> Self;
    /// `other` if either is NaN.
    fn min(self, other: Self) -> Self;
    /// `other` if either is NaN.
    fn max(self, other: Self) -> Self;
    fn less(self, other: Self) -> Self::Mask;
    fn select(mask: Self::Mask, yes: Self, no: Self) -> Self;
    fn both(a: Self::Mask, b: Self::Mask) -> Self::Mask;
    /// `row * stride + column`, for whole numbers.
    fn index(row: Self, stride: u32, column: Self) -> Self::Index;
    /// For each offset, `table[index + offset]` and the value after it. An index that would lead outside the table is
    /// taken as the highest that does not.
    fn gather_pairs<const N: usize>(table: &[f32], index: Self::Index, offsets: [u32; N]) -> [(Self, Self); N];

    #[inline(always)]
    fn zero() -> Self {
        Self::splat(0.0)
    }

    #[inline(always)]
    fn abs(self) -> Self {
        self.max(Self::zero() - self)
    }

    /// The value `fraction` of the way to `other`.
    #[inline(always)]
    fn towards(self, other: Self, fraction: Self) -> Self {
        self + fraction * (other - self)
    }
}

/// Work to compile for each instruction set. Mark `run` and all that it calls `#[inline(always)]`, and keep lane
/// operations out of closures, which do not inherit the instruction set.
pub trait Kernel {
    type Output;
    fn run<L: Lanes>(self) -> Self::Output;
}

/// Asks for a line of memory to be brought into the second-level cache. Any address will do.
#[inline(always)]
pub fn fetch<T>(place: *const T) {
    #[cfg(target_arch = "x86_64")]
    // SAFETY: every such processor has the instruction, which cannot fault.
    unsafe {
        std::arch::x86_64::_mm_prefetch::<{ std::arch::x86_64::_MM_HINT_T1 }>(place.cast());
    }
    let _ = place;
}

/// As [`fetch`], for every line of a slice.
#[inline(always)]
pub fn fetch_all<T>(values: &[T]) {
    (0..size_of_val(values)).step_by(64).for_each(|byte| fetch(values.as_ptr().wrapping_byte_add(byte)));
}

/// The places of the set bits, from the lowest up.
#[inline(always)]
pub fn set_bits(mut bits: u64) -> impl Iterator<Item = usize> {
    std::iter::from_fn(move || {
        let place = (bits != 0).then_some(bits.trailing_zeros() as usize)?;
        bits &= bits - 1;
        Some(place)
    })
}

/// An instruction set that this processor has.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Isa(Level);

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
enum Level {
    Scalar,
    #[cfg(target_arch = "x86_64")]
    Avx2,
    #[cfg(target_arch = "x86_64")]
    Avx512,
}

impl Isa {
    /// From the narrowest to the widest.
    pub fn available() -> Vec<Isa> {
        let mut sets = vec![Isa(Level::Scalar)];
        #[cfg(target_arch = "x86_64")]
        if is_x86_feature_detected!("avx2") && is_x86_feature_detected!("fma") {
            sets.push(Isa(Level::Avx2));
            sets.extend(is_x86_feature_detected!("avx512f").then_some(Isa(Level::Avx512)));
        }
        sets
    }

    /// The widest, or the one that the environment variable `ANATOMO_SIMD` names.
    pub fn best() -> Isa {
        static BEST: OnceLock<Isa> = OnceLock::new();
        *BEST.get_or_init(|| {
            let sets = Self::available();
            let wanted = std::env::var("ANATOMO_SIMD").unwrap_or_default();
            sets.iter().copied().find(|set| set.name() == wanted).unwrap_or(sets[sets.len() - 1])
        })
    }

    pub fn name(self) -> &'static str {
        match self.0 {
            Level::Scalar => "scalar",
            #[cfg(target_arch = "x86_64")]
            Level::Avx2 => "avx2",
            #[cfg(target_arch = "x86_64")]
            Level::Avx512 => "avx512",
        }
    }

    /// Whether AVX2 and fused multiply-add may be used.
    #[cfg(target_arch = "x86_64")]
    pub fn has_avx2(self) -> bool {
        self.0 != Level::Scalar
    }

    pub fn run<K: Kernel>(self, kernel: K) -> K::Output {
        match self.0 {
            Level::Scalar => kernel.run::<f32>(),
            // SAFETY: `available` made this value after it had detected the instructions.
            #[cfg(target_arch = "x86_64")]
            Level::Avx2 => unsafe { x86::with_avx2(kernel) },
            // SAFETY: as above.
            #[cfg(target_arch = "x86_64")]
            Level::Avx512 => unsafe { x86::with_avx512(kernel) },
        }
    }
}

impl Lanes for f32 {
    const COUNT: usize = 1;
    type Mask = bool;
    type Index = u32;
    type Pairs = [[f64; 2]; 4];

    #[inline(always)]
    fn splat(value: f32) -> Self {
        value
    }
    #[inline(always)]
    fn load(cell: &Cell) -> Self {
        cell.0[0]
    }
    #[inline(always)]
    fn store(self, cell: &mut Cell) {
        cell.0[0] = self;
    }
    #[inline(always)]
    fn sqrt(self) -> Self {
        f32::sqrt(self)
    }
    #[inline(always)]
    fn trunc(self) -> Self {
        self as i32 as f32
    }
    #[inline(always)]
    fn min(self, other: Self) -> Self {
        if self < other { self } else { other }
    }
    #[inline(always)]
    fn max(self, other: Self) -> Self {
        if self > other { self } else { other }
    }
    #[inline(always)]
    fn less(self, other: Self) -> bool {
        self < other
    }
    #[inline(always)]
    fn select(mask: bool, yes: Self, no: Self) -> Self {
        if mask { yes } else { no }
    }
    #[inline(always)]
    fn both(a: bool, b: bool) -> bool {
        a & b
    }
    #[inline(always)]
    fn index(row: Self, stride: u32, column: Self) -> u32 {
        (row as i32 as u32).wrapping_mul(stride).wrapping_add(column as i32 as u32)
    }
    #[inline(always)]
    fn gather_pairs<const N: usize>(table: &[f32], index: u32, offsets: [u32; N]) -> [(Self, Self); N] {
        let first = index.min(highest_index(table, offsets)) as usize;
        offsets.map(|offset| (table[first + offset as usize], table[first + offset as usize + 1]))
    }
}

/// The highest index at which a pair can be read at every offset.
#[inline(always)]
fn highest_index<const N: usize>(table: &[f32], offsets: [u32; N]) -> u32 {
    let reach = offsets.into_iter().fold(0, u32::max) as usize + 2;
    assert!(table.len() >= reach);
    (table.len() - reach).min(u32::MAX as usize) as u32
}
