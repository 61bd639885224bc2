//! The settings of a double-difference relocation, as `config.toml` holds them. What is `None` is chosen from the data.

use serde::{Deserialize, Serialize};

use crate::catalog::Measurement;
use crate::error::{Result, ensure};
use crate::locate::{LocationSettings, PairSettings, Selection};
use crate::relocation::Start;
use crate::solve::SolverSettings;
use crate::stats::significant;

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Settings {
    pub start: Start,
    /// Whether differences are formed from the picks. If it is not set, they are unless a dt.ct file is given.
    pub pair_picks: Option<bool>,
    /// The differences, of both kinds together, by which a pair joins two events into a cluster. If it is not set, it is
    /// chosen together with `pairs.min_links` and `pairs.neighbour_links`.
    pub cluster_links: Option<usize>,
    /// Bootstrap samples for the errors; 0 for none.
    pub bootstrap: usize,
    pub seed: u64,
    pub selection: Selection,
    pub location: LocationSettings,
    pub pairs: PairSettings,
    pub solver: SolverSettings<100>,
    /// Chosen if there are none.
    pub stages: Vec<Stage>,
}

impl Default for Settings {
    fn default() -> Self {
        Self {
            start: Start::Files,
            pair_picks: None,
            cluster_links: None,
            bootstrap: 20,
            seed: 1,
            selection: Selection::default(),
            location: LocationSettings::default(),
            pairs: PairSettings::default(),
            solver: SolverSettings::default(),
            stages: Vec::new(),
        }
    }
}

/// Some iterations with the same weights: one line of hypoDD's weighting table.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Stage {
    pub iterations: usize,
    /// Of each step, as a fraction of the length of each column of the matrix.
    pub damping: f64,
    /// hypoDD's DAMP, in place of `damping`: it is that times the root of the number of differences.
    pub hypodd_damping: Option<f64>,
    pub catalogue: Weighting,
    pub correlation: Weighting,
}

impl Default for Stage {
    fn default() -> Self {
        let weighting = Weighting::default();
        Self { iterations: 5, damping: 0.2, hypodd_damping: None, catalogue: weighting, correlation: weighting }
    }
}

/// How one kind of difference is weighted.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Weighting {
    /// Of P and S differences.
    pub weights: [f64; 2],
    /// The residual at which the weight has fallen to zero: in standard deviations if it is 1 or more, else in s.
    pub cutoff: Option<f64>,
    /// Whether the standard deviation of `cutoff` is that of a difference's own events, where theirs is larger. An event
    /// that is still far from its place then keeps its differences, and loses only those that disagree with the rest.
    pub cutoff_by_event: bool,
    /// The distance between two events at which the weight has fallen to zero.
    pub separation_km: Option<f64>,
}

impl Default for Weighting {
    fn default() -> Self {
        Self { weights: [1.0, 0.5], cutoff: None, cutoff_by_event: false, separation_km: None }
    }
}

impl Stage {
    pub fn weighting(&self, measurement: Measurement) -> &Weighting {
        [&self.catalogue, &self.correlation][measurement as usize]
    }

    /// The order of Waldhauser and Ellsworth (2000): the catalogue sets the large shape, and correlation times then
    /// sharpen it. Unlike there, no stage takes in blunders: each kind is first cut off by event, and then by the
    /// scatter of all. `has` says which kinds there are.
    pub(super) fn usual(has: [bool; 2], separation_km: f64) -> Vec<Stage> {
        let whole = Weighting { cutoff: Some(6.0), cutoff_by_event: true, ..Weighting::default() };
        let cleaned = Weighting { cutoff_by_event: false, separation_km: Some(separation_km), ..whole };
        let close = Weighting { separation_km: Some(significant(separation_km / 5.0, 2)), ..whole };
        let faint =
            |weighting: Weighting| Weighting { weights: weighting.weights.map(|weight| 0.01 * weight), ..weighting };
        let plan = match has {
            [true, true] => vec![
                (whole, faint(whole)),
                (cleaned, faint(whole)),
                (faint(cleaned), close),
                (faint(cleaned), Weighting { cutoff_by_event: false, ..close }),
            ],
            _ => vec![(whole, whole), (cleaned, cleaned)],
        };
        plan.into_iter().map(|(catalogue, correlation)| Stage { catalogue, correlation, ..Stage::default() }).collect()
    }

    fn check(&self) -> Result<()> {
        ensure!((1..=1000).contains(&self.iterations), "a stage's iterations must be from 1 to 1000");
        ensure!(
            [self.damping, self.hypodd_damping.unwrap_or(1.0)].iter().all(|damping| (1e-4..=1e6).contains(damping)),
            "a stage's damping must be from 0.0001 to 1000000"
        );
        for Weighting { weights, cutoff, separation_km, .. } in [self.catalogue, self.correlation] {
            ensure!(
                weights.iter().all(|weight| (0.0..=1e6).contains(weight)),
                "a stage's weights must be from 0 to 1000000"
            );
            ensure!(
                cutoff.into_iter().chain(separation_km).all(|limit| limit > 0.0),
                "a stage's cutoff and separation_km must be above 0: leave them out for no limit"
            );
        }
        Ok(())
    }
}

impl Settings {
    pub fn check(&self) -> Result<()> {
        self.selection.check().and(self.location.check()).and(self.pairs.check())?;
        ensure!(
            self.bootstrap == 0 || (5..=10_000).contains(&self.bootstrap),
            "bootstrap must be 0, or from 5 to 10000"
        );
        self.solver.check()?;
        self.stages.iter().try_for_each(Stage::check)
    }
}
