//! The `events` and `picks` groups of `result.h5`.

use hdf5::types::VarLenUnicode;
use hdf5::{File, Group};

use super::distributed::DistributedArrays;
use super::h5;
use crate::catalog::{Phase, Pick, Time};
use crate::error::{Result, ensure};
use crate::geo::Position;
use crate::locate::{Errors, EventSolution, Origin, PickSolution, PickStatus, Status};

/// Stands for the reference time of an event without a date.
const NO_DATE: i64 = i64::MIN;

/// Stands for the modelled phase of a pick that has none.
const NO_PHASE: u8 = u8::MAX;

/// The numbers of an origin: name, units and value. They are NaN for an event without one.
#[allow(clippy::type_complexity)]
const ORIGIN_COLUMNS: [(&str, &str, fn(&Origin) -> f64); 19] = [
    ("latitude", "degrees_north", |o| o.position.latitude),
    ("longitude", "degrees_east", |o| o.position.longitude),
    ("depth_km", "km", |o| o.position.depth_km),
    ("time_s", "s after the reference time", |o| o.time_s),
    ("first_latitude", "degrees_north", |o| o.first_position.latitude),
    ("first_longitude", "degrees_east", |o| o.first_position.longitude),
    ("first_depth_km", "km", |o| o.first_position.depth_km),
    ("covariance_east_east", "km2", |o| o.errors.covariance[0][0]),
    ("covariance_east_north", "km2", |o| o.errors.covariance[0][1]),
    ("covariance_east_down", "km2", |o| o.errors.covariance[0][2]),
    ("covariance_north_north", "km2", |o| o.errors.covariance[1][1]),
    ("covariance_north_down", "km2", |o| o.errors.covariance[1][2]),
    ("covariance_down_down", "km2", |o| o.errors.covariance[2][2]),
    ("time_error_s", "s", |o| o.errors.time_s),
    ("rms_s", "s", |o| o.rms_s),
    ("gap_deg", "degrees", |o| o.gap_deg),
    ("nearest_km", "km", |o| o.nearest_km),
    ("depth_at_limit", "", |o| f64::from(u8::from(o.depth_at_limit))),
    ("depth_determined", "", |o| o.depth_determined.map_or(f64::NAN, f64::from)),
];

/// From the values of [`ORIGIN_COLUMNS`].
fn origin(values: [f64; 19]) -> Origin {
    let [
        latitude,
        longitude,
        depth_km,
        time_s,
        lat1,
        lon1,
        depth1,
        ee,
        en,
        ed,
        nn,
        nd,
        dd,
        error,
        rms_s,
        gap_deg,
        nearest_km,
        limit,
        determined,
    ] = values;
    Origin {
        position: Position { latitude, longitude, depth_km },
        time_s,
        first_position: Position { latitude: lat1, longitude: lon1, depth_km: depth1 },
        errors: Errors { covariance: [[ee, en, ed], [en, nn, nd], [ed, nd, dd]], time_s: error },
        rms_s,
        gap_deg,
        nearest_km,
        depth_at_limit: limit == 1.0,
        depth_determined: determined.is_finite().then_some(determined == 1.0),
    }
}

#[allow(clippy::type_complexity)]
const PICK_COLUMNS: [(&str, &str, fn(&PickSolution) -> f32); 8] = [
    ("input_weight", "", |p| p.pick.weight),
    ("uncertainty_s", "s", |p| p.pick.uncertainty_s.unwrap_or(f32::NAN)),
    ("residual_s", "s", |p| p.residual_s),
    ("first_residual_s", "s", |p| p.first_residual_s),
    ("weight", "", |p| p.weight),
    ("sigma_s", "s", |p| p.sigma_s),
    ("travel_time_s", "s", |p| p.travel_time_s),
    ("distance_km", "km", |p| p.distance_km),
];

/// Creates the two groups and writes their text: the names of the events, and of the statuses and phases that numbers
/// stand for. The root does this.
pub fn write_names(file: &File, names: &[String]) -> Result<()> {
    let events = file.create_group("events")?;
    let picks = file.create_group("picks")?;
    h5::set_text(&events, "statuses", &Status::ALL.map(Status::name).join(" "))?;
    h5::set_text(&picks, "statuses", &PickStatus::ALL.map(PickStatus::name).join(" "))?;
    h5::set_text(&picks, "phases", &Phase::ALL.map(Phase::name).join(" "))?;
    h5::write(&events, "name", names.iter().map(|name| h5::unicode(name)), "")
}

