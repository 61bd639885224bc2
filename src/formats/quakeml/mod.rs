//! QuakeML 1.2. Depths are in m.

mod write;

use std::collections::HashMap;

pub use write::{Details, write, write_detailed};

use super::content::{Arrives, Content, Onset, magnitude, pick_label};
use super::recognise::Head;
use super::table::parse_time;
use super::text::Text;
use super::xml::{self, Node};
use crate::error::Result;

/// How the identifiers that we write start.
const OWN_ID: &str = "smi:anatomo/";

pub fn detect(head: &Head) -> bool {
    xml::root(head.text).is_some_and(|root| root.eq_ignore_ascii_case("quakeml"))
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

/// Returns how many picks the event's own marks put out of use.
fn read_event(event: &Node, content: &mut Content) -> Result<usize> {
    let nothing = Node::default();
    let origin = preferred(event, "origin", "preferredOriginID").unwrap_or(&nothing);
    let time = Some(origin.text(&["time", "value"])).filter(|text| !text.is_empty()).map(parse_time).transpose()?;
    let [latitude, longitude, depth_m] = ["latitude", "longitude", "depth"].map(|name| origin.number(&[name, "value"]));
    let depth_km = depth_m?.map(|metres| metres / 1000.0);
    let place = latitude?.zip(longitude?).map(|place| (place.into(), depth_km));
    let size = preferred(event, "magnitude", "preferredMagnitudeID").unwrap_or(&nothing).number(&["mag", "value"])?;
    content.add_event(name(event), time, place)?.magnitude = magnitude(size);

    let arrivals: HashMap<&str, &Node> =
        origin.all("arrival").map(|arrival| (arrival.text(&["pickID"]), arrival)).collect();
    // Some locators scale their weights to a mean of 1.
    let heaviest = arrivals.values().filter_map(|arrival| arrival.number(&["timeWeight"]).ok()?).fold(1.0, f64::max);
    let (is_void, mut unused) = (event.text(&["type"]) == "not existing", 0);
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
