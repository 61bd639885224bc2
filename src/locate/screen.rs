//! Faults of a study that show only when its events are located: faulty stations, and a mirrored network.

use super::{Earthquake, Fault, LocationSettings, Locator, Noise, Selection, StudyArea, screened_locations};
use crate::catalog::{Network, Study};
use crate::cluster::World;
use crate::error::Result;
use crate::model::Profile;
use crate::stats::median;

/// At most this many events are located, spread over the catalogue.
const SAMPLE: usize = 400;

/// Locates a sample of the events in `profile`, on this rank alone. Each finding is a sentence.
pub fn screen(study: &Study, profile: &Profile, is_local: bool) -> Vec<String> {
    let earthquakes = match trial_locations(study, &study.network, profile, false) {
        Ok((earthquakes, _)) => earthquakes,
        Err(error) => return vec![format!("a trial location fails: {error}")],
    };
    tracing::info!(
        "trial locations of {} events leave a median residual of {:.3} s",
        earthquakes.len(),
        misfit_s(&earthquakes).unwrap_or(0.0)
    );
    let mirrored = if is_local { None } else { mirrored_network(study, profile, &earthquakes) };
    let faults = || trial_locations(study, &study.network, profile, true).map(|(_, faults)| faults).unwrap_or_default();
    mirrored.map_or_else(|| faults().into_iter().map(|fault| fault.evidence).collect(), |finding| vec![finding])
}

/// The events that got a hypocentre, and the faults of stations if those are to be screened.
fn trial_locations(
    study: &Study,
    network: &Network,
    profile: &Profile,
    screens: bool,
) -> Result<(Vec<Earthquake>, Vec<Fault>)> {
    let sample = study.events.iter().enumerate().step_by(study.events.len().div_ceil(SAMPLE).max(1));
    let mut earthquakes: Vec<Earthquake> =
        sample.map(|(number, event)| Earthquake::new(number, event.clone(), network)).collect();
    let world = World::solo();
    let corrections = network.corrections();
    let area = StudyArea::new(&world, network, &earthquakes, None, &mut LocationSettings::default())?;
    let locator =
        Locator { area: &area, selection: &Selection::default(), noise: Noise::UNKNOWN, corrections: &corrections };
    let (_, faults) = screened_locations(
        &world,
        locator,
        &area.medium(profile),
        screens.then_some(network),
        &mut earthquakes,
        |_| (),
    )?;
    earthquakes.retain(|earthquake| earthquake.status.has_hypocentre());
    Ok((earthquakes, faults))
}

fn misfit_s(earthquakes: &[Earthquake]) -> Option<f64> {
    median(
        earthquakes
            .iter()
            .flat_map(|earthquake| &earthquake.observations)
            .map(|observation| observation.residual_s.abs()),
    )
}

/// Swapping latitude and longitude stretches a network, unless both are alike in size, and so spoils the fit.
fn mirrored_network(study: &Study, profile: &Profile, earthquakes: &[Earthquake]) -> Option<String> {
    let mut network = study.network.clone();
    for position in network.stations.iter_mut().map(|station| &mut station.position) {
        std::mem::swap(&mut position.latitude, &mut position.longitude);
    }
    if earthquakes.len() < 10 || network.stations.iter().any(|station| station.position.latitude.abs() > 85.0) {
        return None;
    }
    let given = misfit_s(earthquakes)?;
    let mirrored = misfit_s(&trial_locations(study, &network, profile, false).ok()?.0)?;
    (mirrored < 0.85 * given).then(|| {
        format!(
            "the stations' latitude and longitude seem swapped: trial locations leave a median residual of {given:.2} s \
             as given, and {mirrored:.2} s the other way round"
        )
    })
}
