//! What became of each event and pick in a relocation.

use nalgebra::Matrix4;
use serde::{Deserialize, Serialize};

use super::graph::LinkGraph;
use crate::catalog::Measurement;
use crate::cluster::World;
use crate::geo::Position;
use crate::locate::{Earthquake, Errors, EventSolution, PickStatus, Status, StudyArea};

/// An event needs as many arrivals in weighted differences as it has unknowns.
const FEWEST_ARRIVALS: usize = 4;

/// An event's place before and after, and what ties it to others.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct Shift {
    pub event: String,
    pub status: Status,
    /// Numbered from 1 by falling size.
    pub cluster: Option<usize>,
    pub start: Option<Position>,
    pub end: Option<Position>,
    /// In km east, north and down; NaN if it was not relocated.
    pub shift_km: [f64; 3],
    /// Catalogue and correlation differences that have a weight at the end.
    pub links: [u64; 2],
    /// The RMS of each kind; NaN if there are none.
    pub rms_s: [f64; 2],
}

/// The final weights, summed over ranks.
pub(super) struct Tally {
    /// For each ray, the largest weight of its differences as a fraction of their files' weights.
    robust_weight: Vec<f64>,
    links: Vec<[u64; 2]>,
    /// In square microseconds, which add exactly.
    squares: Vec<[u64; 2]>,
}

impl Tally {
    /// Collective. `full` holds each kind's P and S weight.
    pub fn new(world: &World, graph: &LinkGraph, full: [[f64; 2]; 2]) -> Self {
        let mut robust_weight = vec![0.0f64; graph.rays.len()];
        let mut links = vec![[0u64; 2]; graph.hypocentres.len()];
        let mut squares = links.clone();
        for (pair, own) in graph.grouped() {
            let kind = pair.measurement as usize;
            for link in own.iter().filter(|link| link.weight > 0.0) {
                let fraction = (f64::from(link.weight / link.input_weight) / full[kind][link.wave]).min(1.0);
                for (event, ray) in pair.events.into_iter().zip(link.rays) {
                    robust_weight[ray as usize] = robust_weight[ray as usize].max(fraction);
                    links[event][kind] += 1;
                    squares[event][kind] += (1e6 * f64::from(link.residual_s.abs().min(10.0))).powi(2) as u64;
                }
            }
        }
        world.max(&mut robust_weight);
        world.sum(links.as_flattened_mut());
        world.sum(squares.as_flattened_mut());
        Self { robust_weight, links, squares }
    }

    pub fn is_linked(&self, graph: &LinkGraph, event: usize) -> bool {
        self.robust_weight[graph.rays_of(event)].iter().filter(|robust_weight| **robust_weight > 0.0).count()
            >= FEWEST_ARRIVALS
    }

    /// The solution of an event whose residuals are up to date. A pick is used if one of its station's differences is.
    pub fn solution(
        &self,
        graph: &LinkGraph,
        area: &StudyArea,
        earthquake: &mut Earthquake,
        covariance: Option<&Matrix4<f64>>,
    ) -> EventSolution {
        if earthquake.status != Status::Located {
            return EventSolution::new(earthquake, area);
        }
        let rays = graph.rays_of(earthquake.number);
        let mut unpaired = Vec::new();
        for observation in &mut earthquake.observations {
            let ray =
                graph.rays[rays.clone()].binary_search(&(observation.wave, observation.station, observation.route));
            observation.robust_weight = ray.map_or(0.0, |ray| self.robust_weight[rays.start + ray] as f32);
            unpaired.extend(ray.is_err().then_some(observation.pick));
        }
        // The differences have placed it, so like a shot it is not judged by how its own picks agree.
        earthquake.status = Status::Shot;
        let mut solution = EventSolution { status: Status::Located, ..EventSolution::new(earthquake, area) };
        earthquake.status = Status::Located;
        unpaired.into_iter().for_each(|pick| solution.picks[pick as usize].status = PickStatus::Unpaired);
        if let Some(origin) = &mut solution.origin {
            let point = earthquake.hypocentre.point;
            origin.depth_determined = None;
            origin.errors = Errors::from_map(area, point, covariance.unwrap_or(&Matrix4::repeat(f64::NAN)));
            origin.depth_at_limit = area.is_at_limit(point);
        }
        solution
    }

    pub fn shift(&self, area: &StudyArea, earthquake: &Earthquake, cluster: Option<usize>) -> Shift {
        let from = earthquake.first.point;
        let to = earthquake.hypocentre.point;
        let moved = earthquake.status.has_hypocentre();
        let [x, y] = area.frame.north(from);
        let dx = to.x - from.x;
        let dy = to.y - from.y;
        let links = self.links[earthquake.number];
        let squares = self.squares[earthquake.number];
        Shift {
            event: earthquake.event.name.clone(),
            status: earthquake.status,
            cluster: cluster.filter(|_| moved).map(|cluster| cluster + 1),
            start: (moved || earthquake.status == Status::NotLinked).then(|| area.frame.position(from)),
            end: moved.then(|| area.frame.position(to)),
            shift_km: if moved { [y * dx - x * dy, x * dx + y * dy, to.z - from.z] } else { [f64::NAN; 3] },
            links,
            rms_s: Measurement::BOTH
                .map(|kind| 1e-6 * (squares[kind as usize] as f64 / links[kind as usize] as f64).sqrt()),
        }
    }
}
