//! Lines of equal value on a raster, by marching squares.

use std::collections::BTreeMap;

use super::labels::Label;
use super::{Plot, Raster, Style, Xy};

/// The side of a cell: the row and column of each of its two nodes, the earlier node first.
type Edge = [[usize; 2]; 2];

impl Raster {
    /// The lines on which the value is `level`. A closed one ends where it starts. They stop at cells with a NaN.
    pub fn contour(&self, level: f64) -> Vec<Vec<Xy>> {
        let mut next = self.crossings(level);
        let mut entered: Vec<Edge> = next.values().copied().collect();
        entered.sort_unstable();
        let (closed, open): (Vec<Edge>, Vec<Edge>) = next.keys().partition(|edge| entered.binary_search(edge).is_ok());
        let point = |[a, b]: Edge| {
            let share = (level - self.values[a]) / (self.values[b] - self.values[a]);
            let [a, b] = [a, b].map(|[row, column]| [self.x[column], self.y[row]]);
            [0, 1].map(|i| a[i] + share * (b[i] - a[i]))
        };
        let follow =
            |start| std::iter::successors(Some(start), |edge| next.remove(edge)).map(point).collect::<Vec<_>>();
        open.into_iter().chain(closed).map(follow).filter(|line| line.len() > 1).collect()
    }

    /// For each edge by which a line enters a cell, with the higher values on one hand, the edge by which it leaves.
    fn crossings(&self, level: f64) -> BTreeMap<Edge, Edge> {
        let mut next = BTreeMap::new();
        let cells = [self.y.len(), self.x.len()].map(|nodes| nodes.saturating_sub(1));
        for (row, column) in ndarray::indices(cells) {
            let nodes = [[row, column], [row, column + 1], [row + 1, column + 1], [row + 1, column]];
            let mean = nodes.iter().map(|node| self.values[*node]).sum::<f64>() / 4.0;
            let high = |corner: usize| self.values[nodes[corner % 4]] >= level;
            let edge = |side: usize| {
                let a = nodes[side % 4];
                let b = nodes[(side + 1) % 4];
                [a.min(b), a.max(b)]
            };
            for entry in (0..4).filter(|side| mean.is_finite() && high(*side) && !high(side + 1)) {
                // At a saddle, the middle of the cell decides which corners are joined.
                let turns = if mean >= level { [1, 2, 3] } else { [3, 2, 1] };
                let exit = turns.into_iter().map(|turn| entry + turn).find(|side| !high(*side) && high(side + 1));
                next.extend(exit.map(|exit| (edge(entry), edge(exit))));
            }
        }
        next
    }
}

impl Plot {
    pub fn contours(&mut self, raster: &Raster, levels: &[f64], style: Style) -> &mut Self {
        self.lines(levels.iter().flat_map(|level| raster.contour(*level)), style)
    }

    /// Contours with their values written on the longer lines, to so many decimals, where there is room.
    pub fn labelled_contours(&mut self, raster: &Raster, levels: &[f64], decimals: usize, style: Style) -> &mut Self {
        for (index, &level) in levels.iter().enumerate() {
            let long =
                raster.contour(level).into_iter().filter(|line| 4 * line.len() > raster.x.len().max(raster.y.len()));
            let text = super::number(level, decimals);
            let places = long.map(|line| line[line.len() * (2 + index % 3) / 6]);
            self.labels.extend(places.map(|at| Label { at, text: text.clone(), centred: true }));
        }
        self.contours(raster, levels, style)
    }
}
