//! Routine location of a whole catalogue in a fixed model.

use serde::{Deserialize, Serialize};

use super::Progress;
use crate::catalog::Wave;
use crate::cluster::World;
use crate::error::{Result, ensure};
use crate::locate::{
    Effort, EventSolution, Hypocentre, Inputs, LocationSettings, Locator, Misfit, Noise, Quake, Selection, Site,
    Status, count_status, ensure_some_event, first_locations, place_status, restore_selection,
};
use crate::model::{Field, Model, Volume};
use crate::ray::{Medium, Tracer};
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

#[derive(Debug, Clone, PartialEq, Default, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct LocateSettings {
    /// The standard deviation of P and S picks, in place of the one that is measured from the residuals.
    pub pick_errors_s: Option<[f64; 2]>,
    /// Events stay at the hypocentres that their files give, and only the others are located.
    pub keep_hypocentres: bool,
    pub selection: Selection,
    pub location: LocationSettings,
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
pub(super) struct Scene<'a> {
    pub inputs: &'a Inputs,
    pub site: Site,
    pub medium: Medium,
    pub corrections: Vec<[f64; 2]>,
    field: Option<Field>,
}

impl<'a> Scene<'a> {
    /// Collective.
    pub fn new(world: &World, inputs: &'a Inputs, quakes: &[Quake], location: &mut LocationSettings) -> Result<Self> {
        let site = Site::new(world, &inputs.network, quakes, inputs.topography.clone(), location)?;
        let on_grid = |volume: &Volume| -> Result<Field> {
            let grid = volume.fine_grid(&site.frame, site.aperture_km + site.search_radius_km)?;
            Ok(volume.on_grid(world, &site.frame, grid))
        };
        let field = inputs.volume.as_ref().map(on_grid).transpose()?;
        Ok(Self {
            inputs,
            medium: site.medium(&inputs.profile),
            site,
            corrections: inputs.network.corrections(),
            field,
        })
    }

    pub fn tracer(&self) -> Tracer<'_> {
        Tracer::new(&self.medium, self.field.as_ref())
    }

    pub fn locator<'s>(&'s self, selection: &'s Selection, noise: Noise) -> Locator<'s> {
        Locator { site: &self.site, selection, noise, corrections: &self.corrections }
    }

    pub fn into_model(self) -> Model {
        Model { frame: self.site.frame, profile: self.inputs.profile.clone(), anomaly: self.field }
    }

    /// Collective: locates the events from nothing, in the 1-D model and then in the 3-D one if there is one.
    pub fn locate(
        &self,
        world: &World,
        selection: &Selection,
        quakes: &mut Vec<Quake>,
        progress: Progress,
    ) -> Result<Noise> {
        let (total, locator) = (quakes.len(), self.locator(selection, Noise::UNKNOWN));
        let mut noise =
            first_locations(world, locator, &self.medium, quakes, |done| progress("searching", done, total))?;
        for effort in [Effort::QUICK, Effort::FULL].into_iter().filter(|_| self.field.is_some()) {
            let report = |done| progress("tracing rays", done, total);
            self.locator(selection, noise).relocate(&mut self.tracer(), quakes, effort, report);
            noise = noise.measure(world, quakes);
        }
        Ok(noise)
    }

    /// Collective: puts events where their files do, and locates those whose files give no hypocentre.
    pub fn adopt(
        &self,
        world: &World,
        selection: &Selection,
        quakes: &mut Vec<Quake>,
        progress: Progress,
    ) -> Result<()> {
        let mut others: Vec<Quake> = quakes.extract_if(.., |quake| quake.event.position.is_none()).collect();
        let (given, missing) = (world.count(quakes.len()), world.count(others.len()));
        if missing > 0 {
            tracing::info!("{missing} events have no hypocentre in their files and are located first");
            // If none of these can be located, each has its reason as its status, and the rest go on.
            self.locate(world, selection, &mut others, progress)
                .map(drop)
                .or_else(|e| if given > 0 { Ok(()) } else { Err(e) })?;
        }
        for quake in quakes.iter_mut() {
            let point = self.site.frame.project(quake.event.position.unwrap_or_default());
            let point = if quake.status == Status::Shot { point } else { self.site.confine(point) };
            quake.first = Hypocentre { point, time_s: 0.0 };
            if self.site.frame.distance(Default::default(), point) > crate::ray::MAX_DISTANCE_KM {
                quake.status = Status::TooFar;
            }
        }
        restore_selection(&self.locator(selection, Noise::UNKNOWN), &self.medium, quakes);
        for quake in quakes.iter_mut() {
            quake.hypocentre = quake.first;
            if !quake.event.has_origin_time && quake.status != Status::Shot {
                fit_origin_time(quake);
            }
        }
        quakes.append(&mut others);
        quakes.sort_by_key(|quake| quake.number);
        Ok(())
    }

    /// Collective: as [`Scene::adopt`], for methods that need each event to fit its own picks. Origin times are fitted,
    /// an event whose hypocentre is far from explaining its picks is searched for, and the selection is applied.
    pub fn adopt_if_sound(
        &self,
        world: &World,
        selection: &Selection,
        quakes: &mut Vec<Quake>,
        progress: Progress,
    ) -> Result<()> {
        self.adopt(world, selection, quakes, progress)?;
        let is_given = |quake: &Quake| quake.status == Status::Located && quake.event.position.is_some();
        quakes.iter_mut().filter(|quake| is_given(quake)).for_each(fit_origin_time);
        let scatter =
            |quake: &Quake| median(quake.observations.iter().map(|o| o.first_residual_s.abs().into())).unwrap_or(0.0);
        let given = quakes.iter().filter(|quake| is_given(quake));
        let times =
            given.clone().flat_map(|quake| quake.observations.iter().map(|o| (o.time_s - quake.first.time_s).abs()));
        let usual_time = world.quantile(&times.collect::<Vec<f64>>(), 0.5).unwrap_or(0.0);
        let usual = world.quantile(&given.map(scatter).collect::<Vec<f64>>(), 0.5).unwrap_or(0.0);
        let limit = if usual > 0.1 * usual_time { -1.0 } else { (6.0 * usual).max(0.02 * usual_time) };
        let doubted = quakes.extract_if(.., |quake| is_given(quake) && scatter(quake) > limit);
        let mut doubted: Vec<Quake> =
            doubted.map(|quake| Quake::new(quake.number, quake.event, &self.inputs.network)).collect();
        for quake in quakes.iter_mut().filter(|quake| is_given(quake)) {
            quake.status =
                count_status(quake, selection).or(place_status(quake, &self.site, selection)).unwrap_or(quake.status);
        }
        let count = world.count(doubted.len());
        if count > 0 {
            tracing::info!("{count} hypocentres of the files fit their picks badly, so these events are located first");
            self.locate(world, selection, &mut doubted, progress).ok();
        }
        quakes.append(&mut doubted);
        quakes.sort_by_key(|quake| quake.number);
        ensure_some_event(world, quakes)
    }

    /// Collective: finds the residuals at the present hypocentres, and their scatter.
    pub fn evaluate(&self, world: &World, selection: &Selection, quakes: &mut [Quake]) -> Noise {
        self.locator(selection, Noise::UNKNOWN).relocate(&mut self.tracer(), quakes, Effort::NONE, |_| ());
        Noise::UNKNOWN.measure(world, quakes)
    }
}

