//! Faults of a study that show only when its events are located: wrong clocks, and a mirrored network.

use std::collections::BTreeMap;

use super::{Earthquake, LocationSettings, Locator, Noise, Selection, StudyArea, first_locations};
use crate::catalog::{Network, Route, Study, Wave};
use crate::cluster::World;
use crate::error::Result;
use crate::model::Profile;
use crate::stats::{SIGMA_PER_MAD, median};

/// At most this many events are located, spread over the catalogue.
const SAMPLE: usize = 400;
const FEWEST_READINGS: usize = 5;
/// A clock that is wrong for a while is looked for in this many parts of a station's readings.
const PARTS: usize = 4;
/// A wrong Vp/Vs can look like a clock offset. An error of 0.05 along the ray gives this fraction of the P travel time.
const VP_VS_ERROR_SHARE: f64 = 0.07;

/// Locates a sample of the events in `profile`, on this rank alone. Each finding is a sentence.
pub fn screen(study: &Study, profile: &Profile, is_local: bool) -> Vec<String> {
    let earthquakes = match trial_locations(study, &study.network, profile) {
        Ok(earthquakes) => earthquakes,
        Err(error) => return vec![format!("a trial location fails: {error}")],
    };
    tracing::info!(
        "trial locations of {} events leave a median residual of {:.3} s",
        earthquakes.len(),
        misfit_s(&earthquakes).unwrap_or(0.0)
    );
    let mirrored = if is_local { None } else { mirrored_network(study, profile, &earthquakes) };
    mirrored.map_or_else(|| wrong_clocks(&earthquakes, &study.network), |finding| vec![finding])
}

/// The events that got a hypocentre, in order of time.
fn trial_locations(study: &Study, network: &Network, profile: &Profile) -> Result<Vec<Earthquake>> {
    let sample = study.events.iter().enumerate().step_by(study.events.len().div_ceil(SAMPLE).max(1));
    let mut earthquakes: Vec<Earthquake> =
        sample.map(|(number, event)| Earthquake::new(number, event.clone(), network)).collect();
    let world = World::solo();
    let corrections = network.corrections();
    let area = StudyArea::new(&world, network, &earthquakes, None, &mut LocationSettings::default())?;
    let locator =
        Locator { area: &area, selection: &Selection::default(), noise: Noise::UNKNOWN, corrections: &corrections };
    first_locations(&world, locator, &area.medium(profile), &mut earthquakes, |_| ())?;
    earthquakes.retain(|earthquake| earthquake.status.has_hypocentre());
    earthquakes.sort_by_key(|earthquake| earthquake.event.reference);
    Ok(earthquakes)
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
    let mirrored = misfit_s(&trial_locations(study, &network, profile).ok()?)?;
    (mirrored < 0.85 * given).then(|| {
        format!(
            "the stations' latitude and longitude seem swapped: trial locations leave a median residual of {given:.2} s \
             as given, and {mirrored:.2} s the other way round"
        )
    })
}

/// What one event says of one station's clock.
#[derive(Clone, Copy)]
struct Delay {
    travel_time_s: f64,
    /// The P residual.
    p_s: f64,
    /// The delay that P and S have in common. A wrong clock delays both alike, whereas slow rock or a wrong hypocentre
    /// delays S more than P, by the factor Vp/Vs.
    shared_s: Option<f64>,
}

fn delays(earthquake: &Earthquake) -> Vec<(u32, Delay)> {
    let delays = earthquake.observations.iter().filter(|o| o.wave == Wave::P && o.route == Route::First).map(|p| {
        let s = earthquake.observations.iter().find(|s| (s.station, s.wave, s.route) == (p.station, Wave::S, p.route));
        let ratio = |s: &super::Observation| (s.arrival.time_s / p.arrival.time_s.max(1e-6)).clamp(1.4, 3.0);
        let shared_s = s.map(|s| p.residual_s - (s.residual_s - p.residual_s) / (ratio(s) - 1.0));
        (p.station, Delay { travel_time_s: p.arrival.time_s, p_s: p.residual_s, shared_s })
    });
    // What all stations share is an error of the origin time.
    let mut delays: Vec<(u32, Delay)> = delays.collect();
    let shared: Vec<f64> = delays.iter().filter_map(|(_, delay)| delay.shared_s).collect();
    let common_s = if shared.len() >= 4 { median(shared).unwrap_or(0.0) } else { 0.0 };
    delays.iter_mut().filter_map(|(_, delay)| delay.shared_s.as_mut()).for_each(|shared_s| *shared_s -= common_s);
    delays
}

/// The median, and the scatter about it.
fn centre(values: impl Iterator<Item = f64> + Clone) -> Option<(f64, f64)> {
    let middle = median(values.clone())?;
    Some((middle, SIGMA_PER_MAD * median(values.map(|value| (value - middle).abs()))?))
}

fn wrong_clocks(earthquakes: &[Earthquake], network: &Network) -> Vec<String> {
    let mut stations = BTreeMap::<u32, Vec<Delay>>::new();
    earthquakes.iter().flat_map(delays).for_each(|(station, delay)| stations.entry(station).or_default().push(delay));
    stations.retain(|_, delays| delays.len() >= FEWEST_READINGS);
    let usual: Vec<f64> = stations.values().filter_map(|delays| median(delays.iter().map(|delay| delay.p_s))).collect();
    let Some(((_, between_s), misfit_s)) = centre(usual.iter().copied()).zip(misfit_s(earthquakes)) else {
        return Vec::new();
    };
    let limit_s = (3.0 * between_s).max(2.0 * misfit_s);
    let finding = |(&station, delays): (&u32, &Vec<Delay>)| {
        let parts = delays.chunks(delays.len().div_ceil(PARTS).max(2 * FEWEST_READINGS));
        let for_a_while =
            || parts.filter_map(|part| offset_s(part, 2.0 * limit_s)).next().map(|s| (s, "part of the time"));
        let (seconds, when) = offset_s(delays, limit_s).map(|seconds| (seconds, "throughout")).or_else(for_a_while)?;
        Some(format!(
            "station {} may have a clock offset: its picks are {seconds:+.2} s off, {when}",
            network.name(station)
        ))
    };
    stations.iter().filter_map(finding).collect()
}

/// The clock offset that a station's readings show, if it is clear.
///
/// The delay that P and S share must exceed both `limit_s` and four times its own standard error. The P residuals must
/// show a good part of it, the hypocentres having absorbed the rest. Without S picks, the P residuals must exceed twice
/// the limit.
fn offset_s(delays: &[Delay], limit_s: f64) -> Option<f64> {
    let (p_s, p_scatter) = centre(delays.iter().map(|delay| delay.p_s)).filter(|_| delays.len() >= FEWEST_READINGS)?;
    let limit_s = limit_s.max(VP_VS_ERROR_SHARE * median(delays.iter().map(|delay| delay.travel_time_s))?);
    let shared = delays.iter().filter_map(|delay| delay.shared_s);
    match (shared.clone().count(), centre(shared)) {
        (count, Some((shared_s, scatter))) if count >= FEWEST_READINGS => {
            let is_clear = shared_s.abs() > limit_s.max(4.0 * scatter / (count as f64).sqrt());
            (is_clear && (0.4..1.4).contains(&(p_s / shared_s))).then_some(shared_s)
        }
        _ => (p_s.abs() > 2.0 * limit_s.max(p_scatter)).then_some(p_s),
    }
}
