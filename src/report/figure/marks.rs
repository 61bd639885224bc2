//! Lines, symbols, bars and areas in a plot.

use std::collections::HashSet;

use super::keys::Key;
use super::{Canvas, ColorScale, Marker, Plot, Style, Text, View, Xy};

impl Plot {
    fn mark(&mut self, key: Key, draw: impl Fn(&mut Canvas, &View) + 'static) -> &mut Self {
        self.last_key = Some(key);
        self.draw(draw)
    }

    pub fn line(&mut self, points: impl IntoIterator<Item = Xy>, style: Style) -> &mut Self {
        self.lines([points], style)
    }

    /// Many lines in one style: rays, faults, an ensemble. Where they are translucent, they add up.
    pub fn lines(&mut self, lines: impl IntoIterator<Item = impl IntoIterator<Item = Xy>>, style: Style) -> &mut Self {
        let lines: Vec<Vec<Xy>> = lines.into_iter().map(|line| line.into_iter().collect()).collect();
        self.include(lines.iter().flatten().copied()).mark(Key::Line(style.opacity(1.0)), move |canvas, view| {
            lines.iter().for_each(|line| canvas.line(&view.along(line), style));
        })
    }

    /// A line across the whole plot at this y.
    pub fn horizontal(&mut self, y: f64, style: Style) -> &mut Self {
        self.y.include(y);
        self.mark(Key::Line(style), move |canvas, view| {
            canvas.line(&[view.corner, view.far_corner()].map(|corner| [corner[0], view.y.pixel(y)]), style);
        })
    }

    /// A line up the whole plot at this x.
    pub fn vertical(&mut self, x: f64, style: Style) -> &mut Self {
        self.x.include(x);
        self.mark(Key::Line(style), move |canvas, view| {
            canvas.line(&[view.corner, view.far_corner()].map(|corner| [view.x.pixel(x), corner[1]]), style);
        })
    }

    /// The same symbol at each point. Points that would coincide are drawn once, so any number may be given.
    pub fn points(&mut self, points: impl IntoIterator<Item = Xy>, marker: Marker) -> &mut Self {
        self.symbols(points.into_iter().map(|point| (point, marker)));
        self.last_key = Some(Key::Marker(marker));
        self
    }

    /// Symbols filled by their values, with a colour bar.
    pub fn colored_points(
        &mut self,
        points: impl IntoIterator<Item = (Xy, f64)>,
        marker: Marker,
        scale: &ColorScale,
    ) -> &mut Self {
        let mut marker = marker;
        let colors = scale.colors();
        let filled = points.into_iter().filter(|(_, value)| !value.is_nan()).map(|(point, value)| {
            marker.style.fill = Some(colors[scale.level(value)]);
            (point, marker)
        });
        self.symbols(filled).color_bar(scale)
    }

    /// A symbol of its own at each point, later ones on top. One that a like symbol would hide is left out.
    pub fn symbols(&mut self, symbols: impl IntoIterator<Item = (Xy, Marker)>) -> &mut Self {
        let symbols: Vec<(Xy, Marker)> = symbols.into_iter().collect();
        self.last_key = symbols.first().map(|symbol| Key::Marker(symbol.1));
        self.include(symbols.iter().map(|symbol| symbol.0)).draw(move |canvas, view| {
            let mut seen = HashSet::new();
            let mut shown: Vec<(Xy, Marker)> =
                symbols.iter().rev().map(|&(at, marker)| (view.at(at), marker)).collect();
            shown.retain(|(at, marker)| {
                let cell = at.map(|pixel| (pixel / (marker.size / 3.0).clamp(0.5, 1.0)) as i32);
                view.shows(*at, marker.size) && seen.insert((cell, marker.size as i32, marker.shape as u8))
            });
            shown.reverse();
            for run in shown.chunk_by(|a, b| a.1 == b.1) {
                canvas.markers(&run.iter().map(|symbol| symbol.0).collect::<Vec<_>>(), run[0].1);
            }
        })
    }

    /// An entry in the legend that no one mark stands for, such as a size of symbol.
    pub fn key(&mut self, marker: Marker, name: impl Into<String>) -> &mut Self {
        self.legend.push((Key::Marker(marker), name.into()));
        self
    }

