//! Divides the events between the ranks, so that all have about the same work.

use super::cells::z_order;
use super::design::Design;
use super::joint::LEAST_PICKS_FOR_CELLS;
use crate::cluster::World;
use crate::locate::Earthquake;

/// Events move between ranks when the busiest has this much more than its share of the work.
const TOLERATED_IMBALANCE: f64 = 1.02;

/// The work on an event goes with the number of nodes on its rays.
fn cost(earthquake: &Earthquake) -> u64 {
    (1 + earthquake.samples.len() + 4 * earthquake.observations.len()) as u64
}

/// Collective: evens out the work.
pub fn balance(world: &World, earthquakes: &mut Vec<Earthquake>) {
    let own: u64 = earthquakes.iter().map(cost).sum();
    let mut busiest = [own as f64];
    world.max(&mut busiest);
    if busiest[0] * world.size() as f64 > TOLERATED_IMBALANCE * world.count(own as usize) as f64 {
        *earthquakes = world.rebalance(std::mem::take(earthquakes), cost);
    }
}

/// Collective: sorts the events of a large study by epicentre and gives each rank a region. Consecutive rays then find
/// the same cells and velocities in the cache. The whole study has `thinning` times as many events as are passed.
pub fn by_region(world: &World, earthquakes: Vec<Earthquake>, thinning: usize, design: &Design) -> Vec<Earthquake> {
    if thinning * world.count(earthquakes.iter().map(|earthquake| earthquake.observations.len()).sum())
        < LEAST_PICKS_FOR_CELLS
    {
        return earthquakes;
    }
    let key = |Earthquake { first, number, .. }: &Earthquake| {
        let place = [first.point.x - design.grid.start[0], first.point.y - design.grid.start[1]];
        (z_order(place.map(|km| usize::from((km / design.spacing_km) as u16))), *number)
    };
    world.rebalance(world.sort(earthquakes, key), cost)
}
