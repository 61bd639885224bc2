//! FDSN StationXML. Elevations and sensor depths are in m.

use std::collections::BTreeMap;

use super::content::{Content, station_name};
use super::recognise::Head;
use super::table::{parse_time, push_line};
use super::text::Text;
use super::xml::{self, Node, escaped};
use crate::catalog::{Code, Station, Time};
use crate::error::{Error, Result};
use crate::geo::wrap_degrees;

pub fn detect(head: &Head) -> bool {
    xml::root(head.text) == Some("FDSNStationXML")
}

/// Each seismic channel is an entry; a station without any is one itself.
pub fn read(text: Text, content: &mut Content) -> Result<()> {
    xml::for_each(text, "Station", &["Response", "Equipment", "Sensor", "DataLogger", "Comment"], |station, network| {
        let (name, ground_m) =
            (station_name(network.attribute("code"), station.attribute("code")), station.number(&["Elevation"])?);
        let is_seismic =
            |channel: &&Node| matches!(channel.attribute("code").as_bytes(), [_, b'H' | b'L' | b'N' | b'P', _]);
        let mut sensors: Vec<&Node> = station.all("Channel").filter(is_seismic).collect();
        sensors.extend(sensors.is_empty().then_some(station));
        let first = content.stations.len();
        for sensor in sensors {
            let own = |name: &str| Ok::<_, Error>(sensor.number(&[name])?.or(station.number(&[name])?));
            let place = own("Latitude")?
                .zip(own("Longitude")?)
                .ok_or_else(|| Error::new(format!("station {name} has no coordinates")))?;
            // A channel's elevation should be the sensor's, but many files repeat the ground's.
            let (listed_m, depth_m) =
                (own("Elevation")?, sensor.number(&["Depth"])?.filter(|m| *m < 15e3).unwrap_or(0.0));
            let elevation_m = listed_m.map(|metres| if listed_m == ground_m { metres - depth_m } else { metres });
            let listed = content.add_station(&name, place.into(), elevation_m)?;
            listed.location = sensor.attribute("locationCode").trim_matches('-').to_owned();
            listed.epoch = [date(sensor, station, "startDate")?, date(sensor, station, "endDate")?];
            if let [.., before, last] = &content.stations[first..]
                && before == last
            {
                content.stations.pop();
            }
        }
        Ok(())
    })
}

fn date(sensor: &Node, station: &Node, name: &str) -> Result<Option<Time>> {
    [sensor, station]
        .into_iter()
        .map(|node| node.attribute(name))
        .find(|text| !text.is_empty())
        .map(parse_time)
        .transpose()
}

pub fn write(stations: &[Station]) -> String {
    let mut networks = BTreeMap::<&str, Vec<&Station>>::new();
    stations.iter().for_each(|station| networks.entry(Code::of(&station.name).network).or_default().push(station));
    let mut text = String::from("<?xml version=\"1.0\" encoding=\"UTF-8\"?>\n");
    push_line!(text, r#"<FDSNStationXML xmlns="http://www.fdsn.org/xml/station/1" schemaVersion="1.1">"#);
    push_line!(text, "  <Source>anatomo</Source>\n  <Created>{:.0}</Created>", jiff::Timestamp::now());
    for (network, stations) in networks {
        push_line!(text, r#"  <Network code="{}">"#, escaped(network));
        for station in stations {
            let (code, position) = (escaped(Code::of(&station.name).station), station.position);
            push_line!(text, r#"    <Station code="{code}">"#);
            push_line!(text, "      <Latitude>{:.7}</Latitude>", position.latitude);
            push_line!(text, "      <Longitude>{:.7}</Longitude>", wrap_degrees(position.longitude));
            push_line!(text, "      <Elevation>{:.2}</Elevation>", station.elevation_m());
            push_line!(text, "      <Site><Name>{code}</Name></Site>\n    </Station>");
        }
        text += "  </Network>\n";
    }
    text + "</FDSNStationXML>\n"
}
