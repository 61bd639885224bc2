//! Settles the model from which an inversion starts: its profile and its surfaces.
//!
//! The user's 1-D model is a guess. A coarse run of the same inversion, on a sample of the events, fits the profile and
//! the mean depth of the Moho to the picks. The first locations, the selection of events and the meshes then rest on a
//! model that is about right.

use super::blocks::knots;
use super::observer::Unobserved;
use super::prior::Prior;
use super::settings::{MeshSettings, StartSettings, SurfaceSettings};
use super::terms::inverted;
use super::{Inversion, Settings};
use crate::catalog::Wave;
use crate::cluster::World;
use crate::error::{InFile, Result, ensure};
use crate::geo::Point;
use crate::locate::{Earthquake, Effort, Inputs, Locator, Noise, Status, StudyArea, first_locations};
use crate::model::{Grid, Levels, MOHO_DEPTHS_KM, Profile, ProfileRow, Relief, Surfaces};
use crate::ray::Tracer;
use crate::solve::SolverSettings;
use crate::stats::{mean, significant};

/// A coarse run has about this many picks, and so many iterations.
const SAMPLE_PICKS: usize = 12_000;
const COARSE_ITERATIONS: usize = 5;
/// The most LSQR steps in each. The profile and the mean depth of the Moho converge first.
const COARSE_STEPS: usize = 22;
/// Its anomalies are thrown away, so they are damped this much more than usual. The profile then gets their mean.
const MORE_DAMPING: f64 = 3.0;
/// It is repeated, from new first locations, while it changes the upper profile or the crust's thickness by more than
/// this fraction.
const SETTLED: f64 = 0.05;
const MOST_COARSE_RUNS: usize = 3;
/// A Moho is put into a smooth model only if that makes the residuals smaller by this fraction.
const CLEARLY_BETTER: f64 = 0.015;
/// The thicknesses of the crust that are tried before the Moho is set free, as multiples of the given one.
const TRIAL_CRUSTS: [f64; 8] = [1.0, 0.6, 0.72, 0.85, 1.17, 1.35, 1.55, 1.8];
/// Another thickness is taken only if it raises the log-likelihood of the picks by this much.
const CLEAR_GAIN: f64 = 25.0;
/// The trials use one in so many events of the sample.
const TRIAL_THINNING: usize = 2;
/// With fewer picks than this to spare after the hypocentres, the profile has about as many unknowns as there are data.
const FEWEST_SPARE_PICKS: usize = 100;
/// A change of the given velocities by more than this is worth a warning.
const FAR_OFF_PERCENT: f64 = 6.0;
/// A Moho counts as crossed by this many rays of the sample.
const FEWEST_CROSSINGS: usize = 5;
/// No ray of a study is taken to reach a Moho that is deeper than this many apertures.
const DEEPEST_MOHO: f64 = 3.0;
/// The profile is solved for down to one aperture, but no deeper than this, in km.
const DEEPEST_SOLVED_KM: f64 = 300.0;
/// Without a Moho, the relief of the ground dies away over this fraction of the aperture, within this many km, and over
/// no less than so many times its own height.
const GROUND_FADE: [f64; 3] = [0.3, 12.0, 3.0];
/// The default prior of the Moho, as fractions of the crust's thickness: its sigma and its smoothing length.
const MOHO_PRIOR: [f64; 2] = [0.15, 1.2];

/// Whether the settings hold the start that an earlier run has found from the same `given` model.
pub fn has_found_start(settings: &Settings, given: &[[f64; 3]]) -> bool {
    let StartSettings { optimise, given: earlier, found, .. } = &settings.start;
    // A start from before there were surfaces is not in the form that the iterations need.
    *optimise != Some(false)
        && earlier.as_deref() == Some(given)
        && found.is_some()
        && settings.surfaces.ground.is_some()
}

