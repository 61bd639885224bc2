//! Known synthetic sources, recorded in counts by turned seismometers under noise, come back.

use super::greens::{AnelasticLayer, AnelasticModel, Greens, Pulse, Shape};
use super::*;
use crate::catalog::{Station, Time};
use crate::cluster::World;
use crate::geo::{Frame, Point, Position};
use crate::mechanism::{MomentTensor, Plane};
use crate::random::{generator, normal};
use crate::signal::{Band, Butterworth, Fourier, Motion, Orientation, Response, Stage, Trace};

const STEP_S: f64 = 0.5;
/// East and north of the epicentre, in km.
const STATIONS: [[f64; 2]; 6] =
    [[10.0, 42.0], [60.0, 25.0], [55.0, -62.0], [-8.0, -50.0], [-88.0, -30.0], [-50.0, 55.0]];

fn medium() -> AnelasticModel {
    let layer = |top_km, vp, vs, density| AnelasticLayer { top_km, vp, vs, density, q_factors: Some([500.0, 250.0]) };
    AnelasticModel::new(vec![layer(0.0, 4.6, 2.6, 2.4), layer(3.0, 6.1, 3.5, 2.7), layer(29.0, 7.9, 4.5, 3.3)], 1.0)
        .unwrap()
}

fn place([x, y]: [f64; 2], z: f64) -> Position {
    Frame::new(58.0, 179.8).position(Point { x, y, z })
}

fn event() -> Hypocentre {
    Hypocentre {
        name: "1".into(),
        time: Time::from_unix_microseconds(0),
        position: place([0.0; 2], 7.0),
        magnitude: None,
    }
}

fn settings() -> Settings {
    let mut settings = Settings { band_hz: Some([0.04, 0.1]), ..Settings::default() };
    settings.search.depths_km = Some(vec![2.0, 5.0, 8.0, 11.0, 14.0]);
    settings
}

fn source(depth_km: f64, time_s: f64, tensor: MomentTensor) -> Centroid {
    Centroid { position: place([0.0; 2], depth_km), time_s, tensor }
}

fn fault() -> MomentTensor {
    Plane::new(40.0, 55.0, -70.0).unwrap().tensor(2e15)
}

/// Ground velocity on Z and two horizontals turned by 25 degrees, from 150 s before the origin.
fn ground(sources: &[Centroid], pulse: Pulse) -> Vec<Trace> {
    let mut sums: Vec<Trace> = Vec::new();
    for Centroid { position, time_s, tensor } in sources {
        let stations = STATIONS.iter().zip(1..).map(|(&at, number)| Station {
            position: place(at, 0.0),
            ..Station::new(format!("S{number}"), 0.0, 0.0, 0.0)
        });
        let delay = time_s - 0.5 * pulse.duration_s;
        let synthesis = Synthesis {
            medium: medium(),
            event: Hypocentre { time: event().time.plus(delay), position: *position, ..event() },
            tensor: *tensor,
            pulse,
            receivers: stations.map(|station| Receiver::at(*position, &station)).collect(),
            motion: Motion::Velocity,
            times_s: [-150.1 - delay, 179.9 - delay],
            step_s: STEP_S,
            max_hz: 0.6,
        };
        let greens = Greens::compute(&World::solo(), synthesis.request().unwrap()).unwrap();
        let traces = synthesis.seismograms(&greens).flat_map(|[z, r, t]| {
            let [one, two] = [("BX1", 25.0), ("BX2", 115.0)].map(|(channel, azimuth)| {
                let (sin, cos) = (azimuth - r.orientation.unwrap().azimuth).to_radians().sin_cos();
                let mut trace = r.with_samples(
                    r.start,
                    STEP_S,
                    r.samples.iter().zip(&t.samples).map(|(r, t)| cos * r + sin * t).collect(),
                );
                trace.codes.channel = channel.into();
                Trace { orientation: Some(Orientation::horizontal(azimuth)), ..trace }
            });
            [z, one, two]
        });
        for (index, trace) in traces.enumerate() {
            match sums.get_mut(index) {
                Some(sum) => sum.samples.iter_mut().zip(&trace.samples).for_each(|(sum, part)| *sum += part),
                None => sums.push(trace),
            }
        }
    }
    sums
}

