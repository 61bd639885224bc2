//! The joint system of the picks at one model, to be solved many times: for parts of the events, for other priors, or
//! for made-up residuals.

use rand::Rng;

use super::average::on_grid;
use super::blocks::Background;
use super::joint::{DataRows, JointSystem};
use super::prior::Prior;
use super::terms::{Picks, SourceFit, inverted, picks_with_rows};
use super::{Inversion, MeshModel};
use crate::catalog::Wave;
use crate::error::Result;
use crate::geo::Point;
use crate::locate::Earthquake;
use crate::model::Mesh;
use crate::random::{generator, normal};
use crate::solve::{Limits, SparseMatrix};

/// Most of what a model can absorb of random errors, it absorbs in the first steps.
const ABSORBING: Limits = Limits { iterations: 30, tolerance: 0.02 };
const MOST_ABSORBED: f64 = 0.9;

pub struct Linearised<'a> {
    pub inversion: &'a Inversion<'a>,
    pub mesh: &'a Mesh,
    pub sources: SourceFit<'a>,
    /// The value of every column at the model.
    pub totals: Vec<f64>,
    picks: &'a Picks<'a>,
    system: JointSystem<'a>,
    residuals: Vec<f64>,
}

impl<'a> Linearised<'a> {
    /// Collective: on the mesh of one orientation of the inversion's state.
    pub fn new(inversion: &'a Inversion, picks: &'a Picks, orientation: usize) -> Self {
        let totals = inversion.blocks.iter().flat_map(|block| block.totals(&inversion.state, orientation)).collect();
        Self::on_mesh(inversion, picks, &inversion.state.meshes[orientation].mesh, totals)
    }

    /// Collective: on any mesh, with all totals at zero.
    pub fn unchanged(inversion: &'a Inversion, picks: &'a Picks, mesh: &'a Mesh) -> Self {
        let totals = vec![0.0; inversion.blocks.iter().map(|block| block.width(mesh)).sum()];
        Self::on_mesh(inversion, picks, mesh, totals)
    }

    fn on_mesh(inversion: &'a Inversion, picks: &'a Picks, mesh: &'a Mesh, totals: Vec<f64>) -> Self {
        let rows = DataRows::for_study(inversion.world, &inversion.earthquakes, inversion.thinning, None);
        let mut system = inversion.system(picks, rows);
        system.assemble(mesh);
        let residuals = system.terms[0].data.residuals.clone();
        Self { inversion, mesh, sources: picks.source_fit(), totals, picks, system, residuals }
    }

    /// From now on only the picks of these events count.
    pub fn keep_only(&mut self, is_kept: impl Fn(&Earthquake) -> bool) {
        self.system.terms[0].data = self.picks.data_of(is_kept);
    }

    /// The change that takes back what the iterations have found. A solve that starts there owes nothing to the picks
    /// that are left out. The few shared columns stay, since LSQR finds those at once from any start.
    pub fn undoing(&self) -> Vec<f64> {
        self.totals
            .iter()
            .zip(self.system.few_and_shared())
            .map(|(total, stays)| if stays { 0.0 } else { -total })
            .collect()
    }

    /// Collective: the change of every column that fits the picks best, searched for from the change `start`.
    pub fn solve_from(&mut self, start: &[f64], prior: &Prior, limits: Limits) -> Result<Vec<f64>> {
        self.system.terms[0].data.residuals = self.system.left_of(&self.residuals, start);
        let regulariser = self.system.regulariser(self.mesh, prior, &sum(&self.totals, start));
        Ok(sum(start, &self.system.solve(&regulariser, limits)?.unknowns))
    }

    /// Collective: the solution for made-up `residuals`. The prior expects no anomalies, and of each of its other rows
    /// as many standard deviations as `sigmas` gives for the row's number.
    pub fn respond(
        &mut self,
        residuals: Vec<f64>,
        prior: &Prior,
        sigmas: impl Fn(u64) -> f64,
        limits: Limits,
    ) -> Result<Vec<f64>> {
        self.system.terms[0].data.residuals = residuals;
        let mut regulariser = self.system.regulariser(self.mesh, prior, &self.totals);
        regulariser.draw_targets(sigmas);
        Ok(self.system.solve(&regulariser, limits)?.unknowns)
    }

