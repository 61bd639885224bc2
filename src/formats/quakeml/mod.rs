//! QuakeML 1.2.
//!
//! [`read`] is the one reader and [`write`] the one writer. Both speak of plain records in our units. This module turns
//! those into picks and back; catalogues, focal mechanisms and results are made from the same records where they belong.

pub mod read;
pub mod write;

use super::content::{ArrivalTime, Content, Onset};
use super::format::Head;
use super::text::Text;
use super::xml;
use crate::catalog::{Event, Network};
use crate::error::Result;

/// How the identifiers of the events that we write with their picks start.
const OWN_ID: &str = "smi:anatomo/";

pub fn detect(head: &Head) -> bool {
    is_quakeml(head.text)
}

pub(super) fn is_quakeml(head: &str) -> bool {
    xml::root(head).is_some_and(|root| root.eq_ignore_ascii_case("quakeml"))
}

/// Reads the events with their picks.
pub fn read_picks(text: Text, content: &mut Content) -> Result<()> {
    let mut unused = 0;
    read::for_each_event(text, read::Wanted::Picks, |event| {
        let place = event.latitude.zip(event.longitude).map(|place| (place.into(), event.depth_km));
        content.add_event(event.name, event.time, place)?.magnitude = event.magnitude;
        for pick in &event.picks {
            let is_used = pick.is_used && !event.is_withdrawn();
            let onset = Onset::new(
                &pick.label,
                pick.phase,
                ArrivalTime::At(pick.time),
                if is_used { pick.weight } else { 0.0 },
            );
            content.add_onset(Onset { uncertainty_s: pick.uncertainty_s, ..onset })?;
            unused += usize::from(!is_used);
        }
        Ok(())
    })?;
    if unused > 0 {
        let path = content.path.display();
        tracing::info!(
            "{path}: {unused} picks get weight 0, as they are rejected or the preferred origin leaves them out"
        );
    }
    Ok(())
}

/// Writes events with their picks. Every event must have a date.
pub fn write_picks(events: &[Event], network: &Network) -> String {
    write_located(events, network, |_| None)
}

/// As [`write_picks`]. `fit` gives the errors and residuals of an event's origin, by its place in the list.
pub fn write_located(events: &[Event], network: &Network, fit: impl Fn(usize) -> Option<write::OriginFit>) -> String {
    let record = |(index, event): (usize, &Event)| {
        let safe = event.name.replace(|c: char| !c.is_ascii_alphanumeric() && !"-._".contains(c), "_");
        let time = event.reference.expect("events are dated before they are written");
        let origin = |position| write::Origin { id: "origin", kind: None, time, position, fit: fit(index) };
        let pick = |pick: &crate::catalog::Pick| write::Pick {
            station: network.name(pick.station).to_owned(),
            phase: pick.phase,
            time: time.plus(pick.time_s),
            uncertainty_s: pick.uncertainty_s,
            weight: pick.weight,
        };
        write::Event {
            id: format!("{OWN_ID}event/{}/{safe}", index + 1),
            name: event.name.clone(),
            origins: event.position.map(origin).into_iter().collect(),
            magnitude: event.magnitude.map(|value| write::Magnitude { id: "magnitude", value, scale: None }),
            picks: event.picks.iter().map(pick).collect(),
            moment_tensor: None,
        }
    };
    write::document(&format!("{OWN_ID}catalog"), events.iter().enumerate().map(record))
}
