//! Location against closed forms. In a uniform Earth every ray is a straight chord, so picks need no ray tracer.

use nalgebra::{Matrix4, Vector4};
use proptest::prelude::*;

use super::*;
use crate::catalog::{Event, Network, Pick, Station, Wave};
use crate::cluster::World;
use crate::geo::{EARTH_RADIUS_KM, Frame, Geodesic, Point, Position};
use crate::random::{generator, normal};
use crate::testing::{profile, seeded};

const VELOCITIES: [f64; 2] = [6.0, 6.0 / 1.75];
const ORIGIN_TIME_S: f64 = 3.0;

fn position(x: f64, y: f64, z: f64) -> Position {
    Frame::new(45.0, 10.0).position(Point { x, y, z })
}

/// Twelve stations at sea level, on a spiral from 4 to 37 km around the centre.
fn network() -> Network {
    let station = |number: u32| {
        let radius = 4.0 + 3.0 * f64::from(number);
        let (sin, cos) = (2.4 * f64::from(number)).sin_cos();
        let place = position(radius * sin, radius * cos, 0.0);
        Station::new(format!("S{number}"), place.latitude, place.longitude, 0.0)
    };
    Network { stations: (0..12).map(station).collect(), unknown: vec!["UNLISTED".into()] }
}

/// The length of the straight line between two places.
fn chord_km(a: Position, b: Position) -> f64 {
    let half_angle = 0.5 * Geodesic::between(a, b).distance_km / EARTH_RADIUS_KM;
    let radii = (EARTH_RADIUS_KM - a.depth_km) * (EARTH_RADIUS_KM - b.depth_km);
    ((a.depth_km - b.depth_km).powi(2) + 4.0 * radii * half_angle.sin().powi(2)).sqrt()
}

/// A P and an S pick at every station. `error_s` gives each pick's error.
fn event(source: Position, mut error_s: impl FnMut(Wave) -> f64) -> Event {
    let mut picks = Vec::new();
    for (number, station) in (0..).zip(network().stations) {
        for wave in Wave::BOTH {
            let time_s = ORIGIN_TIME_S + chord_km(source, station.position) / VELOCITIES[wave] + error_s(wave);
            picks.push(Pick::new(number, wave.into(), time_s));
        }
    }
    Event { picks, ..Event::default() }
}

/// Sources under the network, each with picks whose errors are normal, with a standard deviation of 0.05 s for P and 0.1
/// s for S.
fn noisy_catalogue(count: u64) -> (Vec<Position>, Vec<Event>) {
    let one = |number| {
        let mut random = generator(1, "test", number);
        let source = position(6.0 * normal(&mut random), 6.0 * normal(&mut random), 12.0 + normal(&mut random));
        (source, event(source, |wave| [0.05, 0.1][wave] * normal(&mut random)))
    };
    (0..count).map(one).unzip()
}

struct Located {
    area: StudyArea,
    earthquakes: Vec<Earthquake>,
    noise: Noise,
}

impl Located {
    fn new(network: &Network, events: Vec<Event>, selection: &Selection) -> crate::error::Result<Self> {
        let world = World::solo();
        let mut earthquakes = Earthquake::from_events(&world, events, network);
        let area = StudyArea::new(&world, network, &earthquakes, None, &mut LocationSettings::default())?;
        let corrections = network.corrections();
        let locator = Locator { area: &area, selection, noise: Noise::UNKNOWN, corrections: &corrections };
        let medium = area.medium(&profile(&[(0.0, VELOCITIES[0])]));
        let noise = first_locations(&world, locator, &medium, &mut earthquakes, |_| ())?;
        Ok(Self { area, earthquakes, noise })
    }

    fn with_defaults(events: Vec<Event>) -> Self {
        Self::new(&network(), events, &Selection::default()).unwrap()
    }

    fn solution(&self, number: usize) -> EventSolution {
        EventSolution::new(&self.earthquakes[number], &self.area)
    }
}

