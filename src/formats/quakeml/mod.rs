//! QuakeML 1.2, and SeisComP's XML, which has the same elements in another order.
//!
//! [`read`] is the one reader and [`write`] the one writer. Both speak of plain records in our units. This module turns
//! those into picks and back; catalogues, focal mechanisms and results are made from the same records where they belong.

pub mod read;
mod seiscomp;
mod weights;
pub mod write;

use super::content::{ArrivalTime, Content, Onset, phase_named};
use super::format::{Head, Role};
use super::text::Text;
use super::xml;
use crate::catalog::{Event, Network};
use crate::error::Result;
use weights::Weights;

/// How the identifiers of the events that we write with their picks start.
const OWN_ID: &str = "smi:anatomo/";
/// The namespace of what we add to QuakeML.
const OWN_NAMESPACE: &str = "urn:anatomo";

pub fn detect(head: &Head) -> bool {
    xml::root(head.text).is_some_and(|root| root.eq_ignore_ascii_case("quakeml"))
}

pub fn detect_seiscomp(head: &Head) -> bool {
    seiscomp::has_events(head.text)
}

/// Whether [`read::for_each_event`] can read it.
pub(super) fn is_quakeml(head: &str) -> bool {
    xml::root(head).is_some_and(|root| root.eq_ignore_ascii_case("quakeml")) || seiscomp::has_events(head)
}

/// Reads the events with their picks.
pub fn read_picks(text: Text, content: &mut Content) -> Result<()> {
    let mut unused = 0;
    let mut weights = Weights::default();
    let loose = read::for_each_event(text, read::Wanted::Picks, |event| {
        content.end_event();
        content.attempt(event.origin_line, |content| {
            let origin = event.origin.as_ref().ok();
            let place = event.origin.as_ref().map(read::Origin::hypocentre).map_err(Clone::clone);
            content.add_origin(event.name, origin.and_then(|origin| origin.time), place)?.magnitude = event.magnitude;
            Ok(())
        });
        for pick in &event.picks {
            content.attempt(pick.line, |content| {
                if pick.is_computed || phase_named(pick.phase).is_none() {
                    content.add_other_reading(&format!(
                        "{}{}",
                        if pick.is_computed { "computed " } else { "" },
                        pick.phase
                    ));
                    return Ok(());
                }
                let reading = pick.reading.clone()?;
                let is_used = pick.is_used && !event.is_withdrawn();
                let weight = if is_used { reading.weight.value()? } else { 0.0 };
                let onset = Onset::new(&pick.label, pick.phase, ArrivalTime::At(reading.time), weight);
                content.add_onset(Onset { uncertainty_s: reading.uncertainty_s, ..onset })?;
                weights.note(reading.weight, is_used, &pick.label, content);
                unused += usize::from(!is_used);
                Ok(())
            });
        }
        Ok(())
    })?;
    // Picks do not matter in a file that is given for its origins.
    if content.role != Role::Events {
        content.unassociated = loose;
    }
    weights.settle(content);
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
