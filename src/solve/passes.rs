//! Each reading of the matrix that the solver makes, for both ways of storing it.

use super::kernel::{self, Pass, Products};
use super::left::{RowUse, update_left};
use super::patches::Patches;
use super::rows::{BLOCK, Rows};
use super::system::Equations;
use crate::cluster::{ExactSum, World, rounding_offset, untied};
use crate::simd::{Isa, fetch};

/// How many rows ahead a slot is fetched into the cache.
const SLOTS_AHEAD: usize = 64;

/// One rank's rows of a matrix, however they are stored.
pub trait Sparse {
    fn count(&self) -> usize;
    fn width(&self) -> usize;
    /// The memory that a product has to read.
    fn bytes(&self) -> usize;
    /// Every row times a vector, which may be longer than the matrix is wide.
    fn multiply(&self, vector: &[f64]) -> Vec<f64>;

    /// Collective: the squared length of each weighted column. Where a value is stored in parts, it is an estimate.
    fn column_squares(&self, world: &World, isa: Isa, weights: &[f64]) -> Vec<f64>;
    /// How many times longer than that estimate a column can be.
    fn slack(&self) -> f64;
    /// `room` is memory that is kept from step to step.
    fn step(&self, isa: Isa, step: Fused<Equations>, room: &mut Vec<f64>);
}

/// One set of equations' part of an LSQR step: `left = A unknowns + keep left`, `sums += Aᵀ left` and
/// `square += left²`.
pub struct Fused<'a, Set> {
    pub set: Set,
    pub left: &'a mut [f64],
    pub keep: f64,
    pub unknowns: &'a [f64],
    pub sums: &'a mut [f64],
    pub square: &'a mut ExactSum,
}

/// Collective: sums of squares that `add` puts on top of an offset. No row adds more than `largest`² to a column.
fn summed_squares(world: &World, matrix: &dyn Sparse, largest: f64, add: impl FnOnce(&mut [f64])) -> Vec<f64> {
    let mut largest = [largest];
    world.max(&mut largest);
    let offset = rounding_offset(largest[0] * largest[0] * world.count(matrix.count()) as f64);
    let mut sums = vec![offset; matrix.width() + BLOCK - 1];
    add(&mut sums);
    sums.truncate(matrix.width());
    sums.iter_mut().for_each(|sum| *sum -= offset);
    world.sum(&mut sums);
    sums
}

impl Sparse for Rows {
    fn count(&self) -> usize {
        self.count()
    }

    fn width(&self) -> usize {
        self.width()
    }

    fn bytes(&self) -> usize {
        size_of_val(&self.starts[..]) + size_of_val(&self.columns[..]) + size_of_val(&self.values[..])
    }

    fn multiply(&self, vector: &[f64]) -> Vec<f64> {
        struct Multiply<'a>(&'a Rows, &'a [f64], &'a mut [f64]);
        impl Pass for Multiply<'_> {
            #[inline(always)]
            fn run<P: Products>(self, products: P) {
                for (row, product) in self.2.iter_mut().enumerate() {
                    *product = products.dot(self.0, row, self.1);
                }
            }
        }
        let (padded, mut result) = ([&vector[..self.width()], &[0.0; BLOCK]].concat(), vec![0.0; self.count()]);
        kernel::run(Isa::best(), Multiply(self, &padded, &mut result));
        result
    }

    fn column_squares(&self, world: &World, isa: Isa, weights: &[f64]) -> Vec<f64> {
        struct Largest<'a>(&'a Rows, &'a [f64], &'a mut f64);
        impl Pass for Largest<'_> {
            #[inline(always)]
            fn run<P: Products>(self, _: P) {
                for (row, weight) in self.1.iter().enumerate() {
                    let mut bits = [0; BLOCK];
                    for block in self.0.blocks(row).1 {
                        bits = std::array::from_fn(|lane| block[lane].abs().to_bits().max(bits[lane]));
                    }
                    *self.2 = self.2.max(f64::from(f32::from_bits(bits.into_iter().fold(0, u32::max))) * weight.abs());
                }
            }
        }
        struct Squares<'a>(&'a Rows, &'a [f64], &'a mut [f64]);
        impl Pass for Squares<'_> {
            #[inline(always)]
            fn run<P: Products>(self, products: P) {
                for (row, &weight) in self.1.iter().enumerate() {
                    products.add_squares(self.0, row, untied(weight * weight), self.2);
                }
            }
        }
        let mut largest = 0.0;
        kernel::run(isa, Largest(self, weights, &mut largest));
        summed_squares(world, self, largest, |sums| kernel::run(isa, Squares(self, weights, sums)))
    }

    fn slack(&self) -> f64 {
        1.0
    }

    /// One reading: a row is still in the cache when it is used the second time.
    fn step(&self, isa: Isa, step: Fused<Equations>, _: &mut Vec<f64>) {
        struct Once<'a>(&'a Rows, Fused<'a, Equations<'a>>);
        struct InPlace<'a, P>(P, &'a Rows, &'a [f64], &'a mut [f64]);
        impl<P: Products> RowUse for InPlace<'_, P> {
            #[inline(always)]
            fn product(&self, row: usize) -> f64 {
                self.0.dot(self.1, row, self.2)
            }

            #[inline(always)]
            fn add(&mut self, row: usize, factor: f64) {
                self.0.add(self.1, row, factor, self.3);
            }
        }
        impl Pass for Once<'_> {
            #[inline(always)]
            fn run<P: Products>(self, products: P) {
                let Fused { set, left, keep, unknowns, sums, square } = self.1;
                update_left(set, &mut InPlace(products, self.0, unknowns, sums), left, keep, square);
            }
        }
        kernel::run(isa, Once(self, step));
    }
}

