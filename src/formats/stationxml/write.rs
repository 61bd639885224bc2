//! Writes a station list as StationXML.

use std::collections::BTreeMap;

use crate::catalog::{Code, Station};
use crate::formats::table::push_line;
use crate::formats::xml::escaped;
use crate::geo::wrap_degrees;

pub fn write(stations: &[Station]) -> String {
    let mut networks = BTreeMap::<&str, Vec<&Station>>::new();
    stations.iter().for_each(|station| networks.entry(Code::of(&station.name).network).or_default().push(station));
    let mut text = String::from("<?xml version=\"1.0\" encoding=\"UTF-8\"?>\n");
    push_line!(text, r#"<FDSNStationXML xmlns="http://www.fdsn.org/xml/station/1" schemaVersion="1.1">"#);
    push_line!(text, "  <Source>anatomo</Source>\n  <Created>{:.0}</Created>", jiff::Timestamp::now());
    for (network, stations) in networks {
        push_line!(text, r#"  <Network code="{}">"#, escaped(network));
        for station in stations {
            let code = escaped(Code::of(&station.name).station);
            let position = station.position;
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
