//! Damping and smoothing, as rows of the joint system.
//!
//! Each node has the row `m - Lh² (m_xx + m_yy) - Lv² m_zz`, weighted so that together they describe a random medium
//! with exponential correlation over the lengths `Lh` and `Lv` (Lindgren, Rue and Lindström, 2011). The settings then
//! mean the same at any node spacing. The rows act on the whole anomaly, not on one step's change of it.

use std::ops::Range;

use super::settings::Regularisation;
use crate::model::Mesh;
use crate::solve::Rows;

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

    /// The P rows and the S rows of some nodes, each with their weights. An S row acts on the Vs anomaly less
    /// `coupling` times the Vp anomaly.
    pub fn rows(&self, mesh: &Mesh, nodes: Range<usize>, width: usize) -> [(Rows, Vec<f64>); 2] {
        let (mut p_rows, mut s_rows, mut weights) = (Rows::new(width), Rows::new(width), Vec::new());
        let mut blocks = Vec::new();
        for node in nodes {
            weights.push(self.stencil(mesh, node, &mut blocks));
            for &(column, values) in &blocks {
                p_rows.push(column, values);
                s_rows.push(mesh.nodes() + column, values);
                if self.coupling != 0.0 {
                    s_rows.push(column, values.map(|value| -self.coupling as f32 * value));
                }
            }
            p_rows.end_row();
            s_rows.end_row();
        }
        let scaled = |damping: f64| weights.iter().map(|weight| damping * weight).collect();
        [(p_rows, scaled(self.damping)), (s_rows, scaled(self.s_damping))]
    }

    /// Fills `blocks` with one node's row and returns its weight. Past the edge of the mesh the anomaly is taken to die
    /// away over the smoothing length, as it would in an unbounded medium.
    fn stencil(&self, mesh: &Mesh, node: usize, blocks: &mut Vec<(usize, [f32; 4])>) -> f64 {
        let (lattice, line, level) = (&mesh.lattice, mesh.line(node), mesh.level(node));
        let (spacing, step) = (lattice.spacing_km, lattice.grid.step[2]);
        let sideways = (self.horizontal_km / spacing).powi(2);
        let mut centre = 1.0;
        blocks.clear();
        for neighbour in [line - lattice.count[1], line - 1, line + 1, line + lattice.count[1]] {
            match mesh.at_level(neighbour, level) {
                Some((upper, share)) => {
                    blocks.push((upper, [-sideways as f32 * (1.0 - share), -sideways as f32 * share, 0.0, 0.0]));
                    centre += sideways;
                }
                None => centre += sideways * (1.0 - (-spacing / self.horizontal_km).exp()),
            }
        }
        let on_line = mesh.nodes_of(line);
        let gap = |other: usize| on_line.contains(&other).then(|| mesh.level(other).abs_diff(level) as f64 * step);
        let gaps = [gap(node.wrapping_sub(1)), gap(node + 1)];
        let thickness = 0.5 * (gaps[0].unwrap_or(step) + gaps[1].unwrap_or(step));
        let [above, below] = gaps.map(|gap| {
            let stiffness = self.vertical_km.powi(2) / (gap.unwrap_or(step) * thickness);
            centre += if gap.is_some() { stiffness } else { stiffness * (1.0 - (-step / self.vertical_km).exp()) };
            gap.map_or(0.0, |_| -stiffness as f32)
        });
        blocks.push(if gaps[0].is_some() {
            (node - 1, [above, centre as f32, below, 0.0])
        } else {
            (node, [centre as f32, below, 0.0, 0.0])
        });
        let area = 1.0 + (VOLUME_FACTOR * self.horizontal_km / spacing).powi(2);
        (area * (1.0 + (VOLUME_FACTOR * self.vertical_km / thickness).powi(2)).sqrt()).sqrt().recip()
    }
}
