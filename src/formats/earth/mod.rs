//! 1-D models with their densities, and the reference Earth models that are built in.

mod materials;

use std::path::Path;

use crate::error::{Result, ensure};
use crate::model::{Profile, ProfileRow};
pub(super) use materials::{Material, Materials};

/// A 1-D model as a file gives it.
#[derive(Debug, Clone, PartialEq)]
pub struct Earth {
    pub profile: Profile,
    /// In g/cm³, for each row of the profile; `None` if the file has no densities.
    pub densities: Option<Vec<f64>>,
}

/// A constant layer of one wave.
#[derive(Debug, Clone, Copy)]
pub(super) struct Layer {
    pub velocity: f64,
    pub top_km: f64,
}

/// The S layers that go with P `layers` at a constant Vp/Vs.
pub(super) fn slowed(layers: &[Layer], vp_vs: f64) -> Vec<Layer> {
    layers.iter().map(|layer| Layer { velocity: layer.velocity / vp_vs, ..*layer }).collect()
}

/// Warns of a Vp/Vs that no rock has. Soft sediments have high ones, so the limit falls as Vp rises.
pub(super) fn question_vp_vs(profile: &Profile, path: &Path) {
    if let Some(ProfileRow { depth_km, vp, vs }) = profile.rows().iter().find(|row| !is_like_rock(row)) {
        tracing::warn!(
            "{}: Vp/Vs is {:.2} at a depth of {depth_km} km, where Vp is {vp} and Vs {vs:.3} km/s; rock has 1.4 to \
                 2.2, so check what the columns mean",
            path.display(),
            vp / vs
        );
    }
}

pub(super) fn is_like_rock(row: &ProfileRow) -> bool {
    let highest = match row.vp {
        5.0.. => 2.4,
        3.5.. => 3.2,
        _ => f64::INFINITY,
    };
    (1.3..=highest).contains(&(row.vp / row.vs))
}

impl Earth {
    /// If `layered`, the `rows` are the tops of constant layers; otherwise the velocity is linear from one to the next.
    pub(super) fn new(rows: Vec<ProfileRow>, densities: Option<Vec<f64>>, layered: bool) -> Result<Self> {
        let profile = if layered { Profile::from_layer_tops(&rows)? } else { Profile::new(rows)? };
        let densities = densities.and_then(in_g_cm3).map(|densities| {
            (0..profile.rows().len()).map(|row| densities[if layered { row / 2 } else { row }]).collect()
        });
        Ok(Self { profile, densities })
    }

    /// From constant layers of P and of S. Their tops may differ.
    pub(super) fn of_layers(p_layers: &[Layer], s_layers: &[Layer]) -> Result<Self> {
        let mut tops: Vec<f64> = p_layers.iter().chain(s_layers).map(|layer| layer.top_km).collect();
        tops.sort_by(f64::total_cmp);
        tops.dedup();
        let at = |layers: &[Layer], depth_km: f64| {
            layers[layers.partition_point(|layer| layer.top_km <= depth_km).saturating_sub(1)].velocity
        };
        let row = |depth_km| ProfileRow { depth_km, vp: at(p_layers, depth_km), vs: at(s_layers, depth_km) };
        Self::new(tops.into_iter().map(row).collect(), None, true)
    }

    /// Checks a row as it is read, so that the fault gets its line.
    pub(super) fn push_row(rows: &mut Vec<ProfileRow>, row: ProfileRow) -> Result<()> {
        ensure!(rows.len() < Profile::MAX_ROWS, "the model is past the limit of {} rows", Profile::MAX_ROWS);
        rows.push(row);
        row.check()
    }
}

/// Densities above 100 are in kg/m³. `None` if any is zero, which some programs write for unknown.
fn in_g_cm3(densities: Vec<f64>) -> Option<Vec<f64>> {
    let converted = |value: f64| (value > 0.0).then_some(if value > 100.0 { value / 1e3 } else { value });
    densities.into_iter().map(converted).collect()
}

/// Vp/Vs for a model without S velocities: the flag's, or else Poisson's with a warning.
pub(super) fn assumed_vp_vs(given: Option<f64>, path: &Path) -> f64 {
    given.unwrap_or_else(|| {
        tracing::warn!("{} has no S velocities; Vp/Vs is taken as 1.73 unless --vp-vs gives it", path.display());
        1.73
    })
}

/// Constant layers that stand for a profile down to 700 km, for programs that know no gradients. Each has the
/// velocities of its middle, and Vp changes by at most 0.15 km/s across it.
pub(super) fn layers(profile: &Profile) -> Vec<ProfileRow> {
    let rows: Vec<ProfileRow> = profile.rows().iter().take_while(|row| row.depth_km <= 700.0).copied().collect();
    let mut tops = Vec::new();
    for pair in rows.windows(2).filter(|pair| pair[1].depth_km > pair[0].depth_km) {
        let above = pair[0];
        let below = pair[1];
        let count = ((below.vp - above.vp).abs() / 0.15).ceil().max(1.0);
        let at = |of: fn(&ProfileRow) -> f64, part: f64| of(&above) + (of(&below) - of(&above)) * part / count;
        tops.extend((0..count as u32).map(f64::from).map(|part| ProfileRow {
            depth_km: at(|row| row.depth_km, part),
            vp: at(|row| row.vp, part + 0.5),
            vs: at(|row| row.vs, part + 0.5),
        }));
    }
    tops.push(*rows.last().unwrap_or(&profile.rows()[0]));
    tops.dedup_by(|below, above| (below.vp, below.vs) == (above.vp, above.vs));
    tops
}

/// Kennett, Engdahl and Buland (1995), from the surface to the core at 2891.5 km, with densities.
const AK135: &str = include_str!("ak135.csv");
/// Kennett and Engdahl (1991), from the surface to the core at 2889 km, with densities.
pub(super) const IASP91: &str = include_str!("iasp91.csv");

/// The table of the built-in model that `name` stands for, unless there is a file of that name.
pub(super) fn built_in_table(name: &Path) -> Option<&'static str> {
    match name.to_str().filter(|_| !name.exists())?.to_lowercase().as_str() {
        "ak135" => Some(AK135),
        "iasp91" => Some(IASP91),
        _ => None,
    }
}
