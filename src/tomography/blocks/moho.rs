//! The depth of the Moho: its change in km at each vertical line of a lattice, then a change of the whole.
//!
//! The change is the sum of two blocks. The *detail* lies on each orientation's own lattice. The *swells* lie on one coarse
//! lattice, whose few columns the solver makes orthonormal. On a fine lattice alone, LSQR would leave the broad relief to
//! the velocities.
//!
//! The rock between the middle of the crust and the top of the mantle moves with the Moho (see [`Surfaces`]). By Fermat's
//! principle the ray may move with it too. When one of its points sinks by 1 km, the time grows by the jump in vertical
//! slowness there, which is large where the ray crosses the Moho or is reflected.

use std::f64::consts::PI;

use super::{Block, BlockPrior, HELD, PriorRow, Storage};
use crate::cluster::World;
use crate::geo::{EARTH_RADIUS_KM, Point};
use crate::model::{Lattice, Mesh, Model, Surfaces};
use crate::ray::PathPoint;
use crate::tomography::State;
use crate::tomography::prior::Prior;
use crate::tomography::row::Row;
use crate::tomography::terms::Ray;

/// As fractions of the crust's thickness: the largest change in one step, and the expected change of the whole.
const LARGEST_STEP: f64 = 0.2;
const MEAN_SIGMA: f64 = 0.2;

/// The lattice of the swells has about this many cells along the longer side of the model, unless they would then be
/// narrower than the smoothing length.
const SWELLS_ACROSS: f64 = 8.0;
/// The shares of the swells and of the detail in the expected size of the relief. Their squares add up to 1.
const SIGMA_SHARES: [f64; 2] = [0.8, 0.6];

pub struct Moho {
    start: Surfaces,
    /// The lattice of the swells, or `None` for the detail.
    coarse: Option<Lattice>,
    /// The expected size of the relief, and the distance over which it is expected to be alike.
    sigma_km: f64,
    smoothing_km: f64,
}

impl Moho {
    /// The swells and the detail. They shape the model in that order.
    pub fn both(start: &Surfaces, [sigma_km, smoothing_km]: [f64; 2]) -> [Self; 2] {
        let [x, y, _] = start.grid().extent();
        let spacing_km = ((x[1] - x[0]).max(y[1] - y[0]) / SWELLS_ACROSS).max(smoothing_km);
        let coarse = Some(Lattice::new(start.grid(), spacing_km, 0.0));
        [
            Self { start: start.clone(), coarse, sigma_km: SIGMA_SHARES[0] * sigma_km, smoothing_km: spacing_km },
            Self { start: start.clone(), coarse: None, sigma_km: SIGMA_SHARES[1] * sigma_km, smoothing_km },
        ]
    }

    fn lattice<'a>(&'a self, mesh: &'a Mesh) -> &'a Lattice {
        self.coarse.as_ref().unwrap_or(&mesh.lattice)
    }

    fn crust_km(&self) -> f64 {
        let [ground, _, moho, _] = self.start.levels.depths();
        moho - ground
    }
}

/// The four lines around a point with their weights. Outside the grid the Moho is that of its nearest side.
fn lines_around(lattice: &Lattice, point: Point) -> [(usize, f64); 4] {
    let [x, y, _] = lattice.grid.extent();
    let lines = lattice.finder().lines_around(point.x.clamp(x[0], x[1]) as f32, point.y.clamp(y[0], y[1]) as f32);
    lines.map(|(line, weight)| (line, weight.into()))
}

