//! One row of derivatives, while it is being summed.

use crate::solve::{BLOCK, BlockRows};

/// Sums derivatives by column, in any order, and hands them on in blocks.
pub struct Row {
    /// Everything that is added is multiplied by this.
    pub sign: f64,
    sums: Vec<[f64; BLOCK]>,
    is_touched: Vec<bool>,
    touched: Vec<usize>,
}

impl Row {
    pub fn new(width: usize) -> Self {
        let blocks = width.div_ceil(BLOCK);
        Self { sign: 1.0, sums: vec![[0.0; BLOCK]; blocks], is_touched: vec![false; blocks], touched: Vec::new() }
    }

    #[inline]
    pub fn add(&mut self, column: usize, value: f64) {
        let block = column / BLOCK;
        self.sums[block][column % BLOCK] += self.sign * value;
        if !std::mem::replace(&mut self.is_touched[block], true) {
            self.touched.push(block);
        }
    }

    /// Appends the row to `rows`, and begins the next.
    pub fn finish(&mut self, rows: &mut BlockRows) {
        for block in self.touched.drain(..) {
            self.is_touched[block] = false;
            rows.push(BLOCK * block, std::mem::take(&mut self.sums[block]).map(|sum| sum as f32));
        }
        rows.end_row();
    }
}
