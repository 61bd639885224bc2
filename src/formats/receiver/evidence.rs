//! What shows that a SAC file is a radial receiver function.
//!
//! Folders of receiver functions often hold the transverse and vertical ones too, and the records that they were made
//! from, all with the same headers. One such file can outweigh a whole stack.

use std::path::Path;

use super::headers::Single;
use crate::formats::waveform::{Real, Sac, letter_of_word, name_ending};
use crate::geo::wrap_degrees;
use crate::receiver::Series;
use crate::signal::Trace;
use crate::stats::{median, range};

/// The endings that deconvolution programs give to radial, transverse and vertical results.
const RADIAL_ENDINGS: [&str; 7] = ["ri", "eqr", "itr", "rfr", "spr", "wlr", "decr"];
const TRANSVERSE_ENDINGS: [&str; 7] = ["ti", "eqt", "itt", "rft", "spt", "wlt", "dect"];
const VERTICAL_ENDINGS: [&str; 7] = ["zi", "eqz", "itz", "rfz", "spz", "wlz", "decz"];
/// A receiver function is a ratio of two components, so its peak is near 1. Counts are larger and metres smaller.
const PEAKS: std::ops::RangeInclusive<f64> = 0.002..=50.0;
/// No peak is this many times larger or smaller than is usual at its station.
const MOST_PEAK_RATIO: f64 = 30.0;
/// Where the direct P pulse may lie, in s. Sediments delay it.
const DIRECT_P_S: std::ops::RangeInclusive<f64> = -1.0..=2.5;
/// A seismogram swings back about as far as it rose. A deconvolved pulse swings back by less than this share.
const DEEPEST_TROUGH: f64 = 0.7;

pub const TRANSVERSE: &str = "are transverse components";

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Part {
    Radial,
    AlongRay,
    Transverse,
}

/// How much a file's name and header say, from least to most.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Evidence {
    Nothing,
    /// They give the component, as those of a rotated record do too.
    Component,
    /// They also say that it has been deconvolved.
    Deconvolved,
}

#[derive(Debug, Clone)]
pub struct Label {
    /// Radial, if nothing is said.
    pub part: Part,
    pub evidence: Evidence,
    /// Whether the name's ending is one that only receiver functions have.
    has_program_ending: bool,
    /// The name's ending and the channel, which the files of one step of processing share.
    family: [String; 2],
}

impl Label {
    /// `None` for a vertical or an unrotated component. The file's name comes first, since older programs leave the
    /// channel as it was before rotation. `marked` says that the header has a deconvolution's marks.
    pub fn of(path: &Path, sac: &Sac, trace: &Trace, marked: bool) -> Option<Self> {
        let ending = name_ending(path).filter(|ending| ending.chars().all(char::is_alphabetic)).unwrap_or_default();
        let channel = &trace.codes.channel;
        let letter = letter_of_word(channel).map_or(trace.codes.component(), |letter| letter.chars().next());
        let part = match (ending.as_str(), letter) {
            (ending, _) if VERTICAL_ENDINGS.contains(&ending) => return None,
            (ending, _) if RADIAL_ENDINGS.contains(&ending) => Some(Part::Radial),
            (ending, _) if TRANSVERSE_ENDINGS.contains(&ending) => Some(Part::Transverse),
            ("t" | "transverse" | "tangential", _) | (_, Some('T')) => Some(Part::Transverse),
            ("r" | "radial", _) => Some(Part::Radial),
            ("q", _) | (_, Some('Q')) => Some(Part::AlongRay),
            ("z" | "l" | "n" | "e", _) | (_, Some('Z' | 'L' | 'N' | 'E' | '1' | '2' | '3')) => return None,
            (_, Some('R')) => Some(Part::Radial),
            _ => part_by_azimuth(sac),
        };
        let has_program_ending = RADIAL_ENDINGS.contains(&ending.as_str());
        let evidence = match part {
            None => Evidence::Nothing,
            Some(_) if marked || has_program_ending => Evidence::Deconvolved,
            Some(_) => Evidence::Component,
        };
        // Stations' sensors differ from event to event, so only the component's letter counts.
        let family = [if ending.len() <= 4 { ending } else { String::new() }, letter.into_iter().collect()];
        Some(Self { part: part.unwrap_or(Part::Radial), evidence, has_program_ending, family })
    }
}

