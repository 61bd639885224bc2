//! The 1-D model as the table that bending reads.

use super::layers::Layers;

/// A table of the 1-D slowness of both waves, evenly spaced within each zone between discontinuities.
pub struct Slowness {
    /// For each entry: its flattened depth, the vertical time down to it, the slowness and the slowness's slope.
    pub entries: Vec<f32>,
    /// For each zone: top, bottom, entries per km and first entry.
    pub zones: Vec<f32>,
    /// The number of each wave's first zone.
    pub first_zone: [f32; 2],
    pub top: f32,
    pub step: f32,
}

impl Slowness {
    pub fn new(waves: [&Layers; 2], step: f64) -> Self {
        let mut entries = Vec::new();
        let mut zones = Vec::new();
        let mut first_zone = [0.0; 2];
        for (wave, layers) in waves.into_iter().enumerate() {
            first_zone[wave] = (zones.len() / 4) as f32;
            let mut vertical_time = 0.0;
            for zone in layers.chunk_by(|a, b| a.zone == b.zone) {
                let top = zone[0].top;
                let bottom = zone[zone.len() - 1].bottom;
                let count = ((bottom - top) / step).ceil().max(1.0);
                let spacing = ((bottom - top) / count).max(1e-9);
                zones.extend([top, bottom, 1.0 / spacing, (entries.len() / 4) as f64].map(|value| value as f32));
                let mut layer = 0;
                let mut slowness = |depth: f64| {
                    while layer + 1 < zone.len() && zone[layer].bottom < depth {
                        layer += 1;
                    }
                    1.0 / zone[layer].velocity(depth)
                };
                let mut here = slowness(top);
                let mut slope = 0.0;
                for entry in 0..count as usize {
                    let depth = top + entry as f64 * spacing;
                    let next = slowness(depth + spacing);
                    slope = (next - here) / spacing;
                    entries.extend([depth, vertical_time, here, slope].map(|value| value as f32));
                    vertical_time += 0.5 * (here + next) * spacing;
                    here = next;
                }
                entries.extend([bottom, vertical_time, here, slope].map(|value| value as f32));
            }
        }
        Self { entries, zones, first_zone, top: waves[0][0].top as f32, step: step as f32 }
    }
}
