//! Completeness, a- and b-values and return periods with their errors, for a set of events and on a map.

use serde::{Deserialize, Serialize};

use super::regions::{Epicentres, Lattice};
use super::settings::{Completeness, Magnitudes, Settings};
use super::{CatalogueEvent, Distribution, Fit, SECONDS_PER_YEAR, deviation, interval};
use crate::catalog::Time;
use crate::cluster::World;
use crate::error::{Error, Result, bail, ensure};
use crate::geo::Position;

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct Statistics {
    pub events: usize,
    pub years: f64,
    pub distribution: Distribution,
    pub mc_max_curvature: Option<f64>,
    /// The law above the completeness by b-stability.
    pub stable: Option<Fit>,
    /// Or why there is none.
    pub law: Result<Law>,
}

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct Law {
    pub fit: Fit,
    /// For one year; `None` if the events span no time.
    pub a_annual: Option<f64>,
    /// Standard deviations of Mc, b and a over resamples, in each of which Mc is estimated anew.
    pub bootstrap_sd: Option<[f64; 3]>,
    pub return_periods: Vec<ReturnPeriod>,
    /// Reasons to doubt the law, in words for the user.
    pub doubts: Vec<String>,
}

/// The mean time between events of at least a magnitude.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
pub struct ReturnPeriod {
    pub magnitude: f64,
    pub years: f64,
    /// Holds 95% of the resamples.
    pub interval_years: Option<[f64; 2]>,
    /// The events of at least this magnitude in the set.
    pub observed: u64,
}

/// Collective: the ranks share the bootstrap. `period` is the time over which the events were recorded.
pub fn statistics(world: &World, shocks: &[CatalogueEvent], period: [Time; 2], settings: &Magnitudes) -> Statistics {
    let distribution = Distribution::new(shocks.iter().map(|shock| shock.magnitude), settings.bin);
    let years = period[1].since(period[0]) / SECONDS_PER_YEAR;
    let stable = distribution.b_stability(settings.min_events).and_then(|mc| distribution.fit(mc));
    let law = checked_fit(&distribution, shocks.len(), settings).map(|fit| {
        let resamples = world.map(settings.bootstrap, |item| {
            let mut random = crate::random::generator(settings.seed, "magnitude bootstrap", item as u64);
            distribution.resampled(&mut random).estimate(&Magnitudes { min_events: 2, ..settings.clone() })
        });
        let resamples: Vec<Fit> = resamples.into_iter().flatten().collect();
        let spread = |of: fn(&Fit) -> f64| deviation(resamples.iter().map(of));
        Law {
            fit,
            a_annual: (years > 0.0).then(|| fit.a - years.log10()),
            bootstrap_sd: (|| Some([spread(|fit| fit.mc)?, spread(|fit| fit.b)?, spread(|fit| fit.a)?]))(),
            return_periods: return_periods(&distribution, &fit, &resamples, years, &settings.return_periods),
            doubts: doubts(shocks, period, &fit, stable, settings.bin),
        }
    });
    let mc_max_curvature = (shocks.len() >= settings.min_events).then(|| distribution.max_curvature());
    Statistics { events: shocks.len(), years, distribution, mc_max_curvature, stable, law }
}

fn checked_fit(distribution: &Distribution, events: usize, settings: &Magnitudes) -> Result<Fit> {
    let least = settings.min_events;
    ensure!(events >= least, "too few events for a b-value: {events}, and magnitudes.min_events is {least}");
    if let Some(step) = distribution.coarser_step() {
        bail!("the magnitudes come in steps of {step}, not {}: give --magnitude-bin {step}", settings.bin);
    }
    let by_stability = settings.mc.is_none() && settings.mc_method == Completeness::BStability;
    ensure!(
        !by_stability || distribution.b_stability(least).is_some(),
        "the b-value is not stable above any magnitude: use --mc-method max-curvature, or give --mc"
    );
    distribution.estimate(settings).ok_or_else(|| {
        Error::new(format!("a b-value needs {least} events (magnitudes.min_events) of differing magnitudes from Mc up"))
    })
}

