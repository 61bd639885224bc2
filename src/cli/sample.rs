//! `anatomo sample`: a finished model's values at given points.

use std::path::PathBuf;

use super::console::Console;
use crate::catalog::Wave;
use crate::cluster::World;
use crate::error::Result;
use crate::formats::read_points;
use crate::formats::table::{Fixed, push_line};
use crate::store::Run;

/// Print a run's velocities and ray coverage at given points, as CSV
#[derive(clap::Args)]
#[command(after_help = "Example:\n  anatomo sample run --points points.csv > values.csv")]
pub struct Arguments {
    /// A finished run
    #[arg(value_name = "DIR")]
    run: PathBuf,
    /// CSV with longitude, latitude and depth_km
    #[arg(long, value_name = "FILE")]
    points: PathBuf,
}

impl Arguments {
    pub fn run(self, world: &World, console: &Console) -> Result<()> {
        console.print(world, || {
            let (run, points) = (Run::open(&self.run)?, read_points(&self.points)?);
            let mut text = String::from(
                "longitude,latitude,depth_km,vp,vs,coverage,vp_vs,dvp_percent,dvs_percent,p_rays,s_rays\n",
            );
            for (_, position) in points {
                let point = run.model.frame.project(position);
                let [vp, vs] = Wave::BOTH.map(|wave| run.model.velocity(wave, point));
                let change = |wave: Wave| {
                    Fixed(100.0 * run.model.anomaly.as_ref().map_or(0.0, |field| field.at(wave, point)), 3)
                };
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
                let cells = cells.map(|cell| cell.to_string()).join(",");
                push_line!(text, "{},{},{},{cells}", position.longitude, position.latitude, position.depth_km);
            }
            Ok(text)
        })
    }
}
