//! The delays of one period, sorted by source.

use std::collections::BTreeMap;

use super::fan::Fan;
use super::region::Region;
use super::{Settings, Status, Survey};
use crate::geo::wrap_degrees;
use crate::stats::median;

/// Events within this many degrees of back azimuth share their weight.
const AZIMUTH_WINDOW_DEG: f64 = 30.0;
/// The most that a lone event's weight in the misfit may exceed the mean.
const MOST_AZIMUTH_WEIGHT: f64 = 4.0;

#[derive(Debug, Clone, Copy)]
pub struct Datum {
    /// Its place among the period's delays.
    pub index: usize,
    pub station: usize,
    pub time_s: f64,
    pub uncertainty_s: f64,
}

/// One source's delays, in the order of its fan's stations, which is that of their numbers.
#[derive(Clone)]
pub struct Gather {
    pub source: usize,
    /// Whether the source is a station, as in correlated noise.
    pub from_station: bool,
    pub fan: Fan,
    pub data: Vec<Datum>,
    /// Of its squared residuals, for its back azimuth.
    pub weight: f64,
}

/// The gathers of these delays of the survey, and the status of each delay so far.
pub fn gathers(survey: &Survey, region: &Region, settings: &Settings, delays: &[usize]) -> (Vec<Gather>, Vec<Status>) {
    // A reference station often comes with no uncertainty, and no estimate from neighbours is much below the usual one.
    let usual = usual_uncertainty(survey, delays).unwrap_or(1.0);
    let mut statuses = vec![Status::Used; delays.len()];
    let mut sorted: BTreeMap<usize, BTreeMap<usize, Datum>> = BTreeMap::new();
    for (index, delay) in delays.iter().map(|&delay| survey.delays[delay]).enumerate() {
        let source = delay.source as usize;
        let station = delay.station as usize;
        let uncertainty_s = delay.uncertainty_s.filter(|&given| given > 0.0).unwrap_or(usual).max(usual / 2.0);
        let data = sorted.entry(source).or_default();
        let sender = survey.sources[source].station;
        if region.stations[station].is_none() || sender.is_some_and(|own| region.stations[own as usize].is_none()) {
            statuses[index] = Status::OutOfReach;
        } else if data.entry(station).or_insert(Datum { index, station, time_s: delay.time_s, uncertainty_s }).index
            != index
        {
            statuses[index] = Status::Repeated;
        }
    }
    let mut gathers = Vec::new();
    for (source, data) in sorted {
        let data: Vec<Datum> = data.into_values().collect();
        let from_station = survey.sources[source].station.is_some();
        let points: Vec<_> = data.iter().filter_map(|datum| region.stations[datum.station]).collect();
        let fan = match data.len() >= if survey.sources[source].timed { 1 } else { 3 } {
            true => Fan::new(region, &survey.sources[source], &points, settings.wavefronts).ok_or(Status::Antipode),
            false => Err(Status::FewStations),
        };
        match fan {
            Ok(fan) => gathers.push(Gather { source, from_station, fan, data, weight: 1.0 }),
            Err(status) => data.iter().for_each(|datum| statuses[datum.index] = status),
        }
    }
    if settings.azimuth_weighting {
        weigh_by_azimuth(gathers.iter_mut().filter(|gather| !gather.from_station).collect());
    }
    (gathers, statuses)
}

/// The median of the uncertainties that are given.
pub fn usual_uncertainty(survey: &Survey, delays: &[usize]) -> Option<f64> {
    median(delays.iter().filter_map(|&delay| survey.delays[delay].uncertainty_s).filter(|&given| given > 0.0))
}

/// Residuals count by the inverse square root of the number of events from their direction, with a mean square of one.
fn weigh_by_azimuth(mut events: Vec<&mut Gather>) {
    let azimuths: Vec<f64> = events.iter().map(|gather| gather.fan.back_azimuth).collect();
    let share = |own: &f64| {
        1.0 / azimuths.iter().filter(|&other| wrap_degrees(other - own).abs() <= AZIMUTH_WINDOW_DEG / 2.0).count()
            as f64
    };
    let shares: Vec<f64> = azimuths.iter().map(share).collect();
    let mean = shares.iter().sum::<f64>() / shares.len() as f64;
    events.iter_mut().zip(shares).for_each(|(gather, share)| gather.weight = (share / mean).min(MOST_AZIMUTH_WEIGHT));
}
