//! The stress that best explains a set of focal mechanisms, by four methods. docs/stress.md describes them.

mod bootstrap;
mod kinematic;
mod linear;
mod tensor;
#[cfg(test)]
mod tests;
mod zones;

use serde::{Deserialize, Serialize};

pub use bootstrap::Confidence;
pub use tensor::Stress;
pub use zones::{Zone, invert_zones};

use crate::cluster::World;
use crate::error::{Error, Result, ensure, within};
use crate::mechanism::Plane;
use tensor::Fault;

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Settings {
    /// A set with fewer mechanisms is not inverted.
    pub min_mechanisms: usize,
    /// Resamples; 0 for no confidence limits.
    pub bootstrap: usize,
    pub confidence_percent: f64,
    /// The chance that a resample takes the auxiliary plane for the fault: 0 if the listed planes are known faults.
    pub auxiliary_probability: f64,
    pub seed: u64,
    /// For the choice of planes by instability; searched for in each set if it is not given.
    pub friction: Option<f64>,
    /// The weight of shear stress beside the slip misfit in the rotational optimisation.
    pub shear_weight: f64,
    pub grid_deg: Option<f64>,
    /// A grid node takes the mechanisms this near, instead of those in its cell.
    pub radius_km: Option<f64>,
}

impl Default for Settings {
    fn default() -> Self {
        Self {
            min_mechanisms: 5,
            bootstrap: 1000,
            confidence_percent: 95.0,
            auxiliary_probability: 0.5,
            seed: 1,
            friction: None,
            shear_weight: 0.02,
            grid_deg: None,
            radius_km: None,
        }
    }
}

impl Settings {
    pub fn check(&self) -> Result<()> {
        use super::settings::check_bootstrap;
        ensure!(self.min_mechanisms >= 4, "min_mechanisms must be at least 4: a stress has four unknowns");
        check_bootstrap(self.bootstrap)?;
        within("confidence_percent", self.confidence_percent, 50.0, 99.9)?;
        within("auxiliary_probability", self.auxiliary_probability, 0.0, 1.0)?;
        within("friction", self.friction, 0.05, 2.0)?;
        within("shear_weight", self.shear_weight, 0.0, 10.0)?;
        within("grid_deg", self.grid_deg, 0.001, 90.0)?;
        within("radius_km", self.radius_km, 0.01, 5000.0)?;
        ensure!(self.radius_km.is_none() || self.grid_deg.is_some(), "radius_km is for a grid: give --grid-deg too");
        Ok(())
    }
}

/// One method's stress and how well it fits the planes that the method takes for faults.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct Solution {
    pub stress: Stress,
    /// The mean angle between slip and shear traction, in degrees.
    pub beta: f64,
    pub beta_sd: f64,
    /// Of the linear inversions.
    pub variance: Option<f64>,
    pub confidence: Option<Confidence>,
}

impl Solution {
    fn new(stress: Stress, faults: &[Fault]) -> Self {
        let angles = faults.iter().map(|&fault| stress.misfit(fault));
        let beta = crate::stats::mean(angles.clone());
        let beta_sd = super::deviation(angles);
        Self { stress, beta: beta.unwrap_or(0.0), beta_sd: beta_sd.unwrap_or(0.0), variance: None, confidence: None }
    }
}

/// How one mechanism fares in the linear inversions.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
pub struct EventFit {
    /// Of the listed plane under Michael's stress.
    pub michael_misfit: f64,
    /// Whether the iteration takes the auxiliary plane for the fault.
    pub auxiliary: bool,
    /// Of that fault under the iteration's stress.
    pub iterative_misfit: f64,
    /// Of the fault and of the other plane.
    pub instability: [f64; 2],
}

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct Inversion {
    /// On the listed planes.
    pub michael: Solution,
    /// On the planes chosen by instability.
    pub iterative: Solution,
    pub friction: f64,
    /// The direct estimate, and the result of its rotational optimisation.
    pub pbt: [Solution; 2],
    pub right_dihedron: [Solution; 2],
    pub counting_deviation_percent: f64,
    pub events: Vec<EventFit>,
}

