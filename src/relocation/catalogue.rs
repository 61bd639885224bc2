//! Routine location of a whole catalogue in a fixed model.

use serde::{Deserialize, Serialize};

use super::Progress;
use crate::catalog::Wave;
use crate::cluster::World;
use crate::error::{Result, ensure};
use crate::locate::{
    Earthquake, Effort, EventSolution, Fault, Hypocentre, Inputs, LocationSettings, Locator, Misfit, Noise, Selection,
    Status, StudyArea, add_model_errors, allow_sources_above_sensors, count_status, ensure_some_event, place_status,
    restore_selection, screened_locations,
};
use crate::model::Model;
use crate::ray::{RayModel, Tracer};
use crate::stats::median;

/// The scatter of a wave is measured only if this many of its picks are not fitted exactly.
const FEWEST_SPARE_PICKS: usize = 6;
/// The P and S errors that are assumed otherwise.
const ASSUMED_ERRORS_S: [f64; 2] = [0.1, 0.2];

/// Where events are when a joint inversion begins.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Start {
    /// The files' hypocentres; events without one are located.
    Files,
    /// Locate every event from its picks.
    Locate,
}

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct LocateSettings {
    /// The standard deviation of P and S picks, in place of the one that is measured from the residuals.
    pub pick_errors_s: Option<[f64; 2]>,
    /// Events stay at the hypocentres that their files give, and only the others are located.
    pub keep_hypocentres: bool,
    /// Whether stations with a wrong place, clock or phase labels are looked for, and their picks left out.
    pub screen_stations: bool,
    pub selection: Selection,
    pub location: LocationSettings,
}

impl Default for LocateSettings {
    fn default() -> Self {
        Self {
            pick_errors_s: None,
            keep_hypocentres: false,
            screen_stations: true,
            selection: Selection::default(),
            location: LocationSettings::default(),
        }
    }
}

impl LocateSettings {
    pub fn check(&self) -> Result<()> {
        ensure!(
            self.pick_errors_s.is_none_or(|errors| errors.iter().all(|error| (1e-6..=100.0).contains(error))),
            "pick_errors_s must be [P, S], each from 0.000001 to 100 s"
        );
        self.selection.check().and(self.location.check())
    }
}

/// A study's geometry and its fixed model, ready for rays.
pub(super) struct FixedModelStudy<'a> {
    pub inputs: &'a Inputs,
    pub area: StudyArea,
    /// The 1-D model with level layers, and fitted between the surfaces.
    pub medium: RayModel,
    medium_3d: RayModel,
    pub corrections: Vec<[f64; 2]>,
    model: Model,
}

impl<'a> FixedModelStudy<'a> {
    /// Collective.
    pub fn new(
        world: &World,
        inputs: &'a Inputs,
        earthquakes: &[Earthquake],
        location: &mut LocationSettings,
    ) -> Result<Self> {
        let area = StudyArea::new(world, &inputs.network, earthquakes, inputs.topography.clone(), location)?;
        let reach_km = area.aperture_km + area.search_radius_km;
        let Inputs { profile, volume, relief, .. } = inputs;
        let model = Model::resampled(world, area.frame, profile, volume.as_ref(), relief.as_ref(), reach_km)?;
        Ok(Self {
            inputs,
            medium: area.medium(profile),
            medium_3d: area.medium_between(model.surfaces.clone(), profile),
            area,
            corrections: inputs.network.corrections(),
            model,
        })
    }

