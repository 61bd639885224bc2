//! Where to look when the user does not say: at the part of the model that is resolved.

use ndarray::Array3;

use super::cut::Cut;
use super::overlays::place;
use super::settings::corners;
use super::{ModelView, Overlays, Settings};
use crate::catalog::Wave;
use crate::model::{Gridded, Quantity};
use crate::report::figure::{Bounds, Xy, round_step};
use crate::stats::{range, significant};

/// Slices lie at the depths above which these shares of the resolved part are.
const SLICE_SHARES: [f64; 6] = [0.15, 0.32, 0.48, 0.64, 0.79, 0.92];
/// The share of the resolved part that may lie beyond each edge of the view.
const OUT_OF_VIEW: f64 = 0.01;

/// The sum of the nodes' weights at each place of each axis.
pub(super) fn sums(model: &Gridded, weights: impl Iterator<Item = f64>) -> [Vec<f64>; 3] {
    let mut sums = model.axes.each_ref().map(|axis| vec![0.0; axis.len()]);
    for (node, weight) in weights.enumerate().filter(|(_, weight)| *weight > 0.0) {
        sums.iter_mut().zip(model.indices(node)).for_each(|(sums, index)| sums[index] += weight);
    }
    sums
}

/// The sums of the nodes at which some velocity is resolved, each weighted by its rays if the model counts them.
/// Failing that, of all nodes by their rays; or of all alike.
fn resolved_sums(model: &Gridded) -> [Vec<f64>; 3] {
    let of_kind = |kind: fn(Wave) -> Quantity| Wave::BOTH.map(|wave| model.values.get(&kind(wave)));
    let [masks, rays] = [Quantity::Resolved, Quantity::Rays].map(of_kind);
    let most = |both: &[Option<&Array3<f32>>; 2], node: (usize, usize, usize)| {
        both.iter().flatten().map(|values| f64::from(values[node])).reduce(f64::max).unwrap_or(1.0)
    };
    let weights: [&dyn Fn((usize, usize, usize)) -> f64; 2] =
        [&|node| most(&masks, node) * most(&rays, node), &|node| most(&rays, node)];
    let mut found =
        weights.into_iter().map(|weight| sums(model, ndarray::indices(model.shape()).into_iter().map(weight)));
    found
        .find(|sums| sums[2].iter().any(|sum| *sum > 0.0))
        .unwrap_or_else(|| sums(model, std::iter::repeat_n(1.0, model.nodes())))
}

/// The first coordinate by which `share` of the weight is reached.
fn reaching(axis: &[f64], sums: &[f64], share: f64) -> f64 {
    let goal = share * sums.iter().sum::<f64>();
    let mut so_far = 0.0;
    let reached = sums.iter().position(|sum| {
        so_far += sum;
        so_far >= goal
    });
    axis[reached.unwrap_or(axis.len() - 1)]
}

/// The edges of maps, and the top and foot of sections.
pub(super) fn view(model: &Gridded, overlays: &Overlays, settings: &Settings) -> (Bounds, [f64; 2]) {
    let sums = resolved_sums(model);
    let extent = model.extent();
    let [longitude, latitude, depths] =
        [0, 1, 2].map(|i| [OUT_OF_VIEW, 1.0 - OUT_OF_VIEW].map(|p| reaching(&model.axes[i], &sums[i], p)));
    let middle = (longitude[0] + longitude[1]) / 2.0;
    let stations: Vec<Xy> = overlays.stations.iter().map(|station| place(station.0)).collect();
    let around = Bounds {
        longitude: range(stations.iter().map(|s| middle + crate::geo::wrap_degrees(s[0] - middle)).chain(longitude)),
        latitude: range(stations.iter().map(|s| s[1]).chain(latitude)),
    };
    let Bounds { longitude, latitude } = around.padded(0.07);
    let [longitude, latitude] =
        [(longitude, extent[0]), (latitude, extent[1])].map(|(a, b)| a.map(|v| v.clamp(b[0], b[1])));
    let top = range(overlays.stations.iter().map(|station| station.0.depth_km).chain([0.0]))[0].max(extent[2][0]);
    // A Moho that rays reach is in view.
    let moho = model.moho.iter().flat_map(|moho| moho.depth_km.iter().zip(moho.reached.iter().flatten()));
    let deepest = range(moho.map(|(depth, reached)| f64::from(depth * reached)).chain([depths[1]]))[1];
    let deepest = range(settings.depths_km.iter().copied().chain([(1.1 * deepest).max(top) + model.steps_km()[1]]))[1];
    let foot = settings.max_depth_km.unwrap_or(deepest).min(extent[2][1]);
    (settings.bounds().unwrap_or(Bounds { longitude, latitude }), [top, foot])
}

impl ModelView {
    /// The user's depths, or round ones through most of what is resolved.
    pub(super) fn depths_km(&self) -> Vec<f64> {
        if !self.settings.depths_km.is_empty() {
            return self.settings.depths_km.clone();
        }
        let sums = resolved_sums(&self.model);
        let axis = &self.model.axes[2];
        let [top, foot] = self.depth_range;
        let found =
            SLICE_SHARES.map(|share| reaching(axis, &sums[2], share).max(top + self.model.steps_km()[1]).min(foot));
        let unit = round_step((found[found.len() - 1] - found[0]).max(0.01) / 20.0);
        let round =
            |depth: f64| Some(significant(unit * (depth / unit).round(), 6) + 0.0).filter(|z| (top..=foot).contains(z));
        let mut depths = found.map(|depth| round(depth).unwrap_or(depth)).to_vec();
        depths.dedup();
        depths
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
        let x = x.unwrap_or((west + east) / 2.0);
        let y = y.unwrap_or((south + north) / 2.0);
        Cut::sections([vec![[west, y], [east, y]], vec![[x, south], [x, north]]])
    }
}
