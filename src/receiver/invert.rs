//! The inversion of a station's stack: what is fitted, and what is concluded from the models that the search keeps.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};

pub use super::fit::Target;
use super::fit::{Fitter, Sensitivity};
use super::grid::{Crust, Grid};
use super::layers::check_slowness;
use super::search::Scored;
use super::series::{Axis, Series, StationFunctions, check_gauss, gaussian_reach, rms};
use super::stack::{Moveout, Stack};
use super::{Moho, check_ranges};
use crate::cluster::World;
use crate::error::{Error, Result, bail, ensure};
use crate::geo::Position;
use crate::model::Profile;
use crate::stats;
use crate::stats::dot;

/// How many of the best models are listed, and how many are refined.
const LISTED: usize = 1000;
const REFINED: usize = 8;
/// Below this the best model does not explain the stack.
const LEAST_SEMBLANCE: f64 = 0.9;
/// Synthetics of the search repeat after at least this time, and after three windows.
const SHORTEST_PERIOD_S: f64 = 100.0;

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Settings {
    pub window_s: [f64; 2],
    /// Sharper receiver functions are smoothed to this Gaussian width.
    pub max_gauss: f64,
    /// Clockwise from the first to the second.
    pub back_azimuth: [f64; 2],
    /// Whether Ps is corrected to the mean slowness before stacking, which moves the multiples the wrong way.
    pub moveout: bool,
    pub free_amplitude: bool,
    pub tolerance_percent: f64,
    /// Bounds on the crust's mean P velocity.
    pub mean_vp: [f64; 2],
    pub refine: bool,
    pub grid: Grid,
}

impl Default for Settings {
    fn default() -> Self {
        Self {
            window_s: [-2.0, 25.0],
            max_gauss: 1.5,
            back_azimuth: [0.0, 360.0],
            moveout: false,
            free_amplitude: false,
            tolerance_percent: 2.0,
            mean_vp: [5.7, 6.4],
            refine: false,
            grid: Grid::default(),
        }
    }
}

impl Settings {
    pub fn check(&self) -> Result<()> {
        self.grid.check()?;
        ensure!(self.mean_vp[0] < self.mean_vp[1], "mean_vp is {:?}: give the lower bound first", self.mean_vp);
        check_ranges(&[
            ("the start of window_s", self.window_s[0], [-20.0, 10.0]),
            ("the end of window_s", self.window_s[1], [self.window_s[0].max(0.0) + 3.0, 100.0]),
            ("max_gauss", self.max_gauss, [0.3, 10.0]),
            ("back_azimuth", self.back_azimuth[0], [0.0, 360.0]),
            ("back_azimuth", self.back_azimuth[1], [0.0, 360.0]),
            ("tolerance_percent", self.tolerance_percent, [0.0, 50.0]),
        ])
    }

    fn mean_vs(&self) -> [f64; 2] {
        self.mean_vp.map(|vp| vp / self.grid.vp_vs)
    }
}

/// A station's stack, in the band that is fitted.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct Observation {
    pub station: String,
    pub position: Option<Position>,
    pub count: usize,
    pub slowness_s_km: f64,
    pub gauss: f64,
    pub stack: Stack,
}

impl Observation {
    /// `model` serves for the moveout correction.
    pub fn of(site: &StationFunctions, settings: &Settings, model: &Profile) -> Result<Self> {
        let [from, to] = settings.back_azimuth;
        let within = |angle: f64| (angle - from).rem_euclid(360.0) <= (to - from).rem_euclid(360.0);
        let mut chosen = site.functions.clone();
        chosen.retain(|function| to - from == 360.0 || function.back_azimuth.is_some_and(within));
        let Some(slowness_s_km) = stats::mean(chosen.iter().map(|function| function.slowness_s_km)) else {
            bail!("no receiver function has a back-azimuth from {from} to {to}");
        };
        let gauss = chosen.iter().filter_map(|function| function.gauss).fold(settings.max_gauss, f64::min);
        for function in &mut chosen {
            let own = function
                .gauss
                .ok_or_else(|| Error::new("the files do not state their Gaussian width: give --gauss"))?;
            check_gauss(own)?;
            function.radial.smooth(own, gauss);
            if settings.moveout {
                *function = Moveout { model, slowness_s_km }.apply(function);
            }
        }
        let stack = Stack::of(chosen.iter().map(|function| &function.radial)).expect("some are chosen");
        Ok(Self {
            station: site.name.clone(),
            position: site.position,
            count: chosen.len(),
            slowness_s_km,
            gauss,
            stack,
        })
    }

    /// A ready-made stack in a lower band. Its deviation is left as it is, which errs on the wide side.
    pub fn smoothed(mut self, gauss: f64) -> Self {
        self.stack.mean.smooth(self.gauss, gauss);
        Self { gauss: self.gauss.min(gauss), ..self }
    }