/// Collective: gives `inputs` the profile and the relief to start from, and fills in the `[start]` and `[surfaces]`
/// settings. `given` stands for the user's model. The events have not been located yet.
pub fn settle_start(
    world: &World,
    inputs: &mut Inputs,
    earthquakes: &[Earthquake],
    settings: &mut Settings,
    given: Vec<[f64; 3]>,
) -> Result<()> {
    let is_found = has_found_start(settings, &given);
    let Settings { start, surfaces, location, .. } = settings;
    // Starting anomalies are relative to the given profile, so it has to stay.
    let is_3d = inputs.volume.is_some();
    ensure!(
        !is_3d || (start.optimise != Some(true) && start.hold != Some(false) && surfaces.ground != Some(true)),
        "a 3-D starting model cannot have its 1-D model optimised, or moved to follow the ground"
    );
    surfaces.hold_moho.get_or_insert(start.optimise == Some(false));
    let spare = |earthquake: &Earthquake| {
        earthquake.usable().count().saturating_sub(if earthquake.status == Status::Shot { 0 } else { 4 })
    };
    let spare_picks = world.count(earthquakes.iter().map(spare).sum());
    if spare_picks < FEWEST_SPARE_PICKS && start.optimise.is_none() && start.hold.is_none() {
        tracing::info!("the 1-D model is held as given: the hypocentres leave only {spare_picks} picks to fit it");
        start.hold = Some(true);
    }
    let holds = *start.hold.get_or_insert(is_3d || start.optimise == Some(false));
    let optimises = *start.optimise.get_or_insert(!holds);
    surfaces.ground.get_or_insert(optimises);

    let area = StudyArea::new(world, &inputs.network, earthquakes, inputs.topography.clone(), location)?;
    let mut shaper = Shaper::new(world, &area, earthquakes, inputs.relief.take(), is_3d);
    if is_found {
        let found = start.found.as_deref().unwrap_or_default();
        inputs.profile = Profile::from_table(found).in_file("start.found".as_ref())?;
    } else if optimises {
        let found = shaper.search(inputs, earthquakes, settings)?;
        shaper.warn_if_far_off(&inputs.profile, &found);
        let found = found.table();
        let found: Vec<[f64; 3]> =
            found.into_iter().map(|[depth, vp, vs]| [depth, significant(vp, 5), significant(vs, 5)]).collect();
        tracing::debug!("1-D model (depth, Vp, Vs): {found:?}");
        inputs.profile = Profile::from_table(&found)?;
        settings.start.given = Some(given);
        settings.start.found = Some(found);
    } else {
        start.given = None;
        start.found = None;
        if !holds {
            inputs.profile = shaper.on_knots(&inputs.profile)?;
        }
    }
    if optimises {
        shaper.ground_km = inputs.profile.rows()[0].depth_km;
    }
    shaper.complete(inputs, settings);
    Ok(())
}

/// The surfaces of the starting model on a grid, or `None` if its layers are level and the Moho is not set apart.
pub(super) fn start_surfaces(inputs: &Inputs, area: &StudyArea, settings: &Settings, grid: Grid) -> Option<Surfaces> {
    let relief = inputs.relief.as_ref()?;
    Some(Surfaces::new(relief.levels, grid, |column| {
        let top = grid.top_of(column);
        let [mut ground, moho] = relief.at(area.frame.position(top));
        if settings.surfaces.ground == Some(true) {
            // The mean of four places stands for the ground around the column.
            let corners = [[-1.0, -1.0], [-1.0, 1.0], [1.0, -1.0], [1.0, 1.0]].into_iter().map(|[east, north]| Point {
                x: top.x + 0.25 * east * grid.step[0],
                y: top.y + 0.25 * north * grid.step[1],
                z: 0.0,
            });
            ground = 0.25 * corners.map(|corner| area.ground.depth(corner)).sum::<f64>() - relief.levels.ground_km;
        }
        [ground, moho]
    }))
}

/// Fits profiles to the geometry of one study.
struct Shaper<'a> {
    world: &'a World,
    area: &'a StudyArea,
    /// The mean depth of the ground at the stations, and its range there.
    ground_km: f64,
    height_km: f64,
    /// The surfaces that the user gave.
    relief: Option<Relief>,
    is_3d: bool,
}

/// What a coarse run finds.
struct CoarseFit {
    profile: Profile,
    crossings: usize,
    /// The mean logarithm of the size of the residuals.
    misfit: f64,
    /// The largest of the relative changes that [`SETTLED`] limits.
    change: f64,
}

impl<'a> Shaper<'a> {
    /// Collective.
    fn new(
        world: &'a World,
        area: &'a StudyArea,
        earthquakes: &[Earthquake],
        relief: Option<Relief>,
        is_3d: bool,
    ) -> Self {
        let mut picks = vec![0u64; area.stations.len()];
        earthquakes.iter().flat_map(Earthquake::usable).for_each(|pick| picks[pick.station as usize] += 1);
        world.sum(&mut picks);
        let active = area.stations.iter().zip(picks).filter(|(_, picks)| *picks > 0);
        let depths: Vec<f64> = active.map(|(&station, _)| area.ground.depth(station)).collect();
        let [highest, lowest] = crate::stats::range(depths.iter().copied());
        let ground_km = (1e3 * mean(depths).unwrap_or(0.0)).round() / 1e3;
        Self { world, area, ground_km, height_km: lowest - highest, relief, is_3d }
    }

