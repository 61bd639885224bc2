//! The job of `anatomo min1d`: the minimum 1-D model of a study, and those of its sub-regions.

use std::path::{Path, PathBuf};

use serde_json::json;

use super::{Common, OpenStudy, Results};
use crate::catalog::Wave;
use crate::cluster::World;
use crate::error::{Error, InFile, Result, ensure};
use crate::formats;
use crate::formats::relocation::tables;
use crate::geo::{Polygon, Position};
use crate::locate::Earthquake;
use crate::model::Profile;
use crate::relocation::minimum::{self, Outcome, Settings};
use crate::report::figure::Figure;
use crate::report::relocation as figures;
use crate::store::write_file;
use crate::workflow::config;
use crate::workflow::console::Console;

/// The study to invert, and the models to compare with.
pub struct Job {
    pub common: Common,
    /// Also invert in each polygon of this file: GeoJSON, GMT segments, or CSV with region, longitude and latitude.
    pub regions: Option<PathBuf>,
    /// Other 1-D models, to be compared on the same picks.
    pub compare: Vec<PathBuf>,
}

type Named<T> = Vec<(String, T)>;

impl Job {
    pub fn run(self, world: &World, console: &Console) -> Result<()> {
        let settings = self.common.settings(world, toml::Table::new(), Settings::check)?;

        let mut open = self.common.open(world, console)?;
        let regions = open.polygons("regions", self.regions.as_deref())?;
        ensure_folder_names(&regions)?;
        let rivals: Named<Profile> = world.share_from_root(|| {
            let rival = |path: &PathBuf| {
                let profile = formats::read_profile(path)?;
                open.study.provenance.add_file("compare", path).map(|()| (path.display().to_string(), profile))
            };
            self.compare.iter().map(rival).collect()
        })?;
        open.ensure_model(&settings.selection, &settings.location)?;

        let earthquakes = std::mem::take(&mut open.study.earthquakes);
        let given = if regions.is_empty() { Vec::new() } else { earthquakes.clone() };
        let mut whole = invert(&mut open, earthquakes, settings.clone(), &rivals)?;
        let mut parts = Vec::new();
        let mut failure = Ok(());
        for polygon in regions {
            let name = polygon.name.clone();
            let earthquakes = minimum::events_within(world, &polygon, &given, &whole.events);
            tracing::info!("region {name}:");
            match earthquakes.and_then(|earthquakes| invert(&mut open, earthquakes, settings.for_region(), &rivals)) {
                Ok(outcome) => parts.push((name, outcome)),
                Err(error) => failure = failure.and(Err(Error::new(format!("region {name} has no model: {error}")))),
            }
        }
        for (name, outcome) in &mut parts {
            self.write(&mut open, &self.common.out.join("regions").join(name), outcome)?;
        }
        world.on_root(|| self.write_regions(&whole, &parts))?;
        self.write(&mut open, &self.common.out, &mut whole)?;
        console.print(world, || {
            let comparison =
                if rivals.is_empty() { String::new() } else { format!("\n{}", tables::comparison(&whole.comparison)) };
            Ok(tables::model(&whole) + &comparison)
        })?;
        failure
    }

    /// Collective: writes one run folder, and takes the events out of the outcome for that.
    fn write(&self, open: &mut OpenStudy, folder: &Path, outcome: &mut Outcome) -> Result<()> {
        let world = open.world;
        let events = std::mem::take(&mut outcome.events);
        let moves = world.gather(
            events
                .iter()
                .filter_map(|event| event.origin)
                .map(|origin| [origin.first_position, origin.position])
                .collect(),
        );
        world.on_root(|| {
            std::fs::create_dir_all(folder).in_file(folder)?;
            let tables = [
                ("model.csv", Some(tables::model(outcome))),
                ("ensemble.csv", outcome.ensemble.as_ref().map(tables::ensemble)),
                ("comparison.csv", (!outcome.comparison.is_empty()).then(|| tables::comparison(&outcome.comparison))),
                ("shift_test.csv", (!outcome.shift_tests.is_empty()).then(|| tables::shift_test(&outcome.shift_tests))),
            ];
            tables
                .into_iter()
                .try_for_each(|(name, text)| text.map_or(Ok(()), |text| write_file(&folder.join(name), text)))?;
            self.common.draw(folder, || drawings(open, outcome, &moves))
        })?;
        open.stopwatch.lap("figures");
        let ensemble = outcome.ensemble.as_ref().map(|ensemble| {
            json!({ "models": ensemble.members.len(), "accepted": ensemble.accepted().count(), "best": ensemble.best + 1 })
        });
        let summary = json!({
            "weighted_rms_s": outcome.history.iterations.last().map(|last| last.weighted_rms_s),
            "converged": outcome.history.converged,
            "reference_station": outcome.settings.corrections.reference,
            "iterations": outcome.history.iterations,
            "noise": outcome.noise,
            "ensemble": ensemble,
            "comparison": outcome.comparison,
            "shift_test": outcome.shift_tests,
        });
        let results = Results {
            command: "min1d",
            config: config::to_text(&outcome.settings),
            model: &outcome.model,
            corrections: &outcome.corrections,
            faults: &[],
            events,
            summary,
            stages: None,
        };
        open.write(folder, results)
    }

