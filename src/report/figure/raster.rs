//! Values on a grid, drawn as an image.

use ndarray::Array2;

use super::axis::{Ruler, Scale};
use super::{Canvas, Color, ColorScale, Plot, Style, View};
use crate::geo::wrap_degrees;

/// Values at the crossings of two ascending axes, which need not be evenly spaced. NaN is drawn as nothing.
#[derive(Debug, Clone)]
pub struct Raster {
    pub(super) x: Vec<f64>,
    pub(super) y: Vec<f64>,
    pub(super) values: Array2<f64>,
    opacity: Option<Array2<f64>>,
    blocks: bool,
}

/// The two nodes about a place on an axis, and the weight of the second.
type Between = ([usize; 2], f64);

impl Raster {
    /// The value at `x[i]`, `y[j]` is `values[[j, i]]`. Longitudes may run past 180.
    pub fn new(x: Vec<f64>, y: Vec<f64>, values: Array2<f64>) -> Self {
        assert_eq!(values.dim(), (y.len(), x.len()), "a raster has one value at each node");
        Self { x, y, values, opacity: None, blocks: false }
    }

    /// With an opacity from 0 to 1 at each node: to fade what is not resolved.
    pub fn faded(self, opacity: Array2<f64>) -> Self {
        assert_eq!(opacity.dim(), self.values.dim(), "a raster has one opacity at each node");
        Self { opacity: Some(opacity), ..self }
    }

    /// As a flat cell about each node, instead of interpolated between nodes.
    pub fn blocks(self) -> Self {
        Self { blocks: true, ..self }
    }

    /// How far the image reaches along one of its axes.
    fn reach(&self, nodes: &[f64]) -> [f64; 2] {
        match *nodes {
            [] => [f64::NAN; 2],
            [only] => [only - 0.5, only + 0.5],
            [first, second, ..] => {
                let half = if self.blocks { 0.5 } else { 0.0 };
                let last = nodes[nodes.len() - 1];
                [first - half * (second - first), last + half * (last - nodes[nodes.len() - 2])]
            }
        }
    }

    /// Where the image's pixels along one side of the frame fall among the nodes.
    fn pixels(&self, nodes: &[f64], ruler: &Ruler, start: f64, length: f64) -> Vec<Option<Between>> {
        let [low, high] = self.reach(nodes);
        // The viewer smooths an image, so that of a fine raster needs no more pixels than there are nodes.
        let [first, last] = ruler.range();
        let in_view = nodes.len() as f64 * (last - first) / (high - low);
        let even = nodes.windows(2).all(|pair| (pair[1] - pair[0]) * nodes.len() as f64 > 0.5 * (high - low));
        let fine = even && matches!(ruler.scale, Scale::Linear | Scale::Longitude | Scale::Latitude) && in_view > 120.0;
        let count =
            if self.blocks { 2.0 * length } else { (1.25 * length).min(if fine { in_view } else { f64::MAX }) }.ceil();
        let between = |pixel: usize| {
            let mut value = ruler.value(start + length * (pixel as f64 + 0.5) / count);
            let middle = (low + high) / 2.0;
            if ruler.scale == Scale::Longitude {
                value = middle + wrap_degrees(value - middle);
            }
            (low..=high).contains(&value).then(|| {
                let above = nodes.partition_point(|node| *node < value).min(nodes.len() - 1);
                let below = above.saturating_sub(1);
                let share = if above > below { (value - nodes[below]) / (nodes[above] - nodes[below]) } else { 0.0 };
                ([below, above], if self.blocks { share.clamp(0.0, 1.0).round() } else { share })
            })
        };
        (0..count as usize).map(between).collect()
    }

    /// Value and opacity, interpolated among the nodes that have a value if they weigh at least half.
    fn at(&self, (columns, right): Between, (rows, up): Between) -> Option<(f64, f64)> {
        let mut total = 0.0;
        let mut value = 0.0;
        let mut opacity = 0.0;
        for (i, j) in [(0, 0), (1, 0), (0, 1), (1, 1)] {
            let node = [rows[j], columns[i]];
            let weight = [1.0 - right, right][i] * [1.0 - up, up][j];
            if self.values[node].is_finite() {
                total += weight;
                value += weight * self.values[node];
                opacity += weight * self.opacity.as_ref().map_or(1.0, |opacity| opacity[node]);
            }
        }
        (total >= 0.5).then(|| (value / total, opacity / total))
    }

    fn paint(&self, canvas: &mut Canvas, view: &View, color: impl Fn(f64) -> Option<Color>) {
        let columns = self.pixels(&self.x, &view.x, view.corner[0], view.size[0]);
        let rows = self.pixels(&self.y, &view.y, view.corner[1], view.size[1]);
        let pixel = |column: Option<Between>, row: Option<Between>| {
            let (value, opacity) = self.at(column?, row?)?;
            let [red, green, blue] = color(value)?.0;
            Some([red, green, blue, 17 * (15.0 * opacity.clamp(0.0, 1.0)).round() as u8])
        };
        let pixels = rows.iter().flat_map(|row| columns.iter().map(|column| pixel(*column, *row)));
        let rgba: Vec<u8> = pixels.flat_map(|pixel| pixel.unwrap_or([255, 255, 255, 0])).collect();
        canvas.image(view.corner, view.size, columns.len(), &rgba);
    }
}

impl Plot {
    /// An image with a colour bar, under all other marks and under the coastlines.
    pub fn raster(&mut self, raster: Raster, scale: &ColorScale) -> &mut Self {
        let colors = scale.colors();
        let levels = scale.clone();
        self.painted(raster, move |value| Some(colors[levels.level(value)])).color_bar(scale)
    }

    /// Fills the frame, under the images that follow: what shows through where they are faded.
    pub fn backdrop(&mut self, color: Color) -> &mut Self {
        self.images
            .push(Box::new(move |canvas, view| canvas.rectangle(view.corner, view.far_corner(), Style::fill(color))));
        self
    }

    /// An image with colours of the caller's choice and no colour bar: for classes.
    pub fn painted(&mut self, raster: Raster, color: impl Fn(f64) -> Option<Color> + 'static) -> &mut Self {
        raster.reach(&raster.x).into_iter().for_each(|end| self.x.include_flush(end));
        raster.reach(&raster.y).into_iter().for_each(|end| self.y.include_flush(end));
        self.images.push(Box::new(move |canvas, view| raster.paint(canvas, view, &color)));
        self
    }
}
