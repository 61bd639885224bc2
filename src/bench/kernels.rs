//! The three kernels of an inversion on a synthetic study, each ready to be called again and again.

use std::hint::black_box;

use crate::catalog::Network;
use crate::cluster::World;
use crate::locate::{Earthquake, Effort, Inputs, Locator, StudyArea};
use crate::model::{Field, Mesh, Profile};
use crate::ray::{RayModel, Request, Tracer};
use crate::simd::Isa;
use crate::solve::{BlockRows, CellMatrix, Equations, Limits, System, lsqr};
use crate::tomography::synthetic::{Recipe, random_network};
use crate::tomography::{Data, DataRows, DataTerm, Design, Inversion, Picks, Settings, Unobserved};

/// The two ways in which the solver stores the ray matrix.
#[derive(Debug, Clone, Copy)]
pub enum MatrixForm {
    ByRay,
    ByCell,
}

/// Located events in a 3-D model, with their rays and a mesh.
pub struct SyntheticStudy {
    area: StudyArea,
    medium: RayModel,
    field: Field,
    design: Design,
    mesh: Mesh,
    earthquakes: Vec<Earthquake>,
}

impl SyntheticStudy {
    /// A study with 25 picks for each event, at 100 stations in a square of 200 km, over a crust with a Moho.
    pub fn new(events: usize) -> Self {
        let world = World::solo();
        let rows = [[0.0, 5.0, 2.9], [30.0, 6.8, 3.9], [30.0, 8.0, 4.5]];
        let profile = Profile::from_table(&rows).expect("the model is valid");
        let network = Network { stations: random_network(100, 200.0, [38.5, 27.0], 1), unknown: Vec::new() };
        let recipe = Recipe {
            events,
            picks_per_event: 25,
            amplitude: 0.04,
            size_km: 12.0,
            max_depth_km: 25.0,
            noise_s: [0.05, 0.1],
            outliers: 0.02,
            seed: 1,
        };
        let synthetic = recipe.generate(&world, &network.stations, &profile).expect("the recipe is valid");
        let earthquakes = Earthquake::from_events(&world, synthetic.events, &network);
        let inputs = Inputs { volume: Some(synthetic.truth), ..Inputs::new(network, profile) };
        let located = Inversion::locate(&world, &inputs, earthquakes, Settings::default(), &mut Unobserved);
        let Inversion { settings, area, state, mut earthquakes, model, .. } =
            located.expect("the events can be located");

        let field = model.anomaly.expect("an inversion has anomalies");
        let design = Design::new(&settings.mesh).expect("the mesh has been chosen");
        let medium = area.medium(&inputs.profile);
        let selection = &settings.selection;
        let locator = Locator { area: &area, selection, noise: state.noise, corrections: &state.corrections };
        let mut tracer = Tracer::bending(&medium, &field, design.ray_steps_km());
        locator.relocate(&mut tracer, &mut earthquakes, Effort::QUICK, |_| ());
        let mesh =
            design.mesh(&world, &earthquakes, 22.0, settings.mesh.density_threshold).expect("rays cross the model");
        Self { area, medium, field, design, mesh, earthquakes }
    }

    /// The number of picks, each of which has one ray.
    pub fn rays(&self) -> usize {
        self.earthquakes.iter().map(|earthquake| earthquake.observations.len()).sum()
    }

    /// The names of this processor's instruction sets.
    pub fn instruction_sets() -> Vec<&'static str> {
        Isa::available().into_iter().map(Isa::name).collect()
    }

    /// Each call traces all rays, from the search for branches to the bent paths.
    pub fn bending(&self, instruction_set: &str) -> impl FnMut() {
        let isa = Isa::available().into_iter().find(|isa| isa.name() == instruction_set).unwrap_or_else(Isa::best);
        let mut tracer = Tracer::bending(&self.medium, &self.field, self.design.ray_steps_km()).with_isa(isa);
        let mut requests: Vec<Request> = Vec::new();
        for earthquake in &self.earthquakes {
            requests.extend(earthquake.observations.iter().map(|pick| pick.request(earthquake.hypocentre.point)));
        }
        move || requests.chunks(1024).for_each(|batch| _ = black_box(tracer.trace(batch)))
    }

    /// Each call assembles the matrix, in the memory of the last.
    pub fn assembly(&self, form: MatrixForm) -> impl FnMut() {
        let mut matrix = self.matrix(form);
        move || black_box(&mut matrix).assemble(&self.mesh, &self.earthquakes, self.area.stations.len())
    }

    /// Passes `time` a function that makes so many LSQR `steps`, with the hypocentres projected out.
    pub fn with_lsqr(&self, form: MatrixForm, steps: usize, time: impl FnOnce(&mut dyn FnMut())) {
        let world = World::solo();
        let matrix = self.matrix(form);
        let Data { weights, residuals, sources } =
            Picks { earthquakes: &self.earthquakes, area: &self.area, source_damping: 0.1 }.data();
        let equations =
            [Equations { rows: matrix.sparse(), weights: &weights, targets: &residuals, local: sources.as_ref() }];
        let mut system = System::new(&world, &equations, None);
        time(&mut || drop(black_box(lsqr(&mut system, Limits { iterations: steps, tolerance: 0.0 }))));
    }

    fn matrix(&self, form: MatrixForm) -> DataRows {
        let mut matrix = match form {
            MatrixForm::ByRay => DataRows::ByRay(BlockRows::new(0)),
            MatrixForm::ByCell => DataRows::ByCell(CellMatrix::default()),
        };
        matrix.assemble(&self.mesh, &self.earthquakes, self.area.stations.len());
        matrix
    }
}
