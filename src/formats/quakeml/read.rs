//! Reads the events of a QuakeML file, one at a time.

use std::collections::HashMap;

use super::weights::Weight;
use super::{OWN_ID, OWN_NAMESPACE, seiscomp};
use crate::catalog::Time;
use crate::error::{Result, ensure};
use crate::formats::content::{Hypocentre, magnitude, pick_label};
use crate::formats::table::parse_time;
use crate::formats::text::Text;
use crate::formats::xml::{self, Node};
use crate::mechanism::Axis;

/// What is read of an event beside its origin and magnitude.
#[derive(Clone, Copy, PartialEq)]
pub enum Wanted {
    Nothing,
    Picks,
    FocalMechanism,
}

/// An event, with the values of its preferred origin, magnitude and focal mechanism.
pub struct Event<'a> {
    pub name: &'a str,
    /// Such as "earthquake" or "quarry blast".
    pub kind: &'a str,
    pub origin: Result<Origin>,
    /// The line on which the origin starts, or else the event.
    pub origin_line: usize,
    pub magnitude: Option<f64>,
    pub picks: Vec<Pick<'a>>,
    pub mechanism: FocalMechanism,
}

#[derive(Clone, Copy)]
pub struct Origin {
    pub time: Option<Time>,
    pub latitude: Option<f64>,
    pub longitude: Option<f64>,
    pub depth_km: Option<f64>,
}

impl Origin {
    fn of(origin: &Node) -> Result<Self> {
        Ok(Self {
            time: Some(origin.text(&["time", "value"])).filter(|text| !text.is_empty()).map(parse_time).transpose()?,
            latitude: origin.number(&["latitude", "value"])?,
            longitude: origin.number(&["longitude", "value"])?,
            depth_km: origin.number(&["depth", "value"])?.map(|metres| metres / 1000.0),
        })
    }

    pub(super) fn hypocentre(&self) -> Option<Hypocentre> {
        self.latitude.zip(self.longitude).map(|place| (place.into(), self.depth_km))
    }
}

impl Event<'_> {
    /// Whether the agency has taken the event back.
    pub fn is_withdrawn(&self) -> bool {
        self.kind == "not existing"
    }
}

pub struct Pick<'a> {
    pub line: usize,
    /// The network, station and location codes.
    pub label: String,
    pub phase: &'a str,
    pub reading: Result<Reading>,
    /// Whether its time was computed from a model, and not read from a seismogram.
    pub is_computed: bool,
    /// False if the pick is rejected, or the preferred origin has arrivals and none is this pick's.
    pub is_used: bool,
}

#[derive(Clone, Copy)]
pub struct Reading {
    pub time: Time,
    pub uncertainty_s: Option<f64>,
    pub(super) weight: Weight,
}

/// Whichever descriptions of a mechanism the file gives.
pub struct FocalMechanism {
    /// The strike, dip and rake of the preferred nodal plane.
    pub plane: Option<[f64; 3]>,
    /// Mrr, Mtt, Mpp, Mrt, Mrp and Mtp, in N m.
    pub tensor: Option<[f64; 6]>,
    pub p_axis: Option<Axis>,
    pub t_axis: Option<Axis>,
}

/// Calls `visit` with each event. Its errors get the file and line put in front. Returns how many P and S picks belong
/// to no event.
pub fn for_each_event(text: Text, wanted: Wanted, mut visit: impl FnMut(Event) -> Result<()>) -> Result<[usize; 2]> {
    let mut unwanted = vec!["amplitude", "stationMagnitude", "creationInfo", "comment", "originUncertainty"];
    if wanted != Wanted::Picks {
        unwanted.extend(["pick", "arrival"]);
    }
    if wanted != Wanted::FocalMechanism {
        unwanted.push("focalMechanism");
    }
    let nothing = Node::default();
    let mut read = |event: &Node| {
        let origin = preferred(event, "origin", "preferredOriginID").unwrap_or(&nothing);
        let size = preferred(event, "magnitude", "preferredMagnitudeID").unwrap_or(&nothing);
        visit(Event {
            name: name(event),
            kind: event.text(&["type"]),
            origin: Origin::of(origin),
            origin_line: if origin.line > 0 { origin.line } else { event.line },
            magnitude: magnitude(size.number(&["mag", "value"]).unwrap_or(None)),
            picks: picks(event, origin),
            mechanism: focal_mechanism(preferred(event, "focalMechanism", "preferredFocalMechanismID"))?,
        })
    };
    if seiscomp::has_events(text.head()) {
        return seiscomp::for_each_event(text, &unwanted, read);
    }
    xml::for_each(text, "event", &unwanted, |event, _| read(event)).map(|()| [0; 2])
}

/// The child that `preference` names, or else the first.
fn preferred<'a>(event: &'a Node, child: &'a str, preference: &str) -> Option<&'a Node> {
    let id = event.text(&[preference]);
    event.all(child).find(|node| node.attribute("publicID") == id).or(event.all(child).next())
}

