//! `anatomo mt`: synthetic seismograms and moment tensors.

mod invert;
mod output;
mod synth;

use std::path::Path;

use super::console::Console;
use crate::cluster::World;
use crate::error::{InFile, Result};
use crate::formats::Reading;
use crate::formats::source::read_layers;
use crate::formats::text::number;
use crate::source::greens::{Layer, Medium};

const MAX_LIST: f64 = 10_000.0;

#[derive(clap::Subcommand)]
pub enum Command {
    /// Moment tensors from regional waveforms, and synthetic seismograms
    #[command(
        subcommand,
        after_help = "Example:\n  anatomo mt invert --event event.xml --waveforms raw --model model.csv --band 0.02,0.05 --out mt"
    )]
    Mt(Mt),
}

#[derive(clap::Subcommand)]
pub enum Mt {
    Invert(Box<invert::Arguments>),
    Synth(Box<synth::Arguments>),
}

impl Command {
    /// Collective.
    pub fn run(self, world: &World, console: &Console) -> Result<()> {
        match self {
            Self::Mt(Mt::Invert(arguments)) => arguments.run(world, console),
            Self::Mt(Mt::Synth(arguments)) => arguments.run(world, console),
        }
    }
}

/// Without a reference frequency for Q, the medium is elastic.
fn read_medium(path: &Path, reading: &Reading, q_reference_hz: Option<f64>) -> Result<Medium> {
    let keep = |layer: Layer| Layer { quality: q_reference_hz.and(layer.quality), ..layer };
    let layers = read_layers(path, reading)?.into_iter().map(keep).collect();
    let medium = Medium::new(layers, q_reference_hz.unwrap_or(1.0)).in_file(path)?;
    if medium.surface_km() != 0.0 {
        tracing::warn!(
            "the model starts at {} km, so the free surface and all stations lie there",
            medium.surface_km()
        );
    }
    Ok(medium)
}

/// Numbers between commas, among which `FIRST:LAST:STEP` stands for several.
#[derive(Debug, Clone)]
struct List(Vec<f64>);

fn list(text: &str) -> Result<List, String> {
    let mut values = Vec::new();
    for item in text.split(',') {
        match item.split(':').map(|word| number(word.trim())).collect::<Option<Vec<f64>>>().as_deref() {
            Some(&[value]) => values.push(value),
            Some(&[first, last, step]) if step > 0.0 && (0.0..MAX_LIST).contains(&((last - first) / step)) => {
                let steps = 0..=((last - first) / step + 1e-9) as u32;
                values.extend(steps.map(|index| crate::stats::significant(first + f64::from(index) * step, 12)));
            }
            _ => {
                return Err(format!(
                    "`{item}` is neither a number nor FIRST:LAST:STEP with under {MAX_LIST} rising values"
                ));
            }
        }
    }
    Ok(List(values))
}

/// Exactly `N` numbers between commas.
fn exactly<const N: usize>(text: &str) -> Result<[f64; N], String> {
    // Planes are often written with slashes, but a pair written so could be a fraction.
    let values: Option<Vec<f64>> =
        text.split(|mark| mark == ',' || mark == '/' && N > 2).map(|word| number(word.trim())).collect();
    values.and_then(|values| values.try_into().ok()).ok_or_else(|| format!("give {N} numbers with commas between them"))
}