impl Inversion {
    /// What a user should know before relying on the numbers.
    pub fn doubts(&self, settings: &Settings) -> Vec<String> {
        let count = self.events.len();
        let beta = self.michael.beta.min(self.iterative.beta);
        let limits = [&self.michael, &self.iterative].map(|solution| solution.confidence.as_ref());
        let solved = limits.iter().map(|limits| limits.map_or(0, |limits| limits.solved)).min().unwrap_or(0);
        let doubts = [
            (
                count < 20,
                format!("{count} mechanisms constrain a stress poorly, and its confidence limits too: use 20 or more"),
            ),
            (
                beta > 45.0,
                format!(
                    "the mean misfit is {beta:.0} degrees, so no one stress explains the set: try --regions or --grid-deg"
                ),
            ),
            (
                10 * solved < 9 * settings.bootstrap,
                "over a tenth of the resamples determine no stress, so confidence limits are missing or too narrow"
                    .into(),
            ),
        ];
        doubts.into_iter().filter_map(|(applies, doubt)| applies.then_some(doubt)).collect()
    }

    /// Every solution under its name in the output.
    pub fn solutions(&self) -> [(&'static str, &Solution); 6] {
        [
            ("michael", &self.michael),
            ("iterative", &self.iterative),
            ("pbt", &self.pbt[0]),
            ("pbt_optimised", &self.pbt[1]),
            ("right_dihedron", &self.right_dihedron[0]),
            ("right_dihedron_optimised", &self.right_dihedron[1]),
        ]
    }
}

/// Collective: all methods on one set of mechanisms. The ranks share the bootstrap.
pub fn invert(world: &World, planes: &[Plane], settings: &Settings) -> Result<Inversion> {
    let count = planes.len();
    let least = settings.min_mechanisms;
    ensure!(count >= least, "too few mechanisms: {count}, and a stress inversion needs at least {least}");
    let faults: Vec<Fault> = planes.iter().map(Fault::new).collect();
    all_methods(world, &faults, settings).ok_or_else(|| {
        Error::new(format!(
            "the {count} mechanisms do not determine a stress: their planes are too alike, or their slips cancel"
        ))
    })
}

fn all_methods(world: &World, faults: &[Fault], settings: &Settings) -> Option<Inversion> {
    let linear = |stress: Stress, planes: &[Fault], invert: &dyn Fn(&[Fault]) -> Option<Stress>| Solution {
        variance: linear::variance(planes),
        confidence: bootstrap::confidence(world, faults, &stress, settings, invert),
        ..Solution::new(stress, planes)
    };
    let listed = |faults: &[Fault]| linear::invert(faults.iter().copied());
    let michael = linear(listed(faults)?, faults, &listed);

    let linear::Choice { stress, friction, auxiliary, .. } = match settings.friction {
        Some(friction) => linear::choose_planes(faults, friction),
        None => linear::choose_planes_and_friction(faults),
    }?;
    let chosen: Vec<Fault> = faults.iter().zip(&auxiliary).map(|(fault, &other)| fault.side(other)).collect();
    let iterative = linear(stress, &chosen, &|faults| Some(linear::choose_planes(faults, friction)?.stress));
    let events = (0..faults.len()).map(|event| EventFit {
        michael_misfit: michael.stress.misfit(faults[event]),
        auxiliary: auxiliary[event],
        iterative_misfit: stress.misfit(chosen[event]),
        instability: [chosen[event].normal, chosen[event].slip].map(|normal| stress.instability(normal, friction)),
    });
    let events = events.collect();

    let with_optimised = |start: Stress| {
        [start, kinematic::optimise(faults, start, settings.shear_weight)].map(|stress| {
            let better = faults.iter().map(|&fault| kinematic::better_plane(&stress, fault, settings.shear_weight));
            Solution::new(stress, &better.collect::<Vec<_>>())
        })
    };
    let (dihedron, counting_deviation_percent) = kinematic::right_dihedron(faults)?;
    let pbt = with_optimised(kinematic::mean_axes(faults)?);
    let right_dihedron = with_optimised(dihedron);
    Some(Inversion { michael, iterative, friction, pbt, right_dihedron, counting_deviation_percent, events })
}