    /// The Moho of a profile, if it lies where rays could cross it.
    fn moho_within_reach(&self, moho_km: Option<f64>) -> Option<f64> {
        moho_km.filter(|moho| (1.0..DEEPEST_MOHO * self.area.aperture_km).contains(&(moho - self.ground_km)))
    }

    fn bottom_km(&self, profile: &Profile) -> f64 {
        let below_moho = self.moho_within_reach(profile.moho_km()).map_or(f64::MIN, |moho| 2.0 * moho - self.ground_km);
        let bottom_km = (self.ground_km + self.area.aperture_km.min(DEEPEST_SOLVED_KM)).max(below_moho);
        significant(bottom_km, 6)
    }

    fn on_knots(&self, profile: &Profile) -> Result<Profile> {
        knots(profile, self.ground_km, self.bottom_km(profile), self.area.aperture_km)
    }

    /// Compares the mean velocities down to a tenth of the aperture, which most rays sample.
    fn warn_if_far_off(&self, given: &Profile, found: &Profile) {
        let depths = (1..=20).map(|step| self.ground_km + 0.005 * f64::from(step) * self.area.aperture_km);
        let [p, s] = Wave::BOTH.map(|wave| {
            mean(depths.clone().map(|km| 100.0 * (found.velocity(wave, km) / given.velocity(wave, km) - 1.0)))
                .unwrap_or(0.0)
        });
        if p.abs().max(s.abs()) > FAR_OFF_PERCENT {
            tracing::warn!(
                "the 1-D model is far off: the picks change its Vp by {p:+.0}% and its Vs by {s:+.0}%; `--set start.optimise=false` keeps it"
            );
        }
    }

    /// Gives `inputs` the relief that goes with its profile, and fills in the settings that follow from that.
    fn complete(&self, inputs: &mut Inputs, settings: &mut Settings) {
        let Settings { start, surfaces, .. } = settings;
        let given_moho = self.relief.as_ref().is_some_and(|relief| relief.moho.is_some());
        let within_reach = self.moho_within_reach(inputs.profile.moho_km());
        let moho_km =
            if given_moho { inputs.profile.moho_km() } else { within_reach.filter(|_| surfaces.moho != Some(false)) };
        surfaces.moho = Some(moho_km.is_some());
        if let Some(moho_km) = moho_km.filter(|_| surfaces.hold_moho != Some(true)) {
            let [sigma_km, smoothing_km] =
                MOHO_PRIOR.map(|part| significant(part * (moho_km - self.ground_km).max(1.0), 2));
            surfaces.moho_sigma_km.get_or_insert(sigma_km);
            surfaces.moho_smoothing_km.get_or_insert(smoothing_km);
        }
        if start.hold != Some(true) {
            start.solved_to_km.get_or_insert(self.bottom_km(&inputs.profile));
        }

        let [share, most_km, heights] = GROUND_FADE;
        let fade_km = (share * self.area.aperture_km).min(most_km).max(heights * self.height_km);
        let levels = Levels::new(self.ground_km, moho_km, fade_km);
        inputs.relief = match self.relief.clone() {
            Some(relief) if self.is_3d => Some(relief),
            Some(mut relief) => {
                // A map of the Moho keeps its shape, and goes up or down with the profile's.
                let sunk_km = moho_km.zip(relief.levels.moho_km).map_or(0.0, |(now, given)| now - given);
                relief.moho.iter_mut().for_each(|map| map.elevations_m -= (1000.0 * sunk_km) as f32);
                Some(Relief { levels, ..relief })
            }
            None => (surfaces.ground == Some(true) || moho_km.is_some()).then_some(Relief {
                levels,
                ground: None,
                moho: None,
            }),
        };
    }

