//! A run's catalogue as QuakeML: the picks, and each origin with its errors and residuals.

use crate::catalog::{Network, Study};
use crate::formats::convert::give_dates;
use crate::formats::quakeml::write::{ArrivalFit, Constraint, OriginFit};
use crate::formats::quakeml::write_located;
use crate::locate::{EventSolution, Origin, PickSolution, PickStatus, Status};

/// The weight of a located event's arrival is the one that it had in the end.
pub fn write(solutions: &[EventSolution], network: Network) -> String {
    let solutions: Vec<&EventSolution> =
        solutions.iter().filter(|s| s.reference.is_some() || !s.picks.is_empty()).collect();
    let mut study = Study { network, events: solutions.iter().map(|solution| solution.to_event(weight)).collect() };
    give_dates(&mut study);
    write_located(&study.events, &study.network, |index| {
        solutions[index].origin.map(|origin| fit(solutions[index], &origin))
    })
}

fn weight(row: &PickSolution) -> f32 {
    if matches!(row.status, PickStatus::HeldOut | PickStatus::EventNotLocated) { row.pick.weight } else { row.weight }
}

fn fit(event: &EventSolution, origin: &Origin) -> OriginFit {
    let used = event.picks.iter().filter(|row| matches!(row.status, PickStatus::Used | PickStatus::HeldOut));
    let arrival =
        |row: &PickSolution| ArrivalFit { residual_s: row.residual_s.into(), distance_km: row.distance_km.into() };
    OriginFit {
        time_error_s: origin.errors.time_s,
        errors_km: origin.errors.sigmas_km(),
        constraint: match event.status {
            Status::Shot => Constraint::Everything,
            _ if origin.depth_at_limit => Constraint::DepthAtLimit,
            _ => Constraint::Nothing,
        },
        used_picks: used.count(),
        rms_s: origin.rms_s,
        gap_deg: origin.gap_deg,
        nearest_km: origin.nearest_km,
        arrivals: event.picks.iter().map(arrival).collect(),
    }
}
