//! One period from its delays to its map, errors and tests.

use super::gather::{Gather, gathers, usual_uncertainty};
use super::inversion::{Problem, Solution, Strengths};
use super::resolution::Pattern;
use super::spline::Front;
use super::{Arrival, Fit, Period, PhaseMap, Residual, Status, Study, average};
use crate::cluster::World;
use crate::error::{Error, Result, ensure};
use crate::stats::{mean, range};

/// The fewest delays from which a map is made.
const FEWEST_DELAYS: usize = 6;

impl Study<'_> {
    /// Collective: the map of one period, with its events shared between the ranks of `world`. An error says why the
    /// period has none.
    pub(super) fn map(&self, world: &World, period: &Period) -> Result<PhaseMap> {
        let Self { survey, region, settings, shapes } = *self;
        let (gathers, statuses) = gathers(survey, region, settings, &period.delays);
        let count: usize = gathers.iter().map(|gather| gather.data.len()).sum();
        ensure!(count >= FEWEST_DELAYS, "it has {count} usable delays, and a map needs {FEWEST_DELAYS}");
        let start = average::fit(&gathers, settings.prior.deviation_deg.to_radians())
            .ok_or_else(|| Error::new("its delays span no distance"))?;
        let velocity = start.slowness.recip();
        ensure!(
            (0.05..=8.0).contains(&velocity),
            "its delays give an average velocity of {velocity:.3} km/s: they must be in s and grow with distance from \
             the event, so check their sign and the coordinates"
        );
        let least_scale =
            if usual_uncertainty(survey, &period.delays).is_some() { 0.5 } else { 0.002 * period.period_s };
        let period_s = period.period_s;
        let iterations = settings.iterations;
        let problem = Problem { world, region, gathers: &gathers, period_s, iterations, least_scale };
        let singular = || Error::new("its equations are singular: set tighter priors");
        let strengths = Strengths::new(settings, region, period_s, start.slowness, problem.contrast(&start));
        let solution = problem.solve(&start, strengths, None).ok_or_else(singular)?;

        let amplitude_percent = settings.test.amplitude_percent;
        let checkerboard =
            settings.test.checkerboard_km.map(|size_km| Pattern::Checkerboard { size_km, amplitude_percent });
        let patterns = checkerboard.into_iter().chain((!shapes.is_empty()).then_some(Pattern::Shapes(shapes)));
        let tests = patterns.map(|pattern| pattern.recover(&problem, &solution, settings).ok_or_else(singular));
        let medium = solution.medium(region);
        let mesh = &region.mesh;
        let error = |node| {
            let sigma = solution.posterior.variance(mesh.support(node).into_iter()).sqrt() * medium.slowness.powi(2);
            // Beyond the mesh the splines fade, and nothing is known.
            let covered = mesh.support(node).iter().map(|part| part.1).sum::<f64>() > 0.999;
            if covered {
                medium.velocity(node).powi(3) / 2.0 * sigma
            } else {
                velocity * solution.strengths.priors().value_percent / 100.0
            }
        };
        Ok(PhaseMap {
            velocity: region.nodes().map(|node| medium.velocity(node) as f32).collect(),
            error: region.nodes().map(|node| error(node) as f32).collect(),
            rays: region.nodes().map(|node| mesh.value(&solution.rays, node) as f32).collect(),
            residuals: residuals(&gathers, &solution, statuses),
            arrivals: (0..gathers.len()).filter_map(|index| arrival(&gathers, &solution, index)).collect(),
            fit: fit(period_s, &solution),
            tests: tests.collect::<Result<_>>()?,
        })
    }
}

fn residuals(gathers: &[Gather], solution: &Solution, statuses: Vec<Status>) -> Vec<Residual> {
    let mut residuals: Vec<_> = statuses.into_iter().map(Residual::unused).collect();
    for (datum, own) in gathers.iter().flat_map(|gather| &gather.data).zip(solution.weights.data.iter().flatten()) {
        residuals[datum.index] =
            Residual { residual_s: own.residual_s as f32, weight: own.robust_weight as f32, status: own.status };
    }
    residuals
}

fn rms(values: impl Iterator<Item = f64>) -> f64 {
    mean(values.map(|value| value * value)).unwrap_or(0.0).sqrt()
}

fn fit(period_s: f64, solution: &Solution) -> Fit {
    let data = || solution.weights.data.iter().flatten();
    let count = |status| data().filter(|datum| datum.status == status).count();
    let first = solution.first_residuals.iter().flatten().zip(data()).filter(|(_, datum)| datum.status == Status::Used);
    Fit {
        period_s,
        velocity: solution.slowness.recip(),
        sources: solution.fronts.len(),
        delays: count(Status::Used) + count(Status::CycleSkip),
        outliers: count(Status::Outlier),
        cycle_skips: count(Status::CycleSkip),
        first_rms_s: rms(first.map(|(&residual, _)| residual)),
        rms_s: rms(data().filter(|datum| datum.robust_weight > 0.0).map(|datum| datum.residual_s)),
        noise_s: solution.weights.noise_s(),
        iterations: solution.iterations,
        resolved: solution.resolved,
        priors: solution.strengths.priors(),
    }
}

/// A free wavefront, summed up over the span of its stations.
fn arrival(gathers: &[Gather], solution: &Solution, index: usize) -> Option<Arrival> {
    let Gather { source, fan, .. } = &gathers[index];
    let front = &solution.fronts[index];
    let Front::Free { .. } = fan.front else { return None };
    let half_km = (range(fan.stations.iter().map(|station| station.angle))[1] * fan.width_km).max(1e-3);
    let places = || (-20..=20).map(|step| half_km * f64::from(step) / 20.0);
    let time = |across_km| fan.front.value(front, across_km);
    let offset = mean(places().map(time))?;
    let slope = mean(places().map(|q| q * time(q)))? / rms(places()).powi(2);
    Some(Arrival {
        source: *source,
        back_azimuth_deg: fan.back_azimuth,
        deviation_deg: (slope / solution.slowness).clamp(-1.0, 1.0).asin().to_degrees(),
        distortion_s: rms(places().map(|q| time(q) - offset - slope * q)),
    })
}
