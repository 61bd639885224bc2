//! A model of any method as figures and exports see it: named quantities on longitude, latitude and depth axes.

use std::collections::BTreeMap;

use ndarray::{Array2, Array3, ArrayView2, Axis};

use super::volume::{cell, horizontal_cells};
use super::{Levels, Profile, Quantity};
use crate::error::{Result, ensure};
use crate::geo::{Frame, KM_PER_DEGREE, Position, wrap_degrees};
use crate::stats::{mean, significant};

/// Quantities at the nodes of a grid, trilinear between them and unknown outside. Nodes are numbered with longitude
/// fastest and depth slowest. NaN stands for a value that is not known.
///
/// Nothing is interpolated across the Moho: anomalies keep the trend of their layer's last two nodes up to it, and
/// measures of coverage keep the last node's value.
#[derive(Debug, Clone)]
pub struct Gridded {
    /// Longitudes, latitudes and depths in km. Each rises strictly and has at least two values; longitudes may pass
    /// 180 degrees.
    pub axes: [Vec<f64>; 3],
    /// By depth, latitude and longitude. Vp/Vs follows from Vp and Vs, and need not be here.
    pub values: BTreeMap<Quantity, Array3<f32>>,
    /// With it, a velocity that has no values of its own is the reference's times one plus the anomaly, which keeps the
    /// reference's jumps sharp.
    pub reference: Option<Profile>,
    /// The surfaces between which the reference is fitted: their levels, and their offsets by latitude and longitude.
    pub surfaces: Option<(Levels, Array2<[f64; 4]>)>,
    /// The Moho, if it is one of the surfaces.
    pub moho: Option<MohoMap>,
    /// What [`Quantity::Resolved`] means, to end the words "resolved where": "at least 10 rays pass".
    pub resolved_where: String,
}

/// The Moho of a [`Gridded`], by latitude and longitude.
#[derive(Debug, Clone)]
pub struct MohoMap {
    pub depth_km: Array2<f32>,
    /// One standard deviation of the depth, once that is known.
    pub sigma_km: Option<Array2<f32>>,
    /// 1 where enough rays reach the Moho, else 0; `None` if the picks had no say in it.
    pub reached: Option<Array2<f32>>,
}

/// A place in a [`Gridded`].
pub struct Cell {
    columns: [Column; 4],
    /// The depth at which the reference has this place's velocity.
    stretched_km: f64,
}

/// What one of the columns of nodes round a place adds to its values.
struct Column {
    /// By latitude and longitude.
    place: [usize; 2],
    weight: f64,
    /// The two nodes that are nearest in depth on the place's side of the Moho.
    nodes: [usize; 2],
    /// How far from the first of them to the second the place lies. Next to the Moho it is outside 0 to 1.
    fraction: f64,
}

impl Cell {
    /// The value of a map, by latitude and longitude, above or below the place.
    pub fn on_map(&self, map: &Array2<f32>) -> f64 {
        self.columns.iter().map(|column| column.weight * f64::from(map[column.place])).sum()
    }

    /// A trend in depth goes on for at most `reach` steps beyond the last node of a layer.
    fn value(&self, values: &Array3<f32>, reach: f64) -> f64 {
        known_mean(std::array::from_fn(|corner| {
            let Column { place: [j, i], weight, nodes, fraction } = self.columns[corner & 3];
            let fraction = fraction.clamp(-reach, 1.0 + reach);
            let lower = corner >> 2;
            (values[[nodes[lower], j, i]].into(), weight * [1.0 - fraction, fraction][lower])
        }))
    }
}

/// The greatest distances between nodes, in km. One that is not given follows from the model's own.
#[derive(Debug, Clone, Copy, Default)]
pub struct Spacing {
    pub horizontal_km: Option<f64>,
    pub vertical_km: Option<f64>,
    /// Whether the nodes are for a file, and should lie at round depths; else they are for figures.
    pub for_file: bool,
}

impl Gridded {
    pub const MAX_NODES: f64 = 1e8;

