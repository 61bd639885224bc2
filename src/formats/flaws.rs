//! The faulty events of a bulletin. They are counted and named by their lines, and the other events are read.
//!
//! A faulty hypocentre is left out, and the event keeps its picks. A faulty line of picks is left out. If the line that
//! starts an event is faulty, so is everything up to the next event. A file in which most events are faulty is refused.

use super::content::Content;
use super::text::Text;
use crate::error::{Error, Result};

/// How many faults are named.
const MOST_NAMED: usize = 20;

/// Where the reader stands.
#[derive(Clone, Copy, PartialEq, Default)]
enum State {
    #[default]
    BetweenEvents,
    InSoundEvent,
    InFaultyEvent,
    /// In an event whose start could not be read.
    InLostEvent,
}

#[derive(Default)]
pub struct Flaws {
    /// The line that is being read. It is `None` in a file that is no bulletin, where every fault is an error.
    line: Option<usize>,
    state: State,
    named: Vec<(usize, Error)>,
    faults: usize,
    /// The events with any fault.
    pub events: usize,
    lost_events: usize,
    lost_hypocentres: usize,
    lost_lines: usize,
}

impl Flaws {
    /// Whether picks may be added to the latest event.
    pub(super) fn is_in_event(&self) -> bool {
        matches!(self.state, State::InSoundEvent | State::InFaultyEvent)
    }

    /// Starts an event, whose hypocentre may have a `fault`. Outside a bulletin the fault is returned.
    pub(super) fn start_event(&mut self, fault: Option<Error>) -> Result<()> {
        self.state = State::InSoundEvent;
        match fault {
            Some(fault) if self.line.is_none() => return Err(fault),
            Some(fault) => {
                self.lost_hypocentres += 1;
                self.name(fault);
            }
            None => {}
        }
        Ok(())
    }

    /// Counts the current line as left out.
    pub(super) fn lose_line(&mut self, fault: Error) {
        self.lost_lines += 1;
        if self.state != State::InLostEvent {
            self.name(fault);
        }
    }

    /// Names a fault of the current event.
    pub(super) fn name(&mut self, fault: Error) {
        self.faults += 1;
        self.named.extend((self.named.len() < MOST_NAMED).then(|| (self.line.unwrap_or(0), fault)));
        self.events += usize::from(matches!(self.state, State::BetweenEvents | State::InSoundEvent));
        self.lost_events += usize::from(self.state == State::BetweenEvents);
        self.state = if self.is_in_event() { State::InFaultyEvent } else { State::InLostEvent };
    }
}

impl Content {
    /// Calls `visit` with each line of a bulletin. A line at which it fails is counted and left out.
    pub(super) fn read_bulletin(
        &mut self,
        mut text: Text,
        mut visit: impl FnMut(&str, &mut Content) -> Result<()>,
    ) -> Result<()> {
        while let Some(line) = text.next_line()? {
            self.attempt(line.number, |content| visit(line.text, content));
        }
        Ok(())
    }

    /// Does one `step` of reading a bulletin. Its fault is put down to this `line`.
    pub(super) fn attempt(&mut self, line: usize, step: impl FnOnce(&mut Content) -> Result<()>) {
        let outer = self.flaws.line.replace(line);
        if let Err(fault) = step(self) {
            self.flaws.lose_line(fault);
        }
        self.flaws.line = outer;
    }

    /// The line of a bulletin that is being read.
    pub(super) fn line(&self) -> usize {
        self.flaws.line.unwrap_or(0)
    }

    /// A reader calls this before it tries to start an event, so that the picks of a faulty one join no other.
    pub(super) fn end_event(&mut self) {
        self.flaws.state = State::BetweenEvents;
    }

    /// Warns of the faulty events. It is an error if they are the majority, since then the file is misunderstood.
    pub(super) fn report_flaws(&self) -> Result<()> {
        let Flaws { named, faults, events, lost_events, lost_hypocentres, lost_lines, .. } = &self.flaws;
        let Some((line, first)) = named.first() else { return Ok(()) };
        let total = self.catalog.events.len() + lost_events;
        if 2 * events > total {
            return Err(Error::at_line(&self.path, *line, first));
        }
        named.iter().for_each(|(line, fault)| tracing::warn!("{}", Error::at_line(&self.path, *line, fault)));
        let losses = [(lost_events, "whole events"), (lost_hypocentres, "hypocentres"), (lost_lines, "lines")];
        let losses = losses.iter().filter(|(count, _)| **count > 0).map(|(count, what)| format!("{count} {what}"));
        tracing::warn!(
            "{}: {events} of {total} events are faulty{}; left out: {}",
            self.path.display(),
            if *faults > named.len() {
                format!(", of which the first {MOST_NAMED} faults are named")
            } else {
                String::new()
            },
            Some(losses.collect::<Vec<_>>().join(", ")).filter(|list| !list.is_empty()).unwrap_or("nothing".into())
        );
        Ok(())
    }
}
