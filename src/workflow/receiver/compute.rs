//! The job of `anatomo rf compute`: receiver functions from three-component records.

use std::collections::BTreeMap;
use std::path::PathBuf;

use serde_json::json;

use super::{finish, summary};
use crate::catalog::Station;
use crate::cluster::World;
use crate::error::{Result, ensure};
use crate::formats::waveform::Archive;
use crate::formats::{self, iasp91};
use crate::geo::Position;
use crate::receiver::compute::{Outcome, Settings, accepted, compute};
use crate::receiver::{Candidate, Mantle, Moveout, Selector, sectors};
use crate::report::receiver::Report;
use crate::signal::{Codes, Origin};
use crate::stopwatch::Stopwatch;
use crate::store::Folder;
use crate::store::receiver::{Cells, write_outcomes, write_stacks};
use crate::workflow::config::Overrides;
use crate::workflow::console::Console;

/// The records to deconvolve.
pub struct Job {
    /// SAC or miniSEED files, or folder trees of them, with any StationXML and pole-zero files.
    pub waveforms: Vec<PathBuf>,
    /// An earthquake catalogue.
    pub events: Option<PathBuf>,
    /// StationXML or a station list.
    pub stations: Vec<PathBuf>,
    /// A new or empty folder for the results.
    pub out: PathBuf,
    pub settings: Overrides,
    /// Print JSON in place of CSV.
    pub json: bool,
}

impl Job {
    pub fn run(self, world: &World, console: &Console) -> Result<()> {
        let mut stopwatch = Stopwatch::start();
        let settings = world.share_from_root(|| self.settings())?;
        let folder = world.on_root(|| Folder::create(&self.out))?;
        let candidates = world.on_root(|| self.candidates(&settings, console))?.unwrap_or_default();
        stopwatch.lap("reading");
        let outcomes =
            compute(world, candidates, &settings, |done, total| console.progress("deconvolving", done, total));
        stopwatch.lap("deconvolving");

        let counts = count_statuses(&outcomes);
        let mut sites = accepted(&outcomes);
        counts.iter().for_each(|(status, count)| tracing::info!("{count:>7} {status}"));
        if sites.is_empty() {
            tracing::warn!("no receiver function is accepted: records.csv gives each record's reason");
        }
        let mut summary = summary(world, console, "rf compute", &stopwatch);
        console.print(world, || {
            let folder = folder.expect("the root has the folder");
            let model = iasp91();
            write_outcomes(&folder, &outcomes)?;
            let mut report = Report::new("Receiver functions", &console.warnings());
            report.counts(counts.clone());
            let moveout = Moveout { model: &model, slowness_s_km: settings.moveout_slowness_s_km };
            for site in &mut sites {
                site.functions.iter_mut().for_each(|function| *function = moveout.apply(function));
                let sectors = sectors(&site.functions, settings.sector_deg);
                write_stacks(&folder, &site.name, &sectors, &settings)?;
                report.functions(site, &sectors);
            }
            let rows: Vec<Cells> =
                outcomes.chunk_by(|a, b| a.pair.station == b.pair.station).map(station_row).collect();
            summary.extend([("records".into(), json!(counts)), ("stations".into(), json!(rows))]);
            finish(&folder, &settings, report, summary)?;
            let first = counts.iter().map(|(status, count)| format!("{count} {status}")).collect::<Vec<_>>().join(", ");
            ensure!(
                outcomes.iter().any(|outcome| outcome.computed.is_some()),
                "no record could be deconvolved ({first})"
            );
            Ok(super::printed(&rows, self.json))
        })
    }

    fn settings(&self) -> Result<Settings> {
        let settings: Settings = self.settings.resolve()?;
        settings.check().map(|()| settings)
    }

    fn candidates(&self, settings: &Settings, console: &Console) -> Result<Vec<Candidate>> {
        let mut lists = Vec::new();
        for path in &self.stations {
            lists.extend(formats::read_stations(path)?);
        }
        // A station file may be StationXML, with orientations and responses.
        let mut paths = self.waveforms.clone();
        for path in self.stations.iter().filter(|path| path.is_file()) {
            paths.extend(formats::waveform::recognise(path)?.map(|_| path.clone()));
        }
        let archive = Archive::open(&paths)?;
        let mantle = Mantle(iasp91());
        let mut selector = Selector::new(settings, &mantle, self.events.as_deref().map(origins).transpose()?);
        for (done, file) in archive.files.iter().enumerate() {
            for mut trace in archive.read(file)? {
                trace.station = listed_place(&lists, &trace.codes).or(trace.station);
                selector.add(trace);
            }
            console.progress("reading", done + 1, archive.files.len());
        }
        let unused: Vec<String> =
            selector.unused.iter().map(|(reason, count)| format!("{count} segments: {reason}")).collect();
        let (candidates, unrecorded) = selector.finish();
        ensure!(!candidates.is_empty(), "no record can be paired with an earthquake. {}", unused.join("; "));
        unused.iter().for_each(|reason| tracing::warn!("left out {reason}"));
        if unrecorded > 0 {
            tracing::info!("{unrecorded} events have no record");
        }
        Ok(candidates)
    }
}

fn origins(path: &std::path::Path) -> Result<Vec<Origin>> {
    let events = formats::read_catalog(&[path.to_owned()], &formats::ReadOptions::default())?;
    let origins = events.iter().filter_map(|event| {
        let time = event.reference.filter(|_| event.has_origin_time)?;
        let Position { latitude, longitude, depth_km } = event.position?;
        Some(Origin { time: Some(time), latitude, longitude, depth_km: Some(depth_km), magnitude: event.magnitude })
    });
    let origins: Vec<Origin> = origins.collect();
    ensure!(!origins.is_empty(), "{}: no event has both an origin time and a place", path.display());
    if origins.len() < events.len() {
        tracing::warn!("{}: {} events lack an origin time or a place", path.display(), events.len() - origins.len());
    }
    Ok(origins)
}

/// A list may name a station with or without its network.
fn listed_place(stations: &[Station], codes: &Codes) -> Option<Position> {
    let names = [format!("{}.{}", codes.station_name(), codes.location), codes.station_name(), codes.station.clone()];
    let bare = |station: &&Station| codes.network.is_empty() && station.name.split('.').nth(1) == Some(&codes.station);
    let named = names.iter().find_map(|name| stations.iter().find(|station| station.name == *name));
    named.or(stations.iter().find(bare)).map(|station| station.position)
}

/// By the kind of reason, without its particulars.
fn count_statuses(outcomes: &[Outcome]) -> BTreeMap<String, usize> {
    let mut counts = BTreeMap::new();
    for rejection in outcomes.iter().map(|outcome| outcome.rejection.as_deref()) {
        let status = rejection
            .map_or("accepted".into(), |reason| format!("rejected: {}", reason.split(':').next().unwrap_or(reason)));
        *counts.entry(status).or_default() += 1;
    }
    counts
}

fn station_row(outcomes: &[Outcome]) -> Cells {
    let count = |test: fn(&Outcome) -> bool| json!(outcomes.iter().filter(|outcome| test(outcome)).count());
    Cells::from_iter([
        ("station".into(), json!(outcomes[0].pair.station)),
        ("records".into(), json!(outcomes.len())),
        ("computed".into(), count(|outcome| outcome.computed.is_some())),
        ("accepted".into(), count(|outcome| outcome.rejection.is_none())),
    ])
}
