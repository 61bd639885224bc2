//! The Moho of a 1-D model: finding it, and putting it at another depth.

use super::{Profile, ProfileRow};
use crate::catalog::Wave;
use crate::error::{Result, ensure};

/// The depths in km below sea level between which a Moho may lie.
pub const MOHO_DEPTHS_KM: [f64; 2] = [4.0, 90.0];
/// Vp in km/s is at least this just below a Moho, and less than [`FASTEST_CRUST`] just above it.
pub const SLOWEST_MANTLE: f64 = 7.2;
pub const FASTEST_CRUST: f64 = 7.6;

/// A model without a jump has its gradient between these two Vp replaced by one.
const TRANSITION_VP: [f64; 2] = [6.8, 7.85];
/// The Vp of the mantle that is put under a model which has none.
const USUAL_MANTLE_VP: f64 = 8.0;

impl Profile {
    /// The depth of the jump from crust to mantle. Of several steps, it is the one that reaches [`FASTEST_CRUST`].
    pub fn moho_km(&self) -> Option<f64> {
        let is_moho = |pair: &&[ProfileRow]| {
            pair[0].depth_km == pair[1].depth_km
                && (MOHO_DEPTHS_KM[0]..=MOHO_DEPTHS_KM[1]).contains(&pair[0].depth_km)
                && pair[0].vp < FASTEST_CRUST.min(pair[1].vp)
                && pair[1].vp >= SLOWEST_MANTLE
        };
        let mut jumps = self.rows().windows(2).filter(is_moho);
        let to_mantle = jumps.clone().find(|pair| pair[1].vp >= FASTEST_CRUST);
        to_mantle.or(jumps.next_back()).map(|pair| pair[0].depth_km)
    }

    /// The depth at which a model without a jump is halfway from crust to mantle, if it gets to the mantle at all.
    pub fn gradual_moho_km(&self) -> Option<f64> {
        self.depth_reaching(FASTEST_CRUST)?;
        let depth_km = self.depth_reaching(0.5 * (TRANSITION_VP[0] + TRANSITION_VP[1]))?;
        (MOHO_DEPTHS_KM[0]..=MOHO_DEPTHS_KM[1]).contains(&depth_km).then_some(depth_km)
    }

    /// The least depth at which Vp is at least this.
    fn depth_reaching(&self, vp: f64) -> Option<f64> {
        let next = self.rows().iter().position(|row| row.vp >= vp)?;
        let below = self.rows()[next];
        let above = self.rows()[next.saturating_sub(1)];
        let fraction = if next > 0 { (vp - above.vp) / (below.vp - above.vp) } else { 0.0 };
        Some(above.depth_km + fraction * (below.depth_km - above.depth_km))
    }

    /// The model with its Moho at `depth_km`. The crust and the mantle are cut off there, or carried on to there with
    /// the velocities that they end with.
    pub fn with_moho(&self, depth_km: f64) -> Result<Self> {
        let [least, most] = MOHO_DEPTHS_KM;
        ensure!(
            (least..=most).contains(&depth_km),
            "a Moho at {depth_km:.1} km is outside {least} to {most}: give km below sea level"
        );
        let [crust_end, mantle_start] = match self.moho_km() {
            Some(own) => [own; 2],
            None => {
                let fastest = self.rows().iter().map(|row| row.vp).fold(FASTEST_CRUST, f64::max);
                TRANSITION_VP.map(|vp| self.depth_reaching(vp.min(fastest)).unwrap_or(f64::INFINITY))
            }
        };
        let crust_end = crust_end.min(depth_km);
        let mantle_start = mantle_start.max(depth_km);
        let crust = self.row_above(crust_end);
        ensure!(crust.vp < FASTEST_CRUST, "the model has no crust (Vp below {FASTEST_CRUST}) above the Moho");
        let mantle = match mantle_start.is_finite() {
            true => self.row_at(mantle_start),
            false => ProfileRow { depth_km, vp: USUAL_MANTLE_VP, vs: USUAL_MANTLE_VP * crust.vs / crust.vp },
        };
        let mut rows: Vec<ProfileRow> = self.rows().iter().copied().filter(|row| row.depth_km < crust_end).collect();
        rows.extend([crust, ProfileRow { depth_km, ..crust }, ProfileRow { depth_km, ..mantle }]);
        rows.extend(Some(mantle).filter(|row| row.depth_km > depth_km));
        rows.extend(self.rows().iter().filter(|row| row.depth_km > mantle_start));
        rows.dedup();
        Self::new(rows)
    }

    /// The velocities at a depth; at a jump, those below it.
    pub fn row_at(&self, depth_km: f64) -> ProfileRow {
        ProfileRow { depth_km, vp: self.velocity(Wave::P, depth_km), vs: self.velocity(Wave::S, depth_km) }
    }

    /// The velocities at a depth; at a jump, those above it.
    pub fn row_above(&self, depth_km: f64) -> ProfileRow {
        ProfileRow { depth_km, vp: self.velocity_above(Wave::P, depth_km), vs: self.velocity_above(Wave::S, depth_km) }
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;
    use crate::testing::{profile, seeded};

    #[test]
    fn the_moho_is_the_jump_to_the_mantle() {
        assert_eq!(crate::formats::iasp91().moho_km(), Some(35.0));
        let underplated = [(20.0, 6.5), (20.0, 7.3), (31.0, 7.3), (31.0, 8.0), (60.0, 8.0), (60.0, 8.2)];
        assert_eq!(profile(&underplated).moho_km(), Some(31.0));
        assert_eq!(profile(&[(10.0, 5.0), (10.0, 6.5)]).moho_km(), None);
        let smooth = profile(&[(0.0, 6.0), (40.0, 8.0)]);
        assert_eq!(smooth.moho_km(), None);
        assert!((smooth.gradual_moho_km().unwrap() - 26.5).abs() < 1e-9);
    }

    proptest! {
        #![proptest_config(seeded(64))]

        #[test]
        fn a_moho_is_found_where_it_was_put(depth in 4.0..90.0, which in 0..3usize) {
            let models: [&[(f64, f64)]; 3] = [
                &[(0.0, 5.0), (30.0, 6.8), (30.0, 8.0), (100.0, 8.2)],
                &[(0.0, 5.0), (50.0, 8.1)],
                &[(0.0, 5.0), (10.0, 6.0)],
            ];
            let given = profile(models[which]);
            let moved = given.with_moho(depth).unwrap();
            prop_assert_eq!(moved.moho_km(), Some(depth));
            prop_assert!((moved.velocity(Wave::P, 3.0) - given.velocity(Wave::P, 3.0)).abs() < 1e-9);
        }
    }
}
