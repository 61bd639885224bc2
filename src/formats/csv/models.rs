//! Tables of 1-D models, and of 3-D models and topography with a row for each node.

use super::places::Places;
use super::{VP, VS, has};
use crate::catalog::LengthUnit;
use crate::error::{Error, InFile, Result};
use crate::formats::content::Content;
use crate::formats::earth::Earth;
use crate::formats::grids::{Cube, Nodes};
use crate::formats::recognise::Head;
use crate::formats::table::{Column, Row, Table};
use crate::formats::text::Text;
use crate::model::ProfileRow;

const DEPTH: &[&str] = &["depth_km", "z_km"];
const TOP: &[&str] = &["top_km", "top", "top_depth", "depth_top", "layer_top", "depth_to_top"];
const THICKNESS: &[&str] = &["thickness_km", "thickness", "h_km", "kalinlik"];
const CHANGES: [&[&str]; 2] = [&["dvp_percent"], &["dvs_percent"]];

pub fn detect_model(head: &Head) -> bool {
    [DEPTH, TOP, THICKNESS].iter().any(|names| has(&head.header, names))
        && [VP, VS].iter().any(|v| has(&head.header, v))
}

pub fn detect_cube(head: &Head) -> bool {
    Places::find(&head.header).is_some() && [VP, VS, CHANGES[0], CHANGES[1]].iter().any(|v| has(&head.header, v))
}

pub fn detect_topography(head: &Head) -> bool {
    Places::find(&head.header).is_some_and(|places| places.elevation.or(places.z).is_some())
}

/// `vp,vs` beside `depth_km` (linear between rows), or `top_km` or `thickness_km` (constant layers).
pub fn read_model(text: Text, content: &mut Content) -> Result<()> {
    let table = Table::new(text)?;
    let (top, thickness, ratio) = (table.find(TOP), table.find(THICKNESS), table.find(&["vp_vs", "vp_vs_ratio"]));
    let depth = top.or(thickness).map_or_else(|| table.require(DEPTH), Ok)?;
    let ([vp, vs], given) = ([VP, VS].map(|names| table.require(names)), content.reading.vp_vs);
    if let Some(missing) = vp.as_ref().err().or(vs.as_ref().err())
        && ((given.is_none() && ratio.is_none()) || (vp.is_err() && vs.is_err()))
    {
        return Err(Error::new(format!("{missing}. For a model with one velocity, give --vp-vs")));
    }
    let density = table.find(&["density_g_cm3", "density", "rho", "rho_g_cm3", "density_kg_m3", "rho_kg_m3"]);
    let (mut rows, mut densities, mut bottom) = (Vec::new(), Vec::new(), 0.0);
    table.for_each(|row| {
        let depth_km = if top.is_none() && thickness.is_some() {
            let next = bottom + layer_km(row, depth)?;
            std::mem::replace(&mut bottom, next)
        } else {
            row.number(depth)?
        };
        let ratio = || ratio.map_or(Ok(given.unwrap_or_default()), |ratio| row.number(ratio));
        let (vp, vs) = match (vp.as_ref(), vs.as_ref()) {
            (Ok(&vp), Ok(&vs)) => (row.number(vp)?, row.number(vs)?),
            (Ok(&vp), _) => (row.number(vp)?, row.number(vp)? / ratio()?),
            (_, vs) => row.number(*vs.map_err(Clone::clone)?).and_then(|vs| Ok((vs * ratio()?, vs)))?,
        };
        densities.push(row.optional_number(density)?);
        Earth::push_row(&mut rows, ProfileRow { depth_km, vp, vs })
    })?;
    let earth = Earth::new(rows, densities.into_iter().collect(), top.or(thickness).is_some());
    content.earth = Some(Ok(earth.in_file(&content.path)?));
    Ok(())
}

/// The half-space's thickness may be empty, 0 or infinite.
fn layer_km(row: &Row, thickness: Column) -> Result<f64> {
    if row.text(thickness).is_ok_and(|cell| ["inf", "infinity", "∞"].iter().any(|word| cell.eq_ignore_ascii_case(word)))
    {
        return Ok(0.0);
    }
    row.optional_number(Some(thickness)).map(Option::unwrap_or_default)
}

/// The node's longitude and latitude, or its x and y in km.
fn node(places: &Places, row: &Row, content: &mut Content) -> Result<[f64; 2]> {
    let [latitude, longitude] = places.horizontal(row, content)?.ok_or_else(|| Error::new("a coordinate is empty"))?;
    Ok(places.local_km(row, content)?.unwrap_or([longitude, latitude]))
}

/// The values are `vp,vs` in km/s, or `dvp_percent,dvs_percent`. Rows come in any order.
pub fn read_cube(text: Text, content: &mut Content) -> Result<()> {
    let table = Table::new(text)?;
    let places = Places::require(&table)?.with_z_as_results();
    let velocities = [VP, VS].map(|names| table.find(names));
    let is_relative = velocities == [None; 2];
    let columns = if is_relative { CHANGES.map(|names| table.find(names)) } else { velocities };
    let mut nodes = Nodes::<3, 2>::default();
    table.for_each(|row| {
        let [x, y] = node(&places, row, content)?;
        let depth_km = places.depth_km(row, content)?.ok_or_else(|| Error::new("`depth_km` is missing"))?;
        let [p, s] = columns.map(|column| row.optional_number(column).map(|value| value.unwrap_or(f64::NAN) as f32));
        nodes.push([x, y, depth_km], [p?, s?])
    })?;
    let (axes, [p, s]) = nodes.arranged(content.is_local.then_some(LengthUnit::Km), content).in_file(&content.path)?;
    let values = [columns[0].map(|_| p), columns[1].map(|_| s)];
    content.cube = Some(Cube::new(axes, values, is_relative).in_file(&content.path)?);
    Ok(())
}

/// A column z is taken as elevation, in m unless the grid is local.
pub fn read_topography(text: Text, content: &mut Content) -> Result<()> {
    let table = Table::new(text)?;
    let places = Places::require(&table)?;
    let Some(height) = places.elevation.or(places.z) else { return table.require(&["elevation_m"]).map(drop) };
    let mut nodes = Nodes::<2, 1>::default();
    table.for_each(|row| {
        let bare = places.local_unit(row, content)?.filter(|_| places.elevation.is_none()).unwrap_or(LengthUnit::M);
        let metres = height.read(row, bare)?.map_or(f64::NAN, |(value, unit)| 1000.0 * value * unit.km());
        nodes.push(node(&places, row, content)?, [metres as f32])
    })?;
    let (axes, [heights]) =
        nodes.arranged(content.is_local.then_some(LengthUnit::Km), content).in_file(&content.path)?;
    content.set_topography(axes, heights)
}
