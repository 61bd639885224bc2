//! The job of `anatomo sample`: a finished model's values at given points.

use std::path::PathBuf;

use super::console::Console;
use crate::catalog::Wave;
use crate::cluster::World;
use crate::error::Result;
use crate::formats::table::{Fixed, local_cells, push_line};
use crate::formats::{ReadOptions, read_points};
use crate::geo::Point;
use crate::model::Model;
use crate::store::Run;
use crate::store::surface::SurfaceRun;
use crate::tomography::resolution::Uncertainty;

const UNCERTAINTY_COLUMNS: &str = "vp_sigma,vs_sigma,vp_resolution_km,vs_resolution_km,vp_resolved,vs_resolved";

/// The run and the points to sample it at.
pub struct Job {
    /// A finished run.
    pub run: PathBuf,
    /// CSV with longitude, latitude and depth_km; for a run in local coordinates, x, y and z.
    pub points: PathBuf,
}

impl Job {
    pub fn run(self, world: &World, console: &Console) -> Result<()> {
        console.print(world, || {
            if let Some(run) = SurfaceRun::open(&self.run)? {
                return super::surface::sample(&run, &self.points);
            }
            let run = Run::open(&self.run)?;
            let local = run.inputs.local;
            let points = read_points(&self.points, &ReadOptions::default(), run.inputs.local)?;
            let place = local.map_or("longitude,latitude,depth_km".to_owned(), |grid| grid.column_names());
            let mut text =
                format!("{place},vp,vs,coverage,vp_vs,dvp_percent,dvs_percent,p_rays,s_rays,{UNCERTAINTY_COLUMNS},moho_km,moho_sigma_km\n");
            let uncertainty = run.uncertainty()?;
            let has_moho = run.solved_for_moho();
            for (_, position) in points {
                let point = run.model.frame.project(position);
                let [vp, vs] = Wave::BOTH.map(|wave| run.model.velocity(wave, point));
                let change = |wave: Wave| Fixed(100.0 * run.model.anomaly_at(wave, point), 3);
                let [p, s] = Wave::BOTH
                    .map(|wave| run.coverage.as_ref().map_or(0.0, |coverage| coverage.rays.inside(wave, point)));
                let cells = [
                    Fixed(vp, 5),
                    Fixed(vs, 5),
                    Fixed(p + s, 2),
                    Fixed(vp / vs, 4),
                    change(Wave::P),
                    change(Wave::S),
                    Fixed(p, 2),
                    Fixed(s, 2),
                ];
                let cells = cells.map(|cell| cell.to_string()).join(",")
                    + ","
                    + &uncertainty_cells(uncertainty.as_ref(), point, [vp, vs])
                    + ","
                    + &moho_cells(has_moho.then_some(&run.model), uncertainty.as_ref(), point);
                match local {
                    Some(grid) => push_line!(text, "{},{cells}", local_cells(grid, position)),
                    None => {
                        push_line!(text, "{},{},{},{cells}", position.longitude, position.latitude, position.depth_km)
                    }
                }
            }
            Ok(text)
        })
    }
}

/// The resolution lengths are empty until `resolution uncertainty` has been run.
fn uncertainty_cells(uncertainty: Option<&Uncertainty>, point: Point, velocities: [f64; 2]) -> String {
    let Some(Uncertainty { sigma, resolution_km, mask, .. }) = uncertainty else { return ",,,,,".into() };
    let [p, s] = Wave::BOTH.map(|wave| {
        let lengths = resolution_km.as_ref().filter(|_| mask.grid().contains(point));
        let length = lengths.map_or(f64::NAN, |lengths| lengths.at(wave, point));
        (Fixed(velocities[wave] * sigma.at(wave, point), 5), Fixed(length, 2), mask.inside(wave, point) >= 0.5)
    });
    format!("{},{},{},{},{},{}", p.0, s.0, p.1, s.1, p.2, s.2)
}

/// Empty without a `model` that was solved for its Moho.
fn moho_cells(model: Option<&Model>, uncertainty: Option<&Uncertainty>, point: Point) -> String {
    let depth_km = model.and_then(|model| model.moho_km(point));
    let sigma_km =
        uncertainty.and_then(|uncertainty| Some(uncertainty.sigma.grid().on_map(uncertainty.moho.as_ref()?, point)));
    format!("{},{}", Fixed(depth_km.unwrap_or(f64::NAN), 3), Fixed(sigma_km.unwrap_or(f64::NAN), 3))
}