proptest! {
    #![proptest_config(seeded(24))]

    #[test]
    fn exact_picks_give_back_their_source(x in -40.0..40.0, y in -40.0..40.0, z in 3.0..40.0) {
        let source = position(x, y, z);
        let origin = Located::with_defaults(vec![event(source, |_| 0.0)]).solution(0).origin.unwrap();
        prop_assert!(chord_km(origin.position, source) < 0.02, "{:?}", origin.position);
        prop_assert!((origin.time_s - ORIGIN_TIME_S).abs() < 0.003);
    }

    #[test]
    fn a_blunder_is_named_and_moves_nothing(wrong in 0..24usize, size in 1.0..30.0f64, early: bool) {
        let source = position(3.0, -5.0, 11.0);
        let mut event = event(source, |_| 0.0);
        event.picks[wrong].time_s += if early { -size } else { size };
        let solution = Located::with_defaults(vec![event]).solution(0);
        prop_assert!(chord_km(solution.origin.unwrap().position, source) < 0.02);
        let outliers: Vec<usize> = (0..24).filter(|&pick| solution.picks[pick].status == PickStatus::Outlier).collect();
        prop_assert_eq!(outliers, [wrong]);
    }

    #[test]
    fn the_robust_weight_is_the_slope_of_the_loss_over_the_residual(sigmas in 0.1..30.0, tail in 1.0..1.5) {
        let noise = Noise { tail, ..Noise::UNKNOWN };
        let slope = (noise.loss(sigmas + 1e-5) - noise.loss(sigmas - 1e-5)) / 2e-5;
        prop_assert!((noise.robust_weight(sigmas) - slope / sigmas).abs() < 1e-7);
    }
}

#[test]
fn station_corrections_are_added_to_the_computed_times() {
    let source = position(-8.0, 2.0, 9.0);
    let mut network = network();
    let mut event = event(source, |_| 0.0);
    for pick in &mut event.picks {
        let delay_s = [0.03, 0.07][pick.phase.wave()] * f64::from(pick.station);
        network.stations[pick.station as usize].corrections[pick.phase.wave()] = delay_s;
        pick.time_s += delay_s;
    }
    let origin = Located::new(&network, vec![event], &Selection::default()).unwrap().solution(0).origin.unwrap();
    assert!(chord_km(origin.position, source) < 0.02 && origin.rms_s < 0.001);
}

#[test]
fn the_noise_is_measured_and_the_ellipsoids_hold_two_thirds_of_the_sources() {
    let (sources, events) = noisy_catalogue(400);
    let located = Located::with_defaults(events);
    let [p, s] = located.noise.sigma_s;
    assert!((p / 0.05 - 1.0).abs() < 0.06 && (s / 0.1 - 1.0).abs() < 0.06, "{p} {s}");

    let is_inside = |(number, source): &(usize, &Position)| {
        let origin = located.solution(*number).origin.unwrap();
        let miss = Frame::new(origin.position.latitude, origin.position.longitude).project(**source);
        let miss = [miss.x, miss.y, miss.z - origin.position.depth_km];
        let along_axis = |[length_km, azimuth, plunge]: [f64; 3]| {
            let azimuth = azimuth.to_radians();
            let plunge = plunge.to_radians();
            let horizontal = miss[0] * azimuth.sin() + miss[1] * azimuth.cos();
            ((horizontal * plunge.cos() + miss[2] * plunge.sin()) / length_km).powi(2)
        };
        origin.errors.ellipsoid().map(along_axis).iter().sum::<f64>() <= 1.0
    };
    // 68.3% of 400 is 273, with a standard deviation of 9.
    let inside = sources.iter().enumerate().filter(is_inside).count();
    assert!((245..=301).contains(&inside), "{inside}");
}

#[test]
fn the_covariance_is_that_of_straight_rays() {
    let located = Located::with_defaults(noisy_catalogue(20).1);
    let earthquake = &located.earthquakes[0];
    let source = earthquake.hypocentre.point;
    let mut normal = Matrix4::zeros();
    for pick in earthquake.used() {
        let station = located.area.stations[pick.station as usize];
        let per_km = 1.0 / (VELOCITIES[pick.wave] * source.separation(station));
        let row = Vector4::new(source.x - station.x, source.y - station.y, source.z - station.z, 1.0 / per_km) * per_km;
        normal += row * row.transpose() * pick.row_weight().powi(2);
    }
    let expected = normal.try_inverse().unwrap().diagonal().map(f64::sqrt);
    let errors = located.solution(0).origin.unwrap().errors;
    for (found, expected) in errors.sigmas_km().into_iter().chain([errors.time_s]).zip(&expected) {
        assert!((found / expected - 1.0).abs() < 0.01, "{found} against {expected}");
    }
    // The leverages add up to the number of unknowns.
    assert!((earthquake.observations.iter().map(|pick| pick.leverage).sum::<f32>() - 4.0).abs() < 1e-3);
}

