//! First locations in the 1-D model, and the selection of events and picks that follows from them.

use std::collections::BTreeMap;

use super::search::GridSearch;
use super::{Dropped, Effort, Hypocentre, Locator, Noise, Quake, Selection, Site, Status};
use crate::cluster::World;
use crate::error::{Result, ensure};
use crate::geo::Point;
use crate::ray::{MAX_DISTANCE_KM, Medium, Tracer};

/// Collective: locates every event from its picks alone, and gives each a status that says whether it is usable. Shots
/// keep their known position and time.
///
/// Returns the scatter of the residuals. It is an error if no usable event is left. `progress` is told how many events
/// have been searched for.
pub fn first_locations(
    world: &World,
    mut locator: Locator,
    medium: &Medium,
    quakes: &mut [Quake],
    mut progress: impl FnMut(usize),
) -> Result<Noise> {
    let Locator { site, selection, corrections, .. } = locator;
    let mut search = GridSearch::new(site, medium);
    for (done, quake) in quakes.iter_mut().enumerate() {
        drop_stations_off_the_map(quake, site);
        match quake.event.position.filter(|_| quake.status == Status::Shot) {
            Some(position) => quake.hypocentre.point = site.frame.project(position),
            None => {
                quake.status = count_status(quake, selection).unwrap_or(quake.status);
                if quake.status.has_hypocentre() {
                    quake.hypocentre = search.locate(quake, corrections);
                }
            }
        }
        progress(done + 1);
    }

    // The weights depend on the scatter of the residuals, and the scatter on the hypocentres, so they improve in turn.
    let mut tracer = Tracer::layered(medium);
    for effort in [Effort::NONE, Effort::QUICK, Effort::FULL] {
        locator.relocate(&mut tracer, quakes, effort, |_| ());
        locator.noise = locator.noise.measure(world, quakes);
    }
    for quake in quakes.iter_mut().filter(|quake| quake.status.has_hypocentre()) {
        quake.first = quake.hypocentre;
        drop_distant_picks(quake, site, selection);
        locator.noise.weigh(quake, selection);
        if quake.status != Status::Shot {
            quake.status =
                count_status(quake, selection).or(place_status(quake, site, selection)).unwrap_or(quake.status);
        }
    }
    ensure_some_event(world, quakes)?;
    restore_selection(&locator, medium, quakes);
    Ok(locator.noise)
}

/// Recomputes what a checkpoint does not hold, from each event's status and first hypocentre: which picks are too
/// distant, and the residuals in the 1-D model. The locator must have the starting station corrections.
pub fn restore_selection(locator: &Locator, medium: &Medium, quakes: &mut [Quake]) {
    let (mut tracer, mut requests) = (Tracer::layered(medium), Vec::new());
    for quake in quakes {
        drop_stations_off_the_map(quake, locator.site);
        if quake.first != Hypocentre::default() {
            drop_distant_picks(quake, locator.site, locator.selection);
        }
        if quake.status.has_hypocentre() {
            requests.clear();
            requests.extend(quake.observations.iter().map(|observation| observation.request(quake.first.point)));
            for (o, arrival) in quake.observations.iter_mut().zip(tracer.trace(&requests)) {
                let correction = locator.corrections[o.station as usize][o.wave];
                o.first_residual_s = (o.time_s - quake.first.time_s - arrival.time_s - correction) as f32;
            }
        }
    }
}

fn drop_picks_beyond(quake: &mut Quake, site: &Site, from: Point, limit_km: f64) {
    let far =
        quake.observations.extract_if(.., |o| site.frame.distance(from, site.stations[o.station as usize]) > limit_km);
    quake.dropped.extend(far.map(|observation| (observation.pick, Dropped::TooDistant)));
}

/// Teleseismic stations in a bulletin must not take part even in the first search.
fn drop_stations_off_the_map(quake: &mut Quake, site: &Site) {
    drop_picks_beyond(quake, site, Point::default(), MAX_DISTANCE_KM);
}

fn drop_distant_picks(quake: &mut Quake, site: &Site, selection: &Selection) {
    drop_picks_beyond(quake, site, quake.first.point, selection.max_distance_km);
}

/// Why an event has too few picks or stations to be located; `None` if it has enough.
pub fn count_status(quake: &Quake, selection: &Selection) -> Option<Status> {
    let mut stations: Vec<u32> = quake.observations.iter().map(|observation| observation.station).collect();
    stations.sort_unstable();
    stations.dedup();
    let few_picks = (quake.observations.len() < selection.min_picks).then_some(Status::TooFewPicks);
    few_picks.or((stations.len() < 3).then_some(Status::TooFewStations))
}

/// Why a located event is not usable; `None` if it is.
pub fn place_status(quake: &Quake, site: &Site, selection: &Selection) -> Option<Status> {
    let near = |station: u32| {
        site.frame.distance(quake.hypocentre.point, site.stations[station as usize]) <= selection.max_nearest_station_km
    };
    if !quake.picks_agree() {
        Some(Status::PicksDisagree)
    } else if !quake.used().any(|observation| near(observation.station)) {
        Some(Status::TooFar)
    } else {
        (quake.gap(&site.stations) > selection.max_gap_deg).then_some(Status::GapTooWide)
    }
}

/// Collective: an error that counts the events by status, if none of them is usable.
pub fn ensure_some_event(world: &World, quakes: &[Quake]) -> Result<()> {
    let mut counts = [0u64; Status::ALL.len()];
    quakes.iter().for_each(|quake| counts[quake.status as usize] += 1);
    world.sum(&mut counts);
    let counts: BTreeMap<Status, u64> = Status::ALL.into_iter().zip(counts).filter(|(_, count)| *count > 0).collect();
    let reasons: Vec<String> = counts.iter().map(|(status, count)| format!("{count} {}", status.name())).collect();
    ensure!(
        counts.keys().any(|status| status.is_inverted()),
        "no usable event ({}): check the picks against the station list, or loosen the [selection] settings",
        reasons.join(", ")
    );
    Ok(())
}
