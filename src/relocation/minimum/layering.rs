//! A 1-D model as unknowns: the velocities of constant layers, or those at nodes with gradients between them.

use serde::{Deserialize, Serialize};

use super::{LayerSettings, Shape};
use crate::catalog::Wave;
use crate::error::{Result, ensure};
use crate::model::{Profile, ProfileRow};

/// Rock with at least this Vp is mantle, and this is the Vp that mantle starts with if the model has none.
const MANTLE_VP: [f64; 2] = [7.5, 8.0];

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct Layering {
    pub shape: Shape,
    /// The tops of the layers, or the nodes.
    pub rows: Vec<ProfileRow>,
}

impl Layering {
    pub const MAX_ROWS: usize = 100;

    /// The profile's own layers if it has no gradient, and otherwise its rows as nodes.
    pub fn of(profile: &Profile) -> Self {
        let rows = profile.rows();
        let level = |pair: &[ProfileRow]| (pair[0].vp, pair[0].vs) == (pair[1].vp, pair[1].vs);
        if !rows.windows(2).all(|pair| pair[0].depth_km == pair[1].depth_km || level(pair)) {
            return Self { shape: Shape::Gradient, rows: rows.to_vec() };
        }
        let jumps = rows.chunk_by(|a, b| a.depth_km == b.depth_km).enumerate();
        let tops = jumps.filter(|(place, rows)| *place == 0 || rows.len() > 1).map(|(_, rows)| rows[rows.len() - 1]);
        Self { shape: Shape::Constant, rows: tops.collect() }
    }

    /// The start that the settings make of a profile. Settings that were left open are filled in.
    pub fn arrange(profile: &Profile, settings: &mut LayerSettings) -> Result<Self> {
        let mut layering = Self::of(profile);
        let shape = *settings.shape.get_or_insert(layering.shape);
        if shape != layering.shape || settings.depths_km.is_some() {
            let mut own: Vec<f64> = layering.rows.iter().map(|row| row.depth_km).collect();
            own.dedup();
            layering = Self::sampled(profile, shape, settings.depths_km.as_ref().unwrap_or(&own));
        }
        if let Some(depth_km) = settings.moho_km {
            layering.set_moho(depth_km)?;
        }
        if !*settings.low_velocity.get_or_insert(layering.has_low_velocity()) {
            layering.remove_low_velocity();
        }
        let count = layering.rows.len();
        ensure!(
            count <= Self::MAX_ROWS,
            "the model has {count} layers; the limit is {}: set layers.depths_km",
            Self::MAX_ROWS
        );
        ensure!(
            settings.fixed.iter().all(|number| (1..=count).contains(number)),
            "layers.fixed must list numbers from 1 to {count}, the number of layers"
        );
        layering.profile().map(|_| layering)
    }

    /// A layer takes the profile's velocity at its middle, and a node the mean of both sides.
    pub fn sampled(profile: &Profile, shape: Shape, depths_km: &[f64]) -> Self {
        let row = |(place, &depth_km): (usize, &f64)| {
            let [vp, vs] = Wave::BOTH.map(|wave| match shape {
                Shape::Constant => {
                    profile.velocity(wave, 0.5 * (depth_km + depths_km.get(place + 1).unwrap_or(&depth_km)))
                }
                Shape::Gradient => 0.5 * (profile.velocity(wave, depth_km) + profile.velocity_above(wave, depth_km)),
            });
            ProfileRow { depth_km, vp, vs }
        };
        Self { shape, rows: depths_km.iter().enumerate().map(row).collect() }
    }

