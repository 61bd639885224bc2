//! Where to look when the user does not say: at the part of the model that is resolved.

use super::cut::Cut;
use super::overlays::place;
use super::settings::corners;
use super::{Overlays, Scene, Settings};
use crate::model::{Gridded, Quantity};
use crate::report::figure::{Bounds, Xy, round_step};
use crate::stats::{range, significant};

const SLICES: usize = 6;

/// The sum of the nodes' weights at each place of each axis.
pub(super) fn sums(model: &Gridded, weights: impl Iterator<Item = f64>) -> [Vec<f64>; 3] {
    let mut sums = model.axes.each_ref().map(|axis| vec![0.0; axis.len()]);
    for (node, weight) in weights.enumerate().filter(|(_, weight)| *weight > 0.0) {
        sums.iter_mut().zip(model.indices(node)).for_each(|(sums, index)| sums[index] += weight);
    }
    sums
}

/// The sums of the nodes at which some velocity is resolved; failing that, of those that rays pass; or of all.
fn resolved_sums(model: &Gridded) -> [Vec<f64>; 3] {
    let kinds: [fn(_) -> Quantity; 2] = [Quantity::Resolved, Quantity::Rays];
    let of_kind = |kind: fn(_) -> Quantity| {
        let masks: Vec<_> =
            crate::catalog::Wave::BOTH.iter().filter_map(|wave| model.values.get(&kind(*wave))).collect();
        sums(model, (0..model.nodes()).map(|node| f64::from(masks.iter().any(|mask| mask[node] >= 0.5))))
    };
    let found = kinds.into_iter().map(of_kind).find(|sums| sums[2].iter().any(|sum| *sum > 0.0));
    found.unwrap_or_else(|| sums(model, std::iter::repeat_n(1.0, model.nodes())))
}

/// The first coordinate by which `share` of the weight is reached.
fn reaching(axis: &[f64], sums: &[f64], share: f64) -> f64 {
    let (goal, mut so_far) = (share * sums.iter().sum::<f64>(), 0.0);
    let reached = sums.iter().position(|sum| {
        so_far += sum;
        so_far >= goal
    });
    axis[reached.unwrap_or(axis.len() - 1)]
}

/// The edges of maps, and the top and foot of sections.
pub(super) fn view(model: &Gridded, overlays: &Overlays, settings: &Settings) -> (Bounds, [f64; 2]) {
    let (sums, extent) = (resolved_sums(model), model.extent());
    let [longitude, latitude, depths] =
        [0, 1, 2].map(|i| [0.001, 0.999].map(|p| reaching(&model.axes[i], &sums[i], p)));
    let middle = (longitude[0] + longitude[1]) / 2.0;
    let stations: Vec<Xy> = overlays.stations.iter().map(|station| place(station.0)).collect();
    let around = Bounds {
        longitude: range(stations.iter().map(|s| middle + crate::geo::wrap_degrees(s[0] - middle)).chain(longitude)),
        latitude: range(stations.iter().map(|s| s[1]).chain(latitude)),
    };
    let Bounds { longitude, latitude } = around.padded(0.05);
    let [longitude, latitude] =
        [(longitude, extent[0]), (latitude, extent[1])].map(|(a, b)| a.map(|v| v.clamp(b[0], b[1])));
    let top = range(overlays.stations.iter().map(|station| station.0.depth_km).chain([0.0]))[0].max(extent[2][0]);
    let deepest = range(settings.depths_km.iter().copied().chain([depths[1].max(top) + model.steps_km()[1]]))[1];
    let foot = settings.max_depth_km.unwrap_or(deepest).min(extent[2][1]);
    (settings.bounds().unwrap_or(Bounds { longitude, latitude }), [top, foot])
}

impl Scene {
    /// The user's depths, or round and even ones through most of what is resolved.
    pub(super) fn depths_km(&self) -> Vec<f64> {
        if !self.settings.depths_km.is_empty() {
            return self.settings.depths_km.clone();
        }
        let sums = resolved_sums(&self.model);
        let top = reaching(&self.model.axes[2], &sums[2], 0.02).clamp(self.depth_range[0], self.depth_range[1]);
        let span = (reaching(&self.model.axes[2], &sums[2], 0.93).min(self.depth_range[1]) - top).max(0.01);
        let unit = round_step(span / 40.0);
        let step = unit * (span / SLICES as f64 / unit).round().max(1.0);
        let first = ((top + step / 2.0) / step).ceil();
        let depths = (0..SLICES).map(|i| significant((first + i as f64) * step, 6) + 0.0);
        let depths: Vec<f64> = depths.filter(|depth| *depth <= self.depth_range[1]).collect();
        if depths.is_empty() { vec![top] } else { depths }
    }

    /// The user's profiles, or two through the middle of what is resolved.
    pub(super) fn profiles(&self) -> Vec<Cut> {
        if !self.settings.profiles.is_empty() {
            return Cut::sections(self.settings.profiles.iter().map(|profile| corners(profile)));
        }
        let sums = resolved_sums(&self.model);
        self.cross([0, 1].map(|i| reaching(&self.model.axes[i], &sums[i], 0.5)))
    }

    /// Sections from west to east and from south to north through a place, or through the map's middle if it is off it.
    pub(super) fn cross(&self, through: Xy) -> Vec<Cut> {
        let edges = [self.bounds.longitude, self.bounds.latitude];
        let [x, y] = [0, 1].map(|i| Some(through[i]).filter(|v| (edges[i][0]..=edges[i][1]).contains(v)));
        let [[west, east], [south, north]] =
            edges.map(|[low, high]| [0.04, 0.96].map(|share| low + share * (high - low)));
        let (x, y) = (x.unwrap_or((west + east) / 2.0), y.unwrap_or((south + north) / 2.0));
        Cut::sections([vec![[west, y], [east, y]], vec![[x, south], [x, north]]])
    }
}
