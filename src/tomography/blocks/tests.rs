//! The blocks' derivatives against finite differences of traced times.

use proptest::prelude::*;

use super::*;
use crate::catalog::{Route, Wave};
use crate::geo::Frame;
use crate::locate::Noise;
use crate::model::{Field, Grid, Lattice, Levels, Surfaces};
use crate::ray::{RayModel, Request, Tracer};
use crate::solve::{BlockRows, SparseMatrix};
use crate::testing::{profile, seeded};
use crate::tomography::MeshModel;

const STATION: Point = Point { x: 70.0, y: 12.0, z: -0.9 };
const ROWS: [(f64, f64); 8] =
    [(-0.5, 4.4), (2.0, 5.4), (6.0, 5.9), (14.0, 6.2), (30.0, 6.7), (30.0, 7.9), (45.0, 7.93), (90.0, 8.0)];

/// Hills, a wavy Moho and smooth anomalies.
fn model() -> Model {
    let grid = Grid::covering([[-100.0, 100.0], [-60.0, 60.0], [-2.0, 60.0]], [4.0, 4.0, 2.0]).unwrap();
    let surfaces = Surfaces::new(Levels::new(-0.5, Some(30.0), 0.0), grid, |column| {
        let Point { x, y, .. } = grid.top_of(column);
        [-0.5 * (x / 50.0).sin(), 3.0 * (x / 45.0 + 1.0).sin() * (y / 60.0).cos()]
    });
    let anomaly = |_, p: Point| 0.03 * (p.x / 30.0).sin() * (p.y / 25.0 + p.z / 40.0).cos();
    let anomaly = Some(Field::from_fn(&World::solo(), surfaces.field_grid(), anomaly));
    Model { frame: Frame::new(40.0, 20.0), profile: profile(&ROWS), anomaly, surfaces: Some(surfaces) }
}

/// Traces one ray, and passes it to `use_ray`.
fn trace<T>(model: &Model, request: Request, use_ray: impl FnOnce(&Ray) -> T) -> T {
    let medium = RayModel::between(model.surfaces.clone(), model.frame, &model.profile, vec![STATION], -2.0, 200.0);
    let mut tracer = Tracer::bending(&medium, model.anomaly.as_ref().unwrap(), [5.0, 2.0]);
    let arrival = tracer.trace(&[request])[0];
    use_ray(&Ray { event: 0, wave: request.wave, arrival, path: tracer.path(0), sign: 1.0 })
}

/// The change of a ray's time with a `change` of a block's unknowns: by its derivatives, and by central differences.
fn predicted_and_found(block: &dyn Block, request: Request, change: impl Fn(&Mesh, usize) -> f64) -> [f64; 2] {
    let start = model();
    let lattice = Lattice::new(start.grid().unwrap(), 8.0, 22.0);
    let mesh = Mesh::from_sites(lattice, Vec::new());
    let change: Vec<f64> = (0..block.width(&mesh)).map(|column| change(&mesh, column)).collect();
    let mut rows = BlockRows::new(change.len());
    let mut row = Row::new(change.len());
    trace(&start, request, |ray| block.differentiate(&start, &mesh, ray, &mut row));
    row.finish(&mut rows);
    let [more, less] = [1.0, -1.0].map(|sign| {
        let mut state = State::new(Noise::UNKNOWN, Vec::new());
        state.meshes.push(MeshModel { mesh: mesh.clone(), values: Vec::new() });
        block.apply(&mut state, 0, &change.iter().map(|change| sign * change).collect::<Vec<f64>>());
        let mut changed = start.clone();
        block.shape(&World::solo(), &state, &mut changed);
        trace(&changed, request, |ray| ray.arrival.time_s)
    });
    [rows.multiply(&change)[0], 0.5 * (more - less)]
}

fn requests() -> impl Strategy<Value = Request> {
    let ends = (-75.0..-30.0, -30.0..30.0, prop_oneof![3.0..22.0, 38.0..50.0], 0..2usize, 0..3usize);
    ends.prop_map(|(x, y, z, wave, route)| Request {
        source: Point { x, y, z },
        station: 0,
        wave: Wave::BOTH[wave],
        route: [Route::Crust, Route::Mantle, Route::Reflected][route],
    })
}

proptest! {
    #![proptest_config(seeded(24))]

    #[test]
    fn the_moho_has_the_derivatives_of_traced_times(request in requests(), phase in 0.0..6.0f64, which in 0..2usize) {
        let block = &Moho::both(model().surfaces.as_ref().unwrap(), [4.0, 30.0])[which];
        // The swells change at random, and the detail as a smooth wave.
        let change = |mesh: &Mesh, column: usize| match which {
            0 => 0.5 * (phase + column as f64).sin(),
            _ => 0.5 * (phase + mesh.lattice.place(column)[0] / 25.0).sin(),
        };
        let [predicted, found] = predicted_and_found(block, request, change);
        prop_assert!((predicted - found).abs() < 0.004 + 0.05 * found.abs(), "{predicted} s against {found} s");
    }

    #[test]
    fn the_background_has_the_derivatives_of_traced_times(request in requests(), row in 0..6usize) {
        let block = Background::new(profile(&ROWS), 100.0, Default::default());
        // The mantle changes as a whole, since a change of its gradient would change the path of Pn too much.
        let change = |_: &Mesh, column: usize| if (column % ROWS.len()).min(5) == row { 0.003 } else { 0.0 };
        let [predicted, found] = predicted_and_found(&block, request, change);
        prop_assert!((predicted - found).abs() < 0.002 + 0.05 * found.abs(), "{predicted} s against {found} s");
    }

    #[test]
    fn the_source_has_the_derivatives_of_traced_times(request in requests(), axis in 0..3usize) {
        let model = model();
        let [more, less] = [0.4, -0.4].map(|km| {
            let [x, y, z] = [0, 1, 2].map(|own| if own == axis { km } else { 0.0 });
            let from = request.source;
            let source = Point { x: from.x + x, y: from.y + y, z: from.z + z };
            trace(&model, Request { source, ..request }, |ray| ray.arrival.time_s)
        });
        let predicted = f64::from(trace(&model, request, |ray| ray.arrival.gradient[axis]));
        let found = (more - less) / 0.8;
        prop_assert!((predicted - found).abs() < 0.012, "{predicted} s/km against {found} s/km");
    }
}

#[test]
fn knots_keep_the_moho_and_the_kinks_but_no_other_jump() {
    let given = profile(&[(0.0, 4.0), (10.0, 4.7), (12.0, 6.2), (22.0, 6.3), (22.0, 6.7), (33.0, 6.8), (33.0, 8.0)]);
    let found = knots(&given, -0.3, 200.0, 200.0).unwrap();
    let jumps: Vec<f64> =
        found.rows().windows(2).filter(|two| two[0].depth_km == two[1].depth_km).map(|two| two[0].depth_km).collect();
    assert_eq!(jumps, [33.0]);
    for depth_km in [1.0, 10.0, 11.0, 12.0, 33.0, 100.0] {
        assert!(
            (found.velocity(Wave::P, depth_km) - given.velocity(Wave::P, depth_km)).abs() < 1e-9,
            "at {depth_km} km"
        );
    }
}