    pub fn new(axes: [Vec<f64>; 3]) -> Self {
        assert!(axes.iter().all(|axis| axis.len() > 1), "each axis of a gridded model has at least two nodes");
        Self {
            axes,
            values: BTreeMap::new(),
            reference: None,
            surfaces: None,
            moho: None,
            resolved_where: String::new(),
        }
    }

    /// An empty model over ranges of longitude, latitude and depth, with even steps of two significant digits that are
    /// no longer than these.
    pub fn covering(extent: [[f64; 2]; 3], across_km: f64, down_km: f64) -> Result<Self> {
        let shrink = ((extent[1][0] + extent[1][1]) / 2.0).to_radians().cos().max(0.01);
        let steps = [across_km / KM_PER_DEGREE / shrink, across_km / KM_PER_DEGREE, down_km].map(|step| {
            let unit = 10f64.powf(step.log10().floor() - 1.0);
            significant((step / unit + 1e-6).floor() * unit, 2)
        });
        let first = [0, 1, 2].map(|axis| (extent[axis][0] / steps[axis] + 1e-6).floor());
        let counts = [0, 1, 2].map(|i| ((extent[i][1] / steps[i] - 1e-6).ceil() - first[i]).max(1.0) + 1.0);
        let [nx, ny, nz] = counts;
        ensure!(
            nx * ny * nz <= Self::MAX_NODES,
            "a grid of {nx} x {ny} x {nz} nodes is past the limit of {} nodes: widen the spacing",
            Self::MAX_NODES
        );
        let node = |axis: usize, i: usize| significant((first[axis] + i as f64) * steps[axis], 12) + 0.0;
        let mut axes: [Vec<f64>; 3] = [0, 1, 2].map(|axis| (0..counts[axis] as usize).map(|i| node(axis, i)).collect());
        if axes[1].iter().filter(|latitude| latitude.abs() <= 90.0).count() > 1 {
            axes[1].retain(|latitude| latitude.abs() <= 90.0);
        }
        Ok(Self::new(axes))
    }

    pub fn nodes(&self) -> usize {
        self.axes.iter().map(Vec::len).product()
    }

    /// The shape of the arrays in [`Gridded::values`].
    pub fn shape(&self) -> [usize; 3] {
        [2, 1, 0].map(|axis| self.axes[axis].len())
    }

    /// Stores a quantity from its values in the order of the nodes' numbers.
    pub fn insert(&mut self, quantity: Quantity, values: Vec<f32>) {
        let values = Array3::from_shape_vec(self.shape(), values).expect("a quantity has one value at each node");
        self.values.insert(quantity, values);
    }

    /// A node's place on each axis.
    pub fn indices(&self, node: usize) -> [usize; 3] {
        let columns = self.axes[0].len();
        let rows = self.axes[1].len();
        [node % columns, node / columns % rows, node / columns / rows]
    }

    pub fn position(&self, node: usize) -> Position {
        let [i, j, k] = self.indices(node);
        Position { longitude: self.axes[0][i], latitude: self.axes[1][j], depth_km: self.axes[2][k] }
    }

    /// The ranges of longitude, latitude and depth.
    pub fn extent(&self) -> [[f64; 2]; 3] {
        self.axes.each_ref().map(|axis| [axis[0], axis[axis.len() - 1]])
    }

    /// The mean distances between nodes in km: north and down.
    pub fn steps_km(&self) -> [f64; 2] {
        let step = |axis: usize| (self.extent()[axis][1] - self.extent()[axis][0]) / (self.axes[axis].len() - 1) as f64;
        [step(1) * KM_PER_DEGREE, step(2)]
    }

    /// A map about the middle of the model.
    pub fn frame(&self) -> Frame {
        let [longitude, latitude, _] = self.extent().map(|[low, high]| ((low + high) * 50.0).round() / 100.0);
        Frame::new(latitude, wrap_degrees(longitude))
    }

    pub fn has(&self, quantity: Quantity) -> bool {
        self.values.contains_key(&quantity)
            || match quantity {
                Quantity::Velocity(_) => self.reference.is_some(),
                Quantity::Ratio => quantity.waves().iter().all(|wave| self.has(Quantity::Velocity(*wave))),
                _ => false,
            }
    }

