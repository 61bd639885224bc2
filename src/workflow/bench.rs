//! The jobs of `anatomo bench`, which the scripts in `benches/` time against other programs. They run on one rank.

use std::path::Path;

use super::config::Overrides;
use super::study::StudyFiles;
use crate::bench::comparisons;
use crate::cluster::World;
use crate::error::Result;
use crate::ray::{RayModel, Request};
use crate::solve::SparseMatrix;
use crate::store::Run;
use crate::tomography::{Inversion, Observer};

/// Traces a finished run's rays with each instruction set. Returns the rates as JSON.
pub fn rays(run: &Path) -> Result<String> {
    let run = Run::open(run)?;
    let frame = run.model.frame;
    let mut requests = Vec::new();
    for event in run.events()? {
        let Some(origin) = event.origin else { continue };
        requests.extend(event.picks.iter().filter(|row| row.weight > 0.0).map(|row| Request {
            source: frame.project(origin.position),
            station: row.pick.station,
            wave: row.pick.phase.wave(),
            route: Default::default(),
        }));
    }
    let stations = run.inputs.network.stations.iter().map(|station| frame.project(station.position)).collect();
    let medium = RayModel::between(run.model.surfaces.clone(), frame, &run.model.profile, stations, -5.0, 200.0);
    Ok(format!("{}\n", comparisons::rays(&medium, run.model.anomaly.as_ref(), &requests)))
}

/// Times LSQR on an inversion's first matrix, and prints a line of JSON for each line of standard input.
pub fn lsqr(study: &StudyFiles, settings: &Overrides) -> Result<String> {
    struct Timer;
    impl Observer for Timer {
        fn assembled(&mut self, rows: &dyn SparseMatrix, residuals: &[f64]) {
            comparisons::solver(rows, residuals, std::io::stdin().lines(), |timing| println!("{timing}"));
        }
    }
    let world = World::solo();
    let study = study.load(&world)?;
    Inversion::locate(&world, &study.inputs, study.earthquakes, settings.resolve()?, &mut Timer)?
        .iterate(&mut Timer)?;
    Ok(String::new())
}
