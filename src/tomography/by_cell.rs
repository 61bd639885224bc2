//! Sorts ray paths into the cells of a mesh. It gives the matrix of [`super::assemble`] in the form for large studies.

use super::assemble::{correction_column, width};
use super::cells::{Cells, Places};
use crate::locate::Earthquake;
use crate::model::Mesh;
use crate::ray::PathPoint;
use crate::simd::{Isa, Kernel, Lanes, fetch_all};
use crate::solve::{CellMatrix, RowLabel};

/// A number that goes once round with a ray's azimuth. Rays that reach a station from one side cross the same cells.
fn bearing(path: &[PathPoint]) -> u32 {
    let [source, .., station] = path else { return 0 };
    let east = source.x - station.x;
    let north = source.y - station.y;
    let rise = north / (east.abs() + north.abs());
    (1e6 * if east < 0.0 { 3.0 - rise } else { 1.0 + rise }) as u32
}

/// Each event with its first row, while the event after it is fetched into the cache.
#[inline(always)]
fn fetching<'a>(earthquakes: &'a [&Earthquake]) -> impl Iterator<Item = (&'a Earthquake, u32)> {
    earthquakes.iter().enumerate().scan(0, |rows, (at, &earthquake)| {
        if let Some([next, later, ..]) = earthquakes.get(at + 1..) {
            fetch_all(&next.samples);
            fetch_all(&next.observations);
            fetch_all(std::slice::from_ref(*later));
        }
        Some((earthquake, std::mem::replace(rows, *rows + earthquake.used().count() as u32)))
    })
}

/// Replaces `matrix` by the rows of the events' picks. It has every cell of the mesh twice: first for P, then for S.
/// This is fastest if neighbouring events follow one another.
pub fn assemble(matrix: &mut CellMatrix, mesh: &Mesh, stations: usize, earthquakes: &[&Earthquake]) {
    struct Sorting<'a>(&'a mut CellMatrix, &'a Mesh, usize, &'a [&'a Earthquake]);
    impl Kernel for Sorting<'_> {
        type Output = ();
        #[inline(always)]
        fn run<L: Lanes>(self) {
            let Self(matrix, mesh, stations, earthquakes) = self;
            let cells = Cells::new(mesh);
            let mut places = Places::default();
            let mut values = Vec::new();
            let count = cells.corners.len();
            let nodes = mesh.nodes();
            let parts = earthquakes.iter().map(|earthquake| earthquake.samples.len()).sum();
            let mut plan = matrix.plan(2 * count, parts);
            let mut crossed = Vec::new();
            for (earthquake, first_row) in fetching(earthquakes) {
                cells.locate(&earthquake.samples, &mut places);
                for (row, pick) in (first_row..).zip(earthquake.used()) {
                    let first = (pick.wave as usize * count) as u32;
                    crossed.clear();
                    places.visit(
                        pick.path_range(),
                        #[inline(always)]
                        |place| crossed.push(first + place.cell),
                    );
                    let column_of_one = correction_column(nodes, pick) as u32;
                    let key = bearing(earthquake.path(pick));
                    plan.add_row(RowLabel { row, column_of_one, key }, &crossed);
                }
            }
            let columns = |cell: usize| cells.corners[cell % count].map(|node| (cell / count * nodes) as u32 + node);
            let mut filler = plan.lay_out(width(mesh, stations), columns);
            for (earthquake, first_row) in fetching(earthquakes) {
                cells.locate(&earthquake.samples, &mut places);
                for (row, pick) in (first_row..).zip(earthquake.used()) {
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
    Isa::best().run(Sorting(matrix, mesh, stations, earthquakes));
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
    fn wandering(number: usize, random: &mut impl Rng) -> Earthquake {
        let network = Network { stations: vec![Station::new("A", 0.0, 0.0, 0.0); STATIONS], unknown: vec![] };
        let picks =
            (0..STATIONS as u32).map(|station| Pick::new(station, Wave::BOTH[random.random_range(0..2)].into(), 0.0));
        let mut earthquake = Earthquake::new(number, Event { picks: picks.collect(), ..Default::default() }, &network);
        earthquake.hypocentre.point = Point { x: random.random_range(-25.0..25.0), y: 0.0, z: 9.0 };
        for observation in &mut earthquake.observations {
            let first = earthquake.samples.len() as u32;
            let mut at = [earthquake.hypocentre.point.x as f32, 0.0, 9.0];
            for _ in 0..random.random_range(0..40) {
                at = at.map(|value| value + random.random_range(-2.5..2.5));
                earthquake.samples.push(PathPoint {
                    x: at[0],
                    y: at[1],
                    z: at[2],
                    time: random.random(),
                    segment_s: 0.0,
                });
            }
            observation.path = first..earthquake.samples.len() as u32;
            observation.robust_weight = if random.random_bool(0.8) { 1.0 } else { 0.0 };
        }
        earthquake
    }

    /// The product with the matrix that a checkpoint gets, by another library.
    fn stored_product(mesh: &Mesh, earthquakes: &[Earthquake], vector: &[f64]) -> Vec<f64> {
        let mut assembler = Assembler::new(mesh);
        let mut blocks = BlockRows::new(vector.len());
        earthquakes.iter().for_each(|earthquake| assembler.add_event(earthquake, &mut blocks));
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
            let mesh = Mesh::following(lattice, &density, 0.5);
            let mut matrix = CellMatrix::default();
            // The second matrix is laid over the first.
            for events in [random.random_range(0..30), random.random_range(0..30)] {
                let earthquakes: Vec<Earthquake> = (0..events).map(|number| wandering(number, &mut random)).collect();
                assemble(&mut matrix, &mesh, STATIONS, &earthquakes.iter().collect::<Vec<_>>());
                let vector: Vec<f64> = (0..width(&mesh, STATIONS)).map(|_| random.random_range(-1.0..1.0)).collect();
                let products = matrix.multiply(&vector);
                let expected = stored_product(&mesh, &earthquakes, &vector);
                prop_assert_eq!(products.len(), expected.len());
                prop_assert!(products.iter().zip(expected).all(|(found, expected)| (found - expected).abs() < 1e-5));
            }
        }
    }
}