    pub fn tracer(&self) -> Tracer<'_> {
        Tracer::new(&self.medium_3d, self.model.anomaly.as_ref())
    }

    pub fn locator<'s>(&'s self, selection: &'s Selection, noise: Noise) -> Locator<'s> {
        Locator { area: &self.area, selection, noise, corrections: &self.corrections }
    }

    pub fn into_model(self) -> Model {
        self.model
    }

    /// Collective: locates the events from nothing, in the 1-D model and then in the 3-D one if there is one.
    pub fn locate(
        &self,
        world: &World,
        selection: &Selection,
        earthquakes: &mut [Earthquake],
        progress: Progress,
    ) -> Result<Noise> {
        Ok(self.locate_screening(world, selection, earthquakes, false, progress)?.0)
    }

    /// Collective: as [`FixedModelStudy::locate`]. If it `screens` the stations, it leaves out the faults that it finds.
    fn locate_screening(
        &self,
        world: &World,
        selection: &Selection,
        earthquakes: &mut [Earthquake],
        screens: bool,
        progress: Progress,
    ) -> Result<(Noise, Vec<Fault>)> {
        let network = screens.then_some(&self.inputs.network);
        let total = earthquakes.len();
        let locator = self.locator(selection, Noise::UNKNOWN);
        let (mut noise, faults) = screened_locations(world, locator, &self.medium, network, earthquakes, |done| {
            progress("searching", done, total)
        })?;
        for effort in [Effort::QUICK, Effort::FULL].into_iter().filter(|_| self.model.anomaly.is_some()) {
            let report = |done| progress("tracing rays", done, total);
            self.locator(selection, noise).relocate(&mut self.tracer(), earthquakes, effort, report);
            noise = noise.measure(world, earthquakes);
        }
        Ok((noise, faults))
    }

    /// Collective: puts events where their files do, and locates those whose files give no hypocentre.
    pub fn adopt(
        &self,
        world: &World,
        selection: &Selection,
        earthquakes: &mut Vec<Earthquake>,
        progress: Progress,
    ) -> Result<()> {
        let mut others: Vec<Earthquake> =
            earthquakes.extract_if(.., |earthquake| earthquake.event.position.is_none()).collect();
        let given = world.count(earthquakes.len());
        let missing = world.count(others.len());
        if missing > 0 {
            tracing::info!("{missing} events have no hypocentre in their files and are located first");
            // If none of these can be located, each has its reason as its status, and the rest go on.
            self.locate(world, selection, &mut others, progress)
                .map(drop)
                .or_else(|e| if given > 0 { Ok(()) } else { Err(e) })?;
        }
        for earthquake in earthquakes.iter_mut() {
            let point = self.area.frame.project(earthquake.event.position.unwrap_or_default());
            let point = if earthquake.status == Status::Shot { point } else { self.area.confine(point) };
            earthquake.first = Hypocentre { point, time_s: 0.0 };
            if self.area.frame.distance(Default::default(), point) > crate::ray::MAX_DISTANCE_KM {
                earthquake.status = Status::TooFar;
            }
        }
        restore_selection(&self.locator(selection, Noise::UNKNOWN), &self.medium, earthquakes);
        for earthquake in earthquakes.iter_mut() {
            earthquake.hypocentre = earthquake.first;
            if !earthquake.event.has_origin_time && earthquake.status != Status::Shot {
                fit_origin_time(earthquake);
            }
        }
        earthquakes.append(&mut others);
        earthquakes.sort_by_key(|earthquake| earthquake.number);
        Ok(())
    }

    /// Collective: as [`FixedModelStudy::adopt`], for methods that need each event to fit its own picks. Origin times are fitted,
    /// an event whose hypocentre is far from explaining its picks is searched for, and the selection is applied.
    pub fn adopt_if_sound(
        &self,
        world: &World,
        selection: &Selection,
        earthquakes: &mut Vec<Earthquake>,
        progress: Progress,
    ) -> Result<()> {
        self.adopt(world, selection, earthquakes, progress)?;
        earthquakes.iter_mut().filter(|earthquake| is_given(earthquake)).for_each(fit_origin_time);
        for earthquake in earthquakes.iter_mut().filter(|earthquake| is_given(earthquake)) {
            earthquake.status = count_status(earthquake, selection).unwrap_or(earthquake.status);
        }
        let searched = self.search_for_misplaced(world, selection, earthquakes, progress);
        for earthquake in earthquakes.iter_mut().filter(|earthquake| is_given(earthquake)) {
            if searched.binary_search(&earthquake.number).is_err() {
                earthquake.status = place_status(earthquake, &self.area, selection).unwrap_or(earthquake.status);
            }
        }
        ensure_some_event(world, earthquakes)
    }

    /// Collective: locates those adopted events whose hypocentres are far from explaining their picks, as a bulletin's
    /// default depths are. Returns the rising numbers of those of this rank.
    pub fn search_for_misplaced(
        &self,
        world: &World,
        selection: &Selection,
        earthquakes: &mut Vec<Earthquake>,
        progress: Progress,
    ) -> Vec<usize> {
        let can_be_judged =
            |earthquake: &Earthquake| is_given(earthquake) && count_status(earthquake, selection).is_none();
        let scatter = |earthquake: &Earthquake| {
            let late_s = lateness_s(earthquake);
            median(earthquake.observations.iter().map(|o| (f64::from(o.first_residual_s) - late_s).abs()))
                .unwrap_or(0.0)
        };
        let given = earthquakes.iter().filter(|earthquake| can_be_judged(earthquake));
        let times = given.clone().flat_map(|earthquake| {
            let origin_s = earthquake.first.time_s + lateness_s(earthquake);
            earthquake.observations.iter().map(move |o| (o.time_s - origin_s).abs())
        });
        let usual_time = world.quantile(&times.collect::<Vec<f64>>(), 0.5).unwrap_or(0.0);
        let usual = world.quantile(&given.map(scatter).collect::<Vec<f64>>(), 0.5).unwrap_or(0.0);
        let limit = if usual > 0.1 * usual_time { -1.0 } else { (6.0 * usual).max(0.02 * usual_time) };
        let doubted = earthquakes.extract_if(.., |earthquake| can_be_judged(earthquake) && scatter(earthquake) > limit);
        let mut doubted: Vec<Earthquake> = doubted
            .map(|earthquake| Earthquake::new(earthquake.number, earthquake.event, &self.inputs.network))
            .collect();
        let count = world.count(doubted.len());
        if count > 0 {
            tracing::info!("{count} hypocentres of the files fit their picks badly, so these events are located first");
            self.locate(world, selection, &mut doubted, progress).ok();
        }
        let numbers = doubted.iter().map(|earthquake| earthquake.number).collect();
        earthquakes.append(&mut doubted);
        earthquakes.sort_by_key(|earthquake| earthquake.number);
        numbers
    }

    /// Collective: decides the phases of the picks at the present hypocentres, and finds the scatter of their residuals.
    pub fn identify(&self, world: &World, selection: &Selection, earthquakes: &mut [Earthquake]) -> Noise {
        let mut noise = Noise::UNKNOWN;
        // The first round measures the scatter, without which a residual says little against a label.
        for _ in 0..2 {
            self.locator(selection, noise).relocate(&mut self.tracer(), earthquakes, Effort::NONE, |_| ());
            noise = Noise::UNKNOWN.measure(world, earthquakes);
        }
        noise
    }

    /// Collective: finds the residuals at the present hypocentres, and their scatter. Picks keep their phases.
    pub fn evaluate(&self, world: &World, selection: &Selection, earthquakes: &mut [Earthquake]) -> Noise {
        let effort = Effort { identifies: false, ..Effort::NONE };
        self.locator(selection, Noise::UNKNOWN).relocate(&mut self.tracer(), earthquakes, effort, |_| ());
        Noise::UNKNOWN.measure(world, earthquakes)
    }
}