/// Adds white noise whose RMS in the band is `noise` times the signal's over 90 s, and records with a 30 s seismometer.
fn counts(mut traces: Vec<Trace>, noise: f64) -> Vec<Trace> {
    let in_band = |series: &[f64]| {
        let mut series = series.to_vec();
        Butterworth::new(Band::Between(0.04, 0.1), 4, STEP_S).unwrap().causal(&mut series);
        record::dot(&series, &series)
    };
    let signal = crate::stats::mean(traces.iter().map(|trace| in_band(&trace.samples))).unwrap() / 90.0;
    let stages = vec![Stage::Analogue { zeros: vec![[0.0; 2]; 2], poles: vec![[-0.148, 0.148], [-0.148, -0.148]] }];
    let response = Response { input: Motion::Velocity, gain: 8e8, stages };
    for (index, trace) in traces.iter_mut().enumerate() {
        let mut random = generator(1, "noise", index as u64);
        let white: Vec<f64> = trace.samples.iter().map(|_| normal(&mut random)).collect();
        let scale = noise * (signal * 330.0 / in_band(&white)).sqrt();
        trace.samples.iter_mut().zip(white).for_each(|(sample, white)| *sample += scale * white);
        // Extended at its last value and faded, so that a ramp does not wrap round.
        let count = trace.samples.len();
        let last = trace.samples[trace.samples.len() - 1];
        trace.samples.extend((0..count).map(|at| last * (1.0 - at as f64 / count as f64)));
        Fourier::filter(&mut trace.samples, STEP_S, |hz| response.at(hz, Motion::Velocity));
        trace.samples = trace.samples[..count].iter().map(|sample| (sample + 5000.0).round()).collect();
        trace.response = Some(response.clone());
        trace.motion = None;
    }
    traces
}

fn solve(traces: Vec<Trace>, settings: &Settings) -> Solution {
    let world = World::solo();
    let event = event();
    let medium = medium();
    settings.check().unwrap();
    let plan = Plan::new(&event, &medium, settings).unwrap();
    let data = prepare(&world, &plan, traces).unwrap();
    invert(&world, &plan, &Greens::compute(&world, plan.request(&data).unwrap()).unwrap(), data).unwrap()
}

/// `tolerance` is on the norm of the tensors' difference, over that of the true one.
#[track_caller]
fn assert_recovered(found: &Centroid, truth: &Centroid, tolerance: f64) {
    let error = (found.tensor.matrix() - truth.tensor.matrix()).norm() / truth.tensor.matrix().norm();
    println!(
        "tensor error {error:.3}, Mw error {:.3}, shares {:?}",
        found.tensor.mw() - truth.tensor.mw(),
        found.tensor.shares()
    );
    assert!(error < tolerance, "{error}: {found:?}");
    assert!(
        (found.time_s - truth.time_s).abs() <= 0.26 && found.position.depth_km == truth.position.depth_km,
        "{found:?}"
    );
}

#[test]
fn without_noise_data_and_synthetics_agree_under_every_way_of_filtering() {
    let truth = source(8.0, 1.0, fault());
    let pulse = Pulse { shape: Shape::Triangle, duration_s: 5.0 };
    let traces = counts(ground(&[truth], pulse), 0.0);
    let mut other = Settings { pulse, mode: Mode::Dc, ..settings() };
    other.data.zero_phase = true;
    other.data.motion = Measure::Velocity;
    other.data.components = settings::Components::Zne;
    other.station.insert("s2:N".into(), settings::Override { weight: Some(2.0), band_hz: Some([0.03, 0.06]) });
    for settings in [Settings { pulse, ..settings() }, other] {
        let solution = solve(traces.clone(), &settings);
        assert_recovered(&solution.centroid, &truth, 0.005);
        assert!(
            solution.variance_reduction() > 99.98 && solution.data.left_out().is_empty(),
            "{}",
            solution.variance_reduction()
        );
        assert_eq!(
            solution.data.records.iter().filter(|record| record.band_hz[1] == 0.06).count(),
            settings.station.len()
        );
        assert!(solution.jackknife.len() == 6 && solution.jackknife.iter().all(|turn| turn.kagan_deg < 0.5));
    }
}

