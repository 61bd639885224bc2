//! What `invert` does before its first locations: it fixes the shots and settles the 1-D model.

use std::collections::HashMap;
use std::path::Path;

use crate::cluster::World;
use crate::error::{Result, ensure};
use crate::formats::{self, ReadOptions};
use crate::locate::{Status, allow_sources_above_sensors};
use crate::tomography::{Settings, has_found_start, settle_start};
use crate::workflow::study::Loaded;

/// Collective: fixes the events that the file names at the file's positions and origin times.
pub fn fix_shots(world: &World, path: &Path, reading: &ReadOptions, study: &mut Loaded) -> Result<()> {
    let shots = world.share_from_root(|| {
        study.provenance.add_file("shots", path)?;
        formats::read_catalog(&[path.to_owned()], reading)
    })?;
    let named: HashMap<_, _> = shots.iter().enumerate().map(|(place, shot)| (&shot.name, place)).collect();
    let mut found = vec![0u64; shots.len()];
    for earthquake in &mut study.earthquakes {
        if let Some(&place) = named.get(&earthquake.event.name) {
            let shot = &shots[place];
            let fired = shot.reference.filter(|_| shot.has_origin_time);
            let time_s = match earthquake.event.reference {
                Some(reference) => {
                    fired.map(|fired| fired.since(reference)).or(earthquake.event.has_origin_time.then_some(0.0))
                }
                None => Some(0.0),
            };
            found[place] += u64::from(time_s.is_some() && shot.position.is_some());
            earthquake.status = Status::Shot;
            earthquake.event.position = shot.position;
            earthquake.hypocentre.time_s = time_s.unwrap_or(0.0);
        }
    }
    world.sum(&mut found);
    for (shot, found) in shots.iter().zip(found) {
        ensure!(
            found > 0,
            "{}: shot {} needs a position, a time, and picks under that name",
            path.display(),
            shot.name
        );
    }
    Ok(())
}

/// Collective: gives the study the model to start from, and notes in the settings what was done.
pub fn settle_model(world: &World, study: &mut Loaded, settings: &mut Settings) -> Result<()> {
    // Without a model, a Moho is all that can have been given.
    let given = match study.model_given {
        true => study.inputs.profile.table(),
        false => study.moho_km.map(|km| [km, 0.0, 0.0]).into_iter().collect(),
    };
    if !study.model_given {
        settings.start.optimise = Some(true);
        if !has_found_start(settings, &given) {
            study.find_profile(world, &settings.selection, &settings.location)?;
        }
    }
    allow_sources_above_sensors(world, &study.inputs, &study.earthquakes, &settings.selection, &mut settings.location);
    settle_start(world, &mut study.inputs, &study.earthquakes, settings, given)?;
    if let Some(moho_km) = study.inputs.relief.as_ref().and_then(|relief| relief.levels.moho_km) {
        let fate = if settings.surfaces.moho_prior().is_some() { "is solved for" } else { "is held" };
        tracing::info!("the Moho starts at a mean depth of {moho_km:.1} km and {fate}");
    }
    Ok(())
}