/// A row has a column in at most about this many of its entries.
const MOST_PARTS: f64 = 64.0;

impl Sparse for Patches {
    fn count(&self) -> usize {
        self.slot_of_row.len()
    }

    fn width(&self) -> usize {
        self.width
    }

    fn bytes(&self) -> usize {
        size_of_val(&self.patches[..]) + size_of_val(&self.slots[..]) + size_of_val(&self.rounds[..])
    }

    fn multiply(&self, vector: &[f64]) -> Vec<f64> {
        let mut by_slot = Vec::new();
        self.set_products(Isa::best(), &[&vector[..self.width], &[0.0]].concat(), &mut by_slot);
        self.slot_of_row.iter().map(|&slot| by_slot[slot as usize]).collect()
    }

    /// The parts of a value are squared apart.
    fn column_squares(&self, world: &World, isa: Isa, weights: &[f64]) -> Vec<f64> {
        let mut heaviest =
            [weights.iter().fold(0.0, |heaviest: f64, weight| heaviest.max(weight.abs())), self.largest.into()];
        world.max(&mut heaviest);
        let mut factors = vec![0.0; self.count()];
        self.slot_of_row
            .iter()
            .zip(weights)
            .for_each(|(&slot, weight)| factors[slot as usize] = untied(weight * weight));
        summed_squares(world, self, self.slack() * heaviest[0] * heaviest[1], |sums| {
            self.add_rows::<true>(isa, &factors, sums)
        })
    }

    fn slack(&self) -> f64 {
        MOST_PARTS.sqrt()
    }

    /// Two readings, between which a vector holds first each row's product and then its factor.
    fn step(&self, isa: Isa, step: Fused<Equations>, by_slot: &mut Vec<f64>) {
        struct Between<'a>(Equations<'a>, &'a mut InSlots<'a>, &'a mut [f64], f64, &'a mut ExactSum);
        impl Pass for Between<'_> {
            #[inline(always)]
            fn run<P: Products>(self, _: P) {
                update_left(self.0, self.1, self.2, self.3, self.4);
            }
        }
        let Fused { set, left, keep, unknowns, sums, square } = step;
        self.set_products(isa, unknowns, by_slot);
        kernel::run(isa, Between(set, &mut InSlots { slot_of_row: &self.slot_of_row, by_slot }, left, keep, square));
        self.add_rows::<false>(isa, by_slot, sums);
    }
}

/// The rows of [`Patches`] between its two readings.
struct InSlots<'a> {
    slot_of_row: &'a [u32],
    by_slot: &'a mut [f64],
}

impl RowUse for InSlots<'_> {
    #[inline(always)]
    fn product(&self, row: usize) -> f64 {
        if let Some(&later) = self.slot_of_row.get(row + SLOTS_AHEAD) {
            fetch(self.by_slot.as_ptr().wrapping_add(later as usize));
        }
        self.by_slot[self.slot_of_row[row] as usize]
    }

    #[inline(always)]
    fn add(&mut self, row: usize, factor: f64) {
        self.by_slot[self.slot_of_row[row] as usize] = factor;
    }
}
