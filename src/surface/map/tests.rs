//! Rays against closed forms and finite differences.

use super::fan::Fan;
use super::rays::{SlownessMap, trace};
use super::*;
use crate::geo::{Geodesic, Point};

fn at(latitude: f64, longitude: f64) -> Position {
    Position { latitude, longitude, depth_km: 0.0 }
}

/// Seven by seven stations about 70 km apart, across 180 degrees.
fn array() -> (Vec<Station>, Region) {
    let station =
        |n: i32| Station::new(n.to_string(), -42.0 + 0.65 * f64::from(n / 7), 177.5 + 0.85 * f64::from(n % 7), 0.0);
    let delay = |station| Delay { source: 0, station, period_s: 50.0, time_s: 0.0, uncertainty_s: None };
    let survey = Survey {
        stations: (0..49).map(station).collect(),
        sources: vec![source(at(0.0, 0.0))],
        delays: (0..49).map(delay).collect(),
    };
    let region = Region::choose(&survey, &mut Settings::default()).unwrap();
    (survey.stations, region)
}

fn source(position: Position) -> Source {
    Source { name: "E".into(), position, station: None, timed: false }
}

fn fan(region: &Region, position: Position) -> Fan {
    let points: Vec<Point> = region.stations.iter().flatten().copied().collect();
    Fan::new(region, &source(position), &points, Wavefronts::Free).unwrap()
}

#[test]
fn in_a_uniform_medium_delays_are_geodesic_distances_from_near_and_far() {
    let (stations, region) = array();
    let medium = SlownessMap { mesh: &region.mesh, coefficients: &vec![0.0; region.mesh.size()], slowness: 0.25 };
    for event in [at(35.0, 140.0), at(-20.0, -70.0), at(-30.0, -177.0), at(-40.3, 179.9)] {
        let fan = fan(&region, event);
        let rays = trace(&fan, medium, &fan.front.sampled(|_| 0.0));
        let early: Vec<f64> = rays
            .iter()
            .zip(&stations)
            .map(|(ray, own)| ray.time_s - 0.25 * Geodesic::between(event, own.position).distance_km)
            .collect();
        assert!(early.iter().all(|own| (own - early[0]).abs() < 0.01), "{event:?}: {early:?}");
    }
}

#[test]
fn rays_curve_as_they_must_where_velocity_rises_linearly() {
    let (_, region) = array();
    let event = at(-40.3, 179.2);
    let gradient = 0.002;
    let velocity = |point: Point| 4.0 + gradient * point.y;
    let coefficients: Vec<f64> =
        (0..region.mesh.size()).map(|n| (4.0 / velocity(region.mesh.centre(n))).powi(2) - 1.0).collect();
    let fan = fan(&region, event);
    let from = region.frame.project(event);
    let rays = trace(&fan, SlownessMap { mesh: &region.mesh, coefficients: &coefficients, slowness: 0.25 }, &[0.0]);
    for (ray, &to) in rays.iter().zip(region.stations.iter().flatten()) {
        let spread = (gradient * region.frame.distance(from, to)).powi(2) / (2.0 * velocity(from) * velocity(to));
        // A straight ray is up to 0.1 s late, and the splines' own smoothing makes 0.02 s.
        assert!((ray.time_s - (1.0 + spread).acosh() / gradient).abs() < 0.04, "{} s at {to:?}", ray.time_s);
    }
}

#[test]
fn derivatives_by_the_map_and_the_wavefront_match_finite_differences() {
    let (_, region) = array();
    let fan = fan(&region, at(35.0, 140.0));
    let mesh = &region.mesh;
    let wave = |length_km: f64, size: f64| -> Vec<f64> {
        (0..mesh.size())
            .map(|n| size * (mesh.centre(n).x / length_km).sin() * (mesh.centre(n).y / length_km).cos())
            .collect()
    };
    let start = wave(120.0, 0.06);
    let change = wave(70.0, 0.02);
    let ripple = fan.front.sampled(|km| 0.3 * (km / 150.0).sin());
    let rays = |step: f64| {
        let coefficients: Vec<f64> = start.iter().zip(&change).map(|(start, change)| start + step * change).collect();
        let front: Vec<f64> =
            fan.front.sampled(|km| 0.03 * km).iter().zip(&ripple).map(|(tilt, own)| tilt + step * own).collect();
        trace(&fan, SlownessMap { mesh, coefficients: &coefficients, slowness: 0.25 }, &front)
    };
    for ((less, here), more) in rays(-0.1).iter().zip(rays(0.0)).zip(rays(0.1)) {
        let by_map: f64 = here.derivatives.iter().map(|(spline, &part)| f64::from(part) * change[spline]).sum();
        let predicted = by_map + fan.front.value(&ripple, here.entry_km);
        let found = (more.time_s - less.time_s) / 0.2;
        assert!((predicted - found).abs() < 0.03, "{predicted} against {found}");
    }
}