#[test]
fn every_pick_and_event_that_is_left_out_has_its_reason() {
    let whole = event(position(0.0, 0.0, 10.0), |_| 0.0);
    let mut flawed = whole.clone();
    flawed.picks[0].weight = 0.0;
    flawed.picks[1].station = 12;
    flawed.picks.push(Pick { time_s: flawed.picks[2].time_s + 0.5, ..flawed.picks[2] });
    let first_picks = |count: usize| Event { picks: whole.picks[..count].to_vec(), ..Event::default() };
    let outside = event(position(34.0, 0.0, 10.0), |_| 0.0);
    let selection = Selection { min_picks: 4, max_gap_deg: 150.0, max_distance_km: 35.5, ..Selection::default() };
    let located = Located::new(&network(), vec![flawed, first_picks(3), first_picks(4), outside], &selection).unwrap();

    let statuses = [0, 1, 2, 3].map(|number| located.solution(number).status);
    assert_eq!(statuses, [Status::Located, Status::TooFewPicks, Status::TooFewStations, Status::GapTooWide]);
    let picks = located.solution(0).picks;
    use PickStatus::{Repeated, TooDistant, UnknownStation, Used, ZeroWeight};
    assert_eq!(
        [0, 1, 2, 22, 24].map(|pick| picks[pick].status),
        [ZeroWeight, UnknownStation, Used, TooDistant, Repeated]
    );

    let error = Located::new(&network(), vec![first_picks(3)], &selection).err().unwrap();
    assert!(error.to_string().contains("no usable event (1 too_few_picks)"), "{error}");
}

#[test]
fn a_source_stays_below_the_ground() {
    // These picks come from 2 km above the stations. Their mirror image, 2 km below, fits them as well.
    let origin = Located::with_defaults(vec![event(position(2.0, 1.0, -2.0), |_| 0.0)]).solution(0).origin.unwrap();
    assert!((origin.position.depth_km - 2.0).abs() < 0.1, "{:?}", origin.position);
}

#[test]
fn pairs_join_near_events_and_hold_the_differences_of_their_picks() {
    let sources = [position(0.0, 0.0, 10.0), position(25.0, 0.0, 10.0), position(1.0, 0.0, 10.0)];
    let events = sources.map(|source| event(source, |_| 0.0));
    let located = Located::with_defaults(events.to_vec());
    let mut settings = PairSettings { max_separation_km: Some(5.0), ..PairSettings::default() };
    let pairs = catalogue_pairs(&World::solo(), &located.area, &located.earthquakes, &mut settings);
    assert_eq!(pairs.iter().map(|pair| (pair.events, pair.differences.len())).collect::<Vec<_>>(), [([0, 2], 24)]);
    for difference in &pairs[0].differences {
        let pick = 2 * difference.station as usize + difference.wave as usize;
        assert!((difference.time_s - (events[0].picks[pick].time_s - events[2].picks[pick].time_s)).abs() < 1e-9);
    }
}

/// The faults that are found after `spoil` has been given each pick of station 5, with its event's number.
fn faults_after(network: &Network, spoil: impl Fn(usize, &mut Pick)) -> Vec<Fault> {
    let mut events = noisy_catalogue(60).1;
    for (number, event) in events.iter_mut().enumerate() {
        event.picks.iter_mut().filter(|pick| pick.station == 5).for_each(|pick| spoil(number, pick));
    }
    let world = World::solo();
    let mut earthquakes = Earthquake::from_events(&world, events, network);
    let area = StudyArea::new(&world, network, &earthquakes, None, &mut LocationSettings::default()).unwrap();
    let corrections = network.corrections();
    let locator =
        Locator { area: &area, selection: &Selection::default(), noise: Noise::UNKNOWN, corrections: &corrections };
    let medium = area.medium(&profile(&[(0.0, VELOCITIES[0])]));
    screened_locations(&world, locator, &medium, Some(network), &mut earthquakes, |_| ()).unwrap().1
}

