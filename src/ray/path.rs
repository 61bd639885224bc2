//! What a ray tracer is asked, and what it answers.

use serde::{Deserialize, Serialize};

use crate::catalog::{Route, Wave};
use crate::geo::Point;

/// Asks for the ray of one wave from a source to a station.
#[derive(Debug, Clone, Copy)]
pub struct Request {
    pub source: Point,
    /// The station's number in the network.
    pub station: u32,
    pub wave: Wave,
    /// Where this route does not exist, the first arrival stands in for it.
    pub route: Route,
}

impl Request {
    /// Asks for the first arrival.
    pub fn first(source: Point, station: u32, wave: Wave) -> Self {
        Self { source, station, wave, route: Route::First }
    }
}

/// A computed travel time, with its derivatives by the source's position.
#[derive(Debug, Clone, Copy, Default, PartialEq, Serialize, Deserialize)]
pub struct Arrival {
    pub time_s: f64,
    /// The change of the time with the source's x, y and z, in s/km.
    pub gradient: [f32; 3],
    /// The route that the ray took. It is [`Route::First`] only if there is no other.
    pub route: Route,
}

/// A point of a ray path, in km on the map. In a model with surfaces `z` is the field depth (see
/// [`crate::model::Surfaces`]); otherwise it is the true depth.
#[derive(Debug, Clone, Copy, Default, PartialEq, bytemuck::Pod, bytemuck::Zeroable)]
#[repr(C)]
pub struct PathPoint {
    pub x: f32,
    pub y: f32,
    pub z: f32,
    /// The part of the travel time that is spent around this point, in s. It is also the derivative of the travel time
    /// by the logarithm of the slowness here, which is what the rows of the tomographic matrix are made of.
    pub time: f32,
    /// The travel time from this point to the next.
    pub segment_s: f32,
}

impl PathPoint {
    pub fn point(&self) -> Point {
        Point { x: self.x.into(), y: self.y.into(), z: self.z.into() }
    }
}
