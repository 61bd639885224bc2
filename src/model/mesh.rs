//! Node meshes that follow ray density (Koulakov, 2009).
//!
//! A mesh stands on a turned square lattice of vertical lines. Each line keeps a node at every level of the regular
//! grid where rays are dense, at fewer where they are sparse, and none where there are none. Values are linear along a
//! line and bilinear between lines, and fall to zero one step outside the mesh.

use std::ops::Range;

use serde::{Deserialize, Serialize};

use super::Grid;

/// The most levels from one node of a line to the next. Row assembly has a table of the gaps up to it.
const WIDEST_GAP: usize = 4;

/// Where a mesh may have nodes: on vertical lines, at the levels of `grid`.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
pub struct Lattice {
    pub grid: Grid,
    /// The azimuth of the lattice's second axis, in degrees clockwise from the map's north.
    pub azimuth: f64,
    pub spacing_km: f64,
    /// Lines along the two axes. They are numbered with the second axis fastest.
    pub count: [usize; 2],
    /// The last level above the Moho. The nodes on its two sides are independent.
    pub cut: Option<usize>,
    /// Coordinates along the two axes, in lines, are `[a, b, c]` · `[x, y, 1]`.
    transform: [[f64; 3]; 2],
}

impl Lattice {
    /// Covers the grid with a spare line on every side.
    pub fn new(grid: Grid, spacing_km: f64, azimuth: f64) -> Self {
        let (sin, cos) = azimuth.to_radians().sin_cos();
        let [xs, ys, _] = grid.extent();
        let along = |a: f64, b: f64| {
            let a = a / spacing_km;
            let b = b / spacing_km;
            let [low, high] = crate::stats::range(xs.into_iter().flat_map(|x| ys.map(|y| a * x + b * y)));
            let first = low.floor() - 1.0;
            ([a, b, -first], (high.ceil() - first) as usize + 3)
        };
        let first = along(cos, -sin);
        let second = along(sin, cos);
        Self { grid, azimuth, spacing_km, count: [first.1, second.1], cut: None, transform: [first.0, second.0] }
    }

    pub fn with_cut(self, cut: Option<usize>) -> Self {
        Self { cut, ..self }
    }

    /// Whether the Moho lies between two levels.
    pub fn separates(&self, a: usize, b: usize) -> bool {
        self.cut.is_some_and(|cut| (a <= cut) != (b <= cut))
    }

    pub fn lines(&self) -> usize {
        self.count[0] * self.count[1]
    }

    pub fn levels(&self) -> usize {
        self.grid.count[2]
    }

    pub fn finder(&self) -> LineFinder {
        LineFinder { transform: self.transform.map(|row| row.map(|value| value as f32)), stride: self.count[1] }
    }

    /// The map coordinates of a line.
    pub fn place(&self, line: usize) -> [f64; 2] {
        let [first, second] = self.transform;
        let u = (line / self.count[1]) as f64 - first[2];
        let v = (line % self.count[1]) as f64 - second[2];
        [0, 1].map(|axis| (first[axis] * u + second[axis] * v) * self.spacing_km * self.spacing_km)
    }
}

/// Finds the lines of a lattice that lie around places inside its grid.
#[derive(Debug, Clone, Copy)]
pub struct LineFinder {
    transform: [[f32; 3]; 2],
    stride: usize,
}

impl LineFinder {
    /// The first of the four lines, and how far the place lies towards the others along each axis.
    #[inline(always)]
    pub fn square(&self, x: f32, y: f32) -> (u32, [f32; 2]) {
        let [[ux, uy, u], [vx, vy, v]] = self.transform;
        let (i, a) = split(ux * x + uy * y + u);
        let (j, b) = split(vx * x + vy * y + v);
        ((i as u32).wrapping_mul(self.stride as u32).wrapping_add(j as u32), [a, b])
    }

    /// The four lines, with their bilinear weights.
    #[inline(always)]
    pub fn lines_around(&self, x: f32, y: f32) -> [(usize, f32); 4] {
        let (line, [a, b]) = self.square(x, y);
        let line = line as usize;
        let next = self.stride;
        [
            (line, (1.0 - a) * (1.0 - b)),
            (line + 1, (1.0 - a) * b),
            (line + next, a * (1.0 - b)),
            (line + next + 1, a * b),
        ]
    }
}

/// A number from 0 to four million as a whole number and a fraction from 0 to 1, both ends included. Adding 1.5 * 2^23
/// rounds it in the float's own bits, which is several times faster than a cast.
#[inline(always)]
pub fn split(value: f32) -> (usize, f32) {
    const ROUNDER: f32 = 12_582_912.0;
    let rounded = (value - 0.5) + ROUNDER;
    (rounded.to_bits().wrapping_sub(ROUNDER.to_bits()) as usize, value - (rounded - ROUNDER))
}

/// The nodes of one orientation. They are numbered line by line, from the top down.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct Mesh {
    pub lattice: Lattice,
    /// Each node's place in the lattice: line times the number of levels, plus level.
    sites: Vec<u64>,
    /// The first node of each line, and the node count at the end.
    line_starts: Vec<u32>,
}

