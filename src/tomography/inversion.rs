//! The iterations: relocate, assemble, solve, average.

use rand::Rng;

use super::blocks::{Background, Block, Moho, Sources, StationTerms, Velocities};
use super::design::{self, Design};
use super::joint::{DataRows, JointSystem, Term};
use super::observer::{Matrices, Observer};
use super::prior::Prior;
use super::relaxation::{Progress, moho_change};
use super::settings::LEAST_ITERATIONS;
use super::start::start_surfaces;
use super::state::SolverReport;
use super::terms::{Differences, Picks};
use super::{MeshModel, Settings, State, Step, load_balance};
use crate::catalog::{EventPair, Wave};
use crate::cluster::World;
use crate::error::{Error, Result};
use crate::locate::{
    Earthquake, Effort, Inputs, Locator, Misfit, Noise, Status, StudyArea, leave_out_faulty, restore_selection,
    screened_locations, share_errors,
};
use crate::model::{Field, Model, Profile, Relief};
use crate::random::generator;
use crate::ray::{RayModel, Tracer};
use crate::solve::{BlockRows, Limits};
use crate::stopwatch::Stopwatch;

/// With the sources among the unknowns LSQR gets this many times its usual iterations.
const MORE_ITERATIONS: usize = 4;
/// What the model absorbs of the picks' errors is measured after these iterations. It hardly changes later.
const GAUGED_AFTER: [usize; 2] = [1, 3];

/// A study whose events have their first hypocentres.
struct LocatedStudy {
    area: StudyArea,
    earthquakes: Vec<Earthquake>,
    /// The whole study has this many times as many events.
    thinning: usize,
}

/// A tomographic inversion under way.
pub struct Inversion<'w> {
    pub world: &'w World,
    /// With everything that was left open filled in.
    pub settings: Settings,
    pub area: StudyArea,
    pub state: State,
    /// This rank's events. Those of a large study are in order of place.
    pub earthquakes: Vec<Earthquake>,
    /// This rank's share of the differential times, which may be between any ranks' events.
    pub pairs: Vec<EventPair>,
    /// The model that the state stands for. Its anomalies are the average of the meshes.
    pub model: Model,
    /// What the totals of the state are changes from.
    pub start_profile: Profile,
    pub start_relief: Option<Relief>,
    pub stopwatch: Stopwatch,
    pub(super) design: Design,
    /// The unknowns, in the order of their columns.
    pub(super) blocks: Vec<Box<dyn Block>>,
    medium: RayModel,
    /// The study has this many times as many events.
    pub(super) thinning: usize,
    /// Kept for the next matrix, since fresh memory is slow.
    pub(super) spare_rows: Option<DataRows>,
}

impl<'w> Inversion<'w> {
    /// Collective: locates the events in the 1-D model and chooses the mesh settings that are open.
    pub fn locate(
        world: &'w World,
        inputs: &Inputs,
        earthquakes: Vec<Earthquake>,
        settings: Settings,
        observer: &mut dyn Observer,
    ) -> Result<Self> {
        Self::locate_sample(world, inputs, earthquakes, 1, settings, observer)
    }

    /// Collective: as [`Inversion::locate`], for a sample of a study with `thinning` times as many events.
    pub(super) fn locate_sample(
        world: &'w World,
        inputs: &Inputs,
        mut earthquakes: Vec<Earthquake>,
        thinning: usize,
        mut settings: Settings,
        observer: &mut dyn Observer,
    ) -> Result<Self> {
        let mut stopwatch = Stopwatch::start();
        let area =
            StudyArea::new(world, &inputs.network, &earthquakes, inputs.topography.clone(), &mut settings.location)?;
        let medium = area.medium(&inputs.profile);
        let corrections = inputs.network.corrections();
        for earthquake in earthquakes.iter_mut().filter(|earthquake| earthquake.status == Status::Located) {
            if generator(settings.seed, "held-out events", earthquake.number as u64).random::<f64>()
                < settings.hold_out_events
            {
                earthquake.status = Status::HeldOut;
            }
        }
        let locator =
            Locator { area: &area, selection: &settings.selection, noise: Noise::UNKNOWN, corrections: &corrections };
        let total = earthquakes.len();
        let network = settings.screen_stations.then_some(&inputs.network);
        let (noise, faults) = screened_locations(world, locator, &medium, network, &mut earthquakes, |done| {
            observer.progress("first locations", done, total)
        })?;
        stopwatch.lap("first_locations");
        design::choose(world, &area, &medium, &earthquakes, thinning, &mut settings.mesh)?;
        let state = State { faults, ..State::new(noise, corrections) };
        Self::new(world, inputs, LocatedStudy { area, earthquakes, thinning }, settings, state, stopwatch)
    }

