//! The 3-D model `MOD` of SIMULPS and tomoDD: the numbers of nodes, their x, y and z, then Vp and perhaps Vp/Vs.
//!
//! SIMULPS lists its fixed nodes before the velocities, and its x points west. tomoDD's x points east, or is the
//! longitude. The outermost nodes usually lie far away, and only close the grid.

use ndarray::Array3;

use super::stations::origin_beside;
use crate::catalog::LengthUnit;
use crate::error::{InFile, Result, bail, ensure};
use crate::formats::content::Content;
use crate::formats::fields::{cut, filled_lines, is_digits, leading_numbers, letter, words};
use crate::formats::format::{Format, Head};
use crate::formats::grids::{Cube, Nodes};
use crate::formats::reading::GridOrigin;
use crate::formats::text::{Text, number};
use crate::geo::{ECCENTRICITY_SQUARED, EQUATORIAL_RADIUS_KM};
use crate::stats::{median, range};

const MOST_NODES: usize = 20_000_000;
/// The most nodes along each axis of the grid in degrees onto which a grid in km is resampled.
const MOST_RESAMPLED: f64 = 200.0;
/// No model reaches higher.
const HIGHEST_KM: f64 = -10.0;

/// The numbers of a line. Where fixed fields touch, as in `-245.0-100.0`, each has as many decimals as the last.
fn numbers(line: &str) -> Option<Vec<f64>> {
    let mut values = Vec::new();
    for word in line.split([' ', '\t', ',']).filter(|word| !word.is_empty()) {
        let mut rest = word;
        while rest.matches('.').count() > 1 {
            let (field, behind) = rest.split_at_checked(rest.find('.')? + word.len() - word.rfind('.')?)?;
            values.push(number(field)?);
            rest = behind;
        }
        values.push(number(rest)?);
    }
    Some(values)
}

/// The file as far as it has been read.
#[derive(Default)]
struct Listing {
    shape: Option<[usize; 3]>,
    axes: [Vec<f64>; 3],
    lists_fixed_nodes: bool,
    values: Vec<f64>,
}

impl Listing {
    fn read(&mut self, line: &str) -> Result<()> {
        let Some(shape) = self.shape else {
            // From 100 nodes on, the fields touch.
            let in_columns = [0..4, 4..7, 7..10, 10..13].map(|columns| cut(line, columns)).join(" ");
            let line = if leading_numbers(line).len() < 4 && letter(line, 2) == '.' { &in_columns } else { line };
            let [step, nx, ny, nz, ..] = leading_numbers(line)[..] else { bail!("expected bld, nx, ny and nz") };
            let are_counts = words(line)[1..4].iter().all(|word| is_digits(word)) && nx.min(ny).min(nz) >= 2.0;
            ensure!(
                are_counts && step > 0.0 && step <= 1.0,
                "expected a step of at most 1, and three numbers of nodes"
            );
            ensure!(nx * ny * nz <= MOST_NODES as f64, "the grid is past the limit of {MOST_NODES} nodes");
            self.shape = Some([nx, ny, nz].map(|count| count as usize));
            return Ok(());
        };
        let Some(values) = numbers(line) else { bail!("expected nothing but numbers") };
        if let Some(axis) = (0..3).find(|&axis| self.axes[axis].len() < shape[axis]) {
            let name = ["x", "y", "z"][axis];
            self.axes[axis].extend(values);
            ensure!(
                self.axes[axis].len() <= shape[axis],
                "{name} has more than the {} nodes of the first line",
                shape[axis]
            );
            ensure!(self.axes[axis].is_sorted_by(|a, b| a < b), "the nodes of {name} do not rise");
        } else if self.values.is_empty() && !line.contains('.') && values.len() <= 4 {
            // Whole numbers before the velocities name nodes that are fixed or linked, and zeros end each list.
            self.lists_fixed_nodes = true;
        } else {
            ensure!(self.values.len() <= 3 * MOST_NODES, "the file has far more values than nodes");
            self.values.extend(values);
        }
        Ok(())
    }

    /// The start of a file, up to its first velocities.
    fn of_head(head: &Head) -> Option<Self> {
        let mut listing = Self::default();
        for line in filled_lines(head.text) {
            listing.read(line).ok()?;
            if !listing.values.is_empty() {
                return Some(listing);
            }
        }
        None
    }
}

