//! `anatomo locate`: a whole catalogue in a fixed model.

use serde_json::json;

use super::{Common, four_picks};
use crate::cli::console::Console;
use crate::cli::{config, study};
use crate::cluster::World;
use crate::error::Result;
use crate::formats::table::{Fixed, push_line};
use crate::locate::Misfit;
use crate::relocation::{LocateSettings, Located, locate_catalogue};
use crate::report::relocation as figures;

/// Locate every event in a fixed 1-D or 3-D model, with error ellipsoids
#[derive(clap::Args)]
#[command(after_help = "Example, with the model and station corrections of a min1d run:\n  \
    anatomo locate --picks picks.csv --stations min/stations.csv --model min/model.csv --out located")]
pub struct Arguments {
    #[command(flatten)]
    common: Common,
}

impl Arguments {
    pub fn run(self, world: &World, console: &Console) -> Result<()> {
        let mut settings = self.common.settings(world, four_picks(), [], LocateSettings::check)?;
        let mut job = self.common.begin(world, console)?;
        job.ensure_model(&settings.selection, &settings.location)?;
        let (quakes, progress) =
            (std::mem::take(&mut job.study.quakes), |stage, done, total| console.progress(stage, done, total));
        let Located { model, events, noise, misfit } =
            locate_catalogue(world, &job.study.inputs, quakes, &mut settings, &progress)?;
        job.stopwatch.lap("locating");

        let (network, out) = (&job.study.inputs.network, &self.common.out);
        let places = world.gather(events.iter().filter_map(|event| Some(event.origin?.position)).collect());
        world.on_root(|| {
            self.common.draw(out, || vec![("locations", figures::locations(&places, &job.study.inputs))])
        })?;
        job.stopwatch.lap("figures");
        let (config, corrections) = (config::to_text(&settings), network.corrections());
        let record =
            job.record(("locate", &config), (&model, &corrections), json!({ "misfit": misfit, "noise": noise }), None);
        study::log_counts(&record.write(world, out, events)?);
        console.print(world, || Ok(misfit_table(&misfit)))
    }
}

fn misfit_table(misfit: &Misfit) -> String {
    let mut text = String::from("phase,events,picks,median_abs_s,rms_s\n");
    for (name, wave) in [("P", misfit.p), ("S", misfit.s)].into_iter().filter_map(|(name, wave)| Some((name, wave?))) {
        push_line!(
            text,
            "{name},{},{},{},{}",
            misfit.events,
            wave.picks,
            Fixed(wave.median_abs_s, 4),
            Fixed(wave.rms_s, 4)
        );
    }
    text
}
