//! The five classes of low and high Vp and Vp/Vs by which the rocks and fluids of western Anatolia have been read.

use super::ModelView;
use super::cut::Samples;
use super::settings::Classes;
use crate::catalog::Wave;
use crate::model::Quantity;
use crate::report::figure::{Color, Plot, Style};

const COLORS: [Color; 6] = [Color::ORANGE, Color::YELLOW, Color::RED, Color::SKY, Color::hex(0x35449c), Color::WHITE];

impl Classes {
    /// The place of a rock in [`COLORS`].
    fn of(&self, vp: f64, ratio: f64) -> usize {
        match (vp < self.low_vp, vp > self.high_vp) {
            (true, _) if ratio < self.low_vp_vs => 1,
            (true, _) if ratio > self.high_vp_vs => 2,
            (true, _) => 0,
            (_, true) if ratio > self.high_vp_vs => 4,
            (_, true) => 3,
            _ => 5,
        }
    }

    fn names(&self) -> [String; 6] {
        let slow = format!("Vp < {} km/s", self.low_vp);
        let fast = format!("Vp > {} km/s", self.high_vp);
        let low = format!("Vp/Vs < {}", self.low_vp_vs);
        let high = format!("Vp/Vs > {}", self.high_vp_vs);
        let both = |vp: &str, ratio: &str| format!("{vp}, {ratio}");
        [slow.clone(), both(&slow, &low), both(&slow, &high), fast.clone(), both(&fast, &high), "Other".into()]
    }
}

impl ModelView {
    pub(super) fn paint_classes(&self, plot: &mut Plot, samples: &Samples) {
        let classes = self.settings.classes;
        let values = samples.values(|cell| {
            let [vp, ratio] =
                [Quantity::Velocity(Wave::P), Quantity::Ratio].map(|quantity| self.model.at(quantity, cell));
            if ratio.is_nan() { ratio } else { classes.of(vp, ratio) as f64 }
        });
        let opacity = samples.values(|cell| self.opacity(self.model.resolved_at(Quantity::Ratio, cell)));
        plot.painted(samples.raster(values).faded(opacity).blocks(), |class| {
            COLORS.get(class.round() as usize).copied()
        });
        for (color, name) in COLORS.into_iter().zip(classes.names()) {
            plot.patch_key(Style::fill(color).outlined(Color::GREY, 0.5), name);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_rock_gets_the_name_of_its_class() {
        let name = |vp, ratio| Classes::default().names()[Classes::default().of(vp, ratio)].clone();
        assert_eq!(name(4.0, 1.6), "Vp < 4.5 km/s, Vp/Vs < 1.65");
        assert_eq!(name(4.0, 1.9), "Vp < 4.5 km/s, Vp/Vs > 1.85");
        assert_eq!(name(7.0, 1.9), "Vp > 6.5 km/s, Vp/Vs > 1.85");
        assert_eq!([name(4.0, 1.7), name(7.0, 1.6), name(5.0, 1.9)], ["Vp < 4.5 km/s", "Vp > 6.5 km/s", "Other"]);
    }
}