/// The numbers of this rank's events and their picks.
pub fn arrays(events: &[EventSolution]) -> DistributedArrays {
    let all = events.iter();
    let mut arrays = DistributedArrays::default();
    let reference = |event: &EventSolution| event.reference.map_or(NO_DATE, Time::unix_microseconds);
    arrays.add("events/reference_time", "microseconds since 1970-01-01T00:00:00Z", all.clone().map(reference));
    arrays.add("events/magnitude", "", all.clone().map(|event| event.magnitude.unwrap_or(f64::NAN)));
    arrays.add("events/status", "", all.clone().map(|event| event.status as u8));
    arrays.add("events/picks", "", all.clone().map(|event| event.picks.len() as u32));
    for (name, units, value) in ORIGIN_COLUMNS {
        arrays.add(
            &format!("events/{name}"),
            units,
            all.clone().map(|event| event.origin.as_ref().map_or(f64::NAN, value)),
        );
    }
    let picks = all.flat_map(|event| &event.picks);
    arrays.add("picks/station", "", picks.clone().map(|row| row.pick.station));
    arrays.add("picks/phase", "", picks.clone().map(|row| row.pick.phase as u8));
    let modelled = |row: &PickSolution| row.modelled_phase.map_or(NO_PHASE, |phase| phase as u8);
    arrays.add("picks/modelled_phase", "", picks.clone().map(modelled));
    arrays.add("picks/time_s", "s after the event's reference time", picks.clone().map(|row| row.pick.time_s));
    arrays.add("picks/status", "", picks.clone().map(|row| row.status as u8));
    for (name, units, value) in PICK_COLUMNS {
        arrays.add(&format!("picks/{name}"), units, picks.clone().map(value));
    }
    arrays
}

/// Reads all events with their picks. `labels` is the number of station names, known and unknown, that picks may refer
/// to.
pub fn read(file: &File, labels: usize) -> Result<Vec<EventSolution>> {
    let group = file.group("events")?;
    let counts = h5::read::<u32>(file, "events/picks")?;
    let mut picks =
        read_picks(&file.group("picks")?, counts.iter().map(|&count| count as usize).sum(), labels)?.into_iter();
    let names: Vec<VarLenUnicode> = h5::read_exactly(&group, "name", counts.len())?;
    let references: Vec<i64> = h5::read_exactly(&group, "reference_time", counts.len())?;
    let magnitudes: Vec<f64> = h5::read_exactly(&group, "magnitude", counts.len())?;
    let statuses: Vec<u8> = h5::read_exactly(&group, "status", counts.len())?;
    let column = |name: &str| match name {
        // Format version 1 lacks it.
        "depth_determined" if !group.link_exists(name) => Ok(vec![f64::NAN; counts.len()]),
        _ => h5::read_exactly(&group, name, counts.len()),
    };
    let origins: Vec<Vec<f64>> = ORIGIN_COLUMNS.iter().map(|(name, ..)| column(name)).collect::<Result<_>>()?;
    let event = |at: usize| {
        let status = h5::decode(&Status::ALL, statuses[at])?;
        Ok(EventSolution {
            name: names[at].to_string(),
            reference: (references[at] != NO_DATE).then(|| Time::from_unix_microseconds(references[at])),
            magnitude: Some(magnitudes[at]).filter(|magnitude| magnitude.is_finite()),
            status,
            origin: status.has_hypocentre().then(|| origin(std::array::from_fn(|column| origins[column][at]))),
            picks: picks.by_ref().take(counts[at] as usize).collect(),
        })
    };
    (0..counts.len()).map(event).collect()
}

fn read_picks(group: &Group, count: usize, labels: usize) -> Result<Vec<PickSolution>> {
    let stations = h5::read_exactly::<u32>(group, "station", count)?;
    let times = h5::read_exactly::<f64>(group, "time_s", count)?;
    let phases = h5::read_exactly::<u8>(group, "phase", count)?;
    let statuses = h5::read_exactly::<u8>(group, "status", count)?;
    let has_modelled = group.link_exists("modelled_phase");
    let modelled = has_modelled.then(|| h5::read_exactly::<u8>(group, "modelled_phase", count)).transpose()?;
    let columns: Vec<Vec<f32>> =
        PICK_COLUMNS.iter().map(|column| h5::read_exactly(group, column.0, count)).collect::<Result<_>>()?;
    ensure!(
        stations.iter().all(|&station| (station as usize) < labels),
        "a pick's station is missing: the file is damaged"
    );
    let pick = |at: usize| {
        let [given, uncertainty, residual_s, first_residual_s, weight, sigma_s, travel_time_s, distance_km] =
            std::array::from_fn(|column| columns[column][at]);
        let pick = Pick::new(stations[at], h5::decode(&Phase::ALL, phases[at])?, times[at]);
        let pick = Pick { weight: given, uncertainty_s: Some(uncertainty).filter(|value| value.is_finite()), ..pick };
        let status = h5::decode(&PickStatus::ALL, statuses[at])?;
        let modelled_phase = match &modelled {
            Some(codes) => (codes[at] != NO_PHASE).then(|| h5::decode(&Phase::ALL, codes[at])).transpose()?,
            // Format version 1 modelled first arrivals only.
            None => travel_time_s.is_finite().then(|| pick.phase.wave().into()),
        };
        Ok(PickSolution {
            pick,
            status,
            residual_s,
            first_residual_s,
            weight,
            sigma_s,
            travel_time_s,
            distance_km,
            modelled_phase,
        })
    };
    (0..count).map(pick).collect()
}
