//! Sources above a network whose sensors all lie underground.
//!
//! Without a topography the ground is taken to lie at the stations. That is right on the sea floor, but under it a source
//! above borehole sensors ends at its mirror image below them. The picks tell the two apart.

use super::{Earthquake, Inputs, LocationSettings, Locator, Noise, Selection, StudyArea, first_locations};
use crate::cluster::World;
use crate::stats::range;

/// About so many events are located both ways.
const SAMPLE_EVENTS: usize = 200;
/// Sources are let rise to sea level if that makes the residuals smaller by this factor, on geometric average.
const CLEARLY_BETTER: f64 = 0.7;

/// Collective: sets `min_depth_km` to sea level if it is open, every sensor lies below that, and the picks ask for it.
pub fn allow_sources_above_sensors(
    world: &World,
    inputs: &Inputs,
    earthquakes: &[Earthquake],
    selection: &Selection,
    location: &mut LocationSettings,
) {
    if location.min_depth_km.is_some() || inputs.topography.is_some() {
        return;
    }
    let picked = earthquakes.iter().flat_map(Earthquake::usable);
    let [highest_km, _] = range(picked.map(|pick| inputs.network.stations[pick.station as usize].position.depth_km));
    if world.any(highest_km <= 0.0) {
        return;
    }
    let stride = world.count(earthquakes.len()).div_ceil(SAMPLE_EVENTS).max(1);
    let corrections = inputs.network.corrections();
    let misfit = |min_depth_km: Option<f64>| {
        let mut sample: Vec<Earthquake> =
            earthquakes.iter().filter(|event| event.number % stride == 0).cloned().collect();
        let mut location = LocationSettings { min_depth_km, ..location.clone() };
        let area = StudyArea::new(world, &inputs.network, &sample, None, &mut location).ok()?;
        let locator = Locator { area: &area, selection, noise: Noise::UNKNOWN, corrections: &corrections };
        first_locations(world, locator, &area.medium(&inputs.profile), &mut sample, |_| ()).ok()?;
        let picks = sample.iter().filter(|event| event.status.has_hypocentre()).flat_map(|event| &event.observations);
        let sizes = picks.map(|pick| pick.residual_s.hypot(1e-3 * pick.arrival.time_s).ln());
        world.mean(&sizes.collect::<Vec<f64>>()).map(f64::exp)
    };
    match misfit(None).zip(misfit(Some(0.0))) {
        Some((below, free)) if free < CLEARLY_BETTER * below => {
            tracing::warn!(
                "every sensor is below sea level, and the picks fit {:.1} times better with sources above the sensors, as \
                 over boreholes: location.min_depth_km is set to 0. Set it to the depth of the ground, or give --topography",
                below / free
            );
            location.min_depth_km = Some(0.0);
        }
        _ => tracing::info!(
            "every sensor is below sea level, and sources are kept below them, as on the sea floor. If the sensors are in \
             boreholes, set location.min_depth_km to the depth of the ground"
        ),
    }
}
