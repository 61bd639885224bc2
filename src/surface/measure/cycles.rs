//! From phases to delays: the whole cycles are followed from station to station and from long periods to short ones.
//! Then each delay is compared with its neighbours', which gives its uncertainty.

use std::f64::consts::TAU;

use nalgebra::{Matrix3, Vector3};

use super::record::Record;
use super::{Expected, Measurement, PeriodDelays, PlaneWave, Verdict};
use crate::stats::{SIGMA_PER_MAD, mean, median};

/// How many stations vote on the cycle of the next.
const VOTERS: usize = 5;
/// In standard deviations.
const OUTLIER: f64 = 3.0;
/// No uncertainty is smaller, in s.
const LEAST_UNCERTAINTY_S: f64 = 0.02;

pub struct CycleTracker<'a> {
    expected: &'a Expected,
    reference: usize,
    neighbours_km: f64,
    /// For each station: 1, and its km along and across the rays from the reference station.
    places: Vec<Vector3<f64>>,
    /// For each station: the others and their distances, nearest first.
    nearest: Vec<Vec<(usize, f64)>>,
    /// The straight wavefront at the last period, beyond the expected one: a factor for each part of a place.
    plane: Vector3<f64>,
    /// Each station's departure from the straight wavefront when it was last kept.
    departures: Vec<Option<f64>>,
}

impl<'a> CycleTracker<'a> {
    pub fn new(records: &[Record], reference: usize, expected: &'a Expected, neighbours_km: f64) -> Self {
        let base = &records[reference];
        let places: Vec<_> = records
            .iter()
            .map(|own| Vector3::new(1.0, own.along_km - base.along_km, own.across_km - base.across_km))
            .collect();
        let nearest = (0..places.len()).map(|own| {
            let others = (0..places.len()).filter(|&other| other != own);
            let mut others: Vec<_> = others.map(|other| (other, (places[other] - places[own]).norm())).collect();
            others.sort_by(|a, b| a.1.total_cmp(&b.1));
            others
        });
        let nearest = nearest.collect();
        let departures = vec![None; places.len()];
        Self { expected, reference, neighbours_km, places, nearest, plane: Vector3::zeros(), departures }
    }

    /// Takes the next shorter period, whose delays are known but for whole cycles and lack the expected travel time.
    pub fn next(&mut self, period_s: f64, mut measurements: Vec<Measurement>) -> PeriodDelays {
        let slowness = self.expected.slowness(TAU / period_s);
        let mut delays = self.unwrapped(period_s, period_s / slowness, &measurements);
        let departures = self.departures_from(self.fit(&delays, OUTLIER), &delays);
        for (own, departure) in departures.iter().enumerate() {
            let others: Vec<f64> = self.neighbours(own, &departures).collect();
            let off = departure.zip(median(others.iter().copied())).map_or(0.0, |(own, usual)| (own - usual).abs());
            if others.len() >= 3 && off > period_s / 4.0 {
                delays[own] = None;
                measurements[own].verdict = Verdict::Discordant;
            }
        }
        let count = delays.iter().flatten().count();
        if count >= 2 {
            self.plane = self.fit(&delays, OUTLIER);
        }
        let departures = self.departures_from(self.plane, &delays);
        let scatter = |own: usize| {
            mean(self.neighbours(own, &departures).map(|other| (other - departures[own].unwrap_or(other)).abs()))
        };
        let scatters: Vec<Option<f64>> = (0..delays.len()).map(|own| delays[own].and_then(|_| scatter(own))).collect();
        let usual = median(scatters.iter().flatten().copied());
        for (own, measurement) in measurements.iter_mut().enumerate() {
            measurement.delay_s = f64::NAN;
            match delays[own] {
                Some(_) if count < 2 => measurement.verdict = Verdict::Alone,
                Some(delay_s) => {
                    let from_noise = period_s / (TAU * measurement.snr.max(1.0));
                    measurement.delay_s = delay_s + slowness * self.places[own].y;
                    measurement.uncertainty_s = scatters[own].or(usual).unwrap_or(from_noise).max(LEAST_UNCERTAINTY_S);
                    self.departures[own] = departures[own];
                }
                None => {}
            }
        }
        PeriodDelays { period_s, measurements, plane: (count >= 4).then(|| self.plane_wave(slowness, &delays)) }
    }

