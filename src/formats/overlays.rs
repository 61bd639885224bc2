//! The user's own faults and sites, to draw on figures: GeoJSON, GMT's text tables, or CSV.

use std::path::Path;

use serde_json::Value;

use super::table::{Header, Table};
use super::text::{Text, check_place, number};
use crate::error::{Error, InFile, Result, ensure};

const NAME: &[&str] = &["name", "fault", "site", "label", "segment", "id"];
const LARGEST_JSON_BYTES: usize = 200 << 20;

/// A name, which may be empty, and its points as `[longitude, latitude]`.
type Feature = (String, Vec<[f64; 2]>);

/// Lines. In a table, a new one starts where the name changes.
pub fn read_lines(path: &Path) -> Result<Vec<Vec<[f64; 2]>>> {
    let lines: Vec<_> = read(path)?.into_iter().map(|feature| feature.1).filter(|line| line.len() > 1).collect();
    ensure!(!lines.is_empty(), "{} holds no line of two or more points", path.display());
    Ok(lines)
}

/// Named points.
pub fn read_sites(path: &Path) -> Result<Vec<([f64; 2], String)>> {
    let named = |(name, points): Feature| points.into_iter().map(move |point| (point, name.clone()));
    let sites: Vec<_> = read(path)?.into_iter().flat_map(named).collect();
    ensure!(!sites.is_empty(), "{} holds no point", path.display());
    Ok(sites)
}

fn read(path: &Path) -> Result<Vec<Feature>> {
    let text = Text::open(path)?;
    let first =
        text.head().lines().map(str::trim).find(|line| !line.is_empty() && !line.starts_with('#')).unwrap_or("");
    if first.starts_with('{') {
        geojson(text)
    } else if first.starts_with('>')
        || (Header::of(text.head()).find(&["latitude"]).is_none() && place_of(first).is_some())
    {
        gmt(text)
    } else {
        table(Table::new(text)?)
    }
}

fn add(features: &mut Vec<Feature>, name: &str, point: [f64; 2]) -> Result<()> {
    check_place(point[1], point[0])?;
    match features.last_mut() {
        Some(last) if last.0 == name => last.1.push(point),
        _ => features.push((name.to_owned(), vec![point])),
    }
    Ok(())
}

fn table(table: Table) -> Result<Vec<Feature>> {
    let (longitude, latitude, name) = (table.require(&["longitude"])?, table.require(&["latitude"])?, table.find(NAME));
    let mut features = Vec::new();
    table.for_each(|row| {
        let name = row.filled(name).map_or(Ok(""), |name| row.text(name))?;
        add(&mut features, name, [row.number(longitude)?, row.number(latitude)?])
    })?;
    Ok(features)
}

/// The longitude and latitude that start a line, and the words after them. Numbers there, such as heights, are no name.
pub(super) fn place_of(line: &str) -> Option<([f64; 2], String)> {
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

/// Longitude, latitude and perhaps a name on each line; `>` or an empty line starts a new feature.
fn gmt(mut text: Text) -> Result<Vec<Feature>> {
    let mut features = Vec::new();
    let marked = text.head().lines().any(|line| line.trim_start().starts_with('>'));
    while let Some(line) = text.next_line()? {
        let content = line.text.trim();
        if content.starts_with('>') || (content.is_empty() && !marked) {
            features.push(Feature::default());
        } else if !content.starts_with('#') && !content.is_empty() {
            let (point, name) = place_of(content).ok_or_else(|| line.error("write a longitude and then a latitude"))?;
            add(&mut features, &name, point).map_err(|error| line.error(error))?;
        }
    }
    Ok(features)
}

fn geojson(mut text: Text) -> Result<Vec<Feature>> {
    let (path, mut json, mut features) = (text.path().to_owned(), String::new(), Vec::new());
    while let Some(line) = text.next_line()? {
        ensure!(
            json.len() < LARGEST_JSON_BYTES,
            "{}: GeoJSON is limited to 200 MB: cut it to the study",
            path.display()
        );
        json.extend([line.text, "\n"]);
    }
    gather(&serde_json::from_str(&json).in_file(&path)?, "", &mut features).in_file(&path)?;
    Ok(features)
}

/// Adds every point and every list of points that a GeoJSON value holds.
fn gather(value: &Value, name: &str, features: &mut Vec<Feature>) -> Result<()> {
    let point = |value: &Value| {
        let pair = value[0].as_f64().zip(value[1].as_f64());
        let (longitude, latitude) =
            pair.ok_or_else(|| Error::new(format!("{value} is not a longitude and latitude")))?;
        check_place(latitude, longitude).map(|()| [longitude, latitude])
    };
    match value {
        Value::Object(object) => {
            let properties = || value["properties"].as_object().into_iter().flatten();
            let named = |key: &&str| properties().find(|entry| entry.0.eq_ignore_ascii_case(key))?.1.as_str();
            let name = NAME.iter().find_map(named).unwrap_or(name);
            let parts =
                ["features", "geometry", "geometries", "coordinates"].into_iter().filter_map(|key| object.get(key));
            parts.into_iter().try_for_each(|part| gather(part, name, features))?;
        }
        Value::Array(_) if value[0].is_number() => features.push((name.into(), vec![point(value)?])),
        Value::Array(items) if value[0][0].is_number() => {
            features.push((name.into(), items.iter().map(point).collect::<Result<_>>()?));
        }
        Value::Array(items) => items.iter().try_for_each(|item| gather(item, name, features))?,
        _ => {}
    }
    Ok(())
}

#[cfg(test)]
mod tests {
    use super::*;

    fn from<T>(content: &str, read: fn(&Path) -> Result<T>) -> Result<T> {
        let file = tempfile::NamedTempFile::new().unwrap();
        std::fs::write(file.path(), content).unwrap();
        read(file.path())
    }

    #[test]
    fn faults_read_alike_in_every_format() {
        for content in [
            "# faults\n> Izmir\n27.0 38.4\n27.2 38.5\n> Tuzla\n26.9,38.1\n27.1,38.3\n",
            "27,0\t38,4\t12\n27,2\t38,5\t15\n\n26,9\t38,1\t0\n27,1\t38,3\t7\n",
            "name;Lat;Lon\na;38,4;27,0\na;38,5;27,2\nb;38,1;26,9\nb;38,3;27,1\n",
            r#"{"type":"Feature","geometry":{"coordinates":[[[27,38.4],[27.2,38.5]],[[26.9,38.1],[27.1,38.3]]]}}"#,
        ] {
            assert_eq!(
                from(content, read_lines).unwrap(),
                [[[27.0, 38.4], [27.2, 38.5]], [[26.9, 38.1], [27.1, 38.3]]]
            );
        }
    }

    #[test]
    fn sites_keep_their_names_and_a_wrong_place_is_named() {
        for content in [
            "27.03 38.39 Balçova spa\n",
            "site,latitude,longitude\nBalçova spa,38.39,27.03\n",
            r#"{"features":[{"properties":{"Name":"Balçova spa"},"geometry":{"coordinates":[27.03,38.39]}}]}"#,
        ] {
            assert_eq!(from(content, read_sites).unwrap(), [([27.03, 38.39], "Balçova spa".to_owned())]);
        }
        assert!(from("27 38\n2.5 98.8\n", read_sites).unwrap_err().to_string().contains("line 2"));
    }
}
