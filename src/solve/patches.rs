//! A sparse matrix stored by patches of eight columns, such as the corners of a cell that many rays cross.
//!
//! A patch lists the rows that touch it. Its unknowns or sums stay in registers meanwhile, so a product streams through
//! the matrix and makes one scattered access for eight values. Patches may overlap. The matrix is their sum, plus
//! a one in a single column of each row, such as that of its station.
//!
//! During a product each row has a slot in a vector. Rows with the same such column get neighbouring slots, and so
//! should rows that share patches, which keeps the scattered accesses in the cache.

use std::ops::Range;

use crate::pages::reserve_huge;
use crate::simd::fetch;

/// The kernels take this many entries at a time. Empty ones fill a patch up to a multiple of it.
pub(super) const ROUND: usize = 4;
/// How many rounds ahead a product sees the slots. So many rounds of spare slots follow the last patch.
const LOOK_AHEAD: usize = 48;
/// Stands for the patch before a row's first.
const NONE: u32 = u32::MAX;
/// How many parts ahead the place of an entry is fetched into the cache.
const FILL_AHEAD: usize = 32;

/// The values of a round of entries: for each of the patch's four pairs of columns, each entry's pair. An entry is one
/// row's part of one patch.
#[derive(Debug, Clone, Copy, Default)]
#[repr(C, align(64))]
pub(super) struct Round(pub [[[f32; 2]; ROUND]; 4]);

#[derive(Debug, Clone, Copy)]
pub(super) struct Patch {
    /// The first column of each pair of neighbours. It is below the width.
    columns: [u32; 4],
    rounds: u32,
}

/// One patch as a product reads it.
pub(super) struct Stretch<'a> {
    pub columns: [u32; 4],
    pub rounds: &'a [Round],
    pub slots: &'a [[u32; ROUND]],
    /// The slots [`LOOK_AHEAD`] rounds on.
    pub later_slots: &'a [[u32; ROUND]],
}

/// The rows of a matrix that one rank holds.
#[derive(Debug, Default)]
pub struct Patches {
    pub(super) width: usize,
    pub(super) slot_of_row: Vec<u32>,
    /// Each column of ones, and the slots of the rows that have one there.
    pub(super) ones: Vec<(usize, Range<usize>)>,
    pub(super) patches: Vec<Patch>,
    /// The slot of each entry, patch by patch. It is below the number of rows, which the kernels rely on.
    pub(super) slots: Vec<u32>,
    pub(super) rounds: Vec<Round>,
    /// The largest size of a value.
    pub(super) largest: f32,
    /// The memory of a [`Plan`], kept for the next.
    parts: Vec<u32>,
}

/// What a row has beside its patches.
#[derive(Debug, Clone, Copy)]
pub struct Label {
    /// Rows may come in any order, but every number from zero up must come once.
    pub row: u32,
    pub column_of_one: u32,
    /// Orders the slots of rows with the same column of one.
    pub key: u32,
}

/// The first of two passes that build [`Patches`]: it notes the patch of each part of each row. Parts that follow one
/// another in one patch share an entry.
pub struct Plan<'a> {
    matrix: &'a mut Patches,
    /// The entries of each patch.
    sizes: Vec<u32>,
    rows: Vec<Label>,
}

impl Patches {
    /// Begins to replace the matrix, in its own memory, by one of about so many `parts`. Neighbouring patches should
    /// share many rows.
    pub fn plan(&mut self, patches: usize, parts: usize) -> Plan<'_> {
        assert!(patches < NONE as usize, "too many patches");

        reserve_huge(&mut self.parts, parts);
        Plan { matrix: self, sizes: vec![0; patches], rows: Vec::new() }
    }

    #[inline(always)]
    pub(super) fn stretches(&self) -> impl Iterator<Item = Stretch<'_>> {
        let (mut slots, mut rounds) = (self.slots.as_chunks().0, &self.rounds[..]);
        self.patches.iter().map(move |&Patch { columns, rounds: count }| {
            let count = count as usize;
            let stretch = Stretch {
                columns,
                rounds: &rounds[..count],
                slots: &slots[..count],
                later_slots: &slots[LOOK_AHEAD..][..count],
            };
            (slots, rounds) = (&slots[count..], &rounds[count..]);
            stretch
        })
    }
}

impl<'a> Plan<'a> {
    #[inline(always)]
    pub fn add_row(&mut self, label: Label, patches: &[u32]) {
        self.matrix.parts.extend_from_slice(patches);
        let (sizes, mut before) = (&mut self.sizes[..], NONE);
        for &patch in patches {
            sizes[patch as usize] += u32::from(std::mem::replace(&mut before, patch) != patch);
        }
        self.rows.push(label);
    }

