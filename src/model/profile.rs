//! A 1-D velocity model.

use serde::{Deserialize, Serialize};

use crate::catalog::Wave;
use crate::error::{Result, ensure};

/// Velocities in km/s at a depth in km below sea level.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
pub struct ProfileRow {
    pub depth_km: f64,
    pub vp: f64,
    pub vs: f64,
}

impl ProfileRow {
    pub fn velocity(&self, wave: Wave) -> f64 {
        [self.vp, self.vs][wave]
    }

    /// Refuses values that no rock has, which usually means other units or swapped columns.
    pub fn check(&self) -> Result<()> {
        let Self { depth_km, vp, vs } = *self;
        ensure!(
            (-10.0..=6400.0).contains(&depth_km),
            "depth {depth_km} is outside -10 to 6400: give km below sea level"
        );
        ensure!((0.1..=15.0).contains(&vp), "Vp {vp} is outside 0.1 to 15: give km/s");
        ensure!(vs >= 0.02 && vs < vp, "Vs {vs} must be at least 0.02 km/s and below Vp {vp}; leave fluid layers out");
        Ok(())
    }
}

/// The density in g/cm³ of rock with this Vp, for models that give none: the Nafe-Drake curve as Brocher (2005) fits it,
/// and beyond its range a straight line that follows ak135.
pub fn rock_density(vp: f64) -> f64 {
    let v = vp.clamp(1.5, 8.0);
    v * (1.6612 + v * (-0.4721 + v * (0.0671 + v * (-0.0043 + v * 0.000_106)))) + 0.37 * (vp - 8.0).max(0.0)
}

/// Linear between rows and constant beyond them. A repeated depth is a jump.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct Profile {
    rows: Vec<ProfileRow>,
}

impl Profile {
    pub const MAX_ROWS: usize = 2000;

    pub fn new(rows: Vec<ProfileRow>) -> Result<Self> {
        ensure!(!rows.is_empty(), "the model has no rows");
        ensure!(rows.len() <= Self::MAX_ROWS, "the model has {} rows; the limit is {}", rows.len(), Self::MAX_ROWS);
        rows.iter().try_for_each(ProfileRow::check)?;
        for pair in rows.windows(2) {
            let above = pair[0].depth_km;
            let below = pair[1].depth_km;
            ensure!(above <= below, "depth {below} km follows {above} km: list the model from the top down");
        }
        Ok(Self { rows })
    }

    /// Layers of constant velocity, each row giving a layer's top.
    pub fn from_layer_tops(tops: &[ProfileRow]) -> Result<Self> {
        let bottoms = tops.windows(2).map(|pair| ProfileRow { depth_km: pair[1].depth_km, ..pair[0] });
        let below = bottoms.zip(tops.iter().skip(1)).flat_map(|(bottom, &top)| [bottom, top]);
        Self::new(tops.first().copied().into_iter().chain(below).collect())
    }

    /// From rows of depth, Vp and Vs.
    pub fn from_table(table: &[[f64; 3]]) -> Result<Self> {
        Self::new(table.iter().map(|&[depth_km, vp, vs]| ProfileRow { depth_km, vp, vs }).collect())
    }

    pub fn table(&self) -> Vec<[f64; 3]> {
        self.rows.iter().map(|row| [row.depth_km, row.vp, row.vs]).collect()
    }

    pub fn rows(&self) -> &[ProfileRow] {
        &self.rows
    }

    /// In km/s. At a jump it is the velocity below.
    pub fn velocity(&self, wave: Wave, depth_km: f64) -> f64 {
        self.between(self.rows.partition_point(|row| row.depth_km <= depth_km), wave, depth_km)
    }

    /// In km/s. At a jump it is the velocity above.
    pub fn velocity_above(&self, wave: Wave, depth_km: f64) -> f64 {
        self.between(self.rows.partition_point(|row| row.depth_km < depth_km), wave, depth_km)
    }

    fn between(&self, next: usize, wave: Wave, depth_km: f64) -> f64 {
        let above = self.rows[next.saturating_sub(1)];
        let below = self.rows[next.min(self.rows.len() - 1)];
        let thickness = below.depth_km - above.depth_km;
        let fraction = if thickness > 0.0 { (depth_km - above.depth_km) / thickness } else { 0.0 };
        above.velocity(wave) + fraction * (below.velocity(wave) - above.velocity(wave))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn layers_are_constant_and_jump_at_their_tops() {
        let tops = [(0.0, 5.0), (10.0, 6.0)].map(|(depth_km, vp)| ProfileRow { depth_km, vp, vs: 3.0 });
        let profile = Profile::from_layer_tops(&tops).unwrap();
        assert_eq!([-1.0, 9.9, 10.0, 99.0].map(|z| profile.velocity(Wave::P, z)), [5.0, 5.0, 6.0, 6.0]);
        assert_eq!(profile.velocity_above(Wave::P, 10.0), 5.0);
    }

    #[test]
    fn metres_per_second_are_refused() {
        let error = Profile::new(vec![ProfileRow { depth_km: 0.0, vp: 5800.0, vs: 3400.0 }]).unwrap_err();
        assert!(error.to_string().contains("km/s"));
    }
}
