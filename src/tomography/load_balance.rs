//! Divides the events between the ranks, so that all have about the same work.

use super::cells::z_order;
use super::design::Design;
use super::joint::LEAST_PICKS_FOR_CELLS;
use crate::cluster::World;
use crate::locate::Quake;

/// Events move between ranks when the busiest has this much more than its share of the work.
const TOLERATED_IMBALANCE: f64 = 1.02;

/// The work on an event goes with the number of nodes on its rays.
fn cost(quake: &Quake) -> u64 {
    (1 + quake.samples.len() + 4 * quake.observations.len()) as u64
}

/// Collective: evens out the work.
pub fn balance(world: &World, quakes: &mut Vec<Quake>) {
    let own: u64 = quakes.iter().map(cost).sum();
    let mut busiest = [own as f64];
    world.max(&mut busiest);
    if busiest[0] * world.size() as f64 > TOLERATED_IMBALANCE * world.count(own as usize) as f64 {
        *quakes = world.rebalance(std::mem::take(quakes), cost);
    }
}

/// Collective: sorts the events of a large study by epicentre and gives each rank a region. Consecutive rays then find
/// the same cells and velocities in the cache. The whole study has `thinning` times as many events as are passed.
pub fn by_region(world: &World, quakes: Vec<Quake>, thinning: usize, design: &Design) -> Vec<Quake> {
    if thinning * world.count(quakes.iter().map(|quake| quake.observations.len()).sum()) < LEAST_PICKS_FOR_CELLS {
        return quakes;
    }
    let key = |Quake { first, number, .. }: &Quake| {
        let place = [first.point.x - design.grid.start[0], first.point.y - design.grid.start[1]];
        (z_order(place.map(|km| usize::from((km / design.spacing_km) as u16))), *number)
    };
    world.rebalance(world.sort(quakes, key), cost)
}
