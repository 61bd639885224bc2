//! The results as CSV tables, and for GMT's `meca`.

use crate::formats::table::{Fixed, Name, push_line};
use crate::source::{Centroid, Solution, Summary};

const SOURCE_COLUMNS: &str =
    "latitude,longitude,depth_km,mw,strike,dip,rake,mrr,mtt,mpp,mrt,mrp,mtp,iso_percent,dc_percent,clvd_percent";

fn source_cells(Centroid { position, tensor, .. }: &Centroid) -> String {
    let plane = tensor.planes()[0];
    let shares = tensor.shares();
    let tenths = |values: [f64; 3]| values.map(|value| Fixed(value, 1).to_string()).join(",");
    format!(
        "{},{},{},{},{},{},{}",
        Fixed(position.latitude, 5),
        Fixed(position.longitude, 5),
        position.depth_km,
        Fixed(tensor.mw(), 2),
        tenths([plane.strike, plane.dip, plane.rake]),
        tensor.rtp().map(|value| format!("{value:.4e}")).join(","),
        tenths([shares.iso, shares.dc, shares.clvd])
    )
}

/// A row for each event, as `stress` reads it.
pub fn mechanisms_csv(events: &[Summary]) -> String {
    let mut text = format!(
        "event,time,{SOURCE_COLUMNS},variance_reduction_percent,condition_number,fmvar_deg,stvar,stations,gap_deg\n"
    );
    for one in events {
        push_line!(
            text,
            "{},{},{},{},{},{},{},{},{}",
            Name(&one.event.name),
            one.event.time.plus(one.centroid.time_s),
            source_cells(&one.centroid),
            Fixed(one.variance_reduction, 1),
            Fixed(one.condition_number, 2),
            Fixed(one.fmvar_deg, 1),
            Fixed(one.stvar, 3),
            one.stations,
            Fixed(one.gap_deg, 0)
        );
    }
    text
}

/// For `gmt meca -Sm`, which takes dyne cm.
pub fn meca(events: &[Summary]) -> String {
    crate::formats::seismicity::meca_tensors(
        events.iter().map(|one| (one.event.name.as_str(), one.centroid.position, one.centroid.tensor)),
    )
}

/// A row for each component, and for each channel that gave none.
pub fn traces_csv(solution: &Solution) -> String {
    let data = &solution.data;
    let mut text =
        String::from("channel,distance_km,azimuth,low_hz,high_hz,weight,shift_s,variance_reduction_percent,status\n");
    for (record, synthetic) in data.records.iter().zip(&solution.synthetics) {
        let path = data.sites[record.site].path;
        let [low, high] = record.band_hz;
        push_line!(
            text,
            "{},{},{},{low},{high},{},{},{},{}",
            Name(&data.name(record)),
            path.distance_km,
            Fixed(path.azimuth, 1),
            Fixed(if record.is_used() { record.weight } else { 0.0 }, 3),
            solution.shifts_s[record.site],
            Fixed(record.variance_reduction(synthetic), 1),
            Name(record.left_out.as_deref().unwrap_or("used"))
        );
    }
    data.skipped.iter().for_each(|(channel, reason)| push_line!(text, "{},,,,,0,,,{}", Name(channel), Name(reason)));
    text
}

/// The filtered data and synthetics, in m or m/s, against the time after the origin.
pub fn waveforms_csv(solution: &Solution) -> String {
    let mut text = String::from("channel,time_s,observed,synthetic\n");
    for (record, synthetic) in solution.data.records.iter().zip(&solution.synthetics) {
        let name = solution.data.name(record);
        for ((step, observed), synthetic) in (record.first..).zip(&record.samples).zip(synthetic) {
            push_line!(
                text,
                "{},{},{observed:.4e},{synthetic:.4e}",
                Name(&name),
                Fixed(step as f64 * solution.step_s, 4)
            );
        }
    }
    text
}

/// The correlation at every depth and time beneath the best epicentre.
pub fn correlation_csv(solution: &Solution) -> String {
    let mut text = String::from("depth_km,time_shift_s,correlation\n");
    for level in &solution.levels {
        for (time, &correlation) in solution.times_s.iter().zip(&level.correlations) {
            push_line!(text, "{},{time},{}", level.centroid.position.depth_km, Fixed(correlation, 4));
        }
    }
    text
}
