//! The job of `anatomo rf synth`: the receiver function of flat layers.

use std::path::PathBuf;

use crate::cluster::World;
use crate::error::{InFile, Result};
use crate::formats::read_earth;
use crate::formats::table::{Fixed, push_line};
use crate::receiver::{Axis, check_gauss, check_ranges, layers_of, synthetic};
use crate::workflow::console::Console;

/// The model, and the series to compute for it.
pub struct Job {
    /// A 1-D model, whose last row is the half-space; without densities they are 0.32 Vp + 0.77.
    pub model: PathBuf,
    /// The horizontal slowness of the P wave, in s/km.
    pub slowness: f64,
    /// The width a of the Gaussian filter exp(-w^2 / 4a^2).
    pub gauss: f64,
    /// The first time, after P.
    pub start_s: f64,
    /// The last time.
    pub end_s: f64,
    /// The time between rows.
    pub step_s: f64,
    /// Add noise in the filter's band, with an RMS of this fraction of the peak.
    pub noise: f64,
    /// Decides the noise.
    pub seed: u64,
}

impl Job {
    pub fn run(self, world: &World, console: &Console) -> Result<()> {
        console.print(world, || {
            check_gauss(self.gauss)?;
            check_ranges(&[
                ("--step-s", self.step_s, [0.002, 2.0]),
                ("--start-s", self.start_s, [-100.0, 300.0]),
                ("--end-s", self.end_s, [self.start_s + self.step_s, 400.0]),
                ("--noise", self.noise, [0.0, 10.0]),
            ])?;
            let earth = read_earth(&self.model)?;
            let layers = layers_of(&earth.profile, earth.densities.as_deref()).in_file(&self.model)?;
            let axis = Axis { start_s: self.start_s, ..Axis::within([0.0, self.end_s - self.start_s], self.step_s) };
            let mut series = synthetic(&layers, self.slowness, self.gauss, axis)?;
            series.add_noise(self.gauss, self.noise, self.seed);
            let mut text = String::from("time_s,radial\n");
            series.points().for_each(|(time, value)| push_line!(text, "{},{}", Fixed(time, 5), Fixed(value, 8)));
            Ok(text)
        })
    }
}
