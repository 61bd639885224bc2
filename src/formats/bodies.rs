//! Free-shaped bodies for synthetic tests, as CSV: one row for each corner of an outline.

use std::path::Path;

use super::table::Table;
use super::text::{Text, check_place};
use crate::error::{InFile, Result, ensure};
use crate::geo::Polygon;
use crate::model::Body;

/// `body,longitude,latitude,top_km,bottom_km,dvp_percent[,dvs_percent]`. A body's rows follow each other, and its first
/// row gives its depths and changes.
pub fn read_bodies(path: &Path) -> Result<Vec<Body>> {
    let table = Table::new(Text::open(path)?)?;
    let name = table.require(&["body"])?;
    let longitude = table.require(&["longitude", "lon"])?;
    let latitude = table.require(&["latitude", "lat"])?;
    let top = table.require(&["top_km"])?;
    let bottom = table.require(&["bottom_km"])?;
    let p = table.require(&["dvp_percent"])?;
    let s = table.find(&["dvs_percent"]);
    let mut bodies: Vec<Body> = Vec::new();
    table.for_each(|row| {
        let name = row.text(name)?;
        let corner = [row.number(longitude)?, row.number(latitude)?];
        check_place(corner[1], corner[0])?;
        if let Some(body) = bodies.last_mut().filter(|body| body.outline.name == name) {
            body.outline.rings[0].push(corner);
            return Ok(());
        }
        let depths_km = [row.number(top)?, row.number(bottom)?];
        let p = row.number(p)?;
        let amplitudes = [p, row.optional_number(s)?.unwrap_or(p)].map(|percent| percent / 100.0);
        ensure!(depths_km[0] < depths_km[1], "top_km must be less than bottom_km");
        ensure!(amplitudes.iter().all(|change| change.abs() <= 0.5), "a change is outside -50 to 50 per cent");
        bodies.push(Body {
            outline: Polygon { name: name.to_owned(), rings: vec![vec![corner]] },
            depths_km,
            amplitudes,
        });
        Ok(())
    })?;
    ensure!(!bodies.is_empty(), "{}: there is no body", path.display());
    let closed =
        |body: Body| Ok(Body { outline: Polygon::new(body.outline.name, body.outline.rings).in_file(path)?, ..body });
    bodies.into_iter().map(closed).collect()
}
