//! Reading large files of picks on all ranks at once, to the same events that one reader gives.
//!
//! Each rank reads its share of the bytes. Events of one name then meet on one rank, to be joined. The root gets only
//! an outline of each, by which it finds origins and names as it always does.
//!
//! A part cannot word a message about its whole file. So if any part has something to say, or is out of the ordinary,
//! the attempt is dropped and the root reads alone.

use std::collections::{BTreeMap, HashMap};
use std::ops::Range;
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use serde::{Deserialize, Serialize};
use tracing_subscriber::layer::{Context, Layer, SubscriberExt};

use super::content::{Content, MOST_READING_NAMES};
use super::table::Usage;
use super::{Format, ReadOptions, Role, recognise};
use crate::catalog::{Event, Labels, LocalGrid, join};
use crate::cluster::{FileMark, World};

/// No rank gets less than this.
const LEAST_SHARE_BYTES: u64 = 128 << 10;
/// The checks of a whole file hold if they hold for its parts, and one part has this many picks.
const TELLING_PICKS: usize = 100;

/// What a part of a file holds beside its events.
#[derive(Serialize, Deserialize)]
struct Report {
    file: usize,
    format: Format,
    picks: usize,
    labels: Vec<String>,
    unassociated: [usize; 2],
    other_names: BTreeMap<String, usize>,
    columns: Usage,
}

/// Where an event was first seen: the rank, and its place among that rank's events.
type Seen = (usize, usize);

pub struct Shares {
    /// This rank's, in the order of the input. Their picks refer to the labels of all files in order of appearance.
    pub events: Vec<Event>,
    /// On the root: the files. The first stands for all, with an [`Event::outline`] of every event.
    pub outlines: Vec<Content>,
}

impl Shares {
    /// Collective. `None` if the root has to read the files. `grid` is the study's, if it is in local coordinates.
    pub fn read(world: &World, paths: &[PathBuf], reading: &ReadOptions, grid: Option<LocalGrid>) -> Option<Self> {
        let marks = world.share_from_root(|| Ok(worth_sharing(world, paths, reading))).ok()??;
        let parts = silently(|| read_share(world, paths, &marks, reading, grid));
        if world.any(parts.is_none()) {
            return None;
        }
        let (reports, mut events): (Vec<Report>, Vec<Vec<Event>>) = parts?.into_iter().unzip();
        let before = world.running_total(reports.len()).before;
        let reports: Vec<Report> = world.all_gather(reports).into_iter().flatten().collect();
        let files: Vec<&[Report]> = reports.chunk_by(|a, b| a.file == b.file).collect();
        let telling =
            |parts: &&[Report]| parts.iter().any(|part| part.picks >= if parts.len() > 1 { TELLING_PICKS } else { 1 });
        if files.len() < paths.len() || !files.iter().all(telling) {
            return None;
        }

        let mut labels = Labels::default();
        for (part, report) in reports.iter().enumerate() {
            let own = part.checked_sub(before).and_then(|own| events.get_mut(own));
            labels.adopt(&report.labels, own.map_or(&mut [], |events| events));
        }
        let own = reports[before..].iter().zip(events);
        let own = own.flat_map(|(report, events)| events.into_iter().map(|event| (report.file, event)));
        let events = join_namesakes(world, &files, own);

        let mut outlines = world.gather(events.iter().map(Event::outline).collect());
        let content = |parts: &[Report]| {
            let mut content = Content::new(&paths[parts[0].file], parts[0].format, reading, grid);
            content.catalog.events = std::mem::take(&mut outlines);
            parts.iter().for_each(|part| part.add_to(&mut content));
            parts[0].columns.log(&content.path);
            content
        };
        Some(Self { events, outlines: files.into_iter().filter(|_| world.is_root()).map(content).collect() })
    }
}

impl Report {
    fn add_to(&self, content: &mut Content) {
        content.catalog.labels.adopt(&self.labels, &mut []);
        content.unassociated = [0, 1].map(|wave| content.unassociated[wave] + self.unassociated[wave]);
        for (name, count) in &self.other_names {
            content.catalog.other_readings += count;
            *content.other_names.entry(name.clone()).or_default() += count;
        }
    }
}

/// The files' marks, if there is work for several ranks.
fn worth_sharing(world: &World, paths: &[PathBuf], reading: &ReadOptions) -> Option<Vec<FileMark>> {
    let marks: Vec<FileMark> = paths.iter().map(|path| FileMark::of(path)).collect::<Option<_>>()?;
    let can_be_cut = || silently(|| recognise::records(&reading.open(&paths[0]).ok()?, reading).ok()?).is_some();
    (readers(world, &marks) > 1 && (paths.len() > 1 || can_be_cut())).then_some(marks)
}

fn readers(world: &World, marks: &[FileMark]) -> u64 {
    (marks.iter().map(|mark| mark.bytes).sum::<u64>() / LEAST_SHARE_BYTES).min(world.size() as u64)
}