    pub fn target(&self, settings: &Settings) -> Result<Target> {
        let Stack { mean, deviation } = &self.stack;
        let [from, to] = settings.window_s;
        check_slowness(
            self.slowness_s_km,
            settings.grid.vp_vs * stats::range(settings.grid.vs.iter().map(|vs| vs.0[1]))[1],
        )?;
        ensure!(
            mean.start_s <= from + mean.step_s && mean.end_s() >= to - mean.step_s,
            "the stack spans {:.1} to {:.1} s, which is less than window_s, {from} to {to}",
            mean.start_s,
            mean.end_s()
        );
        let axis = Axis::within(settings.window_s, 0.5 / gaussian_reach(self.gauss, 1e-3));
        let observed = axis.sample(|time| mean.at(time));
        ensure!(rms(&observed.values) > 0.0, "the stack is zero throughout window_s");
        Ok(Target {
            observed,
            deviation: deviation.as_ref().map(|series| axis.sample(|time| series.at(time)).values),
            slowness_s_km: self.slowness_s_km,
            gauss: self.gauss,
            free_amplitude: settings.free_amplitude,
            period: ((SHORTEST_PERIOD_S.max(3.0 * (to - from.min(0.0))) / axis.step_s) as usize).next_power_of_two(),
        })
    }
}

/// The models that pass both tests.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct Ensemble {
    /// Before the bounds on mean velocity, and after.
    pub within_tolerance: usize,
    pub accepted: usize,
    /// The best, best first.
    pub listed: Vec<Scored>,
    /// Models spread evenly over all accepted ones.
    pub sample: Vec<Scored>,
    /// Each crustal thickness in km, rising, with the number of models that have it.
    pub thicknesses: Vec<(f64, usize)>,
}

impl Ensemble {
    pub fn of(kept: &[Scored], settings: &Settings) -> Self {
        let grid = &settings.grid;
        let [slowest, fastest] = settings.mean_vs();
        let mut listed = Vec::new();
        let mut counts = BTreeMap::new();
        for &model in kept {
            let crust = grid.crust(model.0 as usize);
            if (slowest..=fastest).contains(&grid.mean_vs(&crust)) {
                *counts.entry((1e3 * grid.thickness_km(&crust)).round() as u64).or_default() += 1;
                listed.push(model);
            }
        }
        listed.sort_unstable_by(|a, b| b.1.total_cmp(&a.1).then(a.0.cmp(&b.0)));
        let accepted = listed.len();
        let sample = listed.iter().copied().step_by(accepted.div_ceil(200).max(1)).collect();
        listed.truncate(LISTED);
        let thicknesses = counts.into_iter().map(|(metres, count)| (metres as f64 / 1e3, count)).collect();
        Self { within_tolerance: kept.len(), accepted, listed, sample, thicknesses }
    }

    /// The crustal thickness that `fraction` of the accepted models do not pass.
    pub fn thickness_quantile(&self, fraction: f64) -> f64 {
        let mut sum = 0;
        let reached = self.thicknesses.iter().find(|(_, count)| {
            sum += count;
            sum as f64 >= fraction * self.accepted as f64
        });
        reached.map_or(f64::NAN, |found| found.0)
    }
}

#[derive(Debug, Clone, PartialEq)]
pub struct Solution {
    pub ensemble: Ensemble,
    pub best: Crust,
    pub semblance: f64,
    pub correlation: f64,
    pub sensitivity: Sensitivity,
    /// The best model's, on the stack's own times in the window.
    pub synthetic: Series,
    /// Why its Moho is not to be trusted.
    pub doubt: Option<String>,
    /// That, and what else a user should know.
    pub cautions: Vec<String>,
}

impl Solution {
    /// The wider side of the margin of the crust's deepest layer.
    pub fn thickness_margin_km(&self, grid: &Grid) -> f64 {
        let [down, up] = self.sensitivity.thickness_km[grid.crustal_layers(&self.best) - 1];
        down.max(up)
    }

    /// A margin moves one value alone and sees no trade-off, so the spread of the accepted models counts if it is wider.
    pub fn thickness_error_km(&self, grid: &Grid) -> f64 {
        let [low, high] = [0.16, 0.84].map(|fraction| self.ensemble.thickness_quantile(fraction));
        self.thickness_margin_km(grid).max((high - low) / 2.0)
    }

    pub fn moho(&self, observation: &Observation, grid: &Grid) -> Moho {
        let thickness_km =
            self.doubt.clone().map_or(Ok([grid.thickness_km(&self.best), self.thickness_error_km(grid)]), Err);
        Moho { station: observation.station.clone(), position: observation.position, thickness_km }
    }
}

