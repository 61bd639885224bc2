//! The job of `anatomo relocate`: double-difference relocation.

use std::path::PathBuf;

use serde_json::json;

use super::{Common, Results, four_picks};
use crate::catalog::Measurement;
use crate::cluster::World;
use crate::error::{Result, ensure};
use crate::formats::relocation::tables;
use crate::formats::table::{Fixed, push_line};
use crate::relocation::Start;
use crate::relocation::double::{self, Iteration, Outcome, Settings};
use crate::report::relocation as figures;
use crate::store::write_file;
use crate::workflow::config;
use crate::workflow::console::Console;
use crate::workflow::differences::{Differences, read_differences};

/// The study to relocate.
pub struct Job {
    pub common: Common,
    /// hypoDD's dt.cc, and its dt.ct in place of the pairs that are formed from the picks.
    pub differences: Vec<PathBuf>,
}

impl Job {
    pub fn run(self, world: &World, console: &Console) -> Result<()> {
        let settings = world.share_from_root(|| self.settings())?;
        let mut open = self.common.open_with(world, console, !self.differences.is_empty())?;
        if !world.any(open.study.earthquakes.iter().any(|earthquake| !earthquake.event.picks.is_empty())) {
            ensure!(open.study.model_given, "without picks no 1-D model can be found: give --model");
            ensure!(settings.start == Start::Files, "without picks no event can be located: leave out --start locate");
        }
        let Differences { pairs, left_out } = read_differences(world, &self.differences, &mut open.study)?;
        open.stopwatch.lap("reading");
        open.ensure_model(&settings.selection, &settings.location)?;
        let earthquakes = std::mem::take(&mut open.study.earthquakes);
        let progress = |stage, done, total| console.progress(stage, done, total);
        let Outcome { settings, model, events, shifts, history, counts, clusters, mut stopwatch } =
            double::relocate(world, &open.study.inputs, earthquakes, pairs, settings, &progress)?;
        tracing::info!("clusters: {}, the largest of {} events", clusters.len(), clusters.iter().max().unwrap_or(&0));

        let shifts = world.gather(shifts);
        let out = &self.common.out;
        let local = open.study.inputs.local;
        world.on_root(|| {
            write_file(&out.join("shifts.csv"), tables::shifts(&shifts, local))?;
            let moves: Vec<_> = shifts.iter().filter_map(|shift| Some([shift.start?, shift.end?])).collect();
            self.common.draw(out, || vec![("before_after", figures::before_and_after(&moves, local))])
        })?;
        stopwatch.lap("figures");
        let summary = json!({
            "differences": { "catalogue": counts[0], "correlation": counts[1], "left_out_of_files": left_out },
            "clusters": clusters,
            "iterations": history,
        });
        let results = Results {
            command: "relocate",
            config: config::to_text(&settings),
            model: &model,
            corrections: &open.study.inputs.network.corrections(),
            faults: &[],
            events,
            summary,
            stages: Some(&stopwatch),
        };
        open.write(out, results)?;
        console.print(world, || Ok(misfit_table(&history)))
    }

    /// The three limits on links are chosen together, so none is if the user has given one.
    fn settings(&self) -> Result<Settings> {
        let mut table = four_picks();
        config::overlay(&mut table, self.common.settings.table::<Settings>()?);
        let is_given = |key: &&str| table.get("pairs").is_some_and(|pairs| pairs.get(key).is_some());
        let has_limits = ["min_links", "neighbour_links"].iter().any(is_given);
        let mut settings: Settings = config::resolve(table)?;
        settings.cluster_links = settings.cluster_links.or(has_limits.then_some(double::USUAL_LINKS));
        settings.check().map(|()| settings)
    }
}

fn misfit_table(history: &[Iteration]) -> String {
    let mut text = String::from("iteration,stage,kind,differences,used,rms_s,weighted_rms_s\n");
    for step in history {
        for (kind, misfit) in Measurement::BOTH.into_iter().zip([step.catalogue, step.correlation]) {
            let Some(misfit) = misfit else { continue };
            let rms = Fixed(misfit.rms_s, 5);
            let weighted = Fixed(misfit.weighted_rms_s, 5);
            push_line!(
                text,
                "{},{},{},{},{},{rms},{weighted}",
                step.iteration,
                step.stage,
                kind.name(),
                misfit.total,
                misfit.used
            );
        }
    }
    text
}
