//! A quick test of whether a 1-D model is too fast or too slow as a whole.

use super::{Earthquake, Inputs, LocationSettings, Locator, Noise, Selection, Status, StudyArea, first_locations};
use crate::cluster::World;
use crate::error::Result;
use crate::solve::{CsrBuilder, Equations, Limits, LocalColumns, System, lsqr};

const SAMPLE_PICKS: usize = 5000;
/// With fewer events than this, the residuals reflect their own paths more than the model as a whole.
const FEWEST_EVENTS: usize = 30;

/// Collective: the relative change of all Vp and of all Vs that would fit a sample of the events best, to first order.
/// It is zero if there are too few to tell. The events have not been located yet.
pub fn velocity_bias(
    world: &World,
    inputs: &Inputs,
    earthquakes: &[Earthquake],
    selection: &Selection,
    location: &LocationSettings,
) -> Result<[f64; 2]> {
    let area = StudyArea::new(world, &inputs.network, earthquakes, inputs.topography.clone(), &mut location.clone())?;
    let usable = || earthquakes.iter().filter(|earthquake| earthquake.observations.len() >= selection.min_picks);
    let thinning =
        world.count(usable().map(|earthquake| earthquake.observations.len()).sum()).div_ceil(SAMPLE_PICKS).max(1);
    let mut sample: Vec<Earthquake> =
        usable().filter(|earthquake| earthquake.number % thinning == 0).cloned().collect();
    let locator = Locator { area: &area, selection, noise: Noise::UNKNOWN, corrections: &inputs.network.corrections() };
    // If no event of the sample can be located, the run itself will say why, or find some that can.
    if first_locations(world, locator, &area.medium(&inputs.profile), &mut sample, |_| ()).is_err() {
        return Ok([0.0; 2]);
    }
    if world.count(sample.iter().filter(|earthquake| earthquake.status == Status::Located).count()) < FEWEST_EVENTS {
        return Ok([0.0; 2]);
    }
    let mut rows = CsrBuilder::new(2);
    let mut sources = LocalColumns::default();
    let mut weights = Vec::new();
    let mut targets = Vec::new();
    for earthquake in sample.iter().filter(|earthquake| earthquake.status == Status::Located) {
        sources
            .push(earthquake.used().map(|observation| (observation.source_row(), observation.row_weight())), [1e-3; 4]);
        for observation in earthquake.used() {
            rows.push_row([(observation.wave as usize, -observation.arrival.time_s as f32)]);
            weights.push(observation.row_weight());
            targets.push(observation.residual_s);
        }
    }
    let rows = rows.finish();
    let equations = [Equations { rows: &rows, weights: &weights, targets: &targets, local: Some(&sources) }];
    let bias = lsqr(&mut System::new(world, &equations, None), Limits { iterations: 3, tolerance: 1e-6 }).unknowns;
    Ok([bias[0], bias[1]])
}
