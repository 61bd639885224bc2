//! One catalogue from several files of picks and of origins.

use std::collections::{HashMap, HashSet, VecDeque};

use super::{Catalog, Event, Pick, Time, some_of};

/// Events of one name that are farther apart than this are different events.
const SAME_EVENT_S: f64 = 600.0;
/// An origin is matched by time to picks that start at most this long after it, or this much before.
const LONGEST_TRAVEL_S: f64 = 120.0;
const EARLIEST_PICK_S: f64 = 1.0;
/// How many events of one name are compared.
const MOST_NAMESAKES: usize = 400;

/// Events keep their order, and origins that no picks match follow them. Those without a name get their number.
pub fn merge(parts: Vec<Catalog>, origins: Vec<Event>) -> Catalog {
    let mut all = Catalog::default();
    let renumbered = |mut part: Catalog| {
        all.other_readings += part.other_readings;
        all.labels.adopt(part.labels.names(), &mut part.events);
        part.events.into_iter().map(|event| ((), event)).collect()
    };
    let files = parts.into_iter().map(renumbered).collect();
    all.events = join(files).into_iter().map(|((), event)| event).collect();
    attach(&mut all.events, origins);
    name_uniquely(&mut all.events);
    all
}

/// The events of several files whose labels are numbered alike. One that continues an earlier file's event goes into
/// that; the others keep their order and their tags.
pub fn join<Tag>(files: Vec<Vec<(Tag, Event)>>) -> Vec<(Tag, Event)> {
    let mut all = Vec::<(Tag, Event)>::new();
    let mut by_name = HashMap::<String, Vec<usize>>::new();
    let last = files.iter().rposition(|events| !events.is_empty());
    for (file, events) in files.into_iter().enumerate() {
        let start = all.len();
        for (tag, event) in events {
            let mut namesakes = by_name.get(&event.name).into_iter().flatten().rev().take(MOST_NAMESAKES);
            match namesakes.find(|&&earlier| all[earlier].1.is_continued_by(&event)) {
                Some(&earlier) => all[earlier].1.absorb(event),
                None => all.push((tag, event)),
            }
        }
        for (index, (_, event)) in all.iter().enumerate().skip(start).take_while(|_| Some(file) != last) {
            if !event.name.is_empty() {
                by_name.entry(event.name.clone()).or_default().push(index);
            }
        }
    }
    all
}

impl Event {
    /// Makes picks count from `time`. Picks without dates are taken to do so already.
    pub fn count_from(&mut self, time: Time) {
        let shift_s = self.reference.replace(time).map_or(0.0, |earlier| earlier.since(time));
        self.picks.iter_mut().for_each(|pick| pick.time_s += shift_s);
    }

    pub fn first_arrival(&self) -> Option<Time> {
        Some(self.reference?.plus(self.picks.iter().map(|pick| pick.time_s).min_by(f64::total_cmp)?))
    }

    /// All that [`merge`] needs to give the event its origin and name: of the picks, only the first one's time.
    pub fn outline(&self) -> Event {
        let first = self.picks.iter().min_by(|a, b| a.time_s.total_cmp(&b.time_s));
        let picks = first.map(|&pick| Pick { station: 0, ..pick }).into_iter().collect();
        Event { name: self.name.clone(), picks, ..*self }
    }

    /// Takes on what [`merge`] has made of its outline.
    pub fn complete(&mut self, outline: Event) {
        if let Some(reference) = outline.reference {
            self.count_from(reference);
        }
        *self = Event { picks: std::mem::take(&mut self.picks), ..outline };
    }

    /// Whether `other`, of the same name in a later file, holds more picks of this event.
    fn is_continued_by(&self, other: &Event) -> bool {
        match (self.reference, other.reference) {
            (Some(own), Some(other)) => own.since(other).abs() < SAME_EVENT_S,
            (None, None) => {
                let own: HashSet<_> = self.picks.iter().map(|pick| (pick.station, pick.phase.wave())).collect();
                !other.picks.iter().any(|pick| own.contains(&(pick.station, pick.phase.wave())))
            }
            _ => false,
        }
    }

