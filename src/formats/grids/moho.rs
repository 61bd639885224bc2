//! Maps of the Moho: any grid that could hold topography, or the file `crust1.bnds` of CRUST1.0 (Laske and others, 2013).

use std::path::Path;

use ndarray::Array2;

use super::{Axes, detect_esri, detect_xyz, is_netcdf, read_esri, read_netcdf, read_xyz};
use crate::catalog::LocalGrid;
use crate::error::{InFile, Result, ensure};
use crate::formats::content::Content;
use crate::formats::fields::{filled_lines, leading_numbers, word};
use crate::formats::format::{Format, Head, Role};
use crate::formats::table::Header;
use crate::formats::text::Text;
use crate::formats::{ReadOptions, csv, ensure_same_kind};
use crate::model::{MOHO_DEPTHS_KM, Topography};
use crate::stats::range;

/// CRUST1.0 has a row for each cell of one degree, from the north and from 180 degrees west. Its nine columns are the
/// tops of its layers in km above sea level, and the last is the mantle's.
const CRUST1_CELLS: [usize; 2] = [360, 180];
const CRUST1_LAYERS: usize = 9;

/// `near_longitude` is where the study lies, so that a map of the world can be cut on the far side.
pub fn read_moho(
    path: &Path,
    reading: &ReadOptions,
    grid: Option<LocalGrid>,
    near_longitude: f64,
) -> Result<Topography> {
    let mut content = Content::new(path, Format::Csv, reading, grid);
    content.holds_moho = true;
    if is_netcdf(path) {
        read_netcdf(Role::Topography, &mut content)?;
    } else {
        let text = reading.open(path)?;
        let first_row = filled_lines(text.head()).next().unwrap_or_default();
        let head = Head { text: text.head(), header: Header::of(text.head()) };
        if leading_numbers(first_row).len() == CRUST1_LAYERS {
            read_crust1(text, &mut content, near_longitude)?;
        } else if detect_esri(&head) {
            read_esri(text, &mut content)?;
        } else if detect_xyz(&head) {
            read_xyz(text, &mut content)?;
        } else {
            csv::read_moho(text, &mut content)?;
        }
    }
    ensure_same_kind(&content, grid)?;
    Ok(content.topography.expect("each reader sets the map"))
}

fn read_crust1(text: Text, content: &mut Content, near_longitude: f64) -> Result<()> {
    let [columns, rows] = CRUST1_CELLS;
    let mut mantle_tops = Vec::new();
    text.for_each_line(|line| {
        let words: Vec<&str> = line.split_whitespace().collect();
        if !words.is_empty() {
            ensure!(words.len() == CRUST1_LAYERS, "a row of crust1.bnds has {CRUST1_LAYERS} numbers");
            ensure!(mantle_tops.len() < columns * rows, "crust1.bnds has only {} rows", columns * rows);
            let top = word(words[CRUST1_LAYERS - 1], "the top of the mantle")?;
            ensure!(top < 0.0, "the mantle begins above sea level: of CRUST1.0's files, give crust1.bnds");
            mantle_tops.push(top as f32);
        }
        Ok(())
    })?;
    let path = content.path.display();
    ensure!(
        mantle_tops.len() == columns * rows,
        "{path}: it has {} rows, and crust1.bnds has {}",
        mantle_tops.len(),
        columns * rows
    );
    let west = near_longitude.round() as i64 - 180;
    let longitudes = (0..columns).map(|column| (west + column as i64) as f64 + 0.5).collect();
    let latitudes = (0..rows).map(|row| row as f64 - 89.5).collect();
    let cell = |(i, j): (usize, usize)| {
        mantle_tops[(rows - 1 - j) * columns + (west + 180 + i as i64).rem_euclid(360) as usize]
    };
    let values = Array2::from_shape_fn(CRUST1_CELLS, cell).into_iter().collect();
    content.set_topography([longitudes, latitudes], values)
}

/// The map of a Moho from values in km or in m, counted up or down. No Moho lies above sea level, or within a kilometre
/// of it, so the values themselves say which.
pub(super) fn moho_map(path: &Path, [longitudes, latitudes]: Axes<2>, values: Vec<f32>) -> Result<Topography> {
    let [low, high] = range(values.iter().map(|&value| f64::from(value)));
    let to_km = if low.abs().max(high.abs()) > 1000.0 { 1e-3 } else { 1.0 } * high.signum();
    let check = || {
        ensure!(low <= high, "the grid has no values");
        let is_possible = |value: f64| (1.0..=MOHO_DEPTHS_KM[1]).contains(&(value * to_km));
        ensure!(
            is_possible(low) && is_possible(high),
            "values of {low} to {high} are not depths of the Moho: give 1 to {} km below sea level",
            MOHO_DEPTHS_KM[1]
        );
        Ok(())
    };
    check().in_file(path)?;
    let elevations_m = values.into_iter().map(|value| (-1000.0 * to_km * f64::from(value)) as f32).collect();
    let elevations_m = Array2::from_shape_vec([longitudes.len(), latitudes.len()], elevations_m);
    Ok(Topography { longitudes, latitudes, elevations_m: elevations_m.expect("the grid has one value at each node") })
}