/// The end of the event's identifier; in our own files, its description.
fn name(event: &Node) -> &str {
    let id = event.attribute("publicID");
    let described = event.text(&["description", "text"]);
    if id.starts_with(OWN_ID) && !described.is_empty() {
        return described;
    }
    let query = id.split(['?', '&']).skip(1).find(|part| part.to_lowercase().starts_with("eventid="));
    query.unwrap_or(id).trim_end_matches('/').rsplit(['/', '=']).next().unwrap_or_default()
}

/// A pick's phase and weight are those of its arrival in the preferred `origin`, if it has one.
fn picks<'a>(event: &'a Node, origin: &'a Node) -> Vec<Pick<'a>> {
    let arrivals: HashMap<&str, &Node> =
        origin.all("arrival").map(|arrival| (arrival.text(&["pickID"]), arrival)).collect();
    let largest = arrivals.values().filter_map(|arrival| arrival.number(&["timeWeight"]).ok()?).fold(1.0, f64::max);
    let pick = |pick: &'a Node| {
        let arrival = arrivals.get(pick.attribute("publicID")).copied();
        let phase = arrival.map(|arrival| arrival.text(&["phase"])).filter(|phase| !phase.is_empty());
        let reading = || {
            let time = parse_time(pick.text(&["time", "value"]))?;
            Ok(Reading { time, uncertainty_s: uncertainty_s(pick)?, weight: Weight::of(pick, arrival, largest)? })
        };
        Pick {
            line: pick.line,
            label: label(pick),
            phase: phase.unwrap_or(pick.text(&["phaseHint"])),
            reading: reading(),
            is_computed: is_computed(pick),
            is_used: pick.text(&["evaluationStatus"]) != "rejected" && (arrival.is_some() || arrivals.is_empty()),
        }
    };
    event.all("pick").map(pick).collect()
}

/// In our own files, a name that does not fit QuakeML's codes stands in an extension.
fn label(pick: &Node) -> String {
    let own =
        pick.extensions.iter().find(|extension| extension.namespace == OWN_NAMESPACE && extension.name == "station");
    let code = |name| child(Some(pick), "waveformID").map_or("", |id| id.attribute(name));
    match own {
        Some(name) => name.text.trim().to_owned(),
        None => pick_label(code("networkCode"), code("stationCode"), code("locationCode")),
    }
}

/// QuakeMigrate, for one, adds a computed time for every station and wave, whose method is `modelled`.
fn is_computed(pick: &Node) -> bool {
    const METHODS: [&str; 7] =
        ["modelled", "modeled", "theoretical", "predicted", "synthetic", "calculated", "computed"];
    let method = pick.text(&["methodID"]).rsplit(['/', ':']).next().unwrap_or_default();
    method
        .split(|letter: char| !letter.is_alphabetic())
        .any(|word| METHODS.iter().any(|known| known.eq_ignore_ascii_case(word)))
}

/// The symmetric uncertainty, or else the mean of the lower and the upper one.
fn uncertainty_s(pick: &Node) -> Result<Option<f64>> {
    let lower = pick.number(&["time", "lowerUncertainty"])?;
    let upper = pick.number(&["time", "upperUncertainty"])?;
    let mean = lower.or(upper).zip(upper.or(lower)).map(|(lower, upper)| (lower + upper) / 2.0);
    Ok(pick.number(&["time", "uncertainty"])?.or(mean).filter(|&seconds| seconds > 0.0))
}

fn focal_mechanism(solution: Option<&Node>) -> Result<FocalMechanism> {
    let planes = child(solution, "nodalPlanes");
    let first = child(planes, "nodalPlane1");
    let second = child(planes, "nodalPlane2");
    let prefers_second = planes.is_some_and(|planes| planes.attribute("preferredPlane") == "2");
    let axis = |name| {
        let angles = values(child(child(solution, "principalAxes"), name), ["azimuth", "plunge"]);
        angles.map(|angles| angles.map(|[trend, plunge]| Axis { trend, plunge }))
    };
    Ok(FocalMechanism {
        plane: values(if prefers_second { second.or(first) } else { first.or(second) }, ["strike", "dip", "rake"])?,
        tensor: values(child(child(solution, "momentTensor"), "tensor"), ["Mrr", "Mtt", "Mpp", "Mrt", "Mrp", "Mtp"])?,
        p_axis: axis("pAxis")?,
        t_axis: axis("tAxis")?,
    })
}

/// The values of these children; `None` if all are missing.
fn values<const N: usize>(node: Option<&Node>, names: [&str; N]) -> Result<Option<[f64; N]>> {
    let mut found = Vec::new();
    for name in names {
        found.extend(node.map(|node| node.number(&[name, "value"])).transpose()?.flatten());
    }
    ensure!(found.is_empty() || found.len() == N, "one of {} is missing", names.join(", "));
    Ok(found.try_into().ok())
}

fn child<'a>(node: Option<&'a Node>, name: &'a str) -> Option<&'a Node> {
    node?.all(name).next()
}
