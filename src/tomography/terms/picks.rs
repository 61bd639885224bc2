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

/// Held-out picks have rows of weight zero, so that the solution can be tested on them.
pub fn row_picks(earthquake: &Earthquake) -> impl Iterator<Item = &Observation> {
    earthquake.observations.iter().filter(|observation| observation.robust_weight > 0.0)
}

/// The picks that have rows, in row order, with their events.
pub fn picks_with_rows(earthquakes: &[Earthquake]) -> impl Iterator<Item = (&Earthquake, &Observation)> {
    inverted(earthquakes).flat_map(|earthquake| row_picks(earthquake).map(move |observation| (earthquake, observation)))
}

pub struct Picks<'a> {
    pub earthquakes: &'a [Earthquake],
    pub area: &'a StudyArea,
    /// Of a source's move, per km.
    pub source_damping: f64,
}

impl Picks<'_> {
    /// The four columns of each inverted event.
    pub fn source_columns(&self) -> LocalColumns {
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
            sources.push(
                row_picks(earthquake).map(|observation| (observation.source_row(), observation.row_weight())),
                damping,
            );
        }
        sources
    }
}

impl DataTerm for Picks<'_> {
    fn data(&self) -> Data {
        let (weights, residuals) =
            picks_with_rows(self.earthquakes).map(|(_, o)| (o.row_weight(), o.residual_s)).unzip();
        Data { weights, residuals, sources: Some(self.source_columns()) }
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
