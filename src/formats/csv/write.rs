//! Our own CSV files.

use crate::catalog::{Event, LocalGrid, Network, Station};
use crate::formats::table::{Fixed, Name, push_line};
use crate::geo::Position;
use crate::model::{Profile, Volume};

/// With `uncertainty_s` and `weight` if some pick has one. Events without dates are left out.
pub fn write_picks(events: &[Event], network: &Network) -> String {
    let picks = || events.iter().flat_map(|event| &event.picks);
    let uncertain = picks().any(|pick| pick.uncertainty_s.is_some());
    let weighted = picks().any(|pick| pick.weight != 1.0);
    let more = [(uncertain, ",uncertainty_s"), (weighted, ",weight")].map(|(has, name)| if has { name } else { "" });
    let mut text = format!("event,station,phase,time{}\n", more.concat());
    for (event, reference) in events.iter().filter_map(|event| Some((event, event.reference?))) {
        for pick in &event.picks {
            let station = Name(network.name(pick.station));
            let time = reference.plus(pick.time_s);
            let cell = |has: bool, value: Option<f32>| match value {
                _ if !has => String::new(),
                Some(value) => format!(",{value}"),
                None => ",".to_owned(),
            };
            let uncertainty = cell(uncertain, pick.uncertainty_s);
            let weight = cell(weighted, Some(pick.weight));
            push_line!(text, "{},{station},{},{time}{uncertainty}{weight}", Name(&event.name), pick.phase.name());
        }
    }
    text
}

/// The names of the two horizontal columns.
fn place_names(grid: Option<LocalGrid>) -> String {
    grid.map_or("latitude,longitude".to_owned(), |grid| format!("x_{0},y_{0}", grid.unit.name()))
}

fn place_cells(position: Option<Position>, grid: Option<LocalGrid>) -> String {
    match (position, grid) {
        (None, _) => ",".to_owned(),
        (Some(position), None) => format!("{},{}", Fixed(position.latitude, 6), Fixed(position.longitude, 6)),
        (Some(position), Some(grid)) => {
            let [x, y, _] = grid.coordinates(position).map(|value| Fixed(value, grid.decimals()));
            format!("{x},{y}")
        }
    }
}

pub fn write_events(events: &[Event], grid: Option<LocalGrid>) -> String {
    let mut text = format!("event,time,{},depth_km,magnitude\n", place_names(grid));
    for event in events {
        let time = event.reference.filter(|_| event.has_origin_time).map(|time| time.to_string()).unwrap_or_default();
        let depth = Fixed(event.position.map_or(f64::NAN, |position| position.depth_km), 5);
        let magnitude = Fixed(event.magnitude.unwrap_or(f64::NAN), 2);
        push_line!(text, "{},{time},{},{depth},{magnitude}", Name(&event.name), place_cells(event.position, grid));
    }
    text
}

pub fn write_stations(stations: &[Station]) -> String {
    write_stations_on(stations, None)
}

/// With the corrections if some station has one.
pub fn write_stations_on(stations: &[Station], grid: Option<LocalGrid>) -> String {
    let corrected = stations.iter().any(|station| station.corrections != [0.0; 2]);
    let more = if corrected { ",p_correction_s,s_correction_s" } else { "" };
    let mut text = format!("station,{},elevation_m{more}\n", place_names(grid));
    for station in stations {
        let [p, s] = station.corrections.map(|correction| Fixed(correction, 4));
        let more = if corrected { format!(",{p},{s}") } else { String::new() };
        let elevation = Fixed(station.elevation_m(), if grid.is_some() { 2 } else { 1 });
        push_line!(text, "{},{},{elevation}{more}", Name(&station.name), place_cells(Some(station.position), grid));
    }
    text
}

pub fn write_profile(profile: &Profile) -> String {
    write_model(profile, None)
}

pub fn write_model(profile: &Profile, densities: Option<&[f64]>) -> String {
    let mut text = format!("depth_km,vp,vs{}\n", if densities.is_some() { ",density_g_cm3" } else { "" });
    for (index, row) in profile.rows().iter().enumerate() {
        let density = densities.map(|densities| format!(",{}", Fixed(densities[index], 4))).unwrap_or_default();
        push_line!(text, "{},{},{}{density}", row.depth_km, Fixed(row.vp, 4), Fixed(row.vs, 4));
    }
    text
}

pub fn write_volume(volume: &Volume) -> String {
    let mut text = String::from("longitude,latitude,depth_km,dvp_percent,dvs_percent\n");
    let [longitudes, latitudes, depths] = &volume.axes;
    for node @ (i, j, k) in ndarray::indices_of(&volume.anomalies[0]) {
        let longitude = Fixed(longitudes[i], 5);
        let latitude = Fixed(latitudes[j], 5);
        let depth = Fixed(depths[k], 3);
        let [p, s] = volume.anomalies.each_ref().map(|values| Fixed(100.0 * f64::from(values[node]), 3));
        push_line!(text, "{longitude},{latitude},{depth},{p},{s}");
    }
    text
}