    pub fn quantities(&self) -> impl Iterator<Item = Quantity> {
        Quantity::all().filter(|quantity| self.has(*quantity))
    }

    /// `None` outside the grid.
    pub fn cell(&self, position: Position) -> Option<Cell> {
        let extent = self.extent();
        let middle = (extent[0][0] + extent[0][1]) / 2.0;
        let place = [middle + wrap_degrees(position.longitude - middle), position.latitude, position.depth_km];
        (0..3).all(|i| (extent[i][0] - 1e-9..=extent[i][1] + 1e-9).contains(&place[i])).then(|| self.nearest(position))
    }

    /// As [`Gridded::cell`], with the grid's faces carried on outwards.
    pub fn nearest(&self, position: Position) -> Cell {
        let columns = self.columns_around(position);
        let stretched_km = self
            .offsets_at(columns)
            .map_or(position.depth_km, |(levels, offsets)| levels.stretched_depth(offsets, position.depth_km));
        let (k, c) = cell(&self.axes[2], position.depth_km);
        let columns = columns.map(|(place, weight)| {
            let [first, last] = self.own_layer(place, stretched_km);
            let upper = k.min(last.saturating_sub(1)).max(first);
            Column { place, weight, nodes: [upper, last.min(upper + 1)], fraction: c + (k as f64 - upper as f64) }
        });
        Cell { columns, stretched_km }
    }

    /// The four columns round a place, by latitude and longitude, with their weights.
    fn columns_around(&self, position: Position) -> [([usize; 2], f64); 4] {
        let [(i, a), (j, b)] = horizontal_cells(&self.axes[0], &self.axes[1], position);
        [[0, 0], [0, 1], [1, 0], [1, 1]].map(|[dj, di]| ([j + dj, i + di], [1.0 - a, a][di] * [1.0 - b, b][dj]))
    }

    fn offsets_at(&self, columns: [([usize; 2], f64); 4]) -> Option<(Levels, [f64; 4])> {
        let (levels, offsets) = self.surfaces.as_ref()?;
        let offset = |level: usize| columns.iter().map(|&(column, weight)| weight * offsets[column][level]).sum();
        Some((*levels, std::array::from_fn(offset)))
    }

    /// How many nodes of a column, by latitude and longitude, lie above the Moho. `None` if there is no Moho.
    pub fn crustal_nodes(&self, column: [usize; 2]) -> Option<usize> {
        let (levels, offsets) = self.surfaces.as_ref()?;
        let moho_km = levels.moho_km?;
        Some(self.axes[2].partition_point(|&depth_km| levels.stretched_depth(offsets[column], depth_km) < moho_km))
    }

    /// The first and the last node of a column that lie on the same side of the Moho as a stretched depth.
    fn own_layer(&self, column: [usize; 2], stretched_km: f64) -> [usize; 2] {
        let last = self.axes[2].len() - 1;
        let moho_km = self.surfaces.as_ref().and_then(|(levels, _)| levels.moho_km);
        match moho_km.zip(self.crustal_nodes(column)) {
            Some((moho_km, crustal)) if stretched_km < moho_km => [0, crustal.saturating_sub(1)],
            Some((_, crustal)) => [crustal.min(last), last],
            None => [0, last],
        }
    }

    /// NaN where it is not known.
    pub fn at(&self, quantity: Quantity, cell: &Cell) -> f64 {
        let reach = if quantity.is_of_the_earth() { 1.0 } else { 0.0 };
        self.derive(quantity, cell.stretched_km, &|values| cell.value(values, reach))
    }

    /// The value at every node.
    pub fn all(&self, quantity: Quantity) -> Array3<f32> {
        let at = |node: (usize, usize, usize)| {
            let depth_km = self.axes[2][node.0];
            let stretched = |(levels, offsets): &(Levels, Array2<[f64; 4]>)| {
                levels.stretched_depth(offsets[[node.1, node.2]], depth_km)
            };
            self.derive(quantity, self.surfaces.as_ref().map_or(depth_km, stretched), &|values| values[node].into())
                as f32
        };
        self.values.get(&quantity).cloned().unwrap_or_else(|| Array3::from_shape_fn(self.shape(), at))
    }

