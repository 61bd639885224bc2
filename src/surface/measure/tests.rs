//! Delays from synthetic dispersed records, whose phases are known in closed form.

use super::*;
use crate::random::{generator, normal};
use crate::signal::{Codes, Complex, Fourier, Motion, Response, Stage};

/// The phase slowness on the way to the array, and within it: 5% slower than ak135 at 20 s.
fn slowness(hz: f64, inside: bool) -> f64 {
    let period_s = hz.recip().min(500.0);
    let crust = if inside { 0.62 } else { 0.4 };
    1.0 / (3.85 + 0.0035 * period_s - crust * (-(period_s / 34.0).powi(2)).exp())
}

fn earthquake() -> Teleseism {
    Teleseism { name: "E".into(), time: Time::from_unix_microseconds(0), position: Position::default() }
}

fn place(station: u64) -> Position {
    Position { latitude: 0.6 * (station % 3) as f64, longitude: 80.0 + 0.33 * station as f64, depth_km: 0.0 }
}

fn time_s(station: u64, hz: f64) -> f64 {
    let distance_km = Geodesic::between(earthquake().position, place(station)).distance_km;
    8800.0 * slowness(hz, false) + (distance_km - 8800.0) * slowness(hz, true)
}

/// The fundamental mode, an overtone at 4.6 km/s with half its amplitude, and noise; through a sensor if there is one.
fn record(seed: u64, station: u64, signal: f64, sensor: Option<Response>) -> Trace {
    let fourier = Fourier::new(4096);
    let mut random = generator(seed, "noise", station);
    let distance_km = Geodesic::between(earthquake().position, place(station)).distance_km;
    let spectrum = fourier.frequencies(1.5).map(|hz| {
        let modes = Complex::cis(-TAU * hz * time_s(station, hz)) + 0.5 * Complex::cis(-TAU * hz * distance_km / 4.6);
        let ground = signal * modes + 0.01 * Complex::new(normal(&mut random), normal(&mut random));
        let gain = sensor.as_ref().filter(|_| hz > 0.0).map_or(Complex::ONE, |own| own.at(hz, Motion::Velocity));
        ground * gain * (-((hz * 55.0).ln() / 1.2).powi(2)).exp()
    });
    let trace = Trace::new(
        Codes::new("XX", &format!("S{station}"), "", "LHZ"),
        earthquake().time,
        1.5,
        fourier.inverse(spectrum.collect()),
    );
    Trace {
        station: Some(place(station)),
        motion: sensor.is_none().then_some(Motion::Velocity),
        response: sensor,
        ..trace
    }
}

fn measured(traces: Vec<Trace>) -> Measured {
    let ak135 = crate::formats::surface::read_layers("ak135".as_ref()).unwrap();
    measure(&earthquake(), traces, &Expected::of(&ak135).unwrap(), &Settings::default())
}

/// The RMS and the largest error of the delays that are kept at each period.
fn errors(delays: &Delays) -> Vec<(f64, f64)> {
    let number = |station: usize| delays.stations[station].name[4..].parse().unwrap();
    let of_row = |row: &PeriodDelays| {
        let time = |station| time_s(number(station), row.period_s.recip());
        let kept = row.measurements.iter().enumerate().filter(|own| own.1.verdict == Verdict::Kept);
        let errors: Vec<f64> =
            kept.map(|(station, own)| (own.delay_s - time(station) + time(delays.reference)).abs()).collect();
        (crate::stats::mean(errors.iter().map(|error| error * error)).unwrap().sqrt(), crate::stats::range(errors)[1])
    };
    delays.periods.iter().map(of_row).collect()
}

#[test]
fn delays_over_many_cycles_are_right_despite_noise_an_overtone_and_unlike_sensors() {
    let corner = TAU / 60.0 * 0.707;
    let stage = Stage::Analogue { zeros: vec![[0.0; 2]; 2], poles: vec![[-corner, corner], [-corner, -corner]] };
    let sensor = Response { input: Motion::Velocity, gain: 800.0, stages: vec![stage] };
    // The reference station's noise is in all of an event's delays, so one event says little of the scatter.
    let events = [1, 2, 3, 4].map(|seed| {
        let records = (0..30).map(|station| record(seed, station, 1.0, (station % 4 == 1).then(|| sensor.clone())));
        let delays = measured(records.collect()).delays.unwrap();
        assert!(delays.periods.iter().flat_map(|row| &row.measurements).all(|own| own.verdict == Verdict::Kept));
        assert_eq!((delays.reference, delays.periods.len()), (0, 20));
        assert!((delays.periods[0].plane.unwrap().velocity * slowness(0.05, true) - 1.0).abs() < 1e-3);
        errors(&delays)
    });
    let rms = |period: usize| crate::stats::mean(events.iter().map(|own| own[period].0.powi(2))).unwrap().sqrt();
    let errors: Vec<f64> = (0..20).map(rms).collect();
    println!("{errors:.2?}");
    assert!(errors.iter().all(|&rms| rms < 0.3), "{errors:.2?}");
}

#[test]
fn records_of_noise_or_of_the_wrong_polarity_are_dropped_and_harm_no_other() {
    let signal =
        |station| [(0, 0.0), (7, 0.0), (12, -1.0)].iter().find(|own| own.0 == station).map_or(1.0, |own| own.1);
    let mut traces: Vec<Trace> = (0..20).map(|station| record(1, station, signal(station), None)).collect();
    traces[15].motion = None;
    traces[16].samples.truncate(1000);
    let Measured { skipped, delays } = measured(traces);
    assert_eq!(skipped.iter().map(|own| &own.1[..7]).collect::<Vec<_>>(), ["no resp", "no data"]);
    let delays = delays.unwrap();
    assert_eq!(delays.stations[delays.reference].name, "XX.S1");
    assert!(delays.periods.iter().all(|row| row.measurements[12].verdict == Verdict::Discordant));
    let noise_kept = delays.periods.iter().flat_map(|row| [0, 7].map(|own| row.measurements[own].verdict));
    assert!(noise_kept.filter(|&verdict| verdict == Verdict::Kept).count() <= 1);
    assert!(errors(&delays).iter().filter(|&&(_, largest)| largest > 1.0).count() <= 1, "{:?}", errors(&delays));
}
