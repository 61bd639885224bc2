//! The job of `anatomo mt synth`: seismograms of a point source in a layered model.

use std::path::PathBuf;

use super::read_medium;
use crate::cluster::World;
use crate::error::{Result, ensure};
use crate::formats::ReadOptions;
use crate::formats::source::{read_hypocentres, read_stations};
use crate::formats::table::{Fixed, Name, push_line};
use crate::formats::waveform::{Real, Sac};
use crate::geo::{Geodesic, Position};
use crate::mechanism::{MomentTensor, Plane, moment_of_mw};
use crate::signal::Trace;
use crate::source::greens::{Greens, Pulse, Shape};
use crate::source::{Hypocentre, Measure, Receiver, Synthesis};
use crate::store::Folder;
use crate::store::source::cached_greens;
use crate::workflow::console::Console;

/// The source, the receivers and the model.
pub struct Job {
    /// The 1-D model, with density, qp and qs if it has them; or ISOLA's crustal.dat.
    pub model: PathBuf,
    /// A double couple, in degrees.
    pub fault: Option<[f64; 3]>,
    /// The double couple's moment magnitude.
    pub mw: Option<f64>,
    /// The double couple's scalar moment in N m.
    pub moment_nm: Option<f64>,
    /// Any moment tensor, in N m.
    pub tensor: Option<[f64; 6]>,
    /// The source's depth.
    pub depth_km: Option<f64>,
    /// The receivers' distances, unless there is an `event`.
    pub distances_km: Vec<f64>,
    /// Their azimuths in degrees: one for all, or one for each.
    pub azimuths: Vec<f64>,
    /// One event's time and place, in place of distances.
    pub event: Option<PathBuf>,
    /// The stations that record the event.
    pub stations: Option<PathBuf>,
    /// A new or empty folder for SAC files (Z, R, T), in place of the table.
    pub out: Option<PathBuf>,
    /// The sampling interval.
    pub step_s: f64,
    /// The time of the first sample, after the origin time.
    pub start_s: f64,
    /// The time of the last sample.
    pub end_s: f64,
    /// Where the spectrum ends; it is whole up to two thirds of this.
    pub max_hz: Option<f64>,
    /// The shape of the moment rate, which starts at the origin time.
    pub pulse: Shape,
    /// Its whole duration.
    pub pulse_s: f64,
    /// What the seismograms measure.
    pub motion: Measure,
    /// Ignore the model's Q.
    pub elastic: bool,
    /// The frequency at which the velocities of a model with Q hold.
    pub q_reference_hz: f64,
    /// A folder in which Green's functions are kept for other runs.
    pub greens: Option<PathBuf>,
    pub reading: ReadOptions,
}

impl Job {
    pub fn run(self, world: &World, console: &Console) -> Result<()> {
        let synthesis = world.share_from_root(|| self.synthesis())?;
        let request = synthesis.request()?;
        let folder = world.on_root(|| self.out.as_deref().map(Folder::create).transpose())?.flatten();
        let greens = match &self.greens {
            Some(cache) => cached_greens(world, cache, request),
            None => Greens::compute(world, request),
        }?;
        console.print(world, || {
            let mut table = String::from("station,distance_km,azimuth,time_s,z,r,t\n");
            for (receiver, traces) in synthesis.receivers.iter().zip(synthesis.seismograms(&greens)) {
                match &folder {
                    Some(folder) => write_sac(folder, &synthesis.event, receiver.path, &traces)?,
                    None => push_rows(&mut table, receiver, self.start_s, &traces),
                }
            }
            Ok(if folder.is_some() { String::new() } else { table })
        })
    }

    fn synthesis(&self) -> Result<Synthesis> {
        let tensor = match self.fault {
            Some([strike, dip, rake]) => {
                Plane::new(strike, dip, rake)?.tensor(self.mw.map(moment_of_mw).or(self.moment_nm).unwrap_or(0.0))
            }
            None => MomentTensor::from_rtp(self.tensor.unwrap_or_default()),
        };
        ensure!(
            self.moment_nm.is_none_or(|moment| moment > 0.0) && tensor.moment() > 0.0 && tensor.moment() < 1e25,
            "the moment must be above 0 and below 1e25 N m"
        );
        let (mut event, receivers) = self.geometry()?;
        event.position.depth_km = self.depth_km.unwrap_or(event.position.depth_km);
        Ok(Synthesis {
            medium: read_medium(&self.model, &self.reading, (!self.elastic).then_some(self.q_reference_hz))?,
            event,
            tensor,
            pulse: Pulse { shape: self.pulse, duration_s: self.pulse_s },
            receivers,
            motion: self.motion.into(),
            times_s: [self.start_s, self.end_s],
            step_s: self.step_s,
            max_hz: self.max_hz.unwrap_or(0.5 / self.step_s),
        })
    }

    /// Receivers that are given by distance lie about an event at latitude and longitude 0, at the start of 2000.
    fn geometry(&self) -> Result<(Hypocentre, Vec<Receiver>)> {
        if let Some((events, stations)) = self.event.as_ref().zip(self.stations.as_ref()) {
            let mut events = read_hypocentres(events, &self.reading)?;
            let stations = read_stations(stations, &self.reading)?;
            ensure!(events.len() == 1, "--event holds {} events: give one", events.len());
            let event = events.remove(0)?;
            let receivers = stations.iter().map(|station| Receiver::at(event.position, station)).collect();
            return Ok((event, receivers));
        }
        let distances = &self.distances_km;
        let azimuths = &self.azimuths;
        ensure!([1, distances.len()].contains(&azimuths.len()), "give one azimuth, or one for each distance");
        let places = distances.iter().zip(azimuths.iter().cycle()).zip(1..);
        let receivers = places
            .map(|((&distance_km, &azimuth), number)| Receiver::towards(format!("S{number}"), distance_km, azimuth));
        let time = crate::catalog::Time::from_day(2000, 1, 1, 0.0).expect("it is a day");
        Ok((Hypocentre { name: "1".into(), time, position: Position::default(), magnitude: None }, receivers.collect()))
    }
}

fn write_sac(folder: &Folder, event: &Hypocentre, path: Geodesic, traces: &[Trace; 3]) -> Result<()> {
    traces.iter().try_for_each(|trace| {
        let name = format!("{}.{}.sac", trace.codes.station_name(), trace.codes.channel).replace(['/', '\\'], "_");
        let name = name.trim_start_matches('.');
        ensure!(!folder.path().join(name).exists(), "station {} is listed twice", trace.codes.station_name());
        let mut sac = Sac::new(trace, event.time);
        for (field, value) in [(Real::Dist, path.distance_km), (Real::Az, path.azimuth), (Real::Baz, path.back_azimuth)]
        {
            sac.set(field, value);
        }
        folder.write(name, sac.to_bytes())
    })
}

fn push_rows(table: &mut String, receiver: &Receiver, start_s: f64, [z, r, t]: &[Trace; 3]) {
    let place =
        format!("{},{},{}", Name(&receiver.name), Fixed(receiver.path.distance_km, 3), Fixed(receiver.path.azimuth, 2));
    for (index, ((up, radial), transverse)) in z.samples.iter().zip(&r.samples).zip(&t.samples).enumerate() {
        push_line!(
            table,
            "{place},{},{up:.5e},{radial:.5e},{transverse:.5e}",
            Fixed(start_s + index as f64 * z.step_s, 6)
        );
    }
}