impl Mesh {
    /// `density` holds a value for every level of every line. Going down a line, a node is placed wherever the density
    /// passed since the last one reaches `threshold`; the mesh ends one level outside the rays, or at the Moho. A line
    /// that crosses the Moho has a node on either side of it.
    pub fn following(lattice: Lattice, density: &[f32], threshold: f32) -> Self {
        let levels = lattice.levels();
        let mut sites = Vec::new();
        for (line, density) in density.chunks_exact(levels).enumerate() {
            let hit = |value: &f32| *value > 0.0;
            let (Some(first), Some(last)) = (density.iter().position(hit), density.iter().rposition(hit)) else {
                continue;
            };
            let widened = |end: usize, beyond: usize| if lattice.separates(end, beyond) { end } else { beyond };
            let first = widened(first, first.saturating_sub(1));
            let last = widened(last, (last + 1).min(levels - 1));
            let mut passed = 0.0;
            let mut previous = first;
            for (level, value) in density.iter().enumerate().take(last + 1).skip(first) {
                passed += value;
                let at_moho = lattice.separates(level.saturating_sub(1), level + 1);
                if level == first || level == last || at_moho || passed >= threshold || level - previous == WIDEST_GAP {
                    sites.push((line * levels + level) as u64);
                    passed = 0.0;
                    previous = level;
                }
            }
        }
        Self::from_sites(lattice, sites)
    }

    /// From the rising list that [`Mesh::sites`] gave.
    pub fn from_sites(lattice: Lattice, sites: Vec<u64>) -> Self {
        let start = |line: usize| sites.partition_point(|&site| site < (line * lattice.levels()) as u64) as u32;
        Self { lattice, line_starts: (0..=lattice.lines()).map(start).collect(), sites }
    }

    pub fn sites(&self) -> &[u64] {
        &self.sites
    }

    pub fn nodes(&self) -> usize {
        self.sites.len()
    }

    pub fn nodes_of(&self, line: usize) -> Range<usize> {
        self.line_starts[line] as usize..self.line_starts[line + 1] as usize
    }

    pub fn line(&self, node: usize) -> usize {
        self.sites[node] as usize / self.lattice.levels()
    }

    pub fn level(&self, node: usize) -> usize {
        self.sites[node] as usize % self.lattice.levels()
    }

    /// The node at or above `level` on a line, and the share that the next node has in the value there.
    pub fn at_level(&self, line: usize, level: usize) -> Option<(usize, f32)> {
        let nodes = self.nodes_of(line);
        let site = (line * self.lattice.levels() + level) as u64;
        let node = nodes.start + self.sites[nodes.clone()].partition_point(|&s| s <= site).checked_sub(1)?;
        if self.sites[node] == site {
            return Some((node, 0.0));
        }
        let share = || (site - self.sites[node]) as f32 / (self.sites[node + 1] - self.sites[node]) as f32;
        (node + 1 < nodes.end).then(|| (node, share()))
    }

    /// The P and then the S values at the nodes, less their means at each level. Further values are left out.
    pub fn lateral(&self, values: &[f64]) -> Vec<f64> {
        let of_wave = |values: &[f64]| {
            let mut sums = vec![0.0; self.lattice.levels()];
            let mut counts = sums.clone();
            for (node, value) in values.iter().enumerate() {
                sums[self.level(node)] += value;
                counts[self.level(node)] += 1.0;
            }
            let less_mean = |node: usize| values[node] - sums[self.level(node)] / counts[self.level(node)];
            (0..values.len()).map(less_mean).collect::<Vec<f64>>()
        };
        values.chunks(self.nodes()).take(2).flat_map(of_wave).collect()
    }

    /// Node values spread to every level of every line.
    pub fn on_lattice(&self, values: &[f64]) -> Vec<f32> {
        let mut spread = vec![0.0; self.lattice.lines() * self.lattice.levels()];
        for line in 0..self.lattice.lines() {
            let nodes = self.nodes_of(line);
            for node in nodes.clone() {
                let next = (node + 1).min(nodes.end - 1);
                let site = self.sites[node] as usize;
                let gap = (self.sites[next] - self.sites[node]).max(1) as usize;
                for step in 0..gap {
                    spread[site + step] =
                        (values[node] + (values[next] - values[node]) * step as f64 / gap as f64) as f32;
                }
            }
        }
        spread
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn lattice(azimuth: f64) -> Lattice {
        Lattice::new(Grid::covering([[-20.0, 30.0], [5.0, 40.0], [0.0, 19.0]], [2.5, 2.5, 1.0]).unwrap(), 5.0, azimuth)
    }

    #[test]
    fn the_lines_around_a_place_average_to_it() {
        for lattice in [0.0, 22.0, 67.0, 135.0].map(lattice) {
            for (x, y) in [(-20.0, 5.0), (30.0, 40.0), (3.3, 17.1)] {
                let around = lattice.finder().lines_around(x, y);
                let mean =
                    [0, 1].map(|axis| around.iter().map(|&(l, w)| lattice.place(l)[axis] as f32 * w).sum::<f32>());
                assert!((mean[0] - x).abs() < 1e-4 && (mean[1] - y).abs() < 1e-4);
            }
        }
    }

    #[test]
    fn nodes_are_dense_where_rays_are() {
        let lattice = lattice(0.0);
        let mut density = vec![0.0; lattice.lines() * 20];
        density[22..26].fill(5.0);
        density[26..34].fill(0.1);
        let mesh = Mesh::following(lattice, &density, 1.0);
        assert_eq!(mesh.sites(), [21, 22, 23, 24, 25, 29, 33, 34]);
        assert_eq!([0, 6, 14, 15].map(|level| mesh.at_level(1, level)), [None, Some((4, 0.25)), Some((7, 0.0)), None]);
        assert_eq!(mesh.on_lattice(&[0.0, 0.0, 0.0, 0.0, 4.0, 8.0, 0.0, 1.0])[25..31], [4.0, 5.0, 6.0, 7.0, 8.0, 6.0]);
    }
}
