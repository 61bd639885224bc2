//! The CSV tables of a run folder.

use crate::catalog::{LocalGrid, Network, Phase};
use crate::formats::table::{Fixed, Name, local_cells, push_line};
use crate::geo::Position;
use crate::locate::{EventSolution, Fault, Origin, PickStatus};

const EVENTS_HEADER: &str = "event,time,latitude,longitude,depth_km,east_error_km,north_error_km,depth_error_km,\
    time_error_s,rms_s,gap_deg,nearest_km,major_km,major_azimuth_deg,major_plunge_deg,middle_km,middle_azimuth_deg,\
    middle_plunge_deg,minor_km,minor_azimuth_deg,minor_plunge_deg,time_shift_s,depth_at_limit,p_picks,s_picks,magnitude,\
    status";
pub const RESIDUALS_HEADER: &str =
    "event,station,phase,residual_s,weight,status,first_residual_s,sigma_s,travel_time_s,distance_km,modelled_phase\n";

/// The cells from `time` to `depth_at_limit`.
const ORIGIN_CELLS: usize = 22;

/// A study in local coordinates has x, y and z before the `last` column, and no latitudes and longitudes.
fn header(names: &str, local: Option<LocalGrid>, last: &str) -> String {
    local.map_or_else(|| format!("{names},{last}\n"), |grid| format!("{names},{},{last}\n", grid.column_names()))
}

fn degrees(position: Position, local: Option<LocalGrid>) -> [Fixed; 2] {
    [position.latitude, position.longitude].map(|degrees| Fixed(if local.is_some() { f64::NAN } else { degrees }, 7))
}

fn row_end(position: Option<Position>, local: Option<LocalGrid>) -> String {
    local
        .map(|grid| format!(",{}", position.map_or(",,".to_owned(), |position| local_cells(grid, position))))
        .unwrap_or_default()
}

pub fn events_header(local: Option<LocalGrid>) -> String {
    header(EVENTS_HEADER, local, "depth_determined")
}

pub fn event_rows(events: &[EventSolution], local: Option<LocalGrid>) -> String {
    let mut text = String::new();
    for event in events {
        let origin =
            event.origin.map_or_else(|| ",".repeat(ORIGIN_CELLS - 1), |origin| origin_cells(event, &origin, local));
        let mut counts = [0; 2];
        let fitting = event.picks.iter().filter(|row| matches!(row.status, PickStatus::Used | PickStatus::HeldOut));
        fitting.for_each(|row| counts[row.pick.phase.wave()] += 1);
        let magnitude = Fixed(event.magnitude.unwrap_or(f64::NAN), 2);
        let determined =
            event.origin.and_then(|origin| origin.depth_determined).map_or(String::new(), |is| is.to_string());
        push_line!(
            text,
            "{},{origin},{},{},{magnitude},{}{},{determined}",
            Name(&event.name),
            counts[0],
            counts[1],
            event.status.name(),
            row_end(event.origin.map(|origin| origin.position), local)
        );
    }
    text
}

fn origin_cells(event: &EventSolution, origin: &Origin, local: Option<LocalGrid>) -> String {
    let Origin { position, errors, .. } = origin;
    let mut cells = [&degrees(*position, local)[..], &[Fixed(position.depth_km, 4)]].concat();
    cells.extend(errors.sigmas_km().map(|sigma| Fixed(sigma, 4)));
    cells.extend([
        Fixed(errors.time_s, 4),
        Fixed(origin.rms_s, 4),
        Fixed(origin.gap_deg, 1),
        Fixed(origin.nearest_km, 3),
    ]);
    cells.extend(
        errors
            .ellipsoid()
            .into_iter()
            .flat_map(|[km, azimuth, plunge]| [Fixed(km, 4), Fixed(azimuth, 1), Fixed(plunge, 1)]),
    );
    cells.push(Fixed(origin.time_s, 4));
    let time = event.reference.map(|reference| reference.plus(origin.time_s).to_string()).unwrap_or_default();
    format!("{time},{},{}", cells.iter().map(Fixed::to_string).collect::<Vec<_>>().join(","), origin.depth_at_limit)
}

pub fn residual_rows(events: &[EventSolution], network: &Network) -> String {
    let mut text = String::new();
    for (event, row) in events.iter().flat_map(|event| event.picks.iter().map(move |row| (event, row))) {
        let [residual, weight, first, sigma, time, distance] =
            [row.residual_s, row.weight, row.first_residual_s, row.sigma_s, row.travel_time_s, row.distance_km]
                .map(|value| Fixed(value.into(), 4));
        let event = Name(&event.name);
        let station = Name(network.name(row.pick.station));
        let phase = row.pick.phase.name();
        let modelled = row.modelled_phase.map_or("", Phase::name);
        push_line!(
            text,
            "{event},{station},{phase},{residual},{weight},{},{first},{sigma},{time},{distance},{modelled}",
            row.status.name()
        );
    }
    text
}

/// `picks` holds each station's used P and S picks.
pub fn stations(
    network: &Network,
    corrections: &[[f64; 2]],
    picks: &[[u64; 2]],
    faults: &[Fault],
    local: Option<LocalGrid>,
) -> String {
    let mut text =
        header("station,latitude,longitude,elevation_m,p_correction_s,s_correction_s,p_picks,s_picks", local, "status");
    for (number, station) in network.stations.iter().enumerate() {
        let [p_picks, s_picks] = picks[number];
        let fault = faults.iter().find(|fault| fault.station as usize == number);
        let status = fault.map_or(if p_picks + s_picks > 0 { "ok" } else { "unused" }, |fault| fault.kind.name());
        let [latitude, longitude] = degrees(station.position, local);
        let end = row_end(Some(station.position), local);
        let elevation = Fixed(station.elevation_m(), 1);
        let [p, s] = corrections[number].map(|seconds| Fixed(seconds, 4));
        push_line!(
            text,
            "{},{latitude},{longitude},{elevation},{p},{s},{p_picks},{s_picks}{end},{status}",
            Name(&station.name)
        );
    }
    text
}
