//! VTK's binary legacy format, for ParaView. Points are km east, north and up on a map about the model's middle.

use std::io::{self, Write};

use ndarray::{Array3, s};

use crate::geo::{Frame, Point, Position};
use crate::model::Gridded;

/// The model as a structured grid.
pub fn write_model(model: &Gridded, out: &mut dyn Write) -> io::Result<()> {
    let [columns, rows, layers] = model.axes.each_ref().map(Vec::len);
    let frame = model.frame();
    start(out, model, "STRUCTURED_GRID")?;
    writeln!(out, "DIMENSIONS {columns} {rows} {layers}")?;
    let tops: Vec<Point> = (0..columns * rows).map(|node| frame.project(model.position(node))).collect();
    // From the bottom up, so that the cells are right-handed.
    let layer = |&z: &f64| tops.iter().map(move |top| Point { z, ..*top });
    points(out, model.nodes(), model.axes[2].iter().rev().flat_map(layer))?;
    let maps = super::moho_maps(model);
    writeln!(out, "POINT_DATA {}\nFIELD values {}", model.nodes(), model.quantities().count() + maps.len() + 3)?;
    let coordinate =
        |axis: usize| Array3::from_shape_fn(model.shape(), |(k, j, i)| model.axes[axis][[i, j, k][axis]] as f32);
    let coordinates = PLACE.into_iter().enumerate().map(|(axis, name)| (name, coordinate(axis)));
    let maps =
        maps.into_iter().map(|(name, _, map)| (name, Array3::from_shape_fn(model.shape(), |(_, j, i)| map[[j, i]])));
    for (name, values) in model.quantities().map(|q| (q.name(), model.all(q))).chain(coordinates).chain(maps) {
        array(out, name, model.nodes(), values.slice(s![..;-1, .., ..]).into_iter().copied())?;
    }
    Ok(())
}

const PLACE: [&str; 3] = ["longitude", "latitude", "depth_km"];

/// Events or stations as vertices on the same map as the model, with named values for each.
pub fn write_places(
    model: &Gridded,
    places: &[Position],
    values: &[(&str, Vec<f64>)],
    out: &mut dyn Write,
) -> io::Result<()> {
    let frame: Frame = model.frame();
    let count: usize = places.len();
    start(out, model, "POLYDATA")?;
    points(out, count, places.iter().map(|place| frame.project(*place)))?;
    writeln!(out, "VERTICES {count} {}", 2 * count)?;
    (0..count as u32).flat_map(|i| [1, i]).try_for_each(|number| out.write_all(&number.to_be_bytes()))?;
    writeln!(out, "\nPOINT_DATA {count}\nFIELD values {}", values.len() + 3)?;
    for (axis, name) in PLACE.into_iter().enumerate() {
        array(out, name, count, places.iter().map(|p| [p.longitude, p.latitude, p.depth_km][axis] as f32))?;
    }
    values.iter().try_for_each(|(name, values)| array(out, name, count, values.iter().map(|value| *value as f32)))
}

fn start(out: &mut dyn Write, model: &Gridded, kind: &str) -> io::Result<()> {
    let [latitude, longitude] = model.frame().centre();
    let title =
        format!("km east, north and up from latitude {latitude}, longitude {longitude}; {}", super::origin(model));
    writeln!(out, "# vtk DataFile Version 3.0\n{title:.250}\nBINARY\nDATASET {kind}")
}

fn points(out: &mut dyn Write, count: usize, points: impl Iterator<Item = Point>) -> io::Result<()> {
    writeln!(out, "POINTS {count} float")?;
    floats(out, points.flat_map(|point| [point.x, point.y, -point.z].map(|km| km as f32)))
}

fn array(out: &mut dyn Write, name: &str, count: usize, values: impl Iterator<Item = f32>) -> io::Result<()> {
    writeln!(out, "{name} 1 {count} float")?;
    floats(out, values)
}

fn floats(out: &mut dyn Write, mut values: impl Iterator<Item = f32>) -> io::Result<()> {
    values.try_for_each(|value| out.write_all(&value.to_be_bytes()))?;
    writeln!(out)
}
