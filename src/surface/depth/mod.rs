//! A 3-D model of shear velocity: the Rayleigh-wave dispersion curve at each node of the maps, inverted for depth.

mod column;
mod gridded;
mod moho;
mod reference;
mod scale;
#[cfg(test)]
mod tests;

use serde::{Deserialize, Serialize};

pub use column::Observation;
use column::{Change, Column, Profile};
pub use moho::Crust;
use moho::MohoMap;
use reference::Reference;
use scale::Scale;

use super::MapGrid;
use super::dispersion::Earth;
use crate::cluster::World;
use crate::error::{Error, Result, ensure};
use crate::geo::{Frame, Position};
use crate::stats::{mean, median};

/// A node is inverted if it has this many periods.
const FEWEST_PERIODS: usize = 3;
/// A depth counts as covered where the data remove this share of the prior's variance.
const LEAST_GAIN: f32 = 0.25;
/// The Moho is called a guess this far from the nearest place that gives it, in km.
const MOHO_REACH_KM: f64 = 300.0;
const MOST_VALUES: usize = 50_000_000;

/// What is `None` is chosen from the depths that the curves sense.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Settings {
    pub iterations: usize,
    /// The prior standard deviation of Vs in the mantle, in km/s.
    pub sigma: f64,
    /// The difference in depth at which the correlation falls to 1/e.
    pub correlation_km: f64,
    /// The same two in the crust.
    pub crust_sigma: Option<f64>,
    pub crust_correlation_km: Option<f64>,
    /// One depth for all nodes, in place of the starting model's.
    pub moho_km: Option<f64>,
    /// No phase velocity is trusted further, in km/s.
    pub least_error: f64,
    /// A period is used at a node with at least this many rays.
    pub least_rays: f64,
    pub flat: bool,
    pub depth_step_km: Option<f64>,
    pub bottom_km: Option<f64>,
}

impl Default for Settings {
    fn default() -> Self {
        Self {
            iterations: 20,
            sigma: 0.2,
            correlation_km: 100.0,
            crust_sigma: None,
            crust_correlation_km: None,
            moho_km: None,
            least_error: 0.01,
            least_rays: 1.0,
            flat: false,
            depth_step_km: None,
            bottom_km: None,
        }
    }
}

impl Settings {
    pub fn check(&self) -> Result<()> {
        super::check_limits([
            ("iterations", Some(self.iterations as f64), 1.0, 50.0),
            ("sigma", Some(self.sigma), 0.001, 2.0),
            ("correlation_km", Some(self.correlation_km), 5.0, 1000.0),
            ("crust_sigma", self.crust_sigma, 0.001, 2.0),
            ("crust_correlation_km", self.crust_correlation_km, 0.001, 1000.0),
            ("moho_km", self.moho_km, 3.0, 100.0),
            ("least_error", Some(self.least_error), 0.0001, 1.0),
            ("least_rays", Some(self.least_rays), 0.0, 1e9),
            ("bottom_km", self.bottom_km, 0.001, 800.0),
            ("depth_step_km", self.depth_step_km, 0.0001, self.bottom_km.unwrap_or(400.0)),
        ])
    }
}

/// Phase-velocity maps. Each array runs over the periods and then the grid's nodes; a missing velocity is NaN.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct Curves {
    pub grid: MapGrid,
    /// Rising.
    pub periods_s: Vec<f64>,
    pub velocity: Vec<f32>,
    pub error: Vec<f32>,
    pub rays: Vec<f32>,
}

impl Curves {
    fn observation(&self, period: usize, node: usize, settings: &Settings) -> Option<Observation> {
        let index = period * self.grid.nodes() + node;
        let velocity = f64::from(self.velocity[index]);
        let error = f64::from(self.error[index]).max(settings.least_error);
        let known = velocity.is_finite() && f64::from(self.rays[index]) >= settings.least_rays;
        known.then_some(Observation { period_s: self.periods_s[period], velocity, error })
    }

    /// The mean curve, in which well-known nodes count most, with the errors of a usual node.
    fn average(&self, settings: &Settings) -> Vec<Observation> {
        let of_period = |period: usize| {
            let all = || (0..self.grid.nodes()).filter_map(move |node| self.observation(period, node, settings));
            let velocity =
                mean(all().map(|own| own.velocity / own.error.powi(2)))? / mean(all().map(|own| own.error.powi(-2)))?;
            Some(Observation { period_s: self.periods_s[period], velocity, error: median(all().map(|own| own.error))? })
        };
        (0..self.periods_s.len()).filter_map(of_period).collect()
    }
}

