//! Turns ray paths into matrix rows on one mesh.
//!
//! Columns are the changes in ln Vp at the nodes, then those in ln Vs, then each station's P and S correction.

use super::design::Interior;
use crate::catalog::Wave;
use crate::model::Mesh;
use crate::ray::Sample;
use crate::solve::{BLOCK, Rows};

/// The nodes around one step between two levels of a line.
#[derive(Debug, Clone, Copy)]
struct Span {
    /// The upper node; the lower one is the next.
    node: u32,
    /// The lower node's share at the top of the step and its growth down the step, in twelfths, which hold every gap
    /// that a mesh has; and 12, or 0 outside the mesh.
    share: u8,
    growth: u8,
    total: u8,
}

pub struct Assembler<'a> {
    mesh: &'a Mesh,
    interior: Interior,
    spans: Vec<Span>,
    /// The open row, by node.
    sums: Vec<f32>,
    /// For each line, the first and last upper node that the open row has touched.
    reach: Vec<[u32; 2]>,
    touched: Vec<u32>,
}

const UNTOUCHED: [u32; 2] = [u32::MAX, 0];

impl<'a> Assembler<'a> {
    pub fn new(mesh: &'a Mesh) -> Self {
        let (lines, levels) = (mesh.lattice.lines(), mesh.lattice.levels());
        let mut spans = Vec::with_capacity(lines * levels);
        for line in 0..lines {
            let (nodes, start) = (mesh.nodes_of(line), spans.len());
            spans.resize(start + levels, Span { node: nodes.start as u32, share: 0, growth: 0, total: 0 });
            for node in nodes.start..nodes.end.saturating_sub(1) {
                let (top, bottom) = (mesh.level(node), mesh.level(node + 1));
                let growth = (12 / (bottom - top)) as u8;
                for level in top..bottom {
                    spans[start + level] =
                        Span { node: node as u32, share: growth * (level - top) as u8, growth, total: 12 };
                }
                spans[start + bottom..].iter_mut().for_each(|below| below.node = node as u32);
            }
        }
        let (sums, interior) = (vec![0.0; mesh.nodes() + 2 * BLOCK], Interior::of(&mesh.lattice.grid));
        Self { mesh, interior, spans, sums, reach: vec![UNTOUCHED; lines], touched: vec![0; lines + 1] }
    }

    pub fn width(&self, stations: usize) -> usize {
        2 * (self.mesh.nodes() + stations)
    }

    /// Adds `sign` times a ray's derivatives to the open row.
    pub fn add_ray(&mut self, path: &[Sample], sign: f32, count: &mut usize) {
        let (lattice, levels) = (&self.mesh.lattice, self.mesh.lattice.levels());
        for sample in path {
            let Some(level) = self.interior.level(sample) else { continue };
            let (step, fraction) = (level as i32 as usize, level - level as i32 as f32);
            let slowing = sample.time * sign * (-1.0 / 12.0);
            for (line, weight) in lattice.lines_around(sample.x, sample.y) {
                let span = self.spans[line * levels + step];
                let lower = f32::from(span.share) + fraction * f32::from(span.growth);
                let pair = &mut self.sums[span.node as usize..][..2];
                pair[0] += slowing * weight * (f32::from(span.total) - lower);
                pair[1] += slowing * weight * lower;
                let reach = &mut self.reach[line];
                self.touched[*count] = line as u32;
                *count += usize::from(reach[0] == UNTOUCHED[0]);
                *reach = [reach[0].min(span.node), reach[1].max(span.node)];
            }
        }
    }

    /// Moves the open row's `count` lines into the open row of `rows`, as columns of `wave`.
    pub fn flush(&mut self, count: usize, wave: Wave, rows: &mut Rows) {
        let first_column = wave as usize * self.mesh.nodes();
        for &line in &self.touched[..count] {
            let [first, last] = std::mem::replace(&mut self.reach[line as usize], UNTOUCHED);
            for node in (first as usize..last as usize + 2).step_by(BLOCK) {
                let block: &mut [f32; BLOCK] = self.sums[node..].first_chunk_mut().expect("the sums are padded");
                let values = std::mem::take(block);
                if values != [0.0; BLOCK] {
                    rows.push(first_column + node, values);
                }
            }
        }
    }

    /// Appends the row of one pick.
    pub fn add_row(&mut self, path: &[Sample], wave: Wave, station: u32, rows: &mut Rows) {
        let mut count = 0;
        self.add_ray(path, 1.0, &mut count);
        self.flush(count, wave, rows);
        rows.push(2 * (self.mesh.nodes() + station as usize) + wave as usize, [1.0, 0.0, 0.0, 0.0]);
        rows.end_row();
    }
}
