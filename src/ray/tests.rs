use proptest::prelude::*;

use super::*;
use crate::catalog::{Route, Wave};
use crate::cluster::World;
use crate::geo::{EARTH_RADIUS_KM as R, Frame, Point};
use crate::model::{Field, Grid, Levels, Profile, Surfaces};
use crate::simd::Isa;
use crate::testing::{profile, seeded};

fn medium(profile: &Profile, station_depth: f64) -> RayModel {
    let stations = vec![Point { x: 0.0, y: 0.0, z: station_depth }, Point { x: 90.0, y: 90.0, z: 0.0 }];
    RayModel::new(Frame::new(45.0, 10.0), profile, stations, -2.0, 130.0)
}

fn request(x: f64, y: f64, z: f64) -> Request {
    Request::first(Point { x, y, z }, 0, Wave::P)
}

fn field(anomaly: impl Fn(Point) -> f64) -> Field {
    let grid = Grid::covering([[-130.0, 130.0], [-130.0, 130.0], [-4.0, 60.0]], [4.0, 4.0, 2.0]).unwrap();
    Field::from_fn(&World::solo(), grid, |_, point| anomaly(point))
}

/// The straight line between two depths, `distance` km apart at sea level, in a sphere.
fn chord(distance: f64, a: f64, b: f64) -> f64 {
    ((a - b).powi(2) + 4.0 * (R - a) * (R - b) * (0.5 * distance / R).sin().powi(2)).sqrt()
}

fn crust() -> Profile {
    profile(&[(0.0, 4.0), (3.0, 5.5), (12.0, 6.0), (12.0, 5.6), (18.0, 5.8), (18.0, 6.6), (30.0, 6.8), (30.0, 8.0)])
}

fn blobs(p: Point) -> f64 {
    0.06 * (p.x / 11.0 + 1.0).sin() * (p.y / 14.0).cos() * (p.z / 7.0 + 0.5).cos()
}

#[test]
fn a_head_wave_has_its_textbook_time() {
    let medium = medium(&profile(&[(2.0, 4.0), (2.0, 6.0)]), 0.0);
    let time = Tracer::layered(&medium).trace(&[request(20.0, 0.0, 1.0)])[0].time_s;
    let expected = 20.0 * (1.0 - 2.0 / R) / 6.0 + 3.0 * (1.0 / 16.0 - 1.0 / 36.0f64).sqrt();
    assert!((time - expected).abs() < 3e-4, "{time} against {expected}");
}

#[test]
fn a_sideways_gradient_bends_rays_into_arcs() {
    // v = 5 (1 + 0.004 y): the time between two points is acosh(1 + g² r² / 2 v1 v2) / g.
    let medium = medium(&profile(&[(0.0, 5.0)]), 0.0);
    let field = field(|p| 0.004 * p.y);
    for (x, y, z) in [(100.0, 0.0, 5.0), (-60.0, 40.0, 20.0), (0.0, 0.0, 30.0), (10.0, -80.0, 0.0)] {
        let time = Tracer::new(&medium, Some(&field)).trace(&[request(x, y, z)])[0].time_s;
        let length = chord(f64::hypot(x, y), z, 0.0);
        let expected = (1.0 + (0.02 * length).powi(2) / (50.0 * (1.0 + 0.004 * y))).acosh() / 0.02;
        assert!((time / expected - 1.0).abs() < 2e-4, "{time} against {expected}");
    }
}

#[test]
fn a_slower_branch_wins_where_the_anomaly_favours_it() {
    // Just short of the crossover the direct wave is first in 1-D; a fast mantle hands the lead to the head wave.
    let slow = medium(&profile(&[(20.0, 6.0), (20.0, 7.6)]), 0.0);
    let fast = medium(&profile(&[(16.0, 6.0), (18.0, 6.3), (20.0, 6.3), (20.0, 7.98)]), 0.0);
    let field = field(|p| if p.z >= 18.0 { 0.05 } else { 0.0 });
    let ray = [request(95.0, 0.0, 5.0)];
    let direct = Tracer::layered(&slow).trace(&ray)[0].time_s;
    let expected = Tracer::layered(&fast).trace(&ray)[0].time_s;
    let bent = Tracer::new(&slow, Some(&field)).trace(&ray)[0].time_s;
    assert!((direct - chord(95.0, 5.0, 0.0) / 6.0).abs() < 1e-3 && expected < direct - 0.1);
    assert!((bent - expected).abs() < 0.01, "{bent} against {expected}");
}

