//! Arrival times of earthquakes and shots: one row, and one ray, for each pick.

use super::{Data, DataTerm, Ray};
use crate::locate::{Earthquake, Observation, Status, StudyArea};
use crate::model::Mesh;
use crate::solve::LocalColumns;
use crate::tomography::joint::DataRows;

/// A damping that holds an unknown at zero.
const FIXED: f64 = 1e9;

pub fn inverted(earthquakes: &[Earthquake]) -> impl Iterator<Item = &Earthquake> {
    earthquakes.iter().filter(|earthquake| earthquake.status.is_inverted())
}

/// The picks that have rows, in row order, with their events.
pub fn picks_with_rows(earthquakes: &[Earthquake]) -> impl Iterator<Item = (&Earthquake, &Observation)> {
    inverted(earthquakes).flat_map(|earthquake| earthquake.used().map(move |observation| (earthquake, observation)))
}

pub struct Picks<'a> {
    pub earthquakes: &'a [Earthquake],
    pub area: &'a StudyArea,
    /// Of a source's move, per km.
    pub source_damping: f64,
}

/// How the inverted events follow a change of the residuals, each by its own picks, as in a relocation.
pub struct SourceFit<'a> {
    earthquakes: &'a [Earthquake],
    columns: LocalColumns,
}

impl SourceFit<'_> {
    /// The move of each inverted event that fits these residuals best, one for each row.
    pub fn steps(&self, residuals: &[f64]) -> Vec<[f64; 4]> {
        let rows = picks_with_rows(self.earthquakes).zip(residuals);
        self.columns.solve(&rows.map(|((_, pick), residual)| residual * pick.row_weight()).collect::<Vec<f64>>())
    }

    /// What is left of the residuals after those moves.
    pub fn left_of(&self, mut residuals: Vec<f64>) -> Vec<f64> {
        let events = inverted(self.earthquakes).zip(self.steps(&residuals));
        let picks = events.flat_map(|(earthquake, step)| earthquake.used().map(move |pick| (pick, step)));
        for ((pick, step), residual) in picks.zip(&mut residuals) {
            *residual -= pick.source_row().iter().zip(step).map(|(slope, step)| slope * step).sum::<f64>();
        }
        residuals
    }
}

impl<'a> Picks<'a> {
    pub fn source_fit(&self) -> SourceFit<'a> {
        SourceFit { earthquakes: self.earthquakes, columns: self.source_columns(|_, pick| pick.row_weight()) }
    }

    /// The rows of all events. Those of the events that are not kept have the weight zero.
    pub fn data_of(&self, is_kept: impl Fn(&Earthquake) -> bool) -> Data {
        let weight = |earthquake: &Earthquake, pick: &Observation| f64::from(is_kept(earthquake)) * pick.joint_weight();
        let rows = picks_with_rows(self.earthquakes);
        let (weights, residuals) = rows.map(|(earthquake, pick)| (weight(earthquake, pick), pick.residual_s)).unzip();
        Data { weights, residuals, sources: Some(self.source_columns(weight)) }
    }

    /// The four columns of each inverted event.
    fn source_columns(&self, weight: impl Fn(&Earthquake, &Observation) -> f64) -> LocalColumns {
        let Self { earthquakes, area, source_damping } = *self;
        let mut sources = LocalColumns::default();
        for earthquake in inverted(earthquakes) {
            let point = earthquake.hypocentre.point;
            let grounded = point.z <= area.ground.depths()[1] + 1e-6 && point.z <= area.ground.depth(point) + 1e-6;
            // A source that presses against the ground is held there loosely: it may belong deeper in the next model.
            let depth_damping = if grounded { 10.0 * source_damping } else { source_damping };
            let damping = if earthquake.status == Status::Shot {
                [FIXED; 4]
            } else {
                [source_damping, source_damping, depth_damping, 1e-3]
            };
            sources.push(earthquake.used().map(|pick| (pick.source_row(), weight(earthquake, pick))), damping);
        }
        sources
    }
}

impl DataTerm for Picks<'_> {
    fn data(&self) -> Data {
        self.data_of(|_| true)
    }

    fn assemble(&self, mesh: &Mesh, stations: usize, rows: &mut DataRows) {
        rows.assemble(mesh, self.earthquakes, stations);
    }

    fn visit_rays(&self, visit: &mut dyn FnMut(&[Ray])) {
        for (earthquake, pick) in picks_with_rows(self.earthquakes) {
            let path = earthquake.path(pick);
            visit(&[Ray { event: earthquake.number, wave: pick.wave, arrival: pick.arrival, path, sign: 1.0 }]);
        }
    }
}
