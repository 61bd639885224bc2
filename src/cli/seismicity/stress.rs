//! `anatomo stress`: the stress that explains a set of focal mechanisms.

use std::path::PathBuf;

use serde_json::json;
use toml::Value;

use super::{Output, json_text, source, summary_file};
use crate::cli::config::{self, ConfigArguments};
use crate::cli::console::Console;
use crate::cluster::World;
use crate::error::{Result, bail};
use crate::formats::read_polygons;
use crate::formats::seismicity::{fit_records, read_mechanisms, stress_json, stress_records, stress_text};
use crate::formats::text::Spelling;
use crate::report::seismicity::stress_report;
use crate::seismicity::stress::{self, Settings};

/// Invert focal mechanisms for the directions and ratio of the principal stresses
#[derive(clap::Args)]
#[command(after_help = "Example:\n  anatomo stress mechanisms.csv --grid-deg 1 --radius-km 100 --out stress")]
pub struct Arguments {
    /// Tables with strike, dip and rake or mrr to mtp; ndk, GMT meca or QuakeML
    #[arg(value_name = "FILE", required = true)]
    files: Vec<PathBuf>,
    /// Also invert in each polygon of this file: GeoJSON, GMT segments, or CSV with region, longitude and latitude
    #[arg(long, value_name = "FILE")]
    regions: Option<PathBuf>,
    /// Also invert in each cell of a grid with this spacing
    #[arg(long, value_name = "DEGREES")]
    grid_deg: Option<f64>,
    /// A grid node takes the mechanisms this near, instead of those in its cell
    #[arg(long, value_name = "KM")]
    radius_km: Option<f64>,
    /// Resamples for the confidence limits; 0 for none [default: 1000]
    #[arg(long, value_name = "N")]
    bootstrap: Option<u32>,
    /// The friction by which fault planes are chosen [default: searched for]
    #[arg(long, value_name = "MU")]
    friction: Option<f64>,
    /// The seed of the bootstrap [default: 1]
    #[arg(long, value_name = "N")]
    seed: Option<u32>,
    #[command(flatten)]
    output: Output,
    #[command(flatten)]
    config: ConfigArguments,
    #[command(flatten)]
    spelling: Spelling,
}

impl Arguments {
    pub fn run(self, world: &World, console: &Console) -> Result<()> {
        let settings = world.share_from_root(|| self.settings())?;
        let folder = world.on_root(|| self.output.claim())?.flatten();
        let (mechanisms, polygons) = world.share_from_root(|| {
            let polygons = self
                .regions
                .as_ref()
                .map(|path| read_polygons(path, &self.spelling, None, |number| number.to_string()))
                .transpose()?;
            Ok((read_mechanisms(&self.files, &self.spelling)?, polygons.unwrap_or_default()))
        })?;
        if let Some(one) = mechanisms.iter().find(|one| !one.has_planes()) {
            bail!("mechanism {} has no double couple, and so no nodal planes: remove it", one.name);
        }
        let planes: Vec<_> = mechanisms.iter().map(|one| one.plane).collect();
        let inversion = stress::invert(world, &planes, &settings)?;
        let zones = stress::invert_zones(world, &mechanisms, &polygons, &settings)?;
        console.print(world, || {
            inversion.doubts(&settings).iter().for_each(|doubt| tracing::warn!("{doubt}"));
            let failed: Vec<_> =
                zones.iter().filter_map(|zone| Some((&zone.name, zone.inversion.as_ref().err()?))).collect();
            if let Some((name, reason)) = failed.first() {
                tracing::warn!(
                    "{} of {} regions have no stress; the first is `{name}`: {reason}",
                    failed.len(),
                    zones.len()
                );
            }
            let mut summary = stress_json(&inversion, &zones, settings.confidence_percent);
            summary.insert("warnings".into(), json!(console.warnings()));
            if let Some(folder) = &folder {
                let (config, inputs) = (config::to_text(&settings), (&self.files[..], self.regions.as_ref()));
                folder.write("summary.json", summary_file("stress", summary.clone(), inputs, &self.spelling)?)?;
                folder.write("config.toml", &config)?;
                folder.write("stress.csv", stress_records(&inversion, &zones).csv())?;
                folder.write("mechanisms.csv", fit_records(&mechanisms, &inversion).csv())?;
                let (data, results) = ((&mechanisms[..], &polygons[..]), (&inversion, &zones[..]));
                let mut report = stress_report(&source(&self.files), &console.warnings(), data, results, &settings);
                report.page.listing("Settings", &config);
                self.output.write_report(folder, &report)?;
            }
            Ok(if self.output.json { json_text(summary) } else { stress_text(&inversion, &zones) })
        })
    }

    fn settings(&self) -> Result<Settings> {
        let settings: Settings = config::resolve(self.config.given::<Settings>([
            ("grid_deg", self.grid_deg.map(Value::from)),
            ("radius_km", self.radius_km.map(Value::from)),
            ("bootstrap", self.bootstrap.map(Value::from)),
            ("friction", self.friction.map(Value::from)),
            ("seed", self.seed.map(Value::from)),
        ])?)?;
        settings.check().map(|()| settings)
    }
}
