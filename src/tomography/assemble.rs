//! Turns ray paths into matrix rows on one mesh.
//!
//! Columns are the changes in ln Vp at the nodes, then those in ln Vs, then each station's P and S correction.

use super::design::Interior;
use crate::catalog::Wave;
use crate::model::{Mesh, split};
use crate::ray::Sample;
use crate::solve::{BLOCK, Rows};

/// The nodes around one step between two levels of a line.
#[derive(Debug, Clone, Copy)]
struct Span {
    /// The upper node; the lower one is the next.
    node: u32,
    /// Its row in [`SHARES`].
    shares: u8,
}

/// For a step that lies `place` levels into a gap of `gap`, at row `4 (gap - 1) + place`: the upper and the lower node's
/// share at the top of the step, and their growth down it. Row 1 is zero, for steps outside the mesh.
const SHARES: [[f32; 4]; 16] = {
    let (mut table, mut row) = ([[0.0; 4]; 16], 0);
    while row < 16 {
        let (gap, place) = ((row / 4 + 1) as f32, (row % 4) as f32);
        if place < gap {
            table[row] = [1.0 - place / gap, place / gap, -1.0 / gap, 1.0 / gap];
        }
        row += 1;
    }
    table
};
const OUTSIDE: u8 = 1;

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
            spans.resize(start + levels, Span { node: nodes.start as u32, shares: OUTSIDE });
            for node in nodes.start..nodes.end.saturating_sub(1) {
                let (top, bottom) = (mesh.level(node), mesh.level(node + 1));

                for level in top..bottom {
                    spans[start + level] =
                        Span { node: node as u32, shares: (4 * (bottom - top - 1) + level - top) as u8 };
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

    /// Adds `sign` times a ray's derivatives to the open row, which has touched `count` lines. Returns the new count.
    fn add_ray(&mut self, path: &[Sample], sign: f32, mut count: usize) -> usize {
        let (finder, levels, interior) = (self.mesh.lattice.finder(), self.mesh.lattice.levels(), self.interior);
        let (spans, sums, reaches, touched) =
            (&self.spans[..], &mut self.sums[..], &mut self.reach[..], &mut self.touched[..]);
        for sample in path {
            let Some(level) = interior.level(sample) else { continue };
            let ((step, fraction), slowing) = (split(level), -sign * sample.time);
            for (line, weight) in finder.lines_around(sample.x, sample.y) {
                let Span { node, shares } = spans[line * levels + step];
                let [upper, lower, upper_growth, lower_growth] = SHARES[usize::from(shares) % 16];
                let pair = &mut sums[node as usize..node as usize + 2];
                pair[0] += slowing * weight * (upper + fraction * upper_growth);
                pair[1] += slowing * weight * (lower + fraction * lower_growth);
                let [first, last] = reaches[line];
                touched[count] = line as u32;
                count += usize::from(first == UNTOUCHED[0]);
                reaches[line] = [first.min(node), last.max(node)];
            }
        }
        count
    }

    /// Moves the open row's `count` lines into the open row of `rows`, as columns of `wave`.
    fn flush(&mut self, count: usize, wave: Wave, rows: &mut Rows) {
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

    /// Adds the derivatives of the first ray's time less the second's to the open row.
    pub fn add_difference(&mut self, [first, second]: [&[Sample]; 2], wave: Wave, rows: &mut Rows) {
        let count = self.add_ray(first, 1.0, 0);
        let count = self.add_ray(second, -1.0, count);
        self.flush(count, wave, rows);
    }

    /// Appends the row of one pick.
    pub fn add_row(&mut self, path: &[Sample], wave: Wave, station: u32, rows: &mut Rows) {
        let count = self.add_ray(path, 1.0, 0);
        self.flush(count, wave, rows);
        rows.push(2 * (self.mesh.nodes() + station as usize) + wave as usize, [1.0, 0.0, 0.0, 0.0]);
        rows.end_long_row();
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::cluster::World;
    use crate::geo::{Frame, Point};
    use crate::model::{Field, Grid, Lattice};
    use crate::ray::{Medium, Request, Tracer};
    use crate::tomography::MeshModel;
    use crate::tomography::inversion::on_grid;

    #[test]
    fn entries_match_finite_differences_of_traced_times() {
        let grid = Grid::covering([[-30.0, 30.0], [-30.0, 30.0], [-2.0, 24.0]], [0.5, 0.5, 2.0]).unwrap();
        let profile = crate::testing::profile(&[(0.0, 4.5), (9.0, 5.6), (9.0, 6.0), (30.0, 7.0)]);
        let medium =
            Medium::new(Frame::new(10.0, 20.0), &profile, vec![Point { x: 21.0, y: 9.5, z: -0.7 }], -2.0, 60.0);
        let ray = [Request { source: Point { x: -17.0, y: -6.2, z: 13.4 }, station: 0, wave: Wave::S }];
        for azimuth in [0.0, 22.0] {
            // Sparse rays leave gaps of several levels between nodes.
            let lattice = Lattice::new(grid, 8.0, azimuth);
            let density: Vec<f32> =
                (0..lattice.lines() * lattice.levels()).map(|site| 1.0 / (1 + site % 5) as f32).collect();
            let mesh = Mesh::following(lattice, &density, 0.9);
            let field = |column: usize, change: f64| -> Field {
                let values = (0..2 * mesh.nodes()).map(|other| if other == column { change } else { 0.0 }).collect();
                on_grid(&World::solo(), grid, &[MeshModel { mesh: mesh.clone(), values }], |_, _, _| ())
            };
            let (unchanged, mut rows) = (field(0, 0.0), Rows::new(2 * mesh.nodes() + 2));
            let mut tracer = Tracer::bending(&medium, &unchanged, [3.0, 2.0]);
            let time = tracer.trace(&ray)[0].time_s;
            Assembler::new(&mesh).add_row(tracer.path(0), Wave::S, 0, &mut rows);
            let mut entries: Vec<(usize, f32)> = rows.entries(0).collect();
            assert_eq!(entries.pop(), Some((2 * mesh.nodes() + 1, 1.0)));
            assert!((entries.iter().map(|entry| f64::from(entry.1)).sum::<f64>() / time + 1.0).abs() < 0.002);
            for (column, value) in entries {
                let [faster, slower] = [0.01, -0.01]
                    .map(|change| Tracer::bending(&medium, &field(column, change), [3.0, 2.0]).trace(&ray)[0].time_s);
                let expected = (faster - slower) / 0.02;
                assert!((f64::from(value) - expected).abs() < 0.015, "column {column} is {value}, not {expected}");
            }
        }
    }
}
