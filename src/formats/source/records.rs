//! A folder of records, with the responses and coordinates that lie in it or beside it.

use std::path::{Path, PathBuf};

use crate::catalog::{Station, Time};
use crate::error::{Result, ensure};
use crate::formats::ReadOptions;
use crate::formats::waveform::{Archive, Kind, recognise};
use crate::signal::{Trace, merge};
use crate::source::addresses;

/// A folder with more entries than this is not one event's, and is not searched for metadata.
const MOST_NEIGHBOURS: usize = 2000;

pub struct WaveformFolder {
    folder: PathBuf,
    archive: Archive,
    /// The first and last sample of each file that has been read.
    spans: Vec<Option<[Time; 2]>>,
    /// Those that the user gave win over the records' own metadata; those that were found only fill in.
    given: Vec<Station>,
    found: Vec<Station>,
    sought_responses: bool,
    sought_stations: bool,
}

impl WaveformFolder {
    /// `responses` are files or folders. If there are none, they are sought beside `folder` once a record lacks one.
    pub fn open(folder: &Path, responses: &[PathBuf], given: Vec<Station>) -> Result<Self> {
        let archive = archive(folder, responses)?;
        let spans = vec![None; archive.files.len()];
        let sought_responses = !responses.is_empty();
        let sought_stations = !given.is_empty();
        Ok(Self { folder: folder.into(), archive, spans, given, found: Vec::new(), sought_responses, sought_stations })
    }

    /// The merged segments between two times. A file that cannot be read is passed over with a warning.
    pub fn between(&mut self, from: Time, to: Time) -> Result<Vec<Trace>> {
        let mut traces = Vec::new();
        for (file, span) in self.archive.files.iter().zip(&mut self.spans) {
            if span.is_none_or(|[start, end]| start <= to && from <= end) {
                let segments = self.archive.read(file).inspect_err(|error| tracing::warn!("{error}; it is left out"));
                let segments = segments.unwrap_or_default();
                let never = [Time::from_unix_microseconds(i64::MAX), Time::from_unix_microseconds(i64::MIN)];
                *span =
                    Some(segments.iter().fold(never, |[start, end], one| [start.min(one.start), end.max(one.end())]));
                traces.extend(segments.iter().map(|one| one.cut(from, to)).filter(|one| !one.samples.is_empty()));
            }
        }
        for trace in &mut traces {
            let place = |list: &[Station]| {
                list.iter().find(|station| names(&station.name, trace)).map(|station| station.position)
            };
            trace.station = place(&self.given).or(trace.station).or(place(&self.found));
        }
        let unplaced = traces.iter().any(|trace| trace.station.is_none());
        let unknown = traces.iter().any(|trace| trace.response.is_none());
        if (unplaced || unknown) && !std::mem::replace(&mut self.sought_responses, true) {
            self.seek_responses()?;
            return self.between(from, to);
        }
        if unplaced && !std::mem::replace(&mut self.sought_stations, true) {
            self.seek_stations();
            return self.between(from, to);
        }
        ensure!(!traces.is_empty(), "no record in {} lies between {from} and {to}", self.folder.display());
        Ok(merge(traces))
    }

    /// The files and folders beside the folder.
    fn neighbours(&self) -> Vec<PathBuf> {
        let folder = self.folder.canonicalize().unwrap_or_default();
        let all = folder.parent().map(entries).filter(|all| all.len() <= MOST_NEIGHBOURS).unwrap_or_default();
        all.into_iter().filter(|path| *path != folder).collect()
    }

    /// Takes in the metadata files beside the folder, and the folders of them.
    fn seek_responses(&mut self) -> Result<()> {
        let is_metadata =
            |path: &PathBuf| path.is_file() && matches!(recognise(path), Ok(Some(Kind::PoleZero | Kind::StationXml)));
        let mut responses = Vec::new();
        for place in self.neighbours() {
            let files = if place.is_dir() { entries(&place) } else { vec![place.clone()] };
            if files.iter().take(10).any(is_metadata) {
                tracing::info!("responses from {}", place.display());
                responses.extend(files.into_iter().filter(is_metadata));
            }
        }
        if !responses.is_empty() {
            self.archive = archive(&self.folder, &responses)?;
            self.spans = vec![None; self.archive.files.len()];
        }
        Ok(())
    }

    /// Takes in the station lists in the folder and beside it.
    fn seek_stations(&mut self) {
        let is_list = |path: &PathBuf| {
            let name = path.file_name().unwrap_or_default().to_string_lossy().to_lowercase();
            name.ends_with(".stn") || name == "stations.csv"
        };
        for list in entries(&self.folder).into_iter().chain(self.neighbours()).filter(is_list) {
            tracing::info!("stations from {}", list.display());
            let stations = super::read_stations(&list, &ReadOptions::default());
            self.found
                .extend(stations.inspect_err(|error| tracing::warn!("{error}; it is left out")).unwrap_or_default());
        }
    }
}

/// Only the folder's own waveforms count.
fn archive(folder: &Path, responses: &[PathBuf]) -> Result<Archive> {
    let mut archive = Archive::open(&[&[folder.to_owned()], responses].concat())?;
    archive.files.retain(|file| file.starts_with(folder));
    Ok(archive)
}

/// A record without a network code goes by its station code alone.
fn names(name: &str, trace: &Trace) -> bool {
    let bare = name.split('.').nth(1).filter(|_| trace.codes.network.is_empty());
    addresses(bare.unwrap_or(name), &trace.codes, None)
}

/// In order of name, without hidden ones.
fn entries(folder: &Path) -> Vec<PathBuf> {
    let visible = folder
        .read_dir()
        .into_iter()
        .flatten()
        .flatten()
        .filter(|entry| !entry.file_name().as_encoded_bytes().starts_with(b"."));
    let mut paths: Vec<PathBuf> = visible.map(|entry| entry.path()).collect();
    paths.sort();
    paths
}
