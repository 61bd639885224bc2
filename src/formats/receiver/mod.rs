//! Receiver functions in files: SAC, ours and other programs', and stacks as CSV.

mod evidence;
mod headers;
mod stack;

use std::collections::BTreeMap;
use std::path::{Component, Path};

pub use headers::{Hints, to_sac};
pub use stack::{read_stack, write_stack};

use super::waveform::{Archive, Kind, read_sac, recognise};
use crate::error::{InFile, Result, ensure};
use crate::receiver::{Mantle, StationFunctions};
use evidence::{Part, TRANSVERSE};
use headers::Single;

/// The folder, within one of receiver functions, that is not read.
pub const REJECTED: &str = "rejected";

pub struct Found {
    /// By name.
    pub sites: Vec<StationFunctions>,
    /// Whether some are Q components, which lack the direct P pulse.
    pub along_ray: bool,
    pub left_out: LeftOut,
}

/// The files that are not stacked, by the reason.
pub type LeftOut = BTreeMap<&'static str, Vec<String>>;

/// A warning names this many files for each reason.
const MOST_NAMED: usize = 12;

/// Every station's receiver functions in a folder tree, or one SAC file. `station` is a name, with or without network.
pub fn read_sites(path: &Path, station: Option<&str>, hints: &Hints, mantle: &Mantle) -> Result<Found> {
    let rejected = |file: &Path| {
        file.strip_prefix(path)
            .is_ok_and(|inner| inner.components().any(|part| part == Component::Normal(REJECTED.as_ref())))
    };
    let mut read = BTreeMap::<String, Vec<Single>>::new();
    let mut left_out = LeftOut::new();
    let mut leave_out = |file: &Path, reason| left_out.entry(reason).or_default().push(file.display().to_string());
    for file in Archive::open(&[path])?.files.iter().filter(|file| !rejected(file)) {
        let single = match recognise(file)? {
            Some(Kind::Sac) => Single::of(&read_sac(file)?, file, hints, mantle).in_file(file)?,
            _ => Err("are not SAC files"),
        };
        match single {
            Ok(single) => read.entry(single.station.clone()).or_default().push(single),
            Err(reason) => leave_out(file, reason),
        }
    }
    let mut stations = BTreeMap::<String, Vec<Single>>::new();
    for (name, singles) in read {
        let mut kept: Vec<Single> = Vec::new();
        for (fault, single) in evidence::faults(&singles).into_iter().zip(singles) {
            let repeats = || kept.iter().any(|other| other.function == single.function);
            let fault = fault.or_else(|| repeats().then_some("repeat another file"));
            fault.into_iter().for_each(|reason| leave_out(&single.path, reason));
            // Transverse files are not stacked with the radial ones, but go with them as their partners.
            kept.extend(fault.is_none_or(|reason| reason == TRANSVERSE).then_some(single));
        }
        if kept.iter().any(|single| single.label.part != Part::Transverse) {
            stations.insert(name, kept);
        }
    }
    let reasons: Vec<String> = left_out.iter().map(|(reason, files)| sentence(reason, files)).collect();
    let why = if reasons.is_empty() { format!("those under {REJECTED}/ do not count") } else { reasons.join("; ") };
    ensure!(!stations.is_empty(), "{}: no radial receiver function is there: {why}", path.display());
    let is_our_folder = path.join("records.csv").exists();
    for (&reason, sentence) in left_out.keys().zip(&reasons) {
        if reason == TRANSVERSE && is_our_folder {
            tracing::debug!("left out: {sentence}");
        } else {
            tracing::warn!("left out: {sentence}");
        }
    }
    if let Some(wanted) = station {
        let names: Vec<String> = stations.keys().take(20).cloned().collect();
        stations.retain(|name, _| name == wanted || name.split_once('.').is_some_and(|(_, code)| code == wanted));
        ensure!(
            !stations.is_empty(),
            "{}: no station is named {wanted}; there are {}",
            path.display(),
            names.join(", ")
        );
    }
    let along_ray = stations.values().flatten().any(|single| single.label.part == Part::AlongRay);
    let sites = stations.into_iter().map(|(name, singles)| site(name, singles)).collect();
    Ok(Found { sites, along_ray, left_out })
}

fn sentence(reason: &str, files: &[String]) -> String {
    let named = files[..files.len().min(MOST_NAMED)].join(", ");
    let more = if files.len() > MOST_NAMED { " and more" } else { "" };
    format!("{} files {reason}: {named}{more}", files.len())
}

fn site(name: String, singles: Vec<Single>) -> StationFunctions {
    let (transverse, radial): (Vec<_>, Vec<_>) =
        singles.into_iter().partition(|single| single.label.part == Part::Transverse);
    let predicted = radial.iter().filter(|single| single.slowness_predicted).count();
    if predicted > 0 {
        tracing::warn!(
            "{name}: {predicted} files state no slowness that fits their distance, so that of iasp91 is used"
        );
    }
    if radial.iter().any(|single| single.function.gauss != radial[0].function.gauss) {
        tracing::warn!(
            "{name}: the files have different Gaussian widths; an event that is there with several counts several times"
        );
    }
    let peaks =
        radial.iter().filter(|single| single.label.part == Part::Radial).map(|single| single.function.radial.peak().0);
    if let Some(time) = crate::stats::median(peaks).filter(|time| !(-0.5..=2.0).contains(time)) {
        tracing::warn!(
            "{name}: the largest pulse is typically at {time:.1} s, not at P: if P is elsewhere, give --p-offset-s"
        );
    }
    let position = radial.iter().find_map(|single| single.position);
    let functions = radial.into_iter().map(|mut single| {
        let ray = |single: &Single| (single.onset, single.function.slowness_s_km, single.function.gauss);
        let partner = transverse.iter().find(|other| ray(other) == ray(&single));
        single.function.transverse = partner.map(|other| other.function.radial.clone());
        single.function
    });
    StationFunctions { name, position, functions: functions.collect() }
}
