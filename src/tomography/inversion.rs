//! The iterations: relocate, assemble, solve, average.

use rand::Rng;
use serde::{Deserialize, Serialize};

use super::average::average;

use super::design::{self, Design};
use super::joint::{self, Data, DataRows, Regulariser};
use super::linked::{DifferenceFit, Linked};
use super::observer::{Matrices, Observer};
use super::prior::Prior;
use super::{Coverage, Settings, assemble, load_balance};
use crate::catalog::EventPair;
use crate::cluster::World;
use crate::error::{Error, Result};
use crate::locate::{
    Earthquake, Effort, EventSolution, Inputs, Locator, Misfit, Noise, Status, StudyArea, first_locations,
    restore_selection,
};
use crate::model::{Field, Mesh, Model, Profile};
use crate::random::generator;
use crate::ray::{RayModel, Tracer};
use crate::solve::Stop;
use crate::stopwatch::Stopwatch;

/// No step changes ln(velocity) at a node by more than this.
const LARGEST_STEP: f64 = 0.25;

/// The changes in ln Vp at a mesh's nodes, then those in ln Vs.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct MeshModel {
    pub mesh: Mesh,
    pub values: Vec<f64>,
}

#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
pub struct SolverReport {
    pub nodes: usize,
    pub iterations: usize,
    pub stop: Stop,
}

/// The fit after `iteration` updates of the model, with the events relocated in it, and the solves of the next update.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct Step {
    pub iteration: usize,
    pub misfit: Misfit,
    /// Of the events that are kept out of the inversion.
    pub held_out: Option<Misfit>,
    pub differences: Option<DifferenceFit>,
    pub solver: Vec<SolverReport>,
}

/// With the events' statuses and hypocentres, all that the next iteration depends on. It is the same on every rank.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct State {
    pub noise: Noise,
    pub corrections: Vec<[f64; 2]>,
    /// Empty until the first iteration.
    pub meshes: Vec<MeshModel>,
    /// One step for each finished iteration.
    pub history: Vec<Step>,
}

/// The end of a run.
pub struct Outcome {
    pub settings: Settings,
    pub model: Model,
    pub coverage: Coverage,
    /// With the fit of the final model as its last step.
    pub state: State,
    /// This rank's share of the events, in the input's order.
    pub events: Vec<EventSolution>,
    pub stopwatch: Stopwatch,
}

