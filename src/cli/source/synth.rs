//! `anatomo mt synth`: seismograms of a point source in a layered model.

use std::path::PathBuf;

use super::{List, exactly, list};
use crate::cli::reading::ReadingArguments;
use crate::source::Measure;
use crate::source::greens::Shape;
use crate::workflow::source::synth::Job;

/// Compute complete seismograms of a moment tensor in a layered, attenuating model
#[derive(clap::Args)]
#[command(after_help = "Examples:
  anatomo mt synth --model model.csv --plane 233,66,-6 --mw 4.3 --depth-km 10 --distances-km 20,60 --azimuths 30,110
  anatomo mt synth --model model.csv --plane 233,66,-6 --mw 4.3 --event event.csv --stations stations.csv --out sac")]
pub struct Arguments {
    /// The 1-D model, with density, qp and qs if it has them; or ISOLA's crustal.dat
    #[arg(long, value_name = "FILE")]
    model: PathBuf,
    /// A double couple, in degrees
    #[arg(long = "plane", alias = "fault", value_name = "STRIKE,DIP,RAKE", value_parser = exactly::<3>, allow_hyphen_values = true)]
    #[arg(required_unless_present = "tensor", requires = "size")]
    fault: Option<[f64; 3]>,
    /// The double couple's moment magnitude
    #[arg(long, group = "size", allow_negative_numbers = true)]
    mw: Option<f64>,
    /// The double couple's scalar moment in N m
    #[arg(long, group = "size", value_name = "M0")]
    moment_nm: Option<f64>,
    /// Any moment tensor, in N m
    #[arg(long, value_name = "MRR,MTT,MPP,MRT,MRP,MTP", value_parser = exactly::<6>, allow_hyphen_values = true)]
    #[arg(conflicts_with_all = ["fault", "size"])]
    tensor: Option<[f64; 6]>,
    /// The source's depth [default: the event's]
    #[arg(long, value_name = "KM", required_unless_present = "event", allow_negative_numbers = true)]
    depth_km: Option<f64>,
    /// The receivers' distances, such as 20,60 or 20:200:20
    #[arg(long, value_name = "LIST", value_parser = list, required_unless_present = "event", conflicts_with = "event")]
    distances_km: Option<List>,
    /// Their azimuths in degrees: one for all, or one for each
    #[arg(long, value_name = "LIST", value_parser = list, default_value = "0", conflicts_with = "event", allow_hyphen_values = true)]
    azimuths: List,
    /// One event's time and place, in place of distances
    #[arg(long, value_name = "FILE", requires = "stations")]
    event: Option<PathBuf>,
    /// The stations that record the event
    #[arg(long, value_name = "FILE", requires = "event")]
    stations: Option<PathBuf>,
    /// A new or empty folder for SAC files (Z, R, T), in place of the table
    #[arg(long, value_name = "DIR")]
    out: Option<PathBuf>,
    /// The sampling interval
    #[arg(long, value_name = "S", default_value_t = 0.25)]
    step_s: f64,
    /// The time of the first sample, after the origin time
    #[arg(long, value_name = "S", default_value_t = 0.0, allow_negative_numbers = true)]
    start_s: f64,
    /// The time of the last sample
    #[arg(long, value_name = "S", default_value_t = 150.0)]
    end_s: f64,
    /// Where the spectrum ends; it is whole up to two thirds of this [default: half the sampling rate]
    #[arg(long, value_name = "HZ")]
    max_hz: Option<f64>,
    /// The shape of the moment rate, which starts at the origin time
    #[arg(long, default_value = "delta")]
    pulse: Shape,
    /// Its whole duration
    #[arg(long, value_name = "S", default_value_t = 0.0)]
    pulse_s: f64,
    /// What the seismograms measure
    #[arg(long, default_value = "displacement")]
    motion: Measure,
    /// Ignore the model's Q
    #[arg(long)]
    elastic: bool,
    /// The frequency at which the velocities of a model with Q hold
    #[arg(long, value_name = "HZ", default_value_t = 1.0)]
    q_reference_hz: f64,
    /// A folder in which Green's functions are kept for other runs
    #[arg(long, value_name = "DIR")]
    greens: Option<PathBuf>,
    #[command(flatten)]
    reading: ReadingArguments,
}

impl Arguments {
    pub fn resolve(self) -> Job {
        Job {
            model: self.model,
            fault: self.fault,
            mw: self.mw,
            moment_nm: self.moment_nm,
            tensor: self.tensor,
            depth_km: self.depth_km,
            distances_km: self.distances_km.map_or(Vec::new(), |list| list.0),
            azimuths: self.azimuths.0,
            event: self.event,
            stations: self.stations,
            out: self.out,
            step_s: self.step_s,
            start_s: self.start_s,
            end_s: self.end_s,
            max_hz: self.max_hz,
            pulse: self.pulse,
            pulse_s: self.pulse_s,
            motion: self.motion,
            elastic: self.elastic,
            q_reference_hz: self.q_reference_hz,
            greens: self.greens,
            reading: self.reading.resolve(),
        }
    }
}