    /// Collective: goes on from a stored state. The events have their stored statuses and hypocentres.
    pub fn resume(
        world: &'w World,
        inputs: &Inputs,
        mut earthquakes: Vec<Earthquake>,
        mut settings: Settings,
        state: State,
    ) -> Result<Self> {
        let stopwatch = Stopwatch::start();
        let area =
            StudyArea::new(world, &inputs.network, &earthquakes, inputs.topography.clone(), &mut settings.location)?;
        let medium = area.medium(&inputs.profile);
        let corrections = inputs.network.corrections();
        let locator =
            Locator { area: &area, selection: &settings.selection, noise: state.noise, corrections: &corrections };
        leave_out_faulty(&state.faults, &mut earthquakes);
        restore_selection(&locator, &medium, &mut earthquakes);
        Self::new(world, inputs, LocatedStudy { area, earthquakes, thinning: 1 }, settings, state, stopwatch)
    }

    fn new(
        world: &'w World,
        inputs: &Inputs,
        LocatedStudy { area, earthquakes, thinning }: LocatedStudy,
        settings: Settings,
        state: State,
        mut stopwatch: Stopwatch,
    ) -> Result<Self> {
        let design = Design::new(&settings.mesh)?;
        let surfaces = start_surfaces(inputs, &area, &settings, design.grid);
        let design = design.between(surfaces.as_ref());
        let earthquakes = load_balance::by_region(world, earthquakes, thinning, &design);
        let start_field = inputs.volume.as_ref().map(|volume| match &surfaces {
            Some(surfaces) => volume.between(world, &area.frame, surfaces),
            None => volume.on_grid(world, &area.frame, design.grid),
        });

        let has_wave = |wave| world.any(earthquakes.iter().flat_map(Earthquake::usable).any(|pick| pick.wave == wave));
        let has_both_waves = Wave::BOTH.map(has_wave) == [true; 2];
        let mut blocks: Vec<Box<dyn Block>> = vec![
            Box::new(Velocities {
                grid: design.grid,
                start: start_field,
                rock: has_both_waves.then_some(settings.rock),
            }),
            Box::new(StationTerms { start: inputs.network.corrections() }),
        ];
        if let Some(bottom_km) = settings.start.solved_to_km.filter(|_| settings.start.hold != Some(true)) {
            blocks.push(Box::new(Background::new(inputs.profile.clone(), bottom_km, settings.rock)));
        }
        if let Some((start, prior)) = surfaces.as_ref().zip(settings.surfaces.moho_prior()) {
            blocks.extend(Moho::both(start, prior).map(|block| Box::new(block) as Box<dyn Block>));
        }

        let mut model = Model { surfaces, ..Model::level(area.frame, inputs.profile.clone()) };
        shape(world, &blocks, &state, &mut model);
        let medium = area.medium_between(model.surfaces.clone(), &model.profile);
        stopwatch.lap("meshes");
        Ok(Self {
            world,
            settings,
            area,
            state,
            earthquakes,
            pairs: Vec::new(),
            model,
            start_profile: inputs.profile.clone(),
            start_relief: inputs.relief.clone(),
            stopwatch,
            design,
            blocks,
            medium,
            thinning,
            spare_rows: None,
        })
    }

