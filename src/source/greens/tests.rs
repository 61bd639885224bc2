//! The Green's functions against closed forms.

use std::f64::consts::PI;

use super::*;
use crate::mechanism::Plane;
use crate::signal::Motion;

const ROCK: AnelasticLayer = AnelasticLayer { top_km: 0.0, vp: 6.0, vs: 3.5, density: 2.7, q_factors: None };
const PULSE: Pulse = Pulse { shape: Shape::Hann, duration_s: 4.0 };
const EXPLOSION: MomentTensor = MomentTensor { mrr: 1e15, mtt: 1e15, mpp: 1e15, mrt: 0.0, mrp: 0.0, mtp: 0.0 };

fn compute(layers: &[AnelasticLayer], span: Span, depths: &[f64], distances: &[f64]) -> Greens {
    let medium = AnelasticModel::new(layers.to_vec(), 1.0).unwrap();
    Greens::compute(&World::solo(), Request::new(&medium, span, depths, distances).unwrap()).unwrap()
}

fn motion(greens: &Greens, tensor: &MomentTensor, depth: f64, distance: f64, azimuth: f64) -> [Vec<f64>; 3] {
    let span = greens.request.span;
    let sampler = Sampler::new(&span, PULSE, Motion::Displacement, 0.0, (span.duration_s / span.step_s) as usize);
    let directions = [[1.0, 0.0, 0.0], [0.0, 1.0, 0.0], [0.0, 0.0, 1.0]];
    directions.map(|direction| sampler.series(greens.terms(depth, distance), excitation(tensor, azimuth, direction)))
}

fn misfit(a: &[Vec<f64>], b: &[Vec<f64>]) -> f64 {
    let pairs = || a.iter().flatten().zip(b.iter().flatten());
    (pairs().map(|(a, b)| (a - b).powi(2)).sum::<f64>() / pairs().map(|(_, b)| b * b).sum::<f64>()).sqrt()
}

fn last(motion: [Vec<f64>; 3]) -> [Vec<f64>; 1] {
    [motion.map(|series| series[series.len() - 1]).to_vec()]
}

#[test]
fn an_explosion_leaves_mogis_uplift_however_shallow_it_is() {
    let depths = [0.02, 0.5, 3.0];
    let distances = [2.0, 5.0];
    let greens = compute(&[ROCK], Span::new(100.0, 1.0, 0.5).unwrap(), &depths, &distances);
    let strength = 1.0 / (2.0 * PI * ROCK.density * (ROCK.vp.powi(2) - ROCK.vs.powi(2)));
    for (depth, distance) in depths.into_iter().flat_map(|depth| distances.map(|distance| (depth, distance))) {
        let expected = [depth, distance, 0.0].map(|along| strength * along / depth.hypot(distance).powi(3));
        let error = misfit(&last(motion(&greens, &EXPLOSION, depth, distance, 20.0)), &[expected.to_vec()]);
        assert!(error < 3e-3, "{depth} km deep, {distance} km away: {error}");
    }
}

/// Okada (1985), equations 8 and 9: x along the strike, y to its left, and z up.
fn okada(dip: f64, rake: f64, [x, y, d]: [f64; 3]) -> [f64; 3] {
    let (sin, cos) = dip.to_radians().sin_cos();
    let r = (x * x + y * y + d * d).sqrt();
    let p = y * cos + d * sin;
    let q = y * sin - d * cos;
    let ratio = ROCK.vs.powi(2) / (ROCK.vp.powi(2) - ROCK.vs.powi(2));
    let bracket = |u: f64| 1.0 / (r * (r + d).powi(2)) - u * u * (3.0 * r + d) / (r * (r + d)).powi(3);
    let i1 = ratio * y * bracket(x);
    let i2 = ratio * x * bracket(y);
    let tail = (2.0 * r + d) / (r.powi(3) * (r + d).powi(2));
    let i3 = ratio * x / r.powi(3) - i2;
    let i4 = -ratio * x * y * tail;
    let i5 = ratio * (1.0 / (r * (r + d)) - x * x * tail);
    let (up_dip, along) = rake.to_radians().sin_cos();
    [(x, i1, i3), (y, i2, i1), (d, i4, i5)].map(|(u, strike, dip)| {
        let shared = 3.0 * u * q / r.powi(5);
        -(along * (shared * x + strike * sin) + up_dip * (shared * p - dip * sin * cos))
            / (2.0 * PI * ROCK.density * ROCK.vs.powi(2))
    })
}

