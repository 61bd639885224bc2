//! `anatomo surface dispersion`: the dispersion curves and kernels of a 1-D model.

use std::path::PathBuf;

use crate::workflow::surface::dispersion::Job;

/// Print the phase and group velocities of fundamental Rayleigh and Love waves, as CSV
#[derive(clap::Args)]
#[command(
    after_help = "Example:\n  anatomo surface dispersion --model ak135 --periods 20,25,50,100 --kernels kernels.csv"
)]
pub struct Arguments {
    /// 1-D model with vp, vs and density, or ak135 or iasp91; a top layer with a vs of 0 is water
    #[arg(long, value_name = "FILE")]
    model: PathBuf,
    /// In s, separated by commas
    #[arg(long, required = true, value_delimiter = ',', allow_negative_numbers = true, value_name = "LIST")]
    periods: Vec<f64>,
    /// Take the Earth as flat instead of spherical
    #[arg(long)]
    flat: bool,
    /// Write each layer's sensitivity kernels to this new CSV file
    #[arg(long, value_name = "FILE")]
    kernels: Option<PathBuf>,
    /// Draw the curves and kernels in this new SVG or PNG file
    #[arg(long, value_name = "FILE")]
    figure: Option<PathBuf>,
    /// Compute the curves this many times, to time them
    #[arg(long, hide = true, default_value_t = 1)]
    repeat: u32,
}

impl Arguments {
    pub fn resolve(self) -> Job {
        Job {
            model: self.model,
            periods: self.periods,
            flat: self.flat,
            kernels: self.kernels,
            figure: self.figure,
            repeat: self.repeat,
        }
    }
}
