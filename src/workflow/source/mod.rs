//! The job of `anatomo mt`: synthetic seismograms and moment tensors.

pub mod invert;
mod output;
pub mod synth;

use std::path::Path;

use crate::error::{InFile, Result};
use crate::formats::ReadOptions;
use crate::formats::source::read_layers;
use crate::source::greens::{AnelasticLayer, AnelasticModel};

/// Without a reference frequency for Q, the medium is elastic.
fn read_medium(path: &Path, reading: &ReadOptions, q_reference_hz: Option<f64>) -> Result<AnelasticModel> {
    let keep = |layer: AnelasticLayer| AnelasticLayer { q_factors: q_reference_hz.and(layer.q_factors), ..layer };
    let layers = read_layers(path, reading)?.into_iter().map(keep).collect();
    let medium = AnelasticModel::new(layers, q_reference_hz.unwrap_or(1.0)).in_file(path)?;
    if medium.surface_km() != 0.0 {
        tracing::warn!(
            "the model starts at {} km, so the free surface and all stations lie there",
            medium.surface_km()
        );
    }
    Ok(medium)
}
