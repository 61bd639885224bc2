//! A 1-D model for other methods to start from, found from the picks alone.

use super::fit::{Fit, Inverter};
use super::{Layering, Prior, Settings, Shape, thinned};
use crate::catalog::Network;
use crate::cluster::World;
use crate::error::{Error, Result};
use crate::locate::{Earthquake, LocationSettings, Locator, Noise, Selection, StudyArea, first_locations};
use crate::model::{Profile, ProfileRow, Topography};
use crate::relocation::check::Wadati;
use crate::stats::significant;

/// About so many events shape an optimised model, and so many judge a trial model.
const EVENTS: [usize; 2] = [1500, 250];
/// The depths of a trial model's nodes, in units of the depth that the longer rays reach.
const NODES: [f64; 12] = [0.0, 0.08, 0.17, 0.27, 0.37, 0.48, 0.6, 0.75, 0.95, 1.25, 1.8, 3.0];
/// Trial velocities at the surface and at that depth, in units of the apparent velocity.
const TRIALS: [[f64; 2]; 3] = [[0.95, 1.1], [0.75, 1.2], [0.5, 1.3]];
/// No trial is faster than the uppermost mantle.
const FASTEST_VP: f64 = 8.2;
const USUAL_RATIO: f64 = 1.73;

/// Collective: a gradient model from the picks alone. Vp/Vs comes from a Wadati fit and the scale of Vp from apparent
/// velocities between stations; the best of a few trial shapes is then fitted to more events.
/// `earthquakes` are this rank's events before any location. The result is the same on any number of ranks.
pub fn starting_profile(
    world: &World,
    network: &Network,
    topography: Option<&Topography>,
    earthquakes: &[Earthquake],
    selection: &Selection,
    location: &LocationSettings,
) -> Result<Profile> {
    let area = StudyArea::new(world, network, earthquakes, topography.cloned(), &mut location.clone())?;
    let many = thinned(world, earthquakes, EVENTS[0]);
    let few = thinned(world, earthquakes, EVENTS[1]);
    let ratio = Wadati::of_earthquakes(world, &many).map(|fit| fit.vp_vs).filter(|ratio| (1.4..=3.5).contains(ratio));
    let ratio = ratio.unwrap_or(USUAL_RATIO);
    let (vp, reach_km) = apparent_velocity(world, &area, &few, ratio)
        .ok_or_else(|| Error::new("too few picks to find a starting model: give one with --model"))?;
    let trials = TRIALS.map(|factors| {
        let start = trial(area.ground.depths()[0], reach_km / 4.0, factors.map(|factor| factor * vp), ratio);
        let settings = Settings { iterations: 8, ..settings(selection, &start) };
        let fit = fitted(world, &area, network, &settings, [&start, &start], &few)?;
        // An event that the trial has lost counts as fitting badly.
        let sizes = fit.earthquakes.iter().flat_map(|earthquake| {
            earthquake
                .observations
                .iter()
                .map(|o| if earthquake.status.is_inverted() { o.residual_s.abs() } else { 1e3 })
        });
        let closeness: Vec<f64> = sizes.map(|size| (size + 0.002 * reach_km / vp).ln()).collect();
        Ok((world.exact_sum(&closeness), fit.profile))
    });
    let best = trials.iter().flatten().min_by(|a, b| a.0.total_cmp(&b.0)).cloned();
    let (_, profile) = best.map_or_else(|| trials[0].clone(), Ok::<_, Error>)?;

    // Events that a poor start has put into a false minimum are searched for again in the better model.
    let start = Layering::of(&profile);
    let settings = settings(selection, &start);
    let rough =
        fitted(world, &area, network, &Settings { iterations: 6, ..settings.clone() }, [&start, &start], &many)?;
    let fit = fitted(world, &area, network, &settings, [&start, &rough.layering], &many)?;
    let rounded = |row: &ProfileRow| ProfileRow { vp: significant(row.vp, 4), vs: significant(row.vs, 4), ..*row };
    Profile::new(fit.profile.rows().iter().map(rounded).collect())
}

/// The level of the whole model is left to the data; its shape is expected to be about right.
fn settings(selection: &Selection, start: &Layering) -> Settings {
    let prior = Prior { vp_percent: 50.0, vp_vs_percent: 5.0, neighbour_percent: 3.0, ..Prior::default() };
    let mut settings =
        Settings { iterations: 15, tolerance: 1e-3, selection: selection.clone(), prior, ..Settings::default() };
    settings.weights.measured = true;
    settings.layers.low_velocity = Some(start.has_low_velocity());
    settings
}

