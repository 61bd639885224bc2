//! Recovery of known stresses from synthetic faults.

use proptest::prelude::*;
use rand::Rng;

use super::*;
use crate::mechanism::{Axes, Vector};
use crate::random::{generator, normal};

/// Faults near failure under friction 0.6, slipping along the shear traction but for noise in the rake. The traction
/// is worked out here from the full tensor, with tension positive.
fn faults(axes: Axes, r: f64, count: usize, noise_deg: f64, seed: u64) -> Vec<Plane> {
    let mut random = generator(seed, "faults", 0);
    let tensor = -(axes.p * axes.p.transpose() + r * axes.b * axes.b.transpose());
    let mut planes = Vec::new();
    while planes.len() < count {
        let n = Vector::from_fn(|_, _| normal(&mut random)).normalize();
        let traction = tensor * n;
        let tension = n.dot(&(tensor * n));
        let shear = traction - tension * n;
        if shear.norm() + 0.6 * tension > 0.18 {
            let plane = Plane::from_vectors(n, shear.normalize());
            planes.push(Plane { rake: plane.rake + noise_deg * normal(&mut random), ..plane });
        }
    }
    planes
}

fn without_bootstrap() -> Settings {
    Settings { bootstrap: 0, ..Settings::default() }
}

proptest! {
    #![proptest_config(crate::testing::seeded(12))]

    #[test]
    fn every_method_recovers_a_known_stress(
        (strike, dip, rake) in (0.0..360.0, 0.0..90.0, -180.0..180.0), r in 0.3..0.7f64, seed in 0..1000u64,
    ) {
        let axes = Plane { strike, dip, rake }.axes();
        // The linear methods get faults that meet their assumptions: nearly one shear stress, on the less stable plane.
        let truth = Stress::new(axes, r);
        let alike = |plane: &Plane| {
            let [fault, other] = [plane.normal(), plane.slip()].map(|normal| truth.instability(normal, 0.6));
            truth.shear(Fault::new(plane)).0 > 0.9 && fault > other + 0.05
        };
        let even: Vec<Plane> = faults(axes, r, 600, 0.0, seed).into_iter().filter(alike).take(150).collect();
        let [even, varied] = [even, faults(axes, r, 150, 0.0, seed)]
            .map(|planes| invert(&World::solo(), &planes, &without_bootstrap()).unwrap());
        for (name, solution) in even.solutions().into_iter().take(2).chain(varied.solutions().into_iter().skip(2)) {
            let angle = solution.stress.axes().kagan_angle(&axes);
            let ratio = (solution.stress.r - r).abs();
            let (most_angle, most_ratio) = match name {
                "pbt" | "right_dihedron" => (15.0, 0.5),
                "michael" | "iterative" => (4.0, 0.1),
                _ => (2.0, 0.05),
            };
            prop_assert!(angle < most_angle && ratio < most_ratio, "{name}: {angle} degrees, {ratio} in R");
        }
    }
}

#[test]
fn instability_finds_the_faults_whichever_plane_is_listed() {
    let axes = Plane { strike: 40.0, dip: 70.0, rake: -30.0 }.axes();
    let true_planes = faults(axes, 0.3, 200, 3.0, 1);
    let mut random = generator(1, "swaps", 0);
    let swapped: Vec<bool> = true_planes.iter().map(|_| random.random()).collect();
    let listed: Vec<Plane> =
        true_planes.iter().zip(&swapped).map(|(plane, &swap)| if swap { plane.auxiliary() } else { *plane }).collect();
    let [mixed, sorted] =
        [&listed, &true_planes].map(|planes| invert(&World::solo(), planes, &without_bootstrap()).unwrap());
    let right = mixed.events.iter().zip(&swapped).filter(|(fit, swap)| fit.auxiliary == **swap).count();
    assert!(right >= 185, "{right} of 200");
    assert!((mixed.iterative.stress.r - sorted.iterative.stress.r).abs() < 1e-9);
    assert!((mixed.iterative.stress.r - 0.3).abs() < (mixed.michael.stress.r - 0.3).abs());
}

#[test]
fn the_best_oriented_plane_has_instability_one() {
    let stress = Stress::new(Axes::new(Vector::x(), Vector::z()), 0.4);
    let from_sigma1 = 0.5 * (1.0f64 / 0.75).atan();
    assert!((stress.instability(Vector::new(from_sigma1.sin(), 0.0, from_sigma1.cos()), 0.75) - 1.0).abs() < 1e-12);
    assert!(stress.instability(Vector::x(), 0.75).abs() < 1e-12);
}

#[test]
fn the_confidence_cones_hold_the_truth_about_as_often_as_they_claim() {
    let axes = Plane { strike: 120.0, dip: 50.0, rake: 60.0 }.axes();
    let settings =
        Settings { bootstrap: 200, confidence_percent: 80.0, auxiliary_probability: 0.0, ..Settings::default() };
    let holds = |&seed: &u64| {
        let faults: Vec<Fault> = faults(axes, 0.5, 40, 15.0, seed).iter().map(Fault::new).collect();
        let invert = |faults: &[Fault]| linear::invert(faults.iter().copied());
        let best = invert(&faults).unwrap();
        let cone = bootstrap::confidence(&World::solo(), &faults, &best, &settings, invert).unwrap().cones_deg[0];
        best.lines()[0].angle_to(axes.lines()[0]) <= cone
    };
    let held = (0..100).filter(holds).count();
    assert!((68..=92).contains(&held), "{held} of 100");
}

#[test]
fn alike_or_cancelling_mechanisms_give_no_stress() {
    let refusal = |planes: &[Plane]| invert(&World::solo(), planes, &without_bootstrap()).unwrap_err().to_string();
    let planes = faults(Axes::new(Vector::x(), Vector::y()), 0.5, 6, 0.0, 3);
    assert!(refusal(&planes[..3]).contains("too few"));
    assert!(refusal(&[planes[0]; 30]).contains("too alike"));
    let reversed = planes.iter().map(|plane| Plane { rake: plane.rake + 180.0, ..*plane });
    assert!(refusal(&planes.iter().copied().chain(reversed).collect::<Vec<_>>()).contains("cancel"));
}