pub fn detect_simulps_grid(head: &Head) -> bool {
    Listing::of_head(head).is_some_and(|listing| listing.lists_fixed_nodes)
}

pub fn detect_tomodd_grid(head: &Head) -> bool {
    Listing::of_head(head).is_some()
}

/// Vp, and perhaps Vs, on the file's own nodes. Values are indexed by z, y and x.
struct Grid {
    axes: [Vec<f64>; 3],
    velocities: [Option<Array3<f64>>; 2],
}

impl Grid {
    /// A second block holds Vp/Vs; in the first versions of SIMULPS it held Vs.
    fn of(Listing { axes, values, .. }: Listing) -> Result<Self> {
        let shape = [axes[2].len(), axes[1].len(), axes[0].len()];
        let count: usize = shape.iter().product();
        ensure!(
            count > 0 && [count, 2 * count].contains(&values.len()),
            "it has {} values, where its nodes need {count} of Vp and perhaps as many of Vp/Vs",
            values.len()
        );
        let mut blocks =
            values.chunks(count).map(|block| Array3::from_shape_vec(shape, block.to_vec()).expect("it is counted"));
        let vp = blocks.next().expect("there is a block");
        let is_ratio = |block: &Array3<f64>| median(block.iter().copied()).is_some_and(|middle| middle < 2.4);
        let vs = blocks.next().map(|block| if is_ratio(&block) { &vp / &block } else { block });
        Ok(Self { axes, velocities: [Some(vp), vs] })
    }

    /// Trilinear, and constant beyond the faces.
    fn at(&self, place: [f64; 3]) -> [f32; 2] {
        let [x, y, z] = [0, 1, 2].map(|axis| {
            let nodes = &self.axes[axis];
            let below = nodes.partition_point(|&node| node <= place[axis]).clamp(1, nodes.len() - 1) - 1;
            let fraction = ((place[axis] - nodes[below]) / (nodes[below + 1] - nodes[below])).clamp(0.0, 1.0);
            [(below, 1.0 - fraction), (below + 1, fraction)]
        });
        let corners = || z.into_iter().flat_map(move |z| y.into_iter().flat_map(move |y| x.map(|x| (x, y, z))));
        let sum =
            |values: &Array3<f64>| corners().map(|(x, y, z)| x.1 * y.1 * z.1 * values[[z.0, y.0, x.0]]).sum::<f64>();
        self.velocities.each_ref().map(|values| values.as_ref().map_or(f32::NAN, |values| sum(values) as f32))
    }

    /// The nodes of x or y, with the outermost moved in to at most half the width of the others.
    fn trimmed(&self, axis: usize) -> Vec<f64> {
        let nodes = &self.axes[axis];
        let [_, first, .., last, _] = nodes[..] else { return nodes.clone() };
        let margin = (last - first) / 2.0;
        nodes.iter().map(|node| node.clamp(first - margin, last + margin)).collect()
    }

    /// A grid in km has its origin inside it, and one in degrees hardly ever has.
    fn is_in_degrees(&self) -> bool {
        let [x, y] = [0, 1].map(|axis| range(self.axes[axis].iter().copied()));
        let has_origin = [x, y].iter().all(|[first, last]| (*first..=*last).contains(&0.0));
        !has_origin && x[0] >= -360.0 && x[1] <= 360.0 && y[0] >= -90.0 && y[1] <= 90.0
    }
}

/// The short-distance conversion of both programs, between degrees and a grid's x and y.
struct Projection {
    origin: GridOrigin,
    /// 1 if x points east before the grid is turned, and -1 if it points west.
    x_way: f64,
}

impl Projection {
    /// The km in a degree of longitude and of latitude, on the way from the origin to a latitude.
    fn scales(&self, latitude: f64) -> [f64; 2] {
        let flattening = 1.0 - ECCENTRICITY_SQUARED * self.origin.latitude.to_radians().sin().powi(2);
        let across_km = EQUATORIAL_RADIUS_KM / flattening.sqrt();
        let along_km = across_km * (1.0 - ECCENTRICITY_SQUARED) / flattening;
        let middle = (latitude + self.origin.latitude) / 2.0;
        [across_km * middle.to_radians().cos(), along_km].map(f64::to_radians)
    }

