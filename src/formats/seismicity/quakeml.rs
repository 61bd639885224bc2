//! What QuakeML holds beside picks: each event's type, and its focal mechanism.

use super::catalogue::is_blast;
use super::mechanisms::{plane_mechanism, plane_of_axes, tensor_mechanism};
use super::{Entry, hypocentre};
use crate::error::{Result, ensure};
use crate::formats::quakeml::{Preferred, is_withdrawn, name, preferred};
use crate::formats::text::Text;
use crate::formats::xml::{self, Node};
use crate::mechanism::{Axis, Mechanism, MomentTensor, Plane};

/// What `read` makes of each event, but for those that the agency has withdrawn.
fn events<T>(text: Text, read: impl Fn(&Node) -> Result<T>) -> Result<Vec<T>> {
    let unwanted = ["pick", "arrival", "amplitude", "stationMagnitude", "creationInfo", "comment"];
    let (path, mut events, mut withdrawn) = (text.path().to_owned(), Vec::new(), 0);
    xml::for_each(text, "event", &unwanted, |event, _| {
        if is_withdrawn(event) {
            withdrawn += 1;
            return Ok(());
        }
        read(event).map(|one| events.push(one))
    })?;
    if withdrawn > 0 {
        tracing::warn!("{}: {withdrawn} events of the type `not existing` are left out", path.display());
    }
    Ok(events)
}

pub fn read_catalogue(text: Text) -> Result<Vec<Entry>> {
    events(text, entry)
}

pub fn read_mechanisms(text: Text) -> Result<Vec<Mechanism>> {
    let (path, events) = (text.path().to_owned(), events(text, mechanism)?);
    let without = events.iter().filter(|event| event.is_none()).count();
    if (1..events.len()).contains(&without) {
        tracing::warn!(
            "{}: {without} of {} events have no focal mechanism and are left out",
            path.display(),
            events.len()
        );
    }
    Ok(events.into_iter().flatten().collect())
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

fn entry(event: &Node) -> Result<Entry> {
    let Preferred { time, latitude, longitude, depth_km, magnitude } = Preferred::of(event)?;
    ensure!(latitude.is_some() == longitude.is_some(), "one of latitude, longitude is missing");
    Ok(Entry {
        name: name(event).to_owned(),
        line: None,
        time,
        position: latitude
            .zip(longitude)
            .map(|(latitude, longitude)| hypocentre(latitude, longitude, depth_km))
            .transpose()?,
        magnitude,
        marked_blast: is_blast(event.text(&["type"])),
    })
}

/// The preferred plane of the preferred mechanism, at the preferred origin.
fn mechanism(event: &Node) -> Result<Option<Mechanism>> {
    let solution = preferred(event, "focalMechanism", "preferredFocalMechanismID");
    let planes = child(solution, "nodalPlanes");
    let [first, second] = ["nodalPlane1", "nodalPlane2"].map(|name| child(planes, name));
    let prefers_second = planes.is_some_and(|planes| planes.attribute("preferredPlane") == "2");
    let angles = values(if prefers_second { second.or(first) } else { first.or(second) }, ["strike", "dip", "rake"])?;
    let plane = angles.map(|[strike, dip, rake]| Plane::new(strike, dip, rake)).transpose()?;
    let elements =
        values(child(child(solution, "momentTensor"), "tensor"), ["Mrr", "Mtt", "Mpp", "Mrt", "Mrp", "Mtp"])?;
    let axis = |name| {
        let angles = values(child(child(solution, "principalAxes"), name), ["azimuth", "plunge"]);
        angles.map(|angles| angles.map(|[trend, plunge]| Axis { trend, plunge }))
    };
    let source = match (elements, plane, axis("pAxis")?.zip(axis("tAxis")?)) {
        (Some(elements), ..) => tensor_mechanism(MomentTensor::from_rtp(elements), plane)?,
        (None, Some(plane), _) => plane_mechanism(plane, None),
        (None, None, Some((p, t))) => plane_mechanism(plane_of_axes(p, t)?, None),
        (None, None, None) => return Ok(None),
    };
    let Entry { name, time, position, magnitude, .. } = entry(event)?;
    // A tensor that gives only a shape takes its size from the magnitude.
    let size = magnitude.filter(|_| source.magnitude.is_none()).map(crate::mechanism::moment_of_mw);
    let tensor = source.tensor.map(|tensor| size.map_or(tensor, |moment| tensor.scaled(moment / tensor.moment())));
    Ok(Some(Mechanism { name, time, position, magnitude: magnitude.or(source.magnitude), tensor, ..source }))
}
