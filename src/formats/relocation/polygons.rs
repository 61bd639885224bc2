//! Named areas as CSV: `[region,]longitude,latitude`, one corner to a row; in a local study `x_km,y_km`.

use std::path::Path;

use crate::catalog::LocalGrid;
use crate::error::{InFile, Result, ensure};
use crate::formats::table::Table;
use crate::formats::text::{Text, check_place};
use crate::geo::Polygon;

/// In the file's order. Without a `region` column there is one polygon, named `region`.
pub fn read_polygons(path: &Path, local: Option<LocalGrid>) -> Result<Vec<(String, Polygon)>> {
    let table = Table::new(Text::open(path)?)?;
    let names = if local.is_some() { [["x_km"], ["y_km"]] } else { [["longitude"], ["latitude"]] };
    let (east, north) = (table.require(&names[0])?, table.require(&names[1])?);
    let name = table.find(&["region", "name", "polygon"]);
    let mut areas: Vec<(String, Vec<[f64; 2]>)> = Vec::new();
    table.for_each(|row| {
        let (name, corner) =
            (name.map_or(Ok("region"), |name| row.text(name))?, [row.number(east)?, row.number(north)?]);
        let corner =
            local.map(|grid| grid.position(corner[0], corner[1], 0.0)).map_or(corner, |at| [at.longitude, at.latitude]);
        check_place(corner[1], corner[0])?;
        match areas.last_mut() {
            Some((last, corners)) if last == name => corners.push(corner),
            _ => {
                let is_new = areas.iter().all(|area| area.0.to_lowercase() != name.to_lowercase());
                ensure!(is_new, "the region {name} has come before: keep its corners together");
                areas.push((name.to_owned(), vec![corner]));
            }
        }
        Ok(())
    })?;
    ensure!(!areas.is_empty(), "{}: the file holds no polygon", path.display());
    let polygon = |(name, corners): (String, _)| Ok((name.clone(), Polygon::new(name, vec![corners]).in_file(path)?));
    areas.into_iter().map(polygon).collect()
}
