//! Beachballs of any moment tensor, and the lower-hemisphere equal-area projection in which they are drawn.
//!
//! ```text
//! let mut plot = Plot::blank([-1.1, 1.1], [-1.1, 1.1]);
//! plot.focal_sphere(tensor, Color::BLUE).line(plane_trace(&plane), style).points(rays.map(equal_area), marker);
//! map.beachballs([([longitude, latitude], tensor, 14.0, Color::RED)]);
//! ```

use std::f64::consts::TAU;

use crate::mechanism::{MomentTensor, Plane, Vector, eigen};
use crate::report::figure::{Canvas, Color, Plot, Style, Xy};

/// Where a line through the centre of the sphere meets the unit disc: east and north. An upward one is turned round.
pub fn equal_area(direction: Vector) -> Xy {
    let unit = direction.normalize() * if direction.z < -1e-12 { -1.0 } else { 1.0 };
    [unit.y, unit.x].map(|part| part / (1.0 + unit.z).sqrt())
}

/// A plane's great circle on the unit disc.
pub fn plane_trace(plane: &Plane) -> Vec<Xy> {
    let [along, down] = [0.0, -90.0].map(|rake| Plane { rake, ..*plane }.slip());
    let point = |step| (f64::from(step) * TAU / 120.0).sin_cos();
    (0..=60).map(point).map(|(sin, cos)| equal_area(cos * along + sin * down)).collect()
}

/// Whether the disc starts as compression, and the outlines of the areas with the other sign.
fn lobes(tensor: &MomentTensor, step: f64) -> (bool, Vec<Vec<Xy>>) {
    let ([p, b, t], [along_p, along_b, along_t]) = eigen(&tensor.matrix());
    if p >= 0.0 || t <= 0.0 {
        return (t > 0.0, Vec::new());
    }
    // The nodal lines are two cones about the axis whose sign is the odd one. Those of a double couple touch; they are
    // kept a hair apart, so that each is strictly convex.
    let compression = b > 1e-9 * (t - p);
    let ((odd, axis), (other, across)) =
        if compression { ((-p, along_p), (t, along_t)) } else { ((t, along_t), (-p, along_p)) };
    let middle = b.abs().max(1e-5 * odd.min(other));
    let corners = 4 * (TAU / step / 4.0).ceil() as usize;
    let cone = (0..corners).map(|corner| {
        let (sin, cos) = (TAU * corner as f64 / corners as f64).sin_cos();
        let opening = (odd / (other * cos * cos + middle * sin * sin)).sqrt();
        (axis + opening * (cos * across + sin * along_b)).normalize()
    });
    let cone: Vec<Vector> = cone.collect();
    let outline = |sign: f64| {
        let corners = lower_part(&cone.iter().map(|corner| sign * corner).collect::<Vec<_>>());
        let mut points = Vec::new();
        corners
            .iter()
            .zip(corners.iter().cycle().skip(1))
            .for_each(|(&from, &to)| push_arc(&mut points, from, to, step));
        points
    };
    (compression, vec![outline(1.0), outline(-1.0)])
}

/// What lies below the horizon of a convex polygon on the sphere.
fn lower_part(corners: &[Vector]) -> Vec<Vector> {
    let mut kept = Vec::new();
    for (from, to) in corners.iter().zip(corners.iter().cycle().skip(1)) {
        kept.extend((from.z >= 0.0).then_some(*from));
        if (from.z >= 0.0) != (to.z >= 0.0) {
            kept.push((from * to.z.abs() + to * from.z.abs()).normalize());
        }
    }
    kept
}

/// Adds the shorter arc between two unit vectors, without its end, in pieces of at most twice `step`.
fn push_arc(points: &mut Vec<Xy>, from: Vector, to: Vector, step: f64) {
    match (from + to).try_normalize(1e-12).filter(|_| (from - to).norm() > 2.0 * step) {
        Some(middle) => [(from, middle), (middle, to)].into_iter().for_each(|(a, b)| push_arc(points, a, b, step)),
        None => points.push(equal_area(from)),
    }
}

