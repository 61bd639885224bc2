//! Differential times as extra rows of the joint system, as in tomoDD (Zhang and Thurber, 2003).
//!
//! Such a row ties two events, which may belong to different ranks. The sources then cannot be projected out event by
//! event, and become a parameter block.

use std::ops::Range;

use serde::{Deserialize, Serialize};

use super::{Data, DataTerm, Ray, inverted};
use crate::catalog::{EventPair, Measurement, Route, Wave};
use crate::cluster::World;
use crate::locate::{Earthquake, Hypocentre, Noise};
use crate::model::Mesh;
use crate::ray::{Arrival, PathPoint, Request, Tracer};
use crate::solve::BlockRows;
use crate::stats::SIGMA_PER_MAD;
use crate::tomography::assemble::{self, Assembler};
use crate::tomography::joint::DataRows;

/// How the differential times are fitted.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
pub struct DifferenceFit {
    pub total: usize,
    /// Between events that are not both inverted.
    pub event_not_located: usize,
    pub outlier: usize,
    pub median_abs_s: Option<f64>,
}

struct Link {
    events: [usize; 2],
    rays: [usize; 2],
    wave: Wave,
}

/// This rank's differences, with their rays at the present hypocentres.
pub struct Differences {
    pub fit: DifferenceFit,
    links: Vec<Link>,
    residuals: Vec<f64>,
    weights: Vec<f64>,
    rays: Vec<(Arrival, Range<usize>)>,
    samples: Vec<PathPoint>,
}

/// Collective: a value of each inverted event, by its number, on every rank.
pub fn by_number<T: crate::cluster::Message + Clone>(
    world: &World,
    earthquakes: &[Earthquake],
    values: impl Iterator<Item = T>,
) -> Vec<Option<T>> {
    let own: Vec<(usize, T)> = inverted(earthquakes).map(|earthquake| earthquake.number).zip(values).collect();
    let mut last = [earthquakes.iter().map(|earthquake| earthquake.number + 1).max().unwrap_or(0) as f64];
    world.max(&mut last);
    let mut all = vec![None; last[0] as usize];
    world.all_gather(own).into_iter().flatten().for_each(|(number, value)| all[number] = Some(value));
    all
}

impl Differences {
    /// Collective: traces the rays of this rank's pairs, and weighs their residuals by the scatter of their kind.
    pub fn new(
        world: &World,
        pairs: &[EventPair],
        earthquakes: &[Earthquake],
        tracer: &mut Tracer,
        noise: Noise,
        outlier_sigmas: f64,
    ) -> Self {
        let hypocentres: Vec<Option<Hypocentre>> =
            by_number(world, earthquakes, inverted(earthquakes).map(|earthquake| earthquake.hypocentre));
        let placed = pairs.iter().filter_map(|pair| {
            Some((pair, [(*hypocentres.get(pair.events[0])?)?, (*hypocentres.get(pair.events[1])?)?]))
        });
        let rows: Vec<_> = placed
            .flat_map(|(pair, ends)| pair.differences.iter().map(move |difference| (pair, ends, difference)))
            .collect();
        let mut keys: Vec<(usize, Wave, u32, Route)> =
            rows.iter().flat_map(|(pair, _, d)| pair.events.map(|event| (event, d.wave, d.station, d.route))).collect();
        keys.sort_unstable();
        keys.dedup();
        let mut rays = Vec::new();
        let mut samples = Vec::new();
        for keys in keys.chunks(1024) {
            let request = |&(event, wave, station, route): &(usize, Wave, u32, Route)| {
                Some(Request { source: hypocentres[event]?.point, station, wave, route })
            };
            tracer.trace(&keys.iter().filter_map(request).collect::<Vec<_>>());
            for (ray, &arrival) in tracer.arrivals().iter().enumerate() {
                rays.push((arrival, samples.len()..samples.len() + tracer.path(ray).len()));
                samples.extend_from_slice(tracer.path(ray));
            }
        }

        let mut links = Vec::new();
        let mut residuals = Vec::new();
        for (pair, ends, difference) in &rows {
            let own = pair.events.map(|event| {
                keys.partition_point(|key| *key < (event, difference.wave, difference.station, difference.route))
            });
            let [first, second] = [0, 1].map(|end| ends[end].time_s + rays[own[end]].0.time_s);
            residuals.push(difference.time_s - (first - second));
            links.push(Link { events: pair.events, rays: own, wave: difference.wave });
        }
        let sigmas = Measurement::BOTH.map(|kind| {
            Wave::BOTH.map(|wave| {
                let alike =
                    rows.iter().zip(&residuals).filter(|((pair, _, d), _)| pair.measurement == kind && d.wave == wave);
                let sizes: Vec<f64> = alike.map(|((_, _, d), residual)| residual.abs() * f64::from(d.weight)).collect();
                (SIGMA_PER_MAD * world.quantile(&sizes, 0.5).unwrap_or(0.0)).max(2e-4 * noise.usual_time_s[wave])
            })
        });
        let weights = rows.iter().zip(&residuals).map(|((pair, _, difference), residual)| {
            let per_sigma = f64::from(difference.weight) / sigmas[pair.measurement as usize][difference.wave];
            let size = residual.abs() * per_sigma;
            if size > outlier_sigmas { 0.0 } else { per_sigma * noise.robust_weight(size).sqrt() }
        });
        let weights: Vec<f64> = weights.collect();
        let used: Vec<f64> = residuals
            .iter()
            .zip(&weights)
            .filter(|(_, weight)| **weight > 0.0)
            .map(|(residual, _)| residual.abs())
            .collect();
        let total = world.count(pairs.iter().map(|pair| pair.differences.len()).sum());
        let placed = world.count(rows.len());
        let fit = DifferenceFit {
            total,
            event_not_located: total - placed,
            outlier: placed - world.count(used.len()),
            median_abs_s: world.quantile(&used, 0.5),
        };
        Self { fit, links, residuals, weights, rays, samples }
    }
}

impl DataTerm for Differences {
    fn data(&self) -> Data {
        Data { weights: self.weights.clone(), residuals: self.residuals.clone(), sources: None }
    }

    /// Station corrections cancel in a difference.
    fn assemble(&self, mesh: &Mesh, stations: usize, matrix: &mut DataRows) {
        let mut rows = BlockRows::new(assemble::width(mesh, stations));
        let mut assembler = Assembler::new(mesh);
        self.visit_rays(&mut |rays| {
            assembler.add_rays(&[(rays[0].path, 1.0), (rays[1].path, -1.0)], rays[0].wave, &mut rows);
            rows.end_row();
        });
        *matrix = DataRows::ByRay(rows);
    }

    fn visit_rays(&self, visit: &mut dyn FnMut(&[Ray])) {
        for &Link { events, rays, wave } in &self.links {
            visit(&[0, 1].map(|end| {
                let (arrival, path) = self.rays[rays[end]].clone();
                Ray { event: events[end], wave, arrival, path: &self.samples[path], sign: [1.0, -1.0][end] }
            }));
        }
    }
}
