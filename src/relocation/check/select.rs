//! Which located events are good enough for the next step.

use serde::{Deserialize, Serialize};

use crate::catalog::Time;
use crate::error::{Result, ensure};
use crate::geo::Polygon;
use crate::locate::{EventSolution, PickStatus};

/// The `[keep]` settings. What is not set is no limit.
#[derive(Debug, Clone, PartialEq, Default, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Criteria {
    /// Picks that are not outliers.
    pub min_p: usize,
    pub min_s: usize,
    pub max_rms_s: Option<f64>,
    /// The longest half-axis of the 68% ellipsoid.
    pub max_error_km: Option<f64>,
    pub max_gap_deg: Option<f64>,
    pub max_nearest_km: Option<f64>,
    pub depth_km: Option<[f64; 2]>,
    /// The earliest origin time, and the first that is too late: a date, or a date and a time in UTC.
    pub from: Option<String>,
    pub before: Option<String>,
}

/// The criteria, ready to be applied.
pub struct EventFilter<'a> {
    criteria: &'a Criteria,
    times: [Option<Time>; 2],
    /// An event must lie in one of them, if there are any.
    areas: &'a [Polygon],
}

impl Criteria {
    pub fn event_filter<'a>(&'a self, areas: &'a [Polygon]) -> Result<EventFilter<'a>> {
        let limits = [self.max_rms_s, self.max_error_km, self.max_gap_deg, self.max_nearest_km];
        ensure!(
            limits.iter().flatten().all(|limit| *limit > 0.0),
            "limits on RMS, error, gap and distance must be above 0"
        );
        ensure!(self.depth_km.is_none_or(|[top, bottom]| top < bottom), "keep.depth_km must be [least, greatest]");
        let times = [self.from.as_deref().map(instant).transpose()?, self.before.as_deref().map(instant).transpose()?];
        ensure!(
            times[0].zip(times[1]).is_none_or(|(from, before)| from < before),
            "--from must be earlier than --before"
        );
        Ok(EventFilter { criteria: self, times, areas })
    }
}

fn instant(text: &str) -> Result<Time> {
    let in_utc = || jiff::tz::Offset::UTC.to_timestamp(text.parse().ok()?).ok();
    let stamp = text.parse::<jiff::Timestamp>().ok().or_else(in_utc);
    ensure!(stamp.is_some(), "`{text}` is not a time: write 2010-01-31 or 2010-01-31T02:07:44Z");
    Ok(Time::from_unix_microseconds(stamp.map_or(0, |stamp| stamp.as_microsecond())))
}

/// An event's P and S picks that are not outliers.
pub(super) fn used_picks(event: &EventSolution) -> [usize; 2] {
    let mut counts = [0; 2];
    event.picks.iter().filter(|row| row.status == PickStatus::Used).for_each(|row| counts[row.pick.phase.wave()] += 1);
    counts
}

impl EventFilter<'_> {
    /// The first reason for which an event is not kept.
    pub fn objection(&self, event: &EventSolution) -> Option<&'static str> {
        let Some(origin) = event.origin else { return Some(event.status.name()) };
        let criteria = self.criteria;
        let [p, s] = used_picks(event);
        let time = event.reference.map(|reference| reference.plus(origin.time_s));
        let over = |limit: Option<f64>, value: f64| limit.is_some_and(|limit| value > limit);
        let tests = [
            ("no_date", time.is_none() && self.times != [None; 2]),
            ("too_early", self.times[0].is_some_and(|from| time < Some(from))),
            ("too_late", self.times[1].is_some_and(|before| time >= Some(before))),
            (
                "outside_polygon",
                !self.areas.is_empty() && !self.areas.iter().any(|area| area.contains(origin.position)),
            ),
            (
                "outside_depths",
                criteria.depth_km.is_some_and(|[top, bottom]| !(top..=bottom).contains(&origin.position.depth_km)),
            ),
            ("too_few_p", p < criteria.min_p),
            ("too_few_s", s < criteria.min_s),
            ("gap_too_wide", over(criteria.max_gap_deg, origin.gap_deg)),
            ("too_far", over(criteria.max_nearest_km, origin.nearest_km)),
            ("rms_too_large", over(criteria.max_rms_s, origin.rms_s)),
            ("error_too_large", over(criteria.max_error_km, origin.errors.ellipsoid()[0][0])),
        ];
        tests.into_iter().find(|(_, fails)| *fails).map(|(reason, _)| reason)
    }
}
