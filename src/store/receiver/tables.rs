//! The tables of the receiver-function commands. A row of named cells serves as CSV and as JSON.

use serde_json::{Map, Value, json};

use crate::formats::table::{Fixed, Name, push_line};
use crate::receiver::compute::Outcome;
use crate::receiver::invert::{Observation, Solution};
use crate::receiver::{Grid, Moho, StationFunctions, hk};

pub type Cells = Map<String, Value>;

fn cells(object: Value) -> Cells {
    if let Value::Object(cells) = object { cells } else { Cells::new() }
}

fn rounded(value: impl Into<Option<f64>>, decimals: i32) -> Value {
    json!(value.into().map(|value| crate::stats::rounded(value, decimals)))
}

/// The longest row names the columns.
pub fn csv(rows: &[Cells]) -> String {
    let names: Vec<&str> =
        rows.iter().max_by_key(|row| row.len()).into_iter().flat_map(|row| row.keys().map(String::as_str)).collect();
    let mut text = names.join(",") + "\n";
    for row in rows {
        let cell = |name: &&str| match row.get(*name) {
            None | Some(Value::Null) => String::new(),
            Some(Value::String(text)) => Name(text).to_string(),
            Some(other) => other.to_string(),
        };
        push_line!(text, "{}", names.iter().map(cell).collect::<Vec<_>>().join(","));
    }
    text
}

pub fn record_row(Outcome { pair, computed, rejection }: &Outcome, event: &str, file: Option<String>) -> Cells {
    let arrival = pair.arrival.as_ref().ok();
    let computed = computed.as_ref();
    cells(json!({
        "station": pair.station,
        "event": event,
        "magnitude": rounded(pair.origin.magnitude, 2),
        "depth_km": rounded(pair.origin.depth_km, 3),
        "distance_deg": rounded(pair.path.degrees(), 3),
        "back_azimuth": rounded(pair.path.back_azimuth, 3),
        "slowness_s_km": rounded(arrival.map(|arrival| arrival.slowness_s_km), 6),
        "p_time": arrival.map(|arrival| pair.origin_time.plus(arrival.time_s).to_string()),
        "sensor": computed.map(|computed| computed.instrument.to_string()),
        "snr": rounded(computed.map(|computed| computed.snr), 2),
        "fit_r_percent": rounded(computed.map(|computed| computed.fit_percent[0]), 2),
        "fit_t_percent": rounded(computed.map(|computed| computed.fit_percent[1]), 2),
        "status": rejection.as_deref().unwrap_or("accepted"),
        "file": file,
    }))
}

/// The columns that both methods start with, and then a method's own.
fn moho_row(moho: &Moho, own: Value) -> Cells {
    let mut row = cells(json!({
        "station": moho.station,
        "latitude": rounded(moho.position.map(|place| place.latitude), 6),
        "longitude": rounded(moho.position.map(|place| place.longitude), 6),
        "elevation_m": rounded(moho.position.map(|place| -1000.0 * place.depth_km), 1),
        "moho_km": rounded(moho.depth_km(), 2),
        "moho_error_km": rounded(moho.thickness_km.as_ref().ok().map(|thickness| thickness[1]), 2),
        "status": moho.thickness_km.as_ref().err().map_or("ok", String::as_str),
    }));
    row.extend(cells(own));
    row
}

pub fn hk_row(site: &StationFunctions, estimate: &hk::Estimate, settings: &hk::Settings) -> Cells {
    let own = json!({
        "receiver_functions": site.functions.len(),
        "vp": settings.vp,
        "h_km": estimate.best[0],
        "h_error_km": rounded(estimate.deviation[0], 2),
        "h_low_km": rounded(crate::stats::quantile(estimate.draws.iter().map(|draw| draw[0]), 0.16), 2),
        "h_high_km": rounded(crate::stats::quantile(estimate.draws.iter().map(|draw| draw[0]), 0.84), 2),
        "kappa": estimate.best[1],
        "kappa_error": rounded(estimate.deviation[1], 3),
        "agreement": rounded(estimate.agreement, 3),
        "stable": estimate.doubt.is_none(),
    });
    moho_row(&estimate.moho(site), own)
}