    /// `columns` gives the first column of each of a patch's pairs.
    pub fn lay_out(self, width: usize, columns: impl Fn(usize) -> [u32; 4]) -> Filler<'a> {
        let Self { matrix, sizes: mut next, mut rows } = self;
        let total: usize = next.iter().map(|&size| (size as usize).next_multiple_of(ROUND)).sum();
        assert!(total.max(rows.len()) < u32::MAX as usize, "one rank's matrix passes 150 GB: use more ranks");
        // What is left of another matrix is overwritten below, but its slots must be in range at all times.
        if rows.len() < matrix.slot_of_row.len() {
            matrix.slots.clear();
        }
        (matrix.width, matrix.slot_of_row) = (width, vec![0; rows.len()]);
        rows.sort_unstable_by_key(|label| u64::from(label.column_of_one) << 32 | u64::from(label.key));
        (0..).zip(&rows).for_each(|(slot, label)| matrix.slot_of_row[label.row as usize] = slot);
        matrix.ones.clear();
        for alike in rows.chunk_by(|a, b| a.column_of_one == b.column_of_one) {
            let first = matrix.ones.last().map_or(0, |(_, slots)| slots.end);
            matrix.ones.push((alike[0].column_of_one as usize, first..first + alike.len()));
        }
        resize(&mut matrix.slots, total + LOOK_AHEAD * ROUND);
        resize(&mut matrix.rounds, total / ROUND);
        matrix.patches.clear();
        let mut end = 0;
        for (patch, next) in next.iter_mut().enumerate().filter(|(_, size)| **size > 0) {
            let (size, columns) = (std::mem::replace(next, end), columns(patch));
            assert!(columns.iter().all(|&column| (column as usize) < width));
            let rounds = size.div_ceil(ROUND as u32);
            matrix.patches.push(Patch { columns, rounds });
            end += rounds * ROUND as u32;
            let last = end as usize / ROUND - 1;
            (matrix.slots.as_chunks_mut().0[last], matrix.rounds[last]) = ([0; ROUND], Round::default());
        }
        Filler { matrix, next, part: 0, largest: [1f32.to_bits(); 8] }
    }
}

/// Leaves old values where it can, which spares writing new ones.
fn resize<T: Default + Clone>(values: &mut Vec<T>, length: usize) {
    if values.capacity() < length {
        reserve_huge(values, length);
    }
    values.resize(length, T::default());
}

/// The second pass: it takes the values of the same parts in the same order.
pub struct Filler<'a> {
    matrix: &'a mut Patches,
    /// The first free entry of each patch.
    next: Vec<u32>,
    part: usize,
    /// The bits of the largest sizes so far.
    largest: [u32; 8],
}

impl Filler<'_> {
    #[inline(always)]
    pub fn add_row(&mut self, row: u32, values: &[[f32; 8]]) {
        let slot = self.matrix.slot_of_row[row as usize];
        let (Patches { slots, rounds, parts, .. }, next) = (&mut *self.matrix, &mut self.next[..]);
        let (slots, rounds, parts) = (&mut slots[..], &mut rounds[..], &parts[self.part..]);
        let (mut before, mut entry, mut largest) = (NONE, [0.0f32; 8], self.largest);
        for (part, (&patch, values)) in parts[..values.len()].iter().zip(values).enumerate() {
            if let Some([near, .., far]) = parts.get(part + FILL_AHEAD..part + 2 * FILL_AHEAD) {
                fetch(next.as_ptr().wrapping_add(*far as usize));
                let place = next[*near as usize] as usize;
                fetch(slots.as_ptr().wrapping_add(place));
                let round = rounds.as_ptr().wrapping_add(place / ROUND);
                fetch(round);
                fetch(round.wrapping_byte_add(size_of::<Round>() / 2));
            }
            let is_new = u32::from(std::mem::replace(&mut before, patch) != patch);
            next[patch as usize] += is_new;
            for lane in 0..8 {
                entry[lane] = (1 - is_new) as f32 * entry[lane] + values[lane];
                largest[lane] = largest[lane].max(entry[lane].abs().to_bits());
            }
            let place = next[patch as usize] as usize - 1;
            slots[place] = slot;
            for (pairs, &pair) in rounds[place / ROUND].0.iter_mut().zip(entry.as_chunks().0) {
                pairs[place % ROUND] = pair;
            }
        }
        (self.part, self.largest) = (self.part + values.len(), largest);
    }

    pub fn finish(self) {
        assert_eq!(self.part, self.matrix.parts.len(), "the rows differ from the plan");
        self.matrix.largest = f32::from_bits(self.largest.into_iter().fold(0, u32::max));
    }
}
