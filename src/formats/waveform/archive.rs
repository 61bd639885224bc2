//! Folder trees of records, with the metadata that lies among them.

use std::collections::{HashMap, HashSet};
use std::path::{Path, PathBuf};

use super::naming::name_component;
use super::{Channel, Kind, read_channels, read_traces, recognise};
use crate::error::{InFile, Result, ensure};
use crate::signal::Trace;

/// The waveform files under some paths, not yet read, and the metadata found with them.
pub struct Archive {
    pub files: Vec<PathBuf>,
    /// By station code; under the empty one, pole-zero files that only their name ties to a channel.
    channels: HashMap<String, Vec<Channel>>,
}

impl Archive {
    /// Files of other kinds are counted and passed over.
    pub fn open(paths: &[impl AsRef<Path>]) -> Result<Self> {
        let mut found = Vec::new();
        let mut seen = HashSet::new();
        paths.iter().try_for_each(|path| walk(path.as_ref(), &mut seen, &mut found))?;
        let mut archive = Self { files: Vec::new(), channels: HashMap::new() };
        let mut others = Vec::new();
        for path in found {
            match recognise(&path)? {
                Some(Kind::Sac | Kind::MiniSeed) => archive.files.push(path),
                Some(Kind::PoleZero | Kind::StationXml) => {
                    for channel in read_channels(&path)? {
                        let station =
                            if channel.file_name.is_some() { String::new() } else { channel.codes.station.clone() };
                        archive.channels.entry(station).or_default().push(channel);
                    }
                }
                None => others.push(path),
            }
        }
        let names: Vec<String> = paths.iter().map(|path| path.as_ref().display().to_string()).collect();
        ensure!(!archive.files.is_empty(), "{}: no binary SAC or miniSEED file is there", names.join(", "));
        // Our own output folders are known to hold tables and figures too.
        others.retain(|file| !file.ancestors().any(|folder| folder.join("summary.json").exists()));
        if let Some(first) = others.first() {
            tracing::info!("{} files hold neither waveforms nor responses, such as {}", others.len(), first.display());
        }
        Ok(archive)
    }

    /// The segments of one of [`Archive::files`], with their metadata.
    pub fn read(&self, file: &Path) -> Result<Vec<Trace>> {
        let mut traces = read_traces(file)?;
        for trace in &mut traces {
            name_component(trace, file);
            self.describe(trace);
        }
        Ok(traces)
    }

    /// Metadata files win over SAC headers, and among them the closest match and then the fullest response.
    fn describe(&self, trace: &mut Trace) {
        let candidates = [trace.codes.station.as_str(), ""].into_iter().filter_map(|code| self.channels.get(code));
        let mut matches: Vec<_> = candidates.flatten().filter_map(|c| Some((c.match_with(trace)?, c))).collect();
        // A trace without a location code matches none of several sensors that have one.
        let mut loose = matches.iter().filter(|found| found.0 == 3).map(|found| &found.1.codes.location);
        let ambiguous = loose.next().is_some_and(|first| loose.any(|other| other != first));
        matches.retain(|found| !(ambiguous && found.0 == 3));
        matches.sort_by_key(|(closeness, channel)| (*closeness, channel.response.as_ref().map(|r| r.stages.len())));
        let best_first = || matches.iter().rev().map(|found| found.1);
        let responses = || best_first().filter_map(|channel| channel.response.as_ref());
        trace.response = responses().find(|response| !response.stages.is_empty()).or(responses().next()).cloned();
        trace.orientation = best_first().find_map(|channel| channel.orientation).or(trace.orientation);
        trace.station = best_first().find_map(|channel| channel.position).or(trace.station);
    }
}

/// In order of name. Hidden entries are left out, and links are followed once.
fn walk(path: &Path, seen: &mut HashSet<PathBuf>, files: &mut Vec<PathBuf>) -> Result<()> {
    if !seen.insert(path.canonicalize().in_file(path)?) {
        return Ok(());
    }
    if !path.is_dir() {
        files.extend(path.is_file().then(|| path.to_owned()));
        return Ok(());
    }
    let mut entries = path.read_dir().and_then(Iterator::collect::<std::io::Result<Vec<_>>>).in_file(path)?;
    entries.retain(|entry| !entry.file_name().as_encoded_bytes().starts_with(b"."));
    entries.sort_by_key(std::fs::DirEntry::file_name);
    entries.iter().try_for_each(|entry| walk(&entry.path(), seen, files))
}
