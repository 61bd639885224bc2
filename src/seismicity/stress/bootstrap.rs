//! Confidence limits of a stress from inversions of resampled mechanisms (Michael, 1987).

use rand::Rng;
use serde::{Deserialize, Serialize};

use super::Settings;
use super::tensor::{Fault, Stress};
use crate::cluster::World;
use crate::seismicity::{deviation, interval};
use crate::stats::quantile;

/// Limits that hold the chosen percentage of the resampled solutions.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct Confidence {
    /// Resamples that determined a stress.
    pub solved: usize,
    /// The half-angle of a cone about each of σ1, σ2 and σ3.
    pub cones_deg: [f64; 3],
    pub r: [f64; 2],
    pub r_sd: f64,
    /// The angle to either side of SHmax.
    pub shmax_deg: Option<f64>,
    /// The first few hundred solutions, for figures.
    pub cloud: Vec<Stress>,
}

const CLOUD_SIZE: usize = 500;

/// Collective. Each resample draws the events with replacement and then a nodal plane of each. `None` if too few
/// resamples determine a stress.
pub(super) fn confidence(
    world: &World,
    faults: &[Fault],
    best: &Stress,
    settings: &Settings,
    invert: impl Fn(&[Fault]) -> Option<Stress>,
) -> Option<Confidence> {
    let solutions = world.map(settings.bootstrap, |item| {
        let mut random = crate::random::generator(settings.seed, "stress bootstrap", item as u64);
        let draw =
            |_| faults[random.random_range(0..faults.len())].side(random.random_bool(settings.auxiliary_probability));
        invert(&(0..faults.len()).map(draw).collect::<Vec<_>>())
    });
    let mut cloud: Vec<Stress> = solutions.into_iter().flatten().collect();
    if 2 * cloud.len() < settings.bootstrap {
        return None;
    }
    let solved = cloud.len();
    let share = settings.confidence_percent / 100.0;
    let cone = |axis: usize| quantile(cloud.iter().map(|one| one.lines()[axis].angle_to(best.lines()[axis])), share);
    let cones_deg = [cone(0)?, cone(1)?, cone(2)?];
    let shmax_deg = best.shmax().and_then(|best| {
        let off = |azimuth: f64| ((azimuth - best + 90.0).rem_euclid(180.0) - 90.0).abs();
        quantile(cloud.iter().filter_map(Stress::shmax).map(off), share)
    });
    let ratios = cloud.iter().map(|one| one.r);
    let r = interval(ratios.clone(), settings.confidence_percent)?;
    let r_sd = deviation(ratios)?;
    cloud.truncate(CLOUD_SIZE);
    Some(Confidence { solved, cones_deg, r, r_sd, shmax_deg, cloud })
}
