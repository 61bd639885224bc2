//! DSurfTomo's files: velocities between pairs of stations, the periods in its control file, and its starting model.
//!
//! A line `# latitude longitude period wave kind` names one station. Each line below it has another station and the
//! mean velocity between the two. Stations have no names, and the period is a number in the control file's list.

use std::collections::HashSet;
use std::path::{Path, PathBuf};

use super::content::Content;
use super::earth::Earth;
use super::fields::{filled_lines, leading_numbers, only_numbers};
use super::format::Head;
use super::text::{Text, check_place, controls_naming};
use crate::error::{InFile, Result, bail, ensure};
use crate::model::{Profile, ProfileRow};
use crate::stats::mean;

/// What a velocity is of, in the order in which the control file lists their periods.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Measured {
    RayleighPhase,
    RayleighGroup,
    LovePhase,
    LoveGroup,
}

impl Measured {
    pub fn name(self) -> &'static str {
        ["Rayleigh phase", "Rayleigh group", "Love phase", "Love group"][self as usize]
    }
}

/// One velocity between two stations, each a latitude and a longitude.
#[derive(Debug, Clone, Copy)]
pub struct Pair {
    pub stations: [[f64; 2]; 2],
    /// From 1.
    pub period_number: usize,
    pub measured: Measured,
    pub velocity: f64,
}

/// A `#` line, as a pair that still lacks its second station and its velocity.
fn opening(line: &str) -> Option<Pair> {
    let [latitude, longitude, period, wave, kind] = only_numbers(line.trim_start().strip_prefix('#')?)?[..] else {
        return None;
    };
    let measured = match (wave, kind) {
        (2.0, 0.0) => Measured::RayleighPhase,
        (2.0, 1.0) => Measured::RayleighGroup,
        (1.0, 0.0) => Measured::LovePhase,
        (1.0, 1.0) => Measured::LoveGroup,
        _ => return None,
    };
    let pair = Pair { stations: [[latitude, longitude]; 2], period_number: period as usize, measured, velocity: 0.0 };
    ((1.0..=1000.0).contains(&period) && period.fract() == 0.0).then_some(pair)
}

pub fn has_pairs(head: &str) -> bool {
    filled_lines(head).next().and_then(opening).is_some()
}

pub fn read_pairs(text: Text) -> Result<Vec<Pair>> {
    let mut open = None;
    let mut pairs = Vec::new();
    text.for_each_line(|line| {
        match (only_numbers(line).as_deref(), open) {
            (Some([]), _) => {}
            (Some(&[latitude, longitude, velocity, ..]), Some(pair @ Pair { stations: [first, _], .. })) => {
                check_place(first[0], first[1]).and(check_place(latitude, longitude))?;
                ensure!((0.02..=15.0).contains(&velocity), "a velocity of {velocity} is outside 0.02 to 15: give km/s");
                pairs.push(Pair { stations: [first, [latitude, longitude]], velocity, ..pair });
            }
            _ if opening(line).is_some() => open = opening(line),
            _ => {
                bail!("expected `# latitude longitude period wave kind`, or below it latitude, longitude and velocity")
            }
        }
        Ok(())
    })?;
    Ok(pairs)
}

/// The name of the station that is met as the `number`th, from 1.
pub fn station_name(number: usize) -> String {
    format!("D{number:03}")
}

pub fn detect_pairs(head: &Head) -> bool {
    has_pairs(head.text)
}

/// Reads the stations at the ends of the paths. The velocities are counted as other readings.
pub fn read_stations(text: Text, content: &mut Content) -> Result<()> {
    let path = content.path.clone();
    let mut known = HashSet::new();
    for pair in read_pairs(text)? {
        content.add_other_reading(pair.measured.name());
        for place in pair.stations {
            if known.insert(place.map(f64::to_bits)) {
                content.add_station_at(&station_name(known.len()), place, 0.0).in_file(&path)?;
            }
        }
    }
    Ok(())
}

/// The periods that the text of a control file lists below the count that is labelled for them.
fn listed_periods(control: &str, measured: Measured) -> Option<Vec<f64>> {
    let label = ["kmaxRc", "kmaxRg", "kmaxLc", "kmaxLg"][measured as usize];
    let mut lines = control.lines().skip_while(|line| !line.contains(label) || leading_numbers(line).is_empty());
    let count = *leading_numbers(lines.next()?).first()? as usize;
    Some(lines.flat_map(leading_numbers).take(count).collect())
        .filter(|periods: &Vec<f64>| count > 0 && periods.len() == count)
}

/// The control file in the folder of `data` that names it, and its periods.
pub fn periods_beside(data: &Path, measured: Measured) -> Option<(PathBuf, Vec<f64>)> {
    controls_naming(data, "in")
        .find_map(|control| Some((control.path().to_owned(), listed_periods(control.head(), measured)?)))
}

/// A line of depths from 0, then rows of Vs of one length.
pub fn detect_model(head: &Head) -> bool {
    let rows: Option<Vec<Vec<f64>>> = filled_lines(head.text).take(8).map(only_numbers).collect();
    let Some([depths, rows @ ..]) = rows.as_deref() else { return false };
    depths.len() >= 3
        && depths[0] == 0.0
        && depths.is_sorted_by(|above, below| above < below)
        && rows.len() >= 7
        && rows
            .iter()
            .all(|row| row.len() == rows[0].len() && row.len() >= 4 && row.iter().all(|vs| (0.02..=6.0).contains(vs)))
        && rows.iter().all(|row| row.windows(2).all(|pair| pair[0] < 1.5 * pair[1] && pair[1] < 1.5 * pair[0]))
}

/// The file does not say where its nodes lie, so it gives the mean at each depth. Vp is from `--vp-vs`, or else from Vs
/// by Brocher's (2005) polynomial, as in DSurfTomo.
pub fn read_model(text: Text, content: &mut Content) -> Result<()> {
    let path = &content.path;
    let mut depths = Vec::new();
    let mut values = Vec::new();
    text.for_each_line(|line| {
        let Some(numbers) = only_numbers(line) else { bail!("expected nothing but numbers") };
        ensure!(values.len() < 100_000_000, "the model is past the limit of 100 million nodes");
        if depths.is_empty() {
            depths = numbers
        } else {
            values.extend(numbers)
        }
        Ok(())
    })?;
    let fits = (1..=Profile::MAX_ROWS).contains(&depths.len())
        && !values.is_empty()
        && values.len().is_multiple_of(depths.len());
    ensure!(
        fits,
        "{}: its {} values of Vs do not divide among its {} depths",
        path.display(),
        values.len(),
        depths.len()
    );
    let levels = || values.chunks(values.len() / depths.len());
    let row = |(&depth_km, level): (&f64, &[f64])| {
        let vs = mean(level.iter().copied()).expect("a level has values");
        let brocher = 0.9409 + vs * (2.0947 + vs * (-0.8206 + vs * (0.2683 - 0.0251 * vs)));
        ProfileRow { depth_km, vp: content.reading.vp_vs.map_or(brocher, |ratio| ratio * vs), vs }
    };
    if levels().any(|level| level.iter().any(|&vs| vs != level[0])) {
        tracing::warn!(
            "{} does not say where its nodes lie, so only its mean Vs at each depth is used",
            path.display()
        );
    }
    let earth = Earth::new(depths.iter().zip(levels()).map(row).collect(), None, false).in_file(path)?;
    content.earth = Some(Ok(earth));
    Ok(())
}