    fn plane_wave(&self, slowness: f64, delays: &[Option<f64>]) -> PlaneWave {
        let plain = self.fit(delays, f64::INFINITY);
        let velocity = |plane: Vector3<f64>| (slowness + plane.y).hypot(plane.z).recip();
        let squares = self.departures_from(plain, delays).into_iter().flatten().map(|departure| departure * departure);
        PlaneWave {
            velocity: velocity(plain),
            deviation_deg: plain.z.atan2(slowness + plain.y).to_degrees(),
            rms_s: mean(squares).unwrap_or(0.0).sqrt(),
            robust_velocity: velocity(self.plane),
        }
    }

    /// Outwards from the reference station, each takes the cycle that its nearest settled stations predict.
    fn unwrapped(&self, period_s: f64, wavelength_km: f64, measurements: &[Measurement]) -> Vec<Option<f64>> {
        let mut delays = vec![None; measurements.len()];
        delays[self.reference] = (measurements[self.reference].verdict == Verdict::Kept).then_some(0.0);
        for &(own, _) in
            self.nearest[self.reference].iter().filter(|near| measurements[near.0].verdict == Verdict::Kept)
        {
            let votes = self.nearest[own].iter().filter_map(|&(other, distance_km)| {
                // Over more than a few wavelengths, structure matters as much as the straight wavefront.
                let known =
                    self.departures[own].zip(self.departures[other]).filter(|_| distance_km > 2.0 * wavelength_km);
                Some(
                    delays[other]?
                        + self.plane.dot(&(self.places[own] - self.places[other]))
                        + known.map_or(0.0, |(a, b)| a - b),
                )
            });
            let predicted = median(votes.take(VOTERS)).unwrap_or(0.0);
            let lag_s = measurements[own].delay_s;
            delays[own] = Some(lag_s + period_s * ((predicted - lag_s) / period_s).round());
        }
        delays
    }

    fn departures_from(&self, plane: Vector3<f64>, delays: &[Option<f64>]) -> Vec<Option<f64>> {
        delays.iter().zip(&self.places).map(|(&delay, place)| Some(delay? - plane.dot(place))).collect()
    }

    /// The values that a station's neighbours have.
    fn neighbours(&self, own: usize, values: &[Option<f64>]) -> impl Iterator<Item = f64> {
        self.nearest[own].iter().take_while(|near| near.1 <= self.neighbours_km).filter_map(|near| values[near.0])
    }

    /// The straight wavefront through the delays, of which those `outlier` standard deviations off count half. What the
    /// stations' layout leaves open stays as expected, within 0.05 s/km.
    fn fit(&self, delays: &[Option<f64>], outlier: f64) -> Vector3<f64> {
        (0..6).fold(self.plane, |plane, _| {
            let departures = self.departures_from(plane, delays);
            let sigma = (SIGMA_PER_MAD * median(departures.iter().flatten().map(|d| d.abs())).unwrap_or(0.0)).max(0.05);
            let mut normal = Matrix3::from_diagonal(&Vector3::new(1e-9, 400.0, 400.0));
            let mut right = Vector3::zeros();
            for (place, departure) in self.places.iter().zip(departures).filter_map(|(place, d)| Some((place, d?))) {
                let weight = 1.0 / (sigma * sigma + (departure / outlier).powi(2));
                normal += place * place.transpose() * weight;
                right += place * (weight * (departure + plane.dot(place)));
            }
            normal.try_inverse().map_or(plane, |inverse| inverse * right)
        })
    }
}
