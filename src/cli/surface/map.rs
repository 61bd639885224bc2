//! `anatomo surface map`: phase-velocity maps from delays.

use std::path::PathBuf;

use crate::cli::config::{ConfigArguments, value};
use crate::surface::map::Wavefronts;
use crate::workflow::surface::map::Job;

/// Invert delays for a phase-velocity map at each period, and for each event's incoming wavefront
#[derive(clap::Args)]
#[command(
    after_help = "Example:\n  mpirun -n 4 anatomo surface map --delays delays.csv --stations stations.csv --events events.csv --out maps"
)]
pub struct Arguments {
    /// CSV with event,station,period_s,delay_s,uncertainty_s; or, from ambient noise, with
    /// station1,station2,period_s,time_s,uncertainty_s, or velocity in place of time_s; or DSurfTomo's file; several
    /// files are merged
    #[arg(long, required = true, num_args = 1.., value_name = "FILE")]
    delays: Vec<PathBuf>,
    /// Station list; several files are merged. DSurfTomo's files need none
    #[arg(long, num_args = 1.., value_name = "FILE")]
    stations: Vec<PathBuf>,
    /// CSV with event, latitude and longitude; ambient noise needs none
    #[arg(long, value_name = "FILE")]
    events: Option<PathBuf>,
    /// A new or empty folder for the results
    #[arg(long, value_name = "DIR")]
    out: PathBuf,
    /// The periods to map, in s, separated by commas; all those of a DSurfTomo file without its control
    /// file [default: all]
    #[arg(long, value_delimiter = ',', value_name = "LIST")]
    periods: Option<Vec<f64>>,
    /// The incoming wavefronts [default: free]
    #[arg(long)]
    wavefronts: Option<Wavefronts>,
    /// Test the resolution with squares of this width as well
    #[arg(long, value_name = "KM")]
    checkerboard_km: Option<f64>,
    /// Test the resolution with these polygons as well: CSV with shape,longitude,latitude,anomaly_percent
    #[arg(long, value_name = "FILE")]
    shapes: Option<PathBuf>,
    /// Of the noise in resolution tests [default: 1]
    #[arg(long, value_name = "N")]
    seed: Option<u32>,
    /// The most updates of the model [default: 12]
    #[arg(long, value_name = "N")]
    iterations: Option<u32>,
    #[command(flatten)]
    config: ConfigArguments,
    /// Keep the periods that the folder's checkpoints hold, and map the others
    #[arg(long)]
    resume: bool,
}

impl Arguments {
    pub fn resolve(self) -> Job {
        let settings = self.config.with_flags([
            ("periods_s", value(&self.periods)),
            ("wavefronts", value(&self.wavefronts)),
            ("test.checkerboard_km", value(&self.checkerboard_km)),
            ("iterations", value(&self.iterations)),
            ("test.seed", value(&self.seed)),
        ]);
        Job {
            delays: self.delays,
            stations: self.stations,
            events: self.events,
            out: self.out,
            shapes: self.shapes,
            settings,
            resume: self.resume,
        }
    }
}
