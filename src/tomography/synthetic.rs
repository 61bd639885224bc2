//! Synthetic studies with a known answer: random anomalies, earthquakes and noisy picks.

use std::f64::consts::TAU;

use ndarray::Array3;
use rand::Rng;

use crate::catalog::{Event, Phase, Pick, Station, Time, Wave};
use crate::cluster::World;
use crate::error::Result;
use crate::geo::{Frame, Point, Position};
use crate::locate::EventSolution;
use crate::model::{Model, Profile, Volume};
use crate::random::{Generator, generator, normal};
use crate::ray::{RayModel, Request, Tracer};
use crate::stats::{correlation, median, range};

/// The number of plane waves whose sum is a random anomaly.
const WAVES: usize = 160;
/// The Vs anomaly is this much of the Vp anomaly, and this much of one of its own.
const S_SHARES: [f64; 2] = [1.0, 0.6];

#[derive(Debug, Clone, Copy)]
pub struct Recipe {
    pub events: usize,
    pub picks_per_event: usize,
    /// The standard deviation of the relative Vp anomaly.
    pub amplitude: f64,
    /// The horizontal length of its Gaussian correlation; the vertical one is a third of it.
    pub size_km: f64,
    pub max_depth_km: f64,
    /// The standard deviation of P and S picks.
    pub noise_s: [f64; 2],
    /// The fraction of picks that are wrong by 15 to 60 standard deviations of P.
    pub outliers: f64,
    pub seed: u64,
}

pub struct Synthetic {
    /// The true anomalies, and the profile on which they lie.
    pub truth: Volume,
    pub profile: Profile,
    /// With their true positions and origin times. Only the root has them.
    pub events: Vec<Event>,
}

/// `count` stations scattered over a square, `width_km` wide, in hilly country.
pub fn random_network(count: usize, width_km: f64, [latitude, longitude]: [f64; 2], seed: u64) -> Vec<Station> {
    let frame = Frame::new(latitude, longitude);
    let station = |number: usize| {
        let mut random = generator(seed, "stations", number as u64);
        let [x, y] = [(); 2].map(|()| width_km * random.random_range(-0.5..0.5));
        let Position { latitude, longitude, .. } = frame.position(Point { x, y, z: 0.0 });
        let rounded = |degrees: f64| (degrees * 1e5).round() / 1e5;
        Station::new(
            format!("S{:03}", number + 1),
            rounded(latitude),
            rounded(longitude),
            (random.random::<f64>() * width_km.min(300.0) * 4.0).round(),
        )
    };
    (0..count).map(station).collect()
}

impl Recipe {
    /// Collective: draws anomalies and events, and traces the picks through them.
    pub fn generate(&self, world: &World, stations: &[Station], profile: &Profile) -> Result<Synthetic> {
        let frame = Frame::around(stations.iter().map(|station| station.position));
        let points: Vec<Point> = stations.iter().map(|station| frame.project(station.position)).collect();
        let extent = [range(points.iter().map(|point| point.x)), range(points.iter().map(|point| point.y))];
        let aperture_km = (extent[0][1] - extent[0][0]).hypot(extent[1][1] - extent[1][0]);
        let truth = self.anomalies(&frame, extent, range(points.iter().map(|point| point.z))[0]);
        let field = truth.on_grid(world, &frame, truth.fine_grid(&frame, aperture_km + self.size_km)?);
        let top = range(points.iter().map(|point| point.z))[1] + 0.05 * self.max_depth_km;
        let medium = RayModel::new(frame, profile, points, top, aperture_km);
        let mut tracer = Tracer::bending(&medium, &field, [self.size_km / 5.0, self.size_km / 12.0]);
        let events = world.share_of(self.events).map(|number| self.event(number, top, &mut tracer)).collect();
        Ok(Synthetic { truth, profile: profile.clone(), events: world.gather(events) })
    }

    fn anomalies(&self, frame: &Frame, extent: [[f64; 2]; 2], top_km: f64) -> Volume {
        let step = self.size_km / 3.0;
        let [latitude, longitude] = frame.centre();
        let axis = |[low, high]: [f64; 2], step: f64| {
            (0..=((high - low) / step).ceil() as usize).map(move |node| low + step * node as f64)
        };
        let degrees = |[low, high]: [f64; 2], centre: f64, km_per_degree: f64| -> Vec<f64> {
            let margin = self.size_km + 0.1 * (high - low);
            axis([low - margin, high + margin], step)
                .map(|km| ((centre + km / km_per_degree) * 1e5).round() / 1e5)
                .collect()
        };
        let depths =
            axis([top_km.floor(), 1.6 * self.max_depth_km], step / 3.0).map(|km| (km * 1e3).round() / 1e3).collect();
        let axes = [
            degrees(extent[0], longitude, 111.3 * latitude.to_radians().cos()),
            degrees(extent[1], latitude, 111.1),
            depths,
        ];
        let [own, other] = [0, 1].map(|which| self.random_field(frame, &axes, which));
        let s = own.iter().zip(other).map(|(own, other)| S_SHARES[0] * own + S_SHARES[1] * other).collect();
        let shape = axes.each_ref().map(Vec::len);
        let anomalies = [own, s].map(|values: Vec<f64>| {
            let values = Array3::from_shape_vec(shape, values).expect("a random field has one value at each node");
            values.mapv(|value| value.clamp(-0.5, 0.5) as f32)
        });
        Volume { axes, anomalies }
    }

