//! Turns ray paths into a matrix on one mesh: row by row, or cell by cell.
//!
//! Columns are the changes in ln Vp at the nodes, then those in ln Vs, then each station's P and S correction.

use std::ops::Range;

use super::cells::{Cells, Places, z_order};
use crate::catalog::Wave;
use crate::geo::Point;
use crate::locate::{Observation, Quake};
use crate::model::{Lattice, Mesh};
use crate::ray::Sample;
use crate::simd::{Isa, Kernel, Lanes};
use crate::solve::{BLOCK, Patches, Rows};

pub fn width(mesh: &Mesh, stations: usize) -> usize {
    2 * (mesh.nodes() + stations)
}

/// The place of a pick's station correction among them all.
fn correction(pick: &Observation) -> usize {
    2 * pick.station as usize + pick.wave as usize
}

/// Held-out picks have rows of weight zero, so that the solution can be tested on them.
pub fn row_picks(quake: &Quake) -> impl Iterator<Item = &Observation> {
    quake.observations.iter().filter(|observation| observation.trust > 0.0)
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
        let (nodes, lines, along) = (mesh.nodes(), mesh.lattice.lines(), mesh.lattice.count[1]);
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
        let (sums, reaches, touched, beside) =
            (&mut self.sums[..], &mut self.reach[..], &mut self.touched[..], self.beside);
        let corners = &self.cells.corners[..];
        self.places.visit(
            path,
            #[inline(always)]
            |place| {
                let (values, corners) = (place.derivatives(), corners[place.cell as usize]);
                for corner in 0..4 {
                    let (line, node) = (place.line as usize + beside[corner], corners[corner]);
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
    fn flush(&mut self, count: usize, wave: Wave, rows: &mut Rows) {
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
    pub fn add_rays(&mut self, rays: &[(&[Sample], f32)], wave: Wave, rows: &mut Rows) {
        let count = rays.iter().fold(0, |count, &(path, sign)| {
            self.cells.locate(path, &mut self.places);
            self.add_ray(0..path.len(), sign, count)
        });
        self.flush(count, wave, rows);
    }

    /// Appends the rows of an event's picks. `finish` may add to each before it ends.
    pub fn add_event(&mut self, quake: &Quake, rows: &mut Rows, finish: impl FnMut(&Observation, &mut Rows)) {
        struct Event<'a, F>(&'a mut Assembler, &'a Quake, &'a mut Rows, F);
        impl<F: FnMut(&Observation, &mut Rows)> Kernel for Event<'_, F> {
            type Output = ();
            #[inline(always)]
            fn run<L: Lanes>(self) {
                let Self(assembler, quake, rows, mut finish) = self;
                assembler.cells.locate(&quake.samples, &mut assembler.places);
                assembler.cells.fetch_corners(&assembler.places);
                for pick in row_picks(quake) {
                    let count = assembler.add_ray(pick.path_range(), 1.0, 0);
                    assembler.flush(count, pick.wave, rows);
                    rows.push(2 * assembler.nodes + correction(pick), [1.0, 0.0, 0.0, 0.0]);
                    finish(pick, rows);
                    rows.end_long_row();
                }
            }
        }
        Isa::best().run(Event(self, quake, rows, finish));
    }
}

/// Replaces `matrix` by the rows of the events' picks. Its patches are the cells for P, the cells for S, and then each
/// station correction alone.
pub fn by_cell(matrix: &mut Patches, mesh: &Mesh, stations: usize, quakes: &[&Quake]) {
    struct Sorting<'a>(&'a mut Patches, &'a Mesh, usize, &'a [&'a Quake]);
    impl Kernel for Sorting<'_> {
        type Output = ();
        #[inline(always)]
        fn run<L: Lanes>(self) {
            let Self(matrix, mesh, stations, quakes) = self;
            let (cells, mut places, mut values) = (Cells::new(mesh), Places::default(), Vec::new());
            let (count, nodes) = (cells.corners.len(), mesh.nodes());
            let parts = quakes.iter().map(|quake| quake.samples.len() + quake.observations.len()).sum();
            let (mut plan, mut patches) = (matrix.plan(2 * (count + stations), parts), Vec::new());
            for quake in quakes {
                cells.locate(&quake.samples, &mut places);
                let (Point { x, y, .. }, Lattice { grid, spacing_km, .. }) = (quake.hypocentre.point, &mesh.lattice);
                let source =
                    z_order([x - grid.start[0], y - grid.start[1]].map(|km| usize::from((km / spacing_km) as u16)))
                        as u64;
                for pick in row_picks(quake) {
                    let (first, last) = ((pick.wave as usize * count) as u32, (2 * count + correction(pick)) as u32);
                    patches.clear();
                    places.visit(
                        pick.path_range(),
                        #[inline(always)]
                        |place| patches.push(first + place.cell),
                    );
                    patches.push(last);
                    // Rays to one station from neighbouring sources cross the same cells.
                    plan.add_row(&patches, (correction(pick) as u64) << 32 | source);
                }
            }
            let mut filler = plan.lay_out(width(mesh, stations), |patch| match patch.checked_sub(2 * count) {
                Some(correction) => [(2 * nodes + correction) as u32; 4],
                None => cells.corners[patch % count].map(|node| (patch / count * nodes) as u32 + node),
            });
            for quake in quakes {
                cells.locate(&quake.samples, &mut places);
                for pick in row_picks(quake) {
                    values.clear();
                    places.visit(
                        pick.path_range(),
                        #[inline(always)]
                        |place| values.push(place.derivatives()),
                    );
                    values.push([1.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0]);
                    filler.add_row(&values);
                }
            }
            filler.finish();
        }
    }
    Isa::best().run(Sorting(matrix, mesh, stations, quakes));
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::cluster::World;
    use crate::geo::Frame;
    use crate::model::{Field, Grid};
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
            Assembler::new(&mesh).add_rays(&[(tracer.path(0), 1.0)], Wave::S, &mut rows);
            rows.end_row();
            let entries: Vec<(usize, f32)> = rows.entries(0).collect();
            assert!((entries.iter().map(|entry| f64::from(entry.1)).sum::<f64>() / time + 1.0).abs() < 0.002);
            for (column, value) in entries {
                let [faster, slower] = [0.01, -0.01]
                    .map(|change| Tracer::bending(&medium, &field(column, change), [3.0, 2.0]).trace(&ray)[0].time_s);
                let expected = (faster - slower) / 0.02;
                assert!((f64::from(value) - expected).abs() < 0.015, "column {column} is {value}, not {expected}");
            }
        }
    }

    proptest::proptest! {
                    #![proptest_config(crate::testing::seeded(24))]

                    /// The paths wander at random, in and out of the mesh and the model.
                    #[test]
                    fn the_solver_and_the_checkpoints_get_the_same_matrix(seed: u64, azimuth in 0.0..90.0) {
                        use rand::Rng;
                        let mut random = crate::random::generator(seed, "test", 0);
                        let grid = Grid::covering([[-20.0, 20.0], [-9.0, 9.0], [0.0, 24.0]], [2.0, 2.0, 1.5]).unwrap();
                        let lattice = Lattice::new(grid, 4.0, azimuth);
                        let density: Vec<f32> =
                            (0..lattice.lines() * lattice.levels()).map(|_| random.random_range(-3.0..1.0f32).max(0.0)).collect();
                        let (mesh, mut patches) = (Mesh::following(lattice, &density, 0.5), crate::solve::Patches::default());
                        let network = crate::catalog::Network { stations: vec![crate::catalog::Station::new("A", 0.0, 0.0, 0.0); 3], unknown: vec![] };
                        // The second matrix is laid over the first.
                        for events in [random.random_range(0..30), random.random_range(1..30)] {
                            let mut quakes = Vec::new();
                            for number in 0..events {
                                let pick = crate::catalog::Pick::new(number as u32 % 3, Wave::BOTH[number % 2].into(), 0.0);
                                let event = crate::catalog::Event { picks: vec![pick], ..Default::default() };
                                let mut at = Sample { x: random.random_range(-20.0..20.0), y: 0.0, z: 9.0, time: 0.0 };
                                let path: Vec<Sample> = (0..random.random_range(0..40)).map(|_| {
                                    let [x, y, z] = [at.x, at.y, at.z].map(|value| value + random.random_range(-2.5..2.5));
                                    at = Sample { x, y, z, time: random.random() };
                                    at
                                }).collect();
                                let mut quake = Quake::new(number, event, &network);
    (quake.observations[0].path, quake.samples) = (0..path.len() as u32, path);
    quakes.push(quake);
    }
    by_cell(&mut patches, &mesh, 3, &quakes.iter().collect::<Vec<_>>());
    let (mut assembler, mut blocks) = (Assembler::new(&mesh), Rows::new(width(&mesh, 3)));
    quakes.iter().for_each(|quake| assembler.add_event(quake, &mut blocks, |_, _| ()));
    let mut rows = crate::solve::Compressed::default();
        rows.reset(0);
        blocks.compress(&mut rows);
                            let vector: Vec<f64> = (0..width(&mesh, 3)).map(|_| random.random_range(-1.0..1.0)).collect();
                            let products = crate::solve::Sparse::multiply(&patches, &vector);
                            proptest::prop_assert_eq!(products.len(), events);
                            let mut matrix = sprs::TriMat::new((events, vector.len()));
            for (row, ends) in rows.starts.windows(2).enumerate() {
            (ends[0] as usize..ends[1] as usize).for_each(|at| matrix.add_triplet(row, rows.columns[at] as usize, f64::from(rows.values[at])));
            }
            for (row, product) in matrix.to_csr::<usize>().outer_iterator().zip(products) {
            proptest::prop_assert!((row.dot(&vector) - product).abs() < 1e-5);
                            }
                        }
                    }
                }
}
