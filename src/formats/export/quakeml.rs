//! A run's catalogue as QuakeML: the picks, and each origin with its errors and residuals.

use crate::catalog::{Network, Study};
use crate::formats::convert::give_dates;
use crate::formats::quakeml::{Details, write_detailed};
use crate::geo::KM_PER_DEGREE;
use crate::locate::{EventSolution, Origin, PickSolution, PickStatus, Status};

/// The weight of a located event's arrival is the one that it had in the end.
pub fn write(solutions: &[EventSolution], network: Network) -> String {
    let solutions: Vec<&EventSolution> =
        solutions.iter().filter(|s| s.reference.is_some() || !s.picks.is_empty()).collect();
    let mut study = Study { network, events: solutions.iter().map(|solution| solution.to_event(weight)).collect() };
    give_dates(&mut study);
    let of_event = |index: usize| solutions[index].origin.map(|origin| details(solutions[index], &origin));
    write_detailed(&study.events, &study.network, |index| of_event(index).unwrap_or_default())
}

fn weight(row: &PickSolution) -> f32 {
    if matches!(row.status, PickStatus::HeldOut | PickStatus::EventNotLocated) { row.pick.weight } else { row.weight }
}

/// An element with a number, or nothing if that is not known.
fn element(name: &str, value: f64, decimals: usize) -> String {
    if value.is_finite() { format!("<{name}>{value:.decimals$}</{name}>") } else { String::new() }
}

fn details(event: &EventSolution, origin: &Origin) -> Details {
    let [east_km, north_km, depth_km] = origin.errors.sigmas_km();
    let east_deg = east_km / KM_PER_DEGREE / origin.position.latitude.to_radians().cos();
    let used = event.picks.iter().filter(|row| matches!(row.status, PickStatus::Used | PickStatus::HeldOut));
    let quality = [
        element("associatedPhaseCount", event.picks.len() as f64, 0),
        element("usedPhaseCount", used.count() as f64, 0),
        element("standardError", origin.rms_s, 4),
        element("azimuthalGap", origin.gap_deg, 1),
        element("minimumDistance", origin.nearest_km / KM_PER_DEGREE, 6),
    ];
    let fixed = match event.status {
        Status::Shot => {
            "<timeFixed>true</timeFixed><epicenterFixed>true</epicenterFixed><depthType>operator assigned</depthType>"
        }
        _ if origin.depth_at_limit => "<depthType>other</depthType>",
        _ => "<depthType>from location</depthType>",
    };
    let arrival = |row: &PickSolution| {
        element("timeResidual", row.residual_s.into(), 4)
            + &element("distance", f64::from(row.distance_km) / KM_PER_DEGREE, 6)
    };
    Details {
        uncertainties: [
            (origin.errors.time_s, 4),
            (north_km / KM_PER_DEGREE, 7),
            (east_deg, 7),
            (1000.0 * depth_km, 1),
        ]
        .map(|(value, decimals)| element("uncertainty", value, decimals)),
        origin: format!("        {fixed}\n        <quality>{}</quality>\n", quality.concat()),
        arrivals: event.picks.iter().map(arrival).collect(),
    }
}
