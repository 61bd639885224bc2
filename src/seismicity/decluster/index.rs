//! A k-d tree in space and time that passes over events which a search has no more use for.
//!
//! Both declustering methods only ever merge events into groups. A branch whose events are all in one group is
//! marked, and is then dismissed by a look at one of them, so a dense sequence costs no more than a sparse one.

use std::ops::RangeInclusive;

use crate::seismicity::regions::{chord_km, on_sphere};
use crate::seismicity::{CatalogueEvent, SECONDS_PER_DAY};

const LEAF_SIZE: usize = 24;

#[derive(Clone, Copy)]
struct Item {
    /// Three coordinates in km, and days.
    at: [f64; 4],
    event: usize,
}

#[derive(Clone, Copy, Default)]
struct Branch {
    low: [f64; 4],
    high: [f64; 4],
    /// One of its events, once all of them are known to be in one group.
    united: Option<usize>,
}

pub struct Index {
    places: Vec<[f64; 4]>,
    items: Vec<Item>,
    /// The halves of branch `i` are `2 i + 1` and `2 i + 2`.
    branches: Vec<Branch>,
}

struct Search<'a, F> {
    centre: [f64; 4],
    chord_squared: f64,
    days: RangeInclusive<f64>,
    in_group: F,
    found: &'a mut Vec<usize>,
}

impl Index {
    /// `km_per_day` is the shape of a typical search, which affects only the speed.
    pub fn new(shocks: &[CatalogueEvent], km_per_day: f64) -> Self {
        let place = |shock: &CatalogueEvent| {
            let [x, y, z] = on_sphere(shock.position);
            [x, y, z, shock.time.since(shocks[0].time) / SECONDS_PER_DAY]
        };
        let places: Vec<[f64; 4]> = shocks.iter().map(place).collect();
        let mut items: Vec<Item> = places.iter().enumerate().map(|(event, &at)| Item { at, event }).collect();
        let mut branches = vec![Branch::default(); 2 * shocks.len().div_ceil(LEAF_SIZE).next_power_of_two()];
        split(&mut items, &mut branches, 0, km_per_day);
        Self { places, items, branches }
    }

    pub fn days_between(&self, earlier: usize, later: usize) -> f64 {
        self.places[later][3] - self.places[earlier][3]
    }

    /// The square of the straight distance between two epicentres.
    pub fn distance_squared(&self, a: usize, b: usize) -> f64 {
        squared(|axis| self.places[a][axis] - self.places[b][axis])
    }

    /// Fills `found` with the events within `radius_km` of an event's epicentre and within `days` of its time, but for
    /// those `in_group`. A group may grow or merge between calls, but never lose a member.
    pub fn search(
        &mut self,
        event: usize,
        radius_km: f64,
        days: [f64; 2],
        in_group: impl FnMut(usize) -> bool,
        found: &mut Vec<usize>,
    ) {
        found.clear();
        let centre = self.places[event];
        // A tenth of a millisecond keeps events exactly at the window's end inside it, despite rounding.
        let days = centre[3] + days[0] - 1e-9..=centre[3] + days[1] + 1e-9;
        let mut search = Search { centre, chord_squared: chord_km(radius_km).powi(2), days, in_group, found };
        search.visit(&self.items, &mut self.branches, 0);
    }
}

fn squared(along: impl Fn(usize) -> f64) -> f64 {
    along(0).powi(2) + along(1).powi(2) + along(2).powi(2)
}

fn split(items: &mut [Item], branches: &mut [Branch], branch: usize, km_per_day: f64) {
    let mut low = [f64::INFINITY; 4];
    let mut high = [f64::NEG_INFINITY; 4];
    for item in items.iter() {
        low = std::array::from_fn(|axis| if item.at[axis] < low[axis] { item.at[axis] } else { low[axis] });
        high = std::array::from_fn(|axis| if item.at[axis] > high[axis] { item.at[axis] } else { high[axis] });
    }
    branches[branch] = Branch { low, high, united: None };
    if items.len() > LEAF_SIZE {
        let width = |axis: usize| (high[axis] - low[axis]) * if axis == 3 { km_per_day } else { 1.0 };
        let axis = (1..4).fold(0, |widest, axis| if width(axis) > width(widest) { axis } else { widest });
        let half = items.len() / 2;
        items.select_nth_unstable_by(half, |a, b| a.at[axis].total_cmp(&b.at[axis]));
        let (first, second) = items.split_at_mut(half);
        split(first, branches, 2 * branch + 1, km_per_day);
        split(second, branches, 2 * branch + 2, km_per_day);
    }
}

impl<F: FnMut(usize) -> bool> Search<'_, F> {
    /// Whether all events of the branch are known to be in the group.
    fn visit(&mut self, items: &[Item], branches: &mut [Branch], branch: usize) -> bool {
        let Branch { low, high, united } = branches[branch];
        if united.is_some_and(&mut self.in_group) {
            return true;
        }
        let gap = |axis: usize| (low[axis] - self.centre[axis]).max(self.centre[axis] - high[axis]).max(0.0);
        if high[3] < *self.days.start() || low[3] > *self.days.end() || squared(gap) > self.chord_squared {
            return false;
        }
        let all_in_group = if items.len() > LEAF_SIZE {
            let (first, second) = items.split_at(items.len() / 2);
            self.visit(first, branches, 2 * branch + 1) & self.visit(second, branches, 2 * branch + 2)
        } else {
            for item in items.iter().filter(|item| self.days.contains(&item.at[3])) {
                let near = squared(|axis| item.at[axis] - self.centre[axis]) <= self.chord_squared;
                if near && !(self.in_group)(item.event) {
                    self.found.push(item.event);
                }
            }
            items.iter().all(|item| (self.in_group)(item.event))
        };
        if all_in_group {
            branches[branch].united = items.first().map(|item| item.event);
        }
        all_in_group
    }
}
