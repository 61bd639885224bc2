//! Errors that neighbouring events share.
//!
//! Events of one cluster have similar waveforms and nearly the same path to a station, so their picks there are wrong
//! in the same way. A thousand such picks say less about the model than a thousand independent ones. The picks of one
//! wave at one station, from the events in one cube, form a *group*. If the errors of its `n` picks correlate at `ρ`,
//! their mean is as good as that of `n / (1 + (n - 1) ρ)` independent picks (Kish, 1965, Survey Sampling).

use std::collections::HashMap;

use serde::{Deserialize, Serialize};

use super::{Earthquake, Observation};
use crate::cluster::World;

/// Residuals are summed in whole numbers of this fraction of a standard deviation, which add up alike on any number of
/// ranks.
const UNITS: f64 = 1024.0;
/// The most that is taken to be shared.
const MOST_SHARED: f64 = 0.9;

/// A cube's place, a station and a wave.
type GroupKey = ([i32; 3], u32, u8);

/// The number of a group's picks, and the sums of their residuals and of the squares of those.
#[derive(Debug, Clone, Copy, Default, Serialize, Deserialize)]
struct Group {
    count: i64,
    sum: i64,
    squares: i64,
}

impl Group {
    fn add(&mut self, other: Group) {
        self.count += other.count;
        self.sum += other.sum;
        self.squares += other.squares;
    }
}

impl Earthquake {
    /// Which cube of a lattice with this side holds the first hypocentre. That never moves, so neither do the groups.
    pub fn cube(&self, side_km: f64) -> [i32; 3] {
        let point = self.first.point;
        [point.x, point.y, point.z].map(|km| (km / side_km).floor() as i32)
    }
}

/// Collective: sets the independence of the inverted events' picks, for cubes of this side. Returns the correlation
/// within the groups, which is measured from the residuals unless it is `given`.
pub fn share_errors(world: &World, earthquakes: &mut [Earthquake], side_km: f64, given: Option<f64>) -> f64 {
    let key = |cube: [i32; 3], pick: &Observation| (cube, pick.station, pick.wave as u8);
    let mut own = HashMap::<GroupKey, Group>::new();
    for earthquake in earthquakes.iter().filter(|earthquake| earthquake.status.is_inverted()) {
        let cube = earthquake.cube(side_km);
        for pick in earthquake.used() {
            let residual = (UNITS * pick.residual_s * pick.row_weight()).round() as i64;
            own.entry(key(cube, pick)).or_default().add(Group {
                count: 1,
                sum: residual,
                squares: residual * residual,
            });
        }
    }

    // Each group is completed on one rank, which tells the others its size.
    let parts = world.exchange(own.into_iter().map(|(key, group)| (world.rank_for(key), (world.rank(), key, group))));
    let mut whole = HashMap::<GroupKey, Group>::new();
    parts.iter().for_each(|&(_, key, group)| whole.entry(key).or_default().add(group));
    let sizes = world.exchange(parts.into_iter().map(|(rank, key, _)| (rank, (key, whole[&key].count))));
    let sizes: HashMap<GroupKey, i64> = sizes.into_iter().collect();

    let shared = given.unwrap_or_else(|| correlation(world, whole.into_values()));
    for earthquake in earthquakes.iter_mut().filter(|earthquake| earthquake.status.is_inverted()) {
        let cube = earthquake.cube(side_km);
        for pick in &mut earthquake.observations {
            let others = sizes.get(&key(cube, pick)).map_or(0, |size| size - 1);
            pick.independence = (1.0 + others as f64 * shared).recip() as f32;
        }
    }
    shared
}

/// Collective: the correlation of a residual with another of its group, on average over the picks.
fn correlation(world: &World, groups: impl Iterator<Item = Group>) -> f64 {
    let terms = |Group { count, sum, squares }: Group| {
        let products = (sum as f64).powi(2) - squares as f64;
        (products / (count - 1) as f64, squares as f64)
    };
    let (products, squares): (Vec<f64>, Vec<f64>) = groups.filter(|group| group.count > 1).map(terms).unzip();
    let products = world.exact_sum(&products);
    let squares = world.exact_sum(&squares);
    if squares > 0.0 { (products / squares).clamp(0.0, MOST_SHARED) } else { 0.0 }
}
