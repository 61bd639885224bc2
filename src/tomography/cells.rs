//! The cells of a mesh: which nodes a point of a ray feels, and how much.
//!
//! A cell lies between four lines, and reaches from one node of any of them down to the next.

use std::ops::Range;

use super::design::Interior;
use crate::model::{LineFinder, Mesh, split};
use crate::ray::PathPoint;
use crate::simd::fetch;

/// For a step that lies `place` levels into a gap of `gap`, at row `4 (gap - 1) + place`: the upper and the lower node's
/// share at the top of the step, and their growth down it. Row 1 is zero, for steps outside the mesh.
const SHARES: [[f32; 4]; 16] = {
    let mut table = [[0.0; 4]; 16];
    let mut row = 0;
    while row < 16 {
        let gap = (row / 4 + 1) as f32;
        let place = (row % 4) as f32;
        if place < gap {
            table[row] = [1.0 - place / gap, place / gap, -1.0 / gap, 1.0 / gap];
        }
        row += 1;
    }
    table
};
const OUTSIDE: u8 = 1;

/// Two rows of [`SHARES`] side by side, at 16 times the second's number plus the first's: the shares, then the growths.
static PAIRED_SHARES: [[[f32; 4]; 2]; 256] = {
    let mut table = [[[0.0; 4]; 2]; 256];
    let mut row = 0;
    while row < 256 {
        let a = SHARES[row % 16];
        let b = SHARES[row / 16];
        table[row] = [[a[0], a[1], b[0], b[1]], [a[2], a[3], b[2], b[3]]];
        row += 1;
    }
    table
};

/// The space between four lines and two levels of the lattice.
#[derive(Clone, Copy, Default)]
struct Step {
    cell: u32,
    /// The rows of [`PAIRED_SHARES`] for the first two lines and for the others.
    shares: [u8; 2],
}

pub struct Cells {
    /// For each cell, the upper node on each of its lines; the lower one is the next. Cells are numbered along a Z-order
    /// curve, on which those that follow one another share many rays.
    pub corners: Vec<[u32; 4]>,
    /// By their first line, then by level.
    steps: Vec<Step>,
    finder: LineFinder,
    interior: Interior,
    levels: u32,
}

/// Where the points of some rays lie.
#[derive(Default)]
pub struct Places {
    /// The first of the four lines around each.
    lines: Vec<u32>,
    /// The number of each one's step, and that step. Outside the model the number and the cell are [`BEYOND`].
    numbers: Vec<u32>,
    steps: Vec<Step>,
    /// How far across its step each lies, along both axes and down; and the time that it stands for.
    fractions: [Vec<f32>; 4],
}

const BEYOND: u32 = u32::MAX;

/// One point inside the model.
#[derive(Clone, Copy)]
pub struct Place {
    pub line: u32,
    pub cell: u32,
    shares: [u8; 2],
    fractions: [f32; 4],
}

/// For each step of each line: the node above it, and its row of [`SHARES`].
fn spans(mesh: &Mesh) -> Vec<(u32, u8)> {
    let mut spans = Vec::new();
    let levels = mesh.lattice.levels();
    for line in 0..mesh.lattice.lines() {
        let nodes = mesh.nodes_of(line);
        let mut upper = nodes.start as u32;
        for node in nodes.start..nodes.end.saturating_sub(1) {
            let [top, bottom] = [node, node + 1].map(|node| mesh.sites()[node] as usize);
            upper = node as u32;
            spans.resize(top, (upper, OUTSIDE));
            spans.extend((0..bottom - top).map(|place| (upper, (4 * (bottom - top - 1) + place) as u8)));
        }
        spans.resize((line + 1) * levels, (upper, OUTSIDE));
    }
    spans
}

/// A number for a place on a plane, such that places whose numbers are near lie near one another.
pub fn z_order(place: [usize; 2]) -> usize {
    let spread =
        |index: usize| (0..usize::BITS - index.leading_zeros()).map(|bit| (index & 1 << bit) << bit).sum::<usize>();
    2 * spread(place[0]) + spread(place[1])
}