fn return_periods(
    distribution: &Distribution,
    fit: &Fit,
    resamples: &[Fit],
    years: f64,
    wanted: &[f64],
) -> Vec<ReturnPeriod> {
    let largest = distribution.rows().last().map_or(fit.mc, |row| row.0);
    let halves = ((2.0 * fit.mc).ceil() as i32..=(2.0 * largest).floor() as i32 + 1).map(|half| f64::from(half) / 2.0);
    let magnitudes = if wanted.is_empty() { halves.collect() } else { wanted.to_vec() };
    let periods = magnitudes.into_iter().filter(|_| years > 0.0).map(|magnitude| {
        let period = |fit: &Fit| years * 10f64.powf(fit.b * magnitude - fit.a);
        ReturnPeriod {
            magnitude,
            years: period(fit),
            interval_years: interval(resamples.iter().map(period), 95.0),
            observed: distribution.rows().find(|row| row.0 >= magnitude - 1e-9).map_or(0, |row| row.2),
        }
    });
    periods.collect()
}

fn doubts(shocks: &[CatalogueEvent], [start, end]: [Time; 2], fit: &Fit, stable: Option<Fit>, bin: f64) -> Vec<String> {
    let mut doubts = Vec::new();
    let mc = fit.mc;
    if let Some(other) = stable.filter(|other| other.mc > mc && (other.b - fit.b).abs() > (2.0 * other.b_sd).max(0.05))
    {
        doubts.push(format!(
            "b is {:.2} from Mc {mc} but settles at {:.2} from {}: the catalogue may be incomplete at {mc}; \
             compare --mc-method b-stability",
            fit.b, other.b, other.mc
        ));
    }
    let least = crate::stats::range(shocks.iter().map(|shock| shock.magnitude))[0];
    let unbinned = |shock: &&CatalogueEvent| (shock.magnitude / bin - (shock.magnitude / bin).round()).abs() > 1e-3;
    let finer_than_bins = 2 * shocks.iter().filter(unbinned).count() > shocks.len();
    if least > mc + 0.5 * bin || (finer_than_bins && least > mc - 0.3 * bin) {
        doubts.push(format!(
            "the magnitudes start at {least}, so the bin of Mc {mc} is not full and b is too low: raise --mc"
        ));
    }
    let middle = start.plus(0.5 * end.since(start));
    let early =
        shocks.iter().filter(|shock| shock.time < middle && shock.magnitude >= mc - 0.5 * bin - 1e-9 * bin).count();
    let late = (fit.events as usize).saturating_sub(early);
    if early.max(late) > 2 * early.min(late) + 20 {
        doubts.push(format!(
            "the two halves of the period hold {early} and {late} events from Mc up, so the annual rate and the return \
             periods describe neither: decluster, or choose an evenly recorded period with --from and --before"
        ));
    }
    doubts
}

/// A node of the b-value map.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
pub struct Node {
    pub centre: Position,
    /// The distance to its farthest event.
    pub radius_km: f64,
    pub events: usize,
    pub fit: Fit,
}

/// Collective: the law at each node that has enough events, with an Mc of its own unless that is fixed. The spacing
/// and radius that are chosen here go into the settings.
pub fn b_value_map(world: &World, shocks: &[CatalogueEvent], settings: &mut Settings) -> Result<Vec<Node>> {
    let Settings { map, magnitudes, .. } = settings;
    let positions: Vec<Position> = shocks.iter().map(|shock| shock.position).collect();
    let lattice =
        Lattice { spacing_deg: *map.grid_deg.get_or_insert_with(|| Lattice::fitting(&positions, 100.0).spacing_deg) };
    let radius_km = *map.radius_km.get_or_insert(crate::stats::significant(3.0 * lattice.spacing_km(), 2));
    let cells = lattice.cells_near(&positions, radius_km)?;
    let epicentres = Epicentres::new(&positions);
    let most = if map.nearest == 0 { usize::MAX } else { map.nearest };
    let nodes = world.map(cells.len(), |cell| {
        let centre = lattice.centre(cells[cell]);
        let near: Vec<(usize, f64)> = epicentres.around(centre, radius_km).take(most).collect();
        let distribution = Distribution::new(near.iter().map(|&(event, _)| shocks[event].magnitude), magnitudes.bin);
        let fit = distribution.estimate(magnitudes).filter(|_| distribution.coarser_step().is_none())?;
        Some(Node { centre, radius_km: near.last()?.1, events: near.len(), fit })
    });
    Ok(nodes.into_iter().flatten().collect())
}
