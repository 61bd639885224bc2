//! The part of a stress tensor that slip directions constrain, and the traction that it puts on a fault.

use serde::{Deserialize, Serialize};

use crate::mechanism::{Axes, Axis, Matrix, Plane, Regime, Vector, eigen, shmax};

/// A plane's unit normal and slip.
#[derive(Debug, Clone, Copy)]
pub(super) struct Fault {
    pub normal: Vector,
    pub slip: Vector,
}

impl Fault {
    pub fn new(plane: &Plane) -> Self {
        Self { normal: plane.normal(), slip: plane.slip() }
    }

    /// The other nodal plane if `auxiliary`, else this one.
    pub fn side(self, auxiliary: bool) -> Self {
        if auxiliary { Self { normal: self.slip, slip: self.normal } } else { self }
    }
}

/// Principal directions and their shape ratio. Stresses are scaled to σ1 = 1 and σ3 = -1, with compression positive.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
pub struct Stress {
    /// σ1, σ2 and σ3.
    directions: [[f64; 3]; 3],
    /// (σ2 - σ3) / (σ1 - σ3).
    pub r: f64,
}

impl Stress {
    /// With σ1 along P and σ3 along T.
    pub(super) fn new(axes: Axes, r: f64) -> Self {
        Self { directions: [axes.p, axes.b, axes.t].map(Into::into), r }
    }

    /// From a tensor of about unit size with tension positive. `None` if it has no shear.
    pub(super) fn from_tension(tensor: &Matrix) -> Option<Self> {
        let ([least, middle, most], [p, b, t]) = eigen(tensor);
        (most - least > 1e-6).then(|| Self::new(Axes { p, b, t }, (most - middle) / (most - least)))
    }

    /// σ1 as P, σ2 as B and σ3 as T.
    pub fn axes(&self) -> Axes {
        let [p, b, t] = self.directions.map(Vector::from);
        Axes { p, b, t }
    }

    /// σ1, σ2 and σ3.
    pub fn lines(&self) -> [Axis; 3] {
        self.axes().lines()
    }

    pub fn shmax(&self) -> Option<f64> {
        shmax(&self.axes(), self.r)
    }

    pub fn regime(&self) -> Regime {
        Regime::of(&self.axes())
    }

    /// The normal stress on a plane, and the shear traction that drives the side into which `normal` points.
    fn traction(&self, normal: Vector) -> (f64, Vector) {
        let Axes { p, b, t } = self.axes();
        let push = p * p.dot(&normal) + b * ((2.0 * self.r - 1.0) * b.dot(&normal)) - t * t.dot(&normal);
        let pressure = push.dot(&normal);
        (pressure, pressure * normal - push)
    }

    /// The size of the shear stress on a fault, 0 to 1, and the cosine of its angle with the slip. A plane without
    /// shear counts as 90 degrees off.
    pub(super) fn shear(&self, fault: Fault) -> (f64, f64) {
        let shear = self.traction(fault.normal).1;
        let size = shear.norm();
        (size, if size > 1e-12 { (shear.dot(&fault.slip) / size).clamp(-1.0, 1.0) } else { 0.0 })
    }

    /// The angle between slip and shear traction, in degrees.
    pub(super) fn misfit(&self, fault: Fault) -> f64 {
        self.shear(fault).1.acos().to_degrees()
    }

    /// How near a plane is to Coulomb failure: 1 if it is the best oriented, 0 if it faces σ1 (Vavryčuk, 2014).
    pub(super) fn instability(&self, normal: Vector, friction: f64) -> f64 {
        let (pressure, shear) = self.traction(normal);
        (shear.norm() - friction * (pressure - 1.0)) / (friction + (1.0 + friction * friction).sqrt())
    }
}
