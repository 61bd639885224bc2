//! What became of each event and pick in a relocation.

use nalgebra::Matrix4;
use serde::{Deserialize, Serialize};

use super::web::Web;
use crate::catalog::Measurement;
use crate::cluster::World;
use crate::geo::Position;
use crate::locate::{Errors, EventSolution, PickStatus, Quake, Site, Status};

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
    trust: Vec<f64>,
    links: Vec<[u64; 2]>,
    /// In square microseconds, which add exactly.
    squares: Vec<[u64; 2]>,
}

impl Tally {
    /// Collective. `full` holds each kind's P and S weight.
    pub fn new(world: &World, web: &Web, full: [[f64; 2]; 2]) -> Self {
        let (mut trust, mut links) = (vec![0.0f64; web.rays.len()], vec![[0u64; 2]; web.hypocentres.len()]);
        let mut squares = links.clone();
        for (pair, own) in web.grouped() {
            let kind = pair.measurement as usize;
            for link in own.iter().filter(|link| link.weight > 0.0) {
                let fraction = (f64::from(link.weight / link.quality) / full[kind][link.wave]).min(1.0);
                for (event, ray) in pair.events.into_iter().zip(link.rays) {
                    trust[ray as usize] = trust[ray as usize].max(fraction);
                    links[event][kind] += 1;
                    squares[event][kind] += (1e6 * f64::from(link.residual_s.abs().min(10.0))).powi(2) as u64;
                }
            }
        }
        world.max(&mut trust);
        world.sum(links.as_flattened_mut());
        world.sum(squares.as_flattened_mut());
        Self { trust, links, squares }
    }

    pub fn is_linked(&self, web: &Web, event: usize) -> bool {
        self.trust[web.rays_of(event)].iter().filter(|trust| **trust > 0.0).count() >= FEWEST_ARRIVALS
    }

    /// The solution of an event whose residuals are up to date. A pick is used if one of its station's differences is.
    pub fn solution(
        &self,
        web: &Web,
        site: &Site,
        quake: &mut Quake,
        covariance: Option<&Matrix4<f64>>,
    ) -> EventSolution {
        if quake.status != Status::Located {
            return EventSolution::new(quake, site);
        }
        let (rays, mut unpaired) = (web.rays_of(quake.number), Vec::new());
        for observation in &mut quake.observations {
            let ray = web.rays[rays.clone()].binary_search(&(observation.wave, observation.station));
            observation.trust = ray.map_or(0.0, |ray| self.trust[rays.start + ray] as f32);
            unpaired.extend(ray.is_err().then_some(observation.pick));
        }
        // The differences have placed it, so like a shot it is not judged by how its own picks agree.
        quake.status = Status::Shot;
        let mut solution = EventSolution { status: Status::Located, ..EventSolution::new(quake, site) };
        quake.status = Status::Located;
        unpaired.into_iter().for_each(|pick| solution.picks[pick as usize].status = PickStatus::Unpaired);
        if let Some(origin) = &mut solution.origin {
            let point = quake.hypocentre.point;
            origin.errors = Errors::from_map(site, point, covariance.unwrap_or(&Matrix4::repeat(f64::NAN)));
            origin.depth_at_limit = site.is_at_limit(point);
        }
        solution
    }

    pub fn shift(&self, site: &Site, quake: &Quake, cluster: Option<usize>) -> Shift {
        let (from, to, moved) = (quake.first.point, quake.hypocentre.point, quake.status.has_hypocentre());
        let ([x, y], (dx, dy)) = (site.frame.north(from), (to.x - from.x, to.y - from.y));
        let (links, squares) = (self.links[quake.number], self.squares[quake.number]);
        Shift {
            event: quake.event.name.clone(),
            status: quake.status,
            cluster: cluster.filter(|_| moved).map(|cluster| cluster + 1),
            start: (moved || quake.status == Status::NotLinked).then(|| site.frame.position(from)),
            end: moved.then(|| site.frame.position(to)),
            shift_km: if moved { [y * dx - x * dy, x * dx + y * dy, to.z - from.z] } else { [f64::NAN; 3] },
            links,
            rms_s: Measurement::BOTH
                .map(|kind| 1e-6 * (squares[kind as usize] as f64 / links[kind as usize] as f64).sqrt()),
        }
    }
}