    fn random_field(&self, frame: &Frame, [longitudes, latitudes, depths]: &[Vec<f64>; 3], which: u64) -> Vec<f64> {
        let mut random = generator(self.seed, "anomalies", which);
        let waves: Vec<(_, Vec<_>)> = (0..WAVES)
            .map(|_| {
                let [kx, ky, kz] = [1.0, 1.0, 3.0].map(|squeeze| squeeze * normal(&mut random) / self.size_km);
                ([kx, ky, TAU * random.random::<f64>()], depths.iter().map(|depth| (kz * depth).sin_cos()).collect())
            })
            .collect();
        let mut values = vec![0.0; longitudes.len() * latitudes.len() * depths.len()];
        let scale = self.amplitude * (2.0 / WAVES as f64).sqrt();
        for (column, values) in values.chunks_mut(depths.len()).enumerate() {
            let position = Position {
                longitude: longitudes[column / latitudes.len()],
                latitude: latitudes[column % latitudes.len()],
                depth_km: 0.0,
            };
            let point = frame.project(position);
            for ([kx, ky, phase], vertical) in &waves {
                let (sin, cos) = (kx * point.x + ky * point.y + phase).sin_cos();
                values
                    .iter_mut()
                    .zip(vertical)
                    .for_each(|(value, (sin_z, cos_z))| *value += scale * (cos * cos_z - sin * sin_z));
            }
        }
        values
    }

    /// An event between two stations, picked mostly at the nearer stations.
    fn event(&self, number: usize, top_km: f64, tracer: &mut Tracer) -> Event {
        let mut random = generator(self.seed, "events", number as u64);
        let medium = tracer.medium;
        let [a, b] = [(); 2].map(|()| medium.stations[random.random_range(0..medium.stations.len())]);
        let along = random.random_range(-0.1..0.4);
        let [x, y] = [(a.x, b.x), (a.y, b.y)]
            .map(|(a, b)| a + along * (b - a) + 0.04 * medium.aperture_km * normal(&mut random));
        let source = Point {
            x,
            y,
            z: top_km + (self.max_depth_km - top_km) * 0.5 * (random.random::<f64>() + random.random::<f64>()),
        };
        let remoteness =
            |point: &Point, random: &mut Generator| point.separation(source) * (0.8 * normal(random)).exp();
        let mut order: Vec<(f64, u32)> =
            medium.stations.iter().map(|point| remoteness(point, &mut random)).zip(0..).collect();
        order.sort_by(|a, b| a.0.total_cmp(&b.0));
        let waves = order.iter().flat_map(|&(_, station)| Wave::BOTH.map(|wave| Request::first(source, station, wave)));
        let picked = waves.filter(|request| request.wave == Wave::P || random.random::<f64>() < 0.75);
        let requests: Vec<Request> = picked.take(self.picks_per_event).collect();
        let picks = requests.iter().zip(tracer.trace(&requests)).map(|(request, arrival)| {
            let mut error = self.noise_s[request.wave] * normal(&mut random);
            if random.random::<f64>() < self.outliers {
                error = (self.noise_s[Wave::P] * random.random_range(15.0..60.0)).copysign(error);
            }
            Pick::new(request.station, Phase::from(request.wave), ((arrival.time_s + error) * 1e4).round() / 1e4)
        });
        Event {
            name: format!("ev{:05}", number + 1),
            reference: Time::from_day(2020, 1, 1, 600.0 * number as f64),
            has_origin_time: true,
            position: Some(medium.frame.position(source)),
            magnitude: None,
            picks: picks.collect(),
        }
    }
}

/// How well a run found a synthetic study's truth.
#[derive(Debug, Clone, Copy)]
pub struct Recovery {
    /// Of the Vp and Vs anomalies, at the nodes that at least [`Recovery::RAYS`] rays of the wave pass.
    pub correlations: [Option<f64>; 2],
    /// An event that was not located counts as infinitely far off.
    pub median_error_km: f64,
}

impl Recovery {
    pub const RAYS: f32 = 10.0;

    pub fn measure(study: &Synthetic, model: &Model, rays: &crate::model::Field, events: &[EventSolution]) -> Self {
        let correlations = Wave::BOTH.map(|wave| {
            let found = model.anomalies_from(&study.profile)?;
            let nodes = 0..rays.grid().nodes();
            let pair = |node: usize| {
                (f64::from(found.of(wave)[node]), study.truth.at(wave, model.frame.position(rays.grid().point(node))))
            };
            correlation(&nodes.filter(|&node| rays.of(wave)[node] >= Self::RAYS).map(pair).collect::<Vec<_>>())
        });
        let errors = study.events.iter().zip(events).map(|(truth, found)| {
            let places = truth
                .position
                .zip(found.origin)
                .map(|(truth, found)| [truth, found.position].map(|place| model.frame.project(place)));
            places.map_or(f64::INFINITY, |[truth, found]| truth.separation(found))
        });
        Self { correlations, median_error_km: median(errors).unwrap_or(f64::INFINITY) }
    }
}
