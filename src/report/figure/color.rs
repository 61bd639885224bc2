//! Colours, and scales from numbers to colours.

use std::fmt;

#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Color(pub [u8; 3]);

/// The named hues are those of Okabe and Ito (2008), which colour-blind readers can tell apart.
impl Color {
    pub const BLACK: Self = Self::hex(0x1a1a1a);
    pub const GREY: Self = Self::hex(0x808080);
    pub const LIGHT_GREY: Self = Self::hex(0xd9d9d9);
    pub const WHITE: Self = Self::hex(0xffffff);
    pub const BLUE: Self = Self::hex(0x0072b2);
    pub const RED: Self = Self::hex(0xd55e00);
    pub const GREEN: Self = Self::hex(0x009e73);
    pub const ORANGE: Self = Self::hex(0xe69f00);
    pub const PURPLE: Self = Self::hex(0xcc79a7);
    pub const SKY: Self = Self::hex(0x56b4e9);
    pub const YELLOW: Self = Self::hex(0xf0e442);

    pub const fn hex(rgb: u32) -> Self {
        Self([(rgb >> 16) as u8, (rgb >> 8) as u8, rgb as u8])
    }

    /// The colour of the `index`th of several series.
    pub fn series(index: usize) -> Self {
        [Self::BLUE, Self::RED, Self::GREEN, Self::ORANGE, Self::PURPLE, Self::SKY, Self::BLACK][index % 7]
    }

    /// The colour `share` of the way to `other`.
    pub fn mix(self, other: Color, share: f64) -> Self {
        Self([0, 1, 2].map(|i| (f64::from(self.0[i]) * (1.0 - share) + f64::from(other.0[i]) * share).round() as u8))
    }

    /// From lightness, chroma and hue in degrees in Ottosson's (2020) perceptual space Oklab.
    fn oklch(lightness: f64, chroma: f64, hue: f64) -> Self {
        let a = chroma * hue.to_radians().cos();
        let b = chroma * hue.to_radians().sin();
        let [l, m, s] = [(0.396_338, 0.215_804), (-0.105_561, -0.063_854), (-0.089_484, -1.291_486)]
            .map(|(per_a, per_b)| (lightness + per_a * a + per_b * b).powi(3));
        let to_rgb = [
            [4.076_742, -3.307_712, 0.230_970],
            [-1.268_438, 2.609_757, -0.341_319],
            [-0.004_196, -0.703_419, 1.707_615],
        ];
        Self(to_rgb.map(|row| {
            let linear = row[0] * l + row[1] * m + row[2] * s;
            let encoded = if linear < 0.003_130_8 { 12.92 * linear } else { 1.055 * linear.powf(1.0 / 2.4) - 0.055 };
            (255.0 * encoded).round() as u8
        }))
    }
}

impl fmt::Display for Color {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "#{:02x}{:02x}{:02x}", self.0[0], self.0[1], self.0[2])
    }
}

/// Perceptually uniform colour maps, from low to high. `Roma`, `Batlow` and `Heat` (lajolla, reversed) are sampled from
/// Fabio Crameri's Scientific colour maps (MIT licence, doi:10.5281/zenodo.1243862).
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Palette {
    /// Red, white, blue, with lightness linear on both sides: anomalies, red slow and blue fast.
    RedBlue,
    /// Red, yellow, blue: absolute velocities.
    Roma,
    /// Dark blue to light pink: depths, times and other sequences.
    Batlow,
    /// Pale yellow to dark brown: counts, densities and errors.
    Heat,
}

const ROMA: [u32; 17] = [
    0x7e1700, 0x8e3c0c, 0x9d5818, 0xa97223, 0xb68c32, 0xc4aa4a, 0xd0c971, 0xd1e19f, 0xc1eac2, 0xa1e4d4, 0x78d2d7,
    0x52b8d0, 0x399dc6, 0x2b83bc, 0x226ab1, 0x184fa5, 0x033198,
];
const BATLOW: [u32; 17] = [
    0x011959, 0x0d315d, 0x114360, 0x165262, 0x226061, 0x356a59, 0x4d734d, 0x667a3f, 0x818232, 0xa08a2b, 0xbf9035,
    0xdb954c, 0xf29d6c, 0xfca891, 0xfdb4b4, 0xfcc0d6, 0xfaccfa,
];
const LAJOLLA: [u32; 17] = [
    0x191900, 0x271e08, 0x372411, 0x4c2b1c, 0x663429, 0x853d38, 0xa64644, 0xc54f4a, 0xd95f4e, 0xe1744f, 0xe58751,
    0xe99a52, 0xedad54, 0xf1c159, 0xf7d972, 0xfcef9f, 0xfffecb,
];

impl Palette {
    /// The colour at `share` of the way from low to high.
    pub fn at(self, share: f64) -> Color {
        let between = |knots: &[u32; 17], share: f64| {
            let below = ((16.0 * share) as usize).min(15);
            Color::hex(knots[below]).mix(Color::hex(knots[below + 1]), 16.0 * share - below as f64)
        };
        let share = share.clamp(0.0, 1.0);
        match self {
            Self::RedBlue => {
                let away = (2.0 * share - 1.0).abs();
                let (chroma, hue) = if share < 0.5 { (0.18, 45.0 - 23.0 * away) } else { (0.14, 235.0 + 27.0 * away) };
                Color::oklch(0.98 - 0.58 * away, chroma * (2.1 * away).sin(), hue)
            }
            Self::Roma => between(&ROMA, share),
            Self::Batlow => between(&BATLOW, share),
            Self::Heat => between(&LAJOLLA, 1.0 - share),
        }
    }
}

/// Turns numbers into colours. A plot that uses one shows it as a colour bar. Values beyond the range take its ends.
#[derive(Debug, Clone, PartialEq)]
pub struct ColorScale {
    pub(super) palette: Palette,
    pub(super) range: [f64; 2],
    pub(super) label: String,
    pub(super) log: bool,
    reversed: bool,
}

impl ColorScale {
    /// How many colours a scale has: odd, so that the middle of the range has one.
    pub const LEVELS: usize = 127;

    /// `label` names the quantity and its unit. An empty range is widened.
    pub fn new(palette: Palette, range: [f64; 2], label: impl Into<String>) -> Self {
        Self { palette, range: super::axis::widened(range), label: label.into(), log: false, reversed: false }
    }

    /// Logarithmic, if the range is positive.
    pub fn log(self) -> Self {
        Self { log: self.range[0] > 0.0, ..self }
    }

    /// With the palette the other way round: red for high Vp/Vs or late arrivals.
    pub fn reversed(self) -> Self {
        Self { reversed: true, ..self }
    }

    pub fn range(&self) -> [f64; 2] {
        self.range
    }

    pub fn is_log(&self) -> bool {
        self.log
    }

    pub fn color(&self, value: f64) -> Color {
        self.of_level(self.level(value))
    }

    /// All the colours, from low to high.
    pub fn colors(&self) -> Vec<Color> {
        (0..Self::LEVELS).map(|level| self.of_level(level)).collect()
    }

    /// The place of a value in [`ColorScale::colors`].
    pub(super) fn level(&self, value: f64) -> usize {
        let [low, high, value] = [self.range[0], self.range[1], value].map(|v| if self.log { v.ln() } else { v });
        (((value - low) / (high - low)).clamp(0.0, 1.0) * (Self::LEVELS - 1) as f64).round() as usize
    }

    fn of_level(&self, level: usize) -> Color {
        let share = level as f64 / (Self::LEVELS - 1) as f64;
        self.palette.at(if self.reversed { 1.0 - share } else { share })
    }
}
