//! Points, lines and areas on the map: GeoJSON, GMT's text tables, or a table with a point to a row.

use serde_json::Value;

use super::json;
use super::table::{Header, Table};
use super::text::{Text, check_place, number};
use crate::catalog::LocalGrid;
use crate::error::{Error, InFile, Result};

/// A GeoJSON feature, a GMT segment, or a table's rows of one name.
#[derive(Default)]
pub struct Shape {
    /// It may be empty.
    pub name: String,
    pub kind: Kind,
    pub parts: Vec<Part>,
}

#[derive(Clone, Copy, Default, PartialEq)]
pub enum Kind {
    #[default]
    Segment,
    Rows,
    /// GeoJSON's polygons, whose parts are rings.
    Area,
    OtherFeature,
}

/// Points that follow each other, as `[longitude, latitude]`, with the name that the file gives them.
pub struct Part {
    pub name: String,
    pub points: Vec<[f64; 2]>,
}

/// `names` are the columns or properties that may hold a name. In a `local` study a table has `x_km` and `y_km`.
pub fn read(text: Text, names: &[&'static str], local: Option<LocalGrid>) -> Result<Vec<Shape>> {
    let first =
        text.head().lines().map(str::trim).find(|line| !line.is_empty() && !line.starts_with('#')).unwrap_or("");
    let has_header = Header::of(text.head()).find(&["latitude"]).is_some();
    if local.is_none() && first.starts_with('{') {
        let path = text.path().to_owned();
        geojson(&json::document(text)?, names).in_file(&path)
    } else if local.is_none() && (first.starts_with('>') || !has_header && place_of(first).is_some()) {
        gmt(text)
    } else {
        table(Table::new(text)?, names, local)
    }
}

/// Adds a point to the last shape.
fn add(shapes: &mut [Shape], name: &str, point: [f64; 2], apart: bool) -> Result<()> {
    check_place(point[1], point[0])?;
    let parts = &mut shapes.last_mut().expect("a shape has been begun").parts;
    match parts.last_mut() {
        Some(last) if last.name == name && !apart => last.points.push(point),
        _ => parts.push(Part { name: name.to_owned(), points: vec![point] }),
    }
    Ok(())
}

fn table(table: Table, names: &[&'static str], local: Option<LocalGrid>) -> Result<Vec<Shape>> {
    let [east, north] = if local.is_some() { ["x_km", "y_km"] } else { ["longitude", "latitude"] };
    let east = table.require(&[east])?;
    let north = table.require(&[north])?;
    let named = table.find(names);
    let mut shapes = Vec::<Shape>::new();
    table.for_each(|row| {
        let name = row.filled(named).map_or(Ok(""), |name| row.text(name))?;
        if shapes.last().is_none_or(|last| last.name != name) {
            shapes.push(Shape { name: name.to_owned(), kind: Kind::Rows, parts: Vec::new() });
        }
        let [x, y] = [row.number(east)?, row.number(north)?];
        let point = local.map(|grid| grid.position(x, y, 0.0)).map_or([x, y], |at| [at.longitude, at.latitude]);
        add(&mut shapes, name, point, false)
    })?;
    Ok(shapes)
}

/// The longitude and latitude that start a line, and the words after them. Numbers there, such as heights, are no name.
fn place_of(line: &str) -> Option<([f64; 2], String)> {
    let words: Vec<&str> = line.split_whitespace().collect();
    // Between blanks a comma is a decimal mark; without them it separates.
    let spaced = |word: &&str| number(&word.trim_end_matches(',').replace(',', "."));
    let (point, rest) = match words.first().and_then(spaced).zip(words.get(1).and_then(spaced)) {
        Some((longitude, latitude)) => ([longitude, latitude], words[2..].to_vec()),
        None => {
            let cells: Vec<&str> = line.split(',').map(str::trim).collect();
            ([number(cells.first()?)?, number(cells.get(1)?)?], cells[2..].to_vec())
        }
    };
    Some((point, rest.into_iter().skip_while(|word| number(word).is_some()).collect::<Vec<_>>().join(" ")))
}

/// Longitude, latitude and perhaps a name on each line. `> name` starts a shape; in a file without such marks, an empty
/// line starts a part.
fn gmt(mut text: Text) -> Result<Vec<Shape>> {
    let mut shapes = vec![Shape::default()];
    let mut apart = false;
    let marked = text.head().lines().any(|line| line.trim_start().starts_with('>'));
    while let Some(line) = text.next_line()? {
        let content = line.text.trim();
        if let Some(title) = content.strip_prefix('>') {
            let name = title.trim().trim_start_matches("-L").trim_matches('"').to_owned();
            shapes.push(Shape { name, ..Shape::default() });
        } else if content.is_empty() {
            apart = !marked;
        } else if !content.starts_with('#') {
            let (point, name) =
                place_of(content).ok_or_else(|| line.error("write a longitude and then a latitude, or `> name`"))?;
            add(&mut shapes, &name, point, std::mem::take(&mut apart)).map_err(|error| line.error(error))?;
        }
    }
    shapes.retain(|shape| !shape.parts.is_empty());
    Ok(shapes)
}

fn geojson(document: &Value, names: &[&'static str]) -> Result<Vec<Shape>> {
    let features = document["features"].as_array().map_or(std::slice::from_ref(document), Vec::as_slice);
    let shape = |feature: &Value| {
        let properties = || feature["properties"].as_object().into_iter().flatten();
        let named = |key: &&str| properties().find(|entry| entry.0.eq_ignore_ascii_case(key))?.1.as_str();
        let geometry = feature.get("geometry").unwrap_or(feature);
        let mut shape = Shape {
            name: names.iter().find_map(named).unwrap_or_default().to_owned(),
            kind: if matches!(geometry["type"].as_str(), Some("Polygon" | "MultiPolygon")) {
                Kind::Area
            } else {
                Kind::OtherFeature
            },
            parts: Vec::new(),
        };
        gather(geometry, &mut shape).map(|()| shape)
    };
    features.iter().map(shape).collect()
}

/// Adds every point and every list of points that a geometry holds.
fn gather(value: &Value, shape: &mut Shape) -> Result<()> {
    let point = |value: &Value| {
        let pair = value[0].as_f64().zip(value[1].as_f64());
        let (longitude, latitude) =
            pair.ok_or_else(|| Error::new(format!("{:.40} is not a longitude and latitude", value.to_string())))?;
        check_place(latitude, longitude).map(|()| [longitude, latitude])
    };
    let points = match value {
        Value::Array(_) if value[0].is_number() => vec![point(value)?],
        Value::Array(items) if value[0][0].is_number() => items.iter().map(point).collect::<Result<_>>()?,
        Value::Array(items) => return items.iter().try_for_each(|item| gather(item, shape)),
        Value::Object(_) => return ["geometries", "coordinates"].iter().try_for_each(|key| gather(&value[key], shape)),
        _ => return Ok(()),
    };
    shape.parts.push(Part { name: shape.name.clone(), points });
    Ok(())
}