    /// Collective: the profile that fits the picks. `surfaces.moho` is filled in.
    fn search(&self, inputs: &Inputs, earthquakes: &[Earthquake], settings: &mut Settings) -> Result<Profile> {
        let picks = self.world.count(earthquakes.iter().map(|earthquake| earthquake.event.picks.len()).sum());
        let thinning = picks.div_ceil(SAMPLE_PICKS).max(1);
        let sample: Vec<Earthquake> =
            earthquakes.iter().filter(|event| event.number % thinning == 0).cloned().collect();
        let trial_sample =
            || sample.iter().filter(|event| event.number % (TRIAL_THINNING * thinning) == 0).cloned().collect();
        let run = |profile: Profile, settings: &Settings| self.coarse_run(inputs, profile, &sample, settings).ok();
        let settled = |start: Profile| {
            let mut fit = run(start, settings)?;
            for _ in 1..MOST_COARSE_RUNS {
                if fit.change > SETTLED {
                    fit = run(fit.profile.clone(), settings).unwrap_or(fit);
                }
            }
            Some(fit)
        };
        // A crust that was fitted above the wrong Moho has made up for it, so a new Moho goes into the `unfitted` profile.
        let with_moho_found = |fitted: Profile, unfitted: &Profile| {
            let depth_km = self.likeliest_moho_km(inputs, &fitted, trial_sample(), settings);
            settled(depth_km.and_then(|km| self.on_knots(&unfitted.with_moho(km).ok()?).ok()).unwrap_or(fitted))
        };

        let start = self.on_knots(&inputs.profile)?;
        let may_move =
            self.relief.is_none() && settings.surfaces.hold_moho != Some(true) && settings.surfaces.moho != Some(false);
        let best = match self.moho_within_reach(start.moho_km()) {
            // Which picks are Pn cannot be told while the crust is wrong, so that is fitted first.
            Some(_) if may_move => {
                let mut held = settings.clone();
                held.surfaces.hold_moho = Some(true);
                run(start.clone(), &held).and_then(|fit| {
                    match fit.crossings < FEWEST_CROSSINGS && fit.change <= SETTLED {
                        true => Some(fit),
                        false => with_moho_found(fit.profile, &inputs.profile),
                    }
                })
            }
            // A model that gets to the mantle without a jump may be a blurred picture of a Moho.
            None if may_move => settled(start.clone()).map(|smooth| {
                let depth_km = self.moho_within_reach(smooth.profile.gradual_moho_km());
                let sharp = depth_km.and_then(|km| {
                    let sharp = self.on_knots(&smooth.profile.with_moho(significant(km, 4)).ok()?).ok()?;
                    with_moho_found(sharp.clone(), &sharp)
                });
                let is_better = |sharp: &CoarseFit| {
                    settings.surfaces.moho == Some(true) || sharp.misfit < smooth.misfit - CLEARLY_BETTER
                };
                sharp.filter(|sharp| sharp.crossings >= FEWEST_CROSSINGS && is_better(sharp)).unwrap_or(smooth)
            }),
            _ => settled(start.clone()),
        };
        // If no event of the sample can be located, the run itself will say why, or find some that can.
        let Some(fit) = best else { return Ok(start) };
        settings.surfaces.moho.get_or_insert(fit.crossings >= FEWEST_CROSSINGS);
        Ok(fit.profile)
    }

    /// Collective: another depth for the profile's Moho, if the picks clearly ask for that. Steps from a Moho that is
    /// far off would not find it, since they would take Pn for Pg or Pg for Pn.
    fn likeliest_moho_km(
        &self,
        inputs: &Inputs,
        profile: &Profile,
        mut earthquakes: Vec<Earthquake>,
        settings: &Settings,
    ) -> Option<f64> {
        let moho_km = profile.moho_km()?;
        let corrections = inputs.network.corrections();
        let mut locator = Locator {
            area: self.area,
            selection: &settings.selection,
            noise: Noise::UNKNOWN,
            corrections: &corrections,
        };
        locator.noise =
            first_locations(self.world, locator, &self.area.medium(profile), &mut earthquakes, |_| ()).ok()?;
        let trial = |factor: f64| {
            let moved = profile
                .with_moho(significant(moho_km + significant((factor - 1.0) * (moho_km - self.ground_km), 3), 9))
                .ok()?;
            let mut earthquakes = earthquakes.clone();
            for effort in [Effort::QUICK, Effort::NONE] {
                locator.relocate(&mut Tracer::layered(&self.area.medium(&moved)), &mut earthquakes, effort, |_| ());
            }
            // A pick that is left without a phase is as unlikely as an outlier.
            let costs = inverted(&earthquakes).flat_map(|earthquake| {
                let spare = earthquake.spare.iter().map(|_| locator.noise.loss(settings.selection.outlier_sigmas));
                earthquake.observations.iter().map(|pick| locator.cost_of(pick)).chain(spare)
            });
            let cost = self.world.exact_sum(&costs.collect::<Vec<f64>>());
            tracing::debug!("a Moho at {:?} km costs {cost:.1}", moved.moho_km());
            Some((cost + if factor == 1.0 { 0.0 } else { CLEAR_GAIN }, moved))
        };
        let best = TRIAL_CRUSTS.into_iter().filter_map(trial).min_by(|a, b| a.0.total_cmp(&b.0));
        best.and_then(|(_, profile)| profile.moho_km()).filter(|&best_km| best_km != moho_km)
    }

