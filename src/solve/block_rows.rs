//! The ray matrix stored ray by ray, in blocks of four neighbouring columns.
//!
//! Mesh nodes are numbered down each vertical line, and a ray touches a few neighbouring nodes on every line that it
//! passes. One column index therefore serves four values, which saves memory and lets a product load four unknowns at
//! once.

use std::ops::Range;

use super::csr::Csr;
use crate::pages::reserve_huge;
use crate::simd::set_bits;

/// The number of columns in a block.
pub const BLOCK: usize = 4;
/// The kernels work on this many blocks in one round of their loops.
pub(super) const ROUND: usize = 4;

/// The rows of a matrix that one rank holds. Blocks of a row may overlap, but a column is non-zero in at most one.
#[derive(Debug, Clone, PartialEq)]
pub struct BlockRows {
    width: usize,
    /// The first block of each row, and the block count at the end.
    pub(super) starts: Vec<usize>,
    /// The first column of each block. It is below `width`, which the kernels rely on.
    pub(super) columns: Vec<u32>,
    pub(super) values: Vec<[f32; BLOCK]>,
}

impl BlockRows {
    pub fn new(width: usize) -> Self {
        Self { width, starts: vec![0], columns: Vec::new(), values: Vec::new() }
    }

    /// Empties the matrix and keeps its memory.
    pub fn reset(&mut self, width: usize) {
        self.width = width;
        self.starts.truncate(1);
        self.columns.clear();
        self.values.clear();
    }

    /// Makes room in an empty matrix for about so many blocks, on huge pages if they are many.
    pub fn reserve(&mut self, blocks: usize) {
        assert_eq!(self.count(), 0);
        reserve_huge(&mut self.columns, blocks);
        reserve_huge(&mut self.values, blocks);
    }

    /// Adds a block, which starts at `column`, to the row that is being built. Values past the last column must be
    /// zero.
    #[inline(always)]
    pub fn push(&mut self, column: usize, values: [f32; BLOCK]) {
        assert!(column < self.width);
        self.columns.push(column as u32);
        self.values.push(values);
    }

    /// Completes the row that is being built.
    #[inline]
    pub fn end_row(&mut self) {
        self.starts.push(self.columns.len());
    }

    /// As [`BlockRows::end_row`], after adding empty blocks up to a whole number of rounds. For long rows this is faster,
    /// because the kernels then have no remainder to branch on.
    #[inline]
    pub fn end_long_row(&mut self) {
        let start = self.starts[self.count()];
        let end = self.columns.len();
        if let Some(&column) = self.columns[start..].last() {
            self.columns.extend_from_slice(&[column; ROUND]);
            self.values.extend_from_slice(&[[0.0; BLOCK]; ROUND]);
            let padded = start + (end - start).next_multiple_of(ROUND);
            self.columns.truncate(padded);
            self.values.truncate(padded);
        }
        self.end_row();
    }

    pub fn count(&self) -> usize {
        self.starts.len() - 1
    }

    pub fn width(&self) -> usize {
        self.width
    }

    /// The first column and the values of each block of a row.
    #[inline(always)]
    pub(super) fn blocks(&self, row: usize) -> (&[u32], &[[f32; BLOCK]]) {
        let range = self.starts[row]..self.starts[row + 1];
        (&self.columns[range.clone()], &self.values[range])
    }
}

/// Converts [`BlockRows`] to the standard form, in which a row's columns rise and no value is zero.
///
/// The blocks of a row are put in order by marking their first columns in a bit set and reading it back, which is
/// several times faster than a sort.
pub struct CsrConverter {
    /// One bit for each column at which a block of the present row starts.
    marked_columns: Vec<u64>,
    /// One bit for each word of `marked_columns` that is not zero.
    marked_words: Vec<u64>,
    /// For each marked column, the place in the row of the block that starts there.
    block_at: Vec<u32>,
}

impl CsrConverter {
    pub fn new(width: usize) -> Self {
        let words = width.div_ceil(64);
        Self { marked_columns: vec![0; words], marked_words: vec![0; words.div_ceil(64)], block_at: vec![0; width] }
    }

    /// Some of the rows of `matrix`. Taken in the order of their first columns, the blocks of a row must have their
    /// non-zero values in rising columns, as they do in rows of rays.
    pub fn convert(&mut self, matrix: &BlockRows, rows: Range<usize>) -> Csr {
        let room = BLOCK * (matrix.starts[rows.end] - matrix.starts[rows.start]);
        let mut columns = vec![0; room];
        let mut values = vec![0.0; room];
        let mut row_starts = vec![0];
        let mut length = 0;
        for row in rows {
            let (first_columns, blocks) = matrix.blocks(row);
            self.mark(first_columns);
            for (group, words) in self.marked_words.iter_mut().enumerate() {
                for word in set_bits(std::mem::take(words)).map(|bit| 64 * group + bit) {
                    for first in set_bits(std::mem::take(&mut self.marked_columns[word])).map(|bit| 64 * word + bit) {
                        for (column, value) in (first as u32..).zip(blocks[self.block_at[first] as usize]) {
                            // A zero is overwritten by the next value.
                            columns[length] = column;
                            values[length] = value;
                            length += usize::from(value != 0.0);
                        }
                    }
                }
            }
            row_starts.push(length);
        }
        columns.truncate(length);
        values.truncate(length);
        Csr::new((row_starts.len() - 1, matrix.width), row_starts, columns, values)
    }

    /// The empty blocks that pad a row repeat the column of its last block. Going backwards, that block replaces them.
    fn mark(&mut self, first_columns: &[u32]) {
        for (place, &column) in first_columns.iter().enumerate().rev() {
            let word = column as usize / 64;
            self.block_at[column as usize] = place as u32;
            self.marked_columns[word] |= 1 << (column % 64);
            self.marked_words[word / 64] |= 1 << (word % 64);
        }
    }
}

impl BlockRows {
    pub fn to_csr(&self) -> Csr {
        CsrConverter::new(self.width).convert(self, 0..self.count())
    }
}