    fn write_regions(&self, whole: &Outcome, parts: &Named<Outcome>) -> Result<()> {
        if parts.is_empty() {
            return Ok(());
        }
        write_file(&self.common.out.join("regions.csv"), tables::regions(parts))?;
        let all =
            || [("All events", whole)].into_iter().chain(parts.iter().map(|(name, outcome)| (name.as_str(), outcome)));
        let models: Vec<_> = all().map(|(name, outcome)| (name, &outcome.model.profile)).collect();
        self.common.draw(&self.common.out, || {
            vec![("regions", figures::comparison("Sub-regions", &models, all().map(|part| part.1)))]
        })
    }
}

fn ensure_folder_names(regions: &[Polygon]) -> Result<()> {
    let mut taken = std::collections::HashSet::new();
    for Polygon { name, .. } in regions {
        let is_plain =
            name.starts_with(char::is_alphanumeric) && name.chars().all(|c| c.is_alphanumeric() || " ._-".contains(c));
        ensure!(
            is_plain && name.len() <= 100,
            "the region `{name}` cannot name a folder: use letters, digits, blanks and . _ -"
        );
        ensure!(taken.insert(name.to_lowercase()), "two regions are named `{name}`: give each a name of its own");
    }
    Ok(())
}

/// Collective: one inversion, with its log.
fn invert(
    open: &mut OpenStudy,
    earthquakes: Vec<Earthquake>,
    settings: Settings,
    rivals: &Named<Profile>,
) -> Result<Outcome> {
    let progress = |stage, done, total| open.console.progress(stage, done, total);
    let outcome = minimum::invert(open.world, &open.study.inputs, earthquakes, settings, rivals, &progress)?;
    open.stopwatch.lap("inverting");
    let steps = &outcome.history.iterations;
    let first = steps[0];
    let last = steps[steps.len() - 1];
    let reference = outcome.settings.corrections.reference.as_deref().unwrap_or("none");
    tracing::info!(
        "weighted RMS {:.4} s to {:.4} s in {} steps; reference station {reference}",
        first.weighted_rms_s,
        last.weighted_rms_s,
        last.iteration
    );
    if !outcome.history.converged {
        tracing::warn!(
            "the misfit was still falling after {} iterations: raise --iterations",
            outcome.settings.iterations
        );
    }
    let layers = outcome.layering.rows.iter().zip(&outcome.support);
    let ratios: Vec<f64> =
        layers.filter(|(_, support)| support.is_sampled(Wave::S)).map(|(row, _)| row.vp / row.vs).collect();
    if let Some(objection) = outcome.settings.rock.objection(&ratios, "the layers that S rays cross") {
        tracing::warn!("{objection}");
    }
    if let Some(ensemble) = &outcome.ensemble {
        tracing::info!(
            "ensemble: {} of {} results fit about as well as the best",
            ensemble.accepted().count(),
            ensemble.members.len()
        );
    }
    for test in &outcome.shift_tests {
        tracing::info!(
            "shift test, velocities {}: {} of {} events return",
            test.velocities,
            test.returned,
            test.events
        );
    }
    Ok(outcome)
}

fn drawings(open: &OpenStudy, outcome: &Outcome, moves: &[[Position; 2]]) -> Vec<(&'static str, Figure)> {
    let inputs = &open.study.inputs;
    let reference = outcome.settings.corrections.reference.as_deref();
    let mut all = vec![
        ("model", figures::model(outcome)),
        ("station_corrections", figures::corrections(inputs, &outcome.corrections, &outcome.station_picks, reference)),
        ("before_after", figures::before_and_after(moves, inputs.local)),
    ];
    all.extend(outcome.ensemble.as_ref().map(|ensemble| ("ensemble", figures::ensemble(outcome, ensemble))));
    let models: Vec<_> = outcome.comparison.iter().map(|model| (model.name.as_str(), &model.profile)).collect();
    all.extend(
        (!models.is_empty())
            .then(|| ("comparison", figures::comparison("Models compared", &models, [outcome].into_iter()))),
    );
    all.extend((!outcome.shift_tests.is_empty()).then(|| ("shift_test", figures::shift_test(&outcome.shift_tests))));
    all
}
