//! The joint linear system on one mesh: velocities, station corrections and sources.

use super::assemble::{self, Assembler, row_picks};
use super::by_cell;
use super::prior::Prior;
use crate::cluster::World;
use crate::error::{Result, ensure};
use crate::locate::{Earthquake, Observation, Status, StudyArea};
use crate::model::Mesh;
use crate::solve::{
    BlockRows, CellMatrix, CoupledStencils, Csr, CsrConverter, Equations, Limits, LocalColumns, Solution, SparseMatrix,
    Stencil, Stop, System, lsqr, unit_rows,
};

/// S corrections are expected to be this much larger than P corrections.
const S_CORRECTIONS: f64 = 1.75;
/// A damping that holds an unknown at zero.
const FIXED: f64 = 1e9;

/// From this many picks on, a cell has rays enough to make up for sorting them into it.
pub const LEAST_PICKS_FOR_CELLS: usize = 400_000;

/// Rows are exported so many at a time, which keeps them in the cache.
const ROWS_PER_PIECE: usize = 64;

/// The picks that have rows, in row order, with their events.
pub fn picks_with_rows(earthquakes: &[Earthquake]) -> impl Iterator<Item = (&Earthquake, &Observation)> {
    inverted(earthquakes).flat_map(|earthquake| row_picks(earthquake).map(move |observation| (earthquake, observation)))
}

pub fn inverted(earthquakes: &[Earthquake]) -> impl Iterator<Item = &Earthquake> {
    earthquakes.iter().filter(|earthquake| earthquake.status.is_inverted())
}

/// What this rank's data rows are on every mesh.
pub struct Data {
    pub weights: Vec<f64>,
    pub residuals: Vec<f64>,
    pub sources: LocalColumns,
}

impl Data {
    pub fn new(earthquakes: &[Earthquake], area: &StudyArea, source_damping: f64) -> Self {
        let mut sources = LocalColumns::default();
        for earthquake in inverted(earthquakes) {
            let point = earthquake.hypocentre.point;
            let grounded = point.z <= area.ground.depths()[1] + 1e-6 && point.z <= area.ground.depth(point) + 1e-6;
            // A source that presses against the ground is held there loosely: it may belong deeper in the next model.
            let depth_damping = if grounded { 10.0 * source_damping } else { source_damping };
            let damping = if earthquake.status == Status::Shot {
                [FIXED; 4]
            } else {
                [source_damping, source_damping, depth_damping, 1e-3]
            };
            sources.push(
                row_picks(earthquake).map(|observation| (observation.source_row(), observation.row_weight())),
                damping,
            );
        }
        let (weights, residuals) = picks_with_rows(earthquakes).map(|(_, o)| (o.row_weight(), o.residual_s)).unzip();
        Self { weights, residuals, sources }
    }
}

/// This rank's data rows on one mesh, in the form that suits the size of the study.
pub enum DataRows {
    ByRay(BlockRows),
    ByCell(CellMatrix),
}

impl DataRows {
    /// Collective: rows to assemble into, for a study of `thinning` times these events; `spare` if it has the right form.
    /// The form depends neither on the ranks nor on what came before.
    pub fn for_study(world: &World, earthquakes: &[Earthquake], thinning: usize, spare: Option<Self>) -> Self {
        match (thinning * world.count(picks_with_rows(earthquakes).count()) >= LEAST_PICKS_FOR_CELLS, spare) {
            (false, Some(rows @ Self::ByRay(_))) | (true, Some(rows @ Self::ByCell(_))) => rows,
            (false, _) => Self::ByRay(BlockRows::new(0)),
            (true, _) => Self::ByCell(CellMatrix::default()),
        }
    }

    /// Replaces the rows by those on `mesh`.
    pub fn assemble(&mut self, mesh: &Mesh, earthquakes: &[Earthquake], stations: usize) {
        match self {
            Self::ByRay(rows) => {
                rows.reset(assemble::width(mesh, stations));
                // A point of a ray adds two to three blocks.
                rows.reserve(
                    inverted(earthquakes)
                        .map(|earthquake| 3 * earthquake.samples.len() + 4 * earthquake.observations.len())
                        .sum(),
                );
                let mut assembler = Assembler::new(mesh);
                inverted(earthquakes).for_each(|earthquake| assembler.add_event(earthquake, rows, |_, _| ()));
            }
            Self::ByCell(matrix) => {
                by_cell::assemble(matrix, mesh, stations, &inverted(earthquakes).collect::<Vec<_>>())
            }
        }
    }

    pub fn sparse(&self) -> &dyn SparseMatrix {
        match self {
            Self::ByRay(rows) => rows,
            Self::ByCell(matrix) => matrix,
        }
    }
}

/// Passes this rank's rows on one mesh to `take`, a few at a time and in the standard form. They come from the solver's
/// matrix if that has been `assembled` by rays. Otherwise they are assembled again, one event at a time.
pub fn export_rows(
    mesh: &Mesh,
    earthquakes: &[Earthquake],
    stations: usize,
    assembled: Option<&DataRows>,
    mut take: impl FnMut(&Csr),
) {
    let width = assemble::width(mesh, stations);
    let mut converter = CsrConverter::new(width);
    if let Some(DataRows::ByRay(rows)) = assembled {
        for first in (0..rows.count()).step_by(ROWS_PER_PIECE) {
            take(&converter.convert(rows, first..rows.count().min(first + ROWS_PER_PIECE)));
        }
        return;
    }
    let mut assembler = Assembler::new(mesh);
    let mut rows = BlockRows::new(width);
    for earthquake in inverted(earthquakes) {
        rows.reset(width);
        assembler.add_event(earthquake, &mut rows, |_, _| ());
        take(&converter.convert(&rows, 0..rows.count()));
    }
}