/// This rank's parts of the files, which are laid end to end. A file that cannot be cut goes with its first byte.
fn read_share(
    world: &World,
    paths: &[PathBuf],
    marks: &[FileMark],
    reading: &ReadOptions,
    grid: Option<LocalGrid>,
) -> Option<Vec<(Report, Vec<Event>)>> {
    let total: u64 = marks.iter().map(|mark| mark.bytes).sum();
    let readers = readers(world, marks);
    let share = [0, 1].map(|end| total * readers.min(world.rank() as u64 + end) / readers);
    let mut parts = Vec::new();
    let mut before = 0;
    for (file, (path, &mark)) in paths.iter().zip(marks).enumerate() {
        let [start, end] = share.map(|place| place.saturating_sub(before).min(mark.bytes));
        before += mark.bytes;
        if start == end {
            continue;
        }
        FileMark::of(path).filter(|own| *own == mark)?;
        let Some(content) = read_part(path, start..end, reading).ok()? else { continue };
        let has_places = content.catalog.events.iter().any(|event| event.position.is_some());
        let is_ordinary = content.stations.is_empty()
            && !(content.is_local || content.lacks_hemisphere() || (has_places && grid.is_some()))
            && content.other_names.len() < MOST_READING_NAMES;
        let Content { format, catalog, unassociated, other_names, columns, .. } = is_ordinary.then_some(content)?;
        let picks = catalog.events.iter().map(|event| event.picks.len()).sum();
        let labels = catalog.labels.names().to_vec();
        parts.push((Report { file, format, picks, labels, unassociated, other_names, columns }, catalog.events));
    }
    Some(parts)
}

/// `None` if the file is another rank's.
fn read_part(path: &Path, bytes: Range<u64>, reading: &ReadOptions) -> crate::error::Result<Option<Content>> {
    let text = reading.open(path)?;
    let text = match recognise::records(&text, reading)? {
        Some(starts) => text.part(bytes, starts)?,
        None if bytes.start == 0 => text,
        None => return Ok(None),
    };
    recognise::read_content(text, Role::Picks, reading, None).map(Some)
}

/// Collective: from this rank's events, each with its file, to the whole events that were first seen here.
fn join_namesakes(world: &World, files: &[&[Report]], own: impl Iterator<Item = (usize, Event)>) -> Vec<Event> {
    let sent = own.enumerate().map(|(place, (file, event))| {
        let rank = if event.name.is_empty() { world.rank() } else { world.rank_for(&event.name) };
        (rank, (file, (world.rank(), place), event))
    });
    let mut met: Vec<Vec<(Seen, Event)>> = files.iter().map(|_| Vec::new()).collect();
    world.exchange(sent).into_iter().for_each(|(file, seen, event)| met[file].push((seen, event)));
    for (events, _) in met.iter_mut().zip(files).filter(|(_, parts)| parts.len() > 1 && parts[0].format.is_table()) {
        *events = join_rows(std::mem::take(events));
    }
    let mut own = world.exchange(join(met).into_iter().map(|((rank, place), event)| (rank, (place, event))));
    own.sort_unstable_by_key(|(place, _)| *place);
    own.into_iter().map(|(_, event)| event).collect()
}

/// Joins the rows of each event that stood in several parts of one table. Times count from the first row's.
fn join_rows(pieces: Vec<(Seen, Event)>) -> Vec<(Seen, Event)> {
    let mut events = Vec::<(Seen, Event)>::new();
    let mut places = HashMap::new();
    for (seen, mut piece) in pieces {
        let place = *places.entry(piece.name.clone()).or_insert(events.len());
        let Some((_, event)) = events.get_mut(place) else {
            events.push((seen, piece));
            continue;
        };
        if let Some(own) = piece.reference {
            let reference = *event.reference.get_or_insert(own);
            piece.picks.iter_mut().for_each(|pick| pick.time_s = own.plus(pick.time_s).since(reference));
        }
        event.picks.append(&mut piece.picks);
    }
    events
}

/// Runs `work` with its log hidden. Returns `None` if it had a note or a warning for the user.
fn silently<T>(work: impl FnOnce() -> Option<T>) -> Option<T> {
    struct Listener(Arc<AtomicBool>);
    impl<S: tracing::Subscriber> Layer<S> for Listener {
        fn on_event(&self, event: &tracing::Event<'_>, _: Context<'_, S>) {
            self.0.fetch_or(*event.metadata().level() <= tracing::Level::INFO, Ordering::Relaxed);
        }
    }
    let heard = Arc::<AtomicBool>::default();
    let value = tracing::subscriber::with_default(tracing_subscriber::registry().with(Listener(heard.clone())), work);
    value.filter(|_| !heard.load(Ordering::Relaxed))
}
