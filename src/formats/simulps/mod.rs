//! The files of SIMULPS and SIMUL2000. This module reads the earthquakes: a HYPO71 summary line, then travel times of P
//! and S-P times.

mod grid;
mod stations;

pub use grid::{detect_simulps_grid, detect_tomodd_grid, read_grid};
pub use stations::{detect_stations, read_stations};

use super::content::{ArrivalTime, Content, Onset};
use super::fields::{cut, filled_lines, letter, may_start_with_date, optional, weight_of};
use super::format::Head;
use super::hypo71::{add_summary, is_summary};
use super::text::Text;
use crate::error::{Result, bail};

/// The widths of a pick's fields. The remark ends in the weight class.
#[derive(Clone, Copy)]
struct Layout {
    station: usize,
    remark: usize,
    time: usize,
    decimals: i32,
}

/// The usual layout with codes of 4 to 6 letters, Michelini's with finer times, and the old one with wave and class.
const LAYOUTS: [Layout; 5] = [
    Layout { station: 4, remark: 4, time: 6, decimals: 2 },
    Layout { station: 5, remark: 4, time: 6, decimals: 2 },
    Layout { station: 6, remark: 4, time: 6, decimals: 2 },
    Layout { station: 4, remark: 4, time: 7, decimals: 4 },
    Layout { station: 4, remark: 2, time: 6, decimals: 2 },
];

impl Layout {
    /// The pick that starts at a column, with a remark such as `IPU0`, ` S 1`, `ISP2` or `P0`.
    fn onset(self, line: &str, start: usize) -> Option<Onset<'_>> {
        let remark = start + self.station;
        let time = remark + self.remark;
        let wave = match letter(line, remark + usize::from(self.remark == 4)) {
            'P' | 'p' => "P",
            'S' | 's' => "S",
            _ => return None,
        };
        let time_s = optional(line, time..time + self.time, self.decimals, "time").ok()??;
        let weight = weight_of(letter(line, time - 1)).ok()?;
        Some(Onset::new(cut(line, start..remark), wave, ArrivalTime::After(time_s), weight))
    }
}

/// `None` if it is no line of picks.
fn onsets(line: &str) -> Option<Vec<Onset<'_>>> {
    let length = Some(line.trim_end().chars().count()).filter(|&length| length <= 200)?;
    LAYOUTS.into_iter().find_map(|layout| {
        let width = Some(layout.station + layout.remark + layout.time).filter(|&width| length.is_multiple_of(width))?;
        (0..length).step_by(width).map(|start| layout.onset(line, start)).collect()
    })
}

pub fn detect(head: &Head) -> bool {
    let mut lines = filled_lines(head.text);
    lines.next().is_some_and(is_summary) && lines.next().and_then(onsets).is_some()
}

pub fn read(text: Text, content: &mut Content) -> Result<()> {
    let mut follows_end = false;
    content.read_bulletin(text, |line, content| {
        let is_end = matches!(line.trim(), "" | "0");
        let may_start_event = std::mem::replace(&mut follows_end, is_end) || may_start_with_date(line);
        if is_end {
            return Ok(());
        } else if is_summary(line) {
            return add_summary(line, content);
        }
        let Some(onsets) = onsets(line) else {
            if may_start_event {
                content.end_event();
            }
            bail!("expected an origin, or picks such as `BGCI P 0 24.70`");
        };
        onsets.into_iter().try_for_each(|onset| match onset.phase {
            "S" => content.add_s_minus_p(onset),
            _ => content.add_onset(onset),
        })
    })
}
