//! Fits the starting path of Pn or PmP to the relief of the Moho.
//!
//! In bending, a node slides along the Moho only as far as its neighbours. A Moho that dips, or lies far from its mean
//! depth, moves the point of reflection or refraction much farther. So that point is first put where straight legs would
//! have it, and the other nodes are spread out to match.

use super::initial_path::StartNode;

/// A node this near to the Moho lies on it, in km.
const ON_MOHO_KM: f64 = 1e-3;
/// No part of a path shrinks to less than this fraction.
const LEAST_SHARE: f64 = 0.2;
/// The dip of the Moho is measured over this fraction of a leg, on either side.
const DIP_SPAN: f64 = 0.25;
/// No leg is taken to be nearer to the horizontal than this angle from the vertical, in radians.
const FLATTEST: f64 = 1.5;

/// The vertical plane through a source and its station.
pub struct Section<F> {
    /// The flattened depth of the Moho in the 1-D model.
    pub moho: f64,
    /// How much deeper the Moho lies at a distance from the source, in km.
    pub relief: F,
    /// How much deeper the source and the station lie than in the 1-D model.
    pub end_offsets: [f64; 2],
}

impl<F: Fn(f64) -> f64> Section<F> {
    /// Moves the `nodes` of a ray with horizontal slowness `p` along the section. Returns how much longer the path then
    /// takes in the 1-D model, in s.
    pub fn fit(&self, nodes: &mut [StartNode], p: f64, is_reflected: bool) -> f64 {
        let is_deep = |node: &StartNode| f64::from(node.depth) > self.moho - ON_MOHO_KM;
        let Some((first, last)) = nodes.iter().position(is_deep).zip(nodes.iter().rposition(is_deep)) else {
            return 0.0;
        };
        let ends = [nodes[0], nodes[nodes.len() - 1]];
        let distance = f64::from(ends[1].along);
        let heights = ends.map(|end| self.moho - f64::from(end.depth));
        let runs = [f64::from(nodes[first].along), distance - f64::from(nodes[last].along)];
        if runs.iter().any(|&run| run < ON_MOHO_KM) {
            return 0.0;
        }
        let moves = if is_reflected {
            let shift = self.reflection_shift(runs[0], heights, distance);
            let shift = shift.clamp((LEAST_SHARE - 1.0) * runs[0], (1.0 - LEAST_SHARE) * runs[1]);
            [shift, shift]
        } else {
            let growths = [0, 1].map(|end| self.refracted_run(end, runs[end], heights[end], distance) - runs[end]);
            let room = (1.0 - LEAST_SHARE) * (distance - runs[0] - runs[1]).max(0.0);
            let share = if growths[0] + growths[1] > room { room / (growths[0] + growths[1]) } else { 1.0 };
            [share * growths[0], -share * growths[1]]
        };
        spread(nodes, [0.0, runs[0], distance - runs[1], distance], [0.0, moves[0], moves[1], 0.0], p)
    }

    /// The slope of the Moho around a distance from the source. It is positive where the Moho sinks towards the station.
    fn slope(&self, along: f64, span: f64) -> f64 {
        ((self.relief)(along + span) - (self.relief)(along - span)) / (2.0 * span)
    }

    /// The run of the leg at one `end`, which keeps its angle to the normal of the Moho.
    fn refracted_run(&self, end: usize, run: f64, height: f64, distance: f64) -> f64 {
        let along = |run: f64| if end == 0 { run } else { distance - run };
        let dip = self.slope(along(run), DIP_SPAN * run).atan() * if end == 0 { 1.0 } else { -1.0 };
        let tangent = (run.atan2(height) - dip).min(FLATTEST).tan();
        let run_to = |guess: f64| (height + (self.relief)(along(guess)) - self.end_offsets[end]) * tangent;
        run_to(run_to(run).min(distance)).max(LEAST_SHARE * run)
    }

    /// How far the point of reflection moves from `along`. It divides the line between the feet of the two ends in the
    /// ratio of their heights above the Moho.
    fn reflection_shift(&self, along: f64, heights: [f64; 2], distance: f64) -> f64 {
        let slope = self.slope(along, DIP_SPAN * along.min(distance - along));
        let relief = (self.relief)(along);
        let height = |end: usize, at: f64| {
            (heights[end] + relief + slope * (at - along) - self.end_offsets[end]).max(LEAST_SHARE * heights[end])
        };
        let [source, station] = [height(0, 0.0), height(1, distance)];
        let sideways = slope / (1.0 + slope * slope);
        let feet = [-sideways * source, distance - sideways * station];
        let point = feet[0] + (feet[1] - feet[0]) * source / (source + station);
        point - distance * heights[0] / (heights[0] + heights[1])
    }
}

/// Moves the nodes at the `anchors` by `moves`, and those between in proportion. Returns the change of the 1-D time.
fn spread(nodes: &mut [StartNode], anchors: [f64; 4], moves: [f64; 4], p: f64) -> f64 {
    let move_at = |along: f64| {
        let part = anchors[1..3].partition_point(|&anchor| anchor < along);
        let fraction = (along - anchors[part]) / (anchors[part + 1] - anchors[part]).max(ON_MOHO_KM);
        moves[part] + fraction * (moves[part + 1] - moves[part])
    };
    let mut added_s = 0.0;
    for pair in nodes.windows(2) {
        let [from, to] = [pair[0].along, pair[1].along].map(f64::from);
        let drop = f64::from(pair[1].depth - pair[0].depth);
        let length = (to - from).hypot(drop);
        let new_length = (to + move_at(to) - from - move_at(from)).hypot(drop);
        // Snell's law gives the slowness of the segment from its direction.
        let slowness = p * length / (to - from).max(1e-6);
        added_s += slowness * (new_length - length);
    }
    nodes.iter_mut().for_each(|node| node.along += move_at(node.along.into()) as f32);
    added_s
}
