//! Our own CSV files: picks, stations, 1-D models and points.

use std::collections::HashMap;
use std::path::Path;

use super::table::{Fixed, Name, Table, push_line};
use super::text::{Text, check_elevation, check_place};
use crate::catalog::{Catalog, Event, Network, Phase, Pick, Station};
use crate::error::{InFile, Result, ensure};
use crate::geo::Position;
use crate::model::{Profile, ProfileRow};

pub(super) const LATITUDE: &[&str] = &["latitude", "lat"];
pub(super) const LONGITUDE: &[&str] = &["longitude", "lon"];
pub(super) const DEPTH: &[&str] = &["depth_km", "depth"];
const STATION: &[&str] = &["station", "sta"];

/// `event,station,phase,time[,uncertainty_s][,weight]`. An event's rows need not be together.
pub fn read_picks(text: Text, catalog: &mut Catalog) -> Result<()> {
    let table = Table::new(text)?;
    let (event, station) = (table.require(&["event"])?, table.require(STATION)?);
    let (phase, time) = (table.require(&["phase"])?, table.require(&["time"])?);
    let (uncertainty, weight) = (table.find(&["uncertainty_s"]), table.find(&["weight"]));
    let mut places: HashMap<String, usize> = catalog.events.iter().map(|event| event.name.clone()).zip(0..).collect();
    table.for_each(|row| {
        let (name, time) = (row.text(event)?, row.time(time)?);
        let Some(phase) = Phase::parse(row.text(phase)?) else {
            catalog.other_readings += 1;
            return Ok(());
        };
        let place = places.get(name).copied().unwrap_or_else(|| {
            places.insert(name.to_owned(), catalog.events.len());
            catalog.events.push(Event { name: name.to_owned(), ..Event::default() });
            catalog.events.len() - 1
        });
        let event = &mut catalog.events[place];
        let (uncertainty_s, weight) = (row.optional_number(uncertainty)?, row.optional_number(weight)?.unwrap_or(1.0));
        ensure!(
            uncertainty_s.is_none_or(|value| value >= 0.0) && weight >= 0.0,
            "an uncertainty or weight is negative"
        );
        let pick = Pick::new(
            catalog.labels.number(row.text(station)?),
            phase,
            time.since(*event.reference.get_or_insert(time)),
        );
        event.picks.push(Pick {
            uncertainty_s: uncertainty_s.map(|value| value as f32),
            weight: weight as f32,
            ..pick
        });
        Ok(())
    })
}

/// `station,latitude,longitude,elevation_m[,p_correction_s,s_correction_s]`.
pub fn parse_stations(text: Text) -> Result<Vec<Station>> {
    let table = Table::new(text)?;
    let (name, latitude, longitude) = (table.require(STATION)?, table.require(LATITUDE)?, table.require(LONGITUDE)?);
    let (elevation, corrections) =
        (table.require(&["elevation_m"])?, [table.find(&["p_correction_s"]), table.find(&["s_correction_s"])]);
    let mut stations = Vec::new();
    table.for_each(|row| {
        let (latitude, longitude, elevation) = (row.number(latitude)?, row.number(longitude)?, row.number(elevation)?);
        check_place(latitude, longitude).and(check_elevation(elevation))?;
        let corrections =
            [row.optional_number(corrections[0])?, row.optional_number(corrections[1])?].map(Option::unwrap_or_default);
        stations.push(Station { corrections, ..Station::new(row.text(name)?, latitude, longitude, elevation) });
        Ok(())
    })?;
    Ok(stations)
}

/// `vp,vs` beside `depth_km` (linear between rows), or `top_km` or `thickness_km` (constant layers).
pub fn parse_profile(text: Text) -> Result<Profile> {
    let (path, table) = (text.path().to_owned(), Table::new(text)?);
    let (vp, vs) = (table.require(&["vp", "vp_km_s"])?, table.require(&["vs", "vs_km_s"])?);
    let (top, thickness) = (table.find(&["top_km"]), table.find(&["thickness_km"]));
    let depth = top.or(thickness).map_or_else(|| table.require(DEPTH), Ok)?;
    let (mut rows, mut bottom) = (Vec::new(), 0.0);
    table.for_each(|row| {
        let depth_km = if top.is_none() && thickness.is_some() {
            let next = bottom + row.optional_number(thickness)?.unwrap_or(0.0);
            std::mem::replace(&mut bottom, next)
        } else {
            row.number(depth)?
        };
        rows.push(ProfileRow { depth_km, vp: row.number(vp)?, vs: row.number(vs)? });
        rows[rows.len() - 1].check()
    })?;
    if top.or(thickness).is_some() { Profile::from_layer_tops(&rows) } else { Profile::new(rows) }.in_file(&path)
}

/// `longitude,latitude,depth_km`, each with its `event` or `name` if the file has that column.
pub fn read_points(path: &Path) -> Result<Vec<(Option<String>, Position)>> {
    let table = Table::new(Text::open(path)?)?;
    let (latitude, longitude, depth) = (table.require(LATITUDE)?, table.require(LONGITUDE)?, table.require(DEPTH)?);
    let name = table.find(&["event", "name"]);
    let mut points = Vec::new();
    table.for_each(|row| {
        let position = Position {
            latitude: row.number(latitude)?,
            longitude: row.number(longitude)?,
            depth_km: row.number(depth)?,
        };
        check_place(position.latitude, position.longitude)?;
        ensure!(
            (-10.0..=800.0).contains(&position.depth_km),
            "depth {} is outside -10 to 800: give km below sea level",
            position.depth_km
        );
        points.push((row.filled(name).map(|name| row.text(name).map(str::to_owned)).transpose()?, position));
        Ok(())
    })?;
    Ok(points)
}

pub fn write_picks(events: &[Event], network: &Network) -> String {
    let mut text = String::from("event,station,phase,time\n");
    for (event, reference) in events.iter().filter_map(|event| Some((event, event.reference?))) {
        for pick in &event.picks {
            let (station, time) = (Name(network.name(pick.station)), reference.plus(pick.time_s));
            push_line!(text, "{},{station},{},{time}", Name(&event.name), pick.phase.name());
        }
    }
    text
}

pub fn write_stations(stations: &[Station]) -> String {
    let mut text = String::from("station,latitude,longitude,elevation_m\n");
    for station in stations {
        let (latitude, longitude) = (Fixed(station.position.latitude, 6), Fixed(station.position.longitude, 6));
        push_line!(text, "{},{latitude},{longitude},{}", Name(&station.name), Fixed(station.elevation_m(), 1));
    }
    text
}

pub fn write_profile(profile: &Profile) -> String {
    let mut text = String::from("depth_km,vp,vs\n");
    profile
        .rows()
        .iter()
        .for_each(|row| push_line!(text, "{},{},{}", row.depth_km, Fixed(row.vp, 4), Fixed(row.vs, 4)));
    text
}
