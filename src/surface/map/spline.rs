//! Uniform B-splines: quadratic ones over the map, and cubic ones along a wavefront.

use crate::geo::Point;

/// Quadratic B-splines on a square mesh, numbered with `x` fastest. Beyond the mesh they fade to zero.
#[derive(Debug, Clone, Copy)]
pub struct Mesh {
    /// The middle of the first spline, in km.
    origin: [f64; 2],
    pub spacing_km: f64,
    pub count: [usize; 2],
}

/// The splines that reach one point, and their values there.
pub type Support = [(usize, f64); 9];

impl Mesh {
    /// The smallest mesh whose splines sum to one within these ranges of `x` and `y`.
    pub fn covering(ranges: [[f64; 2]; 2], spacing_km: f64) -> Self {
        let count = ranges.map(|[low, high]| ((high - low) / spacing_km).ceil().clamp(1.0, 1e6) as usize + 2);
        let first = |axis: usize| (ranges[axis][0] + ranges[axis][1] - (count[axis] - 1) as f64 * spacing_km) / 2.0;
        Self { origin: [first(0), first(1)], spacing_km, count }
    }

    pub fn size(&self) -> usize {
        self.count[0] * self.count[1]
    }

    /// The middle of a spline.
    pub fn centre(&self, index: usize) -> Point {
        let along = |axis: usize, steps: usize| self.origin[axis] + steps as f64 * self.spacing_km;
        Point { x: along(0, index % self.count[0]), y: along(1, index / self.count[0]), z: 0.0 }
    }

    /// The first of three splines along an axis, and their values.
    #[inline(always)]
    fn along(&self, axis: usize, coordinate: f64) -> (usize, [f64; 3]) {
        let place = (coordinate - self.origin[axis]) / self.spacing_km;
        let last = self.count[axis] - 3;
        let first = ((place - 0.5).max(0.0) as i64 as usize).min(last);
        let t = place - 1.0 - first as i64 as f64;
        if t.abs() <= 0.5 {
            return (first, [0.5 * (0.5 - t) * (0.5 - t), 0.75 - t * t, 0.5 * (0.5 + t) * (0.5 + t)]);
        }
        let bell = |t: f64| if t.abs() < 0.5 { 0.75 - t * t } else { 0.5 * (1.5 - t.abs()).max(0.0).powi(2) };
        (first, [bell(t + 1.0), bell(t), bell(t - 1.0)])
    }

    #[inline(always)]
    pub fn support(&self, point: Point) -> Support {
        let (column, across) = self.along(0, point.x);
        let (row, up) = self.along(1, point.y);
        std::array::from_fn(|k| ((row + k / 3) * self.count[0] + column + k % 3, up[k / 3] * across[k % 3]))
    }

    #[inline(always)]
    pub fn value(&self, coefficients: &[f64], point: Point) -> f64 {
        let (column, across) = self.along(0, point.x);
        let (row, up) = self.along(1, point.y);
        let line = |offset: usize| {
            let three = &coefficients[(row + offset) * self.count[0] + column..][..3];
            up[offset] * (three[0] * across[0] + three[1] * across[1] + three[2] * across[2])
        };
        line(0) + line(1) + line(2)
    }
}

/// How the arrival time on the model's edge may differ from that of a wave along the great circle.
#[derive(Debug, Clone, Copy)]
pub enum Front {
    /// Not at all: the source's time is known.
    Fixed,
    /// By a constant.
    Shifted,
    /// By cubic B-splines across the direction of travel, the first centred at `start_km`.
    Free { start_km: f64, spacing_km: f64, count: usize },
}

impl Front {
    /// Splines from `-reach_km` to `reach_km`.
    pub fn free(reach_km: f64, spacing_km: f64) -> Self {
        let count = (2.0 * reach_km / spacing_km).ceil().max(1.0) as usize + 3;
        Self::Free { start_km: -0.5 * (count - 1) as f64 * spacing_km, spacing_km, count }
    }

    pub fn size(&self) -> usize {
        match *self {
            Self::Fixed => 0,
            Self::Shifted => 1,
            Self::Free { count, .. } => count,
        }
    }

    /// Coefficients that follow a smooth function of the km across the rays, as far as this kind of front can.
    pub fn sampled(&self, time_s: impl Fn(f64) -> f64) -> Vec<f64> {
        let (start, spacing) =
            if let Self::Free { start_km, spacing_km, .. } = *self { (start_km, spacing_km) } else { (0.0, 0.0) };
        (0..self.size()).map(|index| time_s(start + index as f64 * spacing)).collect()
    }

    /// The splines that reach a place, and their values there.
    pub fn support(&self, across_km: f64) -> impl Iterator<Item = (usize, f64)> + Clone + use<> {
        let (first, values) = match *self {
            Self::Fixed | Self::Shifted => (0, [1.0; 4]),
            Self::Free { start_km, spacing_km, count } => {
                let place = ((across_km - start_km) / spacing_km - 1.0).clamp(0.0, (count - 3) as f64);
                let first = (place as usize).min(count - 4);
                let t = place - first as f64;
                let rest = 1.0 - (place - first as f64);
                let inner = |t: f64| 2.0 / 3.0 - t * t * (1.0 - t / 2.0);
                (first, [rest.powi(3) / 6.0, inner(t), inner(rest), t.powi(3) / 6.0])
            }
        };
        (first..).zip(values).take(self.size())
    }

    pub fn value(&self, coefficients: &[f64], across_km: f64) -> f64 {
        self.support(across_km).map(|(index, value)| coefficients[index] * value).sum()
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    proptest! {
        #![proptest_config(crate::testing::seeded(64))]

        #[test]
        fn splines_reproduce_straight_lines(x in -300.0..500.0, y in 0.0..90.0, spacing in 20.0..400.0) {
            let mesh = Mesh::covering([[-300.0, 500.0], [0.0, 90.0]], spacing);
            let plane = |point: Point| 2.0 + 0.3 * point.x - 0.7 * point.y;
            let coefficients: Vec<f64> = (0..mesh.size()).map(|index| plane(mesh.centre(index))).collect();
            let point = Point { x, y, z: 0.0 };
            let summed: f64 = mesh.support(point).iter().map(|&(index, value)| coefficients[index] * value).sum();
            prop_assert!((mesh.value(&coefficients, point) - plane(point)).abs() < 1e-9);
            prop_assert!((summed - plane(point)).abs() < 1e-9);
            prop_assert_eq!(mesh.value(&coefficients, Point { x: 3000.0, ..point }), 0.0);
            let front = Front::free(500.0, spacing);
            prop_assert!((front.value(&front.sampled(|across| 4.0 + 0.02 * across), x) - 4.0 - 0.02 * x).abs() < 1e-9);
        }
    }
}
