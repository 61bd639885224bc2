//! The job of `anatomo traveltime`: travel times between given sources and stations.

use std::path::PathBuf;

use super::console::Console;
use super::study::{Models, MohoSource, Source};
use crate::catalog::{Phase, Route, Station};
use crate::cluster::World;
use crate::error::{Result, ensure};
use crate::formats::table::{Fixed, Name, push_line};
use crate::formats::{self, Collection, ReadOptions, Role};
use crate::geo::{Frame, Point, Position};
use crate::model::{Field, Grid, Layered, Model, Profile, Relief, Surfaces, Volume};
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
    /// The Moho, in place of the model's own.
    pub moho: Option<MohoSource>,
    /// P and S stand for the first arrivals.
    pub phases: Vec<Phase>,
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
    relief: Option<Relief>,
    /// A finished run's anomalies and surfaces.
    anomaly: Option<(Grid, Vec<f32>)>,
    surfaces: Option<Surfaces>,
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
        if let (Some(Source::Run(run)), None, None) = (&models.model, &models.model_3d, &self.moho)
            && let Some(field) = &run.model.anomaly
        {
            models.check_grid(local)?;
            let profile = run.model.profile.clone();
            let anomaly = Some((*field.grid(), field.values().to_vec()));
            let Model { frame, surfaces, .. } = run.model.clone();
            return Ok(Problem { sources, stations, frame, profile, volume: None, relief: None, anomaly, surfaces });
        }
        let places = sources.iter().map(|source| source.1).chain(stations.iter().map(|station| station.position));
        let frame = Frame::around(places);
        let moho = self.moho.as_ref().map(|moho| moho.read(&stations, &self.reading, local)).transpose()?;
        let Layered { profile, volume, relief } =
            models.read(&self.reading, local, moho.as_ref())?.expect("--model is given");
        Ok(Problem { sources, stations, frame, profile, volume, relief, anomaly: None, surfaces: None })
    }

    pub fn run(self, world: &World, console: &Console) -> Result<()> {
        let Problem { sources, stations, frame, profile, volume, relief, anomaly, surfaces } =
            world.share_from_root(|| self.read())?;
        if let Some(phase) = self.phases.iter().find(|phase| matches!(phase.route(), Route::Mantle | Route::Reflected))
        {
            ensure!(profile.moho_km().is_some(), "the model has no Moho, so there is no {}: give --moho", phase.name());
        }
        let points: Vec<Point> = sources.iter().map(|source| frame.project(source.1)).collect();
        let receivers: Vec<Point> = stations.iter().map(|station| frame.project(station.position)).collect();
        let reach_km = range(points.iter().chain(&receivers).map(|&point| frame.distance(Point::default(), point)))[1];
        ensure!(
            reach_km <= MAX_DISTANCE_KM,
            "a source or station is {reach_km:.0} km from the centre; the limit is {MAX_DISTANCE_KM}"
        );
        let model = match anomaly {
            Some((grid, values)) => Model { frame, profile, anomaly: Some(Field::new(grid, values)), surfaces },
            None => Model::resampled(world, frame, &profile, volume.as_ref(), relief.as_ref(), 1.2 * reach_km + 1.0)?,
        };
        let top_km = range(points.iter().map(|point| point.z))[0];
        let aperture_km = (2.0 * reach_km).max(0.01);
        let medium = RayModel::between(model.surfaces.clone(), frame, &model.profile, receivers, top_km, aperture_km);
        let mut tracer = Tracer::new(&medium, model.anomaly.as_ref());
        let mut rows = String::new();
        let mut too_far = 0;
        for number in world.share_of(points.len()) {
            let source = points[number];
            let name = sources[number].0.clone().unwrap_or_else(|| (number + 1).to_string());
            let request =
                |station: u32, phase: &Phase| Request { source, station, wave: phase.wave(), route: phase.route() };
            let of_station = |station: u32| self.phases.iter().map(move |phase| request(station, phase));
            let requests: Vec<Request> = (0..stations.len() as u32).flat_map(of_station).collect();
            let in_mantle = model.moho_km(source).is_some_and(|moho_km| source.z >= moho_km);
            for ((request, arrival), phase) in
                requests.iter().zip(tracer.trace(&requests)).zip(self.phases.iter().cycle())
            {
                let distance = frame.distance(source, medium.stations[request.station as usize]);
                too_far += usize::from(distance > MAX_DISTANCE_KM);
                // From below the Moho every ray is Pn, and without a Moho every ray is Pg.
                let route = match arrival.route {
                    Route::First if in_mantle => Route::Mantle,
                    Route::First => Route::Crust,
                    other => other,
                };
                let exists = distance <= MAX_DISTANCE_KM && [Route::First, route].contains(&request.route);
                let time = Fixed(if exists { arrival.time_s } else { f64::NAN }, 5);
                let station = Name(&stations[request.station as usize].name);
                push_line!(rows, "{},{station},{},{time},{}", Name(&name), phase.name(), Fixed(distance, 4));
            }
        }
        if world.count(too_far) > 0 {
            tracing::warn!("times beyond the limit of {MAX_DISTANCE_KM} km are left empty");
        }
        let parts = world.gather(vec![rows]);
        console.print(world, || Ok(format!("event,station,phase,travel_time_s,distance_km\n{}", parts.concat())))
    }
}
