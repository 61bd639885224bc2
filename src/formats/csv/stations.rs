//! Tables of stations, FDSN's text among them.

use super::places::Places;
use super::{STATION, has, plain_name};
use crate::catalog::{LengthUnit, Vertical};
use crate::error::{Error, Result, bail};
use crate::formats::content::{Content, station_name};
use crate::formats::format::Head;
use crate::formats::table::{Column, Header, Row, Subject, Table};
use crate::formats::text::Text;

/// What stands for the station in a table with no better name for it.
const NAME: &[&str] = &["name", "code", "id", "sensor", "site"];
/// Beside an elevation, a greater depth is worth a warning that it is not used.
const DEEP_SENSOR_KM: f64 = 0.01;

pub fn detect_stations(head: &Head) -> bool {
    (has(&head.header, STATION) || other_name(&head.header).is_some()) && Places::find(&head.header).is_some()
}

fn other_name(header: &Header) -> Option<Column> {
    header.find(NAME).or(header.index_of_names("station"))
}

pub fn detect_fdsn_stations(head: &Head) -> bool {
    detect_stations(head) && head.text.trim_start().starts_with('#') && has(&head.header, &["starttime"])
}

pub fn read_stations(text: Text, content: &mut Content) -> Result<()> {
    let table = Table::new(text)?;
    let name = table.require(STATION).or_else(|error| other_name(table.header()).ok_or(error))?;
    let places = Places::require(&table)?;
    let mut buried = 0;
    let mut unread_date = None;
    let network = table.find(&["network", "net", "network_code"]);
    let location = table.find(&["location_code", "location"]);
    let epoch = [table.find(&["start_time", "start_date", "start"]), table.find(&["end_time", "end_date", "end"])];
    let corrections = [
        table.find(&["p_correction_s", "p_delay_s", "p_correction", "p_delay"]),
        table.find(&["s_correction_s", "s_delay_s", "s_correction", "s_delay"]),
    ];
    if !places.has_vertical() {
        tracing::warn!(
            "{}: no column is named `elevation_m`; the header is `{}`",
            content.path.display(),
            table.header()
        );
    }
    content.columns = table.read(Subject::Stations, |row| {
        let name = station_name(row.optional_text(network), plain_name(row.text(name)?));
        let place =
            places.horizontal(row, content)?.ok_or_else(|| Error::new("`latitude` and `longitude` are empty"))?;
        let elevation_m = elevation_m(&places, row, content)?;
        if let Some(depth) = places.depth.filter(|_| places.elevation.is_some()) {
            let depth = depth.read(row, LengthUnit::M)?;
            buried += usize::from(depth.is_some_and(|(value, unit)| value * unit.km() > DEEP_SENSOR_KM));
        }
        let listed = content.add_station_at(&name, place, elevation_m)?;
        listed.location = row.optional_text(location).trim_matches('-').to_owned();
        listed.epoch = epoch.map(|column| {
            row.optional_day_or_time(column).unwrap_or_else(|error| {
                unread_date.get_or_insert_with(|| row.line.error(error));
                None
            })
        });
        let [p, s] = corrections.map(|column| row.optional_number(column).map(Option::unwrap_or_default));
        listed.station.corrections = [p?, s?];
        Ok(())
    })?;
    if let Some(error) = unread_date {
        tracing::warn!("{error}; such epochs are taken as open");
    }
    if buried > 0 {
        let path = content.path.display();
        tracing::warn!(
            "{path}: {buried} sensors are over 10 m deep; their elevation is taken as the sensor's, not the ground's"
        );
    }
    Ok(())
}

/// From the first of elevation, depth below sea level and z that the table has.
fn elevation_m(places: &Places, row: &Row, content: &mut Content) -> Result<f64> {
    let bare = content.reading.elevation_unit.or(places.local_unit(row, content)?).or(content.reading.length_unit);
    let (length, bare, way) = match (places.elevation, places.depth, places.z) {
        (Some(elevation), ..) => {
            (elevation, bare.filter(|_| content.reading.elevation_unit.is_some()).or(Some(LengthUnit::M)), Vertical::Up)
        }
        (_, Some(depth), _) => (depth, bare, Vertical::Down),
        (.., Some(z)) => (z, bare, places.z_way(content)?),
        _ => return Ok(content.elevation_m(None, LengthUnit::M, Vertical::Up)),
    };
    let Some(unit) = length.1.or(bare) else { bail!("the depth or z has no unit: give --elevation-unit m or km") };
    let height = length.read(row, unit)?.map(|(value, _)| value);
    Ok(content.elevation_m(height, unit, way))
}
