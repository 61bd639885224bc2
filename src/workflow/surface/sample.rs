//! The values of a finished surface-wave run at given points, for `anatomo sample`.

use std::path::Path;

use crate::catalog::Wave::{P, S};

use crate::error::Result;
use crate::formats::surface::read_places;
use crate::formats::table::{Fixed, push_line};
use crate::formats::{ReadOptions, read_points};
use crate::model::{Gridded, Quantity, Spacing};
use crate::store::surface::{Content, SurfaceRun};
use crate::surface::map::Maps;

/// The CSV that `sample` prints.
pub fn sample(run: &SurfaceRun, points: &Path) -> Result<String> {
    match &run.content {
        Content::Maps(maps) => sample_maps(maps, points),
        Content::Model(model) => sample_model(&model.gridded(Spacing::default())?, points),
    }
}

/// The dispersion curve at each place; without values outside the maps.
fn sample_maps(maps: &Maps, points: &Path) -> Result<String> {
    let mut text = String::from("longitude,latitude,period_s,velocity,error,coverage\n");
    for place in read_places(points)? {
        for map in &maps.periods {
            let [velocity, error, rays] =
                [&map.velocity, &map.error, &map.rays].map(|values| maps.grid.between(values, place));
            let [velocity, error] = [velocity, error].map(|value| Fixed(value.unwrap_or(f64::NAN), 5));
            let period_s = map.fit.period_s;
            let rays = Fixed(rays.unwrap_or(0.0), 2);
            push_line!(text, "{},{},{period_s},{velocity},{error},{rays}", place.longitude, place.latitude);
        }
    }
    Ok(text)
}

/// A point outside the model has the velocities of its nearest face, no coverage and no error.
fn sample_model(model: &Gridded, points: &Path) -> Result<String> {
    let mut text = String::from("longitude,latitude,depth_km,vp,vs,coverage,vp_vs,dvs_percent,vs_sigma\n");
    for (_, place) in read_points(points, &ReadOptions::default(), None)? {
        let near = |quantity| model.at(quantity, &model.nearest(place));
        let within = |quantity| model.cell(place).map(|cell| model.at(quantity, &cell));
        let vp = near(Quantity::Velocity(P));
        let vs = near(Quantity::Velocity(S));
        let cells = [
            Fixed(vp, 5),
            Fixed(vs, 5),
            Fixed(within(Quantity::Rays(S)).unwrap_or(0.0), 2),
            Fixed(vp / vs, 4),
            Fixed(near(Quantity::Anomaly(S)), 3),
            Fixed(within(Quantity::Sigma(S)).map_or(f64::NAN, |percent| percent * vs / 100.0), 4),
        ];
        let cells = cells.map(|cell| cell.to_string()).join(",");
        push_line!(text, "{},{},{},{cells}", place.longitude, place.latitude, place.depth_km);
    }
    Ok(text)
}
