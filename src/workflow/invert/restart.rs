//! Finds the checkpoint from which an inversion goes on, and makes sure that it belongs to the same study.

use std::path::Path;

use serde::{Deserialize, Serialize};
use toml::Table;

use crate::cluster::World;
use crate::error::{Result, ensure};
use crate::model::{Profile, Relief};
use crate::store::{Checkpoint, Checkpoints, Provenance};
use crate::tomography::{Settings, State};
use crate::workflow::config;
use crate::workflow::study::Loaded;

/// The part of a checkpoint that every rank needs.
#[derive(Serialize, Deserialize)]
pub struct Restart {
    pub settings: Settings,
    /// The profile and the surfaces that the run started from.
    pub profile: Profile,
    pub relief: Option<Relief>,
    pub state: State,
}

impl Restart {
    /// Collective: the latest whole checkpoint in the folder `out`, or `None` if the run starts afresh. If there is one,
    /// the study's events get their statuses and hypocentres from it. `given` holds the user's settings on the root.
    pub fn find(
        world: &World,
        out: &Path,
        checkpoints: &Checkpoints,
        given: Table,
        study: &mut Loaded,
    ) -> Result<Option<Self>> {
        let event_count = world.count(study.earthquakes.len());
        let mut event_states = Vec::new();
        let restart = world.share_from_root(|| {
            let Some(checkpoint) = checkpoints.latest()? else {
                ensure!(
                    checkpoints.are_alone(),
                    "the output folder {} is not empty and has no whole checkpoint: choose another",
                    out.display()
                );
                checkpoints.discard_from(0);
                return Ok(None);
            };
            let settings = settings_to_resume(out, &checkpoint, given, &study.provenance, event_count)?;
            checkpoints.discard_from(checkpoint.state.history.len() + 1);
            event_states = checkpoint.events;
            Ok(Some(Self { settings, profile: checkpoint.profile, relief: checkpoint.relief, state: checkpoint.state }))
        })?;
        if restart.is_some() {
            let own = world.scatter(event_states, study.earthquakes.len());
            study.earthquakes.iter_mut().zip(own).for_each(|(earthquake, state)| state.restore(earthquake));
        }
        Ok(restart)
    }
}

/// The checkpoint's settings with the `given` ones on top. It is an error if the input files have changed, or any setting
/// other than the number of iterations and those of the checkpoints themselves.
fn settings_to_resume(
    out: &Path,
    checkpoint: &Checkpoint,
    given: Table,
    provenance: &Provenance,
    event_count: usize,
) -> Result<Settings> {
    let stored = config::parse::<Settings>(&checkpoint.config)?.upgraded();
    let mut table: Table = config::parse(&config::to_text(&stored))?;
    config::overlay(&mut table, given);
    let settings: Settings = config::resolve(table)?;
    let allowed = Settings {
        iterations: settings.iterations,
        max_iterations: settings.max_iterations,
        checkpoints: settings.checkpoints.clone(),
        ..stored
    };

    let mut changes = provenance.differences(&checkpoint.provenance);
    changes.extend(config::differences(&settings, &allowed));
    if changes.is_empty() && checkpoint.events.len() != event_count {
        changes.push(format!("there are {event_count} events but were {}", checkpoint.events.len()));
    }
    let out = out.display();
    ensure!(
        changes.is_empty(),
        "cannot resume {out}: {}. Restore that, or start in another folder",
        changes.join("; ")
    );
    let done = checkpoint.state.history.len();
    ensure!(
        settings.iterations.is_none_or(|asked| done <= asked),
        "{out} has done {done} iterations already: ask for at least as many"
    );
    Ok(settings)
}
