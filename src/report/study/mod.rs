//! Figures and tables of a run that located earthquakes: where they are, how well they are fitted, and the stations.

mod fit;
mod places;
mod tables;

use serde_json::Value;

use super::model::{ModelView, Overlays};
use super::page::Page;
use crate::catalog::Station;
use crate::locate::{EventSolution, Origin, PickSolution, PickStatus};
use crate::model::Profile;

/// A finished run of `invert`, `locate`, `min1d` or `relocate`.
pub struct Study {
    pub command: String,
    pub config: String,
    pub summary: Value,
    pub stations: Vec<Station>,
    /// The stations' final P and S corrections.
    pub corrections: Vec<[f64; 2]>,
    pub events: Vec<EventSolution>,
    /// The 1-D model at the start and at the end.
    pub profiles: [Profile; 2],
}

impl Study {
    /// The located events, and the stations that recorded them.
    pub fn overlays(&self) -> Overlays {
        let used = self.stations.iter().zip(self.picks_by_station()).filter(|(_, counts)| *counts != [0, 0]);
        Overlays {
            stations: used.map(|(station, _)| (station.position, station.name.clone())).collect(),
            events: self.origins().map(|origin| origin.position).collect(),
            ..Overlays::default()
        }
    }

    /// Adds the events, the fit and the stations to a report.
    pub fn describe(&self, page: &mut Page, scene: &ModelView) {
        let ModelView { model, overlays, settings, .. } = scene;
        page.section("Events").figure(&self.map(overlays, settings), "");
        page.figure(
            &self.errors(settings),
            "Errors are one standard deviation and leave out those of the velocity model.",
        );
        page.section("Fit").figure(&self.residuals(settings), "");
        if let Some(figure) = self.convergence(settings) {
            page.figure(&figure, "");
        }
        page.figure(&self.velocities(model, settings), "");
        page.section("Stations");
        if self.corrections.iter().any(|corrections| *corrections != [0.0; 2]) {
            page.figure(&self.station_corrections(overlays, settings), "");
        }
        self.station_table(page);
    }

    fn origins(&self) -> impl Iterator<Item = &Origin> {
        self.events.iter().filter_map(|event| event.origin.as_ref())
    }

    /// The picks that placed their events.
    fn fitted(&self) -> impl Iterator<Item = &PickSolution> {
        let picks = self.events.iter().flat_map(|event| &event.picks);
        picks.filter(|row| matches!(row.status, PickStatus::Used | PickStatus::HeldOut))
    }

    /// Each station's fitted P and S picks.
    fn picks_by_station(&self) -> Vec<[usize; 2]> {
        let mut counts = vec![[0; 2]; self.stations.len()];
        for row in self.fitted().filter(|row| (row.pick.station as usize) < self.stations.len()) {
            counts[row.pick.station as usize][row.pick.phase.wave()] += 1;
        }
        counts
    }
}
