//! The priors of all parameter blocks, as rows of the joint system.

use nalgebra::DMatrix;

use super::blocks::{Block, BlockPrior, Storage};
use super::prior::Prior;
use crate::cluster::World;
use crate::model::{Mesh, Model};
use crate::solve::{CoupledStencils, Csr, CsrBuilder, Equations, Stencil};

/// The regularisation rows that fall to this rank, with their weights and targets.
pub struct Regulariser {
    rows: Csr,
    weights: Vec<f64>,
    targets: Vec<f64>,
    /// For each row, a number that no other row of any rank has.
    numbers: Vec<u64>,
    nodes: NodeRows,
    /// For each block of a few shared columns, the part of their normal matrix that all ranks' rows make.
    pub normals: Vec<Option<DMatrix<f64>>>,
}

/// The rows that smooth and damp the velocities at the nodes, which the solver takes in a form of their own.
#[derive(Default)]
struct NodeRows {
    /// The number of all nodes.
    count: usize,
    stencils: Vec<Stencil>,
    coupling: f64,
    weights: Vec<[f64; 2]>,
    targets: Vec<[f64; 2]>,
}

impl Regulariser {
    /// The targets pull `totals`, the values so far of all columns, back towards what is expected.
    pub fn new(
        world: &World,
        blocks: &[&dyn Block],
        model: &Model,
        mesh: &Mesh,
        prior: &Prior,
        totals: &[f64],
    ) -> Self {
        let mut rows = CsrBuilder::new(totals.len());
        let mut weights = Vec::new();
        let mut targets = Vec::new();
        let mut numbers = Vec::new();
        let mut nodes = NodeRows::default();
        let mut normals = Vec::new();
        let mut first_column = 0;
        for (place, block) in (1u64..).zip(blocks) {
            let totals = &totals[first_column..];
            let mut expected = block.bounds(world, model, mesh, totals);
            expected.iter_mut().for_each(|row| row.number += 1 << 39);
            match block.prior(world, mesh, prior, totals) {
                BlockPrior::Rows(rows) => expected.extend(rows),
                BlockPrior::Stencils { stencils, weights, coupling } => {
                    assert_eq!(first_column, 0, "the solver expects the nodes in the first columns");
                    let count = mesh.nodes();
                    let target = |stencil: &Stencil| {
                        let (p, s) = stencil.entries().fold((0.0, 0.0), |(p, s), (node, value)| {
                            (p + value * totals[node], s + value * totals[count + node])
                        });
                        [-p, coupling * p - s]
                    };
                    let targets = stencils.iter().map(target).collect();
                    nodes = NodeRows { count, stencils, coupling, weights, targets };
                }
            }
            for row in expected {
                let present: f64 = row.entries.iter().map(|&(column, factor)| factor * totals[column]).sum();
                rows.push_row(row.entries.iter().map(|&(column, factor)| (first_column + column, factor as f32)));
                weights.push(row.sigma.recip());
                targets.push(row.mean - present);
                numbers.push((place << 40) + row.number as u64);
            }
            normals.push(
                (block.storage() == Storage::SharedAndFew).then(|| normal_matrix(*block, model, mesh, prior, totals)),
            );
            first_column += block.width(mesh);
        }
        Self { rows: rows.finish(), weights, targets, numbers, nodes, normals }
    }

    /// Sets the targets of the nodes to zero, and each other one to so many standard deviations. `sigmas` gets a number
    /// that no other row of any rank has.
    pub fn draw_targets(&mut self, sigmas: impl Fn(u64) -> f64) {
        self.nodes.targets.fill([0.0; 2]);
        let rows = self.numbers.iter().zip(self.targets.iter_mut().zip(&self.weights));
        rows.for_each(|(&number, (target, weight))| *target = sigmas(number) / weight);
    }

    /// All rows but those of the nodes.
    pub fn equations(&self) -> Equations<'_> {
        Equations { rows: &self.rows, weights: &self.weights, targets: &self.targets, local: None }
    }

    pub fn stencils(&self) -> CoupledStencils<'_> {
        let NodeRows { count, stencils, coupling, weights, targets } = &self.nodes;
        CoupledStencils { stencils, nodes: *count, coupling: *coupling, weights, targets }
    }
}

fn normal_matrix(block: &dyn Block, model: &Model, mesh: &Mesh, prior: &Prior, totals: &[f64]) -> DMatrix<f64> {
    let alone = World::solo();
    let mut rows = block.bounds(&alone, model, mesh, totals);
    if let BlockPrior::Rows(expected) = block.prior(&alone, mesh, prior, totals) {
        rows.extend(expected);
    }
    let mut matrix = DMatrix::zeros(block.width(mesh), block.width(mesh));
    for row in rows {
        for &(i, a) in &row.entries {
            row.entries.iter().for_each(|&(j, b)| matrix[(i, j)] += a * b / (row.sigma * row.sigma));
        }
    }
    matrix
}
