//! Four pairs of `f64` values, for the solver's products.

/// Every instruction set rounds alike, so they all give the same bits.
pub trait Pairs: Copy {
    fn widen(values: &[[f32; 2]; 4]) -> Self;
    /// One pair four times.
    fn repeat(pair: &[f64; 2]) -> Self;
    /// Each value twice.
    fn double(values: [f64; 4]) -> Self;
    fn times(self, other: Self) -> Self;
    fn minus(self, other: Self) -> Self;
    /// `self * factor + term`, rounded once.
    fn mul_add(self, factor: Self, term: Self) -> Self;
    /// The sum within each pair.
    fn each_sum(self) -> [f64; 4];
    /// The sum of the pairs: of the first and third, plus that of the second and fourth.
    fn total(self) -> [f64; 2];
}

impl Pairs for [[f64; 2]; 4] {
    #[inline(always)]
    fn widen(values: &[[f32; 2]; 4]) -> Self {
        values.map(|pair| pair.map(f64::from))
    }
    #[inline(always)]
    fn repeat(pair: &[f64; 2]) -> Self {
        [*pair; 4]
    }
    #[inline(always)]
    fn double(values: [f64; 4]) -> Self {
        values.map(|value| [value; 2])
    }
    #[inline(always)]
    fn times(self, other: Self) -> Self {
        by_place(|pair, side| self[pair][side] * other[pair][side])
    }
    #[inline(always)]
    fn minus(self, other: Self) -> Self {
        by_place(|pair, side| self[pair][side] - other[pair][side])
    }
    #[inline(always)]
    fn mul_add(self, factor: Self, term: Self) -> Self {
        by_place(|pair, side| self[pair][side].mul_add(factor[pair][side], term[pair][side]))
    }
    #[inline(always)]
    fn each_sum(self) -> [f64; 4] {
        self.map(|[first, second]| first + second)
    }
    #[inline(always)]
    fn total(self) -> [f64; 2] {
        [0, 1].map(|side| (self[0][side] + self[2][side]) + (self[1][side] + self[3][side]))
    }
}

#[inline(always)]
fn by_place(value: impl Fn(usize, usize) -> f64) -> [[f64; 2]; 4] {
    std::array::from_fn(|pair| [value(pair, 0), value(pair, 1)])
}