/// Draws a beachball in pixels, with its compressions in `color`.
fn draw(canvas: &mut Canvas, centre: Xy, radius: f64, tensor: &MomentTensor, color: Color) {
    let (compression, lobes) = lobes(tensor, (0.45 / radius.sqrt()).min(0.2));
    let (ground, lobe) = if compression { (color, Color::WHITE) } else { (Color::WHITE, color) };
    let width = (radius / 25.0).clamp(0.4, 1.0);
    canvas.circle(centre, radius, Style::fill(ground));
    for outline in lobes {
        let pixels: Vec<Xy> = outline.iter().map(|[x, y]| [centre[0] + radius * x, centre[1] - radius * y]).collect();
        canvas.polygon(&pixels, Style::fill(lobe).outlined(Color::BLACK, 0.6 * width));
    }
    canvas.circle(centre, radius, Style::line(Color::BLACK, width));
}

impl Plot {
    /// Beachballs at points, each with its diameter in pixels and the colour of its compressions; later ones on top.
    pub fn beachballs(&mut self, balls: impl IntoIterator<Item = (Xy, MomentTensor, f64, Color)>) -> &mut Self {
        let balls: Vec<_> = balls.into_iter().collect();
        self.include(balls.iter().map(|ball| ball.0)).draw(move |canvas, view| {
            balls.iter().for_each(|(at, tensor, size, color)| draw(canvas, view.at(*at), size / 2.0, tensor, *color));
        })
    }

    /// One beachball that fills the unit disc of a [`Plot::blank`], to which [`equal_area`] adds rays and axes.
    pub fn focal_sphere(&mut self, tensor: MomentTensor, color: Color) -> &mut Self {
        self.draw(move |canvas, view| {
            let centre = view.at([0.0, 0.0]);
            draw(canvas, centre, view.at([1.0, 0.0])[0] - centre[0], &tensor, color);
        })
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;
    use crate::mechanism::Axis;

    fn encloses(outline: &[Xy], [x, y]: Xy) -> bool {
        let crosses =
            |(a, b): &(&Xy, &Xy)| (a[1] > y) != (b[1] > y) && x < a[0] + (y - a[1]) * (b[0] - a[0]) / (b[1] - a[1]);
        outline.iter().zip(outline.iter().cycle().skip(1)).filter(crosses).count() % 2 == 1
    }

    fn any_tensor() -> impl Strategy<Value = MomentTensor> {
        let round = (0..8, 0..=2, -2..=2).prop_map(|(strike, dip, rake): (i32, i32, i32)| {
            Plane { strike: 45.0 * f64::from(strike), dip: 45.0 * f64::from(dip), rake: 90.0 * f64::from(rake) }
                .tensor(1.0)
        });
        let whole =
            prop::array::uniform6((-1..=1).prop_map(|part: i32| f64::from(part))).prop_map(MomentTensor::from_rtp);
        prop_oneof![round, whole, prop::array::uniform6(-1.0..1.0).prop_map(MomentTensor::from_rtp)]
    }

    proptest! {
        #![proptest_config(crate::testing::seeded(600))]

        #[test]
        fn the_shading_is_the_sign_of_the_p_wave(tensor in any_tensor()) {
            let (compression, lobes) = lobes(&tensor, 0.05);
            for step in 0..200 {
                let ray = Axis { trend: 137.5 * f64::from(step), plunge: 3.0 + 0.43 * f64::from(step) }.vector();
                let shaded = compression != lobes.iter().any(|lobe| encloses(lobe, equal_area(ray)));
                let amplitude = ray.dot(&(tensor.matrix() * ray));
                prop_assert!(amplitude.abs() < 0.02 || shaded == (amplitude > 0.0), "{ray:?}");
            }
        }
    }

    #[test]
    fn a_plane_that_dips_east_bows_east() {
        let trace = plane_trace(&Plane { strike: 0.0, dip: 30.0, rake: 10.0 });
        assert!(
            (trace[30][0] - 2f64.sqrt() * 30f64.to_radians().sin()).abs() < 1e-12 && (trace[60][1] + 1.0).abs() < 1e-9
        );
    }
}
