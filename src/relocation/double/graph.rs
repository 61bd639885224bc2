//! The graph of differential times between events, and the rays that they refer to.
//!
//! Every rank holds each hypocentre and one arrival for each ray. The differences, which are many more, are shared out.

use std::ops::Range;

use crate::catalog::{EventPair, Measurement, Route, Wave};
use crate::cluster::World;
use crate::geo::Point;
use crate::locate::Hypocentre;
use crate::ray::{Arrival, Request, Tracer};

/// A ray is traced again once its source has moved by this fraction of the way to its nearest station. Until then its
/// time follows from its gradient.
const STALE: f64 = 0.004;
const RAYS_PER_BATCH: usize = 1024;

/// One difference.
#[derive(Debug, Clone, Copy)]
pub(super) struct Link {
    pub rays: [u32; 2],
    pub time_s: f64,
    /// The file's weight.
    pub input_weight: f32,
    /// The present weight and residual.
    pub weight: f32,
    pub residual_s: f32,
    pub wave: Wave,
}

#[derive(Debug, Clone)]
pub(super) struct Pair {
    pub events: [usize; 2],
    pub measurement: Measurement,
    pub links: Range<usize>,
}

pub(super) struct LinkGraph {
    /// This rank's share.
    pub pairs: Vec<Pair>,
    pub links: Vec<Link>,
    /// For each kind, the residual at which the present weights reach zero.
    pub cutoffs_s: [Option<f64>; 2],
    /// By event number.
    pub hypocentres: Vec<Hypocentre>,
    /// By event, and within it by wave, station and route.
    pub rays: Vec<(Wave, u32, Route)>,
    pub arrivals: Vec<Arrival>,
    /// Each event's first ray, and the ray count at the end.
    starts: Vec<usize>,
    /// Where each event's rays were traced from, and how far it may go from there.
    traced: Vec<(Point, f64)>,
}

impl LinkGraph {
    /// Collective.
    pub fn new(world: &World, hypocentres: Vec<Hypocentre>, pairs: Vec<EventPair>) -> Self {
        let insert = |rays: &mut Vec<(Wave, u32, Route)>, ray| {
            rays.binary_search(&ray).map_or_else(|place| rays.insert(place, ray), drop)
        };
        let mut own = vec![Vec::new(); hypocentres.len()];
        for (pair, event) in pairs.iter().flat_map(|pair| pair.events.map(|event| (pair, event))) {
            pair.differences.iter().for_each(|link| insert(&mut own[event], (link.wave, link.station, link.route)));
        }
        let mut by_event = vec![Vec::new(); hypocentres.len()];
        let own: Vec<_> = own.into_iter().enumerate().filter(|(_, rays)| !rays.is_empty()).collect();
        for (event, rays) in world.all_gather(own).into_iter().flatten() {
            rays.into_iter().for_each(|ray| insert(&mut by_event[event], ray));
        }
        let ends = by_event.iter().scan(0, |end, rays| Some(std::mem::replace(end, *end + rays.len()) + rays.len()));
        let starts: Vec<usize> = [0].into_iter().chain(ends).collect();
        let rays = by_event.concat();

        let mut links = Vec::with_capacity(pairs.iter().map(|pair| pair.differences.len()).sum());
        let pairs = pairs.into_iter().map(|EventPair { events, measurement, differences }| {
            let first = links.len();
            links.extend(differences.into_iter().map(|link| {
                let ray = |event: usize| {
                    starts[event] + by_event[event].partition_point(|ray| *ray < (link.wave, link.station, link.route))
                };
                let rays = events.map(|event| ray(event) as u32);
                let input_weight = link.weight;
                Link { rays, time_s: link.time_s, input_weight, weight: input_weight, residual_s: 0.0, wave: link.wave }
            }));
            Pair { events, measurement, links: first..links.len() }
        });
        let pairs = pairs.collect();
        let arrivals = vec![Arrival::default(); rays.len()];
        let traced = vec![(Point::default(), -1.0); hypocentres.len()];
        Self { pairs, links, cutoffs_s: [None; 2], hypocentres, rays, arrivals, starts, traced }
    }

    pub fn rays_of(&self, event: usize) -> Range<usize> {
        self.starts[event]..self.starts[event + 1]
    }

    pub fn separation_km(&self, pair: &Pair) -> f64 {
        self.hypocentres[pair.events[0]].point.separation(self.hypocentres[pair.events[1]].point)
    }

    /// Collective: brings the residuals up to date with the hypocentres. If `exact`, every event that has moved is traced.
    pub fn update(&mut self, world: &World, tracer: &mut Tracer, exact: bool) {
        let is_stale = |&event: &usize| {
            let (from, leeway) = self.traced[event];
            !self.rays_of(event).is_empty()
                && self.hypocentres[event].point.separation(from) > if exact { leeway.min(0.0) } else { leeway }
        };
        let stale: Vec<usize> = (0..self.hypocentres.len()).filter(is_stale).collect();
        self.trace(world, tracer, &stale);
        let mut computed = Vec::with_capacity(self.rays.len());
        for (event, (Hypocentre { point, time_s }, (from, _))) in self.hypocentres.iter().zip(&self.traced).enumerate()
        {
            computed.extend(self.arrivals[self.rays_of(event)].iter().map(|arrival| {
                let [x, y, z] = arrival.gradient.map(f64::from);
                time_s + arrival.time_s + x * (point.x - from.x) + y * (point.y - from.y) + z * (point.z - from.z)
            }));
        }
        for link in &mut self.links {
            link.residual_s =
                (link.time_s - (computed[link.rays[0] as usize] - computed[link.rays[1] as usize])) as f32;
        }
    }

    fn trace(&mut self, world: &World, tracer: &mut Tracer, events: &[usize]) {
        let requests = events[world.share_of(events.len())].iter().flat_map(|&event| {
            let source = self.hypocentres[event].point;
            self.rays[self.rays_of(event)].iter().map(move |&(wave, station, route)| Request {
                source,
                station,
                wave,
                route,
            })
        });
        let mut own = Vec::new();
        requests
            .collect::<Vec<Request>>()
            .chunks(RAYS_PER_BATCH)
            .for_each(|batch| own.extend_from_slice(tracer.trace(batch)));
        let mut arrivals = world.all_gather(own).into_iter().flatten();
        for &event in events {
            let source = self.hypocentres[event].point;
            let rays = self.rays_of(event);
            let distances =
                self.rays[rays.clone()].iter().map(|ray| source.separation(tracer.medium.stations[ray.1 as usize]));
            self.traced[event] = (source, STALE * distances.fold(f64::INFINITY, f64::min));
            self.arrivals[rays].iter_mut().zip(&mut arrivals).for_each(|(old, new)| *old = new);
        }
    }

    /// This rank's pairs, each with its links.
    pub fn grouped(&self) -> impl Iterator<Item = (&Pair, &[Link])> + Clone {
        self.pairs.iter().map(|pair| (pair, &self.links[pair.links.clone()]))
    }
}
