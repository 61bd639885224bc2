//! Writes events as QuakeML 1.2.

use std::collections::HashMap;
use std::fmt::Display;

use crate::catalog::{Code, Phase, Time, some_of};
use crate::formats::table::push_line;
use crate::formats::xml::escaped;
use crate::geo::{KM_PER_DEGREE, Position, wrap_degrees};
use crate::mechanism::MomentTensor;

const OPENING: &str = r#"<?xml version="1.0" encoding="UTF-8"?>
<q:quakeml xmlns="http://quakeml.org/xmlns/bed/1.2" xmlns:q="http://quakeml.org/xmlns/quakeml/1.2"
           xmlns:anatomo="urn:anatomo">
"#;

/// The schema allows no longer network, station or location code.
const LONGEST_CODE: usize = 8;

pub struct Event {
    /// The resource identifier. Those of the event's parts start with it.
    pub id: String,
    pub name: String,
    /// The last is the preferred one, and has an arrival for each pick.
    pub origins: Vec<Origin>,
    pub magnitude: Option<Magnitude>,
    pub picks: Vec<Pick>,
    /// It was found from the first origin, and gave the last origin and the magnitude.
    pub moment_tensor: Option<TensorSolution>,
}

pub struct Origin {
    /// The end of its resource identifier.
    pub id: &'static str,
    /// QuakeML's type of origin, such as "centroid".
    pub kind: Option<&'static str>,
    pub time: Time,
    pub position: Position,
    pub fit: Option<OriginFit>,
}

/// What a location says of its own quality. Values that are not known are NaN.
pub struct OriginFit {
    pub time_error_s: f64,
    /// One standard deviation along east, north and down.
    pub errors_km: [f64; 3],
    pub constraint: Constraint,
    pub used_picks: usize,
    pub rms_s: f64,
    pub gap_deg: f64,
    pub nearest_km: f64,
    /// One for each pick of the event.
    pub arrivals: Vec<ArrivalFit>,
}

/// What was held fixed in a location.
#[derive(Clone, Copy)]
pub enum Constraint {
    Nothing,
    DepthAtLimit,
    Everything,
}

pub struct ArrivalFit {
    pub residual_s: f64,
    pub distance_km: f64,
}

pub struct Magnitude {
    /// The end of its resource identifier.
    pub id: &'static str,
    pub value: f64,
    /// The scale, such as "Mw", of a magnitude that we have found for the preferred origin.
    pub scale: Option<&'static str>,
}

pub struct Pick {
    /// The station's name, perhaps with its network and location.
    pub station: String,
    pub phase: Phase,
    pub time: Time,
    pub uncertainty_s: Option<f32>,
    pub weight: f32,
}

pub struct TensorSolution {
    pub tensor: MomentTensor,
    /// QuakeML's name for the constraint, such as "zero trace".
    pub inversion_type: &'static str,
    pub variance_reduction_percent: f64,
    pub stations: usize,
    pub gap_deg: f64,
}

/// The text of a file. `id` is the resource identifier of the catalogue.
pub fn document(id: &str, events: impl Iterator<Item = Event>) -> String {
    let mut text = format!("{OPENING}  <eventParameters publicID=\"{id}\">\n");
    let mut short_codes = ShortCodes::default();
    events.for_each(|event| push_event(&mut text, &event, &mut short_codes));
    if !short_codes.0.is_empty() {
        let mut codes: Vec<String> =
            short_codes.0.iter().map(|(name, code)| format!("{name} becomes {code}")).collect();
        codes.sort();
        tracing::warn!(
            "{} station codes are too long for QuakeML and are shortened ({}); each pick keeps its station's name in \
             <anatomo:station>",
            codes.len(),
            some_of(&codes)
        );
    }
    text + "  </eventParameters>\n</q:quakeml>\n"
}

/// The codes that stand for station codes which are too long: the first letters, a tilde and a number.
#[derive(Default)]
struct ShortCodes(HashMap<String, String>);

impl ShortCodes {
    fn of(&mut self, code: &str) -> &str {
        let number = format!("~{}", self.0.len() + 1);
        let letters = code.chars().take(LONGEST_CODE.saturating_sub(number.len()));
        self.0.entry(code.to_owned()).or_insert_with(|| letters.collect::<String>() + &number)
    }
}

fn element(name: &str, content: impl Display) -> String {
    format!("<{name}>{content}</{name}>")
}

