//! Phase-velocity maps from delays across an array, solved together with each event's incoming wavefront.

mod average;
mod fan;
mod gather;
mod inversion;
mod normal;
mod period;
mod prior;
mod rays;
mod region;
mod resolution;
mod settings;
mod spline;
#[cfg(test)]
mod tests;
mod weights;

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};

pub use region::Region;
pub use resolution::{Recovery, TestAnomaly};
pub use settings::{Settings, Wavefronts};

use super::MapGrid;
use super::depth::Curves;
use crate::catalog::Station;
use crate::cluster::World;
use crate::error::{Result, ensure};
use crate::geo::Position;

pub const MAX_PERIODS: usize = 500;

/// An earthquake, or a station that acts as a source in correlated noise.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct Source {
    pub name: String,
    pub position: Position,
    /// The station that it is.
    pub station: Option<u32>,
    /// Whether its delays are whole travel times. If not, they count from any one instant.
    pub timed: bool,
}

#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
pub struct Delay {
    pub source: u32,
    pub station: u32,
    pub period_s: f64,
    pub time_s: f64,
    pub uncertainty_s: Option<f64>,
}

#[derive(Debug, Clone, PartialEq, Default, Serialize, Deserialize)]
pub struct Survey {
    pub stations: Vec<Station>,
    pub sources: Vec<Source>,
    pub delays: Vec<Delay>,
}

/// The delays of a survey that share a period.
pub struct Period {
    pub period_s: f64,
    pub delays: Vec<usize>,
}

/// Periods that agree to a millisecond are one.
fn period_key(period_s: f64) -> u64 {
    (period_s * 1e3).round() as u64
}

impl Survey {
    /// In rising order: those that are `wanted`, or all.
    pub fn periods(&self, wanted: &[f64]) -> Result<Vec<Period>> {
        let mut all: BTreeMap<u64, Vec<usize>> = BTreeMap::new();
        self.delays
            .iter()
            .zip(0..)
            .for_each(|(delay, index)| all.entry(period_key(delay.period_s)).or_default().push(index));
        for &period_s in wanted {
            ensure!(all.contains_key(&period_key(period_s)), "no delay has the period {period_s} s");
        }
        all.retain(|&key, _| wanted.is_empty() || wanted.iter().any(|&period_s| period_key(period_s) == key));
        ensure!(
            all.len() <= MAX_PERIODS,
            "the delays have {} periods; the limit is {MAX_PERIODS}: give all events the same periods",
            all.len()
        );
        Ok(all.into_iter().map(|(key, delays)| Period { period_s: key as f64 / 1e3, delays }).collect())
    }
}

/// What became of a delay.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
pub enum Status {
    Used,
    /// Used, after whole periods were taken off.
    CycleSkip,
    Outlier,
    Repeated,
    OutOfReach,
    FewStations,
    Antipode,
    NoMap,
}

impl Status {
    pub const ALL: [Self; 8] = [
        Self::Used,
        Self::CycleSkip,
        Self::Outlier,
        Self::Repeated,
        Self::OutOfReach,
        Self::FewStations,
        Self::Antipode,
        Self::NoMap,
    ];

    pub fn name(self) -> &'static str {
        [
            "used",
            "cycle_skip_mended",
            "outlier",
            "repeated",
            "station_out_of_reach",
            "too_few_stations",
            "near_antipode",
            "period_not_mapped",
        ][self as usize]
    }
}

#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
pub struct Residual {
    /// Observed less computed; NaN if no ray was traced.
    pub residual_s: f32,
    /// From 0 for an outlier to 1.
    pub weight: f32,
    pub status: Status,
}

impl Residual {
    pub fn unused(status: Status) -> Self {
        Self { residual_s: f32::NAN, weight: 0.0, status }
    }
}

/// The priors of one period, in the units of their settings.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
pub struct Priors {
    pub value_percent: f64,
    pub slope_percent: f64,
    pub curvature_percent: f64,
    pub bending_deg: f64,
}

