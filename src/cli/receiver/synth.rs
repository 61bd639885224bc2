//! `anatomo rf synth`: the receiver function of flat layers.

use std::path::PathBuf;

use crate::workflow::receiver::synth::Job;

/// Print the radial receiver function of flat layers, with all reverberations
#[derive(clap::Args)]
#[group(skip)]
#[command(
    allow_negative_numbers = true,
    after_help = "Example:\n  anatomo rf synth --model crust.csv --slowness 0.06 --gauss 1.5"
)]
pub struct Arguments {
    /// A 1-D model, whose last row is the half-space; without densities they are 0.32 Vp + 0.77
    #[arg(long, value_name = "FILE")]
    model: PathBuf,
    /// The horizontal slowness of the P wave, in s/km
    #[arg(long, value_name = "P", default_value_t = 0.06)]
    slowness: f64,
    /// The width a of the Gaussian filter exp(-w^2 / 4a^2)
    #[arg(long, value_name = "A", default_value_t = 2.5)]
    gauss: f64,
    /// The first time, after P
    #[arg(long, value_name = "S", default_value_t = -5.0)]
    start_s: f64,
    /// The last time
    #[arg(long, value_name = "S", default_value_t = 40.0)]
    end_s: f64,
    /// The time between rows
    #[arg(long, value_name = "S", default_value_t = 0.05)]
    step_s: f64,
    /// Add noise in the filter's band, with an RMS of this fraction of the peak
    #[arg(long, value_name = "FRACTION", default_value_t = 0.0)]
    noise: f64,
    /// Decides the noise
    #[arg(long, value_name = "N", default_value_t = 1)]
    seed: u64,
}

impl Arguments {
    pub fn resolve(self) -> Job {
        Job {
            model: self.model,
            slowness: self.slowness,
            gauss: self.gauss,
            start_s: self.start_s,
            end_s: self.end_s,
            step_s: self.step_s,
            noise: self.noise,
            seed: self.seed,
        }
    }
}
