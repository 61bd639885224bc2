//! Splits a 3-D model of absolute velocities into a profile, anomalies and a Moho that agree with one another.
//!
//! Anomalies are interpolated and the profile is not. A jump of the profile that the 3-D model does not have would
//! therefore leave a sliver of false rock on each side, and so would a Moho that cuts through the cells of the grid.

use ndarray::{Array2, Array3, ArrayView1, Axis, s};

use super::volume::cell;
use super::{FASTEST_CRUST, Levels, MOHO_DEPTHS_KM, Profile, ProfileRow, Relief, SLOWEST_MANTLE, Topography, Volume};
use crate::catalog::Wave;
use crate::error::Result;
use crate::geo::Position;
use crate::stats::{mean, significant};

/// Vp must rise by this many km/s, within a cell of at most this many km, to count as a Moho. In a thicker cell the model
/// is taken to mean a gradient.
const SHARP_MOHO: [f64; 2] = [0.5, 2.5];
/// A feature belongs to the model if this share of its columns has it.
const MOST_COLUMNS: f64 = 0.9;

/// A starting model in the parts that [`crate::locate::Inputs`] holds.
pub struct Layered {
    pub profile: Profile,
    pub volume: Option<Volume>,
    pub relief: Option<Relief>,
}

impl Layered {
    /// The model whose velocities at the nodes of `volume` are those that it has on top of `profile`. `moho` says where
    /// the Moho lies in it; without that, a sharp one is looked for.
    pub fn from_nodes(profile: Profile, volume: Volume, moho: Option<Topography>) -> Result<Self> {
        let has_jumps = profile.moho_km().is_some();
        let agrees = shows_jumps(&volume, &profile);
        let nodes = Nodes::new(&volume, &profile);
        let moho = moho.or_else(|| nodes.sharp_moho().filter(|_| !(agrees && has_jumps)));
        if moho.is_none() && agrees {
            return Ok(Self { profile, volume: Some(volume), relief: None });
        }
        nodes.split(&profile, moho)
    }

    /// The model with its Moho moved to a map's depths. `level_km` is a usual depth of the map.
    pub fn with_moho(self, map: Option<Topography>, level_km: f64) -> Result<Self> {
        let relief = map.map(|map| Relief { moho: Some(map), ..Relief::level(level_km) });
        Ok(Self { profile: self.profile.with_moho(level_km)?, relief, ..self })
    }
}

/// Whether the anomalies run on smoothly across each jump of the profile, so that the velocities have that jump.
fn shows_jumps(volume: &Volume, profile: &Profile) -> bool {
    let depths = &volume.axes[2];
    let is_inside = |depth: f64| depths[0] < depth && depth <= depths[depths.len() - 1];
    let mut jumps =
        profile.rows().windows(2).filter(|pair| pair[0].depth_km == pair[1].depth_km && is_inside(pair[0].depth_km));
    jumps.all(|pair| {
        let jump = (pair[1].vp / pair[0].vp - 1.0).abs() as f32;
        let below = depths.partition_point(|&depth| depth < pair[0].depth_km);
        let columns = volume.anomalies[Wave::P].lanes(Axis(2));
        let smooth = columns.into_iter().map(|column| (column[below] - column[below - 1]).abs() <= 0.5 * jump);
        mean(smooth.map(f64::from)).is_some_and(|share| share >= MOST_COLUMNS)
    })
}

/// Velocities in km/s on the axes of a [`Volume`], in true depth.
struct Nodes<'a> {
    axes: &'a [Vec<f64>; 3],
    velocities: [Array3<f32>; 2],
}

impl<'a> Nodes<'a> {
    fn new(volume: &'a Volume, profile: &Profile) -> Self {
        let velocities = Wave::BOTH.map(|wave| {
            let reference: Vec<f32> =
                volume.axes[2].iter().map(|&depth| profile.velocity(wave, depth) as f32).collect();
            (&volume.anomalies[wave] + 1.0) * ArrayView1::from(&reference)
        });
        Self { axes: &volume.axes, velocities }
    }

    /// In each column, the middle of the cell in which crust gives way to mantle.
    fn sharp_moho(&self) -> Option<Topography> {
        let depths = &self.axes[2];
        let in_column = |vp: ArrayView1<f32>| {
            let is_moho = |&below: &usize| {
                let [crust, mantle] = [vp[below - 1], vp[below]].map(f64::from);
                (MOHO_DEPTHS_KM[0]..=MOHO_DEPTHS_KM[1]).contains(&depths[below])
                    && crust < FASTEST_CRUST
                    && mantle >= SLOWEST_MANTLE.max(crust + SHARP_MOHO[0])
                    && depths[below] - depths[below - 1] <= SHARP_MOHO[1]
            };
            (1..depths.len())
                .find(is_moho)
                .map_or(f32::NAN, |below| (-500.0 * (depths[below - 1] + depths[below])) as f32)
        };
        let elevations_m: Array2<f32> = self.velocities[Wave::P].map_axis(Axis(2), in_column);
        let share = mean(elevations_m.iter().map(|metres| f64::from(metres.is_finite())))?;
        (share >= MOST_COLUMNS).then(|| Topography {
            longitudes: self.axes[0].clone(),
            latitudes: self.axes[1].clone(),
            elevations_m,
        })
    }