    fn derive(&self, quantity: Quantity, depth_km: f64, read: &impl Fn(&Array3<f32>) -> f64) -> f64 {
        let stored = |quantity| self.values.get(&quantity).map(read);
        stored(quantity).unwrap_or_else(|| match (quantity, &self.reference) {
            (Quantity::Velocity(wave), Some(reference)) => {
                reference.velocity(wave, depth_km) * (1.0 + stored(Quantity::Anomaly(wave)).unwrap_or(0.0) / 100.0)
            }
            (Quantity::Ratio, _) => {
                let velocity = |wave: usize| self.derive(Quantity::Velocity(quantity.waves()[wave]), depth_km, read);
                velocity(0) / velocity(1)
            }
            _ => f64::NAN,
        })
    }

    /// From 0 where a wave that the quantity depends on is not resolved, to 1 where all are or the model has no mask.
    pub fn resolved_at(&self, quantity: Quantity, cell: &Cell) -> f64 {
        let masks = quantity.waves().iter().map(|wave| Quantity::Resolved(*wave)).filter(|mask| self.has(*mask));
        masks.map(|mask| self.at(mask, cell).max(0.0)).fold(1.0, f64::min)
    }

    /// Whether the quantity is resolved, at every node.
    pub fn resolved(&self, quantity: Quantity) -> Array3<bool> {
        let masks: Vec<_> = quantity.waves().iter().filter_map(|w| self.values.get(&Quantity::Resolved(*w))).collect();
        Array3::from_shape_fn(self.shape(), |node| masks.iter().all(|mask| mask[node] >= 0.5))
    }

    /// The quantity's mean over the resolved nodes of each depth; NaN where there are none.
    pub fn layer_means(&self, quantity: Quantity) -> Vec<f64> {
        let values = self.all(quantity);
        let resolved = self.resolved(quantity);
        let of_layer = |(values, resolved): (ArrayView2<f32>, ArrayView2<bool>)| {
            let kept = values.iter().zip(resolved).filter(|(value, resolved)| **resolved && value.is_finite());
            mean(kept.map(|(value, _)| f64::from(*value))).unwrap_or(f64::NAN)
        };
        values.axis_iter(Axis(0)).zip(resolved.axis_iter(Axis(0))).map(of_layer).collect()
    }

    /// The depth under `top` at which the quantity first rises through `value`, or last if `deepest`. `None` if it does
    /// not within the grid.
    pub fn depth_of(&self, quantity: Quantity, value: f64, top: Position, deepest: bool) -> Option<f64> {
        let [shallow, deep] = self.extent()[2];
        let column = self.offsets_at(self.columns_around(top));
        let true_depth = |km: f64| column.map_or(km, |(levels, offsets)| levels.true_depth(offsets, km) + 1e-9);
        let rows = self.reference.iter().flat_map(Profile::rows).map(|row| true_depth(row.depth_km));
        let rows = rows.flat_map(|depth_km| [depth_km - 1e-6, depth_km]);
        let mut depths: Vec<f64> = rows.filter(|z| (shallow..deep).contains(z)).chain(self.axes[2].clone()).collect();
        depths.sort_unstable_by(f64::total_cmp);
        let at = |depth_km: f64| self.at(quantity, &self.nearest(Position { depth_km, ..top })) - value;
        let column: Vec<(f64, f64)> = depths.into_iter().map(|depth| (depth, at(depth))).collect();
        if !deepest && column[0].1 >= 0.0 {
            return None;
        }
        let mut crossings = column.windows(2).filter(|pair| pair[0].1 < 0.0 && pair[1].1 >= 0.0);
        let pair = if deepest { crossings.next_back() } else { crossings.next() }?;
        Some(pair[0].0 + (pair[1].0 - pair[0].0) * pair[0].1 / (pair[0].1 - pair[1].1))
    }
}