#[test]
fn a_double_couple_a_clvd_and_an_explosion_come_back_under_noise() {
    let axis = crate::mechanism::Axis { trend: 70.0, plunge: 30.0 }.vector();
    let clvd =
        MomentTensor::from_matrix(&(1e15 * (3.0 * axis * axis.transpose() - crate::mechanism::Matrix::identity())));
    let explosion = MomentTensor::from_rtp([2e15, 2e15, 2e15, 0.0, 0.0, 0.0]);
    for truth in [source(11.0, -1.0, fault()), source(8.0, 0.5, clvd), source(5.0, 0.0, explosion)] {
        assert_recovered(&solve(counts(ground(&[truth], Pulse::default()), 0.2), &settings()).centroid, &truth, 0.15);
    }
}

#[test]
fn two_overlapping_subevents_come_apart_under_noise() {
    let truths = [source(5.0, 0.0, fault()), source(11.0, 9.0, Plane::new(120.0, 80.0, 10.0).unwrap().tensor(1.5e15))];
    let mut solution = solve(counts(ground(&truths, Pulse::default()), 0.2), &Settings { subevents: 2, ..settings() });
    solution.subevents.sort_by(|a, b| a.time_s.total_cmp(&b.time_s));
    solution.subevents.iter().zip(&truths).for_each(|(found, truth)| assert_recovered(found, truth, 0.2));
}

#[test]
fn a_moved_centroid_and_a_late_station_are_found() {
    let truth = Centroid { position: place([4.0, -4.0], 8.0), ..source(8.0, 0.0, fault()) };
    let mut traces = counts(ground(&[truth], Pulse::default()), 0.05);
    let mut settings = settings();
    traces[6..9].iter_mut().for_each(|trace| trace.start = trace.start.plus(0.75));
    settings.search.radius_km = 8.0;
    settings.search.depths_km = Some(vec![5.0, 8.0, 11.0]);
    let solution = solve(traces, &settings);
    assert_recovered(&solution.centroid, &truth, 0.05);
    assert!(crate::geo::Geodesic::between(solution.centroid.position, truth.position).distance_km < 0.01);
    for (site, shift) in solution.data.sites.iter().zip(&solution.shifts_s) {
        assert_eq!(*shift, if site.codes.station == "S3" { 0.75 } else { 0.0 });
    }
}

#[test]
fn spoilt_components_are_left_out_and_named() {
    let truth = source(8.0, 0.0, fault());
    let mut traces = ground(&[truth], Pulse::default());
    let mut random = generator(2, "storm", 0);
    let peak = crate::stats::range(traces[0].samples.iter().copied())[1];
    traces[1].samples.iter_mut().skip(326).zip(0..).for_each(|(sample, at)| *sample += 0.1 * peak * f64::from(at));
    traces = counts(traces, 0.05);
    traces[3].samples.iter_mut().for_each(|sample| *sample = -*sample);
    traces[6].samples.iter_mut().for_each(|sample| *sample *= 20.0);
    traces[9].samples.fill(12.0);
    traces[12].samples.iter_mut().for_each(|sample| *sample += (2e9 * peak * normal(&mut random)).round());
    traces[16].response = None;
    let solution = solve(traces, &settings());
    let mut found: Vec<String> = solution
        .data
        .left_out()
        .iter()
        .map(|(name, reason)| format!("{name} {}", reason.split(':').next().unwrap()))
        .collect();
    found.sort();
    let expected = [
        ".S1..BX1 disturbed",
        ".S2..BXZ ill-fitting",
        ".S3..BXZ ill-fitting",
        ".S4..BXZ dead channel",
        ".S5..BXZ noisy",
        ".S6..BX1 no response",
    ];
    assert_eq!(found, expected);
    assert_recovered(&solution.centroid, &truth, 0.05);
}