    pub fn iterations_done(&self) -> usize {
        self.state.history.len()
    }

    /// Collective: chooses the regularisation if that is open, and runs the iterations that are left.
    pub fn iterate(&mut self, observer: &mut dyn Observer) -> Result<()> {
        if self.iterations_done() == 0 {
            let before = self.stopwatch.clone();
            self.choose_regularisation(observer)?;
            self.stopwatch = before;
            self.stopwatch.lap("choosing");
            observer.reached(self)?;
            self.stopwatch.lap("checkpoints");
        }
        let prior = self.prior()?;
        while !self.is_done() {
            self.advance(&prior, observer)?;
            if GAUGED_AFTER.contains(&self.iterations_done()) {
                self.state.noise.absorbed = self.absorbed_share(&prior)?;
                self.stopwatch.lap("solving");
            }
            observer.reached(self)?;
            self.stopwatch.lap("checkpoints");
        }
        Ok(())
    }

    fn is_done(&self) -> bool {
        let done = self.iterations_done();
        match self.settings.iterations {
            Some(asked) => done >= asked,
            None => done >= self.settings.max_iterations || (done >= LEAST_ITERATIONS && self.state.has_settled()),
        }
    }

    pub(super) fn prior(&self) -> Result<Prior> {
        Prior::chosen(&self.settings.regularisation)
            .ok_or_else(|| Error::new("the [regularisation] settings are incomplete"))
    }

    /// Moves the events that fit better at quite another depth, and widens the errors of those that might.
    pub(super) fn scan_depths(&mut self) {
        let selection = &self.settings.selection;
        let locator =
            Locator { area: &self.area, selection, noise: self.state.noise, corrections: &self.state.corrections };
        let mut tracer = Tracer::bending(&self.medium, field_of(&self.model), self.design.ray_steps_km());
        locator.scan_depths(&self.area.medium(&self.model.profile), &mut tracer, &mut self.earthquakes);
        self.stopwatch.lap("relocation");
    }

    /// Collective: relocates the events in the present model, then measures the residuals' scatter and weighs them.
    pub(super) fn relocate(&mut self, effort: Effort, only_held_out: bool, observer: &mut dyn Observer) {
        let selection = &self.settings.selection;
        let total = self.earthquakes.len();
        let locator =
            Locator { area: &self.area, selection, noise: self.state.noise, corrections: &self.state.corrections };
        let mut tracer = Tracer::bending(&self.medium, field_of(&self.model), self.design.ray_steps_km())
            .neglecting(0.03 * self.state.noise.least_sigma_s());
        let stays = |earthquake: &Earthquake| only_held_out && earthquake.status != Status::HeldOut;
        let mut done = 0;
        for earthquakes in self.earthquakes.chunk_by_mut(|a, b| stays(a) == stays(b)) {
            let effort = if stays(&earthquakes[0]) { Effort::NONE } else { effort };
            locator.relocate(&mut tracer, earthquakes, effort, |more| {
                observer.progress("tracing rays", done + more, total)
            });
            done += earthquakes.len();
        }
        self.state.noise = self.state.noise.measure(self.world, &self.earthquakes);
        for earthquake in self.earthquakes.iter_mut().filter(|earthquake| earthquake.status.has_hypocentre()) {
            self.state.noise.weigh(earthquake, selection);
        }
        let side_km = self.design.spacing_km;
        self.state.noise.shared = share_errors(self.world, &mut self.earthquakes, side_km, self.settings.errors.shared);
        self.stopwatch.lap("relocation");
    }