    /// How much a change of the columns delays each pick.
    pub fn delays(&self, change: &[f64]) -> Vec<f64> {
        self.system.matrix(0).multiply(change)
    }

    /// The residual that each pick would have after a change and a relocation, in its standard deviations.
    pub fn sigmas_after(&self, change: &[f64]) -> Vec<f64> {
        let left = self.sources.left_of(self.system.left_of(&self.residuals, change));
        let picks = picks_with_rows(&self.inversion.earthquakes);
        picks.zip(left).map(|((_, pick), left)| left / f64::from(pick.sigma_s)).collect()
    }

    /// A random error for each pick, of the size that its weight stands for.
    pub fn random_errors(&self, seed: u64) -> Vec<f64> {
        let mut errors = Vec::with_capacity(self.residuals.len());
        for earthquake in inverted(&self.inversion.earthquakes) {
            let stream: u64 = generator(seed, "pick errors", earthquake.number as u64).random();
            for pick in earthquake.used() {
                let error = normal(&mut generator(stream, "pick error", pick.pick.into())) / pick.joint_weight();
                errors.push(if error.is_finite() { error } else { 0.0 });
            }
        }
        errors
    }

    /// Collective: values at the nodes, which are the first columns, on the grid of the anomalies.
    pub fn on_grid(&self, values: &[f64]) -> Vec<f32> {
        let model = MeshModel { mesh: self.mesh.clone(), values: values.to_vec() };
        on_grid(self.inversion.world, self.mesh.lattice.grid, &[model], |_, _, _| ()).values().to_vec()
    }

    /// Adds the change of ln(velocity) that `change` makes in the profile to values on that grid.
    pub fn add_background(&self, change: &[f64], values: &mut [f32]) {
        let Some(background) = self.system.part_of(change, Background::NAME) else { return };
        let model = &self.inversion.model;
        let grid = self.mesh.lattice.grid;
        for (wave, values) in Wave::BOTH.into_iter().zip(values.chunks_mut(grid.nodes())) {
            let at = |km: f64| Background::change_at(&model.profile, background, wave, model.profile_depth(km)) as f32;
            let column: Vec<f32> = grid.axis(2).into_iter().map(at).collect();
            values.iter_mut().zip(column.iter().cycle()).for_each(|(value, shared)| *value += shared);
        }
    }

    /// How far a change lowers the Moho at each column of the grid.
    pub fn moho_changes_km(&self, change: &[f64]) -> Vec<f64> {
        let blocks = self.system.blocks.iter();
        let parts: Vec<_> =
            blocks.filter_map(|block| Some((block, self.system.part_of(change, block.name())?))).collect();
        let at = |top: Point| parts.iter().map(|(block, values)| block.moho_change_km(self.mesh, values, top)).sum();
        let grid = self.mesh.lattice.grid;
        (0..grid.columns()).map(|column| at(grid.top_of(column))).collect()
    }
}

pub fn sum(a: &[f64], b: &[f64]) -> Vec<f64> {
    a.iter().zip(b).map(|(a, b)| a + b).collect()
}

impl Inversion<'_> {
    /// Collective: the fraction of the errors' variance that the model absorbs, beyond what the sources do. It is the
    /// effective number of unknowns over the number of spare picks, found by inverting random errors (Girard, 1989).
    pub(super) fn absorbed_share(&mut self, prior: &Prior) -> Result<f64> {
        self.spare_rows = None;
        let picks = self.picks(prior);
        let mut system = Linearised::new(self, &picks, 0);
        let errors = system.random_errors(0);
        let change = system.respond(errors.clone(), prior, |_| 0.0, ABSORBING)?;
        let fitted = system.sources.left_of(system.delays(&change));
        let rows = picks_with_rows(&self.earthquakes).zip(errors.iter().zip(fitted));
        let terms: Vec<f64> =
            rows.map(|((_, pick), (error, fitted))| error * fitted * pick.row_weight().powi(2)).collect();
        let spare = self.world.count(inverted(&self.earthquakes).map(Earthquake::spare_picks).sum());
        Ok((self.world.exact_sum(&terms) / spare.max(1) as f64).clamp(0.0, MOST_ABSORBED))
    }
}
