//! Errors of relative locations, by a wild bootstrap (Wu, 1986) of the errors of single arrivals.
//!
//! One arrival enters many differences, so their residuals are not independent, and resampling them one by one would
//! give errors several times too small. The residuals are first split into an error for each arrival; each sample then
//! gives errors of their usual size random signs and solves the same weighted system for them.

use nalgebra::{Matrix4, Vector4};
use rand::Rng;

use super::Settings;
use super::graph::{Link, LinkGraph};
use super::system::Solver;
use crate::catalog::Wave;
use crate::cluster::{World, rounding_offset};
use crate::error::Result;
use crate::random::generator;
use crate::relocation::Progress;

const SWEEPS: usize = 12;
/// A covariance from few samples is itself uncertain. Dividing by so many fewer widens its 68% ellipsoid to that of
/// Hotelling's distribution in three dimensions, within 1% from 10 samples on.
const SPENT_SAMPLES: f64 = 3.2;
const MOST_ABSORBED: f64 = 0.9;
const LEAST_SPARE_SHARE: f64 = 1.0 - MOST_ABSORBED;
/// The usual size of errors counts as this many residuals of an event's own.
const USUAL_FREEDOM: f64 = 3.0;
/// Below 1, so that the two ends of a lone link do not both take all of its residual for ever.
const RELAXATION: f64 = 0.6;

/// The places of a link's two arrivals among all arrivals of both kinds.
#[inline(always)]
fn ends(kind: usize, link: &Link) -> [usize; 2] {
    link.rays.map(|ray| 2 * ray as usize + kind)
}

/// Collective: each event's covariance of x, y, z and origin time, about the mean of its cluster.
pub(super) fn covariances(
    world: &World,
    graph: &LinkGraph,
    solver: &mut Solver,
    clusters: &[Option<usize>],
    settings: &Settings,
    damping: f64,
    progress: Progress,
) -> Result<Vec<Matrix4<f64>>> {
    let mut errors = arrival_errors(world, graph);
    let mut sums = vec![Matrix4::zeros(); clusters.len()];
    for sample in 0..settings.bootstrap {
        let mut random = generator(settings.seed, "bootstrap", sample as u64);
        errors
            .iter_mut()
            .filter(|error| **error != 0.0)
            .for_each(|error| *error *= if random.random() { 1.0 } else { -1.0 });
        let target = |kind: usize, link: &Link| errors[ends(kind, link)[0]] - errors[ends(kind, link)[1]];
        let steps = solver.solve(graph, damping, target)?.steps;
        let members =
            steps.iter().zip(clusters).filter_map(|(step, cluster)| Some((Vector4::from(*step), (*cluster)?)));
        let mut means = vec![(Vector4::zeros(), 0.0); clusters.iter().flatten().max().map_or(0, |last| last + 1)];
        members.for_each(|(step, cluster)| means[cluster] = (means[cluster].0 + step, means[cluster].1 + 1.0));
        for ((sum, step), cluster) in sums.iter_mut().zip(steps).zip(clusters) {
            let offset =
                cluster.map_or(Vector4::zeros(), |cluster| Vector4::from(step) - means[cluster].0 / means[cluster].1);
            *sum += offset * offset.transpose();
        }
        progress("bootstrap", sample + 1, settings.bootstrap);
    }
    let scale = graph.reweighting_gain(world).powi(2) / (settings.bootstrap as f64 - SPENT_SAMPLES).max(1.0);
    Ok(sums.into_iter().map(|sum| sum * scale).collect())
}

