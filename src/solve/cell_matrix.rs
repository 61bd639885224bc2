//! The ray matrix of a large study, stored one mesh cell after another.
//!
//! Each cell lists the rays that cross it, with their derivatives by the cell's eight corner nodes. While a product
//! works on a cell, those eight unknowns (or sums) stay in registers. The product therefore streams through the matrix
//! and makes only one scattered memory access for eight values.
//!
//! - An *entry* is one ray's eight values in one cell. Neighbouring cells share nodes, so an element of the matrix is
//!   the sum of several entries' values.
//! - Each row also has a 1 in one further column, that of its station correction.
//! - A row's *slot* is its place in the vector of products. Rays to one station get neighbouring slots, in order of
//!   azimuth, so that the rays of a cell find their slots in the cache.
//!
//! The matrix is built in two passes over the rays: [`CellCounter`] counts the entries of each cell, and [`CellFiller`] stores
//! them.

use std::ops::Range;

use crate::pages::reserve_huge;
use crate::simd::fetch;

/// The kernels work on this many entries in one round of their loops. Each cell is padded to whole rounds with empty
/// entries.
pub(super) const ROUND: usize = 4;
/// A product fetches the slots of the entries this many rounds ahead into the cache. As many rounds of spare slots
/// follow the last cell.
const LOOK_AHEAD: usize = 48;
/// The number of no cell.
const NONE: u32 = u32::MAX;
/// While the matrix is filled, the place of the ray point this many points ahead is fetched into the cache.
const FILL_AHEAD: usize = 32;

/// The values of one round of entries. The indices are the cell's vertical edge (four), the entry, and the upper or
/// lower node of that edge.
#[derive(Debug, Clone, Copy, Default)]
#[repr(C, align(64))]
pub(super) struct Round(pub [[[f32; 2]; ROUND]; 4]);

#[derive(Debug, Clone, Copy)]
pub(super) struct Cell {
    /// The column of the upper node on each of the four vertical edges. The lower node has the next column.
    columns: [u32; 4],
    rounds: u32,
}

/// The entries of one cell, as a product reads them.
pub(super) struct CellEntries<'a> {
    pub columns: [u32; 4],
    pub rounds: &'a [Round],
    pub slots: &'a [[u32; ROUND]],
    /// The slots [`LOOK_AHEAD`] rounds on.
    pub later_slots: &'a [[u32; ROUND]],
}

/// The rows of a matrix that one rank holds.
#[derive(Debug, Default)]
pub struct CellMatrix {
    pub(super) width: usize,
    pub(super) slot_of_row: Vec<u32>,
    /// Each station-correction column, with the slots of the rows that have a 1 there.
    pub(super) ones: Vec<(usize, Range<usize>)>,
    pub(super) cells: Vec<Cell>,
    /// The slot of each entry, cell by cell. It is below the number of rows, which the kernels' unsafe code relies on.
    pub(super) slots: Vec<u32>,
    pub(super) rounds: Vec<Round>,
    /// The largest absolute value.
    pub(super) largest: f32,
    /// The cell of each ray point, as [`CellCounter`] noted it. The memory is kept for the next matrix.
    parts: Vec<u32>,
}

/// What decides a row's slot.
#[derive(Debug, Clone, Copy)]
pub struct RowLabel {
    /// The row's number. Rows may be added in any order, but every number from zero up must come once.
    pub row: u32,
    pub column_of_one: u32,
    /// Orders the slots of the rows that have the same `column_of_one`.
    pub key: u32,
}

/// The first pass of building a [`CellMatrix`]: it notes the cell of each point of each ray. Consecutive points in one
/// cell share an entry.
pub struct CellCounter<'a> {
    matrix: &'a mut CellMatrix,
    /// The number of entries of each cell.
    sizes: Vec<u32>,
    rows: Vec<RowLabel>,
}

impl CellMatrix {
    /// Starts to build a new matrix in the memory of the old one, for about so many ray `parts`. Products are fastest
    /// if cells with neighbouring numbers share many rays.
    pub fn plan(&mut self, cells: usize, parts: usize) -> CellCounter<'_> {
        assert!(cells < NONE as usize, "too many cells");

        reserve_huge(&mut self.parts, parts);
        CellCounter { matrix: self, sizes: vec![0; cells], rows: Vec::new() }
    }

    #[inline(always)]
    pub(super) fn entries_by_cell(&self) -> impl Iterator<Item = CellEntries<'_>> {
        let mut slots = self.slots.as_chunks().0;
        let mut rounds = &self.rounds[..];
        self.cells.iter().map(move |&Cell { columns, rounds: count }| {
            let count = count as usize;
            let entries = CellEntries {
                columns,
                rounds: &rounds[..count],
                slots: &slots[..count],
                later_slots: &slots[LOOK_AHEAD..][..count],
            };
            slots = &slots[count..];
            rounds = &rounds[count..];
            entries
        })
    }
}

