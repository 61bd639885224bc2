//! Depth inversion against a known model and against random draws from its own prior.

use super::*;
use crate::random::{generator, normal};
use crate::surface::dispersion::{FlatLayer, Polarisation, Shape, curve};

const PERIODS_S: [f64; 10] = [20.0, 26.0, 33.0, 42.0, 55.0, 70.0, 90.0, 115.0, 150.0, 195.0];
const MANTLE: Scale = Scale { shallowest_km: 24.0, deepest_km: 300.0 };

fn earth(crust: Crust, change: impl Fn(f64) -> f64) -> Earth {
    let mut layers = vec![
        FlatLayer::water(crust.water_km),
        FlatLayer { thickness_km: crust.moho_km - crust.water_km, vp: 6.3, vs: 3.6, density: 2.8 },
    ];
    let mut top = crust.moho_km;
    while top < 1000.0 {
        let bottom = (top / 10.0).floor() * 10.0 + 10.0;
        let deep = f64::from(top >= 410.0) + f64::from(top >= 660.0);
        let vs = 4.5 + 0.7 * deep + change((top + bottom) / 2.0);
        layers.push(FlatLayer { thickness_km: bottom - top, vp: 8.1 + 1.3 * deep, vs, density: 3.4 + 0.5 * deep });
        top = bottom;
    }
    Earth::new(&layers).unwrap()
}

fn observe(earth: &Earth, mut noise: impl FnMut() -> f64) -> Vec<Observation> {
    let modes = PERIODS_S.into_iter().zip(curve(earth, Polarisation::Rayleigh, Shape::Sphere, &PERIODS_S));
    modes
        .map(|(period_s, mode)| Observation { period_s, velocity: mode.unwrap().phase + noise(), error: 0.01 })
        .collect()
}

#[test]
fn a_low_velocity_zone_comes_back_under_land_and_under_the_sea() {
    let reference = Reference::new(&earth(Crust { moho_km: 35.0, water_km: 0.0 }, |_| 0.0), MANTLE).unwrap();
    let zone = |depth_km: f64| -0.3 * (-((depth_km - 150.0) / 80.0).powi(2)).exp();
    for crust in [Crust { moho_km: 47.0, water_km: 0.0 }, Crust { moho_km: 14.0, water_km: 3.5 }] {
        let column =
            Column { reference: &reference, settings: &Settings::default(), crust, background: &Change::default() };
        let depths = [80.0, 150.0, 220.0, 300.0];
        let exact: Vec<_> =
            observe(&earth(crust, zone), || 0.0).into_iter().map(|own| Observation { error: 0.002, ..own }).collect();
        let (profile, _) = column.invert(&exact, &depths).unwrap();
        assert!(
            depths.iter().zip(&profile.vs).all(|(&z, &vs)| (f64::from(vs) - 4.5 - zone(z)).abs() < 0.03),
            "{profile:?}"
        );
    }
}

#[test]
fn posterior_errors_are_the_scatter_of_models_drawn_from_the_prior() {
    let crust = Crust { moho_km: 35.0, water_km: 0.0 };
    let settings = Settings { sigma: 0.1, crust_sigma: Some(0.001), ..Settings::default() };
    let reference = Reference::new(&earth(crust, |_| 0.0), MANTLE).unwrap();
    let column = Column { reference: &reference, settings: &settings, crust, background: &Change::default() };
    let squares = (0..60).flat_map(|draw| {
        // White noise under a Gaussian bell has a Gaussian correlation.
        let mut random = generator(1, "prior", draw);
        let white: Vec<f64> = (0..70).map(|_| normal(&mut random)).collect();
        let bell = |depth_km: f64, n: usize| (-2.0 * ((depth_km + 200.0 - 20.0 * n as f64) / 100.0).powi(2)).exp();
        let norm = (0..70).map(|n| bell(300.0, n).powi(2)).sum::<f64>().sqrt();
        let change = |depth_km: f64| 0.1 * (0..70).map(|n| white[n] * bell(depth_km, n)).sum::<f64>() / norm;
        let depths = [100.0, 200.0, 300.0];
        let (found, _) =
            column.invert(&observe(&earth(crust, change), || 0.01 * normal(&mut random)), &depths).unwrap();
        [0, 1, 2].map(|n| ((f64::from(found.vs[n]) - 4.5 - change(depths[n])) / f64::from(found.error[n])).powi(2))
    });
    let ratio = mean(squares).unwrap().sqrt();
    assert!((0.8..1.25).contains(&ratio), "{ratio}");
}

#[test]
fn the_moho_passes_through_its_places_and_stays_between_them() {
    let at = |longitude| Position { latitude: 10.0, longitude, depth_km: 0.0 };
    let places = [(179.0, 30.0), (-179.0, 40.0)].map(|(east, moho_km)| (at(east), Crust { moho_km, water_km: 0.0 }));
    let map = MohoMap::new(Frame::new(10.0, 180.0), &places);
    for (east, expected) in [(179.0, 30.0), (180.0, 35.0), (181.0, 40.0)] {
        assert!((map.at(at(east)).unwrap().0.moho_km - expected).abs() < 1e-6);
    }
}
