//! The job of `anatomo rf hk`: crustal thickness and Vp/Vs by H-kappa stacking.

use std::path::PathBuf;

use serde_json::json;

use super::{Choice, finish, printed, stations_json, summary};
use crate::cluster::World;
use crate::error::Result;
use crate::formats::receiver::LeftOut;
use crate::receiver::hk::{Settings, estimate};
use crate::report::receiver::Report;
use crate::stopwatch::Stopwatch;
use crate::store::Folder;
use crate::store::receiver::{csv, hk_row, write_surface};
use crate::workflow::config::Overrides;
use crate::workflow::console::Console;

const COLUMNS: [(&str, &str); 7] = [
    ("h_km", "Highest stack at H (km)"),
    ("h_low_km", "16%"),
    ("h_high_km", "84%"),
    ("kappa", "Vp/Vs"),
    ("kappa_error", "±"),
    ("agreement", "Bootstrap agreement"),
    ("receiver_functions", "Events"),
];

/// The receiver functions to stack.
pub struct Job {
    /// A folder that `rf compute` wrote, or any folder tree of receiver functions in SAC.
    pub folder: PathBuf,
    pub choice: Choice,
    /// A new or empty folder for the Moho table, the figures and the report.
    pub out: Option<PathBuf>,
    pub settings: Overrides,
    /// Print JSON in place of CSV.
    pub json: bool,
}

impl Job {
    pub fn run(self, world: &World, console: &Console) -> Result<()> {
        let mut stopwatch = Stopwatch::start();
        let settings = world.share_from_root(|| {
            let settings: Settings = self.settings.resolve()?;
            settings.check().map(|()| settings)
        })?;
        let folder = world.on_root(|| self.out.as_deref().map(Folder::create).transpose())?.flatten();
        let mut left_out = LeftOut::new();
        let sites = world.share_from_root(|| {
            let found = self.choice.read(&self.folder)?;
            left_out = found.left_out;
            Ok(found.sites)
        })?;
        stopwatch.lap("reading");

        let mut found = Vec::new();
        for site in &sites {
            let estimate = estimate(world, site, &settings)?;
            estimate.doubt.iter().for_each(|doubt| tracing::warn!("{}: {doubt}", site.name));
            found.push((site, estimate));
            console.progress("stacking", found.len(), sites.len());
        }
        stopwatch.lap("stacking");
        let rows: Vec<_> = found.iter().map(|(site, estimate)| hk_row(site, estimate, &settings)).collect();
        let mut summary = summary(world, console, "rf hk", &stopwatch);
        console.print(world, || {
            if let Some(folder) = &folder {
                let mut report = Report::new("H-kappa stacking", &console.warnings());
                report.moho(
                    &found.iter().map(|(site, estimate)| estimate.moho(site)).collect::<Vec<_>>(),
                    &rows,
                    &COLUMNS,
                );
                for (site, estimate) in &found {
                    write_surface(folder, &site.name, estimate, &settings)?;
                    report.hk(site, estimate, &settings);
                }
                folder.write("moho.csv", csv(&rows))?;
                summary.extend(stations_json(&rows));
                summary.insert("left_out".into(), json!(left_out));
                finish(folder, &settings, report, summary)?;
            }
            Ok(printed(&rows, self.json))
        })
    }
}
