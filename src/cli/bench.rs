//! `anatomo bench ...`: hidden commands that the benchmarks call. They are no part of the stable interface.

use std::path::PathBuf;

use super::config::{self, ConfigArguments};
use super::console::Console;
use super::study::StudyArguments;
use crate::bench;
use crate::cluster::World;
use crate::error::Result;
use crate::ray::{Medium, Request};
use crate::solve::Sparse;
use crate::store::Run;
use crate::tomography::{Inversion, Observer, Settings};

/// Time parts of the program
#[derive(clap::Subcommand)]
pub enum Command {
    /// Trace a finished run's rays with each instruction set
    Rays { run: PathBuf },
    /// Iterate on an inversion's first matrix, once for each line of standard input
    Lsqr {
        #[command(flatten)]
        study: Box<StudyArguments>,
        #[command(flatten)]
        config: ConfigArguments,
    },
}

struct Timings;

impl Observer for Timings {
    fn assembled(&mut self, rows: &dyn Sparse, residuals: &[f64]) {
        bench::solver(rows, residuals, std::io::stdin().lines(), |timing| println!("{timing}"));
    }
}

impl Command {
    pub fn run(self, world: &World, console: &Console) -> Result<()> {
        console.print(world, || match self {
            Command::Rays { run } => {
                let run = Run::open(&run)?;
                let (frame, mut requests) = (run.model.frame, Vec::new());
                for event in run.events()? {
                    let rays = event.origin.iter().flat_map(|origin| event.picks.iter().map(move |row| (origin, row)));
                    requests.extend(rays.filter(|(_, row)| row.weight > 0.0).map(|(origin, row)| Request {
                        source: frame.project(origin.position),
                        station: row.pick.station,
                        wave: row.pick.phase.wave(),
                    }));
                }
                let stations =
                    run.inputs.network.stations.iter().map(|station| frame.project(station.position)).collect();
                let medium = Medium::new(frame, &run.model.profile, stations, -5.0, 200.0);
                Ok(format!("{}\n", bench::rays(&medium, run.model.anomaly.as_ref(), &requests)))
            }
            Command::Lsqr { study, config } => {
                let study = study.load(&World::solo())?;
                let settings = config::resolve(config.given::<Settings>([])?)?;
                Inversion::locate(&World::solo(), &study.inputs, study.quakes, settings, &mut Timings)?
                    .iterate(&mut Timings)?;
                Ok(String::new())
            }
        })
    }
}
