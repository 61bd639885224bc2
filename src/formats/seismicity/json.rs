//! Catalogues in JSON: the GeoJSON of USGS and EMSC, and the list of AFAD's web service.

use serde_json::Value;

use super::entry::is_blast;
use super::{Entry, hypocentre};
use crate::catalog::Time;
use crate::error::{Error, InFile, Result, ensure};
use crate::formats::content::magnitude;
use crate::formats::json::document;
use crate::formats::table::parse_time;
use crate::formats::text::{Text, number};

pub fn is_json(head: &str) -> bool {
    let mut marks = head.chars().filter(|letter| !letter.is_whitespace());
    matches!([marks.next(), marks.next()], [Some('{'), Some('"')] | [Some('['), Some('{' | ']')])
}

pub fn read_catalogue(text: Text) -> Result<Vec<Entry>> {
    let path = text.path().to_owned();
    let document = document(text)?;
    let events = document["features"].as_array().or(document.as_array());
    let events =
        events.ok_or("this JSON is neither a GeoJSON feature collection nor AFAD's list of events").in_file(&path)?;
    let numbered =
        |(index, event)| entry(event).map_err(|error| format!("event {}: {error}", index + 1)).in_file(&path);
    events.iter().enumerate().map(numbered).collect()
}

/// AFAD puts its numbers in quotes.
fn value(field: &Value) -> Result<Option<f64>> {
    let parsed = field.as_f64().or_else(|| number(field.as_str()?));
    ensure!(parsed.is_some() || field.is_null() || field == "", "{:.40} is not a number", field.to_string());
    Ok(parsed)
}

fn entry(event: &Value) -> Result<Entry> {
    let about = event.get("properties").unwrap_or(event);
    let at = &event["geometry"]["coordinates"];
    let first = |fields: [&Value; 2]| fields.into_iter().find(|field| !field.is_null()).cloned().unwrap_or_default();
    let time = match first([&about["time"], &about["date"]]) {
        Value::Null => None,
        Value::String(text) => Some(parse_time(&text)?),
        other => {
            let milliseconds =
                other.as_i64().ok_or_else(|| Error::new("the time is not in milliseconds since 1970"))?;
            Some(Time::from_unix_microseconds(milliseconds.saturating_mul(1000)))
        }
    };
    // EMSC's third coordinate is a height, and its depth is among the properties.
    let [longitude, latitude, depth] =
        [("longitude", 0), ("latitude", 1), ("depth", 2)].map(|(key, i)| value(&first([&about[key], &at[i]])));
    let place = latitude?.zip(longitude?);
    let depth = depth?;
    let name = first([&event["id"], &about["eventID"]]);
    Ok(Entry {
        name: name.as_str().map(String::from).or(name.as_i64().map(|id| id.to_string())).unwrap_or_default(),
        line: None,
        time,
        position: place.map(|(latitude, longitude)| hypocentre(latitude, longitude, depth)).transpose()?,
        magnitude: magnitude(value(&first([&about["mag"], &about["magnitude"]]))?),
        marked_blast: first([&about["evtype"], &about["type"]]).as_str().is_some_and(is_blast),
    })
}