    fn x_y(&self, [longitude, latitude]: [f64; 2]) -> [f64; 2] {
        let [per_longitude, per_latitude] = self.scales(latitude);
        let east = (longitude - self.origin.longitude) * per_longitude;
        let north = (latitude - self.origin.latitude) * per_latitude;
        let (sin, cos) = self.origin.azimuth_deg.to_radians().sin_cos();
        [self.x_way * (east * cos - north * sin), east * sin + north * cos]
    }

    fn longitude_latitude(&self, [x, y]: [f64; 2]) -> [f64; 2] {
        let (sin, cos) = self.origin.azimuth_deg.to_radians().sin_cos();
        let east = self.x_way * x * cos + y * sin;
        let north = y * cos - self.x_way * x * sin;
        let latitude = self.origin.latitude + north / self.scales(self.origin.latitude)[1];
        [self.origin.longitude + east / self.scales(latitude)[0], latitude]
    }

    /// Longitudes and latitudes that cover the grid, with four nodes to its smallest cell if there is room.
    fn covering_axes(&self, grid: &Grid) -> [Vec<f64>; 2] {
        let nodes = [grid.trimmed(0), grid.trimmed(1)];
        let step_km =
            nodes.iter().flat_map(|nodes| nodes.windows(2)).map(|pair| pair[1] - pair[0]).fold(f64::MAX, f64::min)
                / 4.0;
        let [xs, ys] = nodes.map(range);
        let corners = xs.map(|x| ys.map(|y| self.longitude_latitude([x, y])));
        [0, 1].map(|axis| {
            let [first, last] = range(corners.as_flattened().iter().map(|corner| corner[axis]));
            let cells =
                ((last - first) * self.scales(self.origin.latitude)[axis] / step_km).round().clamp(1.0, MOST_RESAMPLED);
            (0..=cells as u32).map(|node| first + (last - first) * f64::from(node) / cells).collect()
        })
    }
}

/// A grid in km without a known origin is taken to be in the study's local coordinates.
pub fn read_grid(text: Text, content: &mut Content) -> Result<()> {
    let mut listing = Listing::default();
    text.for_each_line(|line| if line.trim().is_empty() { Ok(()) } else { listing.read(line) })?;
    let path = content.path.clone();
    let grid = Grid::of(listing).in_file(&path)?;
    let is_simulps = content.format == Format::Simulps;
    let beside = || (is_simulps && content.grid.is_none()).then(|| origin_beside(&path, &content.reading))?;
    let origin = content.reading.grid_origin.or_else(beside);
    let projection = origin.map(|origin| Projection { origin, x_way: if is_simulps { -1.0 } else { 1.0 } });
    let is_local = projection.is_none() && (is_simulps || content.grid.is_some() || !grid.is_in_degrees());
    let [xs, ys] = match &projection {
        Some(projection) => {
            let (way, other) = if is_simulps { ("west", "tomodd") } else { ("east", "simulps") };
            tracing::info!("{}: x is taken to point {way}; --model-format {other} would turn it round", path.display());
            projection.covering_axes(&grid)
        }
        None => [grid.trimmed(0), grid.trimmed(1)],
    };
    let mut depths: Vec<f64> = grid.axes[2].iter().map(|depth_km| depth_km.max(HIGHEST_KM)).collect();
    depths.dedup();
    let mut nodes = Nodes::<3, 2>::default();
    for place in xs.iter().flat_map(|&x| ys.iter().map(move |&y| [x, y])) {
        let [x, y] = projection.as_ref().map_or(place, |projection| projection.x_y(place));
        ensure!(place[0].is_finite() && place[1].is_finite(), "{}: the grid does not fit on the Earth", path.display());
        depths.iter().try_for_each(|&z| nodes.push([place[0], place[1], z], grid.at([x, y, z])))?;
    }
    let (axes, [p, s]) = nodes.arranged(is_local.then_some(LengthUnit::Km), content).in_file(&path)?;
    content.cube = Some(Cube::new(axes, [Some(p), grid.velocities[1].as_ref().map(|_| s)], false).in_file(&path)?);
    Ok(())
}
