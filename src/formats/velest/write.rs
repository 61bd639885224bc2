//! Writing VELEST's files.

use crate::catalog::{Event, Station, Wave};
use crate::error::{Result, ensure};
use crate::formats::earth::layers;
use crate::formats::fields::{calendar, class_of, rounded};
use crate::formats::table::push_line;
use crate::geo::{Position, wrap_degrees};
use crate::model::Profile;

fn place(position: Position) -> String {
    let latitude = position.latitude;
    let longitude = wrap_degrees(position.longitude);
    let north = if latitude < 0.0 { 'S' } else { 'N' };
    let east = if longitude < 0.0 { 'W' } else { 'E' };
    format!("{:7.4}{north} {:8.4}{east}", latitude.abs(), longitude.abs())
}

/// Every event has a hypocentre, and `codes` have at most four letters.
pub fn write_picks(events: &[Event], codes: &[String]) -> Result<String> {
    let mut text = String::new();
    for (event, (reference, position)) in
        events.iter().filter_map(|event| Some((event, event.reference.zip(event.position)?)))
    {
        let origin = rounded(reference, 2);
        let name = &event.name;
        let ([year, month, day, hour, minute], second) = calendar(origin);
        ensure!((1950..2050).contains(&year), "event {name} is of {year}, and two digits stand for 1950 to 2049");
        let when = format!("{:02}{month:02}{day:02} {hour:02}{minute:02} {second:5.2}", year % 100);
        push_line!(text, "{when} {}{:7.2}{:7.2}", place(position), position.depth_km, event.magnitude.unwrap_or(0.0));
        for picks in event.picks.chunks(6) {
            for pick in picks {
                let time_s = pick.time_s + reference.since(origin);
                ensure!(
                    (-99.99..999.99).contains(&time_s),
                    "event {name} has a travel time of {time_s:.0} s, which VELEST cannot hold"
                );
                text += &format!(
                    "{:4}{}{}{time_s:6.2}",
                    codes[pick.station as usize],
                    pick.phase.wave().name(),
                    class_of(pick.weight)
                );
            }
            text.push('\n');
        }
        text.push('\n');
    }
    Ok(text)
}

/// The last station has the highest number, which makes it VELEST's reference.
pub fn write_stations(stations: &[Station], codes: &[String]) -> String {
    let height = if stations.iter().any(|station| station.elevation_m() < -999.0) { 6 } else { 4 };
    let count = stations.len().to_string().len().max(3);
    let mut text = format!("(a4,f7.4,a1,1x,f8.4,a1,1x,i{height},1x,i1,1x,i{count},1x,f5.2,2x,f5.2)\n");
    for (index, (station, code)) in stations.iter().zip(codes).enumerate() {
        let metres = station.elevation_m().round() as i32;
        let [p, s] = station.corrections;
        push_line!(
            text,
            "{code:4}{} {metres:height$} 1 {:count$} {p:5.2}  {s:5.2}",
            place(station.position),
            index + 1
        );
    }
    text + "\n"
}

/// VELEST needs the first layer to reach above every station, which is at `highest_km` or below.
pub fn write_model(profile: &Profile, highest_km: f64) -> String {
    let mut tops = layers(profile);
    tops[0].depth_km = tops[0].depth_km.min(highest_km.floor());
    let mut text = String::from(" Model written by anatomo\n");
    for wave in Wave::BOTH {
        push_line!(text, "{:3}        vel,depth,vdamp,phase (f5.2,5x,f7.2,2x,f7.3,3x,a1)", tops.len());
        for (index, top) in tops.iter().enumerate() {
            let title = if index == 0 { format!("            {}-VELOCITY MODEL", wave.name()) } else { String::new() };
            push_line!(text, "{:5.2}     {:7.2}    1.000{title}", top.velocity(wave), top.depth_km);
        }
    }
    text
}
