//! A gridded model and a catalogue as other programs read them. docs/figures.md describes each file.

pub mod netcdf;
pub mod nonlinloc;
pub mod quakeml;
pub mod vtk;

use std::io::{self, Write};

use ndarray::Array2;

use super::table::Fixed;
use crate::model::{Gridded, Quantity};

/// Says what made a file, and what its masks mean.
fn origin(model: &Gridded) -> String {
    let program = concat!("anatomo ", env!("CARGO_PKG_VERSION"));
    if model.resolved_where.is_empty() {
        program.into()
    } else {
        format!("{program}; resolved where {}", model.resolved_where)
    }
}

/// The maps of the Moho that a model has, each with its name in a file and its title. Depths are in km.
fn moho_maps(model: &Gridded) -> Vec<(&'static str, &'static str, &Array2<f32>)> {
    let Some(moho) = &model.moho else { return Vec::new() };
    let maps = [
        ("moho_km", "Moho depth below sea level", Some(&moho.depth_km)),
        ("moho_sigma_km", "Moho depth uncertainty", moho.sigma_km.as_ref()),
        ("moho_resolved", "Moho reached by rays", moho.reached.as_ref()),
    ];
    maps.into_iter().filter_map(|(name, title, map)| Some((name, title, map?))).collect()
}

/// One row for each node. A value that is not known is an empty cell.
pub fn write_csv(model: &Gridded, out: &mut dyn Write) -> io::Result<()> {
    let decimals =
        |quantity: Quantity| if matches!(quantity, Quantity::Resolved(_)) { 0 } else { quantity.decimals() + 2 };
    let columns: Vec<(ndarray::Array3<f32>, u8)> = model.quantities().map(|q| (model.all(q), decimals(q))).collect();
    let maps = moho_maps(model);
    writeln!(
        out,
        "longitude,latitude,depth_km,{}",
        model.quantities().map(Quantity::name).chain(maps.iter().map(|map| map.0)).collect::<Vec<_>>().join(",")
    )?;
    let axes = model.axes.each_ref().map(|axis| axis.iter().map(f64::to_string).collect::<Vec<_>>());
    for node @ (k, j, i) in ndarray::indices(model.shape()) {
        write!(out, "{},{},{}", axes[0][i], axes[1][j], axes[2][k])?;
        columns.iter().try_for_each(|(values, decimals)| write!(out, ",{}", Fixed(values[node].into(), *decimals)))?;
        for (name, _, map) in &maps {
            write!(out, ",{}", Fixed(map[[j, i]].into(), if name.ends_with("_km") { 3 } else { 0 }))?;
        }
        writeln!(out)?;
    }
    Ok(())
}
