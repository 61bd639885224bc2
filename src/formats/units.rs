//! The units of ground motion that response files name.

use crate::signal::Motion;

/// The ground motion that a unit such as `M/S` or `nm/s**2` measures, and its length in metres.
pub fn motion_unit(name: &str) -> Option<(Motion, f64)> {
    let name = name.split_whitespace().next()?.to_uppercase().replace("SEC", "S").replace(['(', ')', '*', '^'], "");
    let (length, time) = name.split_once('/').unwrap_or((&name, ""));
    let metres = [("M", 1.0), ("CM", 1e-2), ("MM", 1e-3), ("UM", 1e-6), ("NM", 1e-9)];
    let motion = match time {
        "" => Motion::Displacement,
        "S" => Motion::Velocity,
        "S2" | "S/S" => Motion::Acceleration,
        _ => return None,
    };
    Some((motion, metres.iter().find(|unit| unit.0 == length)?.1))
}