impl<'a> CellCounter<'a> {
    #[inline(always)]
    pub fn add_row(&mut self, label: RowLabel, cells: &[u32]) {
        self.matrix.parts.extend_from_slice(cells);
        let sizes = &mut self.sizes[..];
        let mut before = NONE;
        for &cell in cells {
            sizes[cell as usize] += u32::from(std::mem::replace(&mut before, cell) != cell);
        }
        self.rows.push(label);
    }

    /// Ends the first pass: gives each row its slot and each cell its room. `columns` returns the columns of a cell's
    /// four upper nodes.
    pub fn lay_out(self, width: usize, columns: impl Fn(usize) -> [u32; 4]) -> CellFiller<'a> {
        let Self { matrix, sizes: mut next, mut rows } = self;
        let total: usize = next.iter().map(|&size| (size as usize).next_multiple_of(ROUND)).sum();
        assert!(total.max(rows.len()) < u32::MAX as usize, "one rank's matrix passes 150 GB: use more ranks");
        // The old matrix's slots are overwritten below, but none may ever be out of range for the new one.
        if rows.len() < matrix.slot_of_row.len() {
            matrix.slots.clear();
        }
        matrix.width = width;
        matrix.slot_of_row = vec![0; rows.len()];
        rows.sort_unstable_by_key(|label| u64::from(label.column_of_one) << 32 | u64::from(label.key));
        (0..).zip(&rows).for_each(|(slot, label)| matrix.slot_of_row[label.row as usize] = slot);
        matrix.ones.clear();
        for alike in rows.chunk_by(|a, b| a.column_of_one == b.column_of_one) {
            let first = matrix.ones.last().map_or(0, |(_, slots)| slots.end);
            matrix.ones.push((alike[0].column_of_one as usize, first..first + alike.len()));
        }
        resize(&mut matrix.slots, total + LOOK_AHEAD * ROUND);
        resize(&mut matrix.rounds, total / ROUND);
        matrix.cells.clear();
        let mut end = 0;
        for (cell, next) in next.iter_mut().enumerate().filter(|(_, size)| **size > 0) {
            let size = std::mem::replace(next, end);
            let columns = columns(cell);
            assert!(columns.iter().all(|&column| (column as usize) < width));
            let rounds = size.div_ceil(ROUND as u32);
            matrix.cells.push(Cell { columns, rounds });
            end += rounds * ROUND as u32;
            let last = end as usize / ROUND - 1;
            matrix.slots.as_chunks_mut().0[last] = [0; ROUND];
            matrix.rounds[last] = Round::default();
        }
        CellFiller { matrix, next, part: 0, largest: [1f32.to_bits(); 8] }
    }
}

/// Sets the length without clearing the old values, which are about to be overwritten anyway.
fn resize<T: Default + Clone>(values: &mut Vec<T>, length: usize) {
    if values.capacity() < length {
        reserve_huge(values, length);
    }
    values.resize(length, T::default());
}

/// The second pass of building a [`CellMatrix`]: it takes the derivatives at the same ray points, in the same order.
pub struct CellFiller<'a> {
    matrix: &'a mut CellMatrix,
    /// The first free entry of each cell.
    next: Vec<u32>,
    part: usize,
    /// The bits of the largest absolute value so far, for each of the eight nodes.
    largest: [u32; 8],
}

impl CellFiller<'_> {
    #[inline(always)]
    pub fn add_row(&mut self, row: u32, values: &[[f32; 8]]) {
        let slot = self.matrix.slot_of_row[row as usize];
        let CellMatrix { slots, rounds, parts, .. } = &mut *self.matrix;
        let next = &mut self.next[..];
        let slots = &mut slots[..];
        let rounds = &mut rounds[..];
        let parts = &parts[self.part..];
        let mut before = NONE;
        let mut entry = [0.0f32; 8];
        let mut largest = self.largest;
        for (part, (&cell, values)) in parts[..values.len()].iter().zip(values).enumerate() {
            if let Some([near, .., far]) = parts.get(part + FILL_AHEAD..part + 2 * FILL_AHEAD) {
                fetch(next.as_ptr().wrapping_add(*far as usize));
                let place = next[*near as usize] as usize;
                fetch(slots.as_ptr().wrapping_add(place));
                let round = rounds.as_ptr().wrapping_add(place / ROUND);
                fetch(round);
                fetch(round.wrapping_byte_add(size_of::<Round>() / 2));
            }
            let is_new = u32::from(std::mem::replace(&mut before, cell) != cell);
            next[cell as usize] += is_new;
            for lane in 0..8 {
                entry[lane] = (1 - is_new) as f32 * entry[lane] + values[lane];
                largest[lane] = largest[lane].max(entry[lane].abs().to_bits());
            }
            let place = next[cell as usize] as usize - 1;
            slots[place] = slot;
            for (pairs, &pair) in rounds[place / ROUND].0.iter_mut().zip(entry.as_chunks().0) {
                pairs[place % ROUND] = pair;
            }
        }
        self.part += values.len();
        self.largest = largest;
    }

    pub fn finish(self) {
        assert_eq!(self.part, self.matrix.parts.len(), "the rows differ from the plan");
        self.matrix.largest = f32::from_bits(self.largest.into_iter().fold(0, u32::max));
    }
}