    /// An entry in the legend for an area of an image.
    pub fn patch_key(&mut self, style: Style, name: impl Into<String>) -> &mut Self {
        self.legend.push((Key::Patch(style), name.into()));
        self
    }

    /// Capped bars, each between two points: `[[x, y - error], [x, y + error]]`, or the like across.
    pub fn error_bars(&mut self, bars: impl IntoIterator<Item = [Xy; 2]>, style: Style) -> &mut Self {
        let bars: Vec<[Xy; 2]> = bars.into_iter().collect();
        self.include(bars.iter().flatten().copied()).mark(Key::Line(style), move |canvas, view| {
            let strokes = bars.iter().flat_map(|bar| {
                let [a, b] = bar.map(|end| view.at(end));
                let half = 2.5 / (b[0] - a[0]).hypot(b[1] - a[1]);
                let dx = half * (b[1] - a[1]);
                let dy = half * (a[0] - b[0]);
                let cap = |[x, y]: Xy| [[x - dx, y - dy], [x + dx, y + dy]];
                [[a, b], cap(a), cap(b)]
            });
            canvas.lines(&strokes.collect::<Vec<_>>(), style);
        })
    }

    /// The area between two curves, given as pairs of points: `[[x, low], [x, high]]`, or `[[low, y], [high, y]]`.
    pub fn band(&mut self, pairs: impl IntoIterator<Item = [Xy; 2]>, style: Style) -> &mut Self {
        let pairs: Vec<[Xy; 2]> = pairs.into_iter().collect();
        let pieces = pairs.split(|pair| !pair.as_flattened().iter().all(|value| value.is_finite()));
        for piece in pieces {
            self.polygon(piece.iter().map(|pair| pair[0]).chain(piece.iter().rev().map(|pair| pair[1])), style);
        }
        self
    }

    pub fn polygon(&mut self, points: impl IntoIterator<Item = Xy>, style: Style) -> &mut Self {
        let points: Vec<Xy> = points.into_iter().collect();
        self.include(points.iter().copied())
            .mark(Key::Patch(style), move |canvas, view| canvas.polygon(&view.along(&points), style))
    }

    /// Upright bars, each `[left, right, height]`, from zero or from the foot of a logarithmic axis.
    pub fn bars(&mut self, bars: impl IntoIterator<Item = [f64; 3]>, style: Style) -> &mut Self {
        let bars: Vec<[f64; 3]> = bars.into_iter().collect();
        self.y.include_flush(0.0);
        self.include(bars.iter().flat_map(|&[left, right, height]| [[left, height], [right, height]]));
        self.mark(Key::Patch(style), move |canvas, view| {
            let foot = Some(view.y.pixel(0.0)).filter(|y| y.is_finite()).unwrap_or(view.far_corner()[1]);
            let outline = |&[left, right, height]: &[f64; 3]| {
                let [left, top] = view.at([left, height]);
                let right = view.x.pixel(right);
                [[left, foot], [left, top], [right, top], [right, foot]]
            };
            canvas.rings(&bars.iter().filter(|bar| bar[2] != 0.0).map(outline).collect::<Vec<_>>(), style);
        })
    }

    /// Bars that count the values in equal bins over `range`. Values outside it are not counted.
    pub fn histogram(
        &mut self,
        values: impl IntoIterator<Item = f64>,
        range: [f64; 2],
        bins: usize,
        style: Style,
    ) -> &mut Self {
        let [low, high] = super::axis::widened(range);
        let mut counts = vec![0.0; bins.max(1)];
        let width = (high - low) / counts.len() as f64;
        let last = counts.len() - 1;
        for value in values.into_iter().filter(|value| (low..=high).contains(value)) {
            counts[(((value - low) / width) as usize).min(last)] += 1.0;
        }
        let edge = |i: usize| low + i as f64 * width;
        self.bars(counts.into_iter().enumerate().map(|(i, count)| [edge(i), edge(i + 1), count]), style)
    }

    /// Text at exactly this point, whatever is there. [`Plot::labels`] avoids collisions.
    pub fn text(&mut self, at: Xy, text: impl Into<String>, how: Text) -> &mut Self {
        let text = text.into();
        self.draw(move |canvas, view| canvas.text(view.at(at), &text, how))
    }
}