    /// Collective: relocates the events and measures the fit. Differential times place the inverted events better than
    /// their picks alone can, so with them only the joint system moves those events once it has been solved.
    pub(super) fn survey(&mut self, effort: Effort, observer: &mut dyn Observer) -> (Step, Option<Differences>) {
        let has_pairs = self.world.any(!self.pairs.is_empty());
        self.relocate(effort, has_pairs && self.iterations_done() > 0, observer);
        let outlier_sigmas = self.settings.selection.outlier_sigmas;
        let differences = has_pairs.then(|| {
            let mut tracer = Tracer::bending(&self.medium, field_of(&self.model), self.design.ray_steps_km());
            Differences::new(self.world, &self.pairs, &self.earthquakes, &mut tracer, self.state.noise, outlier_sigmas)
        });
        let held_out = self.settings.hold_out_events > 0.0;
        let step = Step {
            iteration: self.iterations_done(),
            misfit: Misfit::measure(self.world, &self.earthquakes, Status::is_inverted),
            held_out: held_out
                .then(|| Misfit::measure(self.world, &self.earthquakes, |status| status == Status::HeldOut)),
            differences: differences.as_ref().map(|differences| differences.fit),
            solver: Vec::new(),
            progress: None,
        };
        observer.measured(&step);
        (step, differences)
    }

    /// Collective: rows to assemble into.
    pub(super) fn take_rows(&mut self) -> DataRows {
        DataRows::for_study(self.world, &self.earthquakes, self.thinning, self.spare_rows.take())
    }

