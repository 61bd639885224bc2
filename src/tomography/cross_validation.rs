//! Tests a regularisation on clusters of events that the solution has not seen.
//!
//! Neighbouring events share their errors, so a rough model that fits the errors of one also fits those of the next.
//! The events are therefore held out by whole cubes of the ground, like the black and the white cubes of a
//! checkerboard. Each of the two folds is inverted and tested on the other, so every pick is tested once, and nothing is
//! left to chance.

use super::Inversion;
use super::linearised::Linearised;
use super::observer::Unobserved;
use super::prior::Prior;
use super::terms::{inverted, picks_with_rows};
use crate::error::Result;
use crate::locate::{Earthquake, Effort};
use crate::solve::Limits;

/// A pilot inversion of so many iterations brings rays and sources near to their final places.
const PILOT_ITERATIONS: usize = 2;
/// The side of a cube in node spacings. It is halved, so many times at most, while a fold has under this share of the events.
const CUBE_SPACINGS: f64 = 2.0;
const MOST_HALVINGS: usize = 8;
const LEAST_SHARE: f64 = 0.3;
/// For a solve that starts from no anomalies.
const FROM_NOTHING: Limits = Limits { iterations: 120, tolerance: 0.002 };

/// For each fold, the change of every column from the pilot's model.
pub type FoldChanges = [Vec<f64>; 2];

/// The linear system of a pilot inversion, with its events in two folds.
pub struct Folds<'a> {
    pub system: Linearised<'a>,
    side_km: f64,
}

fn fold_of(earthquake: &Earthquake, side_km: f64) -> usize {
    earthquake.cube(side_km).into_iter().fold(0, |parity, place| parity ^ (place & 1) as usize)
}

impl Inversion<'_> {
    /// Collective: runs `test` on a pilot inversion on one mesh, then puts everything back as it was. Call it before the
    /// first iteration.
    pub fn with_pilot<T>(&mut self, prior: &Prior, test: impl FnOnce(&mut Folds) -> Result<T>) -> Result<T> {
        let state = self.state.clone();
        let orientations = self.settings.mesh.orientations_deg.clone();
        self.settings.mesh.orientations_deg.truncate(1);
        // Differences would tie the folds together.
        let pairs = std::mem::take(&mut self.pairs);
        for _ in 0..PILOT_ITERATIONS {
            self.advance(prior, &mut Unobserved)?;
        }
        self.state.noise.absorbed = self.absorbed_share(prior)?;
        self.relocate(Effort::QUICK, false, &mut Unobserved);
        self.spare_rows = None;
        let picks = self.picks(prior);
        let outcome = test(&mut Folds { system: Linearised::new(self, &picks, 0), side_km: self.fold_side_km() });

        self.earthquakes.iter_mut().for_each(|earthquake| earthquake.hypocentre = earthquake.first);
        self.state = state;
        self.settings.mesh.orientations_deg = orientations;
        self.pairs = pairs;
        self.update_model();
        outcome
    }

    /// Collective.
    fn fold_side_km(&self) -> f64 {
        let events = self.world.count(inverted(&self.earthquakes).count());
        let mut side_km = CUBE_SPACINGS * self.design.spacing_km;
        for _ in 0..MOST_HALVINGS {
            let second = self.world.count(inverted(&self.earthquakes).map(|event| fold_of(event, side_km)).sum());
            if second.min(events - second) as f64 >= LEAST_SHARE * events as f64 {
                break;
            }
            side_km *= 0.5;
        }
        side_km
    }
}

impl Folds<'_> {
    /// Collective: inverts each fold, from no anomalies.
    pub fn solve(&mut self, prior: &Prior) -> Result<FoldChanges> {
        let start = self.system.undoing();
        self.solve_from(&[start.clone(), start], prior, FROM_NOTHING)
    }

    /// Collective: inverts each fold, from earlier solutions of its own.
    pub fn solve_from(&mut self, starts: &FoldChanges, prior: &Prior, limits: Limits) -> Result<FoldChanges> {
        let side_km = self.side_km;
        let mut solve = |fold: usize| {
            self.system.keep_only(|earthquake| fold_of(earthquake, side_km) == fold);
            self.system.solve_from(&starts[fold], prior, limits)
        };
        Ok([solve(0)?, solve(1)?])
    }

    /// The residual of each of this rank's picks in the model of the other fold, in its standard deviations.
    pub fn held_out_sigmas(&self, changes: &FoldChanges) -> Vec<f64> {
        let sigmas = changes.each_ref().map(|change| self.system.sigmas_after(change));
        let rows = picks_with_rows(&self.system.inversion.earthquakes).enumerate();
        rows.map(|(row, (earthquake, _))| sigmas[1 - fold_of(earthquake, self.side_km)][row]).collect()
    }
}
