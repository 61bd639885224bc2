//! What `anatomo mt invert` writes and says.

use std::path::Path;

use crate::error::{InFile, Result};
use crate::formats::source::{
    correlation_csv, meca, mechanisms_csv, quakeml, solution_json, traces_csv, waveforms_csv,
};
use crate::formats::table::{Name, push_line};
use crate::report::source::{Report, catalogue_report, event_report};
use crate::source::{Settings, Solution, Summary};
use crate::store::write_file;
use crate::workflow::config;

pub fn log(solution: &Solution) {
    let name = &solution.event.name;
    let data = &solution.data;
    let centroid = &solution.centroid;
    for (channel, reason) in data.left_out().iter().filter(|(_, reason)| reason != crate::source::NOT_CHOSEN) {
        tracing::info!("  {channel} is left out: {reason}");
    }
    tracing::info!(
        "event {name}: Mw {:.2} at {} km, variance reduction {:.0}% on {} stations",
        centroid.tensor.mw(),
        centroid.position.depth_km,
        solution.variance_reduction(),
        data.used_sites().len()
    );
    // An isotropic part that is kept is among the warnings.
    if let Some(test) = solution.isotropic.filter(|test| !test.keeps()) {
        tracing::info!("event {name}: {}", test.verdict());
    }
    solution.warnings.iter().for_each(|warning| tracing::warn!("event {name}: {warning}"));
}

pub fn write_event(folder: &Path, solution: &Solution) -> Result<()> {
    let config = config::to_text(&solution.settings);
    write_shared(folder, &config, &[solution.summary()], &event_report(solution, &config))?;
    write_file(&folder.join("traces.csv"), traces_csv(solution))?;
    write_file(&folder.join("waveforms.csv"), waveforms_csv(solution))?;
    write_file(&folder.join("correlation.csv"), correlation_csv(solution))?;
    write_file(&folder.join("solution.json"), format!("{:#}\n", serde_json::Value::from(solution_json(solution))))
}

/// `statuses` has each event's name, whether it is solved, and its warnings or the reason why not.
pub fn write_catalogue(folder: &Path, settings: &Settings, solved: &[Summary], statuses: &[[String; 3]]) -> Result<()> {
    let config = config::to_text(settings);
    let mut table = String::from("event,status,note\n");
    statuses.iter().for_each(|[name, status, note]| push_line!(table, "{},{status},{}", Name(name), Name(note)));
    write_shared(folder, &config, solved, &catalogue_report(solved, statuses, &config))?;
    write_file(&folder.join("events.csv"), table)
}

fn write_shared(folder: &Path, config: &str, solved: &[Summary], report: &Report) -> Result<()> {
    let figures = folder.join("figures");
    std::fs::create_dir_all(&figures).in_file(&figures)?;
    report
        .figures
        .iter()
        .try_for_each(|(name, figure)| write_file(&figures.join(format!("{name}.svg")), figure.svg()))?;
    write_file(&folder.join("config.toml"), config)?;
    write_file(&folder.join("mechanisms.csv"), mechanisms_csv(solved))?;
    write_file(&folder.join("mechanisms.xml"), quakeml(solved))?;
    write_file(&folder.join("mechanisms.meca"), meca(solved))?;
    write_file(&folder.join("report.html"), report.page.html())
}
