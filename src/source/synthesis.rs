//! Seismograms of one known source.

use serde::{Deserialize, Serialize};

use super::greens::{AnelasticModel, Greens, Pulse, Request, Sampler, Span, excitation};
use super::plan::Hypocentre;
use crate::catalog::Station;
use crate::error::{Result, ensure};
use crate::geo::{Geodesic, Position};
use crate::mechanism::MomentTensor;
use crate::signal::{Codes, Motion, Orientation, Origin, Trace};

const MAX_SAMPLES: f64 = 2e7;

#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct Receiver {
    /// `STA` or `NET.STA`.
    pub name: String,
    pub position: Option<Position>,
    pub path: Geodesic,
}

impl Receiver {
    pub fn at(source: Position, station: &Station) -> Self {
        Self {
            name: station.name.clone(),
            position: Some(station.position),
            path: Geodesic::between(source, station.position),
        }
    }

    /// On a plane, with no place on the Earth.
    pub fn towards(name: String, distance_km: f64, azimuth: f64) -> Self {
        let [azimuth, back_azimuth] = [azimuth, azimuth + 180.0].map(|angle| angle.rem_euclid(360.0));
        Self { name, position: None, path: Geodesic { distance_km, azimuth, back_azimuth } }
    }
}

#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct Synthesis {
    pub medium: AnelasticModel,
    pub event: Hypocentre,
    pub tensor: MomentTensor,
    pub pulse: Pulse,
    pub receivers: Vec<Receiver>,
    pub motion: Motion,
    /// Of the first and last sample, after the origin time.
    pub times_s: [f64; 2],
    pub step_s: f64,
    pub max_hz: f64,
}

impl Synthesis {
    /// The Green's functions that it needs.
    pub fn request(&self) -> Result<Request> {
        self.pulse.check()?;
        let [start, end] = self.times_s;
        let span = Span::new(self.times_s[1], self.step_s, self.max_hz)?;
        ensure!(start < end, "the seismograms start at {start} s and end at {end} s");
        let samples = (end - start) / self.step_s * self.receivers.len() as f64;
        ensure!(samples <= MAX_SAMPLES, "{samples:.0} samples of each component are past the limit of {MAX_SAMPLES}");
        let distances: Vec<f64> = self.receivers.iter().map(|receiver| receiver.path.distance_km).collect();
        Request::new(&self.medium, span, &[self.event.position.depth_km], &distances)
    }

    /// For each receiver: Z up, R away from the source, and T 90 degrees clockwise from R.
    pub fn seismograms<'a>(&'a self, greens: &'a Greens) -> impl Iterator<Item = [Trace; 3]> + 'a {
        let [start, end] = self.times_s;
        let &Hypocentre { time, position, .. } = &self.event;
        let count = ((end - start) / self.step_s + 1e-6) as usize + 1;
        let sampler = Sampler::new(&greens.request.span, self.pulse, self.motion, start, count);
        let Position { latitude, longitude, depth_km } = position;
        let origin = Origin {
            time: Some(time),
            latitude,
            longitude,
            depth_km: Some(depth_km),
            magnitude: Some(self.tensor.mw()),
        };
        self.receivers.iter().map(move |Receiver { name, position, path }| {
            let (network, station) = name.split_once('.').unwrap_or(("", name));
            let [radial, transverse] = [180.0, 270.0].map(|turn| Orientation::horizontal(path.back_azimuth + turn));
            let channels = [
                ("BXZ", Orientation::UP, [1.0, 0.0, 0.0]),
                ("BXR", radial, [0.0, 1.0, 0.0]),
                ("BXT", transverse, [0.0, 0.0, 1.0]),
            ];
            channels.map(|(channel, orientation, direction)| {
                let samples = sampler.series(
                    greens.terms(depth_km, path.distance_km),
                    excitation(&self.tensor, path.azimuth, direction),
                );
                Trace {
                    orientation: Some(orientation),
                    station: *position,
                    event: position.and(Some(origin)),
                    motion: Some(self.motion),
                    ..Trace::new(Codes::new(network, station, "", channel), time.plus(start), self.step_s, samples)
                }
            })
        })
    }
}