impl Block for Moho {
    fn name(&self) -> &'static str {
        if self.coarse.is_some() { "moho_swells" } else { "moho_detail" }
    }

    fn width(&self, mesh: &Mesh) -> usize {
        self.lattice(mesh).lines() + 1
    }

    fn storage(&self) -> Storage {
        if self.coarse.is_some() { Storage::SharedAndFew } else { Storage::PerMesh }
    }

    fn differentiate(&self, model: &Model, mesh: &Mesh, ray: &Ray, row: &mut Row) {
        let surfaces = model.surfaces.as_ref().expect("a Moho that is solved for is a surface");
        let moves = |point: &PathPoint| f64::from(point.z) > surfaces.levels.middle_km;
        let (Some(first), Some(last)) = (ray.path.iter().position(moves), ray.path.iter().rposition(moves)) else {
            return;
        };
        let lattice = self.lattice(mesh);
        let true_place = |index: usize| surfaces.to_true(ray.path[index].point());
        let vertical_slowness = |from: Point, to: Point, time_s: f32| {
            let drop = to.z - from.z;
            f64::from(time_s) * drop / ((to.x - from.x).powi(2) + (to.y - from.y).powi(2) + drop * drop + 1e-12)
        };
        let mut here = true_place(first);
        // The source stays where it is, so its own part of the jump is left out.
        let mut before = match first.checked_sub(1) {
            Some(previous) => vertical_slowness(true_place(previous), here, ray.path[previous].segment_s),
            None => -f64::from(ray.arrival.gradient[2]),
        };
        for index in first..(last + 1).min(ray.path.len() - 1) {
            let point = &ray.path[index];
            let next = true_place(index + 1);
            let after = vertical_slowness(here, next, point.segment_s);
            // On a round Earth a deeper path is also a shorter one.
            let per_km = before - after - f64::from(point.time) / EARTH_RADIUS_KM;
            let derivative = per_km * surfaces.levels.share_of_moho(surfaces.close_gap(point.z.into()));
            lines_around(lattice, here).into_iter().for_each(|(line, weight)| row.add(line, weight * derivative));
            row.add(lattice.lines(), derivative);
            here = next;
            before = after;
        }
    }

    /// Each line has the row `m - L² (m_xx + m_yy)`, which describes a random surface of Matérn correlation over the length
    /// `L` (Lindgren, Rue and Lindström, 2011).
    fn prior(&self, world: &World, mesh: &Mesh, prior: &Prior, _: &[f64]) -> BlockPrior {
        let sigma_km = self.sigma_km * if prior.is_layered { HELD } else { 1.0 };
        let lattice = self.lattice(mesh);
        let [across, along] = lattice.count;
        let stiffness = (self.smoothing_km / lattice.spacing_km).powi(2);
        let row = |line: usize| {
            if line == lattice.lines() {
                return PriorRow {
                    number: line,
                    entries: vec![(line, 1.0)],
                    mean: 0.0,
                    sigma: MEAN_SIGMA * self.crust_km(),
                };
            }
            let neighbours = [
                (line >= along).then(|| line - along),
                (!line.is_multiple_of(along)).then(|| line - 1),
                (line % along + 1 < along).then_some(line + 1),
                (line / along + 1 < across).then_some(line + along),
            ];
            let mut entries: Vec<(usize, f64)> =
                neighbours.into_iter().flatten().map(|other| (other, -stiffness)).collect();
            entries.push((line, 1.0 + stiffness * entries.len() as f64));
            entries.sort_unstable_by_key(|&(column, _)| column);
            PriorRow { number: line, entries, mean: 0.0, sigma: sigma_km * (1.0 + 4.0 * PI * stiffness).sqrt() }
        };
        BlockPrior::Rows(world.share_of(self.width(mesh)).map(row).collect())
    }

    fn totals(&self, state: &State, orientation: usize) -> Vec<f64> {
        let list = if self.coarse.is_some() { 0 } else { orientation };
        state.totals(self.name(), list, self.width(&state.meshes[orientation].mesh))
    }

    fn apply(&self, state: &mut State, orientation: usize, change: &[f64]) {
        let most = LARGEST_STEP * self.crust_km();
        let (list, share) =
            if self.coarse.is_some() { (0, 1.0 / state.meshes.len() as f64) } else { (orientation, 1.0) };
        for (total, change) in state.totals_mut(self.name(), list, change.len()).iter_mut().zip(change) {
            *total += share * change.clamp(-most, most);
        }
    }

    fn shape(&self, _: &World, state: &State, model: &mut Model) {
        let before = model.surfaces.as_ref().filter(|_| self.coarse.is_none()).unwrap_or(&self.start);
        let grid = before.grid();
        let totals: Vec<Vec<f64>> =
            (0..state.meshes.len()).map(|orientation| self.totals(state, orientation)).collect();
        model.surfaces = Some(Surfaces::new(before.levels, grid, |column| {
            let [ground, mut moho] = before.relief_of(column);
            for (model, values) in state.meshes.iter().zip(&totals) {
                moho += self.moho_change_km(&model.mesh, values, grid.top_of(column)) / totals.len() as f64;
            }
            [ground, moho]
        }));
    }

    fn moho_change_km(&self, mesh: &Mesh, values: &[f64], point: Point) -> f64 {
        let lattice = self.lattice(mesh);
        values[lattice.lines()]
            + lines_around(lattice, point).into_iter().map(|(line, weight)| weight * values[line]).sum::<f64>()
    }
}
