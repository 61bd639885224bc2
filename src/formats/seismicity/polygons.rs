//! Named regions from GeoJSON, GMT's multiple-segment files or a table of corners.

use std::path::Path;

use serde_json::Value;

use super::json;
use crate::error::{Error, InFile, Result, ensure};
use crate::formats::overlays::place_of;
use crate::formats::table::{Header, Table};
use crate::formats::text::{Spelling, Text, check_place};
use crate::seismicity::Polygon;

type Outline = (String, Vec<Vec<[f64; 2]>>);

/// Regions without names are numbered from 1.
pub fn read_polygons(path: &Path, spelling: &Spelling) -> Result<Vec<Polygon>> {
    let text = Text::open_as(path, spelling)?;
    let segmented = text.head().lines().any(|line| line.starts_with('>'));
    let outlines = if json::is_json(text.head()) {
        from_geojson(&json::document(text)?).in_file(path)?
    } else if !segmented && Header::of(text.head()).find(&["latitude"]).is_some() {
        from_table(Table::new(text)?)?
    } else {
        from_segments(text)?
    };
    ensure!(!outlines.is_empty(), "{}: the file holds no polygon", path.display());
    let polygon = |((name, rings), number): (Outline, usize)| {
        rings.iter().flatten().try_for_each(|&[longitude, latitude]| check_place(latitude, longitude))?;
        Polygon::new(if name.is_empty() { number.to_string() } else { name }, rings)
    };
    outlines.into_iter().zip(1..).map(polygon).collect::<Result<_>>().in_file(path)
}

fn from_geojson(document: &Value) -> Result<Vec<Outline>> {
    let features = document["features"].as_array().map_or(std::slice::from_ref(document), Vec::as_slice);
    let outline = |(feature, number): (&Value, usize)| {
        let geometry = feature.get("geometry").unwrap_or(feature);
        let parts = match geometry["type"].as_str() {
            Some("Polygon") => Value::from(vec![geometry["coordinates"].clone()]),
            Some("MultiPolygon") => geometry["coordinates"].clone(),
            _ => Value::Null,
        };
        let fault =
            || Error::new(format!("feature {number} is not a Polygon or MultiPolygon of longitudes and latitudes"));
        let parts: Vec<Vec<Vec<Vec<f64>>>> = serde_json::from_value(parts).map_err(|_| fault())?;
        let ring =
            |ring: Vec<Vec<f64>>| ring.iter().map(|corner| corner.first_chunk().copied()).collect::<Option<Vec<_>>>();
        let rings = parts.into_iter().flatten().map(ring).collect::<Option<_>>().ok_or_else(fault)?;
        let name = ["name", "Name", "NAME", "region", "id"].iter().find_map(|key| feature["properties"][key].as_str());
        Ok((name.unwrap_or_default().to_owned(), rings))
    };
    features.iter().zip(1..).map(outline).collect()
}

fn from_table(table: Table) -> Result<Vec<Outline>> {
    let (longitude, latitude) = (table.require(&["longitude"])?, table.require(&["latitude"])?);
    let (named, mut outlines) = (table.find(&["region", "name", "polygon", "zone", "id"]), Vec::<Outline>::new());
    table.for_each(|row| {
        let name = named.map(|column| row.text(column)).transpose()?.unwrap_or_default();
        let corner = [row.number(longitude)?, row.number(latitude)?];
        match outlines.iter_mut().rev().find(|outline| outline.0 == name) {
            Some((_, rings)) => rings[0].push(corner),
            None => outlines.push((name.to_owned(), vec![vec![corner]])),
        }
        Ok(())
    })?;
    Ok(outlines)
}

/// Each polygon is a line `> name` and then its corners, longitude first.
fn from_segments(mut text: Text) -> Result<Vec<Outline>> {
    let (mut outlines, mut title) = (Vec::<Outline>::new(), Some(String::new()));
    while let Some(line) = text.next_line()? {
        let row = line.text.trim();
        if let Some(name) = row.strip_prefix('>') {
            title = Some(name.trim().trim_start_matches("-L").trim_matches('"').to_owned());
        } else if !row.is_empty() && !row.starts_with('#') {
            let (corner, _) =
                place_of(row).ok_or_else(|| line.error("write a corner's longitude and latitude, or `> name`"))?;
            outlines.extend(title.take().map(|name| (name, vec![Vec::new()])));
            outlines.last_mut().into_iter().for_each(|(_, rings)| rings[0].push(corner));
        }
    }
    Ok(outlines)
}
