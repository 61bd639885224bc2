//! Tests of a finished model: against other models on the same picks, and against shifted hypocentres.

use rand::Rng;
use serde::{Deserialize, Serialize};

use super::fit::{Fit, Inverter, Iteration};
use super::{Layering, Settings, Support};
use crate::error::Result;
use crate::geo::Point;
use crate::locate::{Earthquake, Status};
use crate::model::Profile;
use crate::random::{generator, normal};
use crate::stats::range;

#[derive(Debug, Clone, Serialize)]
pub struct Comparison {
    pub name: String,
    #[serde(skip)]
    pub profile: Profile,
    /// With the events located again and no station corrections.
    pub plain: Iteration,
    /// With station corrections fitted to this model too.
    pub corrected: Iteration,
}

/// Collective: every model gets the same events and picks, and keeps its velocities.
pub(super) fn compare(
    inverter: &Inverter,
    first: &Fit,
    result: &Fit,
    rivals: &[(String, Profile)],
    reference: Option<usize>,
) -> Result<Vec<Comparison>> {
    let own = [("start".to_owned(), first.profile.clone()), ("minimum".to_owned(), result.profile.clone())];
    let compared = own.iter().chain(rivals).filter(|_| !rivals.is_empty()).map(|(name, profile)| {
        let layering = Layering::of(profile);
        let mut settings: Settings = inverter.settings.clone();
        settings.layers.fixed = (1..=layering.rows.len()).collect();
        settings.layers.low_velocity = Some(true);
        let mut fit = result.with_model(layering, vec![[0.0; 2]; result.corrections.len()])?;
        let inverter = Inverter::new(inverter.world, inverter.area, &settings, &fit, reference)?;
        inverter.settle(&mut fit);
        let steps = inverter.run(&mut fit, |_| ()).iterations;
        Ok(Comparison {
            name: name.clone(),
            profile: profile.clone(),
            plain: steps[0],
            corrected: steps[steps.len() - 1],
        })
    });
    compared.collect()
}

/// Where a shifted event started and ended, in km east, north and down from where it was.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct Shifted {
    pub event: String,
    pub shift_km: [f64; 3],
    pub left_km: [f64; 3],
}

#[derive(Debug, Clone, Serialize)]
pub struct ShiftTest {
    /// `fixed` or `free`; free velocities go with free station corrections.
    pub velocities: &'static str,
    pub events: usize,
    pub returned: usize,
    pub median_epicentre_km: f64,
    pub median_depth_km: f64,
    /// Over the sampled layers.
    pub largest_velocity_change_km_s: f64,
    /// On the root, every event.
    #[serde(skip)]
    pub shifted: Vec<Shifted>,
}

/// Collective: the test of Husen and others (1999). A model that lies in a true minimum draws its events back.
pub(super) fn shift_tests(inverter: &Inverter, result: &Fit) -> Vec<ShiftTest> {
    let mut shifted = result.clone();
    shifted
        .earthquakes
        .iter_mut()
        .filter(|earthquake| earthquake.status == Status::Located)
        .for_each(|earthquake| shift(inverter, earthquake));
    inverter.refresh(&mut shifted);
    let mut fixed = shifted.clone();
    let mut free = shifted.clone();
    inverter.settle(&mut fixed);
    inverter.relocate(&mut fixed, 15);
    // The first joint step is taken from the shifted places, so the model has its chance to absorb the shifts.
    inverter.run(&mut free, |_| ());
    let rays = inverter.linearise(result, 1.0).rays;
    let judge = |(velocities, fit): (&'static str, Fit)| {
        let world = inverter.world;
        let all = result.earthquakes.iter().zip(&shifted.earthquakes).zip(&fit.earthquakes);
        let events =
            all.filter(|((earthquake, _), _)| earthquake.status == Status::Located).map(|((before, moved), after)| {
                let from = before.hypocentre.point;
                let offset = |Point { x, y, z }| [x - from.x, y - from.y, z - from.z];
                Shifted {
                    event: before.event.name.clone(),
                    shift_km: offset(moved.hypocentre.point),
                    left_km: offset(after.hypocentre.point),
                }
            });
        let events: Vec<Shifted> = events.collect();
        let sizes = |of: fn([f64; 3]) -> f64| events.iter().map(|event| of(event.left_km)).collect::<Vec<f64>>();
        let near = sizes(|[x, y, z]| x.hypot(y).hypot(z))
            .into_iter()
            .filter(|&km| km <= inverter.settings.shift_test.return_km);
        let changes = fit.layering.logarithms().into_iter().zip(result.layering.logarithms()).zip(&rays);
        let changes =
            changes.filter(|(_, rays)| **rays >= Support::FEWEST_RAYS).map(|((a, b), _)| (a.exp() - b.exp()).abs());
        ShiftTest {
            velocities,
            events: world.count(events.len()),
            returned: world.count(near.count()),
            median_epicentre_km: world.quantile(&sizes(|[x, y, _]| x.hypot(y)), 0.5).unwrap_or(0.0),
            median_depth_km: world.quantile(&sizes(|[_, _, z]| z.abs()), 0.5).unwrap_or(0.0),
            largest_velocity_change_km_s: range(changes)[1].max(0.0),
            shifted: world.gather(events),
        }
    };
    [("fixed", fixed), ("free", free)].map(judge).into()
}

/// Moves an event in a random direction. One that would leave the ground goes down instead.
fn shift(inverter: &Inverter, earthquake: &mut Earthquake) {
    let mut random = generator(inverter.settings.seed, "shift test", earthquake.number as u64);
    let [least, most] = inverter.settings.shift_test.distance_km;
    let from = earthquake.hypocentre.point;
    let [x, y, z] = [(); 3].map(|()| normal(&mut random));
    let scale = random.random_range(least..=most) / x.hypot(y).hypot(z);
    let point = Point { x: from.x + scale * x, y: from.y + scale * y, z: from.z + scale * z };
    let allowed = inverter.area.confine(point) == point;
    earthquake.hypocentre.point =
        inverter.area.confine(if allowed { point } else { Point { z: from.z - scale * z, ..point } });
}
