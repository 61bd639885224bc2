use proptest::prelude::*;

use super::tensor::Shares;
use super::*;

fn plane(strike: f64, dip: f64, rake: f64) -> Plane {
    Plane::new(strike, dip, rake).unwrap()
}

/// With the vertical, level and pure-slip cases, where formulas break, drawn often.
fn any_plane() -> impl Strategy<Value = Plane> {
    let rake = prop_oneof![-180.0..180.0, (-2..=2).prop_map(|quarter: i32| 90.0 * f64::from(quarter))];
    (0.0..360.0, prop_oneof![0.0..90.0, Just(0.0), Just(45.0), Just(90.0)], rake).prop_map(|(s, d, r)| plane(s, d, r))
}

proptest! {
    #![proptest_config(crate::testing::seeded(512))]

    #[test]
    fn a_double_couple_matches_aki_and_richards_box_4_4(fault in any_plane()) {
        let [s, d, r] = [fault.strike, fault.dip, fault.rake].map(f64::to_radians);
        let a = d.sin() * r.cos();
        let b = (2.0 * d).sin() * r.sin();
        let c = d.cos() * r.cos();
        let e = (2.0 * d).cos() * r.sin();
        let expected = [
            -(a * (2.0 * s).sin() + b * s.sin().powi(2)),
            a * (2.0 * s).sin() - b * s.cos().powi(2),
            b,
            a * (2.0 * s).cos() + 0.5 * b * (2.0 * s).sin(),
            -(c * s.cos() + e * s.sin()),
            -(c * s.sin() - e * s.cos()),
        ];
        prop_assert!(fault.tensor(1.0).ned().iter().zip(expected).all(|(a, b)| (a - b).abs() < 1e-12));
    }

    #[test]
    fn every_description_gives_the_same_source(fault in any_plane()) {
        let tensor = fault.tensor(3e17);
        for other in [fault.auxiliary(), tensor.planes()[0], tensor.planes()[1]] {
            prop_assert!(Plane::new(other.strike, other.dip, other.rake).is_ok());
            prop_assert!((other.tensor(3e17).matrix() - tensor.matrix()).norm() < 3e9);
            prop_assert!(other.axes().kagan_angle(&fault.axes()) < 1e-4);
        }
        prop_assert!((tensor.moment() / 3e17 - 1.0).abs() < 1e-12 && (tensor.shares().dc - 100.0).abs() < 1e-9);
        prop_assert!(fault.axes().t.dot(&(tensor.matrix() * fault.axes().t)) > 0.0);
    }

    #[test]
    fn the_kagan_angle_of_a_turn_about_the_vertical_is_that_turn(fault in any_plane(), turn in 0.0..89.0f64) {
        let turned = Plane { strike: fault.strike + turn, ..fault };
        prop_assert!((fault.axes().kagan_angle(&turned.axes()) - turn).abs() < 1e-4);
    }

    #[test]
    fn shmax_is_the_most_compressed_horizontal_direction(fault in any_plane(), r in 0.05..0.95f64) {
        let axes = fault.axes();
        let compression = |trend: f64| {
            let direction = Axis { trend, plunge: 0.0 }.vector();
            direction.dot(&axes.p).powi(2) + r * direction.dot(&axes.b).powi(2)
        };
        let best = compression(shmax(&axes, r).unwrap());
        prop_assert!((0..180).all(|trend| compression(trend.into()) <= best + 1e-12));
    }
}

/// Global CMT's C201303010329A, in the Mariana Islands, with its published axes, planes and moment.
#[test]
fn a_global_cmt_solution_is_reproduced() {
    let tensor = MomentTensor::from_rtp([0.714, -1.320, 0.610, 1.010, 1.390, 0.486]).scaled(1e17);
    for (axis, (trend, plunge)) in tensor.axes().lines().into_iter().zip([(177.0, 24.0), (69.0, 35.0), (294.0, 45.0)]) {
        assert!(axis.angle_to(Axis { trend, plunge }) < 1.0, "{axis:?}");
    }
    let rounded = tensor.planes().map(|plane| [plane.strike, plane.dip, plane.rake].map(f64::round));
    assert_eq!(rounded, [[60.0, 77.0, 54.0], [313.0, 38.0, 159.0]]);
    assert!((tensor.mw() - mw_of_moment(2.052e17)).abs() < 0.02);
}

#[test]
fn shares_of_pure_and_mixed_sources() {
    let shares = |nn, ee, dd| {
        let Shares { iso, dc, clvd } = MomentTensor::from_ned([nn, ee, dd, 0.0, 0.0, 0.0]).shares();
        [iso, dc, clvd].map(f64::round)
    };
    assert_eq!(shares(-1.0, -1.0, -1.0), [-100.0, 0.0, 0.0]);
    assert_eq!(shares(-1.0, 2.0, -1.0), [0.0, 0.0, 100.0]);
    assert_eq!(shares(2.0, 1.0, 0.0), [50.0, 50.0, 0.0]);
    // A tensile crack in a Poisson solid.
    assert_eq!(shares(1.0, 1.0, 3.0), [56.0, 0.0, 44.0]);
}

#[test]
fn regimes_and_the_largest_kagan_angle() {
    let codes = [(45.0, -90.0), (70.0, -45.0), (90.0, 0.0), (70.0, 45.0), (30.0, 90.0), (90.0, 90.0)]
        .map(|(dip, rake)| Regime::of(&plane(10.0, dip, rake).axes()).code());
    assert_eq!(codes, ["NF", "NS", "SS", "TS", "TF", "U"]);
    let a = Axes::new(Vector::x(), Vector::y());
    let b = Axes::new(Vector::y(), Vector::z());
    assert!((a.kagan_angle(&b) - 120.0).abs() < 1e-9);
    assert!(Plane::new(10.0, 91.0, 0.0).is_err() && Plane::new(f64::NAN, 9.0, 0.0).is_err());
}
