//! The minimum 1-D model: the velocities, station corrections and hypocentres that together fit the picks best.

mod ensemble;
mod fit;
mod layering;
mod settings;
mod start;
mod step;
mod trials;
mod weights;

pub use ensemble::Ensemble;
pub use fit::{History, Iteration};
pub use layering::Layering;
pub use settings::{LayerSettings, Prior, Settings, Shape};
pub use start::starting_profile;
pub use trials::{Comparison, ShiftTest};

use super::catalogue::FixedModelStudy;
use super::{Progress, Start};
use crate::catalog::{Network, Wave};
use crate::cluster::World;
use crate::error::{Error, Result, ensure};
use crate::geo::Polygon;
use crate::locate::{Earthquake, EventSolution, Inputs, Noise, Status, StudyArea};
use crate::model::{Model, Profile};
use fit::{Fit, Inverter, LEAST_CAUTION, count_picks};
use step::Linearised;

/// How well the data hold one layer or node. Pairs are for P and S.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Support {
    pub rays: [u64; 2],
    /// One standard deviation in km/s, from the scatter of the picks alone. NaN without rays.
    pub errors: [f64; 2],
    /// Hypocentres from its depth down to the next one's.
    pub events: usize,
}

impl Support {
    /// A layer that fewer rays cross is marked as unsampled.
    pub const FEWEST_RAYS: u64 = 5;

    pub fn is_sampled(&self, wave: Wave) -> bool {
        self.rays[wave] >= Self::FEWEST_RAYS
    }
}

pub struct Outcome {
    /// With everything that was left open filled in.
    pub settings: Settings,
    pub start: Layering,
    pub layering: Layering,
    pub support: Vec<Support>,
    pub model: Model,
    pub corrections: Vec<[f64; 2]>,
    /// Each station's P and S picks that are used.
    pub station_picks: Vec<[u64; 2]>,
    pub noise: Noise,
    pub history: History,
    /// This rank's events.
    pub events: Vec<EventSolution>,
    pub ensemble: Option<Ensemble>,
    /// The start, the result and the rivals; empty without rivals.
    pub comparison: Vec<Comparison>,
    /// With the model fixed, then free; empty unless it was asked for.
    pub shift_tests: Vec<ShiftTest>,
}

/// Collective: finds the minimum 1-D model, and compares it with named `rivals` on the same events.
pub fn invert(
    world: &World,
    inputs: &Inputs,
    mut earthquakes: Vec<Earthquake>,
    mut settings: Settings,
    rivals: &[(String, Profile)],
    progress: Progress,
) -> Result<Outcome> {
    ensure!(inputs.volume.is_none(), "a minimum 1-D model has no 3-D part: leave --model-3d out");
    ensure!(inputs.relief.is_none(), "a minimum 1-D model has a level Moho: give --moho as a depth");
    let start = Layering::arrange(&inputs.profile, &mut settings.layers)?;
    let inputs = &Inputs { profile: start.profile()?, ..inputs.clone() };
    let scene = FixedModelStudy::new(world, inputs, &earthquakes, &mut settings.location)?;
    match settings.start {
        Start::Files => scene.adopt_if_sound(world, &settings.selection, &mut earthquakes, progress)?,
        Start::Locate => drop(scene.locate(world, &settings.selection, &mut earthquakes, progress)?),
    }
    if settings.weights.halving_classes {
        earthquakes
            .iter_mut()
            .flat_map(Earthquake::usable_mut)
            .for_each(|o| o.input_weight = (4.0 * (o.input_weight.min(1.0) - 1.0)).exp2());
    }
    let FixedModelStudy { area, corrections, .. } = scene;
    let mut first = Fit {
        layering: start.clone(),
        profile: inputs.profile.clone(),
        corrections,
        noise: Noise::UNKNOWN,
        earthquakes,
    };
    let reference = reference_station(world, &area, &inputs.network, &first.earthquakes, &mut settings)?;
    let inverter = Inverter::new(world, &area, &settings, &first, reference)?;
    inverter.refresh(&mut first);
    ensure_enough_picks(&inverter, &first)?;

    let mut fit = first.clone();
    let mut history = inverter.run(&mut fit, |done| progress("inverting", done, settings.iterations));
    progress("inverting", 1, 1);
    let mut ensemble = None;
    if settings.ensemble.models > 0 {
        let members = Ensemble::run(&inverter, &first, &fit, reference, progress)?;
        members.improve(&inverter, &mut fit, &mut history)?;
        ensemble = Some(members);
    }
    let system = inverter.linearise(&fit, LEAST_CAUTION);
    let support = support(&inverter, &fit, &system);
    inverter.restore_unsampled(&mut fit, &system.rays);
    Ok(Outcome {
        support,
        station_picks: count_picks(world, &area, fit.picks().filter(|observation| observation.is_used())),
        comparison: trials::compare(&inverter, &first, &fit, rivals, reference)?,
        shift_tests: if settings.shift_test.run { trials::shift_tests(&inverter, &fit) } else { Vec::new() },
        events: fit.earthquakes.iter().map(|earthquake| EventSolution::new(earthquake, &area)).collect(),
        model: Model::level(area.frame, fit.profile),
        layering: fit.layering,
        corrections: fit.corrections,
        noise: fit.noise,
        settings,
        start,
        history,
        ensemble,
    })
}

