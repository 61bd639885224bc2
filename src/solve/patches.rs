//! A sparse matrix stored by patches of eight columns, such as the corners of a cell that many rays cross.
//!
//! A patch lists the rows that touch it. Its unknowns or sums stay in registers meanwhile, so a product streams through
//! the matrix and makes one scattered access for eight values. The matrix is the sum of its patches, which may overlap.
//!
//! During a product each row has a slot in a vector. Rows that share patches get neighbouring slots, which keeps the
//! scattered accesses in the cache.

use super::pages::reserve_huge;
use crate::simd::fetch;

/// The kernels take this many entries at a time. Empty ones fill a patch up to a multiple of it.
pub(super) const ROUND: usize = 4;
/// Stands for the patch before a row's first.
const NONE: u32 = u32::MAX;
/// How many parts ahead the place of an entry is fetched into the cache.
const FILL_AHEAD: usize = 32;

/// One row's values in one patch: a pair for each of its four pairs of columns.
#[derive(Debug, Clone, Copy, Default)]
#[repr(C, align(32))]
pub(super) struct Entry(pub [f32; 8]);

#[derive(Debug, Clone, Copy)]
pub(super) struct Patch {
    /// The first column of each pair of neighbours. It is below the width.
    columns: [u32; 4],
    entries: u32,
}

/// The rows of a matrix that one rank holds.
#[derive(Debug, Default)]
pub struct Patches {
    pub(super) width: usize,
    pub(super) slot_of_row: Vec<u32>,
    pub(super) patches: Vec<Patch>,
    /// The slot of each entry, patch by patch. It is below the number of rows, which the kernels rely on.
    pub(super) slots: Vec<u32>,
    pub(super) entries: Vec<Entry>,
    /// The largest size of a value.
    pub(super) largest: f32,
    /// The memory of a [`Plan`], kept for the next.
    parts: Vec<u32>,
}

/// The first of two passes that build [`Patches`]: it notes the patch of each part of each row. Parts that follow one
/// another in one patch share an entry.
pub struct Plan<'a> {
    matrix: &'a mut Patches,
    /// The entries of each patch.
    sizes: Vec<u32>,
    /// Each row's key and number.
    rows: Vec<(u64, u32)>,
}

impl Patches {
    /// Begins to replace the matrix, in its own memory, by one of about so many `parts`. Neighbouring patches should
    /// share many rows.
    pub fn plan(&mut self, patches: usize, parts: usize) -> Plan<'_> {
        assert!(patches < NONE as usize, "too many patches");

        reserve_huge(&mut self.parts, parts);
        Plan { matrix: self, sizes: vec![0; patches], rows: Vec::new() }
    }

    /// Each patch's columns, and its slots and entries in rounds.
    #[inline(always)]
    pub(super) fn rounds(&self) -> impl Iterator<Item = ([u32; 4], &[[u32; ROUND]], &[[Entry; ROUND]])> {
        let (slots, entries, mut end) = (self.slots.as_chunks().0, self.entries.as_chunks().0, 0);
        self.patches.iter().map(move |patch| {
            let start = end;
            end += patch.entries as usize / ROUND;
            (patch.columns, &slots[start..end], &entries[start..end])
        })
    }
}

impl<'a> Plan<'a> {
    /// Rows get their slots in the order of their keys.
    #[inline(always)]
    pub fn add_row(&mut self, patches: &[u32], key: u64) {
        self.matrix.parts.extend_from_slice(patches);
        let (sizes, mut before) = (&mut self.sizes[..], NONE);
        for &patch in patches {
            sizes[patch as usize] += u32::from(std::mem::replace(&mut before, patch) != patch);
        }
        self.rows.push((key, self.rows.len() as u32));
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
        rows.sort_unstable_by_key(|(key, _)| *key);
        (0..).zip(rows).for_each(|(slot, (_, row))| matrix.slot_of_row[row as usize] = slot);
        resize(&mut matrix.slots, total);
        resize(&mut matrix.entries, total);
        matrix.patches.clear();
        let mut end = 0;
        for (patch, next) in next.iter_mut().enumerate().filter(|(_, size)| **size > 0) {
            let (size, columns) = (std::mem::replace(next, end), columns(patch));
            assert!(columns.iter().all(|&column| (column as usize) < width));
            let entries = size.next_multiple_of(ROUND as u32);
            matrix.patches.push(Patch { columns, entries });
            let spare = (end + size) as usize..(end + entries) as usize;
            matrix.slots[spare.clone()].fill(0);
            matrix.entries[spare].fill(Entry::default());
            end += entries;
        }
        Filler { matrix, next, part: 0, row: 0, largest: [0; 8] }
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
    row: usize,
    /// The bits of the largest sizes so far.
    largest: [u32; 8],
}

impl Filler<'_> {
    #[inline(always)]
    pub fn add_row(&mut self, values: &[[f32; 8]]) {
        let slot = self.matrix.slot_of_row[self.row];
        let (Patches { slots, entries, parts, .. }, next) = (&mut *self.matrix, &mut self.next[..]);
        let (slots, entries, parts) = (&mut slots[..], &mut entries[..], &parts[self.part..]);
        let (mut before, mut entry, mut largest) = (NONE, [0.0f32; 8], self.largest);
        for (part, (&patch, values)) in parts[..values.len()].iter().zip(values).enumerate() {
            if let Some([near, .., far]) = parts.get(part + FILL_AHEAD..part + 2 * FILL_AHEAD) {
                fetch(next.as_ptr().wrapping_add(*far as usize));
                fetch(slots.as_ptr().wrapping_add(next[*near as usize] as usize));
                fetch(entries.as_ptr().wrapping_add(next[*near as usize] as usize));
            }
            let is_new = u32::from(std::mem::replace(&mut before, patch) != patch);
            next[patch as usize] += is_new;
            for lane in 0..8 {
                entry[lane] = (1 - is_new) as f32 * entry[lane] + values[lane];
                largest[lane] = largest[lane].max(entry[lane].abs().to_bits());
            }
            let place = next[patch as usize] as usize - 1;
            (slots[place], entries[place]) = (slot, Entry(entry));
        }
        (self.part, self.row, self.largest) = (self.part + values.len(), self.row + 1, largest);
    }

    pub fn finish(self) {
        assert_eq!(
            (self.part, self.row),
            (self.matrix.parts.len(), self.matrix.slot_of_row.len()),
            "the rows differ from the plan"
        );
        self.matrix.largest = f32::from_bits(self.largest.into_iter().fold(0, u32::max));
    }
}
