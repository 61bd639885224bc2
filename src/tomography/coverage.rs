//! How densely rays sample each node of the regular grid.

use super::joint::inverted;
use crate::cluster::World;
use crate::geo::Point;
use crate::locate::Earthquake;
use crate::model::{Field, Grid};

/// Lengths are summed in whole numbers of this fraction of a grid step, which add up alike on any number of ranks.
const UNITS_PER_STEP: f64 = 4096.0;

pub struct Coverage {
    /// The number of used rays that pass within one grid step of the node.
    pub rays: Field,
    /// The derivative weight sum: the length of those rays, in km, weighted by nearness to the node.
    pub weight_sum_km: Field,
}

/// What is counted at a node, side by side so that one fetch from memory brings it all.
#[derive(Clone, Copy, Default)]
struct Tally {
    length: u64,
    rays: u32,
    last_ray: u32,
}

impl Coverage {
    /// Collective.
    pub fn measure(world: &World, grid: Grid, earthquakes: &[Earthquake]) -> Self {
        let mut tallies = vec![Tally::default(); 2 * grid.nodes()];
        let mut ray = 0;
        let units_per_km = UNITS_PER_STEP / grid.step[0];
        for earthquake in inverted(earthquakes) {
            for observation in earthquake.used() {
                ray += 1;
                let first = observation.wave as usize * grid.nodes();
                for pair in earthquake.path(observation).windows(2) {
                    let a = pair[0].point();
                    let b = pair[1].point();
                    let units = 0.5 * units_per_km * a.separation(b);
                    for t in [0.25, 0.75] {
                        let point =
                            Point { x: a.x + t * (b.x - a.x), y: a.y + t * (b.y - a.y), z: a.z + t * (b.z - a.z) };
                        if !grid.contains(point) {
                            continue;
                        }
                        for (node, weight) in grid.corners(point) {
                            let tally = &mut tallies[first + node];
                            tally.length += (units * weight) as i64 as u64;
                            tally.rays += u32::from(std::mem::replace(&mut tally.last_ray, ray) != ray);
                        }
                    }
                }
            }
        }
        let (mut counts, mut lengths): (Vec<u32>, Vec<u64>) =
            tallies.into_iter().map(|tally| (tally.rays, tally.length)).unzip();
        world.sum(&mut counts);
        world.sum(&mut lengths);
        Self {
            rays: Field::new(grid, counts.into_iter().map(|count| count as f32).collect::<Vec<f32>>()),
            weight_sum_km: Field::new(
                grid,
                lengths.into_iter().map(|units| (units as f64 / units_per_km) as f32).collect::<Vec<f32>>(),
            ),
        }
    }
}