/// The region's mean dispersion and the profile that fits it.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct Average {
    pub observed: Vec<Observation>,
    pub predicted: Vec<f64>,
    /// At the model's depths, in km/s.
    pub start_vs: Vec<f32>,
    pub vs: Vec<f32>,
    /// NaN where Vs is held at a bound.
    #[serde(deserialize_with = "nan_for_null")]
    pub error: Vec<f32>,
}

/// JSON has no NaN, and holds null in its place.
fn nan_for_null<'de, D: serde::Deserializer<'de>>(json: D) -> Result<Vec<f32>, D::Error> {
    Ok(Vec::<Option<f32>>::deserialize(json)?.into_iter().map(|value| value.unwrap_or(f32::NAN)).collect())
}

/// Velocities are in km/s. The 3-D arrays run over the depths and then the grid's nodes.
#[derive(Debug, Clone, PartialEq)]
pub struct ShearModel {
    pub grid: MapGrid,
    pub depths_km: Vec<f64>,
    pub vs: Vec<f32>,
    /// The starting model's; in a crust whose start comes from the curves, it follows Vs.
    pub vp: Vec<f32>,
    /// The posterior standard deviation of Vs; NaN where Vs is held at a bound.
    pub error: Vec<f32>,
    /// The mean number of rays in the maps, at the depths that the periods resolve; zero elsewhere.
    pub coverage: Vec<f32>,
    pub moho_km: Vec<f32>,
    /// The RMS residual of each node's curve; NaN where it was not inverted.
    pub misfit: Vec<f32>,
    pub average: Average,
}

/// The model that the inversion starts from.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct Start {
    pub earth: Earth,
    /// Whether it is the user's. If not, its crust gives way to the curves wherever they see the upper crust.
    pub is_given: bool,
}