/// Collective: the events whose epicentres, as `located` gives them, lie in a region, shared out and numbered anew.
pub fn events_within(
    world: &World,
    region: &Polygon,
    earthquakes: &[Earthquake],
    located: &[EventSolution],
) -> Result<Vec<Earthquake>> {
    let inside = |event: &EventSolution| event.origin.is_some_and(|origin| region.contains(origin.position));
    let own: Vec<Earthquake> = earthquakes
        .iter()
        .zip(located)
        .filter(|(_, event)| inside(event))
        .map(|(earthquake, _)| earthquake.clone())
        .collect();
    let own = world.rebalance(own, |earthquake| 1 + earthquake.observations.len() as u64);
    let counts = world.all_gather(own.len());
    ensure!(counts.iter().any(|count| *count > 0), "no located event lies in it");
    let first: usize = counts[..world.rank()].iter().sum();
    Ok(own.into_iter().zip(first..).map(|(earthquake, number)| Earthquake { number, ..earthquake }).collect())
}

/// Collective: with no more picks than unknowns, any model fits.
fn ensure_enough_picks(inverter: &Inverter, fit: &Fit) -> Result<()> {
    let inverted = fit.earthquakes.iter().filter(|earthquake| earthquake.status.is_inverted());
    let spare = inverter.world.count(inverted.map(Earthquake::spare_picks).sum());
    let unknowns = 2 * fit.layering.rows.len() + inverter.free_corrections;
    ensure!(
        spare > unknowns,
        "{spare} picks are left once the events are located, for {unknowns} velocities and corrections: give more \
         events, or fewer layers"
    );
    Ok(())
}

/// Collective: the named station, or else one with many picks near the events. `None` if corrections are not inverted.
fn reference_station(
    world: &World,
    area: &StudyArea,
    network: &Network,
    earthquakes: &[Earthquake],
    settings: &mut Settings,
) -> Result<Option<usize>> {
    if !settings.corrections.invert {
        return Ok(None);
    }
    let picks = earthquakes.iter().filter(|earthquake| earthquake.status.is_inverted()).flat_map(Earthquake::used);
    let distances = earthquakes.iter().filter(|earthquake| earthquake.status.is_inverted()).flat_map(|earthquake| {
        earthquake.used().map(|o| earthquake.hypocentre.point.separation(area.stations[o.station as usize]))
    });
    let usual = world.quantile(&distances.clone().collect::<Vec<f64>>(), 0.5).unwrap_or(0.0);
    let all = count_picks(world, area, picks.clone());
    // A pick from less than half the usual distance counts twice.
    let near = count_picks(
        world,
        area,
        picks.zip(distances).filter(|(_, km)| *km <= 0.5 * usual).map(|(observation, _)| observation),
    );
    let station = match &settings.corrections.reference {
        Some(name) => network.stations.iter().position(|station| station.name == *name),
        None => (0..all.len())
            .max_by_key(|&station| (all[station][Wave::P] + near[station][Wave::P], all[station][Wave::S])),
    };
    let name =
        settings.corrections.reference.get_or_insert_with(|| network.stations[station.unwrap_or(0)].name.clone());
    let station =
        station.ok_or_else(|| Error::new(format!("the reference station {name} is not in the station list")))?;
    ensure!(
        all[station][Wave::P] > 0 || all[station][Wave::S] > 0 && all.iter().all(|picks| picks[Wave::P] == 0),
        "the reference station {name} has no usable P pick: choose another"
    );
    Ok(Some(station))
}

/// Collective.
fn support(inverter: &Inverter, fit: &Fit, system: &Linearised) -> Vec<Support> {
    let rows = &fit.layering.rows;
    let errors = inverter.errors(fit, system, LEAST_CAUTION);
    let mut events = vec![0u64; rows.len()];
    for earthquake in fit.earthquakes.iter().filter(|earthquake| earthquake.status.is_inverted()) {
        events[rows.partition_point(|row| row.depth_km <= earthquake.hypocentre.point.z).saturating_sub(1)] += 1;
    }
    inverter.world.sum(&mut events);
    let layer = |layer: usize| {
        let unknown = |wave: Wave| wave as usize * rows.len() + layer;
        let rays = Wave::BOTH.map(|wave| system.rays[unknown(wave)]);
        let error =
            |wave: Wave| Some(errors.as_ref().filter(|_| rays[wave] > 0)?[unknown(wave)] * rows[layer].velocity(wave));
        Support { rays, errors: Wave::BOTH.map(|wave| error(wave).unwrap_or(f64::NAN)), events: events[layer] as usize }
    };
    (0..rows.len()).map(layer).collect()
}

/// Collective: all shots, and about `most` of the other events, taken evenly by their numbers.
fn thinned(world: &World, earthquakes: &[Earthquake], most: usize) -> Vec<Earthquake> {
    let stride = world.count(earthquakes.len()).div_ceil(most).max(1);
    earthquakes
        .iter()
        .filter(|earthquake| earthquake.number % stride == 0 || earthquake.status == Status::Shot)
        .cloned()
        .collect()
}