/// Moves the origin time to where the median residual at the first hypocentre is zero.
fn fit_origin_time(quake: &mut Quake) {
    let late = median(quake.observations.iter().map(|o| o.first_residual_s.into())).unwrap_or(0.0);
    quake.observations.iter_mut().for_each(|o| o.first_residual_s -= late as f32);
    quake.first.time_s += late;
    quake.hypocentre = quake.first;
}

pub struct Located {
    pub model: Model,
    /// This rank's events.
    pub events: Vec<EventSolution>,
    pub noise: Noise,
    pub misfit: Misfit,
}

/// Collective. Settings that were left open are filled in.
pub fn locate_catalogue(
    world: &World,
    inputs: &Inputs,
    mut quakes: Vec<Quake>,
    settings: &mut LocateSettings,
    progress: Progress,
) -> Result<Located> {
    let scene = Scene::new(world, inputs, &quakes, &mut settings.location)?;
    let (selection, total) = (&settings.selection, quakes.len());
    let (measured, effort) = if settings.keep_hypocentres {
        scene.adopt(world, selection, &mut quakes, progress)?;
        (scene.evaluate(world, selection, &mut quakes), Effort::NONE)
    } else {
        (scene.locate(world, selection, &mut quakes, progress)?, Effort::FULL)
    };
    let noise = match settings.pick_errors_s {
        Some(sigma_s) => Noise { sigma_s, growth: [0.0; 2], ..measured },
        None => believable(world, measured, &quakes),
    };
    let report = |done| progress("locating", done, total);
    scene.locator(selection, noise).relocate(&mut scene.tracer(), &mut quakes, effort, report);
    let events = quakes.iter().map(|quake| EventSolution::new(quake, &scene.site)).collect();
    let misfit = Misfit::measure(world, &quakes, Status::is_inverted);
    Ok(Located { model: scene.into_model(), events, noise, misfit })
}

/// Collective: four picks fit any model exactly, so a few small events say nothing about the size of errors.
fn believable(world: &World, mut noise: Noise, quakes: &[Quake]) -> Noise {
    let picks = quakes.iter().filter(|quake| quake.status.is_inverted()).flat_map(|quake| &quake.observations);
    for wave in Wave::BOTH {
        let picks = picks.clone().filter(|observation| observation.wave == wave);
        let spare = world.count(picks.clone().filter(|observation| observation.leverage < 0.8).count());
        if world.count(picks.count()) > 0 && spare < FEWEST_SPARE_PICKS {
            let stated = noise.usual_uncertainty_s[wave];
            (noise.sigma_s[wave], noise.growth[wave]) =
                (if stated > 0.0 { stated } else { ASSUMED_ERRORS_S[wave] }, 0.0);
            tracing::warn!(
                "too few {} picks to measure their scatter: errors assume {:.3} s, unless you set pick_errors_s",
                wave.name(),
                noise.sigma_s[wave]
            );
        }
    }
    noise
}