/// The mean of those of a cell's weighted values that are known, if they weigh at least half; else NaN.
pub fn known_mean(corners: [(f64, f64); 8]) -> f64 {
    let known = corners.into_iter().filter(|(value, _)| value.is_finite());
    let (sum, total) = known.fold((0.0, 0.0), |(sum, total), (value, weight)| (sum + weight * value, total + weight));
    if total >= 0.5 { sum / total } else { f64::NAN }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;
    use crate::catalog::Wave;

    /// Across 180 degrees: a crust of 6 km/s over a mantle of 8 km/s at 31.3 km, with an anomaly linear in space.
    fn model() -> Gridded {
        let mut model = Gridded::covering([[179.0, 181.0], [-18.0, -17.0], [0.0, 50.0]], 20.0, 10.0).unwrap();
        model.reference = Some(crate::testing::profile(&[(0.0, 5.0), (20.0, 6.0), (31.3, 6.0), (31.3, 8.0)]));
        let anomaly = (0..model.nodes())
            .map(|node| model.position(node))
            .map(|p| (p.longitude - 180.0 + p.latitude + 17.5) as f32);
        let anomaly = anomaly.collect();
        model.insert(Quantity::Anomaly(Wave::P), anomaly);
        model
    }

    proptest! {
        #![proptest_config(crate::testing::seeded(32))]

        #[test]
        fn crust_and_mantle_keep_their_anomalies_up_to_a_dipping_moho(east in -0.5..0.5f64, apart in 1e-3..9.0f64) {
            let mut model = model();
            let moho_km = |longitude: f64| 31.3 + 10.0 * (longitude - 180.0);
            let levels = Levels::new(0.0, Some(31.3), 0.0);
            let [_, rows, columns] = model.shape();
            let offsets = |(_, i)| levels.offsets([0.0, moho_km(model.axes[0][i]) - 31.3]);
            model.surfaces = Some((levels, Array2::from_shape_fn([rows, columns], offsets)));
            let places = (0..model.nodes()).map(|node| model.position(node));
            let anomaly = |p: Position| 0.1 * p.depth_km + if p.depth_km < moho_km(p.longitude) { -5.0 } else { 5.0 };
            let anomaly = places.map(|p| anomaly(p) as f32).collect();
            model.insert(Quantity::Anomaly(Wave::P), anomaly);
            let at = |quantity, below: f64| {
                let depth_km = moho_km(180.0 + east) + below;
                model.at(quantity, &model.nearest(Position { longitude: 180.0 + east, latitude: -17.4, depth_km }))
            };
            let [above, below] = [-apart, apart].map(|km| 0.1 * (moho_km(180.0 + east) + km) + 5.0f64.copysign(km));
            prop_assert!((at(Quantity::Anomaly(Wave::P), -apart) - above).abs() < 0.2);
            prop_assert!((at(Quantity::Velocity(Wave::P), apart) / 8.0 - 1.0 - below / 100.0).abs() < 0.002);
        }

        #[test]
        fn velocities_and_their_depths_follow_the_closed_form(east in -1.0..1.0f64, north in -0.5..0.5f64) {
            let top = Position { longitude: wrap_degrees(180.0 + east), latitude: north - 17.5, depth_km: 10.0 };
            let model = model();
            let factor = 1.0 + (east + north) / 100.0;
            let vp = Quantity::Velocity(Wave::P);
            let cell = model.cell(top).unwrap();
            prop_assert!((model.at(vp, &cell) - 5.5 * factor).abs() < 1e-6);
            prop_assert!((model.at(Quantity::Ratio, &cell) - 1.75 * factor).abs() < 1e-6);
            prop_assert!((model.depth_of(vp, 6.8, top, false).unwrap() - 31.3).abs() < 1e-5);
            prop_assert!((model.depth_of(vp, 5.5, top, true).unwrap() - 20.0 * (5.5 / factor - 5.0)).abs() < 1e-5);
            prop_assert_eq!([4.0, 9.0].map(|value| model.depth_of(vp, value, top, false)), [None; 2]);
        }
    }
}
