//! The earthquake file of SIMULPS and SIMUL2000: a HYPO71 summary line, then travel times of P and S-P times.

use std::collections::HashMap;

use super::content::{ArrivalTime, Content, Onset};
use super::fields::{cut, filled_lines, fixed, letter, optional, weight_of};
use super::format::Head;
use super::hypo71::{add_summary, is_summary};
use super::text::Text;
use crate::catalog::Wave;
use crate::error::{Error, Result};

/// A pick is a station, a remark of four letters and a time of six.
const WITHOUT_STATION: usize = 10;

/// The wave of the remark at `column`: `IPU0`, ` S 1` or `ISP2`.
fn wave_at(line: &str, column: usize) -> Option<&'static str> {
    ["P", "S"].into_iter().find(|wave| cut(line, column + 1..column + 2).eq_ignore_ascii_case(wave))
}

/// Where each pick of a line starts, and how long the station codes are; `None` if it is no line of picks.
fn fields(line: &str) -> Option<(Vec<usize>, usize)> {
    let length = line.trim_end().chars().count();
    (4..=6).filter(|code| length <= 200 && length.is_multiple_of(code + WITHOUT_STATION)).find_map(|code| {
        let starts: Vec<usize> = (0..length).step_by(code + WITHOUT_STATION).collect();
        let is_pick = |start: &usize| {
            let remark = start + code;
            wave_at(line, remark).is_some()
                && optional(line, remark + 4..remark + 10, 2, "time").is_ok_and(|time| time.is_some())
        };
        starts.iter().all(is_pick).then_some((starts, code))
    })
}

pub fn detect(head: &Head) -> bool {
    let mut lines = filled_lines(head.text);
    lines.next().is_some_and(is_summary) && lines.next().and_then(fields).is_some()
}

pub fn read(text: Text, content: &mut Content) -> Result<()> {
    text.for_each_line(|line| {
        if matches!(line.trim(), "" | "0") {
            return Ok(());
        } else if is_summary(line) {
            return add_summary(line, content);
        }
        let (starts, code) =
            fields(line).ok_or_else(|| Error::new("expected an origin, or picks such as `BGCI P 0 24.70`"))?;
        starts.into_iter().try_for_each(|start| {
            let station = cut(line, start..start + code);
            let remark = start + code;
            let arrives = ArrivalTime::After(fixed(line, remark + 4..remark + 10, 2, "time")?);
            let wave = wave_at(line, remark).unwrap_or_default();
            content.add_onset(Onset::new(station, wave, arrives, weight_of(letter(line, remark + 3))?))
        })
    })?;
    add_p_times(content);
    Ok(())
}

/// Turns S-P times into travel times. One without a P time at its station cannot be, and is counted as another reading.
fn add_p_times(content: &mut Content) {
    let mut lost = 0;
    for event in &mut content.catalog.events {
        let p_picks = event.picks.iter().rev().filter(|pick| pick.phase.wave() == Wave::P);
        let p_times: HashMap<u32, f64> = p_picks.map(|pick| (pick.station, pick.time_s)).collect();
        let before = event.picks.len();
        event.picks.retain(|pick| p_times.contains_key(&pick.station));
        event
            .picks
            .iter_mut()
            .filter(|pick| pick.phase.wave() == Wave::S)
            .for_each(|pick| pick.time_s += p_times[&pick.station]);
        lost += before - event.picks.len();
    }
    (0..lost).for_each(|_| content.add_other_reading("S-P without P"));
}
