//! Readings of which only the time from P to S is known.

use std::collections::HashMap;

use super::content::{Content, Onset};
use crate::catalog::{Code, Wave};
use crate::error::Result;
use crate::stats::median;

/// S-P is this many times the travel time of P only if Vp/Vs is 2.4.
const LONGEST_SHARE_OF_P: f64 = 1.4;

/// What has to wait until all picks of an event are read.
#[derive(Default)]
pub struct Intervals {
    /// The event and the place in it of each pick whose time is S-P.
    picks: Vec<(usize, usize)>,
    /// The event and the label of each reading of class 9.
    wrong_clocks: Vec<(usize, String)>,
}

impl Content {
    /// Adds an S reading whose time counts from the P arrival at its station.
    pub(super) fn add_s_minus_p(&mut self, onset: Onset) -> Result<()> {
        let place = self.last_event()?.picks.len();
        self.add_onset(onset)?;
        self.intervals.picks.push((self.catalog.events.len() - 1, place));
        Ok(())
    }

    /// Class 9 of HYPO71 and SEISAN: the station's clock is wrong, so only S-P could count in the latest event.
    pub(super) fn distrust_clock(&mut self, label: &str) {
        if self.flaws.is_in_event() {
            self.distrust_clock_in(self.catalog.events.len() - 1, label);
        }
    }

    pub(super) fn distrust_clock_in(&mut self, event: usize, label: &str) {
        self.intervals.wrong_clocks.push((event, label.to_owned()));
    }

    /// Turns S-P times into travel times, and takes the weight from all picks that a wrong clock has timed.
    pub(super) fn settle_intervals(&mut self) {
        let Intervals { picks, wrong_clocks } = std::mem::take(&mut self.intervals);
        self.add_p_times(&picks);
        let mut unweighted = 0;
        for (event, label) in &wrong_clocks {
            let labels = self.catalog.labels.names();
            for pick in self.catalog.events[*event].picks.iter_mut().filter(|pick| pick.weight > 0.0) {
                if Code::of(&labels[pick.station as usize]).station == Code::of(label).station {
                    pick.weight = 0.0;
                    unweighted += 1;
                }
            }
        }
        if unweighted > 0 {
            tracing::warn!(
                "{}: class 9 (on HYPO71's cards, 5 to 9) says that a station's clock is wrong, so {unweighted} more \
                 picks at those stations get weight 0; their S-P times are not used",
                self.path.display()
            );
        }
    }

    /// An S-P time without a P time at its station is counted as another reading.
    fn add_p_times(&mut self, intervals: &[(usize, usize)]) {
        let mut p_times = Vec::new();
        for of_event in intervals.chunk_by(|a, b| a.0 == b.0) {
            let picks = &self.catalog.events[of_event[0].0].picks;
            let p_picks = picks.iter().rev().filter(|pick| pick.phase.wave() == Wave::P);
            let by_station: HashMap<u32, f64> = p_picks.map(|pick| (pick.station, pick.time_s)).collect();
            p_times.extend(of_event.iter().map(|&(_, place)| by_station.get(&picks[place].station).copied()));
        }
        let paired = || intervals.iter().copied().zip(p_times.iter().copied());
        let shares =
            paired().filter_map(|((event, place), p_s)| Some(self.catalog.events[event].picks[place].time_s / p_s?));
        let shares: Vec<f64> = shares.filter(|share| share.is_finite()).collect();
        if let Some(share) =
            median(shares.iter().copied()).filter(|&share| shares.len() >= 3 && share > LONGEST_SHARE_OF_P)
        {
            let path = self.path.display();
            tracing::warn!(
                "{path}: its S-P times are {share:.2} times those of P, so they are taken as travel times of S"
            );
            return;
        }
        for ((event, place), p_s) in paired().rev() {
            match p_s {
                Some(p_s) => self.catalog.events[event].picks[place].time_s += p_s,
                None => {
                    self.catalog.events[event].picks.remove(place);
                    self.add_other_reading("S-P without P");
                }
            }
        }
    }
}
