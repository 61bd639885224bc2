//! The job of `anatomo stress`: the stress that explains a set of focal mechanisms.

use std::path::PathBuf;

use serde_json::json;

use super::{Output, json_text, source, summary_file};
use crate::cluster::World;
use crate::error::{Result, bail};
use crate::formats::read_polygons;
use crate::formats::seismicity::{fit_records, read_mechanisms, stress_json, stress_records, stress_text};
use crate::formats::text::TextOptions;
use crate::report::seismicity::stress_report;
use crate::seismicity::stress::{self, Settings};
use crate::workflow::config::Overrides;
use crate::workflow::config::{self};
use crate::workflow::console::Console;

/// The mechanisms to invert.
pub struct Job {
    /// Tables with strike, dip and rake or mrr to mtp; ndk, GMT meca or QuakeML.
    pub files: Vec<PathBuf>,
    /// Also invert in each polygon of this file: GeoJSON, GMT segments, or CSV with region, longitude and latitude.
    pub regions: Option<PathBuf>,
    pub output: Output,
    pub settings: Overrides,
    pub spelling: TextOptions,
}

impl Job {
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
                let config = config::to_text(&settings);
                folder.write(
                    "summary.json",
                    summary_file("stress", summary.clone(), &self.files, self.regions.as_ref(), &self.spelling)?,
                )?;
                folder.write("config.toml", &config)?;
                folder.write("stress.csv", stress_records(&inversion, &zones).csv())?;
                folder.write("mechanisms.csv", fit_records(&mechanisms, &inversion).csv())?;
                let mut report = stress_report(
                    &source(&self.files),
                    &console.warnings(),
                    &mechanisms,
                    &polygons,
                    &inversion,
                    &zones,
                    &settings,
                );
                report.page.listing("Settings", &config);
                self.output.write_report(folder, &report)?;
            }
            Ok(if self.output.json { json_text(summary) } else { stress_text(&inversion, &zones) })
        })
    }

    fn settings(&self) -> Result<Settings> {
        let settings: Settings = self.settings.resolve()?;
        settings.check().map(|()| settings)
    }
}
