//! Inversions from many perturbed starting models, to find the best minimum and to see how far the others lie from it.

use rand::Rng;
use serde::{Deserialize, Serialize};

use super::fit::{Fit, History, Inverter};
use super::{Layering, Settings, thinned};
use crate::catalog::Wave;
use crate::cluster::World;
use crate::error::Result;
use crate::random::generator;
use crate::relocation::Progress;
use crate::stats::mean;

#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct Member {
    pub start: Layering,
    pub result: Layering,
    corrections: Vec<[f64; 2]>,
    /// The root of its loss over that of the result from the unperturbed start, with the same weights.
    pub relative_misfit: f64,
    pub weighted_rms_s: f64,
    pub iterations: usize,
    pub converged: bool,
    /// Whether it fits nearly as well as the best, and so counts in the spread.
    pub accepted: bool,
}

pub struct Ensemble {
    pub members: Vec<Member>,
    pub best: usize,
}

impl Ensemble {
    /// Collective: each member is inverted by one rank alone, from the locations of `first`. `usual` is the result from
    /// the unperturbed start, whose weights judge them all.
    pub(super) fn run(
        inverter: &Inverter,
        first: &Fit,
        usual: &Fit,
        reference: Option<usize>,
        progress: Progress,
    ) -> Result<Self> {
        let world = inverter.world;
        let settings = inverter.settings;
        let solo = World::solo();
        let [first, usual] = [first, usual].map(|fit| {
            let earthquakes = world.all_gather(thinned(world, &fit.earthquakes, settings.ensemble.max_events)).concat();
            Fit { earthquakes, ..fit.clone() }
        });
        let members = world.map(settings.ensemble.models, |number| -> Result<Member> {
            progress("ensemble", number, settings.ensemble.models);
            let start = perturbed(&first.layering, settings, number);
            let mut fit = first.with_model(start.clone(), first.corrections.clone())?;
            let inverter = Inverter::new(&solo, inverter.area, settings, &fit, reference)?;
            inverter.refresh(&mut fit);
            let history = inverter.run(&mut fit, |_| ());
            Ok(Member {
                start,
                relative_misfit: (inverter.data_loss(&fit, &usual) / inverter.data_loss(&usual, &usual).max(1e-300))
                    .sqrt(),
                weighted_rms_s: inverter.weighted_rms(&fit),
                iterations: history.iterations.len() - 1,
                converged: history.converged,
                accepted: false,
                result: fit.layering,
                corrections: fit.corrections,
            })
        });
        progress("ensemble", 1, 1);
        let mut members = members.into_iter().collect::<Result<Vec<Member>>>()?;
        let misfit = |member: &usize| members[*member].relative_misfit;
        let best = (0..members.len()).min_by(|a, b| misfit(a).total_cmp(&misfit(b))).unwrap_or(0);
        let limit = misfit(&best) * (1.0 + settings.ensemble.accept_percent / 100.0);
        members.iter_mut().for_each(|member| member.accepted = member.relative_misfit <= limit);
        Ok(Self { members, best })
    }

    /// Collective: goes on from the best member with all events, and takes that result if it fits better than `fit`.
    pub(super) fn improve(&self, inverter: &Inverter, fit: &mut Fit, history: &mut History) -> Result<()> {
        let best = &self.members[self.best];
        let mut other = fit.with_model(best.result.clone(), best.corrections.clone())?;
        inverter.settle(&mut other);
        let converged = inverter.run(&mut other, |_| ()).converged;
        if inverter.data_loss(&other, fit) < inverter.data_loss(fit, fit) {
            *fit = other;
            history.iterations.push(inverter.measure(fit, history.iterations.len()));
            history.converged = converged;
        }
        Ok(())
    }

    pub fn accepted(&self) -> impl Iterator<Item = &Member> {
        self.members.iter().filter(|member| member.accepted)
    }

    /// The standard deviation of one layer's velocity over the accepted members, in km/s. NaN if there is only one.
    pub fn spread(&self, layer: usize, wave: Wave) -> f64 {
        let velocities: Vec<f64> = self.accepted().map(|member| member.result.rows[layer].velocity(wave)).collect();
        let middle = mean(velocities.iter().copied()).unwrap_or(0.0);
        (velocities.iter().map(|v| (v - middle).powi(2)).sum::<f64>() / (velocities.len() as f64 - 1.0)).sqrt()
    }
}

/// Half of each change is common to all layers, so that some starts are too fast or too slow as a whole.
fn perturbed(start: &Layering, settings: &Settings, number: usize) -> Layering {
    let mut random = generator(settings.seed, "starting models", number as u64);
    let mut draw = |percent: f64| 0.005 * percent * random.random_range(-1.0..1.0);
    let vp_percent = settings.ensemble.vp_percent;
    let ratio_percent = settings.ensemble.vp_vs_percent;
    let common_vp = draw(vp_percent);
    let common_ratio = draw(ratio_percent);
    let mut layering = start.clone();
    for row in &mut layering.rows {
        let vp = 1.0 + common_vp + draw(vp_percent);
        let ratio = 1.0 + common_ratio + draw(ratio_percent);
        let ratio = (row.vp / row.vs * ratio).max(1.05);
        row.vp = (row.vp * vp).clamp(0.11, 14.0);
        row.vs = (row.vp / ratio).max(0.02);
    }
    if settings.layers.low_velocity != Some(true) {
        layering.remove_low_velocity();
    }
    settings.layers.fixed.iter().for_each(|number| layering.rows[number - 1] = start.rows[number - 1]);
    if settings.layers.low_velocity != Some(true) {
        // A fixed layer caps those above it.
        for above in (0..layering.rows.len() - 1).rev() {
            let below = layering.rows[above + 1];
            let row = &mut layering.rows[above];
            row.vp = row.vp.min(below.vp);
            row.vs = row.vs.min(below.vs);
        }
    }
    layering
}
