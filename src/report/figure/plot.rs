//! One panel: two axes, a frame, and the layers that are drawn in it.

use super::axis::{Axis, Ruler, Scale, TICK_TEXT};
use super::keys::{self, Key};
use super::labels::{self, Label};
use super::{Anchor, Canvas, Color, ColorScale, Style, Text, Xy, map};

pub(super) const AXIS_TEXT: Text = Text::new(11.0, Anchor::Middle);
pub(super) const FRAME: Style = Style::line(Color::BLACK, 0.8);
const TITLE_TEXT: Text = Text::new(11.5, Anchor::Start);
const TICK_PX: f64 = 4.0;

/// Where a plot lies on the canvas, and how its values become pixels.
#[derive(Debug, Clone, Copy)]
pub struct View {
    pub(super) x: Ruler,
    pub(super) y: Ruler,
    /// The top left corner of the frame.
    pub corner: Xy,
    pub size: Xy,
}

impl View {
    /// The pixel of a point.
    pub fn at(&self, point: Xy) -> Xy {
        [self.x.pixel(point[0]), self.y.pixel(point[1])]
    }

    /// The pixels of a line. On a map it is broken where it leaves one side and comes in at the other.
    pub fn along(&self, points: &[Xy]) -> Vec<Xy> {
        let half_turn = (self.x.unwrapped(180.0) - self.x.unwrapped(0.0)).abs();
        let mut pixels: Vec<Xy> = Vec::with_capacity(points.len());
        for pixel in points.iter().map(|point| self.at(*point)) {
            if self.x.scale == Scale::Longitude && pixels.last().is_some_and(|p| (p[0] - pixel[0]).abs() > half_turn) {
                pixels.push([f64::NAN; 2]);
            }
            pixels.push(pixel);
        }
        pixels
    }

    /// The bottom right corner of the frame.
    pub fn far_corner(&self) -> Xy {
        [self.corner[0] + self.size[0], self.corner[1] + self.size[1]]
    }

    /// Whether a pixel is inside the frame or within `margin` of it.
    pub(super) fn shows(&self, pixel: Xy, margin: f64) -> bool {
        (0..2).all(|i| (-margin..=self.size[i] + margin).contains(&(pixel[i] - self.corner[i])))
    }
}

pub(super) type Drawing = Box<dyn Fn(&mut Canvas, &View)>;

/// A panel of a figure. `marks.rs`, `raster.rs` and `contour.rs` have what can be drawn in it, `map.rs` the maps.
pub struct Plot {
    pub(super) x: Axis,
    pub(super) y: Axis,
    pub(super) title: String,
    size: Xy,
    /// The length of a unit of y over that of a unit of x, if it is fixed.
    aspect: Option<f64>,
    framed: bool,
    /// Drawn under the coastlines.
    pub(super) images: Vec<Drawing>,
    layers: Vec<Drawing>,
    pub(super) labels: Vec<Label>,
    /// What the last mark would look like in the legend.
    pub(super) last_key: Option<Key>,
    pub(super) legend: Vec<(Key, String)>,
    pub(super) color_bar: Option<ColorScale>,
}

impl Plot {
    pub fn new(x: Axis, y: Axis) -> Self {
        Self {
            x,
            y,
            title: String::new(),
            size: [300.0, 220.0],
            aspect: None,
            framed: true,
            images: Vec::new(),
            layers: Vec::new(),
            labels: Vec::new(),
            last_key: None,
            legend: Vec::new(),
            color_bar: None,
        }
    }

    /// A panel over these ranges without frame or axes, with equal units across and up.
    pub fn blank(x: [f64; 2], y: [f64; 2]) -> Self {
        let [x, y] = [x, y].map(|range| Axis::linear("").range(range).ticks([]));
        Self { framed: false, ..Self::new(x, y).aspect(1.0) }
    }

    pub fn title(self, title: impl Into<String>) -> Self {
        Self { title: title.into(), ..self }
    }

    /// The size of the frame, 300 by 220 unless set. With a fixed aspect the frame is the largest that fits in it.
    pub fn size(self, width: f64, height: f64) -> Self {
        Self { size: [width, height], ..self }
    }

    /// Makes a unit of y `exaggeration` times as long as a unit of x: 1 for true shapes.
    pub fn aspect(self, exaggeration: f64) -> Self {
        Self { aspect: Some(exaggeration), ..self }
    }

    /// Draws anything, in pixels, within the frame. It does not widen the axes: [`Plot::include`] does.
    pub fn draw(&mut self, draw: impl Fn(&mut Canvas, &View) + 'static) -> &mut Self {
        self.layers.push(Box::new(draw));
        self
    }

    /// Widens the axes that have no range of their own to show these points.
    pub fn include(&mut self, points: impl IntoIterator<Item = Xy>) -> &mut Self {
        for [x, y] in points {
            self.x.include(x);
            self.y.include(y);
        }
        self
    }

    /// Puts the mark that was added last in the legend, which stands under the plot.
    pub fn named(&mut self, name: impl Into<String>) -> &mut Self {
        self.legend.extend(self.last_key.take().map(|key| (key, name.into())));
        self
    }

    /// Shows a colour bar for marks that were coloured one by one.
    pub fn color_bar(&mut self, scale: &ColorScale) -> &mut Self {
        self.color_bar = Some(scale.clone());
        self
    }