fn summaries(faults: Vec<Fault>) -> Vec<(u32, FaultKind, Option<[i64; 2]>)> {
    faults.into_iter().map(|fault| (fault.station, fault.kind, fault.period)).collect()
}

#[test]
fn slow_rock_under_a_station_is_no_fault() {
    assert_eq!(faults_after(&network(), |_, _| ()), []);
    assert_eq!(faults_after(&network(), |_, pick| pick.time_s += [0.5, 0.9][pick.phase.wave()]), []);
}

proptest! {
    #![proptest_config(seeded(6))]

    #[test]
    fn a_wrong_clock_is_found_at_its_station_alone(size in 0.7..20.0f64, early: bool, first in 0..20usize, count in 12..35usize) {
        let offset_s = if early { -size } else { size };
        let found = faults_after(&network(), |_, pick| pick.time_s += offset_s);
        prop_assert_eq!(summaries(found), [(5, FaultKind::WrongClock, None)]);
        let period = first..first + count;
        let found = faults_after(&network(), |event, pick| pick.time_s += f64::from(period.contains(&event)) * offset_s);
        prop_assert_eq!(summaries(found), [(5, FaultKind::WrongClock, Some([period.start as i64, period.end as i64 - 1]))]);
    }

    #[test]
    fn a_wrong_place_is_found(km in 12.0..60.0f64, turn in 0.0..6.2f64) {
        let mut network = network();
        let right = Frame::new(45.0, 10.0).project(network.stations[5].position);
        network.stations[5].position = position(right.x + km * turn.sin(), right.y + km * turn.cos(), 0.0);
        prop_assert_eq!(summaries(faults_after(&network, |_, _| ())), [(5, FaultKind::WrongPlace, None)]);
    }
}

#[test]
fn swapped_labels_are_found() {
    let found = faults_after(&network(), |_, pick| pick.phase = [Wave::S, Wave::P][pick.phase.wave()].into());
    assert_eq!(summaries(found), [(5, FaultKind::WrongPhases, None)]);
}

#[test]
fn errors_that_a_cluster_shares_are_measured_and_cost_it_weight() {
    // Forty clusters of ten events each. Half of each error's variance belongs to the cluster.
    let one = |number: u64| {
        let mut cluster = generator(1, "cluster", number / 10);
        let mut own = generator(1, "event", number);
        let source = position(4.0 * (number / 10 % 7) as f64 - 12.0, 4.0 * (number / 70) as f64 - 12.0, 10.0);
        event(source, |_| 0.002 * (normal(&mut cluster) + normal(&mut own)))
    };
    let mut earthquakes = Located::with_defaults((0..400).map(one).collect()).earthquakes;
    let shared = share_errors(&World::solo(), &mut earthquakes, 3.0, None);
    assert!((shared - 0.5).abs() < 0.06, "{shared}");
    let worth =
        crate::stats::median(earthquakes.iter().map(|event| event.observations[0].independence.into())).unwrap();
    assert!((worth - 1.0 / (1.0 + 9.0 * shared)).abs() < 1e-6, "{worth}");
}

#[test]
fn the_model_is_blamed_only_for_errors_that_neighbouring_rays_share() {
    let model_share = |events: Vec<Event>| {
        let mut located = Located::with_defaults(events);
        add_model_errors(&World::solo(), &located.area, &mut located.earthquakes)
    };
    let (sources, mut events) = noisy_catalogue(200);
    assert_eq!(model_share(events.clone()), 0.0);
    // Waves are 3% slower from north to south than from east to west.
    let stations = network().stations;
    for (event, source) in events.iter_mut().zip(sources) {
        for pick in &mut event.picks {
            let azimuth = Geodesic::between(source, stations[pick.station as usize].position).azimuth.to_radians();
            pick.time_s += 0.03 * (pick.time_s - ORIGIN_TIME_S) * (2.0 * azimuth).cos();
        }
    }
    let share = model_share(events);
    assert!(share > 0.5, "{share}");
}