/// Collective: the errors of single arrivals whose differences fit the residuals, by Jacobi's method.
fn arrival_errors(world: &World, graph: &LinkGraph) -> Vec<f64> {
    let links = || {
        graph.grouped().flat_map(|(pair, links)| links.iter().map(|link| (ends(pair.measurement as usize, link), link)))
    };
    let mut largest = links().fold([0.0f64; 2], |[weight, size], (_, link)| {
        [weight.max(link.weight.into()), size.max(if link.weight > 0.0 { link.residual_s.abs().into() } else { 0.0 })]
    });
    world.max(&mut largest);
    // The sum of each arrival's links, with a sign for each end, to the same bits on any number of ranks.
    let total = |bound: f64, signs: [f64; 2], of: &dyn Fn([usize; 2], &Link) -> f64| {
        let offset = rounding_offset(1e5 * bound * largest[0] * largest[0]);
        let mut sums = vec![0.0; 2 * graph.rays.len()];
        for (ends, link) in links() {
            let term = (f64::from(link.weight).powi(2) * of(ends, link) + offset) - offset;
            (0..2).for_each(|end| sums[ends[end]] += signs[end] * term);
        }
        world.sum(&mut sums);
        sums
    };
    let weights = total(1.0, [1.0, 1.0], &|_, _| 1.0);
    let mut errors = vec![0.0; weights.len()];
    for _ in 0..SWEEPS {
        let pulls =
            total(largest[1], [1.0, -1.0], &|[a, b], link| f64::from(link.residual_s) - (errors[a] - errors[b]));
        // Below this weight the sums are mostly rounding.
        let held =
            errors.iter_mut().zip(pulls).zip(&weights).filter(|(_, weight)| **weight > 1e-8 * largest[0] * largest[0]);
        held.for_each(|((error, pull), weight)| *error += RELAXATION * pull / weight);
    }
    restore_absorbed(graph, &weights, &mut errors);
    pool(graph, &weights, &mut errors);
    errors
}

/// Enlarges each error by what the four unknowns of its event have absorbed of it (MacKinnon and White, 1985).
fn restore_absorbed(graph: &LinkGraph, weights: &[f64], errors: &mut [f64]) {
    for event in (0..graph.hypocentres.len()).filter(|&event| !graph.rays_of(event).is_empty()) {
        let rows = (2 * graph.rays_of(event).start..2 * graph.rays_of(event).end).map(|arrival| {
            let [x, y, z] = graph.arrivals[arrival / 2].gradient.map(f64::from);
            (arrival, Vector4::new(x, y, z, 1.0) * weights[arrival].sqrt())
        });
        let normal: Matrix4<f64> = rows.clone().map(|(_, row)| row * row.transpose()).sum();
        let Some(root) = (normal + Matrix4::identity() * 1e-9 * normal.trace()).cholesky() else { continue };
        rows.for_each(|(arrival, row)| errors[arrival] /= (1.0 - row.dot(&root.solve(&row)).min(MOST_ABSORBED)).sqrt());
    }
}

/// The arrivals of one event, kind and wave.
struct Pool {
    arrivals: Vec<usize>,
    /// The weighted mean square of their errors.
    variance: f64,
    /// Their share of the event's arrivals beyond its four unknowns.
    freedom: f64,
}

/// Gives the errors of one event, kind and wave their weighted RMS as their size. Each direction of an ellipsoid would
/// otherwise rest on the few residuals of the rays along it, and be too short as often as too long. An event with few
/// arrivals fits them whatever their errors are, so its size leans on that of all events.
fn pool(graph: &LinkGraph, weights: &[f64], errors: &mut [f64]) {
    for (kind, wave) in (0..2).flat_map(|kind| Wave::BOTH.map(|wave| (kind, wave))) {
        let pool_of = |event: usize| {
            let of_kind = graph.rays_of(event).map(|ray| 2 * ray + kind).filter(|&arrival| errors[arrival] != 0.0);
            let arrivals: Vec<usize> = of_kind.clone().filter(|arrival| graph.rays[arrival / 2].0 == wave).collect();
            let total = |of: &dyn Fn(f64) -> f64| arrivals.iter().map(|&at| weights[at] * of(errors[at])).sum::<f64>();
            let variance = total(&|error| error * error) / total(&|_| 1.0);
            let freedom = arrivals.len() as f64 * (1.0 - 4.0 / of_kind.count() as f64).max(LEAST_SPARE_SHARE);
            Some(Pool { arrivals, variance, freedom }).filter(|pool| !pool.arrivals.is_empty())
        };
        let pools: Vec<Pool> = (0..graph.hypocentres.len()).filter_map(pool_of).collect();
        let usual = pools.iter().map(|pool| pool.freedom * pool.variance).sum::<f64>()
            / pools.iter().map(|pool| pool.freedom).sum::<f64>();
        for Pool { arrivals, variance, freedom } in pools {
            let size = ((freedom * variance + USUAL_FREEDOM * usual) / (freedom + USUAL_FREEDOM)).sqrt();
            arrivals.into_iter().for_each(|arrival| errors[arrival] = size);
        }
    }
}
