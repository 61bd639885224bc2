//! Adds DSurfTomo's velocities to a survey: finds their stations by place, and their periods by number.

use std::collections::{BTreeMap, BTreeSet, HashMap};
use std::path::Path;

use super::survey::{Gathering, Measurement, Value};
use crate::catalog::{Station, straight_km};
use crate::error::{InFile, Result, ensure};
use crate::formats::dsurftomo::{self, Measured, Pair};
use crate::formats::text::Text;
use crate::geo::Position;

/// A listed station this near a place of the file gives that place its name.
const SAME_STATION_KM: f64 = 0.05;

/// A map is of one kind of velocity, so of a file with several only the first kind in DSurfTomo's order is kept.
pub fn read(text: Text, periods_s: &[f64], gathering: &mut Gathering) -> Result<()> {
    let path = text.path().to_owned();
    let pairs = dsurftomo::read_pairs(text)?;
    let Some(measured) = pairs.iter().map(|pair| pair.measured).min() else { return Ok(()) };
    if measured != Measured::RayleighPhase {
        tracing::warn!(
            "{} has {} velocities: so have its maps, whatever they are called",
            path.display(),
            measured.name()
        );
    }
    let numbers = pairs.iter().filter(|pair| pair.measured == measured).map(|pair| pair.period_number);
    let periods_s = periods(&path, measured, &numbers.collect(), periods_s)?;
    let mut names = HashMap::new();
    for Pair { stations, period_number, measured: own, velocity } in pairs {
        if own != measured {
            gathering.leave_out("other_kind_of_velocity", own.name());
            continue;
        }
        let [source, station] = stations
            .map(|place| names.entry(place.map(f64::to_bits)).or_insert_with(|| name_at(place, gathering)).clone());
        let value = Value::Velocity { velocity, share: None, uncertainty_s: None };
        let period_s = periods_s[&period_number];
        gathering
            .add(Measurement { source: &source, station: &station, timed: true, period_s, value })
            .in_file(&path)?;
    }
    Ok(())
}

/// The name of the station at a place. One that is not listed is added.
fn name_at([latitude, longitude]: [f64; 2], gathering: &mut Gathering) -> String {
    let stations = &mut gathering.survey.stations;
    let place = Position { latitude, longitude, depth_km: 0.0 };
    let distances = stations.iter().map(|station| straight_km(Position { depth_km: 0.0, ..station.position }, place));
    let nearest = distances.enumerate().filter(|(_, km)| *km < SAME_STATION_KM).min_by(|a, b| a.1.total_cmp(&b.1));
    let number = nearest.map_or(stations.len(), |(number, _)| number);
    if number == stations.len() {
        let mut names = (number + 1..).map(dsurftomo::station_name);
        let name = names.find(|name| stations.iter().all(|station| station.name != *name)).expect("numbers do not end");
        stations.push(Station::new(name, latitude, longitude, 0.0));
    }
    gathering.known.insert(stations[number].name.clone(), Some(number as u32));
    stations[number].name.clone()
}

/// The period in s of each of the file's `numbers`: from its control file, or else from the user's list, which is
/// DSurfTomo's whole list or has one period for each number that occurs.
fn periods(
    path: &Path,
    measured: Measured,
    numbers: &BTreeSet<usize>,
    given_s: &[f64],
) -> Result<BTreeMap<usize, f64>> {
    let file = path.display();
    let last = numbers.last().copied().unwrap_or(0);
    let listed_s = match dsurftomo::periods_beside(path, measured) {
        Some((control, listed_s)) => {
            ensure!(
                listed_s.len() >= last,
                "{file} counts {last} periods, and {} lists {}",
                control.display(),
                listed_s.len()
            );
            tracing::info!("the periods of {file} are taken from {}", control.display());
            listed_s
        }
        None if given_s.is_empty() => {
            tracing::warn!(
                "{file} only numbers its periods, so each `period_s` is that number and no time: give all {last} \
                 periods in their order with --periods, or put DSurfTomo.in beside the file"
            );
            (1..=last).map(|number| number as f64).collect()
        }
        None if given_s.len() == numbers.len() => {
            return Ok(numbers.iter().copied().zip(given_s.iter().copied()).collect());
        }
        None => {
            ensure!(
                given_s.len() >= last,
                "{file} only numbers its periods: give all {last} in their order with --periods"
            );
            given_s.to_vec()
        }
    };
    Ok(numbers.iter().map(|&number| (number, listed_s[number - 1])).collect())
}
