//! The products of a [`CellMatrix`] and of its transpose with a vector. Each reads the matrix once from end to end.

use super::cell_matrix::{CellMatrix, ROUND, Round};
use crate::pages::reserve_huge;
use crate::simd::{Isa, Kernel, Lanes, Pairs, fetch};

/// How many rounds ahead the values are fetched. A processor may drop a request when it has many under way, and would
/// then stall for a whole trip to memory, so every line is asked for twice.
const VALUES_AHEAD: [usize; 2] = [128, 32];
/// How many rounds ahead the slots are fetched. Four rounds share a cache line, so each line is asked for four times.
const SLOTS_AHEAD: usize = 208;

/// A vector with a value for each column must be at least one longer than the matrix is wide. A vector with a value for
/// each row is indexed by slot.
impl CellMatrix {
    /// Replaces `products` by `A vector`.
    pub(super) fn set_products(&self, isa: Isa, vector: &[f64], products: &mut Vec<f64>) {
        reserve_huge(products, self.slot_of_row.len());
        self.ones.iter().for_each(|(column, slots)| products.resize(slots.end, vector[*column]));
        assert_eq!(products.len(), self.slot_of_row.len());
        if vector.iter().any(|&value| value != 0.0) {
            isa.run(Products { matrix: self, vector, products });
        }
    }

    /// `sums += Aᵀ factors`, with each entry's values squared if `SQUARED`.
    ///
    /// The sums must have been started at their rounding offsets. Each cell's partial sums start from the present sums,
    /// so every term is rounded to the same quantum and the order of the rows does not matter.
    pub(super) fn add_rows<const SQUARED: bool>(&self, isa: Isa, factors: &[f64], sums: &mut [f64]) {
        assert!(factors.len() >= self.slot_of_row.len());
        isa.run(Sums::<SQUARED> { matrix: self, factors, sums });
    }
}

struct Products<'a> {
    matrix: &'a CellMatrix,
    vector: &'a [f64],
    products: &'a mut [f64],
}

impl Kernel for Products<'_> {
    type Output = ();
    #[inline(always)]
    fn run<L: Lanes>(self) {
        let Self { matrix, vector, products } = self;
        for cell in matrix.entries_by_cell() {
            let x = at_columns::<L::Pairs>(vector, cell.columns);
            for ((round, slots), later_slots) in cell.rounds.iter().zip(cell.slots).zip(cell.later_slots) {
                fetch_ahead(round, later_slots, products);
                let mut terms = L::Pairs::widen(&round.0[0]).times(x[0]);
                for (values, &x) in round.0[1..].iter().zip(&x[1..]) {
                    terms = L::Pairs::widen(values).mul_add(x, terms);
                }
                for (&slot, term) in slots.iter().zip(terms.each_sum()) {
                    // SAFETY: slots are below the number of rows, and the vector has been checked against it.
                    *unsafe { products.get_unchecked_mut(slot as usize) } += term;
                }
            }
        }
    }
}

struct Sums<'a, const SQUARED: bool> {
    matrix: &'a CellMatrix,
    factors: &'a [f64],
    sums: &'a mut [f64],
}

impl<const SQUARED: bool> Kernel for Sums<'_, SQUARED> {
    type Output = ();
    #[inline(always)]
    fn run<L: Lanes>(self) {
        let Self { matrix, factors, sums } = self;
        for (column, slots) in &matrix.ones {
            sums[*column] += rounded_sum(&factors[slots.clone()], sums[*column]);
        }
        for cell in matrix.entries_by_cell() {
            let starts = at_columns::<L::Pairs>(sums, cell.columns);
            let mut own = starts;
            for ((round, slots), later_slots) in cell.rounds.iter().zip(cell.slots).zip(cell.later_slots) {
                fetch_ahead(round, later_slots, factors);
                // SAFETY: as for the products.
                let factors = L::Pairs::double(slots.map(|slot| *unsafe { factors.get_unchecked(slot as usize) }));
                for (sum, values) in own.iter_mut().zip(&round.0) {
                    let values = L::Pairs::widen(values);
                    *sum = if SQUARED { values.times(values) } else { values }.mul_add(factors, *sum);
                }
            }
            for pair in 0..4 {
                let terms = own[pair].minus(starts[pair]).total();
                let sums = &mut sums[cell.columns[pair] as usize..][..2];
                (sums[0], sums[1]) = (sums[0] + terms[0], sums[1] + terms[1]);
            }
        }
    }
}

/// The sum of the terms, each rounded as if it were added to `start`.
#[inline(always)]
fn rounded_sum(terms: &[f64], start: f64) -> f64 {
    let mut sums = [start; 16];
    for terms in terms.chunks(sums.len()) {
        sums.iter_mut().zip(terms).for_each(|(sum, term)| *sum += term);
    }
    sums.iter().map(|sum| sum - start).sum()
}

/// The values of a vector at the two ends of each of a cell's four vertical edges.
#[inline(always)]
fn at_columns<P: Pairs>(vector: &[f64], columns: [u32; 4]) -> [P; 4] {
    let pair = |pair: usize| vector[columns[pair] as usize..].first_chunk().expect("the vector is padded");
    [P::repeat(pair(0)), P::repeat(pair(1)), P::repeat(pair(2)), P::repeat(pair(3))]
}

/// Asks for the memory that later rounds will need. The processor's own prefetching loses track of the matrix among the
/// scattered accesses.
#[inline(always)]
fn fetch_ahead(round: &Round, later_slots: &[u32; ROUND], by_slot: &[f64]) {
    for ahead in VALUES_AHEAD {
        let later = std::ptr::from_ref(round).wrapping_add(ahead);
        fetch(later);
        fetch(later.wrapping_byte_add(size_of::<Round>() / 2));
    }
    fetch(std::ptr::from_ref(later_slots).wrapping_add(SLOTS_AHEAD));
    later_slots.iter().for_each(|&slot| fetch(by_slot.as_ptr().wrapping_add(slot as usize)));
}
