//! `solution.json`: everything that is known about one event's source.

use serde_json::{Map, Value, json};

use crate::mechanism::Plane;
use crate::source::{Centroid, Solution};
use crate::stats::{range, rounded, significant};

fn plane(plane: Plane) -> Value {
    json!({ "strike": rounded(plane.strike, 1), "dip": rounded(plane.dip, 1), "rake": rounded(plane.rake, 1) })
}

/// The keys of several JSON objects in one.
fn joined(objects: impl IntoIterator<Item = Value>) -> Map<String, Value> {
    objects.into_iter().filter_map(|object| serde_json::from_value::<Map<_, _>>(object).ok()).flatten().collect()
}

fn source(solution: &Solution, Centroid { position, time_s, tensor }: &Centroid) -> Value {
    let [p, b, t] =
        tensor.axes().lines().map(|axis| json!({ "trend": rounded(axis.trend, 1), "plunge": rounded(axis.plunge, 1) }));
    let shares = tensor.shares();
    let planes = tensor.planes();
    let place = json!({
        "time": solution.event.time.plus(*time_s).to_string(),
        "time_shift_s": time_s,
        "latitude": rounded(position.latitude, 6),
        "longitude": rounded(position.longitude, 6),
        "depth_km": position.depth_km,
        "mw": rounded(tensor.mw(), 3),
        "moment_nm": significant(tensor.moment(), 5),
    });
    let rest = json!({
        "auxiliary_plane": plane(planes[1]),
        "p_axis": p,
        "b_axis": b,
        "t_axis": t,
        "iso_percent": rounded(shares.iso, 1),
        "dc_percent": rounded(shares.dc, 1),
        "clvd_percent": rounded(shares.clvd, 1),
    });
    joined([place, json!(tensor), plane(planes[0]), rest]).into()
}

fn stations(solution: &Solution) -> Vec<Value> {
    let stations = solution.data.sites.iter().enumerate().map(|(index, site)| {
        let records = solution.data.records.iter().zip(&solution.synthetics).filter(|(record, _)| record.site == index);
        let traces = records.map(|(record, synthetic)| {
            json!({
                "component": record.component,
                "used": record.is_used(),
                "variance_reduction_percent": rounded(record.variance_reduction(synthetic), 1),
            })
        });
        let reduction = solution.variance_reduction_of(|record| record.site == index && record.is_used());
        json!({
            "station": site.codes.station_name(),
            "distance_km": site.path.distance_km,
            "azimuth": rounded(site.path.azimuth, 1),
            "shift_s": solution.shifts_s[index],
            "variance_reduction_percent": rounded(reduction, 1),
            "traces": traces.collect::<Vec<_>>(),
        })
    });
    stations.collect()
}

fn jackknife(solution: &Solution) -> Value {
    let turns = || solution.jackknife.iter();
    let each = turns().map(|turn| {
        let name = solution.data.sites[turn.site].codes.station_name();
        joined([json!({ "without": name, "kagan_deg": rounded(turn.kagan_deg, 1) }), source(solution, &turn.centroid)])
    });
    json!({
        "max_kagan_deg": rounded(range(turns().map(|turn| turn.kagan_deg))[1], 1),
        "mw_range": range(turns().map(|turn| rounded(turn.centroid.tensor.mw(), 3))),
        "depth_range_km": range(turns().map(|turn| turn.centroid.position.depth_km)),
        "solutions": each.collect::<Vec<_>>(),
    })
}

fn isotropic_test(solution: &Solution) -> Option<Value> {
    let test = solution.isotropic?;
    Some(json!({
        "kept": test.keeps(),
        "full_iso_percent": rounded(test.iso_percent, 1),
        "full_misfit_percent": significant(test.full_misfit, 4),
        "deviatoric_misfit_percent": significant(test.deviatoric_misfit, 4),
        "dc_misfit_percent": significant(test.double_couple_misfit, 4),
        "standard_errors": rounded(test.standard_errors(test.deviatoric_misfit), 1),
    }))
}

/// A number that does not exist, such as the fit of a station that is not used, is null.
pub fn solution_json(solution: &Solution) -> Map<String, Value> {
    let data = &solution.data;
    let event = &solution.event;
    let left_out = data.left_out().into_iter().map(|(channel, reason)| json!({ "channel": channel, "reason": reason }));
    let quality = json!({
        "mode": solution.mode,
        "isotropic_test": isotropic_test(solution),
        "band_hz": solution.settings.band_hz,
        "best_depth_km": solution.depth.best_km,
        "depth_range_km": solution.depth.range_km,
        "variance_reduction_percent": rounded(solution.variance_reduction(), 2),
        "variance_reduction_with_ill_fitting_percent": rounded(solution.variance_reduction_with_ill_fitting(), 2),
        "correlation": rounded(solution.correlation(), 4),
        "condition_number": rounded(solution.condition_number, 2),
        "fmvar_deg": rounded(solution.fmvar_deg[0], 1),
        "fmvar_std_deg": rounded(solution.fmvar_deg[1], 1),
        "stvar": rounded(solution.stvar, 3),
        "gap_deg": rounded(solution.azimuthal_gap(), 0),
        "stations_used": data.used_sites().len(),
        "components_used": data.records.iter().filter(|record| record.is_used()).count(),
        "warnings": solution.warnings,
        "hypocentre": joined([json!({ "time": event.time.to_string(), "magnitude": event.magnitude }), json!(event.position)]),
        "subevents": solution.subevents.iter().map(|one| source(solution, one)).collect::<Vec<_>>(),
        "stations": stations(solution),
        "left_out": left_out.collect::<Vec<_>>(),
        "jackknife": (!solution.jackknife.is_empty()).then(|| jackknife(solution)),
    });
    joined([json!({ "event": event.name }), source(solution, &solution.centroid), quality])
}
