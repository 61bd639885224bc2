//! `anatomo rf hk`: crustal thickness and Vp/Vs by H-kappa stacking.

use std::path::PathBuf;

use toml::Value;

use super::{Choice, finish, printed, stations_json, summary};
use crate::cli::config::{self, ConfigArguments};
use crate::cli::console::Console;
use crate::cluster::World;
use crate::error::Result;
use crate::receiver::hk::{Settings, estimate};
use crate::report::receiver::Report;
use crate::stopwatch::Stopwatch;
use crate::store::Folder;
use crate::store::receiver::{csv, hk_row, write_surface};

const COLUMNS: [(&str, &str); 7] = [
    ("h_km", "Highest stack at H (km)"),
    ("h_low_km", "16%"),
    ("h_high_km", "84%"),
    ("kappa", "Vp/Vs"),
    ("kappa_error", "±"),
    ("agreement", "Bootstrap agreement"),
    ("receiver_functions", "Events"),
];

/// Find crustal thickness and Vp/Vs under each station by H-kappa stacking
#[derive(clap::Args)]
#[group(skip)]
#[command(after_help = "Example:\n  anatomo rf hk rf --vp 6.3 --out moho")]
pub struct Arguments {
    /// A folder that `rf compute` wrote, or any folder tree of receiver functions in SAC
    #[arg(value_name = "DIR")]
    folder: PathBuf,
    /// The crust's mean P velocity in km/s [default: 6.3]
    #[arg(long, value_name = "V")]
    vp: Option<f64>,
    #[command(flatten)]
    choice: Choice,
    /// A new or empty folder for the Moho table, the figures and the report
    #[arg(long, value_name = "DIR")]
    out: Option<PathBuf>,
    #[command(flatten)]
    config: ConfigArguments,
    /// Decides the bootstrap's draws [default: 1]
    #[arg(long, value_name = "N")]
    seed: Option<u32>,
    /// Print JSON in place of CSV
    #[arg(long)]
    json: bool,
}

impl Arguments {
    pub fn run(self, world: &World, console: &Console) -> Result<()> {
        let mut stopwatch = Stopwatch::start();
        let settings = world.share_from_root(|| {
            let flags = [("vp", self.vp.map(Value::from)), ("seed", self.seed.map(Value::from))];
            let settings: Settings = config::resolve(self.config.given::<Settings>(flags)?)?;
            settings.check().map(|()| settings)
        })?;
        let folder = world.on_root(|| self.out.as_deref().map(Folder::create).transpose())?.flatten();
        let sites = world.share_from_root(|| Ok(self.choice.read(&self.folder)?.sites))?;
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
                finish(folder, &settings, report, summary)?;
            }
            Ok(printed(&rows, self.json))
        })
    }
}
