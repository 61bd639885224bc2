//! What `anatomo resolution` prints.

use std::path::Path;

use serde_json::{Value, json};

use super::tested::no_tomography;
use crate::catalog::Wave;
use crate::error::Result;
use crate::formats::table::{Fixed, push_line};
use crate::model::Field;
use crate::stats::median;
use crate::store::Run;
use crate::tomography::resolution::{FinishedRun, RESOLVED_RAYS, Uncertainty};

/// A table with a row for each JSON object. Values that are lists or objects are left out.
pub fn csv(rows: &[Value]) -> String {
    let single = |row: &Value| {
        row.as_object()
            .cloned()
            .unwrap_or_default()
            .into_iter()
            .filter(|(_, value)| !value.is_object() && !value.is_array())
    };
    let cell = |value: Value| match value {
        Value::Null => String::new(),
        Value::String(text) => text,
        Value::Number(number) if number.is_f64() => Fixed(number.as_f64().unwrap_or(f64::NAN), 4).to_string(),
        other => other.to_string(),
    };
    let header = rows.iter().take(1).map(|row| single(row).map(|(key, _)| key).collect::<Vec<_>>());
    header
        .chain(rows.iter().map(|row| single(row).map(|(_, value)| cell(value)).collect()))
        .map(|cells| cells.join(",") + "\n")
        .collect()
}

/// Medians over the nodes that are well covered by rays.
pub fn uncertainty_summary(uncertainty: &Uncertainty, FinishedRun { model, ray_count, .. }: &FinishedRun) -> Value {
    let mut summary = json!({});
    for (wave, velocity) in Wave::BOTH.into_iter().zip(["vp", "vs"]) {
        let covered = |field: &Field| {
            let values = field.of(wave).iter().zip(ray_count.of(wave)).filter(|(_, rays)| **rays >= RESOLVED_RAYS);
            median(values.map(|(&value, _)| if value.is_nan() { f64::INFINITY } else { value.into() }))
        };
        summary[format!("{velocity}_median_sigma_percent")] =
            json!(covered(&uncertainty.sigma).map(|sigma| 100.0 * sigma));
        summary[format!("{velocity}_median_resolution_km")] =
            json!(uncertainty.resolution_km.as_ref().and_then(covered));
        summary[format!("{velocity}_resolved_nodes")] =
            json!(uncertainty.mask.of(wave).iter().filter(|&&value| value > 0.0).count());
    }
    if let Some(sigmas) = &uncertainty.moho {
        let rays = |column: usize| model.rays_at_moho(ray_count, ray_count.grid().top_of(column));
        let reached = (0..sigmas.len()).filter(|&column| rays(column) >= RESOLVED_RAYS.into());
        summary["moho_median_sigma_km"] = json!(median(reached.map(|column| sigmas[column].into())));
    }
    summary
}

pub fn coverage(run: &Run, folder: &Path) -> Result<String> {
    let coverage = run.coverage.as_ref().ok_or_else(|| no_tomography(run, folder))?;
    let grid = coverage.rays.grid();
    let mut text = String::from("longitude,latitude,depth_km,p_rays,s_rays,p_weight_sum_km,s_weight_sum_km\n");
    for node in 0..grid.nodes() {
        let [[p, s], [p_sum, s_sum]] = [&coverage.rays, &coverage.weight_sum_km]
            .map(|field| Wave::BOTH.map(|wave| f64::from(field.of(wave)[node])));
        if p + s > 0.0 {
            let place = run.model.frame.position(grid.point(node));
            let longitude = Fixed(place.longitude, 5);
            let latitude = Fixed(place.latitude, 5);
            let depth = Fixed(place.depth_km, 3);
            push_line!(text, "{longitude},{latitude},{depth},{p},{s},{},{}", Fixed(p_sum, 3), Fixed(s_sum, 3));
        }
    }
    Ok(text)
}
