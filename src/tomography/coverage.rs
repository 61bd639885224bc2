//! How densely rays sample each node of the regular grid.

use crate::cluster::World;
use crate::geo::Point;
use crate::locate::Earthquake;
use crate::model::{Field, Model};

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
    /// Collective: of the rays of these events.
    pub fn measure<'e>(world: &World, model: &Model, earthquakes: impl Iterator<Item = &'e Earthquake>) -> Self {
        let grid = model.grid().expect("the model is in 3-D");
        let in_true_depth = |point: Point| model.surfaces.as_ref().map_or(point, |surfaces| surfaces.to_true(point));
        let mut tallies = vec![Tally::default(); 2 * grid.nodes()];
        let mut ray = 0;
        let units_per_km = UNITS_PER_STEP / grid.step[0];
        for earthquake in earthquakes {
            for observation in earthquake.used() {
                ray += 1;
                let first = observation.wave as usize * grid.nodes();
                let mut points = earthquake.path(observation).iter().map(|point| in_true_depth(point.point()));
                let mut previous = points.next().unwrap_or_default();
                for b in points {
                    let a = std::mem::replace(&mut previous, b);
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