/// Collective: from the models that the root has kept to the best one and its uncertainties.
pub fn conclude(
    world: &World,
    observation: &Observation,
    target: &Target,
    kept: &[Scored],
    settings: &Settings,
) -> Result<Solution> {
    let ensemble = world.share_from_root(|| Ok(Ensemble::of(kept, settings)))?;
    let Settings { ref grid, mean_vp: [slowest, fastest], tolerance_percent, .. } = *settings;
    ensure!(
        ensemble.accepted > 0,
        "none of the {} models within {tolerance_percent}% of the best has a mean Vp from {slowest} to {fastest} km/s: \
         change mean_vp or the grid",
        ensemble.within_tolerance
    );
    let fitter = Fitter { grid, target };
    let finalists = world.map(REFINED.min(ensemble.listed.len()), |place| {
        let crust = grid.crust(ensemble.listed[place].0 as usize);
        let crust = if settings.refine { fitter.refine(&crust, settings.mean_vs()) } else { crust };
        (fitter.semblance(&crust), crust)
    });
    let (semblance, best) = finalists.into_iter().rev().max_by(|a, b| a.0.total_cmp(&b.0)).expect("one is accepted");
    let observed = &target.observed.values;
    let (fitted, scale) = fitter.synthetic(&best);
    let mut synthetic = fitter.synthetic_on(&best, Axis::within(settings.window_s, observation.stack.mean.step_s));
    synthetic.values.iter_mut().for_each(|value| *value *= scale);
    let correlation = dot(observed, &fitted) / (dot(observed, observed) * dot(&fitted, &fitted)).sqrt();
    let doubt = doubt(grid, &best, semblance);
    let amplitude = rms(observed) / rms(&fitted);
    let scaled = (!(0.7..=1.4).contains(&amplitude)).then(|| {
        format!(
            "the stack is {amplitude:.2} times as large as the synthetic: if it was normalised, set free_amplitude=true"
        )
    });
    let cautions = doubt.iter().cloned().chain(scaled).collect();
    Ok(Solution {
        sensitivity: fitter.sensitivity(&best),
        ensemble,
        best,
        semblance,
        correlation,
        synthetic,
        doubt,
        cautions,
    })
}

fn doubt(grid: &Grid, best: &Crust, semblance: f64) -> Option<String> {
    let [thinnest, thickest] = [0, 1].map(|end| grid.thickness_km.iter().map(|steps| steps.0[end]).sum::<f64>());
    let thickness = grid.thickness_km(best);
    let step = grid.thickness_km[grid.thickness_km.len() - 1].0[2];
    let at_limit = thickest > thinnest && !(thinnest + step / 2.0..=thickest - step / 2.0).contains(&thickness);
    if semblance < LEAST_SEMBLANCE {
        Some(format!("no trusted Moho: the best semblance is only {semblance:.3}"))
    } else {
        at_limit.then(|| {
            format!(
                "no trusted Moho: a crust of {thickness:.1} km is at the limit of the grid; check mean_vp and the grid"
            )
        })
    }
}

#[cfg(test)]
pub mod tests {
    use super::*;
    use crate::receiver::search::{Progress, search};
    use crate::receiver::{Steps, synthetic};

    pub fn observation(crust: &Crust, noise: f64) -> Observation {
        let mut mean = synthetic(&Grid::default().layers(crust), 0.06, 1.5, Axis::within([-5.0, 30.0], 0.05)).unwrap();
        mean.add_noise(1.5, noise, 1);
        let stack = Stack { deviation: Some(mean.axis().sample(|_| 0.02)), mean };
        Observation { station: "A".into(), position: None, count: 9, slowness_s_km: 0.06, gauss: 1.5, stack }
    }

    #[test]
    fn a_stopped_search_ends_the_same_and_refinement_finds_a_crust_between_nodes() {
        let truth = Crust { vs: vec![2.93, 3.67, 4.56], thickness_km: vec![4.4, 27.3] };
        let vs = [[2.0, 3.4, 0.1], [3.2, 4.0, 0.05], [4.2, 4.9, 0.05]].map(Steps).into();
        let grid = Grid { vs, thickness_km: [[1.0, 8.0, 0.5], [20.0, 40.0, 1.0]].map(Steps).into(), ..Grid::default() };
        let world = World::solo();
        let settings = Settings { grid, refine: true, ..Settings::default() };
        let observation = observation(&truth, 0.0);
        let target = observation.target(&settings).unwrap();
        let mut whole = Progress::default();
        let mut parts = Progress::default();
        search(&world, &settings.grid, &target, 2.0, &mut whole, |_| Ok(())).unwrap();
        assert!(
            search(&world, &settings.grid, &target, 2.0, &mut parts, |_| Err(Error::stopped("asked"))).is_err()
                && parts.done < whole.done
        );
        search(&world, &settings.grid, &target, 2.0, &mut parts, |_| Ok(())).unwrap();
        assert!(parts == whole && whole.kept.iter().all(|model| model.1 >= 0.98 * whole.best()));

        let Solution { best, sensitivity, .. } =
            conclude(&world, &observation, &target, &whole.kept, &settings).unwrap();
        assert!(best.vs.iter().zip(&truth.vs).all(|(a, b)| (a - b).abs() < 0.01), "{best:?}");
        assert!((settings.grid.thickness_km(&best) - 31.7).abs() < 0.05, "{best:?}");
        // At the end of its margin, the Moho has moved the synthetic by the band's width.
        let mut moved = best.clone();
        moved.thickness_km[1] += sensitivity.thickness_km[1][1];
        let [a, b] = [&best, &moved].map(|crust| Fitter { grid: &settings.grid, target: &target }.synthetic(crust).0);
        assert!((a.iter().zip(b).map(|(a, b)| (a - b).abs()).fold(0.0, f64::max) - 0.02).abs() < 1e-3);
    }
}
