//! The P-B-T and right-dihedron estimates of stress, and their rotational optimisation (Delvaux and Sperner, 2003).

use nalgebra::{Rotation3, Unit};

use super::tensor::{Fault, Stress};
use crate::mechanism::{Axes, Matrix, Vector, eigen};

/// Directions of the counting net: about 2 degrees apart.
const NET_POINTS: usize = 4000;
/// σ1 and σ3 are the mean directions of the net's points within this share of its range from either end.
const EXTREME_SHARE: f64 = 0.1;

/// The principal axes of the mean of all unit double couples: the perpendicular set nearest to the P and T axes.
pub fn mean_axes(faults: &[Fault]) -> Option<Stress> {
    let sum: Matrix = faults.iter().map(|fault| fault.normal * fault.slip.transpose()).sum();
    Stress::from_tension(&((sum + sum.transpose()) / faults.len() as f64))
}

/// The right-dihedron stress, and the mean counting deviation in percent. `None` if the dihedra cancel.
pub fn right_dihedron(faults: &[Fault]) -> Option<(Stress, f64)> {
    let in_tension = |direction: &Vector| {
        let inside = |fault: &&Fault| direction.dot(&fault.normal) * direction.dot(&fault.slip) > 0.0;
        faults.iter().filter(inside).count() as f64 / faults.len() as f64
    };
    let net: Vec<(Vector, f64)> = (0..NET_POINTS).map(net_point).map(|point| (point, in_tension(&point))).collect();
    let [least, most] = crate::stats::range(net.iter().map(|point| point.1));
    let mean_direction = |extreme: f64| {
        let near = net.iter().filter(|point| (point.1 - extreme).abs() <= EXTREME_SHARE * (most - least));
        eigen(&near.map(|(direction, _)| direction * direction.transpose()).sum()).1[2]
    };
    let p = mean_direction(least);
    let t = mean_direction(most);
    // Each gives way by the same angle to make the two perpendicular.
    let sum = (t + p).try_normalize(1e-6)?;
    let difference = (t - p).try_normalize(1e-6)?;
    let axes = Axes::new((sum - difference).normalize(), (sum + difference).normalize());
    let deviation = crate::stats::mean(net.iter().map(|(_, share)| 200.0 * share * (1.0 - share)))?;
    Some((Stress::new(axes, 1.0 - in_tension(&axes.b)), deviation))
}

/// A point of a Fibonacci spiral, which covers the lower hemisphere evenly.
fn net_point(index: usize) -> Vector {
    let down = (index as f64 + 0.5) / NET_POINTS as f64;
    let (sin, cos) = (index as f64 * std::f64::consts::PI * (3.0 - 5f64.sqrt())).sin_cos();
    let level = (1.0 - down * down).sqrt();
    Vector::new(level * cos, level * sin, down)
}

/// What the optimisation minimises on a plane: sin²(misfit / 2), plus `shear_weight` times the shortfall of its shear
/// stress from the greatest.
fn cost(stress: &Stress, fault: Fault, shear_weight: f64) -> f64 {
    let (shear, cosine) = stress.shear(fault);
    0.5 * (1.0 - cosine) + shear_weight * (1.0 - shear)
}

/// The nodal plane that suits the stress better.
pub fn better_plane(stress: &Stress, fault: Fault, shear_weight: f64) -> Fault {
    fault.side(cost(stress, fault.side(true), shear_weight) < cost(stress, fault, shear_weight))
}

/// The best of several descents from the start's axes. Its ratio is often poor, and near 0 or 1 leaves two axes free
/// to change places, so other ratios are tried too.
pub fn optimise(faults: &[Fault], start: Stress, shear_weight: f64) -> Stress {
    let descents = [start.r, 0.25, 0.5, 0.75].map(|r| descend(faults, Stress::new(start.axes(), r), shear_weight));
    descents.into_iter().min_by(|a, b| a.0.total_cmp(&b.0)).map_or(start, |best| best.1)
}

/// Turns the stress about each of its axes and changes its ratio, in turn and in ever finer steps, while that lowers
/// the summed cost of the better planes. Returns that cost too.
fn descend(faults: &[Fault], start: Stress, shear_weight: f64) -> (f64, Stress) {
    let scored = |stress: Stress| {
        let better =
            |&fault: &Fault| cost(&stress, fault, shear_weight).min(cost(&stress, fault.side(true), shear_weight));
        (faults.iter().map(better).sum::<f64>(), stress)
    };
    let mut best = scored(start);
    for step_deg in [15.0, 5.0, 1.5, 0.5, 0.15, 0.05] {
        for _ in 0..50 {
            let before = best.0;
            for parameter in 0..4 {
                let from = best.1;
                let trials =
                    [-3.0, -2.0, -1.0, 1.0, 2.0, 3.0].map(|steps| scored(moved(&from, parameter, steps * step_deg)));
                best = trials.into_iter().fold(best, |best, trial| if trial.0 < best.0 - 1e-12 { trial } else { best });
            }
            if best.0 == before {
                break;
            }
        }
    }
    best
}

/// Parameters 0 to 2 turn about σ1 to σ3; 3 changes the ratio by 0.01 a degree.
fn moved(stress: &Stress, parameter: usize, degrees: f64) -> Stress {
    let axes = stress.axes();
    let Some(&pivot) = [axes.p, axes.b, axes.t].get(parameter) else {
        return Stress::new(axes, (stress.r + degrees / 100.0).clamp(0.0, 1.0));
    };
    let turn = Rotation3::from_axis_angle(&Unit::new_normalize(pivot), degrees.to_radians());
    Stress::new(Axes { p: turn * axes.p, b: turn * axes.b, t: turn * axes.t }, stress.r)
}
