//! What a gridded model can hold, with the names and units that files and figures use.

use std::str::FromStr;

use crate::catalog::Wave::{self, P, S};

#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Quantity {
    Velocity(Wave),
    /// Vp/Vs.
    Ratio,
    /// In per cent of the 1-D reference.
    Anomaly(Wave),
    Rays(Wave),
    /// The derivative weight sum.
    WeightSum(Wave),
    /// One standard deviation of the velocity, in per cent of it.
    Sigma(Wave),
    /// The resolution length.
    Resolution(Wave),
    /// 1 where the velocity can be trusted, else 0.
    Resolved(Wave),
}

use Quantity::{Anomaly, Ratio, Rays, Resolution, Resolved, Sigma, Velocity, WeightSum};

/// Each quantity's name in files, title, unit and useful decimals.
const TABLE: [(Quantity, &str, &str, &str, u8); 15] = [
    (Velocity(P), "vp", "Vp", "km/s", 3),
    (Velocity(S), "vs", "Vs", "km/s", 3),
    (Ratio, "vp_vs", "Vp/Vs", "", 3),
    (Anomaly(P), "dvp_percent", "Vp anomaly", "%", 2),
    (Anomaly(S), "dvs_percent", "Vs anomaly", "%", 2),
    (Rays(P), "p_rays", "P rays", "", 0),
    (Rays(S), "s_rays", "S rays", "", 0),
    (WeightSum(P), "p_dws_km", "P derivative weight sum", "km", 0),
    (WeightSum(S), "s_dws_km", "S derivative weight sum", "km", 0),
    (Sigma(P), "vp_sigma_percent", "Vp uncertainty", "%", 2),
    (Sigma(S), "vs_sigma_percent", "Vs uncertainty", "%", 2),
    (Resolution(P), "vp_resolution_km", "Vp resolution length", "km", 1),
    (Resolution(S), "vs_resolution_km", "Vs resolution length", "km", 1),
    (Resolved(P), "vp_resolved", "Vp resolved", "", 0),
    (Resolved(S), "vs_resolved", "Vs resolved", "", 0),
];

impl Quantity {
    pub fn all() -> impl Iterator<Item = Quantity> {
        TABLE.iter().map(|row| row.0)
    }

    fn row(self) -> &'static (Quantity, &'static str, &'static str, &'static str, u8) {
        TABLE.iter().find(|row| row.0 == self).expect("the table is complete")
    }

    /// Of its variable or column.
    pub fn name(self) -> &'static str {
        self.row().1
    }

    pub fn title(self) -> &'static str {
        self.row().2
    }

    /// Empty for a pure number.
    pub fn unit(self) -> &'static str {
        self.row().3
    }

    /// How many decimals are worth showing.
    pub fn decimals(self) -> u8 {
        self.row().4
    }

    /// The title with the unit.
    pub fn label(self) -> String {
        if self.unit().is_empty() { self.title().into() } else { format!("{} ({})", self.title(), self.unit()) }
    }

    /// The waves that it depends on.
    pub fn waves(self) -> &'static [Wave] {
        match self {
            Ratio => &[P, S],
            Velocity(wave) | Anomaly(wave) | Rays(wave) | WeightSum(wave) | Sigma(wave) | Resolution(wave)
            | Resolved(wave) => [&[P], &[S]][wave],
        }
    }

    /// Whether it describes the Earth, and not how well the Earth is known.
    pub fn is_of_the_earth(self) -> bool {
        matches!(self, Velocity(_) | Ratio | Anomaly(_))
    }
}

/// From its name, with or without the unit.
impl FromStr for Quantity {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let text = text.trim().to_lowercase().replace(['-', '/'], "_");
        let short = |quantity: &Quantity| quantity.name().trim_end_matches("_percent").trim_end_matches("_km");
        Self::all().find(|quantity| quantity.name() == text || short(quantity) == text).ok_or_else(|| {
            format!("`{text}` is not one of {}", Self::all().map(|q| short(&q)).collect::<Vec<_>>().join(", "))
        })
    }
}