/// A study whose events have their first hypocentres.
struct LocatedStudy {
    area: StudyArea,
    medium: RayModel,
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
    pub profile: Profile,
    pub state: State,
    /// This rank's events. Those of a large study are in order of place.
    pub earthquakes: Vec<Earthquake>,
    /// This rank's share of the differential times, which may be between any ranks' events.
    pub pairs: Vec<EventPair>,
    /// The average of the meshes, as relative changes of velocity.
    pub field: Field,
    pub stopwatch: Stopwatch,
    pub(super) design: Design,
    medium: RayModel,
    start_field: Option<Field>,
    start_corrections: Vec<[f64; 2]>,
    /// The study has this many times as many events.
    thinning: usize,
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
        let noise = first_locations(world, locator, &medium, &mut earthquakes, |done| {
            observer.progress("first locations", done, total)
        })?;
        stopwatch.lap("first_locations");
        design::choose(world, &area, &medium, &earthquakes, thinning, &mut settings.mesh)?;
        let state = State { noise, corrections, meshes: Vec::new(), history: Vec::new() };
        Self::new(world, inputs, LocatedStudy { area, medium, earthquakes, thinning }, settings, state, stopwatch)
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
        restore_selection(&locator, &medium, &mut earthquakes);
        Self::new(world, inputs, LocatedStudy { area, medium, earthquakes, thinning: 1 }, settings, state, stopwatch)
    }

    fn new(
        world: &'w World,
        inputs: &Inputs,
        LocatedStudy { area, medium, earthquakes, thinning }: LocatedStudy,
        settings: Settings,
        state: State,
        mut stopwatch: Stopwatch,
    ) -> Result<Self> {
        let design = Design::new(&settings.mesh)?;
        let earthquakes = load_balance::by_region(world, earthquakes, thinning, &design);
        let start_field = inputs.volume.as_ref().map(|volume| volume.on_grid(world, &area.frame, design.grid));
        let field = average(world, &design, &state.meshes, start_field.as_ref());
        let profile = inputs.profile.clone();
        let start_corrections = inputs.network.corrections();
        stopwatch.lap("meshes");
        Ok(Self {
            world,
            settings,
            area,
            profile,
            state,
            earthquakes,
            pairs: Vec::new(),
            field,
            stopwatch,
            design,
            medium,
            start_field,
            start_corrections,
            thinning,
            spare_rows: None,
        })
    }

    pub fn iterations_done(&self) -> usize {
        self.state.history.len()
    }

    /// Collective: chooses the regularisation if that is open, runs the iterations that are left, and relocates the
    /// events in the final model.
    pub fn run(mut self, observer: &mut dyn Observer) -> Result<Outcome> {
        self.iterate(observer)?;
        Ok(self.finish(observer))
    }

    /// Collective: [`Inversion::run`] without the end.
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
        while self.iterations_done() < self.settings.iterations {
            self.advance(&prior, observer)?;
            observer.reached(self)?;
            self.stopwatch.lap("checkpoints");
        }
        Ok(())
    }

    pub(super) fn prior(&self) -> Result<Prior> {
        Prior::chosen(&self.settings.regularisation)
            .ok_or_else(|| Error::new("the [regularisation] settings are incomplete"))
    }

    fn finish(mut self, observer: &mut dyn Observer) -> Outcome {
        self.spare_rows = None;
        let (step, _) = self.survey(Effort::FULL, observer);
        self.state.history.push(step);
        let events = self
            .earthquakes
            .iter()
            .map(|earthquake| (earthquake.number, EventSolution::new(earthquake, &self.area)))
            .collect();
        let events = self.world.sort(events, |&(number, _)| number).into_iter().map(|(_, event)| event).collect();
        let coverage = Coverage::measure(self.world, self.design.grid, &self.earthquakes);
        self.stopwatch.lap("coverage");
        let model = Model { frame: self.area.frame, profile: self.profile, anomaly: Some(self.field) };
        Outcome { settings: self.settings, model, coverage, state: self.state, events, stopwatch: self.stopwatch }
    }

    /// Collective: relocates the events in the present model, then measures the residuals' scatter and weighs them.
    pub(super) fn relocate(&mut self, effort: Effort, only_held_out: bool, observer: &mut dyn Observer) {
        let selection = &self.settings.selection;
        let total = self.earthquakes.len();
        let locator =
            Locator { area: &self.area, selection, noise: self.state.noise, corrections: &self.state.corrections };
        let mut tracer = Tracer::bending(&self.medium, &self.field, self.design.ray_steps_km())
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
        self.stopwatch.lap("relocation");
    }

    /// Collective: relocates the events and measures the fit. Differential times place the inverted events better than
    /// their picks alone can, so with them only the joint system moves those events once it has been solved.
    fn survey(&mut self, effort: Effort, observer: &mut dyn Observer) -> (Step, Option<Linked>) {
        let has_pairs = self.world.any(!self.pairs.is_empty());
        self.relocate(effort, has_pairs && self.iterations_done() > 0, observer);
        let outlier_sigmas = self.settings.selection.outlier_sigmas;
        let linked = has_pairs.then(|| {
            let mut tracer = Tracer::bending(&self.medium, &self.field, self.design.ray_steps_km());
            Linked::new(self.world, &self.pairs, &self.earthquakes, &mut tracer, self.state.noise, outlier_sigmas)
        });
        let held_out = self.settings.hold_out_events > 0.0;
        let step = Step {
            iteration: self.iterations_done(),
            misfit: Misfit::measure(self.world, &self.earthquakes, Status::is_inverted),
            held_out: held_out
                .then(|| Misfit::measure(self.world, &self.earthquakes, |status| status == Status::HeldOut)),
            differences: linked.as_ref().map(|linked| linked.fit),
            solver: Vec::new(),
        };
        observer.measured(&step);
        (step, linked)
    }

    /// Collective: rows to assemble into.
    pub(super) fn take_rows(&mut self) -> DataRows {
        DataRows::for_study(self.world, &self.earthquakes, self.thinning, self.spare_rows.take())
    }

    /// The totals so far of one mesh's columns.
    pub(super) fn present(&self, orientation: usize) -> Vec<f64> {
        let corrections = self.state.corrections.as_flattened().iter().zip(self.start_corrections.as_flattened());
        self.state.meshes[orientation]
            .values
            .iter()
            .copied()
            .chain(corrections.map(|(now, start)| now - start))
            .collect()
    }

    /// Collective: one iteration.
    pub(super) fn advance(&mut self, prior: &Prior, observer: &mut dyn Observer) -> Result<()> {
        let (mut step, linked) = self.survey(Effort::QUICK, observer);
        load_balance::balance(self.world, &mut self.earthquakes);
        if self.state.meshes.is_empty() {
            for &azimuth in &self.settings.mesh.orientations_deg {
                let mesh =
                    self.design.mesh(self.world, &self.earthquakes, azimuth, self.settings.mesh.density_threshold)?;
                self.state.meshes.push(MeshModel { values: vec![0.0; 2 * mesh.nodes()], mesh });
            }
        }
        self.stopwatch.lap("meshes");

        let stations = self.area.stations.len();
        let meshes = self.state.meshes.len();
        let data = Data::new(&self.earthquakes, &self.area, prior.source_damping);
        let limits = self.settings.solver.limits();
        let mut rows = self.take_rows();
        let mut corrections = self.state.corrections.clone();
        let mut moves = vec![[0.0; 4]; self.earthquakes.len()];
        let widths = self.state.meshes.iter().map(|model| assemble::width(&model.mesh, stations)).collect();
        let matrices = Matrices { iteration: step.iteration + 1, widths, earthquakes: &self.earthquakes };
        let wants_rows = observer.wants_rows(&matrices)?;

        self.stopwatch.lap("checkpoints");
        for orientation in 0..meshes {
            let mesh = &self.state.meshes[orientation].mesh;
            if linked.is_none() {
                rows.assemble(mesh, &self.earthquakes, stations);
                observer.assembled(rows.sparse(), &data.residuals);
            }
            let regulariser = Regulariser::new(self.world, mesh, prior, &self.present(orientation));
            self.stopwatch.lap("assembly");
            if wants_rows {
                let assembled = linked.is_none().then_some(&rows);
                joint::export_rows(mesh, &self.earthquakes, stations, assembled, |rows| observer.rows(rows));
            }
            self.stopwatch.lap("checkpoints");
            let (solution, steps) = match &linked {
                Some(linked) => linked.solve(self.world, mesh, &self.earthquakes, &data, &regulariser, limits)?,
                None => {
                    let solution = regulariser.solve(self.world, &rows, &data, limits)?;
                    let (_, steps) = joint::source_steps(&rows, &data, &solution.unknowns);
                    (solution, steps)
                }
            };
            step.solver.push(SolverReport {
                nodes: mesh.nodes(),
                iterations: solution.iterations,
                stop: solution.stop,
            });

            let mut change = solution.unknowns;
            let values = &mut self.state.meshes[orientation].values;
            change[..values.len()].iter_mut().for_each(|change| *change = change.clamp(-LARGEST_STEP, LARGEST_STEP));
            let add = |totals: &mut [f64], parts: &[f64], share: f64| {
                totals.iter_mut().zip(parts).for_each(|(total, part)| *total += share * part)
            };
            add(corrections.as_flattened_mut(), &change[values.len()..], 1.0 / meshes as f64);
            add(moves.as_flattened_mut(), steps.as_flattened(), 1.0 / meshes as f64);
            add(values, &change, 1.0);
            observer.progress("solving", orientation + 1, meshes);
            self.stopwatch.lap("solving");
        }
        for (earthquake, step) in
            self.earthquakes.iter_mut().filter(|earthquake| earthquake.status.is_inverted()).zip(moves)
        {
            if earthquake.status != Status::Shot {
                earthquake.shift(step);
                earthquake.hypocentre.point = self.area.confine(earthquake.hypocentre.point);
            }
        }
        self.state.corrections = corrections;
        self.spare_rows = Some(rows);
        self.state.history.push(step);
        self.update_field();
        self.stopwatch.lap("averaging");
        Ok(())
    }

    /// Collective.
    pub(super) fn update_field(&mut self) {
        self.field = average(self.world, &self.design, &self.state.meshes, self.start_field.as_ref());
    }
}
