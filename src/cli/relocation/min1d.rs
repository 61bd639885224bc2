//! `anatomo min1d`: the minimum 1-D model of a study, and those of its sub-regions.

use std::path::{Path, PathBuf};

use serde_json::json;

use super::{Common, Job};
use crate::cli::console::Console;
use crate::cli::{config, study};
use crate::cluster::World;
use crate::error::{Error, InFile, Result, ensure};
use crate::formats;
use crate::formats::relocation::tables;
use crate::geo::{Polygon, Position};
use crate::locate::Quake;
use crate::model::Profile;
use crate::relocation::Start;
use crate::relocation::minimum::{self, Outcome, Settings, Shape};
use crate::report::figure::Figure;
use crate::report::relocation as figures;
use crate::store::write_file;

/// Invert for a minimum 1-D model: P and S velocities, station corrections and hypocentres
#[derive(clap::Args)]
#[command(after_help = "Example:\n  \
    mpirun -n 4 anatomo min1d --picks picks.csv --stations stations.csv --model start.csv --out min --ensemble 100")]
pub struct Arguments {
    #[command(flatten)]
    common: Common,
    /// The most updates of the model [default: 40]
    #[arg(long, value_name = "N")]
    iterations: Option<u32>,
    /// The station whose P correction stays fixed [default: one with many picks near the events]
    #[arg(long, value_name = "STATION")]
    reference: Option<String>,
    /// Where the events start [default: files]
    #[arg(long)]
    start: Option<Start>,
    /// Constant layers or linear gradients [default: as the starting model]
    #[arg(long)]
    shape: Option<Shape>,
    /// Let velocity fall with depth
    #[arg(long)]
    low_velocity: bool,
    /// Put the Moho at this depth below sea level
    #[arg(long, value_name = "KM")]
    moho_km: Option<f64>,
    /// Also invert from so many perturbed starting models, and keep the best
    #[arg(long, value_name = "N")]
    ensemble: Option<u32>,
    /// Also invert in each polygon of this file: GeoJSON, GMT segments, or CSV with region, longitude and latitude
    #[arg(long, value_name = "FILE")]
    regions: Option<PathBuf>,
    /// Other 1-D models, to be compared on the same picks
    #[arg(long, num_args = 1.., value_name = "FILE")]
    compare: Vec<PathBuf>,
    /// Move the hypocentres by 10 to 15 km and count how many return
    #[arg(long)]
    shift_test: bool,
    /// Decides the perturbations and the shifts [default: 1]
    #[arg(long)]
    seed: Option<u32>,
}

type Named<T> = Vec<(String, T)>;

impl Arguments {
    pub fn run(self, world: &World, console: &Console) -> Result<()> {
        let settings = self.common.settings(world, toml::Table::new(), self.flags(), Settings::check)?;

        let mut job = self.common.begin(world, console)?;
        let regions = job.polygons("regions", self.regions.as_deref())?;
        ensure_folder_names(&regions)?;
        let rivals: Named<Profile> = world.share_from_root(|| {
            let rival = |path: &PathBuf| {
                let profile = formats::read_profile(path)?;
                job.study.provenance.add_file("compare", path).map(|()| (path.display().to_string(), profile))
            };
            self.compare.iter().map(rival).collect()
        })?;
        job.ensure_model(&settings.selection, &settings.location)?;

        let quakes = std::mem::take(&mut job.study.quakes);
        let given = if regions.is_empty() { Vec::new() } else { quakes.clone() };
        let mut whole = invert(&mut job, quakes, settings.clone(), &rivals)?;
        let (mut parts, mut failure) = (Vec::new(), Ok(()));
        for polygon in regions {
            let name = polygon.name.clone();
            let quakes = minimum::events_within(world, &polygon, &given, &whole.events);
            tracing::info!("region {name}:");
            match quakes.and_then(|quakes| invert(&mut job, quakes, settings.for_region(), &rivals)) {
                Ok(outcome) => parts.push((name, outcome)),
                Err(error) => failure = failure.and(Err(Error::new(format!("region {name} has no model: {error}")))),
            }
        }
        for (name, outcome) in &mut parts {
            self.write(&mut job, &self.common.out.join("regions").join(name), outcome)?;
        }
        world.on_root(|| self.write_regions(&whole, &parts))?;
        self.write(&mut job, &self.common.out, &mut whole)?;
        console.print(world, || {
            let comparison =
                if rivals.is_empty() { String::new() } else { format!("\n{}", tables::comparison(&whole.comparison)) };
            Ok(tables::model(&whole) + &comparison)
        })?;
        failure
    }

    fn flags(&self) -> [(&'static str, Option<toml::Value>); 9] {
        [
            ("iterations", self.iterations.map(Into::into)),
            ("start", crate::cli::config::value(&self.start)),
            ("corrections.reference", self.reference.as_deref().map(Into::into)),
            ("layers.shape", crate::cli::config::value(&self.shape)),
            ("layers.low_velocity", self.low_velocity.then_some(true.into())),
            ("layers.moho_km", self.moho_km.map(Into::into)),
            ("ensemble.models", self.ensemble.map(Into::into)),
            ("shift_test.run", self.shift_test.then_some(true.into())),
            ("seed", self.seed.map(Into::into)),
        ]
    }

    /// Collective: writes one run folder, and takes the events out of the outcome for that.
    fn write(&self, job: &mut Job, folder: &Path, outcome: &mut Outcome) -> Result<()> {
        let (world, events) = (job.world, std::mem::take(&mut outcome.events));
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
            self.common.draw(folder, || drawings(job, outcome, &moves))
        })?;
        job.stopwatch.lap("figures");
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
        let config = config::to_text(&outcome.settings);
        let record = job.record(("min1d", &config), (&outcome.model, &outcome.corrections), summary, None);
        record.write(world, folder, events).map(|summary| study::log_counts(&summary))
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
fn invert(job: &mut Job, quakes: Vec<Quake>, settings: Settings, rivals: &Named<Profile>) -> Result<Outcome> {
    let progress = |stage, done, total| job.console.progress(stage, done, total);
    let outcome = minimum::invert(job.world, &job.study.inputs, quakes, settings, rivals, &progress)?;
    job.stopwatch.lap("inverting");
    let steps = &outcome.history.iterations;
    let (first, last) = (steps[0], steps[steps.len() - 1]);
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

fn drawings(job: &Job, outcome: &Outcome, moves: &[[Position; 2]]) -> Vec<(&'static str, Figure)> {
    let (inputs, reference) = (&job.study.inputs, outcome.settings.corrections.reference.as_deref());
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
