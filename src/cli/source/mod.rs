//! `anatomo mt`: synthetic seismograms and moment tensors.

mod invert;
mod synth;

use crate::cluster::World;
use crate::error::Result;
use crate::formats::text::number;
use crate::workflow::Console;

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
            Self::Mt(Mt::Invert(arguments)) => arguments.resolve().run(world, console),
            Self::Mt(Mt::Synth(arguments)) => arguments.resolve().run(world, console),
        }
    }
}

const MAX_LIST: f64 = 10_000.0;

/// Numbers between commas, among which `FIRST:LAST:STEP` stands for several.
#[derive(Debug, Clone, serde::Serialize)]
#[serde(transparent)]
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
