//! Bulletins in IASPEI's ISF and in IMS1.0: blocks of fixed columns, each under its own heading.

mod phases;

use super::content::{Content, Hypocentre, magnitude};
use super::fields::{cut, filled_lines, fixed, letter, optional, rest, time_of, words};
use super::format::Head;
use super::text::Text;
use crate::catalog::Time;
use crate::error::{Result, ensure};
use phases::Phases;

#[derive(Clone, Copy, PartialEq)]
enum Block {
    Origins,
    Magnitudes,
    Phases,
    PhaseInformation,
    Other,
}

fn heading(line: &str) -> Option<Block> {
    match line.split_whitespace().take(3).collect::<Vec<_>>()[..] {
        ["Date", "Time", "Err"] => Some(Block::Origins),
        ["Magnitude", "Err", _] => Some(Block::Magnitudes),
        ["Sta", "Dist", "EvAz"] => Some(Block::Phases),
        ["Net", "Chan", _] => Some(Block::PhaseInformation),
        ["Year", "Volume", _] | ["Effects", ..] | ["STOP"] => Some(Block::Other),
        _ => None,
    }
}

/// Whether a line says that the data below it are of this `kind`.
fn announces(line: &str, kind: &str) -> bool {
    matches!(words(line)[..], [first, second, ..] if first.eq_ignore_ascii_case("DATA_TYPE") && second.eq_ignore_ascii_case(kind))
}

/// GSE2.0 has the same title, and other columns.
pub fn detect(head: &Head) -> bool {
    let is_title = |line: &str| announces(line, "BULLETIN");
    let mut lines = filled_lines(head.text).take(40);
    !lines.clone().any(|line| is_title(line) && line.to_uppercase().contains("GSE"))
        && lines.any(|line| is_title(line) || heading(line) == Some(Block::Origins))
}

struct Origin {
    line: usize,
    time: Result<Time>,
    place: Result<Option<Hypocentre>>,
    id: String,
}

impl Origin {
    fn of(line: &str, number: usize) -> Self {
        let time = || Ok(day(line, 0)?.plus(time_of_day(line, 11, 22)?));
        let place = || {
            let place = optional(line, 36..44, 0, "latitude")?.zip(optional(line, 45..54, 0, "longitude")?);
            let depth = optional(line, 71..76, 0, "depth")?;
            Ok(place.map(|place| (place.into(), depth)))
        };
        // ISF 2.1 has more fields behind the id.
        let id = rest(line, 128).split_whitespace().next().or(line.split_whitespace().next_back());
        Self { line: number, time: time(), place: place(), id: id.unwrap_or_default().to_owned() }
    }
}

/// An event whose origins are still being listed.
#[derive(Default)]
struct Pending {
    name: String,
    /// The one marked `#PRIME`, or else the last that is no centroid.
    origin: Option<Origin>,
    /// The origin before that.
    earlier: Option<Origin>,
    is_prime: bool,
    /// The chosen origin's first magnitude, or else the first of all.
    magnitude: Option<(f64, bool)>,
}

impl Pending {
    fn add_to(self, content: &mut Content) {
        content.end_event();
        content.attempt(self.origin.as_ref().map_or(content.line(), |origin| origin.line), |content| {
            let event = match self.origin {
                Some(origin) => content.add_origin(&self.name, Some(origin.time?), origin.place)?,
                None => content.add_event(&self.name, None, None)?,
            };
            event.magnitude = magnitude(self.magnitude.map(|found| found.0));
            Ok(())
        });
    }

    fn read(&mut self, block: Block, line: &str, number: usize) {
        if block == Block::Origins && !self.is_prime {
            self.earlier = self.origin.replace(Origin::of(line, number));
        } else if block == Block::Magnitudes && self.magnitude.is_none_or(|found| !found.1) {
            let is_own = self.origin.as_ref().is_some_and(|origin| words(line).last() == Some(&&origin.id[..]));
            let found = super::text::number(cut(line, 6..10)).map(|value| (value, is_own));
            self.magnitude = if is_own { found.or(self.magnitude) } else { self.magnitude.or(found) };
        }
    }
}

/// The start of the day that is written as `yyyy/mm/dd` from column `start` on.
fn day(line: &str, start: usize) -> Result<Time> {
    let [year, month, day] = [0..4, 5..7, 8..10].map(|at| fixed(line, start + at.start..start + at.end, 0, "date"));
    time_of([year?, month?, day?, 0.0, 0.0, 0.0])
}

/// `hh:mm:ss.sss` from column `start` to `end`.
fn time_of_day(line: &str, start: usize, end: usize) -> Result<f64> {
    ensure!(
        letter(line, start + 2) == ':',
        "expected a time as hh:mm:ss.ss from column {} on, as in IMS1.0",
        start + 1
    );
    let hour = fixed(line, start..start + 2, 0, "hour")?;
    let minute = fixed(line, start + 3..start + 5, 0, "minute")?;
    Ok(3600.0 * hour + 60.0 * minute + fixed(line, start + 6..end, 0, "second")?)
}

pub fn read(text: Text, content: &mut Content) -> Result<()> {
    let mut block = Block::Other;
    let mut pending = None::<Pending>;
    let mut phases = Phases::default();
    // A message of the type ORIGIN has no events, so each of its origins stands for one.
    let mut lists_origins = false;
    content.read_bulletin(text, |line, content| {
        if line.get(..6).is_some_and(|start| start.eq_ignore_ascii_case("event ")) && letter(line, 30) != ':' {
            let name = words(line).get(1).copied().unwrap_or_default().to_owned();
            block = Block::Other;
            if let Some(event) = pending.replace(Pending { name, ..Pending::default() }) {
                event.add_to(content);
            }
            return Ok(());
        }
        match (heading(line), &mut pending) {
            (Some(next), _) => {
                block = next;
                if next == Block::Phases {
                    if let Some(event) = pending.take() {
                        event.add_to(content);
                        phases.start_event();
                    }
                    phases.start_block(line);
                } else if next == Block::Origins {
                    pending.get_or_insert_default();
                }
            }
            (_, Some(event)) if line.trim() == "(#PRIME)" => event.is_prime = event.origin.is_some(),
            // A centroid's time and place are not those at which the waves start.
            (_, Some(event)) if line.trim() == "(#CENTROID)" && !event.is_prime => {
                event.origin = event.earlier.take().or(event.origin.take());
            }
            _ if block == Block::PhaseInformation && line.trim_start().starts_with('(') => {
                phases.read_comment(line, content)?;
            }
            _ if line.trim().is_empty() || line.trim_start().starts_with(['(', '<']) => {}
            _ if line.starts_with("DATA_TYPE") || line.starts_with("BEGIN") => {
                block = Block::Other;
                lists_origins = announces(line, "ORIGIN");
            }
            _ if block == Block::Phases => phases.read_phase(line, content)?,
            _ if block == Block::PhaseInformation => phases.read_information(line, content)?,
            (_, Some(event)) => {
                if lists_origins && block == Block::Origins && event.origin.is_some() {
                    std::mem::take(event).add_to(content);
                }
                event.read(block, line, content.line());
            }
            _ => {}
        }
        Ok(())
    })?;
    if let Some(event) = pending {
        event.add_to(content);
    }
    phases.finish(content);
    Ok(())
}