#[test]
fn a_fault_leaves_okadas_displacement_at_the_epicentre_and_away_from_it() {
    let greens = compute(&[ROCK], Span::new(150.0, 1.0, 0.5).unwrap(), &[3.0], &[0.0, 4.0]);
    for (dip, rake, distance, azimuth) in
        [(70.0, 20.0, 4.0, 40.0), (35.0, -100.0, 4.0, 205.0), (50.0, 60.0, 0.0, 110.0f64)]
    {
        let tensor = Plane::new(0.0, dip, rake).unwrap().tensor(1e15);
        let (east, north) = azimuth.to_radians().sin_cos();
        let [x, y, z] = okada(dip, rake, [distance * north, -distance * east, 3.0]);
        let expected = vec![z, x * north - y * east, -x * east - y * north];
        let error = misfit(&last(motion(&greens, &tensor, 3.0, distance, azimuth)), &[expected]);
        assert!(error < 3e-3, "dip {dip}, rake {rake}: {error}");
    }
}

#[test]
fn a_far_s_wave_has_the_amplitude_and_attenuation_of_ray_theory() {
    // Straight above a deep vertical dip-slip fault the motion is one S wave, doubled by the free surface.
    let depth = 700.0;
    let tensor = MomentTensor { mrt: 1e15, ..MomentTensor::default() };
    let [elastic, lossy] = [None, Some([900.0, 400.0])].map(|q_factors| {
        compute(&[AnelasticLayer { q_factors, ..ROCK }], Span::new(220.0, 0.5, 1.0).unwrap(), &[depth], &[0.0])
    });
    let peak = motion(&elastic, &tensor, depth, 0.0, 0.0)[1][404].abs();
    let expected = 2.0 * (2.0 / PULSE.duration_s) / (4.0 * PI * ROCK.density * ROCK.vs.powi(3) * depth);
    assert!((peak / expected - 1.0).abs() < 0.03, "{peak} against {expected}");
    let [lossy, elastic] = [lossy, elastic].map(|greens| {
        let wave = motion(&greens, &tensor, depth, 0.0, 0.0)[1].split_off(380);
        crate::signal::Fourier::new(60).forward(&wave)[6].norm()
    });
    let expected = (-PI * 0.2 * depth / ROCK.vs / 400.0).exp();
    assert!((lossy / elastic / expected - 1.0).abs() < 0.01, "{} against {expected}", lossy / elastic);
}

#[test]
fn false_interfaces_other_sources_and_other_receivers_change_nothing() {
    let soft = AnelasticLayer { vp: 3.0, vs: 1.5, density: 2.2, q_factors: Some([100.0, 50.0]), ..ROCK };
    let at = |layer: AnelasticLayer, top_km: f64| AnelasticLayer { top_km, ..layer };
    let span = Span::new(40.0, 0.5, 1.0).unwrap();
    let tensor = MomentTensor::from_rtp([3e15, -1e15, 2e15, 1e15, -2e15, 2e15]);
    let plain = compute(&[soft, at(ROCK, 2.0)], span, &[2.0], &[30.0]);
    let layers = [soft, at(soft, 0.01), at(ROCK, 2.0), at(ROCK, 2.5), at(ROCK, 600.0), at(ROCK, 3000.0)];
    let cut = compute(&layers, span, &[0.3, 2.0, 40.0], &[8.0, 30.0, 90.0]);
    let error = misfit(&motion(&cut, &tensor, 2.0, 30.0, 70.0), &motion(&plain, &tensor, 2.0, 30.0, 70.0));
    assert!(error < 1e-3, "{error}");
}

#[test]
fn every_instruction_set_gives_the_same_bits() {
    let medium =
        AnelasticModel::new(vec![ROCK, AnelasticLayer { top_km: 9.0, vp: 8.0, vs: 4.5, ..ROCK }], 1.0).unwrap();
    let request = Request::new(&medium, Span::new(60.0, 1.0, 0.5).unwrap(), &[1.0, 12.0], &[10.0, 50.0]).unwrap();
    let summation = hankel::Summation::new(&request).unwrap();
    let results: Vec<_> = Isa::available().into_iter().map(|isa| summation.at(7, isa)).collect();
    assert!(results.iter().all(|result| *result == results[0]));
}
