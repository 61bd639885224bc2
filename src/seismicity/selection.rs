//! Which events of a catalogue count: those selected, less the blasts, less the foreshocks and aftershocks.

use jiff::tz::TimeZone;

use super::blasts::{DayNight, day_and_night};
use super::settings::Selection;
use super::{CatalogueEvent, Settings, decluster};
use crate::catalog::Time;
use crate::error::{Result, ensure};

#[derive(Debug, Clone, Copy, PartialEq)]
pub enum EventClass {
    Kept,
    Foreshock,
    Aftershock,
    Blast,
    OutsideSelection,
    /// It lacks a time, a place or a magnitude.
    Incomplete,
}

impl EventClass {
    pub const ALL: [EventClass; 6] =
        [Self::Kept, Self::Foreshock, Self::Aftershock, Self::Blast, Self::OutsideSelection, Self::Incomplete];

    pub fn name(self) -> &'static str {
        ["kept", "foreshock", "aftershock", "blast", "outside_selection", "incomplete"][self as usize]
    }
}

pub struct Selected {
    /// For each event of the catalogue.
    pub classes: Vec<EventClass>,
    /// For each event of a cluster, the index of its mainshock, which names itself.
    pub mainshocks: Vec<Option<usize>>,
    /// The selected events in order of time, and their indices in the catalogue.
    pub selected: Vec<CatalogueEvent>,
    pub indices: Vec<usize>,
    /// Of the selected events.
    pub day_night: DayNight,
    /// The part of the selected period that the catalogue covers.
    pub period: [Time; 2],
    /// Selected events with the time, place and magnitude of another.
    pub duplicates: usize,
}

impl Selected {
    pub fn count(&self, class: EventClass) -> usize {
        self.classes.iter().filter(|&&own| own == class).count()
    }

    pub fn clusters(&self) -> usize {
        self.mainshocks.iter().enumerate().filter(|&(event, main)| *main == Some(event)).count()
    }

    /// In order of time.
    pub fn kept(&self) -> Vec<CatalogueEvent> {
        let events = self.selected.iter().zip(&self.indices);
        events.filter(|(_, event)| self.classes[**event] == EventClass::Kept).map(|(shock, _)| *shock).collect()
    }

    /// Events in each local hour of the day: all that are selected, and those kept.
    pub fn hourly(&self) -> [[usize; 24]; 2] {
        let mut counts = [[0; 24]; 2];
        for (&hour, &event) in self.day_night.hours.iter().zip(&self.indices) {
            counts[0][usize::from(hour)] += 1;
            counts[1][usize::from(hour)] += usize::from(self.classes[event] == EventClass::Kept);
        }
        counts
    }
}

/// `events` has `None` for the incomplete ones. `limits` are the selection's start and end, and `zone` gives local
/// time. What is chosen here goes into the settings.
pub fn select_events(
    events: &[Option<CatalogueEvent>],
    limits: [Option<Time>; 2],
    zone: &TimeZone,
    settings: &mut Settings,
) -> Result<Selected> {
    let complete = events.iter().enumerate().filter_map(|(event, shock)| Some((event, (*shock)?)));
    let mut chosen: Vec<(usize, CatalogueEvent)> =
        complete.clone().filter(|(_, shock)| selects(&settings.select, limits, shock)).collect();
    ensure!(!chosen.is_empty(), "none of the {} events is complete and within the selection", events.len());
    // Ties are settled by the events' own values, so that the order of the file's rows does not matter.
    let ties = |shock: &CatalogueEvent| [-shock.magnitude, shock.position.latitude, shock.position.longitude];
    chosen.sort_by(|(_, a), (_, b)| {
        a.time.cmp(&b.time).then_with(|| ties(a).partial_cmp(&ties(b)).unwrap_or(std::cmp::Ordering::Equal))
    });
    let (indices, selected): (Vec<usize>, Vec<CatalogueEvent>) = chosen.into_iter().unzip();
    let duplicates =
        selected.windows(2).filter(|two| two[0].time == two[1].time && ties(&two[0]) == ties(&two[1])).count();
    let [first, last] = complete.fold([selected[0].time; 2], |[a, b], (_, one)| [a.min(one.time), b.max(one.time)]);
    let period = [limits[0].map_or(first, |start| start.max(first)), limits[1].map_or(last, |end| end.min(last))];

    let mut classes: Vec<EventClass> =
        events.iter().map(|shock| shock.map_or(EventClass::Incomplete, |_| EventClass::OutsideSelection)).collect();
    indices.iter().for_each(|&event| classes[event] = EventClass::Blast);
    let day_night = day_and_night(&selected, zone, &settings.blasts);
    let natural = (0..selected.len()).filter(|&rank| !(settings.blasts.remove && day_night.blast[rank]));
    let (rows, shocks): (Vec<usize>, Vec<CatalogueEvent>) = natural.map(|rank| (indices[rank], selected[rank])).unzip();

    let mut mainshocks = vec![None; events.len()];
    let found = decluster::mainshocks(&shocks, &mut settings.decluster, settings.magnitudes.bin);
    for (rank, main) in found.into_iter().enumerate() {
        classes[rows[rank]] = match rank.cmp(&main) {
            std::cmp::Ordering::Less => EventClass::Foreshock,
            std::cmp::Ordering::Equal => EventClass::Kept,
            std::cmp::Ordering::Greater => EventClass::Aftershock,
        };
        if rank != main {
            mainshocks[rows[rank]] = Some(rows[main]);
            mainshocks[rows[main]] = Some(rows[main]);
        }
    }
    Ok(Selected { classes, mainshocks, selected, indices, day_night, period, duplicates })
}

/// An unknown depth is outside any limit on depth.
fn selects(selection: &Selection, [start, end]: [Option<Time>; 2], shock: &CatalogueEvent) -> bool {
    start.is_none_or(|start| shock.time >= start)
        && end.is_none_or(|end| shock.time < end)
        && selection.min_magnitude.is_none_or(|least| shock.magnitude >= least)
        && selection.min_depth_km.is_none_or(|least| shock.position.depth_km >= least)
        && selection.max_depth_km.is_none_or(|most| shock.position.depth_km <= most)
}
