//! Cuts a gradient into uniform layers.

pub struct Slice {
    pub top_km: f64,
    pub thickness_km: f64,
    /// How far through the gradient its middle lies, from 0 to 1.
    pub fraction: f64,
}

/// Slices between two depths, each as thick as `step` asks for at its top. The last takes what is left.
pub fn slices([top, bottom]: [f64; 2], step: impl Fn(f64) -> f64) -> impl Iterator<Item = Slice> {
    let mut depth = top;
    std::iter::from_fn(move || {
        let from = depth;
        let step = step(depth).max(1e-6);
        depth = if from + 1.5 * step > bottom { bottom } else { from + step };
        let fraction = ((from + depth) / 2.0 - top) / (bottom - top);
        (from < bottom).then_some(Slice { top_km: from, thickness_km: depth - from, fraction })
    })
}
