//! A study in words and numbers: its summary, warnings, stations and settings.

use super::Study;
use crate::catalog::Wave;
use crate::locate::{PickStatus, Status};
use crate::report::figure::number;
use crate::report::page::Page;
use crate::stats::median;

/// Losing more than this share of the events or picks is worth a warning.
const NOTABLE_LOSS: f64 = 0.1;

impl Study {
    pub fn facts(&self) -> Vec<(String, String)> {
        let used = self.picks_by_station().iter().filter(|counts| **counts != [0, 0]).count();
        let mut facts = vec![
            ("Command".to_owned(), self.command.clone()),
            ("Events located".into(), format!("{} of {}", self.origins().count(), self.events.len())),
            ("Stations used".into(), format!("{used} of {}", self.stations.len())),
        ];
        for wave in Wave::BOTH {
            let fitted = || self.fitted().filter(|row| row.pick.phase.wave() == wave);
            let all = self.events.iter().flat_map(|event| &event.picks).filter(|row| row.pick.phase.wave() == wave);
            facts.push((format!("{} picks fitted", wave.name()), format!("{} of {}", fitted().count(), all.count())));
            let before = median(fitted().map(|row| row.first_residual_s.abs().into()));
            if let Some((before, after)) = before.zip(median(fitted().map(|row| row.residual_s.abs().into()))) {
                facts.push((format!("Median {} residual", wave.name()), format!("{before:.3} → {after:.3} s")));
            }
        }
        let last = self.summary["iterations"].as_array().and_then(|steps| steps.last()?["iteration"].as_u64());
        facts.extend(last.map(|count| ("Iterations".into(), count.to_string())));
        facts
    }

    /// The run's own warnings, and what its results give cause for.
    pub fn warnings(&self) -> Vec<String> {
        let stored = self.summary["warnings"].as_array().into_iter().flatten();
        let mut warnings: Vec<String> = stored.filter_map(|warning| warning.as_str().map(String::from)).collect();
        let picks = || self.events.iter().flat_map(|event| &event.picks);
        let located = self.origins().count();
        let events = self.events.len();
        for (count, of, what) in [
            (events - located, events, "events were not located"),
            (picks().filter(|row| row.status == PickStatus::Outlier).count(), picks().count(), "picks are outliers"),
            (self.origins().filter(|o| o.depth_at_limit).count(), located, "located events lie at a limit of depth"),
            (self.origins().filter(|o| o.gap_deg > 180.0).count(), located, "located events have a gap above 180°"),
        ] {
            if count as f64 > NOTABLE_LOSS * of as f64 {
                warnings.push(format!("{count} of {of} {what}."));
            }
        }
        warnings
    }

    /// Adds what became of every event and pick, the settings and the whole summary.
    pub fn account(&self, page: &mut Page) {
        let events =
            Status::ALL.map(|status| (status.name(), self.events.iter().filter(|e| e.status == status).count()));
        let mut picks = PickStatus::ALL.map(|status| (status.name(), [0; 2]));
        for row in self.events.iter().flat_map(|event| &event.picks) {
            picks[row.status as usize].1[row.pick.phase.wave()] += 1;
        }
        let words = |name: &str| name.replace('_', " ");
        let events =
            events.into_iter().filter(|row| row.1 > 0).map(|(name, count)| vec![words(name), count.to_string()]);
        let picks = picks.into_iter().filter(|row| row.1 != [0; 2]);
        page.section("Run").table(&["Events", "Count"], events);
        page.table(&["Picks", "P", "S"], picks.map(|(name, [p, s])| vec![words(name), p.to_string(), s.to_string()]));
        page.listing("Settings (config.toml)", &self.config).listing("summary.json", &format!("{:#}", self.summary));
    }

    pub(super) fn station_table(&self, page: &mut Page) {
        let header = [
            "Station",
            "Latitude",
            "Longitude",
            "Elevation (m)",
            "P picks",
            "S picks",
            "P correction (s)",
            "S correction (s)",
        ];
        let rows = self.stations.iter().zip(self.picks_by_station()).zip(&self.corrections);
        let row = |((station, counts), corrections): ((&crate::catalog::Station, [usize; 2]), &[f64; 2])| {
            let place = [number(station.position.latitude, 4), number(station.position.longitude, 4)];
            let cells = [station.name.clone()].into_iter().chain(place).chain([number(station.elevation_m(), 0)]);
            cells.chain(counts.map(|count| count.to_string())).chain(corrections.map(|s| number(s, 3))).collect()
        };
        page.table(&header, rows.map(row));
    }
}
