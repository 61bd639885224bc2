//! The events that the QuakeML reader gives, as entries of a catalogue and as focal mechanisms.

use super::entry::is_blast;
use super::given::{plane_mechanism, plane_of_axes, tensor_mechanism};
use super::{Entry, hypocentre};
use crate::error::{Error, Result, ensure};
use crate::formats::quakeml::read::{Event, FocalMechanism, Origin, Wanted, for_each_event};
use crate::formats::text::Text;

use crate::mechanism::{Mechanism, MomentTensor, Plane};

/// Converts each event, leaving out those that the agency has withdrawn.
fn events<T>(text: Text, wanted: Wanted, convert: impl Fn(&Event) -> Result<T>) -> Result<Vec<T>> {
    let path = text.path().to_owned();
    let mut events = Vec::new();
    let mut withdrawn = 0;
    for_each_event(text, wanted, |event| {
        if event.is_withdrawn() {
            withdrawn += 1;
            return Ok(());
        }
        convert(&event).map(|one| events.push(one))
    })?;
    if withdrawn > 0 {
        tracing::warn!("{}: {withdrawn} events of the type `not existing` are left out", path.display());
    }
    Ok(events)
}

pub fn read_catalogue(text: Text) -> Result<Vec<Entry>> {
    let path = text.path().to_owned();
    // An event with a faulty origin counts as incomplete.
    let incomplete = |event: &Event, fault: Error| {
        tracing::warn!("{}", Error::at_line(&path, event.origin_line, fault));
        let time = event.origin.as_ref().ok().and_then(|origin| origin.time);
        Entry {
            name: event.name.to_owned(),
            line: Some(event.origin_line),
            time,
            magnitude: event.magnitude,
            ..Entry::default()
        }
    };
    events(text, Wanted::Nothing, |event| Ok(entry(event).unwrap_or_else(|fault| incomplete(event, fault))))
}

pub fn read_mechanisms(text: Text) -> Result<Vec<Mechanism>> {
    let path = text.path().to_owned();
    let events = events(text, Wanted::FocalMechanism, mechanism)?;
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

fn entry(event: &Event) -> Result<Entry> {
    let Event { name, kind, magnitude, .. } = *event;
    let Origin { time, latitude, longitude, depth_km } = event.origin.clone()?;
    ensure!(latitude.is_some() == longitude.is_some(), "one of latitude, longitude is missing");
    Ok(Entry {
        name: name.to_owned(),
        line: None,
        time,
        position: latitude
            .zip(longitude)
            .map(|(latitude, longitude)| hypocentre(latitude, longitude, depth_km))
            .transpose()?,
        magnitude,
        marked_blast: is_blast(kind),
    })
}

/// The preferred plane of the preferred mechanism, at the preferred origin.
fn mechanism(event: &Event) -> Result<Option<Mechanism>> {
    let FocalMechanism { plane, tensor, p_axis, t_axis } = event.mechanism;
    let plane = plane.map(|[strike, dip, rake]| Plane::new(strike, dip, rake)).transpose()?;
    let source = match (tensor, plane, p_axis.zip(t_axis)) {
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
