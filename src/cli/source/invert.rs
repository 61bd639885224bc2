//! `anatomo mt invert`: centroid moment tensors of one event or a catalogue.

use std::path::PathBuf;

use super::{List, exactly, list};
use crate::cli::config::{ConfigArguments, value};
use crate::cli::reading::ReadingArguments;
use crate::source::greens::Shape;
use crate::source::{Mode, Units};
use crate::workflow::source::invert::Job;

/// Find centroid moment tensors from the raw records of one event or a catalogue
#[derive(clap::Args)]
#[command(after_help = "Examples:
  anatomo mt invert --event event.xml --waveforms raw --model model.csv --band 0.02,0.05 --out mt
  mpirun -n 4 anatomo mt invert --events catalogue.csv --waveforms archive --responses stationxml \\
      --model crustal.dat --band 0.06,0.12 --mode deviatoric --depths-km 1:19:2 --out mt")]
pub struct Arguments {
    /// One event or a catalogue: QuakeML, CSV, another catalogue format, or ISOLA's event.isl
    #[arg(long, visible_alias = "events", value_name = "FILE")]
    event: PathBuf,
    /// A folder tree of SAC or miniSEED files
    #[arg(long, value_name = "DIR")]
    waveforms: PathBuf,
    /// The 1-D model, with density, qp and qs if it has them; or ISOLA's crustal.dat
    #[arg(long, value_name = "FILE")]
    model: PathBuf,
    /// The corners of the band-pass, in Hz
    #[arg(long, value_name = "LO,HI", value_parser = exactly::<2>)]
    band: Option<[f64; 2]>,
    /// A new or empty folder for the results
    #[arg(long, value_name = "DIR")]
    out: PathBuf,
    /// StationXML and pole-zero files, or folders of them [default: those in or beside --waveforms]
    #[arg(long, value_name = "PATH", num_args = 1..)]
    responses: Vec<PathBuf>,
    /// Coordinates, such as ISOLA's .stn [default: those of the metadata, or a list in or beside --waveforms]
    #[arg(long, value_name = "FILE")]
    stations: Option<PathBuf>,
    /// Use these stations alone
    #[arg(long, value_name = "STA,...", value_delimiter = ',')]
    only: Option<Vec<String>>,
    /// What the samples measure [default: counts, unless a SAC header says otherwise]
    #[arg(long)]
    units: Option<Units>,
    /// The constraint on the tensor [default: auto]
    #[arg(long)]
    mode: Option<Mode>,
    /// Trial depths, such as 2:20:2 or 5,10,15 [default: about the event's]
    #[arg(long, value_name = "LIST", value_parser = list, allow_hyphen_values = true)]
    depths_km: Option<List>,
    /// The range of centroid times, after the origin time [default: from the band and the magnitude]
    #[arg(long, value_name = "FIRST,LAST", value_parser = exactly::<2>, allow_hyphen_values = true)]
    times_s: Option<[f64; 2]>,
    /// Search the epicentre too, this far north, south, east and west
    #[arg(long, value_name = "KM")]
    radius_km: Option<f64>,
    /// The shape of the moment rate [default: delta]
    #[arg(long)]
    pulse: Option<Shape>,
    /// Its whole duration
    #[arg(long, value_name = "S")]
    pulse_s: Option<f64>,
    /// The frequency at which the velocities of a model with Q hold [default: 1]
    #[arg(long, value_name = "HZ")]
    q_reference_hz: Option<f64>,
    /// The number of point sources [default: 1]
    #[arg(long, value_name = "N")]
    subevents: Option<u32>,
    /// A folder in which Green's functions are kept for other runs [default: greens in --out]
    #[arg(long, value_name = "DIR")]
    greens: Option<PathBuf>,
    #[command(flatten)]
    config: ConfigArguments,
    /// Print the whole solution as JSON, in place of its row of the table
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    reading: ReadingArguments,
}

impl Arguments {
    pub fn resolve(self) -> Job {
        let settings = self.config.with_flags([
            ("band_hz", value(&self.band)),
            ("mode", value(&self.mode)),
            ("subevents", value(&self.subevents)),
            ("q_reference_hz", value(&self.q_reference_hz)),
            ("pulse.shape", value(&self.pulse)),
            ("pulse.duration_s", value(&self.pulse_s)),
            ("data.only", value(&self.only)),
            ("data.units", value(&self.units)),
            ("search.depths_km", value(&self.depths_km)),
            ("search.times_s", value(&self.times_s)),
            ("search.radius_km", value(&self.radius_km)),
        ]);
        Job {
            event: self.event,
            waveforms: self.waveforms,
            model: self.model,
            out: self.out,
            responses: self.responses,
            stations: self.stations,
            greens: self.greens,
            settings,
            json: self.json,
            reading: self.reading.resolve(),
        }
    }
}
