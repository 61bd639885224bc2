//! The colours of each quantity: red is slow, and so is a high Vp/Vs.

use super::ModelView;
use crate::model::{Gridded, Quantity};
use crate::report::figure::{ColorScale, Palette, round_step};
use crate::stats::{quantile, significant};

/// The share of the resolved values that may lie beyond each end of a scale.
const CLIPPED: f64 = 0.01;

impl ModelView {
    /// One scale for the whole model, so that slices and sections can be compared.
    pub(super) fn scale(&self, model: &Gridded, quantity: Quantity) -> ColorScale {
        let values = model.all(quantity);
        let resolved = model.resolved(quantity);
        let shown = values.indexed_iter().filter(|((level, ..), _)| model.axes[2][*level] <= self.depth_range[1]);
        self.scale_of(quantity, shown.map(|(node, &value)| (f64::from(value), f64::from(resolved[node]))).collect())
    }

    /// The user's scale, or one that spans those values whose second number says that they are resolved.
    pub(super) fn scale_of(&self, quantity: Quantity, mut values: Vec<(f64, f64)>) -> ColorScale {
        values.retain(|(value, _)| value.is_finite());
        if values.iter().any(|(_, resolved)| *resolved >= 0.5) {
            values.retain(|(_, resolved)| *resolved >= 0.5);
        }
        let at = |share: f64| quantile(values.iter().map(|pair| pair.0), share).unwrap_or(0.0);
        let about = |middle: f64, least: f64| {
            let half = rounded([0.0, (at(1.0 - CLIPPED) - middle).max(middle - at(CLIPPED)).max(least)], 0.0)[1];
            [middle - half, middle + half]
        };
        let (palette, range) = match quantity {
            Quantity::Velocity(_) => (Palette::Roma, rounded([at(CLIPPED), at(1.0 - CLIPPED)], 0.05)),
            Quantity::Ratio => (Palette::RedBlue, about(significant(at(0.5), 3), 0.02)),
            Quantity::Anomaly(_) => (Palette::RedBlue, about(0.0, 0.5)),
            Quantity::Rays(_) | Quantity::WeightSum(_) => {
                (Palette::Heat, [1.0, round_step(at(1.0 - CLIPPED).max(10.0))])
            }
            Quantity::Sigma(_) | Quantity::Resolution(_) => {
                (Palette::Heat, rounded([0.0, 1.3 * at(1.0 - CLIPPED)], 0.0))
            }
            Quantity::Resolved(_) => (Palette::Heat, [0.0, 1.0]),
        };
        let scale = ColorScale::new(palette, self.settings.range_of(quantity).unwrap_or(range), quantity.label());
        match quantity {
            Quantity::Ratio => scale.reversed(),
            Quantity::Rays(_) | Quantity::WeightSum(_) => scale.log(),
            _ => scale,
        }
    }
}

/// A range widened to round numbers, and to at least `least`.
pub(super) fn rounded([low, high]: [f64; 2], least: f64) -> [f64; 2] {
    let more = (least - (high - low)).max(0.0) / 2.0;
    let step = round_step((high - low + 2.0 * more).max(1e-6) / 12.0);
    [((low - more) / step).floor() * step, ((high + more) / step).ceil() * step]
}
