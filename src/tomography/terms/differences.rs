//! Differential times as extra rows of the joint system, as in tomoDD (Zhang and Thurber, 2003).
//!
//! Such a row ties two events, which may belong to different ranks. The sources then cannot be projected out event by
//! event: they get columns of their own after the stations', four for each event of the input. Each event's columns
//! are mixed so that they are orthonormal over its picks, which keeps LSQR from stalling on depth against origin time.

use std::ops::Range;

use nalgebra::{Matrix4, Vector4};
use serde::{Deserialize, Serialize};

use super::assemble::Assembler;
use super::joint::{self, Data, Regulariser};
use crate::catalog::{EventPair, Measurement, Wave};
use crate::cluster::World;
use crate::error::Result;
use crate::locate::{Earthquake, Hypocentre, Noise};
use crate::model::Mesh;
use crate::ray::{Arrival, PathPoint, Request, Tracer};
use crate::solve::{BlockRows, CsrBuilder, Equations, Limits, Solution};
use crate::stats::SIGMA_PER_MAD;

/// With the sources among the unknowns LSQR gets this many times its usual iterations.
const MORE_ITERATIONS: usize = 4;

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
pub struct Linked {
    pub fit: DifferenceFit,
    links: Vec<Link>,
    residuals: Vec<f64>,
    weights: Vec<f64>,
    rays: Vec<(Arrival, Range<usize>)>,
    samples: Vec<PathPoint>,
    events: usize,
}

/// Collective: a value of each inverted event, by its number, on every rank.
fn by_number<T: crate::cluster::Message + Clone>(
    world: &World,
    earthquakes: &[Earthquake],
    values: impl Iterator<Item = T>,
) -> Vec<Option<T>> {
    let own: Vec<(usize, T)> = joint::inverted(earthquakes).map(|earthquake| earthquake.number).zip(values).collect();
    let mut last = [earthquakes.iter().map(|earthquake| earthquake.number + 1).max().unwrap_or(0) as f64];
    world.max(&mut last);
    let mut all = vec![None; last[0] as usize];
    world.all_gather(own).into_iter().flatten().for_each(|(number, value)| all[number] = Some(value));
    all
}

impl Linked {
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
            by_number(world, earthquakes, joint::inverted(earthquakes).map(|earthquake| earthquake.hypocentre));
        let placed = pairs.iter().filter_map(|pair| {
            Some((pair, [(*hypocentres.get(pair.events[0])?)?, (*hypocentres.get(pair.events[1])?)?]))
        });
        let rows: Vec<_> = placed
            .flat_map(|(pair, ends)| pair.differences.iter().map(move |difference| (pair, ends, difference)))
            .collect();
        let mut keys: Vec<(usize, Wave, u32)> =
            rows.iter().flat_map(|(pair, _, d)| pair.events.map(|event| (event, d.wave, d.station))).collect();
        keys.sort_unstable();
        keys.dedup();
        let mut rays = Vec::new();
        let mut samples = Vec::new();
        for keys in keys.chunks(1024) {
            let request = |&(event, wave, station): &(usize, Wave, u32)| {
                Some(Request { source: hypocentres[event]?.point, station, wave })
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
            let own = pair
                .events
                .map(|event| keys.partition_point(|key| *key < (event, difference.wave, difference.station)));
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
        Self { fit, links, residuals, weights, rays, samples, events: hypocentres.len() }
    }

    /// Collective: solves picks and differences together. Returns the solution for the nodes
    /// and stations, and the move of each of this rank's inverted events.
    pub fn solve(
        &self,
        world: &World,
        mesh: &Mesh,
        earthquakes: &[Earthquake],
        data: &Data,
        regulariser: &Regulariser,
        limits: Limits,
    ) -> Result<(Solution, Vec<[f64; 4]>)> {
        let mixes: Vec<Option<[[f64; 4]; 4]>> =
            by_number(world, earthquakes, data.sources.to_unknowns().map(Into::into));
        let mix = |event: usize| mixes[event].map_or_else(Matrix4::zeros, Matrix4::from);
        let shared = regulariser.width();
        let column = |event: usize| shared + 4 * event;
        let width = shared + 4 * self.events;
        let block = |event: usize, Arrival { gradient: [x, y, z], .. }: Arrival, sign: f64| -> [f32; 4] {
            (mix(event).tr_mul(&Vector4::new(x.into(), y.into(), z.into(), 1.0)) * sign).cast::<f32>().into()
        };

        let mut pick_rows = BlockRows::new(width);
        let mut damping_rows = CsrBuilder::new(width);
        let mut link_rows = BlockRows::new(width);
        let mut assembler = Assembler::new(mesh);
        for earthquake in joint::inverted(earthquakes) {
            assembler.add_event(earthquake, &mut pick_rows, |pick, rows| {
                rows.push(column(earthquake.number), block(earthquake.number, pick.arrival, 1.0))
            });
        }
        for (earthquake, damping) in joint::inverted(earthquakes).zip(data.sources.damping_rows()) {
            for values in damping {
                damping_rows.push_row((column(earthquake.number)..).zip(values.map(|value| value as f32)));
            }
        }
        let damping_rows = damping_rows.finish();

        for Link { events, rays, wave } in &self.links {
            let [first, second] = rays.map(|ray| &self.samples[self.rays[ray].1.clone()]);
            assembler.add_rays(&[(first, 1.0), (second, -1.0)], *wave, &mut link_rows);
            for (end, sign) in [(0, 1.0), (1, -1.0)] {
                link_rows.push(column(events[end]), block(events[end], self.rays[rays[end]].0, sign));
            }
            link_rows.end_row();
        }

        let ones = vec![1.0; damping_rows.rows()];
        let zeros = vec![0.0; damping_rows.rows()];
        let equations = vec![
            Equations { rows: &pick_rows, weights: &data.weights, targets: &data.residuals, local: None },
            Equations { rows: &link_rows, weights: &self.weights, targets: &self.residuals, local: None },
            Equations { rows: &damping_rows, weights: &ones, targets: &zeros, local: None },
        ];
        let mut solution = regulariser.solve_with(
            world,
            equations,
            Limits { iterations: MORE_ITERATIONS * limits.iterations, ..limits },
        )?;
        let step = |earthquake: &Earthquake| {
            (mix(earthquake.number) * Vector4::from_row_slice(&solution.unknowns[column(earthquake.number)..][..4]))
                .into()
        };
        let steps = joint::inverted(earthquakes).map(step).collect();
        solution.unknowns.truncate(shared);
        Ok((solution, steps))
    }
}