    /// Puts a jump at this depth, with crust above it and mantle below.
    fn set_moho(&mut self, depth_km: f64) -> Result<()> {
        let is_crust = |row: &ProfileRow| row.vp < MANTLE_VP[0];
        let mut rows: Vec<ProfileRow> =
            self.rows.iter().copied().filter(|row| row.depth_km < depth_km && is_crust(row)).collect();
        ensure!(!rows.is_empty(), "the model has no crust (Vp below {}) above layers.moho_km", MANTLE_VP[0]);
        let crust = rows[rows.len() - 1];
        let mantle = self.rows.iter().filter(|row| !is_crust(row));
        let usual = ProfileRow { depth_km, vp: MANTLE_VP[1], vs: MANTLE_VP[1] * crust.vs / crust.vp };
        rows.extend((self.shape == Shape::Gradient).then_some(ProfileRow { depth_km, ..crust }));
        rows.push(ProfileRow { depth_km, ..mantle.clone().next().copied().unwrap_or(usual) });
        rows.extend(mantle.skip(1).filter(|row| row.depth_km > depth_km));
        self.rows = rows;
        Ok(())
    }

    pub fn has_low_velocity(&self) -> bool {
        self.rows.windows(2).any(|pair| pair[1].vp < pair[0].vp || pair[1].vs < pair[0].vs)
    }

    /// Raises each velocity to that above it.
    pub fn remove_low_velocity(&mut self) {
        for below in 1..self.rows.len() {
            let above = self.rows[below - 1];
            let row = &mut self.rows[below];
            row.vp = row.vp.max(above.vp);
            row.vs = row.vs.max(above.vs);
        }
    }

    /// It is an error if a velocity is one that no rock has.
    pub fn profile(&self) -> Result<Profile> {
        match self.shape {
            Shape::Constant => Profile::from_layer_tops(&self.rows),
            Shape::Gradient => Profile::new(self.rows.clone()),
        }
    }

    /// The layer or node to which a row of [`Layering::profile`] belongs.
    pub(super) fn owner(&self, profile_row: usize) -> usize {
        if self.shape == Shape::Constant { profile_row / 2 } else { profile_row }
    }

    /// The unknowns: every ln Vp, then every ln Vs.
    pub(super) fn logarithms(&self) -> Vec<f64> {
        Wave::BOTH.iter().flat_map(|&wave| self.rows.iter().map(move |row| row.velocity(wave).ln())).collect()
    }

    /// The model after `change(k)` is added to each unknown `k`.
    pub(super) fn changed(&self, change: impl Fn(usize) -> f64) -> Self {
        let rows = self.rows.iter().enumerate().map(|(k, row)| ProfileRow {
            vp: row.vp * change(k).exp(),
            vs: row.vs * change(self.rows.len() + k).exp(),
            ..*row
        });
        Self { shape: self.shape, rows: rows.collect() }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::profile;

    fn arranged(rows: &[(f64, f64)], mut settings: LayerSettings) -> Vec<(f64, f64)> {
        Layering::arrange(&profile(rows), &mut settings)
            .unwrap()
            .rows
            .iter()
            .map(|row| (row.depth_km, row.vp))
            .collect()
    }

    #[test]
    fn a_known_moho_replaces_that_of_the_model() {
        let moho = |depth| LayerSettings { moho_km: Some(depth), ..LayerSettings::default() };
        let layers = [(0.0, 6.0), (20.0, 6.0), (20.0, 6.6), (30.0, 6.6), (30.0, 8.1)];
        assert_eq!(arranged(&layers, moho(42.0)), [(0.0, 6.0), (20.0, 6.6), (42.0, 8.1)]);
        assert_eq!(arranged(&layers, moho(15.0)), [(0.0, 6.0), (15.0, 8.1)]);
        assert_eq!(
            arranged(&[(0.0, 5.0), (20.0, 6.5)], moho(33.0)),
            [(0.0, 5.0), (20.0, 6.5), (33.0, 6.5), (33.0, 8.0)]
        );
    }

    #[test]
    fn a_gradient_becomes_layers_of_its_middle_velocities() {
        let settings = LayerSettings {
            shape: Some(Shape::Constant),
            depths_km: Some(vec![0.0, 10.0, 20.0]),
            ..Default::default()
        };
        assert_eq!(arranged(&[(0.0, 5.0), (20.0, 7.0)], settings), [(0.0, 5.5), (10.0, 6.5), (20.0, 7.0)]);
    }
}
