//! The files of one study, read one by one and then put together.

use std::path::{Path, PathBuf};

use super::ReadOptions;
use super::content::Content;
use super::earth::Earth;
use super::reading::Hemisphere;
use super::{Format, Role, recognise};
use crate::catalog::{Catalog, Listed, LocalGrid, StationList, Study, merge, some_of, straight_km};
use crate::cluster::World;
use crate::error::{Result, bail, ensure};
use crate::geo::Position;
use crate::stats::median;

/// Events without hemisphere letters take the stations' hemisphere if it puts them this near.
const NEAR_KM: f64 = 1500.0;

pub struct Collection {
    reading: ReadOptions,
    grid: Option<LocalGrid>,
    files: Vec<(Role, Content)>,
}

impl Collection {
    /// `grid` is that of an earlier run whose model the study is to use.
    pub fn new(reading: &ReadOptions, grid: Option<LocalGrid>) -> Self {
        Self { reading: *reading, grid, files: Vec::new() }
    }

    /// Add station lists first: the first file in local coordinates fixes their grid.
    pub fn add(&mut self, paths: &[PathBuf], role: Role) -> Result<()> {
        for path in paths {
            let content = recognise::read(path, role, &self.reading, self.grid)?;
            self.grid = content.grid;
            self.files.push((role, content));
            if role == Role::Any {
                // One name cannot fit files of several kinds, so it is the first one's.
                self.reading.format = None;
            }
        }
        Ok(())
    }

    /// Adds files of picks that have been read elsewhere.
    pub fn add_read(&mut self, contents: Vec<Content>) {
        self.files.extend(contents.into_iter().map(|content| (Role::Picks, content)));
    }

    pub fn contents(&self) -> impl Iterator<Item = &Content> + Clone {
        self.files.iter().map(|(_, content)| content)
    }

    /// The 1-D model of the file that was given as one, or else of the first file that has one.
    pub fn earth(&self) -> Option<Result<Earth>> {
        let given = self.files.iter().filter(|(role, _)| *role == Role::Model).map(|(_, content)| content);
        let first = given.chain(self.contents()).find(|content| content.earth.is_some())?;
        let is_other =
            |content: &&Content| content.role == Role::Any && content.earth.is_some() && content.earth != first.earth;
        for other in self.contents().filter(is_other) {
            tracing::info!("the model of {} is used, and not that of {}", first.path.display(), other.path.display());
        }
        first.earth.clone()
    }

    /// The local grid, if the study is on one: its stations decide.
    pub fn grid(&self) -> Option<LocalGrid> {
        let listing = self.contents().find(|content| !content.stations.is_empty());
        self.grid.filter(|_| listing.is_none_or(|content| content.is_local))
    }

    /// tomoDD's travel times have their origins in a file of their own. If none was given, the `event.dat` beside them
    /// is added and returned.
    pub fn add_companions(&mut self) -> Result<Vec<PathBuf>> {
        let has_origins = |(role, content): &(Role, Content)| {
            *role == Role::Events || (!content.has_picks() && !content.catalog.events.is_empty())
        };
        let undated = self.contents().filter(|content| content.format == Format::Tomodd && content.has_picks());
        let mut found = Vec::new();
        for content in undated.filter(|_| !self.files.iter().any(has_origins)) {
            match companion(&content.path) {
                Some(path) if found.contains(&path) => {}
                Some(path) => {
                    tracing::info!("the origins of {} are taken from {}", content.path.display(), path.display());
                    found.push(path);
                }
                None => tracing::warn!(
                    "{} has no dates or hypocentres: give its event.dat with --events",
                    content.path.display()
                ),
            }
        }
        self.add(&found, Role::Events).map(|()| found)
    }

    /// Puts files without hemisphere letters where the stations are. Where that fails the places are left north and
    /// east, and the error names the flag.
    pub fn settle_hemispheres(&mut self) -> Result<()> {
        let signed = self.contents().filter(|content| !content.lacks_hemisphere());
        let stations: Vec<Position> =
            signed.flat_map(|content| &content.stations).map(|s| s.station.position).collect();
        let mut outcome = Ok(());
        for (_, content) in self.files.iter_mut().filter(|(_, content)| content.lacks_hemisphere()) {
            let nearest = nearest_hemisphere(content, &stations);
            content.set_hemisphere(nearest.unwrap_or(Hemisphere::Ne).signs());
            let lack = format!("{} has no hemisphere letters", content.path.display());
            match nearest {
                Some(nearest) => {
                    tracing::warn!("{lack}; --hemisphere {} is assumed, where the stations are", nearest.name())
                }
                None => outcome = Err(crate::error::Error::new(format!("{lack}: give --hemisphere ne, nw, se or sw"))),
            }
        }
        outcome
    }