proptest! {
    #![proptest_config(seeded(12))]

    /// The field is rough, so that some rays take all their steps while others come and go in the lanes beside them.
    #[test]
    fn neither_company_nor_instruction_set_changes_a_bit(
        sources in prop::collection::vec((-120.0..120.0, -120.0..120.0, -1.0..45.0, 0..2u32, 0..2usize), 0..90),
    ) {
        let medium = medium(&crust(), -1.0);
        let field = field(|p| blobs(p) + 0.05 * (1.7 * p.x + 2.3 * p.y + 2.9 * p.z).sin());
        let ray = |(x, y, z, station, wave): (_, _, _, _, usize)| Request { station, wave: Wave::BOTH[wave], ..request(x, y, z) };
        let rays: Vec<Request> = sources.into_iter().map(ray).collect();
        let mut alone = Tracer::new(&medium, Some(&field)).with_isa(Isa::available()[0]);
        for isa in Isa::available() {
            let mut together = Tracer::new(&medium, Some(&field)).with_isa(isa);
            together.trace(&rays);
            for (number, &ray) in rays.iter().enumerate() {
                prop_assert_eq!(alone.trace(&[ray])[0], together.arrivals()[number]);
                prop_assert_eq!(alone.path(0), together.path(number));
            }
            // One ray with all other lanes empty.
            for ray in rays.chunks(1).take(3) {
                prop_assert_eq!(together.trace(ray), alone.trace(ray));
            }
        }
    }
}

proptest! {
    #![proptest_config(seeded(200))]

    #[test]
    fn rays_in_a_uniform_sphere_are_chords(x in 0.0..1500.0, source in -1.0..300.0, station in -1.5..5.0) {
        let medium = medium(&profile(&[(0.0, 6.0)]), station);
        let ray = request(x, 0.0, source);
        let expected = chord(medium.frame.distance(ray.source, medium.stations[0]), source, station) / 6.0;
        let time = Tracer::layered(&medium).trace(&[ray])[0].time_s;
        prop_assert!((time - expected).abs() <= 2e-5 * expected + 1e-7, "{time} against {expected}");
    }

    #[test]
    fn a_linear_gradient_has_its_closed_form(x in 0.0..6.0f64, z in 0.0..3.0f64) {
        let time = Tracer::layered(&medium(&profile(&[(0.0, 3.0), (10.0, 8.0)]), 0.0)).trace(&[request(x, 0.0, z)])[0].time_s;
        let expected = (1.0 + 0.25 * (x * x + z * z) / (6.0 * (3.0 + 0.5 * z))).acosh() / 0.5;
        prop_assert!((time - expected).abs() < 4e-4 * expected + 1e-7, "{time} against {expected}");
    }

    #[test]
    fn a_uniform_anomaly_scales_every_branch(x in 0.0..125.0, z in prop_oneof![-1.0..45.0, Just(12.0), Just(30.0)]) {
        let medium = medium(&crust(), -1.0);
        let ray = [request(x, 3.0, z)];
        let grid = Grid::covering([[0.0, 1.0]; 3], [4.0, 4.0, 2.0]).unwrap();
        let field = Field::new(grid, vec![0.05; 16]);
        let mut tracer = Tracer::new(&medium, Some(&field));
        let bent = tracer.trace(&ray)[0].time_s;
        let layered = Tracer::layered(&medium).trace(&ray)[0].time_s;
        prop_assert!((bent - layered / 1.05).abs() < 0.003, "{bent} against {}", layered / 1.05);
        let shares: f32 = tracer.path(0).iter().map(|sample| sample.time).sum();
        prop_assert!((f64::from(shares) / bent - 1.0).abs() < 0.003);
    }

    #[test]
    fn times_are_reciprocal_and_never_jump(
        rows in prop::collection::vec((prop_oneof![Just(0.0), 0.1..9.0], 3.0..8.0), 1..9),
        (x, a, b) in (0.0..200.0, 0.0..40.0, 0.0..3.0),
    ) {
        let rows: Vec<(f64, f64)> = rows.iter().scan(0.0, |z, &(step, v)| { *z += step; Some((*z, v)) }).collect();
        let time = |x, from, to| Tracer::layered(&medium(&profile(&rows), to)).trace(&[request(x, 0.0, from)])[0].time_s;
        prop_assert!((time(x, a, b) - time(x, b, a)).abs() < 1e-4);
        prop_assert!((time(x + 0.3, a, b) - time(x, a, b)).abs() < 0.1 + 1e-3);
    }
}

#[test]
fn source_gradients_match_finite_differences() {
    let medium = medium(&profile(&[(0.0, 4.5), (40.0, 7.5)]), -1.0);
    let field = field(blobs);
    for (mut tracer, step, tolerance) in
        [(Tracer::layered(&medium), 1e-3, 1e-4), (Tracer::new(&medium, Some(&field)), 0.5, 4e-3)]
    {
        for [x, y, z] in [[30.0, 10.0, 9.0], [-70.0, 50.0, 3.0], [2.0, -2.0, 25.0]] {
            let gradient = tracer.trace(&[request(x, y, z)])[0].gradient;
            for (axis, [dx, dy, dz]) in [[step, 0.0, 0.0], [0.0, step, 0.0], [0.0, 0.0, step]].into_iter().enumerate() {
                let ends = tracer.trace(&[request(x + dx, y + dy, z + dz), request(x - dx, y - dy, z - dz)]);
                let expected = (ends[0].time_s - ends[1].time_s) / (2.0 * step);
                assert!(
                    (f64::from(gradient[axis]) - expected).abs() < tolerance,
                    "{gradient:?}[{axis}] against {expected}"
                );
            }
        }
    }
}