/// Collective: locates the events in the model `from` and iterates, with the prior centred on `centre`.
fn fitted(
    world: &World,
    area: &StudyArea,
    network: &Network,
    settings: &Settings,
    [centre, from]: [&Layering; 2],
    earthquakes: &[Earthquake],
) -> Result<Fit> {
    let profile = from.profile()?;
    let corrections = network.corrections();
    let mut earthquakes = earthquakes.to_vec();
    let locator = Locator { area, selection: &settings.selection, noise: Noise::UNKNOWN, corrections: &corrections };
    let noise = first_locations(world, locator, &area.medium(&profile), &mut earthquakes, |_| ())?;
    let mut fit = Fit { layering: from.clone(), profile, corrections, noise, earthquakes };
    let inverter = Inverter::new(world, area, settings, &fit, None)?.centred_on(centre);
    inverter.reweigh(&mut fit);
    inverter.run(&mut fit, |_| ());
    Ok(fit)
}

/// Collective: a typical Vp, and the width of a large event's network in km. A wave crosses between two stations no
/// more slowly than it travels, and just that slowly if they are in line with the source.
fn apparent_velocity(world: &World, area: &StudyArea, earthquakes: &[Earthquake], ratio: f64) -> Option<(f64, f64)> {
    let mut slownesses = Vec::new();
    let mut widths = Vec::new();
    for picks in earthquakes.iter().flat_map(|earthquake| earthquake.observations.chunk_by(|a, b| a.wave == b.wave)) {
        let Some(first) = picks.iter().min_by(|a, b| a.time_s.total_cmp(&b.time_s)) else { continue };
        for pick in picks {
            let km = area.frame.distance(area.stations[first.station as usize], area.stations[pick.station as usize]);
            if km > 0.01 * area.aperture_km {
                slownesses.push((pick.time_s - first.time_s) / (km * [1.0, ratio][pick.wave]));
                widths.push(km);
            }
        }
    }
    Some(((1.0 / world.quantile(&slownesses, 0.85)?).clamp(0.5, 7.0), world.quantile(&widths, 0.95)?))
}

/// Velocity grows with the root of depth, through `velocities` at the top and `depth_km` below it.
fn trial(top_km: f64, depth_km: f64, [surface, deep]: [f64; 2], ratio: f64) -> Layering {
    let depth_km = depth_km.min(60.0);
    let unit = 10f64.powf((0.05 * depth_km).log10().floor()).min(0.1);
    let row = |node: f64| {
        let vp = (surface + (deep - surface) * node.min(1.6).sqrt()).min(FASTEST_VP);
        ProfileRow { depth_km: ((top_km + node * depth_km) / unit).floor() / unit.recip().round(), vp, vs: vp / ratio }
    };
    Layering { shape: Shape::Gradient, rows: NODES.map(row).into() }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::catalog::{Event, Pick, Station, Wave};
    use crate::geo::{Frame, Point};
    use crate::random::{generator, normal};
    use crate::ray::{RayModel, Request, Tracer};
    use crate::testing::profile;

    const TRUTH: [(f64, f64); 4] = [(0.0, 4.6), (6.0, 5.7), (20.0, 6.5), (300.0, 8.4)];

    fn study() -> (Network, Vec<Earthquake>) {
        let frame = Frame::new(40.0, 20.0);
        let mut random = generator(1, "test", 0);
        let mut place = |km: f64, z: f64| Point { x: km * normal(&mut random), y: km * normal(&mut random), z };
        let points: Vec<Point> = (0..12).map(|_| place(30.0, 0.0)).collect();
        let stations = points
            .iter()
            .map(|&point| frame.position(point))
            .map(|at| Station::new("S", at.latitude, at.longitude, 0.0));
        let network = Network { stations: stations.collect(), ..Network::default() };
        let medium = RayModel::new(frame, &profile(&TRUTH), points, 0.0, 100.0);
        let earthquakes = (0..60).map(|number| {
            let source = place(15.0, 2.0 + 0.25 * number as f64);
            let requests: Vec<Request> =
                (0..12).flat_map(|station| Wave::BOTH.map(|wave| Request::first(source, station, wave))).collect();
            let mut tracer = Tracer::layered(&medium);
            let picks = requests.iter().zip(tracer.trace(&requests)).map(|(request, arrival)| {
                Pick::new(request.station, request.wave.into(), arrival.time_s + place(0.01, 0.0).x)
            });
            Earthquake::new(number, Event { picks: picks.collect(), ..Event::default() }, &network)
        });
        let earthquakes = earthquakes.collect();
        (network, earthquakes)
    }

    fn assert_near_truth(found: &Profile, tolerance: f64) {
        for (wave, depth_km) in Wave::BOTH.into_iter().flat_map(|wave| [4.0, 9.0, 15.0].map(|depth| (wave, depth))) {
            let error = found.velocity(wave, depth_km) / profile(&TRUTH).velocity(wave, depth_km) - 1.0;
            assert!(error.abs() < tolerance, "{wave:?} at {depth_km} km is off by {error}");
        }
    }

    #[test]
    fn the_picks_alone_give_a_start() {
        let (network, earthquakes) = study();
        let found =
            starting_profile(&World::solo(), &network, None, &earthquakes, &Selection::default(), &Default::default());
        assert_near_truth(&found.unwrap(), 0.02);
    }
}
