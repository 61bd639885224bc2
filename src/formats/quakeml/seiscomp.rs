//! SeisComP's XML. Picks, origins and mechanisms stand beside the events that refer to them, so the whole file is held.
//! Each event is put together as QuakeML has it.

use std::collections::{HashMap, HashSet};

use crate::catalog::Phase;
use crate::error::{Error, Result};
use crate::formats::text::Text;
use crate::formats::xml::{self, Node};

pub fn has_events(head: &str) -> bool {
    xml::root(head) == Some("seiscomp") && head.contains("EventParameters")
}

/// The elements of one name, in the order of the file and by identifier.
#[derive(Default)]
struct Objects {
    nodes: Vec<Node>,
    places: HashMap<String, usize>,
}

impl Objects {
    fn get(&self, id: &str) -> Option<&Node> {
        self.places.get(id).map(|&place| &self.nodes[place])
    }
}

/// Calls `visit` with each event, and returns how many P and S picks belong to none. In a file without events, each
/// origin is one.
pub fn for_each_event(text: Text, unwanted: &[&str], mut visit: impl FnMut(&Node) -> Result<()>) -> Result<[usize; 2]> {
    const NAMES: [&str; 4] = ["event", "origin", "pick", "focalMechanism"];
    let path = text.path().to_owned();
    let mut all: [Objects; 4] = Default::default();
    xml::for_each_of(text, &NAMES, unwanted, |node, _| {
        let objects = &mut all[NAMES.iter().position(|name| *name == node.name).expect("it is a record")];
        objects.places.insert(node.attribute("publicID").to_owned(), objects.nodes.len());
        objects.nodes.push(node.clone());
        Ok(())
    })?;
    let [events, origins, picks, mechanisms] = &all;
    let mut associated = HashSet::new();
    for listed in if events.nodes.is_empty() { &origins.nodes } else { &events.nodes } {
        let mut event = listed.clone();
        let own: Vec<&Node> = match listed.name == "origin" {
            true => vec![listed],
            false => {
                references(listed, "originReference", "preferredOriginID").filter_map(|id| origins.get(id)).collect()
            }
        };
        if listed.name == "origin" {
            event.children.clear();
        }
        let mut own_picks = HashSet::new();
        for origin in own {
            let ids = origin.all("arrival").map(|arrival| arrival.text(&["pickID"]));
            event.children.extend(ids.filter(|&id| own_picks.insert(id)).filter_map(|id| picks.get(id)).cloned());
            event.children.extend(origin.all("magnitude").map(as_quakeml_magnitude));
            event.children.push(as_quakeml_origin(origin));
        }
        associated.extend(own_picks);
        let own = references(listed, "focalMechanismReference", "preferredFocalMechanismID");
        event.children.extend(own.filter_map(|id| mechanisms.get(id)).cloned());
        visit(&event).map_err(|error| Error::at_line(&path, listed.line, error))?;
    }
    let mut loose = [0; 2];
    for pick in picks.nodes.iter().filter(|pick| !associated.contains(pick.attribute("publicID"))) {
        Phase::parse(pick.text(&["phaseHint"])).into_iter().for_each(|phase| loose[phase.wave()] += 1);
    }
    Ok(loose)
}

/// The identifiers of an event's preferred object and of its others.
fn references<'a>(event: &'a Node, reference: &'a str, preference: &str) -> impl Iterator<Item = &'a str> {
    let preferred = event.text(&[preference]);
    let others = event.all(reference).map(|node| node.text(&[])).filter(move |id| *id != preferred);
    [preferred].into_iter().chain(others)
}

/// SeisComP gives depths in km, and an arrival's weight as `weight` with a flag `timeUsed`.
fn as_quakeml_origin(origin: &Node) -> Node {
    let mut origin = origin.clone();
    for child in &mut origin.children {
        if child.name == "depth" {
            if let Ok(Some(km)) = child.number(&["value"]) {
                child.children = vec![Node::leaf("value", &(1000.0 * km).to_string())];
            }
        } else if child.name == "arrival" {
            let weight = if matches!(child.text(&["timeUsed"]), "false" | "0") { "0" } else { child.text(&["weight"]) };
            child.children.push(Node::leaf("timeWeight", weight));
        }
    }
    origin
}

fn as_quakeml_magnitude(magnitude: &Node) -> Node {
    let mut magnitude = magnitude.clone();
    magnitude.children.iter_mut().filter(|child| child.name == "magnitude").for_each(|value| value.name = "mag".into());
    magnitude
}
