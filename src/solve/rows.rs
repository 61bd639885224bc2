//! Sparse rows, stored as short runs of neighbouring columns.

use std::ops::Range;

use serde::{Deserialize, Serialize};

use crate::cluster::as_bytes;
use crate::pages::reserve_huge;

/// Columns per run. A ray touches a few neighbouring nodes on each vertical line of a mesh, so one index serves four
/// values, and products need no gathers.
pub const BLOCK: usize = 4;
/// The kernels take this many blocks at a time.
pub(super) const ROUND: usize = 4;

/// The rows of a matrix that one rank holds. Blocks of a row may overlap, but a column is non-zero in at most one.
#[derive(Debug, Clone, PartialEq)]
pub struct Rows {
    width: usize,
    /// The first block of each row, and the block count at the end.
    pub(super) starts: Vec<usize>,
    /// The first column of each block. It is below `width`, which the kernels rely on.
    pub(super) columns: Vec<u32>,
    pub(super) values: Vec<[f32; BLOCK]>,
}

impl Rows {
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

    /// Adds the values of `column` and the next columns to the open row. Values past the last column must be zero.
    #[inline(always)]
    pub fn push(&mut self, column: usize, values: [f32; BLOCK]) {
        assert!(column < self.width);
        self.columns.push(column as u32);
        self.values.push(values);
    }

    #[inline]
    pub fn end_row(&mut self) {
        self.starts.push(self.columns.len());
    }

    /// Ends a long row with empty blocks up to a whole number of rounds, which spares the kernels a branch that the
    /// processor cannot foresee.
    #[inline]
    pub fn end_long_row(&mut self) {
        let (start, end) = (self.starts[self.count()], self.columns.len());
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

    pub fn compress(&self, rows: Range<usize>) -> Compressed {
        let room = BLOCK * (self.starts[rows.end] - self.starts[rows.start]);
        let (mut ends, mut columns, mut values, mut next) =
            (Vec::with_capacity(rows.len()), vec![0; room], vec![0.0; room], 0);
        for (firsts, blocks) in rows.map(|row| self.blocks(row)) {
            for (&first, block) in firsts.iter().zip(blocks) {
                columns[next..next + BLOCK].copy_from_slice(&[0, 1, 2, 3].map(|lane| first as i32 + lane));
                values[next..next + BLOCK].copy_from_slice(block);
                next += filled_length(block);
            }
            ends.push(next);
        }
        columns.truncate(next);
        values.truncate(next);
        Compressed { ends, columns, values }
    }

    #[inline(always)]
    pub(super) fn blocks(&self, row: usize) -> (&[u32], &[[f32; BLOCK]]) {
        let range = self.starts[row]..self.starts[row + 1];
        (&self.columns[range.clone()], &self.values[range])
    }

    /// The non-zero columns and values of a row, in the order in which they were added.
    pub fn entries(&self, row: usize) -> impl Iterator<Item = (usize, f32)> + '_ {
        let (columns, values) = self.blocks(row);
        let all = columns.iter().zip(values).flat_map(|(&first, values)| (first as usize..).zip(*values));
        all.filter(|&(_, value)| value != 0.0)
    }

    /// The row times a vector with one value for each column.
    pub fn dot(&self, row: usize, vector: &[f64]) -> f64 {
        let (columns, values) = self.blocks(row);
        let block = |(&first, values): (&u32, &[f32; BLOCK])| -> f64 {
            values.iter().zip(&vector[first as usize..]).map(|(&value, x)| f64::from(value) * x).sum()
        };
        columns.iter().zip(values).map(block).sum()
    }
}

/// The length of a block without the zeros at its end.
#[inline(always)]
fn filled_length(block: &[f32; BLOCK]) -> usize {
    let [a, b, c, d] = block.map(|value| value.to_bits() << 1);
    usize::from(a | b | c | d != 0) + usize::from(b | c | d != 0) + usize::from(c | d != 0) + usize::from(d != 0)
}

/// Rows in compressed sparse row form, as other programs read it. A row's columns are not sorted, and a few values are
/// zero.
#[derive(Debug, Serialize, Deserialize)]
pub struct Compressed {
    /// How many values there are up to the end of each row.
    pub ends: Vec<usize>,
    #[serde(with = "as_bytes")]
    pub columns: Vec<i32>,
    #[serde(with = "as_bytes")]
    pub values: Vec<f32>,
}