/// The time and the route of a P ray to a station at `station`, in a profile that is fitted between surfaces.
/// `relief` gives how much deeper than their levels the ground and the Moho lie.
fn between_surfaces(
    rows: &[(f64, f64)],
    relief: impl Fn(Point) -> [f64; 2],
    station: Point,
    request: Request,
) -> Arrival {
    let profile = profile(rows);
    let grid = Grid::covering([[-90.0, 90.0], [-40.0, 40.0], [-4.0, 50.0]], [1.0, 4.0, 1.0]).unwrap();
    let surfaces = Surfaces::new(Levels::new(0.0, profile.moho_km(), 12.0), grid, |column| relief(grid.top_of(column)));
    let nothing = Field::from_fn(&World::solo(), surfaces.field_grid(), |_, _| 0.0);
    let medium = RayModel::between(Some(surfaces), Frame::new(0.0, 0.0), &profile, vec![station], -4.0, 100.0);
    Tracer::new(&medium, Some(&nothing)).trace(&[request])[0]
}

/// A point of the map in straight axes through the sphere, with the third one up at the map's centre.
fn in_space(point: Point) -> nalgebra::Vector3<f64> {
    let angle = point.x.hypot(point.y) / R;
    let sideways = if angle > 0.0 { angle.sin() / (angle * R) } else { 0.0 };
    nalgebra::Vector3::new(point.x * sideways, point.y * sideways, angle.cos()) * (R - point.z)
}

proptest! {
    #![proptest_config(seeded(24))]

    /// The Moho is a plane in space. PmP then comes from the mirror image of the source, and Pn has the time of a head
    /// wave between the feet of the two ends.
    #[test]
    fn pmp_and_pn_have_their_closed_forms_over_a_dipping_moho(
        dip in -0.1..0.1f64,
        (x, y, z) in (-65.0..-45.0, -25.0..25.0, 2.0..15.0),
    ) {
        let normal = nalgebra::Vector3::new(dip, 0.3 * dip, 1.0).normalize();
        let height = |point: Point| normal.dot(&in_space(point)) - normal.z * (R - 30.0);
        let moho_km = |top: Point| R - normal.z * (R - 30.0) / normal.dot(&in_space(top).normalize());
        let source = Point { x, y, z };
        let station = Point { x: 60.0, y: 5.0, z: 0.0 };
        let heights = height(source) + height(station);
        let straight = in_space(station) - in_space(source);
        let along = (straight - normal * normal.dot(&straight)).norm();
        let head_wave = along / 8.0 + heights * (1.0 / 36.0 - 1.0 / 64.0f64).sqrt();
        for (route, expected) in [(Route::Reflected, along.hypot(heights) / 6.0), (Route::Mantle, head_wave)] {
            let request = Request { route, ..Request::first(source, 0, Wave::P) };
            let found = between_surfaces(&[(30.0, 6.0), (30.0, 8.0)], |top| [0.0, moho_km(top) - 30.0], station, request);
            prop_assert_eq!(found.route, route);
            prop_assert!((found.time_s - expected).abs() < 0.004, "{route:?}: {} against {expected}", found.time_s);
        }
    }
}

#[test]
fn a_ray_goes_under_a_valley_and_through_a_mountain() {
    let station = Point { x: 10.0, y: 0.0, z: 0.0 };
    let request = Request::first(Point { x: -10.0, y: 0.0, z: 0.0 }, 0, Wave::P);
    let time_s = |middle_km: f64| {
        let relief = |top: Point| [middle_km * (1.0 - top.x.abs() / 10.0).max(0.0), 0.0];
        between_surfaces(&[(0.0, 5.0)], relief, station, request).time_s
    };
    let [valley, mountain] = [3.0, -3.0].map(time_s);
    assert!((valley - 2.0 * 10f64.hypot(3.0) / 5.0).abs() < 0.02, "{valley} s");
    assert!((mountain - 4.0).abs() < 0.002, "{mountain} s");
}

#[test]
fn pg_goes_on_beyond_the_crossover() {
    let medium = medium(&profile(&[(20.0, 6.0), (20.0, 8.0)]), 0.0);
    let of = |route, x| Tracer::layered(&medium).trace(&[Request { route, ..request(x, 0.0, 5.0) }])[0];
    let distance = medium.frame.distance(request(150.0, 0.0, 5.0).source, medium.stations[0]);
    let late_s = of(Route::Crust, 150.0).time_s - chord(distance, 5.0, 0.0) / 6.0;
    assert!(late_s.abs() < 1e-3, "{late_s} s");
    assert_eq!([60.0, 150.0].map(|x| of(Route::First, x).route), [Route::Crust, Route::Mantle]);
    // Pn begins at the critical distance, 40 km.
    assert_eq!([35.0, 45.0].map(|x| of(Route::Mantle, x).route), [Route::Crust, Route::Mantle]);
}