/// How one period went.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
pub struct Fit {
    pub period_s: f64,
    /// Of the uniform medium that fits best, in km/s.
    pub velocity: f64,
    pub sources: usize,
    pub delays: usize,
    pub outliers: usize,
    pub cycle_skips: usize,
    /// In that uniform medium, with straight wavefronts.
    pub first_rms_s: f64,
    pub rms_s: f64,
    /// The median standard deviation of a delay, as the residuals suggest it.
    pub noise_s: f64,
    pub iterations: usize,
    /// How many of the map's unknowns the data determine.
    pub resolved: f64,
    pub priors: Priors,
}

/// How an event's wave came in.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
pub struct Arrival {
    pub source: usize,
    /// Of the great circle.
    pub back_azimuth_deg: f64,
    /// Clockwise from that.
    pub deviation_deg: f64,
    /// The wavefront's RMS departure from a straight one.
    pub distortion_s: f64,
}

/// The result at one period. The first three arrays have a value for each node of the region's grid.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct PhaseMap {
    /// In km/s.
    pub velocity: Vec<f32>,
    /// The posterior standard deviation, in km/s.
    pub error: Vec<f32>,
    /// Through a cell of the mesh.
    pub rays: Vec<f32>,
    pub fit: Fit,
    /// For each of the period's delays.
    pub residuals: Vec<Residual>,
    pub arrivals: Vec<Arrival>,
    pub tests: Vec<Recovery>,
}

/// The maps of all periods, from the shortest to the longest.
#[derive(Debug, Clone, PartialEq)]
pub struct Maps {
    pub grid: MapGrid,
    /// Whether each node lies within the outline of the stations.
    pub inside: Vec<bool>,
    /// Those that are used.
    pub stations: Vec<Station>,
    pub periods: Vec<PhaseMap>,
}

impl Maps {
    pub fn curves(&self) -> Curves {
        let stack = |of: fn(&PhaseMap) -> &Vec<f32>| self.periods.iter().flat_map(of).copied().collect();
        Curves {
            grid: self.grid.clone(),
            periods_s: self.periods.iter().map(|map| map.fit.period_s).collect(),
            velocity: stack(|map| &map.velocity),
            error: stack(|map| &map.error),
            rays: stack(|map| &map.rays),
        }
    }
}

/// All that the maps are made from.
#[derive(Clone, Copy)]
pub struct Study<'a> {
    pub survey: &'a Survey,
    pub region: &'a Region,
    pub settings: &'a Settings,
    /// The pattern of a free-shape test; none if empty.
    pub shapes: &'a [TestAnomaly],
}

impl Study<'_> {
    /// Puts finished maps together.
    pub fn collect(&self, mut periods: Vec<PhaseMap>) -> Maps {
        periods.sort_by(|a, b| a.fit.period_s.total_cmp(&b.fit.period_s));
        let used = self.survey.stations.iter().zip(&self.region.stations).filter(|(_, place)| place.is_some());
        let stations = used.map(|(station, _)| station.clone()).collect();
        Maps { grid: self.region.grid.clone(), inside: self.region.inside(), stations, periods }
    }

    /// Collective: maps the periods, and hands each round's outcomes to `finished` on every rank. While there are
    /// periods enough, each rank takes one; the rest are mapped one by one, with their events shared between the ranks.
    pub fn run(
        &self,
        world: &World,
        periods: &[&Period],
        mut finished: impl FnMut(Vec<(&Period, Result<PhaseMap>)>) -> Result<()>,
    ) -> Result<()> {
        let rounds = periods.chunks_exact(world.size());
        let rest = rounds.remainder();
        for round in rounds {
            let maps = world.map(round.len(), |index| self.map(&World::solo(), round[index]));
            finished(round.iter().copied().zip(maps).collect())?;
        }
        rest.iter().try_for_each(|&period| finished(vec![(period, self.map(world, period))]))
    }
}
