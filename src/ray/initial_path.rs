//! Turns a branch of the 1-D model into a chain of nodes: the path from which bending starts.

use super::branch::Branch;
use super::layers::{Layers, Level};
use crate::catalog::Route;

/// The most that a ray may turn within one segment, in radians.
const TURN_PER_SEGMENT: f64 = 0.25;
const FEWEST_SEGMENTS: f64 = 4.0;
/// A ray that would need more segments than this gets longer ones.
const MOST_SEGMENTS: f64 = 400.0;

/// A node in the vertical plane through source and receiver.
#[derive(Debug, Clone, Copy)]
pub struct StartNode {
    /// Distance from the source's epicentre.
    pub along: f32,
    /// Flattened depth.
    pub depth: f32,
    /// The number of the zone whose velocity the node takes. A half is added if the node lies on a discontinuity and
    /// must stay there.
    pub zone: f32,
}

/// A circular arc of the ray, within one layer.
#[derive(Debug, Clone, Copy)]
struct Arc {
    /// The horizontal distance that it covers.
    run: f64,
    depths: [f64; 2],
    velocities: [f64; 2],
    /// How far the middle of the arc lies below its chord, per length of chord.
    sag: f64,
    /// How many segments the arc needs, by its length and its curvature. It need not be a whole number.
    segments: f64,
    zone: usize,
    /// Whether the ray is reflected at the end of this arc.
    reflects: bool,
}

/// The two ends of a ray.
#[derive(Debug, Clone, Copy)]
pub struct Endpoints {
    pub source: Level,
    pub receiver: Level,
    /// The epicentral distance in km.
    pub distance: f64,
}

/// Builds initial paths, and keeps its working memory from one to the next.
#[derive(Default)]
pub struct PathBuilder {
    arcs: Vec<Arc>,
}

impl PathBuilder {
    /// Appends the branch's nodes to `nodes`, no more than `steps` km apart along and down, and closer in bends.
    pub fn chain(
        &mut self,
        layers: &Layers,
        branch: &Branch,
        Endpoints { source: from, receiver: to, distance }: Endpoints,
        steps: [f64; 2],
        nodes: &mut Vec<StartNode>,
    ) {
        let per_km = steps.map(f64::recip);
        self.arcs.clear();
        self.add_leg(layers, branch.p, from, branch.apex, per_km);
        let middle = self.arcs.len();
        if let Some(last) = self.arcs.last_mut() {
            last.reflects = branch.route == Route::Reflected;
        }
        self.add_leg(layers, branch.p, branch.apex, to, per_km);
        let reach: f64 = self.arcs.iter().map(|arc| arc.run).sum();
        // A head wave runs along the apex for the distance that its legs leave. Other rays are stretched to fit.
        let remainder = distance - reach;
        if remainder > 0.02 * distance || self.arcs.is_empty() {
            let depths = [branch.apex.depth; 2];
            let velocities = [layers.velocity(branch.apex); 2];
            let segments = remainder * per_km[0] + 1e-9;
            let zone = layers[branch.apex.layer].zone;
            self.arcs
                .insert(middle, Arc { run: remainder, depths, velocities, sag: 0.0, segments, zone, reflects: false });
        } else if reach > 0.0 {
            self.arcs.iter_mut().for_each(|arc| arc.run *= distance / reach);
        }
        let wanted: f64 = self.arcs.iter().map(|arc| arc.segments).sum();
        let scale = wanted.clamp(FEWEST_SEGMENTS, MOST_SEGMENTS) / wanted;

        nodes.push(StartNode { along: 0.0, depth: from.depth as f32, zone: self.arcs[0].zone as f32 });
        let mut along = 0.0;
        let mut passed = 0;
        for section in self.arcs.chunk_by(|a, b| a.zone == b.zone && !a.reflects) {
            along = add_inner_nodes(section, along, scale, nodes);
            passed += section.len();
            let last = &section[section.len() - 1];
            // A head wave runs on the fast side of a jump, so a pinned node takes that side's velocity.
            let faster = |next: &Arc| if next.velocities[0] > last.velocities[1] { next.zone } else { last.zone };
            let zone = self.arcs.get(passed).map_or(last.zone as f32, |next| faster(next) as f32 + 0.5);
            nodes.push(StartNode { along: along as f32, depth: last.depths[1] as f32, zone });
        }
    }

    /// Appends the arcs of the leg between two levels.
    fn add_leg(&mut self, layers: &Layers, p: f64, from: Level, to: Level, per_km: [f64; 2]) {
        for (layer, entry, exit) in layers.between(from, to).filter(|(_, entry, exit)| entry != exit) {
            let crossing = layers[layer].cross(p, entry, exit);
            let run = crossing.leg.distance;
            let [v0, v1] = crossing.velocities;
            let [c0, c1] = crossing.cosines;
            if !run.is_finite() {
                continue;
            }
            let half_turn = 0.5 * ((p * (v1 - v0)).powi(2) + (c1 - c0).powi(2)).sqrt();
            let sag = (0.25 * half_turn * (1.0 + 0.25 * half_turn * half_turn)).copysign(layers[layer].gradient);
            let length = ((run * per_km[0]).powi(2) + ((exit - entry) * per_km[1]).powi(2)).sqrt();
            let segments = length + 2.0 * half_turn / TURN_PER_SEGMENT;
            self.arcs.push(Arc {
                run,
                depths: [entry, exit],
                velocities: [v0, v1],
                sag,
                segments,
                zone: layers[layer].zone,
                reflects: false,
            });
        }
    }
}

/// Spreads nodes evenly over the arcs of one zone, leaving out both ends. Returns the distance at the far end.
fn add_inner_nodes(arcs: &[Arc], mut along: f64, scale: f64, nodes: &mut Vec<StartNode>) -> f64 {
    let total: f64 = arcs.iter().map(|arc| arc.segments).sum();
    let mut left = (total * scale) as usize;
    let stride = total / (left + 1) as f64;
    let mut next = stride;
    for arc in arcs {
        let drop = arc.depths[1] - arc.depths[0];
        let per_segment = 1.0 / arc.segments;
        while left > 0 && next <= arc.segments {
            let fraction = next * per_segment;
            let bulge = 4.0 * fraction * (1.0 - fraction) * arc.sag;
            nodes.push(StartNode {
                along: (along + fraction * arc.run - bulge * drop) as f32,
                depth: (arc.depths[0] + fraction * drop + bulge * arc.run) as f32,
                zone: arc.zone as f32,
            });
            left -= 1;
            next += stride;
        }
        along += arc.run;
        next -= arc.segments;
    }
    along
}