/// Whether an event is in use at the hypocentre that its file gives.
fn is_given(earthquake: &Earthquake) -> bool {
    earthquake.status == Status::Located && earthquake.event.position.is_some()
}

/// The median residual at the first hypocentre.
fn lateness_s(earthquake: &Earthquake) -> f64 {
    median(earthquake.observations.iter().map(|o| o.first_residual_s.into())).unwrap_or(0.0)
}

/// Moves the origin time to where the median residual at the first hypocentre is zero.
fn fit_origin_time(earthquake: &mut Earthquake) {
    let late = lateness_s(earthquake);
    earthquake.usable_mut().for_each(|o| o.first_residual_s -= late as f32);
    earthquake.first.time_s += late;
    earthquake.hypocentre = earthquake.first;
}

pub struct Located {
    pub model: Model,
    /// This rank's events.
    pub events: Vec<EventSolution>,
    pub noise: Noise,
    pub misfit: Misfit,
    pub faults: Vec<Fault>,
    /// The fraction of a pick's error variance that is put down to the model.
    pub model_share: f64,
}

/// Collective. Settings that were left open are filled in.
pub fn locate_catalogue(
    world: &World,
    inputs: &Inputs,
    mut earthquakes: Vec<Earthquake>,
    settings: &mut LocateSettings,
    progress: Progress,
) -> Result<Located> {
    allow_sources_above_sensors(world, inputs, &earthquakes, &settings.selection, &mut settings.location);
    let scene = FixedModelStudy::new(world, inputs, &earthquakes, &mut settings.location)?;
    let selection = &settings.selection;
    let total = earthquakes.len();
    let (measured, faults) = if settings.keep_hypocentres {
        scene.adopt(world, selection, &mut earthquakes, progress)?;
        (scene.identify(world, selection, &mut earthquakes), Vec::new())
    } else {
        scene.locate_screening(world, selection, &mut earthquakes, settings.screen_stations, progress)?
    };
    let effort = if settings.keep_hypocentres { Effort::NONE } else { Effort::FULL };
    let noise = match settings.pick_errors_s {
        Some(sigma_s) => Noise { sigma_s, growth: [0.0; 2], ..measured },
        None => believable(world, measured, &earthquakes),
    };
    let report = |done| progress("locating", done, total);
    let locator = scene.locator(selection, noise);
    locator.relocate(&mut scene.tracer(), &mut earthquakes, effort, report);
    if !settings.keep_hypocentres {
        locator.scan_depths(&scene.medium, &mut scene.tracer(), &mut earthquakes);
    }
    let model_share =
        if settings.pick_errors_s.is_none() { add_model_errors(world, &scene.area, &mut earthquakes) } else { 0.0 };
    let events = earthquakes.iter().map(|earthquake| EventSolution::new(earthquake, &scene.area)).collect();
    let misfit = Misfit::measure(world, &earthquakes, Status::is_inverted);
    Ok(Located { model: scene.into_model(), events, noise, misfit, faults, model_share })
}

/// Collective: four picks fit any model exactly, so a few small events say nothing about the size of errors.
fn believable(world: &World, mut noise: Noise, earthquakes: &[Earthquake]) -> Noise {
    let picks = earthquakes
        .iter()
        .filter(|earthquake| earthquake.status.is_inverted())
        .flat_map(|earthquake| &earthquake.observations);
    for wave in Wave::BOTH {
        let picks = picks.clone().filter(|observation| observation.wave == wave);
        let spare = world.count(picks.clone().filter(|observation| observation.leverage < 0.8).count());
        if world.count(picks.count()) > 0 && spare < FEWEST_SPARE_PICKS {
            let stated = noise.usual_uncertainty_s[wave];
            noise.sigma_s[wave] = if stated > 0.0 { stated } else { ASSUMED_ERRORS_S[wave] };
            noise.growth[wave] = 0.0;
            tracing::warn!(
                "too few {} picks to measure their scatter: errors assume {:.3} s, unless you set pick_errors_s",
                wave.name(),
                noise.sigma_s[wave]
            );
        }
    }
    noise
}
