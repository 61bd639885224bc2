//! What `invert` does before its first locations: it fixes the shots and settles the 1-D model.

use std::collections::HashMap;
use std::path::Path;

use crate::cluster::World;
use crate::error::{InFile, Result, ensure};
use crate::formats::{self, ReadOptions};
use crate::locate::{Status, velocity_bias};
use crate::model::Profile;
use crate::relocation::minimum::{optimised_profile, starting_profile};
use crate::tomography::Settings;
use crate::workflow::study::Loaded;

/// A 1-D model is optimised, unless the settings forbid it, if the residuals show it to be off by more than this
/// fraction. The hypocentres have absorbed part of the error by then, so the true error is up to twice as large.
const TOLERATED_BIAS: f64 = 0.035;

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

/// Collective: replaces the study's 1-D model by a better one if it needs that, and notes in the settings what was done.
pub fn settle_profile(world: &World, study: &mut Loaded, settings: &mut Settings) -> Result<()> {
    let Loaded { inputs, earthquakes, model_given, .. } = study;
    let Settings { start, selection, location, .. } = settings;
    let given = if *model_given { inputs.profile.table() } else { Vec::new() };
    if start.optimise != Some(false)
        && start.given.as_ref() == Some(&given)
        && let Some(found) = &start.found
    {
        inputs.profile = Profile::from_table(found).in_file(Path::new("start.found"))?;
        return Ok(());
    }
    if !*model_given {
        tracing::info!("no --model: finding a 1-D model from the picks");
        inputs.profile =
            starting_profile(world, &inputs.network, inputs.topography.as_ref(), earthquakes, selection, location)?;
    } else {
        // Starting anomalies are relative to the given profile, so it has to stay.
        ensure!(
            inputs.volume.is_none() || start.optimise != Some(true),
            "a 3-D starting model cannot have its 1-D model optimised"
        );
        if start.optimise.is_none() && inputs.volume.is_none() {
            let [p, s] = velocity_bias(world, inputs, earthquakes, selection, location)?;
            tracing::info!("the picks ask for Vp {:+.1}% and Vs {:+.1}% of the 1-D model", 100.0 * p, 100.0 * s);
            start.optimise = Some(p.abs().max(s.abs()) > TOLERATED_BIAS);
            if start.optimise == Some(true) {
                tracing::warn!(
                    "the 1-D model is far off, so it is optimised first; `--set start.optimise=false` keeps it"
                );
            }
        }
        if !*start.optimise.get_or_insert(false) {
            start.given = None;
            start.found = None;
            return Ok(());
        }
        inputs.profile = optimised_profile(world, inputs, earthquakes, selection, location)?;
    }
    let rounded = inputs
        .profile
        .table()
        .into_iter()
        .map(|[depth, vp, vs]| [depth, (vp * 1e4).round() / 1e4, (vs * 1e4).round() / 1e4]);
    let found: Vec<[f64; 3]> = rounded.collect();
    tracing::info!("1-D model (depth, Vp, Vs): {found:?}");
    inputs.profile = Profile::from_table(&found)?;
    start.optimise = Some(true);
    start.given = Some(given);
    start.found = Some(found);
    Ok(())
}
