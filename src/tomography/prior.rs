//! Damping and smoothing, as rows of the joint system.
//!
//! Each node has the row `m - Lh² (m_xx + m_yy) - Lv² m_zz`, weighted so that together they describe a random medium
//! with exponential correlation over the lengths `Lh` and `Lv` (Lindgren, Rue and Lindström, 2011). The settings then
//! mean the same at any node spacing. The rows act on the whole anomaly, not on one step's change of it.

use super::settings::Regularisation;
use crate::model::Mesh;
use crate::solve::Stencil;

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