/// Collective. `moho` may be empty. Settings that were left open are filled in.
pub fn invert(
    world: &World,
    curves: &Curves,
    start: &Start,
    moho: &[(Position, Crust)],
    settings: &mut Settings,
) -> Result<ShearModel> {
    let grid = &curves.grid;
    let observed = curves.average(settings);
    ensure!(
        observed.len() >= FEWEST_PERIODS,
        "the maps have {} periods, and a profile needs {FEWEST_PERIODS}",
        observed.len()
    );
    let scale = Scale::of(&observed);
    let reference = Reference::new(&start.earth, scale)?;
    let water_km = moho.iter().fold(reference.crust.water_km, |deepest, place| deepest.max(place.1.water_km));
    let depths_km = scale.choose(settings, water_km);
    let settings = &*settings;
    let levels = depths_km.len();
    ensure!(
        levels * grid.nodes() <= MOST_VALUES,
        "the model is past the limit of {MOST_VALUES} values: raise depth_step_km"
    );
    if moho.is_empty() && settings.moho_km.is_none() && scale.sees_moho() {
        tracing::warn!("the Moho is the starting model's everywhere, which biases Vs down to about 80 km: give --moho");
    }
    let curve_at = |node: usize| -> Vec<Observation> {
        let curve: Vec<_> =
            (0..curves.periods_s.len()).filter_map(|period| curves.observation(period, node, settings)).collect();
        if curve.len() >= FEWEST_PERIODS { curve } else { Vec::new() }
    };
    let known: Vec<usize> = (0..grid.nodes()).filter(|&node| !curve_at(node).is_empty()).collect();
    ensure!(
        !known.is_empty(),
        "no node of the maps has {FEWEST_PERIODS} periods with {} rays or more",
        settings.least_rays
    );
    let uniform = Crust { moho_km: settings.moho_km.unwrap_or(reference.crust.moho_km), ..reference.crust };
    let crusts = crusts(grid, moho, uniform, &known)?;
    let usual = |of: fn(&Crust) -> f64| mean(known.iter().map(|&node| of(&crusts[node]))).unwrap_or(0.0);
    let crust = Crust { moho_km: usual(|crust| crust.moho_km), water_km: usual(|crust| crust.water_km) };

    let unfit =
        || Error::new("no model near the starting one has the maps' mean dispersion: check the units, or give --model");
    let unchanged = Column { reference: &reference, settings, crust, background: &Change::default() };
    let own_start = scale.sees_upper_crust() && !start.is_given;
    if own_start {
        let Scale { shallowest_km, deepest_km } = scale;
        tracing::info!("the curves sense {shallowest_km:.3} to {deepest_km:.3} km, so the crust starts from them");
    }
    let regional_start = own_start.then(|| unchanged.start_for(&observed).ok_or_else(unfit)).transpose()?;
    let regional = Column { reference: regional_start.as_ref().unwrap_or(&reference), ..unchanged };
    let ((prior, _), (profile, background)) =
        regional.invert(&[], &depths_km).zip(regional.invert(&observed, &depths_km)).ok_or_else(unfit)?;
    let mantle = background.in_mantle();
    let columns: Vec<(Profile, f32)> = world.map(grid.nodes(), |node| {
        let curve = curve_at(node);
        let crust = crusts[node];
        let usual = Column { crust, background: &background, ..regional };
        // The mean of a basin and of the rock beside it resembles neither, so each node's crust starts from its own curve.
        let plain = Column { crust, background: &mantle, ..unchanged };
        let start = (own_start && !curve.is_empty()).then(|| plain.start_for(&completed(&curve, &observed))).flatten();
        let (own, _) = start
            .and_then(|start| Column { reference: &start, ..plain }.invert(&curve, &depths_km))
            .or_else(|| usual.invert(&curve, &depths_km))
            .or_else(|| usual.invert(&[], &depths_km))
            .expect("a prior has a profile");
        let misfit =
            mean(curve.iter().zip(&own.predicted).map(|(seen, predicted)| (seen.velocity - predicted).powi(2)));
        (own, misfit.map_or(f32::NAN, |square| square.sqrt() as f32))
    });
    let volume = |of: &dyn Fn(&Profile, usize, usize) -> f32| -> Vec<f32> {
        let places = (0..levels).flat_map(|level| (0..grid.nodes()).map(move |node| (level, node)));
        places.map(|(level, node)| of(&columns[node].0, level, node)).collect()
    };
    let rays =
        |node: usize| curves.rays[node..].iter().step_by(grid.nodes()).sum::<f32>() / curves.periods_s.len() as f32;
    Ok(ShearModel {
        vs: volume(&|own, level, _| own.vs[level]),
        vp: volume(&|own, level, _| own.vp[level]),
        error: volume(&|own, level, _| own.error[level]),
        coverage: volume(&|own, level, node| if own.gain[level] >= LEAST_GAIN { rays(node) } else { 0.0 }),
        moho_km: crusts.iter().map(|crust| crust.moho_km as f32).collect(),
        misfit: columns.iter().map(|own| own.1).collect(),
        average: Average {
            observed,
            predicted: profile.predicted,
            start_vs: prior.vs,
            vs: profile.vs,
            error: profile.error,
        },
        grid: grid.clone(),
        depths_km,
    })
}

/// A node's curve at all the periods of the `mean` one. Where it has none, it keeps its ratio at the nearest period.
fn completed(curve: &[Observation], mean: &[Observation]) -> Vec<Observation> {
    let mean_at = |period_s: f64| mean[mean.partition_point(|own| own.period_s < period_s)].velocity;
    let complete = |usual: &Observation| {
        let distance = |own: &&Observation| (own.period_s / usual.period_s).ln().abs();
        let nearest = curve.iter().min_by(|a, b| distance(a).total_cmp(&distance(b))).unwrap_or(usual);
        Observation { velocity: usual.velocity * nearest.velocity / mean_at(nearest.period_s), ..*usual }
    };
    mean.iter().map(complete).collect()
}

/// The crust at each node: from the places that give it, or else `uniform`.
fn crusts(grid: &MapGrid, places: &[(Position, Crust)], uniform: Crust, known: &[usize]) -> Result<Vec<Crust>> {
    if places.is_empty() {
        return uniform.check().map(|()| vec![uniform; grid.nodes()]);
    }
    let map = MohoMap::new(Frame::around(grid.positions()), places);
    let found: Vec<(Crust, f64)> = grid.positions().filter_map(|position| map.at(position)).collect();
    let far = known.iter().filter(|&&node| found[node].1 > MOHO_REACH_KM).count();
    ensure!(
        far < known.len(),
        "no Moho depth lies within {MOHO_REACH_KM} km of the maps: are latitude and longitude swapped?"
    );
    if far > 0 {
        tracing::warn!("{far} nodes are over {MOHO_REACH_KM} km from any given Moho depth, and take the nearest ones");
    }
    Ok(found.into_iter().map(|own| own.0).collect())
}
