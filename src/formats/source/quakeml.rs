//! Moment tensor solutions as records for the QuakeML writer.

use crate::formats::quakeml::write::{Event, Magnitude, Origin, TensorSolution, document};
use crate::source::{Mode, Summary};
use crate::stats::rounded;

const CATALOGUE_ID: &str = "smi:local/anatomo";

/// Each event has the hypocentre that it came with, and the centroid, which is preferred.
pub fn quakeml(solutions: &[Summary]) -> String {
    document(CATALOGUE_ID, solutions.iter().map(record))
}

fn record(solution: &Summary) -> Event {
    let Summary { event, centroid, .. } = solution;
    let origin = |id, kind, time, position| Origin { id, kind: Some(kind), time, position, fit: None };
    Event {
        id: format!("{CATALOGUE_ID}/{}", event.label()),
        name: event.name.clone(),
        origins: vec![
            origin("hypocentre", "hypocenter", event.time, event.position),
            origin("centroid", "centroid", event.time.plus(centroid.time_s), centroid.position),
        ],
        magnitude: Some(Magnitude { id: "mw", value: rounded(centroid.tensor.mw(), 2), scale: Some("Mw") }),
        picks: Vec::new(),
        moment_tensor: Some(TensorSolution {
            tensor: centroid.tensor,
            inversion_type: match solution.mode {
                Mode::Full => "general",
                Mode::Deviatoric | Mode::Auto => "zero trace",
                Mode::Dc => "double couple",
            },
            variance_reduction_percent: solution.variance_reduction,
            stations: solution.stations,
            gap_deg: solution.gap_deg,
        }),
    }
}
