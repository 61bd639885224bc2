//! What users give as maps: phase velocities, Moho depths and the shapes of a resolution test.

use std::path::Path;

use super::Place;
use crate::error::{InFile, Result, ensure};
use crate::formats::table::Table;
use crate::formats::text::Text;
use crate::geo::{Frame, Polygon, Position, wrap_degrees};
use crate::surface::MapGrid;
use crate::surface::depth::{Crust, Curves};
use crate::surface::dispersion::check_period;
use crate::surface::map::{MAX_PERIODS, TestAnomaly};

/// `latitude,longitude,moho_km[,water_km]`: a grid or stations. Rows without a depth are counted and left out.
pub fn read_moho(path: &Path) -> Result<Vec<(Position, Crust)>> {
    let table = Table::new(Text::open(path)?)?;
    let place = Place::of(&table)?;
    let moho = table.require(&["moho_km", "moho_depth_km", "moho"])?;
    let water = table.find(&["water_km", "water_depth_km"]);
    let mut places = Vec::new();
    let mut empty = 0;
    table.for_each(|row| {
        let Some(moho_km) = row.optional_number(Some(moho))? else {
            empty += 1;
            return Ok(());
        };
        let crust = Crust { moho_km, water_km: row.optional_number(water)?.unwrap_or(0.0) };
        places.push((place.read(row)?, crust));
        crust.check()
    })?;
    ensure!(!places.is_empty(), "{}: no row has a Moho depth", path.display());
    if empty > 0 {
        tracing::warn!("{}: {empty} rows have no Moho depth and are left out", path.display());
    }
    Ok(places)
}

/// `shape,longitude,latitude,anomaly_percent`: the corners of each shape, in order.
pub fn read_shapes(path: &Path) -> Result<Vec<TestAnomaly>> {
    let table = Table::new(Text::open(path)?)?;
    let name = table.require(&["shape", "name"])?;
    let place = Place::of(&table)?;
    let anomaly = table.require(&["anomaly_percent"])?;
    let mut shapes: Vec<(String, f64, Vec<[f64; 2]>)> = Vec::new();
    table.for_each(|row| {
        let name = row.text(name)?;
        let percent = row.number(anomaly)?;
        let corner = place.read(row)?;
        ensure!(percent.abs() <= 30.0, "an anomaly of {percent} is outside -30 to 30 per cent");
        if shapes.last().is_none_or(|last| last.0 != name) {
            shapes.push((name.to_owned(), percent, Vec::new()));
        }
        let (_, first, corners) = shapes.last_mut().expect("there is one now");
        ensure!(*first == percent, "shape {name} has two anomalies: give each its own name");
        corners.push([corner.longitude, corner.latitude]);
        Ok(())
    })?;
    ensure!(!shapes.is_empty(), "{}: the file lists no shape", path.display());
    let shape = |(name, anomaly_percent, corners)| {
        Ok(TestAnomaly { outline: Polygon::new(name, vec![corners]).in_file(path)?, anomaly_percent })
    };
    shapes.into_iter().map(shape).collect()
}

/// `longitude,latitude`.
pub fn read_places(path: &Path) -> Result<Vec<Position>> {
    let table = Table::new(Text::open(path)?)?;
    let place = Place::of(&table)?;
    let mut places = Vec::new();
    table.for_each(|row| place.read(row).map(|position| places.push(position)))?;
    Ok(places)
}

/// `period_s,longitude,latitude,velocity[,error][,rays]` on one grid, of which nodes may be missing.
pub fn read_curves(path: &Path) -> Result<Curves> {
    /// For a map that comes without errors, in km/s.
    const USUAL_ERROR: f64 = 0.03;
    let table = Table::new(Text::open(path)?)?;
    let period = table.require(&["period_s", "period"])?;
    let place = Place::of(&table)?;
    let velocity = table.require(&["velocity_km_s", "velocity", "phase_velocity"])?;
    let error = table.find(&["error_km_s", "error", "uncertainty"]);
    let rays = table.find(&["rays"]);
    let mut rows = Vec::new();
    table.for_each(|row| {
        let period_s = row.number(period)?;
        let velocity = row.optional_number(Some(velocity))?;
        check_period(period_s)?;
        ensure!(velocity.is_none_or(|own| (0.05..=8.0).contains(&own)), "the velocity is outside 0.05 to 8: give km/s");
        let error = row.optional_number(error)?.unwrap_or(USUAL_ERROR);
        let rays = row.optional_number(rays)?.unwrap_or(1.0);
        ensure!(
            (0.0..=8.0).contains(&error) && rays >= 0.0,
            "an error or a number of rays is negative, or not in km/s"
        );
        rows.push((period_s, place.read(row)?, [velocity.unwrap_or(f64::NAN), error, rays]));
        Ok(())
    })?;
    let middle = Frame::around(rows.iter().map(|row| row.1)).centre()[1];
    let east = |longitude: f64| ((middle + wrap_degrees(longitude - middle)) * 1e6).round() / 1e6;
    let axis = |mut values: Vec<f64>| {
        values.sort_by(f64::total_cmp);
        values.dedup();
        values
    };
    let periods_s = axis(rows.iter().map(|row| row.0).collect());
    let longitudes = axis(rows.iter().map(|row| east(row.1.longitude)).collect());
    let grid = MapGrid { longitudes, latitudes: axis(rows.iter().map(|row| row.1.latitude).collect()) };
    let size = periods_s.len() * grid.nodes();
    let shown = path.display();
    ensure!(
        grid.longitudes.len() > 1 && grid.latitudes.len() > 1,
        "{shown}: the maps need 2 longitudes and 2 latitudes"
    );
    ensure!(
        grid.nodes() <= MapGrid::MAX_NODES && periods_s.len() <= MAX_PERIODS && size <= 20 * rows.len(),
        "{shown}: the rows must share one grid of at most {} longitudes times latitudes, and {MAX_PERIODS} periods",
        MapGrid::MAX_NODES
    );
    let [mut velocity, mut error, mut rays] = [f32::NAN, f32::NAN, 0.0].map(|nothing| vec![nothing; size]);
    for (period_s, place, values) in rows {
        let find = |axis: &[f64], value: f64| axis.partition_point(|&own| own < value);
        let node = find(&grid.latitudes, place.latitude) * grid.longitudes.len()
            + find(&grid.longitudes, east(place.longitude));
        let index = find(&periods_s, period_s) * grid.nodes() + node;
        let values = values.map(|value| value as f32);
        ensure!(
            velocity[index].is_nan() || velocity[index] == values[0],
            "{shown}: {period_s} s has two velocities at longitude {}, latitude {}",
            place.longitude,
            place.latitude
        );
        [velocity[index], error[index], rays[index]] = values;
    }
    Ok(Curves { grid, periods_s, velocity, error, rays })
}
