//! Turns ray paths into a matrix on one mesh, row by row.
//!
//! Columns are the changes in ln Vp at the nodes, then those in ln Vs, then each station's P and S correction.

use std::ops::Range;

use super::cells::{Cells, Places};
use crate::catalog::Wave;
use crate::locate::{Earthquake, Observation};
use crate::model::Mesh;
use crate::ray::PathPoint;
use crate::simd::{Isa, Kernel, Lanes};
use crate::solve::{BLOCK, BlockRows};

pub fn width(mesh: &Mesh, stations: usize) -> usize {
    2 * (mesh.nodes() + stations)
}

/// The column of a pick's station correction, on a mesh of so many nodes.
pub fn correction_column(nodes: usize, pick: &Observation) -> usize {
    2 * (nodes + pick.station as usize) + pick.wave as usize
}

/// Builds rows one at a time.
pub struct Assembler {
    cells: Cells,
    places: Places,
    nodes: usize,
    /// From a cell's first line to each of its four.
    beside: [usize; 4],
    /// The open row, by node.
    sums: Vec<f32>,
    /// For each line, the first and last upper node that the open row has touched.
    reach: Vec<[u32; 2]>,
    touched: Vec<u32>,
}

const UNTOUCHED: [u32; 2] = [u32::MAX, 0];

impl Assembler {
    pub fn new(mesh: &Mesh) -> Self {
        let nodes = mesh.nodes();
        let lines = mesh.lattice.lines();
        let along = mesh.lattice.count[1];
        Self {
            cells: Cells::new(mesh),
            places: Places::default(),
            nodes,
            beside: [0, 1, along, along + 1],
            sums: vec![0.0; nodes + 2 * BLOCK],
            reach: vec![UNTOUCHED; lines],
            touched: vec![0; lines + 1],
        }
    }

    /// Adds `sign` times the derivatives of the ray at some of the places to the open row, which has touched `count`
    /// lines. Returns the new count.
    #[inline(always)]
    fn add_ray(&mut self, path: Range<usize>, sign: f32, mut count: usize) -> usize {
        let sums = &mut self.sums[..];
        let reaches = &mut self.reach[..];
        let touched = &mut self.touched[..];
        let beside = self.beside;
        let corners = &self.cells.corners[..];
        self.places.visit(
            path,
            #[inline(always)]
            |place| {
                let values = place.derivatives();
                let corners = corners[place.cell as usize];
                for corner in 0..4 {
                    let line = place.line as usize + beside[corner];
                    let node = corners[corner];
                    let pair = &mut sums[node as usize..node as usize + 2];
                    pair[0] += sign * values[2 * corner];
                    pair[1] += sign * values[2 * corner + 1];
                    let [first, last] = reaches[line];
                    touched[count] = line as u32;
                    count += usize::from(first == UNTOUCHED[0]);
                    reaches[line] = [first.min(node), last.max(node)];
                }
            },
        );
        count
    }

    /// Moves the open row's `count` lines into the open row of `rows`, as columns of `wave`.
    #[inline(always)]
    fn flush(&mut self, count: usize, wave: Wave, rows: &mut BlockRows) {
        let first_column = wave as usize * self.nodes;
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

    /// Adds the derivatives of each ray's time, times its sign, to the open row of `rows`.
    pub fn add_rays(&mut self, rays: &[(&[PathPoint], f32)], wave: Wave, rows: &mut BlockRows) {
        let count = rays.iter().fold(0, |count, &(path, sign)| {
            self.cells.locate(path, &mut self.places);
            self.add_ray(0..path.len(), sign, count)
        });
        self.flush(count, wave, rows);
    }

    /// Appends the rows of an event's picks.
    pub fn add_event(&mut self, earthquake: &Earthquake, rows: &mut BlockRows) {
        struct Event<'a>(&'a mut Assembler, &'a Earthquake, &'a mut BlockRows);
        impl Kernel for Event<'_> {
            type Output = ();
            #[inline(always)]
            fn run<L: Lanes>(self) {
                let Self(assembler, earthquake, rows) = self;
                assembler.cells.locate(&earthquake.samples, &mut assembler.places);
                assembler.cells.fetch_corners(&assembler.places);
                for pick in earthquake.used() {
                    let count = assembler.add_ray(pick.path_range(), 1.0, 0);
                    assembler.flush(count, pick.wave, rows);
                    rows.push(correction_column(assembler.nodes, pick), [1.0, 0.0, 0.0, 0.0]);
                    rows.end_long_row();
                }
            }
        }
        Isa::best().run(Event(self, earthquake, rows));
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::cluster::World;
    use crate::geo::{Frame, Point};
    use crate::model::{Field, Grid, Lattice};
    use crate::ray::{RayModel, Request, Tracer};
    use crate::tomography::MeshModel;
    use crate::tomography::average::on_grid;

    #[test]
    fn entries_match_finite_differences_of_traced_times() {
        let grid = Grid::covering([[-30.0, 30.0], [-30.0, 30.0], [-2.0, 24.0]], [0.5, 0.5, 2.0]).unwrap();
        let profile = crate::testing::profile(&[(0.0, 4.5), (9.0, 5.6), (9.0, 6.0), (30.0, 7.0)]);
        let medium =
            RayModel::new(Frame::new(10.0, 20.0), &profile, vec![Point { x: 21.0, y: 9.5, z: -0.7 }], -2.0, 60.0);
        let ray = [Request::first(Point { x: -17.0, y: -6.2, z: 13.4 }, 0, Wave::S)];
        for azimuth in [0.0, 22.0] {
            // Sparse rays leave gaps of several levels between nodes.
            let lattice = Lattice::new(grid, 8.0, azimuth);
            let density: Vec<f32> =
                (0..lattice.lines() * lattice.levels()).map(|area| 1.0 / (1 + area % 5) as f32).collect();
            let mesh = Mesh::following(lattice, &density, 0.9);
            let field = |column: usize, change: f64| -> Field {
                let values = (0..2 * mesh.nodes()).map(|other| if other == column { change } else { 0.0 }).collect();
                on_grid(&World::solo(), grid, &[MeshModel { mesh: mesh.clone(), values }], |_, _, _| ())
            };
            let unchanged = field(0, 0.0);
            let mut rows = BlockRows::new(2 * mesh.nodes() + 2);
            let mut tracer = Tracer::bending(&medium, &unchanged, [3.0, 2.0]);
            let time = tracer.trace(&ray)[0].time_s;
            Assembler::new(&mesh).add_rays(&[(tracer.path(0), 1.0)], Wave::S, &mut rows);
            rows.end_row();
            let entries: Vec<(usize, f32)> =
                rows.to_csr().iter().map(|(&value, (_, column))| (column as usize, value)).collect();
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
