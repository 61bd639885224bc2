//! The depth of the Moho: its change in km at each vertical line of a mesh's lattice, then a change of the whole.
//!
//! The rock between the middle of the crust and the top of the mantle moves with the Moho (see [`Surfaces`]). By Fermat's
//! principle the ray may move with it too. When one of its points sinks by 1 km, the time grows by the jump in vertical
//! slowness there, which is large where the ray crosses the Moho or is reflected.

use std::f64::consts::PI;

use super::{Block, BlockPrior, PriorRow, Storage};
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

pub struct Moho {
    pub start: Surfaces,
    /// The expected size of the relief, and the distance over which it is expected to be alike.
    pub sigma_km: f64,
    pub smoothing_km: f64,
}

impl Moho {
    pub const NAME: &str = "moho";

    /// The change below a point, from the values of this block's columns.
    pub fn change_km(lattice: &Lattice, values: &[f64], point: Point) -> f64 {
        let lines = lines_around(lattice, point);
        values[lattice.lines()] + lines.into_iter().map(|(line, weight)| weight * values[line]).sum::<f64>()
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
        Self::NAME
    }

    fn width(&self, mesh: &Mesh) -> usize {
        mesh.lattice.lines() + 1
    }

    fn storage(&self) -> Storage {
        Storage::PerMesh
    }

    fn differentiate(&self, model: &Model, mesh: &Mesh, ray: &Ray, row: &mut Row) {
        let surfaces = model.surfaces.as_ref().expect("a Moho that is solved for is a surface");
        let moves = |point: &PathPoint| f64::from(point.z) > surfaces.levels.middle_km;
        let (Some(first), Some(last)) = (ray.path.iter().position(moves), ray.path.iter().rposition(moves)) else {
            return;
        };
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
            lines_around(&mesh.lattice, here).into_iter().for_each(|(line, weight)| row.add(line, weight * derivative));
            row.add(mesh.lattice.lines(), derivative);
            here = next;
            before = after;
        }
    }

    /// Each line has the row `m - L² (m_xx + m_yy)`, which describes a random surface of Matérn correlation over the length
    /// `L` (Lindgren, Rue and Lindström, 2011).
    fn prior(&self, world: &World, mesh: &Mesh, _: &Prior) -> BlockPrior {
        let lattice = &mesh.lattice;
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
            PriorRow { number: line, entries, mean: 0.0, sigma: self.sigma_km * (1.0 + 4.0 * PI * stiffness).sqrt() }
        };
        BlockPrior::Rows(world.share_of(self.width(mesh)).map(row).collect())
    }

    fn totals(&self, state: &State, orientation: usize) -> Vec<f64> {
        state.totals(Self::NAME, orientation, self.width(&state.meshes[orientation].mesh))
    }

    fn apply(&self, state: &mut State, orientation: usize, change: &[f64]) {
        let most = LARGEST_STEP * self.crust_km();
        for (total, change) in state.totals_mut(Self::NAME, orientation, change.len()).iter_mut().zip(change) {
            *total += change.clamp(-most, most);
        }
    }

    fn shape(&self, _: &World, state: &State, model: &mut Model) {
        let grid = self.start.grid();
        let totals: Vec<Vec<f64>> =
            (0..state.meshes.len()).map(|orientation| self.totals(state, orientation)).collect();
        model.surfaces = Some(Surfaces::new(self.start.levels, grid, |column| {
            let [ground, mut moho] = self.start.relief_of(column);
            for (model, values) in state.meshes.iter().zip(&totals) {
                moho += Self::change_km(&model.mesh.lattice, values, grid.top_of(column)) / totals.len() as f64;
            }
            [ground, moho]
        }));
    }
}
