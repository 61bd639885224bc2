//! Sorts ray paths into the cells of a mesh. It gives the matrix of [`super::assemble`] in the form for large studies.

use super::assemble::{correction_column, row_picks, width};
use super::cells::{Cells, Places};
use crate::locate::Quake;
use crate::model::Mesh;
use crate::ray::Sample;
use crate::simd::{Isa, Kernel, Lanes, fetch_all};
use crate::solve::{CellMatrix, RowLabel};

/// A number that goes once round with a ray's azimuth. Rays that reach a station from one side cross the same cells.
fn bearing(path: &[Sample]) -> u32 {
    let [source, .., station] = path else { return 0 };
    let (east, north) = (source.x - station.x, source.y - station.y);
    let rise = north / (east.abs() + north.abs());
    (1e6 * if east < 0.0 { 3.0 - rise } else { 1.0 + rise }) as u32
}

/// Each event with its first row, while the event after it is fetched into the cache.
#[inline(always)]
fn fetching<'a>(quakes: &'a [&Quake]) -> impl Iterator<Item = (&'a Quake, u32)> {
    quakes.iter().enumerate().scan(0, |rows, (at, &quake)| {
        if let Some([next, later, ..]) = quakes.get(at + 1..) {
            fetch_all(&next.samples);
            fetch_all(&next.observations);
            fetch_all(std::slice::from_ref(*later));
        }
        Some((quake, std::mem::replace(rows, *rows + row_picks(quake).count() as u32)))
    })
}

/// Replaces `matrix` by the rows of the events' picks. It has every cell of the mesh twice: first for P, then for S.
/// This is fastest if neighbouring events follow one another.
pub fn assemble(matrix: &mut CellMatrix, mesh: &Mesh, stations: usize, quakes: &[&Quake]) {
    struct Sorting<'a>(&'a mut CellMatrix, &'a Mesh, usize, &'a [&'a Quake]);
    impl Kernel for Sorting<'_> {
        type Output = ();
        #[inline(always)]
        fn run<L: Lanes>(self) {
            let Self(matrix, mesh, stations, quakes) = self;
            let (cells, mut places, mut values) = (Cells::new(mesh), Places::default(), Vec::new());
            let (count, nodes) = (cells.corners.len(), mesh.nodes());
            let parts = quakes.iter().map(|quake| quake.samples.len()).sum();
            let (mut plan, mut crossed) = (matrix.plan(2 * count, parts), Vec::new());
            for (quake, first_row) in fetching(quakes) {
                cells.locate(&quake.samples, &mut places);
                for (row, pick) in (first_row..).zip(row_picks(quake)) {
                    let first = (pick.wave as usize * count) as u32;
                    crossed.clear();
                    places.visit(
                        pick.path_range(),
                        #[inline(always)]
                        |place| crossed.push(first + place.cell),
                    );
                    let (column_of_one, key) = (correction_column(nodes, pick) as u32, bearing(quake.path(pick)));
                    plan.add_row(RowLabel { row, column_of_one, key }, &crossed);
                }
            }
            let columns = |cell: usize| cells.corners[cell % count].map(|node| (cell / count * nodes) as u32 + node);
            let mut filler = plan.lay_out(width(mesh, stations), columns);
            for (quake, first_row) in fetching(quakes) {
                cells.locate(&quake.samples, &mut places);
                for (row, pick) in (first_row..).zip(row_picks(quake)) {
                    values.clear();
                    places.visit(
                        pick.path_range(),
                        #[inline(always)]
                        |place| values.push(place.derivatives()),
                    );
                    filler.add_row(row, &values);
                }
            }
            filler.finish();
        }
    }
    Isa::best().run(Sorting(matrix, mesh, stations, quakes));
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;
    use rand::Rng;

    use super::*;
    use crate::catalog::{Event, Network, Pick, Station, Wave};
    use crate::geo::Point;
    use crate::model::{Grid, Lattice};
    use crate::solve::{BlockRows, SparseMatrix};
    use crate::tomography::assemble::Assembler;

    const STATIONS: usize = 3;

    /// Its paths wander at random, in and out of the mesh and the model. Some of its picks have no row.
    fn wandering(number: usize, random: &mut impl Rng) -> Quake {
        let network = Network { stations: vec![Station::new("A", 0.0, 0.0, 0.0); STATIONS], unknown: vec![] };
        let picks =
            (0..STATIONS as u32).map(|station| Pick::new(station, Wave::BOTH[random.random_range(0..2)].into(), 0.0));
        let mut quake = Quake::new(number, Event { picks: picks.collect(), ..Default::default() }, &network);
        quake.hypocentre.point = Point { x: random.random_range(-25.0..25.0), y: 0.0, z: 9.0 };
        for observation in &mut quake.observations {
            let (first, mut at) = (quake.samples.len() as u32, [quake.hypocentre.point.x as f32, 0.0, 9.0]);
            for _ in 0..random.random_range(0..40) {
                at = at.map(|value| value + random.random_range(-2.5..2.5));
                quake.samples.push(Sample { x: at[0], y: at[1], z: at[2], time: random.random() });
            }
            observation.path = first..quake.samples.len() as u32;
            observation.trust = if random.random_bool(0.8) { 1.0 } else { 0.0 };
        }
        quake
    }

    /// The product with the matrix that a checkpoint gets, by another library.
    fn stored_product(mesh: &Mesh, quakes: &[Quake], vector: &[f64]) -> Vec<f64> {
        let (mut assembler, mut blocks) = (Assembler::new(mesh), BlockRows::new(vector.len()));
        quakes.iter().for_each(|quake| assembler.add_event(quake, &mut blocks, |_, _| ()));
        let matrix = blocks.to_csr().map(|&value| f64::from(value));
        matrix.outer_iterator().map(|row| row.dot_dense(vector)).collect()
    }

    proptest! {
        #![proptest_config(crate::testing::seeded(24))]

        #[test]
        fn the_solver_and_the_checkpoints_get_the_same_matrix(seed: u64, azimuth in 0.0..90.0) {
            let mut random = crate::random::generator(seed, "test", 0);
            let grid = Grid::covering([[-20.0, 20.0], [-9.0, 9.0], [0.0, 24.0]], [2.0, 2.0, 1.5]).unwrap();
            let lattice = Lattice::new(grid, 4.0, azimuth);
            let density: Vec<f32> =
                (0..lattice.lines() * lattice.levels()).map(|_| random.random_range(-3.0..1.0f32).max(0.0)).collect();
            let (mesh, mut matrix) = (Mesh::following(lattice, &density, 0.5), CellMatrix::default());
            // The second matrix is laid over the first.
            for events in [random.random_range(0..30), random.random_range(0..30)] {
                let quakes: Vec<Quake> = (0..events).map(|number| wandering(number, &mut random)).collect();
                assemble(&mut matrix, &mesh, STATIONS, &quakes.iter().collect::<Vec<_>>());
                let vector: Vec<f64> = (0..width(&mesh, STATIONS)).map(|_| random.random_range(-1.0..1.0)).collect();
                let (products, expected) = (matrix.multiply(&vector), stored_product(&mesh, &quakes, &vector));
                prop_assert_eq!(products.len(), expected.len());
                prop_assert!(products.iter().zip(expected).all(|(found, expected)| (found - expected).abs() < 1e-5));
            }
        }
    }
}