impl Cells {
    pub fn new(mesh: &Mesh) -> Self {
        let lattice = &mesh.lattice;
        let spans = spans(mesh);
        let [across, along] = lattice.count;
        let levels = lattice.levels();
        assert!(spans.len() < BEYOND as usize, "the lattice is too large");
        let mut lines: Vec<usize> = (0..(across - 1) * along).filter(|line| line % along + 1 < along).collect();
        lines.sort_by_cached_key(|line| z_order([line / along, line % along]));
        let mut corners = Vec::new();
        let mut steps = vec![Step::default(); spans.len()];
        for line in lines {
            let [a, b, c, d] = [0, 1, along, along + 1].map(|beside| &spans[(line + beside) * levels..][..levels]);
            for (level, step) in steps[line * levels..][..levels].iter_mut().enumerate() {
                let a = a[level];
                let b = b[level];
                let c = c[level];
                let d = d[level];
                if corners.last() != Some(&[a.0, b.0, c.0, d.0]) {
                    corners.push([a.0, b.0, c.0, d.0]);
                }
                *step = Step { cell: corners.len() as u32 - 1, shares: [a.1 + 16 * b.1, c.1 + 16 * d.1] };
            }
        }
        Self { corners, steps, finder: lattice.finder(), interior: Interior::of(&lattice.grid), levels: levels as u32 }
    }

    /// Replaces `places` by those of the samples. The compiler makes vector code of it.
    #[inline(always)]
    pub fn locate(&self, samples: &[PathPoint], Places { lines, numbers, steps, fractions }: &mut Places) {
        let count = samples.len();
        let finder = self.finder;
        let interior = self.interior;
        let levels = self.levels;
        lines.resize(count, 0);
        numbers.resize(count, 0);
        fractions.iter_mut().for_each(|values| values.resize(count, 0.0));
        let [across, along, down, times] = fractions;
        let lines = &mut lines[..count];
        let numbers = &mut numbers[..count];
        let times = &mut times[..count];
        let across = &mut across[..count];
        let along = &mut along[..count];
        let down = &mut down[..count];
        for (at, sample) in samples.iter().enumerate() {
            let (line, [a, b]) = finder.square(sample.x, sample.y);
            let (level, inside) = interior.reading(sample);
            let (level, fraction) = split(level);
            numbers[at] = if inside { line.wrapping_mul(levels).wrapping_add(level as u32) } else { BEYOND };
            lines[at] = line;
            across[at] = a;
            along[at] = b;
            down[at] = fraction;
            times[at] = sample.time;
        }
        // In a loop this short, many waits for memory overlap.
        steps.clear();
        steps.extend(
            numbers
                .iter()
                .map(|&number| *self.steps.get(number as usize).unwrap_or(&Step { cell: BEYOND, shares: [0; 2] })),
        );
    }

    #[inline(always)]
    pub fn fetch_corners(&self, places: &Places) {
        places.steps.iter().for_each(|step| fetch(self.corners.as_ptr().wrapping_add(step.cell as usize)));
    }
}

impl Places {
    /// Visits those in a range that lie inside the model.
    #[inline(always)]
    pub fn visit(&self, range: Range<usize>, mut visit: impl FnMut(Place)) {
        let Places { lines, steps, fractions: [across, along, down, times], .. } = self;
        let lines = &lines[range.clone()];
        let steps = &steps[range.clone()];
        let times = &times[range.clone()];
        let across = &across[range.clone()];
        let along = &along[range.clone()];
        let down = &down[range];
        for (at, &Step { cell, shares }) in steps.iter().enumerate() {
            if cell != BEYOND {
                visit(Place { line: lines[at], cell, shares, fractions: [across[at], along[at], down[at], times[at]] });
            }
        }
    }
}

impl Place {
    /// For each line of the cell, the change of the ray's time with ln(velocity) at its upper and its lower node.
    #[inline(always)]
    pub fn derivatives(&self) -> [f32; 8] {
        const FAR_SIDE: [[f32; 8]; 2] =
            [[0.0, 0.0, 0.0, 0.0, 1.0, 1.0, 1.0, 1.0], [0.0, 0.0, 1.0, 1.0, 0.0, 0.0, 1.0, 1.0]];
        let [a, b, down, time] = self.fractions;
        let mut values = [0.0; 8];
        let near = &PAIRED_SHARES[usize::from(self.shares[0])];
        let far = &PAIRED_SHARES[usize::from(self.shares[1])];
        let shares = [near[0], far[0]];
        let growths = [near[1], far[1]];
        for (lane, value) in values.iter_mut().enumerate() {
            let weight = (1.0 - FAR_SIDE[0][lane] - a).abs() * (1.0 - FAR_SIDE[1][lane] - b).abs();
            *value = -time * weight * (shares.as_flattened()[lane] + down * growths.as_flattened()[lane]);
        }
        values
    }
}
