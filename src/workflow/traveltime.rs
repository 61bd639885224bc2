//! The job of `anatomo traveltime`: first-arrival times between given sources and stations.

use std::path::PathBuf;

use super::console::Console;
use super::study::{Models, Source};
use crate::catalog::{Station, Wave};
use crate::cluster::World;
use crate::error::{Result, ensure};
use crate::formats::table::{Fixed, Name, push_line};
use crate::formats::{self, Collection, ReadOptions, Role};
use crate::geo::{Frame, Point, Position};
use crate::model::{Field, Grid, Profile, Volume};
use crate::ray::{MAX_DISTANCE_KM, RayModel, Request, Tracer};
use crate::stats::range;

/// The sources, the stations and the model.
pub struct Job {
    /// CSV with longitude, latitude and depth_km, or local x, y and z, and optionally event.
    pub sources: PathBuf,
    /// Station list. Its corrections are not added.
    pub stations: PathBuf,
    /// A 1-D or 3-D model, ak135, iasp91, or a finished run for its final model.
    pub model: PathBuf,
    /// 3-D model, on top of the 1-D one.
    pub model_3d: Option<PathBuf>,
    pub reading: ReadOptions,
}

/// The files' content, as every rank gets it.
#[derive(serde::Serialize, serde::Deserialize)]
struct Problem {
    sources: Vec<(Option<String>, Position)>,
    stations: Vec<Station>,
    frame: Frame,
    profile: Profile,
    volume: Option<Volume>,
    /// A finished run's anomalies.
    anomaly: Option<(Grid, Vec<f32>)>,
}

impl Job {
    fn read(&self) -> Result<Problem> {
        let models = Models::open(Some(&self.model), self.model_3d.as_deref())?;
        let mut files = Collection::new(&self.reading, models.grid());
        files.add(std::slice::from_ref(&self.stations), Role::Stations)?;
        files.settle_hemispheres()?;
        let local = files.grid();
        let stations = files.into_study()?.network.stations;
        let sources = formats::read_points(&self.sources, &self.reading, local)?;
        ensure!(!sources.is_empty() && !stations.is_empty(), "there must be at least one source and one station");
        // A run's own grid is used as it is, not resampled.
        if let (Some(Source::Run(run)), None) = (&models.model, &models.model_3d)
            && let Some(field) = &run.model.anomaly
        {
            models.check_grid(local)?;
            let profile = run.model.profile.clone();
            let anomaly = Some((*field.grid(), field.values().to_vec()));
            return Ok(Problem { sources, stations, frame: run.model.frame, profile, volume: None, anomaly });
        }
        let places = sources.iter().map(|source| source.1).chain(stations.iter().map(|station| station.position));
        let frame = Frame::around(places);
        let (profile, volume) = models.read(&self.reading, local)?;
        let profile = profile.expect("--model is given");
        let anomaly = None;
        Ok(Problem { sources, stations, frame, profile, volume, anomaly })
    }

    pub fn run(self, world: &World, console: &Console) -> Result<()> {
        let Problem { sources, stations, frame, profile, volume, anomaly } = world.share_from_root(|| self.read())?;
        let points: Vec<Point> = sources.iter().map(|source| frame.project(source.1)).collect();
        let receivers: Vec<Point> = stations.iter().map(|station| frame.project(station.position)).collect();
        let reach_km = range(points.iter().chain(&receivers).map(|&point| frame.distance(Point::default(), point)))[1];
        ensure!(
            reach_km <= MAX_DISTANCE_KM,
            "a source or station is {reach_km:.0} km from the centre; the limit is {MAX_DISTANCE_KM}"
        );
        let field = match volume {
            Some(volume) => Some(volume.on_grid(world, &frame, volume.fine_grid(&frame, 1.2 * reach_km + 1.0)?)),
            None => anomaly.map(|(grid, values)| Field::new(grid, values)),
        };
        let medium = RayModel::new(
            frame,
            &profile,
            receivers,
            range(points.iter().map(|point| point.z))[0],
            (2.0 * reach_km).max(0.01),
        );
        let mut tracer = Tracer::new(&medium, field.as_ref());
        let mut rows = String::new();
        let mut too_far = 0;
        for number in world.share_of(points.len()) {
            let source = points[number];
            let name = sources[number].0.clone().unwrap_or_else(|| (number + 1).to_string());
            let requests: Vec<Request> = (0..stations.len() as u32)
                .flat_map(|station| Wave::BOTH.map(|wave| Request { source, station, wave }))
                .collect();
            for (request, arrival) in requests.iter().zip(tracer.trace(&requests)) {
                let distance = frame.distance(source, medium.stations[request.station as usize]);
                too_far += usize::from(distance > MAX_DISTANCE_KM);
                let time = Fixed(if distance > MAX_DISTANCE_KM { f64::NAN } else { arrival.time_s }, 5);
                let station = Name(&stations[request.station as usize].name);
                push_line!(rows, "{},{station},{},{time},{}", Name(&name), request.wave.name(), Fixed(distance, 4));
            }
        }
        if world.count(too_far) > 0 {
            tracing::warn!("times beyond the limit of {MAX_DISTANCE_KM} km are left empty");
        }
        let parts = world.gather(vec![rows]);
        console.print(world, || Ok(format!("event,station,phase,travel_time_s,distance_km\n{}", parts.concat())))
    }
}
