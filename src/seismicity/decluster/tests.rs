//! The indexed searches against plain loops over all pairs, on synthetic clustered catalogues.

use proptest::prelude::*;
use rand::Rng;

use super::reasenberg::crack_km;
use super::*;
use crate::catalog::Time;
use crate::geo::{Position, wrap_degrees};
use crate::random::{generator, normal};

/// Across 180 degrees. Two events in three follow an earlier one closely.
fn catalogue(count: usize, seed: u64) -> Vec<CatalogueEvent> {
    let mut random = generator(seed, "catalogue", 0);
    let mut shocks = Vec::<CatalogueEvent>::new();
    for event in 0..count {
        let origin = (Time::from_unix_microseconds(0), Position { latitude: -60.0, longitude: 180.0, depth_km: 9.0 });
        let parent = (event % 3 > 0).then(|| shocks[random.random_range(0..event)]);
        let ((time, at), days, degrees) =
            parent.map_or((origin, 300.0, 0.5), |one| ((one.time, one.position), 3.0, 0.01));
        let position = Position {
            latitude: at.latitude + degrees * normal(&mut random),
            longitude: wrap_degrees(at.longitude + degrees * normal(&mut random)),
            depth_km: at.depth_km + normal(&mut random),
        };
        let magnitude = (20.0 - 13.0 * random.random::<f64>().log10()).round() / 10.0;
        shocks.push(CatalogueEvent {
            time: time.plus(86_400.0 * days * random.random::<f64>()),
            position,
            magnitude,
            marked_blast: false,
        });
    }
    shocks.sort_by_key(|shock| shock.time);
    shocks
}

/// Days from `a` to `b`, and their haversine distance in km.
fn apart(a: &CatalogueEvent, b: &CatalogueEvent) -> (f64, f64) {
    let [north_a, north_b] = [a, b].map(|shock| shock.position.latitude.to_radians());
    let east = (a.position.longitude - b.position.longitude).to_radians();
    let half = (0.5 * (north_a - north_b)).sin().powi(2) + north_a.cos() * north_b.cos() * (0.5 * east).sin().powi(2);
    (b.time.since(a.time) / 86_400.0, 2.0 * 6371.0 * half.sqrt().asin())
}

proptest! {
    #![proptest_config(crate::testing::seeded(24))]

    #[test]
    fn windows_match_a_search_of_all_pairs(count in 1..700usize, seed: u64, kind in 0..3usize, before in 0..=2u8) {
        let shocks = catalogue(count, seed);
        let before = f64::from(before) / 2.0;
        let window = [Window::GardnerKnopoff, Window::Gruenthal, Window::Uhrhammer][kind];
        let mut owner = vec![usize::MAX; count];
        let larger = |&a: &usize, &b: &usize| shocks[b].magnitude.total_cmp(&shocks[a].magnitude);
        while let Some(main) = (0..count).filter(|&event| owner[event] == usize::MAX).min_by(larger) {
            let (km, days) = window.size(shocks[main].magnitude);
            for other in 0..count {
                let (after, distance) = apart(&shocks[main], &shocks[other]);
                if owner[other] == usize::MAX && distance <= km && (-before * days..=days).contains(&after) {
                    owner[other] = main;
                }
            }
        }
        prop_assert_eq!(windows::mainshocks(&shocks, window, before), owner);
    }

    #[test]
    fn reasenberg_matches_a_search_of_all_pairs(count in 1..700usize, seed: u64) {
        let shocks = catalogue(count, seed);
        let rule = Reasenberg::default();
        let mut largest: Vec<usize> = (0..count).collect();
        for (i, shock) in shocks.iter().enumerate() {
            let main = &shocks[largest[i]];
            let days = rule.look_ahead_days(2.0, main.magnitude, apart(main, shock).0);
            for j in (i + 1..count).take_while(|&j| apart(shock, &shocks[j]).0 <= days) {
                let clustered = largest.iter().filter(|&&other| other == largest[i]).count() > 1;
                let reach = 10.0 * crack_km(shock.magnitude) + f64::from(clustered) * crack_km(shocks[largest[i]].magnitude);
                let vertical = shock.position.depth_km - shocks[j].position.depth_km;
                if apart(shock, &shocks[j]).1.hypot(vertical) <= reach.min(30.0) {
                    let a = largest[i].min(largest[j]);
                    let b = largest[i].max(largest[j]);
                    let (kept, merged) = if shocks[b].magnitude > shocks[a].magnitude { (b, a) } else { (a, b) };
                    largest.iter_mut().filter(|other| **other == merged).for_each(|other| *other = kept);
                }
            }
        }
        prop_assert_eq!(rule.mainshocks(&shocks, 2.0), largest);
    }
}

/// Gardner and Knopoff's table gives 40 km and 155 days at magnitude 5, and 70 km and 915 days at 7.
#[test]
fn the_window_formula_follows_the_published_table() {
    for (magnitude, km, days) in [(5.0, 40.0, 155.0), (7.0, 70.0, 915.0)] {
        let size = Window::GardnerKnopoff.size(magnitude);
        assert!((size.0 / km - 1.0).abs() < 0.02 && (size.1 / days - 1.0).abs() < 0.08, "{size:?}");
    }
}
