//! The joint linear system on one mesh: velocities, station corrections and sources.

use super::assemble::Assembler;
use super::prior::Prior;
use crate::catalog::Wave;
use crate::cluster::World;
use crate::error::{Result, ensure};
use crate::locate::{Observation, Quake, Site, Status};
use crate::model::Mesh;
use crate::solve::{Equations, Limits, LocalColumns, Pairing, Rows, Solution, Stop, System, lsqr};

/// S corrections are expected to be this much larger than P corrections.
const S_CORRECTIONS: f64 = 1.75;
/// A damping that holds an unknown at zero.
const FIXED: f64 = 1e9;

/// The picks that have rows, in row order, with their events.
pub fn picks_with_rows(quakes: &[Quake]) -> impl Iterator<Item = (&Quake, &Observation)> {
    inverted(quakes).flat_map(|quake| row_picks(quake).map(move |observation| (quake, observation)))
}

fn inverted(quakes: &[Quake]) -> impl Iterator<Item = &Quake> {
    quakes.iter().filter(|quake| quake.status.is_inverted())
}

/// Held-out picks have rows of weight zero, so that the solution can be tested on them.
fn row_picks(quake: &Quake) -> impl Iterator<Item = &Observation> {
    quake.observations.iter().filter(|observation| observation.trust > 0.0)
}

/// What this rank's data rows are on every mesh.
pub struct Data {
    pub weights: Vec<f64>,
    pub residuals: Vec<f64>,
    sources: LocalColumns,
}

impl Data {
    pub fn new(quakes: &[Quake], site: &Site, source_damping: f64) -> Self {
        let mut sources = LocalColumns::default();
        for quake in inverted(quakes) {
            let point = quake.hypocentre.point;
            let grounded = point.z <= site.ground.depths()[1] + 1e-6 && point.z <= site.ground.depth(point) + 1e-6;
            // A source that presses against the ground is held there loosely: it may belong deeper in the next model.
            let depth_damping = if grounded { 10.0 * source_damping } else { source_damping };
            let damping = if quake.status == Status::Shot {
                [FIXED; 4]
            } else {
                [source_damping, source_damping, depth_damping, 1e-3]
            };
            sources.push(
                row_picks(quake).map(|observation| (observation.source_row(), observation.row_weight())),
                damping,
            );
        }
        let (weights, residuals) = picks_with_rows(quakes).map(|(_, o)| (o.row_weight(), o.residual_s)).unzip();
        Self { weights, residuals, sources }
    }
}

/// Replaces `rows` by this rank's data rows on `mesh`.
pub fn assemble(mesh: &Mesh, quakes: &[Quake], stations: usize, rows: &mut Rows) {
    let mut assembler = Assembler::new(mesh);
    rows.reset(assembler.width(stations));
    for (quake, observation) in picks_with_rows(quakes) {
        assembler.add_row(quake.path(observation), observation.wave, observation.station, rows);
    }
}

/// This rank's data rows on one mesh, as an observer sees them.
pub struct Matrix<'a> {
    pub iteration: usize,
    pub orientation: usize,
    pub rows: &'a Rows,
    pub quakes: &'a [Quake],
}

impl Matrix<'_> {
    /// The pick of each row, with its event.
    pub fn picks(&self) -> impl Iterator<Item = (&Quake, &Observation)> {
        picks_with_rows(self.quakes)
    }
}

/// The regularisation rows that fall to this rank: P nodes, S nodes and stations.
pub struct Regulariser {
    sets: [(Rows, Vec<f64>); 3],
    pairing: Pairing,
}

impl Regulariser {
    pub fn new(world: &World, mesh: &Mesh, stations: usize, prior: &Prior) -> Self {
        let width = 2 * (mesh.nodes() + stations);
        let [p, s] = prior.rows(mesh, world.share_of(mesh.nodes()), width);
        let (mut rows, mut weights) = (Rows::new(width), Vec::new());
        for correction in world.share_of(2 * stations) {
            rows.push(2 * mesh.nodes() + correction, [1.0, 0.0, 0.0, 0.0]);
            rows.end_row();
            weights.push(prior.station_damping / [1.0, S_CORRECTIONS][Wave::BOTH[correction % 2]]);
        }
        Self {
            sets: [p, s, (rows, weights)],
            pairing: Pairing { equations: 2, count: mesh.nodes(), factor: prior.coupling },
        }
    }

    /// Targets that pull `present`, the unknowns' totals so far, back towards zero.
    pub fn targets(&self, present: &[f64]) -> [Vec<f64>; 3] {
        self.sets.each_ref().map(|(rows, _)| (0..rows.count()).map(|row| -rows.dot(row, present)).collect())
    }

    /// Collective: the change of every column that best fits the residuals and the regularisation's targets.
    pub fn solve(
        &self,
        world: &World,
        (rows, data): (&Rows, &Data),
        targets: &[Vec<f64>; 3],
        limits: Limits,
    ) -> Result<Solution> {
        let mut equations =
            vec![Equations { rows, weights: &data.weights, targets: &data.residuals, local: Some(&data.sources) }];
        equations.extend(self.sets.iter().zip(targets).map(|((rows, weights), targets)| Equations {
            rows,
            weights,
            targets,
            local: None,
        }));
        let solution = lsqr(&mut System::new(world, &equations, Some(self.pairing)), limits);
        ensure!(
            solution.stop != Stop::NotFinite,
            "the joint system has values that are not finite: check the picks and the settings"
        );
        Ok(solution)
    }
}

/// What a solution leaves of each row's residual before the sources move, and each inverted event's move.
pub fn source_steps(rows: &Rows, data: &Data, change: &[f64]) -> (Vec<f64>, Vec<[f64; 4]>) {
    let left: Vec<f64> =
        data.residuals.iter().enumerate().map(|(row, residual)| residual - rows.dot(row, change)).collect();
    let steps =
        data.sources.solve(&left.iter().zip(&data.weights).map(|(left, weight)| left * weight).collect::<Vec<f64>>());
    (left, steps)
}

/// The residual that each held-out pick would have after a solution, in its standard deviations.
pub fn held_out_sigmas(quakes: &[Quake], rows: &Rows, data: &Data, change: &[f64]) -> Vec<f64> {
    let (left, steps) = source_steps(rows, data, change);
    let picks = inverted(quakes)
        .zip(steps)
        .flat_map(|(quake, step)| row_picks(quake).map(move |observation| (observation, step)));
    let held_out = picks.zip(left).filter(|((observation, _), _)| observation.held_out);
    let after = |((o, step), left): ((&Observation, [f64; 4]), f64)| {
        (left - o.source_row().iter().zip(step).map(|(slope, step)| slope * step).sum::<f64>()) / f64::from(o.sigma_s)
    };
    held_out.map(after).collect()
}
