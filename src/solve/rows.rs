//! Sparse rows, stored as short runs of neighbouring columns.

use std::ops::Range;

/// Columns per run. A ray touches a few neighbouring nodes on each vertical line of a mesh, so one index serves four
/// values, and products need no gathers.
pub const BLOCK: usize = 4;

/// The rows of a matrix that one rank holds. Blocks of a row may overlap, but a column is non-zero in at most one.
#[derive(Debug, Clone, PartialEq)]
pub struct Rows {
    width: usize,
    /// The first block of each row, and the block count at the end.
    starts: Vec<usize>,
    /// The first column of each block. It is below `width`, which the kernels rely on.
    columns: Vec<u32>,
    values: Vec<[f32; BLOCK]>,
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

    pub fn count(&self) -> usize {
        self.starts.len() - 1
    }

    pub fn width(&self) -> usize {
        self.width
    }

    pub fn non_zeros(&self) -> usize {
        let count = |values: &[f32]| values.iter().map(|&value| u32::from(value != 0.0)).sum::<u32>() as usize;
        self.values.as_flattened().chunks(1 << 20).map(count).sum()
    }

    /// The memory that a product has to read.
    pub fn bytes(&self) -> usize {
        size_of_val(&self.starts[..]) + size_of_val(&self.columns[..]) + size_of_val(&self.values[..])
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

    /// Some rows in compressed sparse row form, as other programs read it: where each row ends, then columns and
    /// values. The columns of a row are distinct but not sorted. The buffers are overwritten.
    pub fn compress(&self, rows: Range<usize>, ends: &mut Vec<i64>, columns: &mut Vec<i32>, values: &mut Vec<f32>) {
        let room = BLOCK * (self.starts[rows.end] - self.starts[rows.start]);
        columns.resize(room, 0);
        values.resize(room, 0.0);
        ends.clear();
        let mut next = 0;
        for row in rows {
            let blocks = self.blocks(row);
            for (&first, block) in blocks.0.iter().zip(blocks.1) {
                let (columns, values) = (&mut columns[next..next + BLOCK], &mut values[next..next + BLOCK]);
                let mut kept = 0;
                for (column, &value) in (first as i32..).zip(block) {
                    (columns[kept % BLOCK], values[kept % BLOCK]) = (column, value);
                    kept += usize::from(value != 0.0);
                }
                next += kept;
            }
            ends.push(next as i64);
        }
        columns.truncate(next);
        values.truncate(next);
    }
}