    /// Refuses files of picks that belong to no event.
    pub fn ensure_associated(&self) -> Result<()> {
        for content in self.contents().filter(|content| content.unassociated != [0, 0]) {
            let path = content.path.display();
            let count = content.unassociated[0] + content.unassociated[1];
            ensure!(
                content.has_picks(),
                "{path}: its {count} picks belong to no event. They must be associated first, with GaMMA or PyOcto for \
                 instance; a table needs a column `event`"
            );
            tracing::warn!("{path}: {count} unassociated picks belong to no event and are left out");
        }
        Ok(())
    }

    /// Says how many readings are no P or S arrivals. In a table they may be misspelt, so that is a warning.
    pub fn log_other_readings(&self) {
        for content in self.contents().filter(|content| content.catalog.other_readings > 0) {
            let names = content.other_names.iter().map(|(name, count)| format!("{count} `{name}`"));
            let path = content.path.display();
            let count = content.catalog.other_readings;
            let message =
                format!("{path}: {count} readings are not P or S arrival times and are left out ({})", some_of(names));
            if content.format == Format::Csv { tracing::warn!("{message}") } else { tracing::info!("{message}") }
        }
    }

    /// All events, with their picks tied to the stations.
    pub fn into_study(self) -> Result<Study> {
        let (listed, Catalog { labels, events, .. }) = self.into_lists()?;
        Ok(StationList::new(listed)?.tie(&World::solo(), labels.names(), events))
    }

    /// The stations and all events. Stations that come with picks count only without a list.
    pub fn into_lists(self) -> Result<(Vec<Listed>, Catalog)> {
        let is_local = self.grid().is_some();
        let is_list = |role: Role, content: &Content| role == Role::Stations || !content.has_picks();
        let has_list = self.files.iter().any(|(role, content)| is_list(*role, content) && !content.stations.is_empty());
        let mut listed = Vec::<Listed>::new();
        let mut parts = Vec::<Catalog>::new();
        let mut origins = Vec::new();
        for (role, mut content) in self.files {
            let kind = if content.is_local { "local x and y" } else { "latitude and longitude" };
            if !content.stations.is_empty() && (!has_list || is_list(role, &content)) {
                if content.is_local != is_local {
                    bail!("{} has {kind}, unlike the first station list: give all in one kind", content.path.display());
                }
                listed.append(&mut content.stations);
            }
            if content.is_local != is_local && content.catalog.events.iter().any(|event| event.position.is_some()) {
                tracing::warn!(
                    "{} has {kind}, unlike the stations: its hypocentres are left out",
                    content.path.display()
                );
                content.catalog.events.iter_mut().for_each(|event| event.position = None);
            }
            match role {
                Role::Picks | Role::Any if content.has_picks() => parts.push(content.catalog),
                Role::Picks | Role::Any | Role::Events => {
                    content.catalog.events.iter_mut().for_each(|event| event.picks = Vec::new());
                    origins.append(&mut content.catalog.events);
                }
                Role::Stations | Role::Model | Role::Topography => {}
            }
        }
        Ok((listed, merge(parts, origins)))
    }
}

fn nearest_hemisphere(content: &Content, stations: &[Position]) -> Option<Hemisphere> {
    let events = || content.catalog.events.iter().filter_map(|event| event.position).take(25);
    let distances = Hemisphere::ALL.iter().filter_map(|&hemisphere| {
        let [north, east] = hemisphere.signs();
        let to_stations = events().map(|event| {
            let moved = Position {
                latitude: event.latitude.copysign(north),
                longitude: event.longitude.copysign(east),
                ..event
            };
            stations.iter().map(|&station| straight_km(moved, station)).fold(f64::INFINITY, f64::min)
        });
        Some((median(to_stations.filter(|km| km.is_finite()))?, hemisphere))
    });
    let mut distances: Vec<(f64, Hemisphere)> = distances.collect();
    distances.sort_by(|a, b| a.0.total_cmp(&b.0));
    let &[(nearest_km, nearest), (next_km, _), ..] = &distances[..] else { return None };
    (nearest_km < NEAR_KM && next_km > 3.0 * nearest_km).then_some(nearest)
}

/// `event.dat` in the folder of `picks`, or the only file there whose name is like it.
fn companion(picks: &Path) -> Option<PathBuf> {
    let folder = picks.parent().filter(|folder| !folder.as_os_str().is_empty()).unwrap_or(Path::new("."));
    let names = std::fs::read_dir(folder).ok()?.flatten().filter_map(|entry| entry.file_name().into_string().ok());
    let mut names: Vec<String> = names.filter(|name| name.starts_with("event") && name.contains(".dat")).collect();
    if let Some(usual) = ["event.dat", "event.dat.gz"].into_iter().find(|usual| names.iter().any(|name| name == usual))
    {
        names.retain(|name| name == usual);
    }
    (names.len() == 1).then(|| picks.with_file_name(&names[0]))
}