/// An element with a number to so many decimals, or nothing if the number is not known.
fn rounded(name: &str, value: f64, decimals: usize) -> String {
    if value.is_finite() { element(name, format!("{value:.decimals$}")) } else { String::new() }
}

/// Elements that each hold one `value`.
fn quantities(values: &[(&str, f64)]) -> String {
    values.iter().map(|(name, value)| element(name, element("value", format!("{value:?}")))).collect()
}

fn push_event(text: &mut String, event: &Event, short_codes: &mut ShortCodes) {
    let id = &event.id;
    let name = escaped(&event.name);
    push_line!(text, r#"    <event publicID="{id}">"#);
    push_line!(text, "      <description><text>{name}</text><type>earthquake name</type></description>");
    let preferred_id = event.origins.last().map(|origin| format!("{id}/{}", origin.id));
    if let Some(preferred_id) = &preferred_id {
        push_line!(text, "      {}", element("preferredOriginID", preferred_id));
    }
    for (place, origin) in event.origins.iter().enumerate() {
        push_origin(text, id, origin, if place + 1 == event.origins.len() { &event.picks } else { &[] });
    }
    if let Some(Magnitude { id: own, value, scale }) = &event.magnitude {
        let source =
            scale.zip(preferred_id).map(|(scale, origin)| element("type", scale) + &element("originID", origin));
        let content = element("mag", element("value", value)) + &source.unwrap_or_default();
        push_line!(text, "      <preferredMagnitudeID>{id}/{own}</preferredMagnitudeID>");
        push_line!(text, r#"      <magnitude publicID="{id}/{own}">{content}</magnitude>"#);
    }
    event.moment_tensor.iter().for_each(|solution| push_focal_mechanism(text, event, solution));
    for (number, pick) in event.picks.iter().enumerate() {
        push_pick(text, &format!("{id}/pick/{number}"), pick, short_codes);
    }
    *text += "    </event>\n";
}

/// A pick's weight is its arrival's `timeWeight`. An event without an origin has no arrivals, so the pick holds the
/// weight too, in our namespace.
fn push_pick(text: &mut String, id: &str, pick: &Pick, short_codes: &mut ShortCodes) {
    let code = Code::of(&pick.station);
    let fits = |code: &str| code.chars().count() <= LONGEST_CODE;
    let network = code.network;
    let station = if fits(code.station) { code.station } else { short_codes.of(code.station) };
    let location = if fits(code.location) { code.location } else { "" };
    let [network, station, location] = [network, station, location].map(escaped);
    let uncertainty = pick.uncertainty_s.map(|seconds| element("uncertainty", seconds)).unwrap_or_default();
    push_line!(text, r#"      <pick publicID="{id}">"#);
    push_line!(text, "        <time><value>{}</value>{uncertainty}</time>", pick.time);
    push_line!(
        text,
        r#"        <waveformID networkCode="{network}" stationCode="{station}" locationCode="{location}"/>"#
    );
    push_line!(text, "        <phaseHint>{}</phaseHint>", pick.phase.name());
    if pick.weight != 1.0 {
        push_line!(text, "        <anatomo:weight>{}</anatomo:weight>", pick.weight);
    }
    if !fits(code.station) || !fits(code.location) {
        push_line!(text, "        <anatomo:station>{}</anatomo:station>", escaped(&pick.station));
    }
    *text += "      </pick>\n";
}

fn push_origin(text: &mut String, event_id: &str, origin: &Origin, picks: &[Pick]) {
    let Position { latitude, longitude, depth_km } = origin.position;
    let time_error_s = origin.fit.as_ref().map_or(f64::NAN, |fit| fit.time_error_s);
    let [east_km, north_km, down_km] = origin.fit.as_ref().map_or([f64::NAN; 3], |fit| fit.errors_km);
    let quantities = [
        ("time", origin.time.to_string(), time_error_s, 4),
        ("latitude", format!("{latitude:.7}"), north_km / KM_PER_DEGREE, 7),
        (
            "longitude",
            format!("{:.7}", wrap_degrees(longitude)),
            east_km / KM_PER_DEGREE / latitude.to_radians().cos(),
            7,
        ),
        ("depth", format!("{:.2}", 1000.0 * depth_km), 1000.0 * down_km, 1),
    ];
    push_line!(text, r#"      <origin publicID="{event_id}/{}">"#, origin.id);
    for (name, value, error, decimals) in quantities {
        push_line!(
            text,
            "        {}",
            element(name, element("value", value) + &rounded("uncertainty", error, decimals))
        );
    }
    origin.kind.iter().for_each(|kind| push_line!(text, "        {}", element("type", kind)));
    origin.fit.iter().for_each(|fit| push_quality(text, fit));
    for (number, pick) in picks.iter().enumerate() {
        push_line!(text, r#"        <arrival publicID="{event_id}/arrival/{number}">"#);
        push_line!(text, "          <pickID>{event_id}/pick/{number}</pickID>");
        push_line!(text, "          <phase>{}</phase><timeWeight>{}</timeWeight>", pick.phase.name(), pick.weight);
        if let Some(ArrivalFit { residual_s, distance_km }) = origin.fit.as_ref().map(|fit| &fit.arrivals[number]) {
            let distance = rounded("distance", distance_km / KM_PER_DEGREE, 6);
            push_line!(text, "          {}{distance}", rounded("timeResidual", *residual_s, 4));
        }
        *text += "        </arrival>\n";
    }
    *text += "      </origin>\n";
}

fn push_quality(text: &mut String, fit: &OriginFit) {
    let constraint = match fit.constraint {
        Constraint::Nothing => "<depthType>from location</depthType>",
        Constraint::DepthAtLimit => "<depthType>other</depthType>",
        Constraint::Everything => {
            "<timeFixed>true</timeFixed><epicenterFixed>true</epicenterFixed><depthType>operator assigned</depthType>"
        }
    };
    let quality = [
        element("associatedPhaseCount", fit.arrivals.len()),
        element("usedPhaseCount", fit.used_picks),
        rounded("standardError", fit.rms_s, 4),
        rounded("azimuthalGap", fit.gap_deg, 1),
        rounded("minimumDistance", fit.nearest_km / KM_PER_DEGREE, 6),
    ];
    push_line!(text, "        {constraint}\n        {}", element("quality", quality.concat()));
}

fn push_focal_mechanism(text: &mut String, event: &Event, solution: &TensorSolution) {
    let id = &event.id;
    let tensor = solution.tensor;
    let link = |name, own: Option<&str>| own.map(|own| element(name, format!("{id}/{own}"))).unwrap_or_default();
    let planes = ["nodalPlane1", "nodalPlane2"].into_iter().zip(tensor.planes()).map(|(name, plane)| {
        element(name, quantities(&[("strike", plane.strike), ("dip", plane.dip), ("rake", plane.rake)]))
    });
    let axes = ["pAxis", "nAxis", "tAxis"].into_iter().zip(tensor.axes().lines()).zip(tensor.eigenvalues());
    let axes = axes.map(|((name, axis), length)| {
        element(name, quantities(&[("azimuth", axis.trend), ("plunge", axis.plunge), ("length", length)]))
    });
    let mechanism = [
        link("triggeringOriginID", event.origins.first().map(|origin| origin.id)),
        element("nodalPlanes", planes.collect::<String>()),
        element("principalAxes", axes.collect::<String>()),
        rounded("azimuthalGap", solution.gap_deg, 0),
    ];
    let [rr, tt, pp, rt, rp, tp] = tensor.rtp();
    let shares = tensor.shares();
    let moment_tensor = [
        link("derivedOriginID", event.origins.last().map(|origin| origin.id)),
        link("momentMagnitudeID", event.magnitude.as_ref().map(|magnitude| magnitude.id)),
        quantities(&[("scalarMoment", tensor.moment())]),
        element("tensor", quantities(&[("Mrr", rr), ("Mtt", tt), ("Mpp", pp), ("Mrt", rt), ("Mrp", rp), ("Mtp", tp)])),
        rounded("varianceReduction", solution.variance_reduction_percent, 2),
        rounded("doubleCouple", shares.dc / 100.0, 3),
        rounded("clvd", shares.clvd.abs() / 100.0, 3),
        rounded("iso", shares.iso.abs() / 100.0, 3),
        element("dataUsed", element("waveType", "combined") + &element("stationCount", solution.stations)),
        element("category", "regional"),
        element("inversionType", solution.inversion_type),
    ];
    push_line!(text, "      <preferredFocalMechanismID>{id}/mechanism</preferredFocalMechanismID>");
    push_line!(text, r#"      <focalMechanism publicID="{id}/mechanism">"#);
    mechanism.iter().for_each(|line| push_line!(text, "        {line}"));
    push_line!(text, r#"        <momentTensor publicID="{id}/tensor">"#);
    moment_tensor.iter().for_each(|line| push_line!(text, "          {line}"));
    *text += "        </momentTensor>\n      </focalMechanism>\n";
}
