//! A table with the depth of the Moho at each node of a map.

use super::models::{node, read_topography};
use super::places::Places;
use crate::catalog::LengthUnit;
use crate::error::{InFile, Result};
use crate::formats::content::Content;
use crate::formats::grids::Nodes;
use crate::formats::table::{Header, Table};
use crate::formats::text::Text;

const MOHO: &[&str] = &["moho_km", "moho_depth_km", "moho_depth", "moho", "depth_km", "depth"];

/// Without a column for its depth, the Moho is read as topography is: from an elevation.
pub fn read_moho(text: Text, content: &mut Content) -> Result<()> {
    let header = Header::of(text.head());
    if !super::has(&header, MOHO) && Places::find(&header).is_some_and(|places| places.elevation.or(places.z).is_some())
    {
        return read_topography(text, content);
    }
    let table = Table::new(text)?;
    let places = Places::require(&table)?;
    let column = table.require(MOHO)?;
    let mut nodes = Nodes::<2, 1>::default();
    table.for_each(|row| {
        let depth = row.optional_number(Some(column))?.unwrap_or(f64::NAN);
        nodes.push(node(&places, row, content)?, [depth as f32])
    })?;
    let (axes, [depths]) =
        nodes.arranged(content.is_local.then_some(LengthUnit::Km), content).in_file(&content.path)?;
    content.set_topography(axes, depths)
}