    pub(super) fn frame_size(&self) -> Xy {
        let Some(aspect) = self.aspect else { return self.size };
        let [across, up] = [&self.x, &self.y].map(|axis| {
            let [low, high] = axis.ruler(0.0, 1.0).range().map(|end| axis.scale.forward(end));
            high - low
        });
        let zoom = (self.size[0] / across).min(self.size[1] / (aspect * up));
        [zoom * across, zoom * aspect * up].map(|side| side.max(1.0))
    }

    /// The room that ticks and the axis label take to the left of the frame, and under it.
    fn axis_room(&self) -> Xy {
        let [width, height] = self.frame_size();
        let widest = self.y.ticks_along(height, false).iter().map(|tick| TICK_TEXT.width(&tick.1)).fold(0.0, f64::max);
        let under = if self.x.ticks_along(width, true).is_empty() { 2.0 } else { 19.0 };
        let label = |axis: &Axis| if axis.label.is_empty() { 0.0 } else { 17.0 };
        [widest + TICK_PX + 4.0 + label(&self.y), under + label(&self.x)]
    }

    /// The room needed left of, above, right of and under the frame.
    pub(super) fn margins(&self) -> [f64; 4] {
        let [width, height] = self.frame_size();
        let [left, under] = self.axis_room();
        let ruler = self.x.ruler(0.0, width);
        let ticks = self.x.ticks_along(width, true);
        let reach = |side: f64| {
            let ends =
                ticks.iter().map(|tick| side * (ruler.pixel(tick.0) - width / 2.0) + TICK_TEXT.width(&tick.1) / 2.0);
            ends.fold(AXIS_TEXT.width(&self.x.label) / 2.0, f64::max) - width / 2.0
        };
        let bar = self.color_bar.as_ref().map_or(0.0, |scale| keys::bar_width(scale, height));
        let legend = keys::legend_size(&self.legend, width);
        let right = [reach(1.0), bar, TITLE_TEXT.width(&self.title) - width, legend[0] - width];
        let bar_label = self.color_bar.as_ref().map_or("", |scale| &scale.label);
        let overhang = (AXIS_TEXT.width(&self.y.label).max(AXIS_TEXT.width(bar_label)) - height) / 2.0;
        let above: f64 = if self.title.is_empty() { 6.0 } else { 22.0 };
        let right = right.into_iter().fold(2.0, f64::max);
        [left.max(reach(-1.0)), above.max(overhang), right, (under + legend[1]).max(overhang)]
    }

    /// Draws the plot with the top left corner of its frame at `corner`.
    pub(super) fn render(&self, canvas: &mut Canvas, corner: Xy) {
        let size = self.frame_size();
        let [left, top] = corner;
        let [right, bottom] = [corner[0] + size[0], corner[1] + size[1]];
        let view = View { x: self.x.ruler(left, right), y: self.y.ruler(bottom, top), corner, size };
        let layers = |canvas: &mut Canvas| {
            let images = |canvas: &mut Canvas| self.images.iter().for_each(|image| image(canvas, &view));
            if self.x.scale == Scale::Longitude {
                map::ground(self, canvas, &view, images)
            } else {
                images(canvas)
            }
            self.layers.iter().for_each(|layer| layer(canvas, &view));
        };
        if self.framed {
            canvas.clipped(&[corner, [right, top], [right, bottom], [left, bottom]], layers);
            self.render_axes(canvas, &view);
        } else {
            layers(canvas);
        }
        let taken = (self.x.scale == Scale::Longitude).then(|| map::scale_bar(canvas, &view));
        labels::place(canvas, &view, &self.labels, taken);
        canvas.text([left, top - 12.0], &self.title, TITLE_TEXT);
        keys::legend(canvas, &self.legend, [left, bottom + self.axis_room()[1]], size[0]);
        if let Some(scale) = &self.color_bar {
            keys::bar(canvas, scale, [right, top], size[1]);
        }
    }

    fn render_axes(&self, canvas: &mut Canvas, view: &View) {
        let [left, top] = view.corner;
        let [right, bottom] = view.far_corner();
        let room = self.axis_room();
        let length = |label: &str| if label.is_empty() { TICK_PX / 2.0 } else { TICK_PX };
        let mut strokes = Vec::new();
        for (value, label) in self.x.ticks_along(view.size[0], true) {
            let x = view.x.unwrapped(value);
            strokes.push([[x, bottom], [x, bottom + length(&label)]]);
            canvas.text([x, bottom + 12.0], &label, TICK_TEXT);
        }
        for (value, label) in self.y.ticks_along(view.size[1], false) {
            let y = view.y.pixel(value);
            strokes.push([[left, y], [left - length(&label), y]]);
            canvas.text([left - TICK_PX - 2.0, y], &label, Text { anchor: Anchor::End, ..TICK_TEXT });
        }
        canvas.lines(&strokes, FRAME);
        canvas.rectangle(view.corner, view.far_corner(), FRAME);
        canvas.text([(left + right) / 2.0, bottom + room[1] - 8.0], &self.x.label, AXIS_TEXT);
        canvas.text([left - room[0] + 7.0, (top + bottom) / 2.0], &self.y.label, Text { upright: true, ..AXIS_TEXT });
    }
}
