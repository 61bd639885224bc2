//! Tables of 1-D models, and of 3-D models and topography with a row for each node.

use super::places::Places;
use super::{VP, VS, has};
use crate::catalog::LengthUnit;
use crate::error::{Error, InFile, Result, bail, ensure};
use crate::formats::content::Content;
use crate::formats::earth::{Material, Materials};
use crate::formats::format::Head;
use crate::formats::grids::{Cube, Nodes};
use crate::formats::table::{Column, Row, Subject, Table};
use crate::formats::text::Text;

const DEPTH: &[&str] = &["depth_km", "z_km"];
const TOP: &[&str] = &["top_km", "top", "top_depth", "depth_top", "layer_top", "depth_to_top"];
const THICKNESS: &[&str] = &["thickness_km", "thickness", "h_km", "kalinlik"];
const DENSITY: &[&str] = &["density_g_cm3", "density", "density_gcc", "rho", "rho_g_cm3", "density_kg_m3", "rho_kg_m3"];
const QUALITIES: [&[&str]; 2] = [&["qp", "q_p", "qa", "q_alpha"], &["qs", "q_s", "qb", "q_beta", "q_mu"]];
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
    let top = table.find(TOP);
    let thickness = table.find(THICKNESS);
    let ratio = table.find(&["vp_vs", "vp_vs_ratio"]);
    let depth = top.or(thickness).map_or_else(|| table.require(DEPTH), Ok)?;
    let [vp, vs] = [VP, VS].map(|names| table.require(names));
    let given = content.reading.vp_vs;
    if let Some(missing) = vp.as_ref().err().or(vs.as_ref().err())
        && ((given.is_none() && ratio.is_none()) || (vp.is_err() && vs.is_err()))
    {
        return Err(Error::new(format!("{missing}. For a model with one velocity, give --vp-vs")));
    }
    let density = table.find(DENSITY);
    let qualities = QUALITIES.map(|names| table.find(names));
    let mut materials = Materials::new(top.or(thickness).is_some());
    // The bottom of the layers so far, or `None` below the half-space.
    let mut bottom = Some(0.0);
    content.columns = table.read(Subject::Layers, |row| {
        let depth_km = if top.is_none() && thickness.is_some() {
            let Some(top) = bottom else { bail!("the row above has no thickness, which only the last row may lack") };
            bottom = layer_km(row, depth)?.map(|km| top + km);
            top
        } else {
            row.number(depth)?
        };
        let has_ratio = ratio.is_some() || given.is_some();
        let ratio = || ratio.map_or(Ok(given.unwrap_or_default()), |ratio| row.number(ratio));
        let (vp, vs) = match (vp.as_ref(), vs.as_ref()) {
            (Ok(&vp), Ok(&vs)) if !(has_ratio && lacks_vs(row, vp, vs)) => (row.number(vp)?, row.number(vs)?),
            (Ok(&vp), _) => (row.number(vp)?, row.number(vp)? / ratio()?),
            (_, vs) => row.number(*vs.map_err(Clone::clone)?).and_then(|vs| Ok((vs * ratio()?, vs)))?,
        };
        let q_factors = q_factors(row, qualities).unwrap_or_else(|error| {
            materials.q_fault.get_or_insert_with(|| row.line.error(error));
            None
        });
        let material = Material { depth_km, vp, vs, density: row.optional_number(density)?, q_factors };
        materials.push(material, &content.path, row.line.number)
    })?;
    ensure!(!materials.listed().is_empty(), "{}: the model has no rows", content.path.display());
    content.set_materials(materials);
    Ok(())
}

/// A Vs of 0 is water's if Vp is low enough. Otherwise it stands for none, as in GrowClust.
fn lacks_vs(row: &Row, vp: Column, vs: Column) -> bool {
    row.lacks(vs) || (row.number(vs) == Ok(0.0) && row.number(vp).is_ok_and(|vp| (2.0..8.0).contains(&vp)))
}

/// A row's Qp and Qs. Empty cells or zeros mean that it is elastic.
fn q_factors(row: &Row, [qp, qs]: [Option<Column>; 2]) -> Result<Option<[f64; 2]>> {
    match [row.optional_number(qp)?, row.optional_number(qs)?].map(|q| q.filter(|&q| q != 0.0)) {
        [Some(qp), Some(qs)] => Ok(Some([qp, qs])),
        [None, None] => Ok(None),
        _ => bail!("give both qp and qs, or neither"),
    }
}

/// `None` for the half-space, whose thickness may be empty or infinite.
fn layer_km(row: &Row, thickness: Column) -> Result<Option<f64>> {
    if row.text(thickness).is_ok_and(|cell| ["inf", "infinity", "∞"].iter().any(|word| cell.eq_ignore_ascii_case(word)))
    {
        return Ok(None);
    }
    row.optional_number(Some(thickness))
}

/// The node's longitude and latitude, or its x and y in km.
pub(super) fn node(places: &Places, row: &Row, content: &mut Content) -> Result<[f64; 2]> {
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
    content.columns = table.read(Subject::Values, |row| {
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
    content.columns = table.read(Subject::Values, |row| {
        let bare = places.local_unit(row, content)?.filter(|_| places.elevation.is_none()).unwrap_or(LengthUnit::M);
        let metres = height.read(row, bare)?.map_or(f64::NAN, |(value, unit)| 1000.0 * value * unit.km());
        nodes.push(node(&places, row, content)?, [metres as f32])
    })?;
    let (axes, [heights]) =
        nodes.arranged(content.is_local.then_some(LengthUnit::Km), content).in_file(&content.path)?;
    content.set_topography(axes, heights)
}