    /// The profile is the mean at each stretched depth. Above and below the nodes it has the shape of `outer`.
    fn split(&self, outer: &Profile, moho: Option<Topography>) -> Result<Layered> {
        let [longitudes, latitudes, true_depths] = self.axes;
        let place = |i: usize, j: usize| Position { longitude: longitudes[i], latitude: latitudes[j], depth_km: 0.0 };
        let columns = || ndarray::indices([longitudes.len(), latitudes.len()]).into_iter();
        let level_km = moho
            .as_ref()
            .and_then(|map| mean(columns().map(|(i, j)| map.depth_km(place(i, j))).filter(|km| km.is_finite())));
        let level_km = level_km.map(|km| significant(km, 4));
        let relief = level_km.map(|km| Relief { moho, ..Relief::level(km) });
        let outer = level_km.map_or_else(|| Ok(outer.clone()), |km| outer.with_moho(km))?;

        let [top, bottom] = [true_depths[0], true_depths[true_depths.len() - 1]];
        let depths = Volume::depths_with_moho(true_depths.clone(), level_km.filter(|km| (top..bottom).contains(km)));
        let mut velocities = Wave::BOTH.map(|_| Array3::zeros([longitudes.len(), latitudes.len(), depths.len()]));
        for (i, j) in columns() {
            let layers = relief.as_ref().map(|relief| (relief.levels, relief.levels.offsets(relief.at(place(i, j)))));
            for (wave, (k, &depth)) in
                Wave::BOTH.into_iter().flat_map(|wave| depths.iter().enumerate().map(move |level| (wave, level)))
            {
                velocities[wave][[i, j, k]] =
                    in_own_layer(true_depths, self.velocities[wave].slice(s![i, j, ..]), layers, depth);
            }
        }

        let row = |(k, &depth): (usize, &f64)| {
            let [vp, vs] = Wave::BOTH
                .map(|wave| mean(velocities[wave].index_axis(Axis(2), k).iter().map(|&v| v.into())).unwrap_or(0.0));
            let depth_km = level_km.filter(|km| (depth - km).abs() <= 2.0 * Volume::HAIR_KM).unwrap_or(depth);
            ProfileRow { depth_km, vp, vs }
        };
        let inner: Vec<ProfileRow> = depths.iter().enumerate().map(row).collect();
        let scaled = |row: &ProfileRow, to: ProfileRow| {
            let from = outer.row_at(to.depth_km);
            ProfileRow { vp: row.vp * to.vp / from.vp, vs: row.vs * to.vs / from.vs, ..*row }
        };
        let above = outer.rows().iter().filter(|row| row.depth_km < top).map(|row| scaled(row, inner[0]));
        let below =
            outer.rows().iter().filter(|row| row.depth_km > bottom).map(|row| scaled(row, inner[inner.len() - 1]));
        let profile = Profile::new(above.chain(inner.iter().copied()).chain(below).collect())?;
        crate::error::ensure!(
            level_km.is_none() || profile.moho_km() == level_km,
            "the 3-D model has no jump from crust to mantle at the depths that are given for its Moho"
        );
        let volume = Volume::from_velocities([longitudes.clone(), latitudes.clone(), depths], velocities, &profile);
        Ok(Layered { profile, volume: Some(volume), relief })
    }
}

/// A column's velocity at a stretched depth, from the nodes on the same side of the Moho alone.
fn in_own_layer(depths: &[f64], column: ArrayView1<f32>, layers: Option<(Levels, [f64; 4])>, stretched_km: f64) -> f32 {
    let mut depth_km = stretched_km;
    if let Some((levels, offsets)) = layers {
        let moho_level = levels.depths()[2];
        let first_in_mantle = depths.partition_point(|&depth| depth < levels.true_depth(offsets, moho_level));
        depth_km = levels.true_depth(offsets, stretched_km);
        depth_km = match stretched_km >= moho_level {
            true => depth_km.max(depths[first_in_mantle.min(depths.len() - 1)]),
            false => depth_km.min(depths[first_in_mantle.saturating_sub(1)]),
        };
    }
    let (upper, fraction) = cell(depths, depth_km);
    column[upper] + fraction as f32 * (column[upper + 1] - column[upper])
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;
    use crate::cluster::World;
    use crate::geo::Frame;
    use crate::model::Model;
    use crate::testing::{profile, seeded};

    proptest! {
        #![proptest_config(seeded(8))]

        /// A crust of 6.2 km/s lies on a mantle of 8 km/s, with a Moho that dips from 22 to 38 km.
        #[test]
        fn a_jump_of_the_profile_leaves_no_sliver(jump in 24.0..36.0, longitude in 0.1..0.9) {
            let moho_km = |longitude: f64| 22.0 + 16.0 * longitude;
            let axis = |count: i32, step: f64| (0..=count).map(|node| f64::from(node) * step).collect::<Vec<f64>>();
            let axes = [axis(20, 0.05), axis(1, 0.5), axis(50, 1.0)];
            let vp = Array3::from_shape_fn([21, 2, 51], |(i, _, k)| if axes[2][k] < moho_km(axes[0][i]) { 6.2 } else { 8.0 });
            let given = profile(&[(0.0, 5.0), (12.0, 5.0), (12.0, 6.5), (jump, 6.5), (jump, 8.1)]);
            let volume = Volume::from_velocities(axes.clone(), [vp.clone(), vp / 1.75], &given);
            let Layered { profile, volume, relief } = Layered::from_nodes(given, volume, None).unwrap();
            let frame = Frame::new(0.25, 0.5);
            let model = Model::resampled(&World::solo(), frame, &profile, volume.as_ref(), relief.as_ref(), 80.0).unwrap();
            for depth_km in axis(160, 0.25).into_iter().filter(|depth| (depth - moho_km(longitude)).abs() > 0.6) {
                let found = model.velocity(Wave::P, frame.project(Position { longitude, latitude: 0.2, depth_km }));
                let expected = if depth_km < moho_km(longitude) { 6.2 } else { 8.0 };
                prop_assert!((found - expected).abs() < 1e-3, "{found} at {depth_km} km");
            }
        }
    }
}
