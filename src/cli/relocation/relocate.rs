//! `anatomo relocate`: double-difference relocation.

use std::path::PathBuf;

use serde_json::json;

use super::{Common, four_picks};
use crate::catalog::Measurement;
use crate::cli::console::Console;
use crate::cli::differences::read_pairs;
use crate::cli::{config, study};
use crate::cluster::World;
use crate::error::Result;
use crate::formats::relocation::tables;
use crate::formats::table::{Fixed, push_line};
use crate::relocation::Start;
use crate::relocation::double::{self, Iteration, Outcome, Settings};
use crate::report::relocation as figures;
use crate::store::write_file;

/// Relocate events relative to each other by double differences of picks and of correlation times
#[derive(clap::Args)]
#[command(after_help = "Example:\n  \
    anatomo relocate --picks events.pha --stations station.dat --model model.csv --differences dt.cc --out relocated")]
pub struct Arguments {
    #[command(flatten)]
    common: Common,
    /// hypoDD's dt.cc, and its dt.ct in place of the pairs that are formed from the picks
    #[arg(long, visible_alias = "dt", num_args = 1.., value_name = "FILE")]
    differences: Vec<PathBuf>,
    /// Where the events start [default: files]
    #[arg(long)]
    start: Option<Start>,
    /// Bootstrap samples for the errors; 0 for none [default: 20]
    #[arg(long, value_name = "N")]
    bootstrap: Option<u32>,
    /// Decides the bootstrap samples [default: 1]
    #[arg(long)]
    seed: Option<u32>,
}

impl Arguments {
    pub fn run(self, world: &World, console: &Console) -> Result<()> {
        let flags = [
            ("start", crate::cli::config::value(&self.start)),
            ("bootstrap", self.bootstrap.map(Into::into)),
            ("seed", self.seed.map(Into::into)),
        ];
        let settings = self.common.settings(world, four_picks(), flags, Settings::check)?;
        let mut job = self.common.begin(world, console)?;
        let (pairs, dropped) = read_pairs(world, &self.differences, &mut job.study)?;
        job.stopwatch.lap("reading");
        job.ensure_model(&settings.selection, &settings.location)?;
        let (quakes, progress) =
            (std::mem::take(&mut job.study.quakes), |stage, done, total| console.progress(stage, done, total));
        let Outcome { settings, model, events, shifts, history, counts, clusters, mut stopwatch } =
            double::relocate(world, &job.study.inputs, (quakes, pairs), settings, &progress)?;
        tracing::info!("clusters: {}, the largest of {} events", clusters.len(), clusters.iter().max().unwrap_or(&0));

        let (shifts, out, local) = (world.gather(shifts), &self.common.out, job.study.inputs.local);
        world.on_root(|| {
            write_file(&out.join("shifts.csv"), tables::shifts(&shifts, local))?;
            let moves: Vec<_> = shifts.iter().filter_map(|shift| Some([shift.start?, shift.end?])).collect();
            self.common.draw(out, || vec![("before_after", figures::before_and_after(&moves, local))])
        })?;
        stopwatch.lap("figures");
        let summary = json!({
            "differences": { "catalogue": counts[0], "correlation": counts[1], "left_out_of_files": dropped },
            "clusters": clusters,
            "iterations": history,
        });
        let (config, corrections) = (config::to_text(&settings), job.study.inputs.network.corrections());
        let record = job.record(("relocate", &config), (&model, &corrections), summary, Some(&stopwatch));
        study::log_counts(&record.write(world, out, events)?);
        console.print(world, || Ok(misfit_table(&history)))
    }
}

fn misfit_table(history: &[Iteration]) -> String {
    let mut text = String::from("iteration,stage,kind,differences,used,rms_s,weighted_rms_s\n");
    for step in history {
        for (kind, misfit) in Measurement::BOTH.into_iter().zip([step.catalogue, step.correlation]) {
            let Some(misfit) = misfit else { continue };
            let (rms, weighted) = (Fixed(misfit.rms_s, 5), Fixed(misfit.weighted_rms_s, 5));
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