pub fn inversion_row(moho: &Moho, found: Option<&(Observation, Solution)>, grid: &Grid) -> Cells {
    let own = found.map(|(observation, solution)| {
        let Solution { ensemble, best, semblance, correlation, sensitivity, cautions, .. } = solution;
        json!({
            "receiver_functions": observation.count,
            "slowness_s_km": rounded(observation.slowness_s_km, 5),
            "gauss": observation.gauss,
            "h_km": rounded(grid.thickness_km(best), 2),
            "h_margin_km": rounded(solution.thickness_margin_km(grid), 2),
            "h_low_km": ensemble.thickness_quantile(0.16),
            "h_high_km": ensemble.thickness_quantile(0.84),
            "half_space_km": rounded(best.thickness_km.iter().sum::<f64>(), 2),
            "mean_vs": rounded(grid.mean_vs(best), 3),
            "mean_vs_error": rounded(sensitivity.mean_vs[0].max(sensitivity.mean_vs[1]), 3),
            "mantle_vs": rounded(best.vs[grid.crustal_layers(best)], 3),
            "semblance": rounded(*semblance, 5),
            "correlation": rounded(*correlation, 5),
            "models": grid.models(),
            "within_tolerance": ensemble.within_tolerance,
            "accepted": ensemble.accepted,
            "cautions": cautions.join("; "),
        })
    });
    moho_row(moho, own.unwrap_or_default())
}

pub fn surface(estimate: &hk::Estimate, settings: &hk::Settings) -> String {
    let mut text = String::from("h_km,kappa,stack\n");
    for (node, &value) in estimate.surface.iter().enumerate() {
        let [h_km, kappa] = settings.node(node);
        push_line!(text, "{h_km},{kappa},{}", Fixed(value, 6));
    }
    text
}

/// It can be given to `--model`.
pub fn model(Solution { best, sensitivity, .. }: &Solution, grid: &Grid) -> String {
    let mut text = String::from("thickness_km,vp,vs,density,vs_minus,vs_plus,thickness_minus_km,thickness_plus_km\n");
    for (index, layer) in grid.layers(best).into_iter().enumerate() {
        let thickness = sensitivity.thickness_km.get(index).copied().unwrap_or([f64::NAN; 2]);
        let values = [[layer.thickness_km, layer.vp], [layer.vs, layer.density], sensitivity.vs[index], thickness];
        push_line!(
            text,
            "{}",
            values.as_flattened().iter().map(|&value| Fixed(value, 4).to_string()).collect::<Vec<_>>().join(",")
        );
    }
    text
}

pub fn accepted(solution: &Solution, grid: &Grid) -> String {
    let row = |&(model, semblance): &(u32, f32)| {
        let crust = grid.crust(model as usize);
        let mut row = cells(json!({
            "model": model,
            "semblance": rounded(f64::from(semblance), 5),
            "h_km": rounded(grid.thickness_km(&crust), 3),
            "mean_vs": rounded(grid.mean_vs(&crust), 3),
        }));
        row.extend((1..).zip(&crust.vs).map(|(layer, vs)| (format!("vs_{layer}"), json!(vs))));
        row.extend((1..).zip(&crust.thickness_km).map(|(layer, km)| (format!("thickness_{layer}_km"), json!(km))));
        row
    };
    csv(&solution.ensemble.listed.iter().map(row).collect::<Vec<_>>())
}

pub fn fit(Observation { stack, .. }: &Observation, solution: &Solution) -> String {
    let mut text = String::from("time_s,observed,observed_sd,synthetic\n");
    for (time, synthetic) in solution.synthetic.points() {
        let deviation = stack.deviation.as_ref().map_or(f64::NAN, |series| series.at(time));
        push_line!(
            text,
            "{},{},{},{}",
            Fixed(time, 5),
            Fixed(stack.mean.at(time), 6),
            Fixed(deviation, 6),
            Fixed(synthetic, 6)
        );
    }
    text
}