    fn absorb(&mut self, mut other: Event) {
        if self.position.is_none() {
            self.take_origin(&other);
        }
        if let Some(reference) = self.reference {
            other.count_from(reference);
        }
        self.picks.append(&mut other.picks);
    }

    fn take_origin(&mut self, origin: &Event) {
        if let Some(time) = origin.reference.filter(|_| origin.has_origin_time) {
            self.count_from(time);
            self.has_origin_time = true;
        }
        self.position = origin.position.or(self.position);
        self.magnitude = origin.magnitude.or(self.magnitude);
        if self.name.is_empty() {
            self.name.clone_from(&origin.name);
        }
    }
}

/// Gives events their origins: by name where the times allow it, and the rest by time.
fn attach(events: &mut Vec<Event>, origins: Vec<Event>) {
    if events.is_empty() || origins.is_empty() {
        return events.extend(origins);
    }
    let key = |index: usize, name: &str| if name.is_empty() { (index + 1).to_string() } else { name.to_owned() };
    let mut by_name = HashMap::<String, VecDeque<usize>>::new();
    origins.iter().enumerate().for_each(|(at, origin)| by_name.entry(key(at, &origin.name)).or_default().push_back(at));
    let named = events.iter().enumerate().map(|(index, event)| {
        let namesakes = by_name.get_mut(&key(index, &event.name))?;
        let fits = |&at: &usize| match event.reference.zip(origins[at].reference) {
            Some((own, other)) => {
                !event.name.is_empty() && !origins[at].name.is_empty() && own.since(other).abs() < SAME_EVENT_S
            }
            None => true,
        };
        namesakes.iter().take(MOST_NAMESAKES).position(fits).and_then(|place| namesakes.remove(place))
    });
    let mut matches: Vec<Option<usize>> = named.collect();
    let taken: HashSet<usize> = matches.iter().flatten().copied().collect();
    let free = origins.iter().enumerate().filter(|(at, _)| !taken.contains(at));
    let mut by_time: std::collections::BTreeSet<(Time, usize)> =
        free.filter_map(|(at, origin)| Some((origin.reference?, at))).collect();
    for (event, found) in events.iter().zip(&mut matches).filter(|(_, found)| found.is_none()) {
        let Some(first) = event.first_arrival() else { continue };
        let window = (first.plus(-LONGEST_TRAVEL_S), 0)..=(first.plus(EARLIEST_PICK_S), usize::MAX);
        let latest = by_time.range(window).next_back().copied();
        *found = latest.and_then(|latest| by_time.take(&latest)).map(|(_, at)| at);
    }
    let mut origins: Vec<Option<Event>> = origins.into_iter().map(Some).collect();
    let mut without = Vec::new();
    for (index, (event, found)) in events.iter_mut().zip(matches).enumerate() {
        match found.and_then(|at| origins[at].take()) {
            Some(origin) => event.take_origin(&origin),
            None => without.push(key(index, &event.name)),
        }
    }
    if !without.is_empty() {
        tracing::warn!(
            "{} events match no origin of the event files by name or time: {}",
            without.len(),
            some_of(&without)
        );
    }
    events.extend(origins.into_iter().flatten());
}

fn name_uniquely(events: &mut [Event]) {
    let mut counts: HashMap<String, usize> = events.iter().map(|event| (event.name.clone(), 0)).collect();
    let mut renamed = Vec::new();
    for (index, event) in events.iter_mut().enumerate() {
        if event.name.is_empty() {
            event.name = (index + 1).to_string();
            if !counts.contains_key(&event.name) {
                continue;
            }
        } else if counts[&event.name] == 0 {
            counts.insert(event.name.clone(), 1);
            continue;
        }
        let free = (counts[&event.name].max(1) + 1..).map(|copy| (copy, format!("{}#{copy}", event.name)));
        let (copy, name) = free.into_iter().find(|(_, name)| !counts.contains_key(name)).expect("numbers do not end");
        counts.insert(std::mem::replace(&mut event.name, name.clone()), copy);
        renamed.push(name);
    }
    if !renamed.is_empty() {
        tracing::warn!("{} events repeat another's name and are renamed: {}", renamed.len(), some_of(&renamed));
    }
}
