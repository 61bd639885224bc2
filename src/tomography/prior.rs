//! Damping and smoothing, as rows of the joint system.
//!
//! Each node has the row `m - Lh² (m_xx + m_yy) - Lv² m_zz`, weighted so that together they describe a random medium
//! with exponential correlation over the lengths `Lh` and `Lv` (Lindgren, Rue and Lindström, 2011). The settings then
//! mean the same at any node spacing. The rows act on the whole anomaly, not on one step's change of it.

use super::settings::Regularisation;
use crate::model::Mesh;
use crate::random::{Generator, normal};
use crate::solve::{Stencil, solve_stencils};

/// The cube root of 8π, which makes the medium's standard deviation one over the damping.
const VOLUME_FACTOR: f64 = 2.929;

/// [`Regularisation`] with every value chosen.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Prior {
    pub damping: f64,
    pub s_damping: f64,
    pub coupling: f64,
    pub horizontal_km: f64,
    pub vertical_km: f64,
    pub station_damping: f64,
    pub source_damping: f64,
    /// Whether the model stays one of layers: without anomalies, and without relief of the Moho.
    pub is_layered: bool,
}

impl Prior {
    /// `None` while a value is still open.
    pub fn chosen(settings: &Regularisation) -> Option<Self> {
        Some(Self {
            damping: settings.damping?,
            s_damping: settings.s_damping?,
            coupling: settings.coupling?,
            horizontal_km: settings.horizontal_smoothing_km?,
            vertical_km: settings.vertical_smoothing_km?,
            station_damping: settings.station_damping?,
            source_damping: settings.source_damping?,
            is_layered: false,
        })
    }

    /// These values wherever `settings` has none.
    pub fn filling(self, settings: &Regularisation) -> Regularisation {
        let or = |set: Option<f64>, own: f64| set.or(Some(crate::stats::significant(own, 3)));
        Regularisation {
            damping: or(settings.damping, self.damping),
            s_damping: or(settings.s_damping, self.s_damping),
            coupling: or(settings.coupling, self.coupling),
            horizontal_smoothing_km: or(settings.horizontal_smoothing_km, self.horizontal_km),
            vertical_smoothing_km: or(settings.vertical_smoothing_km, self.vertical_km),
            station_damping: or(settings.station_damping, self.station_damping),
            source_damping: or(settings.source_damping, self.source_damping),
        }
    }

    /// The expected size of the anomalies of Vp and of Vs.
    pub fn sigmas(&self) -> [f64; 2] {
        [self.damping.recip(), (self.coupling / self.damping).hypot(self.s_damping.recip())]
    }

    /// Random anomalies of the expected kind at the nodes of a mesh: those of ln Vp, then those of ln Vs.
    pub fn draw(&self, mesh: &Mesh, random: &mut Generator) -> Vec<f64> {
        let (stencils, weights): (Vec<_>, Vec<_>) = (0..mesh.nodes()).map(|node| self.stencil(mesh, node)).unzip();
        let [p, s] = [0, 1].map(|wave| {
            let white: Vec<f64> = weights.iter().map(|weights| normal(random) / weights[wave]).collect();
            solve_stencils(&stencils, &white)
        });
        p.iter().copied().chain(p.iter().zip(s).map(|(p, s)| self.coupling * p + s)).collect()
    }

    /// One node's row, and its weights for P and for S. Past the edge of the mesh, or of the node's layer, the anomaly is
    /// taken to die away over the smoothing length, as it would in an unbounded medium.
    pub fn stencil(&self, mesh: &Mesh, node: usize) -> (Stencil, [f64; 2]) {
        let lattice = &mesh.lattice;
        let line = mesh.line(node);
        let level = mesh.level(node);
        let spacing = lattice.spacing_km;
        let step = lattice.grid.step[2];
        let sideways = (self.horizontal_km / spacing).powi(2);
        let mut centre = 1.0;
        let beside = [line - lattice.count[1], line - 1, line + 1, line + lattice.count[1]].map(|neighbour| {
            let found = mesh.at_level(neighbour, level);
            centre += sideways * found.map_or_else(|| 1.0 - (-spacing / self.horizontal_km).exp(), |_| 1.0);
            found.map_or([(0, 0.0); 2], |(upper, share)| {
                [(upper, -sideways as f32 * (1.0 - share)), (upper + 1, -sideways as f32 * share)]
            })
        });
        let on_line = mesh.nodes_of(line);
        let others = [node.wrapping_sub(1), node + 1];
        let is_tied = |other: usize| on_line.contains(&other) && !lattice.separates(mesh.level(other), level);
        let gaps = others.map(|other| is_tied(other).then(|| mesh.level(other).abs_diff(level) as f64 * step));
        let thickness = 0.5 * (gaps[0].unwrap_or(step) + gaps[1].unwrap_or(step));
        let along = gaps.map(|gap| {
            let stiffness = self.vertical_km.powi(2) / (gap.unwrap_or(step) * thickness);
            centre += stiffness * gap.map_or_else(|| 1.0 - (-step / self.vertical_km).exp(), |_| 1.0);
            gap.map_or(0.0, |_| -stiffness as f32)
        });
        let entries = beside.into_iter().flatten().chain(others.into_iter().zip(along)).chain([(node, centre as f32)]);
        let area = 1.0 + (VOLUME_FACTOR * self.horizontal_km / spacing).powi(2);
        let weight = (area * (1.0 + (VOLUME_FACTOR * self.vertical_km / thickness).powi(2)).sqrt()).sqrt().recip();
        (Stencil::new(mesh.nodes(), entries), [weight * self.damping, weight * self.s_damping])
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::model::{Grid, Lattice};

    #[test]
    fn drawn_anomalies_have_the_size_that_the_dampings_stand_for() {
        let lattice = Lattice::new(Grid::covering([[0.0, 22.0]; 3], [0.5, 0.5, 1.0]).unwrap(), 1.0, 0.0);
        let is_inner = |line: usize| lattice.place(line).iter().all(|km| (0.0..=22.0).contains(km));
        let sites = (0..lattice.lines() * lattice.levels()).filter(|site| is_inner(site / lattice.levels()));
        let mesh = Mesh::from_sites(lattice, sites.map(|site| site as u64).collect());
        let prior = Prior {
            damping: 20.0,
            s_damping: 40.0,
            coupling: 1.2,
            horizontal_km: 1.5,
            vertical_km: 1.5,
            station_damping: 1.0,
            source_damping: 1.0,
            is_layered: false,
        };
        let drawn = prior.draw(&mesh, &mut crate::random::generator(1, "test", 0));
        for (values, expected) in drawn.chunks(mesh.nodes()).zip([0.05, 0.065]) {
            let size = crate::stats::mean(values.iter().map(|value| value * value)).unwrap().sqrt();
            assert!((size / expected - 1.0).abs() < 0.15, "{size} against {expected}");
        }
    }
}
