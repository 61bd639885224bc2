//! Lines in space, the three principal axes of a source, and the rotation between two sources.

use serde::{Deserialize, Serialize};

use super::{Matrix, Plane, Vector};

/// A line, by its downward end.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
pub struct Axis {
    /// Clockwise from north, 0 to 360.
    pub trend: f64,
    /// Below the horizontal, 0 to 90.
    pub plunge: f64,
}

impl Axis {
    pub fn along(vector: Vector) -> Self {
        let down = if vector.z < 0.0 { -vector } else { vector };
        Self { trend: azimuth(down.y.atan2(down.x)), plunge: down.z.abs().atan2(down.x.hypot(down.y)).to_degrees() }
    }

    /// The downward unit vector.
    pub fn vector(self) -> Vector {
        let (east, north) = self.trend.to_radians().sin_cos();
        let (down, level) = self.plunge.to_radians().sin_cos();
        Vector::new(level * north, level * east, down)
    }

    /// The acute angle between two lines.
    pub fn angle_to(self, other: Axis) -> f64 {
        let a = self.vector();
        let b = other.vector();
        a.cross(&b).norm().atan2(a.dot(&b).abs()).to_degrees()
    }
}

/// Trend and plunge in whole degrees: 096/03.
impl std::fmt::Display for Axis {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(f, "{:03.0}/{:02.0}", self.trend.round() % 360.0, self.plunge)
    }
}

/// Degrees from 0 up to, but not including, 360.
pub(super) fn azimuth(radians: f64) -> f64 {
    (radians.to_degrees() + 360.0) % 360.0
}

/// The eigenvalues of a symmetric matrix, least first, and their unit vectors, which form a right-handed set.
pub fn eigen(matrix: &Matrix) -> ([f64; 3], [Vector; 3]) {
    // Jacobi's rotations keep the vectors exact where eigenvalues coincide, as they do for a CLVD.
    let mut a = *matrix;
    let mut vectors = Matrix::identity();
    let negligible = 1e-17 * matrix.amax();
    for (i, j) in [(0, 1), (0, 2), (1, 2)].into_iter().cycle().take(24) {
        if a[(i, j)].abs() > negligible {
            let (sin, cos) = (0.5 * (2.0 * a[(i, j)] / (a[(i, i)] - a[(j, j)])).atan()).sin_cos();
            let mut turn = Matrix::identity();
            turn[(i, i)] = cos;
            turn[(i, j)] = -sin;
            turn[(j, i)] = sin;
            turn[(j, j)] = cos;
            a = turn.transpose() * a * turn;
            vectors *= turn;
            a[(i, j)] = 0.0;
            a[(j, i)] = 0.0;
        }
    }
    let mut order = [0, 1, 2];
    order.sort_by(|&i, &j| a[(i, i)].total_cmp(&a[(j, j)]));
    let [first, second, _]: [Vector; 3] = order.map(|i| vectors.column(i).into());
    (order.map(|i| a[(i, i)]), [first, second, first.cross(&second)])
}

/// The pressure, null and tension axes as unit vectors, right-handed in that order.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Axes {
    pub p: Vector,
    pub b: Vector,
    pub t: Vector,
}

impl Axes {
    /// From perpendicular unit vectors.
    pub fn new(p: Vector, t: Vector) -> Self {
        Self { p, b: t.cross(&p), t }
    }

    /// P, B and T.
    pub fn lines(&self) -> [Axis; 3] {
        [self.p, self.b, self.t].map(Axis::along)
    }

    /// The two nodal planes of the double couple with these axes, the steeper first.
    pub fn planes(&self) -> [Plane; 2] {
        let u = (self.t + self.p).normalize();
        let v = (self.t - self.p).normalize();
        let a = Plane::from_vectors(u, v);
        let b = Plane::from_vectors(v, u);
        if a.dip >= b.dip { [a, b] } else { [b, a] }
    }

    /// The least rotation that takes one double couple into the other: 0 to 120 degrees (Kagan, 1991).
    pub fn kagan_angle(&self, other: &Axes) -> f64 {
        let p = self.p.dot(&other.p);
        let b = self.b.dot(&other.b);
        let t = self.t.dot(&other.t);
        let trace = (p + b + t).max(p - b - t).max(b - p - t).max(t - p - b);
        (0.5 * (trace - 1.0)).clamp(-1.0, 1.0).acos().to_degrees()
    }
}
