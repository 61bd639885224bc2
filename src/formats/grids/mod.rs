//! 3-D models and topography on grids: putting their nodes in order, whatever file they come from.

mod ascii;
mod classic;
mod cube;
mod moho;
mod netcdf;
pub mod netcdf4;
mod variable;

pub(super) use ascii::{detect_esri, detect_xyz, read_esri, read_xyz};
pub use cube::Cube;
pub use moho::read_moho;
#[cfg(test)]
pub(super) use netcdf::read_classic;
pub(super) use netcdf::{is_netcdf, read_netcdf};

use ndarray::Array2;

use super::content::Content;
use super::text::{check_elevation, check_place};
use crate::catalog::{LengthUnit, Vertical};
use crate::error::{InFile, Result, ensure};
use crate::geo::wrap_degrees;
use crate::model::Topography;
use crate::stats::range;

const MOST_NODES: usize = 100_000_000;

/// The number of nodes of a grid of this shape, if it is within the limit.
fn node_count(shape: &[usize]) -> Result<usize> {
    let count = shape.iter().try_fold(1usize, |count, &nodes| count.checked_mul(nodes)).filter(|&n| n <= MOST_NODES);
    let shown = || shape.iter().map(usize::to_string).collect::<Vec<_>>().join(" x ");
    count.ok_or_else(|| {
        crate::error::Error::new(format!(
            "a grid of {} is past the limit of {MOST_NODES} nodes: cut it to the study",
            shown()
        ))
    })
}

/// Longitude, latitude and perhaps depth.
type Axes<const N: usize> = [Vec<f64>; N];

/// Nodes with `N` coordinates and `V` values each, in any order.
#[derive(Default)]
pub(super) struct Nodes<const N: usize, const V: usize>(Vec<([f64; N], [f32; V])>);

impl<const N: usize, const V: usize> Nodes<N, V> {
    pub fn push(&mut self, place: [f64; N], values: [f32; V]) -> Result<()> {
        node_count(&[self.0.len() + 1])?;
        self.0.push((place.map(|value| value + 0.0), values));
        Ok(())
    }

    /// As [`Layout::arranged`] gives them. The first two coordinates are local if they have a `unit`.
    pub fn arranged(mut self, unit: Option<LengthUnit>, content: &mut Content) -> Result<(Axes<N>, [Vec<f32>; V])> {
        let [west, east] = range(self.0.iter().map(|node| node.0[0]));
        if unit.is_none() && west < -170.0 && east > 170.0 && !self.0.iter().any(|node| node.0[0].abs() < 30.0) {
            self.0.iter_mut().for_each(|node| node.0[0] = node.0[0].rem_euclid(360.0));
        }
        self.0.sort_unstable_by(|a, b| a.0.partial_cmp(&b.0).expect("coordinates are finite"));
        let axes: Axes<N> = std::array::from_fn(|axis| {
            let mut values: Vec<f64> = self.0.iter().map(|node| node.0[axis]).collect();
            values.sort_unstable_by(f64::total_cmp);
            values.dedup();
            values
        });
        let shape = axes.each_ref().map(Vec::len);
        ensure!(
            node_count(&shape).is_ok_and(|count| count == self.0.len())
                && self.0.windows(2).all(|two| two[0].0 != two[1].0),
            "read as a grid, its {} rows do not hold each of {shape:?} nodes once",
            self.0.len()
        );
        let layout = Layout::new(axes, std::array::from_fn(|axis| shape[axis + 1..].iter().product()), unit, content)?;
        let values = std::array::from_fn(|which| layout.arranged(|node| self.0[node].1[which]));
        Ok((layout.axes, values))
    }
}

/// Rising axes in degrees, and where a file holds each of their nodes.
struct Layout<const N: usize> {
    axes: Axes<N>,
    /// Each coordinate's part of a node's number in the file.
    offsets: [Vec<usize>; N],
}

impl<const N: usize> Layout<N> {
    /// `strides` are the steps in the file's numbering along each axis. The first two axes are local if they have a
    /// `unit`; this near 0 N, 0 E a line of one x or y is one of longitude or latitude.
    fn new(mut axes: Axes<N>, strides: [usize; N], unit: Option<LengthUnit>, content: &mut Content) -> Result<Self> {
        ensure!(axes.iter().all(|axis| axis.len() >= 2), "a grid needs at least two nodes along each axis");
        if let Some(unit) = unit {
            let corner = [axes[0][0], axes[1][0]].map(|value| value * unit.km());
            content.on_grid(corner, unit, Vertical::Up)?;
            let grid = content.grid.expect("there is a grid now");
            axes[0].iter_mut().for_each(|x| *x = grid.position(*x * unit.km(), grid.origin_km[1], 0.0).longitude);
            axes[1].iter_mut().for_each(|y| *y = grid.position(grid.origin_km[0], *y * unit.km(), 0.0).latitude);
        }
        range(axes[1].iter().copied())
            .into_iter()
            .zip(range(axes[0].iter().copied()))
            .try_for_each(|(y, x)| check_place(y, x))?;
        for at in 1..axes[0].len() {
            let step = axes[0][at] - axes[0][at - 1];
            axes[0][at] += 360.0 * ((wrap_degrees(step) - step) / 360.0).round();
        }
        let mut offsets: [Vec<usize>; N] =
            std::array::from_fn(|axis| (0..axes[axis].len()).map(|at| at * strides[axis]).collect());
        for (axis, offsets) in axes.iter_mut().zip(&mut offsets) {
            if axis[0] > axis[1] {
                axis.reverse();
                offsets.reverse();
            }
            ensure!(
                axis.windows(2).all(|pair| pair[0] < pair[1]),
                "an axis of the grid neither rises nor falls throughout"
            );
        }
        Ok(Self { axes, offsets })
    }

    /// The values with the last axis fastest. `value` takes a node's number in the file.
    fn arranged(&self, value: impl Fn(usize) -> f32) -> Vec<f32> {
        let (last, outer) = self.offsets.split_last().expect("a grid has axes");
        let along = |starts: Vec<usize>, offsets: &Vec<usize>| {
            starts.iter().flat_map(|start| offsets.iter().map(move |offset| start + offset)).collect()
        };
        let starts: Vec<usize> = outer.iter().fold(vec![0], along);
        let value = &value;
        starts.iter().flat_map(|start| last.iter().map(move |offset| value(start + offset))).collect()
    }
}

impl Content {
    /// Nodes without a value are NaN.
    pub(super) fn set_topography(&mut self, [longitudes, latitudes]: Axes<2>, elevations_m: Vec<f32>) -> Result<()> {
        if self.holds_moho {
            self.topography = Some(moho::moho_map(&self.path, [longitudes, latitudes], elevations_m)?);
            return Ok(());
        }
        let ends = range(elevations_m.iter().map(|&metres| f64::from(metres)));
        ensure!(ends[0] <= ends[1], "{}: the grid has no values", self.path.display());
        ends.into_iter().try_for_each(check_elevation).in_file(&self.path)?;
        let elevations_m = Array2::from_shape_vec([longitudes.len(), latitudes.len()], elevations_m)
            .expect("the grid has one value at each node");
        self.topography = Some(Topography { longitudes, latitudes, elevations_m });
        Ok(())
    }

    /// The unit of a grid's x and y where the file does not say what they are: degrees, unless the study is local.
    fn unnamed_axes_unit(&self) -> Option<LengthUnit> {
        self.reading.length_unit.or(self.grid.map(|grid| grid.unit))
    }
}