/// The regularisation rows that fall to this rank, with their weights and targets.
pub struct Regulariser {
    stencils: Vec<Stencil>,
    nodes: usize,
    coupling: f64,
    node_weights: Vec<[f64; 2]>,
    node_targets: Vec<[f64; 2]>,
    stations: Csr,
    station_weights: Vec<f64>,
    station_targets: Vec<f64>,
    /// The numbers of this rank's first node and first correction.
    firsts: [usize; 2],
}

impl Regulariser {
    /// The targets pull `present`, the totals so far of all columns, back towards zero.
    pub fn new(world: &World, mesh: &Mesh, prior: &Prior, present: &[f64]) -> Self {
        let nodes = mesh.nodes();
        let (stencils, node_weights): (Vec<Stencil>, _) =
            world.share_of(nodes).map(|node| prior.stencil(mesh, node)).unzip();
        let target = |stencil: &Stencil| {
            let (p, s) = stencil.entries().fold((0.0, 0.0), |(p, s), (node, value)| {
                (p + value * present[node], s + value * present[nodes + node])
            });
            [-p, prior.coupling * p - s]
        };
        let node_targets = stencils.iter().map(target).collect();
        let columns = world.share_of(present.len() - 2 * nodes).map(|correction| 2 * nodes + correction);
        let stations = unit_rows(present.len(), columns.clone());
        let station_weights =
            columns.clone().map(|column| prior.station_damping / [1.0, S_CORRECTIONS][column % 2]).collect();
        let station_targets = columns.map(|column| -present[column]).collect();
        let firsts = [nodes, present.len() - 2 * nodes].map(|count| world.share_of(count).start);
        Self {
            firsts,
            stencils,
            nodes,
            coupling: prior.coupling,
            node_weights,
            node_targets,
            stations,
            station_weights,
            station_targets,
        }
    }

    /// The number of columns for the nodes and the station corrections.
    pub fn width(&self) -> usize {
        self.stations.cols()
    }

    /// Sets every target to so many standard deviations. `sigmas` gets a number that no other row of any rank has.
    pub fn draw_targets(&mut self, sigmas: impl Fn(u64) -> f64) {
        let nodes = (2 * self.firsts[0]..)
            .zip(self.node_targets.as_flattened_mut().iter_mut().zip(self.node_weights.as_flattened()));
        let stations =
            (2 * self.nodes + self.firsts[1]..).zip(self.station_targets.iter_mut().zip(&self.station_weights));
        nodes.chain(stations).for_each(|(row, (target, weight))| *target = sigmas(row as u64) / weight);
    }

    /// Collective: the change of every column that best fits the residuals and the regularisation's targets.
    pub fn solve(&self, world: &World, rows: &DataRows, data: &Data, limits: Limits) -> Result<Solution> {
        self.solve_with(
            world,
            vec![Equations {
                rows: rows.sparse(),
                weights: &data.weights,
                targets: &data.residuals,
                local: Some(&data.sources),
            }],
            limits,
        )
    }

    /// Collective: as [`Regulariser::solve`], for any equations. They may have more columns, after the stations'.
    pub fn solve_with<'a>(
        &'a self,
        world: &World,
        mut equations: Vec<Equations<'a>>,
        limits: Limits,
    ) -> Result<Solution> {
        equations.push(Equations {
            rows: &self.stations,
            weights: &self.station_weights,
            targets: &self.station_targets,
            local: None,
        });
        let stencils = CoupledStencils {
            stencils: &self.stencils,
            nodes: self.nodes,
            coupling: self.coupling,
            weights: &self.node_weights,
            targets: &self.node_targets,
        };
        let solution = lsqr(&mut System::new(world, &equations, Some(stencils)), limits);
        ensure!(
            solution.stop != Stop::NotFinite,
            "the joint system has values that are not finite: check the picks and the settings"
        );
        Ok(solution)
    }
}

/// What a solution leaves of each row's residual before the sources move, and each inverted event's move.
pub fn source_steps(rows: &DataRows, data: &Data, change: &[f64]) -> (Vec<f64>, Vec<[f64; 4]>) {
    let left: Vec<f64> = data
        .residuals
        .iter()
        .zip(rows.sparse().multiply(change))
        .map(|(residual, explained)| residual - explained)
        .collect();
    let steps =
        data.sources.solve(&left.iter().zip(&data.weights).map(|(left, weight)| left * weight).collect::<Vec<f64>>());
    (left, steps)
}

/// The residual that each row's pick would have after a solution, in its standard deviations, and whether it is held out.
pub fn sigmas_after<'a>(
    earthquakes: &'a [Earthquake],
    rows: &DataRows,
    data: &Data,
    change: &[f64],
) -> impl Iterator<Item = (f64, bool)> + use<'a> {
    let (left, steps) = source_steps(rows, data, change);
    let picks = inverted(earthquakes)
        .zip(steps)
        .flat_map(|(earthquake, step)| row_picks(earthquake).map(move |observation| (observation, step)));
    picks.zip(left).map(|((o, step), left)| {
        let moved: f64 = o.source_row().iter().zip(step).map(|(slope, step)| slope * step).sum();
        ((left - moved) / f64::from(o.sigma_s), o.held_out)
    })
}