    /// Collective.
    fn coarse_run(
        &self,
        inputs: &Inputs,
        profile: Profile,
        sample: &[Earthquake],
        settings: &Settings,
    ) -> Result<CoarseFit> {
        let mut inputs = Inputs { profile, ..inputs.clone() };
        let mut settings = Settings {
            start: StartSettings::default(),
            surfaces: SurfaceSettings { moho_sigma_km: None, moho_smoothing_km: None, ..settings.surfaces.clone() },
            mesh: MeshSettings { orientations_deg: vec![0.0], ..MeshSettings::default() },
            solver: SolverSettings { max_iterations: COARSE_STEPS, tolerance: 0.01 },
            screen_stations: false,
            ..settings.clone()
        };
        // The velocity of Pn is usually known better than the depth of the Moho, against which it trades.
        settings.start.solved_to_km = self.moho_within_reach(inputs.profile.moho_km());
        self.complete(&mut inputs, &mut settings);
        let mut inversion = Inversion::locate(self.world, &inputs, sample.to_vec(), settings, &mut Unobserved)?;
        let start_surfaces = inversion.model.surfaces.clone();
        let guess = inversion.first_guess();
        let guess = Prior { damping: MORE_DAMPING * guess.damping, s_damping: MORE_DAMPING * guess.s_damping, ..guess };
        let prior =
            Prior::chosen(&guess.filling(&inversion.settings.regularisation)).expect("every value is filled in");
        for _ in 0..COARSE_ITERATIONS {
            inversion.advance(&prior, &mut Unobserved)?;
        }
        inversion.relocate(Effort::QUICK, false, &mut Unobserved);

        let Inversion { earthquakes, model, state, .. } = &inversion;
        let least_s = 0.3 * state.noise.least_sigma_s();
        let picks = inverted(earthquakes).flat_map(|earthquake| &earthquake.observations);
        let sizes: Vec<f64> = picks.map(|pick| pick.residual_s.hypot(least_s).ln()).collect();
        let misfit = self.world.mean(&sizes).unwrap_or(f64::INFINITY);
        let changes = model.profile.rows().iter().zip(inputs.profile.rows());
        let solved = changes.map(|(now, start)| (now.vp / start.vp).ln()).filter(|change| *change != 0.0);
        let mut change = mean(solved.map(|change| change * change)).unwrap_or(0.0).sqrt();

        let mut profile = model.profile.clone();
        let mut crossings = 0;
        if let Some((now, start)) = model.surfaces.as_ref().zip(start_surfaces.as_ref())
            && let Some(moho_km) = now.levels.moho_km
        {
            let sinkings = moho_sinkings(earthquakes, now, start);
            crossings = self.world.count(sinkings.len());
            let new_moho_km = moho_km + self.world.mean(&sinkings).unwrap_or(0.0);
            let new_moho_km = ((100.0 * new_moho_km).round() / 100.0).clamp(MOHO_DEPTHS_KM[0], MOHO_DEPTHS_KM[1]);
            change = change.max(((new_moho_km - moho_km) / (moho_km - self.ground_km)).abs());
            if inversion.settings.surfaces.moho_prior().is_some() {
                profile = stretched(&profile, now.levels, new_moho_km)?;
            }
        }
        tracing::debug!(
            "coarse run: misfit {misfit:.4}, change {change:.3}, Moho {:?}, {crossings} crossings",
            profile.moho_km()
        );
        Ok(CoarseFit { profile, crossings, misfit, change })
    }
}

/// For each ray that reaches the Moho, how far the Moho has sunk from its start where the ray last touches it.
fn moho_sinkings(earthquakes: &[Earthquake], now: &Surfaces, start: &Surfaces) -> Vec<f64> {
    let moho_km = now.levels.depths()[2];
    let paths = inverted(earthquakes).flat_map(|earthquake| earthquake.used().map(|pick| earthquake.path(pick)));
    let points = paths.filter_map(|path| path.iter().rfind(|point| f64::from(point.z) > moho_km - 1e-2));
    points.map(|point| now.relief_at(point.point())[1] - start.relief_at(point.point())[1]).collect()
}

/// The profile of a column in which the Moho lies at `moho_km`.
fn stretched(profile: &Profile, levels: Levels, moho_km: f64) -> Result<Profile> {
    let offsets = levels.offsets([0.0, moho_km - levels.depths()[2]]);
    let moved =
        |row: &ProfileRow| ProfileRow { depth_km: significant(levels.true_depth(offsets, row.depth_km), 9), ..*row };
    Profile::new(profile.rows().iter().map(moved).collect())
}
