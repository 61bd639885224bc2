//! A gridded model and a catalogue as other programs read them. docs/figures.md describes each file.

pub mod netcdf;
pub mod nonlinloc;
pub mod quakeml;
pub mod vtk;

use std::io::{self, Write};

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

/// One row for each node. A value that is not known is an empty cell.
pub fn write_csv(model: &Gridded, out: &mut dyn Write) -> io::Result<()> {
    let decimals =
        |quantity: Quantity| if matches!(quantity, Quantity::Resolved(_)) { 0 } else { quantity.decimals() + 2 };
    let columns: Vec<(ndarray::Array3<f32>, u8)> = model.quantities().map(|q| (model.all(q), decimals(q))).collect();
    writeln!(
        out,
        "longitude,latitude,depth_km,{}",
        model.quantities().map(Quantity::name).collect::<Vec<_>>().join(",")
    )?;
    let axes = model.axes.each_ref().map(|axis| axis.iter().map(f64::to_string).collect::<Vec<_>>());
    for node @ (k, j, i) in ndarray::indices(model.shape()) {
        write!(out, "{},{},{}", axes[0][i], axes[1][j], axes[2][k])?;
        columns.iter().try_for_each(|(values, decimals)| write!(out, ",{}", Fixed(values[node].into(), *decimals)))?;
        writeln!(out)?;
    }
    Ok(())
}
