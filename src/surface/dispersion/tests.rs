//! Dispersion against closed forms and finite differences.

use std::f64::consts::TAU;

use proptest::prelude::*;

use super::Polarisation::{Love, Rayleigh};
use super::*;

fn rock(thickness_km: f64, vs: f64) -> FlatLayer {
    FlatLayer { thickness_km, vp: 3f64.sqrt() * vs, vs, density: 1.5 + 0.4 * vs }
}

fn mode(layers: &[FlatLayer], polarisation: Polarisation, shape: Shape, period_s: f64) -> Option<Mode> {
    curve(&Earth::new(layers).unwrap(), polarisation, shape, &[period_s]).remove(0)
}

#[test]
fn a_poisson_half_space_has_rayleighs_velocity_and_no_love_wave() {
    let exact = 4.0 * (2.0 - 2.0 / 3f64.sqrt()).sqrt();
    for layers in [&[rock(0.0, 4.0)][..], &[rock(0.001, 4.0), rock(300.0, 4.0), rock(0.0, 4.0)]] {
        let found = mode(layers, Rayleigh, Shape::Flat, 3.0).unwrap();
        assert!((found.phase - exact).abs() < 1e-8 && (found.group - exact).abs() < 1e-7, "{found:?}");
        assert_eq!(mode(layers, Love, Shape::Flat, 3.0), None);
    }
}

#[test]
fn love_waves_in_one_layer_are_on_the_first_branch_of_loves_equation() {
    let top = rock(30.0, 3.5);
    let base = rock(0.0, 4.5);
    for period in [0.2, 5.0, 30.0, 200.0] {
        let c = mode(&[top, base], Love, Shape::Flat, period).unwrap().phase;
        let inside = (top.vs.powi(-2) - c.powi(-2)).sqrt();
        let outside = (c.powi(-2) - base.vs.powi(-2)).sqrt();
        let angle = (base.density * base.vs.powi(2) * outside / (top.density * top.vs.powi(2) * inside)).atan();
        assert!((TAU / period * 30.0 * inside - angle).abs() < 1e-5, "{period} s");
    }
}

#[test]
fn short_waves_under_deep_water_obey_scholtes_equation() {
    let sea = FlatLayer::water(5.0);
    let floor = rock(0.0, 1.2);
    let c = mode(&[sea, floor], Rayleigh, Shape::Flat, 0.2).unwrap().phase;
    let [w, p, s] = [sea.vp, floor.vp, floor.vs].map(|v| (1.0 - (c / v).powi(2)).sqrt());
    let load = sea.density / floor.density * (c / floor.vs).powi(4) * p / w;
    assert!(((1.0 + s * s).powi(2) - 4.0 * p * s + load).abs() < 1e-8);
}

#[test]
fn a_mode_trapped_in_a_buried_channel_is_found_with_its_kernel() {
    let layers = [rock(40.0, 3.8), rock(10.0, 2.5), rock(0.0, 4.5)];
    for polarisation in Polarisation::BOTH {
        let found = mode(&layers, polarisation, Shape::Flat, 0.5).unwrap();
        // The first overtone of the channel has a whole wavelength across it, at 2.52 km/s.
        assert!((2.5..2.506).contains(&found.phase) && (2.49..2.5).contains(&found.group), "{found:?}");
        assert!((found.kernel[1].vs - 1.0).abs() < 0.01);
    }
}

#[test]
fn love_waves_on_a_homogeneous_sphere_follow_the_toroidal_modes() {
    // The first zero of the derivative of j_l(x) / x for l = 400, from SciPy.
    let n = 400.5;
    let x = 406.342_231;
    let found = mode(&[rock(0.0, 5.0)], Love, Shape::Sphere, TAU * 6371.0 / (5.0 * x)).unwrap();
    assert!((found.phase / (5.0 * x / n) - 1.0).abs() < 3e-4, "{}", found.phase);
}

proptest! {
    #![proptest_config(crate::testing::seeded(48))]

    #[test]
    fn kernels_and_group_velocities_match_finite_differences(
        stack in prop::collection::vec((2.0..40.0, 2.5..4.4), 1..6),
        (period, wet, round) in (8.0..120.0, any::<bool>(), any::<bool>()),
    ) {
        let solid = stack.iter().map(|&(thickness, vs)| rock(thickness, vs)).chain([rock(0.0, 4.9)]);
        let layers: Vec<FlatLayer> = wet.then(|| FlatLayer::water(3.0)).into_iter().chain(solid).collect();
        let shape = if round { Shape::Sphere } else { Shape::Flat };
        for polarisation in Polarisation::BOTH {
            let here = mode(&layers, polarisation, shape, period).unwrap();
            let wavenumber = |factor: f64| factor / mode(&layers, polarisation, shape, period / factor).unwrap().phase;
            prop_assert!((2e-4 / (wavenumber(1.0001) - wavenumber(0.9999)) - here.group).abs() < 1e-4);
            let group = group_kernel(&Earth::new(&layers).unwrap(), polarisation, shape, period).unwrap();
            for (index, part) in (0..layers.len()).flat_map(|index| [(index, 0), (index, 1), (index, 2)]) {
                if part == 0 && layers[index].is_fluid() {
                    continue;
                }
                let [less, more] = [-1e-4, 1e-4].map(|step| {
                    let mut changed = layers.clone();
                    let FlatLayer { vs, vp, density, .. } = &mut changed[index];
                    *[vs, vp, density][part] += step;
                    mode(&changed, polarisation, shape, period).unwrap()
                });
                let of = |by: Sensitivity| [by.vs, by.vp, by.density][part];
                prop_assert!(((more.phase - less.phase) / 2e-4 - of(here.kernel[index])).abs() < 1e-5);
                prop_assert!(((more.group - less.group) / 2e-4 - of(group[index])).abs() < 2e-3);
            }
        }
    }

    #[test]
    fn the_mode_does_not_depend_on_the_periods_before_it(
        stack in prop::collection::vec((0.5..30.0, 0.8..4.4), 2..8),
        periods in prop::collection::vec(0.3..80.0, 6),
    ) {
        let layers: Vec<FlatLayer> = stack.iter().map(|&(h, vs)| rock(h, vs)).chain([rock(0.0, 4.9)]).collect();
        for polarisation in Polarisation::BOTH {
            let together = curve(&Earth::new(&layers).unwrap(), polarisation, Shape::Flat, &periods);
            for (&period, found) in periods.iter().zip(together) {
                let alone = mode(&layers, polarisation, Shape::Flat, period).unwrap();
                let found = found.unwrap();
                prop_assert!((alone.phase - found.phase).abs() < 1e-7 && (alone.group - found.group).abs() < 1e-4);
            }
        }
    }
}
