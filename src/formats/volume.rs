//! 3-D models as CSV: one row for each node of a longitude, latitude and depth grid, in any order.

use std::path::Path;

use super::native::{DEPTH, LATITUDE, LONGITUDE};
use super::table::{Fixed, Table, push_line};
use super::text::{Text, check_place};
use crate::error::{Result, ensure};
use crate::geo::wrap_degrees;
use crate::model::{Profile, ProfileRow, Volume};

/// The values are `vp,vs` in km/s, or `dvp_percent,dvs_percent` as changes from `profile`.
pub fn read_volume(path: &Path, profile: &Profile) -> Result<Volume> {
    let table = Table::new(Text::open(path)?)?;
    let axes = [table.require(LONGITUDE)?, table.require(LATITUDE)?, table.require(DEPTH)?];
    let percent = table.find(&["dvp_percent"]).zip(table.find(&["dvs_percent"]));
    let (p, s) =
        percent.map_or_else(|| Ok((table.require(&["vp"])?, table.require(&["vs"])?)), Ok::<_, crate::error::Error>)?;
    let mut nodes: Vec<([f64; 3], [f32; 2])> = Vec::new();
    table.for_each(|row| {
        let (mut place, values) =
            ([row.number(axes[0])?, row.number(axes[1])?, row.number(axes[2])?], [row.number(p)?, row.number(s)?]);
        check_place(place[1], place[0])?;
        if percent.is_some() {
            ensure!(
                values.iter().all(|value| (-90.0..=300.0).contains(value)),
                "a change is outside -90 to 300 per cent"
            );
        } else {
            ProfileRow { depth_km: place[2], vp: values[0], vs: values[1] }.check()?;
        }
        if let Some(([first, ..], _)) = nodes.first() {
            place[0] += 360.0 * ((first + wrap_degrees(place[0] - first) - place[0]) / 360.0).round();
        }
        nodes.push((place, values.map(|value| if percent.is_some() { value / 100.0 } else { value } as f32)));
        Ok(())
    })?;
    nodes.sort_by(|a, b| a.0.partial_cmp(&b.0).expect("coordinates are finite"));
    let axes = [0, 1, 2].map(|axis| {
        let mut values: Vec<f64> = nodes.iter().map(|node| node.0[axis]).collect();
        values.sort_by(f64::total_cmp);
        values.dedup();
        values
    });
    let [nx, ny, nz] = axes.each_ref().map(Vec::len);
    ensure!(
        nx.min(ny).min(nz) >= 2
            && (nx * ny).checked_mul(nz) == Some(nodes.len())
            && nodes.windows(2).all(|pair| pair[0].0 != pair[1].0),
        "{}: {} rows do not fill a grid of {nx} longitudes, {ny} latitudes and {nz} depths, at least two of each, once",
        path.display(),
        nodes.len()
    );
    let values = [0, 1].map(|wave| nodes.iter().map(|node| node.1[wave]).collect());
    Ok(if percent.is_some() {
        Volume { axes, anomalies: values }
    } else {
        Volume::from_velocities(axes, values, profile)
    })
}

pub fn write_volume(volume: &Volume) -> String {
    let mut text = String::from("longitude,latitude,depth_km,dvp_percent,dvs_percent\n");
    let [longitudes, latitudes, depths] = &volume.axes;
    for node in 0..volume.anomalies[0].len() {
        let (column, depth) = (node / depths.len(), Fixed(depths[node % depths.len()], 3));
        let (longitude, latitude) =
            (Fixed(longitudes[column / latitudes.len()], 5), Fixed(latitudes[column % latitudes.len()], 5));
        let [p, s] = volume.anomalies.each_ref().map(|values| Fixed(100.0 * f64::from(values[node]), 3));
        push_line!(text, "{longitude},{latitude},{depth},{p},{s}");
    }
    text
}
