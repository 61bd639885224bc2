//! The joint linear system on one mesh: the rows of all data terms, by the columns of all parameter blocks.

use std::ops::Range;

use nalgebra::DMatrix;

use super::assemble::{self, Assembler};
use super::blocks::{Block, Storage};
use super::prior::Prior;
use super::regulariser::Regulariser;
use super::row::Row;
use super::terms::{Data, DataTerm, inverted, picks_with_rows};
use super::{State, by_cell};
use crate::cluster::World;
use crate::error::{Result, ensure};
use crate::locate::Earthquake;
use crate::model::{Mesh, Model};
use crate::solve::{
    BlockRows, CellMatrix, Csr, CsrBuilder, CsrConverter, Equations, Limits, LocalColumns, NormalEquations, Side,
    SideBySide, Solution, SparseMatrix, Stop, System, lsqr,
};

/// From this many picks on, a cell has rays enough to make up for sorting them into it.
pub const LEAST_PICKS_FOR_CELLS: usize = 400_000;

/// Rows are exported so many at a time, which keeps them in the cache.
const ROWS_PER_PIECE: usize = 64;

/// The ray matrix: this rank's derivatives by the velocities of one mesh and by the station corrections, in the form that suits the size of the study.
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
                inverted(earthquakes).for_each(|earthquake| assembler.add_event(earthquake, rows));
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

/// A data term with its rows on the present mesh.
pub struct Term<'a> {
    source: &'a dyn DataTerm,
    pub data: Data,
    pub rays: DataRows,
    /// The columns of each block that lies beside the ray matrix.
    sides: Vec<Option<BlockRows>>,
}

impl<'a> Term<'a> {
    /// `rays` gives the form and the memory of the ray matrix.
    pub fn new(source: &'a dyn DataTerm, rays: DataRows) -> Self {
        Self { source, data: source.data(), rays, sides: Vec::new() }
    }
}

/// The linear system at one model. It is assembled on one mesh after another.
pub struct JointSystem<'a> {
    world: &'a World,
    model: &'a Model,
    stations: usize,
    pub blocks: Vec<&'a dyn Block>,
    /// The picks come first.
    pub terms: Vec<Term<'a>>,
    /// The columns of each block on the present mesh.
    columns: Vec<Range<usize>>,
    /// For each block of a few shared columns, the data's part of their normal matrix.
    normals: Vec<Option<DMatrix<f64>>>,
}

impl<'a> JointSystem<'a> {
    pub fn new(
        world: &'a World,
        model: &'a Model,
        stations: usize,
        blocks: Vec<&'a dyn Block>,
        mut terms: Vec<Term<'a>>,
    ) -> Self {
        terms.iter_mut().for_each(|term| term.sides = vec![None; blocks.len()]);
        Self { world, model, stations, normals: vec![None; blocks.len()], blocks, terms, columns: Vec::new() }
    }

    /// Collective: replaces the rows by those on `mesh`. The columns that all meshes share are assembled only once.
    pub fn assemble(&mut self, mesh: &Mesh) {
        self.terms.iter_mut().for_each(|term| term.source.assemble(mesh, self.stations, &mut term.rays));
        self.columns.clear();
        for (place, &block) in self.blocks.iter().enumerate() {
            let first = self.width();
            self.columns.push(first..first + block.width(mesh));
            let storage = block.storage();
            if storage == Storage::RayMatrix || (storage != Storage::PerMesh && self.terms[0].sides[place].is_some()) {
                continue;
            }
            for term in &mut self.terms {
                term.sides[place] = Some(derivatives(term.source, block, self.model, mesh));
            }
            if storage == Storage::SharedAndFew {
                self.normals[place] = Some(self.normal_matrix(place));
            }
        }
    }

    /// Collective: one block's part of the normal matrix, from all data terms.
    fn normal_matrix(&self, place: usize) -> DMatrix<f64> {
        let width = self.columns[place].len();
        let mut matrix = DMatrix::zeros(width, width);
        let no_sources = LocalColumns::default();
        for Term { data, sides, .. } in &self.terms {
            let rows = sides[place].as_ref().expect("the block has been assembled").to_csr();
            let sources = data.sources.as_ref().unwrap_or(&no_sources);
            matrix += NormalEquations::new(self.world, &rows, &data.weights, &vec![0.0; rows.rows()], sources).matrix;
        }
        matrix
    }

    pub fn width(&self) -> usize {
        self.columns.last().map_or(0, |columns| columns.end)
    }

