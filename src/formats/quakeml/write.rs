//! Writing QuakeML 1.2.

use super::OWN_ID;
use crate::catalog::{Code, Event, Network, Time};
use crate::formats::table::push_line;
use crate::formats::xml::escaped;
use crate::geo::wrap_degrees;

const OPENING: &str = r#"<?xml version="1.0" encoding="UTF-8"?>
<q:quakeml xmlns="http://quakeml.org/xmlns/bed/1.2" xmlns:q="http://quakeml.org/xmlns/quakeml/1.2"
           xmlns:anatomo="urn:anatomo">
"#;

/// More elements for an origin, as XML.
#[derive(Default)]
pub struct Details {
    /// Within its time, latitude, longitude and depth.
    pub uncertainties: [String; 4],
    pub origin: String,
    /// Within each arrival.
    pub arrivals: Vec<String>,
}

/// A pick's weight is its arrival's `timeWeight`. An event without an origin has no arrivals, so the pick holds the
/// weight too, in our namespace.
pub fn write(events: &[Event], network: &Network) -> String {
    write_detailed(events, network, |_| Details::default())
}

/// As [`write`], with the details of each event by its place in the list.
pub fn write_detailed(events: &[Event], network: &Network, details: impl Fn(usize) -> Details) -> String {
    let mut text = format!("{OPENING}  <eventParameters publicID=\"{OWN_ID}catalog\">\n");
    for (index, event) in events.iter().enumerate() {
        let safe = event.name.replace(|c: char| !c.is_ascii_alphanumeric() && !"-._".contains(c), "_");
        let id = format!("{OWN_ID}event/{}/{safe}", index + 1);
        push_line!(text, r#"    <event publicID="{id}">"#);
        push_line!(
            text,
            "      <description><text>{}</text><type>earthquake name</type></description>",
            escaped(&event.name)
        );
        let reference = event.reference.expect("events are dated before they are written");
        push_origin(&mut text, event, &id, reference, &details(index));
        if let Some(magnitude) = event.magnitude {
            push_line!(text, "      <preferredMagnitudeID>{id}/magnitude</preferredMagnitudeID>");
            push_line!(
                text,
                r#"      <magnitude publicID="{id}/magnitude"><mag><value>{magnitude}</value></mag></magnitude>"#
            );
        }
        for (number, pick) in event.picks.iter().enumerate() {
            let Code { network, station, location } = Code::of(network.name(pick.station));
            let [network, station, location] = [network, station, location].map(escaped);
            let uncertainty = pick.uncertainty_s.map(|s| format!("<uncertainty>{s}</uncertainty>")).unwrap_or_default();
            push_line!(text, r#"      <pick publicID="{id}/pick/{number}">"#);
            push_line!(text, "        <time><value>{}</value>{uncertainty}</time>", reference.plus(pick.time_s));
            push_line!(
                text,
                r#"        <waveformID networkCode="{network}" stationCode="{station}" locationCode="{location}"/>"#
            );
            push_line!(text, "        <phaseHint>{}</phaseHint>", pick.phase.name());
            if pick.weight != 1.0 {
                push_line!(text, "        <anatomo:weight>{}</anatomo:weight>", pick.weight);
            }
            text += "      </pick>\n";
        }
        text += "    </event>\n";
    }
    text + "  </eventParameters>\n</q:quakeml>\n"
}

fn push_origin(text: &mut String, event: &Event, id: &str, time: Time, details: &Details) {
    let Some(position) = event.position else { return };
    let [of_time, of_latitude, of_longitude, of_depth] = &details.uncertainties;
    push_line!(text, "      <preferredOriginID>{id}/origin</preferredOriginID>");
    push_line!(text, "      <origin publicID=\"{id}/origin\">\n        <time><value>{time}</value>{of_time}</time>");
    push_line!(text, "        <latitude><value>{:.7}</value>{of_latitude}</latitude>", position.latitude);
    push_line!(
        text,
        "        <longitude><value>{:.7}</value>{of_longitude}</longitude>",
        wrap_degrees(position.longitude)
    );
    push_line!(text, "        <depth><value>{:.2}</value>{of_depth}</depth>", 1000.0 * position.depth_km);
    *text += &details.origin;
    for (number, pick) in event.picks.iter().enumerate() {
        push_line!(text, r#"        <arrival publicID="{id}/arrival/{number}">"#);
        push_line!(text, "          <pickID>{id}/pick/{number}</pickID>");
        push_line!(text, "          <phase>{}</phase><timeWeight>{}</timeWeight>", pick.phase.name(), pick.weight);
        details.arrivals.get(number).into_iter().for_each(|more| push_line!(text, "          {more}"));
        *text += "        </arrival>\n";
    }
    *text += "      </origin>\n";
}
