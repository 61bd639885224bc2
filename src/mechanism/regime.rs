//! The style of faulting and the direction of the greatest horizontal compression.

use serde::{Deserialize, Serialize};

use super::{Axes, Axis};

/// The classes of Zoback (1992), under the World Stress Map's codes.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
pub enum Regime {
    #[serde(rename = "NF")]
    Normal,
    #[serde(rename = "NS")]
    NormalStrikeSlip,
    #[serde(rename = "SS")]
    StrikeSlip,
    #[serde(rename = "TS")]
    ThrustStrikeSlip,
    #[serde(rename = "TF")]
    Thrust,
    #[serde(rename = "U")]
    Unknown,
}

impl Regime {
    pub const ALL: [Regime; 6] =
        [Self::Normal, Self::NormalStrikeSlip, Self::StrikeSlip, Self::ThrustStrikeSlip, Self::Thrust, Self::Unknown];

    /// From the plunges of P, B and T, or of the stress axes, in the whole degrees of Zoback's table.
    pub fn of(axes: &Axes) -> Self {
        match axes.lines().map(|Axis { plunge, .. }| (plunge + 1e-9).round() as u8) {
            [52..=90, _, ..=35] => Self::Normal,
            [40..52, _, ..=20] => Self::NormalStrikeSlip,
            [..40, 45..=90, ..=20] | [..=20, 45..=90, ..40] => Self::StrikeSlip,
            [..=20, _, 40..52] => Self::ThrustStrikeSlip,
            [..=35, _, 52..=90] => Self::Thrust,
            _ => Self::Unknown,
        }
    }

    pub fn code(self) -> &'static str {
        ["NF", "NS", "SS", "TS", "TF", "U"][self as usize]
    }
}

/// The azimuth, 0 to 180, of the greatest horizontal compression (Lund and Townend, 2007), for σ1 along P, σ3 along T
/// and `r` = (σ2 - σ3) / (σ1 - σ3). One mechanism takes `r` = 0.5. `None` if all horizontal directions are alike.
pub fn shmax(axes: &Axes, r: f64) -> Option<f64> {
    let stress = axes.p * axes.p.transpose() + r * axes.b * axes.b.transpose();
    let sin = 2.0 * stress.m12;
    let cos = stress.m11 - stress.m22;
    (sin.hypot(cos) > 1e-9).then(|| (0.5 * sin.atan2(cos).to_degrees() + 180.0) % 180.0)
}