    /// A block's part of a value for every column, if the system has a block of that name.
    pub fn part_of<'v>(&self, values: &'v [f64], name: &str) -> Option<&'v [f64]> {
        let place = self.blocks.iter().position(|block| block.name() == name)?;
        Some(&values[self.columns[place].clone()])
    }

    /// The totals so far of every column.
    pub fn totals(&self, state: &State, orientation: usize) -> Vec<f64> {
        self.blocks.iter().flat_map(|block| block.totals(state, orientation)).collect()
    }

    /// Whether each column belongs to a block of a few shared columns.
    pub fn few_and_shared(&self) -> impl Iterator<Item = bool> {
        let blocks = self.blocks.iter().zip(&self.columns);
        blocks.flat_map(|(block, columns)| columns.clone().map(move |_| block.storage() == Storage::SharedAndFew))
    }

    /// Adds the solution of one orientation to the totals.
    pub fn apply(&self, state: &mut State, orientation: usize, mut change: &[f64]) {
        for block in &self.blocks {
            let (own, rest) = change.split_at(block.width(&state.meshes[orientation].mesh));
            block.apply(state, orientation, own);
            change = rest;
        }
    }

    pub fn regulariser(&self, mesh: &Mesh, prior: &Prior, totals: &[f64]) -> Regulariser {
        Regulariser::new(self.world, &self.blocks, self.model, mesh, prior, totals)
    }

    /// All columns of one term.
    pub fn matrix(&self, term: usize) -> SideBySide<'_> {
        let Term { rays, sides, .. } = &self.terms[term];
        let sides = sides.iter().zip(&self.columns);
        let sides =
            sides.filter_map(|(rows, columns)| Some(Side { first_column: columns.start, rows: rows.as_ref()? }));
        SideBySide { main: rays.sparse(), sides: sides.collect() }
    }

    /// Collective: the change of every column that best fits the residuals and the regulariser's targets.
    pub fn solve(&self, regulariser: &Regulariser, limits: Limits) -> Result<Solution> {
        let matrices: Vec<SideBySide> = (0..self.terms.len()).map(|term| self.matrix(term)).collect();
        let mut equations = Vec::new();
        for (rows, Term { data, .. }) in matrices.iter().zip(&self.terms) {
            equations.push(Equations {
                rows,
                weights: &data.weights,
                targets: &data.residuals,
                local: data.sources.as_ref(),
            });
        }
        equations.push(regulariser.equations());
        let mut system = System::new(self.world, &equations, Some(regulariser.stencils()));
        for (place, columns) in self.columns.iter().enumerate() {
            if let Some((of_data, of_prior)) = self.normals[place].as_ref().zip(regulariser.normals[place].as_ref()) {
                system.orthonormalise(columns.start, &(of_data + of_prior));
            }
        }
        let solution = lsqr(&mut system, limits);
        ensure!(
            solution.stop != Stop::NotFinite,
            "the joint system has values that are not finite: check the picks and the settings"
        );
        Ok(solution)
    }

    /// What a solution leaves of each pick's residual, before the sources move.
    pub fn left_of(&self, residuals: &[f64], change: &[f64]) -> Vec<f64> {
        residuals
            .iter()
            .zip(self.matrix(0).multiply(change))
            .map(|(residual, explained)| residual - explained)
            .collect()
    }

    /// Passes this rank's rows of the picks to `take`, a few at a time, in the standard form and up to `width` columns.
    /// A ray matrix that is held by cells is assembled again, one event at a time.
    pub fn export(&self, mesh: &Mesh, earthquakes: &[Earthquake], width: usize, mut take: impl FnMut(&Csr)) {
        let sides = self.matrix(0).sides.into_iter().filter(|side| side.first_column < width);
        let mut sides: Vec<_> = sides.map(|side| (side, CsrConverter::new(side.rows.width()))).collect();
        let mut done = 0;
        let mut take_with_sides = |main: Csr| {
            let range = done..done + main.rows();
            done = range.end;
            let beside = sides
                .iter_mut()
                .map(|(side, converter)| (side.first_column, converter.convert(side.rows, range.clone())));
            take(&CsrBuilder::side_by_side(width, &[(0, main)].into_iter().chain(beside).collect::<Vec<_>>()));
        };
        let mut converter = CsrConverter::new(assemble::width(mesh, self.stations));
        if let DataRows::ByRay(rows) = &self.terms[0].rays {
            for first in (0..rows.count()).step_by(ROWS_PER_PIECE) {
                take_with_sides(converter.convert(rows, first..rows.count().min(first + ROWS_PER_PIECE)));
            }
            return;
        }
        let mut assembler = Assembler::new(mesh);
        let mut rows = BlockRows::new(0);
        for earthquake in inverted(earthquakes) {
            rows.reset(assemble::width(mesh, self.stations));
            assembler.add_event(earthquake, &mut rows);
            take_with_sides(converter.convert(&rows, 0..rows.count()));
        }
    }
}

/// This rank's derivatives of a data term by the unknowns of one block.
pub fn derivatives(term: &dyn DataTerm, block: &dyn Block, model: &Model, mesh: &Mesh) -> BlockRows {
    let mut rows = BlockRows::new(block.width(mesh));
    let mut row = Row::new(rows.width());
    term.visit_rays(&mut |rays| {
        for ray in rays {
            row.sign = ray.sign;
            block.differentiate(model, mesh, ray, &mut row);
        }
        row.finish(&mut rows);
    });
    rows
}
