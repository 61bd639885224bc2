//! Named regions, in any format of [`shapes`].

use std::collections::HashMap;
use std::path::Path;

use super::shapes::{self, Kind, Shape};
use super::text::{Text, TextOptions};
use crate::catalog::LocalGrid;
use crate::error::{InFile, Result, ensure};
use crate::geo::Polygon;

const NAME: &[&str] = &["region", "name", "polygon", "zone", "id"];

/// In the file's order. `unnamed` names a region without a name from its number, which counts from 1.
pub fn read_polygons(
    path: &Path,
    spelling: &TextOptions,
    local: Option<LocalGrid>,
    unnamed: fn(usize) -> String,
) -> Result<Vec<Polygon>> {
    let shapes = shapes::read(Text::open_as(path, spelling)?, NAME, local)?;
    ensure!(!shapes.is_empty(), "{}: the file holds no polygon", path.display());
    let polygon = |(Shape { name, kind, parts }, number): (Shape, usize)| {
        let parts = parts.into_iter().map(|part| part.points);
        ensure!(kind != Kind::OtherFeature, "feature {number} is not a Polygon or MultiPolygon");
        let rings = if kind == Kind::Area { parts.collect() } else { vec![parts.flatten().collect()] };
        Polygon::new(if name.is_empty() { unnamed(number) } else { name }, rings)
    };
    joined(shapes, path).into_iter().zip(1..).map(polygon).collect::<Result<_>>().in_file(path)
}

/// A table's rows of one name are one region, wherever they stand.
fn joined(shapes: Vec<Shape>, path: &Path) -> Vec<Shape> {
    let mut regions = Vec::<Shape>::new();
    let mut places = HashMap::new();
    let mut scattered = None;
    for shape in shapes {
        let place = if shape.kind == Kind::Rows {
            *places.entry(shape.name.clone()).or_insert(regions.len())
        } else {
            regions.len()
        };
        match regions.get_mut(place) {
            Some(region) => {
                region.parts.extend(shape.parts);
                scattered = Some(shape.name);
            }
            None => regions.push(shape),
        }
    }
    if let Some(name) = scattered {
        tracing::warn!("{}: the corners of region `{name}` are not together, and are joined in order", path.display());
    }
    regions
}

#[cfg(test)]
mod tests {
    use super::*;

    fn read(content: &str) -> Result<Vec<Polygon>> {
        let file = tempfile::NamedTempFile::new().unwrap();
        std::fs::write(file.path(), content).unwrap();
        read_polygons(file.path(), &TextOptions::default(), None, |number| number.to_string())
    }

    #[test]
    fn regions_read_alike_in_every_format() {
        let region = |name: &str, east: f64| Polygon {
            name: name.into(),
            rings: vec![vec![[east, 38.0], [east + 1.0, 38.0], [east, 39.5]]],
        };
        for content in [
            "> -L\"west\"\n26 38\n27 38\n\n26 39.5\n>\n28 38 a\n29 38 b\n28 39.5 c\n",
            "region;Lon;Lat\nwest;26;38\nwest;27;38\nwest;26;39,5\n2;28;38\n2;29;38\n2;28;39,5\n",
            "name,longitude,latitude\nwest,26,38\n2,28,38\nwest,27,38\n2,29,38\nwest,26,39.5\n2,28,39.5\n",
            r#"{"features":[{"properties":{"NAME":"west"},"geometry":{"type":"Polygon","coordinates":[[[26,38],[27,38],[26,39.5]]]}},
                {"geometry":{"type":"MultiPolygon","coordinates":[[[[28,38],[29,38],[28,39.5]]]]}}]}"#,
        ] {
            assert_eq!(read(content).unwrap(), [region("west", 26.0), region("2", 28.0)], "{content}");
        }
        let line = read(r#"{"type":"LineString","coordinates":[[26,38],[27,38],[26,39]]}"#);
        assert!(line.unwrap_err().to_string().contains("feature 1 is not a Polygon"));
    }
}
