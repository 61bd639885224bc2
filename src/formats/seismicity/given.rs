//! A focal mechanism from whichever description of it a file gives: a plane, a tensor, or the P and T axes.

use crate::error::{Result, ensure};
use crate::formats::content;
use crate::mechanism::{Axes, Axis, Mechanism, MomentTensor, Plane};

/// A tensor with a smaller moment than this, in N m, gives only a shape.
const LEAST_MOMENT: f64 = 1e3;

pub fn plane_mechanism(plane: Plane, magnitude: Option<f64>) -> Mechanism {
    let magnitude = content::magnitude(magnitude);
    Mechanism { name: String::new(), time: None, position: None, magnitude, plane, tensor: None }
}

/// With the tensor's Mw, and with the steeper plane of its best double couple unless one is given.
pub fn tensor_mechanism(tensor: MomentTensor, plane: Option<Plane>) -> Result<Mechanism> {
    let moment = tensor.moment();
    ensure!(moment > 0.0, "the moment tensor is all zeros");
    ensure!(tensor.mw() < 9.8, "a moment of {moment:.1e} N m is past any earthquake's: is the tensor in dyne cm?");
    let plane = plane.unwrap_or_else(|| tensor.planes()[0]);
    Ok(Mechanism { tensor: Some(tensor), ..plane_mechanism(plane, (moment >= LEAST_MOMENT).then(|| tensor.mw())) })
}

/// The steeper plane of the double couple with these P and T axes.
pub(super) fn plane_of_axes(p: Axis, t: Axis) -> Result<Plane> {
    for Axis { trend, plunge } in [p, t] {
        ensure!((-180.0..=360.0).contains(&trend), "a trend of {trend} is outside 0 to 360 degrees");
        ensure!((-90.0..=90.0).contains(&plunge), "a plunge of {plunge} is outside -90 to 90 degrees");
    }
    let angle = p.angle_to(t);
    ensure!(angle >= 80.0, "the P and T axes are {angle:.0} degrees apart, and must be perpendicular");
    Ok(Axes::new(p.vector(), t.vector()).planes()[0])
}