    /// The picks as a data term.
    pub(super) fn picks(&self, prior: &Prior) -> Picks<'_> {
        Picks { earthquakes: &self.earthquakes, area: &self.area, source_damping: prior.source_damping }
    }

    /// The joint system of the picks alone, with their ray matrix in `rows`.
    pub(super) fn system<'s>(&'s self, picks: &'s Picks, rows: DataRows) -> JointSystem<'s> {
        let blocks = self.blocks.iter().map(Box::as_ref).collect();
        JointSystem::new(self.world, &self.model, self.area.stations.len(), blocks, vec![Term::new(picks, rows)])
    }

    /// Collective: one iteration.
    pub(super) fn advance(&mut self, prior: &Prior, observer: &mut dyn Observer) -> Result<()> {
        let (mut step, differences) = self.survey(Effort::QUICK, observer);
        load_balance::balance(self.world, &mut self.earthquakes);
        if self.state.meshes.is_empty() {
            for &azimuth in &self.settings.mesh.orientations_deg {
                let mesh =
                    self.design.mesh(self.world, &self.earthquakes, azimuth, self.settings.mesh.density_threshold)?;
                self.state.meshes.push(MeshModel { values: vec![0.0; 2 * mesh.nodes()], mesh });
            }
        }
        self.stopwatch.lap("meshes");

        let rows = self.take_rows();
        let mut stopwatch = self.stopwatch.clone();
        let update = self.solve(prior, differences.as_ref(), rows, &mut stopwatch, observer)?;
        self.stopwatch = stopwatch;
        let inverted = self.earthquakes.iter_mut().filter(|earthquake| earthquake.status.is_inverted());
        for (earthquake, step) in inverted.zip(update.moves).filter(|(event, _)| event.status != Status::Shot) {
            earthquake.shift(step);
            earthquake.hypocentre.point = self.area.confine(earthquake.hypocentre.point);
        }
        step.solver = update.solves;
        self.spare_rows = Some(update.rows);
        self.state = update.state;
        let before = self.model.surfaces.clone();
        self.update_model();
        let moho_change =
            before.zip(self.model.surfaces.as_ref()).map_or(0.0, |(before, now)| moho_change(&before, now));
        self.state.history.push(Step { progress: Some(Progress { moho_change, ..update.progress }), ..step });
        self.stopwatch.lap("averaging");
        Ok(())
    }

    /// Collective: assembles and solves the joint system on each mesh. `rows` is memory for the ray matrix.
    fn solve(
        &self,
        prior: &Prior,
        differences: Option<&Differences>,
        rows: DataRows,
        stopwatch: &mut Stopwatch,
        observer: &mut dyn Observer,
    ) -> Result<Update> {
        let Self { world, earthquakes, state, .. } = self;
        let widths =
            |model: &MeshModel| self.blocks.iter().map(|block| (block.name(), block.width(&model.mesh))).collect();
        let blocks = state.meshes.iter().map(widths).collect();
        let matrices = Matrices { iteration: self.iterations_done() + 1, blocks, earthquakes };
        let wants_rows = observer.wants_rows(&matrices)?;
        stopwatch.lap("checkpoints");

        let picks = self.picks(prior);
        let mut blocks: Vec<&dyn Block> = self.blocks.iter().map(Box::as_ref).collect();
        let mut terms = vec![Term::new(&picks, rows)];
        let mut limits = self.settings.solver.limits();
        // A difference ties two events, so the sources cannot be projected out of the picks.
        let projected = terms[0].data.sources.take_if(|_| differences.is_some());
        let sources = projected.map(|columns| Sources::new(world, earthquakes, &columns));
        if let Some((differences, sources)) = differences.zip(sources.as_ref()) {
            terms.push(Term::new(differences, DataRows::ByRay(BlockRows::new(0))));
            blocks.push(sources);
            limits = Limits { iterations: MORE_ITERATIONS * limits.iterations, ..limits };
        }
        let mut system = JointSystem::new(world, &self.model, self.area.stations.len(), blocks, terms);

        let source_fit = picks.source_fit();
        let mut solutions = Vec::new();
        let mut moves = vec![[0.0; 4]; earthquakes.len()];
        let mut solves = Vec::new();
        for (orientation, MeshModel { mesh, .. }) in state.meshes.iter().enumerate() {
            let totals = system.totals(state, orientation);
            system.assemble(mesh);
            observer.assembled(system.terms[0].rays.sparse(), &system.terms[0].data.residuals);
            let regulariser = system.regulariser(mesh, prior, &totals);
            stopwatch.lap("assembly");
            if wants_rows {
                system.export(mesh, earthquakes, matrices.widths()[orientation], |rows| observer.rows(rows));
            }
            stopwatch.lap("checkpoints");

            let solution = system.solve(&regulariser, limits)?;
            solves.push(SolverReport { nodes: mesh.nodes(), iterations: solution.iterations, stop: solution.stop });
            let steps = match &sources {
                Some(sources) => sources.moves(&solution.unknowns),
                None => source_fit.steps(&system.left_of(&system.terms[0].data.residuals, &solution.unknowns)),
            };
            for (total, step) in moves.as_flattened_mut().iter_mut().zip(steps.as_flattened()) {
                *total += step / state.meshes.len() as f64;
            }
            solutions.push(solution.unknowns);
            observer.progress("solving", orientation + 1, state.meshes.len());
            stopwatch.lap("solving");
        }

        let mut next = state.clone();
        let progress = next.relax(&solutions);
        for (orientation, mut solution) in solutions.into_iter().enumerate() {
            solution.iter_mut().for_each(|change| *change *= progress.step_length);
            system.apply(&mut next, orientation, &solution);
        }
        moves.as_flattened_mut().iter_mut().for_each(|part| *part *= progress.step_length);
        Ok(Update { state: next, moves, solves, progress, rows: system.terms.swap_remove(0).rays })
    }

    /// Collective: makes the model that of the state.
    pub(super) fn update_model(&mut self) {
        shape(self.world, &self.blocks, &self.state, &mut self.model);
        self.prepare_rays();
    }

    /// Call this after a change of the model.
    pub(super) fn prepare_rays(&mut self) {
        self.medium = self.area.medium_between(self.model.surfaces.clone(), &self.model.profile);
    }
}

/// What the solves of one iteration find.
struct Update {
    state: State,
    /// Of this rank's inverted events.
    moves: Vec<[f64; 4]>,
    solves: Vec<SolverReport>,
    progress: Progress,
    /// The memory of the ray matrix.
    rows: DataRows,
}

/// Collective. The anomalies come last, since their bounds depend on the profile.
fn shape(world: &World, blocks: &[Box<dyn Block>], state: &State, model: &mut Model) {
    blocks[1..].iter().chain(&blocks[..1]).for_each(|block| block.shape(world, state, model));
}

fn field_of(model: &Model) -> &Field {
    model.anomaly.as_ref().expect("an inversion's model has anomalies")
}