/// SAC's `rotate` leaves the new direction in `cmpaz`.
fn part_by_azimuth(sac: &Sac) -> Option<Part> {
    let turn = wrap_degrees(sac.get(Real::Cmpaz)? - sac.get(Real::Baz)?).abs();
    let is_near = |angle: f64| (turn - angle).abs() < 1.0;
    is_near(180.0).then_some(Part::Radial).or(is_near(90.0).then_some(Part::Transverse))
}

/// Whether the largest value is a positive pulse at the time of P, which does not ring.
fn shows_direct_p(series: &Series) -> bool {
    let (time_s, peak) = series.peak();
    let [trough, _] = range(series.values.iter().copied());
    DIRECT_P_S.contains(&time_s) && peak > 0.0 && -trough < DEEPEST_TROUGH * peak
}

fn size(single: &Single) -> f64 {
    single.function.radial.peak().1.abs()
}

/// Why a file is no radial receiver function, as far as it shows that by itself.
fn own_fault(single: &Single) -> Option<&'static str> {
    let label = &single.label;
    if label.part == Part::Transverse {
        Some(TRANSVERSE)
    } else if !label.has_program_ending && !PEAKS.contains(&size(single)) {
        Some("have the amplitudes of seismograms (records go to `rf compute`)")
    } else if label.evidence < Evidence::Deconvolved
        && label.part == Part::Radial
        && !shows_direct_p(&single.function.radial)
    {
        Some("lack the direct P pulse of a radial receiver function (end their names in .eqr if they are such)")
    } else {
        None
    }
}

/// For each file of one station, why it is not taken for a radial receiver function; `None` if it is.
pub fn faults(singles: &[Single]) -> Vec<Option<&'static str>> {
    let mut faults: Vec<_> = singles.iter().map(own_fault).collect();
    // Leaves out the files that are not left out yet and fail a test, which sees all of those.
    let mut sift = |reason: &'static str, passes: &dyn Fn(&Single, &[&Single]) -> bool| {
        let kept: Vec<&Single> = singles.iter().zip(&faults).filter(|own| own.1.is_none()).map(|own| own.0).collect();
        for (single, fault) in singles.iter().zip(&mut faults) {
            *fault = fault.or_else(|| (!passes(single, &kept)).then_some(reason));
        }
    };
    let is_kin = |a: &Single, b: &Single| a.label.family == b.label.family;
    // Among many seismograms, a few look like receiver functions by chance.
    sift("are named like files that are mostly no radial receiver functions", &|single, kept| {
        let all = singles.iter().filter(|other| is_kin(single, other) && other.label.part == single.label.part).count();
        let sound = kept.iter().filter(|other| is_kin(single, other)).count();
        single.label.evidence == Evidence::Deconvolved || 2 * sound > all
    });
    sift("are not marked as radial receiver functions, as others of their station are", &|single, kept| {
        kept.iter().all(|other| other.label.evidence <= single.label.evidence)
    });
    sift("do not say which of them are radial (end the names of those in .eqr)", &|single, kept| {
        single.label.evidence > Evidence::Nothing || kept.iter().all(|other| is_kin(single, other))
    });
    let kept_sizes = singles.iter().zip(&faults).filter(|own| own.1.is_none()).map(|own| size(own.0));
    let usual = median(kept_sizes).unwrap_or(1.0);
    for (single, fault) in singles.iter().zip(&mut faults) {
        let stands_out = (size(single) / usual).max(usual / size(single)) > MOST_PEAK_RATIO;
        *fault = fault.or(stands_out.then_some("have amplitudes far from those of their station's other files"));
    }
    faults
}
