//! First locations in the 1-D model, and the selection of events and picks that follows from them.

use std::collections::BTreeMap;

use super::search::GridSearch;
use super::{Dropped, Earthquake, Effort, Hypocentre, Locator, Noise, Selection, Status, StudyArea};
use crate::catalog::Route;
use crate::cluster::World;
use crate::error::{Result, ensure};
use crate::geo::Point;
use crate::ray::{MAX_DISTANCE_KM, RayModel, Request, Tracer};

/// Collective: locates every event from its picks alone, and gives each a status that says whether it is usable. Shots
/// keep their known position and time.
///
/// Returns the scatter of the residuals. It is an error if no usable event is left. `progress` is told how many events
/// have been searched for.
pub fn first_locations(
    world: &World,
    mut locator: Locator,
    medium: &RayModel,
    earthquakes: &mut [Earthquake],
    mut progress: impl FnMut(usize),
) -> Result<Noise> {
    let Locator { area, selection, corrections, .. } = locator;
    let mut search = GridSearch::new(area, medium);
    for (done, earthquake) in earthquakes.iter_mut().enumerate() {
        drop_stations_off_the_map(earthquake, area);
        match earthquake.event.position.filter(|_| earthquake.status == Status::Shot) {
            Some(position) => earthquake.hypocentre.point = area.frame.project(position),
            None => {
                earthquake.status = count_status(earthquake, selection).unwrap_or(earthquake.status);
                if earthquake.status.has_hypocentre() {
                    earthquake.hypocentre = search.locate(earthquake, corrections);
                }
            }
        }
        progress(done + 1);
    }

    // The weights depend on the scatter of the residuals, and the scatter on the hypocentres, so they improve in turn.
    let mut tracer = Tracer::layered(medium);
    for effort in [Effort::NONE, Effort::QUICK, Effort::FULL] {
        locator.relocate(&mut tracer, earthquakes, effort, |_| ());
        locator.noise = locator.noise.measure(world, earthquakes);
    }
    for earthquake in earthquakes.iter_mut().filter(|earthquake| earthquake.status.has_hypocentre()) {
        earthquake.first = earthquake.hypocentre;
        drop_distant_picks(earthquake, area, selection);
        locator.noise.weigh(earthquake, selection);
        if earthquake.status != Status::Shot {
            earthquake.status = count_status(earthquake, selection)
                .or(place_status(earthquake, area, selection))
                .unwrap_or(earthquake.status);
        }
    }
    ensure_some_event(world, earthquakes)?;
    restore_selection(&locator, medium, earthquakes);
    Ok(locator.noise)
}

/// Recomputes what a checkpoint does not hold, from each event's status and first hypocentre: which picks are too
/// distant, and the residuals in the 1-D model. The locator must have the starting station corrections.
///
/// Which phase a pick is may change later, so its residual is that of the nearer of the phases that it could be.
pub fn restore_selection(locator: &Locator, medium: &RayModel, earthquakes: &mut [Earthquake]) {
    let mut tracer = Tracer::layered(medium);
    let mut requests = Vec::new();
    for earthquake in earthquakes {
        drop_stations_off_the_map(earthquake, locator.area);
        if earthquake.first != Hypocentre::default() {
            drop_distant_picks(earthquake, locator.area, locator.selection);
        }
        if earthquake.status.has_hypocentre() {
            requests.clear();
            let Hypocentre { point, time_s } = earthquake.first;
            for pick in earthquake.usable() {
                let route = if pick.label == Route::Reflected { Route::Reflected } else { Route::First };
                requests.push(Request { route, ..pick.request(point) });
            }
            let arrivals = tracer.trace(&requests).to_vec();
            for (pick, arrival) in earthquake.usable_mut().zip(arrivals) {
                let travel_time_s = pick.time_s - time_s - locator.corrections[pick.station as usize][pick.wave];
                let mut residual_s = travel_time_s - arrival.time_s;
                if arrival.route == Route::Mantle && residual_s > 0.0 {
                    let in_crust = tracer.trace(&[Request { route: Route::Crust, ..pick.request(point) }])[0];
                    let later_s = travel_time_s - in_crust.time_s;
                    residual_s = if later_s.abs() < residual_s { later_s } else { residual_s };
                }
                pick.first_residual_s = residual_s as f32;
            }
        }
    }
}

fn drop_picks_beyond(earthquake: &mut Earthquake, area: &StudyArea, from: Point, limit_km: f64) {
    for picks in [&mut earthquake.observations, &mut earthquake.spare] {
        let far = picks.extract_if(.., |o| area.frame.distance(from, area.stations[o.station as usize]) > limit_km);
        earthquake.dropped.extend(far.map(|observation| (observation.pick, Dropped::TooDistant)));
    }
}

/// Teleseismic stations in a bulletin must not take part even in the first search.
fn drop_stations_off_the_map(earthquake: &mut Earthquake, area: &StudyArea) {
    drop_picks_beyond(earthquake, area, Point::default(), MAX_DISTANCE_KM);
}

fn drop_distant_picks(earthquake: &mut Earthquake, area: &StudyArea, selection: &Selection) {
    drop_picks_beyond(earthquake, area, earthquake.first.point, selection.max_distance_km);
}

/// Why an event has too few picks or stations to be located; `None` if it has enough.
pub fn count_status(earthquake: &Earthquake, selection: &Selection) -> Option<Status> {
    let mut stations: Vec<u32> = earthquake.observations.iter().map(|observation| observation.station).collect();
    stations.sort_unstable();
    stations.dedup();
    let few_picks = (earthquake.observations.len() < selection.min_picks).then_some(Status::TooFewPicks);
    few_picks.or((stations.len() < 3).then_some(Status::TooFewStations))
}

/// Why a located event is not usable; `None` if it is.
pub fn place_status(earthquake: &Earthquake, area: &StudyArea, selection: &Selection) -> Option<Status> {
    let near = |station: u32| {
        area.frame.distance(earthquake.hypocentre.point, area.stations[station as usize])
            <= selection.max_nearest_station_km
    };
    if !earthquake.picks_agree() {
        Some(Status::PicksDisagree)
    } else if !earthquake.used().any(|observation| near(observation.station)) {
        Some(Status::TooFar)
    } else {
        (earthquake.gap(&area.stations) > selection.max_gap_deg).then_some(Status::GapTooWide)
    }
}

/// Collective: an error that counts the events by status, if none of them is usable.
pub fn ensure_some_event(world: &World, earthquakes: &[Earthquake]) -> Result<()> {
    let mut counts = [0u64; Status::ALL.len()];
    earthquakes.iter().for_each(|earthquake| counts[earthquake.status as usize] += 1);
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
