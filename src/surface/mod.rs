//! Surface-wave tomography after Salaün and others (2012) and Bruneton and others (2002): delays from waveforms,
//! phase-velocity maps from delays, and shear velocity from the maps. docs/surface-waves.md describes the method.

mod dense;
pub mod depth;
pub mod dispersion;
mod grid;
pub mod map;
pub mod measure;

pub use grid::MapGrid;

use crate::error::{Result, within};

/// Refuses a setting outside its range. Each has its key, its value if it is set, and its least and greatest one.
fn check_limits<const N: usize>(limits: [(&str, Option<f64>, f64, f64); N]) -> Result<()> {
    limits.into_iter().try_for_each(|(key, value, least, most)| within(key, value, least, most))
}

/// The value at `x` of a function given as rows of rising `x` and its value: linear between them and constant beyond.
fn interpolate(rows: &[[f64; 2]], x: f64) -> f64 {
    let next = rows.partition_point(|row| row[0] < x);
    let [x0, y0] = rows[next.saturating_sub(1)];
    let [x1, y1] = rows[next.min(rows.len() - 1)];
    if x1 > x0 { y0 + (y1 - y0) * (x - x0) / (x1 - x0) } else { y0 }
}
