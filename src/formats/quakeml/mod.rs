//! QuakeML 1.2. Depths are in m.

mod write;

use std::collections::HashMap;

pub use write::{Details, write, write_detailed};

use super::content::{Arrives, Content, Onset, magnitude, pick_label};
use super::recognise::Head;
use super::table::parse_time;
use super::text::Text;
use super::xml::{self, Node};
use crate::catalog::Time;
use crate::error::Result;

/// How the identifiers that we write start.
const OWN_ID: &str = "smi:anatomo/";

pub fn detect(head: &Head) -> bool {
    is_quakeml(head.text)
}

pub(super) fn is_quakeml(head: &str) -> bool {
    xml::root(head).is_some_and(|root| root.eq_ignore_ascii_case("quakeml"))
}

pub fn read(text: Text, content: &mut Content) -> Result<()> {
    let unwanted = ["amplitude", "stationMagnitude", "focalMechanism", "creationInfo", "comment", "originUncertainty"];
    let mut unused = 0;
    xml::for_each(text, "event", &unwanted, |event, _| read_event(event, content).map(|count| unused += count))?;
    if unused > 0 {
        let path = content.path.display();
        tracing::info!(
            "{path}: {unused} picks get weight 0, as they are rejected or the preferred origin leaves them out"
        );
    }
    Ok(())
}

/// The child that `preference` names, or else the first.
pub(super) fn preferred<'a>(event: &'a Node, child: &'a str, preference: &str) -> Option<&'a Node> {
    let id = event.text(&[preference]);
    event.all(child).find(|node| node.attribute("publicID") == id).or(event.all(child).next())
}

/// The end of the event's identifier; in our own files, its description.
pub(super) fn name(event: &Node) -> &str {
    let (id, described) = (event.attribute("publicID"), event.text(&["description", "text"]));
    if id.starts_with(OWN_ID) && !described.is_empty() {
        return described;
    }
    let query = id.split(['?', '&']).skip(1).find(|part| part.to_lowercase().starts_with("eventid="));
    query.unwrap_or(id).trim_end_matches('/').rsplit(['/', '=']).next().unwrap_or_default()
}

/// What an event's preferred origin and magnitude say.
pub(super) struct Preferred {
    pub time: Option<Time>,
    pub latitude: Option<f64>,
    pub longitude: Option<f64>,
    pub depth_km: Option<f64>,
    pub magnitude: Option<f64>,
}

impl Preferred {
    pub fn of(event: &Node) -> Result<Self> {
        let nothing = Node::default();
        let origin = preferred(event, "origin", "preferredOriginID").unwrap_or(&nothing);
        let size = preferred(event, "magnitude", "preferredMagnitudeID").unwrap_or(&nothing);
        Ok(Self {
            time: Some(origin.text(&["time", "value"])).filter(|text| !text.is_empty()).map(parse_time).transpose()?,
            latitude: origin.number(&["latitude", "value"])?,
            longitude: origin.number(&["longitude", "value"])?,
            depth_km: origin.number(&["depth", "value"])?.map(|metres| metres / 1000.0),
            magnitude: magnitude(size.number(&["mag", "value"])?),
        })
    }
}

/// Whether the agency has taken the event back.
pub(super) fn is_withdrawn(event: &Node) -> bool {
    event.text(&["type"]) == "not existing"
}

/// Returns how many picks the event's own marks put out of use.
fn read_event(event: &Node, content: &mut Content) -> Result<usize> {
    let Preferred { time, latitude, longitude, depth_km, magnitude } = Preferred::of(event)?;
    let place = latitude.zip(longitude).map(|place| (place.into(), depth_km));
    content.add_event(name(event), time, place)?.magnitude = magnitude;

    let nothing = Node::default();
    let origin = preferred(event, "origin", "preferredOriginID").unwrap_or(&nothing);
    let arrivals: HashMap<&str, &Node> =
        origin.all("arrival").map(|arrival| (arrival.text(&["pickID"]), arrival)).collect();
    // Some locators scale their weights to a mean of 1.
    let heaviest = arrivals.values().filter_map(|arrival| arrival.number(&["timeWeight"]).ok()?).fold(1.0, f64::max);
    let (is_void, mut unused) = (is_withdrawn(event), 0);
    for pick in event.all("pick") {
        let arrival = arrivals.get(pick.attribute("publicID")).copied();
        let is_unused =
            is_void || pick.text(&["evaluationStatus"]) == "rejected" || (arrival.is_none() && !arrivals.is_empty());
        let arrival = arrival.unwrap_or(&nothing);
        let weight = pick.number(&["weight"])?.or(arrival.number(&["timeWeight"])?.map(|weight| weight / heaviest));
        let phase =
            Some(arrival.text(&["phase"])).filter(|phase| !phase.is_empty()).unwrap_or(pick.text(&["phaseHint"]));
        let id = pick.all("waveformID").next().unwrap_or(&nothing);
        let label = pick_label(id.attribute("networkCode"), id.attribute("stationCode"), id.attribute("locationCode"));
        let [both, lower, upper] =
            ["uncertainty", "lowerUncertainty", "upperUncertainty"].map(|name| pick.number(&["time", name]));
        let (lower, upper) = (lower?, upper?);
        let uncertainty_s = both?.or(lower.or(upper).zip(upper.or(lower)).map(|(lower, upper)| (lower + upper) / 2.0));
        let arrives = Arrives::At(parse_time(pick.text(&["time", "value"]))?);
        let onset = Onset::new(&label, phase, arrives, if is_unused { 0.0 } else { weight.unwrap_or(1.0).max(0.0) });
        content.add_onset(Onset { uncertainty_s: uncertainty_s.filter(|&seconds| seconds > 0.0), ..onset })?;
        unused += usize::from(is_unused);
    }
    Ok(unused)
}
