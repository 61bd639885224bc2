//! The geometry of a study: its map, its stations on that map, and where sources may lie.

use super::{Earthquake, LocationSettings, Status};
use crate::catalog::Network;
use crate::cluster::World;
use crate::error::{Result, ensure};
use crate::geo::{Frame, Point};
use crate::model::{Ground, Profile, Surfaces, Topography};
use crate::ray::RayModel;
use crate::stats::{range, significant};

/// The map of a study, with its stations and the limits on its sources.
#[derive(Debug, Clone)]
pub struct StudyArea {
    pub frame: Frame,
    /// In the network's order.
    pub stations: Vec<Point>,
    /// The diagonal of the box around the stations that have picks, in km: the study's scale.
    pub aperture_km: f64,
    pub ground: Ground,
    /// The depth of the highest possible source. A shot may stand above the ground that the stations suggest.
    top_km: f64,
    pub max_depth_km: f64,
    pub search_radius_km: f64,
}

impl StudyArea {
    /// Collective. Only stations with picks determine the map and its size. Settings that were left open are filled in.
    pub fn new(
        world: &World,
        network: &Network,
        earthquakes: &[Earthquake],
        topography: Option<Topography>,
        settings: &mut LocationSettings,
    ) -> Result<Self> {
        let mut picks = vec![0u64; network.stations.len()];
        earthquakes
            .iter()
            .flat_map(Earthquake::usable)
            .for_each(|observation| picks[observation.station as usize] += 1);
        world.sum(&mut picks);
        // The map is centred on the picks, so that a few far stations do not pull it away from the events.
        let most = picks.iter().copied().max().unwrap_or(0);
        let counted = network.stations.iter().zip(&picks);
        let busy = counted.clone().filter(|(_, picks)| **picks > most / 20).map(|(station, _)| station.position);
        let [latitude, longitude] = *settings.centre.get_or_insert_with(|| Frame::around(busy).centre());
        let frame = Frame::new(latitude, longitude);
        let mut active = Vec::new();
        for (station, _) in counted.filter(|(_, picks)| **picks > 0) {
            let point = frame.project(station.position);
            let distance = frame.distance(Point::default(), point);
            if distance <= crate::ray::MAX_DISTANCE_KM {
                active.push(point);
            } else if world.is_root() {
                tracing::warn!("station {} is {distance:.0} km from the centre of the study", station.name);
            }
        }
        ensure!(!active.is_empty(), "no station with picks is near the centre of the study, {latitude}, {longitude}");
        let [x, y, z] = [|s: &Point| s.x, |s: &Point| s.y, |s: &Point| s.z].map(|of| range(active.iter().map(of)));
        let aperture_km = (x[1] - x[0]).hypot(y[1] - y[0]).hypot(z[1] - z[0]).max(0.01);
        let ground = match settings.min_depth_km {
            Some(depth) => Ground::level(frame, depth),
            None => Ground::new(frame, active, topography),
        };
        let reach = significant(25.0 * aperture_km, 2);
        let max_depth_km =
            *settings.max_depth_km.get_or_insert((reach + ground.depths()[1].max(0.0).ceil()).min(700.0));
        ensure!(max_depth_km > ground.depths()[1], "location.max_depth_km, {max_depth_km}, is above the lowest ground");
        let shots = earthquakes
            .iter()
            .filter(|earthquake| earthquake.status == Status::Shot)
            .filter_map(|earthquake| earthquake.event.position);
        let mut height = [shots.fold(-ground.depths()[0], |height, shot| height.max(-shot.depth_km))];
        world.max(&mut height);
        Ok(Self {
            top_km: -height[0],
            frame,
            stations: network.stations.iter().map(|station| frame.project(station.position)).collect(),
            aperture_km,
            ground,
            max_depth_km,
            search_radius_km: *settings.search_radius_km.get_or_insert(reach.min(600.0)),
        })
    }

    /// Prepares a 1-D model for rays to this study's stations.
    pub fn medium(&self, profile: &Profile) -> RayModel {
        RayModel::new(self.frame, profile, self.stations.clone(), self.top_km, self.aperture_km)
    }

    /// The same for a 1-D model that is fitted between `surfaces`.
    pub fn medium_between(&self, surfaces: Option<Surfaces>, profile: &Profile) -> RayModel {
        RayModel::between(surfaces, self.frame, profile, self.stations.clone(), self.top_km, self.aperture_km)
    }

    /// Whether a source here lies at the ground or at the greatest depth.
    pub fn is_at_limit(&self, point: Point) -> bool {
        point.z >= self.max_depth_km - 1e-6
            || point.z <= self.ground.depths()[1] + 1e-6 && point.z <= self.ground.depth(point) + 1e-6
    }

    /// Moves a point up or down, if need be, to lie between the ground and the greatest depth.
    pub fn confine(&self, point: Point) -> Point {
        self.ground.bury(Point { z: point.z.min(self.max_depth_km), ..point })
    }
}
