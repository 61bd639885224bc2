//! The job of `anatomo locate`: a whole catalogue in a fixed model.

use serde_json::json;

use super::{Common, Results, four_picks};
use crate::cluster::World;
use crate::error::Result;
use crate::formats::table::{Fixed, push_line};
use crate::locate::Misfit;
use crate::relocation::{LocateSettings, Located, locate_catalogue};
use crate::report::relocation as figures;
use crate::workflow::console::Console;
use crate::workflow::{config, summary};

/// The study to locate.
pub struct Job {
    pub common: Common,
}

impl Job {
    pub fn run(self, world: &World, console: &Console) -> Result<()> {
        let mut settings = self.common.settings(world, four_picks(), LocateSettings::check)?;
        let mut open = self.common.open(world, console)?;
        open.ensure_model(&settings.selection, &settings.location)?;
        let earthquakes = std::mem::take(&mut open.study.earthquakes);
        let progress = |stage, done, total| console.progress(stage, done, total);
        let Located { model, events, noise, misfit, faults, model_share } =
            locate_catalogue(world, &open.study.inputs, earthquakes, &mut settings, &progress)?;
        open.stopwatch.lap("locating");
        summary::warn_of_faults(&faults);

        let network = &open.study.inputs.network;
        let out = &self.common.out;
        let places = world.gather(events.iter().filter_map(|event| Some(event.origin?.position)).collect());
        world.on_root(|| {
            self.common.draw(out, || vec![("locations", figures::locations(&places, &open.study.inputs))])
        })?;
        open.stopwatch.lap("figures");
        let results = Results {
            command: "locate",
            config: config::to_text(&settings),
            model: &model,
            corrections: &network.corrections(),
            faults: &faults,
            events,
            summary: json!({ "misfit": misfit, "noise": noise, "model_share_of_errors": model_share }),
            stages: None,
        };
        open.write(out, results)?;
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
